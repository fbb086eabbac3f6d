"""Moves the groups of many iterations through the network together.

Each link is a queue. A vehicle crosses it at the Greenshields speed for the traffic that it finds there, and
enters the next no sooner than that link's capacity allows and only when it has room. Nobody is looked at between
links unless the water is on theirs, so the cost follows the links travelled and not the clock.

Each iteration is a "world" with its own clock and queues. Its result does not depend on which others run beside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..run import InputError
from .arrays import Arrays
from .routes import DETOUR_DEPTHS_M, DRIVING, ON_FOOT, WALKING, Routes

AT_HOME, MOVING, SAFE, CAUGHT, STAYED = range(5)
_NEVER = np.iinfo(np.int64).max // 4
_MINUTE_MS = 60_000
_CONGESTED = -1  # in place of a table: the routes by this world's own link times
_PASSES = 6  # Most links that one vehicle can pass in a step. Any time left over carries to the next.
_LONGEST_MS = 30 * 24 * 60 * _MINUTE_MS


@dataclass(frozen=True)
class Trips(Arrays):
    """One entry for each group that means to set out."""

    world: np.ndarray
    depart_min: np.ndarray
    latest_min: np.ndarray  # one still waiting to join the road then stays at home
    first_link: np.ndarray
    first_share: np.ndarray  # of that link still to go
    on_foot: np.ndarray
    reroutes: np.ndarray  # in a jam
    fording_m: np.ndarray
    puddle_m: np.ndarray
    limits: np.ndarray  # rows of the depth, velocity and DV that sweep it away


@dataclass(frozen=True)
class Fates:
    """In the order of the trips."""

    state: np.ndarray  # SAFE, CAUGHT or STAYED
    link: np.ndarray  # the last one
    left_min: np.ndarray  # infinite for those who stayed
    ended_min: np.ndarray
    vehicles: np.ndarray  # that entered each link, over all worlds
    entries: np.ndarray  # if recorded, rows of: trip, link, minute in, minute at its far end


class Traffic:
    def __init__(self, routes: Routes, trips: Trips, worlds: int, *, record: bool = False) -> None:
        self._routes = routes
        self._step = round(1000 * routes.method["traffic_step_s"])
        self._refresh = max(self._step, round(_MINUTE_MS * routes.method["rerouting_refresh_min"]))
        depart = np.round(trips.depart_min * _MINUTE_MS).astype(np.int64)
        zero = np.full(worlds, _NEVER)
        np.minimum.at(zero, trips.world, depart)
        self._order = np.argsort(depart - zero[trips.world], kind="stable")
        self.trips = trips = trips.take(self._order)
        self._zero = zero[trips.world]  # Each world's clock starts at its first departure.
        self._depart = depart[self._order] - self._zero
        self._base = trips.world.astype(np.intp) * routes.links  # A "cell" is one link in one world.
        count = len(depart)
        self.state = np.full(count, AT_HOME, dtype=np.int8)
        self.link = np.full(count, -1, dtype=np.intp)
        self._wake = self._depart.copy()  # when it next tries to enter a link
        self._since = self._depart.copy()  # when it first tried, which is its place in the queue
        self._wet = np.full(count, _NEVER)  # when the water reaches its link
        self._left, self._ended = np.full((2, count), np.inf)
        self._table = np.where(trips.on_foot, WALKING, DRIVING)
        self._level = np.where(
            trips.on_foot, ON_FOOT, np.searchsorted(DETOUR_DEPTHS_M, trips.fording_m, "right") - 1
        )
        self.vehicles_on = np.zeros(worlds * routes.links, dtype=np.int32)
        self._gate = np.zeros(worlds * routes.links, dtype=np.int64)  # the earliest next entry
        self._has_wreck = np.zeros(worlds * routes.links, dtype=bool)
        self._entered = np.zeros(worlds * routes.links, dtype=np.int32)
        self._congested = np.empty((worlds, routes.network.nodes), dtype=np.int32)
        self._congested_at = np.full(worlds, -1)
        wet_min = np.repeat(routes.water.wet_min, 2)
        self._link_wet = np.where(
            np.isfinite(wet_min), np.floor(np.minimum(wet_min, 1e9) * _MINUTE_MS), 2 * _NEVER
        ).astype(np.int64)
        self._has_walkers = bool(trips.on_foot.any())
        self._log: list[np.ndarray] | None = [] if record else None

    def steps(self) -> Iterator[int]:
        """Runs to the end, and gives the clock in milliseconds after each step in which anything happened."""
        count, step = len(self.state), self._step
        first, start = 0, 0
        while first < count:
            end = start + step
            last = int(np.searchsorted(self._depart, end))
            in_water = np.flatnonzero(self._wet[first:last] <= start) + first
            if len(in_water):
                self._sweep(in_water, start)
            due = np.flatnonzero(self._wake[first:last] < end) + first
            if len(due) or len(in_water):
                self._advance(due, start, end)
                yield end
            while first < count and self._wake[first] == _NEVER:
                is_open = self._wake[first : first + 1024] < _NEVER
                first += int(is_open.argmax()) or len(is_open)
            if not len(due) and first < count:
                ahead = slice(first, max(first, last) + 1)
                end = max(end, int(min(self._wake[ahead].min(), self._wet[ahead].min())) // step * step)
            start = end
            if first < count and start > self._depart[-1] + _LONGEST_MS:
                raise InputError(
                    "Traffic has not cleared after 30 days. Check the lanes, the speeds and the destinations."
                )

    def fates(self) -> Fates:
        back = np.argsort(self._order)
        entries = np.hstack(self._log) if self._log else np.zeros((4, 0))
        vehicles = self._entered.reshape(-1, self._routes.links).sum(axis=0)
        return Fates(
            self.state[back], self.link[back], self._left[back], self._ended[back], vehicles, entries
        )

    def _minute(self, who: np.ndarray, clock: np.ndarray | int) -> np.ndarray:
        return (clock + self._zero[who]) / _MINUTE_MS

    def _sweep(self, who: np.ndarray, now: int) -> None:
        """Catches those whom the water on their link overwhelms."""
        water = self._routes.water.at(self.link[who] >> 1, self._minute(who, now))
        lost = who[(water > self.trips.limits[:, who]).any(axis=0) & (water[0] > self.trips.puddle_m[who])]
        self._stop(lost, CAUGHT, now)

    def _stop(self, who: np.ndarray, state: int, clock: np.ndarray | int) -> None:
        if not len(who):
            return
        self.state[who], self._ended[who] = state, self._minute(who, clock)
        self._wake[who] = self._wet[who] = _NEVER
        cells = self._vacate(who[~self.trips.on_foot[who]] if self._has_walkers else who)
        if state == CAUGHT:
            self._has_wreck[cells] = True

    def _vacate(self, drivers: np.ndarray) -> np.ndarray:
        link = self.link[drivers]
        cells = (self._base[drivers] + link)[link >= 0]
        ordered = np.sort(cells)  # Much quicker than numpy 1's subtract.at.
        self.vehicles_on[ordered] -= (
            np.searchsorted(ordered, ordered, "right") - np.searchsorted(ordered, ordered)
        ).astype(np.int32)
        return cells

    def _advance(self, due: np.ndarray, start: int, end: int) -> None:
        held = held_links = due[:0]  # for want of room, which may yet appear within this step
        for _ in range(_PASSES):
            if not len(due):
                break
            who, links = self._choose(due, start)
            if self._has_walkers:
                walks = self.trips.on_foot[who]
                walkers, who, paths, links = who[walks], who[~walks], links[walks], links[~walks]
                self._enter(walkers, paths, self._wake[walkers], 1000 * self._routes.free_s[WALKING, paths])
            moved, more, more_links = self._admit(who, links, end)
            held, held_links = np.concatenate([held, more]), np.concatenate([held_links, more_links])
            has_room = self.vehicles_on[self._base[held] + held_links] < self._routes.storage[held_links]
            if self._has_walkers:
                moved = np.concatenate([moved, walkers])
            due = np.concatenate([moved[self._wake[moved] < end], held[has_room]])
            held, held_links = held[~has_room], held_links[~has_room]
        self._wake[held] = end

    def _choose(self, who: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        """Ends the trips that end here, and gives the others with the link that each wants next."""
        routes, link = self._routes, self.link[who]
        node, is_home = routes.head[link], link < 0
        arrives = routes.is_goal[node] & ~is_home
        if arrives.any():
            self._stop(who[arrives], SAFE, self._wake[who[arrives]])
            who, node, is_home = who[~arrives], node[~arrives], is_home[~arrives]
        table = self._table[who]
        wanted = routes.next_link[table, node].astype(np.intp)
        if len(jammed := np.flatnonzero(table == _CONGESTED)):
            wanted[jammed] = self._congested_links(self.trips.world[who[jammed]], node[jammed], start)
        home = np.flatnonzero(is_home)
        wanted[home] = self.trips.first_link[who[home]]
        turned = self._refusals(who, wanted)
        late = home[self._minute(who[home], self._wake[who[home]]) > self.trips.latest_min[who[home]]]
        if not len(turned) and not len(late):
            return who, wanted
        stay, turned = np.union1d(late, turned[is_home[turned]]), turned[~is_home[turned]]
        for attempt in range(2):
            if len(turned):
                turning = who[turned]
                if attempt:  # A wreck bars the detour too, so drivers look for a way that is quite dry.
                    self._level[turning[~self.trips.on_foot[turning]]] = 0
                self._table[turning] = routes.detours(
                    self._minute(turning, self._wake[turning]), self._level[turning]
                )
                wanted[turned] = routes.next_link[self._table[turning], node[turned]]
                turned = turned[self._refusals(turning, wanted[turned])]
        self._stop(who[stay], STAYED, self._wake[who[stay]])
        self._stop(who[turned], CAUGHT, self._wake[who[turned]])
        goes = self._wake[who] < _NEVER
        return who[goes], wanted[goes]

    def _depths(self, who: np.ndarray, links: np.ndarray, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the links may be wet at these times, and the depth on those."""
        wet = np.flatnonzero(self._link_wet[links] <= clock + self._zero[who])
        if not len(wet):
            return wet, np.zeros(0)
        return wet, self._routes.water.depth_m(links[wet] >> 1, self._minute(who[wet], clock[wet]))

    def _refusals(self, who: np.ndarray, links: np.ndarray) -> np.ndarray:
        """Which of them will not enter their link."""
        wet, depth = self._depths(who, links, self._wake[who])
        if not len(wet):
            return wet
        who = who[wet]
        sees_wreck = self._has_wreck[self._base[who] + links[wet]] & (depth > 0) & ~self.trips.on_foot[who]
        refuses = (depth > self.trips.fording_m[who]) | sees_wreck
        if self._has_walkers and self._routes.water.steps is None:
            # A peak never falls, so walkers would otherwise wade into it for hours.
            is_too_fast = (self._routes.water.worst[:, links[wet] >> 1] > self.trips.limits[:, who]).any(
                axis=0
            )
            refuses |= self.trips.on_foot[who] & is_too_fast & (depth > 0)
        return wet[refuses]

    def _congested_links(self, world: np.ndarray, node: np.ndarray, now: int) -> np.ndarray:
        period = now // self._refresh
        if len(stale := np.unique(world[self._congested_at[world] != period])):
            vehicles = self.vehicles_on.reshape(-1, self._routes.links)[stale]
            self._congested[stale] = self._routes.quickest(self._routes.congested_s(vehicles))[0]
            self._congested_at[stale] = period
        return self._congested[world, node]

    def _admit(
        self, who: np.ndarray, links: np.ndarray, end: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Lets drivers in, the longest waiting first. Gives those who moved, and those held with their links."""
        if not len(who):
            return who, who, links
        routes, cells = self._routes, self._base[who] + links
        order = np.argsort((cells << 36) | self._since[who], kind="stable")
        who, links, cells = who[order], links[order], cells[order]
        is_first = np.ones(len(who), dtype=bool)
        is_first[1:] = cells[1:] != cells[:-1]
        firsts, queue = np.flatnonzero(is_first), np.cumsum(is_first, dtype=np.int64) - 1
        rank, headway, gate = np.arange(len(who)) - firsts[queue], routes.headway_ms[links], self._gate[cells]
        # Each enters a headway after the one before, at the earliest: a running maximum within each queue.
        lift = (queue << 38) - rank * headway
        entry = np.maximum.accumulate(np.maximum(self._wake[who], gate) + lift) - lift
        room = routes.storage[links] - self.vehicles_on[cells]
        # A link that has let nobody in for a whole refresh takes one more, which undoes a gridlock.
        has_room, in_time = (rank < room) | ((rank == 0) & (gate + self._refresh < entry)), entry < end
        enters = has_room & in_time
        held = in_time & ~has_room
        waiting, held_who, held_links = who[~enters], who[held], links[held]
        if len(waiting):
            self._wake[waiting] = entry[~enters]
            self._notice_jam(waiting)
            who, links, cells, entry, rank, headway = (
                values[enters] for values in (who, links, cells, entry, rank, headway)
            )
        self._vacate(who)
        ahead = self.vehicles_on[cells]
        is_last = np.ones(len(who), dtype=bool)
        is_last[:-1] = cells[1:] != cells[:-1]
        last_cells, admitted = cells[is_last], (rank[is_last] + 1).astype(np.int32)
        self.vehicles_on[last_cells] += admitted
        self._entered[last_cells] += admitted
        self._gate[last_cells] = (entry + headway)[is_last]
        crossing_ms = routes.drive_ms(links, ahead + rank)
        wet, depth = self._depths(who, links, entry)
        crossing_ms[wet[depth > 0]] = routes.crawl_ms[links[wet[depth > 0]]]
        self._enter(who, links, entry, crossing_ms)
        return who, held_who, held_links

    def _notice_jam(self, waiting: np.ndarray) -> None:
        who = waiting[
            (self._table[waiting] == DRIVING) & self.trips.reroutes[waiting] & (self.link[waiting] >= 0)
        ]
        link = self.link[who]
        self._table[who[self.vehicles_on[self._base[who] + link] >= self._routes.jammed_from[link]]] = (
            _CONGESTED
        )

    def _enter(self, who: np.ndarray, links: np.ndarray, entry: np.ndarray, crossing_ms: np.ndarray) -> None:
        new = np.flatnonzero(self.link[who] < 0)
        leavers = who[new]
        crossing_ms[new] *= self.trips.first_share[leavers]
        self.state[leavers], self._left[leavers] = MOVING, self._minute(leavers, entry[new])
        self.link[who] = links
        self._wake[who] = self._since[who] = due = entry + crossing_ms.astype(np.int64)
        self._wet[who] = self._link_wet[links] - self._zero[who]
        if self._log is not None:
            self._log.append(
                np.array([self._order[who], links, self._minute(who, entry), self._minute(who, due)])
            )
