"""Breach regressions and outflow, against the published worked values and closed forms."""

from functools import cache

import numpy as np
import pytest

from damhazard.algorithms.flood.dambreak.outflow import level_pool
from damhazard.algorithms.flood.dambreak.reservoirs import Failure
from support import FEET, METRES, column, refusal, run

F95, F08 = "Froehlich 1995", "Froehlich 2008"
MACDONALD, VON_THUN = "MacDonald and Langridge-Monopolis 1984", "Von Thun and Gillette 1990"
WIDTH, BOTTOM, TIME, PEAK = "Mean breach width", "Bottom width", "Formation time", "Peak outflow"
JAMESTOWN = {"STORAGE": 37_000, "HEAD": 42.67, "BREACH_HEIGHT": 81, "FAILURE_MODE": 1, "MATERIAL": 1}
HEC_RAS = {"STORAGE": 357.98e6, "HEAD": 44.26, "BREACH_HEIGHT": 42.9, "MATERIAL": 2, "UNITS": METRES}
HEC_RAS |= {"CREST_WIDTH": 9.15, "FACE_SLOPES": 6.6}
HUGHESDALE = {"SURFACE_AREA": 5, "BREACH_WIDTH": 66, "HEAD": 22, "FAILURE_MINUTES": 30, "UNITS": FEET}


@cache
def estimates(field="value", **dam):
    table = run("breachparameters", OUTPUT="memory:", **dam)["OUTPUT"]
    keys = zip(column(table, "quantity"), column(table, "method"), strict=True)
    return dict(zip(keys, column(table, field), strict=True))


@pytest.mark.parametrize(
    ("dam", "quantity", "method", "printed", "last_digit"),
    [
        # Wahl 2001, Tables 2 to 4.
        (JAMESTOWN, WIDTH, F95, 307, 1),
        (JAMESTOWN, TIME, F95, 1.63, 0.01),
        (JAMESTOWN, PEAK, F95, 93_800, 100),
        (JAMESTOWN, "Eroded volume", MACDONALD, 191_000, 1000),
        (JAMESTOWN, TIME, MACDONALD, 1.36, 0.01),
        (JAMESTOWN, PEAK, MACDONALD, 167_800, 100),
        (JAMESTOWN, PEAK, f"{MACDONALD}, envelope", 548_700, 100),
        (JAMESTOWN, WIDTH, VON_THUN, 287, 1),
        (JAMESTOWN, TIME, f"{VON_THUN}, from the head", 0.51, 0.01),
        (JAMESTOWN, TIME, f"{VON_THUN}, from the width", 1.68, 0.01),
        (JAMESTOWN, WIDTH, "USBR", 128, 1),
        (JAMESTOWN, TIME, "USBR", 0.43, 0.01),
        (JAMESTOWN, PEAK, "USBR, envelope", 77_700, 100),
        # The example of the HEC-RAS Hydraulic Reference Manual.
        (HEC_RAS, BOTTOM, F95, 221.4, 0.1),
        (HEC_RAS, TIME, F95, 2.95, 0.01),
        (HEC_RAS, WIDTH, F08, 222.76, 0.01),
        (HEC_RAS, BOTTOM, F08, 179.9, 0.1),
        (HEC_RAS, TIME, F08, 2.47, 0.01),
        (HEC_RAS, BOTTOM, MACDONALD, 249.0, 0.1),
        (HEC_RAS, TIME, MACDONALD, 3.32, 0.01),
        (HEC_RAS, BOTTOM, VON_THUN, 144.2, 0.1),
        (HEC_RAS, TIME, f"{VON_THUN}, from the head", 1.14, 0.01),
    ],
)
def test_the_regressions_give_their_published_worked_values(dam, quantity, method, printed, last_digit):
    assert estimates(**dam)[quantity, method] == pytest.approx(printed, abs=1.5 * last_digit)


def test_the_bands_are_wahls_factors_and_none_is_made_up_for_froehlich_2008():
    value, low, high = (estimates(field, **JAMESTOWN) for field in ("value", "low", "high"))
    for key, factors in {
        (WIDTH, F95): (0.40, 2.4),
        (PEAK, F95): (0.53, 2.3),
        (TIME, "USBR"): (0.24, 27),
    }.items():
        assert (low[key] / value[key], high[key] / value[key]) == pytest.approx(factors)
    assert low[WIDTH, F08] is high[WIDTH, F08] is None


def test_a_dam_outside_the_data_is_warned_of(tmp_path):
    assert "outside" not in run("breachparameters", **JAMESTOWN)["WARNINGS"]
    warnings = run("breachparameters", STORAGE=5, HEAD=15, REPORT=tmp_path / "r.html")["WARNINGS"]
    assert "outside the failures behind Froehlich 2008: its storage is not within 11.3 to" in warnings
    assert (tmp_path / "r.html").read_text().count("<img") == 3


def test_the_peak_outflow_is_the_published_one_in_feet_and_in_metres():
    # Gindy, Thomas and Madsen 2007, Table 4.4.
    assert run("breachoutflow", **HUGHESDALE, BASE_FLOW=3)["PEAK_FLOW"] == pytest.approx(1687, abs=0.5)
    metric = {"SURFACE_AREA": 20_234.28, "BREACH_WIDTH": 20.1168, "HEAD": 6.7056, "BASE_FLOW": 0.08495}
    found = run("breachoutflow", **HUGHESDALE | metric | {"UNITS": METRES})["PEAK_FLOW"]
    assert found / 0.3048**3 == pytest.approx(1687, abs=0.5)


@pytest.mark.parametrize(("storage", "peak", "minute"), [(55, 2384, 19.4), (110, 3209, 28.6)])
def test_a_small_pond_peaks_higher_by_level_pool_and_both_peaks_are_shown(storage, peak, minute):
    """The expected values come from a separate integration of Fread's breach."""
    results = run("breachoutflow", **HUGHESDALE, STORAGE=storage, SIDE_SLOPE=0.5)
    assert results["LEVEL_POOL_PEAK_FLOW"] == pytest.approx(peak, rel=0.002)
    assert results["LEVEL_POOL_PEAK_MINUTES"] == pytest.approx(minute, abs=0.15)
    assert results["PEAK_FLOW"] == pytest.approx(1684, abs=1)
    assert "Level-pool routing gives a higher peak than SMPDBK's formula" in results["WARNINGS"]


def test_an_instant_breach_drains_a_tank_by_the_closed_form():
    hydrograph = level_pool(Failure(10, 1e6, 1e5, 20, 0))
    exact = (10**-0.5 + 3.1 * 0.3048**0.5 * 20 * hydrograph.seconds / 2e5) ** -2
    assert hydrograph.head_m == pytest.approx(exact, rel=0.002)


def test_every_hydrograph_conserves_volume_within_half_a_percent():
    random = np.random.default_rng(5)
    for _ in range(60):
        head, area = random.uniform(2, 100), 10 ** random.uniform(3, 8.5)
        storage, base = area * head * random.uniform(0.1, 1), random.choice([0, 20])
        seconds = random.choice([0, 10 ** random.uniform(1, 4.5)])
        found = level_pool(
            Failure(head, storage, area, head * random.uniform(1, 6), seconds, base), random.random()
        )
        flow = found.flow_m3_s - base
        assert np.diff(found.seconds) @ (flow[1:] + flow[:-1]) / 2 == pytest.approx(storage, rel=0.005)


def test_the_written_hydrograph_holds_the_storage():
    table = run("breachoutflow", **HUGHESDALE, OUTPUT="memory:")["OUTPUT"]
    flow, minute = np.array(column(table, "flow")), np.array(column(table, "minute"))
    assert 60 * np.diff(minute) @ (flow[1:] + flow[:-1]) / 2 / 43_560 == pytest.approx(55, rel=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"BREACH_WIDTH": 0}, '"Breach width" (BREACH_WIDTH) must be above zero. Check the dam\'s data.'),
        (
            {"FAILURE_MINUTES": 6e5},
            "The failure time comes to 10,000 hours, which no dam has. Check it and its unit.",
        ),
        ({"SURFACE_AREA": None}, "Give the reservoir's area (SURFACE_AREA), its storage (STORAGE), or both."),
        ({"UNITS": 0}, 'There is no raster to take the units from. Set "Units" (UNITS) to feet or metres.'),
        (
            {"SIDE_SLOPE": 4},
            "the breach closes before it reaches its floor. Give at most 3, or a wider breach.",
        ),
    ],
)
def test_an_impossible_breach_is_named(change, message):
    assert refusal("breachoutflow", **HUGHESDALE | change).endswith(message)
