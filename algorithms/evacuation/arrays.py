"""Dataclasses whose fields are all arrays, with one entry along the last axis for each thing."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T", bound="Arrays")


class Arrays:
    def take(self: T, rows: np.ndarray) -> T:
        return type(self)(*(values[..., rows] for values in vars(self).values()))

    @classmethod
    def joined(cls: type[T], parts: Sequence[T]) -> T:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(values, axis=-1) for values in fields))
