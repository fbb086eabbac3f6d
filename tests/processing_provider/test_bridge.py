"""What the bridge does for every algorithm: its dialog, its help, and its work on other threads."""

import sys
import threading
from pathlib import Path

import pytest
from panel import end_idle_workers
from qgis import core
from qgis.PyQt.QtCore import QUrl

from damhazard.algorithms.inputs.spec import parameters_of
from damhazard.processing_provider.bridge.sources import crs_from, wkt_of
from support import SAMPLE, refusal, run


def algorithms():
    every = core.QgsApplication.processingRegistry().providerById("damhazard").algorithms()
    return [each for each in every if hasattr(each, "INPUTS")]


def test_a_crs_outlives_the_worker_that_first_asked_for_it():
    albers = core.QgsCoordinateReferenceSystem.fromProj("+proj=aea +lat_1=41.1 +lat_2=42.3 +lon_0=-71.4")
    text = wkt_of(albers).replace('"unknown"', '"A grid of its own"', 1)
    made, used = threading.Event(), threading.Event()

    class Work(core.QgsTask):
        def run(self):
            wkt_of(crs_from(text))
            made.set()
            return used.wait(60)

    task = Work()
    core.QgsApplication.taskManager().addTask(task)
    while not made.wait(0.01):
        core.QgsApplication.processEvents()
    assert wkt_of(crs_from(text))
    used.set()
    end_idle_workers(core.QgsApplication.taskManager())
    assert "A grid of its own" in wkt_of(crs_from(text))


def test_a_typed_number_shows_its_unit():
    labels = {
        (parameter.unit, algorithm.parameterDefinition(parameter.name.upper()).description())
        for algorithm in algorithms()
        for parameter in parameters_of(algorithm.INPUTS)
        if parameter.unit
    }
    assert ("min", "Warning time without failure (min)") in labels
    assert [label for _, label in labels if not label.endswith(")") or ") (" in label] == []


def test_no_dialog_shows_more_than_sixteen_inputs():
    for algorithm in algorithms():
        inputs = [each for each in algorithm.parameterDefinitions() if not each.isDestination()]
        assert sum(not each.flags() & each.Flag.FlagAdvanced for each in inputs) <= 16, algorithm.name()
        assert {name.upper() for name in algorithm.ADVANCED} <= {each.name() for each in inputs}


def test_every_algorithm_links_to_a_page_of_the_manual():
    pages = {each.name(): Path(QUrl(each.helpUrl()).toLocalFile()) for each in algorithms()}
    assert all(page.is_file() for page in pages.values())
    assert (pages["evacuation"].name, pages["fmeca"].name) == ("evacuation.html", "risk.html")
    tutorial = pages["assess"].read_text(encoding="utf-8")
    assert 'href="evacuation.html' in tutorial and '<a id="the-toolbox">' in tutorial


@pytest.mark.parametrize("wrap", [str, core.QgsProcessingOutputLayerDefinition])
def test_a_bare_extension_is_a_blank_output(tmp_path, monkeypatch, wrap):
    """It is what the batch dialog makes of an empty cell."""
    monkeypatch.chdir(tmp_path)
    given = {"DEPTH": SAMPLE / "depth.tif", "BLOCKS": SAMPLE / "blocks.geojson"}
    assert run("assess", **given, SCENARIO_TABLE=wrap(".gpkg"))["PAR"] > 0
    assert list(tmp_path.iterdir()) == []
    assert "(OUTPUT) has no name" in refusal("blockpar", **given, OUTPUT=wrap(".gpkg"))


def test_the_plugin_starts_without_the_model_designer(plugin, qgis_iface, monkeypatch):
    monkeypatch.setitem(sys.modules, "processing.modeler.ModelerDialog", None)
    monkeypatch.delitem(sys.modules, "damhazard.ui.model_action", raising=False)
    for name in ("addToolBarIcon", "removeToolBarIcon", "addPluginToMenu", "removePluginMenu"):
        monkeypatch.setattr(qgis_iface, name, lambda *_: None, raising=False)
    another = type(plugin)(qgis_iface)
    another.provider = plugin.provider
    another.initGui()
    assert another.action.text() == "DamHazard panel"
    another.provider = None
    another.unload()
