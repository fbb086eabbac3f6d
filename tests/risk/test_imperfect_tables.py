"""A spreadsheet's habits are read as meant or refused, and a loss in doubt is never below a guideline."""

import openpyxl
import pytest
from evacuation.test_people_and_ways import study
from evacuation.valley import evacuate, flood, points
from risk.test_annual_risk import risk

from damhazard.algorithms.inputs.study_file import parse_study
from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.risk.analysis import analyse_risk
from damhazard.algorithms.risk.faulttree import FaultTreeInputs, solve_fault_tree
from damhazard.algorithms.risk.fmeca import FmecaInputs, rank_modes
from damhazard.algorithms.risk.nodes import LoadUnits
from damhazard.algorithms.risk.risk_inputs import RiskInputs
from damhazard.algorithms.run import InputError, Run
from support import refusal, run, write_table

# Two states of the pool, so that each risk is a sum by hand: 1e-6 * (0.9 * 5 + 0.1 * 200).
STATES = {
    "loading": "load,probability / 100,0.9 / 110,0.1",
    "response": "mode,probability / A,0.000001",
    "consequences": "load,life_loss / 100,5 / 110,200",
}
BY_HAND = 24.5e-6
BY_SCENARIO = "load,probability,scenario / 100,0.9,Sunny / 110,0.1,"


def table(text):
    return TableSource("t", rows=[row.split(",") for row in text.split(" / ")])


def analysed(run=None, **changes):
    given = {
        name: table(each) if isinstance(each, str) else each for name, each in (STATES | changes).items()
    }
    return analyse_risk(RiskInputs(**given), run or Run())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"consequences": "mode,load,life_loss / A,100,5 / ,110,200"}, 'row 3: with no "mode"'),
        (
            {
                "loading": BY_SCENARIO + "PMF",
                "consequences": "scenario,time,life_loss / Sunny,Day,1 / ,Night,50 / PMF,Day,2 / ,Night,200",
            },
            'rows 3, 5: with no "scenario"',
        ),
        (
            {
                "response": "mode,node,branch,given,load,probability / A,gate,open,,,0.5 / A,gate,shut,,,0.5 / "
                "A,fails,,open,100,0 / A,fails,,,110,0.1 / A,fails,,shut,100,0"
            },
            'row 5: no path of "A" comes here',
        ),
        ({"response": "mode,node,probability / A,a,0.01 / A,b,0.1 / A,Product,0.001"}, "looks like a total"),
        ({"response": "mode,probability / A,0.01 / B,0.01 / TOTAL:,0.02"}, "looks like a total"),
        ({"response": "mode,Probability (%),low,high / A,0.5,0.001,0.9"}, r'"low \(%\)"'),
        ({"loading": "All AEPs in % / load,aep / 100,1 / 110,0.1"}, "above the header"),
        ({"loading": "Pool,% / load,aep / 100,1 / 110,0.1"}, "above the header"),
        (
            {"repairs": "Costs in $ thousands / repair,probability_factor,yearly_cost / a,0.1,5"},
            "out in full",
        ),
        ({"consequences": "Losses ($M) / life_loss,damage / 5,12"}, "out in full"),
        ({"loading": "Load (ft),probability / 100,1"}, "LOAD_UNITS"),
    ],
)
def test_what_would_change_the_risk_unseen_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        analysed(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"loading": "Shares in per cent / load,Probability (%) / 100,90 / 110,10"},
        {"loading": "Thousand Oaks Dam in the 1% flood / load,probability / 100,0.9 / 110,0.1"},
        {"response": "mode,node,probability / A,Crack,0.001 / A,Total collapse,0.001"},
        {"response": "mode,node,load,probability / A,Crack,100,0.000001 / A,Crack.,110,0.000001"},
        {"response": "mode,Probability (%),low (%),high (fraction) / A,0.0001,0.0001,0.000001"},
        {"consequences": "Load (m),life_loss / 30.48,5 / 33.528,200", "load_units": LoadUnits.FEET},
    ],
)
def test_what_is_clear_is_read(changes):
    found = analysed(**changes)
    assert (found.annual.incremental, found.verdict) == (pytest.approx(BY_HAND), "Below the guideline")


def test_a_name_in_merged_cells_holds_for_their_rows_and_a_number_does_not(tmp_path):
    book = openpyxl.Workbook()
    for row in (["mode", "load", "life_loss", "note"], ["A", 100, 5, 7], [None, 110, 200]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("D2:D3")
    book.save(tmp_path / "c.xlsx")
    source = TableSource.from_file(tmp_path / "c.xlsx")
    assert analysed(consequences=source).annual.incremental == pytest.approx(BY_HAND)
    assert source.read("mode").values("note") == [7, None]


def test_modes_that_differ_after_a_number_sign_stay_apart():
    rows = "".join(f"\n    - mode: Gate #{n}\n      node: Jam {n}\n      probability: 0.001" for n in (1, 2))
    typed = parse_study(f"version: 1\nrisk:\n  response:{rows}", "s")["risk"]["response"]
    found = analysed(response=TableSource.from_records("t", typed))
    assert found.annual.probability == pytest.approx(1 - 0.999**2)


def test_the_unit_in_the_name_of_a_structures_field_is_honoured_or_refused(tmp_path):
    fields = {"floor_ft": [2.5], "floor_m": [0.762], "val_struct": [1e5], "value_k": [100]}
    given = {
        "DEPTH": flood(tmp_path, 1)["DEPTH"],
        "STRUCTURES": points((500, 305), occtype=["RES2"], **fields),
    }
    feet, metres = (run("damages", **given, FOUNDATION_FIELD=name) for name in ("floor_ft", "floor_m"))
    assert metres["DAMAGE"] == pytest.approx(feet["DAMAGE"])
    assert "is in ft" in refusal("damages", **given, FOUNDATION_FIELD="floor_ft", FOUNDATION_UNITS=1)
    assert "in thousands or millions" in refusal("damages", **given, VALUE_FIELD="value_k")


def test_a_total_among_the_indirect_losses_is_refused(tmp_path):
    losses = write_table(tmp_path / "i.csv", "item,one_off\nWater supply,5\nPower,7\nTotal,12")
    assert "row 4" in refusal("damages", INDIRECT_LOSSES=losses)


def test_what_a_fault_tree_or_a_ranking_does_not_use_is_named():
    said = Run()
    solve_fault_tree(FaultTreeInputs(input=table("name,gate,inputs,probability,quantity / a,,,0.1,3")), said)
    rank_modes(FmecaInputs(input=table("mode,severity,probability,alpha / a,4,0.1,0.5")), said)
    assert '"quantity"' in said.warnings[0]
    assert '"alpha" was not used' in said.warnings[1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"consequences": "scenario,life_loss,hazard_class / S,0,Undetermined"}, "class is Undetermined"),
        (
            {"loading": BY_SCENARIO, "consequences": "scenario,life_loss / Sunny,1 / PMF,200"},
            "No load stands for PMF",
        ),
        (
            {
                "loading": "load,aep / 100,1 / 105,0.01",
                "response": "mode,load,probability / A,100,0 / A,105,0 / A,106,1",
            },
            "Up to 1.0e-02 a year",
        ),
    ],
)
def test_a_risk_that_may_be_far_higher_is_undetermined_even_after_a_repair(changes, words):
    said = Run()
    found = analysed(said, repairs="repair,probability_factor,yearly_cost / a,0.1,5", **changes)
    assert (found.verdict, found.repairs[0].verdict) == ("Undetermined", "Undetermined")
    assert words in said.review[0]


@pytest.mark.parametrize(("school", "verdict"), [(0, "Below the guideline"), (None, "Undetermined")])
def test_people_who_were_missed_follow_the_losses_into_the_risk(tmp_path, school, verdict):
    """The class is High either way, so it does not show the doubt."""
    given = flood(tmp_path) | {"STRUCTURES": points((500, 305), (500, 405), people=[300, school])}
    given |= {"OCCUPANT_FIELDS": ["people"], "LAYERS_COMPLETE": True}
    results = study({"risk": {"failure_rate": 1e-7}}, **given)
    assert results.assessment.governing.hazard_class.headline == "High"
    assert results.analyses["risk"].values["TOLERABILITY"] == verdict
    scenarios = run("assess", **given, SCENARIO_TABLE=tmp_path / "s.gpkg")["SCENARIO_TABLE"]
    for losses in (scenarios, evacuate(**given)["ITERATION_TOTALS"]):
        assert risk(tmp_path, CONSEQUENCES=losses, FAILURE_RATE=1e-7)["TOLERABILITY"] == verdict
    assert risk(tmp_path, CONSEQUENCES=scenarios, FAILURE_RATE=0.01)["TOLERABILITY"] == "Above the guideline"
