"""Damages against USACE's curves, the FAA's and US DOT's tables, RMC-TotalRisk and areas worked by hand."""

import csv

import numpy as np
import pytest
from shapely import Point, box

from damhazard.algorithms.methods import method_table
from support import (
    METRES,
    ROOT,
    UTM_SCALE,
    at,
    column,
    make_layer,
    open_layer,
    reference,
    refusal,
    run,
    shared,
    write_grid,
    write_table,
)

MEDIUM_IS_LOST, NEVER_LOST, US_DOT = 1, 2, 1
HOUSE = {"occtype": "RES1-1SNB", "found_ht": 2.0, "val_struct": 200_000.0, "val_cont": 100_000.0}
# EGM 04-01, one storey with no basement: 36.1% and 19.95% of the structure's value at 2.5 ft.
HOUSE_USD = 72_200 + 39_900


def grid(tmp_path, depths_ft, name="depth"):
    return write_grid(tmp_path / f"{name}.tif", [[*depths_ft, 0.1]], units="ft")


def street(tmp_path, depths_ft, **fields):
    """A structure in each cell of a row. A field is a list, one value for all, or None to leave it out."""
    count = len(depths_ft)
    columns = {
        key: v if isinstance(v, list) else [v] * count for key, v in (HOUSE | fields).items() if v is not None
    }
    points = [at(Point(10 * cell + 5, 5)) for cell in range(count)]
    return {
        "DEPTH": grid(tmp_path, depths_ft),
        "STRUCTURES": make_layer(points, **columns),
        "PRICE_YEAR": 2001,
    }


def test_a_house_by_the_published_curve(tmp_path):
    result = run("damages", **street(tmp_path, [4.5, 0]))
    assert (result["STRUCTURE_DAMAGE"], result["CONTENTS_DAMAGE"]) == pytest.approx((72_200, 39_900))
    assert column(result["OUTPUT"], "damage") == pytest.approx([HOUSE_USD, 0])
    assert column(result["OUTPUT"], "price_year") == [2001, 2001]
    assert (result["STRUCTURES_DAMAGED"], result["DOLLAR_YEAR"]) == (1, 2001)


def test_every_point_of_every_curve(tmp_path):
    rows = reference("evacuation/depth_damage.csv")
    depths = [float(row["depth_above_first_floor_ft"]) + 9 for row in rows]
    given = street(
        tmp_path,
        depths,
        occtype=[row["occtype"] for row in rows],
        found_ht=9.0,
        val_struct=100.0,
        val_cont=300.0,
    )
    layer = run("damages", **given, TOTAL_LOSS=NEVER_LOST)["OUTPUT"]
    for row, structure, contents in zip(
        rows, column(layer, "dmg_struct"), column(layer, "dmg_cont"), strict=True
    ):
        is_structure = row["component"] == "structure"
        worth = 1 if is_structure or row["occtype"].startswith("RES1") else 3
        assert (structure if is_structure else contents) == pytest.approx(
            worth * float(row["damage_pct"]), abs=1e-3
        )


def test_missing_contents_take_the_published_ratio(tmp_path):
    types = reference("evacuation/occupancy_types.csv")
    given = street(
        tmp_path, [12] * len(types), occtype=[row["occtype"].lower() for row in types], val_cont=None
    )
    result = run("damages", **given, TOTAL_LOSS=MEDIUM_IS_LOST)
    expected = [200_000 * float(row["content_to_structure_ratio"]) for row in types]
    assert column(result["OUTPUT"], "dmg_cont") == pytest.approx(expected)
    assert "40 flooded structures with no contents value" in result["WARNINGS"]


def test_a_basement_floods_only_where_the_ground_is_wet(tmp_path):
    result = run("damages", **street(tmp_path, [0, 1], occtype="RES1-1SWB"))
    assert column(result["OUTPUT"], "dmg_struct") == pytest.approx([0, 0.194 * 200_000])


def test_metres_footprints_and_values_as_text_give_the_same(tmp_path):
    depth = write_grid(tmp_path / "depth.tif", [[0.1, 4.5 * 0.3048, 0]])
    layer = make_layer([at(box(5, 2, 25, 8))], Kind=["res1-1snb"], Floor=[0.6096], Worth=["$200,000"])
    fields = {
        "TYPE_FIELD": "Kind",
        "FOUNDATION_FIELD": "Floor",
        "FOUNDATION_UNITS": 1,
        "VALUE_FIELD": "Worth",
    }
    result = run("damages", DEPTH=depth, UNITS=METRES, STRUCTURES=layer, **fields)
    assert result["DAMAGE"] == pytest.approx(HOUSE_USD)
    assert "No price year (PRICE_YEAR) is stated" in result["WARNINGS"]


def test_severe_water_is_a_total_loss_or_a_warning(tmp_path):
    given = street(tmp_path, [4.5, 4.5]) | {"VELOCITY": grid(tmp_path, [12, 1], "velocity")}  # DV of 54 ft²/s
    by_curves = run("damages", **given)
    assert by_curves["DAMAGE"] == pytest.approx(2 * HOUSE_USD)
    assert "a total loss (TOTAL_LOSS) would add $187,900." in by_curves["WARNINGS"]
    for change in ({"TOTAL_LOSS": MEDIUM_IS_LOST}, {"HIGH_DV": 50}):
        assert run("damages", **given, **change)["DAMAGE"] == pytest.approx(300_000 + HOUSE_USD)


def test_polygons_give_damage_only_as_a_total_loss(tmp_path):
    given = street(tmp_path, [1, 1]) | {"DEPTH": None, "INUNDATION": make_layer([at(box(0, 0, 10, 10))])}
    assert refusal("damages", **given).startswith("Inundation polygons give no depths for the damage curves.")
    assert run("damages", **given, TOTAL_LOSS=MEDIUM_IS_LOST)["DAMAGE"] == 300_000


def test_the_failure_is_charged_only_with_what_it_adds(tmp_path):
    given = street(tmp_path, [4.5, 4.5, 2]) | {"NO_FAILURE_DEPTH": grid(tmp_path, [0, 2, 4.5], "twin")}
    result = run("damages", **given)
    at_the_floor = (0.134 + 0.081) * 200_000
    assert column(result["OUTPUT"], "damage") == pytest.approx([HOUSE_USD, HOUSE_USD - at_the_floor, 0])
    assert "The damage is worse without the failure at 1 structure" in result["WARNINGS"]


def test_the_users_own_curves(tmp_path):
    given = street(tmp_path, [6, 4, 1, 4.5], occtype=["Mill", "BARN", "Mill", "Tent"])
    result = run(
        "damages",
        **given,
        DAMAGE_CURVES=ROOT / "resources/templates/damage_curves.csv",
        DEFAULT_TYPE="res1-1snb",
    )
    expected = [0.14 * 200_000 + 0.425 * 100_000, (0.125 + 0.075) * 200_000, 0, HOUSE_USD]
    assert column(result["OUTPUT"], "damage") == pytest.approx(expected)
    assert (
        "1 flooded structure with no type that has a curve. The curves of RES1-1SNB were used"
        in result["WARNINGS"]
    )


def test_a_second_run_on_the_result_gives_the_same_fields(tmp_path):
    given = street(tmp_path, [4.5], damage="none yet")
    first = run("damages", **given, NO_FAILURE_DEPTH=grid(tmp_path, [2], "twin"))["OUTPUT"]
    second = run("damages", **given | {"STRUCTURES": first})["OUTPUT"]
    assert set(first.fields().names()) - set(second.fields().names()) == {"dmg_nofail"}
    assert column(second, "source_damage") == ["none yet"]
    assert column(second, "damage") == pytest.approx([HOUSE_USD])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"val_struct": [None, 5.0]}, '1 flooded structure with no value in "val_struct". They add nothing'),
        ({"found_ht": None}, "2 flooded structures with no foundation height"),
        ({"val_cont": 0.0}, "2 flooded structures whose contents damage is more than their contents value"),
        ({}, "1 flooded structure under water deeper than their curves go"),
    ],
)
def test_what_was_assumed_is_counted(tmp_path, fields, message):
    assert message in run("damages", **street(tmp_path, [4.5, 30], **fields))["WARNINGS"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"occtype": ["Tent", "Yurt"]},
            '"layer", row 2 is flooded, and its type has no depth-damage curve. Such types: "YURT".',
        ),
        ({"occtype": None}, "Such types: blank."),
        ({"val_struct": None}, '"layer" has no field "val_struct". Choose its values (VALUE_FIELD).'),
        ({"val_struct": 0.0}, 'has no value at all in "val_struct"'),
        ({"val_struct": [1.0, -5.0]}, 'row 2, field "val_struct": -5 is negative'),
        ({"val_struct": ["1", "lots"]}, 'row 2, field "val_struct": "lots" is not a number.'),
        ({"found_ht": 940.0}, "looks like an elevation"),
    ],
)
def test_bad_structures_are_named(tmp_path, fields, message):
    assert message in refusal("damages", **street(tmp_path, [0, 4.5], **fields))


def test_damage_feeds_the_class_and_fercs_category(tmp_path):
    result = run("damages", **street(tmp_path, [4.5], val_struct=2e8))
    found = run("classify", PAR=0, DAMAGE=result["DAMAGE"])
    # $112 million lies in FERC's category 8, of $100 to $500 million.
    assert (found["HAZARD_CLASS"], found["FERC_CATEGORY"], result["FERC_CATEGORY"]) == ("Significant", 8, 8)


def test_interruption_goes_by_type_and_damage(tmp_path):
    given = street(tmp_path, [2, 4.5, 0, 4.5, 4.5], occtype=["RES1-1SNB"] * 3 + ["COM1", "COM10"])
    table = write_table(
        tmp_path / "indirect.csv",
        """item,type,from_damage_pct,days,loss_per_day,one_off
        Use,res,25%,100,10,7
        Use,RES,,30,10,
        Use,all,,,,1
        Trade,COM1,,20,"$1,000",
        Trade,IND,,20,5,
        Detour,,,60,100,""",
    )
    result = run("damages", **given, INDIRECT_LOSSES=table)
    assert column(result["OUTPUT"], "indirect") == [300, 1007, 0, 20_001, 1]
    assert result["INDIRECT_LOSS"] == 27_309
    assert result["ECONOMIC_LOSS"] == result["MONEY_TOTAL"] == pytest.approx(result["DAMAGE"] + 27_309)
    assert 'no structure is of the type "IND"' in result["WARNINGS"]
    same = run("damages", **given, INDIRECT_LOSSES=table, NO_FAILURE_DEPTH=given["DEPTH"])
    assert same["MONEY_TOTAL"] == 6000


def injury(tmp_path, ais):
    if ais == "6":
        return {"LIFE_LOSS": 2, "VALUE_LIVES": True}
    return {"INJURIES": write_table(tmp_path / "injuries.csv", f"ais,count\n{ais},2")}


def test_the_faas_injury_tables(tmp_path):
    # The printed $46,400 and $7,100 of level 2 are slips, so its parts are added here.
    for row in reference("consequences/ais_injury_values_2001usd.csv"):
        result = run("damages", **injury(tmp_path, row["ais"]))
        each = sum(float(row[key]) for key in ("wtp_recomputed", "medical", "legal"))
        assert (result["MONEY_TOTAL"], result["DOLLAR_YEAR"]) == pytest.approx((2 * each, 2001))
        assert row["ais"] == "2" or each == float(row["wtp_printed"]) + float(row["direct_total"])


def test_the_us_dots_injury_tables(tmp_path):
    years = reference("consequences/usdot_vsl.csv")
    for year, level in zip(years, 3 * reference("consequences/usdot_mais_fractions.csv"), strict=False):
        result = run(
            "damages", **injury(tmp_path, level["mais"]), INJURY_VALUES=US_DOT, PRICE_YEAR=year["base_year"]
        )
        assert result["MONEY_TOTAL"] == pytest.approx(
            2e6 * float(level["fraction_of_vsl"]) * float(year["vsl_million_usd"])
        )


def test_lives_are_added_only_when_asked(tmp_path):
    injuries = write_table(tmp_path / "injuries.csv", "ais,per_death,medical\nMinor,5,1000")
    given = street(tmp_path, [4.5]) | {
        "INJURIES": injuries,
        "LIFE_LOSS": 2,
        "PRICE_YEAR": 2020,
        "PRICE_FACTOR": 1.5,
    }
    plain, asked = run("damages", **given), run("damages", **given, VALUE_LIVES=True)
    assert plain["LIFE_COST"] is None
    assert plain["MONEY_TOTAL"] == pytest.approx(HOUSE_USD + 10 * (1.5 * 6000 + 1000 + 1.5 * 1900))
    assert asked["MONEY_TOTAL"] - plain["MONEY_TOTAL"] == pytest.approx(2 * 1.5 * 3_132_700)
    assert asked["DAMAGE"] == plain["DAMAGE"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"INJURIES": "ais,count\n1,2", "PRICE_YEAR": 2020},
            "are in 2001 dollars, and your price year is 2020.",
        ),
        ({"INJURIES": "ais,count\n1,2", "PRICE_YEAR": None}, "cannot be added to dollars of no stated year."),
        ({"INJURIES": "ais,count\n1,2", "PRICE_FACTOR": 2}, "Say which (PRICE_YEAR)."),
        ({"INJURIES": "ais,count\n6,2"}, 'row 2, column "ais": level 6 is death.'),
        ({"INJURIES": "ais,count\n2.5,2"}, "levels cannot be averaged."),
        ({"INJURIES": "ais,count\n1,2\nminor,3"}, "rows 2, 3 each give level 1."),
        ({"INJURIES": "ais,per_death\n1,2"}, "needs the number of deaths."),
        ({"VALUE_LIVES": True}, "needs their number. Give it (LIFE_LOSS)."),
        ({"INDIRECT_LOSSES": "item,loss_per_day\nUse,5"}, 'row 2 needs both "loss_per_day" and "days"'),
        ({"INDIRECT_LOSSES": "item,type,one_off\nUse,RES,5\nuse,res,6"}, 'rows 2, 3 charge "Use" twice'),
        (
            {"DAMAGE_CURVES": "type,depth_m,structure_pct,contents_pct\nA,0,9,0\nA,1,5,0"},
            'row 3, column "structure_pct": the damage falls',
        ),
        (
            {"DAMAGE_CURVES": "type,depth_m,structure_pct,contents_pct\nA,0,0,0\nA,1,150,0"},
            "150 must be at most 100.",
        ),
        (
            {"DAMAGE_CURVES": "type,depth,structure_pct,contents_pct\nA,0,0,0"},
            'has no column "depth_ft" or "depth_m"',
        ),
        ({"DEFAULT_TYPE": "RES1-1SN"}, 'has no curve. Did you mean "RES1-1S'),
        (
            {"FLOODS": "aep,damage\n0.1,50\n0.01,20"},
            'row 3: "1 in 100" does less damage ($20) than the more frequent',
        ),
        ({"FLOODS": "aep,damage\n0.1,50\n10,20"}, 'row 3, column "aep": 10 is not a probability.'),
        ({"FLOODS": "aep,damage\n0.1,50\n10%,60"}, "rows 2, 3 have the same frequency."),
        ({"FLOODS": "aep,damage\n0.1,50"}, "has one flood."),
        ({"FLOODS": "aep,depth\n0.1,depth.tif\n0.01,lost.tif"}, 'row 3, "depth": "lost.tif" was not found'),
        ({"STRUCTURES": None}, "There is nothing to count."),
    ],
)
def test_bad_tables_and_mixed_price_years_are_named(tmp_path, change, message):
    tables = {key: write_table(tmp_path / "t.csv", text) for key, text in change.items() if "\n" in str(text)}
    assert message in refusal("damages", **street(tmp_path, [4.5]) | change | tables)


def test_rmc_totalrisks_expected_annual_damage(tmp_path):
    rows = "".join(
        f"\n{row['annual_exceedance_probability']},{row['damage']}" for row in reference("risk/ead_curve.csv")
    )
    result = run(
        "damages", FLOODS=write_table(tmp_path / "floods.csv", f"aep,damage{rows}"), DAMAGE_CURVE="memory:"
    )
    expected = {row["quantity"]: float(row["calc_value"]) for row in reference("risk/ead_expected.csv")}
    assert result["EXPECTED_ANNUAL_DAMAGE"] == pytest.approx(expected["expected_annual_damage"], abs=0.01)
    parts = column(result["DAMAGE_CURVE"], "annual_usd")
    assert [parts[0], parts[-1]] == pytest.approx(
        [expected["frequent_end_rectangle"], expected["rare_end_rectangle"]]
    )
    assert "Add a row with a damage of 0." in result["WARNINGS"]


def test_expected_annual_damage_from_grids(tmp_path):
    grid(tmp_path, [2], "lesser")
    floods = write_table(
        tmp_path / "floods.csv", "return_period,depth,damage\n500,depth.tif,\n10,,0\n100,lesser.tif,"
    )
    result = run("damages", **street(tmp_path, [4.5]) | {"DEPTH": None}, FLOODS=floods)
    expected = 0.09 * 43_000 / 2 + 0.008 * (43_000 + HOUSE_USD) / 2 + 0.002 * HOUSE_USD
    assert result["EXPECTED_ANNUAL_DAMAGE"] == pytest.approx(expected)
    assert result["DAMAGE"] == pytest.approx(HOUSE_USD)


def test_flooded_land_counts_overlaps_once(tmp_path):
    depths = np.zeros((10, 10))
    depths[:, :5] = 1
    marshes = make_layer(
        at(np.array([box(-50, 0, 100, 20), box(0, 10, 30, 35), box(45, 80, 55, 90), box(70, 50, 80, 60)]))
    )
    given = {
        "DEPTH": write_grid(tmp_path / "depth.tif", depths),
        "HABITAT": marshes,
        "PROTECTED_LAND": make_layer([at(box(60, 0, 90, 9))]),
    }
    result = run("damages", **given, FLOODED_LAND=tmp_path / "land.gpkg")
    scale = UTM_SCALE**-2
    assert result["HABITAT_FLOODED_M2"] == pytest.approx((1000 + 450 + 50) * scale)
    assert (result["PROTECTED_FLOODED_M2"], result["MONEY_TOTAL"]) == (0, None)
    assert column(result["FLOODED_LAND"], "wet_m2") == pytest.approx(np.array([1000, 750, 50]) * scale)
    depths[:, 1:] = 0
    added = run("damages", **given, NO_FAILURE_DEPTH=write_grid(tmp_path / "twin.tif", depths))
    assert added["HABITAT_FLOODED_M2"] == pytest.approx((1500 - 350) * scale)


def test_a_dry_flood_gives_zeros_and_says_so(tmp_path):
    given = street(tmp_path, [0]) | {"HABITAT": make_layer([at(box(0, 0, 9, 9))])}
    result = run("damages", **given, FLOODED_LAND=tmp_path / "land.gpkg", REPORT=tmp_path / "r.html")
    assert (result["DAMAGE"], open_layer(result["FLOODED_LAND"]).featureCount()) == (0, 0)
    assert 'The flood reaches no feature of "layer".' in result["WARNINGS"]


def test_the_templates_make_a_whole_report(tmp_path):
    sample, templates = ROOT / "resources/sample", ROOT / "resources/templates"
    result = run(
        "damages",
        DEPTH=sample / "depth.tif",
        STRUCTURES=sample / "structures.geojson",
        HABITAT=make_layer([box(-72, 41, -71, 42)], crs="EPSG:4326", name="<b>Marsh</b>"),
        **{name.upper(): templates / f"{name}.csv" for name in ("injuries", "indirect_losses", "floods")},
        INJURY_VALUES=US_DOT,
        PRICE_YEAR=2023,
        REPORT=tmp_path / "r.html",
    )
    page = (tmp_path / "r.html").read_text()
    for text in (
        f"${result['MONEY_TOTAL']:,.0f} (2023 dollars)",
        "Lives are not in this total",
        "<img",
        "Hectares",
    ):
        assert text in page
    assert "<b>Marsh" not in page


def test_the_high_severity_zone_holds_in_the_floods_of_annual_damage(tmp_path):
    given = street(tmp_path, [4.5])
    floods = write_table(tmp_path / "f.csv", f"aep,depth,damage\n0.02,,0\n0.01,{given.pop('DEPTH')},")
    result = run("damages", **given, FLOODS=floods, HIGH_ZONE=make_layer([at(box(0, 0, 10, 10))]))
    assert result["STRUCTURE_DAMAGE"] == 200_000
    assert result["EXPECTED_ANNUAL_DAMAGE"] == pytest.approx(300_000 * (0.01 / 2 + 0.01))


@pytest.mark.parametrize(
    "table",
    [
        "AEP (%),Damage ($)\n1,0\n0.2,1000\n0.1,2000",
        "Return period (years),damage\n100,0\n500,$1000\n1000,2000",
    ],
)
def test_the_units_in_the_floods_headers_are_honoured(tmp_path, table):
    result = run("damages", FLOODS=write_table(tmp_path / "f.csv", table))
    assert result["EXPECTED_ANNUAL_DAMAGE"] == pytest.approx(0.008 * 500 + 0.001 * 1500 + 0.001 * 2000)


def test_minots_houses_take_the_curves_of_their_storeys_and_basements(tmp_path):
    path = shared("data/hazus-minot/ND_Minot_UDF-first200.csv")
    place = {"crs": "EPSG:4326", "transform": (-101.5, 0.01, 0, 48.4, 0, -0.01)}
    depth = write_grid(tmp_path / "d.tif", np.full((40, 40), 6), units="ft", **place)
    found = run("damages", DEPTH=depth, STRUCTURES=path)["OUTPUT"]
    curves = {(row["occtype"], row["component"]): row for row in method_table("depth_damage")}
    with path.open() as file:
        pairs = zip(csv.DictReader(file), column(found, "dmg_struct"), strict=True)
        houses = [(row, usd) for row, usd in pairs if row["Occ"] == "RES1"]
    assert len(houses) == 116
    for row, usd in houses:
        curve = curves[
            f"RES1-{row['NumStories']}S{'WB' if row['FoundationType'] == '4' else 'NB'}", "structure"
        ]
        points = (np.array(curve[key].split(), dtype=float) for key in ("depths_ft", "percents"))
        percent = np.interp(6 - float(row["FirstFloorHt"]), *points)
        assert usd == pytest.approx(float(row["Cost"]) * percent / 100, rel=1e-5, abs=1)
