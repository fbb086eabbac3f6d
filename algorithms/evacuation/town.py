"""Everything about the people that stays the same from one iteration to the next."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..inputs.grid import ranges
from .method import Method
from .occupants import People, day_share, occupancy_values
from .refuge import Stability
from .water_in_time import StructureWater


@dataclass(frozen=True)
class Groups:
    """A place for every group and person that a structure can hold. An iteration fills them in order."""

    structure: np.ndarray
    first_place: np.ndarray  # of its first member among the structure's people
    most: np.ndarray
    alerted_with: np.ndarray  # the group whose alert it shares
    leaves_with: np.ndarray
    person_group: np.ndarray
    person_rank: np.ndarray  # within the group

    def __len__(self) -> int:
        return len(self.structure)

    def sizes(self, people: np.ndarray) -> np.ndarray:
        """From each structure's whole number of people. The remainder comes last."""
        return np.clip(people[self.structure] - self.first_place, 0, self.most)


def form_groups(most_people: np.ndarray, occupancy: np.ndarray, method: Method) -> Groups:
    sizes = occupancy_values("group_size", 0)
    usual = np.median(sizes)
    size = np.where(sizes > usual, sizes, method["group_size"]).astype(int)[occupancy]
    counts = -(-most_people // size)
    rank, structure = ranges(np.zeros(len(size), dtype=int), counts)
    own, first_place = np.arange(len(rank)), rank * size[structure]
    most = np.minimum(size[structure], most_people[structure] - first_place)
    person_rank, person_group = ranges(np.zeros(len(rank), dtype=int), most)
    warned, leave = (
        occupancy_values(name, other)[occupancy[structure]] > 0
        for name, other in (("warned_together", 1), ("leave_together", 0))
    )
    return Groups(
        structure, first_place, most, own - rank * warned, own - rank * leave, person_group, person_rank
    )


@dataclass(frozen=True)
class Town:
    """The structures that are flooded or told to leave."""

    people: People
    water: StructureWater
    zone: np.ndarray  # each structure's plan
    groups: Groups
    stability: Stability
    failure_hour: float | None
    end_min: float  # after which nobody sets out
    seed: int

    @property
    def method(self) -> Method:
        return self.stability.method

    @property
    def is_flooded(self) -> np.ndarray:
        return self.water.worst[0] > 0

    @cached_property
    def by_day(self) -> np.ndarray:
        """How far each structure has its day people. They are those there when the water comes, whatever the
        warning, so that every plan is tried on the same people."""
        if self.failure_hour is None:
            return np.zeros(len(self.people))
        arrival_min = np.where(np.isfinite(self.water.arrival_min), self.water.arrival_min, 0)
        return day_share(self.failure_hour + arrival_min / 60, self.method)

    @cached_property
    def present(self) -> np.ndarray:
        """The people of each structure, in a row of night people and a row of day people."""
        return self.people.count * [1 - self.by_day, self.by_day]


def trapping(people: People, water: StructureWater, stability: Stability) -> StructureWater:
    """Water too shallow to keep people in still does so in the open, or where it may bring the building down."""
    weakest = stability.strength(people.construction, np.zeros(len(people)))
    is_exposed = np.isinf(water.trapped_min) & ((people.storeys == 0) | (water.load > weakest))
    return replace(water, trapped_min=np.where(is_exposed, water.arrival_min, water.trapped_min))
