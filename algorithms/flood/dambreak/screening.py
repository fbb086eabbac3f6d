"""A screening flood from a dam and a terrain: traces the valley, cuts sections, routes the peak and maps it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from ...inputs.features import Features, read_features
from ...inputs.units import Units
from ...methods import constants
from ...run import InputError, Rank, Run
from ...words import counted, figure
from ..outputs import writing_flood
from ..series import arrival_depth_m
from .cutting import Cut, Ratings, cut_across, cut_along, section_places
from .levels import Reach
from .mapping import Inundation, Wave
from .measures import measures
from .outflow import free_peak_m3_s, level_pool
from .reservoirs import Failure
from .routing import Release, release, route, warn_off_the_curves
from .screening_inputs import PeakMethod, ScreeningInputs, Site, open_site
from .screening_verdict import Ending, judge, refuse_impossible, review_valley
from .sections import CrossSection, Shape, gravity_m_s2
from .smpdbk import Profile, SectionPeak, warn_of_tailwater
from .tracing import HOLLOW, Channel, chainage, follow_stream, trace_channel
from .valley import Embankment, Valley

SCREENING_NOTE = (
    "This is a screening flood, made from the dam and the terrain by a simplified one-dimensional method. "
    "It is no substitute for a hydraulic model."
)
_SECTIONS = 100
_POND_TRIES = 4
_LEVELS = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1])  # of SMPDBK's sections, in dam heights


@dataclass(frozen=True)
class Screening:
    name: str
    units: Units
    profile: Profile  # Its sections' beds are evened out to fall; their levels are the mapped ones.
    formula_m3_s: float  # the peak outflow by SMPDBK's formula
    lines: np.ndarray
    crs: str
    cautions: list[str]  # for each section: why the method may not hold there, or ""
    wet_area_m2: float
    verdict: str = ""
    storages: float = math.nan  # the volume of the peak depths over the water released

    @property
    def reach_m(self) -> float:
        return self.profile.peaks[-1].section.distance_m


def screen_dam(inputs: ScreeningInputs, paths: Mapping[str, Path], run: Run) -> Screening:
    """Writes those of the grids "depth", "velocity", "dv" and "arrival" that `paths` names."""
    site, c = open_site(inputs, run), constants("dam_screening")
    terrain, shown = site.terrain, measures(site.units)
    width_m = float(np.clip(c["width_per_height"] * site.height_m, c["least_width_m"], c["greatest_width_m"]))
    half_width_m = (inputs.max_width * shown.length.si if inputs.max_width else width_m) / 2
    default_n = inputs.manning_n or constants("smpdbk")["default_n"]
    drawn = read_features(inputs.cross_sections, run) if inputs.cross_sections else None
    drawn_lines = _local_lines(site, drawn, run) if drawn else None
    channel = _channel(inputs, site, drawn_lines, run)
    run.progress(0.2)
    valley = _valley(inputs, site, channel, half_width_m, default_n, run)
    if drawn is None:
        cuts = cut_across(terrain, valley, section_places(valley, _SECTIONS), site.height_m, half_width_m)
    else:
        cuts = cut_along(terrain, valley, drawn, drawn_lines)
        if cuts[0].station_m > 3 * channel.step_m:
            run.warn(f'"{drawn.name}" has no section at the dam, so one was cut there.')
            cuts.insert(0, cut_across(terrain, valley, np.zeros(1, int), site.height_m, half_width_m)[0])
        cuts[0] = replace(cuts[0], station_m=0.0)
    if len(cuts) < 2:
        raise InputError(
            "There is no cross-section below the dam. Add one, or lengthen the reach (REACH_LENGTH)."
        )
    manning_n = np.nan_to_num([cut.manning_n for cut in cuts], nan=default_n)
    if inputs.manning_n is None and (count := sum(math.isnan(cut.manning_n) for cut in cuts)):
        run.note(f"Manning's n was taken as {default_n:g} at {counted(count, 'section')}. Set MANNING_N.")
    ratings = Ratings(cuts, site.height_m)
    sections = _falling_sections(cuts, ratings, manning_n, site.height_m)

    failure = _failure(inputs, site, ratings, run)
    pool = level_pool(failure)
    below = next((s for s in sections if s.distance_m >= 20 * site.height_m), sections[-1])
    released = release(
        failure, sections[0], (sections[0].bed_m - below.bed_m) / below.distance_m, cuts[0].bed_m
    )
    warn_of_tailwater(released, run)
    # What the valley takes off the formula's peak, it takes off the level pool's.
    formula_m3_s, pool_m3_s = (
        released.flow_m3_s,
        pool.peak_m3_s * released.flow_m3_s / free_peak_m3_s(failure),
    )
    routed_failure = failure
    if inputs.peak_method is PeakMethod.LEVEL_POOL or (
        inputs.peak_method is PeakMethod.GREATER and pool_m3_s > formula_m3_s
    ):
        released, routed_failure = (
            Release(pool_m3_s, released.submergence),
            replace(failure, failure_s=pool.peak_s),
        )
    routed = route(routed_failure, released.flow_m3_s, sections, run, is_dense=True)
    warn_off_the_curves(routed, run, Rank.NOTE)
    run.progress(0.4)

    reach = Reach(cuts, ratings, manning_n, np.array([peak.flow_m3_s for peak in routed]))
    peaks_s = [peak.peak_s for peak in routed]
    released_m3 = pond_m3 = failure.storage_m3 + failure.base_m3_s * max(peaks_s)
    for tried in range(_POND_TRIES):  # The ground that a pond covers is wider than its sections.
        wave, cautions, crossed = _wave(site, valley, reach, sections, routed_failure, peaks_s, pond_m3)
        step = run.part(0.4 + 0.1 * tried, 0.5 + 0.1 * tried)
        held = (inundation := Inundation(terrain, valley, wave, half_width_m, step)).held()
        if held.level_m3 <= released_m3 or not crossed:
            break
        pond_m3 *= 0.9 * released_m3 / held.level_m3
    if not inundation.wet_cells:
        raise InputError(
            f'The flood wets no cell of "{terrain.name}". Check the dam\'s size, or use a finer terrain.'
        )
    refuse_impossible(held, released_m3)
    verdict = judge(inundation, held, released_m3, _ending(site, channel, cuts, drawn is not None), shown)
    note = f"{SCREENING_NOTE} It {verdict.stop}." if verdict.stop else SCREENING_NOTE
    if verdict.cut_short:
        run.serious(verdict.cut_short, hides_people=True)
    run.warn(note)
    review_valley(inundation, held, crossed, cautions, shown, run)
    terrain.raster.review(run)
    hiding = [finding for finding in run.review if finding.hides_people]
    with writing_flood(paths, inundation.grid, site.units, note, hiding) as write:
        for tile in inundation.tiles(arrival_depth_m(inputs.arrival_depth, site.units)):
            run.check()
            write(*tile)
    depths_m = wave.levels_m - wave.beds_m
    peaks = [
        SectionPeak(
            section,
            peak.flow_m3_s,
            wave.levels_m[at] - section.bed_m,
            peak.flow_m3_s / ratings.area_m2(at, depths_m[at]),
            peak.peak_s,
            math.nan,
            math.nan,
        )
        for at, (section, peak) in enumerate(zip(sections, routed, strict=True))
    ]
    return Screening(
        site.name,
        site.units,
        Profile(failure, released, pool_m3_s, peaks),
        formula_m3_s,
        np.array([shapely.linestrings(terrain.to_map(cut.line)) for cut in cuts]),
        terrain.grid.crs,
        cautions,
        inundation.wet_cells * terrain.cell_m**2,
        verdict.text,
        verdict.storages,
    )


def _local_lines(site: Site, features: Features, run: Run) -> np.ndarray:
    return shapely.transform(features.shapes_in(site.terrain.grid.crs, run, "line"), site.terrain.from_map)


def _default_reach_m(site: Site) -> float:
    c = constants("dam_screening")
    reach_m = c["reach_per_cube_root_of_storage"] * site.held[0] ** (1 / 3)
    return float(np.clip(reach_m, c["least_reach_m"], c["greatest_reach_m"]))


def _ending(site: Site, channel: Channel, cuts: list[Cut], is_drawn: bool) -> Ending:
    if is_drawn:
        return Ending("the last section", "add sections below", cuts[-1].station_m < _default_reach_m(site))
    if channel.ending:
        return Ending(channel.ending, channel.remedy, channel.ending != HOLLOW)
    is_early = chainage(channel.points)[-1] + 3 * channel.step_m < 0.9 * _default_reach_m(site)
    return Ending("the end of the reach", "lengthen the reach (REACH_LENGTH)", is_early)


def _channel(inputs: ScreeningInputs, site: Site, drawn_lines: np.ndarray | None, run: Run) -> Channel:
    reach_m, unit = _default_reach_m(site), measures(site.units).distance
    if drawn_lines is not None:  # A channel is seldom twice as long as the straight way.
        reach_m = max(reach_m, 2 * np.nan_to_num(shapely.distance(drawn_lines, shapely.Point(0, 0))).max())
    if inputs.reach_length:
        reach_m = inputs.reach_length * unit.si
        if reach_m > constants("dam_screening")["longest_typed_reach_m"]:
            raise InputError(
                f"The reach (REACH_LENGTH) is in {unit.symbol}, and no flood is followed for "
                f"{figure(inputs.reach_length)} {unit.symbol}. Correct it, or leave it empty.",
                about="reach_length",
            )
    grid = site.terrain.grid
    reach_m = min(
        reach_m, 4 * site.terrain.cell_m * (grid.width + grid.height)
    )  # It sets the tracing's step.
    if inputs.stream is None:
        return trace_channel(site.terrain, site.height_m, reach_m, run)
    lines = _local_lines(site, read_features(inputs.stream, run), run)
    return follow_stream(site.terrain, lines, inputs.stream.name, site.height_m, reach_m)


def _valley(
    inputs: ScreeningInputs, site: Site, channel: Channel, half_width_m: float, manning_n: float, run: Run
) -> Valley:
    """A flood cuts across bends smaller than itself, so a first guess at its width sets how smooth the axis is."""
    first = Valley(channel, np.full(len(channel.points), 5 * site.height_m))
    places = section_places(first, 25)
    ratings = Ratings(
        cut_across(site.terrain, first, places, site.height_m, half_width_m, bends=False), site.height_m
    )
    slope = max(
        (first.bed_m[0] - first.bed_m[-1]) / first.length_m, constants("dam_screening")["least_slope"]
    )
    needed = free_peak_m3_s(_failure(inputs, site, ratings, run.quiet())) * manning_n / math.sqrt(slope)
    widths = np.array([ratings.width_m(at, ratings.depth_m(at, needed)) for at in range(len(places))])
    widths = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(widths, 1, "edge"), 3), axis=1)
    # The smoothing may grow only slowly along the channel, or the axis would double back.
    limits = widths / 2 + np.abs(first.stations_m[:, None] - first.stations_m[places]) / 4
    return Valley(
        channel,
        np.minimum(limits.min(axis=1), np.interp(first.stations_m, first.stations_m[places], widths / 2)),
    )


def _failure(inputs: ScreeningInputs, site: Site, ratings: Ratings, run: Run) -> Failure:
    valley_m = ratings.width_m(0, site.height_m)
    failure = inputs.failure(
        site.height_m, site.held, site.kind, valley_m, site.size_units or site.units, run
    )
    mean_m, unit = ratings.area_m2(0, site.height_m) / site.height_m, measures(site.units).length
    if failure.width_m <= mean_m:
        return failure
    width = (
        f"the valley at the dam, whose mean width up to the crest is {figure(mean_m / unit.si)} {unit.symbol}"
    )
    if inputs.breach_width:
        run.warn(f"The breach that you gave is wider than {width}. Check it.")
        return failure
    run.note(f"The breach was narrowed to fit {width}.")
    return replace(failure, width_m=mean_m)


def _falling_sections(
    cuts: list[Cut], ratings: Ratings, manning_n: np.ndarray, height_m: float
) -> list[CrossSection]:
    """The sections as SMPDBK takes them."""
    stations, beds = np.array([(cut.station_m, cut.bed_m) for cut in cuts]).T
    fall = constants("dam_screening")["least_slope"] * stations
    beds, depths = np.minimum.accumulate(beds + fall) - fall, (_LEVELS * height_m).tolist()
    shapes = [
        Shape(
            depths,
            np.maximum.accumulate([ratings.width_m(at, d) for d in depths]).tolist(),
            [n] * len(depths),
        )
        for at, n in enumerate(manning_n.tolist())
    ]
    return [
        CrossSection(str(at + 1), float(stations[at]), float(beds[at]), shape, [0.0] * len(depths))
        for at, shape in enumerate(shapes)
    ]


def _wave(
    site: Site,
    valley: Valley,
    reach: Reach,
    sections: list[CrossSection],
    failure: Failure,
    peaks_s: list[float],
    pond_m3: float,
) -> tuple[Wave, list[str], list[Embankment]]:
    c, ratings = constants("dam_screening"), reach.ratings
    stations, beds = np.array([(cut.station_m, cut.bed_m) for cut in reach.cuts]).T
    falling, span_m = [section.bed_m for section in sections], stations[-1] / 10
    ends = np.clip([stations - span_m, stations + span_m], 0, stations[-1])
    slopes = -np.diff(np.interp(ends, stations, falling), axis=0)[0] / (ends[1] - ends[0])
    free_m, crossed = reach.levels_m(slopes[-1], valley.embankments, pond_m3)
    pool_m = beds[0] + site.height_m
    levels = np.minimum(free_m, pool_m)
    depths = np.maximum(levels - beds, ratings.depths_m[2])
    factors, powers, cautions = [], [], []
    for at, (cut, depth, flow) in enumerate(zip(reach.cuts, depths.tolist(), reach.flows_m3_s, strict=True)):
        factors.append(ratings.speed_factor(at, depth, flow))
        powers.append(
            np.clip(
                math.log2(
                    max(ratings.conveyance(at, depth), 1e-9) / max(ratings.conveyance(at, depth / 2), 1e-9)
                ),
                1,
                5,
            )
        )
        area, width = ratings.area_m2(at, depth), ratings.width_m(at, depth)
        if area <= 0:
            raise InputError(
                f'"{site.terrain.name}" has no ground beside the channel at section {at + 1}. Use a wider terrain.'
            )
        found = {
            "unconfined": cut.is_open_at(levels[at]),
            "flat": slopes[at] < c["flat_slope"],
            "at the pool": free_m[at] > pool_m,
            "supercritical": (flow / area) ** 2 > gravity_m_s2() * area / width,
            "few cells": width < c["least_cells_across"] * site.terrain.cell_m,
        }
        cautions.append(", ".join(name for name, holds in found.items() if holds))
    base = np.minimum(failure.base_m3_s / reach.flows_m3_s, 1)
    wave = Wave(
        stations,
        levels - depths,
        levels,
        np.array(factors),
        np.array(peaks_s),
        np.array(powers),
        base,
        failure.failure_s,
    )
    return wave, cautions, crossed
