"""Flood grids from made-up model results whose peaks and times follow from a formula."""

import tracemalloc

import numpy as np
import pytest
import shapely
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsMeshLayer

from damhazard.algorithms.consequences.lifeloss import Method
from damhazard.algorithms.flood.mesh import gridding
from damhazard.algorithms.flood.mesh.triangles import Triangles, burn
from damhazard.algorithms.flood.series import SeriesInputs, open_series
from damhazard.algorithms.inputs.grid import Window
from damhazard.algorithms.inputs.units import Units
from damhazard.algorithms.run import Run
from damhazard.processing_provider.bridge.meshes import MeshSource
from support import (
    FEET,
    METRES,
    NORTH,
    UTM,
    WEST,
    at,
    make_layer,
    read_grid,
    refusal,
    run,
    shared,
    write_grid,
)

GRIDS = ("depth", "velocity", "dv", "arrival", "duration", "rise_rate")
MINUTES = (0, 10, 20, 30, 40)
# The water is fastest while it is shallow, so the product of the peaks, 4 x 3, is twice the greatest DV.
DEPTHS, SPEEDS = (0, 1, 4, 2, 0), (0, 3, 1.5, 1, 0)
EXPECTED = {"depth": 4, "velocity": 3, "dv": 6, "arrival": 5, "duration": 32.5, "rise_rate": 18}
VERTEX_X, VERTEX_Y = (values.ravel() for values in np.meshgrid(np.arange(7) * 100.0, np.arange(4) * 100.0))
FACE_X = np.tile(np.arange(6) * 100.0 + 50, 3)


def mesh_layer(folder, groups, *, bed=0.0, on_faces=False, minutes=MINUTES, active=None, crs=UTM):
    """Six by three squares of 100 m. Each group is a value or an array for each step."""
    nodes = zip(VERTEX_X, VERTEX_Y, np.broadcast_to(bed, 28), strict=True)
    corners = [7 * row + col + 1 for row in range(3) for col in range(6)]
    lines = ["MESH2D", *(f"E4Q {k + 1} {n} {n + 7} {n + 8} {n + 1} 1" for k, n in enumerate(corners))]
    lines += [f"ND {k + 1} {WEST + x} {NORTH - y} {z}" for k, (x, y, z) in enumerate(nodes)]
    (folder / "model.2dm").write_text("\n".join(lines) + "\n")
    layer = QgsMeshLayer(str(folder / "model.2dm"), "model", "mdal")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for number, (name, steps) in enumerate(groups.items()):
        lines = [
            "DATASET",
            'OBJTYPE "mesh2d"',
            "BEGSCL",
            "ND 28",
            "NC 18",
            f'NAME "{name}"',
            "TIMEUNITS Minutes",
        ]
        for minute, values in zip(minutes, steps, strict=False):
            lines += [f"TS {int(active is not None)} {minute}", *map(str, active or ())]
            lines += map(str, np.broadcast_to(values, 18 if on_faces else 28))
        path = folder / f"group{'_els_' if on_faces else ''}{number}.dat"
        path.write_text("\n".join([*lines, "ENDDS"]) + "\n")
        assert layer.dataProvider().addDataset(str(path))
    return layer


def timed(folder, name, steps, minutes=MINUTES, shape=(4, 5), **options):
    (folder / name).mkdir()
    for minute, values in zip(minutes, steps, strict=True):
        write_grid(folder / name / f"{name}_{minute}min.tif", np.broadcast_to(values, shape), **options)
    return folder / name


def flood(folder, **parameters):
    outputs = {f"OUTPUT_{name.upper()}": folder / f"out_{name}.tif" for name in GRIDS}
    given = {"UNITS": METRES, "ARRIVAL_DEPTH": 0.5} | ({"CELL_SIZE": 10} if "MESH" in parameters else {})
    results = run("floodfrommesh", **given | outputs | parameters)
    return results | {name: read_grid(folder / f"out_{name}.tif") for name in GRIDS}


def assert_as_expected(results, **changes):
    for name, value in (EXPECTED | changes).items():
        np.testing.assert_allclose(results[name], value, rtol=1e-4, err_msg=name)


@pytest.mark.parametrize("on_faces", [False, True])
def test_a_mesh_gives_the_peaks_the_dv_of_one_instant_and_the_times(tmp_path, on_faces):
    results = flood(
        tmp_path, MESH=mesh_layer(tmp_path, {"Depth": DEPTHS, "Velocity": SPEEDS}, on_faces=on_faces)
    )
    assert results["depth"].shape == (30, 60)
    assert_as_expected(results)
    assert (results["GREATEST_DEPTH"], results["TIME_STEPS"]) == (pytest.approx(4), 5)
    assert not results["WARNINGS"]


def test_a_folder_and_a_stack_give_the_same(tmp_path):
    depths, speeds = timed(tmp_path, "depth", DEPTHS), timed(tmp_path, "velocity", SPEEDS, units="m/s")
    assert_as_expected(flood(tmp_path, DEPTH_SERIES=depths, VELOCITY_SERIES=speeds, UNITS=0))
    files = [str(depths / f"depth_{minute}min.tif") for minute in MINUTES]
    gdal.BuildVRT(str(tmp_path / "stack.vrt"), files, separate=True).FlushCache()
    results = flood(tmp_path, DEPTH_STACK=tmp_path / "stack.vrt", TIME_STEP=10, TIME_UNITS=1)
    assert_as_expected(results, velocity=np.nan, dv=np.nan)
    assert "has no velocity, so the velocity and DV grids are empty" in results["WARNINGS"]


def test_hec_ras_names_are_read_as_dates_past_midnight(tmp_path):
    (tmp_path / "ras").mkdir()
    dates = ["31DEC1999 23 40", "31DEC1999 23 50", "31DEC1999 24 00", "01JAN2000 00 10", "01JAN2000 00 20"]
    for date, depth, speed in zip(dates, DEPTHS, SPEEDS, strict=True):
        write_grid(tmp_path / "ras" / f"Depth ({date} 00).Terrain.tif", [[depth]])
        write_grid(tmp_path / "ras" / f"Velocity ({date} 00).Terrain.tif", [[speed]])
    assert_as_expected(flood(tmp_path, DEPTH_SERIES=tmp_path / "ras", VELOCITY_SERIES=tmp_path / "ras"))


def test_grids_that_grow_with_the_flood_are_all_covered(tmp_path):
    (tmp_path / "depth").mkdir()
    for step in range(3):
        write_grid(tmp_path / "depth" / f"depth_{step}min.tif", np.full((1, step + 1), step))
    results = flood(tmp_path, DEPTH_SERIES=tmp_path / "depth")
    np.testing.assert_allclose(results["arrival"], [[0.5, 0.5, 1.25]], rtol=1e-4)


def test_arrival_is_counted_from_the_failure_and_above_the_rivers_own_depth(tmp_path):
    mesh = mesh_layer(tmp_path, {"Depth": (9, 2, 2.2, 3.2, 3.2)})
    results = flood(tmp_path, MESH=mesh, FAILURE_AT=10)
    assert_as_expected(results, depth=3.2, velocity=np.nan, dv=np.nan, arrival=13, duration=17, rise_rate=6)


def test_the_default_arrival_depth_is_a_foot_in_either_unit(tmp_path):
    mesh = mesh_layer(tmp_path, {"Depth": DEPTHS, "Velocity": SPEEDS})
    assert flood(tmp_path, MESH=mesh, ARRIVAL_DEPTH=None)["arrival"] == pytest.approx(3.048, rel=1e-4)
    assert_as_expected(flood(tmp_path, MESH=mesh, ARRIVAL_DEPTH=None, UNITS=FEET), arrival=10, duration=25)


@pytest.mark.parametrize("minutes", [(0, 10), (0, 10, 20, 30)])
def test_a_model_that_ends_before_its_peak_cannot_give_the_lowest_class(tmp_path, minutes):
    mesh = mesh_layer(tmp_path, {"Depth": [0 * VERTEX_X + t / 10 for t in minutes]}, minutes=minutes)
    depth = run("floodfrommesh", MESH=mesh, UNITS=FEET)["OUTPUT_DEPTH"]
    nobody = make_layer([mesh.extent().buffered(100).asWktPolygon()], crs=mesh.crs().authid(), POP20=[0])
    assert run("assess", DEPTH=depth, BLOCKS=nobody)["HAZARD_CLASS"] == "Undetermined"


def test_a_wave_is_the_same_in_any_batches_and_on_any_tiles(tmp_path, monkeypatch):
    """The surface is a plane, so the mesh holds it exactly wherever a square is wholly wet."""
    minutes = range(0, 200, 10)
    mesh = mesh_layer(
        tmp_path, {"Depth": [np.maximum(t / 10 - VERTEX_X / 100, 0) for t in minutes]}, minutes=minutes
    )
    whole = flood(tmp_path, MESH=mesh, CELL_SIZE=1, ARRIVAL_DEPTH=2)
    x = np.broadcast_to(np.arange(600) + 0.5, (300, 600))
    assert_as_expected(
        whole,
        depth=19 - x / 100,
        velocity=np.nan,
        dv=np.nan,
        arrival=20 + x / 10,
        duration=170 - x / 10,
        rise_rate=6,
    )
    assert "The water is still rising on 100% of the flood" in whole["WARNINGS"]
    monkeypatch.setattr(gridding, "_TILES_AT_ONCE", 2)
    monkeypatch.setattr(gridding, "_MOST_STEPS_AT_ONCE", 3)
    assert_as_expected(
        flood(tmp_path, MESH=mesh, CELL_SIZE=1, ARRIVAL_DEPTH=2), **{n: whole[n] for n in GRIDS}
    )


def test_a_surface_and_momentum_give_depth_and_speed(tmp_path):
    bed = 200 + VERTEX_X / 50
    groups = {"stage": [bed + depth for depth in DEPTHS], "momentum": np.multiply(DEPTHS, SPEEDS)}
    assert_as_expected(flood(tmp_path, MESH=mesh_layer(tmp_path, groups, bed=bed)))


@pytest.mark.parametrize("level", [3, 900])
def test_elevations_called_depths_are_found_out(tmp_path, level):
    bed = level + VERTEX_X / 500
    results = flood(
        tmp_path, MESH=mesh_layer(tmp_path, {"Depth": [bed + depth for depth in DEPTHS]}, bed=bed)
    )
    assert results["depth"] == pytest.approx(4, rel=1e-4)
    assert '"Depth" of "model" holds elevations' in results["WARNINGS"]


def test_faces_that_the_model_calls_dry_stay_dry(tmp_path):
    depth = flood(tmp_path, MESH=mesh_layer(tmp_path, {"Depth": DEPTHS}, active=[0] + [1] * 17))["depth"]
    assert np.isnan(depth[:10, :10]).all()
    assert np.isnan(depth).sum() == 100


def test_a_film_is_warned_of_and_can_be_left_out(tmp_path):
    mesh = mesh_layer(tmp_path, {"Depth": [np.where(FACE_X < 300, 0.002, d) for d in DEPTHS]}, on_faces=True)
    assert "50% of the flood is a film under 0.01 m deep" in flood(tmp_path, MESH=mesh)["WARNINGS"]
    assert np.isnan(flood(tmp_path, MESH=mesh, MIN_DEPTH=0.01)["depth"]).mean() == 0.5


@pytest.mark.parametrize("on_faces", [False, True])
def test_with_a_terrain_depth_is_the_surface_less_that_terrain(tmp_path, on_faces):
    ground = 100 + np.random.default_rng(2).choice([0, 1.5, 4.5], (60, 120), p=[0.6, 0.2, 0.2])
    terrain = write_grid(tmp_path / "terrain.tif", ground / 0.3048, cell=5, units="ft")
    mesh = mesh_layer(tmp_path, {"Depth": DEPTHS, "Velocity": SPEEDS}, bed=100, on_faces=on_faces)
    results = flood(tmp_path, MESH=mesh, TERRAIN=terrain, CELL_SIZE=None)
    on_a_rise = {"depth": 2.5, "velocity": 1.5, "dv": 3.75, "arrival": 12, "duration": 18, "rise_rate": 15}
    choices = [ground == 100, ground == 101.5]
    assert_as_expected(results, **{n: np.select(choices, [EXPECTED[n], on_a_rise[n]], np.nan) for n in GRIDS})


def test_the_surface_does_not_climb_a_dry_bank(tmp_path):
    bed, x = np.where(VERTEX_X <= 200, 0, 10), np.arange(60) * 10 + 5
    ground = np.tile(np.interp(x, [200, 280, 300], [0, 4, 10]), (30, 1))
    mesh = mesh_layer(tmp_path, {"Depth": [np.maximum(level - bed, 0) for level in (0, 1, 2)]}, bed=bed)
    depth = flood(tmp_path, MESH=mesh, TERRAIN=write_grid(tmp_path / "terrain.tif", ground))["depth"]
    np.testing.assert_allclose(depth, np.where(ground < 2, 2 - ground, np.nan), rtol=1e-5)


def test_a_terrain_that_falls_short_or_lies_at_another_level_is_named(tmp_path):
    mesh = mesh_layer(tmp_path, {"Depth": DEPTHS}, bed=100)
    results = flood(tmp_path, MESH=mesh, TERRAIN=write_grid(tmp_path / "half.tif", np.full((30, 30), 101)))
    assert (results["depth"][0, 0], results["depth"][0, -1]) == pytest.approx((3, 4), rel=1e-4)
    assert '"half" has no value on 50% of the flood' in results["WARNINGS"]
    in_feet = write_grid(tmp_path / "high.tif", np.full((30, 60), 328), units=None)
    assert '"high" lies about 228 m above the bed of "model"' in refusal(
        "floodfrommesh", MESH=mesh, TERRAIN=in_feet, UNITS=METRES
    )


def test_the_grids_lead_into_life_loss_and_roads(tmp_path):
    """Jonkman's rapid rise kills a share of 0.396 in 4 m of water, and slow rise 0.0119."""
    home = make_layer([at(shapely.Point(255, 155))], people=[100])
    for minutes, lives in ((MINUTES, 39.6), (np.multiply(MINUTES, 100), 1.19)):
        results = flood(
            tmp_path, MESH=mesh_layer(tmp_path, {"Depth": DEPTHS, "Velocity": SPEEDS}, minutes=minutes)
        )
        grids = {
            name: results[f"OUTPUT_{name}"] for name in ("DEPTH", "VELOCITY", "DV", "ARRIVAL", "RISE_RATE")
        }
        people = run("structurepar", STRUCTURES=home, OCCUPANT_FIELDS=["people"], **grids)["OUTPUT"]
        found = run("lifeloss", INPUT=people, METHOD=list(Method).index(Method.JONKMAN))["LIFE_LOSS"]
        assert found == pytest.approx(lives, rel=0.01)  # The peaks' product, 12, would kill all.
    road = make_layer([at(shapely.LineString([(5, 155), (595, 155)]))], AADT=[1000])
    assert next(run("roadpar", ROADS=road, **grids)["OUTPUT"].getFeatures())["dv_m2_s"] == pytest.approx(6)


def test_a_mesh_is_sampled_at_points_as_an_evacuation_does(tmp_path):
    mesh = mesh_layer(tmp_path, {"Depth": [d * VERTEX_X / 100 for d in DEPTHS], "Velocity": SPEEDS})
    series = open_series(SeriesInputs(mesh=MeshSource.from_layer(mesh), units=Units.METRES), Run())
    steps = list(series.sample(WEST + np.array([150, 425, 900]), NORTH - np.array([100, 33, 50]), Run()))
    assert [minute for minute, _, _ in steps] == pytest.approx(MINUTES)
    assert steps[2][1] == pytest.approx([6, 17, 0])
    assert steps[2][2] == pytest.approx([1.5, 1.5, 0])


def test_an_evacuation_takes_a_mesh(tmp_path):
    homes = make_layer([at(shapely.Point(x, 155)) for x in (155, 555)], people=[7, 4])
    mesh = mesh_layer(tmp_path, {"Depth": [d * (VERTEX_X < 350) for d in DEPTHS], "Velocity": SPEEDS})
    given = {"STRUCTURES": homes, "OCCUPANT_FIELDS": ["people"], "WARNING_ISSUED": 0, "ITERATIONS": 5}
    assert run("evacuation", MESH=mesh, UNITS=METRES, **given)["PAR"] == pytest.approx(7)


def test_memory_does_not_grow_with_the_steps(tmp_path):
    peaks = []
    for count in (20, 200):
        mesh = mesh_layer(tmp_path, {"Depth": np.linspace(0, 3, count)}, minutes=range(count))
        tracemalloc.start()
        run("floodfrommesh", MESH=mesh, UNITS=METRES, CELL_SIZE=2.5)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_cells_fall_in_the_faces_that_shapely_finds_even_if_those_are_concave():
    random = np.random.default_rng(4)
    x, y = (values.ravel() + 0.5 for values in np.meshgrid(np.arange(40), np.arange(30)))
    dart = np.array([[0, 0], [5, 1], [10, 0], [5, 8]])
    for turn in range(20):
        points = np.roll(dart, turn, axis=0) @ random.normal(0, 2, (2, 2)) + random.uniform(10, 20, 2)
        triangles = Triangles(points, np.arange(4), np.array([4]))
        inside = shapely.contains_xy(shapely.Polygon(points), x, y)
        assert ((burn(Window(0, 0, 40, 30), points[triangles.vertices]) >= 0) == inside).all()
        assert ((triangles.holding(x, y) >= 0) == inside).all()


def test_seasides_wave_arrives_when_its_grids_say(tmp_path):
    """The first of the evacuees' points is 0.5 m deep in the grid of 2,130 s and not before."""
    folder = shared("data/seaside/evacuation")
    results = flood(tmp_path, DEPTH_SERIES=folder / "tsunami_inundation", TIME_UNITS=3, CRS="EPSG:32610")
    people = gdal.OpenEx(str(folder / "population_distribution.shp"))
    to_cells = gdal.InvGeoTransform(gdal.Open(results["OUTPUT_ARRIVAL"]).GetGeoTransform())
    cells = [gdal.ApplyGeoTransform(to_cells, *each.geometry().GetPoint_2D()) for each in people.GetLayer()]
    col, row = np.array(cells, dtype=int).T
    assert 2100 < 60 * np.nanmin(results["arrival"][row, col]) <= 2130
    assert np.isfinite(results["depth"][row, col]).sum() == 4109


@pytest.mark.parametrize(
    ("groups", "options", "changes", "message"),
    [
        (
            {"Salinity": DEPTHS},
            {},
            {},
            '"model" holds no depths and no water surface. It has: "Bed Elevation", "Sal',
        ),
        ({"Depth": DEPTHS}, {"crs": ""}, {}, '"model" has no CRS. Set "CRS of the results" (CRS).'),
        ({"Depth": DEPTHS}, {"crs": "EPSG:4326"}, {}, 'The coordinates of "model" do not fit its CRS'),
        ({"Depth": DEPTHS}, {}, {"UNITS": 0}, '"model" does not state its unit. Set "Units" (UNITS)'),
        (
            {"Depth": DEPTHS},
            {},
            {"DEPTH_GROUP": "Dept"},
            'has no dataset group "Dept". Did you mean "Depth"?',
        ),
        ({"Depth": DEPTHS, "depth": DEPTHS}, {}, {}, "has 2 dataset groups of depth"),
        ({"Depth": [0] * 5}, {}, {}, '"model" wets no cell at any time'),
        (
            {"Depth": DEPTHS},
            {},
            {"FAILURE_AT": 90},
            "ends at 40 minutes, so it has no step after the failure",
        ),
        (
            {"Depth": DEPTHS},
            {},
            {"CELL_SIZE": 1e-4},
            "and the limit is 2,000,000,000. Set a larger CELL_SIZE.",
        ),
        ({"Depth": DEPTHS}, {}, {"MESH": None}, "Give one of a mesh (MESH), a folder of timed grids"),
    ],
)
def test_what_a_mesh_lacks_is_named(tmp_path, groups, options, changes, message):
    given = {"MESH": mesh_layer(tmp_path, groups, **options), "UNITS": METRES}
    assert message in refusal("floodfrommesh", **given | changes)


def test_groups_with_other_names_can_be_named(tmp_path):
    mesh = mesh_layer(tmp_path, {"Wassertiefe": DEPTHS, "Tempo": SPEEDS})
    assert_as_expected(flood(tmp_path, MESH=mesh, DEPTH_GROUP="wassertiefe", VELOCITY_GROUP="Tempo"))


@pytest.mark.parametrize(
    ("names", "named"),
    [
        (("water_depth", "flow_velocity_abs"), {}),
        (("waterlevel", "Flow element center velocity vector"), {}),
        (("water_level", "velocity"), {"DEPTH_GROUP": "water_level"}),
        (("zs", "velocity"), {"SURFACE_GROUP": "zs"}),
    ],
)
def test_groups_are_found_whatever_their_underscores_and_are_named(tmp_path, names, named):
    is_level = "depth" not in names[0]
    groups = dict(zip(names, ([depth + 2 * is_level for depth in DEPTHS], SPEEDS), strict=True))
    results = run("floodfrommesh", MESH=mesh_layer(tmp_path, groups, bed=2.0), UNITS=METRES, **named)
    assert results["GREATEST_DEPTH"] == pytest.approx(4)
    assert "no velocity" not in results["WARNINGS"]
    assert (f'its group "{names[0]}" less the bed' in results["WARNINGS"]) == is_level


def test_a_velocity_of_unusual_name_is_pointed_out(tmp_path):
    layer = mesh_layer(tmp_path, {"Depth": DEPTHS, "mean_speed_2d": SPEEDS})
    assert (
        '"mean_speed_2d", name it (VELOCITY_GROUP)'
        in run("floodfrommesh", MESH=layer, UNITS=METRES)["WARNINGS"]
    )


@pytest.mark.parametrize("named", [{}, {"DEPTH_GROUP": "water_level"}])
def test_a_sfincs_result_is_its_level_less_its_bed(named):
    path = shared("data/sfincs/sfincs_map.nc")
    results = run("floodfrommesh", MESH=path, UNITS=METRES, CRS="EPSG:32633", **named)
    assert results["GREATEST_DEPTH"] == pytest.approx(6.97, abs=0.01)
