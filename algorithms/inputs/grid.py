"""Where a grid's cells lie, and the windows in which it is walked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

WINDOW_SIDE = 768  # small enough for the work on one to stay in the processor's cache
_DUST = 1e-6  # of a cell


def ranges(starts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every number of several ranges, and the range that each came from."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner], owner


class Window(NamedTuple):
    col: int
    row: int
    width: int
    height: int


@dataclass(frozen=True)
class Grid:
    """Columns and rows are measured from the first cell's outer corner, so its centre is (0.5, 0.5)."""

    width: int
    height: int
    transform: tuple[float, ...]  # GDAL's six numbers
    crs: str  # WKT

    def to_map(self, col: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x0, a, b, y0, d, e = self.transform
        return x0 + a * col + b * row, y0 + d * col + e * row

    def to_cells(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x0, a, b, y0, d, e = self.transform
        x, y = x - x0, y - y0
        if b == d == 0:
            return x / a, y / e
        return (e * x - b * y) / (a * e - b * d), (a * y - d * x) / (a * e - b * d)

    def shapes_to_map(self, shapes: np.ndarray) -> np.ndarray:
        return shapely.transform(shapes, lambda at: np.column_stack(self.to_map(at[:, 0], at[:, 1])))

    @property
    def cell_area(self) -> float:
        """In the CRS's own units."""
        _, a, b, _, d, e = self.transform
        return abs(a * e - b * d)

    @property
    def outline(self) -> shapely.Polygon:
        return self.shapes_to_map(shapely.box(0, 0, self.width, self.height))

    def surrounds(self, bounds: np.ndarray) -> np.ndarray:
        """Which boxes, as rows of west, south, east and north, lie inside with room to spare."""
        inside = np.ones(len(bounds), dtype=bool)
        for x, y in ((0, 1), (0, 3), (2, 1), (2, 3)):
            col, row = self.to_cells(bounds[:, x], bounds[:, y])
            inside &= (col > 1) & (col < self.width - 1) & (row > 1) & (row < self.height - 1)
        return inside

    def centres_in(self, polygons: shapely.Geometry) -> np.ndarray:
        """A mask of the cells whose centres have an odd number of the polygons' edges before them in the row."""
        rings = shapely.get_rings(shapely.get_parts(polygons))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        col, row = self.to_cells(*points.T)
        rows_before = np.clip(np.ceil(row - 0.5), 0, self.height).astype(np.intp)
        starts = np.flatnonzero(ring[1:] == ring[:-1])
        ends = rows_before[starts], rows_before[starts + 1]
        crossed, edge = ranges(np.minimum(*ends), np.abs(ends[1] - ends[0]))
        at = starts[edge]
        across = col[at] + (crossed + 0.5 - row[at]) / (row[at + 1] - row[at]) * (col[at + 1] - col[at])
        first = np.clip(np.ceil(across - 0.5), 0, self.width).astype(np.intp)
        turns = np.zeros((self.height, self.width + 1), dtype=bool)
        np.logical_xor.at(turns, (crossed, first), True)
        return np.logical_xor.accumulate(turns[:, :-1], axis=1)

    def part(self, window: Window) -> "Grid":
        x0, y0 = self.to_map(window.col, window.row)
        _, a, b, _, d, e = self.transform
        return Grid(window.width, window.height, (x0, a, b, y0, d, e), self.crs)

    def window_over(self, points: np.ndarray) -> Window:
        """The fewest whole cells that hold the points, which are rows of x and y. It may pass the grid's edges."""
        cols, rows = self.to_cells(*points.T)
        left, top = (math.floor(at.min() + _DUST) for at in (cols, rows))
        right, bottom = (math.ceil(at.max() - _DUST) for at in (cols, rows))
        return Window(left, top, max(1, right - left), max(1, bottom - top))

    def windows(self, block: tuple[int, int] = (256, 256)) -> Iterator[Window]:
        """Windows of about WINDOW_SIDE squared cells, made of whole storage blocks where those are smaller."""
        cells = WINDOW_SIDE**2
        block_width, block_height = block if block[0] * block[1] <= 16 * cells else (block[0], 1)
        width = min(self.width, max(1, WINDOW_SIDE // block_width) * block_width)
        height = max(1, cells // width // block_height) * block_height
        for row in range(0, self.height, height):
            for col in range(0, self.width, width):
                yield Window(col, row, min(width, self.width - col), min(height, self.height - row))
