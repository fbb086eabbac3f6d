"""Reads and checks everything that a simulation needs, and says what it had to assume."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from .. import limits
from ..inputs.features import Features, LayerSource
from ..run import InputError, Run
from ..words import counted
from .comparisons import read_alternatives
from .evacuation_inputs import MOST_PEOPLE, MOST_PERSON_ITERATIONS, EvacuationInputs
from .iteration import Case
from .method import Method, is_default, read_method
from .occupants import read_people
from .peak_water import PeakWater
from .refuge import Stability, read_stability_curves
from .series_water import SeriesWater
from .town import Town, form_groups, trapping
from .warning_plans import read_plans, review_plans, with_issue_time
from .water_in_time import StructureWater, Water
from .ways_out import Escape, plan_escape


@dataclass(frozen=True)
class Setup:
    structures: Features
    water: StructureWater  # at each of them
    crs: str
    rows: np.ndarray  # of the structures that make up the town
    town: Town | None  # None where nobody is flooded or told to leave
    case: Case
    alternatives: dict[str, Case] = field(default_factory=dict)


def set_up(inputs: EvacuationInputs, run: Run, residents: Collection[str] = ()) -> Setup:
    for name in ("destinations", "added_roads", "added_destinations"):
        if getattr(inputs, name) and not inputs.roads:
            raise InputError(f"{name.upper()} needs roads to lead there. Give ROADS, or clear it.")
    method = read_method(inputs.method_values, run)
    water = _open_water(inputs, method, run)
    census = read_people(inputs, water, method, run.part(0, 0.3), residents)
    features, people = census.features, census.people
    points = shapely.point_on_surface(people.shapes)
    met = water.at_structures(people.shapes, people.foundation_m, people.construction, run.part(0.3, 0.6))
    is_flooded, most = met.worst[0] > 0, np.ceil(people.count.max(axis=0))
    trapped = trapping(people, met, water.stability)
    inputs = with_issue_time(inputs, trapped.take(np.flatnonzero(most > 0)).first_min or 0, run)
    plans, zone = read_plans(inputs, points, water.crs, method, run.part(0.6, 0.6))
    alternatives = read_alternatives(inputs.alternatives, plans) if inputs.alternatives else {}
    rows = np.flatnonzero((is_flooded | (zone > 0)) & (most > 0))
    count, runs = most[rows].sum(), inputs.iterations * (1 + len(alternatives))
    limits.refuse_beyond(
        MOST_PEOPLE,
        count,
        f'"{features.name}"',
        "people to evacuate",
        "Check the occupant fields, or split the area.",
    )
    limits.refuse_beyond(
        MOST_PERSON_ITERATIONS, count * runs, "The run", "people times iterations", "Lower ITERATIONS."
    )
    census.review(is_flooded, run)
    if not is_flooded[rows].any():
        run.warn(f'The flood reaches nobody in "{features.name}". Check that the layer covers the valley.')
    if not len(rows):
        return Setup(features, met, water.crs, rows, None, Case(plans, None))

    def escape_with(part: Run, **added: LayerSource) -> Escape:
        labels = features.labels(rows)
        escape = plan_escape(inputs, points[rows], is_flooded[rows], labels, water, method, part, **added)
        return escape if inputs.has_series else escape.shunning_peaks(met.take(rows))

    case = Case(plans, escape_with(run.part(0.6, 1)) if inputs.roads else None)
    alternatives = {name: replace(each, escape=case.escape) for name, each in alternatives.items()}
    for name in ("added_roads", "added_destinations"):
        if source := getattr(inputs, name):
            own_run, title = run.quiet().part(1, 1), f'With "{source.name}"'
            title += " as destinations" * (title in alternatives)
            alternatives[title] = Case(plans, escape_with(own_run, **{name: source}))
            for text in own_run.warnings:
                if run.prefix + text not in run.warnings:
                    run.about(title).warn(text)
    own = people.take(rows)
    times = np.append(met.arrival_min[rows], case.escape.routes.water.wet_min if case.escape else [])
    town = Town(
        own,
        trapped.take(rows),
        zone[rows],
        form_groups(most[rows].astype(int), own.occupancy, method),
        water.stability,
        inputs.failure_hour,
        water.end_min(times[np.isfinite(times)].max(initial=0)),
        inputs.seed,
    )
    _review(inputs, town, case, run)
    return Setup(features, met, water.crs, rows, town, case, alternatives)


def _open_water(inputs: EvacuationInputs, method: Method, run: Run) -> Water:
    curves = read_stability_curves(inputs.stability_curves) if inputs.stability_curves else {}
    if inputs.inundation and not inputs.has_series:
        raise InputError(
            "Inundation polygons (INUNDATION) hold no depths or times, which an evacuation needs. "
            "Give DEPTH and ARRIVAL grids, or a time series."
        )
    if not inputs.has_series:
        return PeakWater(inputs, Stability(method, curves, bool(inputs.dv and not inputs.velocity)), run)
    return SeriesWater(inputs, Stability(method, curves), run)


def _review(inputs: EvacuationInputs, town: Town, case: Case, run: Run) -> None:
    review_plans(inputs, [case.plans[at] for at in np.unique(town.zone)], town.method, run)
    is_under_load = (town.water.worst[0] > town.people.foundation_m) & (town.people.storeys > 0)
    town.stability.review(town.people.construction[is_under_load & (town.water.worst[1] > 0)], run)
    if inputs.warning_zones and (outside := int((town.zone == 0).sum())):
        run.warn(
            f"{counted(outside, 'flooded structure lies', 'flooded structures lie')} in no warning zone, "
            "and got the general settings."
        )
    if inputs.failure_hour is not None and (town.people.count[0] == town.people.count[1]).all():
        run.note(
            "There is one count of people for day and night, so the hour of the failure changes nothing."
        )
    if (case.escape or (town.people.storeys == 0).any()) and is_default(town.method, "walker_"):
        run.note(
            "Stand-in: people in the open are judged by Cox, Shand and Blacka's limits for adults, since LifeSim's "
            "are not published as numbers. Replace the walker_ constants in METHOD_VALUES."
        )
    if case.escape and np.isnan(case.escape.routes.network.pieces.capacity_per_h).any():
        run.note(
            "Stand-in: speed falls from its free value without a jump, as LifeSim's speed intercept is not published, "
            "and that sets each road's capacity, with no loss at junctions. Replace it in CAPACITY_FIELD."
        )
    if not case.escape:
        run.warn(
            "There are no roads, so all who set out before the water is too deep at their door count as safe. "
            "Nobody is delayed or caught on the way, which understates the loss: give ROADS."
        )
