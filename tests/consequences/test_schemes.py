"""The thresholds are those of each agency's rule, as resources/methods/hazard_classes.csv cites them."""

import pytest
import shapely

from damhazard.algorithms.consequences.classes import Scheme
from damhazard.algorithms.consequences.schemes import read_rules
from damhazard.algorithms.inputs.tables import TableSource
from support import ROOT, reference, refusal, run, shared, write_grid, write_table

PLACE = {scheme.key: at for at, scheme in enumerate(Scheme)}
NOBODY = {"PAR": 0, "LIFE_LOSS": 0, "STRUCTURES_FLOODED": 0, "ROAD_AADT": 0, "OVERTOPPED_ROAD_AADT": 0}
HOME = {"STRUCTURES_FLOODED": 1, "BUILDING_DEPTH_M": 0.3, "BUILDING_DV_M2_S": 0.1}


@pytest.mark.parametrize(
    ("scheme", "given", "label"),
    [
        ("rhode_island_today", {"LIFE_LOSS": 2.85, "PAR": 19}, "High"),
        ("rhode_island", {"LIFE_LOSS": 2.85, "PAR": 19, "FEW_LIVES": 5}, "Significant"),
        ("california", {"LIFE_LOSS": 1, "PAR": 999}, "High"),
        ("california", {"LIFE_LOSS": 1, "PAR": 1000}, "Extremely High"),
        ("california", {"LIFE_LOSS": 0.1, "PAR": 1000, **HOME}, "Significant"),
        ("texas", {"LIFE_LOSS": 6, "STRUCTURES_FLOODED": 2}, "Significant"),
        ("texas", {"LIFE_LOSS": 7}, "High"),
        ("texas", {"STRUCTURES_FLOODED": 3}, "High"),
        ("north_carolina", {"ROAD_AADT": 24, "DAMAGE": 29_999}, "Low"),
        ("north_carolina", {"ROAD_AADT": 25}, "Intermediate"),
        ("north_carolina", {"ROAD_AADT": 250}, "High"),
        ("north_carolina", {"DAMAGE": 200_001}, "High"),
        ("north_carolina", HOME | {"BUILDING_DEPTH_M": 1.5 * 0.3048}, "Intermediate"),
        ("north_carolina", HOME | {"BUILDING_DEPTH_M": 0.46}, "High"),
        ("north_carolina", HOME | {"BUILDING_DEPTH_M": 2, "BUILDING_RISE_M": 0.3}, "Intermediate"),
        ("north_carolina", {"ROAD_AADT": None}, "Undetermined"),
        ("nrcs_kansas", {"OVERTOPPED_ROAD_AADT": 500}, "Low"),
        ("nrcs_kansas", {"OVERTOPPED_ROAD_AADT": 1500}, "Significant"),
        ("nrcs_kansas", {"OVERTOPPED_ROAD_AADT": 1501}, "High"),
        ("nrcs_kansas", HOME | {"BUILDING_DV_M2_S": 0.47}, "High"),
        ("virginia", {"ROAD_AADT": 400}, "Low"),
        ("virginia", {"ROAD_AADT": 401}, "Significant"),
        ("virginia", HOME, "High"),
        ("montana", {"DOWNSTREAM_CLASS": 2}, "Not high hazard"),
        ("montana", {"RECREATION_SITES": 1}, "High"),
        ("queensland", {"PAR": 1}, "No rating"),
        ("queensland", {"PAR": 100}, "Category 1"),
        ("queensland", {"PAR": 60, "PAR_WORSENED": 41}, "Category 2"),
    ],
)
def test_the_thresholds(scheme, given, label):
    assert run("classify", SCHEME=PLACE[scheme], **NOBODY | given)["HAZARD_CLASS"] == label


def test_the_labels_are_the_agencies():
    from damhazard.algorithms.consequences.classes import class_labels

    published = reference("practice/hazard_classes.csv")
    for name in ("California", "Texas", "NRCS Kansas", "Virginia", "Queensland"):
        labels = class_labels(Scheme[name.upper().replace(" ", "_")])
        assert list(dict.fromkeys(labels)) == [row["class"] for row in published if row["scheme"] == name]


def test_rhode_islands_present_rule_on_the_inventory(tmp_path):
    structures = shared("data/replies/nsi/structures_2026.json")
    west, south, east, north = shapely.from_geojson(structures.read_text()).buffer(0.001).bounds
    depth = write_grid(
        tmp_path / "d.tif",
        [[3.5]],
        transform=(west, east - west, 0, north, 0, south - north),
        crs="EPSG:4326",
    )
    result = run(
        "assess", DEPTH=depth, STRUCTURES=structures, SCHEME=PLACE["rhode_island_today"], TIME_OF_DAY=2
    )
    assert (result["PAR"], result["LIFE_LOSS"], result["HAZARD_CLASS"]) == (19, pytest.approx(2.85), "High")


def test_a_loss_near_its_limit_shows_its_side():
    assert "not probable, at 0.4997 " in run("classify", LIFE_LOSS=0.4997)["REASON"]


def test_your_own_scheme(tmp_path):
    own = {"SCHEME": PLACE["own"], "SCHEME_TABLE": ROOT / "resources/templates/scheme.csv"} | NOBODY
    deep = {"BUILDING_DEPTH_M": 1}
    assert run("classify", **own | deep | {"STRUCTURES_FLOODED": 2})["HAZARD_CLASS"] == "Significant"
    assert run("classify", **own | deep | {"STRUCTURES_FLOODED": 3})["HAZARD_CLASS"] == "High"
    table = write_table(tmp_path / "s.csv", "Class;Figure;At least\nC;;\nB;Damage;2500,5\nA;PAR;10")
    assert run("classify", **own | {"SCHEME_TABLE": table, "DAMAGE": 2501})["HAZARD_CLASS"] == "B"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Low,,\nHigh,structure,1", 'Did you mean "structures"?'),
        ("High,par,1\nLow,,", "must start with the lowest class"),
        ("Low,,\nHigh,par,", "needs one bound"),
        ("Low,,\nHigh,par,0", "every dam reaches that"),
        ("Low,,\nHigh,property_loss,3", "no level of loss"),
    ],
)
def test_a_bad_scheme_is_refused(tmp_path, rows, message):
    table = write_table(tmp_path / "s.csv", f"class,figure,at_least\n{rows}")
    assert message in refusal("classify", SCHEME=PLACE["own"], SCHEME_TABLE=table, **NOBODY)


def test_a_class_spelt_two_ways_is_one_class(tmp_path):
    rows = "class,figure,at_least\nLow,,\nSIGNIFICANT,structures,1\nSignificant.,par,1\nHigh,par,7"
    rules = read_rules(TableSource.from_file(write_table(tmp_path / "s.csv", rows)))
    assert rules.labels == {1: "Low", 2: "SIGNIFICANT", 3: "High"}
