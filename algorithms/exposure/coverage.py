"""Which cells of a window a point, line or polygon covers, and by exactly how much.

Edges are cut at the grid lines. For a line, the pieces give its length in each cell. For a polygon,
by Green's theorem, they give the share of each cell on its boundary, and their running sum along a
row gives the cover of the cells between. The cost follows the perimeters, not the areas.
"""

from dataclasses import dataclass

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
        return Spans(*(None if values is None else values[keep] for values in vars(self).values()))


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
    """The vertices of some of a layer's shapes, in a grid's columns and rows."""

    def __init__(self, shapes: np.ndarray, features: np.ndarray, sizes: CellSizes) -> None:
        self.features = features
        self.sizes = sizes
        self._prepare(shapes[features])

    def _prepare(self, shapes: np.ndarray) -> None:
        raise NotImplementedError

    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        """The cover of the `chosen` shapes, which count from 0 among those given."""
        raise NotImplementedError

    def _hold(self, paths: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """Keeps an edge from each vertex to the next (to itself at a path's end). Gives each one's path."""
        points, path = shapely.get_coordinates(paths, return_index=True)
        col, row = self.sizes.grid.to_cells(points[:, 0], points[:, 1])
        following = np.arange(len(path)) + np.append(path[1:] == path[:-1], False)[: len(path)]
        self._edges = np.array([col, row, col[following], row[following]])
        self._counts = np.bincount(owners[path], minlength=len(self.features))
        self._starts = np.cumsum(self._counts) - self._counts
        extremes = ((np.minimum, col), (np.minimum, row), (np.maximum, col), (np.maximum, row))
        self.bounds = np.array([pick.reduceat(values, self._starts) for pick, values in extremes])
        return path

    def _edges_of(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        vertex, owner = ranges(self._starts[chosen], self._counts[chosen])
        return vertex, chosen[owner]


class Points(Outlines):
    def _prepare(self, shapes: np.ndarray) -> None:
        self._hold(shapes, np.arange(len(shapes)))

    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        vertex, owner = self._edges_of(chosen)
        col, row = np.floor(self._edges[:2, vertex]) - [[window.col], [window.row]]
        inside = (col >= 0) & (col < window.width) & (row >= 0) & (row < window.height)
        cell = (row * window.width + col)[inside].astype(np.intp)
        owner = owner[inside]
        return Spans(self.features[owner], cell, cell + 1, 1 / self._counts[owner])


class Lines(Outlines):
    def _prepare(self, shapes: np.ndarray) -> None:
        self._hold(*single_parts(shapes))

    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        vertex, owner = self._edges_of(chosen)
        edges = self._edges[:, vertex]
        edge, row, col, start, end = _cut(edges, window, False)
        cols, rows = (edges[2:] - edges[:2])[:, edge] * (end - start)
        metres = self.sizes.length_m(col + (window.col + 0.5), row + (window.row + 0.5), cols, rows)
        cell = row * window.width + col
        chainage = np.column_stack([start, end]) + (vertex - self._starts[owner])[edge, None]
        spans = Spans(self.features[owner[edge]], cell, cell + 1, metres, chainage)
        return spans.where(np.hypot(cols, rows) > _SLIVER)


class Polygons(Outlines):
    def _prepare(self, shapes: np.ndarray) -> None:
        parts, owners = single_parts(shapes)
        counts = shapely.get_num_interior_rings(parts) + 1
        part = np.repeat(np.arange(len(parts)), counts)
        rings = parts[part]  # One with no hole serves as its own ring, which saves a copy.
        rings[counts[part] > 1] = shapely.get_rings(parts[counts > 1])
        ring = self._hold(rings, owners[part])
        x0, y0, x1, y1 = self._edges
        left = self.bounds[0, owners[part[ring]]]
        signed = np.bincount(ring, (y0 - y1) * ((x0 + x1) / 2 - left), len(rings))
        is_shell = np.append(True, part[1:] != part[:-1])
        # An edge counts as positive where the polygon lies to its right, whichever way its ring runs.
        self._sign = (np.sign(signed) * np.where(is_shell, 1, -1))[ring]
        self._cells = shapely.area(shapes) / self.sizes.grid.cell_area
        self._whole = self.sizes.ground.areas_m2(shapes) if self.sizes.is_distorted else self._cells

    def spans(self, chosen: np.ndarray, window: Window) -> Spans:
        vertex, owner = self._edges_of(chosen)
        x0, y0, x1, y1 = edges = self._edges[:, vertex]
        edge, row, col, start, end = _cut(edges, window, True)
        height = ((y1 - y0) * self._sign[vertex])[edge] * (end - start)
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
