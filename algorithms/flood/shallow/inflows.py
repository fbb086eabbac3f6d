"""Water that is fed into the flood."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .domain import Domain
from .equations import GRAVITY
from .terrain_blocks import keys_of

# The m³ let out from a time, over so many seconds, against a water level. Spans follow on, and never repeat.
Release = Callable[[float, float, float], float]


@dataclass
class Inflow:
    """Water spread evenly over some cells."""

    rows: np.ndarray
    cols: np.ndarray
    release: Release
    velocity_m_s: tuple[float, float] = (0.0, 0.0)  # east and south; it may be changed at any time


def hydrograph(times_s: Sequence[float], flows_m3_s: Sequence[float]) -> Release:
    """The flow changes evenly between the times, and is 0 before and after them."""
    times, flows = [float(each) for each in times_s], [float(each) for each in flows_m3_s]
    if len(times) != len(flows) or len(times) < 2 or times != sorted(times) or not np.min(flows) >= 0:
        raise ValueError("A hydrograph needs two or more times in order, each with a flow of 0 or more.")
    totals = [0.0, *np.cumsum(np.diff(times) * np.add(flows[1:], flows[:-1]) / 2).tolist()]

    def total_m3(time_s: float) -> float:
        at = bisect_right(times, time_s) - 1
        if not 0 <= at < len(times) - 1:
            return totals[max(at, 0)]
        since = time_s - times[at]
        return totals[at] + since * (
            flows[at] + (flows[at + 1] - flows[at]) * since / (times[at + 1] - times[at]) / 2
        )

    return lambda start_s, seconds, level_m: max(total_m3(start_s + seconds) - total_m3(start_s), 0.0)


class Feed:
    """Pours an inflow in. It draws a step ahead, since the flow may shorten the step."""

    def __init__(self, inflow: Inflow, cell_m2: float, pour: Callable) -> None:
        self._inflow, self.keys = inflow, np.unique(keys_of(inflow.rows, inflow.cols))
        self._area_m2, self._pour = cell_m2 * len(self.keys), pour
        self.restart()

    def restart(self) -> None:
        self.poured_m3 = self._drawn_m3 = self._until_s = self._rate_m_s = 0.0

    def place(self, domain: Domain) -> None:
        self.places, self._water = domain.places_of(self.keys).astype(np.int64), domain.columns.water
        self._depths_m = self._water[:, 0]
        found = domain.blocks.find(self.keys)
        self._bed_m = float(domain.blocks.bed_m[found].mean())

    def wave_m_s(self, time_s: float, step_s: float) -> float:
        """Draws the water of a step, and returns the speed of the waves that it would make."""
        depths_m = self._depths_m[self.places].tolist()
        if time_s + step_s > self._until_s:
            level_m = self._bed_m + sum(depths_m) / len(depths_m)
            volume_m3 = float(self._inflow.release(self._until_s, time_s + step_s - self._until_s, level_m))
            if not 0 <= volume_m3 < np.inf:
                raise ValueError(f"An inflow released {volume_m3} m³.")
            self._drawn_m3, self._until_s = self._drawn_m3 + volume_m3, time_s + step_s
        self._rate_m_s = max(self._drawn_m3 - self.poured_m3, 0) / self._area_m2 / (self._until_s - time_s)
        if not self._rate_m_s:
            return 0.0
        east, south = self._inflow.velocity_m_s
        return max(abs(east), abs(south)) + (GRAVITY * (max(depths_m) + self._rate_m_s * step_s)) ** 0.5

    def pour(self, step_s: float) -> None:
        if (added_m := self._rate_m_s * step_s) > 1e-30:
            gained_m = self._pour(self._water, self.places, added_m, *self._inflow.velocity_m_s)
            self.poured_m3 += gained_m / len(self.places) * self._area_m2
