"""Ordinary but imperfect inputs, each of which hides a higher class, beside the like input that does not."""

import numpy as np
import pytest
from shapely import MultiPoint, Point, box
from strips import DAY, NIGHT, WASHINGTON, blocks, grids, homes, line, spots

from support import at, make_layer, run, write_grid, write_table

TEXAS, NORTH_CAROLINA, VIRGINIA = 6, 7, 9


def verdict(**given):
    result = run("assess", **given)
    return result["HAZARD_CLASS"], result["REVIEW"]


@pytest.mark.parametrize(
    "floods",
    [{"DEPTH": [0.5] + [0] * 20}, {"DEPTH": [0.5] * 20 + [0], "NO_FAILURE_DEPTH": [0] + [0.4] * 19 + [0]}],
    ids=["sunny day", "storm"],
)
def test_a_rural_block_cannot_show_that_a_narrow_flood_is_empty(tmp_path, floods):
    given = grids(tmp_path, **floods) | {"BLOCKS": blocks((0, 100), pop=[30])}
    label, review = verdict(**given)
    assert label == "Undetermined" and "cannot show whether a home is in the water" in review
    assert verdict(**given, LAYERS_COMPLETE=True) == ("Low", "")
    on_high_ground = spots(*[0] * 20, 10)
    assert verdict(**given, HOMES=make_layer(on_high_ground))[0] == "Low"
    assert verdict(**given, STRUCTURES=make_layer(on_high_ground))[0] == "Low"


def test_structures_that_miss_the_valleys_block_do_not_vouch_for_it(tmp_path):
    given = grids(tmp_path, DEPTH=[0, 0.1, 0.5, 0]) | {"BLOCKS": blocks((-9000, 2), (2, 200), pop=[90, 30])}
    assert verdict(**given, **homes(30))[0] == "Undetermined"
    assert verdict(**given, **homes(30, 0, 0, 10)) == ("Low", "")


def test_holiday_homes_count_with_no_dwellings_field_chosen(tmp_path):
    given = grids(tmp_path, DEPTH=[2]) | {"BLOCKS": blocks((0, 1), POP20=[0], HOUSING20=[12])}
    assert verdict(**given, SCHEME=TEXAS)[0] == "High"
    assert run("blockpar", **given)["STRUCTURES_FLOODED"] == 12


def test_a_barracks_has_no_dwellings_but_is_inhabited(tmp_path):
    given = grids(tmp_path, DEPTH=[0.5]) | {"BLOCKS": blocks((0, 1), POP20=[30], HOUSING20=[0])}
    assert verdict(**given, DWELLINGS_FIELD="HOUSING20", SCHEME=TEXAS)[0] == "High"


@pytest.mark.parametrize(
    ("fields", "words"), [({"occtype": ["Nursing Home"]}, "many households"), ({"people": [120]}, '"people"')]
)
def test_a_large_home_is_not_quietly_three_people(tmp_path, fields, words):
    label, review = verdict(**grids(tmp_path, DEPTH=[0.3]), STRUCTURES=make_layer(spots(1), **fields))
    assert label == "Significant" and words in review


def test_a_home_on_a_pad_that_only_the_failure_tops_is_no_hole(tmp_path):
    pad = np.pad([[1.0]], 3)
    floods = {
        name: write_grid(tmp_path / f"{name}.tif", np.maximum(0, level - pad))
        for name, level in (("DEPTH", 1.3), ("NO_FAILURE_DEPTH", 0.8))
    }
    home = make_layer([at(Point(35, 35))])
    result = run("assess", **floods, STRUCTURES=home)
    assert (result["PAR"], result["HAZARD_CLASS"]) == (3, "Significant")
    assert (
        run("assess", **floods, HOMES=home, BLOCKS=make_layer([at(box(0, 0, 70, 70))], pop=[3]))["PAR"] == 3
    )


def test_a_hospital_in_a_models_hole_is_flooded(tmp_path):
    depth = write_grid(tmp_path / "d.tif", np.pad(np.pad([[0.0]], 2, constant_values=1.5), 1))
    given = {"DEPTH": depth, "FACILITIES": make_layer([at(Point(35, 35))], amenity=["Hospital"])}
    assert verdict(**given, **homes(1))[0] == "Significant"
    assert run("facilities", **given)["FACILITIES_FLOODED"] == 1


def test_north_carolinas_rise_is_not_hidden_by_a_greater_material_rise(tmp_path):
    for rise_ft, label in ((1.8, "High"), (1.4, "Low")):
        given = grids(tmp_path, DEPTH=[0.1 + rise_ft * 0.3048, 0], NO_FAILURE_DEPTH=[0.1, 0]) | homes(2)
        assert verdict(**given, SCHEME=NORTH_CAROLINA, LAYERS_COMPLETE=True)[0] == label


def test_one_grid_given_for_both_floods_is_serious(tmp_path):
    assert "not the same grid" in verdict(**grids(tmp_path, DEPTH=[4], NO_FAILURE_DEPTH=[4]), **homes(9))[1]


def test_a_missing_velocity_is_serious_only_where_it_could_raise_the_class(tmp_path):
    assert "(VELOCITY)" in verdict(**grids(tmp_path, DEPTH=[1.4, 0]), **homes(2))[1]
    assert verdict(**grids(tmp_path, DEPTH=[0.3, 0]), **homes(2)) == ("Significant", "")
    given = grids(tmp_path, DEPTH=[0] + [1] * 20) | homes(1)
    busy, quiet = (line(1, 21, AADT=[count], speed_mph=[30]) for count in (10000, 100))
    assert verdict(**given, ROADS=busy)[0] == "Undetermined"
    assert verdict(**given, **grids(tmp_path, VELOCITY=[2] * 21), ROADS=busy)[0] == "High"
    assert verdict(**given, ROADS=quiet) == ("Low", "")


@pytest.mark.parametrize(("scheme", "label"), [(0, "Low"), (TEXAS, "Low"), (VIRGINIA, "Significant")])
def test_a_flooded_highway_asks_for_a_finding_on_lifelines(tmp_path, scheme, label):
    given = grids(tmp_path, DEPTH=[0, 0.3], VELOCITY=[0, 1]) | homes(1) | {"SCHEME": scheme}
    highway = line(0, 2, highway=["motorway"], AADT=[40000])
    found, review = verdict(**given, ROADS=highway)
    assert found == label and "1 main road" in review
    assert verdict(**given, ROADS=highway, LIFELINE_LOSS=1) == (label, "")
    assert verdict(**given, ROADS=line(0, 2, highway=["residential"], AADT=[50])) == ("Low", "")


def test_flooded_places_that_hold_nobody_are_named_beside_a_low(tmp_path):
    def buildings(kind):
        return {"STRUCTURES": make_layer(spots(1), occtype=[kind], n=[0]), "OCCUPANT_FIELDS": ["n"]}

    flood = grids(tmp_path, DEPTH=[3, 0])
    assert "1 building" in verdict(**flood, **buildings("EDU1"))[1]
    assert verdict(**flood, **buildings("shed")) == ("Low", "")
    assert (
        "1 facility" in verdict(**flood, **homes(0, 1), FACILITIES=make_layer(spots(1), amenity=["Hotel"]))[1]
    )
    assert (
        verdict(**flood, **homes(0, 1), FACILITIES=make_layer(spots(1), amenity=["Daycare"]))[0]
        == "Significant"
    )


def test_a_stated_time_does_not_pass_for_the_worst(tmp_path):
    given = (
        grids(tmp_path, DEPTH=[3, 0])
        | homes(0, 1)
        | {"RECREATION": make_layer(spots(1), visits=[200], open_hours=[12])}
    )
    assert "By day the class is High" in verdict(**given, TIME_OF_DAY=NIGHT)[1]
    assert verdict(**given, TIME_OF_DAY=DAY) == ("High", "")


def test_a_serious_finding_of_a_case_that_does_not_govern_is_kept(tmp_path):
    narrow = grids(tmp_path, DEPTH=[0, 1.4])["DEPTH"]
    scenarios = write_table(tmp_path / "s.csv", f"name,depth\nNarrow,{narrow}")
    label, review = verdict(**grids(tmp_path, DEPTH=[0.2, 0]), **homes(5, 1), SCENARIOS=scenarios)
    assert (
        label == "Significant"
        and "Narrow: Review this: 3 residents are in ACER 11's judgement zone" in review
    )


def valley(folder, name, deepest_m, margin=0):
    """A V-shaped flood that starts and ends abruptly, 2 km long."""
    across = np.maximum(0, deepest_m * (1 - np.abs(np.arange(-20, 21)) / 18))
    return write_grid(
        folder / f"{name}.tif", np.pad(np.tile(across[:, None], 200), ((0, 0), (margin, margin)))
    )


def test_deeper_water_is_followed_further_beyond_the_grid(tmp_path):
    town = {"STRUCTURES": make_layer([at(Point(5, 5)), at(Point(4500, 205))])}
    assert verdict(DEPTH=valley(tmp_path, "deep", 6), **town)[0] == "Undetermined"
    assert verdict(DEPTH=valley(tmp_path, "shallow", 1), **town) == ("Low", "")


def test_a_model_may_end_where_the_failure_no_longer_matters(tmp_path):
    given = {
        "STRUCTURES": make_layer([at(Point(5, 5)), at(Point(2300, 205))]),
        "DEPTH": valley(tmp_path, "with", 4),
    }
    assert verdict(**given, NO_FAILURE_DEPTH=valley(tmp_path, "near", 3.8)) == ("Low", "")
    assert verdict(**given, NO_FAILURE_DEPTH=valley(tmp_path, "far", 2))[0] == "Undetermined"


def test_a_model_that_ends_inside_its_grid_just_above_a_town(tmp_path):
    given = {"DEPTH": valley(tmp_path, "d", 6, margin=40), "DAM": make_layer([at(Point(400, 205))])}
    below, beside_the_dam = ({"STRUCTURES": make_layer([at(Point(x, 5))])} for x in (2500, 450))
    label, review = verdict(**given, **below)
    assert label == "Undetermined" and "ends abruptly" in review
    assert verdict(**given, **beside_the_dam) == ("Low", "")


def test_homes_that_place_a_blocks_people_all_count(tmp_path):
    given = grids(tmp_path, DEPTH=[0.3, 0]) | {"HOMES": make_layer(spots(3, 7)), "SCHEME": TEXAS}
    for people in (0, 20):
        result = run("assess", **given, BLOCKS=blocks((0, 2), pop=[people]))
        assert (result["HAZARD_CLASS"], result["STRUCTURES_FLOODED"]) == ("High", 3)


def test_two_layers_of_residents_that_disagree_on_the_class_are_serious(tmp_path):
    given = grids(tmp_path, DEPTH=[0.3, 0]) | {"BLOCKS": blocks((0, 2), pop=[12]), "SCHEME": WASHINGTON}
    label, review = verdict(**given, STRUCTURES=make_layer(spots(0, 4)))
    assert label == "Significant" and "gives a lower class" in review
    assert verdict(**given, STRUCTURES=make_layer(spots(0, 4)), RESIDENTS_FROM=2) == ("Low", "")
    assert "gives a higher class" in verdict(**given, **homes(0, 1), RESIDENTS_FROM=2)[1]
    school = make_layer(spots(1), occtype=["EDU1"], n=[5])
    assert (
        "Together they give a higher class" in verdict(**given, STRUCTURES=school, OCCUPANT_FIELDS=["n"])[1]
    )


def test_a_velocity_grid_that_stops_short_of_the_road_is_no_better_than_none(tmp_path):
    given = grids(tmp_path, DEPTH=[0] + [1] * 20, VELOCITY=[0, 2]) | homes(1)
    assert verdict(**given, ROADS=line(2, 21, AADT=[10000], speed_mph=[30]))[0] == "Undetermined"


@pytest.mark.parametrize("fields", [{"ADT_2021": [20000]}, {"AADT": [0]}])
def test_a_road_of_no_class_and_no_count_may_be_a_busy_one(tmp_path, fields):
    given = grids(tmp_path, DEPTH=[0, 2]) | homes(1)
    assert "neither a known class nor a count" in verdict(**given, ROADS=line(0, 2, **fields))[1]


@pytest.mark.parametrize(
    ("shapes", "words"), [([Point(0, 0), *spots(0, 1)], "or at 0, 0"), ([MultiPoint(spots(9))], "many parts")]
)
def test_homes_that_lost_their_places(tmp_path, shapes, words):
    assert words in verdict(**grids(tmp_path, DEPTH=[0.3, 0]), STRUCTURES=make_layer(shapes))[1]


def test_some_of_the_inventorys_fields_do_not_pass_for_all(tmp_path):
    home = make_layer(
        spots(1), occtype=["RES6"], pop2amu65=[2], pop2amo65=[90], pop2pmu65=[9], pop2pmo65=[90]
    )
    given = grids(tmp_path, DEPTH=[0.3]) | {"STRUCTURES": home, "OCCUPANT_FIELDS": ["pop2amu65"]}
    assert "They give 2 of the 99 people" in verdict(**given)[1]


def test_empty_buildings_of_an_assessors_code_may_be_homes(tmp_path):
    layer = make_layer(spots(3), occtype=["101"] * 3, n=[0, 0, 2])
    given = grids(tmp_path, DEPTH=[0.3]) | {"STRUCTURES": layer, "OCCUPANT_FIELDS": ["n"]}
    assert "As homes they would raise the class" in verdict(**given, SCHEME=TEXAS)[1]
    assert verdict(**given) == ("Significant", "")


def test_a_campground_out_of_season_is_named(tmp_path):
    camp = make_layer(spots(1), sites=[20], occupancy=[0.8], occupancy_winter=[0.0])
    given = grids(tmp_path, DEPTH=[3, 0]) | homes(0, 1) | {"RECREATION": camp}
    assert "1 recreation site" in verdict(**given, SEASON="winter")[1]


def test_grids_that_understate_the_water(tmp_path):
    extent = write_grid(tmp_path / "extent.tif", [[1, 0]], dtype="uint8", nodata=0, units="ft")
    assert "the flood's extent" in verdict(DEPTH=extent, **homes(2))[1]
    assert "(MIN_DEPTH)" in verdict(**grids(tmp_path, DEPTH=[0.9, 2]), **homes(2), MIN_DEPTH=1)[1]
    for without in (3.3, 23):  # in feet, or an elevation
        floods = grids(tmp_path, DEPTH=[2] + [3] * 20, NO_FAILURE_DEPTH=[without] + [0] * 20)
        assert verdict(**floods, **homes(5))[0] == "Undetermined"


def test_a_few_dry_homes_do_not_place_a_whole_block_out_of_the_water(tmp_path):
    given = grids(tmp_path, DEPTH=[0.5, 0]) | {"BLOCKS": blocks((0, 2), pop=[35])}
    assert verdict(**given, HOMES=make_layer(spots(0, 2)))[0] == "Undetermined"
    assert verdict(**given, HOMES=make_layer(spots(0, 12))) == ("Low", "")


def test_the_user_can_vouch_for_shapes_that_an_extract_lost(tmp_path):
    given = grids(tmp_path, DEPTH=[0.5, 0]) | {"STRUCTURES": make_layer([None, *spots(0, 1)])}
    assert verdict(**given)[0] == "Undetermined"
    assert verdict(**given, LAYERS_COMPLETE=True) == ("Low", "")


def test_a_shop_is_not_called_a_home(tmp_path):
    layer = make_layer(spots(2), occtype=["RES1", "COM1"], n=[2, 2])
    result = run("assess", **grids(tmp_path, DEPTH=[0.3]), STRUCTURES=layer, OCCUPANT_FIELDS=["n"])
    assert "floods 2 inhabited buildings" in result["REASON"]
