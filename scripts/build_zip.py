"""Builds the file for QGIS's "Install from ZIP": one folder, with no tests, caches or binaries."""

import sys
import zipfile
from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FILES = ("__init__.py", "plugin.py", "interface.py", "needs.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("algorithms", "processing_provider", "ui", "resources", "docs")


def build(folder: Path) -> Path:
    metadata = ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    path = folder / f"damhazard-{metadata['general']['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    files = [ROOT / name for name in FILES] + sorted(
        file for name in FOLDERS for file in (ROOT / name).rglob("*")
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            inside = file.relative_to(ROOT)
            is_stray = any(
                part.startswith((".", "__pycache__")) for part in inside.parts
            ) or file.name.endswith(".aux.xml")
            if file.is_file() and not is_stray:
                archive.write(file, Path("damhazard") / inside)
    return path


if __name__ == "__main__":
    print(build(Path(sys.argv[1])))
