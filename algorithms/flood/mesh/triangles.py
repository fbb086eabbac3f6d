"""A mesh's faces as triangles, and which triangle holds a point or a grid's cell."""

from collections.abc import Iterator

import numpy as np
import shapely

from ...inputs.grid import Grid, Window, ranges

TILE = 256
_ON_THE_EDGE = 1e-7  # of a cell, so that a centre on a shared edge is not lost to rounding


def _doubled_areas(corners: np.ndarray) -> np.ndarray:
    one, other = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


class Triangles:
    """Each face is a fan, from a corner that sees all of it. Faces with no area are left out."""

    def __init__(self, points: np.ndarray, corners: np.ndarray, counts: np.ndarray) -> None:
        self.points = points
        blade, face = ranges(np.zeros_like(counts), np.maximum(counts - 2, 0))
        starts, apex = np.cumsum(counts) - counts, np.zeros(len(counts), np.intp)
        places = np.column_stack([np.zeros_like(blade), blade + 1, blade + 2])
        vertices, areas = np.empty_like(places), np.empty(len(face))
        redo = np.arange(len(face))
        for _ in range(int(counts.max(initial=0))):
            own = face[redo, None]
            vertices[redo] = corners[starts[own] + (places[redo] + apex[own]) % counts[own]]
            areas[redo] = _doubled_areas(points[vertices[redo]])
            net, gross = (np.bincount(face, each, len(counts)) for each in (areas, np.abs(areas)))
            is_folded = gross > np.abs(net) * (1 + 1e-6)
            apex += is_folded
            redo = np.flatnonzero(is_folded[face])
            if not len(redo):
                break
        kept = np.abs(areas) > 0
        self.vertices, self.face = vertices[kept], face[kept]
        self.face_areas = np.bincount(self.face, np.abs(areas[kept]) / 2, len(counts))

    def holding(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The triangle under each point, or -1."""
        corners, found = self.points[self.vertices], np.full(len(x), -1)
        tree = shapely.STRtree(shapely.points(x, y))
        for first in range(0, len(corners), 100_000):
            triangle, point = tree.query(shapely.polygons(corners[first : first + 100_000]), "intersects")
            found[point] = first + triangle
        return found


def corner_weights(corners: np.ndarray, which: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The share of each of its three corners in a point's value. `which` is the point's row of `corners`."""
    origin, areas = corners[:, 0], _doubled_areas(corners)[:, None]
    one, other = (corners[:, 1] - origin) / areas, (corners[:, 2] - origin) / areas
    x, y = x - origin[:, 0][which], y - origin[:, 1][which]
    weights = np.empty((len(which), 3), np.float32)
    second = weights[:, 1] = x * other[:, 1][which] - y * other[:, 0][which]
    third = weights[:, 2] = y * one[:, 0][which] - x * one[:, 1][which]
    weights[:, 0] = 1 - second - third
    weights[weights < _ON_THE_EDGE] = 0
    return weights


def tiles_under(grid: Grid, corners: np.ndarray) -> Iterator[tuple[Window, np.ndarray]]:
    """Each tile that triangles given in columns and rows may cover, and those triangles."""
    last = (np.array([grid.width, grid.height]) - 1) // TILE
    low, high = (
        np.clip(ends.reduce(corners.transpose(1, 0, 2)) // TILE, 0, last).astype(np.intp)
        for ends in (np.minimum, np.maximum)
    )
    spans = high - low + 1
    place, triangle = ranges(np.zeros(len(spans), np.intp), spans[:, 0] * spans[:, 1])
    down, across = np.divmod(place, spans[triangle, 0])
    tile = (low[triangle, 1] + down) * (last[0] + 1) + low[triangle, 0] + across
    order = np.argsort(tile, kind="stable")
    for part in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        row, col = (TILE * at for at in divmod(int(tile[part[0]]), int(last[0]) + 1))
        yield Window(col, row, min(TILE, grid.width - col), min(TILE, grid.height - row)), triangle[part]


def burn(window: Window, corners: np.ndarray) -> np.ndarray:
    """For each cell of the window, flat, the row of `corners` that holds its centre, or -1."""
    x, y = corners[..., 0] - (window.col + 0.5), corners[..., 1] - (window.row + 0.5)
    top = np.maximum(np.ceil(y.min(axis=1) - _ON_THE_EDGE), 0).astype(np.intp)
    bottom = np.minimum(np.floor(y.max(axis=1) + _ON_THE_EDGE), window.height - 1).astype(np.intp)
    row, triangle = ranges(top, np.maximum(bottom - top + 1, 0))
    left, right = np.full(len(row), float(window.width)), np.full(len(row), -1.0)
    for k in range(3):
        x0, y0, x1, y1 = (values[:, end][triangle] for end in (k - 1, k) for values in (x, y))
        crosses = (np.minimum(y0, y1) - _ON_THE_EDGE <= row) & (row <= np.maximum(y0, y1) + _ON_THE_EDGE)
        at = x0 + (x1 - x0) * np.clip((row - y0) / np.where(y0 == y1, 1, y1 - y0), 0, 1)
        left, right = (
            np.where(crosses, np.minimum(left, at), left),
            np.where(crosses, np.maximum(right, at), right),
        )
    first = np.maximum(np.ceil(left - _ON_THE_EDGE), 0).astype(np.intp)
    last = np.minimum(np.floor(right + _ON_THE_EDGE), window.width - 1).astype(np.intp)
    cells, span = ranges(row * window.width + first, np.maximum(last - first + 1, 0))
    found = np.full(window.width * window.height, -1)
    found[cells] = triangle[span]
    return found
