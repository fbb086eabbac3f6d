"""A thinned copy of a flood's wet cells, kept during the overlay so that no map reads the grids again."""

from dataclasses import dataclass, replace

import numpy as np

from ..inputs.grid import Grid
from .cells import FloodWindow

_MOST_CELLS = 2_000_000
_VALUES = ("col", "row", "depth_m", "arrival_min", "code")


@dataclass(frozen=True)
class Sketch:
    """The wet cells in every `step`-th column and row of a grid. Each stands for the square round it."""

    source: Grid
    step: int
    col: np.ndarray  # in steps
    row: np.ndarray
    depth_m: np.ndarray
    arrival_min: np.ndarray  # NaN where it is unknown
    code: np.ndarray  # of severity, in the map's scheme

    def __len__(self) -> int:
        return len(self.col)

    @property
    def grid(self) -> Grid:
        """The grid whose cells those squares are."""
        source, step = self.source, self.step
        x0, y0 = source.to_map((1 - step) / 2, (1 - step) / 2)
        _, a, b, _, d, e = (step * value for value in source.transform)
        return Grid(-(-source.width // step), -(-source.height // step), (x0, a, b, y0, d, e), source.crs)

    def where(self, keep: np.ndarray | slice) -> "Sketch":
        return replace(self, **{name: getattr(self, name)[keep] for name in _VALUES})

    def thinned(self, step: int) -> "Sketch":
        """`step` is its own, times a power of two."""
        if (by := step // self.step) == 1:
            return self
        kept = self.where(np.flatnonzero((self.col | self.row) & (by - 1) == 0))
        return replace(kept, step=step, col=kept.col // by, row=kept.row // by)


class Sketcher:
    """Doubles its step whenever it holds too much, so a long thin flood in a vast grid keeps its detail."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._step, self._count = grid, 1, 0
        kinds = (np.int32, np.int32, np.float32, np.float32, np.uint8)
        self._parts = [Sketch(grid, 1, *(np.empty(0, kind) for kind in kinds))]

    def part_of(self, water: FloodWindow, codes: np.ndarray) -> Sketch:
        """Safe on a worker thread. `codes` covers the window."""
        step, (left, top, width, _) = self._step, water.window
        kept = water.wet[-top % step :: step, -left % step :: step]
        row, col = np.divmod(np.flatnonzero(kept).astype(np.int32), max(1, kept.shape[1]))
        row, col = row * step + -top % step, col * step + -left % step
        at = slice(None) if step == 1 else water.wet_before(row * width + col)
        return Sketch(
            self._grid,
            step,
            ((col + left) // step).astype(np.int32),
            ((row + top) // step).astype(np.int32),
            water.cells.depth_m[at].astype(np.float32),
            water.cells.arrival_min[at].astype(np.float32),
            codes[row, col],
        )

    def add(self, part: Sketch) -> None:
        self._parts.append(part.thinned(self._step))
        self._count += len(self._parts[-1])
        while self._count > _MOST_CELLS:
            self._step *= 2
            self._parts = [each.thinned(self._step) for each in self._parts]
            self._count = sum(map(len, self._parts))

    def whole(self) -> Sketch:
        values = (np.concatenate([getattr(part, name) for part in self._parts]) for name in _VALUES)
        return Sketch(self._grid, self._step, *values)
