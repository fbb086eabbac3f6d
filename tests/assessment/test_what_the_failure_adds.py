"""Losses are Graham's rates times people: 0.01 in low severity and 0.15 in medium, with no warning."""

import pytest
from strips import DAY, JONKMAN, PIPING, WASHINGTON, blocks, grids, homes, spots

from support import column, make_layer, refusal, run


@pytest.mark.parametrize("people", [lambda: homes(100), lambda: {"BLOCKS": blocks((0, 1), pop=[300])}])
@pytest.mark.parametrize(
    ("without", "with_it", "scheme", "label", "loss"),
    [
        (0.05, 5, WASHINGTON, "High Level II", 300 * 0.14),
        (3.1, 12, 0, "High", 0),
        (1.9, 3.0, 0, "High", 0),
        (1.0, 1.8, 0, "Significant", 0),
    ],
)
def test_a_failure_that_deepens_a_flood_counts(tmp_path, people, without, with_it, scheme, label, loss):
    result = run(
        "assess",
        **grids(tmp_path, DEPTH=[with_it, 0], NO_FAILURE_DEPTH=[without, 0]),
        **people(),
        SCHEME=scheme,
    )
    assert result["HAZARD_CLASS"] == label
    found = [result[name] for name in ("PAR", "PAR_WORSENED", "LIFE_LOSS", "GREATEST_RISE_M")]
    assert found == pytest.approx([0, 300, loss, with_it - without])
    assert ("judgement zone" in result["REVIEW"]) == (label == "Significant")


def test_the_rise_that_matters_can_be_set(tmp_path):
    given = grids(tmp_path, DEPTH=[0.6, 0], NO_FAILURE_DEPTH=[0.2, 0]) | homes(10)
    slight, set_lower = run("assess", **given), run("assess", **given, MATERIAL_RISE=0.3)
    assert (slight["HAZARD_CLASS"], slight["PAR_WORSENED"], slight["REVIEW"]) == ("Low", 0, "")
    assert (set_lower["HAZARD_CLASS"], set_lower["STRUCTURES_WORSENED"]) == ("Significant", 10)


def test_both_floods_have_one_time_of_warning(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 4], NO_FAILURE_DEPTH=[0, 3.1], ARRIVAL=[5, 90]) | homes(1, 100)
    for warning in ({"FAILURE_CAUSE": PIPING, "TIME_OF_DAY": DAY}, {"WARNING_ISSUED": 20}):
        result = run("assess", **given, **warning)
        assert (result["LIFE_LOSS_NO_FAILURE"], result["LIFE_LOSS"]) == pytest.approx((9, 0.45))


def test_a_slow_flood_can_have_a_warning_of_its_own(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 0], NO_FAILURE_DEPTH=[3.5, 0]) | homes(100)
    assert run("assess", **given, NO_FAILURE_WARNING_MINUTES=120)["LIFE_LOSS"] == pytest.approx(
        300 * (0.15 - 0.03)
    )


def test_both_floods_have_the_rate_of_rise(tmp_path):
    visitors = make_layer(spots(1), visits=[100])
    given = grids(tmp_path, DEPTH=[1, 1, 0], NO_FAILURE_DEPTH=[0.3, 0, 0], RISE_RATE=[0.5] * 3) | homes(0, 30)
    result = run("assess", **given, RECREATION=visitors, TIME_OF_DAY=DAY)
    assert (result["PAR"], result["LIFE_LOSS"], result["HAZARD_CLASS"]) == (90, pytest.approx(0.9), "High")
    given = grids(
        tmp_path,
        DEPTH=[3.5],
        NO_FAILURE_DEPTH=[3],
        VELOCITY=[0.5],
        NO_FAILURE_VELOCITY=[0.5],
        RISE_RATE=[0.4],
    )
    result = run("assess", **given, **homes(100), METHOD=JONKMAN)
    # Jonkman's remaining zone: 300 x Phi((ln h - 7.6) / 2.75)
    assert (result["LIFE_LOSS_FAILURE"], result["LIFE_LOSS_NO_FAILURE"]) == pytest.approx(
        (3.149, 2.711), abs=1e-3
    )


def test_a_grid_that_only_one_flood_has_is_not_used_or_is_refused(tmp_path):
    given = grids(
        tmp_path,
        DEPTH=[2.5, 4],
        VELOCITY=[3, 0.1],
        DV=[4.5, 0.4],
        NO_FAILURE_DEPTH=[2, 0],
        NO_FAILURE_VELOCITY=[2.5, 0],
    )
    result = run("assess", **given, **homes(10, 10))
    assert result["LIFE_LOSS"] == pytest.approx(4.5)
    assert "so DV was not used" in result["WARNINGS"]
    given = grids(tmp_path, DEPTH=[1.5], VELOCITY=[4], NO_FAILURE_DEPTH=[1.5])
    assert "Give both grids (NO_FAILURE_VELOCITY), or neither" in refusal("assess", **given, **homes(100))


@pytest.mark.parametrize("with_it", [[1, 0], [1, 0, 0]], ids=["beyond the grid", "relieved"])
def test_relief_at_one_place_cancels_no_loss_at_another(tmp_path, with_it):
    result = run("assess", **grids(tmp_path, DEPTH=with_it, NO_FAILURE_DEPTH=[0, 0, 1]), **homes(30, 0, 20))
    assert (result["PAR"], result["LIFE_LOSS"], result["HAZARD_CLASS"]) == (90, pytest.approx(0.9), "High")
    assert column(result["OUTPUT"], "life_loss_no_failure", "scenarios") == [0]


def test_relief_within_a_block_cancels_nothing_either(tmp_path):
    given = grids(tmp_path, DEPTH=[1, 0], NO_FAILURE_DEPTH=[0, 1])
    result = run("assess", **given, BLOCKS=blocks((0, 2), pop=[180]))
    assert (result["PAR"], result["PAR_NO_FAILURE"], result["LIFE_LOSS"]) == pytest.approx((90, 90, 0.9))


def test_swapped_grids_never_give_low(tmp_path):
    result = run("assess", **grids(tmp_path, DEPTH=[1, 0], NO_FAILURE_DEPTH=[1.8, 0]), **homes(10))
    assert result["HAZARD_CLASS"] == "Undetermined"
    assert "not swapped" in result["REVIEW"]


def test_polygons_cannot_be_compared_with_a_grid(tmp_path):
    given = grids(tmp_path, NO_FAILURE_DEPTH=[1]) | homes(1)
    assert "no depths to compare" in refusal("assess", **given, INUNDATION=blocks((0, 1)))
