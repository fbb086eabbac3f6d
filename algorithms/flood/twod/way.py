"""Follows the stream down from the dam, ahead of the water, and opens what blocks it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...methods import constants
from .digging import MOVES, Digs, beside, chainage, line_cells
from .ground_tiles import Land, around
from .model_cells import Cell

# The searches for lower ground: so many cells each way, taking every cell or every few.
_SEARCHES = (*((6 * 2**n, 1) for n in range(7)), (384, 2), (384, 4))
_FLAT_COST_M = 0.05  # Crossing a flat costs as much as digging this deep.
_LEAVING_COST_CELLS = 3  # of digging through the terrain's noise, so that a way by the edge stays on it
Barred = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of rows and columns


@dataclass(frozen=True)
class Obstacle:
    """Ground that stands across the stream."""

    foot: Cell  # where water would pond behind it
    top: Cell
    distance_m: float  # from the dam, along the stream
    height_m: float
    length_m: float
    is_opened: bool


class Way:
    """It never rises. `cuts` gathers the cells that must be lowered for water to follow it."""

    def __init__(self, land: Land, start: Cell, width_m: float, barred: Barred | None = None) -> None:
        self._land, self._barred, self._width_m = land, barred, width_m
        self.cells, self.levels_m, self.distances_m = [start], [land.level(start)], [0.0]
        self.obstacles: list[Obstacle] = []
        self.cuts: dict[Cell, float] = {}
        self.has_ended = False
        self.is_blind = False  # It has ended for want of lower ground, and not at the terrain's edge.

    def start_at(self, level_m: float) -> None:
        """Lowers the first cell, before there is any other."""
        if level_m < self.levels_m[0]:
            self.levels_m[0] = level_m
            self.cut(np.array(self.cells), np.array(self.levels_m), self._width_m)

    def extend(self, is_wanted: Callable[[], bool]) -> None:
        while not self.has_ended and is_wanted():
            (row, col), level = self.cells[-1], self.levels_m[-1]
            near = self._ground(1).tolist()
            falls = [((level - near[1 + i][1 + j]) / length, i, j) for i, j, length in MOVES]
            if steepest := max((fall for fall in falls if fall[0] > 0), default=None):
                cell = row + steepest[1], col + steepest[2]
                self._step(cell, self._land.level(cell))
            elif (way := self._way_below()) is None:
                self.has_ended = self.is_blind = True
            else:
                self._cross(way)

    def follow(self, cells: np.ndarray, must_open: bool = False) -> None:
        """Takes a line, which starts at the present end, as far as its last new low."""
        ground, first = self._land.at(cells), 0
        for at in range(1, len(cells)):
            if ground[at] < self.levels_m[-1]:
                self._cross(cells[first : at + 1], must_open)
                first = at

    def resume(self, cell: Cell) -> None:
        """Goes on from a lower place, which the water has reached by itself."""
        if self.has_ended and self._land.level(cell) < self.levels_m[-1]:
            self._add(cell, self._land.level(cell))
            self.has_ended = self.is_blind = False

    def cut(self, cells: np.ndarray, levels_m: np.ndarray, width_m: float) -> None:
        """Lowers a strip along the cells."""
        width = max(2, round(width_m / self._land.plane.cell_m))
        offsets = np.argwhere(np.ones((width, width))) - width // 2
        offsets = offsets[np.hypot(*(offsets + (width + 1) % 2 / 2).T) <= width / 2]
        brushed, levels = (cells[:, None] + offsets).reshape(-1, 2), np.repeat(levels_m, len(offsets))
        # Both corners of each diagonal step, since walls may take the side of the strip that holds one.
        corners = [
            np.column_stack([one[:, 0], other[:, 1]]) for one, other in permutations((cells[:-1], cells[1:]))
        ]
        brushed, levels = (
            np.vstack([brushed, *corners]),
            np.concatenate([levels, levels_m[:-1], levels_m[:-1]]),
        )
        ground = self._land.at(brushed)
        is_cut = np.isfinite(ground) & (ground > levels)
        if self._barred:
            is_cut &= ~self._barred(*brushed.T)
        for (row, col), level in zip(brushed[is_cut].tolist(), levels[is_cut].tolist(), strict=True):
            self._lower((row, col), level)

    def bed_m(self, cell: Cell) -> float:
        return min(self._land.level(cell), self.cuts.get(cell, math.inf))

    def _lower(self, cell: Cell, level_m: float) -> None:
        if level_m < self.bed_m(cell) and self._land.level(cell) < math.inf:
            self.cuts[cell] = level_m

    def _ground(self, radius: int) -> np.ndarray:
        window = around(self.cells[-1], radius)
        ground = self._land.read(window)
        if self._barred:
            rows, cols = np.ogrid[: window.height, : window.width]
            ground[self._barred(rows + window.row, cols + window.col)] = np.inf
        return ground

    def _way_below(self) -> np.ndarray | None:
        """The way to lower ground, or off the terrain, that needs the least digging.

        Where a cheaper way may run on beyond the search, as along a lake or a slow river, it looks further.
        """
        level, noise_m, way = self.levels_m[-1], self._land.noise_m, None
        leaving = _LEAVING_COST_CELLS * self._land.plane.grain * noise_m
        for radius, stride in _SEARCHES:
            if stride > 1 and way is None:
                break
            rise = self._ground(radius * stride)[::stride, ::stride] - np.float32(level)
            is_lower, is_exit = rise < 0, beside(np.isnan(rise)) & (rise <= noise_m)
            if not (is_lower.any() or is_exit.any()):
                continue
            digs = Digs(np.maximum(rise, 0) + _FLAT_COST_M, is_lower)
            totals = digs.totals + np.where(is_lower, 0, np.where(is_exit, leaving / stride, np.inf))
            if totals.min() == math.inf:
                continue
            end = int(totals.argmin())
            cells = digs.way_to(end) * stride + self.cells[-1]
            cells = line_cells(cells) if stride > 1 else cells
            if stride == 1 or np.isfinite(self._land.at(cells)).all():
                way, self.has_ended = cells, not is_lower.ravel()[end]
            if totals.min() <= min(digs.totals[[0, -1]].min(), digs.totals[:, [0, -1]].min()):
                break
        return way

    def _cross(self, cells: np.ndarray, must_open: bool = False) -> None:
        c, plane, start_m = constants("dambreak"), self._land.plane, self.levels_m[-1]
        ground, along_m = self._land.at(cells), chainage(cells) * plane.cell_m
        ground[0] = start_m
        rise, steps_m = ground - ground[0], np.diff(along_m, prepend=0)
        levels = np.interp(along_m, along_m[[0, -1]], [start_m, min(start_m, ground[-1])])
        longest_m = max(c["longest_bank_m"], c["longest_noise_cells"] * plane.terrain_m)
        is_opened = must_open or bool(
            steps_m[rise > self._land.noise_m].sum() <= longest_m and rise.max() <= c["highest_bank_m"]
        )
        if rise.max() > 0:
            row, col = cells[rise.argmax()].tolist()
            distance_m = self.distances_m[-1] + float(along_m[rise.argmax()])
            height_m, length_m = float(rise.max()), float(steps_m[rise > 0].sum())
            self.obstacles.append(
                Obstacle(self.cells[-1], (row, col), distance_m, height_m, length_m, is_opened)
            )
            if is_opened:
                high = np.flatnonzero(rise > 0)
                for part in np.split(high, np.flatnonzero(np.diff(high) > 1) + 1):
                    self.cut(cells[part], levels[part], self._width_m)
        else:
            levels = ground
        for (row, col), level in zip(cells[1:].tolist(), levels[1:].tolist(), strict=True):
            (self._step if is_opened else self._add)((row, col), level)

    def _step(self, cell: Cell, level_m: float) -> None:
        """Water passes only between cells that share a side, so a diagonal step needs a corner too."""
        last = self.cells[-1]
        if cell[0] != last[0] and cell[1] != last[1]:
            corners = [at for at in ((cell[0], last[1]), (last[0], cell[1])) if self.bed_m(at) < math.inf]
            if corners:
                self._lower(min(corners, key=self.bed_m), self.levels_m[-1])
        self._lower(cell, level_m)
        self._add(cell, level_m)

    def _add(self, cell: Cell, level_m: float) -> None:
        self.distances_m.append(
            self.distances_m[-1] + math.dist(cell, self.cells[-1]) * self._land.plane.cell_m
        )
        self.cells.append(cell)
        self.levels_m.append(level_m)
