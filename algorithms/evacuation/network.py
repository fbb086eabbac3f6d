"""Makes a network of ordinary road lines: joins crossings and near misses, and cuts the lines into pieces."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..inputs.grid import ranges
from ..inputs.ground import Ground
from ..inputs.units import FOOT
from ..run import InputError, Run
from ..words import counted, figure
from .local_frame import Plane
from .method import Method
from .road_rules import Roads


@dataclass(frozen=True)
class Network:
    """Pieces of road between nodes. Piece p is link 2p along its line and link 2p + 1 against it."""

    plane: Plane
    pieces: Roads  # in the flood's CRS
    ends: np.ndarray  # each piece's first and last node
    length_m: np.ndarray
    node_points: np.ndarray  # in the flood's CRS
    stop_nodes: np.ndarray  # the node made for each point that was asked for
    stop_gaps_m: np.ndarray  # how far that lies from the point

    @property
    def nodes(self) -> int:
        return len(self.node_points)

    def nearest(self, points: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's nearest piece among those allowed, the share along it, and the metres to it."""
        pieces = np.flatnonzero(allowed if allowed.any() else ~allowed)
        lines, points = self.plane.shapes(self.pieces.shapes[pieces]), self.plane.shapes(points)
        found = shapely.STRtree(lines).nearest(points)
        return (
            pieces[found],
            shapely.line_locate_point(lines[found], points, normalized=True),
            shapely.distance(lines[found], points),
        )


def components(count: int, pairs: np.ndarray) -> np.ndarray:
    """A label for each of `count` things, shared by those that the rows of `pairs` connect."""
    graph = coo_matrix((np.ones(len(pairs), dtype=bool), (pairs[:, 0], pairs[:, 1])), (count, count))
    return connected_components(graph, directed=False)[1]


class _Chain:
    """All lines laid end to end with a space after each, so that one number names a place on any of them."""

    def __init__(self, lines: np.ndarray, space_m: float) -> None:
        self.lines = lines
        self._points, line = shapely.get_coordinates(lines, return_index=True)
        steps = np.where(np.diff(line) == 0, np.hypot(*np.diff(self._points, axis=0).T), space_m)
        self._chainage = np.append(0, np.cumsum(steps))
        self.starts = self._chainage[np.searchsorted(line, np.arange(len(lines)))]
        self.ends = self._chainage[np.searchsorted(line, np.arange(len(lines)), "right") - 1]

    def place(self, line: np.ndarray, points: np.ndarray) -> np.ndarray:
        return np.minimum(
            self.starts[line] + shapely.line_locate_point(self.lines[line], points), self.ends[line]
        )

    def from_end(self, line: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.minimum(places - self.starts[line], self.ends[line] - places)

    def line(self, places: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, places, "right") - 1

    def coordinates(self, places: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(places, self._chainage, values) for values in self._points.T])

    def between(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        first = np.searchsorted(self._chainage, starts, "right") - 1
        vertex, piece = ranges(first, np.searchsorted(self._chainage, ends) - first + 1)
        places = np.clip(
            self._chainage[np.minimum(vertex, len(self._chainage) - 1)], starts[piece], ends[piece]
        )
        return shapely.linestrings(self.coordinates(places), indices=piece)


def build_network(
    roads: Roads,
    stops: np.ndarray,
    plane: Plane,
    flooded: Any,
    gap_m: float,
    method: Method,
    run: Run,
    homes: np.ndarray | None = None,
) -> Network:
    """Each of the `stops` gets a node on its nearest road, or on one nearly as near that more `homes` can reach.

    Pieces are shorter within the shape `flooded`.
    """
    meet_m = method["road_ends_meet_ft"] * FOOT
    chain = _Chain(plane.shapes(roads.shapes), 10 * meet_m)
    tree = shapely.STRtree(chain.lines)
    at_ends, gaps = _join_ends(chain, tree, roads, meet_m, max(gap_m, meet_m))
    at_crossings, crossings = _join_crossings(chain, tree, roads, meet_m)
    if gaps or crossings:
        run.note(
            f"The roads were joined at {counted(crossings, 'unsplit crossing')} and across {counted(gaps, 'gap')} "
            f"of up to {gap_m:g} m. Bridges, tunnels and limited-access highways were not joined to what they cross."
        )
    is_driven = roads.along | roads.against
    driven, stops = np.flatnonzero(is_driven if is_driven.any() else ~is_driven), plane.shapes(stops)
    joins, stop_lines = np.vstack([at_ends, at_crossings]), driven[:0]
    if len(stops):
        parts = components(len(chain.lines), chain.line(joins))[driven]
        starts = stops[:0] if homes is None else plane.shapes(homes)
        stop_lines = driven[
            _stop_lines(chain.lines[driven], parts, stops, starts, method["loose_road_ft"] * FOOT)
        ]
    stop_places = chain.place(stop_lines, stops)
    cuts = np.unique(np.concatenate([chain.starts, chain.ends, joins.ravel(), stop_places]))
    cuts = cuts[np.diff(cuts, prepend=-np.inf) > meet_m]
    is_near = shapely.intersects(roads.shapes, flooded)
    longest_m = np.where(is_near, method["longest_link_near_water_ft"], method["longest_link_ft"]) * FOOT
    line, spans = chain.line(cuts), np.diff(cuts, append=cuts[-1])
    spans[np.diff(line, append=-1) != 0] = 0
    counts = np.maximum(1, np.ceil(spans / longest_m[line])).astype(int)
    part, cut = ranges(np.zeros(len(cuts), dtype=int), counts)
    places, line = cuts[cut] + part * (spans / counts)[cut], line[cut]

    def index(wanted: np.ndarray) -> np.ndarray:
        return np.flatnonzero(part == 0)[np.searchsorted(cuts, wanted, "right") - 1]

    first = np.flatnonzero(line[1:] == line[:-1])
    if not len(first):
        raise InputError("The roads are all shorter than a car. Check their CRS, or choose another layer.")
    is_kept, twins = _twins(chain, places, first, roads.take(line[first]))
    if not is_kept.all():
        run.note(
            f"{figure((places[first + 1] - places[first])[~is_kept].sum())} m of road is drawn twice, as TIGER "
            "draws a road with two names. It was counted once."
        )
    first, node = first[is_kept], components(len(places), np.vstack([index(joins), twins]))
    shapes = plane.to_map(chain.between(places[first], places[first + 1]))
    return Network(
        plane,
        replace(roads.take(line[first]), shapes=shapes),
        np.column_stack([node[first], node[first + 1]]).astype(np.intp),
        Ground(plane.crs).lengths_m(shapes),
        plane.to_map(shapely.points(chain.coordinates(places[np.unique(node, return_index=True)[1]]))),
        node[index(stop_places)],
        shapely.distance(chain.lines[stop_lines], stops),
    )


def _stop_lines(
    lines: np.ndarray, parts: np.ndarray, stops: np.ndarray, homes: np.ndarray, slack_m: float
) -> np.ndarray:
    """`parts` is the connected part of the roads that each line belongs to."""
    tree = shapely.STRtree(lines)

    def within_reach(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        reach_m = shapely.distance(lines[tree.nearest(points)], points) + slack_m
        at = shapely.get_coordinates(points).T
        point, line = tree.query(shapely.box(*(at - reach_m), *(at + reach_m)))
        gap_m = shapely.distance(points[point], lines[line])
        is_near = gap_m <= reach_m[point]
        return point[is_near], line[is_near], gap_m[is_near]

    stop, line, gap_m = within_reach(stops)
    served = np.zeros(parts.max() + 1, dtype=int)
    if len(homes) and len(np.unique([stop, parts[line]], axis=1).T) > len(stops):
        home, near, _ = within_reach(homes)
        served = np.bincount(np.unique([home, parts[near]], axis=1)[1], minlength=len(served))
    order = np.lexsort((gap_m, -served[parts[line]], stop))
    return line[order][np.unique(stop[order], return_index=True)[1]]


def _twins(
    chain: _Chain, places: np.ndarray, first: np.ndarray, pieces: Roads
) -> tuple[np.ndarray, np.ndarray]:
    """Of pieces that lie on one another, keeps the one of the highest class. Gives which are kept, and the pairs
    of places that are thereby one."""
    ends = np.column_stack([first, first + 1])
    start, middle, end = (
        np.round(chain.coordinates(at), 1)
        for at in (places[first], places[ends].mean(axis=1), places[first + 1])
    )
    flips = ((start[:, 0] > end[:, 0]) | ((start[:, 0] == end[:, 0]) & (start[:, 1] > end[:, 1])))[:, None]
    ways = np.column_stack([pieces.along, pieces.against])
    ends, ways = (np.where(flips, pair[:, ::-1], pair) for pair in (ends, ways))
    keys = np.column_stack(
        [np.where(flips, end, start), middle, np.where(flips, start, end), ways, pieces.level]
    )
    order = np.argsort(pieces.kind, kind="stable")
    _, best, same = np.unique(keys[order] + 0.0, axis=0, return_index=True, return_inverse=True)
    keeper = np.empty(len(first), dtype=np.intp)
    keeper[order] = order[best][same.ravel()]
    return keeper == np.arange(len(first)), np.column_stack([ends.ravel(), ends[keeper].ravel()])


def _join_ends(chain: _Chain, tree: Any, roads: Roads, meet_m: float, gap_m: float) -> tuple[np.ndarray, int]:
    """Pairs of places that are one node because a line ends there, and how many loose ends that took in."""
    count = len(chain.lines)
    places = np.concatenate([chain.starts, chain.ends])
    at = chain.coordinates(places)
    points = shapely.points(at)
    end, other = tree.query(shapely.box(*(at - gap_m).T, *(at + gap_m).T))
    end, other = end[other != end % count], other[other != end % count]
    distance, onto = shapely.distance(points[end], chain.lines[other]), chain.place(other, points[end])
    is_end_to_end, is_level = (
        chain.from_end(other, onto) <= meet_m,
        roads.level[other] == roads.level[end % count],
    )
    meets = (distance <= meet_m) & (is_end_to_end | is_level | (roads.level[other] == 0))
    is_ring = np.hypot(*(at[:count] - at[count:]).T) <= meet_m
    is_loose = ~np.tile(is_ring, 2)
    is_loose[end[meets]] = False
    may_merge = ~roads.is_limited_access[other] | (roads.along != roads.against)[end % count]
    bridged = is_loose[end] & (distance <= gap_m) & (is_end_to_end | (is_level & may_merge))
    pairs = np.column_stack([places[end], onto])[meets | bridged]
    return np.vstack([pairs, places.reshape(2, -1).T[is_ring]]), len(np.unique(end[bridged]))


def _join_crossings(chain: _Chain, tree: Any, roads: Roads, meet_m: float) -> tuple[np.ndarray, int]:
    one, other = tree.query(chain.lines, "intersects")
    is_open = ~roads.is_limited_access
    joins = (one < other) & (roads.level[one] == roads.level[other]) & is_open[one] & is_open[other]
    one, other = one[joins], other[joins]
    at, pair = shapely.get_coordinates(
        shapely.intersection(chain.lines[one], chain.lines[other]), return_index=True
    )
    lines = one[pair], other[pair]
    places = [chain.place(line, shapely.points(at)) for line in lines]
    is_unsplit = np.minimum(*map(chain.from_end, lines, places)) > meet_m
    return np.column_stack(places), int(is_unsplit.sum())
