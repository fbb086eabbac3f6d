"""The set-up leads: it guesses, echoes what it read, and asks for what is missing before a run."""

import numpy as np
import pytest
import shapely
from panel import (
    add,
    choose,
    click,
    editor,
    form,
    is_in_view,
    message,
    note,
    press_run,
    refused_run,
    shown,
    tick,
    type_in,
    wait_until,
)
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRasterLayer, QgsRectangle
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog

from damhazard.algorithms.flood.dambreak.failing_dam import read_dam
from damhazard.algorithms.inputs.spec import Kind
from damhazard.algorithms.inputs.units import ACRE_FOOT, FOOT, Units
from damhazard.algorithms.run import Run
from support import NORTH, UTM, WEST, at, make_layer, save_layer, write_grid

NSI = {"POP2AMU65": [1], "POP2AMO65": [2], "POP2PMU65": [10], "POP2PMO65": [20]}


def raster(folder, name, values=((1,),), units=""):
    return QgsRasterLayer(
        write_grid(folder / f"{len(list(folder.iterdir()))}.tif", values, units=units), name
    )


def test_it_guesses_echoes_and_marks_what_is_missing(dock, tmp_path):
    assert message(dock) == "Still needed: Depth grid, Structures" and note(dock, "blocks") == ""
    names = ("Velocity (Max).Terrain", "Depth (Max).Terrain", "no failure depth", "D x V (Max)")
    grids = [raster(tmp_path, name, [[0, 26]]) for name in names]
    homes = make_layer([at(shapely.Point(5, 5))], name="points", **NSI)
    roads = make_layer([at(shapely.LineString([(0, 5), (9, 5)]))], name="lines", AADT=[100])
    add(*grids, homes, roads)
    guessed = [
        editor(dock, name).value() for name in ("velocity", "depth", "structures", "roads", "aadt_field")
    ]
    assert guessed == [*grids[:2], homes, roads, "AADT"]
    assert editor(dock, "occupant_fields").value() is None  # The engine picks them, for each time of day.
    assert message(dock) == "Still needed: Units" and not dock.run_button.isEnabled()
    choose(dock, "units", "feet")
    wait_until(lambda: note(dock, "depth") == "0 to 26 ft · guessed")
    wait_until(lambda: note(dock, "structures") == "1 structure, 3 by night, 30 by day · guessed")
    assert dock.run_button.isEnabled()
    assert not list(tmp_path.glob("*.aux.xml"))


def test_the_velocity_of_another_flood_is_not_guessed(dock, tmp_path):
    add(raster(tmp_path, "Tsu_100yr_Hmax"), raster(tmp_path, "Tsu_500yr_Vmax"))
    assert editor(dock, "velocity").value() is None


def test_a_guess_that_has_been_run_stays(dock, village, tmp_path):
    press_run(dock)
    roads = make_layer([at(shapely.LineString([(0, 5), (9, 5)]))], name="roads")
    add(raster(tmp_path, "Depth (Max) 2", units="ft"), raster(tmp_path, "Velocity (Max)"), roads)
    assert [editor(dock, name).value() for name in ("depth", "velocity", "roads")] == [village[0], None, None]
    assert "guessed" not in note(dock, "depth") and dock.export_button.isEnabled()


def test_day_does_not_get_the_night_fields_that_were_stored(dock, village):
    (homes,) = add(make_layer([at(shapely.Point(5, 5))], name="points", **NSI))
    dock.setup.restore(
        {"values": {"depth": village[0].id(), "structures": homes.id(), "occupant_fields": [*NSI][:2]}}
    )
    wait_until(lambda: note(dock, "structures") == "1 structure, 3 by night")
    choose(dock, "time_of_day", "day")
    assert press_run(dock).par == 30


@pytest.mark.parametrize(
    ("name", "stated", "expected"),
    [
        ("Arrival Time (hrs)", "", "hours"),
        ("Arrival", "seconds", "seconds"),
        ("Arrival", "", None),
        ("Arrival, 24 hr storm", "", None),
    ],
)
def test_an_arrival_grids_unit_is_read_or_asked(dock, village, tmp_path, name, stated, expected):
    assert not is_in_view(dock, "arrival_units")
    add(raster(tmp_path, name, units=stated))
    assert is_in_view(dock, "arrival_units")
    if expected:
        assert dock.setup.study().inputs.arrival_units.key == expected
    else:
        assert message(dock) == "Still needed: Arrival units" and not dock.run_button.isEnabled()
        choose(dock, "arrival_units", "minutes")
        assert dock.run_button.isEnabled()


def test_the_wheel_scrolls_the_page_and_changes_no_box(dock, village):
    before = dock.setup.state()
    for name in ("units", "depth", "population_field", "scheme"):
        box = editor(dock, name).widget
        box.clearFocus()
        event = QWheelEvent(
            QPointF(5, 5), QPointF(5, 5), QPoint(), QPoint(0, -120),
            Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False,
        )  # fmt: skip
        QApplication.sendEvent(box, event)
        assert not event.isAccepted()  # So Qt passes it up to the page.
        assert box.focusPolicy() == Qt.FocusPolicy.StrongFocus
    assert dock.setup.state() == before


def click_on_map(canvas, x, y):
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem(UTM))
    canvas.setExtent(QgsRectangle(WEST, NORTH - 1000, WEST + 1000, NORTH))
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(WEST + x, NORTH - y))
    QTest.mouseClick(
        canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(round(pixel.x()), round(pixel.y()))
    )
    QTest.qWait(10)


def test_a_clicked_dam_on_a_metric_terrain_is_typed_in_the_feet_on_show(dock, village, tmp_path, qgis_iface):
    add(raster(tmp_path, "terrain", units="m"))
    click(dock.setup.sources["dambreak"])
    assert message(dock) == "Still needed: Dam"
    click(editor(dock, "dam", "dambreak").buttons[0])
    assert message(dock) == "Click the dam on the map."
    click_on_map(qgis_iface.mapCanvas(), 500, 300)
    assert message(dock) == "Still needed: Dam height, Storage"
    type_in(dock, "dam_height", "22", "dambreak")
    type_in(dock, "storage", "55", "dambreak")
    rows = form(dock, "dambreak").placed
    assert [rows[name].unit.text() for name in ("dam_height", "storage")] == ["ft", "acre-ft"]
    dam = read_dam(dock.setup.study().inputs_of("dambreak"), Units.FROM_RASTER, Run())
    assert (dam.height_m, dam.storage_m3) == pytest.approx((22 * FOOT, 55 * ACRE_FOOT))
    assert dam.features.shapes[0].distance(at(shapely.Point(500, 300))) < 15
    choose(dock, "size_units", "metres", "dambreak")
    assert [rows[name].unit.text() for name in ("dam_height", "storage")] == ["m", "m³"]


def test_a_click_on_an_inventory_takes_that_dam(dock, tmp_path, qgis_iface):
    points = [at(shapely.Point(200, 200)), at(shapely.Point(700, 700))]
    fields = {
        "dam_name": ["UPPER DAM", "MILL DAM"],
        "nidid": ["XX1", "XX2"],
        "nid_height": [9, 40],
        "nid_storage": [8, 3090],
    }
    dams, _ = add(make_layer(points, name="dams", **fields), raster(tmp_path, "dem"))
    assert "Units of the terrain" in message(dock)
    qgis_iface.mapCanvas().setLayers([dams])
    click(editor(dock, "dam", "dambreak").buttons[0])
    click_on_map(qgis_iface.mapCanvas(), 702, 699)
    assert [editor(dock, name).value() for name in ("dam_name", "dam_id")] == ["Mill Dam", "XX2"]
    assert note(dock, "storage", "dambreak") == "3,090 acre-ft, from the dam's fields"
    assert "size_units" not in dock.setup.study().sections["dambreak"]  # or the run would call it unused


def test_a_box_browses_for_a_file(dock, tmp_path, monkeypatch):
    save_layer(make_layer([at(shapely.box(0, 0, 9, 9))], people=[3]), tmp_path / "areas.gpkg")
    for name, path in (("depth", write_grid(tmp_path / "a.tif", [[1]])), ("blocks", tmp_path / "areas.gpkg")):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, path=path: (str(path), ""))
        for _ in range(2):
            click(editor(dock, name).buttons[0])
        assert editor(dock, name).value().source().startswith(str(path))
    assert len(QgsProject.instance().mapLayers()) == 2


def test_a_blank_table_and_the_help_are_one_click_away(dock, tmp_path, monkeypatch, opened):
    tables = [
        each
        for section in ("risk", "eventtree", "faulttree", "fmeca")
        for each in form(dock, section).editors.values()
        if each.parameter.kind is Kind.TABLE
    ]
    assert all(len(each.buttons) == 2 for each in tables)
    path = tmp_path / "loading.csv"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    click(editor(dock, "loading", "risk").buttons[1])
    assert path.read_text() == "loading,load,return_period,note\n"
    assert editor(dock, "loading", "risk").value() == str(path)
    click(dock.help_button)
    assert opened[0] == str(path) and opened[1].endswith("tutorial.html")


def test_a_number_out_of_range_is_marked_before_any_run(dock, village):
    type_in(dock, "occupancy", "-1")
    assert "must be at least 0" in note(dock, "occupancy") and not dock.run_button.isEnabled()
    dock.message.linkActivated.emit("box:/occupancy")
    assert is_in_view(dock, "occupancy")


def test_the_evacuation_asks_for_arrival_times_before_any_run(dock, village):
    tick(dock, "evacuation")
    assert message(dock) == "Still needed: Arrival grid"


def test_a_refusal_opens_its_box_and_greys_the_last_result(dock, village):
    press_run(dock)
    type_in(dock, "high_dv", "20")
    dock.tabs.setCurrentWidget(dock.result)
    text = refused_run(dock)
    assert text.startswith("Stopped.") and "HIGH_DV" not in text
    assert dock.tabs.currentWidget() is dock.setup and is_in_view(dock, "high_dv")
    assert note(dock, "high_dv") == "The run stopped at this."
    assert "Out of date" in dock.result.banner.text() and "Flood: Depth (Max)" in shown(dock)
    assert not (dock.export_button.isEnabled() or dock.layout_button.isEnabled())
    type_in(dock, "high_dv", "")
    assert message(dock) == "" and dock.export_button.isEnabled()


def test_a_removed_layer_is_not_replaced_by_its_neighbour(dock, village, tmp_path):
    add(raster(tmp_path, "Another flood"))
    assert editor(dock, "depth").value() is village[0]
    QgsProject.instance().removeMapLayer(village[0].id())
    QTest.qWait(10)
    assert editor(dock, "depth").value() is None and "Needed" in note(dock, "depth")


def test_a_depth_chosen_by_hand_puts_its_old_velocity_and_units_in_doubt(dock, village, tmp_path):
    village[0].setName("Depth 100yr")
    add(raster(tmp_path, "Velocity 100yr", np.ones((6, 6))))
    choose(dock, "units", "feet")
    press_run(dock)
    choose(dock, "depth", add(raster(tmp_path, "Depth 500yr", units="m"))[0])
    assert "another flood" in note(dock, "velocity") and "but the file says m" in note(dock, "depth")


def test_another_dam_does_not_keep_the_last_ones_name_and_id(dock, village):
    def dam(name, key):
        return add(make_layer([at(shapely.Point(5, 5))], name="dam", dam_name=[name], nidid=[key]))[0]

    dam("Upper", "XX1")
    press_run(dock)
    choose(dock, "dam", dam("Lower", "XX2"))
    assert [editor(dock, name).value() for name in ("dam_name", "dam_id")] == ["Lower", "XX2"]


def test_a_terrain_that_states_no_unit_is_never_read_in_the_feet_of_the_results(dock, tmp_path):
    add(raster(tmp_path, "terrain", units="m"))
    assert editor(dock, "units", "dambreak").state() == "feet"
    dock.setup.settle()
    choose(dock, "terrain", add(raster(tmp_path, "survey"))[0], "dambreak")
    assert "Units of the terrain" in message(dock)
