import numpy as np
import pytest
import shapely
from osgeo import gdal

from support import (
    FEET,
    NORTH,
    UTM_SCALE,
    WEST,
    at,
    column,
    make_layer,
    open_layer,
    read_grid,
    refusal,
    run,
    shared,
    write_grid,
)


def plane(cell, size, slope=0.01, level=100):
    east = (np.arange(size) + 0.5) * cell
    return np.tile(level + slope * east, (size, 1))


@pytest.mark.parametrize(("surface_cell", "terrain_cell"), [(10, 10), (5, 20), (20, 5)])
def test_two_parallel_planes_give_one_depth_on_the_finer_grid(tmp_path, surface_cell, terrain_cell):
    surface = write_grid(tmp_path / "s.tif", plane(surface_cell, 200 // surface_cell) + 2, cell=surface_cell)
    terrain = write_grid(tmp_path / "t.tif", plane(terrain_cell, 400 // terrain_cell), cell=terrain_cell)
    depth = read_grid(run("depthfromwse", WSE=surface, TERRAIN=terrain)["OUTPUT"])
    assert depth.shape == (200 // min(surface_cell, terrain_cell),) * 2
    assert depth[2:-2, 2:-2] == pytest.approx(2, abs=1e-4)


def test_a_terrain_in_metres_is_converted_to_the_surfaces_feet(tmp_path):
    surface = write_grid(tmp_path / "s.tif", np.full((4, 4), 105.0), units="ft")
    terrain = write_grid(tmp_path / "t.tif", np.full((4, 4), 30.48))
    output = run("depthfromwse", WSE=surface, TERRAIN=terrain)["OUTPUT"]
    assert read_grid(output) == pytest.approx(5, abs=1e-4)
    file = gdal.Open(output)
    assert file.GetRasterBand(1).GetMetadataItem("UNITS") == "feet"


@pytest.mark.parametrize(("level", "bed"), [(105, 30.48), (32, 100)])
def test_unstated_feet_and_metres_warn(tmp_path, level, bed):
    surface = write_grid(tmp_path / "s.tif", np.full((4, 4), level), units="")
    terrain = write_grid(tmp_path / "t.tif", np.full((4, 4), bed), units="")
    assert "The depths are implausible" in run("depthfromwse", WSE=surface, TERRAIN=terrain)["WARNINGS"]


@pytest.mark.parametrize(("columns", "hazard_class"), [(4, "High"), (3, "Undetermined")])
def test_a_home_under_water_beyond_the_terrain_earns_no_low(tmp_path, columns, hazard_class):
    surface = write_grid(
        tmp_path / "s.tif", np.pad(np.full((2, 3), 13), ((1, 1), (1, 4)), constant_values=-9999)
    )
    terrain = write_grid(tmp_path / "t.tif", np.full((4, columns), 10))
    made = run("depthfromwse", WSE=surface, TERRAIN=terrain)
    assert ("no ground under 2 cells of the water (33.3%)" in made["REVIEW"]) == (columns == 3)
    homes = make_layer([shapely.Point(WEST + 35, NORTH - 15)], people=[4])
    found = run("assess", DEPTH=made["OUTPUT"], STRUCTURES=homes, OCCUPANT_FIELDS=["people"])
    assert found["HAZARD_CLASS"] == hazard_class and made["REVIEW"] in found["REVIEW"]


def test_muncie_depths_meet_the_reference():
    surface = shared("data/muncie/WSE (Max).Terrain.muncie_clip.tif")
    depth = read_grid(
        run("depthfromwse", WSE=surface, TERRAIN=shared("data/muncie/Terrain30ft.vrt"))["OUTPUT"]
    )
    assert (depth > 0).sum() == pytest.approx(793_483, abs=20)
    assert np.nanmax(depth) == pytest.approx(25.87, abs=0.005)


def codes(tmp_path, depth, velocity, units="m", **more):
    grids = {"DEPTH": [depth], "VELOCITY": [velocity]}
    paths = {
        name: write_grid(tmp_path / f"{name}.tif", values, units=units) for name, values in grids.items()
    }
    return read_grid(run("floodseverity", OUTPUT="TEMPORARY_OUTPUT", **paths, **more)["OUTPUT"])[0].tolist()


@pytest.mark.parametrize("scale", [1, 0.3048])
def test_grahams_bounds_are_medium_in_either_unit(tmp_path, scale):
    depth, velocity = np.array([[0, 9.99, 10, 5, 5, 20], [9, 1, 0, 9.99, 10, 10]]) * scale
    assert codes(tmp_path, depth, velocity, "ft" if scale == 1 else "m") == [0, 1, 2, 1, 2, 2]


def test_high_severity_is_the_wet_part_of_the_zone_or_the_users_dv(tmp_path):
    zone = make_layer([at(shapely.box(0, 0, 20, 10))])
    assert codes(tmp_path, [0, 1, 1, 16], [0, 1, 1, 10], "ft", HIGH_ZONE=zone, HIGH_DV=160) == [0, 3, 1, 3]


def test_worked_examples_of_the_other_schemes(tmp_path):
    assert codes(tmp_path, [0.3, 1, 0.1, 4.1, 0.5, 1.2], [1, 0.8, 2.5, 0, 1, 0.5], SEVERITY_SCHEME=1) == [
        1,
        4,
        5,
        6,
        2,
        3,
    ]
    # Ratings of 2.5 and 1.25, which lie on bounds, and of 0.1 and 0.6.
    assert codes(tmp_path, [1, 0.2, 0.5, 0.25], [1, 0, 0, 1.9], SEVERITY_SCHEME=2) == [4, 1, 3, 1]
    assert codes(tmp_path, [2.4, 4, 5.5], [5, 5, 5], "ft", SEVERITY_SCHEME=3) == [1, 2, 3]


def test_zones_are_whole_across_windows(tmp_path, monkeypatch):
    monkeypatch.setattr("damhazard.algorithms.inputs.grid.WINDOW_SIDE", 16)
    depth = np.zeros((64, 64))
    depth[8:56, 8:56] = 1
    depth[20:40, 20:40] = 5
    tiles = ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"]
    zones = run("floodseverity", DEPTH=write_grid(tmp_path / "d.tif", depth, options=tiles), ZONES="memory:")[
        "ZONES"
    ]
    assert column(zones, "label") == ["Low", "Medium"]
    assert column(zones, "area_m2") == pytest.approx(
        np.array([48**2 - 400, 400]) * 100 / UTM_SCALE**2, rel=1e-6
    )
    assert open_layer(zones).extent().xMinimum() == WEST + 80
    assert open_layer(zones).extent().yMaximum() == NORTH - 80


def test_polygons_take_the_stated_severity():
    flood = make_layer([at(shapely.box(0, 0, 100, 50))])
    result = run("floodseverity", INUNDATION=flood, SEVERITY=1, OUTPUT="TEMPORARY_OUTPUT", ZONES="memory:")
    assert column(result["ZONES"], "severity") == [1]
    assert np.unique(read_grid(result["OUTPUT"])).tolist() == [1]


def test_an_unknown_unit_stops_and_asks(tmp_path):
    depth = write_grid(tmp_path / "flood.tif", [[1]], units="")
    assert (
        refusal("floodseverity", DEPTH=depth)
        == '"flood" does not state its unit. Set "Units" (UNITS) to feet or metres.'
    )
    assert read_grid(run("floodseverity", DEPTH=depth, UNITS=FEET, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]) == [
        [1]
    ]
