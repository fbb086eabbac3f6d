"""Chooses the dry cells to step along with the wet ones, so that the water has somewhere to go."""

import numpy as np

from .terrain_blocks import EAST, SOUTH, Blocks

_SIDES = np.array([[EAST], [-EAST], [SOUTH], [-SOUTH]])
_BANK_CELLS = 2  # So many cells are taken however high they stand.
_HEADROOM_M = 5.0  # Farther ones are taken up to this height above the water.


def cells_ahead(blocks: Blocks, keys: np.ndarray, levels_m: np.ndarray, reach: int, mark: int) -> np.ndarray:
    """The keys of new cells within `reach` of the shore `keys`, by ways that its water could soon take.

    Cells that bear `mark`, or a greater number, are not entered, and those entered get one.
    """
    new, levels_m = [], levels_m + _HEADROOM_M
    for distance in range(1, reach + 1):
        keys = (keys + _SIDES).ravel()
        found = blocks.find(keys)
        at = np.flatnonzero((blocks.mark[found] < mark) & np.isfinite(blocks.bed_m[found]))
        # Of several ways into one cell, the last one written is kept.
        blocks.mark[found[at]] = mark + at
        at = at[blocks.mark[found[at]] == mark + at]
        keys, found, levels_m = keys[at], found[at], levels_m[at % len(levels_m)]
        blocks.mark[found] = mark
        new.append(keys[~blocks.is_stepped[found]])
        if distance >= _BANK_CELLS:
            is_low = blocks.bed_m[found] < levels_m
            keys, levels_m = keys[is_low], levels_m[is_low]
        if not len(keys):
            break
    return np.concatenate(new)
