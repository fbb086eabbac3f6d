"""The rules of the project's layout, and of what every algorithm and method table must have."""

import ast
import csv
import subprocess
import sys
from collections import Counter
from configparser import ConfigParser

import pytest
import tomllib
from qgis.core import QgsApplication

import damhazard
from support import ROOT

# A module may import only from its own step and earlier ones.
STEPS = [
    ("run", "words", "methods", "limits", "scratch", "staging", "threads", "moved"),
    *((name,) for name in ("inputs", "download", "flood", "exposure", "consequences", "evacuation", "risk")),
    *((name,) for name in ("assessment", "output", "report", "study", "portfolio")),
    ("processing_provider", "cli", "interface"),
    ("ui",),
    ("plugin",),
]
STEP_OF = {name: step for step, names in enumerate(STEPS) for name in names}


def imports(path):
    """Each module that a file imports, as a list of names. Those of the project start with an empty one."""
    package = list(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = ["", *package[: len(package) - node.level + 1]] if node.level else []
            yield from (
                [*start, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names
            )


def step(names):
    names = names[1:] if names[0] == "algorithms" else names
    return STEP_OF.get(names[0].removesuffix(".py"))


def test_imports_run_one_way_and_the_engine_knows_no_qgis():
    paths = [ROOT / "cli.py", ROOT / "interface.py", ROOT / "plugin.py"]
    paths += [
        path for name in ("algorithms", "processing_provider", "ui") for path in (ROOT / name).rglob("*.py")
    ]
    wrong = []
    for path in (path for path in paths if path != ROOT / "algorithms" / "__init__.py"):
        own = step(path.relative_to(ROOT).parts)
        assert own is not None, f"{path} has no place in STEPS"
        is_engine = own < STEP_OF["processing_provider"] or path.name in ("cli.py", "interface.py")
        for names in imports(path):
            is_later = names[0] == "" and (step(names[1:]) or 0) > own
            is_barred = names[0] in ("damhazard", "PyQt5", "PyQt6") or (
                is_engine and names[0] in ("qgis", "processing")
            )
            if is_later or is_barred:
                wrong.append((str(path.relative_to(ROOT)), ".".join(names)))
    assert len(paths) > 100 and wrong == []


def test_the_writers_know_no_analysis():
    paths = list((ROOT / "algorithms" / "output").glob("*.py"))
    steps = {step(names[1:]) for path in paths for names in imports(path) if names[0] == ""}
    assert steps - {None} == {0, STEP_OF["inputs"], STEP_OF["output"]}


def test_no_two_files_of_the_engine_share_a_name():
    names = Counter(path.name for path in (ROOT / "algorithms").rglob("[a-z]*.py"))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_plugins_engine_loads_no_second_gdal_and_the_root_no_qgis():
    code = (
        "import sys, damhazard.cli, damhazard.algorithms.study.pipeline;"
        "import damhazard.algorithms.portfolio.portfolio_files;"
        "damhazard.assess;"
        "print(sorted({'qgis', 'rasterio', 'pyogrio', 'h5py', 'distributed'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )


def test_the_root_loads_no_engine():
    code = "import sys, damhazard; print(sorted({'numpy', 'damhazard.algorithms'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_every_algorithm_and_parameter_has_help():
    algorithms = QgsApplication.processingRegistry().providerById("damhazard").algorithms()
    own = [each for each in algorithms if each.group() != "Models"]
    assert len(own) == len(list((ROOT / "processing_provider").glob("[a-z]*.py")))
    assert [each.name() for each in algorithms if len(each.shortHelpString()) < 40] == []
    assert [
        (each.name(), p.name()) for each in own for p in each.parameterDefinitions() if not p.help()
    ] == []


@pytest.mark.parametrize(
    "path", sorted((ROOT / "resources" / "methods").glob("*.csv")), ids=lambda path: path.stem
)
def test_every_constant_has_its_source_and_status(path):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows and all(row["source"] and None not in row for row in rows)
    assert {row["status"] for row in rows} <= {"primary", "secondary", "unconfirmed"}


def test_the_versions_agree():
    metadata = ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert metadata["general"]["version"] == project["version"] == damhazard.__version__
