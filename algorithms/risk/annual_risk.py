"""Load frequency times response times consequences, for one loading and then for the dam."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..limits import refuse_beyond
from ..run import Run
from .combination import Combination, Rules
from .estimates import interpolate
from .loading import Loading, Slices
from .losses import Losses
from .modes import Draws, Mode

MOST_CASES = 20_000_000  # load steps, times outcomes, times states


@dataclass(frozen=True)
class Factors:
    """What a repair does, by the mode's name."""

    probability: Mapping[str, float] = field(default_factory=dict)
    life_loss: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class LoadingRisk:
    """All a year. The first two are by mode and load range."""

    probability: np.ndarray
    life_loss: np.ndarray
    range_weights: np.ndarray
    background: float  # NaN where it is unknown
    non_failure: float
    damage_usd: float
    pairs: tuple[np.ndarray, np.ndarray]  # each case's incremental life loss, and its annual probability


@dataclass(frozen=True)
class Hazard:
    """One loading, with the modes that it drives and their losses."""

    loading: Loading
    modes: list[Mode]
    losses: Losses
    rules: Rules

    @cached_property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate([mode.levels for mode in self.modes]))

    @cached_property
    def _path(self) -> np.ndarray:
        """Competing modes are followed from one of these loads to the next."""
        if self.rules.method is not Combination.COMPETING:
            return np.zeros(0)
        return np.unique(np.concatenate([self.knots, *(m.curve_loads for m in self.modes if len(m.levels))]))

    def slices(self, steps: int) -> Slices:
        """`steps` is their number in each load range, FOLLOW or FOLLOW_ROUGHLY."""
        if steps > 0:
            return self.loading.slices(steps)
        bends = np.concatenate([self.knots, *(levels for levels, _ in self.losses.curves)])
        return self.loading.following(bends, steps)

    def cases(self, steps: int) -> int:
        loads = len(self.loading.levels) * (steps if self.loading.is_curve else 1)
        loads = loads if steps > 0 else len(self.slices(steps).loads)
        return loads * self.rules.outcomes(len(self.modes)) * len(self.losses.shares)

    def effort(self, steps: int) -> int:
        """Roughly the operations in one trial."""
        loads = len(self.slices(steps).loads) + len(self._path)
        forks = sum(len(list(mode.tree.walk())) - 1 for mode in self.modes if mode.is_uncertain)
        drawn = (
            self.cases(steps) + len(self.losses.table.table) if self.losses.table.lives.is_uncertain else 0
        )
        return loads * (self.rules.effort(len(self.modes)) + forks) + drawn

    def _chances(self, responses: Callable[[np.ndarray], list[np.ndarray]], slices: Slices) -> np.ndarray:
        """Annual probabilities by trial, outcome and slice, from each mode's response by trial and load."""

        def stacked(loads: np.ndarray) -> np.ndarray:
            return np.stack(np.broadcast_arrays(*responses(loads)), axis=1)

        return slices.weights * self.rules.chances(stacked, slices.loads, self._path)

    @cached_property
    def background_gap(self) -> str:
        """Why the background risk cannot be known, if so."""
        return self.losses.background_gap(self.loading)

    def risk(self, steps: int, factors: Factors) -> LoadingRisk:
        remedy = "Lower STEPS, or give fewer load levels, iterations or joint modes."
        refuse_beyond(MOST_CASES, self.cases(steps), f'The loading "{self.loading.name}"', "cases", remedy)
        slices, shares = self.slices(steps), self.losses.shares

        def repaired(loads: np.ndarray) -> list[np.ndarray]:
            return [np.minimum(1, m.at(loads) * factors.probability.get(m.name, 1)) for m in self.modes]

        chances = self._chances(repaired, slices)[0]
        scale = np.array([factors.life_loss.get(mode.name, 1) for mode in self.modes])
        increments = self.losses.lives(slices.loads) * scale[:, None, None]
        background = self.losses.background(slices.loads)[0]
        lives = self.rules.losses(increments, background)[0]
        damage_usd = self.rules.losses(self.losses.damage_usd(slices.loads))[0]
        # A joint outcome's probability is shared equally among its modes, and its loss by their own losses.
        members = self.rules.members(len(self.modes)).astype(float)
        own = np.abs(shares @ increments[0]) + 1e-30
        by_mode = own * (members.T @ (chances * (shares @ lives) / (members @ own)))
        # Floods more frequent than the curve's first are not described, so they are not charged its loss.
        is_described = (slices.ranges > 0) | (not self.loading.is_curve)
        without = (shares @ background) * (math.nan if self.background_gap else is_described)
        return LoadingRisk(
            _by_range(members.T @ (chances / members.sum(axis=1, keepdims=True)), slices),
            _by_range(by_mode, slices),
            np.bincount(slices.ranges, slices.weights),
            float(slices.weights @ without),
            float((slices.weights - chances.sum(axis=0)) @ without),
            float((chances * (shares @ damage_usd)).sum()),
            (lives.ravel(), (chances[:, None] * shares[:, None]).ravel()),
        )

    def trials(
        self, steps: int, curves: Sequence[Draws | np.ndarray], draws: np.ndarray, run: Run
    ) -> np.ndarray:
        """Two rows: each trial's failure probability and incremental life loss. `draws` are for the losses.

        `curves` has each mode's draws, or else responses by trial that are straight between its knots.
        """
        slices, shares = self.slices(steps), self.losses.shares
        background = self.losses.background(slices.loads)[0]

        def mean_losses(own: np.ndarray | None) -> np.ndarray:
            return shares @ self.rules.losses(self.losses.lives(slices.loads, own), background)

        def drawn(loads: np.ndarray) -> list[np.ndarray]:
            return [
                interpolate(loads, mode.knots, own[part] if len(own) > 1 else own)
                if isinstance(own, np.ndarray)
                else mode.at(loads, {row: each[part] for row, each in own.items()})
                for mode, own in zip(self.modes, curves, strict=True)
            ]

        certain = None if self.losses.table.lives.is_uncertain else mean_losses(None)
        totals = np.empty((2, len(draws)))
        batch = max(1, 2_000_000 // (self.effort(steps) + len(self.knots)))
        for start in range(0, len(draws), batch):
            run.progress(start / len(draws))
            part = slice(start, start + batch)
            chances = self._chances(drawn, slices)
            lives = mean_losses(draws[part]) if certain is None else certain
            totals[0, part], totals[1, part] = chances.sum(axis=(1, 2)), (chances * lives).sum(axis=(1, 2))
        return totals


def _by_range(values: np.ndarray, slices: Slices) -> np.ndarray:
    return np.array([np.bincount(slices.ranges, row) for row in values])


@dataclass(frozen=True)
class AnnualRisk:
    """The sum over the loadings, which holds while their failure probabilities are small."""

    parts: list[LoadingRisk]

    @classmethod
    def of(cls, hazards: list[Hazard], steps: int, factors: Factors | None = None) -> "AnnualRisk":
        return cls([hazard.risk(steps, factors or Factors()) for hazard in hazards])

    @property
    def probability(self) -> float:
        return float(sum(part.probability.sum() for part in self.parts))

    @property
    def incremental(self) -> float:
        return float(sum(part.life_loss.sum() for part in self.parts))

    @property
    def background(self) -> float:
        return sum(part.background for part in self.parts)

    @property
    def total(self) -> float:
        return self.incremental + self.background

    @property
    def non_failure(self) -> float:
        return sum(part.non_failure for part in self.parts)

    @property
    def failure(self) -> float:
        return self.total - self.non_failure

    @property
    def damage_usd(self) -> float:
        return sum(part.damage_usd for part in self.parts)

    @cached_property
    def fn_curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Each life loss N above 0, rising, and the annual probability F of N or more."""
        lives, chances = (np.concatenate([part.pairs[at] for part in self.parts]) for at in (0, 1))
        kept = (lives > 0) & (chances > 0)
        distinct, place = np.unique(lives[kept], return_inverse=True)
        return distinct, np.bincount(place, chances[kept])[::-1].cumsum()[::-1]
