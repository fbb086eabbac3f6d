"""What a case has met that could raise its class, but that no figure of the scheme shows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..consequences.classes import HIGH, LOW, Figures, Loss, classify, rules_of
from ..consequences.schemes import ROADS
from ..exposure.facilities import is_essential
from ..exposure.roads import RoadSurvey
from ..exposure.structures import StructureSurvey
from ..flood.cells import at_critical_flow
from ..flood.ratings import HIGH_DANGER, danger_zone
from ..run import Run
from ..words import counted, listed
from .added import Added
from .figures import RESIDENTS
from .inputs import AssessInputs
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
    _review_velocity(situation, people, figures, rank, inputs, run)
    if "roads" in people and inputs.lifeline_loss is Loss.NOT_ASSESSED:
        by_traffic = set().union(*map(rules.ranks_by, ROADS))
        if any(above > rank for above in rules.ranks_by("lifeline_loss") - by_traffic):
            _review_main_roads(people["roads"], run)
    if rank == LOW:
        for finding in situation.overlay.warnings_if_lowest:
            run.warn(finding)
        if inputs.property_loss is Loss.NOT_ASSESSED:
            _review_empty_places(situation, inputs, run)


def _names(layer: Added, rows: np.ndarray) -> str:
    return listed(layer.situation.failure[layer.source].features.take(np.flatnonzero(rows)).labels(), 4)


def _review_traffic(roads: Added, run: Run) -> None:
    if guessed := int(((roads.affected("wet_m") > 0) & (roads.columns["aadt_given"] == 0)).sum()):
        run.serious(
            f"The scheme goes by traffic, and {counted(guessed, 'flooded road')} took a default for it. "
            "Give the counts (AADT_FIELD).",
            "aadt_field",
        )


def _review_main_roads(roads: Added, run: Run) -> None:
    survey = roads.situation.overlay.failure.surveys["roads"]
    if isinstance(survey, RoadSurvey) and (cut := survey.is_main & (roads.affected("wet_m") > 0)).any():
        run.serious(
            f"The failure floods {counted(cut.sum(), 'main road')} ({_names(roads, cut)}), and the scheme counts "
            "the loss of a lifeline. State your finding (LIFELINE_LOSS).",
            "lifeline_loss",
        )


def _review_velocity(
    situation: Situation,
    people: Mapping[str, Added],
    figures: Figures,
    rank: int,
    inputs: AssessInputs,
    run: Run,
) -> None:
    """Still water is the mildest that a depth can mean."""
    if situation.overlay.failure.flood.has_velocity:
        return
    in_danger = 0.0
    for layer in (people[name] for name in RESIDENTS if name in people):
        zones = danger_zone(at_critical_flow(np.nan_to_num(layer.columns["depth_m"])))
        in_danger = max(in_danger, float(layer.affected() @ (zones == HIGH_DANGER)))
    if in_danger and classify(replace(figures, lives_in_jeopardy=in_danger), inputs, Run()).rank > rank:
        run.serious(
            "The water at flooded homes was taken as still. Fast water of that depth would put lives in jeopardy, "
            "and raise the class. Give a velocity grid (VELOCITY).",
            "velocity",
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
