"""A study, a result, a project and a portfolio's progress, as 0.2.0 stored them.

A made-up dam floods the one cell where 100 people live. They have no warning and the severity is low, so
Graham's rate is 0.01. The study's own scheme gives class A from 50 people.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from panel import on_map, press_run, settle, shown
from qgis.core import QgsProject
from releases.test_releases import fields_of

from damhazard import cli
from damhazard.algorithms.portfolio.progress import Progress
from damhazard.ui.dock import Dock
from support import column

RESULT = "damhazard-results/layers/Mill-1/result.gpkg"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("stored_0.2.0"), tmp_path / "stored")


@pytest.mark.parametrize("name", ["study.yaml", RESULT])
def test_the_study_and_its_result_run_again(stored, name, capsys):
    assert cli.main(["run", str(stored / name), "--out", str(stored / "again"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [found["par"], found["life_loss"], found["hazard_class"]] == pytest.approx([100, 1, "A"])
    assert fields_of(stored / RESULT) <= fields_of(stored / "again" / "result.gpkg")
    assert "The town" in (stored / "again" / "report.html").read_text(encoding="utf-8")


def test_the_project_shows_its_result_and_runs_again(stored, qgis_iface, qgis_new_project):
    dock = Dock(qgis_iface)
    try:
        assert QgsProject.instance().read(str(stored / "project.qgs"))
        settle(dock)
        assert "100 people are at risk" in shown(dock)
        assert sum(column(on_map()["par_blocks"], "par")) == pytest.approx(100)
        assert press_run(dock).loss() == pytest.approx(1)
    finally:
        dock.shut()
        dock.deleteLater()
        QgsProject.instance().clear()


def test_the_portfolio_s_progress_opens_and_the_run_goes_on(stored):
    with closing(sqlite3.connect(stored / "portfolio.progress")) as database:
        ((key,),) = database.execute("SELECT key FROM findings").fetchall()
    with closing(Progress(stored / "portfolio.progress")) as progress:
        assert progress.get(key).values["par"] == 100 and "Mill" in progress.sheet(key)
    dams, study = (str(stored / name) for name in ("dams.csv", "portfolio.yaml"))
    assert cli.main(["portfolio", dams, "--study", study, "--out", str(stored)]) == 0
    assert column(stored / "portfolio.gpkg", "par", "dams") == pytest.approx([100])
