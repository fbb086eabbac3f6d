"""The cells that are stepped, with their water and their peaks. It grows as the water spreads."""

import numpy as np

from .equations import NEVER
from .lines import FRINGE, INNER, Line
from .margin import cells_ahead
from .terrain_blocks import EAST, SOUTH, Blocks

WET_M = 1e-3  # The domain grows when a cell of its fringe is this deep.
# The rows of `Domain.kept`. The sweep itself keeps the first five.
DEPTH, VELOCITY, DV, ARRIVAL, DURATION, ARRIVED, RISE, EARLIER = range(8)


def _turned(keys: np.ndarray) -> np.ndarray:
    """Keys that sort by column."""
    return (keys << 32) | (keys >> 32)


def _merged(old: list[np.ndarray], at: np.ndarray, new: list[np.ndarray]) -> list[np.ndarray]:
    """Each old array, with the new one's values put in before the rising places `at`."""
    is_old, at = np.ones(len(old[0]) + len(at), bool), at + np.arange(len(at))
    is_old[at] = False
    merged = [np.empty(len(is_old), each.dtype) for each in old]
    for into, first, second in zip(merged, old, new, strict=True):
        into[is_old], into[at] = first, second
    return merged


class Domain:
    """Between steps the water is in `columns`, and `kept` and `roles` follow that line's places."""

    def __init__(self, blocks: Blocks, keys: np.ndarray, arrival_depth_m: float) -> None:
        self.blocks, self._growths = blocks, 0
        # A grid holds about seven digits, so a rise of just the arrival depth must not be lost to rounding.
        self.arrival_m = np.float32(max(arrival_depth_m * (1 - 1e-5), 1e-6))
        self._left: dict[tuple[int, int], float] = {}
        none = np.zeros(0, np.int64)
        self.kept = np.zeros((8, 1), np.float32)
        self._lay(keys, [none, none], [none, none, none.astype(np.int32)], np.zeros((1, 3), np.float32))

    def places_of(self, keys: np.ndarray) -> np.ndarray:
        return self.columns.places[np.searchsorted(self._turned_keys, _turned(keys))]

    def grow(self, reach: int, also: np.ndarray) -> None:
        """Takes in the cells within `reach` of the water, and of the places `also`."""
        rows, columns, blocks = self.rows, self.columns, self.blocks
        is_wet = columns.water[:, 0] > WET_M / 2
        is_wet[also] = True
        is_wet[columns.ghosts.place] = is_wet[columns.size :] = False
        is_shore = np.zeros(len(is_wet), bool)
        is_shore[1:-1] = ~(is_wet[:-2] & is_wet[2:])
        is_shore[: columns.size] |= self.roles == FRINGE
        in_rows = is_wet.take(rows.take)
        is_shore[rows.take[1:-1][in_rows[1:-1] & ~(in_rows[:-2] & in_rows[2:])]] = True
        shore = np.flatnonzero(columns.gather(is_shore & is_wet))
        self._growths += 1
        blocks.mark[columns.found[columns.gather(is_wet)]] = self._growths
        levels_m = blocks.bed_m[columns.found[shore]] + columns.water[columns.places[shore], 0]
        keys = cells_ahead(blocks, columns.keys[shore], levels_m, reach, self._growths)
        del rows, columns
        self.add(keys)

    def add(self, keys: np.ndarray) -> None:
        """Takes in new cells, if any, and reads the bed afresh."""
        self._left = self.left_m()
        by_row, water = [self.rows.keys, self.rows.found], self.columns.water
        by_column = [self._turned_keys, self.columns.found, self.columns.places]
        del self.rows, self.columns, self._turned_keys  # Old and new need not both be in memory.
        self._lay(keys, by_row, by_column, water)

    def _lay(self, keys: np.ndarray, by_row: list, by_column: list, water: np.ndarray) -> None:
        blocks, (width_m, height_m) = self.blocks, self.blocks.terrain.sides_m
        keys = np.sort(keys)
        found = blocks.find(keys)
        blocks.is_stepped[found] = True
        by_row[:] = _merged(by_row, np.searchsorted(by_row[0], keys), [keys, found])
        self.rows = rows = Line(blocks, by_row[0], by_row[1], EAST, width_m)

        order = np.argsort(_turned(keys))
        keys, found = _turned(keys[order]), found[order]
        at = np.searchsorted(by_column[0], keys)
        by_column[:] = _merged(by_column, at, [keys, found, np.zeros(len(keys), np.int32)])
        self._turned_keys = by_column[0]
        self.columns = columns = Line(blocks, _turned(by_column[0]), by_column[1], SOUTH, height_m)

        for line, other in ((rows, columns), (columns, rows)):
            blocks.mark[other.found] = -other.places
            line.draw_on(other, -blocks.mark.take(line.found))
        self.roles = columns.spread(np.full(len(columns.keys), INNER, np.uint8))
        self.roles[columns.fringe] = self.roles[rows.take[rows.fringe]] = FRINGE

        was_at = columns.spread(by_column[2].astype(np.intp))  # Place 0 is always empty.
        water.take(was_at, axis=0, out=columns.water[: columns.size], mode="clip")
        self.kept = self.kept.take(was_at, axis=1)
        new = columns.places[at + np.arange(len(at))]
        columns.water[new, 0] = blocks.start_m[found]
        self._begin(new)

    def _begin(self, places: np.ndarray) -> None:
        self.kept[DEPTH, places] = self.kept[EARLIER, places] = start_m = self.columns.water[places, 0]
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
        lately_m = self.rows.ghosts.left_m.sum() + self.columns.ghosts.left_m.sum()
        return sum(self._left.values()) + float(lately_m)
