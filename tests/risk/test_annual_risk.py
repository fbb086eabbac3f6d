"""Annualised risk against RMC-TotalRisk, Ahmadi and closed forms."""

import numpy as np
import pytest
from totalrisk import MEASURES, annual_risk

from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.output.layers import ResultLayer
from damhazard.algorithms.report.risk import as_consequences
from damhazard.algorithms.risk.analysis import analyse_risk
from damhazard.algorithms.risk.combination import Combination, Dependence, JointLoss, any_fails
from damhazard.algorithms.risk.risk_inputs import RiskInputs
from damhazard.algorithms.run import Run
from support import FEET, METRES, ROOT, column, reference, refusal, run, write_table

COMMON_CAUSE, COMPETING, JOINT, EXCLUSIVE = range(4)
TEMPLATES, SAMPLE = ROOT / "resources/templates", ROOT / "resources/sample"
PLAIN = {
    "LOADING": "load,aep\n10,1\n20,0.01\n30,0.001",
    "RESPONSE": "mode,load,probability\nm,10,0\nm,30,0.2",
    "CONSEQUENCES": "load,life_loss\n10,0\n30,40",
}


def files(tmp_path, **parameters):
    """Text of several lines becomes a table."""
    return {
        name: write_table(tmp_path / f"{name.lower()}.csv", value) if "\n" in str(value) else value
        for name, value in parameters.items()
    }


def risk(tmp_path, **parameters):
    return run("risk", LOAD_RANGES="memory:", FN_CURVE="memory:", **files(tmp_path, **parameters))


def lines(header, rows, *keys):
    return "\n".join([header, *(",".join(row[key] for key in keys) for row in rows)])


@pytest.mark.parametrize("number", range(1, 25))
def test_rmc_totalrisks_cases(number):
    case = reference("risk/totalrisk_cases.csv")[number - 1]
    found = annual_risk(case, reference("risk/totalrisk_inputs.csv"))
    assert found.probability == pytest.approx(float(case["calc_annual_failure_probability"]), rel=5e-4)
    for measure in MEASURES:
        assert getattr(found, measure) == pytest.approx(float(case[f"calc_{measure}"]), rel=5e-4)
        if number <= 22:  # The last two have no published values.
            assert getattr(found, measure) == pytest.approx(float(case[measure]), rel=5e-3)


def test_the_common_cause_adjustment(tmp_path):
    *modes, total = reference("risk/common_cause_example.csv")
    result = risk(tmp_path, RESPONSE=lines("mode,probability", modes, "mode", "marginal"), LIFE_LOSS=1)
    assert column(result["OUTPUT"], "probability") == pytest.approx(
        [float(m["adjusted"]) for m in modes[::-1]]
    )
    assert result["FAILURE_PROBABILITY"] == pytest.approx(float(total["adjusted"]))


def test_ahmadis_life_loss_at_each_stage(tmp_path):
    ranges = reference("risk/life_loss_interpolation.csv")
    result = risk(
        tmp_path,
        LOADING="load,aep" + "".join(f"\n{row['stage_from']},{0.3**at}" for at, row in enumerate(ranges)),
        RESPONSE="mode,probability\nm,0.001",
        CONSEQUENCES=lines(
            "load,life_loss", reference("risk/life_loss_curve.csv"), "peak_stage", "breach_life_loss"
        ),
    )
    # He prints whole lives, from stages that he prints to 0.1 ft.
    expected = [float(row["published_life_loss"]) for row in ranges]
    assert column(result["LOAD_RANGES"], "mean_life_loss") == pytest.approx(expected, abs=0.6)


def test_ahmadis_failure_mode_shares(tmp_path):
    *modes, total = reference("risk/failure_mode_contributions.csv")
    response = lines("mode,probability", modes, "failure_mode", "annual_probability")
    result = risk(tmp_path, RESPONSE=response, LIFE_LOSS=1)
    shares = zip(column(result["OUTPUT"], "mode"), column(result["OUTPUT"], "probability_pct"), strict=True)
    assert {mode: round(pct) for mode, pct in shares} == {
        m["failure_mode"]: int(m["published_percent"]) for m in modes
    }
    assert result["FAILURE_PROBABILITY"] == pytest.approx(float(total["annual_probability"]), abs=5e-7)


def test_ahmadis_load_partitions(tmp_path):
    rows = [row | {"at": str(at)} for at, row in enumerate(reference("risk/load_partitions.csv"))]
    result = risk(
        tmp_path,
        LOADING="load,return_period\n0,1\n1,1000\n2,10000",
        RESPONSE="mode,load,probability"
        + "".join(
            f"\nm,{min(2, at + 0.5)},{row['conditional_failure_probability']}" for at, row in enumerate(rows)
        ),
        LIFE_LOSS=1,
    )
    for field, key in (("weight", "load_probability"), ("probability", "calc_annual_probability")):
        assert column(result["LOAD_RANGES"], field) == pytest.approx([float(row[key]) for row in rows])


def test_a_study_worked_by_hand(tmp_path):
    result = risk(tmp_path, **PLAIN, INDIVIDUAL_FATALITY=0.25)
    chances = np.array([0.99 * 0.05, 0.009 * 0.15, 0.001 * 0.2])  # at loads 15, 25 and 30
    assert result["FAILURE_PROBABILITY"] == pytest.approx(chances.sum())
    assert result["INCREMENTAL_RISK"] == pytest.approx(chances @ [10, 30, 40])
    assert result["INDIVIDUAL_RISK"] == pytest.approx(0.25 * chances.sum())
    assert column(result["FN_CURVE"], "n") == [10, 30, 40]
    assert column(result["FN_CURVE"], "f") == pytest.approx([chances.sum(), chances[1:].sum(), chances[2]])
    assert result["INCREMENTAL_RISK_LOW"] is None
    assert 'The load ranges of "Flood" are too wide' in result["WARNINGS"]


def test_more_steps_reach_the_integral(tmp_path):
    # With an AEP of exp(-x) and a response of x / 20, the probability is the mean load over 20.
    loading, response = f"load,aep\n0,1\n20,{np.exp(-20)}", "mode,load,probability\nm,0,0\nm,20,1"
    result = risk(tmp_path, LOADING=loading, RESPONSE=response, LIFE_LOSS=1, STEPS=1000)
    assert result["FAILURE_PROBABILITY"] == pytest.approx(1 / 20, rel=1e-4)


def test_competing_modes_share_out_the_first_failure(tmp_path):
    # Strengths uniform on 0 to 10 and 0 to 20: the second is the weaker a quarter of the time.
    response = "mode,load,probability\na,0,0\na,10,1\na,20,1\nb,0,0\nb,20,1"
    result = risk(
        tmp_path, LOADING="load,probability\n15,1", RESPONSE=response, LIFE_LOSS=1, COMBINATION=COMPETING
    )
    assert column(result["OUTPUT"], "probability") == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize("modes", [3, 6, 12, 40])
def test_negative_dependence_against_sampled_normals(modes):
    from scipy.special import ndtri

    random = np.random.default_rng(modes)
    normals = random.normal(size=(200_000, modes))
    normals = (normals - normals.mean(axis=1, keepdims=True)) / np.sqrt(1 - 1 / modes)
    for scale in (0.3, 1, 2, 3):
        alone = np.minimum(0.95, random.uniform(0, 2 * scale / modes, modes))
        sampled = (normals <= ndtri(alone)).any(axis=1).mean()
        assert any_fails(alone[None, :, None], Dependence.NEGATIVE)[0, 0] == pytest.approx(sampled, abs=0.004)


@pytest.mark.parametrize("seed", range(25))
def test_the_identities_hold_for_random_studies(seed):
    random = np.random.default_rng(seed)
    levels, modes = np.sort(random.uniform(0, 50, 6)), range(random.integers(1, 5))
    method = list(Combination)[seed % 4]
    can_depend = method in (Combination.COMMON_CAUSE, Combination.JOINT)
    response, losses = [], []
    for mode in modes:
        for x, p in zip(levels, np.sort(random.random(6)), strict=True):
            response.append({"mode": mode, "load": x, "probability": p})
            losses += [
                {"mode": mode, "load": x, "time": time, "time_share": share}
                | {"life_loss_failure": x + random.uniform(0, 90), "life_loss_no_failure": x}
                for time, share in (("day", 0.3), ("night", 0.7))
            ]
    loading = [{"load": x, "aep": p} for x, p in zip(levels, -np.sort(-random.random(6)), strict=True)]
    tables = {"loading": loading, "response": response, "consequences": losses}
    inputs = RiskInputs(
        **{
            name: TableSource.from_records(name, rows[:: random.choice([1, -1])])
            for name, rows in tables.items()
        },
        combination=method,
        dependence=list(Dependence)[seed % 3 * can_depend],
        joint_loss=list(JointLoss)[seed // 4 % 4],
    )
    annual = analyse_risk(inputs, Run()).annual
    lives, chances = annual.fn_curve
    assert np.diff(lives, prepend=0) @ chances == pytest.approx(annual.incremental)
    assert chances[0] == pytest.approx(annual.probability)
    assert 0 < annual.probability <= 1 + 1e-9
    assert annual.parts[0].range_weights.sum() == pytest.approx(1)
    assert 0 <= annual.non_failure + 1e-9 <= annual.background


def test_the_trials_have_the_percentiles_of_their_triangle(tmp_path):
    given = {"RESPONSE": "mode,low,probability,high\nm,0,0,0.003", "LIFE_LOSS": 10}
    result = risk(tmp_path, **given)
    assert result["INCREMENTAL_RISK"] == pytest.approx(0.01)
    bounds = [result[f"INCREMENTAL_RISK_{end}"] for end in ("LOW", "HIGH")]
    assert bounds == pytest.approx(0.03 * (1 - np.sqrt([0.95, 0.05])), rel=0.01)
    assert risk(tmp_path, **given)["INCREMENTAL_RISK_HIGH"] == bounds[1]
    assert risk(tmp_path, **given, SEED=2)["INCREMENTAL_RISK_HIGH"] != bounds[1]


def test_a_range_of_losses_is_drawn_too(tmp_path):
    result = risk(tmp_path, FAILURE_RATE=0.001, CONSEQUENCES="low,life_loss,high\n0,30,30")
    assert result["INCREMENTAL_RISK"] == pytest.approx(0.02)
    assert result["INCREMENTAL_RISK_HIGH"] == pytest.approx(0.03 * np.sqrt(0.95), rel=1e-3)


def test_floods_and_earthquakes_add(tmp_path):
    result = risk(
        tmp_path,
        LOADING="loading,load,probability\nFlood,1,0.99\nFlood,2,0.01\nQuake,0,0.999\nQuake,0.4,0.001",
        RESPONSE="mode,loading,load,probability\na,Flood,1,0\na,Flood,2,0.1\nb,quake,0,0\nb,quake,0.4,0.5",
        CONSEQUENCES="loading,life_loss\nFlood,3\nQuake,20",
    )
    assert result["INCREMENTAL_RISK"] == pytest.approx(0.001 * 3 + 0.0005 * 20)


def test_the_event_trees_output_gives_the_same_risk_as_its_tree(tmp_path):
    curves = run(
        "eventtree", INPUT=TEMPLATES / "event_tree.csv", LOAD_UNITS=FEET, OUTPUT=tmp_path / "curves.gpkg"
    )
    given = {"LOADING": TEMPLATES / "loading.csv", "CONSEQUENCES": TEMPLATES / "consequences.csv"}
    direct = risk(tmp_path, **given, RESPONSE=TEMPLATES / "event_tree.csv", LOAD_UNITS=FEET)
    chained = risk(tmp_path, **given, RESPONSE=curves["OUTPUT"], ITERATIONS=1000)
    assert chained["INCREMENTAL_RISK"] == pytest.approx(direct["INCREMENTAL_RISK"], rel=0.005)
    assert chained["INCREMENTAL_RISK_HIGH"] == pytest.approx(direct["INCREMENTAL_RISK_HIGH"], rel=0.15)


def test_an_assessments_scenarios_plug_in(tmp_path):
    assessed = run(
        "assess",
        DEPTH=SAMPLE / "depth.tif",
        BLOCKS=SAMPLE / "blocks.geojson",
        POPULATION_FIELD="population",
        SCENARIO_NAME="Sunny day",
        SCENARIOS=write_table(
            tmp_path / "more.csv",
            f"name,depth,no_failure_depth\nWet,{SAMPLE}/design_depth.tif,{SAMPLE}/design_no_failure_depth.tif",
        ),
        TIMES=write_table(tmp_path / "times.csv", "name,share,occupancy\nNight,0.4,1\nDay,0.6,0.5"),
        SCENARIO_TABLE=tmp_path / "scenarios.gpkg",
    )
    table, shares = assessed["SCENARIO_TABLE"], np.array([0.4, 0.6])
    added, without = (
        np.reshape([each or 0 for each in column(table, key)], (2, 2)) @ shares
        for key in ("life_loss", "life_loss_no_failure")
    )
    assert min(*added, without[1]) > 0
    result = risk(
        tmp_path,
        LOADING="load,probability,scenario\n1,0.99,Sunny day\n2,0.01,wet",
        RESPONSE="mode,load,probability\nm,1,0.0001\nm,2,0.3",
        CONSEQUENCES=table,
    )
    assert result["INCREMENTAL_RISK"] == pytest.approx(added @ [0.99e-4, 0.003])
    assert result["BACKGROUND_RISK"] == pytest.approx(0.01 * without[1])
    first_look = risk(tmp_path, HISTORICAL_RATE=1, CONSEQUENCES=table)
    assert first_look["INCREMENTAL_RISK"] == pytest.approx(1e-4 * added.max())
    assert "is a historical rate for dams in general" in first_look["WARNINGS"]


def test_an_evacuations_iterations_spread_the_curve(tmp_path):
    simulated = run(
        "evacuation",
        **{name.upper(): SAMPLE / f"{name}.tif" for name in ("depth", "velocity", "arrival")},
        **{name.upper(): SAMPLE / f"{name}.geojson" for name in ("structures", "roads", "destinations")},
        PERSONS_PER_RESIDENCE=200,
        UNITS=METRES,  # The grids are in feet, so this deepens the flood until it takes lives.
        WARNING_ISSUED=60,
        ITERATIONS=30,
        ITERATION_TOTALS="memory:",
    )
    losses = np.array(column(simulated["ITERATION_TOTALS"], "life_loss"))
    result = risk(tmp_path, FAILURE_RATE=0.001, CONSEQUENCES=simulated["ITERATION_TOTALS"])
    assert result["INCREMENTAL_RISK"] == pytest.approx(0.001 * simulated["LIFE_LOSS"])
    steps = np.unique(losses[losses > 0])
    assert len(steps) > 1
    assert column(result["FN_CURVE"], "f") == pytest.approx([0.001 * (losses >= n).mean() for n in steps])


def test_a_result_table_is_handed_over_in_memory_with_its_damage():
    table = ResultLayer(
        "scenarios", "Scenarios", {"scenario": ["Dry", "Wet"], "life_loss": np.array([4.0, 2.0])}
    )
    inputs = RiskInputs(
        failure_rate=0.01,
        failure_scenario="wet",
        consequences=as_consequences(table, {"Dry": 5e6, "Wet": 3e6}),
    )
    annual = analyse_risk(inputs, Run()).annual
    assert (annual.incremental, annual.damage_usd) == pytest.approx((0.02, 3e4))


def test_a_failure_rate_takes_the_worst_case_of_a_table_with_several_loadings(tmp_path):
    result = risk(
        tmp_path, FAILURE_RATE=0.001, CONSEQUENCES="loading,load,life_loss\nFlood,1,3\nFlood,2,5\nQuake,1,9"
    )
    assert result["INCREMENTAL_RISK"] == pytest.approx(0.009)
    assert "the worst of the 3 cases" in result["WARNINGS"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"LOADING": "load,aep\n10,0.1\n20,0.2"}, 'Table "loading.csv", row 3: the frequency curve rises.'),
        (
            {"LOADING": "load,return_period\n20,10\n10,100"},
            'Table "loading.csv", row 2: the frequency curve rises.',
        ),
        ({"LOADING": "load,aep\n10,100\n20,10"}, 'row 2, column "aep": 100 is not a probability.'),
        ({"LOADING": "load,probability\n10,0.1\n20,0.01"}, "rows 2, 3: the probabilities of the load states"),
        ({"LOADING": "load,aep\n100,1\n120,0.01"}, "Give both in one unit and datum"),
        ({"LOADING": None}, '"m" depends on the load. Give a loading table (LOADING)'),
        (
            {
                "LOADING": "load,aep,scenario\n10,1,a\n30,0.1,b",
                "CONSEQUENCES": "load,life_loss\n100,1\n300,5",
            },
            "but the consequences from 100 to 300",
        ),
        ({"CONSEQUENCES": "load,life_loss\n10,-1\n30,5"}, "row 2: the life loss is negative."),
        ({"CONSEQUENCES": "load,life_loss\n10,1\n10,5"}, "rows 2, 3 give the losses of one case."),
        (
            {"CONSEQUENCES": "scenario,life_loss\na,1\nb,5"},
            'has several scenarios (a, b), and "Flood" names none.',
        ),
        ({"CONSEQUENCES": "mode,life_loss\nx,1"}, 'row 2, column "mode": "x" is not a mode of this study.'),
        ({"CONSEQUENCES": "time,time_share,life_loss\nd,0.5,1\nn,0.4,1"}, "the shares of time sum to 0.9."),
        (
            {"RESPONSE": "mode,load,probability\nm,10,0.2\nm,30,0.1", "COMBINATION": COMPETING},
            "must never fall",
        ),
        ({"COMBINATION": COMPETING, "DEPENDENCE": 1}, "Only common cause and joint modes can be dependent."),
        ({"HISTORICAL_RATE": 1}, "Say in one way how likely failure is"),
        ({"LIFE_LOSS": 3}, "Say in one way what a failure costs"),
        (
            {
                "RESPONSE": "mode,probability" + "".join(f"\nm{at},0.01" for at in range(13)),
                "COMBINATION": JOINT,
            },
            "has 13 joint modes, and the limit is 12.",
        ),
    ],
)
def test_bad_input_is_named(tmp_path, change, message):
    assert message in refusal("risk", **files(tmp_path, **PLAIN | change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"RESPONSE": "mode,load,probability\nm,20,0.1\nm,30,0.2"}, "keeps a probability of 0.1 down to 10."),
        ({"RESPONSE": "mode,load,probability\nm,10,0\nm,20,0.2"}, "is not given above load 20"),
        ({"LOADING": "load,aep\n20,0.01\n30,0.001"}, "below its first level, 20."),
        (
            {"CONSEQUENCES": "life_loss_failure,life_loss_no_failure\n2,3"},
            "failure costs fewer lives than no failure",
        ),
        ({"CONSEQUENCES": "load,life_loss\n10,0\n20,5"}, "were held level beyond that"),
        (
            {"RESPONSE": "mode,load,probability\nm,10,0\nm,31,0\nm,33,0.5"},
            "Up to 5.0e-04 a year of failure probability is left out.",
        ),
    ],
)
def test_what_was_assumed_is_said(tmp_path, change, message):
    assert message in risk(tmp_path, **PLAIN | change)["WARNINGS"]
