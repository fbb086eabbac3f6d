"""Sixteen checks of the method, worked from the LifeSim Technical Reference Manual and its curves."""

import numpy as np
import pytest
from evacuation.valley import (
    EAST,
    HIGH_HAZARD_MEAN,
    assert_near,
    evacuate,
    everyone_leaves,
    flood,
    homes,
    lines,
    main_road,
    points,
    totals,
)

from damhazard.algorithms.evacuation import hazard
from damhazard.algorithms.evacuation import refuge as buildings
from damhazard.algorithms.evacuation import response_curves as curves
from damhazard.algorithms.evacuation.evacuation_inputs import Diffusion, Mobilisation
from damhazard.algorithms.evacuation.method import default_method
from damhazard.algorithms.evacuation.road_rules import SpeedLaw, class_values
from damhazard.algorithms.evacuation.routes import vehicles_held
from damhazard.algorithms.evacuation.town import form_groups
from damhazard.algorithms.inputs.units import FOOT, MILE, MPH
from support import column, reference, run, write_table

METHOD = default_method()
EVEN = (np.arange(200_000) + 0.5) / 200_000  # uniform numbers without the noise
ALL, NONE = np.ones(len(EVEN), dtype=bool), np.zeros(len(EVEN), dtype=bool)
MODAL_MARGINS_FT = np.array([5, 1, 4])


def test_01_the_delays_add_up_to_the_time_of_the_warning(tmp_path):
    delay = write_table(tmp_path / "c.csv", "curve,minutes,share\nissuance,30,0\nissuance,30,1")
    result = evacuate(
        **flood(tmp_path), **homes(1), IDENTIFIED_AT=-120, COMMUNICATION_MINUTES=15, WARNING_CURVES=delay
    )
    assert totals(result, "warned_min") == pytest.approx(-75)


def test_02_lindells_issuance_delay():
    delays = curves.issuance_delay_min(
        EVEN, METHOD["issuance_a"], METHOD["issuance_b"], METHOD["issuance_cap_min"]
    )
    assert np.median(delays) == pytest.approx(41.59, abs=0.005)
    assert (delays == 360).mean() == pytest.approx(0.00248, abs=1e-5)
    assert curves.issuance_delay_min(0.5, 1.7, 0.6, 360) == pytest.approx(13.45, abs=0.005)


def test_03_diffusion():
    assert curves.diffusion_curve(Diffusion.MODERATE).likely[[30, 60]] == pytest.approx(
        [0.0834, 0.4846], abs=5e-5
    )
    assert curves.diffusion_curve(Diffusion.FAST).likely[30] == pytest.approx(0.9412, abs=5e-5)


def likely_mobilisation():
    preset = curves.mobilisation_curve(Mobilisation.GOOD_LIKELY)
    return curves.Curve(preset.minutes, preset.likely, preset.likely, preset.likely)


def test_04_mobilisation():
    delays = likely_mobilisation().delays_min(0.3, EVEN)
    assert [(delays <= minutes).mean() for minutes in (60, 480, 2880)] == pytest.approx(
        [0.4205, 0.888, 0.9715], abs=6e-5
    )
    assert np.isinf(delays).mean() == pytest.approx(0.014, abs=1e-5)


@pytest.mark.parametrize(("hour", "people"), [(7, 60), (18, 31.43), (20.5, 60)])
def test_05_people_are_counted_at_the_clock_time_of_the_flood(tmp_path, hour, people):
    office = points((105, 505), pop2amu65=[100], pop2amo65=[0], pop2pmu65=[20], pop2pmo65=[0])
    result = evacuate(
        **flood(tmp_path), STRUCTURES=office, FAILURE_HOUR=hour - 1, WARNING_ISSUED=-120, ITERATIONS=60
    )
    assert result["PAR"] == pytest.approx(people, abs=0.005)
    assert_near(totals(result, "people"), people)


def test_05_seven_people_form_groups_of_three_three_and_one():
    assert form_groups(np.array([9]), np.array([-1]), METHOD).sizes(np.array([7])).tolist() == [3, 3, 1]


def test_06_refuge_in_two_storeys():
    limits = buildings.refuge_limits_m(np.array(2), MODAL_MARGINS_FT, METHOD)
    assert limits / FOOT == pytest.approx([14, 17, 23, 28])
    shares = [buildings.submerged_share((18 - 3) * FOOT, limits, limited, METHOD) for limited in (0, 1)]
    assert shares == [0, 1]


def test_07_the_share_in_high_hazard_in_one_storey():
    limits = buildings.refuge_limits_m(np.ones(1), MODAL_MARGINS_FT[:, None], METHOD)
    shares = buildings.submerged_share(
        np.array([4, 6, 10, 16, 20]) * FOOT, limits, METHOD["limited_mobility_under_65_share"], METHOD
    )
    assert shares == pytest.approx([0, 0.051, 0.09845, 0.188605, 1])


@pytest.mark.parametrize(
    ("construction", "velocity", "hv", "chance"),
    [
        (buildings.MASONRY, 2.5, 6.5, 0.125),
        (buildings.MASONRY, 2.5, 7, 0.5),
        (buildings.MASONRY, 2.5, 8, 1),
        (buildings.MASONRY, 1.9, 20, 0),
        (buildings.ENGINEERED, 2.5, 8.5, 0.5),
    ],
)
def test_08_collapse(construction, velocity, hv, chance):
    stability, kinds = buildings.Stability(METHOD), np.full(len(EVEN), construction)
    load = stability.load(kinds, np.array(hv / velocity), np.array(velocity), np.array(hv))
    assert (load > stability.strength(kinds, EVEN)).mean() == pytest.approx(chance, abs=1e-5)


@pytest.mark.parametrize(("low_clearance", "shares"), [(ALL, [0.589, 0.097]), (NONE, [0.859, 0.327])])
def test_09_the_share_of_drivers_who_enter_water(low_clearance, shares):
    fording = hazard.fording_depth_m(low_clearance, NONE, EVEN, METHOD)
    assert [(fording >= feet * FOOT).mean() for feet in (1, 2)] == pytest.approx(shares, abs=5e-4)


def test_10_a_car_loses_stability():
    water = np.array([[0.25], [2.2], [0.25 * 2.2]])
    assert (water > hazard.vehicle_limits(ALL, EVEN, METHOD)).any(axis=0).mean() == pytest.approx(
        0.125, abs=1e-4
    )


def test_11_speed_and_storage_of_a_local_street():
    law = SpeedLaw(np.full(4, 3), np.full(4, class_values("free_mph")[3] * MPH))
    assert law.speed_m_s(np.array([14, 80, 160, 264]) / MILE) / MPH == pytest.approx(
        [35, 16.57, 4, 4], abs=0.005
    )
    assert vehicles_held(np.ones(2), np.array([100, 10]) * FOOT, METHOD).tolist() == [5, 1]


@pytest.mark.parametrize(("arrival", "seconds"), [(100, 102.9), (1, 900)])
def test_11_an_empty_mile_dry_and_wet(tmp_path, arrival, seconds):
    end = (5 + MILE * 0.9996, 505)
    result = evacuate(
        **flood(tmp_path, 0.01, 0, arrival, EAST < 1900),
        **homes(1, place=(5, 505)),
        **everyone_leaves(tmp_path, issued=2),
        ROADS=lines([(5, 505), end]),
        DESTINATIONS=points((end[0], 1100)),
        PLAYBACK="TEMPORARY_OUTPUT",
        ITERATIONS=1,
    )
    safe_from = dict(
        zip(column(result["PLAYBACK"], "stage"), column(result["PLAYBACK"], "from_min"), strict=True)
    )["Safe"]
    assert 60 * (safe_from - 2) == pytest.approx(seconds, abs=0.1)


def test_12_the_high_hazard_curve():
    rates = hazard.fatality_rate("high", EVEN)
    assert [rates.mean(), (rates == 1).mean(), (rates == 0).mean()] == pytest.approx(
        [HIGH_HAZARD_MEAN, 0.471, 0.123], abs=3e-4
    )
    assert hazard.fatality_rate("high", 0.58) == 0.75


def test_12_a_group_of_three_shares_one_rate(tmp_path):
    result = evacuate(**flood(tmp_path), **homes(8000), WARNING_ISSUED=999, ITERATIONS=1)
    deaths = np.array(column(result["OUTPUT"], "life_loss"))
    assert_near(deaths, 2.124)
    assert_near((deaths - 2.124) ** 2, 1.402)


def test_13_the_low_hazard_curve():
    u = np.linspace(0, 3e-5, 300_001)
    assert hazard.fatality_rate("low", u).mean() * 3e-5 == pytest.approx(1.248e-5, abs=5e-9)
    assert not hazard.fatality_rate("low", EVEN[EVEN > 3e-5]).any()


def test_14_an_hours_warning_then_collapse(tmp_path):
    curve = likely_mobilisation()
    rows = "".join(
        f"\nmobilisation,{minute},{share:.9f}"
        for minute, share in zip(curve.minutes, curve.likely, strict=True)
    )
    table = write_table(tmp_path / "c.csv", "curve,minutes,share\ndiffusion,0,1" + rows)
    result = evacuate(
        **flood(tmp_path), **homes(1000), WARNING_ISSUED=0, WARNING_CURVES=table, ITERATIONS=100
    )
    assert_near(totals(result, "life_loss") / 3000, 0.4102)


def test_15_damage_to_a_house(tmp_path):
    house = points((105, 505), occtype=["RES1-1SNB"], found_ht=[2.0], val_struct=[200_000])
    result = run("damages", DEPTH=flood(tmp_path, 4.5 * FOOT)["DEPTH"], STRUCTURES=house)
    assert [result["STRUCTURE_DAMAGE"], result["CONTENTS_DAMAGE"]] == pytest.approx([72_200, 39_900], abs=1)


def test_16_everyone_is_accounted_for_and_a_seed_repeats(tmp_path):
    case = (
        flood(tmp_path, arrival=5 + EAST / 100)
        | homes(200, [1, 2.5, 7])
        | main_road()
        | everyone_leaves(tmp_path, 20)
    )
    result = evacuate(**case)
    escaped, caught, remaining = (totals(result, name) for name in ("escaped", "caught", "remaining"))
    assert min(escaped.sum(), caught.sum(), remaining.sum()) > 0
    assert (escaped + caught + remaining == totals(result, "people")).all()
    assert (totals(result, "life_loss") <= totals(result, "low_hazard") + totals(result, "high_haz")).all()
    assert (totals(evacuate(**case), "life_loss") == totals(result, "life_loss")).all()
    assert (totals(evacuate(**case, SEED=2), "life_loss") != totals(result, "life_loss")).any()


def test_16_no_water_no_deaths(tmp_path):
    result = evacuate(**flood(tmp_path, depth=0), **homes(), **main_road(), REPORT=tmp_path / "r.html")
    assert (result["PAR"], result["LIFE_LOSS"], result["LIFE_LOSS_HIGH"]) == (0, 0, 0)
    assert "The flood reaches nobody" in result["WARNINGS"]


def test_every_diffusion_curve_passes_its_tabulated_minutes():
    for row in reference("evacuation/warning_diffusion.csv"):
        curve = curves.diffusion_curve(Diffusion[row["preset"].upper()])
        shares = getattr(curve, row["bound"].removeprefix("most_"))
        assert np.searchsorted(shares, [0.5, 0.9]).tolist() == [
            int(row[f"computed_first_minute_{share}pct"]) for share in (50, 90)
        ]


def test_every_road_class_peaks_at_its_tabulated_flow():
    flows = SpeedLaw(np.arange(6), class_values("free_mph") * MPH).peak()[1] * 3600
    assert flows == pytest.approx(
        [float(row["computed_peak_flow_veh_h_lane"]) for row in reference("evacuation/road_classes.csv")],
        abs=1,
    )


@pytest.mark.parametrize("kind", ["low", "high"])
def test_the_fatality_curves_pass_through_every_published_point(kind):
    rows = reference(f"evacuation/fatality_rate_{kind}_hazard.csv")
    u, rates = np.array(
        [(row["exceedance_probability"], row["fatality_rate"]) for row in rows], dtype=float
    ).T
    assert hazard.fatality_rate(kind, u) == pytest.approx(rates)
