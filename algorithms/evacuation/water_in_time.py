"""The water at structures and on roads through time."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..exposure.worst_water import shapes_on
from ..flood.opening import Flood
from ..inputs.features import Features
from ..run import Run
from .arrays import Arrays
from .refuge import Stability


@dataclass(frozen=True)
class StructureWater(Arrays):
    worst: np.ndarray  # rows of the greatest depth, velocity and DV; 0 where dry
    load: np.ndarray  # the greatest, as `Stability` measures it
    arrival_min: np.ndarray  # infinite where dry
    trapped_min: np.ndarray  # from when it is too deep to set out; infinite if never

    @property
    def shown_arrival_min(self) -> np.ndarray:
        """In charts and playback, water of unknown arrival comes at the failure."""
        return np.where(np.isneginf(self.arrival_min), 0, self.arrival_min)

    @property
    def first_min(self) -> float | None:
        """The first arrival where the water will trap people, if anywhere, so that a ripple starts no clock."""
        is_timed, traps = np.isfinite(self.arrival_min), np.isfinite(self.trapped_min)
        return float(self.arrival_min[traps if traps.any() else is_timed].min()) if is_timed.any() else None


@dataclass(frozen=True)
class RoadWater:
    """The worst water along each piece of road. With no `steps` it stands at its peak from its arrival."""

    worst: np.ndarray
    wet_min: np.ndarray  # from when there is any; infinite if never
    times_min: np.ndarray | None = None
    steps: np.ndarray | None = None  # by quantity, time and column
    column: np.ndarray | None = None  # each piece's

    def at(self, piece: np.ndarray, minute: np.ndarray, quantities: slice = slice(3)) -> np.ndarray:
        is_wet = minute >= self.wet_min[piece]
        if self.times_min is None or self.steps is None or self.column is None:
            return self.worst[quantities, piece] * is_wet
        place = np.interp(minute, self.times_min, np.arange(len(self.times_min)))
        before, column = np.minimum(place.astype(np.intp), len(self.times_min) - 2), self.column[piece]
        first, second = self.steps[quantities, before, column], self.steps[quantities, before + 1, column]
        return (first + (place - before) * (second - first)) * is_wet

    def depth_m(self, piece: np.ndarray, minute: np.ndarray) -> np.ndarray:
        return self.at(piece, minute, slice(1))[0]

    def dry_on(self, pieces: np.ndarray) -> "RoadWater":
        return replace(self, worst=self.worst * ~pieces, wet_min=np.where(pieces, np.inf, self.wet_min))

    def take(self, pieces: np.ndarray) -> "RoadWater":
        column = None if self.column is None else self.column[pieces]
        return replace(self, worst=self.worst[:, pieces], wet_min=self.wet_min[pieces], column=column)


class Water(Protocol):
    name: str
    crs: str
    outline: Any
    stability: Stability

    def at_structures(
        self, shapes: np.ndarray, foundation_m: np.ndarray, construction: np.ndarray, run: Run
    ) -> StructureWater: ...

    def on_roads(self, shapes: np.ndarray, run: Run) -> RoadWater: ...

    def peak_depth_m(self, shapes: np.ndarray, run: Run) -> np.ndarray: ...

    def floods_structures(self, shapes: np.ndarray, run: Run) -> np.ndarray:
        """Whether each is ever wet, as `at_structures` finds it: a hole that the model left for it is no refuge."""

    def wet_ground(self, run: Run) -> Flood:
        """All that is ever wet, for an overlay."""

    def whole_flood(self, run: Run) -> Flood:
        """The same, with whatever else is known of it."""

    def end_min(self, last_arrival_min: float) -> float:
        """After this nobody else sets out."""


def warn_of_no_velocity(name: str, run: Run) -> None:
    run.serious(
        f'"{name}" has no velocity, so no building is swept away, and vehicles and walkers are judged by depth '
        "alone. Life loss is too low wherever the water is fast. Give the velocities."
    )


def building_load(
    stability: Stability, construction: np.ndarray, foundation_m: np.ndarray, water: np.ndarray
) -> np.ndarray:
    """Goes by DV, since a footprint's greatest depth and velocity need not be at one place or time."""
    depth, velocity, dv = water
    above_floor = depth - foundation_m
    load = stability.load(construction, above_floor, velocity, dv * above_floor / np.maximum(depth, 1e-9))
    return np.where(depth > 0, load, 0)


def shapes_under(water: Water, features: Features, run: Run, *kinds: str) -> np.ndarray:
    """The layer's shapes in the flood's CRS. Stops if the layer lies somewhere else altogether."""
    return shapes_on(water, features, run, *kinds)  # type: ignore[arg-type]
