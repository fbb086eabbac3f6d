"""The water in a set of wet cells, and Graham's severity of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.constants import g

from ..inputs.grid import Window
from ..inputs.units import FOOT
from ..methods import constants

NOT_A_MEASURE = 9999  # and anything above it: nodata that the file does not declare
DRY, LOW, MEDIUM, HIGH = range(4)
SEVERITIES = {"low": LOW, "medium": MEDIUM, "high": HIGH}

# Grids hold about seven digits. Without this, a value on a bound would fall either side of it by
# the luck of its unit and its file type.
_SLACK = 1e-6


def reaches(values: np.ndarray, bound: float | np.ndarray) -> np.ndarray:
    """At or above a positive bound. False for NaN."""
    return values >= bound * (1 - _SLACK)


def exceeds(values: np.ndarray, bound: float | np.ndarray) -> np.ndarray:
    """Above a positive bound. False for NaN."""
    return values > bound * (1 + _SLACK)


def unknown(count: int) -> np.ndarray:
    """A read-only run of NaN that takes no memory."""
    return np.broadcast_to(np.nan, count)


def graham_severity(
    depth_m: np.ndarray, dv_m2_s: np.ndarray, high_dv_m2_s: float | None = None
) -> np.ndarray:
    """The severity code of wet cells, by Graham 1999. An unknown DV leaves depth to decide."""
    bounds = constants("severity")
    medium = reaches(depth_m, bounds["medium_depth_ft"] * FOOT)
    medium |= reaches(dv_m2_s, bounds["medium_dv_ft2_s"] * FOOT**2)
    codes = medium.view(np.uint8) + np.uint8(LOW)
    if high_dv_m2_s is not None:
        codes[reaches(dv_m2_s, high_dv_m2_s)] = HIGH
    return codes


@dataclass(frozen=True)
class WetCells:
    """One entry for each wet cell. NaN is unknown; a flood given as polygons has only its severity."""

    depth_m: np.ndarray
    velocity_m_s: np.ndarray
    dv_m2_s: np.ndarray
    arrival_min: np.ndarray
    rise_m_h: np.ndarray
    severity: np.ndarray
    _known: dict[Any, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.severity)

    def take(self, which: np.ndarray) -> "WetCells":
        arrays = [values for name, values in vars(self).items() if name != "_known"]
        return WetCells(*(values[which] for values in arrays))

    def remembered(self, quantity: Callable[["WetCells"], np.ndarray]) -> np.ndarray:
        """Works a quantity out once, however many others build on it."""
        if quantity not in self._known:
            self._known[quantity] = quantity(self)
        return self._known[quantity]


@dataclass(frozen=True)
class FloodWindow:
    """The wet cells of one window of the depth grid."""

    window: Window
    wet: np.ndarray  # the window's mask
    index: np.ndarray  # each wet cell's flat index in the window, rising
    cells: WetCells

    def as_grid(self, values: np.ndarray, dry: float = 0) -> np.ndarray:
        """Spreads one value for each wet cell over the window."""
        grid = np.full(self.wet.size, dry, dtype=values.dtype)
        grid[self.index] = values
        return grid.reshape(self.wet.shape)

    @cached_property
    def _runs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each unbroken run of wet cells: its first flat index, and the wet cells before it (then in all)."""
        turns = np.flatnonzero(np.diff(self.wet.ravel(), prepend=False, append=False))
        return turns[::2], np.append(0, np.cumsum(turns[1::2] - turns[::2]))

    def wet_before(self, flat: np.ndarray) -> np.ndarray:
        """How many wet cells come before each flat index of the window."""
        firsts, before = self._runs
        run = np.maximum(np.searchsorted(firsts, flat) - 1, 0)
        return np.minimum(before[run] + np.maximum(flat - firsts[run], 0), before[run + 1])

    @cached_property
    def _wet_patches(self) -> np.ndarray:
        """A summed-area table of the patches of 16 by 16 cells that hold water."""
        height, width = self.wet.shape
        wet = (
            np.pad(self.wet, ((0, -height % 16), (0, -width % 16))) if height % 16 or width % 16 else self.wet
        )
        patches = wet.reshape(-1, 16, wet.shape[1]).any(axis=1).reshape(len(wet) // 16, -1, 16).any(axis=2)
        return np.pad(patches.cumsum(0).cumsum(1), ((1, 0), (1, 0)))

    def near_water(self, bounds: np.ndarray) -> np.ndarray:
        """Which boxes, given in the grid's columns and rows as four rows of numbers, may hold wet cells."""
        col, row, width, height = self.window
        near = (
            (bounds[0] < col + width) & (bounds[2] >= col) & (bounds[1] < row + height) & (bounds[3] >= row)
        )
        found = np.flatnonzero(near)
        left, right = (np.clip(bounds[::2, found] - col, 0, width - 1) // 16).astype(int)
        top, bottom = (np.clip(bounds[1::2, found] - row, 0, height - 1) // 16).astype(int)
        sums = self._wet_patches
        return found[
            sums[bottom + 1, right + 1] - sums[top, right + 1] - sums[bottom + 1, left] + sums[top, left] > 0
        ]


def at_critical_flow(depth_m: np.ndarray) -> WetCells:
    """Water as fast as a wave of its depth, which is how it crosses a road or falls from a sill."""
    velocity_m_s, nothing = np.sqrt(g * depth_m), unknown(len(depth_m))
    dv_m2_s = depth_m * velocity_m_s
    return WetCells(depth_m, velocity_m_s, dv_m2_s, nothing, nothing, graham_severity(depth_m, dv_m2_s))
