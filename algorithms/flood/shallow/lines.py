"""Lays the cells near water end to end: once row by row, and once column by column.

A sweep is then one pass along one array, whatever the flood's shape. Where two neighbours in the array are
not neighbours on the ground, the face between them is closed. Past an open edge stand two ghosts: cells that
are set from the last real one before each sweep, and whose gain is the water that left.
"""

from typing import NamedTuple

import numpy as np

from .equations import CLOSED, GRAVITY
from .terrain_blocks import Blocks

CHUNK, PAD = 512, 32  # A line is a whole number of chunks, with empty cells before and after.
NO_CELL, INNER, FRINGE = 0, 1, 2  # A cell of the fringe has a neighbour that is not yet stepped.
_INLAND_CELLS = 4
_LEAST_SLOPE = 1e-4  # An edge with less fall is level.


class Ghosts(NamedTuple):
    place: np.ndarray  # of the two ghosts at each exit, in this line
    source: np.ndarray  # the place of the last real cell in the other line
    outward: np.ndarray  # 1 or -1
    roughness: np.ndarray  # n² times the cell's length, at a level edge that began dry
    start_m: np.ndarray
    left_m: np.ndarray  # the depth that has gone to each


def _fall_m(blocks: Blocks, keys: np.ndarray, outward: np.ndarray, least_m: float) -> np.ndarray:
    """How far the bed falls in a cell towards the edge, or 0 if it is level or rises.

    The last cells are often level only through rounding or resampling, so a few more are looked at.
    """
    found = blocks.find((keys - np.arange(_INLAND_CELLS + 1)[:, None] * outward).ravel())
    bed_m = blocks.bed_m[found].reshape(_INLAND_CELLS + 1, -1)
    fall_m, is_ground = np.zeros(len(keys)), np.logical_and.accumulate(np.isfinite(bed_m))
    for cells in range(_INLAND_CELLS, 0, -1):
        mean_m = (bed_m[cells] - bed_m[0]) / cells
        fall_m = np.where(is_ground[cells] & (mean_m > least_m), mean_m, fall_m)
    return fall_m


class Line:
    """`keys` are in order, and neighbours' keys differ by `stride`. `found` are their places in the blocks."""

    def __init__(self, blocks: Blocks, keys: np.ndarray, found: np.ndarray, stride: int, side_m: float):
        self.keys, self.found, self.stride, self.side_m = keys, found, stride, side_m
        breaks = np.flatnonzero(np.diff(keys) != stride)
        ends = np.concatenate([[0], breaks + 1, breaks, [len(keys) - 1]])
        outward = np.repeat([-1, 1], len(ends) // 2)
        past = blocks.find(keys[ends] + outward * stride)
        past_m = blocks.bed_m[past]
        fringe, is_exit = ends[np.isfinite(past_m)], np.isnan(past_m)
        self.exits, outward = ends[is_exit], outward[is_exit]

        self.places = np.arange(PAD, PAD + len(keys), dtype=np.int32)
        if len(self.exits):
            ghosts_before = np.bincount(self.exits + (outward > 0), minlength=len(keys) + 1)
            self.places += 2 * np.cumsum(ghosts_before[:-1], dtype=np.int32)
        self.chunks = -(-(len(keys) + 2 * len(self.exits)) // CHUNK)
        self.size = self.chunks * CHUNK + 2 * PAD
        self.fringe = self.places[fringe]

        rises = np.append(np.diff(blocks.bed_m[found]).astype(np.float32), CLOSED)
        rises[breaks] = CLOSED
        self.rise_m = self.spread(rises, CLOSED)  # to the next cell
        manning_n = blocks.manning_n[found]
        self.roughness = self.spread(np.float32(GRAVITY) * manning_n**2)

        last = self.places[self.exits]
        start_m = blocks.start_m[found[self.exits]]
        fall_m = _fall_m(blocks, keys[self.exits], outward * stride, _LEAST_SLOPE * side_m) * (start_m == 0)
        for face in (last - (outward < 0), last - (outward < 0) + outward):
            self.rise_m[face] = -outward * fall_m
        self.ghosts = Ghosts(
            np.stack([last + outward, last + 2 * outward]).astype(np.uint32),
            np.zeros(len(last), np.uint32),
            outward.astype(np.float32),
            manning_n[self.exits] ** 2 * np.float32(side_m) * ((fall_m == 0) & (start_m == 0)),
            start_m,
            np.zeros(len(last)),
        )
        self.roughness[self.ghosts.place] = self.roughness[last]
        self.take = np.zeros(self.size, np.uint32)  # each cell's place in the other line
        self.water = np.zeros((0, 3), np.float32)  # h, and the velocities along and across the line

    def spread(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """The cells' values at their places."""
        spread = np.full(self.size, elsewhere, values.dtype)
        spread[self.places if len(self.exits) else slice(PAD, PAD + len(values))] = values
        return spread

    def gather(self, values: np.ndarray) -> np.ndarray:
        """The cells' own values, from their places."""
        return values[self.places if len(self.exits) else slice(PAD, PAD + len(self.keys))]

    def draw_on(self, other: "Line", sources: np.ndarray) -> None:
        """Each sweep reads the other line's water, at whose end the ghosts' is put."""
        self.take = self.spread(sources.astype(np.uint32))
        self.take[self.ghosts.place] = other.size + np.arange(len(self.exits))
        self.ghosts.source[:] = sources[self.exits]
        other.water = np.zeros((other.size + len(self.exits), 3), np.float32)
