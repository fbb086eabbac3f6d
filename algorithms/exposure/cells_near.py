"""Reads those cells of a grid that lie under a flood or close to it, whatever its CRS, cell size and extent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..flood.cells import FloodWindow
from ..flood.grids import GridFlood
from ..flood.opening import Flood
from ..inputs.grid import Grid, Window, ranges
from ..inputs.ground import project
from ..inputs.rasters import Raster
from ..run import Run

_PATCH = 8  # flood cells a side
_LATTICE = 64  # boxes a side, over a polygon
_CHUNK = 512  # cells a side that are read at once
_BULGE = 0.02  # of a box's size, for the curve of its sides in another CRS


@dataclass(frozen=True)
class GridCells:
    """In rows, from the top left."""

    col: np.ndarray
    row: np.ndarray
    values: np.ndarray


class _WetPatches:
    def __init__(self) -> None:
        self.found = [np.empty((0, 4))]

    def visit(self, water: FloodWindow) -> np.ndarray:
        patches, (col, row, width, height) = water.wet, water.window
        for axis in (1, 0):
            patches = np.logical_or.reduceat(patches, np.arange(0, patches.shape[axis], _PATCH), axis)
        top, left = (_PATCH * each for each in np.nonzero(patches))
        right, bottom = np.minimum(left + _PATCH, width), np.minimum(top + _PATCH, height)
        return np.column_stack([left + col, top + row, right + col, bottom + row])

    def gather(self, found: np.ndarray) -> None:
        self.found.append(found)


def flooded_boxes(flood: Flood, run: Run) -> np.ndarray:
    """Rows of bounds in the flood's CRS that hold all its water."""
    if not isinstance(flood, GridFlood):
        return boxes_over([*flood.zones.values()])
    patches, grid = _WetPatches(), flood.grid
    flood.walk([patches], run.quiet())
    cells = np.vstack(patches.found)
    x, y = grid.to_map(cells[:, [0, 2, 0, 2]], cells[:, [1, 1, 3, 3]])
    return np.column_stack([x.min(axis=1), y.min(axis=1), x.max(axis=1), y.max(axis=1)])


def boxes_over(polygons: Sequence[Any] | np.ndarray) -> np.ndarray:
    """Rows of bounds that hold the polygons, and little else."""
    parts = shapely.get_parts(np.asarray(polygons, dtype=object))
    if not len(parts):
        return np.empty((0, 4))
    west, south, east, north = shapely.total_bounds(parts)
    x, y = np.meshgrid(np.linspace(west, east, _LATTICE + 1), np.linspace(south, north, _LATTICE + 1))
    boxes = np.column_stack([each.ravel() for each in (x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:])])
    return boxes[np.unique(shapely.STRtree(shapely.box(*boxes.T)).query(parts, "intersects")[1])]


def cell_ranges(grid: Grid, boxes: np.ndarray, crs: str) -> np.ndarray:
    """For each box that meets the grid, its first column and row, and those after its last."""
    if not len(boxes):
        return np.empty((0, 4), dtype=np.int64)
    x, y = project(boxes[:, [0, 2, 0, 2]].ravel(), boxes[:, [1, 1, 3, 3]].ravel(), crs, grid.crs)
    with np.errstate(invalid="ignore"):
        at = np.stack(grid.to_cells(x, y), axis=1).reshape(-1, 4, 2)
    at = at[np.isfinite(at).all(axis=(1, 2))]
    least, most = at.min(axis=1), at.max(axis=1)
    bulge = _BULGE * (most - least)
    found = np.hstack([np.floor(least - bulge), np.ceil(most + bulge)])
    found = np.clip(found, 0, [grid.width, grid.height] * 2).astype(np.int64)
    return np.unique(found[(found[:, 2:] > found[:, :2]).all(axis=1)], axis=0)


def read_cells(raster: Raster, wanted: np.ndarray, run: Run) -> GridCells:
    """Each cell of the `wanted` ranges, once."""
    first, last = wanted[:, :2] // _CHUNK, (wanted[:, 2:] - 1) // _CHUNK
    across, owner = ranges(first[:, 0], last[:, 0] - first[:, 0] + 1)
    down, pair = ranges(first[owner, 1], (last[:, 1] - first[:, 1] + 1)[owner])
    chunks, chunk_of = np.unique(np.column_stack([across[pair], down]), axis=0, return_inverse=True)
    found = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    for number, chunk in enumerate(chunks):
        run.progress(number / len(chunks))
        corner = np.tile(chunk * _CHUNK, 2)
        inside = np.clip(wanted[owner[pair[chunk_of.ravel() == number]]], corner, corner + _CHUNK)
        left, top = (int(each) for each in inside[:, :2].min(axis=0))
        x0, y0, x1, y1 = (inside - [left, top] * 2).T
        steps = np.zeros((y1.max() + 1, x1.max() + 1), dtype=np.int32)
        for rows, cols, sign in ((y0, x0, 1), (y0, x1, -1), (y1, x0, -1), (y1, x1, 1)):
            np.add.at(steps, (rows, cols), sign)
        row, col = np.nonzero(steps.cumsum(0).cumsum(1))
        values = raster.read(Window(left, top, int(x1.max()), int(y1.max())))
        found.append((col + left, row + top, values[row, col]))
    col, row, values = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((col, row))
    return GridCells(col[order], row[order], values[order].astype(float))
