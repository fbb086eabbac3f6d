"""The model's cells: square on the ground, and lined up with the terrain's whatever its CRS."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ...inputs.grid import Grid, Window
from ...inputs.ground import CellSizes
from ...inputs.terrains import TerrainRaster
from ...methods import constants
from ...run import InputError

Cell = tuple[int, int]  # row and column
_LARGEST_READ = 4_000_000  # cells of the terrain
_ALIKE = 0.01  # Sizes this close are taken as equal, so that cells stay on the terrain's.
_MOST_SKEW = 0.1  # the cosine between rows and columns


def terrain_cell_m(terrain: TerrainRaster, col: float, row: float) -> tuple[float, float]:
    """The width and the height on the ground of the terrain's cell there."""
    sizes = CellSizes(terrain.grid, terrain.name)
    steps = np.array([1.0, 0, 1]), np.array([0.0, 1, 1])
    width, height, diagonal = map(float, sizes.length_m(np.full(3, col), np.full(3, row), *steps))
    if abs(diagonal**2 - width**2 - height**2) > 2 * _MOST_SKEW * width * height:
        raise InputError(
            f'The cells of "{terrain.name}" are far from square on the ground. Reproject it to a local CRS.',
            about="terrain",
        )
    return width, height


def suitable_cell_m(terrain_m: float, wanted_m: float) -> float:
    """The whole multiple or fraction of the terrain's cell that is nearest to what is wanted."""
    c = constants("dambreak")
    if wanted_m >= terrain_m:
        return terrain_m * round(wanted_m / terrain_m)
    finest = min(c["most_refinement"], terrain_m / c["least_refined_cell_m"] + _ALIKE)
    return terrain_m / max(1, min(round(terrain_m / wanted_m), math.floor(finest)))


class Plane:
    """Coarser cells take the mean of the terrain's, and finer ones are interpolated."""

    def __init__(self, terrain: TerrainRaster, terrain_m: tuple[float, float], cell_m: float) -> None:
        self.terrain, self.terrain_m = terrain, math.sqrt(terrain_m[0] * terrain_m[1])
        self._across, self._down = across, down = [_snapped(cell_m / size) for size in terrain_m]
        self.cell_m = self.terrain_m * math.sqrt(across * down)
        x0, a, b, y0, d, e = terrain.grid.transform
        self.grid = Grid(
            max(1, round(terrain.grid.width / across)),
            max(1, round(terrain.grid.height / down)),
            (x0, a * across, b * down, y0, d * across, e * down),
            terrain.grid.crs,
        )

    @property
    def grain(self) -> float:
        """How many of these cells span one of the terrain's, and at least one."""
        return max(1.0, round(self.terrain_m / self.cell_m, 6))

    def cell_at(self, x: float, y: float) -> Cell:
        col, row = self.grid.to_cells(np.array(x), np.array(y))
        return math.floor(row), math.floor(col)

    def point(self, cell: Cell) -> shapely.Point:
        return shapely.Point(*self.grid.to_map(np.array(cell[1] + 0.5), np.array(cell[0] + 0.5)))

    def place(self, cell: Cell) -> str:
        """For a message."""
        point, digits = self.point(cell), 5 if abs(self.grid.cell_area) < 1e-3 * self.cell_m**2 else 0
        return f"{point.x:.{digits}f}, {point.y:.{digits}f}"

    def resample(self, window: Window, read: Callable[[Window], np.ndarray]) -> np.ndarray:
        """What `read` gives on the terrain's cells. NaN where most of a cell has no value, or is off the grid."""
        values = np.full((window.height, window.width), np.nan)
        left, right = max(window.col, 0), min(window.col + window.width, self.grid.width)
        top, bottom = max(window.row, 0), min(window.row + window.height, self.grid.height)
        if left >= right:
            return values
        col, across = _weights(left, right, self._across, self.terrain.grid.width)
        strip = max(1, int(_LARGEST_READ / across.shape[1] / self._down))
        for start in range(top, bottom, strip):
            end = min(start + strip, bottom)
            row, down = _weights(start, end, self._down, self.terrain.grid.height)
            found = read(Window(col, row, across.shape[1], down.shape[1]))
            total, share = (across @ (down @ part).T for part in (np.nan_to_num(found), ~np.isnan(found)))
            values[start - window.row : end - window.row, left - window.col : right - window.col] = np.where(
                share > 0.499, total / np.maximum(share, 0.499), np.nan
            ).T
        return values


def _snapped(ratio: float) -> float:
    whole = round(ratio) if ratio >= 1 else 1 / round(1 / ratio)
    return whole if abs(ratio / whole - 1) < _ALIKE else ratio


def _weights(start: int, end: int, ratio: float, size: int) -> tuple[int, Any]:
    """Along one axis: the first of the terrain's cells that these need, and the weight of each in each."""
    from scipy.sparse import csr_matrix

    cells = np.arange(start, end)[:, None]
    if ratio >= 1:
        sources = np.floor(cells * ratio) + np.arange(math.ceil(ratio) + 1)
        weights = (np.minimum(sources + 1, (cells + 1) * ratio) - np.maximum(sources, cells * ratio)) / ratio
    else:
        centres = (cells + 0.5) * ratio - 0.5
        sources = np.floor(centres) + np.arange(2)
        weights = 1 - np.abs(sources - centres)
    used = weights > 1e-9
    at = sources[used].clip(0, size - 1).astype(np.intp)
    return int(at.min()), csr_matrix((weights[used], (np.nonzero(used)[0], at - at.min())))
