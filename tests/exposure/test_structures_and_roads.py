from itertools import pairwise

import numpy as np
import pytest
from shapely import LineString, MultiPoint, Point, box

from support import UTM_SCALE, at, column, make_layer, reference, refusal, run, shared, write_grid

MILE = 1609.344


@pytest.fixture
def steps(tmp_path):
    """From the west, in 10 m columns: 4 m, 1 m, dry."""
    return write_grid(tmp_path / "depth.tif", np.tile([4, 1, 0], (3, 1)))


def test_a_footprint_takes_its_worst_cell_and_touching_an_edge_is_not_enough(steps):
    shapes = [box(9, 1, 15, 5), box(10, 1, 25, 5), box(20, 1, 25, 5)]
    result = run(
        "structurepar",
        DEPTH=steps,
        STRUCTURES=make_layer(map(at, shapes), a=[1, 2, 4], b=[10, 20, 40]),
        OCCUPANT_FIELDS=["a", "b"],
    )
    assert column(result["OUTPUT"], "par_medium") == [11, 0, 0]
    assert column(result["OUTPUT"], "depth_m") == [4, 1, None]
    assert (result["PAR"], result["STRUCTURES_FLOODED"], result["LIVES_IN_JEOPARDY"]) == (33, 2, 11)


def test_a_multipart_feature_counts_once_with_three_people(steps):
    result = run(
        "structurepar", DEPTH=steps, STRUCTURES=make_layer([at(MultiPoint([(5, 5), (15, 5), (25, 5)]))])
    )
    assert column(result["OUTPUT"], "par_medium") == [3]
    assert "no occupant field, so each residence was given 3 people (1 is flooded)" in result["WARNINGS"]


def test_only_residences_get_the_default_and_mobile_homes_have_their_own_curve(steps):
    layer = make_layer([at(Point(15, 5))] * 3, OccType=["RES1-1SNB", "RES2", "COM1"])
    output = run("structurepar", DEPTH=steps, STRUCTURES=layer)["OUTPUT"]
    assert column(output, "par") == [3, 3, 0]
    assert column(output, "par_danger") == [0, 3, 0]  # 3.28 ft, against 5.97 ft and 2.5 ft


@pytest.mark.parametrize(("time_of_day", "people"), [(0, 3), (1, 30), (2, 3)])
def test_the_inventorys_fields_are_known_in_any_case(steps, time_of_day, people):
    layer = make_layer([at(Point(5, 5))], POP2AMU65=[1], Pop2amO65=[2], pop2pmu65=[10], POP2PMO65=[20])
    assert run("structurepar", DEPTH=steps, STRUCTURES=layer, TIME_OF_DAY=time_of_day)["PAR"] == people


def test_people_in_violent_water_raise_a_warning_and_stay_medium(tmp_path, steps):
    velocity = write_grid(tmp_path / "v.tif", np.full((3, 3), 4))
    result = run("structurepar", DEPTH=steps, VELOCITY=velocity, STRUCTURES=make_layer([at(Point(5, 5))]))
    assert "3 people in DV above 160 ft²/s" in result["WARNINGS"]
    assert column(result["OUTPUT"], "par_high") == [0]


def crossing(tmp_path, miles=0.07, depth=2.0):
    """A band of water that many ground miles wide, between two dry cells."""
    return write_grid(tmp_path / "band.tif", [[0, depth, 0]], cell=miles * MILE * UTM_SCALE)


def road(*xs, **fields):
    lines = [at(LineString([(a, 5), (b, 5)])) for a, b in pairwise(xs)]
    return make_layer(
        lines, **{key: [value] * len(lines) for key, value in ({"aadt": 110, "mph": 30} | fields).items()}
    )


def test_kroftas_examples(tmp_path):
    for row in reference("consequences/examples_vehicles.csv"):
        is_bus, poor_sight = row["occupants"] == "72", "visibility" in row["case"]
        result = run(
            "roadpar",
            DEPTH=crossing(tmp_path, 0.07 if poor_sight else float(row["length_mi"])),
            ROADS=road(0, 999, aadt=int(row["aadt"])),
            AADT_FIELD="aadt",
            SPEED_FIELD="mph",
            TRAFFIC_SHARE=float(row["traffic_share"]),
            TRAFFIC_HOURS=float(row["hours"]),
            BUS_SHARE=int(is_bus),
            POOR_SIGHT=poor_sight,
        )
        expected = [float(row[f"calc_{name}"]) for name in ("vehicles", "par", "life_loss")]
        assert [result["VEHICLES"], result["PAR"], result["LIFE_LOSS"]] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("depth", "velocity", "share"),
    [(1.2, 0, 0), (1.3, 0, 0.5), (1.6, 0, 1), (0.1, 5, 0.5), (0.5, 2, 0.5), (0.5, 2.5, 1)],
)
def test_hazard_is_averaged_over_the_two_clearances(tmp_path, depth, velocity, share):
    speed = write_grid(tmp_path / "v.tif", [[velocity] * 3], cell=0.07 * MILE * UTM_SCALE)
    output = run("roadpar", DEPTH=crossing(tmp_path, depth=depth), VELOCITY=speed, ROADS=road(0, 999))[
        "OUTPUT"
    ]
    assert column(output, "wet_m") + column(output, "hazard_m") == pytest.approx(
        [0.07 * MILE, share * 0.07 * MILE], rel=1e-6
    )


@pytest.mark.parametrize("cuts", [(), (15,), (10, 12, 20, 45)])
@pytest.mark.parametrize("as_polygons", [False, True])
def test_the_stopping_distance_is_added_once_a_stretch_however_the_road_is_split(tmp_path, cuts, as_polygons):
    flood = {"DEPTH": write_grid(tmp_path / "d.tif", [[0, 2, 2, 0, 2, 0]])}
    if as_polygons:
        flood = {"INUNDATION": make_layer([at(box(10, 0, 30, 10)), at(box(40, 0, 50, 10))])}
    output = run("roadpar", **flood, ROADS=road(0, *cuts, 60), SPEED_FIELD="mph", POOR_SIGHT=True)["OUTPUT"]
    assert sum(column(output, "stopping_m")) == pytest.approx(2 * 200 * 0.3048)
    assert sum(column(output, "wet_m")) == pytest.approx(30 / UTM_SCALE, rel=1e-6)


def test_stopping_distances_match_the_design_table():
    from damhazard.algorithms.exposure.traffic_counts import stopping_distance_m

    rows = reference("consequences/stopping_sight_distance.csv")
    found = stopping_distance_m(np.array([float(row["speed_mph"]) for row in rows]) * 0.44704)
    assert found / 0.3048 == pytest.approx([float(row["design_ft"]) for row in rows])


@pytest.mark.parametrize(
    ("speed", "units", "mph"),
    [
        ("30 mph", 1, 30),
        ("50 km/h", 0, 31.0686),
        (50, 1, 31.0686),
        (0, 0, 15.5),
        (None, 0, 15.5),
        ("signals", 0, 15.5),
    ],
)
def test_speeds_are_parsed_or_take_the_class_default(tmp_path, speed, units, mph):
    roads = road(0, 999, mph=speed, aadt=None, highway="residential")
    result = run(
        "roadpar",
        DEPTH=crossing(tmp_path),
        ROADS=roads,
        AADT_FIELD="aadt",
        SPEED_FIELD="mph",
        SPEED_UNITS=units,
    )
    assert result["VEHICLES"] == pytest.approx(390 / 24 / mph * 0.07, rel=1e-5)
    assert "1 flooded road with no traffic count" in result["WARNINGS"]
    assert ("with no speed" in result["WARNINGS"]) == (mph == 15.5)


def test_a_speed_in_words_is_named(tmp_path):
    message = refusal("roadpar", DEPTH=crossing(tmp_path), ROADS=road(0, 999, mph="fast"), SPEED_FIELD="mph")
    assert message == '"layer", row 1, field "mph": "fast" is not a number. Correct it, or leave it blank.'


def test_bridges_are_listed_and_left_out_only_on_request(tmp_path):
    given = {"DEPTH": crossing(tmp_path), "ROADS": road(0, 999, bridge="yes", FULLNAME="High Street")}
    counted, left_out = run("roadpar", **given), run("roadpar", **given, BRIDGE_FIELD="bridge")
    assert counted["PAR"] > 0 == left_out["PAR"]
    assert "1 bridge over the flood (High Street). They were counted" in counted["WARNINGS"]
    assert "1 bridge over the flood (High Street). They were left out" in left_out["WARNINGS"]


def test_seasides_flooded_roads():
    roads = shared("data/seaside/evacuation/road_network.shp")
    wet = np.array(
        column(
            run("roadpar", DEPTH=shared("data/seaside/Tsu_500yr_Hmax.tif"), UNITS=2, ROADS=roads)["OUTPUT"],
            "wet_m",
        )
    )
    assert (wet.sum(), (wet > 0).sum()) == (pytest.approx(38_510, abs=2), 367)
