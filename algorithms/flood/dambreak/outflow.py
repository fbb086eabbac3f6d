"""The flow through a breach: SMPDBK's peak, and a hydrograph by level-pool routing."""

import math
from dataclasses import dataclass

import numpy as np

from ...inputs import spec
from ...inputs.units import ACRE, FOOT, HOUR, MINUTE, Units
from ...methods import constants
from ...run import InputError, Run
from ...words import figure
from .measures import measures, refuse_zero, units_parameter
from .reservoirs import Failure, reservoir

_STEPS_IN_GROWTH = 400
_LEFT_AT_THE_END = 5e-4  # of the storage


@dataclass(frozen=True, kw_only=True)
class OutflowInputs(spec.Inputs):
    surface_area: float | None = spec.number(
        "Reservoir area", "At the pool level of the failure. Give this, the storage, or both.", minimum=0
    )
    storage: float | None = spec.number("Storage", "The volume above the breach's floor.", minimum=0)
    breach_width: float = spec.number(
        "Breach width", "The mean width of the finished breach.", required=True, minimum=0
    )
    head: float = spec.number(
        "Head", "From the pool down to the breach's final floor.", required=True, minimum=0
    )
    failure_minutes: float = spec.number(
        "Failure time (minutes)", "How long the breach grows.", required=True, minimum=0
    )
    base_flow: float = spec.number(
        "Base flow", "Spillway and outlet flow, which is added to the breach's.", 0, minimum=0
    )
    units: Units = units_parameter()
    side_slope: float = spec.number(
        "Side slope of the breach",
        "Horizontal over vertical, for the hydrograph. At 0 the breach is a rectangle.",
        0,
        minimum=0,
        advanced=True,
    )


@dataclass(frozen=True)
class Hydrograph:
    seconds: np.ndarray
    flow_m3_s: np.ndarray  # with the base flow
    head_m: np.ndarray  # the pool above the breach's final floor
    storage_m3: np.ndarray

    @property
    def peak_m3_s(self) -> float:
        return float(self.flow_m3_s.max())

    @property
    def peak_s(self) -> float:
        return float(self.seconds[self.flow_m3_s.argmax()])


@dataclass(frozen=True)
class Outflow:
    failure: Failure
    peak_m3_s: float  # SMPDBK's
    hydrograph: Hydrograph


def weir_m3_s(width_m: float, head_m: float) -> float:
    """Free flow over a broad crest."""
    return constants("smpdbk")["weir_ft05_s"] * math.sqrt(FOOT) * width_m * head_m**1.5


def is_instant(failure: Failure) -> bool:
    return (
        failure.failure_s / MINUTE < failure.head_m / FOOT / constants("smpdbk")["instant_head_ft_per_minute"]
    )


def head_at_peak_m(failure: Failure) -> float:
    """The head left on the breach when it is complete. Gindy, Thomas and Madsen 2007, equation 4.1."""
    drawdown = constants("smpdbk")["drawdown"] * (failure.area_m2 / ACRE) / (failure.width_m / FOOT)
    return FOOT * (drawdown / (failure.failure_s / HOUR + drawdown / math.sqrt(failure.head_m / FOOT))) ** 2


def free_peak_m3_s(failure: Failure) -> float:
    """SMPDBK's peak outflow with no tailwater."""
    return failure.base_m3_s + weir_m3_s(failure.width_m, head_at_peak_m(failure))


def level_pool(failure: Failure, side_slope: float = 0.0) -> Hydrograph:
    """Drains a level pool through a breach that deepens and widens evenly from the pool's level (Fread 2001).

    Storage is V (h / H) to the power A H / V, which fits both the volume and the area.
    """
    full, volume, growth_s = failure.head_m, failure.storage_m3, failure.failure_s
    power = max(1.0, failure.area_m2 * full / volume)
    floor_weir = weir_m3_s(failure.width_m - side_slope * full, 1.0)
    side_weir = constants("level_pool")["side_weir_ft05_s"] * math.sqrt(FOOT) * side_slope

    def grown(second: float) -> float:
        return min(1.0, second / growth_s) if growth_s else 1.0

    def pool_m(stored: float) -> float:
        return full * (stored / volume) ** (1 / power)

    def flow(second: float, stored: float) -> float:
        depth = max(0.0, pool_m(stored) - full * (1 - grown(second)))
        return floor_weir * grown(second) * depth**1.5 + side_weir * depth**2.5

    second, stored = 0.0, volume
    rows = []
    while True:
        now = flow(second, stored)
        rows.append((second, now + failure.base_m3_s, pool_m(stored), stored))
        if stored <= _LEFT_AT_THE_END * volume:
            return Hydrograph(*np.array(rows).T)
        # A step lets out a small part of what is above the breach's floor, so it cannot overshoot.
        above = stored - volume * (1 - grown(second)) ** power
        step = min(0.02 * stored, 0.25 * above) / now if now > 0 and above > 0 else math.inf
        if second < growth_s:
            step = min(step, growth_s / _STEPS_IN_GROWTH, growth_s - second)
        released = step * flow(second + step / 2, stored - now * step / 2)
        second, stored = second + step, max(0.0, stored - released)


def breach_outflow(inputs: OutflowInputs, run: Run) -> Outflow:
    refuse_zero(inputs, "surface_area", "storage", "breach_width", "head")
    if inputs.surface_area is None and inputs.storage is None:
        raise InputError("Give the reservoir's area (SURFACE_AREA), its storage (STORAGE), or both.")
    if inputs.side_slope * inputs.head > inputs.breach_width:
        raise InputError(
            "With that side slope (SIDE_SLOPE) the breach closes before it reaches its floor. "
            f"Give at most {figure(inputs.breach_width / inputs.head)}, or a wider breach."
        )
    shown = measures(inputs.units)
    head_m = inputs.head * shown.length.si
    storage_m3, area_m2 = reservoir(
        head_m,
        inputs.storage and inputs.storage * shown.volume.si,
        inputs.surface_area and inputs.surface_area * shown.area.si,
        shown,
        run,
    )
    failure = Failure(
        head_m,
        storage_m3,
        area_m2,
        inputs.breach_width * shown.length.si,
        inputs.failure_minutes * MINUTE,
        inputs.base_flow * shown.flow.si,
    )
    outflow = Outflow(failure, free_peak_m3_s(failure), level_pool(failure, inputs.side_slope))
    if is_instant(failure):
        run.warn(
            "For a failure this quick SMPDBK lowers the peak by the valley's shape, which is not known here. "
            "The peak is that of a weir under the full head. Use smpdbk with cross-sections for the lower one."
        )
    warn_of_a_higher_peak(outflow.peak_m3_s, outflow.hydrograph, inputs.units, run)
    return outflow


def warn_of_a_higher_peak(peak_m3_s: float, hydrograph: Hydrograph, units: Units, run: Run) -> None:
    flow = measures(units).flow
    if hydrograph.peak_m3_s > peak_m3_s * constants("dam_screening")["notably_higher_peak"]:
        run.warn(
            f"Level-pool routing gives a higher peak than SMPDBK's formula: {figure(hydrograph.peak_m3_s / flow.si)} "
            f"against {figure(peak_m3_s / flow.si)} {flow.symbol}. The formula is not cautious for a pool "
            "that falls far while the breach grows."
        )
