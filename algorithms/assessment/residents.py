"""How far the structures account for the people of the blocks, and for a stated time of day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..exposure.blocks import BlockSurvey
from ..exposure.par_fields import Survey, TimeOfDay
from ..exposure.structures import StructureSurvey, day_and_night, occupant_fields
from ..inputs.features import centres
from ..methods import constants
from ..run import Run
from .assess_inputs import AssessInputs


@dataclass(frozen=True)
class Match:
    """By night, when a census counts people."""

    held_share: float  # of the people of the flooded blocks, by the homes among the structures
    unaccounted: np.ndarray  # the flooded blocks whose own homes hold too few of their people

    @property
    def structures_govern(self) -> bool:
        return self.held_share >= constants("completeness")["structures_hold_share"]


def match_layers(surveys: Mapping[str, Survey], inputs: AssessInputs) -> Match | None:
    """It also tells the blocks which of them the structures account for."""
    blocks, structures = surveys.get("blocks"), surveys.get("structures")
    if not (isinstance(blocks, BlockSurvey) and isinstance(structures, StructureSurvey)):
        return None
    people = np.nan_to_num(blocks.people) * (blocks.tally.wet > 0)
    c = constants("completeness")
    at_night = structures.exposure(replace(inputs, time_of_day=TimeOfDay.NIGHT, occupancy=1), Run()).columns
    occupants = at_night["present"] * at_night["is_home"]
    homes, flooded = np.flatnonzero(occupants > 0), np.flatnonzero(people > 0)
    points = shapely.STRtree(centres(structures.tally.shapes[homes]))
    block, home = points.query(blocks.tally.shapes[flooded], "intersects")
    home, first = np.unique(home, return_index=True)
    block, home = flooded[block[first]], homes[home]
    # One building of no stated type may be a school, so it cannot vouch for a whole block.
    sure = np.where(
        at_night["building"][home] == "",
        np.minimum(occupants[home], c["most_people_a_home"]),
        occupants[home],
    )
    held, surely = (np.bincount(block, each, len(people)) for each in (occupants[home], sure))
    share = np.minimum(held, people).sum() / people.sum() if people.any() else 1.0
    unaccounted = surely < c["structures_hold_share"] * people
    blocks.has_known_homes |= ~unaccounted
    return Match(float(share) if occupant_fields(structures.features, inputs) else 0.0, unaccounted)


def goes_by_time(surveys: Mapping[str, Survey], inputs: AssessInputs) -> bool:
    """Whether the time of day changes who is there or when they are warned."""
    structures = surveys.get("structures")
    has_both = isinstance(structures, StructureSurvey) and day_and_night(structures.features, inputs)
    return has_both or any(map(inputs.is_set, ("recreation", "trails", "failure_cause")))


def review_time(surveys: Mapping[str, Survey], inputs: AssessInputs, run: Run) -> None:
    """A stated time of day must not pass for one that was worked out."""
    if inputs.is_set("time_of_day") and not goes_by_time(surveys, inputs):
        run.note(
            "TIME_OF_DAY was not used for the people at risk, since no layer gives them by day and by night. "
            "OCCUPANCY scales them.",
            "time_of_day",
        )
