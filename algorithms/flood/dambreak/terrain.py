"""The ground near a dam, read a tile at a time as it is reached, in local metres."""

import numpy as np

from ... import limits
from ...inputs.grid import Window
from ...inputs.ground import Ground
from ...inputs.rasters import Raster
from ...inputs.terrains import TerrainRaster

TILE = 256
MOST_CELLS = 80_000_000  # in memory, at 12 bytes each while the flood is mapped
_BITS = 8


class Terrain:
    """Points are rows of two coordinates in metres from the dam, on a plane that is true to scale there.

    The tiles read so far lie end to end in `ground_m`. The first is blank, and stands for all that is off the grid.
    """

    def __init__(self, raster: Raster, metres: float, x: float, y: float) -> None:
        self.raster = (
            raster if isinstance(raster, TerrainRaster) else TerrainRaster(raster.source, None, metres)
        )
        self.grid, self.name, self._metres = raster.grid, raster.name, metres
        self._origin = np.array(self.grid.to_cells(x, y))
        along_x, along_y = Ground(self.grid.crs).axes_m(np.array([x]), np.array([y]))
        _, a, b, _, d, e = self.grid.transform
        steps = np.vstack([a * along_x + d * along_y, b * along_x + e * along_y])
        self.steps_m = np.linalg.cholesky(steps @ steps.T)  # of one column and of one row
        self._per_metre = np.linalg.inv(self.steps_m)
        self.cell_m = float(np.sqrt(np.linalg.det(self.steps_m)))
        self._slots = np.zeros((-(-self.grid.height // TILE) + 2, -(-self.grid.width // TILE) + 2), np.int32)
        self._slots[1:-1, 1:-1] = -1
        self.windows = [Window(0, 0, 0, 0)]  # of each tile read
        self.ground_m = np.full(TILE**2, np.nan, np.float32)

    def from_cells(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        col, row = col - self._origin[0], row - self._origin[1]
        return col[..., None] * self.steps_m[0] + row[..., None] * self.steps_m[1]

    def to_cells(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cells = points[..., :1] * self._per_metre[0] + points[..., 1:] * self._per_metre[1] + self._origin
        return cells[..., 0], cells[..., 1]

    def from_map(self, points: np.ndarray) -> np.ndarray:
        return self.from_cells(*self.grid.to_cells(points[:, 0], points[:, 1]))

    def to_map(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack(self.grid.to_map(*self.to_cells(points)))

    def index(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Where whole-numbered cells are in `ground_m`, which this may replace with a longer array."""
        down = np.clip((row >> _BITS) + 1, 0, self._slots.shape[0] - 1)
        across = np.clip((col >> _BITS) + 1, 0, self._slots.shape[1] - 1)
        slots = self._slots[down, across]
        if (unread := slots < 0).any():
            for tile in np.unique(down[unread] * self._slots.shape[1] + across[unread]).tolist():
                self._read(*divmod(tile, self._slots.shape[1]))
            slots = self._slots[down, across]
        return (slots.astype(np.intp) << 2 * _BITS) | ((row & TILE - 1) << _BITS) | (col & TILE - 1)

    def _read(self, down: int, across: int) -> None:
        slot = len(self.windows)
        limits.refuse_beyond(
            MOST_CELLS,
            slot * TILE**2,
            f'The valley in "{self.name}"',
            "cells or more",
            "Resample the terrain to larger cells, or shorten the reach (REACH_LENGTH).",
        )
        if slot * TILE**2 == len(self.ground_m):
            self.ground_m = self.grown(self.ground_m, np.nan, (slot + 8 + slot // 4) * TILE**2)
        col, row = (across - 1) * TILE, (down - 1) * TILE
        window = Window(col, row, min(TILE, self.grid.width - col), min(TILE, self.grid.height - row))
        ground = self.raster.read_closed(window) * self._metres
        self.tile(self.ground_m, slot)[: window.height, : window.width] = ground
        self._slots[down, across] = slot
        self.windows.append(window)

    @staticmethod
    def grown(values: np.ndarray, blank: float, size: int) -> np.ndarray:
        return (
            values if len(values) == size else np.pad(values, (0, size - len(values)), constant_values=blank)
        )

    @staticmethod
    def tile(values: np.ndarray, slot: int) -> np.ndarray:
        """One tile of an array that is laid out like `ground_m`."""
        return values[slot * TILE**2 : (slot + 1) * TILE**2].reshape(TILE, TILE)

    def cells(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        index = self.index(col, row)
        return self.ground_m[index]

    def at(self, points: np.ndarray) -> np.ndarray:
        """Bilinear. Beside a cell with no data it is the value of the cell under the point."""
        col, row = self.to_cells(points)
        left, top = np.floor(col - 0.5).astype(np.intp), np.floor(row - 0.5).astype(np.intp)
        u, v = col - 0.5 - left, row - 0.5 - top
        corners = self.cells(np.stack([left, left + 1] * 2), np.stack([top, top, top + 1, top + 1]))
        blend = (corners * np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])).sum(axis=0)
        own = np.take_along_axis(corners, ((u >= 0.5) + 2 * (v >= 0.5))[None], axis=0)[0]
        return np.where(np.isnan(blend), own, blend)
