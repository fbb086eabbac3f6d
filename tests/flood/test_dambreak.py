"""The two-dimensional flood from a point, a height and a storage, on valleys whose answer is known."""

import numpy as np
import pytest
import shapely
from osgeo import gdal
from valleys import CELL, DAM_X, MIDDLE, X, Y, dam_at, flood, valley, value_at, with_reservoir

from damhazard.algorithms.flood.opening import REVIEW_ITEM
from damhazard.algorithms.flood.twod.ground_tiles import without_pits
from damhazard.algorithms.inputs.origins import Origin
from damhazard.algorithms.run import Finding, Rank
from support import FEET, METRES, at, column, make_layer, read_grid, refusal, run, write_grid


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    wanted = dict.fromkeys(("OUTPUT_ARRIVAL", "OPENED", "REPORT"), "TEMPORARY_OUTPUT")
    return flood(tmp_path_factory.mktemp("plain"), valley(), **wanted)


def test_the_flood_runs_down_the_valley_and_holds_its_volume(plain):
    depths = [value_at(plain["OUTPUT_DEPTH"], x) for x in (300, 600, 1200, 2000)]
    assert depths[0] == 0 and 8 > depths[1] > depths[2] > depths[3] > 0.5
    assert 0 < value_at(plain["OUTPUT_ARRIVAL"], 600) < value_at(plain["OUTPUT_ARRIVAL"], 2000) < 30
    assert plain["VOLUME_ERROR"] < 1e-4 and column(plain["OPENED"], "height_m") == []


def test_the_shallow_fringe_has_the_time_of_the_water_beside_it(tmp_path):
    found = flood(tmp_path, 500 - 0.01 * X + np.abs(Y - MIDDLE) / 50, OUTPUT_ARRIVAL="TEMPORARY_OUTPUT")
    depth, arrival = (read_grid(found[name])[:, 60:] for name in ("OUTPUT_DEPTH", "OUTPUT_ARRIVAL"))
    assert ((depth > 0) & (depth < 0.3)).any() and (np.isnan(arrival) == np.isnan(depth)).all()
    latest = np.nanmax(np.where(depth > 0.31, arrival, np.nan), axis=0)
    assert not ((arrival < arrival[20] - 1) | (arrival > latest + 1)).any()


def test_a_flood_that_is_cut_short_never_gives_low(plain):
    assert "cut short" in plain["VERDICT"] and "cut short" in plain["REVIEW"]
    assert "cut short" in gdal.Open(plain["OUTPUT_DEPTH"]).GetRasterBand(1).GetMetadata().get(
        REVIEW_ITEM, gdal.Open(plain["OUTPUT_DEPTH"]).GetMetadataItem(REVIEW_ITEM)
    )
    nobody = make_layer([at(shapely.box(-100, -100, 2500, 500))], pop=[0])
    found = run("assess", DEPTH=plain["OUTPUT_DEPTH"], BLOCKS=nobody, POPULATION_FIELD="pop")
    assert "cut short" in found["REVIEW"] and found["HAZARD_CLASS"] == "Undetermined"


def test_a_pond_whose_flood_is_spent_at_the_edge_can_be_low(tmp_path):
    found = flood(tmp_path, valley(0.005), UNITS=METRES, DAM_HEIGHT=2, STORAGE=4000)
    assert found["VERDICT"].startswith("Sound") and found["REVIEW"] == ""
    nobody = make_layer([at(shapely.box(-100, -100, 2500, 500))], pop=[0])
    found = run("assess", DEPTH=found["OUTPUT_DEPTH"], BLOCKS=nobody, POPULATION_FIELD="pop")
    assert found["HAZARD_CLASS"] == "Low"


def test_a_doubt_about_a_downloaded_terrain_goes_with_the_flood(tmp_path):
    doubt = Finding("It shows tree tops.", Rank.SERIOUS, "terrain", hides_people=True)
    Origin(findings=(doubt,)).write_beside(tmp_path / "terrain.tif")
    found = flood(tmp_path, valley(0.005), UNITS=METRES, DAM_HEIGHT=2, STORAGE=4000)
    nobody = make_layer([at(shapely.box(-100, -100, 2500, 500))], pop=[0])
    found = run("assess", DEPTH=found["OUTPUT_DEPTH"], BLOCKS=nobody, POPULATION_FIELD="pop")
    assert found["HAZARD_CLASS"] == "Undetermined" and doubt in found["REVIEW"]


def test_a_terrain_that_is_read_against_its_own_unit_is_serious(tmp_path):
    found = flood(tmp_path, valley()[:, :80], UNITS=METRES, TERRAIN_UNITS=FEET)
    assert "but was read in feet" in found["REVIEW"]


def test_a_torrent_in_a_ravine_is_not_spent(tmp_path):
    """At the edge it is under half of its peak and 30 m wide, and would still sweep people away."""
    ravine = 500 - 0.02 * X + np.maximum(np.abs(Y - MIDDLE) - 10, 0) * 2
    found = flood(tmp_path, ravine, UNITS=METRES, DAM_HEIGHT=9, STORAGE=20_000, FAILURE_MINUTES=0)
    assert "cut short" in found["VERDICT"]


def test_a_run_that_is_stopped_early_says_so(tmp_path):
    found = flood(tmp_path, valley(), DURATION_MINUTES=5)
    assert found["MINUTES_RUN"] == pytest.approx(5) and "still spreading" in found["VERDICT"]


@pytest.mark.parametrize("x", [DAM_X, DAM_X - 150, DAM_X + 20], ids=["crest", "pool", "toe"])
def test_the_terrain_may_show_the_dam_and_its_pool(tmp_path, plain, x):
    depth = flood(tmp_path, with_reservoir(valley()), x)["OUTPUT_DEPTH"]
    assert value_at(depth, 370) == 0 and value_at(depth, 450) > 1
    assert value_at(depth, 1500) == pytest.approx(value_at(plain["OUTPUT_DEPTH"], 1500), rel=0.1)


def test_trees_at_the_outlet_do_not_send_the_water_across_the_lake(tmp_path):
    ground = with_reservoir(valley())
    ground[:, 41:60] = np.maximum(ground[:, 41:60], ground[20, 30] + 4)
    ground[:, :3] = 480  # another valley, beyond the lake
    depth = flood(tmp_path, ground)["OUTPUT_DEPTH"]
    assert value_at(depth, 200) == 0 and value_at(depth, 1500) > 1


def test_a_pool_that_was_dug_below_the_toe_is_not_the_way_down(tmp_path):
    """The terrain shows the pool's bed. Another valley lies behind the saddle at its head."""
    ground = valley(0.002)
    ground = np.maximum(ground - 3 * ((X > 250) & (X < 380)), ground[20, 40] + 9 - np.abs(X - DAM_X) / 2.5)
    ground[:, :11] += 11
    ground[:, :3] = 497
    depth = flood(tmp_path, ground)["OUTPUT_DEPTH"]
    assert value_at(depth, 300) == 0 and value_at(depth, 1500) > 1


@pytest.mark.parametrize("fall", [0.05, 0.12, 0.18])
def test_a_steep_valley_is_wet_from_the_dam_down(tmp_path, fall):
    ground = 500 - fall * X + np.abs(Y - MIDDLE) / 4
    depth = flood(tmp_path, ground[:, :100], UNITS=METRES, DAM_HEIGHT=20)["OUTPUT_DEPTH"]
    assert all(1 < value_at(depth, x) < 20 for x in range(415, 700, 20))


def test_a_road_bank_is_opened_and_listed(tmp_path, plain):
    ground = valley()
    ground[:, 100:103] = np.maximum(ground[:, 100:103], ground[20, 100] + 12)
    found = flood(tmp_path, ground, OPENED="TEMPORARY_OUTPUT")
    assert column(found["OPENED"], "height_m") == [pytest.approx(12, abs=0.3)]
    assert column(found["OPENED"], "dist_km") == [pytest.approx(0.6, abs=0.03)]
    assert value_at(found["OUTPUT_DEPTH"], 2000) > 0.7 * value_at(plain["OUTPUT_DEPTH"], 2000)
    closed = flood(tmp_path, ground, OPENINGS=1)
    assert value_at(closed["OUTPUT_DEPTH"], 2000) == 0 and "have it opened" in closed["REVIEW"]


@pytest.mark.parametrize(
    ("cells", "metres"), [(np.s_[:, 70:], 30), (np.s_[17:24, 70:77], -200)], ids=["step", "void"]
)
def test_a_flood_that_a_false_terrain_swallows_is_doubtful(tmp_path, cells, metres):
    ground = valley()[:, :140]
    ground[cells] += metres
    assert "ends in a closed hollow" in flood(tmp_path, ground)["VERDICT"]


def test_a_long_lake_is_not_drained_through_the_ridge_beside_it(tmp_path):
    """Its outlet is 500 cells on, and the next valley only 20."""
    x, y = np.meshgrid(np.arange(620) + 0.5, np.arange(41) + 0.5)
    ground = 500 - 0.1 * np.minimum(x, 60) - 0.1 * np.maximum(x - 560, 0) + np.abs(y - 20.5).round()
    ground[34:39, 55:75] = 480
    found = flood(tmp_path, ground, OPENED="TEMPORARY_OUTPUT", DURATION_MINUTES=20)
    assert column(found["OPENED"], "height_m") == [] and value_at(found["OUTPUT_DEPTH"], 650, 365) == 0


def test_a_hill_is_not_opened_and_the_pond_behind_it_holds_only_the_storage(tmp_path):
    ground = valley()
    ground[:, 120:180] += 25
    found = flood(tmp_path, ground)
    assert "closed hollow" in found["VERDICT"] and value_at(found["OUTPUT_DEPTH"], 2000) == 0
    level = ground[20, 119] + value_at(found["OUTPUT_DEPTH"], 1195)
    assert np.maximum(level - ground[:, :120], 0).sum() * CELL**2 == pytest.approx(200_000, rel=0.3)


def noisy(ground):
    return ground + np.random.default_rng(1).normal(0, 0.5, ground.shape)


def changed(where, value):
    def change(ground):
        ground[where] = value
        return ground

    return change


@pytest.mark.parametrize(
    "spoil",
    [
        np.round,
        noisy,
        changed(np.s_[:, 60], np.nan),
        changed(np.s_[19:22], np.nan),
        changed(np.s_[20, 60], 0),
        changed(np.s_[:, 60], -999),
        changed(np.s_[20, 60], 470),
    ],
    ids=["whole metres", "noise", "seam", "no river", "a zero", "seam of fill", "deep pit"],
)
def test_a_flawed_terrain_gives_nearly_the_same_flood(tmp_path, plain, spoil):
    depth = flood(tmp_path, spoil(valley()))["OUTPUT_DEPTH"]
    far, expected = (
        np.mean([value_at(each, x) for x in range(1800, 2200, 10)]) for each in (depth, plain["OUTPUT_DEPTH"])
    )
    assert far == pytest.approx(expected, rel=0.25)
    assert value_at(depth, 300) == 0 and value_at(depth, 450) > 1 and np.nanmax(read_grid(depth)) < 8


def test_a_wide_gap_is_named_as_a_gap(tmp_path):
    found = flood(tmp_path, changed(np.s_[:, 100:120], np.nan)(valley()))
    assert "a gap with no data" in found["REVIEW"] and "0.59 km from the dam" in found["REVIEW"]


def test_feet_and_degrees_give_the_same_flood(tmp_path, plain):
    expected = np.nanmean(read_grid(plain["OUTPUT_DEPTH"]))
    in_feet = flood(tmp_path, valley() / 0.3048, grid={"units": "ft"})
    assert np.nanmean(read_grid(in_feet["OUTPUT_DEPTH"])) * 0.3048 == pytest.approx(expected, rel=0.01)
    assert in_feet["PEAK_FLOW"] * 0.3048**3 == pytest.approx(plain["PEAK_FLOW"], rel=0.01)
    metres = write_grid(tmp_path / "metres.tif", valley())
    gdal.Warp(str(tmp_path / "degrees.tif"), metres, dstSRS="EPSG:4326", resampleAlg="bilinear")
    in_degrees = flood(tmp_path, valley(), TERRAIN=tmp_path / "degrees.tif", UNITS=METRES)
    assert in_degrees["STORAGES"] == pytest.approx(plain["STORAGES"], rel=0.07)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_the_valley_may_run_any_way(tmp_path, plain, turns):
    is_dam = np.rot90((X == DAM_X) & (Y == MIDDLE), turns)
    row, col = (np.argwhere(is_dam)[0] + 0.5) * CELL
    found = flood(tmp_path, np.rot90(valley(), turns), DAM=dam_at(col, row))
    assert found["STORAGES"] == pytest.approx(plain["STORAGES"], rel=0.02)


def test_no_raster_decides_the_unit_of_a_typed_size(tmp_path):
    given = {"TERRAIN": write_grid(tmp_path / "t.tif", valley()), "DAM_HEIGHT": 22, "STORAGE": 55}
    given["DAM"] = make_layer([at(shapely.Point(DAM_X, MIDDLE))])
    assert "SIZE_UNITS" in refusal("dambreak", **given)
    assert "No reservoir holds as little as 55 m³" in refusal("dambreak", UNITS=METRES, **given)
    sized = run("dambreak", SIZE_UNITS=FEET, **given)
    in_si = run("dambreak", **given | {"SIZE_UNITS": METRES, "DAM_HEIGHT": 6.7056, "STORAGE": 67_841.5})
    assert sized["PEAK_FLOW"] == pytest.approx(in_si["PEAK_FLOW"], rel=1e-3)


def test_where_the_way_down_cannot_be_told_it_asks_for_the_stream(tmp_path):
    ground = 500 + np.maximum(np.abs(Y - MIDDLE) - 50, 0) / 8
    ground[:, :3] = 510
    ground[:, -1] = 499.999
    with pytest.raises(Exception, match="STREAM"):
        flood(tmp_path, ground)
    stream = make_layer([at(shapely.LineString([(DAM_X, MIDDLE), (900, MIDDLE)]))])
    depth = flood(tmp_path, ground, STREAM=stream, DURATION_MINUTES=30)["OUTPUT_DEPTH"]
    assert value_at(depth, 300) == 0 and value_at(depth, 800) > 0.5


def test_tailwater_never_stands_above_the_pool(tmp_path):
    ground = 500 - 0.0005 * X + np.where(np.abs(Y - MIDDLE) < 15, 0, 10)
    found = flood(tmp_path, ground, UNITS=METRES, DAM_HEIGHT=3, BREACH_WIDTH=100, FAILURE_MINUTES=5)
    assert np.nanmax(read_grid(found["OUTPUT_DEPTH"])) < 3.3 and "drowns the breach" in found["WARNINGS"]


def test_filled_pits_agree_with_raising_each_cell_to_its_lowest_neighbour():
    ground = np.random.default_rng(3).integers(0, 9, (20, 20)).astype(np.float32)
    levels = ground.copy()
    levels[1:-1, 1:-1] = 99
    for _ in range(400):
        lowest = np.min([levels[2:, 1:-1], levels[:-2, 1:-1], levels[1:-1, 2:], levels[1:-1, :-2]], axis=0)
        levels[1:-1, 1:-1] = np.maximum(ground[1:-1, 1:-1], np.minimum(levels[1:-1, 1:-1], lowest))
    assert (without_pits(ground, 400) == levels).all() and (levels > ground).any()
    assert (without_pits(ground, 0) == ground).all()


def test_a_terrain_may_leave_the_pool_out(tmp_path, plain):
    ground = valley()
    ground[(X <= DAM_X) & (ground < ground[20, 40] + 8)] = np.nan
    depth = flood(tmp_path, ground)["OUTPUT_DEPTH"]
    assert value_at(depth, 1500) == pytest.approx(value_at(plain["OUTPUT_DEPTH"], 1500), rel=0.1)


def test_a_thin_sheet_is_followed_to_where_it_gathers_again(tmp_path):
    x, y = np.meshgrid(*(np.arange(size) * 20.0 + 10 for size in (130, 81)))
    ground = 500 - 0.03 * np.hypot(x - 100, y - 810) * np.sign(x - 100)
    ground = np.where(x > 1500, 440 - 0.002 * x + np.abs(y - 810) / 100, ground)
    found = flood(
        tmp_path, ground, grid={"cell": 20}, DAM=dam_at(130, 810), CELL_SIZE=20, UNITS=METRES, STORAGE=1e5
    )
    assert value_at(found["OUTPUT_DEPTH"], 1300, 810) < 0.2 < value_at(found["OUTPUT_DEPTH"], 2000, 810)
