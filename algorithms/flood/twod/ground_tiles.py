"""The ground on the model's cells, read a tile at a time as it is needed."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ...inputs.grid import Window
from ...methods import constants
from ...run import Run
from .model_cells import Cell, Plane

TILE = 128


def around(cell: Cell, radius: int) -> Window:
    return Window(cell[1] - radius, cell[0] - radius, 2 * radius + 1, 2 * radius + 1)


class Land:
    """Elevations in metres, with NaN for no data and infinity for a wall."""

    def __init__(self, plane: Plane, fills_pits: bool, run: Run) -> None:
        self.plane, self._fills_pits, self._run = plane, fills_pits, run
        self._tiles: dict[Cell, np.ndarray] = {}
        self._filled: dict[Cell, np.ndarray] = {}
        c = constants("dambreak")
        self.noise_m = max(c["least_noise_m"], c["noise_per_terrain_cell"] * plane.terrain_m)

    def read(self, window: Window) -> np.ndarray:
        values = np.empty((window.height, window.width), np.float32)
        rows = range(window.row // TILE, (window.row + window.height - 1) // TILE + 1)
        cols = range(window.col // TILE, (window.col + window.width - 1) // TILE + 1)
        for key in product(rows, cols):
            row, col = key[0] * TILE - window.row, key[1] * TILE - window.col
            part = self._tile(key)[max(-row, 0) : window.height - row, max(-col, 0) : window.width - col]
            values[max(row, 0) : row + TILE, max(col, 0) : col + TILE] = part
        return values

    def level(self, cell: Cell) -> float:
        return float(self._tile((cell[0] // TILE, cell[1] // TILE))[cell[0] % TILE, cell[1] % TILE])

    def at(self, cells: np.ndarray) -> np.ndarray:
        """`cells` has a row and a column in each of its rows."""
        values = np.empty(len(cells), np.float32)
        for key, which, inside in _by_tile(cells):
            values[which] = self._tile(key)[inside]
        return values

    def build_wall(self, cells: np.ndarray) -> None:
        for key, _, inside in _by_tile(cells):
            self._tile(key)[inside] = np.inf

    def count_filled(self, cells: np.ndarray) -> int:
        """How many of these cells were pits."""
        return sum(int(self._filled[key][at].sum()) for key, _, at in _by_tile(cells) if key in self._filled)

    def _tile(self, key: Cell) -> np.ndarray:
        if key not in self._tiles:
            self._run.check()
            terrain, pit_cells = self.plane.terrain, constants("dambreak")["largest_pit_cells"]
            pit_cells *= (self.plane.terrain_m / self.plane.cell_m) ** 2
            margin = 2 * math.ceil(math.sqrt(pit_cells)) * self._fills_pits
            window = Window(key[1] * TILE - margin, key[0] * TILE - margin, *[TILE + 2 * margin] * 2)
            ground = (self.plane.resample(window, terrain.read_closed) * terrain.metres).astype(np.float32)
            inner = np.s_[margin : margin + TILE, margin : margin + TILE]
            self._tiles[key] = ground[inner].copy()
            if self._fills_pits and pit_cells >= 1 and not np.isnan(ground).all():
                self._tiles[key] = without_pits(ground, pit_cells)[inner].copy()
                self._filled[key] = self._tiles[key] > ground[inner]
        return self._tiles[key]


def _by_tile(cells: np.ndarray) -> Iterator[tuple[Cell, np.ndarray, tuple[np.ndarray, ...]]]:
    tiles = cells // TILE
    codes = tiles[:, 0].astype(np.int64) * 2**31 + tiles[:, 1]
    order = np.argsort(codes, kind="stable")
    for which in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(cells) else ():
        row, col = tiles[which[0]].tolist()
        yield (row, col), which, tuple((cells[which] % TILE).T)


def without_pits(ground: np.ndarray, most_cells: float) -> np.ndarray:
    """Fills each closed hollow of up to `most_cells` to its lip. Water leaves at the rim and at no data."""
    from scipy.ndimage import label
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    # The lowest lip on any way out is the highest step on the way along a minimum spanning tree.
    lowest = np.nanmin(ground) - 1
    levels = np.append(np.nan_to_num(ground.ravel().astype(float), nan=lowest), lowest)
    index, outside = np.arange(ground.size).reshape(ground.shape), ground.size
    is_outlet = np.isnan(ground)
    is_outlet[[0, -1]] = is_outlet[:, [0, -1]] = True
    one = np.concatenate([index[1:].ravel(), index[:, 1:].ravel(), index[is_outlet]])
    other = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel(), np.full(is_outlet.sum(), outside)])
    steps = coo_matrix((np.maximum(levels[one], levels[other]) - lowest + 1, (one, other)), [outside + 1] * 2)
    below = breadth_first_order(minimum_spanning_tree(steps), outside, directed=False)[1]
    below[outside] = outside
    while (below != outside).any():
        levels, below = np.maximum(levels, levels[below]), below[below]
    lips = levels[:-1].reshape(ground.shape).astype(ground.dtype)
    hollows = label(lips > ground)[0]
    return np.where((hollows > 0) & (np.bincount(hollows.ravel())[hollows] <= most_cells), lips, ground)
