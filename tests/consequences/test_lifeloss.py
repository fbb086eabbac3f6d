import numpy as np
import pytest
from shapely import LineString, Point, box

from support import ROOT, at, column, make_layer, reference, refusal, run, write_grid, write_table

GRAHAM, FERC, DEKAY, BROWN, JONKMAN, OWN = range(6)


def places(people, severity, **more):
    counts = {
        f"par_{name}": [float(n) * (name == severity) for n in people] for name in ("low", "medium", "high")
    }
    return make_layer([at(Point(0, 0))] * len(people), **counts, **more)


def test_the_campground_and_the_village():
    for row in reference("consequences/examples_campground_village.csv"):
        given = {
            "INPUT": places([row["par"]], row["severity"], arrive_min=[float(row["arrival_min"])]),
            "WARNING_ISSUED": float(row["warning_issued_min"]),
        }
        vague = run("lifeloss", **given)
        found = [vague["LIFE_LOSS"], vague["LIFE_LOSS_LOW"], vague["LIFE_LOSS_HIGH"]]
        found += [
            run("lifeloss", **given, **more)["LIFE_LOSS"]
            for more in ({"UNDERSTANDING": 1}, {"METHOD": FERC}, {"METHOD": BROWN})
        ]
        assert found == pytest.approx(
            [float(value) for key, value in row.items() if key.startswith("calc_")], abs=1e-4
        ), row


def test_the_campground_from_its_sites_to_its_loss(tmp_path):
    depth, arrival = (
        write_grid(tmp_path / "d.tif", [[12]], units="ft"),
        write_grid(tmp_path / "a.tif", [[22]], units=""),
    )
    camp = run(
        "recreationpar", DEPTH=depth, ARRIVAL=arrival, RECREATION=make_layer([at(Point(5, 5))], sites=[50])
    )
    assert [
        run("lifeloss", INPUT=camp["OUTPUT"], WARNING_ISSUED=at)["LIFE_LOSS"] for at in (-60, 0, 30)
    ] == pytest.approx([4.5, 6, 150 * 0.708])  # Unwarned, campers have no house to shelter them.


@pytest.mark.parametrize(
    ("minutes", "rate"), [(-5, 0.15), (14.9, 0.15), (15, 0.04), (60, 0.04), (60.1, 0.03)]
)
def test_the_bounds_of_grahams_warning_classes(minutes, rate):
    result = run("lifeloss", INPUT=places([100], "medium"), WARNING_MINUTES=minutes)
    assert column(result["OUTPUT"], "life_loss") == pytest.approx([100 * rate])
    assert result["LIFE_LOSS_UNWARNED"] == pytest.approx(15)


@pytest.mark.parametrize(
    ("cause", "day", "observers", "minutes"),
    [
        (3, 1, True, [82, 190]),
        (3, 2, True, [-8, 100]),
        (3, 1, False, [-15, 93]),
        (2, 2, True, [82, 190]),
        (5, 2, False, [30, 138]),
    ],
)
def test_grahams_table_says_when_the_warning_starts(cause, day, observers, minutes):
    layer = places([10, 10], "low", arrive_min=[22, 130])
    output = run("lifeloss", INPUT=layer, FAILURE_CAUSE=cause, TIME_OF_DAY=day, OBSERVERS=observers)["OUTPUT"]
    assert column(output, "warn_min") == minutes


def test_in_high_severity_only_the_warned_can_leave():
    layer = places([100, 100], "high", arrive_min=[5, 90])
    assert column(
        run("lifeloss", INPUT=layer, WARNING_ISSUED=0, SHARE_STAYING=0.2)["OUTPUT"], "life_loss"
    ) == pytest.approx([75, 15])


def test_the_part_of_a_block_with_no_arrival_gets_no_warning(tmp_path):
    depth, arrival = (
        write_grid(tmp_path / "d.tif", [[4, 4, 4, 4]]),
        write_grid(tmp_path / "a.tif", [[90, 99, 0, -9999]], units=""),
    )
    blocks = run(
        "blockpar", DEPTH=depth, ARRIVAL=arrival, BLOCKS=make_layer([at(box(0, 0, 40, 10))], pop=[100])
    )
    result = run("lifeloss", INPUT=blocks["OUTPUT"], WARNING_ISSUED=0)
    assert result["LIFE_LOSS"] == pytest.approx(50 * 0.03 + 50 * 0.15)
    assert "50 people stand where the arrival is unknown" in result["WARNINGS"]


def test_dekays_published_cases():
    for row in reference("consequences/dekay_cases.csv")[:6]:
        layer = places([row["par"]], "medium" if row["force"] == "1" else "low")
        loss = run("lifeloss", INPUT=layer, METHOD=DEKAY, WARNING_MINUTES=60 * float(row["warning_h"]))[
            "LIFE_LOSS"
        ]
        assert round(loss) == int(row["deaths_predicted"])
        assert loss == pytest.approx(float(row["calc_with_0759"]), abs=0.006)


@pytest.mark.parametrize(
    ("severity", "village", "city"), [("medium", 19.3552, 106.499), ("low", 1.20009, 22.242)]
)
def test_dekay_takes_a_group_whole(severity, village, city):
    result = run(
        "lifeloss",
        INPUT=places([150, 100], severity, arrive_min=[25.2, 25.2]),
        METHOD=DEKAY,
        WARNING_ISSUED=0,
    )
    assert column(result["OUTPUT"], "life_loss") == pytest.approx([0.6 * village, 0.4 * village], rel=1e-5)
    result = run("lifeloss", INPUT=places([100_000], severity), METHOD=DEKAY, WARNING_MINUTES=60)
    assert result["LIFE_LOSS"] == pytest.approx(city, rel=1e-4)
    assert "holds for under 100,000 people" in result["WARNINGS"]


def test_dekay_warns_outside_its_range():
    warnings = run(
        "lifeloss", INPUT=places([50], "medium", arrive_min=[200]), METHOD=DEKAY, WARNING_ISSUED=0
    )["WARNINGS"]
    assert "fewer deaths for high force than for low" in warnings
    assert "50 people are further" in warnings


def test_brown_and_graham_take_the_community_whole_and_are_capped():
    assert run("lifeloss", INPUT=places([1] * 100, "low"), METHOD=BROWN, WARNING_MINUTES=30)[
        "LIFE_LOSS"
    ] == pytest.approx(15.8489, rel=1e-5)
    assert run("lifeloss", INPUT=places([2], "low"), METHOD=BROWN, WARNING_MINUTES=30)["LIFE_LOSS"] == 1


@pytest.mark.parametrize("algorithm", ["blockpar", "structurepar"])
def test_jonkmans_three_zones(tmp_path, algorithm):
    grids = {"DEPTH": [3, 3, 3], "VELOCITY": [3, 1, 1], "RISE_RATE": [0, 1, 0.2]}
    grids = {name: write_grid(tmp_path / f"{name}.tif", [values]) for name, values in grids.items()}
    layer = make_layer([at(box(x, 0, x + 10, 10)) for x in (0, 10, 20)], pop=[1, 1, 1])
    people = (
        {"BLOCKS": layer} if algorithm == "blockpar" else {"STRUCTURES": layer, "OCCUPANT_FIELDS": ["pop"]}
    )
    output = run("lifeloss", INPUT=run(algorithm, **grids, **people)["OUTPUT"], METHOD=JONKMAN)["OUTPUT"]
    assert column(output, "life_loss") == pytest.approx([1, 0.098409, 0.00903597], rel=1e-5)
    depth_alone = run(algorithm, DEPTH=grids["DEPTH"], **people)["OUTPUT"]
    assert refusal("lifeloss", INPUT=depth_alone, METHOD=JONKMAN).startswith(
        "Jonkman's method needs velocities"
    )


def test_your_own_table_and_curve(tmp_path):
    layer = places([100], "medium", dv_m2_s=[7.5])
    table = write_table(tmp_path / "t.csv", "Severity;Warning;Rate\nMedium;none;0,2\nlow;;0,01")
    assert run("lifeloss", INPUT=layer, METHOD=OWN, RATES=table)["LIFE_LOSS"] == pytest.approx(20)
    assert 'no rate for medium severity with the warning "over_60"' in refusal(
        "lifeloss", INPUT=layer, METHOD=OWN, RATES=table, WARNING_MINUTES=90
    )
    curve = write_table(tmp_path / "c.csv", "dv_m2_s,rate\n5,0.1\n10,0.5")
    assert run("lifeloss", INPUT=layer, METHOD=OWN, RATES=curve)["LIFE_LOSS"] == pytest.approx(30)
    assert run("lifeloss", INPUT=layer, METHOD=OWN, RATES=ROOT / "resources/templates/rates.csv")[
        "LIFE_LOSS"
    ] == pytest.approx(15)


def test_roads_keep_the_high_hazard_rate_whatever_the_method(tmp_path):
    roads = run(
        "roadpar",
        DEPTH=write_grid(tmp_path / "d.tif", [[2]]),
        ROADS=make_layer([at(LineString([(0, 5), (9, 5)]))], AADT=[9000]),
    )
    assert run("lifeloss", INPUT=roads["OUTPUT"], METHOD=DEKAY, WARNING_MINUTES=99)[
        "LIFE_LOSS"
    ] == pytest.approx(0.708 * roads["PAR"])


def test_the_high_hazard_rate_is_the_mean_of_lifesims_curve():
    from damhazard.algorithms.methods import constants

    points = np.array(
        [
            [float(row["exceedance_probability"]), float(row["fatality_rate"])]
            for row in reference("evacuation/fatality_rate_high_hazard.csv")
        ]
    )
    mean = np.diff(points[:, 0]) @ (points[1:, 1] + points[:-1, 1]) / 2
    assert constants("vehicles")["high_hazard_rate"] == pytest.approx(mean, abs=5e-4)


def test_a_layer_that_is_no_par_layer_is_refused():
    assert refusal("lifeloss", INPUT=make_layer([Point(0, 0)], pop=[3])).startswith('"layer" is no PAR layer')
    assert "parts by severity add up to 10" in refusal("lifeloss", INPUT=places([10], "low", par=[20]))
