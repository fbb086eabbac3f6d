"""The cells that are stepped, with their water and their peaks. It grows as the water spreads."""

import numpy as np

from .equations import NEVER
from .ground import EAST, SOUTH, Blocks
from .lines import FRINGE, INNER, Line
from .margin import cells_ahead

WET_M = 1e-3  # The domain grows when a cell of its fringe is this deep.
# The rows of `Domain.kept`. The sweep itself keeps the first five.
DEPTH, VELOCITY, DV, ARRIVAL, DURATION, ARRIVED, RISE, EARLIER = range(8)


def _by_column(keys: np.ndarray) -> np.ndarray:
    return (keys << 32) | (keys >> 32)


class Domain:
    """Between steps the water is in `columns`, and `kept` and `roles` follow that line's places."""

    def __init__(self, blocks: Blocks, keys: np.ndarray, arrival_depth_m: float) -> None:
        self.blocks, self._growths = blocks, 0
        # A grid holds about seven digits, so a rise of just the arrival depth must not be lost to rounding.
        self.arrival_m = np.float32(max(arrival_depth_m * (1 - 1e-5), 1e-6))
        self._left: dict[tuple[int, int], float] = {}
        none = np.zeros(0, np.int64)
        self._lay(
            keys, (none, none), (none, none), np.zeros((3, 0), np.float32), np.zeros((8, 0), np.float32)
        )

    def places_of(self, keys: np.ndarray) -> np.ndarray:
        return self.columns.places[np.searchsorted(self._column_order, _by_column(keys))]

    def grow(self, reach: int, also: np.ndarray) -> None:
        """Takes in the cells within `reach` of the water, and of the places `also`."""
        rows, columns, blocks = self.rows, self.columns, self.blocks
        is_wet = columns.water[0, : columns.size] > WET_M / 2
        is_wet[also] = True
        is_wet &= self.roles > 0
        is_shore = self.roles == FRINGE
        is_shore[1:-1] |= ~(is_wet[:-2] & is_wet[2:])
        in_rows = np.append(is_wet, np.zeros(len(rows.exits), bool))[rows.take]
        is_shore[rows.take[1:-1][in_rows[1:-1] & ~(in_rows[:-2] & in_rows[2:])]] = True
        shore = np.flatnonzero((is_shore & is_wet)[columns.places])
        self._growths += 1
        blocks.mark[columns.found[is_wet[columns.places]]] = self._growths
        levels_m = blocks.bed_m[columns.found[shore]] + columns.water[0, columns.places[shore]]
        self.add(cells_ahead(blocks, columns.keys[shore], levels_m, reach, self._growths))

    def add(self, keys: np.ndarray) -> None:
        """Takes in new cells, if any, and reads the bed afresh."""
        rows, columns = self.rows, self.columns
        self._left = self.left_m()
        water, kept = (each.take(columns.places, axis=1) for each in (columns.water, self.kept))
        old = (rows.keys, rows.found), (columns.keys, columns.found)
        del rows, columns, self.rows, self.columns, self.kept
        self._lay(keys, *old, water, kept)

    def _lay(
        self, keys: np.ndarray, by_row: tuple, by_column: tuple, water: np.ndarray, kept: np.ndarray
    ) -> None:
        blocks, sides_m = self.blocks, self.blocks.terrain.sides_m
        keys = np.sort(keys)
        found = blocks.find(keys)
        blocks.is_stepped[found] = True
        at = np.searchsorted(by_row[0], keys)
        rows = Line(blocks, np.insert(by_row[0], at, keys), np.insert(by_row[1], at, found), EAST, sides_m[0])

        order = np.argsort(_by_column(keys))
        keys, found = keys[order], found[order]
        at = np.searchsorted(_by_column(by_column[0]), _by_column(keys))
        merged = np.insert(by_column[0], at, keys), np.insert(by_column[1], at, found)
        columns = Line(blocks, *merged, SOUTH, sides_m[1])
        self._column_order = _by_column(columns.keys)

        for line, other in ((rows, columns), (columns, rows)):
            blocks.mark[other.found] = -other.places
            line.draw_on(other, -blocks.mark[line.found])
        self.roles = columns.spread(np.full(len(columns.keys), INNER, np.uint8))
        self.roles[columns.fringe] = self.roles[rows.take[rows.fringe]] = FRINGE

        is_new = np.zeros(len(columns.keys), bool)
        is_new[at + np.arange(len(at))] = True
        old, new, start_m = (
            columns.places[~is_new].astype(np.intp),
            columns.places[is_new],
            blocks.start_m[found],
        )
        self.kept = np.zeros((8, columns.size), np.float32)
        for into, values in zip((*columns.water, *self.kept), (*water, *kept), strict=True):
            into[old] = values
        self.rows, self.columns = rows, columns
        columns.water[0, new] = start_m
        self._begin(new)

    def _begin(self, places: np.ndarray) -> None:
        self.kept[DEPTH, places] = self.kept[EARLIER, places] = start_m = self.columns.water[0, places]
        self.kept[ARRIVAL, places], self.kept[ARRIVED, places] = NEVER, start_m + self.arrival_m

    def restart(self) -> None:
        self._left = {}
        self.kept[:] = self.rows.ghosts.left_m[:] = self.columns.ghosts.left_m[:] = 0
        self._begin(self.columns.places)

    def left_m(self) -> dict[tuple[int, int], float]:
        """The depth that has left, by the key of the last cell and the key of the one beyond it."""
        left = dict(self._left)
        for line in (self.rows, self.columns):
            at = np.flatnonzero(line.ghosts.left_m)
            keys = line.keys[line.exits[at]]
            past = keys + line.ghosts.outward[at].astype(np.int64) * line.stride
            ways = zip(keys.tolist(), past.tolist(), strict=True)
            for way, depth_m in zip(ways, line.ghosts.left_m[at].tolist(), strict=True):
                left[way] = left.get(way, 0.0) + depth_m
        return left

    def total_left_m(self) -> float:
        return sum(self._left.values()) + float(
            self.rows.ghosts.left_m.sum() + self.columns.ghosts.left_m.sum()
        )
