"""The National Weather Service's simplified dam-break method, from surveyed cross-sections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...inputs import spec
from ...inputs.dams import DamType
from ...inputs.tables import TableSource
from ...inputs.units import MINUTE, Units
from ...methods import constants
from ...run import InputError, Run
from ...words import counted, figure, listed
from .measures import measures, refuse_zero, units_parameter
from .outflow import free_peak_m3_s, is_instant, level_pool, warn_of_a_higher_peak
from .reservoirs import Failure, default_breach, reservoir
from .routing import Release, Routed, release, route, warn_off_the_curves
from .section_table import read_sections
from .sections import CrossSection, Flowing, manning_unit


@dataclass(frozen=True, kw_only=True)
class FailureInputs(spec.Inputs):
    storage: float | None = spec.number("Storage", "The volume above the breach's floor.", minimum=0)
    surface_area: float | None = spec.number(
        "Reservoir area",
        "At the pool level of the failure. Twice the storage over the head if unknown.",
        minimum=0,
    )
    dam_type: DamType = spec.choice(
        "Dam type", "Sets SMPDBK's breach width and failure time, where you give none.", DamType.NOT_STATED
    )
    breach_width: float | None = spec.number(
        "Breach width", "The mean width of the finished breach.", minimum=0
    )
    failure_minutes: float | None = spec.number(
        "Failure time (minutes)", "How long the breach grows.", minimum=0
    )
    base_flow: float = spec.number(
        "Base flow", "Spillway and outlet flow, which is added to the breach's.", 0, minimum=0
    )

    def failure(
        self, head_m: float, held: tuple[float, float], kind: DamType, valley_m: float, units: Units, run: Run
    ) -> Failure:
        """With SMPDBK's breach where none is typed. `held` is the storage and the area, in SI."""
        shown = measures(units)
        width_m, failure_s = default_breach(kind, head_m, valley_m)
        taken = []
        if self.breach_width is None:
            taken.append(
                f"a breach {figure(width_m / shown.length.si)} {shown.length.symbol} wide (BREACH_WIDTH)"
            )
        else:
            width_m = self.breach_width * shown.length.si
        if self.failure_minutes is None:
            taken.append(f"a failure time of {figure(failure_s / MINUTE)} minutes (FAILURE_MINUTES)")
        else:
            failure_s = self.failure_minutes * MINUTE
        if taken:
            dam = "a dam taken to be of earth" if kind is DamType.NOT_STATED else f"the {kind.key} dam"
            run.warn(f"SMPDBK's defaults for {dam} were used: {' and '.join(taken)}.")
        return Failure(head_m, *held, width_m, failure_s, self.base_flow * shown.flow.si)


@dataclass(frozen=True, kw_only=True)
class _ValleyInputs(spec.Inputs):
    cross_sections: TableSource = spec.table(
        "Cross-sections",
        "A row for each level, with distance, elevation, top_width, and if known manning_n, inactive_width and "
        "flood_depth. A name may end in its unit, as distance_mi does. The sections from screendam also serve.",
        required=True,
    )
    head: float = spec.number(
        "Head", "From the pool down to the breach's final floor.", required=True, minimum=0
    )
    units: Units = units_parameter()


@dataclass(frozen=True, kw_only=True)
class SmpdbkInputs(_ValleyInputs, FailureInputs):
    breach_bottom: float | None = spec.number(
        "Elevation of the breach's floor", "The bed of the first section if left empty.", advanced=True
    )
    dead_storage_n: float | None = spec.number(
        "Manning's n of inactive widths", "SMPDBK's 0.5 if left empty.", minimum=0, advanced=True
    )


@dataclass(frozen=True)
class SectionPeak:
    """Times are from the start of the breach, and NaN where the flood depth is unknown or not crossed."""

    section: CrossSection
    flow_m3_s: float
    depth_m: float
    velocity_m_s: float
    peak_s: float
    flooding_s: float
    deflooding_s: float


@dataclass(frozen=True)
class Profile:
    failure: Failure
    release: Release
    level_pool_m3_s: float
    peaks: list[SectionPeak]


def smpdbk(inputs: SmpdbkInputs, run: Run) -> Profile:
    refuse_zero(inputs, "head", "storage", "surface_area", "breach_width", "dead_storage_n")
    if inputs.surface_area is None and inputs.storage is None:
        raise InputError("Give the reservoir's area (SURFACE_AREA), its storage (STORAGE), or both.")
    shown, c = measures(inputs.units), constants("smpdbk")
    sections = read_sections(inputs.cross_sections, inputs.units, run)
    dam, head_m = sections[0], inputs.head * shown.length.si
    floor_m = dam.bed_m if inputs.breach_bottom is None else inputs.breach_bottom * shown.length.si
    if floor_m < dam.bed_m - 1e-6:
        raise InputError(
            "The breach's floor (BREACH_BOTTOM) is below the bed of the first section. Raise it."
        )
    slope = (dam.bed_m - sections[1].bed_m) / sections[1].distance_m
    if (dam.bed_m - sections[-1].bed_m) / sections[-1].distance_m >= 1:
        raise InputError(
            f'The bed in "{inputs.cross_sections.name}" falls by more than its length. If the distances are in '
            "miles or kilometres, name their column distance_mi or distance_km."
        )
    held = reservoir(
        head_m,
        inputs.storage and inputs.storage * shown.volume.si,
        inputs.surface_area and inputs.surface_area * shown.area.si,
        shown,
        run,
    )
    failure = inputs.failure(head_m, held, inputs.dam_type, dam.shape.widths_m[-1], inputs.units, run)
    if failure.width_m > c["widest_breach_per_valley"] * dam.shape.at(max(head_m, dam.shape.depths_m[1]))[1]:
        failure = replace(failure, width_m=failure.width_m * c["wide_breach_cut"])
        run.warn(
            "The breach is far wider than the first section. As in SMPDBK, it was cut to two thirds: "
            f"{figure(failure.width_m / shown.length.si)} {shown.length.symbol}. Check both."
        )
    released, hydrograph = release(failure, dam, slope, floor_m), level_pool(failure)
    warn_of_tailwater(released, run)
    if not is_instant(failure):
        warn_of_a_higher_peak(free_peak_m3_s(failure), hydrograph, inputs.units, run)
    routed = route(failure, released.flow_m3_s, sections, run, dead_n=inputs.dead_storage_n)
    warn_off_the_curves(routed, run)
    peaks = _peaks(failure, sections, routed, floor_m + head_m, run)
    return Profile(failure, released, hydrograph.peak_m3_s, peaks)


def warn_of_tailwater(released: Release, run: Run) -> None:
    if released.submergence <= constants("smpdbk")["least_submergence"] + 1e-9:
        run.warn(
            "The tailwater drowns the breach even at a tenth of its free flow, where SMPDBK stops correcting. "
            "The method does not hold here: check the first section and the slope below the dam."
        )
    elif released.submergence < 0.995:
        run.warn(
            f"The tailwater lowers the breach's peak flow by {figure(100 - 100 * released.submergence, 2)}%."
        )


def _settled(
    failure: Failure, sections: Sequence[CrossSection], routed: Sequence[Routed], at: int
) -> tuple[Flowing, float]:
    """A section's flow once it is known whether the reaches beside it are steep, and its slope for flooding."""
    here, shape = routed[at], sections[at].shape

    def is_steep(reach: int) -> bool:
        mean_m = (routed[reach].local.depth_m + routed[reach + 1].local.depth_m) / 2
        return routed[reach].local.slope >= sections[reach].shape.critical_slope(mean_m)

    if at in (0, len(sections) - 1) or is_steep(at - 1):
        return here.local, routed[max(at - 1, 0)].local.slope
    if is_steep(at):
        flowing = shape.critical(here.flow_m3_s)
    else:
        slope = (routed[at - 1].local.slope + here.local.slope) / 2
        flowing = shape.rising(here.flow_m3_s, slope, shape.normal(failure.base_m3_s, slope), here.peak_s)
    return flowing, flowing.slope


def _peaks(
    failure: Failure, sections: Sequence[CrossSection], routed: Sequence[Routed], pool_m: float, run: Run
) -> list[SectionPeak]:
    peaks, highest_m, lowered = [], pool_m, []
    for at, (section, here) in enumerate(zip(sections, routed, strict=True)):
        flowing, slope = _settled(failure, sections, routed, at)
        if section.bed_m + flowing.depth_m > highest_m:
            lowered.append(section.name)
        highest_m = min(highest_m, section.bed_m + flowing.depth_m)
        depth_m = highest_m - section.bed_m
        flooding_s = deflooding_s = math.nan
        floods_at = (
            section.shape.conveyance(section.flood_depth_m) * manning_unit("manning_rounded") * slope**0.5
        )
        if section.flood_depth_m and failure.base_m3_s < floods_at <= here.flow_m3_s:
            surge = here.flow_m3_s - failure.base_m3_s
            share = (here.flow_m3_s - floods_at) / surge
            flooding_s = here.peak_s - share * failure.failure_s
            deflooding_s = here.peak_s + share * (2 * failure.storage_m3 / surge - failure.failure_s)
        speed = here.flow_m3_s / section.shape.at(depth_m)[0]
        peaks.append(
            SectionPeak(section, here.flow_m3_s, depth_m, speed, here.peak_s, flooding_s, deflooding_s)
        )
    notes = {
        "the water would stand above the pool or the section upstream, and was lowered to it. "
        "SMPDBK has no backwater, so the levels upstream may be too low": lowered,
        "the water stands above the top level, so the sides were extended. Add a higher level": [
            peak.section.name for peak in peaks if peak.depth_m > peak.section.shape.depths_m[-1]
        ],
        "flooding ends before the peak, which is impossible: the storage is too small to feed that peak "
        "for the failure time. Check the storage and its unit": [
            peak.section.name for peak in peaks if peak.deflooding_s < peak.peak_s
        ],
    }
    for note, names in notes.items():
        if names:
            run.warn(f"At {counted(len(names), 'section')} ({listed(names)}) {note}.")
    return peaks
