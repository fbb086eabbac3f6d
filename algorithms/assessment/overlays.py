"""The slow half of an assessment: every layer under every flood, in one pass over each flood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..consequences.valuation import Money
from ..exposure.blocks import BlockSurvey
from ..exposure.facilities import dam_shapes, facility_surveys
from ..exposure.overlay import overlay
from ..exposure.people import Exposure, Survey
from ..exposure.recreation import RecreationSurvey
from ..exposure.roads import RoadSurvey
from ..exposure.structures import StructureSurvey
from ..flood.checks.findings import Findings, FloodChecks
from ..flood.grids import Extent, GridFlood, Visitor
from ..flood.no_failure import open_no_failure
from ..flood.opening import Flood, open_flood
from ..flood.zones import Zones, ZoneTracer, stated_zones
from ..run import InputError, Run
from .inputs import AssessInputs
from .scenarios import Variant, read_scenarios, read_times

PEOPLE_LAYERS = ("blocks", "structures", "roads", "recreation", "trails")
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
    no_failure: Overlaid | None
    findings: Findings | None  # of the checks, which need a depth grid
    warnings: list[str]
    economic_loss: Money | None = None  # where the study estimates damages
    damage_usd: float | None = None  # likewise; it stands in where the user types none


@dataclass(frozen=True)
class Situation:
    """Who is where in one scenario at one time."""

    overlay: ScenarioOverlay
    time: Variant
    failure: Exposures
    no_failure: Exposures | None
    warnings: list[str]

    def inputs_from(self, inputs: AssessInputs) -> AssessInputs:
        found = self.time.applied_to(self.overlay.scenario.applied_to(inputs))
        return replace(found, damage=self.overlay.damage_usd) if found.damage is None else found


def survey_study(inputs: AssessInputs, run: Run) -> list[Situation]:
    """Warnings stay with each situation until `conclude` knows which are common to all."""
    times = read_times(inputs)
    return situations(overlay_scenarios(inputs, run.part(0, 0.95)), times, inputs, run)


def situations(
    overlays: Sequence[ScenarioOverlay], times: Sequence[Variant], inputs: AssessInputs, run: Run
) -> list[Situation]:
    found = []
    for each in overlays:
        for time in times:
            run.check()
            now, own = time.applied_to(each.scenario.applied_to(inputs)), run.quiet()
            failure = each.failure.exposures(now, own)
            no_failure = each.no_failure.exposures(now, run.quiet()) if each.no_failure else None
            found.append(Situation(each, time, failure, no_failure, each.warnings + own.warnings))
    return found


def overlay_scenarios(
    inputs: AssessInputs, run: Run, scale: tuple[float, float] | None = None
) -> list[ScenarioOverlay]:
    """`scale` multiplies depth and velocity, for a sensitivity run, which needs no map."""
    if not any(getattr(inputs, name) for name in PEOPLE_LAYERS):
        raise InputError(
            "There is nobody to count. Give census blocks, structures, roads or recreation areas."
        )
    scenarios = read_scenarios(inputs)
    found = []
    for done, scenario in enumerate(scenarios):
        own, part = (
            scenario.applied_to(inputs),
            run.part(done / len(scenarios), (done + 1) / len(scenarios)).quiet(),
        )
        try:
            flood = open_flood(own, part)
            twin = open_no_failure(own, flood, part.about("Without failure"))
            split = 0.7 if twin else 1
            checks = None if scale else _checks(flood, twin)
            failure = _overlay(own, flood, part.part(0, split), scale, not scale, [checks] if checks else [])
            no_failure = None
            if twin:
                without = part.part(split, 1).about("Without failure")
                no_failure = _overlay(
                    own, twin, without, scale, False, checks.twin_visitors if checks else []
                )
            findings = (
                checks.findings(part, None if failure.dam is None else failure.dam[0]) if checks else None
            )
        except InputError as error:
            raise (InputError(f"{scenario.name}: {error}") if len(scenarios) > 1 else error) from None
        found.append(ScenarioOverlay(scenario, failure, no_failure, findings, part.warnings))
    return found


def _checks(flood: Flood, twin: Flood | None) -> FloodChecks | None:
    if not isinstance(flood, GridFlood):
        return None
    return FloodChecks(flood, twin if isinstance(twin, GridFlood) else None)


def _scaled(flood: Flood, depth: float, velocity: float) -> Flood:
    if not isinstance(flood, GridFlood):
        return flood
    factors = {"velocity": velocity, "dv": depth * velocity, "rise_rate": depth, "arrival": 1}
    others = {name: replace(grid, factor=grid.factor * factors[name]) for name, grid in flood.others.items()}
    return replace(flood, depth=replace(flood.depth, factor=flood.depth.factor * depth), others=others)


def _overlay(
    inputs: AssessInputs,
    flood: Flood,
    run: Run,
    scale: tuple[float, float] | None,
    is_mapped: bool,
    checks: Sequence[Visitor],
) -> Overlaid:
    flood = _scaled(flood, *scale) if scale else flood
    surveys: dict[str, Survey] = {}
    for at, (name, kind) in enumerate(
        (("blocks", BlockSurvey), ("structures", StructureSurvey), ("roads", RoadSurvey))
    ):
        if getattr(inputs, name):
            surveys[name] = kind(inputs, flood, run.part(at / 10, (at + 1) / 10))
    for name in ("recreation", "trails"):
        if layer := getattr(inputs, name):
            surveys[name] = RecreationSurvey(name, layer, flood, run.part(0.3, 0.3))
    visitors = [*checks, *(visitor for survey in surveys.values() for visitor in survey.visitors)]
    tracer = ZoneTracer(flood, inputs) if is_mapped and isinstance(flood, GridFlood) else None
    if is_mapped:
        surveys |= facility_surveys(inputs, flood, run.part(0.3, 0.3))
    tallies = [survey.tally for survey in surveys.values()]
    extent = overlay(flood, tallies, run.part(0.3, 1), visitors + ([tracer] if tracer else []))
    zones = (
        (tracer.zones(run) if tracer else None)
        if isinstance(flood, GridFlood)
        else stated_zones(flood, inputs)
    )
    return Overlaid(flood, extent, surveys, zones, inputs.dam and dam_shapes(inputs.dam, flood.crs, run))
