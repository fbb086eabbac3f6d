from itertools import pairwise

import numpy as np
import pytest
import shapely
from evacuation.valley import (
    EAST,
    FLOODED,
    HIGH_HAZARD_MEAN,
    SOUTH,
    assert_near,
    constants,
    evacuate,
    everyone_leaves,
    flood,
    homes,
    lines,
    main_road,
    points,
    prepared,
    totals,
)
from scipy.sparse.csgraph import floyd_warshall
from scipy.stats import norm

from damhazard.algorithms import threads
from damhazard.algorithms.evacuation import montecarlo
from damhazard.algorithms.evacuation.driving import AT_HOME, CAUGHT, MOVING, SAFE, STAYED, Traffic
from damhazard.algorithms.evacuation.iteration import Iteration
from damhazard.algorithms.inputs.units import MPH
from support import UTM_SCALE, WEST, at, column, make_layer, open_layer

LOCAL_LANE_AN_HOUR = 1333  # the peak of the speed law for a local street


def traffic_of(setup, number=0):
    iteration, escape = Iteration(setup.town, setup.case, number), setup.case.escape
    return Traffic(
        escape.routes, iteration.trips(escape, np.flatnonzero(iteration.state == AT_HOME), 0), 1, record=True
    )


def finished(traffic):
    for _ in traffic.steps():
        pass
    return traffic.fates()


@pytest.mark.parametrize("neck_m", [8, 30, 400])
def test_a_bottleneck_passes_its_capacity_and_no_more(tmp_path, neck_m):
    paths = [(5, 505), (1200, 505)], [(1200, 505), (1200 + neck_m, 505)], [(1200 + neck_m, 505), (1905, 505)]
    roads = {
        "ROADS": lines(*paths, highway=["primary", "residential", "primary"]),
        "DESTINATIONS": points((1905, 505)),
    }
    traffic = traffic_of(
        prepared(**flood(tmp_path, arrival=600), **homes(700), **roads, **everyone_leaves(tmp_path))
    )
    most = np.zeros_like(traffic.vehicles_on)
    for _ in traffic.steps():
        most = np.maximum(most, traffic.vehicles_on)
    arrivals = np.sort(traffic.fates().ended_min)
    assert 60 * 500 / (arrivals[600] - arrivals[100]) == pytest.approx(LOCAL_LANE_AN_HOUR, rel=0.01)
    assert 60 * 699 / (arrivals[-1] - arrivals[0]) <= LOCAL_LANE_AN_HOUR
    # The queue spills back: two lanes of 199 m hold 65 cars of 20 ft, and several such links fill.
    assert most.max() == 65
    assert (most == 65).sum() >= 3


def random_town(tmp_path, seed):
    """A grid of streets with some missing and some one-way, and a wave that arrives in the thick of the traffic."""
    random = np.random.default_rng(seed)
    corners = [(5 + 300 * x, 5 + 300 * y) for x in range(6) for y in range(4)]
    paths = [[(x, y), (x + 300, y)] for x, y in corners] + [
        [(x, y), (x, y + 300)] for x, y in corners if y < 900
    ]
    paths = [path for path in paths if random.random() < 0.9]
    roads = lines(
        *paths,
        oneway=random.choice(["no", "no", "no", "yes"], len(paths)),
        highway=random.choice(["service", "residential", "secondary"], len(paths)),
    )
    places = random.random((300, 2)) * 990
    return {
        **flood(
            tmp_path,
            depth=2.5 * np.sin(EAST / 170 + seed) ** 2 * np.cos(SOUTH / 230) ** 2 + 0.01,
            velocity=1,
            arrival=3 + (1000 - EAST) / 90 + SOUTH / 200,
        ),
        "STRUCTURES": points(*places, people=random.integers(1, 14, 300)),
        "OCCUPANT_FIELDS": ["people"],
        "ROADS": roads,
        "DESTINATIONS": points((1805, 5), (1805, 905)),
        "WALKING_SHARE": 0.2,
        **everyone_leaves(tmp_path, 8),
    }


@pytest.mark.parametrize("seed", range(4))
def test_every_group_is_in_one_place_at_every_step(tmp_path, seed):
    setup = prepared(**random_town(tmp_path, seed))
    traffic, routes = traffic_of(setup, seed), setup.case.escape.routes
    before = traffic.state.copy()
    for _ in traffic.steps():
        driving = (traffic.state == MOVING) & ~traffic.trips.on_foot
        assert (np.bincount(traffic.link[driving], minlength=routes.links) == traffic.vehicles_on).all()
        assert (traffic.vehicles_on <= routes.storage + 1).all()
        assert ((traffic.link < 0) == np.isin(traffic.state, [AT_HOME, STAYED])).all()
        assert (traffic.state == before)[before >= SAFE].all()
        before = traffic.state.copy()
    fates = traffic.fates()
    assert {SAFE, CAUGHT} <= set(fates.state) <= {SAFE, CAUGHT, STAYED}
    assert routes.is_goal[routes.head[fates.link[fates.state == SAFE]]].all()
    trip, link, entered, crossed = fates.entries[:, np.argsort(fates.entries[0], kind="stable")]
    link, goes_on = link.astype(int), trip[1:] == trip[:-1]
    assert (routes.head[link[:-1]] == routes.tail[link[1:]])[goes_on].all()
    assert (entered[1:] >= crossed[:-1])[goes_on].all()


@pytest.mark.parametrize("seed", range(2))
def test_routes_are_as_quick_as_floyd_and_warshall_find(tmp_path, seed):
    routes = prepared(**random_town(tmp_path, seed)).case.escape.routes
    costs = np.full((routes.network.nodes,) * 2, np.inf)
    np.minimum.at(costs, (routes.tail, routes.head), routes.free_s[0])
    assert routes.time_to_goal_s[0] == pytest.approx(floyd_warshall(costs)[:, routes.is_goal].min(axis=1))


def test_the_result_is_the_same_at_any_thread_count_and_batch_size(tmp_path, monkeypatch):
    town, results = random_town(tmp_path, 1), []
    for count, size in ((1, 500_000), (4, 2000), (3, 1)):
        monkeypatch.setattr(threads, "THREADS", count)
        monkeypatch.setattr(montecarlo, "BATCH_SIZE", size)
        result = evacuate(**town, ITERATIONS=5)
        results.append(
            [
                totals(result, "life_loss").tolist(),
                column(result["OUTPUT"], "life_loss"),
                column(result["OUTPUT_ROADS"], "vehicles"),
            ]
        )
    assert results[0] == results[1] == results[2]


def test_walkers_keep_four_miles_an_hour_in_any_crowd(tmp_path):
    setup = prepared(
        **flood(tmp_path), **homes(500), **main_road(), **everyone_leaves(tmp_path), WALKING_SHARE=1
    )
    assert finished(traffic_of(setup)).ended_min == pytest.approx(1800 / UTM_SCALE / (4 * MPH) / 60, abs=0.01)


@pytest.mark.parametrize("rerouting", [0, 0.8])
def test_drivers_in_a_jam_find_the_longer_way(tmp_path, rerouting):
    roads = lines(
        [(5, 505), (600, 505), (1300, 505)],
        [(1300, 505), (1400, 505)],
        [(600, 505), (600, 905), (1905, 905)],
        highway=["primary", "service", "residential"],
    )
    result = evacuate(
        **flood(tmp_path, arrival=600),
        **homes(600),
        **everyone_leaves(tmp_path),
        **constants(tmp_path, rerouting_share=rerouting),
        ROADS=roads,
        DESTINATIONS=points((1400, 505), (1905, 905), name="exits", id=["near", "far"]),
        ITERATIONS=1,
    )
    arrived = dict(
        zip(*(column(result["OUTPUT_DESTINATIONS"], name) for name in ("name", "arrived")), strict=True)
    )
    assert arrived["near"] + arrived["far"] == 1800
    assert arrived["far"] > 180 if rerouting else arrived["far"] == 0


def creek(tmp_path, depth):
    """The homes flood late, but a creek crosses the main road from the first minute."""
    is_creek = (abs(EAST - 1400) < 20) & (SOUTH < 700)
    return flood(
        tmp_path, np.where(is_creek, depth, 8), 0, np.where(is_creek, 1, 600), FLOODED | is_creek
    ) | everyone_leaves(tmp_path, 200, 5)


def test_drivers_ford_a_foot_of_water_in_the_published_shares_and_the_rest_go_round(tmp_path):
    roads = lines([(5, 505), (1905, 505)], [(1100, 505), (1100, 905), (1905, 905)])
    case = creek(tmp_path, 0.3048) | homes(300) | constants(tmp_path, low_clearance_depth_low_m=0.4)
    result = evacuate(
        **case, ROADS=roads, DESTINATIONS=points((1905, 505), (1905, 905), id=["ford", "round"])
    )
    arrived = dict(
        zip(*(column(result["OUTPUT_DESTINATIONS"], name) for name in ("name", "arrived")), strict=True)
    )
    share = (norm.sf(0.3048, 0.35, 0.2) + norm.sf(0.3048, 0.52, 0.2)) / 2
    assert arrived["ford"] / 900 == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 6000))
    assert (totals(result, "escaped") == 900).all()


def test_with_no_way_round_drivers_are_caught_at_the_waters_edge_unharmed(tmp_path):
    result = evacuate(**creek(tmp_path, 4), **homes(20), **main_road(), ITERATIONS=3)
    assert (totals(result, "caught") == 60).all()
    assert result["LIFE_LOSS"] == 0


def test_a_bridge_carries_them_over(tmp_path):
    roads = lines(
        [(5, 505), (1350, 505)],
        [(1350, 505), (1450, 505)],
        [(1450, 505), (1905, 505)],
        bridge=["no", "yes", "no"],
    )
    result = evacuate(**creek(tmp_path, 4), **homes(20), **main_road() | {"ROADS": roads}, ITERATIONS=3)
    assert (totals(result, "escaped") == 60).all()
    assert (
        "1 bridge over the flood were taken as standing, and no wetter than the drier" in result["WARNINGS"]
    )


@pytest.mark.parametrize(("field", "depth"), [(None, 8), ("bridge", None)])
def test_a_bridge_floods_with_its_approaches_unless_it_is_marked_as_high(tmp_path, field, depth):
    stops = 5, 400, 450, 500, 1905
    roads = lines(*[[(a, 505), (b, 505)] for a, b in pairwise(stops)], bridge=["", "yes", "yes", ""])
    water = flood(tmp_path, np.where(abs(EAST - 450) < 30, 12, 8))
    result = evacuate(**water, **homes(1), ROADS=roads, BRIDGE_FIELD=field, ITERATIONS=1)
    depths = dict(zip(*(column(result["OUTPUT_ROADS"], name) for name in ("road", "depth_m")), strict=True))
    assert [depths["row 2"], depths["row 3"]] == [depth, depth]


def test_a_stated_capacity_replaces_the_speed_laws(tmp_path):
    for capacity in (600, 1900):
        roads = main_road() | {"ROADS": lines([(5, 505), (1905, 505)], cap=[capacity])}
        case = flood(tmp_path, arrival=600) | homes(900) | roads | everyone_leaves(tmp_path)
        arrivals = np.sort(finished(traffic_of(prepared(**case, CAPACITY_FIELD="cap"))).ended_min)
        assert 60 * 200 / (arrivals[800] - arrivals[600]) == pytest.approx(capacity, rel=0.01)


def test_a_road_drawn_twice_carries_no_more(tmp_path):
    whole, part = [(5, 505), (600, 505), (1905, 505)], [(1905, 505), (600, 505), (600, 900)]
    roads = lines(whole, whole[::-1], part, MTFCC=["S1400", "S1200", "S1400"])
    result = evacuate(**flood(tmp_path), **homes(1), **everyone_leaves(tmp_path), ROADS=roads, ITERATIONS=1)
    assert sum(column(result["OUTPUT_ROADS"], "length_m")) == pytest.approx(2295 / UTM_SCALE, rel=1e-5)
    assert set(column(result["OUTPUT_ROADS"], "road")) == {"row 2", "row 3"}
    assert totals(result, "escaped") == 3


def test_nobody_drives_on_openstreetmaps_rivers_or_unbuilt_roads(tmp_path):
    roads = lines(
        *[[(5, south), (1905, south)] for south in (505, 305, 705)],
        highway=["", "residential", "proposed"],
        waterway=["river", "", ""],
        other_tags=["", '"maxspeed"=>"36"', ""],
    )
    setup = prepared(**flood(tmp_path), **homes(1), ROADS=roads)
    pieces = setup.case.escape.routes.network.pieces
    assert set(pieces.label) == {"row 2"}
    assert pieces.free_m_s == pytest.approx(10)


def test_doubtful_ways_out_are_named(tmp_path):
    result = evacuate(
        **flood(tmp_path),
        **homes(1),
        ROADS=lines([(-500, 505), (900, 505)]),
        DESTINATIONS=points((1050, 505), id=["Hall"]),
    )
    assert "The nearest road to 1 destination floods (Hall)." in result["WARNINGS"]
    assert '1 road leaves "depth" under water.' in result["WARNINGS"]


@pytest.mark.parametrize(
    ("walking", "depth", "velocity", "rate"),
    [(0, 8, 4, 1), (1, 1, 4, 1), (1, 3, 0, 1 - 0.45 * (1 - 0.051)), (0, 0.29, 0.5, 0)],
)
def test_the_fate_of_those_on_the_road_when_the_water_comes(tmp_path, walking, depth, velocity, rate):
    """Half a minute after leaving, all are still in the valley. In deep, still water the swimmers live."""
    town = {"STRUCTURES": points(*[(105, 25 + 50 * row) for row in range(20)])}
    roads = lines(*[[(5, 25 + 50 * row), (1905, 25 + 50 * row)] for row in range(20)])
    result = evacuate(
        **flood(tmp_path, depth, velocity, 60),
        **town,
        **everyone_leaves(tmp_path, issued=59.5),
        ROADS=roads,
        WALKING_SHARE=walking,
        ITERATIONS=100,
    )
    assert_near(totals(result, "loss_road") / 60, rate * HIGH_HAZARD_MEAN)
    assert sum(column(result["OUTPUT_ROADS"], "life_loss")) == pytest.approx(result["LIFE_LOSS"])


CROSS = [(5, 505), (1500, 505)], [(1200, 105), (1200, 905)]
GAP = [(5, 505), (1197, 505)], [(1200, 105), (1200, 905)]
BACKWARDS = ([(1200, 905), (1200, 505), (5, 505)],)


@pytest.mark.parametrize(
    ("paths", "columns", "settings", "way"),
    [
        (CROSS, {}, {}, "drive"),
        (CROSS, {"MTFCC": ["S1400", "S1200"]}, {}, "drive"),
        (CROSS, {"MTFCC": ["S1400", "S1100"]}, {}, "none"),
        (CROSS, {"bridge": ["no", "yes"]}, {}, "none"),
        (
            CROSS,
            {"highway": ["residential"] * 2, "other_tags": ["", '"layer"=>"-1","tunnel"=>"yes"']},
            {},
            "none",
        ),
        (GAP, {}, {}, "drive"),
        (GAP, {}, {"ROAD_GAP": 2}, "none"),
        (BACKWARDS, {"oneway": ["yes"]}, {}, "walk"),
        (BACKWARDS, {"oneway": ["-1"]}, {}, "drive"),
        (BACKWARDS, {"flow": ["east"]}, {"ONEWAY_FIELD": "flow"}, "drive"),
        (BACKWARDS, {"flow": ["west"]}, {"ONEWAY_FIELD": "flow"}, "walk"),
        (BACKWARDS, {"highway": ["footway"]}, {}, "walk"),
    ],
)
def test_ordinary_road_layers(tmp_path, paths, columns, settings, way):
    roads = {"ROADS": lines(*paths, **columns), "DESTINATIONS": points((1200, 905))}
    result = evacuate(
        **flood(tmp_path), **homes(1), **everyone_leaves(tmp_path), **roads, **settings, ITERATIONS=1
    )
    assert totals(result, "escaped") == (0 if way == "none" else 3)
    assert max(column(result["OUTPUT_ROADS"], "vehicles")) == (way == "drive")
    assert result["STRUCTURES_CUT_OFF"] == column(result["OUTPUT"], "no_route")[0] == (way == "none")
    assert ("1 structure reaches no destination (row 1)" in result["WARNINGS"]) == (way == "none")


def test_lanes_and_multipart_lines_with_heights(tmp_path):
    parts = shapely.force_3d(
        at(shapely.MultiLineString([[(5, 505), (900, 505)], [(900, 505), (1905, 505)]])), 7
    )
    roads = make_layer([parts, None], lanes=["4", ""])
    result = evacuate(**flood(tmp_path), **homes(1), **everyone_leaves(tmp_path), ROADS=roads, ITERATIONS=1)
    assert column(result["OUTPUT_ROADS"], "capacity")[0] == pytest.approx(2 * LOCAL_LANE_AN_HOUR, rel=0.002)
    assert sum(column(result["OUTPUT_ROADS"], "length_m")) == pytest.approx(1900 / UTM_SCALE, rel=1e-5)
    assert "1 road with no shape" in result["WARNINGS"]


def test_by_default_people_pass_a_dry_island_and_stop_beyond_the_flood(tmp_path):
    water = flood(tmp_path, wet=(EAST < 300) | (abs(EAST - 1200) < 200))
    result = evacuate(
        **water, **homes(5), **everyone_leaves(tmp_path), ROADS=main_road()["ROADS"], ITERATIONS=1
    )
    (way_out,) = open_layer(result["OUTPUT_DESTINATIONS"]).getFeatures()
    assert way_out["arrived"] == 15
    assert 1400 < way_out.geometry().asPoint().x() - WEST < 1800
