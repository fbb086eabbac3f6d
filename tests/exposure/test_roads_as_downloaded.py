from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString

from damhazard.algorithms.exposure.drawn_twice import _side_by_side
from damhazard.algorithms.methods import constants
from support import UTM_SCALE, at, column, make_layer, run, shared, write_grid

MPH = 0.44704


@pytest.fixture
def lake(tmp_path):
    """A ground kilometre square, 2 m deep."""
    return write_grid(tmp_path / "lake.tif", np.full((10, 10), 2), cell=100 * UTM_SCALE)


def across(y=50):
    return at(LineString([(0, y), (1000 * UTM_SCALE, y)]))


def krofta(aadt, mph):
    return pytest.approx(2 * aadt / 86400 / (mph * MPH) * 1000, rel=1e-4)


@pytest.mark.parametrize(
    ("fields", "aadt", "mph"),
    [
        ({"highway": "motorway", "oneway": "yes"}, 41000, 59),
        ({"highway": "motorway"}, 41000, 59),
        ({"fclass": "primary", "oneway": "F"}, 8500, 31.1),
        ({"fclass": "primary", "oneway": "B"}, 17000, 31.1),
        ({"highway": "primary", "other_tags": '"oneway"=>"yes","maxspeed"=>"55 mph"'}, 8500, 55),
        ({"highway": "['secondary', 'primary']", "maxspeed": "['25 mph', '30 mph']"}, 17000, 25),
        ({"highway": "['footway', 'steps']"}, 0, 1),
        ({"highway": "primary", "maxspeed": "national", "oneway": "yes;no"}, 17000, 31.1),
        ({"highway": "primary", "maxspeed": "fast"}, 17000, 31.1),
        ({"highway": "primary", "maxspeed": "10 knots"}, 17000, 11.5078),
        ({"highway": "primary", "maxspeed": "45|35"}, 17000, 27.9617),
        ({"highway": "primary", "access": "no"}, 0, 1),
        ({"highway": "primary", "access": "no", "motorcar": "yes"}, 17000, 31.1),
        ({"F_SYSTEM": 4, "AADT": 10000, "SPEED_LIMIT": 55}, 10000, 55),
        ({"F_SYSTEM": 4, "AADT": 10000, "SPEED_LIMIT": 999}, 10000, 24.9),
    ],
)
def test_a_road_gives_one_figure_however_its_tags_are_stored(lake, fields, aadt, mph):
    roads = make_layer([across()], **{name: [value] for name, value in fields.items()})
    assert run("roadpar", DEPTH=lake, ROADS=roads)["PAR"] == krofta(aadt, mph)


@pytest.mark.parametrize("field", ["maxspeed", "speed_kmh"])
def test_a_speed_has_the_same_unit_found_or_chosen_and_rain_slows_it(lake, field):
    given = {"DEPTH": lake, "ROADS": make_layer([across()], AADT=[10000], **{field: [80]})}
    assert run("roadpar", **given)["PAR"] == krofta(10000, 49.7097)
    assert run("roadpar", **given, SPEED_FIELD=field)["PAR"] == krofta(10000, 49.7097)
    assert run("roadpar", **given, SPEED_FACTOR=0.5)["PAR"] == krofta(10000, 49.7097 / 2)


@pytest.mark.parametrize(
    ("fields", "mph"),
    [
        ({"highway": ["residential", None, None, "proposed"], "waterway": [None, "river", None, None]}, 15.5),
        ({"MTFCC": ["S1400", "H3010", "R1011", "P0001"]}, 30),
    ],
)
def test_a_line_that_is_no_road_has_no_traffic(lake, fields, mph):
    result = run("roadpar", DEPTH=lake, ROADS=make_layer([across(y) for y in (5, 50, 70, 90)], **fields))
    assert result["PAR"] == krofta(390, mph) and "3 lines that are no road" in result["WARNINGS"]


@pytest.mark.parametrize("cuts", [(), (300, 450)])
def test_traffic_that_keeps_driving_in_is_added_once_a_stretch(lake, cuts):
    lines = [at(LineString([(a, 50), (b, 50)])) for a, b in pairwise([-50, *cuts, 1050])]
    given = {"DEPTH": lake, "ROADS": make_layer(lines, AADT=[2400] * len(lines))}
    added = run("roadpar", **given, DRIVE_IN_MINUTES=6)["VEHICLES"] - run("roadpar", **given)["VEHICLES"]
    assert added == pytest.approx(10)


def test_a_packed_bridge_is_listed_and_a_ford_is_none(lake):
    tags = ['"bridge"=>"yes"', '"bridge"=>"low_water_crossing"']
    roads = make_layer([across(), across(70)], highway=["primary"] * 2, other_tags=tags)
    assert "1 bridge over the flood" in run("roadpar", DEPTH=lake, ROADS=roads)["WARNINGS"]


def test_a_main_road_with_a_count_of_nothing_is_serious(lake):
    roads = make_layer([across()], F_SYSTEM=[1], AADT=[0])
    assert "daily traffic of 0 for 1 flooded main road" in run("roadpar", DEPTH=lake, ROADS=roads)["WARNINGS"]


@pytest.mark.parametrize("oneway", ["no", "yes"])
def test_a_street_stored_for_each_direction_counts_once(lake, oneway):
    roads = make_layer([across(), across().reverse()], highway=["primary"] * 2, oneway=[oneway] * 2)
    assert run("roadpar", DEPTH=lake, ROADS=roads)["PAR"] == krofta(17000, 31.1)


@pytest.mark.parametrize("seed", range(6))
def test_cutting_a_road_and_copying_parts_of_it_change_nothing(lake, seed):
    from shapely.ops import substring

    random = np.random.default_rng(seed)
    whole = at(LineString(np.column_stack([np.linspace(-50, 1050, 9), random.uniform(50, 950, 9)])))
    spans = [*pairwise([0, *np.sort(random.random(3)), 1]), *random.random((4, 2))]
    parts = [substring(whole, *spans[index], normalized=True) for index in random.permutation(len(spans))]
    one, many = (
        run("roadpar", DEPTH=lake, ROADS=make_layer(lines, MTFCC=["S1200"] * len(lines)))
        for lines in ([whole], parts)
    )
    assert many["PAR"] == pytest.approx(one["PAR"], rel=1e-5) and "drawn twice" in many["WARNINGS"]
    assert sum(column(many["OUTPUT"], "wet_m")) == pytest.approx(column(one["OUTPUT"], "wet_m")[0], rel=1e-5)


@pytest.mark.parametrize(("roads", "loss"), [("street_and_creek", 0.03), ("two_names", 0.42)])
def test_a_creek_or_a_second_name_adds_no_loss(roads, loss):
    depth, layer = shared("faults/inputs/creek_depth.tif"), shared(f"faults/inputs/{roads}.geojson")
    assert run("roadpar", DEPTH=depth, ROADS=layer)["LIFE_LOSS"] == pytest.approx(loss, abs=0.005)


def test_cars_leave_by_no_stream_and_no_closed_road():
    from damhazard.algorithms.evacuation.evacuation_inputs import EvacuationInputs
    from damhazard.algorithms.evacuation.road_rules import read_roads
    from damhazard.algorithms.inputs.features import Features
    from damhazard.algorithms.run import Run

    fields = {
        "highway": ["residential", "residential", "service", "corridor", None],
        "MTFCC": [None, None, None, None, "H3010"],
        "access": [None, "no", "yes", None, None],
        "motor_vehicle": [None, None, "no", None, None],
        "lanes": ["['4', '3']", "many", None, None, None],
    }
    features = Features.build("roads", [across(y) for y in range(5)], fields, "EPSG:32619")
    roads = read_roads(features, features.shapes, EvacuationInputs(), Run())
    assert roads.along.tolist() == [True, False, False, False] and roads.lanes[0] == 2


def test_helsinki():
    lines = f"{shared('data/osm-helsinki/Helsinki.osm.pbf')}|layername=lines"
    result = run("roadpar", DEPTH=shared("faults/real-files/helsinki-depth.tif"), ROADS=lines)
    # 68.8 is of every line with a highway tag, among them a few platforms, corridors and closed roads.
    assert 0.95 * 68.8 < result["PAR"] < 68.8


def test_the_sweep_finds_the_same_neighbours_as_geos():
    random = np.random.default_rng(0)
    start = random.integers(0, 2000, (3000, 2)).astype(float)
    end = start + np.round(random.normal(0, 1, start.shape) * 10 ** random.uniform(0, 3, (len(start), 1)))
    margin = constants("layers")["same_road_within_m"] / 2
    boxes = shapely.box(*(np.minimum(start, end) - margin).T, *(np.maximum(start, end) + margin).T)
    pairs = sorted(
        (one, other) for one, other in shapely.STRtree(boxes).query(boxes).T.tolist() if one < other
    )
    assert sorted(zip(*_side_by_side(start, end), strict=True)) == pairs
