"""What users wrote or stored with a release keeps working. The files here are as that release made them."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsProcessingParameterDefinition, QgsProject
from releases.toolbox_names import toolbox_names

from damhazard import cli
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.pipeline import run_study
from damhazard.ui.dock import Dock
from support import column, open_layer

HERE = Path(__file__).parent
# At night, 100 people in medium severity with 30 minutes of precise warning: Graham's 0.02 (0.005 to 0.04).
EXPECTED = {"par": 100, "life_loss": 2, "life_loss_low": 0.5, "life_loss_high": 4}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(HERE / "format_1", tmp_path / "stored")


def fields_of(path):
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT table_name, name FROM gpkg_contents, pragma_table_info(table_name)"
        return set(database.execute(query))


@pytest.mark.parametrize("release", sorted(HERE.glob("toolbox_*.json")), ids=lambda path: path.stem)
def test_released_names_and_the_order_of_choices_hold(release):
    now = toolbox_names()
    for algorithm, then in json.loads(release.read_text(encoding="utf-8")).items():
        for part in ("parameters", "outputs"):
            assert set(then[part].split()) <= set(now[algorithm][part].split()), algorithm
        assert set(now[algorithm]["needed"].split()) <= set(then["needed"].split()), algorithm
        for name, choices in then["choices"].items():
            assert f"{now[algorithm]['choices'][name]} ".startswith(f"{choices} "), (algorithm, name)


@pytest.mark.parametrize("name", ["study.yaml", "result.gpkg"])
def test_a_version_1_study_and_result_run_again_over_that_result(stored, name, capsys):
    before = fields_of(stored / "result.gpkg")
    assert cli.main(["run", str(stored / name), "--out", str(stored), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert {key: found[key] for key in EXPECTED} == pytest.approx(EXPECTED)
    assert (found["hazard_class"], found["risk"]["failure_probability"]) == (
        "High Level II",
        pytest.approx(0.001),
    )
    assert before <= fields_of(stored / "result.gpkg")


def test_a_version_1_result_opens_with_its_styles(stored):
    blocks = open_layer(stored / "result.gpkg", "par_blocks")
    assert column(blocks, "life_loss") == pytest.approx([2])
    assert blocks.renderer().type() == "graduatedSymbol"
    assert blocks.attributeDisplayName(blocks.fields().indexOf("depth_m")).endswith("(m)")


def test_a_project_with_version_1_settings_opens_whole(stored, qgis_iface, qgis_new_project):
    dock = Dock(qgis_iface)
    try:
        assert QgsProject.instance().read(str(stored / "project.qgs"))
        results = run_study(dock.setup.study(), Run())
    finally:
        dock.shut()
        dock.deleteLater()
        QgsProject.instance().clear()
    assert (results.assessment.governing.loss(), len(results.assessment.cases)) == (pytest.approx(2), 4)
    assert list(results.analyses) == ["sensitivity", "evacuation", "damages", "risk"]


@pytest.mark.parametrize("release", sorted(HERE.glob("toolbox_*.json")), ids=lambda path: path.stem)
def test_a_released_model_need_not_set_a_newer_parameter(release):
    optional = QgsProcessingParameterDefinition.Flag.FlagOptional
    mandatory = [
        (algorithm, each.name())
        for algorithm, then in json.loads(release.read_text(encoding="utf-8")).items()
        for each in QgsApplication.processingRegistry().algorithmById(algorithm).parameterDefinitions()
        if each.name() not in then["parameters"].split()
        and not (each.flags() & optional or each.isDestination())
    ]
    assert mandatory == []
