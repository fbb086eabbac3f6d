"""The maps put the water where it is, and colour nothing that is dry."""

import io

import numpy as np
import pytest
import shapely
from osgeo import gdal
from PIL import Image
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

from damhazard.algorithms.output.map import draw_map
from damhazard.algorithms.output.map_frame import LEFT, MAP_WIDTH, TOP
from damhazard.algorithms.output.map_sheets import sheets_over
from damhazard.algorithms.output.map_view import View
from damhazard.algorithms.report.inundation import Atlas
from damhazard.algorithms.report.result_map import wet_layers
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import study_from
from damhazard.algorithms.study.pipeline import Targets, export, map_grids, result_layers, run_study
from damhazard.processing_provider.bridge.basemap import project_base_map
from damhazard.processing_provider.bridge.loading import apply_qml
from damhazard.processing_provider.bridge.reading import qgis_reading
from support import NORTH, UTM, WEST, at, make_layer, save_layer, write_grid

ROAD = shapely.MultiLineString([[(-50, 55), (130, 55), (300, 55)], [(400, 75), (0, 75)]])


def assessed(folder, depth, arrival=None, cell=10.0, **keys):
    write_grid(folder / "depth.tif", depth, cell=cell)
    if arrival is not None:
        keys["arrival"] = write_grid(folder / "arrival.tif", arrival, cell=cell, units="")
    save_layer(make_layer([at(shapely.box(-100, -100, 20_000, 500))], pop=[12_060]), folder / "blocks.gpkg")
    save_layer(make_layer([at(ROAD)], road=["Mill Lane"], aadt=[100]), folder / "roads.gpkg")
    keys |= {"depth": "depth.tif", "blocks": "blocks.gpkg", "roads": "roads.gpkg"}
    return run_study(study_from(keys, qgis_reading(folder, QgsCoordinateTransformContext()), "s"), Run())


def atlas_of(results, **options):
    case = results.assessment.governing
    return Atlas(case, wet_layers(case), "Test", results.units, **options)


def brook():
    """Water from 100 to 200 m east: 0.1 m deep, but 4 m from 150 to 170."""
    depth = np.zeros((20, 40))
    depth[:, 10:20], depth[:, 15:17] = 0.1, 4
    return depth


def colour_at(picture, view, east, south):
    x, y = view.to_pixels(np.array([[WEST + east, NORTH - south]]))[0]
    return np.array(Image.open(io.BytesIO(picture.png)).getpixel((int(LEFT + x), int(TOP + y))))


def test_only_the_wet_parts_of_roads_and_blocks_are_coloured(tmp_path):
    layers = result_layers(assessed(tmp_path, brook()))
    roads, (block,) = layers["wet_roads"], layers["wet_blocks"].shapes
    unstable = shapely.union_all(roads.shapes[roads.columns["unstable"] == 1])
    assert shapely.hausdorff_distance(unstable, at(ROAD & shapely.box(150, 0, 170, 200))) < 1e-6
    assert shapely.length(roads.shapes).sum() == pytest.approx(200)
    assert block.symmetric_difference(at(shapely.box(100, 0, 200, 200))).area < 1e-6
    assert [item.opacity for item in layers["par_blocks"].style.classes] == [0]
    assert len(layers["par_roads"].style.classes) == 1
    assert not layers["severity_zones"].is_shown and not layers["flood_findings"].is_shown


def test_depth_and_arrival_are_drawn_where_they_are(tmp_path):
    arrival = np.tile(np.linspace(4, 70, 20)[:, None], 40)
    atlas = atlas_of(assessed(tmp_path, brook(), arrival))
    depth, times, severity, people = atlas.overviews(Run())
    view = View.around(UTM, at(shapely.box(100, 0, 200, 200)).bounds, MAP_WIDTH, 480, 1000)
    dry, shallow, deep = (colour_at(depth, view, east, 130) for east in (60, 120, 160))
    assert dry.min() > 235 and shallow[2] - shallow[0] > 20 and deep[0] < 70 < deep[2]
    assert colour_at(times, view, 120, 5).sum() + 200 < colour_at(times, view, 120, 195).sum()
    assert colour_at(severity, view, 160, 130).sum() + 100 < colour_at(severity, view, 120, 130).sum()
    assert colour_at(people, view, 60, 130).min() > 235 > colour_at(people, view, 120, 130).max()
    assert atlas.sheets == []


def test_the_lines_of_arrival_lie_where_the_water_comes_at_their_times(tmp_path):
    minutes = np.tile(np.arange(5.0, 200, 10)[:, None] / 3, 40)  # a minute to 3 m southwards
    lines = result_layers(assessed(tmp_path, brook(), minutes))["arrival_lines"]
    assert len(lines) > 2
    for line, minute in zip(lines.shapes, lines.columns["arrive_min"], strict=True):
        assert NORTH - shapely.get_coordinates(line)[:, 1] == pytest.approx(3 * minute, abs=0.5)
    assert "arrival_lines" not in result_layers(assessed(tmp_path, brook()))


def test_a_vast_flood_is_thinned_in_place(tmp_path, monkeypatch):
    monkeypatch.setattr("damhazard.algorithms.flood.sketch._MOST_CELLS", 300)
    monkeypatch.setattr("damhazard.algorithms.inputs.grid.WINDOW_SIDE", 21)
    rng = np.random.default_rng(1)
    depth = np.where(rng.random((70, 60)) < 0.7, rng.uniform(0.1, 3, (70, 60)), 0)
    sketch = assessed(tmp_path, depth).assessment.governing.situation.overlay.failure.zones.sketch
    dense = np.zeros((18, 15))
    dense[sketch.row, sketch.col] = sketch.depth_m
    assert sketch.step == 4 and dense == pytest.approx(depth[::4, ::4])
    assert sketch.grid.to_map(1.5, 0.5) == (WEST + 45, NORTH - 5)


@pytest.mark.parametrize("seed", range(8))
def test_the_sheets_hold_the_whole_valley(seed):
    rng = np.random.default_rng(seed)
    turns = rng.uniform(0, 6.3) + np.cumsum(rng.normal(0, 0.03, 2000))
    steps = rng.uniform(8, 100) * np.column_stack([np.cos(turns), np.sin(turns)])
    points = np.cumsum(steps, axis=0) + np.array([WEST, NORTH])
    whole = View.around(UTM, shapely.multipoints(points).bounds, MAP_WIDTH, 480, 1000)
    sheets = sheets_over(points, whole)
    assert 1 < len(sheets) <= 12 and sheets[0].metres < whole.metres
    assert np.any([sheet.meets(np.tile(points, 2)) for sheet in sheets], axis=0).all()


def test_a_long_valley_gets_an_index_and_sheets_from_upstream_down(tmp_path):
    arrival = np.tile(np.linspace(200, 1, 300), (3, 1))
    atlas = atlas_of(assessed(tmp_path, np.ones((3, 300)), arrival, cell=50.0, dam_name="Long"))
    eastings = [sheet.plane.origin[0] for sheet in atlas.sheets]
    assert len(eastings) > 2 and eastings == sorted(eastings, reverse=True)
    assert "index of sheets" in atlas.overviews(Run())[0].title
    assert atlas.sheet(2).title.startswith(f"Greatest depth, sheet 2 of {len(eastings)}")


def test_every_sheet_of_a_coast_has_a_flooded_home_on_it(tmp_path):
    write_grid(tmp_path / "sea.tif", np.full((120, 160), 2.0), cell=100.0)
    shore = np.column_stack([np.linspace(9000, 15_000, 60), np.linspace(9000, 3000, 60)])
    save_layer(make_layer(at(shapely.points(shore))), tmp_path / "homes.gpkg")
    keys = {"depth": "sea.tif", "structures": "homes.gpkg"}
    results = run_study(study_from(keys, qgis_reading(tmp_path, QgsCoordinateTransformContext()), "s"), Run())
    homes = shapely.bounds(at(shapely.points(shore)))
    shown = np.array([sheet.meets(homes) for sheet in atlas_of(results).sheets])
    assert len(shown) > 1 and shown.any(axis=0).all() and shown.any(axis=1).all()


def test_the_projects_picture_lies_under_the_map_but_its_grids_do_not(tmp_path, qgis_new_project):
    results, project = assessed(tmp_path, brook()), QgsProject.instance()
    project.addMapLayer(QgsRasterLayer(str(tmp_path / "depth.tif"), "depth"))
    assert project_base_map(project) is None
    colours = np.zeros((3, 20, 40), dtype=np.uint8)
    colours[0, :10], colours[1, 10:] = 255, 255
    photo = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "photo.tif"), 40, 20, 3)
    photo.SetGeoTransform((WEST, 10, 0, NORTH, 0, -10))
    photo.SetProjection(gdal.Open(str(tmp_path / "depth.tif")).GetProjection())
    photo.WriteArray(colours)
    del photo
    project.addMapLayer(QgsRasterLayer(str(tmp_path / "photo.tif"), "Aerial"))
    picture = atlas_of(results, base_map=project_base_map(project)).overviews(Run())[0]
    view = View.around(UTM, at(shapely.box(100, 0, 200, 200)).bounds, MAP_WIDTH, 480, 1000)
    assert [colour_at(picture, view, 60, south).argmax() for south in (90, 110)] == [0, 1]


def test_a_grid_in_hours_is_styled_in_minutes_and_dry_land_is_clear(tmp_path):
    results = assessed(tmp_path, brook(), np.full((20, 40), 0.4), arrival_units="hours")
    shaders = {}
    for grid in map_grids(results):
        shaders[grid.name] = layer = QgsRasterLayer(grid.path, grid.title)
        apply_qml(layer, grid.qml)
    items = shaders["arrival"].renderer().shader().rasterShaderFunction().colorRampItemList()
    assert next(item.label for item in items if item.value >= 0.4) == "15 to 30 minutes"
    assert [shaders["depth"].renderer().shader().shade(value)[4] for value in (0, 0.1)] == [0, 255]


def test_in_qgis_a_towns_markers_shrink_and_only_flooded_facilities_are_named(tmp_path):
    places = at(shapely.points([(150, 100), (350, 100)]))
    save_layer(make_layer(places, name="sites", Name=["Wet", "Dry"]), tmp_path / "sites.gpkg")
    results = assessed(tmp_path, brook(), structures="sites.gpkg", facilities="sites.gpkg")
    export(results, Targets(tmp_path / "result.gpkg"), Run())

    def drawn(table, metres):
        settings, layer = QgsMapSettings(), QgsVectorLayer(f"{tmp_path / 'result.gpkg'}|layername={table}")
        settings.setLayers([layer])
        settings.setDestinationCrs(layer.crs())
        settings.setOutputSize(QSize(400, 400))
        settings.setExtent(QgsRectangle(*at(shapely.Point(250, 100).buffer(metres)).bounds))
        context = QgsExpressionContext()
        context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
        settings.setExpressionContext(context)
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        image, labels = job.renderedImage(), job.takeLabelingResults()
        inked = sum(image.pixel(x, y) != image.pixel(0, 0) for x in range(400) for y in range(190, 210))
        return inked, [label.labelText for label in labels.labelsWithinRect(settings.extent())]

    assert drawn("par_structures", 200)[0] > 2 * drawn("par_structures", 2000)[0] > 0
    assert drawn("flooded_facilities", 200)[1] == ["Wet"]


def test_any_layers_can_be_drawn(tmp_path):
    layers = result_layers(assessed(tmp_path, brook()))
    picture = draw_map("A map", list(layers.values()), at(shapely.box(0, 0, 400, 200)).bounds, UTM)
    assert Image.open(io.BytesIO(picture.png)).width == 1080
