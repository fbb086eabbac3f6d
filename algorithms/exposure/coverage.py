"""Which cells of a window a point, line or polygon covers, and by exactly how much.

Edges are cut at the grid lines. For a line, the pieces give its length in each cell. For a polygon,
by Green's theorem, they give the share of each cell on its boundary, and their running sum along a
row gives the cover of the cells between. The cost follows the perimeters, not the areas.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import shapely

from ..inputs.features import single_parts
from ..inputs.grid import Window, ranges
from ..inputs.ground import CellSizes

# Rounding leaves slivers where an edge runs along a grid line. They must not count as touching a cell.
_SLIVER = 1e-7


@dataclass(frozen=True)
class Spans:
    """Runs of cells along a row, as flat indexes into a window, in the order of their features."""

    feature: np.ndarray
    start: np.ndarray
    end: np.ndarray  # one past the last cell
    weight: np.ndarray  # of each cell in the run: a share of the polygon, or metres of the line
    chainage: np.ndarray | None = None  # of a line: where each piece starts and ends, in its vertices
    cover: np.ndarray | None = None  # of a polygon: the share of each cell that it covers

    def where(self, keep: np.ndarray) -> "Spans":
        rows = np.flatnonzero(keep) if keep.dtype == bool else keep
        return Spans(*(None if values is None else values.take(rows, 0) for values in vars(self).values()))


def _split(a0: np.ndarray, a1: np.ndarray, size: int, outside: bool) -> tuple[np.ndarray, ...]:
    """Cuts edges where one coordinate is a whole number from 0 to `size`.

    Gives each piece's edge, its strip, and the shares of the edge at which it starts and ends.
    With `outside`, what lies beyond either end is kept, as strips -1 and `size`.
    """
    low, high = np.minimum(a0, a1), np.maximum(a0, a1)
    first = np.floor(low)
    last = np.maximum(np.ceil(high) - 1, first)
    if outside:
        first, last = np.clip(first, -1, size), np.clip(last, -1, size)
    else:
        first, last = np.clip(first, 0, size), np.clip(last, -1, size - 1)
    strip, edge = ranges(first.astype(np.intp), (last - first + 1).astype(np.intp))
    enter, leave = strip.astype(float), strip + 1.0
    if outside:
        enter[strip < 0], leave[strip == size] = -np.inf, np.inf
    origin, step = a0[edge], (a1 - a0)[edge]
    along = step == 0
    step[along] = 1
    with np.errstate(over="ignore"):
        enter, leave = (enter - origin) / step, (leave - origin) / step
    start, end = np.maximum(np.minimum(enter, leave), 0), np.minimum(np.maximum(enter, leave), 1)
    start[along], end[along] = 0, 1
    return edge, strip, start, end


def _cut(edges: np.ndarray, window: Window, outside: bool) -> tuple[np.ndarray, ...]:
    """Each piece's edge, row and column in the window, and its start and end as shares of the edge."""
    x0, x1 = edges[0] - window.col, edges[2] - window.col
    edge, row, start, end = _split(edges[1] - window.row, edges[3] - window.row, window.height, False)
    left, step = x0[edge], (x1 - x0)[edge]
    part, col, begin, finish = _split(left + start * step, left + end * step, window.width, outside)
    start, length = start[part], (end - start)[part]
    return edge[part], row[part], col, start + begin * length, start + finish * length


class Outlines:
    """Some of a layer's shapes on a grid. Only those that a window asks for are taken apart into edges."""

    def __init__(
        self, shapes: np.ndarray, features: np.ndarray, sizes: CellSizes, bounds: np.ndarray | None = None
    ) -> None:
        """`bounds` are those of all the shapes, if they are known. Its own are in columns and rows."""
        self.features = features
        self.sizes = sizes
        self._shapes = shapes[features]
        known = shapely.bounds(self._shapes) if bounds is None else bounds[features]
        cols, rows = zip(
            *(sizes.grid.to_cells(known[:, x], known[:, y]) for x in (0, 2) for y in (1, 3)), strict=True
        )
        self.bounds = np.array([reduce(pick, at) for pick in (np.minimum, np.maximum) for at in (cols, rows)])

    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        """The cover of the `chosen` shapes, which count from 0 among those given."""
        raise NotImplementedError

    def _edges(self, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An edge from each vertex to the next (to itself at a path's end), and each one's path."""
        points, path = shapely.get_coordinates(paths, return_index=True)
        col, row = self.sizes.grid.to_cells(points[:, 0], points[:, 1])
        following = np.arange(len(path)) + np.append(path[1:] == path[:-1], False)[: len(path)]
        return np.array([col, row, col[following], row[following]]), path


class Points(Outlines):
    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        edges, owner = self._edges(self._shapes[chosen])
        col, row = np.floor(edges[:2]) - [[window.col], [window.row]]
        inside = (col >= 0) & (col < window.width) & (row >= 0) & (row < window.height)
        cell = (row * window.width + col)[inside].astype(np.intp)
        counts, owner = np.bincount(owner), owner[inside]
        return Spans(self.features[chosen[owner]], cell, cell + 1, 1 / counts[owner])


class Lines(Outlines):
    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        parts, owners = single_parts(self._shapes[chosen])
        edges, path = self._edges(parts)
        owner = owners[path]
        edge, row, col, start, end = _cut(edges, window, False)
        cols, rows = ((edges[at + 2] - edges[at])[edge] * (end - start) for at in (0, 1))
        metres = self.sizes.length_m(col + (window.col + 0.5), row + (window.row + 0.5), cols, rows)
        cell = row * window.width + col
        vertex = np.arange(len(owner)) - np.searchsorted(owner, owner)
        chainage = np.column_stack([start, end]) + vertex[edge, None]
        spans = Spans(self.features[chosen[owner]][edge], cell, cell + 1, metres, chainage)
        return spans.where(cols**2 + rows**2 > _SLIVER**2)


class Polygons(Outlines):
    def __init__(
        self, shapes: np.ndarray, features: np.ndarray, sizes: CellSizes, bounds: np.ndarray | None = None
    ) -> None:
        super().__init__(shapes, features, sizes, bounds)
        self._cells = shapely.area(self._shapes) / sizes.grid.cell_area
        self._whole = sizes.ground.areas_m2(self._shapes) if sizes.is_distorted else self._cells

    def _sides(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges, each one's shape, and 1 where that lies to its right, whichever way its ring runs, else -1."""
        parts, owners = single_parts(self._shapes[chosen])
        counts = shapely.get_num_interior_rings(parts) + 1
        part = np.repeat(np.arange(len(parts)), counts)
        rings = parts[part]  # One with no hole serves as its own ring, which saves a copy.
        rings[counts[part] > 1] = shapely.get_rings(parts[counts > 1])
        edges, ring = self._edges(rings)
        (x0, y0, x1, y1), owner = edges, chosen[owners[part]][ring]
        signed = np.bincount(ring, (y0 - y1) * ((x0 + x1) / 2 - self.bounds[0, owner]), len(rings))
        is_shell = np.append(True, part[1:] != part[:-1])
        return edges, owner, (np.sign(signed) * np.where(is_shell, 1, -1))[ring]

    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        edges, owner, sign = self._sides(chosen)
        x0, y0, x1, y1 = edges
        edge, row, col, start, end = _cut(edges, window, True)
        height = ((y1 - y0) * sign)[edge] * (end - start)
        offset = (x0 - window.col)[edge] + (x1 - x0)[edge] * ((start + end) / 2) - col

        stride = window.width + 2  # a column more at each side holds what lies outside the window
        key = (owner[edge] * window.height + row) * stride + (col + 1)
        order = np.argsort(key, kind="stable")
        key = key[order]
        firsts = np.flatnonzero(np.diff(key, prepend=-1))
        if not len(firsts):
            return Spans(key, key, key, height)
        cover = np.cumsum(np.add.reduceat(height[order], firsts))  # returns to 0 at each row's end
        cut_off = np.add.reduceat((height * offset)[order], firsts)
        line, col = np.divmod(key[firsts], stride)
        owner, row = np.divmod(line, window.height)
        col -= 1

        # Each boundary cell, then the run from it to the next one.
        on_boundary = np.where((col >= 0) & (col < window.width), cover - cut_off, 0)
        next_col = np.append(np.where(line[1:] == line[:-1], col[1:], 0), 0)
        weight = np.column_stack([on_boundary, np.where(next_col > col + 1, cover, 0)]).ravel()
        kept = np.flatnonzero(weight > np.repeat(_SLIVER * np.minimum(1, self._cells[owner]), 2))
        at, is_run = kept >> 1, kept & 1
        cover, owner, row = weight[kept], owner[at], row[at]
        weight = cover / self._whole[owner]
        first, last = col[at] + is_run, np.where(is_run, next_col[at], col[at] + 1)
        if self.sizes.is_distorted:
            weight *= self.sizes.area_m2(window.col + (first + last) / 2, window.row + row + 0.5)
        row *= window.width
        return Spans(self.features[owner], row + first, row + last, weight, cover=cover)
