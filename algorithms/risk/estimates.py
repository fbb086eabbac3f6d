"""Uncertain values that vary with the load, and the seeded draws from them."""

import math
from dataclasses import dataclass

import numpy as np

from ..evacuation.method import triangular
from ..inputs import spec
from ..inputs.tables import Table
from ..run import InputError

PERCENTILES = (5, 50, 95)


@dataclass(frozen=True, kw_only=True)
class TrialInputs(spec.Inputs):
    iterations: int = spec.integer(
        "Iterations",
        "Monte Carlo trials over the ranges in the tables.",
        5000,
        minimum=1,
        maximum=1_000_000,
        advanced=True,
    )
    seed: int = spec.integer(
        "Random seed", "The same seed gives the same result.", 1, minimum=0, advanced=True
    )


def strata(random: np.random.Generator, count: int) -> np.ndarray:
    """One uniform draw from each of `count` equal slices, shuffled: a column of a Latin hypercube."""
    return (random.permutation(count) + random.random(count)) / count  # nosec B311: numpy's, for sampling


def interpolate(loads: np.ndarray, levels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Along the last axis: linear between the levels, and level beyond both ends."""
    place = np.interp(loads, levels, np.arange(len(levels)))
    below = place.astype(int)
    above = np.minimum(below + 1, len(levels) - 1)
    return values[..., below] + (place - below) * (values[..., above] - values[..., below])


@dataclass(frozen=True)
class Triangles:
    """Triangular distributions, in arrays of one shape. A value is certain where low equals high."""

    low: np.ndarray
    likely: np.ndarray
    high: np.ndarray

    @classmethod
    def read(cls, table: Table, low: np.ndarray, likely: np.ndarray, high: np.ndarray) -> "Triangles":
        for row in np.flatnonzero(np.isnan(low) != np.isnan(high))[:1]:
            raise InputError(f'{table.where(row)} has half a range. Give both "low" and "high", or neither.')
        for row in np.flatnonzero(~np.isnan(low) & ~((low <= likely) & (likely <= high)))[:1]:
            middle = "the most likely value" if math.isnan(likely[row]) else f"{likely[row]:g}"
            raise InputError(
                f"{table.where(row)}: {middle} must be a number from low ({low[row]:g}) to high ({high[row]:g}). "
                "Correct the three."
            )
        return cls(np.where(np.isnan(low), likely, low), likely, np.where(np.isnan(high), likely, high))

    def take(self, rows: np.ndarray) -> "Triangles":
        return Triangles(self.low[rows], self.likely[rows], self.high[rows])

    @property
    def mean(self) -> np.ndarray:
        return self.likely + ((self.low - self.likely) + (self.high - self.likely)) / 3

    @property
    def is_uncertain(self) -> bool:
        return bool((self.high > self.low).any())

    def quantiles(self, draws: np.ndarray) -> np.ndarray:
        """The draws go along a new first axis."""
        return triangular(draws.reshape(-1, *[1] * self.low.ndim), self.low, self.likely, self.high)


@dataclass(frozen=True)
class Estimate:
    """A probability at rising load levels. One draw holds at every level, which keeps curves smooth."""

    levels: np.ndarray  # empty where the load makes no difference
    values: Triangles
    deviations: np.ndarray  # above 0 where the value is instead a beta distribution with that mean

    @property
    def is_uncertain(self) -> bool:
        return self.values.is_uncertain or bool(self.deviations.any())

    def at(self, loads: np.ndarray, draws: np.ndarray | None = None) -> np.ndarray:
        """A row for each draw, or one row of means."""
        values = self.values.mean[None] if draws is None else self._drawn(draws)
        return self.spread(values, loads)

    def spread(self, values: np.ndarray, loads: np.ndarray) -> np.ndarray:
        return interpolate(loads, self.levels if len(self.levels) else np.zeros(1), values)

    def _drawn(self, draws: np.ndarray) -> np.ndarray:
        values = self.values.quantiles(draws)
        if (beta := self.deviations > 0).any():
            from scipy.special import betaincinv

            mean = self.values.likely[beta]
            size = mean * (1 - mean) / self.deviations[beta] ** 2 - 1
            values[:, beta] = betaincinv(mean * size, (1 - mean) * size, draws[:, None])
        return values
