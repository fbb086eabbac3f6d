"""The few operations in which an array differs from a number. compiled.py gives numba each for one number."""

from typing import Any

import numpy as np

Real = Any  # a float32, or an array of them


def lesser(a: Real, b: Real) -> Real:
    return np.minimum(a, b)


def greater(a: Real, b: Real) -> Real:
    return np.maximum(a, b)


def only(where: Real, a: Real) -> Real:
    """`a` where the test holds, and 0 elsewhere."""
    return a * where


def rough_inverse_cube_root(a: Real) -> Real:
    """Within 4%, from a third of the exponent's bits."""
    return (CUBE_ROOT_BITS - a.view(np.int32).astype(np.float32) * THIRD).astype(np.int32).view(np.float32)


CUBE_ROOT_BITS, THIRD = np.float32(0x54A21D2A), np.float32(1 / 3)
