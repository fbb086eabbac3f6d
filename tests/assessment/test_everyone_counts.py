import numpy as np
import pytest
from shapely import Point
from strips import DAY, NIGHT, USACE, WASHINGTON, blocks, grids, homes, line, spots

from support import SAMPLE, at, column, make_layer, refusal, run, write_grid, write_table

BLOCKS, STRUCTURES, BOTH = 1, 2, 3


def school(*counts):
    return make_layer(
        spots(*counts),
        name="inventory",
        occtype=["EDU1"],
        pop2amu65=[0],
        pop2amo65=[0],
        pop2pmu65=[410],
        pop2pmo65=[0],
    )


@pytest.mark.parametrize(
    "structures",
    [lambda: homes(0, 1, people=20), lambda: homes(0, 1, people=410), lambda: {"STRUCTURES": school(0, 1)}],
)
def test_a_dry_school_does_not_hide_a_block(tmp_path, structures):
    result = run(
        "assess", **grids(tmp_path, DEPTH=[4, 0]), BLOCKS=blocks((0, 1), (1, 2), pop=[500, 0]), **structures()
    )
    assert (result["HAZARD_CLASS"], result["PAR"], result["LIFE_LOSS"]) == ("High", 500, pytest.approx(75))
    assert 'The class is that of "blocks"' in result["REASON"]


def test_a_dry_school_inside_the_block_does_not_either(tmp_path):
    result = run(
        "assess", **grids(tmp_path, DEPTH=[4, 0]), BLOCKS=blocks((0, 2), pop=[500]), **homes(0, 1, people=410)
    )
    assert (result["HAZARD_CLASS"], result["PAR"]) == ("High", 250)


def test_complete_structures_on_high_ground_give_a_plain_low(tmp_path):
    result = run("assess", **grids(tmp_path, DEPTH=[4, 0]), BLOCKS=blocks((0, 2), pop=[30]), **homes(0, 10))
    assert (result["HAZARD_CLASS"], result["PAR"], result["REVIEW"]) == ("Low", 0, "")


def test_the_user_can_choose_the_residents_or_add_special_buildings(tmp_path):
    given = grids(tmp_path, DEPTH=[4]) | homes(1, people=20) | {"BLOCKS": blocks((0, 1), pop=[500])}
    assert [run("assess", **given, RESIDENTS_FROM=each)["PAR"] for each in (0, BLOCKS, STRUCTURES, BOTH)] == [
        500,
        500,
        20,
        520,
    ]


def test_homes_known_to_flood_all_count(tmp_path):
    large = blocks((0, 2000), pop=[40], dwellings=[16])
    given = {
        "BLOCKS": large,
        "DWELLINGS_FIELD": "dwellings",
        "STRUCTURES": make_layer(spots(12)),
        "SCHEME": WASHINGTON,
    }
    for choice in (0, BLOCKS):
        result = run("assess", **grids(tmp_path, DEPTH=[1, 0]), **given, RESIDENTS_FROM=choice)
        assert (result["HAZARD_CLASS"], result["STRUCTURES_FLOODED"]) == ("High Level II", 12)
    result = run(
        "assess",
        **grids(tmp_path, DEPTH=[1.5, 0]),
        BLOCKS=blocks((0, 110), pop=[95]),
        STRUCTURES=make_layer(spots(30)),
    )
    assert (result["HAZARD_CLASS"], result["LIFE_LOSS"]) == ("High", pytest.approx(0.9))


def test_with_no_time_stated_the_worse_of_day_and_night_governs(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 0]) | {"STRUCTURES": school(1)}
    result = run("assess", **given)
    assert (result["HAZARD_CLASS"], result["LIFE_LOSS"]) == ("High", pytest.approx(61.5))
    assert column(result["OUTPUT"], "time", "scenarios") == ["Night", "Day"]
    night = {"OCCUPANT_FIELDS": ["pop2amu65", "pop2amo65"]}
    assert run("assess", **given, **night, TIME_OF_DAY=DAY)["PAR"] == 410
    by_fields = run("assess", **given, **night)
    assert by_fields["HAZARD_CLASS"] == "Undetermined" and "410 people at risk" in by_fields["REVIEW"]
    assert run("assess", **given, TIME_OF_DAY=NIGHT)["PAR"] == 0


@pytest.mark.parametrize(
    ("campers", "depth", "velocity", "rate"), [(45, 2.5, 1.5, 0.708), (3, 8, 0, 0.708), (45, 0.5, 1, 0.01)]
)
def test_people_in_the_open_are_in_jeopardy_where_they_cannot_stand(tmp_path, campers, depth, velocity, rate):
    camp = make_layer(spots(1), sites=[campers], party_size=[1], occupancy=[1])
    given = grids(tmp_path, DEPTH=[depth, 0], VELOCITY=[velocity, 0]) | homes(0, 1)
    result = run("assess", **given, RECREATION=camp, TIME_OF_DAY=NIGHT)
    assert result["LIFE_LOSS"] == pytest.approx(campers * rate)
    assert (result["HAZARD_CLASS"], result["LIVES_IN_JEOPARDY"]) == (
        ("High", campers) if rate > 0.5 else ("Low", 0)
    )


def test_blocks_that_miss_the_flood_cannot_give_low(tmp_path):
    given = grids(tmp_path, DEPTH=[4] * 10) | {"BLOCKS": blocks((0, 1), pop=[0])}
    result = run("assess", **given)
    assert result["HAZARD_CLASS"] == "Undetermined"
    for text in (result["REASON"], result["REVIEW"], run("blockpar", **given)["REVIEW"]):
        assert '90% of the flood lies outside "blocks"' in text
    vouched = run("assess", **given, LAYERS_COMPLETE=True)
    assert (vouched["HAZARD_CLASS"], vouched["REVIEW"]) == ("Low", "")
    assert "You stated that the layers are complete" in vouched["WARNINGS"]
    in_a_chain = run("classify", PAR=0, EARLIER_REVIEW=run("blockpar", **given)["REVIEW"])
    assert in_a_chain["HAZARD_CLASS"] == "Undetermined"


def test_overlapping_blocks_do_not_make_up_for_a_gap(tmp_path):
    result = run("assess", **grids(tmp_path, DEPTH=[4, 4]), BLOCKS=blocks((0, 1), (0, 1), pop=[0, 0]))
    assert "50% of the flood lies outside" in result["REVIEW"]


def test_a_higher_class_stands_as_at_least(tmp_path):
    result = run("assess", **grids(tmp_path, DEPTH=[0.5] * 10), BLOCKS=blocks((0, 1), pop=[3]))
    assert result["HAZARD_CLASS"] == "Significant" and result["REASON"].startswith("At least Significant")


def test_structures_that_stop_far_short_of_the_flood_cannot_give_low(tmp_path):
    result = run("assess", **grids(tmp_path, DEPTH=[0] + [4] * 999), **homes(1))
    assert (
        result["HAZARD_CLASS"] == "Undetermined"
        and "80% of the flood is over 2 km beyond" in result["REASON"]
    )


def test_deep_water_that_leaves_the_grid_beside_people_cannot_give_low(tmp_path):
    depth = np.zeros((30, 30))
    depth[15, 10:] = 3
    town = {"STRUCTURES": make_layer([at(Point(5, 5)), at(Point(600, 155))])}
    assert (
        run("assess", DEPTH=write_grid(tmp_path / "cut.tif", depth), **town)["HAZARD_CLASS"] == "Undetermined"
    )
    depth[15, -1] = 0.1
    assert run("assess", DEPTH=write_grid(tmp_path / "whole.tif", depth), **town)["HAZARD_CLASS"] == "Low"


def test_a_block_is_not_crowded_into_the_few_homes_that_are_known(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 0]) | {
        "BLOCKS": blocks((0, 200), pop=[600], dwellings=[240]),
        "HOMES": make_layer(spots(5)),
    }
    result = run("assess", **given, DWELLINGS_FIELD="dwellings")
    assert (result["PAR"], result["STRUCTURES_FLOODED"]) == pytest.approx((12.5, 5))
    for each in (result, run("blockpar", **given)):
        assert "too few homes in 1 flooded block: 5 for 600 people" in each["REVIEW"]


def test_with_no_layer_of_residents_there_is_no_low(tmp_path):
    given = grids(tmp_path, DEPTH=[2, 0]) | {"ROADS": line(0, 2, AADT=[10], speed_mph=[30])}
    assert run("assess", **given)["HAZARD_CLASS"] == "Undetermined"
    assert run("assess", **given, LAYERS_COMPLETE=True)["HAZARD_CLASS"] == "Low"


def test_people_in_cars_are_not_taken_to_be_at_home(tmp_path):
    road = line(0, 10, AADT=[3000], speed_mph=[30])
    result = run("assess", **grids(tmp_path, DEPTH=[2] * 10), BLOCKS=blocks((0, 10), pop=[0]), ROADS=road)
    assert (result["PAR"], result["HAZARD_CLASS"]) == (pytest.approx(0.518, abs=1e-3), "Low")
    assert "at home" not in result["REASON"]


@pytest.mark.parametrize(
    ("scheme", "label"), [(USACE, "Significant"), (0, "Significant"), (WASHINGTON, "Low")]
)
def test_flooded_lifelines_raise_the_class_or_are_serious(tmp_path, scheme, label):
    places = make_layer(spots(3), name="places", amenity=["hospital", "fire_station", "bench"])
    given = grids(tmp_path, DEPTH=[4, 0]) | homes(0, 1) | {"FACILITIES": places, "ROUTES": line(0, 2)}
    result = run("assess", **given, SCHEME=scheme)
    assert result["HAZARD_CLASS"] == label
    for text in (result["REASON"], result["REVIEW"]):
        assert "2 essential facilities" in text and "1 evacuation route" in text


def test_the_headline_gives_the_greatest_loss_when_another_case_governs(tmp_path):
    deep = grids(tmp_path, DEPTH=[6, 0])["DEPTH"]
    scenarios = write_table(tmp_path / "s.csv", f"name,depth\nDeep,{deep}")
    result = run(
        "assess", **grids(tmp_path, DEPTH=[0.3, 0.3]), **homes(100, 5), SCENARIOS=scenarios, SCHEME=WASHINGTON
    )
    assert (result["HAZARD_CLASS"], result["FERC_CATEGORY"]) == ("High Level III", 8)
    assert (result["LIFE_LOSS"], result["LIFE_LOSS_GREATEST"]) == pytest.approx((3.15, 45))
    assert "The greatest life loss is 45, in Deep" in result["REASON"]


def test_a_grid_that_cannot_be_a_depth_is_refused(tmp_path):
    assert "So it holds no depths" in refusal("assess", **grids(tmp_path, DEPTH=[286, 287, 0]), **homes(1))
    assert "as a terrain would be" in refusal("assess", **grids(tmp_path, DEPTH=[2, 30, 90]), **homes(1))
    assert "depth" in refusal("assess", DEPTH=SAMPLE / "terrain.tif", BLOCKS=SAMPLE / "blocks.geojson")
    depth = grids(tmp_path, DEPTH=[1])["DEPTH"]
    assert "both DEPTH and VELOCITY" in refusal("assess", DEPTH=depth, VELOCITY=depth, **homes(1))
    assert run("assess", **grids(tmp_path, DEPTH=[0, 0]), **homes(1))["HAZARD_CLASS"] == "Undetermined"
