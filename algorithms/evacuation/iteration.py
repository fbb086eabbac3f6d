"""One iteration: who is there, when each group is alerted and leaves, and what becomes of it.

Every random number has a fixed place in the iteration's own stream, so alternatives meet the same luck.
"""

from dataclasses import dataclass

import numpy as np

from .driving import AT_HOME, CAUGHT, SAFE, STAYED, Trips
from .hazard import (
    HIGH_HAZARD,
    NO_HAZARD,
    fatality_rate,
    fording_depth_m,
    outdoor_hazard,
    puddle_depth_m,
    vehicle_limits,
    walker_limits,
)
from .refuge import refuge_limits_m, refuge_margins_ft, submerged_share
from .town import Town
from .warning_plans import Plan
from .ways_out import Escape

_ALERT, _ACT, _MODE, _CLEARANCE, _FORD, _VEHICLE, _WALKER, _SWIM, _REROUTE, _HIGH_RATE, _LOW_RATE = range(11)


@dataclass(frozen=True)
class Case:
    """What an alternative may change."""

    plans: tuple[Plan, ...]
    escape: Escape | None  # None where there are no roads
    walking_share: float | None = None  # in place of each structure's own


@dataclass(frozen=True)
class Harm:
    """For each group, but `collapsed`, which is for each structure."""

    deaths: np.ndarray
    in_high_hazard: np.ndarray
    in_low_hazard: np.ndarray
    collapsed: np.ndarray


class Iteration:
    """The arrays are by group. Traffic, where there is any, fills in the state, the link and the times."""

    def __init__(self, town: Town, case: Case, number: int) -> None:
        self.town, self.case, self.number = town, case, number
        people, groups, method = town.people, town.groups, town.method
        self._random = np.random.default_rng([town.seed, number])
        zone_u = self._random.random((len(case.plans), 5))
        self._u = self._random.random((_LOW_RATE + 1, len(groups)), dtype=np.float32)
        self.warning_min = np.array(
            [plan.warning_min(u, method) for plan, u in zip(case.plans, zone_u, strict=True)]
        )
        night, day = town.present
        expected = night + day
        limited = night * people.limited_share[0] + day * people.limited_share[1]
        self._limited_share = limited / np.where(expected > 0, expected, 1)
        self.size = groups.sizes(np.floor(expected + self._random.random(len(people))).astype(int))
        self.alert_min, self.depart_min = np.empty((2, len(groups)))
        zone = town.zone[groups.structure]
        for at in np.flatnonzero(np.bincount(town.zone)):
            plan, own = case.plans[at], np.flatnonzero(zone == at)
            delay = plan.diffusion.delays_min(zone_u[at, 3], self._u[_ALERT, groups.alerted_with[own]])
            self.alert_min[own] = alerted = self.warning_min[at] + delay
            self.depart_min[own] = alerted + plan.mobilisation.delays_min(
                zone_u[at, 4], self._u[_ACT, groups.leaves_with[own]]
            )
        walking = people.walking_share[groups.structure] if case.walking_share is None else case.walking_share
        self.on_foot = self._u[_MODE] < walking
        self._trapped_min = town.water.trapped_min[groups.structure]
        sets_out = self.size > 0
        if case.escape:
            sets_out &= ~case.escape.is_cut_off[groups.structure]
            self.on_foot = case.escape.on_foot(self.on_foot, groups.structure)
            if case.escape.unsafe_min is not None:
                unsafe_min = case.escape.unsafe_min[self.on_foot.astype(int), groups.structure]
                self._trapped_min = np.minimum(self._trapped_min, unsafe_min)
        sets_out &= self.depart_min < np.minimum(self._trapped_min, town.end_min)
        self.state = np.where(sets_out, AT_HOME if case.escape else SAFE, STAYED)
        self.left_min = np.where(sets_out, self.depart_min, np.inf)
        self.ended_min = self.left_min.copy()
        self.link = np.full(len(groups), -1)

    def trips(self, escape: Escape, who: np.ndarray, world: int) -> Trips:
        method, u, on_foot = self.town.method, self._u[:, who], self.on_foot[who]
        structure, is_low = self.town.groups.structure[who], self._is_low_clearance(who)
        return Trips(
            np.full(len(who), world, dtype=np.int32),
            self.depart_min[who],
            self._trapped_min[who],
            escape.first_link[on_foot.astype(int), structure],
            escape.first_share[on_foot.astype(int), structure].astype(np.float32),
            on_foot,
            u[_REROUTE] < method["rerouting_share"],
            fording_depth_m(is_low, on_foot, u[_FORD], method),
            np.where(on_foot, 0, puddle_depth_m(is_low, method)).astype(np.float32),
            np.where(on_foot, walker_limits(u[_WALKER], method), vehicle_limits(is_low, u[_VEHICLE], method)),
        )

    def _is_low_clearance(self, who: np.ndarray) -> np.ndarray:
        return (
            self._u[_CLEARANCE, who] < self.town.people.low_clearance_share[self.town.groups.structure[who]]
        )

    def harm(self) -> Harm:
        """Call it once, when every trip has ended."""
        town, groups = self.town, self.town.groups
        inside_share, collapsed = self._inside()
        stays = self.state == STAYED
        high_share = np.where(stays, inside_share[groups.structure], 0)
        is_wet = stays & town.is_flooded[groups.structure]
        in_the_open = np.flatnonzero(stays & (town.people.storeys == 0)[groups.structure])
        high_share[in_the_open] = (
            self._outdoors(in_the_open, town.water.worst[:, groups.structure[in_the_open]], False)
            == HIGH_HAZARD
        )
        if self.case.escape:
            caught = np.flatnonzero(self.state == CAUGHT)
            water = self.case.escape.routes.water.worst[:, self.link[caught] >> 1]
            limits = vehicle_limits(self._is_low_clearance(caught), self._u[_VEHICLE, caught], town.method)
            hazard = self._outdoors(caught, water, ~self.on_foot[caught] & (water <= limits).all(axis=0))
            high_share[caught], is_wet[caught] = hazard == HIGH_HAZARD, hazard != NO_HAZARD
        refuge_u, death_u = self._random.random((2, len(groups.person_group)), dtype=np.float32)
        exposed = np.flatnonzero(groups.person_rank < (self.size * is_wet)[groups.person_group])
        group = groups.person_group[exposed]
        is_high = refuge_u[exposed] < high_share[group]
        rate = np.where(
            is_high,
            fatality_rate("high", self._u[_HIGH_RATE, group]),
            fatality_rate("low", self._u[_LOW_RATE, group]),
        )
        deaths, high, low = (
            np.bincount(group[which], minlength=len(groups))
            for which in (death_u[exposed] < rate, is_high, ~is_high)
        )
        return Harm(deaths, high, low, collapsed)

    def _inside(self) -> tuple[np.ndarray, np.ndarray]:
        """For each structure: the chance that someone in it is in high hazard, and whether it collapses."""
        town, people = self.town, self.town.people
        strength = town.stability.strength(people.construction, self._random.random(len(people)))
        collapsed = (town.water.load > strength) & (people.storeys > 0)
        margins = refuge_margins_ft(self._random.random((3, people.occupancy.max() + 1)), town.method)
        limits = refuge_limits_m(people.storeys, margins[:, people.occupancy], town.method)
        share = submerged_share(
            town.water.worst[0] - people.foundation_m, limits, self._limited_share, town.method
        )
        return np.where(collapsed, 1, share), collapsed

    def _outdoors(self, who: np.ndarray, water: np.ndarray, sheltered: np.ndarray | bool) -> np.ndarray:
        method = self.town.method
        swims = self._u[_SWIM, who] < method["swimmer_share"] * (
            1 - self._limited_share[self.town.groups.structure[who]]
        )
        return outdoor_hazard(water, sheltered, walker_limits(self._u[_WALKER, who], method), swims)
