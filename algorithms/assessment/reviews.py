"""What a case has met that could raise its class, but that no figure of the scheme shows."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from ..consequences.categories import half_up
from ..consequences.classes import HIGH, LOW, Figures, Loss, classify, rules_of
from ..consequences.schemes import ROADS
from ..exposure.facilities import is_essential
from ..exposure.road_par import RoadSurvey
from ..exposure.structures import StructureSurvey
from ..flood.cells import at_critical_flow, exceeds
from ..flood.grids import GridFlood
from ..flood.ratings import HIGH_DANGER, danger_zone
from ..inputs.units import FOOT
from ..methods import constants
from ..run import Run
from ..words import counted, figure, listed
from .added import Added
from .assess_inputs import AssessInputs
from .figures import RESIDENTS
from .overlays import Situation


def review_class(
    situation: Situation,
    people: Mapping[str, Added],
    figures: Figures,
    rank: int,
    inputs: AssessInputs,
    run: Run,
) -> None:
    """`people` are the layers that gave the figures."""
    rules = rules_of(inputs)
    if "roads" in people and rules.figures & set(ROADS) and rank < rules.top:
        _review_traffic(people["roads"], run)
    if rank >= min(HIGH, rules.top):
        return

    def would_raise(**changes: float) -> bool:
        return classify(replace(figures, **changes), inputs, Run()).rank > rank

    residents = [people[name] for name in RESIDENTS if name in people]
    _review_min_depth(situation, run)
    _review_velocity(residents, would_raise, run)
    if "roads" in people:
        by_traffic = set().union(*map(rules.ranks_by, ROADS))
        is_open = any(above > rank for above in rules.ranks_by("lifeline_loss") - by_traffic)
        _review_roads(
            people["roads"], is_open and inputs.lifeline_loss is Loss.NOT_ASSESSED, not by_traffic, run
        )
    if rank > LOW:
        if "structures" in people:
            _review_vacant(people["structures"], figures, would_raise, run)
        return
    for finding in situation.overlay.warnings_if_lowest:
        run.warn(finding)
    for layer in residents:
        _review_relief(layer, run)
    _review_sites(figures, run)
    if inputs.property_loss is Loss.NOT_ASSESSED:
        _review_empty_places(situation, inputs, run)


def _names(layer: Added, rows: np.ndarray) -> str:
    return listed(layer.situation.failure[layer.source].features.labels(np.flatnonzero(rows)), 4)


def _review_traffic(roads: Added, run: Run) -> None:
    if guessed := int(((roads.affected("wet_m") > 0) & (roads.columns["aadt_given"] == 0)).sum()):
        run.serious(
            f"The scheme goes by traffic, and {counted(guessed, 'flooded road')} took a default for it. "
            "Give the counts (AADT_FIELD).",
            "aadt_field",
        )


def _review_roads(roads: Added, as_lifelines: bool, for_traffic: bool, run: Run) -> None:
    traffic = cast(RoadSurvey, roads.situation.overlay.failure.surveys["roads"]).traffic
    is_main = np.asarray(traffic.is_main) | (traffic.aadt > constants("layers")["main_road_aadt"])
    if as_lifelines and (cut := is_main & (roads.affected("wet_m") > 0)).any():
        run.serious(
            f"The failure floods {counted(cut.sum(), 'main road')} ({_names(roads, cut)}), and the scheme counts "
            "the loss of a lifeline. State your finding (LIFELINE_LOSS).",
            "lifeline_loss",
        )
    is_unknown = traffic.unknown_class & (roads.columns["aadt_given"] == 0) & (roads.affected("hazard_m") > 0)
    if for_traffic and is_unknown.any():
        run.serious(
            f"The failure makes {counted(is_unknown.sum(), 'road')} hazardous with neither a known class nor a count "
            f"({_names(roads, is_unknown)}). A busy one would raise the class. Give AADT_FIELD or ROAD_CLASS_FIELD.",
            "aadt_field",
        )


def _review_velocity(residents: list[Added], would_raise: Callable[..., bool], run: Run) -> None:
    in_danger = max(map(_in_danger_if_fast, residents), default=0)
    if in_danger and would_raise(lives_in_jeopardy=in_danger):
        run.serious(
            "The water at flooded homes was taken as still. Fast water of that depth would put lives in jeopardy, "
            "and raise the class. Give a velocity grid that covers them (VELOCITY).",
            "velocity",
        )


def _in_danger_if_fast(layer: Added) -> float:
    """Of those whose water has no velocity. Still water is the mildest that a depth can mean."""
    depth_m = layer.columns["depth_m"]
    is_still = np.isnan(layer.columns.get("dv_m2_s", np.nan)) & (depth_m > 0)
    return float(
        layer.affected()[is_still] @ (danger_zone(at_critical_flow(depth_m[is_still])) == HIGH_DANGER)
    )


def _review_min_depth(situation: Situation, run: Run) -> None:
    flood = situation.overlay.failure.flood
    if isinstance(flood, GridFlood) and exceeds(
        np.array(flood.min_depth_m), constants("completeness")["greatest_dry_ft"] * FOOT
    ):
        run.serious(
            f"Water up to {figure(flood.min_depth_m)} m ({figure(flood.min_depth_m / FOOT)} ft) deep was taken as "
            "dry, and nobody in it was counted. Check the number and its unit (MIN_DEPTH).",
            "min_depth",
        )


def _review_relief(layer: Added, run: Run) -> None:
    """A dam that holds cannot put more water on a home, so such grids hide what the failure adds there."""
    if as_given := layer.situation.as_given:
        less_m = as_given[layer.source].columns["depth_m"] - layer.columns["depth_m"]
        if (rows := exceeds(less_m, layer.situation.overlay.rise_m) & (layer.columns["par"] > 0)).any():
            run.serious(
                f"The water is materially deeper without the failure than with it at {_names(layer, rows)}. Check "
                "that both grids are depths, in one unit, of one flood and terrain.",
                "no_failure_depth",
                hides_people=True,
            )


def _review_vacant(buildings: Added, figures: Figures, would_raise: Callable[..., bool], run: Run) -> None:
    is_vacant = buildings.is_hit & (buildings.columns["is_home"] > buildings.columns["inhabited"])
    if is_vacant.any() and would_raise(
        structures_flooded=(figures.structures_flooded or 0) + is_vacant.sum()
    ):
        run.serious(
            f"The failure floods {counted(is_vacant.sum(), 'empty building')} of no known type "
            f"({_names(buildings, is_vacant)}). As homes they would raise the class. Give their types "
            "(TYPE_FIELD).",
            "type_field",
        )


def _review_sites(figures: Figures, run: Run) -> None:
    if figures.recreation_sites and not half_up(figures.affected):
        run.serious(
            f"The failure floods {counted(figures.recreation_sites, 'recreation site')}, with less than one "
            "person at risk. Check where its people are, and how many at its busiest (SEASON).",
            "par",
        )


def _review_empty_places(situation: Situation, inputs: AssessInputs, run: Run) -> None:
    """Flooded buildings and facilities that raise no figure, since they hold nobody."""
    found, survey = [], situation.overlay.failure.surveys.get("structures")
    if isinstance(survey, StructureSurvey) and inputs.damage is None:
        buildings = Added(situation, "structures")
        hit = buildings.is_hit & ~survey.is_outbuilding & (buildings.columns["inhabited"] == 0)
        if hit.any():
            found.append(f"{counted(hit.sum(), 'building')} ({_names(buildings, hit)})")
    if "facilities" in situation.failure:
        places = Added(situation, "facilities")
        if (hit := places.is_hit & ~is_essential(places.columns["facility"])).any():
            found.append(f"{counted(hit.sum(), 'facility', 'facilities')} ({_names(places, hit)})")
    if found:
        run.serious(
            f"The failure floods {' and '.join(found)} in which nobody was counted. Check that nobody is there at "
            "any time, and state the loss (PROPERTY_LOSS).",
            "property_loss",
        )
