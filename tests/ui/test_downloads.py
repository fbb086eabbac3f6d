import json
import threading

import numpy as np
import pytest
from loopback import Reply, dam, serving
from made_up_valley import ABROAD, CELL, HOMES, ID, IN_THE_US, NAME, PEOPLE_A_HOME, place, stock
from panel import (
    add,
    click,
    confirm,
    editor,
    is_in_view,
    message,
    note,
    plain,
    press_export,
    press_run,
    settle,
    type_in,
    wait_until,
)
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsNetworkAccessManager,
    QgsPointXY,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtNetwork import QNetworkProxy
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMessageBox

from damhazard import cli
from support import make_layer, write_grid, write_table

UNTRIED = "not yet been run against the live services"


@pytest.fixture
def server(tmp_path):
    with serving(tmp_path) as services:
        yield stock(services)


def search(dock, text):
    click(dock.find_button)
    dialog = dock.downloads.dialog
    dialog.finder.text.clear()
    QTest.keyClicks(dialog.finder.text, text)
    QTest.keyClick(dialog.finder.text, Qt.Key.Key_Return)
    wait_until(lambda: dialog.finder.task is None)
    return dialog


def download(dock):
    click(dock.downloads.dialog.download_button)
    settle(dock)
    return message(dock)


def own_flood(folder, at=IN_THE_US):
    """Two metres of water on the hamlet."""
    west, north = place(300, 150, at)
    depths = np.pad(np.pad(np.full((4, 26), 2.0), 1, constant_values=0.1), 2)
    path = write_grid(
        folder / "depth.tif", depths, crs="EPSG:4326", transform=(west, CELL, 0, north, 0, -CELL)
    )
    return add(QgsRasterLayer(path, "depth"))[0]


def test_from_an_id_to_a_class_and_a_report(dock, server, tmp_path, capsys):
    click(dock.find_button)
    dialog = dock.downloads.dialog
    assert UNTRIED in dialog.untried.text()
    assert "127.0.0.1" in dialog.finder.asks.text()
    assert not dialog.download_button.isEnabled()
    assert not server.requests
    search(dock, ID.lower())
    for said in (NAME, "North Carolina", "35.50000", "26 ft", "160 acre-ft"):
        assert said in plain(dialog.finder.about.text())
    assert "3DEP" in dialog.plan.text()
    assert " MB" in dialog.plan.text()
    assert {request.service for request in server.requests} == {"nid"}
    assert download(dock).startswith("Downloaded")
    server.requests.clear()
    case = press_run(dock)
    assert case.hazard_class.label == "High"
    assert case.par_by_source()["structures"] == HOMES * PEOPLE_A_HOME
    (page,) = (path.read_text() for path in press_export(dock) if path.suffix == ".html")
    assert "OpenStreetMap contributors" in page
    assert not server.requests

    files, folder = tmp_path / "files", tmp_path / "damhazard-results" / "downloads" / ID
    files.mkdir()
    for path in (*folder.glob("*.tif"), *folder.glob("*.geojson")):
        (files / path.name).write_bytes(path.read_bytes())
    lines = [f"{name}: {name}.geojson" for name in ("dam", "blocks", "structures", "roads", "facilities")]
    lines += [
        "dambreak: {terrain: terrain.tif, units: feet, roughness: land_cover.tif, roughness_kind: worldcover}"
    ]
    study = write_table(files / "study.yaml", "\n".join(["version: 1", *lines]))
    capsys.readouterr()
    assert cli.main(["run", study, "--out", str(files / "out"), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["par"], figures["life_loss"]) == pytest.approx((case.par, case.loss()))


def test_a_click_and_two_numbers_do_abroad(dock, server, qgis_iface):
    canvas = qgis_iface.mapCanvas()
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    canvas.setExtent(QgsRectangle(10.4, 45.4, 10.6, 45.6))
    items = len(canvas.scene().items())
    click(dock.find_button)
    dialog = dock.downloads.dialog
    finder = dialog.finder
    click(finder.map_button)
    canvas.mapTool().canvasClicked.emit(QgsPointXY(*ABROAD), Qt.MouseButton.LeftButton)
    assert len(canvas.scene().items()) == items + 1
    for name, text in (("dam_height", "8"), ("storage", "200000")):
        assert not dialog.download_button.isEnabled()
        assert name.removeprefix("dam_") in dialog.plan.text()
        QTest.keyClicks(finder.form.editors[name].widget, text)
    assert "(8 m) high, 162 acre-ft (200,000 m³)" in plain(finder.about.text())
    assert "GHS-POP" in dialog.plan.text()
    assert not server.requests
    assert download(dock).startswith("Downloaded")
    assert len(canvas.scene().items()) == items
    assert not server.asked("nid")
    assert is_in_view(dock, "population_grid")
    assert note(dock, "dam_height", "dambreak").startswith("8 m")
    case = press_run(dock)
    cell_m2 = (111_320 / 1200) * np.cos(np.radians(ABROAD[1])) * (111_140 / 1200)
    wet_m2 = case.situation.overlay.failure.extent.wet_area_m2
    assert case.par_by_source()["blocks"] == pytest.approx(2 * wet_m2 / cell_m2, rel=0.005)


def test_the_user_chooses_among_structures_that_share_an_id(dock, server):
    dike = {"NIDID": ID, "FEDERAL_ID": f"{ID}S001", "NAME": "<b>Dike</b>", "IS_ASSOCIATED_STRUCTURE": "Yes"}
    server.dams.append(dam(*place(0, 400), **dike, DAM_HEIGHT=0, NID_STORAGE=160))
    dialog = search(dock, ID)
    finder = dialog.finder
    assert finder.found.count() == 2
    assert not dialog.download_button.isEnabled()
    finder.found.setCurrentRow(1)
    assert "<b>Dike</b>" in plain(finder.about.text())
    assert not dialog.download_button.isEnabled()
    QTest.keyClicks(finder.form.editors["dam_height"].widget, "9")
    assert dialog.dam.height_m == pytest.approx(9 * 0.3048)
    finder.found.setCurrentRow(0)
    assert dialog.dam.height_m == pytest.approx(26 * 0.3048)
    assert "Dike" in dialog.dam.fields["OTHER_STRUCTURES"]


def test_a_search_tells_a_failure_from_no_match(dock, server):
    assert search(dock, 'neil "mill" & r').dam.id == ID
    assert "No dam matches" in search(dock, "x' OR '1'='1").finder.status.text()
    lon, lat = place(100, 100)
    assert search(dock, f"{lat:.5f}, {lon:.5f}").dam.id == ID
    assert "No place has" in search(dock, "135.5, 10").finder.status.text()
    server.fail("nid", Reply(b"<html><title>Request Rejected</title></html>"))
    dialog = search(dock, ID)
    assert "Request Rejected" in dialog.finder.status.text()
    assert not dialog.download_button.isEnabled()


def test_people_come_for_a_flood_that_the_user_brings(dock, server, tmp_path):
    depth = own_flood(tmp_path)
    (roads,) = add(make_layer(["LINESTRING(-79.49 35.49, -79.49 35.51)"], name="my roads", crs="EPSG:4326"))
    type_in(dock, "warning_minutes", "90")
    click(dock.setup.download_button)
    dialog = dock.downloads.dialog
    assert "3DEP" not in dialog.plan.text()
    assert not server.requests
    assert download(dock).startswith("Downloaded")
    assert {request.service for request in server.requests} == {"blocks", "nsi", "osm"}
    assert (editor(dock, "depth").value(), editor(dock, "roads").value()) == (depth, roads)
    assert editor(dock, "dwellings_field").value() == "HU100"
    case = press_run(dock)
    assert case.par_by_source()["structures"] == HOMES * PEOPLE_A_HOME
    assert case.inputs.warning_minutes == 90
    click(dock.setup.download_button)
    assert "Nothing is missing" in dock.downloads.dialog.plan.text()
    assert not dock.downloads.dialog.download_button.isEnabled()


def test_a_terrain_comes_for_a_dam_that_is_in_the_set_up(dock, server):
    lon, lat = IN_THE_US
    add(make_layer([f"POINT({lon} {lat})"], name="dam", crs="EPSG:4326"))
    click(dock.setup.sources["dambreak"])
    type_in(dock, "dam_height", "26", "dambreak")
    type_in(dock, "storage", "160", "dambreak")
    click(dock.setup.download_button)
    dock.downloads.dialog.with_roads.setChecked(False)
    assert download(dock).startswith("Downloaded")
    assert not server.asked("osm")
    assert editor(dock, "roughness_kind", "dambreak").state() == "worldcover"
    assert press_run(dock).par == HOMES * PEOPLE_A_HOME


def test_a_failure_changes_nothing_and_the_next_try_resumes(dock, server, tmp_path):
    own_flood(tmp_path)
    server.fail("nsi", Reply(b'{"error": {"message": "Down for the night"}}'))
    click(dock.setup.download_button)
    assert "Down for the night" in download(dock)
    assert not editor(dock, "blocks").is_set()
    assert not dock.run_button.isEnabled()
    server.mend()
    server.requests.clear()
    click(dock.setup.download_button)
    assert download(dock).startswith("Downloaded")
    assert not server.asked("blocks")


def test_the_window_lives_while_a_service_hangs_and_cancel_ends_it(dock, server, village):
    earlier, answer = press_run(dock), threading.Event()
    server.fail("3dep", lambda right: answer.wait(60) and right)
    dialog = search(dock, ID)
    confirm(QMessageBox.StandardButton.Cancel)
    click(dialog.download_button)
    assert dock.task is None
    confirm()
    click(dialog.download_button)
    wait_until(lambda: server.asked("3dep") and "3DEP" in message(dock))
    click(dock.cancel_button)
    settle(dock)
    answer.set()
    assert message(dock).startswith("Cancelled")
    assert dock.session.is_current
    assert dock.results.assessment.governing is earlier
    click(dock.find_button)
    assert dock.downloads.dialog.dam.id == ID


def test_the_proxy_of_qgis_is_used(dock, server):
    manager, port = QgsNetworkAccessManager.instance(), int(server.address.rpartition(":")[2])
    before = QNetworkProxy(manager.fallbackProxy())
    manager.setFallbackProxyAndExcludes(
        QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "127.0.0.1", port), [], []
    )
    try:
        assert search(dock, ID).dam.id == ID
    finally:
        manager.setFallbackProxyAndExcludes(before, [], [])
    assert {request.headers["Through-Proxy"] for request in server.requests} == {True}


def test_a_population_grid_is_guessed_only_where_there_are_no_blocks(dock, tmp_path):
    (grid,) = add(QgsRasterLayer(write_grid(tmp_path / "p.tif", [[1]], units=""), "abw_ppp_2020"))
    assert editor(dock, "population_grid").value() == grid
    add(make_layer(["POLYGON((0 0, 1 0, 1 1, 0 0))"], name="blocks", POP20=[1]))
    assert editor(dock, "blocks").is_set()
    assert not editor(dock, "population_grid").is_set()
