"""The same people under every warning, as the assessment has them, and no loss made by a quirk of the input."""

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
    evacuate,
    everyone_leaves,
    flood,
    lines,
    points,
    prepared,
    totals,
)
from qgis.core import QgsProcessingContext

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.flood.model_results import ModelResultsInputs
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import Study
from damhazard.algorithms.study.pipeline import run_study
from damhazard.processing_provider.bridge.parameters import read_inputs
from support import METRES, at, column, make_layer, refusal, write_grid, write_table

STREET, WAY_OUT = [(510, 95), (510, 905)], [(510, 500), (1900, 500)]
PROMPT = {"DIFFUSION": 1, "MOBILISATION": 1}


def village(*more_roads, x=500, **columns):
    """Forty homes of three along a street, from whose middle a road leads out of the flood."""
    places = [(x, 105 + 20 * home) for home in range(40)]
    fields = {name: [value] * 40 for name, value in (columns or {"people": 3}).items()}
    return {
        "STRUCTURES": points(*places, name="homes", **fields),
        "OCCUPANT_FIELDS": list(fields),
        "ROADS": lines(STREET, WAY_OUT, *more_roads),
        "DESTINATIONS": points((1900, 500)),
    }


def study(sections=None, **parameters):
    inputs = read_inputs(AssessInputs, parameters, QgsProcessingContext())
    own = {"evacuation": {"iterations": 20, "sweep_iterations": 0}}
    return run_study(Study(inputs, own | (sections or {})), Run())


def test_every_warning_meets_the_same_people(tmp_path):
    fields = {"pop2amu65": [0, 3], "pop2amo65": [0, 0], "pop2pmu65": [600, 1], "pop2pmo65": [0, 0]}
    given = flood(tmp_path) | {"STRUCTURES": points((500, 105), (500, 205), **fields), "FAILURE_HOUR": 14}
    none = write_table(tmp_path / "a.csv", "name,Warning issued (h)\nNo warning,12")
    for issued in (60, 480, 600):
        result = evacuate(**given, WARNING_ISSUED=issued, ALTERNATIVES=none, COMPARISON="memory:")
        assert result["PAR"] == pytest.approx(601)
        assert_near(totals(result, "life_loss"), 601 * HIGH_HAZARD_MEAN)
        assert column(result["COMPARISON"], "saved")[-1] == 0


def assert_no_worse(better, worse):
    extra = totals(better, "life_loss") - totals(worse, "life_loss")
    assert extra.mean() <= 3 * extra.std(ddof=1) / np.sqrt(len(extra)) + 0.2


@pytest.mark.parametrize("walking", [0, 1])
def test_nobody_sets_out_into_a_peak_that_would_sweep_them_away(tmp_path, walking):
    given = village() | {"WARNING_ISSUED": 0, "WALKING_SHARE": walking}
    for depth in (0.5, 0.6, 0.65, 1.0):
        assert evacuate(**flood(tmp_path, depth, 2, 15), **given)["LIFE_LOSS"] < 1


@pytest.mark.parametrize("seed", range(4))
def test_a_shallower_flood_never_costs_more_lives(tmp_path, seed):
    random = np.random.default_rng(seed)
    velocity, arrival = random.uniform(1, 3.5), random.uniform(5, 60) + EAST * random.uniform(0, 0.02)
    shape = 1 - random.uniform(0, 0.7) * np.abs(EAST - random.uniform(300, 700)) / 700
    given = village() | {"WARNING_ISSUED": random.uniform(-30, 30), "WALKING_SHARE": random.random()}
    depths = np.sort([*random.uniform(0.1, 0.9, 2), *random.uniform(0.9, 5, 2)])
    results = [evacuate(**flood(tmp_path, depth * shape, velocity, arrival), **given) for depth in depths]
    for shallower, deeper in pairwise(results):
        assert_no_worse(shallower, deeper)


@pytest.mark.parametrize("seed", range(4))
def test_an_earlier_warning_never_costs_more_lives_where_homes_are_no_refuge(tmp_path, seed):
    random = np.random.default_rng(seed)
    counts = dict(
        zip(("pop2amu65", "pop2amo65", "pop2pmu65", "pop2pmo65"), random.integers(0, 5, 4) + 1, strict=True)
    )
    given = village(**counts) | flood(tmp_path, random.uniform(3, 8), 3, random.uniform(5, 120))
    given |= {"OCCUPANT_FIELDS": [], "FAILURE_HOUR": random.uniform(0, 24), "WALKING_SHARE": random.random()}
    results = [
        evacuate(**given, WARNING_ISSUED=minute) for minute in (-random.uniform(200, 900), -30, 20, 600)
    ]
    assert len({each["PAR"] for each in results}) == 1
    for earlier, later in pairwise(results):
        assert_no_worse(earlier, later)


def test_a_loss_from_driving_into_a_standing_peak_is_named(tmp_path):
    water = flood(tmp_path, np.where(EAST > 800, 0.5, 0.05), 2.5, 15)
    result = evacuate(**water, **village(), WARNING_ISSUED=0)
    assert "of the loss is of people who set out after the water had reached the road" in result["WARNINGS"]


def test_a_home_passes_over_a_scrap_of_road_that_leads_nowhere(tmp_path):
    given = flood(tmp_path, 4, 3) | PROMPT | {"WARNING_ISSUED": -120}
    plain, scrap = (evacuate(**given, **village(*more)) for more in ([], [[(497, 95), (497, 905)]]))
    assert (scrap["STRUCTURES_CUT_OFF"], scrap["LIFE_LOSS"]) == (0, plain["LIFE_LOSS"])


@pytest.mark.parametrize(("south", "arrived"), [(515, [120, 0]), (700, [0, 120])])
def test_a_destination_does_too_or_is_named(tmp_path, south, arrived):
    given = village([(1180, south + 5), (1220, south + 5)]) | flood(tmp_path)
    given["DESTINATIONS"] = make_layer(at(shapely.points([(1200, south), (1900, 500)])))
    result = evacuate(**given, **everyone_leaves(tmp_path))
    found = dict(
        zip(*(column(result["OUTPUT_DESTINATIONS"], name) for name in ("name", "arrived")), strict=True)
    )
    assert [found["row 1"], found["row 2"]] == arrived
    assert ("Nobody can reach 1 destination (row 1)" in result["WARNINGS"]) == (not arrived[0])


def test_a_destination_behind_a_one_way_road_is_named(tmp_path):
    roads = lines(STREET, WAY_OUT, [(1200, 900), (1200, 500)], oneway=["no", "no", "yes"])
    given = village() | {"ROADS": roads, "DESTINATIONS": points((1200, 900), (1900, 500))}
    assert "Nobody can drive to 1 destination (row 1)" in evacuate(**given, **flood(tmp_path))["WARNINGS"]


@pytest.mark.parametrize(
    ("field", "said"),
    [("issued", 'sets "issued".'), ("Warning_Time", '"Warning_Time" of "layer" was not read')],
)
def test_the_fields_of_the_zones_are_named(tmp_path, field, said):
    zones = make_layer([at(shapely.box(0, 0, 1000, 1000))], **{field: [-600]})
    assert said in evacuate(**flood(tmp_path), **village(), WARNING_ZONES=zones, ITERATIONS=2)["WARNINGS"]


@pytest.mark.parametrize(
    ("field", "limited"),
    [(name, 0.051) for name in ("age18to65", "age_18_to65", "upto65", "under65")]
    + [(name, 0.226) for name in ("age_65_up", "over65", "pop2amo65", "pop65plus", "o65")],
)
def test_the_old_are_told_by_their_fields_name(tmp_path, field, limited):
    setup = prepared(
        **flood(tmp_path), STRUCTURES=points((500, 500), **{field: [3]}), OCCUPANT_FIELDS=[field]
    )
    assert setup.town.people.limited_share[0, 0] == pytest.approx(limited)


def test_dry_homes_told_to_leave_through_the_flood_are_simulated(tmp_path):
    water = flood(tmp_path, 4, 3, wet=FLOODED & (EAST > 600))
    zones = make_layer([at(shapely.box(0, 0, 590, 1000))])
    leaving = everyone_leaves(tmp_path, within=10, issued=55)
    result = evacuate(**water, **village(), WARNING_ZONES=zones, **leaving)
    assert (result["PAR"], totals(result, "people").mean()) == (0, 120)
    assert result["LIFE_LOSS"] > 1


@pytest.mark.parametrize(
    ("site", "campers"), [(shapely.Point(500, 305), 240), (shapely.box(900, 300, 1100, 400), 120)]
)
def test_a_study_simulates_its_campers_and_names_those_on_trails(tmp_path, site, campers):
    results = study(
        **flood(tmp_path),
        STRUCTURES=points((500, 305)),
        RECREATION=make_layer([at(site)], sites=[60], party_size=[4], occupancy=[1]),
        TRAILS=lines([(100, 100), (900, 100)], users=[2400], speed_mph=[2]),
        WARNING_ISSUED=60,
    )
    found = results.analyses["evacuation"]
    assert found.values["PAR"] == pytest.approx(campers + 3)
    assert found.values["LIFE_LOSS"] == pytest.approx((campers + 3) * HIGH_HAZARD_MEAN, rel=0.1)
    # 100 an hour at 2 mph, on half a mile.
    assert "has them at risk: 24.9 people on the trails." in "".join(results.warnings)
    assert "not of the same people" not in "".join(results.warnings)


@pytest.mark.parametrize("residents", range(4))
def test_a_study_simulates_the_residents_that_its_assessment_counted(tmp_path, residents):
    results = study(
        **flood(tmp_path),
        BLOCKS=make_layer([at(shapely.box(0, 0, 2000, 1000))], population=[400]),
        STRUCTURES=points((500, 305), people=[30], occtype=["EDU1"]),
        OCCUPANT_FIELDS=["people"],
        RESIDENTS_FROM=residents,
    )
    assert results.analyses["evacuation"].values["PAR"] == pytest.approx(results.assessment.governing.par)


def series_folder(tmp_path):
    (tmp_path / "wave").mkdir()
    for minute, depth in ((0, 0), (10, 0), (20, 0), (30, 3.048), (40, 1)):
        write_grid(tmp_path / "wave" / f"{minute}min.tif", depth * FLOODED, units="")
    return tmp_path / "wave"


def test_a_study_gives_its_series_its_units_and_its_warning_time_once(tmp_path):
    made = read_inputs(
        ModelResultsInputs,
        {"DEPTH_SERIES": str(series_folder(tmp_path)), "UNITS": METRES},
        QgsProcessingContext(),
    )
    own = {"depth_series": made.depth_series, "units": made.units}
    results = study({"floodfrommesh": own}, STRUCTURES=points((500, 305)), WARNING_MINUTES=30)
    layers = results.analyses["evacuation"].layers
    assert layers["OUTPUT"].columns["depth_m"] == pytest.approx([3.048])
    # The first foot of water comes at minute 21.
    assert layers["ITERATION_TOTALS"].columns["warned_min"][0] == pytest.approx(21 - 30, abs=0.001)
    assert "Peak grids" not in "".join(results.warnings)


def test_a_series_with_no_unit_is_refused_by_its_folders_name(tmp_path):
    said = refusal("evacuation", DEPTH_SERIES=series_folder(tmp_path), STRUCTURES=points((500, 305)))
    assert 'The grids of "wave" do not state their unit' in said


@pytest.mark.parametrize(("hour", "people"), [(1, 40), (12, 40 + 100)])
@pytest.mark.parametrize("homes", [None, [shapely.box(495, 300, 505, 310)]])
def test_day_visitors_follow_the_clock_with_or_without_residents(tmp_path, hour, people, homes):
    sites = make_layer(
        at(shapely.multipoints([[(300, 300), (1500, 300)], [(400, 400), (410, 400)]])),
        name="sites",
        sites=[20, None],
        party_size=[4, None],
        visits=[None, 400],
        stay_hours=[None, 2],
        open_hours=[None, 8],
    )
    given = {"STRUCTURES": make_layer(at(np.array(homes))), "PERSONS_PER_RESIDENCE": 3} if homes else {}
    result = evacuate(**flood(tmp_path), **given, RECREATION=sites, FAILURE_HOUR=hour, ITERATIONS=2)
    assert sum(column(result["OUTPUT"], "par")) == pytest.approx(people + 3 * bool(homes))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"occtype": ["RES1", "EDU1"]}, "People work or gather in 1 flooded structure"),
        ({"pop2amu65": [3, None], "pop2amo65": [0, None]}, "Nobody was counted in 1 flooded structure"),
        (
            {"pop2amu65": [3, 0], "pop2amo65": [0, 0], "pop2pmu65": [1, 600], "pop2pmo65": [0, 0]},
            "has 598 more people at risk",
        ),
    ],
)
def test_people_who_may_be_missed_are_as_serious_as_in_an_assessment(tmp_path, fields, words):
    result = evacuate(**flood(tmp_path), STRUCTURES=points((500, 105), (500, 205), **fields), ITERATIONS=2)
    assert result["PAR"] == 3
    assert words in result["REVIEW"]


@pytest.mark.parametrize("is_series", [False, True])
def test_a_home_in_a_models_hole_is_flooded_and_one_on_a_knoll_is_not(tmp_path, is_series):
    knoll = np.clip((np.hypot(EAST - 305, SOUTH - 705) - 20) / 15, 0, 3)
    depth = np.where((abs(EAST - 505) < 15) & (abs(SOUTH - 305) < 15), 0, knoll) * FLOODED
    given = flood(tmp_path, depth)
    if is_series:
        (tmp_path / "wave").mkdir()
        for minute, part in ((0, 0), (10, 1), (20, 0.5)):
            write_grid(tmp_path / "wave" / f"{minute}min.tif", part * depth)
        given = {"DEPTH_SERIES": tmp_path / "wave"}
    homes = points((505, 305), (305, 705), (700, 505), (1010, 505))
    result = evacuate(**given, STRUCTURES=homes, ITERATIONS=2)
    assert column(result["OUTPUT"], "par") == [3, 0, 3, 0]
    assert column(result["OUTPUT"], "depth_m")[0] == pytest.approx(3)
    everywhere = [at(shapely.box(0, 0, 2000, 1000))]
    given |= {"BLOCKS": make_layer(everywhere, population=[400]), "WARNING_ZONES": make_layer(everywhere)}
    people = column(evacuate(**given, HOMES=homes, ITERATIONS=2)["OUTPUT"], "par")
    assert people == pytest.approx([100, 0, 100, 0], rel=0.01)
