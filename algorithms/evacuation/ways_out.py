"""The ways out: the road network, its destinations, and where each structure joins it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from .. import limits
from ..inputs.features import LayerSource, read_features, warn_of_shapeless
from ..inputs.units import FOOT, MINUTE
from ..run import InputError, Run
from ..words import counted, figure, listed
from .evacuation_inputs import MOST_ROADS, EvacuationInputs
from .hazard import may_sweep_away
from .local_frame import Plane
from .method import Method
from .network import Network, build_network, components
from .road_rules import Roads, read_roads
from .routes import DRIVING, WALKING, Routes
from .water_in_time import RoadWater, StructureWater, Water, shapes_under


@dataclass(frozen=True)
class Escape:
    """The arrays have a row for driving and one for walking, and a column for each structure."""

    routes: Routes
    goal_names: dict[int, str]  # by node, for the destinations that the user gave
    first_link: np.ndarray
    first_share: np.ndarray
    trip_s: np.ndarray  # on empty, dry roads; infinite where there is no way
    unsafe_min: np.ndarray | None = None  # from when nobody sets out, where the water stands at its peak

    @property
    def is_cut_off(self) -> np.ndarray:
        return np.isinf(self.trip_s).all(axis=0)

    def on_foot(self, walks: np.ndarray, structure: np.ndarray) -> np.ndarray:
        """Those whom no road leads out by car walk too."""
        return walks | np.isinf(self.trip_s[DRIVING, structure])

    def shunning_peaks(self, doors: StructureWater) -> "Escape":
        """Keeps people in once water that could sweep them away stands at their door or on the road outside."""
        water, method = self.routes.water, self.routes.method
        at_door = np.where(may_sweep_away(doors.worst, method), doors.arrival_min, np.inf)
        on_piece = np.where(may_sweep_away(water.worst, method), water.wet_min, np.inf)
        outside = np.take_along_axis(on_piece, self.first_link >> 1, axis=1)
        return replace(self, unsafe_min=np.minimum(at_door, outside))

    def clearing_min(self, groups: np.ndarray) -> float:
        """A generous time for everyone to get out if all left at once, from the groups in each structure."""
        drives = np.isfinite(self.trip_s[DRIVING])
        passing = self.routes.loads(DRIVING, self.first_link[DRIVING, drives], groups[drives])
        longest_s = self.trip_s[np.isfinite(self.trip_s)].max(initial=0)
        return 3 * ((passing * self.routes.headway_ms).max() / 1000 + longest_s) / MINUTE


def plan_escape(
    inputs: EvacuationInputs,
    homes: np.ndarray,
    is_flooded: np.ndarray,
    labels: np.ndarray,
    water: Water,
    method: Method,
    run: Run,
    *,
    added_roads: LayerSource | None = None,
    added_destinations: LayerSource | None = None,
) -> Escape:
    """`homes` are points in the flood's CRS."""
    layers = [
        _roads(source, inputs, water, run, source is added_roads)
        for source in (inputs.roads, added_roads)
        if source
    ]
    stops, names = _destinations(
        [source for source in (inputs.destinations, added_destinations) if source], water, run
    )
    plane = Plane(water.crs, water.outline)
    network = build_network(
        reduce(Roads.plus, layers), stops, plane, water.outline, inputs.road_gap, method, run, homes
    )
    pieces = network.pieces
    below = water.on_roads(pieces.shapes, run)
    goals = network.stop_nodes
    if not inputs.destinations:
        goals = np.append(goals, _beyond_the_flood(network, below, homes[is_flooded], method, run))
    routes = Routes(network, _on_decks(network, below, run), goals, method)
    _review_stops(network, routes.water, names, run)
    _review_edge(network, water, run)
    piece, share, gap_m = _join_homes(routes, homes, run)
    escape = Escape(
        routes, dict(zip(network.stop_nodes.tolist(), names, strict=True)), *routes.starts(piece, share)
    )
    far_m = method["far_from_road_ft"] * FOOT
    for what, gaps, called in (
        ("structure", gap_m, labels),
        ("destination", network.stop_gaps_m, np.array(names, dtype=object)),
    ):
        if (is_far := gaps > far_m).any():
            run.warn(
                f"{counted(is_far.sum(), f'{what} lies', f'{what}s lie')} over {figure(far_m)} m from a "
                "road, and up to "
                f"{figure(gaps.max())} m ({listed(called[is_far], 5)}). That stretch takes no time: add "
                "the missing roads."
            )
    _review(escape, labels, run)
    _review_reach(escape, names, run)
    return escape


def _join_homes(routes: Routes, homes: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `Network.nearest`. A home passes over a street that leads nowhere, if one that does is nearly as near."""
    network, pieces = routes.network, routes.network.pieces
    is_street = (pieces.along | pieces.against) & ~pieces.is_limited_access & (pieces.level == 0)
    piece, share, gap_m = network.nearest(homes, is_street)
    reach_m, first = gap_m + routes.method["loose_road_ft"] * FOOT, piece.copy()
    times_s = routes.free_s + routes.time_to_goal_s[:, routes.head]
    for leads_out in np.isfinite(times_s).reshape(2, -1, 2).any(axis=2):  # by car, and failing that on foot
        lost = np.flatnonzero(~leads_out[piece])
        if len(lost) and (is_street & leads_out).any():
            found = network.nearest(homes[lost], is_street & leads_out)
            is_near = found[2] <= reach_m[lost]
            for values, new in zip((piece, share, gap_m), found, strict=True):
                values[lost[is_near]] = new[is_near]
    if moved := int((piece != first).sum()):
        run.note(
            f"The nearest road to {counted(moved, 'structure')} leads to no destination, so they were joined to "
            f"one that does, up to {figure(gap_m[piece != first].max())} m away."
        )
    return piece, share, gap_m


def _review_reach(escape: Escape, names: list[str], run: Run) -> None:
    routes, is_reached = escape.routes, []
    for mode in (DRIVING, WALKING):
        is_open, first = np.isfinite(routes.free_s[mode]), escape.first_link[mode]
        links = np.union1d(first, first ^ 1)
        starts = np.unique(routes.head[links[is_open[links]]])
        ends = routes.tail[is_open].astype(np.int32), routes.head[is_open].astype(np.int32)
        graph = csr_matrix((np.ones(is_open.sum()), ends), (routes.network.nodes,) * 2)
        steps = (
            dijkstra(graph, indices=starts, min_only=True) if len(starts) else np.full(graph.shape[0], np.inf)
        )
        is_reached.append(np.isfinite(steps[routes.network.stop_nodes]))
    for is_lost, how, remedy in (
        (~is_reached[WALKING], "reach", "Look for gaps in the roads"),
        (is_reached[WALKING] & ~is_reached[DRIVING], "drive to", "Check the one-way roads and paths"),
    ):
        if is_lost.any():
            run.warn(
                f"Nobody can {how} {counted(is_lost.sum(), 'destination')} "
                f"({listed(np.array(names, dtype=object)[is_lost], 50)}). {remedy} that lead there.",
                "destinations",
            )


def _roads(source: LayerSource, inputs: EvacuationInputs, water: Water, run: Run, is_proposed: bool) -> Roads:
    features = read_features(source, run)
    limits.refuse_beyond(
        MOST_ROADS, len(features), f'"{features.name}"', "roads", "Filter it to the flood and the ways out."
    )
    shapes = (
        features.shapes_in(water.crs, run, "line")
        if is_proposed
        else shapes_under(water, features, run, "line")
    )
    return read_roads(features, shapes, inputs, run, is_proposed=is_proposed)


def _destinations(sources: Sequence[LayerSource], water: Water, run: Run) -> tuple[np.ndarray, list[str]]:
    points, names = np.zeros(0, dtype=object), []
    for source in sources:
        features = read_features(source, run)
        own = shapely.point_on_surface(features.shapes_in(water.crs, run, "point", "polygon"))
        is_placed = ~shapely.is_missing(own)
        if not is_placed.any():
            raise InputError(
                f'"{features.name}" has no shapes. Choose a layer of destinations that shows on the map.'
            )
        warn_of_shapeless(features.name, (~is_placed).sum(), run, "destination")
        depth_m = water.peak_depth_m(own, run.part(0, 0))
        if (is_wet := depth_m > 0).any():
            raise InputError(
                f'"{features.name}" has {counted(is_wet.sum(), "destination")} under water '
                f"({listed(features.labels(is_wet))}), "
                f"up to {figure(depth_m.max())} m deep. Move each to dry ground, or remove it."
            )
        points = np.append(points, own[is_placed])
        names += list(features.labels(is_placed))
    return points, names


def _on_decks(network: Network, below: RoadWater, run: Run) -> RoadWater:
    """A bridge that the user marks as high is dry. Any other is level with the drier of its approaches."""
    pieces, ends = network.pieces, network.ends
    water, is_low = below.dry_on(pieces.is_high), pieces.is_bridge & ~pieces.is_high
    bridge = components(network.nodes, ends[is_low])
    others = np.flatnonzero(~is_low)
    others = others[np.argsort(water.worst[0, others], kind="stable")]
    met, first = np.unique(bridge[ends[others]].ravel(), return_index=True)
    approach = np.full(network.nodes, -1)
    approach[met] = others[first // 2]
    level_with = approach[bridge[ends[:, 0]]]
    for which, fate in (
        (pieces.is_high, "dry and standing"),
        (is_low, "standing, and no wetter than the drier approach"),
    ):
        if names := list(dict.fromkeys(pieces.label[which & (below.worst[0] > 0)])):
            run.warn(
                f"The decks of {counted(len(names), 'bridge')} over the flood were taken as {fate} "
                f"({listed(names)}). Check each, since a bridge that is lost closes a way out."
            )
    is_raised = is_low & (level_with >= 0) & (water.worst[0, level_with] < water.worst[0])
    return water.take(np.where(is_raised, level_with, np.arange(len(ends))))


def _review_stops(network: Network, water: RoadWater, names: list[str], run: Run) -> None:
    """A dry destination may lie off a flooded road, and its trips end on that road."""
    is_wet = ~np.isin(network.stop_nodes, network.ends[water.worst[0] == 0])
    if is_wet.any():
        run.warn(
            f"The nearest road to {counted(is_wet.sum(), 'destination')} floods "
            f"({listed(np.array(names, dtype=object)[is_wet])}). People count as safe once they reach it there: "
            "add any road that leads on to dry ground."
        )


def _review_edge(network: Network, water: Water, run: Run) -> None:
    edge = shapely.boundary(water.outline.buffer(-0.1 / network.plane.scale.max()))
    shapes = network.pieces.shapes
    crossings = shapely.get_coordinates(shapely.intersection(shapes[shapely.intersects(shapes, edge)], edge))
    if len(crossings) and (
        count := int((water.peak_depth_m(shapely.points(crossings), run.part(1, 1)) > 0).sum())
    ):
        run.warn(
            f'{counted(count, "road leaves", "roads leave")} "{water.name}" under water. Beyond its edge all counts '
            "as dry, so people may seem to escape along the flood: extend the model, or cut those roads."
        )


def _beyond_the_flood(
    network: Network, water: RoadWater, homes: np.ndarray, method: Method, run: Run
) -> np.ndarray:
    """The nodes that no water touches, bar those on short dry stretches in the midst of the flood."""
    is_wet = water.worst[0] > 0
    dry_ends = network.ends[~is_wet]
    part = components(network.nodes, dry_ends)
    flood = shapely.convex_hull(
        shapely.multipoints(shapely.get_coordinates(np.append(network.pieces.shapes[is_wet], homes)))
    )
    is_candidate = np.ones(network.nodes, dtype=bool)
    is_candidate[network.ends[is_wet]] = False
    length_m = np.bincount(part[dry_ends[:, 0]], network.length_m[~is_wet], network.nodes)
    is_beyond = length_m >= method["dry_roads_beyond_flood_ft"] * FOOT
    is_beyond[part[is_candidate & ~shapely.intersects(flood, network.node_points)]] = True
    goals = np.flatnonzero(is_candidate & is_beyond[part] & np.isin(np.arange(network.nodes), dry_ends))
    if not len(goals):
        raise InputError(
            "No road leads to dry ground beyond the flood. Extend the roads, or give DESTINATIONS."
        )
    run.warn(
        "There are no destinations, so people are safe on the nearest dry road beyond the flood. Queues further on "
        "are not seen, which is optimistic: give DESTINATIONS."
    )
    return goals


def _review(escape: Escape, labels: np.ndarray, run: Run) -> None:
    if (is_cut_off := escape.is_cut_off).any():
        run.warn(
            f"{counted(is_cut_off.sum(), 'structure reaches', 'structures reach')} no destination "
            f"({listed(labels[is_cut_off])}), so nobody leaves there. They are marked no_route: look for "
            "gaps in the roads."
        )
    if walking := int((np.isinf(escape.trip_s[DRIVING]) & ~is_cut_off).sum()):
        run.warn(
            f"From {counted(walking, 'structure')} no destination can be reached by car, so people walk. "
            "Check the one-way roads."
        )
    water = escape.routes.water
    first_min = 0 if water.times_min is None else water.times_min[0]
    if early := int((water.wet_min <= first_min).sum()):
        run.warn(
            f"{counted(early, 'piece')} of road may be wet from the very start. If they are bridges, mark them "
            "(BRIDGE_FIELD), or they will turn drivers back."
        )
