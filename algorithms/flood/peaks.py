"""Keeps the peaks and the timing of a flood at a set of cells while its steps go by."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..inputs.grid import Window
from ..inputs.units import FOOT
from ..methods import constants

LEAST_STEPS = 3  # A first and a last step say nothing of when the water came.
STILL_RISING_M = 0.01


@dataclass(frozen=True)
class Thresholds:
    min_depth_m: float
    arrival_depth_m: float
    is_timed: bool  # whether there are steps enough for arrival, duration and rate of rise


@dataclass(frozen=True)
class Tile:
    """The finished wet cells of one window."""

    window: Window
    wet: np.ndarray
    values: dict[str, np.ndarray]  # of each grid, in SI, with NaN for unknown
    doubts: Counter[str]  # how many wet cells each warning concerns


class Peaks:
    """Between steps the depth is taken to change evenly."""

    def __init__(self, start_m: np.ndarray, start_min: float, thresholds: Thresholds) -> None:
        """The first step must then be added like any other."""
        self._thresholds, self._last_min = thresholds, start_min
        self._last_m = start_m = start_m.astype(np.float32)
        # A grid holds about seven digits, so a rise of just the arrival depth must not be lost to rounding.
        self._arrived_m = start_m + np.float32(max(thresholds.arrival_depth_m * (1 - 1e-5), 1e-6))
        self._depth_m, self._speed, self._dv, self._rise, self._change = np.zeros(
            (5, len(start_m)), np.float32
        )
        self._duration = np.zeros(len(start_m), np.float32)
        self._arrival = np.full(len(start_m), np.nan, np.float32)
        self._is_up, self._lacked_speed, self._topped = np.zeros((3, len(start_m)), dtype=bool)
        self._began_deep = start_m > thresholds.arrival_depth_m

    def add(self, minute: float, depth_m: np.ndarray, speed_m_s: np.ndarray | None) -> None:
        np.maximum(self._depth_m, depth_m, out=self._depth_m)
        if speed_m_s is not None:
            speed = self._add_speed(depth_m, speed_m_s)
            np.fmax(self._dv, np.multiply(speed, depth_m, out=speed), out=self._dv)
        if minutes := minute - self._last_min:
            change = np.subtract(depth_m, self._last_m, out=self._change)
            np.maximum(self._rise, change * np.float32(60 / minutes), out=self._rise)
            is_up = depth_m >= self._arrived_m
            at = np.flatnonzero(is_up != self._is_up)
            crossed = minute - minutes * (depth_m[at] - self._arrived_m[at]) / change[at]
            self._arrival[at] = np.fmin(self._arrival[at], crossed)
            self._duration[at] += np.where(is_up[at], -crossed, crossed)
            self._is_up = is_up
        self._last_m, self._last_min = depth_m, minute

    def _add_speed(self, depth_m: np.ndarray, speed_m_s: np.ndarray) -> np.ndarray:
        is_wet = depth_m > np.float32(self._thresholds.min_depth_m)
        self._lacked_speed |= np.isnan(speed_m_s) & is_wet
        speed = speed_m_s * is_wet
        np.fmax(self._speed, speed, out=self._speed)
        return speed

    def skip_to(self, minute: float) -> None:
        """Passes a step at which the cells are as dry as they were."""
        self._last_min = minute

    def top_up(self, depth_m: np.ndarray, speed_m_s: np.ndarray | None) -> None:
        """Takes in the peaks that a model kept between its steps. They need not be of one instant."""
        missed_m = constants("flood_series")["missed_peak_ft"] * FOOT
        self._topped = depth_m > self._depth_m + missed_m
        np.maximum(self._depth_m, depth_m, out=self._depth_m)
        if speed_m_s is not None:
            self._add_speed(depth_m, speed_m_s)

    def tile(self, window: Window, index: np.ndarray, rows: np.ndarray, has_velocity: bool) -> Tile:
        """`index` are cells of the window, flat and rising, and `rows` are their places here."""
        is_wet = (self._depth_m > np.float32(self._thresholds.min_depth_m))[rows]
        rows, wet = rows[is_wet], np.zeros((window.height, window.width), dtype=bool)
        wet.ravel()[index[is_wet]] = True
        no_speed = (self._lacked_speed & (self._speed == 0)) | (not has_velocity)
        unseen = (self._dv == 0) & (self._speed > 0)  # It moved only between steps.
        timing = {
            "arrival": self._arrival,
            "duration": self._duration + self._is_up * np.float32(self._last_min),
            "rise_rate": np.where(self._topped & (self._rise == 0), np.nan, self._rise),
        }
        values = {
            "depth": self._depth_m,
            "velocity": np.where(no_speed, np.nan, self._speed),
            "dv": np.where(no_speed | unseen, np.nan, self._dv),
        } | {name: np.where(self._thresholds.is_timed, found, np.nan) for name, found in timing.items()}
        doubts = {
            "film": self._depth_m < constants("flood_series")["film_m"],
            "rising": (self._change > STILL_RISING_M) & (self._last_m >= self._depth_m),
            "began_deep": self._began_deep,
            "topped": self._topped,
            "no_speed": no_speed,
        }
        return Tile(
            window,
            wet,
            {name: found[rows] for name, found in values.items()},
            Counter({name: np.count_nonzero(found[rows]) for name, found in doubts.items()}),
        )
