"""Where the panel's layers are kept.

Each run writes a folder of its own, so it never meets a file that is on the map, and a saved project keeps the
result that it was saved with. A folder goes once neither the map nor a saved project needs it.
"""

import itertools
import re
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import date
from pathlib import Path

from qgis import core

from ..algorithms.run import Run
from ..algorithms.staging import copy_database, writing
from ..algorithms.study.definition import Study, study_text
from ..processing_provider.bridge.loading import repoint
from ..processing_provider.bridge.sources import uri_parts

GEOPACKAGE = "result.gpkg"
_OUR_FILES = (f"{GEOPACKAGE}*", "dam.gpkg*", "flood_*.tif*")


class Folders:
    def __init__(self, project: core.QgsProject, chosen: Callable[[], Path | None]) -> None:
        self._project, self._chosen = project, chosen
        self._temporary = Path(core.QgsProcessingUtils.tempFolder()).resolve() / "damhazard-layers"
        self._unsaved: list[Path] = []

    def home(self) -> Path | None:
        """None until the project is saved, or a folder is chosen."""
        beside = self._project.homePath()
        return self._chosen() or (Path(beside) / "damhazard-results" if beside else None)

    def new(self, name: str) -> Path:
        home = self.home()
        folder = _fresh(home / "layers" if home else self._temporary, name)
        self._unsaved.append(folder)
        return folder

    def _users(self) -> dict[Path, list[core.QgsMapLayer]]:
        found: dict[Path, list[core.QgsMapLayer]] = {}
        for layer in self._project.mapLayers().values():
            if path := uri_parts(layer).get("path"):
                found.setdefault(Path(path).resolve().parent, []).append(layer)
        return found

    def sweep(self) -> None:
        """Call it only while no task is writing."""
        used = self._users()
        for folder in [folder for folder in self._unsaved if folder not in used]:
            self._unsaved.remove(folder)
            with suppress(OSError):  # Whatever the user has put there stays.
                for path in [path for pattern in _OUR_FILES for path in folder.glob(pattern)]:
                    path.unlink()
                folder.rmdir()

    def keep(self) -> dict[Path, Path]:
        """As the project is saved, brings the temporary folders that it needs to its side. Gives where each went."""
        moved, home = {}, self.home()
        for folder, layers in self._users().items():
            if folder in self._unsaved:
                self._unsaved.remove(folder)
            if home and folder.parent == self._temporary:
                moved[folder] = target = _fresh(home / "layers", folder.name.rpartition("-")[0])
                with writing(f'"{target}"'):
                    for path in folder.iterdir():
                        if path.suffix == ".gpkg":
                            copy_database(path, target / path.name)
                        elif path.is_file() and ".gpkg-" not in path.name:
                            shutil.copyfile(path, target / path.name)
                for layer in layers:
                    if not layer.isEditable():
                        file, mark, rest = layer.source().partition("|")
                        repoint(layer, f"{target / Path(file).name}{mark}{rest.partition('|')[0]}")
        return moved


def restate_study(study: Study, geopackage: Path) -> None:
    """The study in a result holds paths from the result's folder, so it must be told of a move."""
    text, _ = study_text(study, geopackage.parent, geopackage, Run())
    with writing(f'"{geopackage}"'), closing(sqlite3.connect(geopackage)) as database, database:
        database.execute("UPDATE damhazard SET value = ? WHERE key = 'study'", [text])


def dated_folder(parent: Path, name: str) -> Path:
    """A new one, for a report."""
    name = f"{_safe(name) or 'report'}-{date.today()}"
    return _first_free(parent, (name + f"-{number}" * (number > 1) for number in itertools.count(1)))


def _fresh(parent: Path, name: str) -> Path:
    return _first_free(parent, (f"{_safe(name) or 'run'}-{number}" for number in itertools.count(1)))


def _safe(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-")[:40]


def _first_free(parent: Path, names: Iterator[str]) -> Path:
    with writing(f'The results in "{parent}"'):
        folder = next(folder for name in names if not (folder := parent.resolve() / name).exists())
        folder.mkdir(parents=True)
    return folder
