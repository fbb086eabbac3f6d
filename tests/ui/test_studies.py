"""Whole studies through the real dock, from each source of flood, and their keeping in projects and files."""

import json
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pytest
import shapely
from panel import (
    add,
    captions,
    choose,
    click,
    confirm,
    editor,
    end_idle_workers,
    is_in_view,
    message,
    node,
    note,
    on_map,
    press_export,
    press_run,
    shown,
    tick,
    type_in,
    wait_until,
)
from qgis.core import QgsApplication, QgsMeshLayer, QgsPointXY, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QTranslator, QUrl
from qgis.PyQt.QtWidgets import QLabel, QMessageBox

from damhazard.algorithms.inputs.rasters import RasterSource
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import load_study
from damhazard.algorithms.study.pipeline import run_study
from damhazard.processing_provider.bridge.reading import qgis_reading
from damhazard.ui import layout
from damhazard.ui.dock import Dock
from damhazard.ui.guess import guess
from support import ROOT, SAMPLE, at, make_layer, open_layer, run, shared


def read_study(path):
    return load_study(path, qgis_reading(path.parent, QgsProject.instance().transformContext()))


def grid(relative):
    path = shared(f"data/{relative}")
    return QgsRasterLayer(str(path), path.stem)


def test_two_clicks_give_the_samples_class_and_play_shows_its_flood(dock, qgis_iface):
    click(dock.sample_button)
    type_in(dock, "iterations", "4", "evacuation")
    type_in(dock, "sweep_iterations", "0", "evacuation")
    case = press_run(dock)
    study = read_study(SAMPLE / "study.yaml")
    alone = run_study(type(study)(study.inputs), Run()).assessment.governing
    assert (case.par, case.loss()) == pytest.approx((alone.par, alone.loss()))
    assert "High Level II\n" in shown(dock) and dock.tabs.currentWidget() is dock.result
    assert all(title in shown(dock) for title in ("Simulated evacuation", "Damages", "Risk"))
    assert not any(guess(list(on_map().values()), {}).values())

    canvas, whole = qgis_iface.mapCanvas(), qgis_iface.mapCanvas().extent()
    dock.result.view.anchorClicked.emit(QUrl("place:1"))
    wet = shapely.union_all(case.situation.overlay.failure.zones.shapes)
    centre = dock.results.assessment.worst_places(5)[1].shape.intersection(wet).centroid
    assert canvas.extent().area() < whole.area()
    assert canvas.extent().contains(QgsPointXY(centre.x, centre.y))

    before, player = canvas.layers(), dock.player
    click(dock.play_button)
    assert on_map()["par_structures"] not in canvas.layers() and player.people in canvas.layers()
    first = player.minute
    wait_until(lambda: player.minute > first)
    assert player.minute - first < 5  # by the minute
    click(player.pause_button)
    wet_cells = []
    for minute in (-1, 3, player.slider.maximum()):
        player.slider.setValue(minute)
        block = player.water.renderer().block(1, player.water.extent(), 60, 30)
        wet_cells.append(sum(block.color(cell) >> 24 > 0 for cell in range(60 * 30)))
    assert wet_cells[0] < wet_cells[1] < wet_cells[2]
    player.slider.setValue(3)
    assert {row["from_min"] <= 3 < row["to_min"] for row in player.people.getFeatures()} == {True}
    click(dock.play_button)
    assert canvas.layers() == before and not on_map()["evacuation_playback"].subsetString()


def test_seaside_runs_again_after_its_worker_has_ended_and_keeps_its_flood(dock, qgis_iface):
    depth, *_ = add(
        grid("seaside/Tsu_500yr_Hmax.tif"),
        grid("seaside/Tsu_500yr_Vmax.tif"),
        open_layer(shared("data/nsi/nsi-seaside.json")),
    )
    assert message(dock) == "Still needed: Units" and not dock.run_button.isEnabled()
    choose(dock, "units", "metres")
    choose(dock, "time_of_day", "night")
    first = press_run(dock)
    assert first.par == pytest.approx(3918, rel=0.01)
    end_idle_workers(QgsApplication.taskManager())
    add(grid("seaside/Tsu_100yr_Hmax.tif"))
    assert editor(dock, "depth").value() is depth and dock.export_button.isEnabled()
    assert press_run(dock).loss() == first.loss()
    QgsProject.instance().setCrs(depth.crs())  # in degrees, and with no EPSG code
    assert (
        layout.ensure(QgsProject.instance(), dock.session.digest).referenceMap().crs().authid()
        == "EPSG:32610"
    )


def test_muncies_water_surface_runs_by_day_and_by_night(dock):
    """The counts are of the structures on wet cells, by an independent sampling of the same files."""
    add(
        grid("muncie/WSE (Max).Terrain.muncie_clip.tif"),
        grid("muncie/Terrain30ft.muncie_clip_clip_30ft.tif"),
        open_layer(shared("data/muncie/Muncie-SI_CRS2965.shp")),
    )
    assert dock.setup.sources["depthfromwse"].isChecked()
    press_run(dock)
    assert [case[:2] for case in dock.session.digest.cases] == [["Night", "784"], ["Day", "884"]]
    assert "884 people at risk" in " ".join(shown(dock).split())
    drawn = {name for name, layer in on_map().items() if node(layer).isVisible()}
    assert {"depth", "hillshade", "par_structures"} <= drawn and "flood_findings" in on_map().keys() - drawn


def test_an_early_warning_leaves_the_greatest_population_in_the_headline(dock):
    click(dock.sample_button)
    for fold in dock.setup.analyses.values():
        fold.tick.setChecked(False)
    type_in(dock, "warning_issued", "-90")
    press_run(dock)
    text = " ".join(shown(dock).split())
    assert (
        "37 people at risk" in text and "issued 90 minutes before the failure" in text
    )  # Gindy and others: 36.5
    assert {"Census blocks", "Roads"} <= {name for name, *_ in dock.session.digest.sources}


def test_a_timed_series_asks_for_its_units_and_serves_the_evacuation(dock):
    folder = shared("data/seaside/evacuation")
    people = open_layer(folder / "population_distribution.shp")
    people.setSubsetString("fid < 40")
    people.setName("buildings")
    roads, shelters = (open_layer(folder / f"{name}.shp") for name in ("road_network", "shelter_locations"))
    roads.setName("road_network")
    shelters.setName("shelter_locations")
    add(people, roads, shelters)
    click(dock.setup.sources["floodfrommesh"])
    editor(dock, "depth_series", "floodfrommesh").widget.setFilePath(str(folder / "tsunami_inundation"))
    assert message(dock) == "Still needed: Time units of the grids"
    choose(dock, "time_units", "seconds", "floodfrommesh")
    if "CRS" in message(dock):
        editor(dock, "crs", "floodfrommesh").widget.setCrs(roads.crs())
    assert note(dock, "depth_series", "floodfrommesh") == "120 grids, 0.5 to 60 min"
    assert message(dock) == "Still needed: Units"
    choose(dock, "units", "metres", "floodfrommesh")
    tick(dock, "evacuation")
    assert editor(dock, "destinations", "evacuation").value() is shelters
    type_in(dock, "iterations", "2", "evacuation")
    type_in(dock, "sweep_iterations", "0", "evacuation")
    type_in(dock, "warning_minutes", "30")
    press_run(dock)
    assert "evacuation" in dock.results.analyses
    assert [text for text in dock.results.warnings if "time series" in text or "No time" in text] == []


def made_grids(algorithm, **parameters):
    names = ("DEPTH", "VELOCITY", "DV", "ARRIVAL")
    flood = run(algorithm, **parameters, **{f"OUTPUT_{name}": "TEMPORARY_OUTPUT" for name in names})
    return {name: flood[f"OUTPUT_{name}"] for name in names}


def test_a_projects_only_mesh_is_its_flood(dock):
    mesh = QgsMeshLayer(str(shared("data/mesh-formats/hec-ras/baldeagle_multi2d.hdf")), "plan", "mdal")
    county = make_layer([mesh.extent().asWktPolygon()], name="blocks", crs="EPSG:2271", POP20=[10_000])
    add(mesh, county)
    assert "in ft" in note(dock, "mesh", "floodfrommesh") and not is_in_view(dock, "depth")
    type_in(dock, "cell_size", "400", "floodfrommesh")
    case = press_run(dock)
    whole = run("assess", BLOCKS=county, **made_grids("floodfrommesh", MESH=mesh, CELL_SIZE=400))
    assert (case.par, case.loss()) == pytest.approx((whole["PAR"], whole["LIFE_LOSS"]))
    assert on_map()["depth"].isValid() and on_map()["arrival"].isValid()


def test_a_screening_takes_its_own_sections_back(dock):
    dam, blocks = open_layer(SAMPLE / "dam.geojson"), open_layer(SAMPLE / "blocks.geojson")
    dam.setName("dam")
    terrain, *_ = add(QgsRasterLayer(str(SAMPLE / "terrain.tif"), "terrain"), dam, blocks)
    assert dock.setup.source == "dambreak"
    dock.setup.screening.click()
    case = press_run(dock)
    whole = run("assess", BLOCKS=blocks, **made_grids("screendam", DAM=dam, TERRAIN=terrain))
    assert (case.par, case.loss()) == pytest.approx((whole["PAR"], whole["LIFE_LOSS"]))
    assert "Screening only" in shown(dock)

    (sections,) = QgsProject.instance().mapLayersByName("Screening cross-sections")
    assert not node(sections).isVisible()
    source = sections.source()
    choose(dock, "cross_sections", sections, "screendam")
    assert press_run(dock).par == pytest.approx(case.par, rel=0.1)
    assert (
        sections.source() == source
        and Path(source.partition("|")[0]).exists()
        and dock.export_button.isEnabled()
    )


def test_new_study_leaves_nothing_of_the_sample(dock, tmp_path):
    blank = dock.setup.state()
    click(dock.sample_button)
    assert any("set" in fold.count.text() for fold in dock.setup.analyses.values())
    confirm()
    click(dock.new_button)
    assert dock.setup.state() == blank and QgsProject.instance().mapLayers() == {}


def test_the_sample_asks_before_it_replaces_a_study(dock, village):
    press_run(dock)
    before = dock.setup.state()
    confirm(QMessageBox.StandardButton.Cancel)
    click(dock.sample_button)
    assert dock.setup.state() == before and dock.export_button.isEnabled()
    earlier = on_map()["par_blocks"]
    confirm()
    click(dock.sample_button)
    assert "no result yet" in shown(dock) and not node(earlier).isVisible()


def test_a_study_that_cannot_be_opened_leaves_the_panels_own(dock, village, tmp_path):
    press_run(dock)
    (tmp_path / "bad.yaml").write_text("version: 1\ndepth: nowhere.tif\n")
    dock.open_study(tmp_path / "bad.yaml")
    assert "nowhere.tif" in message(dock) and dock.export_button.isEnabled()


def test_settings_come_back_with_a_project_that_has_moved(dock, tmp_path):
    project, first = QgsProject.instance(), tmp_path / "first"
    shutil.copytree(SAMPLE, first)
    project.setPresetHomePath("")
    blank = dock.setup.state()
    dock.open_study(first / "study.yaml")
    type_in(dock, "warning_issued", "-45")
    assert project.write(str(first / "dam.qgz"))
    project.clear()
    assert dock.setup.state() == blank
    assert not project.readEntry("DamHazard", "settings")[1]
    moved = first.rename(tmp_path / "moved é")
    assert project.read(str(moved / "dam.qgz"))
    assert json.loads(project.readEntry("DamHazard", "settings")[0])["version"] == 1
    study = dock.setup.study()
    assert (study.inputs.warning_issued, list(study.sections)) == (-45, ["evacuation", "damages", "risk"])
    assert {path.parent for path in study.files()} == {moved, moved / "risk"}
    assert dock.run_button.isEnabled()


def test_version_1_settings_can_be_run_as_they_open(dock, tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "releases" / "format_1", tmp_path / "stored")
    project = QgsProject.instance()
    assert project.read(str(stored / "project.qgs"))
    then, now = json.loads(project.readEntry("DamHazard", "settings")[0]), dock.setup.state()
    assert then["values"].items() <= now["values"].items() and then["active"] == now["active"]
    assert all(then["sections"][name].items() <= now["sections"][name].items() for name in then["active"])
    assert dock.run_button.isEnabled()


def test_version_1_settings_of_a_screening_open_as_one(dock, tmp_path):
    """Their typed sizes took the terrain's unit unseen, so the panel asks for it."""
    terrain, dam = add(
        QgsRasterLayer(str(SAMPLE / "terrain.tif"), "terrain"), open_layer(SAMPLE / "dam.geojson")
    )
    own = {"dam": dam.id(), "terrain": terrain.id(), "units": "from_raster", "dam_height": 22.0}
    stored = {"version": 1, "values": {}, "sections": {"screendam": own}, "active": ["screendam"]}
    QgsProject.instance().writeEntry("DamHazard", "settings", json.dumps(stored))
    dock.session.restore()
    assert dock.setup.screening.isChecked() and dock.setup.sources["dambreak"].isChecked()
    assert dock.setup.study().sections["screendam"]["terrain"] == RasterSource(terrain.source(), "terrain")
    assert "Needed" in note(dock, "size_units", "screendam")


def test_settings_of_a_later_version_are_refused_and_kept(dock, tmp_path):
    project = QgsProject.instance()
    project.writeEntry("DamHazard", "settings", '{"version": 2}')
    project.write(str(tmp_path / "later.qgz"))
    project.read(str(tmp_path / "later.qgz"))
    project.write()
    assert "later DamHazard" in message(dock)
    assert project.readEntry("DamHazard", "settings")[0] == '{"version": 2}'


def test_a_study_saved_by_the_dock_runs_from_the_command_to_the_same_numbers(dock, village, tmp_path):
    """The blocks are a memory layer, so they must be stored beside the study."""
    type_in(dock, "warning_minutes", "30")
    case = press_run(dock)
    dock.save_study(tmp_path / "saved.yaml")
    command = [Path(sys.executable).with_name("damhazard"), "run", tmp_path / "saved.yaml", "--json"]
    found = json.loads(
        subprocess.run([*command, "--out", tmp_path / "again"], check=True, capture_output=True).stdout
    )
    assert (found["par"], found["life_loss"], found["hazard_class"]) == (
        pytest.approx(100),
        pytest.approx(4),
        "High",
    )
    again = run_study(read_study(dock.session.geopackage), Run()).assessment.governing
    assert found["life_loss"] == case.loss() == again.loss()


def test_a_name_stays_text(dock, village):
    name = "=1+1 <b>Mill & Co</b> O'Neil [% 1+1 %] $x$ {} ../.."
    (places,) = add(make_layer([at(shapely.Point(5, 5))], name=name, kind="Point", Name=[name]))
    choose(dock, "facilities", places)
    type_in(dock, "dam_name", name)
    press_run(dock)
    assert name in shown(dock)
    pdf, _, report, workbook = press_export(dock)
    assert pdf.parent.parent.name == "damhazard-results"
    page = report.read_text(encoding="utf-8")
    assert "<b>Mill" not in page and html_text(page).count(name) >= 3
    printed = subprocess.run(["pdftotext", pdf, "-"], check=True, capture_output=True, text=True).stdout
    assert name in " ".join(printed.split())
    cells = [cell for sheet in openpyxl.load_workbook(workbook) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == name} == {"s"}
    (sheet,) = QgsProject.instance().layoutManager().layouts()
    assert f"Inundation map: {name}" in captions(sheet)


def html_text(page):
    parser, texts = HTMLParser(), []
    parser.handle_data = texts.append
    parser.feed(page)
    return " ".join(texts)


def test_its_strings_are_translatable(qgis_iface, qgis_new_project):
    class Shouting(QTranslator):
        def translate(self, context, text, *_):
            return text.upper() if context == "DamHazard" else None

    translator = Shouting()
    QgsApplication.installTranslator(translator)
    try:
        dock = Dock(qgis_iface)
    finally:
        QgsApplication.removeTranslator(translator)
    labels = [label.text() for label in dock.findChildren(QLabel) if label.buddy()]
    texts = [
        *labels,
        dock.run_button.text(),
        dock.sample_button.text(),
        editor(dock, "method").widget.currentText(),
    ]
    dock.shut()
    assert len(texts) > 100 and [text for text in texts if text != text.upper()] == []
