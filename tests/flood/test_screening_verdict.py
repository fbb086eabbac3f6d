"""A screening flood is one that can happen, or is refused; and one that is cut short says so."""

import csv

import numpy as np
import pytest
import shapely
from osgeo import gdal

from damhazard.algorithms.flood.dambreak.screening import screen_dam
from damhazard.algorithms.flood.dambreak.screening_inputs import ScreeningInputs
from damhazard.algorithms.inputs.features import Features, LoadedLayer
from damhazard.algorithms.inputs.rasters import Raster, RasterSource
from damhazard.algorithms.inputs.units import Units
from damhazard.algorithms.run import InputError, Run
from support import FEET, METRES, SAMPLE, at, make_layer, read_grid, refusal, run, shared, write_grid

TERRAINS = {"CA": "bigtujunga.tif", "TX": "fortworth.tif", "NH": "N44W072.hgt", "VT": "N44W072.hgt"}


def screen_real(folder, key):
    """A dam of the inventory on its real terrain. Gives the screening, the depths and their grid."""
    terrain = shared(f"data/real-terrains/{TERRAINS[key[:2]]}")
    with terrain.with_name(f"{terrain.stem}-dams.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["nidid"] == key)
    place = shapely.Point(float(row["longitude"]), float(row["latitude"]))
    dam = Features.build("dam", [place], {name: [cell] for name, cell in row.items()}, "EPSG:4326")
    inputs = ScreeningInputs(
        dam=LoadedLayer(dam, "dam"), terrain=RasterSource.from_file(terrain), units=Units.METRES
    )
    screening = screen_dam(inputs, {"depth": folder / "depth.tif"}, Run())
    grid = Raster(RasterSource.from_file(folder / "depth.tif")).grid
    return screening, np.nan_to_num(read_grid(folder / "depth.tif")), grid, place


@pytest.mark.parametrize("key", ["TX00777", "TX04416", "TX07226", "CA10004", "CA82438", "NH00373"])
def test_a_flood_that_cannot_happen_is_refused(tmp_path, key):
    with pytest.raises(InputError, match=r'cannot happen: .* \("dambreak"\)'):
        screen_real(tmp_path, key)


@pytest.mark.parametrize(("key", "km2_by_2d"), [("CA00191", 3.76), ("NH00414", 10.7), ("NH00268", 2.62)])
def test_large_dams_in_confined_valleys_stay_near_a_two_dimensional_run(tmp_path, key, km2_by_2d):
    screening, depth, _, _ = screen_real(tmp_path, key)
    km2 = screening.wet_area_m2 * (depth > 0.3).sum() / (depth > 0).sum() / 1e6
    assert km2 == pytest.approx(km2_by_2d, rel=0.28)
    assert depth.max() <= 1.25 * max(peak.depth_m for peak in screening.profile.peaks)


@pytest.mark.parametrize(
    ("key", "reservoir", "valley"),  # in metres east and north of the dam
    [
        ("VT00023", (700, 1000), (-700, -700)),
        ("VT00180", (1000, -500), None),
        ("VT00181", (-900, -500), None),
    ],
)
def test_the_flood_does_not_run_back_across_its_reservoir(tmp_path, key, reservoir, valley):
    _, depth, grid, dam = screen_real(tmp_path, key)

    def depth_at(east, north):
        col, row = map(int, np.floor(grid.to_cells(dam.x + east / 78_900, dam.y + north / 111_100)))
        return depth[row, col] if 0 <= row < grid.height and 0 <= col < grid.width else 0

    assert depth_at(*reservoir) == 0
    assert valley is None or depth_at(*valley) > 0


def test_a_lake_below_the_dam_is_not_taken_for_its_reservoir(tmp_path):
    """The pool stands 11 m above the lake, and lower ground lies beyond the pool's far rim."""
    x, y = np.meshgrid(np.arange(800) * 5 + 2.5, np.arange(101) * 5 - 250.0)
    bed = np.select([x < 1200, x < 1500], [np.minimum(114, 0.1 * x), 111], np.minimum(100, 130 - 0.01 * x))
    terrain = write_grid(tmp_path / "t.tif", bed + np.abs(y) / 10, cell=5)
    dam = {"DAM": make_layer([at(shapely.Point(1502.5, 252.5))]), "DAM_HEIGHT": 12, "STORAGE": 5e5}
    results = run("screendam", TERRAIN=terrain, UNITS=METRES, **dam)
    assert "reservoir." not in results["REVIEW"] and "It stops 2.5 km below" in results["REVIEW"]


@pytest.mark.parametrize("fall", [0.05, 0.12, 0.18])
def test_a_steep_valley_is_wet_from_the_dam_down(tmp_path, fall):
    x, y = np.meshgrid(np.arange(500) * 5 + 2.5, np.arange(101) * 5 - 250.0)
    ground = 500 - fall * np.minimum(x, 600) - 0.02 * np.maximum(x - 600, 0) + np.abs(y) / 4
    given = {"TERRAIN": write_grid(tmp_path / "t.tif", ground, cell=5), "DAM_HEIGHT": 20, "STORAGE": 2e5}
    results = run("screendam", DAM=make_layer([at(shapely.Point(102.5, 252.5))]), UNITS=METRES, **given)
    assert (read_grid(results["OUTPUT_DEPTH"])[50, 21:120] > 1).all()


def test_a_pond_holds_no_more_than_the_reservoir():
    """Lake Johnson holds 3,090 acre-feet, and ponds behind a highway between these eastings."""
    folder = shared("data/raleigh")
    results = run(
        "screendam", DAM=folder / "dam.gpkg", TERRAIN=folder / "terrain.tif", UNITS=METRES, FAILURE_MINUTES=45
    )
    depth, (west, cell, _, north, _, _) = (
        read_grid(results["OUTPUT_DEPTH"]),
        gdal.Open(results["OUTPUT_DEPTH"]).GetGeoTransform(),
    )
    bounds = (west, north - cell * depth.shape[0], west + cell * depth.shape[1], north)
    level = (
        depth
        + gdal.Warp(
            "", str(folder / "terrain.tif"), format="MEM", outputBounds=bounds, xRes=cell, yRes=cell
        ).ReadAsArray()
    )
    x = west + cell * np.arange(depth.shape[1])
    is_there = (x > 640_900) & (x < 642_550)
    ponds = [np.nansum(depth[is_there & (np.abs(level - each) < 0.25)]) for each in np.arange(65, 85, 0.1)]
    assert 1e6 < max(ponds) * cell**2 <= 3090 * 1233.48


def test_a_reach_typed_in_metres_is_named():
    given = {"DAM": SAMPLE / "dam.geojson", "TERRAIN": SAMPLE / "terrain.tif", "UNITS": METRES}
    assert "(REACH_LENGTH) is in km" in refusal("screendam", REACH_LENGTH=9000, **given)


def people_below(terrain):
    folder = shared("faults/inputs")
    given = {"DAM": folder / "valley_dam.geojson", "FAILURE_MINUTES": 20, "REACH_LENGTH": 1.8}
    flood = run("screendam", TERRAIN=terrain, **given)
    homes = {"STRUCTURES": folder / "valley_homes.geojson", "OCCUPANT_FIELDS": ["people"]}
    return flood, run("assess", DEPTH=flood["OUTPUT_DEPTH"], **homes)


@pytest.mark.parametrize(
    ("name", "said"), [("valley", ""), ("valley_seam", "narrow gaps"), ("valley_zero", "1 cell of exactly 0")]
)
def test_a_seam_or_a_stray_zero_does_not_end_the_flood(name, said):
    flood, people = people_below(shared(f"faults/inputs/{name}.tif"))
    assert people["PAR"] == 84 and said in flood["WARNINGS"]


def test_a_wide_gap_is_named_and_its_flood_is_cut_short(tmp_path):
    file = gdal.Translate(str(tmp_path / "gap.tif"), str(shared("faults/inputs/valley_seam.tif")))
    band = file.GetRasterBand(1)
    ground = band.ReadAsArray()
    seam = int(np.argmax(ground[0] == band.GetNoDataValue()))
    ground[:, seam : seam + 12] = band.GetNoDataValue()
    band.WriteArray(ground)
    file.FlushCache()
    flood, people = people_below(tmp_path / "gap.tif")
    assert flood["VERDICT"].startswith("Cut short") and "at a gap in the terrain (x " in flood["REVIEW"]
    assert flood["REVIEW"] in people["REVIEW"]


def test_a_flood_that_is_followed_to_its_end_is_plausible(tmp_path):
    x, y = np.meshgrid(np.arange(800) * 5 + 2.5, np.arange(101) * 5 - 250.0)
    terrain = write_grid(tmp_path / "t.tif", 100 - 0.005 * x + np.abs(y) / 10, cell=5)
    dam = {"DAM": make_layer([at(shapely.Point(102.5, 252.5))]), "DAM_HEIGHT": 3, "STORAGE": 3e4}
    results = run("screendam", TERRAIN=terrain, UNITS=METRES, **dam)
    assert results["VERDICT"].startswith("Plausible") and results["REVIEW"] == ""
    volume_m3 = np.nansum(read_grid(results["OUTPUT_DEPTH"])) * 25
    assert results["STORAGES"] == pytest.approx(volume_m3 / 3e4, rel=0.01)


@pytest.fixture
def typed(tmp_path):
    """The sample's dam, 22 ft and 55 acre-feet, on its terrain in metres."""
    source = gdal.Open(str(SAMPLE / "terrain.tif"))
    ground = np.nan_to_num(read_grid(SAMPLE / "terrain.tif") * 0.3048, nan=-9999)
    terrain = write_grid(
        tmp_path / "t.tif", ground, transform=source.GetGeoTransform(), crs=source.GetProjection()
    )
    return {
        "DAM": SAMPLE / "dam.geojson",
        "TERRAIN": terrain,
        "DAM_HEIGHT": 22,
        "STORAGE": 55,
        "FAILURE_MINUTES": 30,
    }


def test_typed_sizes_keep_their_unit_on_a_metric_terrain(typed):
    in_feet = run("screendam", **typed | {"TERRAIN": SAMPLE / "terrain.tif", "UNITS": FEET})
    assert run("screendam", SIZE_UNITS=FEET, **typed)["PEAK_FLOW"] == pytest.approx(
        in_feet["PEAK_FLOW"] * 0.3048**3, rel=0.01
    )


@pytest.mark.parametrize("storage", [55, 500])
def test_acre_feet_read_as_cubic_metres_are_refused(typed, storage):
    assert f"No reservoir holds as little as {storage} m³" in refusal(
        "screendam", **typed | {"STORAGE": storage}
    )


def test_a_call_that_left_the_unit_to_the_terrain_is_told_how_it_was_read(typed):
    results = run("screendam", **typed | {"DAM_HEIGHT": 6.7, "STORAGE": 67_800})
    assert "DAM_HEIGHT as 6.7 m, STORAGE as 67,800 m³" in results["WARNINGS"]
