"""The zip, installed in a fresh profile outside the checkout, in a real QGIS window and in qgis_process."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from configparser import ConfigParser
from pathlib import Path

import pytest
import shapely

from damhazard import needs
from support import ROOT, SAMPLE

PROGRAMS = Path(sys.base_prefix, "bin")  # of the QGIS whose Python this is


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "scripts" / "build_zip.py", folder], check=True)
    (path,) = folder.iterdir()
    return path


@pytest.fixture
def installed(archive, tmp_path):
    """The environment of a QGIS that has the zip, and of this Python's packages only shapely."""
    profile, site = tmp_path / "profiles" / "default", tmp_path / "site"
    with zipfile.ZipFile(archive) as file:
        file.extractall(profile / "python" / "plugins")
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text("[PythonPlugins]\ndamhazard=true\nprocessing=true\n")
    site.mkdir()
    for path in Path(shapely.__file__).parent.parent.glob("shapely*"):
        (site / path.name).symlink_to(path)
    of_conda = ("PROJ_DATA", "PROJ_NETWORK", "GDAL_DATA", "QGIS_PREFIX_PATH", "QT_PLUGIN_PATH")
    return {name: os.environ[name] for name in of_conda if name in os.environ} | {
        "PATH": f"{PROGRAMS}:/usr/bin:/bin",
        "HOME": str(tmp_path),
        "LANG": "C.UTF-8",
        "PYTHONPATH": str(site),
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path),
        "QGIS_PLUGINPATH": str(profile / "python" / "plugins"),
    }


def test_the_zip_meets_the_plugin_repositorys_rules(archive):
    with zipfile.ZipFile(archive) as file:
        names = [Path(name) for name in file.namelist()]
        metadata = ConfigParser()
        metadata.read_string(file.read("damhazard/metadata.txt").decode())
        assert b"GNU GENERAL PUBLIC LICENSE" in file.read("damhazard/LICENSE")
    general = metadata["general"]
    assert archive.stat().st_size < 25_000_000
    assert {name.parts[0] for name in names} == {"damhazard"}
    assert not {
        part for name in names for part in name.parts if part in ("tests", "__pycache__") or part[0] == "."
    }
    assert not {name.suffix for name in names} & {".pyc", ".so", ".dll", ".exe", ".sh"}
    assert {Path("damhazard", general["icon"]), Path("damhazard", "interface.py")} <= set(names)
    wanted = {"hasProcessingProvider": "yes", "qgisMinimumVersion": "3.22", "qgisMaximumVersion": "4.99"}
    assert {key: general[key] for key in wanted} == wanted


def test_qgis_process_runs_assess(installed, tmp_path):
    # Debian's launcher is broken.
    program = shutil.which("qgis_process.bin", path=PROGRAMS) or "qgis_process"
    given = {
        "DEPTH": SAMPLE / "depth.tif",
        "BLOCKS": SAMPLE / "blocks.geojson",
        "POPULATION_FIELD": "population",
    }
    given |= {"SCHEME": 1, "OUTPUT": tmp_path / "out.gpkg", "REPORT": tmp_path / "out.html"}
    done = subprocess.run(
        [
            program,
            "--json",
            "run",
            "damhazard:assess",
            "--",
            *(f"{key}={value}" for key, value in given.items()),
        ],
        env=installed | {"QT_QPA_PLATFORM": "offscreen"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)["results"]
    assert (results["PAR"], results["HAZARD_CLASS"]) == (pytest.approx(36.5, abs=0.1), "High Level II")
    assert "High Level II" in given["REPORT"].read_text(encoding="utf-8")


def test_a_qgis_window_runs_the_toolbox_a_batch_and_the_dock_and_reloads(installed, tmp_path):
    """Only in QGIS's own process does shapely bind to QGIS's GEOS, so only this test sees what that breaks."""
    script = Path(__file__).with_name("in_a_window.py")
    command = [
        "xvfb-run",
        "-a",
        "qgis",
        "--profiles-path",
        tmp_path,
        "--nologo",
        "--noversioncheck",
        "--code",
        script,
    ]
    done = subprocess.run(command, env=installed, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    seen = json.loads((tmp_path / "seen.json").read_text(encoding="utf-8"))
    assert seen.pop("errors") == []
    assert seen.pop("from").startswith(str(tmp_path))
    assert seen.pop("batch_par") == pytest.approx([36.5, 73], abs=0.2)
    assert seen == {
        "newer_geos_works": True,
        "toolbox_layers": ["People at risk in each block", "Flood severity: Graham"],
        "toolbox_renderers": ["graduatedSymbol", "categorizedSymbol"],
        "dock_class": "High Level II",
        "after_unload": {"docks": 0, "algorithm": False, "actions": 0},
        "after_reload": {"docks": 1, "algorithm": True, "actions": 1},
        "dam_after_reload": "Hughesdale Pond Upper Dam (reconstruction)",
    }


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setattr(needs, "find_spec", lambda name: None if name == "scipy" else os)
    assert (
        "needs these Python packages in QGIS: scipy 1.8 or later."
        in needs.missing_packages_message.__wrapped__()
    )
