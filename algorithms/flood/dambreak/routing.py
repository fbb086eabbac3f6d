"""Routes a breach's peak flow down a valley by SMPDBK's dimensionless curves (Fread, Lewis and Wetmore)."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...inputs.units import FOOT, MPH
from ...methods import constants, method_table
from ...run import Finding, Rank, Run
from .outflow import free_peak_m3_s, head_at_peak_m, is_instant, weir_m3_s
from .reservoirs import Failure
from .sections import CrossSection, Flowing, Shape, gravity_m_s2, manning_unit, root

_FROUDES = (0.25, 0.5, 0.75)  # of the three families of curves
_LAST_CURVE = 5
_MOST_PASSES = 11


@dataclass(frozen=True)
class Release:
    """The peak flow at the dam."""

    flow_m3_s: float
    submergence: float  # the share of the breach's free flow that the tailwater lets through


@dataclass(frozen=True)
class Routed:
    flow_m3_s: float
    peak_s: float  # from the start of the breach
    local: Flowing
    is_off_the_curves: bool = False


@cache
def _curve(froude: float, number: int) -> tuple[list[float], list[float]]:
    rows = [
        (math.log(float(row["x_over_xc"])), math.log(float(row["flow_ratio"])))
        for row in method_table("smpdbk_curves")
        if (float(row["froude"]), int(row["volume_ratio"])) == (froude, number)
    ]
    return [row[0] for row in rows], [row[1] for row in rows]


def _on_curve(family: float, number: int, froude: float, distance: float, with_volume: bool) -> float:
    c = constants("smpdbk")
    xs, ratios = _curve(family, min(number, _LAST_CURVE))
    x = max(math.log(distance), xs[0])
    k = bisect_left(xs, x, 1, len(xs) - 1) - 1
    along = ratios[k] + (x - xs[k]) * (ratios[k + 1] - ratios[k]) / (xs[k + 1] - xs[k])
    ratio = max(math.exp(along), c["least_flow_ratio"])
    if froude > _FROUDES[-1]:
        ratio += c["steep_addition"] * number * min(1.0, math.sqrt(froude - _FROUDES[-1]))
    if number > _LAST_CURVE and with_volume:
        ratio += froude * min(1.0, c["volume_addition"] * math.sqrt(number - _LAST_CURVE))
    return min(ratio, c["greatest_flow_ratio"])


def flow_ratio(froude: float, volume: float, distance: float) -> float:
    """Peak flow over the breach's, for Fc, V* and x / Xc."""
    held = min(max(froude, _FROUDES[0]), _FROUDES[-1])
    low = max(family for family in _FROUDES if family <= held)
    share = (held - low) / (_FROUDES[1] - _FROUDES[0])

    def across(number: int) -> float:
        ratio = _on_curve(low, number, froude, distance, True)
        if not share:
            return ratio
        # As in the program, the addition for a large volume reaches only the lower family.
        upper = _on_curve(_FROUDES[_FROUDES.index(low) + 1], number, froude, distance, False)
        return ratio + share * (upper - ratio)

    number, part = divmod(max(volume, 1.0), 1)
    return across(int(number)) * (1 - part) + across(int(number) + 1) * part


def release(failure: Failure, section: CrossSection, slope: float, floor_m: float) -> Release:
    """The peak outflow, less what the tailwater holds back. `floor_m` is the breach floor's elevation.

    The program steps towards the flow at which the submergence factor, the drawn-down head and the
    tailwater agree, and may stop anywhere on the way, even above the free flow. This solves for it.
    """
    c, shape = constants("smpdbk"), section.shape
    if is_instant(failure):
        total_m = shape.widths_m[-1] + section.inactive_m[-1]
        u = min(1.0, (shape.exponent(failure.head_m) + 1) * failure.width_m / total_m)
        fits = [sum(c.get(f"instant_{fit}_{k}", 0) * u**k for k in range(1, 6)) + 1 for fit in ("v", "n")]
        return Release(weir_m3_s(failure.width_m, failure.head_m) * math.prod(fits) ** 1.5, 1.0)
    base = shape.normal(failure.base_m3_s, slope)
    free, free_head_m = free_peak_m3_s(failure), head_at_peak_m(failure)

    def tailwater(flow: float) -> Flowing:
        return shape.rising(flow, slope, base, failure.failure_s)

    def submergence(flow: float, head_m: float) -> float:
        drowned = (section.bed_m + tailwater(flow).depth_m - floor_m) / head_m
        return max(0.0, 1 - c["submergence_factor"] * max(0.0, drowned - c["submergence_from"]) ** 3)

    def excess(flow: float) -> float:
        head_m = max(free_head_m, failure.head_m - failure.failure_s * flow / (2 * failure.area_m2))
        return flow - failure.base_m3_s - submergence(flow, head_m) * weir_m3_s(failure.width_m, head_m)

    if tailwater(free).froude >= 1 or excess(free) <= 0:
        return Release(free, 1.0)
    least = failure.base_m3_s + c["least_submergence"] * (free - failure.base_m3_s)
    flow = least if excess(least) >= 0 else root(excess, least, free)
    return Release(flow, (flow - failure.base_m3_s) / (free - failure.base_m3_s))


def _averaged(sections: Sequence[CrossSection], dead_n: float) -> list[tuple[Shape, Shape]]:
    """For each section after the first, the total and the active shape averaged from the dam to it."""
    active, idle, n = (
        np.array(values, dtype=float)
        for values in zip(
            *((s.shape.widths_m, s.inactive_m, s.shape.roughness) for s in sections), strict=True
        )
    )
    total, mixed_n = active + idle, n.copy()
    mixed_n[:, 1:] = np.sqrt((active * n**2 + idle * dead_n**2)[:, 1:] / total[:, 1:])
    distances = np.array([section.distance_m for section in sections])[:, None]
    means = [
        (
            np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(distances, axis=0), axis=0) / distances[1:]
        ).tolist()
        for values in (total, mixed_n, active, n)
    ]
    return [
        (Shape(section.shape.depths_m, *row[:2]), Shape(section.shape.depths_m, *row[2:]))
        for section, *row in zip(sections[1:], *means, strict=True)
    ]


def _parameters(
    failure: Failure, flow_m3_s: float, total: Shape, active: Shape, slope: float, rise_s: float
) -> tuple[float, float, float, float]:
    """Xc in metres, Fc, V*, and the last friction slope."""
    c = constants("smpdbk")
    full_area, full_width, _ = total.at(failure.head_m)
    exponent = active.exponent(failure.head_m, full_width)
    length_m = failure.storage_m3 / full_area * 6 / (1 + 4 * 0.5 ** (exponent + 1))
    base = total.normal(failure.base_m3_s, slope)
    deepest = total.rising(flow_m3_s, slope, base, rise_s)
    theta, friction = c["first_theta"], deepest.slope
    for _ in range(_MOST_PASSES):
        area, width, n = total.at(theta * deepest.depth_m)
        speed = manning_unit("manning_rounded") / n * (area / width) ** (2 / 3) * math.sqrt(friction)
        froude = speed / math.sqrt(gravity_m_s2() * area / width)
        volume = failure.storage_m3 / (area * length_m)
        there = total.rising(flow_m3_s * flow_ratio(froude, volume, 1), slope, base, rise_s, friction)
        friction, better = there.slope, (deepest.depth_m + there.depth_m) / (2 * deepest.depth_m)
        if abs(better - theta) < c["theta_tolerance"] * theta:
            break
        theta = better
    return length_m, froude, volume, friction


def route(
    failure: Failure,
    flow_m3_s: float,
    sections: Sequence[CrossSection],
    run: Run,
    *,
    dead_n: float | None = None,
    is_dense: bool = False,
) -> list[Routed]:
    """The peak at each section, whose beds must fall.

    Where a peak would exceed the one upstream, or come before it, the program moves it 1% beyond that one.
    Over a hundred sections that would compound, so with `is_dense` it is only held level.
    """
    c, dam = constants("smpdbk"), sections[0]
    nudge = 0.0 if is_dense else c["order_margin"]

    def local(flow: float, section: CrossSection, slope: float, rise_s: float) -> Flowing:
        return section.shape.rising(flow, slope, section.shape.normal(failure.base_m3_s, slope), rise_s)

    first_slope = (dam.bed_m - sections[1].bed_m) / sections[1].distance_m
    routed = [Routed(flow_m3_s, failure.failure_s, local(flow_m3_s, dam, first_slope, failure.failure_s))]
    averaged = _averaged(sections, dead_n or c["dead_storage_n"])
    for above, section, (total, active) in zip(sections, sections[1:], averaged, strict=False):
        run.check()
        last, x = routed[-1], section.distance_m
        slope = (dam.bed_m - section.bed_m) / x
        length_m, froude, volume, friction = _parameters(
            failure, flow_m3_s, total, active, slope, last.peak_s
        )
        flow = flow_m3_s * flow_ratio(froude, volume, x / length_m)
        if flow > last.flow_m3_s:
            flow = (1 - nudge) * last.flow_m3_s
        flow = max(flow, min(failure.base_m3_s, last.flow_m3_s))
        here = local(flow, section, (above.bed_m - section.bed_m) / (x - above.distance_m), last.peak_s)

        exponent, reference = (
            active.exponent(here.depth_m),
            flow_m3_s * flow_ratio(froude, volume, x / 2 / length_m),
        )
        if active.at(here.depth_m)[1] >= c["least_active_share"] * total.at(here.depth_m)[1]:
            reference *= c["reference_flow_share"] + exponent / c["reference_flow_exponents"]
        wave = active.rising(reference, slope, active.normal(failure.base_m3_s, slope), last.peak_s, friction)
        speed, (whole_area, whole_width, _) = wave.velocity_m_s, total.at(wave.depth_m)
        if wave.width_m < c["least_active_share"] * whole_width:
            speed, exponent = reference / whole_area, active.exponent(wave.depth_m)
        celerity = c["mph_per_ft_s"] * MPH / FOOT * speed * (5 / 3 - 2 / 3 * exponent / (exponent + 1))
        peak_s = failure.failure_s + x / celerity
        if peak_s < last.peak_s:
            peak_s = (1 + nudge) * last.peak_s
        is_off = not (_FROUDES[0] <= froude <= _FROUDES[-1] and 1 <= volume <= _LAST_CURVE)
        is_off |= math.log(x / length_m) > _curve(_FROUDES[0], 1)[0][-1]
        routed.append(Routed(flow, peak_s, here, is_off))
    return routed


def warn_off_the_curves(routed: Sequence[Routed], run: Run, rank: Rank = Rank.CHECK) -> None:
    if off := sum(peak.is_off_the_curves for peak in routed):
        text = (
            f"At {off} of {len(routed) - 1} sections below the dam the flood lies outside SMPDBK's routing "
            "curves, which were extended by the program's rules. The peak's fall with distance is uncertain there."
        )
        run.warn(Finding(text, rank))
