"""What the failure adds at each place of one layer. With no flood without failure, that is everything."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..exposure.par_fields import Columns
from ..flood.cells import reaches
from .overlays import Situation

_DUST = 1e-9  # of a place's figure, left by subtracting two sums of the same cells


@dataclass(frozen=True)
class Added:
    situation: Situation
    source: str
    only: np.ndarray | None = None  # the places to take, if not all

    def _of(self, flood: str) -> Columns | None:
        exposures = getattr(self.situation, flood)
        return exposures[self.source].columns if exposures else None

    @property
    def columns(self) -> Columns:
        return self.situation.failure[self.source].columns

    def _less(self, flood: str, name: str) -> np.ndarray:
        values, other = np.nan_to_num(self.columns[name]), self._of(flood)
        if other:
            left = values - np.nan_to_num(other[name])
            values = np.where(left > _DUST * values, left, 0)
        return values if self.only is None else values * self.only

    def new(self, name: str = "par") -> np.ndarray:
        """Where only the failure floods."""
        return self._less("no_failure", name)

    def worsened(self, name: str = "par") -> np.ndarray:
        """Where it is wet anyway, but materially worse with the failure."""
        return np.maximum(0, self.affected(name) - self.new(name))

    def affected(self, name: str = "par") -> np.ndarray:
        """Either of the two."""
        unchanged = self._of("unchanged")
        if unchanged is None:
            return self.new(name)
        if self.source in ("blocks", "roads"):
            return self._less("unchanged", name)
        if "par_escape" in self.columns:
            # Who can walk away hangs on the whole flood, not on this part of it.
            capped = self._of("no_failure") or unchanged
            with np.errstate(invalid="ignore", divide="ignore"):
                same = np.nan_to_num(unchanged["wet_share"] / capped["wet_share"]) * capped[name]
            left = self.columns[name] - same
            return np.where(left > _DUST * self.columns[name], left, 0)
        values = np.nan_to_num(self.columns[name]) * self._is_worse
        return values if self.only is None else values * self.only

    @property
    def is_hit(self) -> np.ndarray:
        """The buildings, facilities or routes that the failure floods or worsens, whoever is there."""
        is_hit, capped = self.columns["severity"] > 0, self._of("no_failure")
        return is_hit & self._is_worse if capped else is_hit

    @cached_property
    def rise_m(self) -> np.ndarray:
        """Of the deepest water at each place."""
        capped = self._of("no_failure")
        return self.columns["depth_m"] - (np.nan_to_num(capped["depth_m"]) if capped else 0)

    @cached_property
    def _is_worse(self) -> np.ndarray:
        """Of places that meet the worst water which they touch."""
        capped = self._of("no_failure") or self.columns
        is_worse = reaches(
            self.columns["depth_m"], np.nan_to_num(capped["depth_m"]) + self.situation.overlay.rise_m
        )
        for name in ("severity", "par_danger", "par_judge"):
            if name in capped:
                is_worse |= self.columns[name] > capped[name]
        return is_worse
