"""Counts a road once where several lines lie on it.

TIGER draws a road once for each of its names, and a routing network once for each direction. The copies may
share only part of their length, and may be cut at different places.
"""

import numpy as np
import shapely

from ..inputs.features import single_parts
from ..inputs.grid import ranges
from ..inputs.ground import Ground
from ..methods import constants

_ROUNDING_M = 1e-3


def drawn_once(
    shapes: np.ndarray, crs: str, rank: np.ndarray, heading: np.ndarray, level: np.ndarray
) -> tuple[np.ndarray, float]:
    """The lines, each without what lies on one of a lower `rank`, and the metres that were taken off.

    Lines on different levels are different roads, and so are one-way lines that run against each other.
    """
    parts, owner = single_parts(shapes)
    points, part = shapely.get_coordinates(parts, return_index=True)
    if not len(points):
        return shapes, 0.0
    flat = Ground(crs).flattening_at(*((axis.min() + axis.max()) / 2 for axis in points.T)).points(points)
    first = np.flatnonzero((part[1:] == part[:-1]) & np.logical_or(*(flat[1:] != flat[:-1]).T))
    road = owner[part[first]]
    start, end = flat.take(first, 0), flat.take(first + 1, 0)
    one, other = _side_by_side(start, end)
    is_later = (rank[road[one]] > rank[road[other]]) | (
        (rank[road[one]] == rank[road[other]]) & (one > other)
    )
    one, other = np.where(is_later, one, other), np.where(is_later, other, one)
    is_twin, covered = _covered(start, end, one, other)
    one, other, covered = one[is_twin], other[is_twin], covered[is_twin]
    with_it = np.sign(np.einsum("ij,ij->i", end[one] - start[one], end[other] - start[other]))
    is_twin = (level[road[one]] == level[road[other]]) & (
        with_it * heading[road[one]] * heading[road[other]] >= 0
    )
    if not is_twin.any():
        return shapes, 0.0
    one, other, covered = one[is_twin], other[is_twin], covered[is_twin]
    length_m = np.hypot(*(end - start).T)
    is_whole = np.ones(len(first), dtype=bool)
    is_whole[one] = False
    is_changed = np.zeros(len(shapes), dtype=bool)
    is_changed[road[one]] = True
    edge = np.flatnonzero(is_whole & is_changed[road])
    ends = np.column_stack([first[edge], first[edge] + 1])
    twice_m = length_m[~is_whole].sum()

    # An edge that is covered in part keeps the gaps, which end on the covering lines' own vertices.
    is_gone = (covered.min(axis=1) <= _ROUNDING_M) & (covered.max(axis=1) >= length_m[one] - _ROUNDING_M)
    covers: dict[int, list[list[tuple[float, int]]]] = {}
    for at in np.flatnonzero(~np.isin(one, one[is_gone])):
        limits = sorted(zip(covered[at], (first[other[at]], first[other[at]] + 1), strict=True))
        covers.setdefault(one[at], []).append(limits)
    gaps = []
    for own, spans in covers.items():
        reached = (0.0, first[own])
        for low, high in [*sorted(spans), [(length_m[own], first[own] + 1)] * 2]:
            if low[0] - reached[0] > _ROUNDING_M:
                gaps.append((own, reached[1], low[1]))
                twice_m -= low[0] - reached[0]
            reached = max(reached, high)
    kept = np.vstack([np.column_stack([edge, ends]), np.array(gaps, dtype=np.intp).reshape(-1, 3)])
    kept = kept[np.argsort(kept[:, 0], kind="stable")]
    shapes = np.where(is_changed, None, shapes)
    if len(kept):
        _join(points, kept[:, 1:], road[kept[:, 0]], shapes)
    return shapes, float(twice_m)


def _side_by_side(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of edges whose boxes meet, once. The boxes are swept from west to east, in strips."""
    margin = constants("layers")["same_road_within_m"] / 2
    (west, south), (east, north) = (np.minimum(start, end) - margin).T, (np.maximum(start, end) + margin).T
    if not len(west):
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
    strip_m = 2 * np.mean(north - south)
    lowest, highest = (((y - south.min()) / strip_m).astype(np.int64) for y in (south, north))
    by_west = np.argsort(west)
    strip, place = ranges(lowest[by_west], (highest - lowest + 1)[by_west])
    strip, place = np.divmod(keys := np.sort(strip * len(west) + place), len(west))
    box, beyond = by_west[place], np.searchsorted(west[by_west], east[by_west], "right")[place]
    following = np.arange(1, len(keys) + 1)
    later, at = ranges(following, np.searchsorted(keys, strip * len(west) + beyond) - following)
    one, other = box[at], box[later]
    meet = (south[one] <= north[other]) & (south[other] <= north[one])
    meet &= strip[at] == np.maximum(lowest[one], lowest[other])
    return np.minimum(one, other)[meet], np.maximum(one, other)[meet]


def _covered(
    start: np.ndarray, end: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether the other edge lies on the one, and the metres along the one at which its two ends fall."""
    rule = constants("layers")
    start, end = (points[:, 0] + 1j * points[:, 1] for points in (start, end))
    origin, step = start[one], (end - start)[one]
    length_m = np.abs(step)
    ends = np.column_stack([start[other], end[other]])
    ends = (ends - origin[:, None]) * (length_m / step)[:, None]  # along the one, and across it
    span = ends[:, 1] - ends[:, 0]
    is_parallel = np.abs(span.imag) <= rule["same_road_sine"] * np.abs(span)
    shared = np.clip(ends.real, 0, length_m[:, None])
    slope = span.imag / np.where(is_parallel, span.real, 1)
    apart_m = np.abs(ends.imag[:, :1] + (shared - ends.real[:, :1]) * slope[:, None]).max(axis=1)
    is_long = np.abs(shared[:, 1] - shared[:, 0]) > _ROUNDING_M
    return is_parallel & is_long & (apart_m <= rule["same_road_within_m"]), ends.real


def _join(points: np.ndarray, ends: np.ndarray, road: np.ndarray, shapes: np.ndarray) -> None:
    """Makes each road's shape of its edges, which are pairs of points in order."""
    is_first = np.append(True, (ends[1:, 0] != ends[:-1, 1]) | (road[1:] != road[:-1]))
    is_drawn = np.column_stack([is_first, np.ones(len(ends), dtype=bool)])
    line = np.repeat(np.cumsum(is_first) - 1, 2)[is_drawn.ravel()]
    shapely.multilinestrings(
        shapely.linestrings(points[ends[is_drawn]], indices=line), indices=road[is_first], out=shapes
    )
