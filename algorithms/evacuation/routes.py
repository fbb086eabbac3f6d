"""The links of a network as traffic sees them, and tables of the next link towards the quickest destination."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..inputs.grid import ranges
from ..inputs.units import FOOT, HOUR, MPH
from .method import Method
from .network import Network
from .road_rules import SpeedLaw
from .water_in_time import RoadWater

DRIVING, WALKING = 0, 1  # the first two tables, which know nothing of the water
# Whoever turns back takes a table that shuns water deeper than one of these, the nearest below their own limit.
DETOUR_DEPTHS_M = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.9])
ON_FOOT = len(DETOUR_DEPTHS_M)  # the level of a walker's detours
_PERIODS = 60
_FLOODED_S = 1e6  # A flooded link stays in the graph, so that those with no dry way go as far as the water.


def vehicles_held(lanes: np.ndarray, length_m: np.ndarray, method: Method) -> np.ndarray:
    return np.maximum(1, np.floor(lanes * length_m / (method["vehicle_length_ft"] * FOOT) + 1e-9)).astype(
        np.int32
    )


class Routes:
    """Shared by all iterations and threads. Times on links are whole milliseconds, so that sums are exact."""

    def __init__(self, network: Network, water: RoadWater, goals: np.ndarray, method: Method) -> None:
        self.network, self.water, self.method = network, water, method
        pieces = network.pieces
        self.tail, self.head = network.ends.ravel(), network.ends[:, ::-1].ravel()
        self.links = len(self.tail)
        self.is_goal = np.isin(np.arange(network.nodes), goals)
        self.length_m, lanes = np.repeat(network.length_m, 2), np.repeat(pieces.lanes, 2)
        self._law = SpeedLaw(np.repeat(pieces.kind, 2), np.repeat(pieces.free_m_s, 2))
        self._lane_m = lanes * self.length_m
        critical, flow = self._law.peak()
        stated = np.repeat(pieces.capacity_per_h, 2) / HOUR
        self.headway_ms = np.ceil(1000 / np.where(np.isnan(stated), flow * lanes, stated)).astype(np.int64)
        # A link must hold one step's traffic, or a short one would throttle the road.
        per_step = np.ceil(1000 * method["traffic_step_s"] / self.headway_ms)
        self.storage = np.maximum(vehicles_held(lanes, self.length_m, method), per_step).astype(np.int32)
        self.jammed_from = np.minimum(np.ceil(self._law.jam * self._lane_m), self.storage)
        self._most_ahead = np.ceil(critical * self._lane_m).astype(np.intp)
        ahead, link = ranges(np.zeros(self.links, dtype=int), self._most_ahead + 1)
        speeds = self._law.speed_m_s(np.minimum(ahead / self._lane_m[link], critical[link]), link)
        self._drive_ms, self._first = 1000 * self.length_m[link] / speeds, np.flatnonzero(ahead == 0)
        self.crawl_ms = 1000 * self.length_m / self._law.crawl_m_s
        self._barred_s = np.where(np.column_stack([pieces.along, pieces.against]).ravel(), 0, np.inf)
        self.free_s = np.array(
            [
                self.length_m / self._law.free_m_s + self._barred_s,
                self.length_m / (method["walking_mph"] * MPH),
            ]
        )
        self._order = np.lexsort((self.tail, self.head))
        self._pairs = np.flatnonzero(
            np.diff((self.head * network.nodes + self.tail)[self._order], prepend=-1)
        )
        self._periods_min = self._water_periods()
        tables = 2 + len(self._periods_min) * (ON_FOOT + 1)
        self.next_link = np.empty(
            (tables, network.nodes), dtype=np.int32
        )  # Detours are filled in when first taken.
        self._is_filled = np.arange(tables) < 2
        self.next_link[:2], self.time_to_goal_s = self.quickest(self.free_s)

    def drive_ms(self, link: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """The time to drive a link with others on it. Past the density of peak flow, the delay is spent queueing."""
        return self._drive_ms[self._first[link] + np.minimum(ahead, self._most_ahead[link])]

    def congested_s(self, vehicles: np.ndarray) -> np.ndarray:
        """The link times that a driver in a jam goes by, for rows of counts on each link."""
        return self.length_m / self._law.speed_m_s(vehicles / self._lane_m) + self._barred_s

    def quickest(self, costs_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of link costs: each node's next link (-1 for none) and its time to a destination.

        All rows are copies in one graph, searched backwards from a root that leads to every destination.
        """
        rows, nodes = len(costs_s), self.network.nodes
        link, shift = self._order[self._pairs], nodes * np.arange(rows)[:, None]
        goals = (np.flatnonzero(self.is_goal) + shift).ravel()
        weights = np.append(
            np.minimum.reduceat(costs_s[:, self._order], self._pairs, axis=1), np.ones(len(goals))
        )
        degrees = np.append(np.tile(np.bincount(self.head[link], minlength=nodes), rows), len(goals))
        indexes = (
            np.append(self.tail[link] + shift, goals).astype(np.int32),
            np.append(0, np.cumsum(degrees)).astype(np.int32),
        )
        times = dijkstra(csr_matrix((weights, *indexes), (len(degrees),) * 2), indices=rows * nodes)[
            :-1
        ].reshape(rows, nodes)
        through = times[:, self.head] + costs_s
        row, best = np.nonzero((through <= times[:, self.tail]) & np.isfinite(through))
        next_link = np.full((rows, nodes), -1, dtype=np.int32)
        np.maximum.at(next_link, (row, self.tail[best]), best.astype(np.int32))
        return next_link, times - 1

    def _water_periods(self) -> np.ndarray:
        """The minutes at which periods end. They are short while the flood is spreading."""
        wet = self.water.wet_min[np.isfinite(self.water.wet_min)]
        ends = np.quantile(wet, np.linspace(0, 1, _PERIODS)) if len(wet) else np.zeros(1)
        steps = self.water.times_min
        return np.unique(
            ends if steps is None else np.append(ends, np.linspace(ends[0], steps[-1], _PERIODS))
        )

    def detours(self, minute: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The tables for those who turn back from water at these minutes."""
        period = np.minimum(np.searchsorted(self._periods_min, minute), len(self._periods_min) - 1)
        tables = 2 + period * (ON_FOOT + 1) + level
        for table in np.unique(
            tables[~self._is_filled[tables]]
        ):  # Two threads may both fill one, with the same.
            own_period, own_level = divmod(table - 2, ON_FOOT + 1)
            piece = np.arange(self.links) // 2
            bounds = self._periods_min[[max(0, own_period - 1), own_period]]
            depth = np.max(
                [self.water.depth_m(piece, np.full(self.links, bound)) for bound in bounds], axis=0
            )
            walks = own_level == ON_FOOT
            limit = self.method["wading_depth_ft"] * FOOT if walks else DETOUR_DEPTHS_M[own_level]
            costs = self.free_s[WALKING if walks else DRIVING] + (depth > limit) * _FLOODED_S * (1 + depth)
            self.next_link[table] = self.quickest(costs[None])[0][0]
            self._is_filled[table] = True
        return tables

    def starts(self, piece: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From places along pieces, by car and on foot: the first link, the share of it to go, and the trip's time."""
        links, to_go = 2 * piece + np.arange(2)[:, None], np.maximum([1 - share, share], 1e-6)
        times = self.free_s[:, links] * to_go + self.time_to_goal_s[:, self.head[links]]
        way = times.argmin(axis=1)
        return 2 * piece + way, to_go[way, np.arange(len(piece))], times.min(axis=1)

    def loads(self, table: int, first_links: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """What passes each link, if all follow one table from their first links."""
        passed, links = np.zeros(self.links), first_links
        while len(links):
            links, same = np.unique(links, return_inverse=True)
            amounts = np.bincount(same, amounts)
            passed[links] += amounts
            goes_on = ~self.is_goal[self.head[links]]
            links, amounts = self.next_link[table, self.head[links[goes_on]]], amounts[goes_on]
        return passed

    @cached_property
    def last_link(self) -> np.ndarray:
        """By car and on foot, the link by which the way from each link reaches its destination."""
        following = self.next_link[:2, self.head]
        last = np.where(following < 0, np.arange(self.links), following)
        for _ in range(self.links.bit_length()):
            last = np.take_along_axis(last, last, axis=1)
        return last
