"""What is shown is true: the panel, the map, the layout and the files follow one result."""

import base64
import hashlib
import os
import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from panel import (
    add,
    captions,
    choose,
    click,
    editor,
    files_under,
    message,
    node,
    on_map,
    plain,
    press_export,
    press_run,
    settle,
    shown,
    type_in,
    wait_until,
)
from qgis import core, gui
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QImage
from qgis.PyQt.QtTest import QTest

from damhazard.algorithms.study import pipeline
from damhazard.algorithms.study.definition import load_study
from damhazard.processing_provider.bridge.reading import qgis_reading
from support import column, open_layer, save_layer, write_grid


@pytest.fixture
def project(dock):
    return core.QgsProject.instance()


@pytest.fixture
def filed(dock, village, project, tmp_path):
    """The village's block, in a shapefile."""
    save_layer(village[1], tmp_path / "blocks.shp")
    (blocks,) = add(open_layer(tmp_path / "blocks.shp"))
    choose(dock, "blocks", blocks)
    project.removeMapLayer(village[1].id())
    return blocks


def is_stale(dock):
    QTest.qWait(10)
    return "Out of date" in dock.result.banner.text() and not dock.export_button.isEnabled()


def test_a_what_if_writes_nothing_and_changes_nothing_until_it_is_kept(dock, village, tmp_path, monkeypatch):
    press_run(dock)
    assert "\n15\nlives lost, range 3 to 35" in shown(dock).replace(
        "\u2028", "\n"
    )  # Graham's 0.15, 0.03 to 0.35
    monkeypatch.setattr(pipeline, "survey_study", None)
    before, what_if = (files_under(tmp_path), shown(dock), dock.setup.state()), dock.result.what_if
    for _ in range(6):
        QTest.keyClick(what_if.slider, Qt.Key.Key_PageUp)
    QTest.keyClick(what_if.choices["scheme"].widget, Qt.Key.Key_Down)
    settle(dock)
    assert plain(what_if.answer.text()) == "Then the class is High Level II, and the life loss 3."
    assert (files_under(tmp_path), shown(dock), dock.setup.state()) == before
    click(what_if.keep_button)
    settle(dock)
    assert editor(dock, "warning_minutes").value() == 90 and "\nHigh Level II\n" in shown(dock)
    assert column(on_map()["par_blocks"], "life_loss") == [pytest.approx(3)]


def test_an_edited_layer_makes_the_result_stale_and_is_read_again(dock, filed, tmp_path):
    press_run(dock)
    with core.edit(filed):
        filed.changeAttributeValue(0, filed.fields().indexOf("POP20"), 1000)
        assert is_stale(dock) and not dock.result.what_if.isVisibleTo(dock.result)
    type_in(dock, "warning_minutes", "12")
    assert press_run(dock).par == pytest.approx(1000)
    report = press_export(dock)[2].read_text(encoding="utf-8")
    assert hashlib.sha256((tmp_path / "blocks.dbf").read_bytes()).hexdigest() in report


@pytest.mark.parametrize("change", ["filter", "crs", "nodata", "file"])
def test_any_change_of_an_input_makes_the_result_stale(dock, village, tmp_path, change):
    press_run(dock)
    depth, blocks = village
    if change == "filter":
        blocks.setSubsetString("POP20 > 500")
    elif change == "crs":
        blocks.setCrs(core.QgsCoordinateReferenceSystem("EPSG:26919"))
    elif change == "nodata":
        depth.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(12, 12)])
        depth.emitStyleChanged()
    else:
        write_grid(tmp_path / "d.tif", np.full((6, 6), 1), units="ft")
        click(dock.export_button)
    assert is_stale(dock)


def test_the_map_holds_one_result_after_a_save_and_a_new_name(dock, village, project, tmp_path):
    project.setPresetHomePath("")
    press_run(dock)
    ids = {name: layer.id() for name, layer in on_map().items()}
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "real")
    project.write(str(tmp_path / "link" / "dam.qgz"))
    type_in(dock, "occupancy", "2")
    type_in(dock, "dam_name", "Mill")
    press_run(dock)
    assert {name: layer.id() for name, layer in on_map().items()} == ids
    assert len(project.mapLayers()) == len(ids) + 2
    assert [group.name() for group in project.layerTreeRoot().findGroups()] == ["DamHazard: Mill"]
    assert column(on_map()["par_blocks"], "par") == [pytest.approx(200)]


def test_a_toolbox_run_has_its_own_group_and_only_one_result_is_drawn(
    dock, village, project, qgis_iface, monkeypatch
):
    import processing

    view, model = gui.QgsLayerTreeView(), core.QgsLayerTreeModel(project.layerTreeRoot())
    view.setModel(model)  # QGIS 3.44 asks for this view, which pytest-qgis lacks.
    monkeypatch.setattr(qgis_iface, "layerTreeView", lambda: view, raising=False)
    press_run(dock)
    given = {"DEPTH": village[0], "BLOCKS": village[1], "OUTPUT": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults("damhazard:assess", given)
    toolbox, panel = project.layerTreeRoot().findGroups()
    assert "Toolbox" in toolbox.name() and (toolbox.isVisible(), panel.isVisible()) == (True, False)
    assert {each.layer() for each in panel.findLayers()} == set(on_map().values())
    press_run(dock)
    assert (toolbox.isVisible(), panel.isVisible()) == (False, True)


def test_styling_and_the_layout_survive_a_run(dock, village, project, qgis_iface, monkeypatch):
    layouts = []
    monkeypatch.setattr(qgis_iface, "openLayoutDesigner", layouts.append, raising=False)
    press_run(dock)
    click(dock.layout_button)
    (layout,) = layouts
    (legend,) = [item for item in layout.items() if isinstance(item, core.QgsLayoutItemLegend)]
    blocks, depth = on_map()["par_blocks"], on_map()["depth"]
    assert depth in layout.referenceMap().layers() and village[0] not in layout.referenceMap().layers()
    assert f"Run on {date.today()}" in captions(layout) and "EPSG:32619" in captions(layout)
    listed = legend.model().rootGroup().findLayerIds()
    node(blocks).setItemVisibilityChecked(False)
    blocks.setName("My blocks")
    blocks.setRenderer(core.QgsSingleSymbolRenderer(core.QgsFillSymbol.createSimple({"color": "red"})))
    depth.setOpacity(0.3)
    choose(dock, "scheme", "washington")
    press_run(dock)
    assert (blocks.name(), node(blocks).isVisible(), depth.opacity()) == (
        "My blocks",
        False,
        pytest.approx(0.3),
    )
    assert blocks.renderer().symbol().color() == QColor("red")
    assert depth.id() in listed == legend.model().rootGroup().findLayerIds()
    assert "Washington" in captions(layout) and blocks not in layout.referenceMap().layers()
    click(dock.layout_button)
    assert layouts == [layout, layout]


def test_export_asks_once_replaces_nothing_and_comes_back_with_the_project(
    dock, filed, project, tmp_path, opened
):
    project.setPresetHomePath("")
    press_run(dock)
    home = tmp_path / "job"
    home.mkdir()
    project.write(str(home / "dam.qgz"))
    first = press_export(dock, dam_id="XX00001", prepared_by="The author")
    assert [path.name for path in first] == ["report.pdf", "map.pdf", "report.html", "tables.xlsx"]
    assert first[0].parent == home / "damhazard-results" / f"XX00001-{date.today()}"
    kept, text = files_under(first[0].parent), shown(dock)
    project.write()
    project.clear()
    os.utime(tmp_path / "d.tif", (0, 0))  # as a copy would
    project.read(str(home / "dam.qgz"))
    assert shown(dock) == text and dock.tabs.currentWidget() is dock.result and not is_stale(dock)
    dock.message.linkActivated.emit("file:0")
    assert opened == [str(first[0])]
    source = Path(on_map()["par_blocks"].source().partition("|")[0])
    assert home in source.parents and column(on_map()["par_blocks"], "par") == [pytest.approx(100)]
    assert (
        load_study(source, qgis_reading(source.parent, project.transformContext())).inputs.depth.name == "d"
    )

    second = press_export(dock)
    assert second[0].parent.name == f"XX00001-{date.today()}-2" and files_under(first[0].parent) == kept
    assert source.exists()  # The saved project still needs it.
    write_grid(tmp_path / "d.tif", np.full((6, 6), 1), units="ft")
    project.read(str(home / "dam.qgz"))
    assert is_stale(dock)


def test_runs_leave_one_folder_of_layers(dock, village, tmp_path):
    for _ in range(3):
        press_run(dock)
    assert list((tmp_path / "damhazard-results" / "layers").iterdir()) == [dock.session.geopackage.parent]


def test_a_cancelled_run_leaves_the_earlier_result(dock, village, gate, tmp_path):
    gate.set()
    press_run(dock)
    before = files_under(tmp_path).keys(), shown(dock)
    gate.clear()
    type_in(dock, "occupancy", "2")
    click(dock.run_button)
    click(dock.cancel_button)
    gate.set()
    settle(dock)
    assert message(dock) == "Cancelled. Any earlier result is as it was." and is_stale(dock)
    assert (files_under(tmp_path).keys(), shown(dock)) == before
    assert column(on_map()["par_blocks"], "par") == [pytest.approx(100)]


def test_layers_may_be_removed_during_a_run(dock, village, gate, project):
    click(dock.run_button)
    project.removeMapLayers([layer.id() for layer in village])
    QTest.qWait(10)
    gate.set()
    settle(dock)
    assert dock.results.assessment.governing.par == pytest.approx(100) and is_stale(dock)


def test_a_new_project_during_a_run_gets_none_of_its_layers(dock, village, gate, project):
    click(dock.run_button)
    project.clear()
    gate.set()
    wait_until(lambda: not core.QgsApplication.taskManager().countActiveTasks())
    assert (dock.results, project.mapLayers()) == (None, {})


@pytest.mark.parametrize("lost", ["memory layer", "unsaved edit"])
def test_a_saved_result_is_stale_if_its_data_did_not_come_back(dock, filed, project, tmp_path, lost):
    if lost == "memory layer":
        choose(dock, "blocks", add(filed.materialize(core.QgsFeatureRequest()))[0])
    else:
        filed.startEditing()
        filed.changeAttributeValue(0, filed.fields().indexOf("POP20"), 1000)
    press_run(dock)
    project.write(str(tmp_path / "dam.qgz"))
    project.read(str(tmp_path / "dam.qgz"))
    assert is_stale(dock)


def test_the_exported_report_is_drawn_over_the_projects_picture(dock, village, tmp_path):
    path = str(tmp_path / "photo.tif")
    photo = gdal.Translate(
        path, str(tmp_path / "d.tif"), bandList=[1, 1, 1], outputType=gdal.GDT_Byte, noData="none"
    )
    for band, level in enumerate((0, 255, 0), 1):
        photo.GetRasterBand(band).Fill(level)
    del photo
    add(core.QgsRasterLayer(path, "Aerial"))
    press_run(dock)
    page = press_export(dock)[2].read_text(encoding="utf-8")
    image = QImage.fromData(base64.b64decode(re.search(r"base64,([\w+/=]+)", page)[1]))
    colours = [
        image.pixelColor(x, y) for x in range(0, image.width(), 20) for y in range(0, image.height(), 20)
    ]
    assert sum(each.green() > 100 + max(each.red(), each.blue()) for each in colours) > 0.02 * len(colours)
