"""The slow half of an assessment: every layer under every flood, in one pass over each flood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..consequences.valuation import Money
from ..exposure.blocks import BlockSurvey, grid_cells
from ..exposure.completeness import FloodEnds, review_structure_cover
from ..exposure.facilities import dam_shapes, facility_surveys
from ..exposure.overlay import overlay
from ..exposure.par_fields import Exposure, Survey
from ..exposure.population import PopulationCells
from ..exposure.recreation import RecreationSurvey
from ..exposure.road_par import RoadSurvey
from ..exposure.structures import StructureSurvey
from ..flood.checks.findings import Findings, FloodChecks
from ..flood.grids import Extent, GridFlood, Visitor
from ..flood.opening import Flood
from ..flood.twin import TwinFlood, View, material_rise_m, open_pair
from ..flood.zones import Zones, ZoneTracer, stated_zones
from ..methods import constants
from ..run import Finding, InputError, Rank, Run
from ..threads import no_collection
from .assess_inputs import AssessInputs
from .residents import Match, match_layers, review_time
from .scenarios import Variant, applied, overridden, read_scenarios, read_times

PEOPLE_LAYERS = ("blocks", "population_grid", "structures", "roads", "recreation", "trails")
Exposures = dict[str, Exposure]


@dataclass(frozen=True)
class Overlaid:
    flood: Flood
    extent: Extent
    surveys: dict[str, Survey]
    zones: Zones | None
    dam: np.ndarray | None

    @property
    def wet_bounds(self) -> tuple[float, ...]:
        wet = self.zones.shapes if self.zones else []
        return tuple(shapely.total_bounds(wet)) if len(wet) else self.flood.outline.bounds

    def exposures(self, inputs: AssessInputs, run: Run) -> Exposures:
        return {name: survey.exposure(inputs, run) for name, survey in self.surveys.items()}


@dataclass(frozen=True)
class ScenarioOverlay:
    scenario: Variant
    failure: Overlaid
    no_failure: Overlaid | None  # nowhere worse than the failure
    findings: Findings | None  # of the checks, which need a depth grid
    warnings: list[str]
    economic_loss: Money | None = None  # where the study estimates damages
    damage_usd: float | None = None  # likewise; it stands in where the user types none
    unchanged: Overlaid | None = None  # the part of `no_failure` that the failure leaves much as it is
    as_given: Overlaid | None = None  # the whole flood without failure, within the failure's grid
    rise_m: float = 0.0  # that matters
    match: Match | None = None  # where there are both blocks and structures
    warnings_if_lowest: Sequence[str] = ()  # too common to raise unless the class is the lowest


@dataclass(frozen=True)
class Situation:
    """Who is where in one scenario at one time."""

    overlay: ScenarioOverlay
    time: Variant
    failure: Exposures
    no_failure: Exposures | None
    warnings: list[str]
    unchanged: Exposures | None = None
    as_given: Exposures | None = None

    def inputs_from(self, inputs: AssessInputs) -> AssessInputs:
        found = applied(inputs, self.overlay.scenario, self.time)
        return replace(found, damage=self.overlay.damage_usd) if found.damage is None else found


def survey_study(inputs: AssessInputs, run: Run) -> list[Situation]:
    """Warnings stay with each situation until `conclude` knows which are common to all."""
    with no_collection():
        times = read_times(inputs)
        return situations(overlay_scenarios(inputs, run.part(0, 0.95)), times, inputs, run)


def situations(
    overlays: Sequence[ScenarioOverlay], times: Sequence[Variant], inputs: AssessInputs, run: Run
) -> list[Situation]:
    found = []
    for each in overlays:
        for time in times:
            run.check()
            now, own = applied(inputs, each.scenario, time), run.quiet()
            failure = each.failure.exposures(now, own)
            review_time(each.failure.surveys, inputs, own)
            for name in overridden(each.scenario, time):
                own.warn(f"The time's {name.upper()} was not used, since the scenario sets its own.", "times")
            capped, unchanged, as_given = (
                twin.exposures(now, run.quiet()) if twin else None
                for twin in (each.no_failure, each.unchanged, each.as_given)
            )
            found.append(
                Situation(each, time, failure, capped, each.warnings + own.warnings, unchanged, as_given)
            )
    return found


def overlay_scenarios(
    inputs: AssessInputs, run: Run, scale: tuple[float, float] | None = None
) -> list[ScenarioOverlay]:
    """`scale` multiplies depth and velocity, for a sensitivity run, which needs no map."""
    if not any(getattr(inputs, name) for name in PEOPLE_LAYERS):
        raise InputError(
            "There is nobody to count. Give census blocks, a population grid, structures, roads or recreation areas.",
            about="structures",
        )
    if (inputs.homes or inputs.land_cover) and not inputs.has_blocks:
        raise InputError(
            "Homes and land cover (HOMES, LAND_COVER) only place the people of census blocks. Give the blocks "
            "(BLOCKS), or give the homes as STRUCTURES.",
            about="homes" if inputs.homes else "land_cover",
        )
    scenarios = read_scenarios(inputs)
    found = []
    for done, scenario in enumerate(scenarios):
        part = run.part(done / len(scenarios), (done + 1) / len(scenarios)).quiet()
        try:
            found.append(_overlay_scenario(scenario, scenario.applied_to(inputs), part, scale))
        except InputError as error:
            if len(scenarios) == 1:
                raise
            about = error.about if error.about not in scenario.changes else "scenarios"
            raise InputError(f"{scenario.name}: {error}", about=about) from None
    return found


def _overlay_scenario(
    scenario: Variant, inputs: AssessInputs, run: Run, scale: tuple[float, float] | None
) -> ScenarioOverlay:
    flood, own = open_pair(inputs, run)
    twins, rise_m, checks = {}, 0.0, None
    if isinstance(flood, GridFlood):
        rise_m = material_rise_m(inputs, flood)
        if scale:
            flood, own = _scaled(flood, *scale), own and _scaled(own, *scale)
        if own:
            twins = {view: TwinFlood.of(flood, own, view, rise_m) for view in View}
        checks = None if scale else FloodChecks(flood, twins.get(View.AS_GIVEN))
    cells = grid_cells(inputs, [flood, twins[View.AS_GIVEN]] if twins else [flood], run.part(0, 0))
    split = 0.5 if twins else 1
    failure = _overlay(inputs, flood, cells, run.part(0, split), not scale, [checks] if checks else [])
    without: dict[View, Overlaid] = {}
    for at, (view, twin) in enumerate(twins.items()):
        part = run.part(split + at / 6, split + (at + 1) / 6).quiet()
        if view is not View.AS_GIVEN:
            without[view] = _overlay(inputs, twin, cells, part, False, [])
        elif checks:
            without[view] = _overlay(inputs, twin, cells, part, False, checks.twin_visitors)
            _review_twin(failure, without[view], part.warnings, run)
    dam = None if failure.dam is None else failure.dam[0]
    findings = checks.findings(run, dam) if checks else None
    if_lowest = run.quiet()
    if not scale:
        _review_cover(failure, findings, dam, twins.get(View.UNCHANGED), inputs, run, if_lowest)
    return ScenarioOverlay(
        scenario,
        failure,
        without.get(View.CAPPED),
        findings,
        run.warnings,
        unchanged=without.get(View.UNCHANGED),
        as_given=without.get(View.AS_GIVEN),
        rise_m=rise_m,
        match=match_layers(failure.surveys, inputs),
        warnings_if_lowest=if_lowest.warnings,
    )


def _review_twin(failure: Overlaid, twin: Overlaid, said: list[str], run: Run) -> None:
    for text in said:
        if text not in run.warnings:
            found = Finding.of(text)  # Too much water without failure hides what the failure adds.
            run.about("Without failure").warn(
                Finding(text, found.rank, found.about, found.rank is Rank.SERIOUS)
            )
    if twin.extent.volume_m3 > failure.extent.volume_m3 * constants("increment")["swapped_volume_factor"]:
        run.serious(
            f'"{twin.flood.name}", without failure, holds more water than "{failure.flood.name}" with it. '
            "Check that the grids are not swapped.",
            "no_failure_depth",
            hides_people=True,
        )
    elif twin.extent.volume_m3 and np.isclose(twin.extent.volume_m3, failure.extent.volume_m3, rtol=1e-6):
        run.serious(
            f'"{twin.flood.name}", without failure, holds just as much water as "{failure.flood.name}" with it. '
            "Check that they are not the same grid.",
            "no_failure_depth",
        )


def _review_cover(
    failure: Overlaid,
    findings: Findings | None,
    dam: Any,
    unchanged: GridFlood | None,
    inputs: AssessInputs,
    run: Run,
    if_lowest: Run,
) -> None:
    blocks, structures = (failure.surveys.get(name) for name in ("blocks", "structures"))
    peopled = [np.empty(0, dtype=object)]
    if isinstance(blocks, BlockSurvey):
        peopled.append(blocks.tally.shapes[blocks.people > 0])
    if isinstance(structures, StructureSurvey):
        peopled.append(structures.tally.shapes)
        if not blocks and failure.zones:
            review_structure_cover(
                failure.flood, failure.zones.shapes, structures.features, peopled[-1], inputs, run
            )
    if findings and failure.zones and isinstance(failure.flood, GridFlood):
        ends = FloodEnds(failure.flood, findings, np.concatenate(peopled), dam, unchanged)
        if isinstance(blocks, BlockSurvey) and blocks.cells:  # Only those by the water are blocks.
            further = blocks.cells.peopled_in(ends.searched(), failure.flood.crs, run.part(1, 1))
            ends = replace(ends, peopled=np.append(ends.peopled, further))
        ends.review_edges(inputs, run)
        ends.review_walls(failure.zones.shapes, inputs, if_lowest)


def _scaled(flood: GridFlood, depth: float, velocity: float) -> GridFlood:
    factors = {"velocity": velocity, "dv": depth * velocity, "rise_rate": depth, "arrival": 1}
    others = {name: replace(grid, factor=grid.factor * factors[name]) for name, grid in flood.others.items()}
    return replace(
        flood, depth=replace(flood.depth, factor=flood.depth.factor * depth), others=others, is_as_given=False
    )


def _overlay(
    inputs: AssessInputs,
    flood: Flood,
    cells: PopulationCells | None,
    run: Run,
    is_mapped: bool,
    checks: Sequence[Visitor],
) -> Overlaid:
    surveys: dict[str, Survey] = {}
    if inputs.has_blocks:
        surveys["blocks"] = BlockSurvey(inputs, flood, run.part(0, 0.1), cells)
    for at, (name, kind) in enumerate((("structures", StructureSurvey), ("roads", RoadSurvey)), 1):
        if getattr(inputs, name):
            surveys[name] = kind(inputs, flood, run.part(at / 10, (at + 1) / 10))
    for name in ("recreation", "trails"):
        if layer := getattr(inputs, name):
            surveys[name] = RecreationSurvey(name, layer, flood, run.part(0.3, 0.3))
    tracer = ZoneTracer(flood, inputs) if is_mapped and isinstance(flood, GridFlood) else None
    surveys |= facility_surveys(inputs, flood, run.part(0.3, 0.3))
    visitors = [*checks, *(visitor for survey in surveys.values() for visitor in survey.visitors)]
    tallies = [survey.tally for survey in surveys.values()]
    extent = overlay(flood, tallies, run.part(0.3, 1), visitors + ([tracer] if tracer else []))
    zones = (
        (tracer.zones(run) if tracer else None)
        if isinstance(flood, GridFlood)
        else stated_zones(flood, inputs)
    )
    return Overlaid(flood, extent, surveys, zones, inputs.dam and dam_shapes(inputs.dam, flood.crs, run))
