"""People give one answer in whatever form their layer was saved, or the run says what is wrong with it."""

import os
import zipfile
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from inputs.town import (
    ALGORITHM_OF,
    COUNT_FIELDS,
    LAYERS,
    WITH_LAYERS,
    assert_same,
    assert_stopped,
    assert_warned,
    outcomes,
    parameters,
    save_layer,
    town_layer,
)
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QDate, QVariant
from shapely import LineString, Point, box

from support import NORTH, UTM, WEST, at, column, make_layer, open_layer, run, shared, write_grid

POINT_LAYERS = ("STRUCTURES", "FACILITIES")


def shapefile(name, folder):
    return save_layer(town_layer(name), folder / f"{name.lower()}.shp", "ESRI Shapefile")


def zipped(name, folder):
    shapefile(name, folder)
    with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
        for part in folder.glob(f"{name.lower()}.*"):
            archive.write(part, part.name)
    return folder / f"{name}.zip"


def geopackage(name, folder):
    return save_layer(town_layer(name), folder / f"{name.lower()}.gpkg")


def one_geopackage(name, folder):
    return save_layer(town_layer(name), folder / "Étude #1 (50%).gpkg", name=name) + f"|layername={name}"


def converted(suffix, driver, **options):
    def save(name, folder):
        path = str(folder / f"{name.lower()}{suffix}")
        source = save_layer(town_layer(name), folder / f"{name}.source.gpkg")
        assert gdal.VectorTranslate(path, source, format=driver, **options)
        return path

    return save


def csv_with_wkt(name, folder):
    path = save_layer(town_layer(name), folder / f"{name}.csv", "CSV", "GEOMETRY=AS_WKT")
    return core.QgsVectorLayer(f"{Path(path).as_uri()}?wktField=WKT&crs={UTM}", name, "delimitedtext")


def doubled(name, folder):
    """A file with each feature twice: as it is, with `kept` 1, and again with `kept` 0."""
    shapes, fields = LAYERS[name]
    fields = {key: values * 2 for key, values in fields.items()}
    layer = town_layer(name, [*map(at, shapes)] * 2, kept=[1] * len(shapes) + [0] * len(shapes), **fields)
    return core.QgsVectorLayer(save_layer(layer, folder / f"{name}.gpkg"), name)


def selected(name, folder):
    layer = core.QgsProject.instance().addMapLayer(doubled(name, folder))
    layer.selectByExpression("kept = 1")
    return core.QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)


def filtered(name, folder):
    layer = doubled(name, folder)
    layer.setSubsetString("kept = 1")
    return layer


def edited(name, folder):
    """Features are deleted, changed and added, and none of it is saved."""
    layer = doubled(name, folder)
    first, *rest = layer.getFeatures()
    layer.startEditing()
    layer.deleteFeatures([first.id(), *(feature.id() for feature in rest if not feature["kept"])])
    first["fid"] = None
    layer.addFeature(first)
    layer.changeAttributeValue(rest[0].id(), layer.fields().indexOf("kept"), 5)
    return layer


def bare(name, folder):
    """A file with the shapes and a key, and no other field."""
    shapes = [*map(at, LAYERS[name][0])]
    return core.QgsVectorLayer(
        save_layer(make_layer(shapes, key=range(len(shapes))), folder / f"{name}.gpkg"), name
    )


def joined(name, folder):
    layer, join = bare(name, folder), core.QgsVectorLayerJoinInfo()
    join.setJoinLayer(
        core.QgsProject.instance().addMapLayer(town_layer(name, key=range(layer.featureCount())))
    )
    join.setJoinFieldName("key")
    join.setTargetFieldName("key")
    join.setPrefix("")
    layer.addJoin(join)
    return layer


def virtual(name, folder):
    layer = bare(name, folder)
    for field, values in LAYERS[name][1].items():
        kind = QVariant.String if isinstance(values[0], str) else QVariant.Double
        layer.addExpressionField(f"array({str(values)[1:-1]})[key]", core.QgsField(field, kind))
    return layer


def crs_set_by_hand(name, folder):
    path = Path(shapefile(name, folder))
    path.with_suffix(".prj").unlink()
    layer = core.QgsVectorLayer(str(path), name)
    layer.setCrs(core.QgsCoordinateReferenceSystem(UTM))
    return layer


def reshaped(change):
    def make(name, folder):
        geometries = [change(core.QgsGeometry.fromWkt(at(shape).wkt)) for shape in LAYERS[name][0]]
        return save_layer(town_layer(name, [each.asWkt() for each in geometries]), folder / f"{name}.gpkg")

    return make


def with_z_and_m(geometry):
    geometry.get().addZValue(120)
    geometry.get().addMValue(7)
    return geometry


def as_multipart(geometry):
    geometry.convertToMultiType()
    return geometry


def with_dates_and_flags(name, folder):
    layer = town_layer(name)
    layer.dataProvider().addAttributes(
        [core.QgsField("built", QVariant.Date), core.QgsField("ok", QVariant.Bool)]
    )
    layer.updateFields()
    last = layer.fields().count() - 1
    layer.dataProvider().changeAttributeValues({1: {last - 1: QDate(1927, 11, 4), last: True}})
    return save_layer(layer, folder / f"{name}.gpkg")


FORMS = {
    "shapefile": shapefile,
    "zipped shapefile": zipped,
    "GeoPackage": geopackage,
    "one GeoPackage": one_geopackage,
    "dates and flags": with_dates_and_flags,
    "GeoJSON": converted(".geojson", "GeoJSON", dstSRS="EPSG:4326"),
    "State Plane feet": converted(".shp", "ESRI Shapefile", dstSRS="EPSG:2249"),
    "Web Mercator": converted(".gpkg", "GPKG", dstSRS="EPSG:3857"),
    "File Geodatabase": converted(".gdb", "OpenFileGDB"),
    "KML": converted(".kml", "KML"),
    "CSV with WKT": csv_with_wkt,
    "selection": selected,
    "filter": filtered,
    "unsaved edits": edited,
    "joined table": joined,
    "virtual fields": virtual,
    "CRS set by hand": crs_set_by_hand,
    "Z and M": reshaped(with_z_and_m),
    "curve types": reshaped(lambda geometry: core.QgsGeometry(geometry.constGet().toCurveType())),
    "multiparts": reshaped(as_multipart),
    "other direction": lambda name, folder: town_layer(
        name, [at(shape).reverse() for shape in LAYERS[name][0]]
    ),
}


@pytest.fixture(autouse=True)
def empty_project():
    yield
    core.QgsProject.instance().removeAllMapLayers()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(tmp_path, clean, grids, form):
    assert_same(clean, grids | {name: FORMS[form](name, tmp_path) for name in LAYERS}, WITH_LAYERS, rel=1e-5)


def test_a_geopackage_keeps_its_fields_and_their_types(tmp_path, grids):
    for form in (geopackage, with_dates_and_flags):
        source = open_layer(form("BLOCKS", tmp_path))
        given = grids | {"BLOCKS": source, "OUTPUT": tmp_path / "result.gpkg"}
        result = run("blockpar", **parameters("blockpar", given))["OUTPUT"]
        for field in source.fields().names():
            assert column(result, field) == column(source, field)


def points_csv(name, folder, header, crs):
    shapes, fields = LAYERS[name]
    to_crs = core.QgsCoordinateTransform(
        *map(core.QgsCoordinateReferenceSystem, (UTM, crs)), core.QgsProject.instance()
    )
    ((field, values),) = fields.items()
    points = [to_crs.transform(at(shape).x, at(shape).y) for shape in shapes]
    rows = [f"{point.x()},{point.y()},{value}" for point, value in zip(points, values, strict=True)]
    (folder / f"{name}.csv").write_text("\n".join([f"{header},{field}", *rows]))
    return folder / f"{name}.csv"


def test_a_csv_with_coordinates_as_qgis_loads_it(tmp_path, clean, grids):
    uris = {name: points_csv(name, tmp_path, "x,y", UTM).as_uri() for name in POINT_LAYERS}
    layers = {
        name: core.QgsVectorLayer(f"{uri}?xField=x&yField=y&crs={UTM}", name, "delimitedtext")
        for name, uri in uris.items()
    }
    assert_same(clean, grids | layers, ["structurepar", "facilities", "assess"])


@pytest.mark.parametrize("header", ["Longitude,Latitude", "lon,lat", "X,Y"])
def test_a_csv_of_longitudes_and_latitudes_by_its_path(tmp_path, clean, grids, header):
    layers = {name: points_csv(name, tmp_path, header, "EPSG:4326") for name in POINT_LAYERS}
    assert_same(
        clean, grids | layers, ["structurepar", "facilities", "assess"], warning="were taken as WGS 84"
    )


@pytest.mark.parametrize(
    ("header", "cause"),
    [("x,y", "the table has no CRS"), ("a,b", '"STRUCTURES" has no shapes, only a table')],
)
def test_a_csv_that_cannot_be_placed_is_named(tmp_path, grids, header, cause):
    table = points_csv("STRUCTURES", tmp_path, header, UTM)
    assert_stopped(grids | {"STRUCTURES": table}, cause, algorithms=["structurepar", "assess"])


@pytest.mark.parametrize("name", LAYERS)
def test_a_layer_with_no_crs_is_named(tmp_path, grids, name):
    path = Path(shapefile(name, tmp_path))
    path.with_suffix(".prj").unlink()
    assert_stopped(
        grids | {name: path}, f'"{path.stem}" has no CRS', algorithms=[ALGORITHM_OF[name], "assess"]
    )


@pytest.mark.parametrize("name", LAYERS)
@pytest.mark.parametrize("part", [".shp", ".dbf"])
def test_a_truncated_shapefile_is_named(tmp_path, grids, name, part):
    path = Path(shapefile(name, tmp_path))
    os.truncate(path.with_suffix(part), path.with_suffix(part).stat().st_size - 12)
    assert_stopped(grids | {name: path}, path.stem, "cut short", algorithms=[ALGORITHM_OF[name], "assess"])


def test_arcs_holes_and_parts_have_their_true_areas(grids):
    x, y = WEST + 240, NORTH - 100  # on the water's east edge
    circle = f"CurvePolygon (CircularString ({x} {y - 50}, {x - 50} {y}, {x} {y + 50}, {x + 50} {y}, {x} {y - 50}))"
    segment = 50**2 * np.arccos(0.5) - 25 * np.sqrt(50**2 - 25**2)
    shifted = core.QgsGeometry.fromWkt(circle)
    shifted.translate(25, 0)
    shapes = {
        circle: 0.5,
        shifted.asWkt(): segment / (np.pi * 50**2),
        at(box(200, 40, 300, 140).difference(box(210, 50, 230, 100))).wkt: 3000 / 9000,
        at(shapely.MultiPolygon([box(50, 50, 60, 60), box(300, 50, 330, 60)])).wkt: 0.25,
    }
    for shape, share in shapes.items():
        for algorithm, name in (("blockpar", "BLOCKS"), ("recreationpar", "RECREATION")):
            result = run(algorithm, **parameters(algorithm, grids | {name: town_layer(name, [shape])}))
            assert column(result["OUTPUT"], "wet_share") == pytest.approx([share], rel=1e-5)
    arc = town_layer("ROADS", [f"CircularString ({x} {y - 50}, {x - 50} {y}, {x} {y + 50})"])
    assert outcomes(grids | {"ROADS": arc}, ["roadpar"])[0]["roadpar wet_m"] == pytest.approx(
        50 * np.pi, rel=1e-3
    )


@pytest.mark.parametrize("name", ["BLOCKS", "STRUCTURES", "RECREATION", "FACILITIES"])
def test_a_self_crossing_ring_is_repaired_with_both_its_halves(grids, name):
    bow_tie = at(shapely.Polygon([(200, 40), (280, 80), (280, 40), (200, 80)]))
    given = grids | {name: town_layer(name, [bow_tie])}
    found = assert_warned(given, "repaired 1 self-crossing", [ALGORITHM_OF[name], "assess"])
    figure, expected = {
        "BLOCKS": ("blockpar par", 500),
        "STRUCTURES": ("structurepar par", 1200),
        "RECREATION": ("recreationpar par", 750),
        "FACILITIES": ("facilities flooded", 1),
    }[name]
    assert found[figure] == pytest.approx(expected)


@pytest.mark.parametrize("empty", [False, True])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("BLOCKS", "1 feature with no shape, holding 7 people"),
        ("STRUCTURES", "1 feature with no shape, holding 11 people"),
        ("RECREATION", "1 feature with no shape, holding 12 people"),
        ("ROADS", "1 road with no shape"),
        ("FACILITIES", "1 feature with no shape"),
    ],
)
def test_null_and_empty_shapes_are_skipped_and_counted(tmp_path, clean, grids, name, words, empty):
    *shapes, last = map(at, LAYERS[name][0])
    layer = town_layer(name, [*shapes, f"{last.geom_type} EMPTY" if empty else None])
    for source in (layer, save_layer(layer, tmp_path / "layer.gpkg")):
        assert_same(clean, grids | {name: source}, [ALGORITHM_OF[name], "assess"], warning=words)


def test_block_groups_among_blocks_warn_with_the_people_counted_twice(grids):
    shapes = [*map(at, LAYERS["BLOCKS"][0]), at(box(0, 0, 200, 100))]
    blocks = town_layer("BLOCKS", shapes, people=[1000, 200, 7, 2000])
    assert_warned(grids | {"BLOCKS": blocks}, "about 800 people are counted twice", ["blockpar", "assess"])


def test_overlapping_inundation_polygons_count_once():
    whole = outcomes({"INUNDATION": make_layer([at(box(40, 20, 240, 180))]), "SEVERITY": 2})
    pieces = [at(box(40, 20, 200, 180)), at(box(100, 20, 240, 180)), at(box(50, 50, 90, 90)), None]
    assert_same(whole, {"INUNDATION": make_layer(pieces), "SEVERITY": 2}, warning="1 feature with no shape")
    assert (whole[0]["blockpar par"], whole[0]["structurepar par"]) == pytest.approx((840, 1208))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
@pytest.mark.parametrize("name", LAYERS)
def test_repeated_ids_and_our_own_field_names_lose_nothing(tmp_path, grids, name, suffix):
    algorithm, count = ALGORITHM_OF[name], len(LAYERS[name][0])
    field = "flooded" if name == "FACILITIES" else "par"
    expected = column(run(algorithm, **parameters(algorithm, grids))["OUTPUT"], field)
    layer = town_layer(
        name, fid=[1] * count, id=[4] * count, geom=["x"] * count, **{field.upper(): [99] * count}
    )
    for output in ("first", "second"):
        given = grids | {name: layer, "OUTPUT": tmp_path / f"{output}{suffix}"}
        layer = run(algorithm, **parameters(algorithm, given))["OUTPUT"]
        assert column(layer, field) == pytest.approx(expected)
    names = [open_layer(tmp_path / f"{output}{suffix}").fields().names() for output in ("first", "second")]
    assert sorted(names[0]) == sorted(names[1])


def test_assess_loses_no_feature_with_a_repeated_fid(clean, grids):
    layers = {
        name: town_layer(name, fid=[1] * len(shapes), par=[9] * len(shapes))
        for name, (shapes, _) in LAYERS.items()
    }
    assert_same(clean, grids | layers, ["assess"])


def with_counts(write, names=COUNT_FIELDS):
    """The town's layers, with each count as `write` gives it from its value and its row."""
    return {
        name: town_layer(
            name, **{field: [write(value, row) for row, value in enumerate(LAYERS[name][1][field])]}
        )
        for name, field in COUNT_FIELDS.items()
        if name in names
    }


SPELLINGS = {
    "1,234": lambda value, row: f"{value:,}",
    "1 234": lambda value, row: f"{value:,}".replace(",", " "),
    "no-break space": lambda value, row: f"{value:,}".replace(",", "\u202f"),
    "padded": lambda value, row: f" {value} ",
    "12.0": lambda value, row: f"{value}.0",
    "1,234.0": lambda value, row: f"{value:,}.0",
    "1.234,0": lambda value, row: f"{value:,}".replace(",", ".") + ",0",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_counts_as_text_are_numbers(clean, grids, spelling):
    assert_same(clean, grids | with_counts(SPELLINGS[spelling]), WITH_LAYERS)


@pytest.mark.parametrize("name", COUNT_FIELDS)
@pytest.mark.parametrize(
    ("first", "others", "words"),
    [
        ("1,234", "2,500", '"1,234" could be 1234 or 1.234'),
        ("1.234", "12", '"1.234" could be 1234 or 1.234'),
        (-5, 3, "-5 is negative"),
        ("-9999", "3", "-9999 is negative"),
        ("about ten", "3", '"about ten" is not a number'),
    ],
)
def test_a_bad_count_is_named_by_field_row_and_value(grids, name, first, others, words):
    given = grids | with_counts(lambda value, row: others if row else first, [name])
    where = f'"{name.lower()}", row 1, field "{COUNT_FIELDS[name]}"'
    assert_stopped(given, f"{where}: {words}", algorithms=[ALGORITHM_OF[name], "assess"])


@pytest.mark.parametrize("blank", [None, "", " ", "N/A", "-", "(X)", "*****", -666666666, "-999999999"])
def test_a_blank_count_is_missing_and_counted_in_the_flood(grids, blank):
    kind = str if isinstance(blank, str) else int
    given = grids | with_counts(lambda value, row: kind(value) if row else blank)
    found, warnings = outcomes(given, WITH_LAYERS)
    assert [found[f"{name} par"] for name in ("blockpar", "structurepar")] == pytest.approx([40, 8])
    for name, words in {
        "BLOCKS": '"blocks" has 1 flooded feature with no value in "people"',
        "STRUCTURES": '"structures" has 1 flooded feature with no value in "people"',
        "ROADS": '"roads" has 1 flooded road with no traffic count',
        "RECREATION": '"recreation" has 1 flooded place with no value in sites, visits or users',
    }.items():
        assert words in warnings[ALGORITHM_OF[name]]
        assert words in warnings["assess"]


@pytest.mark.parametrize("case", [str.lower, str.upper, str.title])
@pytest.mark.parametrize("algorithm", ["structurepar", "assess"])
def test_the_inventorys_fields_in_any_case(grids, algorithm, case):
    fields = {"pop2amu65": 1, "pop2amo65": 2, "pop2pmu65": 4, "pop2pmo65": 8, "occtype": "RES1-1SNB"}
    homes = make_layer([at(Point(85, 55))], **{case(name): [value] for name, value in fields.items()})
    by_time = [run(algorithm, **grids, STRUCTURES=homes, TIME_OF_DAY=time)["PAR"] for time in (1, 2)]
    assert by_time == [12, 3]


@pytest.mark.parametrize("speed", ["30 mph", "30mph", "48.28032 km/h", "30 MPH; 25 mph"])
def test_a_speed_with_its_unit(clean, grids, speed):
    assert_same(clean, grids | {"ROADS": town_layer("ROADS", limit=[speed] * 2)}, ["roadpar", "assess"])


@pytest.mark.parametrize("speed", [0, None, "", "0 mph"])
def test_a_road_with_no_speed_or_traffic_takes_its_class_default(grids, speed):
    roads = town_layer("ROADS", limit=[speed, speed], traffic=[None, 5], highway=["residential"] * 2)
    for what in ("speed", "traffic count"):
        words = f"1 flooded road with no {what}. The urban default"
        assert assert_warned(grids | {"ROADS": roads}, words, ["roadpar", "assess"])["assess par_roads"] > 0


def test_a_high_bridge_is_left_out_only_where_its_field_says_so(clean, grids):
    given = grids | {"ROADS": town_layer("ROADS", bridge=["yes", "no"], fullname=["Mill St", "High St"])}
    assert_same(
        clean, given, ["roadpar", "assess"], warning="1 bridge over the flood (Mill St). They were counted"
    )
    found = assert_warned(
        given | {"BRIDGE_FIELD": "bridge"}, "(Mill St). They were left out", ["roadpar", "assess"]
    )
    assert found["roadpar par"] == found["assess par_roads"] == 0


def test_one_point_in_another_crs_has_an_extent(grids):
    home = make_layer([Point(-68.999, 41.8213)], crs="EPSG:4326", people=[4])
    assert run("structurepar", **grids, STRUCTURES=home, OCCUPANT_FIELDS=["people"])["PAR"] == 4


def test_an_excerpt_with_no_features_gives_zeros(grids):
    """The neighbourhood of one flood in a state's layer may hold nobody."""
    from damhazard.algorithms.assessment.assess_inputs import AssessInputs
    from damhazard.algorithms.inputs.features import LoadedLayer
    from damhazard.algorithms.run import Run
    from damhazard.algorithms.study.definition import Study
    from damhazard.algorithms.study.pipeline import run_study
    from damhazard.processing_provider.bridge.parameters import read_values

    values = read_values(AssessInputs, parameters("assess", grids), core.QgsProcessingContext())
    for name in map(str.lower, LAYERS):
        nobody = replace(values[name].read(Run()).take(np.arange(0)), is_excerpt=True)
        values[name] = LoadedLayer(nobody, name)
    assert run_study(Study(AssessInputs(**values)), Run()).assessment.governing.par == 0


def test_a_layer_of_the_wrong_shape_is_named(grids):
    lines = town_layer("BLOCKS", [at(LineString([(0, 50), (300, 50)]))])
    assert_stopped(
        grids | {"BLOCKS": lines}, "is a LineString. Choose a layer of polygons", algorithms=["blockpar"]
    )


@pytest.mark.parametrize("file", ["Providence_blocks.zip", "RI_precincts.zip"])
def test_real_census_areas_under_a_winding_river_equal_shapelys_intersections(tmp_path, file):
    path, crs = shared(f"data/rhode-island/{file}"), "EPSG:3438"
    rows, cols = np.mgrid[:200, :200]
    wet = np.abs(cols - 100 - 40 * np.sin(rows / 25)) < 14
    depth = write_grid(tmp_path / "d.tif", wet, crs=crs, transform=(335_000, 150, 0, 285_000, 0, -150))
    x, y = 335_000 + 150 * cols[wet], 285_000 - 150 * rows[wet]
    river = shapely.union_all(shapely.box(x, y - 150, x + 150, y))
    areas = geopandas.read_file(f"zip://{path}!{path.stem}.shp").to_crs(crs)
    shapes = shapely.make_valid(np.asarray(areas.geometry.array))
    expected = (
        areas["TOTPOP"] * shapely.area(shapely.intersection(shapes, river)) / shapely.area(shapes)
    ).sum()
    assert expected > 20_000
    for algorithm in ("blockpar", "assess"):
        result = run(algorithm, DEPTH=depth, BLOCKS=path)
        assert result["PAR"] == pytest.approx(expected, rel=1e-6)
        assert '"TOTPOP" was used' in result["WARNINGS"]
        assert "counted twice" not in result["WARNINGS"]
