"""Risk as an integral over the loads: against a brute-force sum, and unmoved by rows that say nothing new."""

import numpy as np
import pytest
from evacuation.valley import flood, points
from qgis.core import QgsProcessingContext
from risk.test_annual_risk import risk

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.risk.analysis import analyse_risk
from damhazard.algorithms.risk.combination import Combination
from damhazard.algorithms.risk.risk_inputs import RiskInputs
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import Study
from damhazard.algorithms.study.pipeline import run_study
from damhazard.processing_provider.bridge.parameters import read_inputs
from support import column, run, write_table

CHAIN = "mode,node,load,probability" + "".join(f"\nm,{node},100,0\nm,{node},110,0.1" for node in "abc")
STEEP = "load,aep\n100,1\n101,0.1\n102,0.01\n103,0.001\n104,0.0001\n110,0.000001"
RISING = "mode,load,probability\nm,100,0\nm,110,0.01"


def random_curves(random):
    """Each is its loads and its values. A mode is a list of nodes."""

    def curve(most, low, high):
        inner = random.uniform(100, 110, random.integers(0, most))
        loads = np.sort([100, *inner, 110])
        return loads, np.sort(random.uniform(low, high, len(loads)))

    levels, falls = curve(4, 0, 14)
    modes = [[curve(3, 0, 0.6) for _ in range(random.integers(1, 5))] for _ in range(random.integers(1, 4))]
    for nodes in modes:
        for _, values in nodes:
            values[0] *= random.integers(2)
    return (levels, falls[0] - falls), modes, curve(3, 1, 300), curve(3, 0, 5)


def annual(log_aep, modes, lives, without, **options):
    loads = np.union1d(lives[0], without[0])
    added, background = np.interp(loads, *lives), np.interp(loads, *without)
    tables = {
        "loading": [{"load": x, "aep": np.exp(y)} for x, y in zip(*log_aep, strict=True)],
        "response": [
            {"mode": mode, "node": node, "load": x, "probability": y}
            for mode, nodes in enumerate(modes)
            for node, curve in enumerate(nodes)
            for x, y in zip(*curve, strict=True)
        ],
        "consequences": [
            {"load": x, "life_loss_failure": y + z, "life_loss_no_failure": z}
            for x, y, z in zip(loads, added, background, strict=True)
        ],
    }
    sources = {name: TableSource.from_records(name, rows) for name, rows in tables.items()}
    found = analyse_risk(RiskInputs(**sources, **options), Run()).annual
    return [found.probability, found.incremental, found.background]


@pytest.mark.parametrize("seed", range(12))
def test_risk_is_the_sum_over_a_fine_grid_of_loads(seed):
    log_aep, modes, lives, without = curves = random_curves(np.random.default_rng(seed))
    edges = np.linspace(100, 110, 200_001)
    loads = np.append((edges[1:] + edges[:-1]) / 2, 110)
    weights = -np.diff(np.exp(np.interp(edges, *log_aep)), append=0)
    each = [np.prod([np.interp(loads, *node) for node in nodes], axis=0) for nodes in modes]
    fails = weights * (1 - np.prod(1 - np.array(each), axis=0))
    expected = [fails.sum(), fails @ np.interp(loads, *lives), weights @ np.interp(loads, *without)]
    method = list(Combination)[seed % 3]
    assert annual(*curves, steps=0, combination=method) == pytest.approx(expected, rel=1e-4)
    assert annual(*curves, steps=1000, combination=method) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_row_that_adds_no_information_changes_no_risk(seed):
    random = np.random.default_rng(100 + seed)
    log_aep, modes, lives, without = curves = random_curves(random)

    def padded(curve):
        loads = np.union1d(curve[0], random.uniform(100, 110, 2))
        return loads, np.interp(loads, *curve)

    method = list(Combination)[seed % 4]
    others = [[padded(node) for node in nodes] for nodes in modes], padded(lives), padded(without)
    for steps, loading, rel in ((1, log_aep, 1e-9), (7, log_aep, 1e-9), (0, padded(log_aep), 1e-4)):
        options = {"steps": steps, "combination": method}
        assert annual(loading, *others, **options) == pytest.approx(annual(*curves, **options), rel=rel)


def test_a_chain_is_multiplied_at_every_load_in_the_tree_its_table_and_its_trials(tmp_path):
    curves = run("eventtree", INPUT=write_table(tmp_path / "t.csv", CHAIN), OUTPUT=tmp_path / "t.gpkg")[
        "OUTPUT"
    ]
    at_105 = np.interp(105, column(curves, "load"), column(curves, "probability"))
    assert at_105 == pytest.approx(0.05**3, rel=0.005)
    ranged = CHAIN.replace("probability", "probability,low,high").replace("0.1", "0.1,0.0999,0.1001")
    for response in (CHAIN, curves, ranged):
        result = risk(tmp_path, LOADING=STEEP, RESPONSE=response, LIFE_LOSS=100, STEPS=100, ITERATIONS=100)
        assert result["FAILURE_PROBABILITY"] == pytest.approx(5.0e-7, rel=0.02)
        assert result["TOLERABILITY"].startswith("Below")
    assert result["FAILURE_PROBABILITY_HIGH"] == pytest.approx(5.0e-7, rel=0.02)


def test_a_finding_that_hangs_on_coarse_steps_is_serious(tmp_path):
    given = {
        "LOADING": "load,aep\n100,1\n110,0.000001",
        "RESPONSE": "mode,load,probability\nm,105,0\nm,106,1\nm,110,1",
        "LIFE_LOSS": 10,
    }
    tables = {name.lower(): value for name, value in given.items()}
    for name in ("loading", "response"):
        tables[name] = TableSource.from_file(write_table(tmp_path / f"{name}.csv", tables[name]))
    analyse_risk(RiskInputs(**tables), watched := Run())
    assert "the failure probability is 1.00e-06 a year, but 5.42e-04" in watched.review[0]
    assert 'it is "Above the guideline". Set STEPS to 0' in watched.review[-1]
    # The mean AEP between the loads 105 and 106.
    expected = (1e-3 - 10**-3.6) / (0.6 * np.log(10))
    assert risk(tmp_path, **given, STEPS=0)["FAILURE_PROBABILITY"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("given", "why"),
    [
        (
            {
                "HISTORICAL_RATE": 1,
                "LOADING": None,
                "RESPONSE": None,
                "CONSEQUENCES": "scenario,life_loss_failure,life_loss_no_failure\nSunny,10,0\nPMF,40,6",
            },
            "with no loading table",
        ),
        (
            {"CONSEQUENCES": "load,life_loss_failure,life_loss_no_failure\n110,100,20"},
            "one life loss without",
        ),
        (
            {"CONSEQUENCES": "load,life_loss_failure,life_loss_no_failure\n105,3,3\n110,100,20"},
            "starts at load 105",
        ),
        ({"CONSEQUENCES": "load,life_loss_failure\n100,3\n110,100"}, "gives no life loss without failure."),
        (
            {"CONSEQUENCES": "load,life_loss_failure,life_loss_no_failure\n100,3,0\n105,9,2\n110,100,"},
            "at load 110, though a lower load has some",
        ),
    ],
)
def test_an_unknown_background_stays_blank(tmp_path, given, why):
    report = tmp_path / "r.html" if "HISTORICAL_RATE" in given else None
    result = risk(tmp_path, **{"LOADING": STEEP, "RESPONSE": RISING} | given, REPORT=report)
    assert (result["BACKGROUND_RISK"], result["TOTAL_RISK"]) == (None, None)
    assert result["INCREMENTAL_RISK"] > 0
    assert why in result["WARNINGS"]
    assert not report or "The background risk is unknown" in report.read_text()


def test_the_loss_of_the_first_flood_is_not_charged_to_every_year(tmp_path):
    result = risk(
        tmp_path,
        LOADING="load,return_period\n100,100\n110,10000",
        RESPONSE=RISING,
        CONSEQUENCES="load,life_loss_failure,life_loss_no_failure\n100,10,2\n110,50,2",
    )
    assert result["BACKGROUND_RISK"] == pytest.approx(0.02)
    assert "More frequent floods are left out of the background" in result["WARNINGS"]


def test_a_per_cent_sign_in_a_header_is_honoured(tmp_path):
    response = "mode,load,probability\nOT,100,0\nOT,105,0.01\nOT,110,0.1"
    given = {"LOADING": "load,AEP (%)\n100,1\n105,0.1\n110,0.01", "LIFE_LOSS": 5, "STEPS": 50}
    for table in (response, "mode,load,Probability (%)\nOT,100,0\nOT,105,1\nOT,110,10"):
        assert risk(tmp_path, **given, RESPONSE=table)["FAILURE_PROBABILITY"] == pytest.approx(
            7.4e-5, rel=0.01
        )
    tree = write_table(tmp_path / "f.csv", "name,gate,inputs,Probability (%)\ntop,or,a b,\na,,,0.5\nb,,,0.2")
    assert run("faulttree", INPUT=tree)["PROBABILITY"] == pytest.approx(1 - 0.995 * 0.998)


def test_words_and_odds_keep_their_meaning_under_a_per_cent_header(tmp_path):
    tree = write_table(tmp_path / "t.csv", "mode,Probability (%)\na,virtually certain\nb,1 in 200\nc,50")
    assert column(run("eventtree", INPUT=tree)["OUTPUT"], "probability") == pytest.approx([0.999, 0.005, 0.5])


def test_a_study_with_no_flood_without_failure_has_no_background_and_says_so(tmp_path):
    given = flood(tmp_path) | {"STRUCTURES": points((500, 305)), "SCENARIO_NAME": "Design flood"}
    tables = {"loading": "load,aep,scenario\n100,1,\n110,0.00005,Design flood", "response": RISING}
    own = {
        name: TableSource.from_file(write_table(tmp_path / f"{name}.csv", t)) for name, t in tables.items()
    }
    inputs = read_inputs(AssessInputs, given, QgsProcessingContext())
    results = run_study(Study(inputs, {"risk": own}), Run())
    assert results.analyses["risk"].values["BACKGROUND_RISK"] is None
    assert "no life loss without failure in 1 row (Design flood)" in "".join(results.warnings)
