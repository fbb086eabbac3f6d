"""Sweeps a line with numpy. compiled.py does the same with numba, by the same functions."""

import numpy as np

from . import equations as eq
from .domain import ARRIVED, WET_M
from .lines import CHUNK, FRINGE, PAD

_CHUNKS_AT_ONCE = 16  # so that the many passing arrays stay in the processor's cache


def feed_ghosts(
    water: np.ndarray, source: np.ndarray, outward: np.ndarray, roughness: np.ndarray, start_m: np.ndarray
) -> None:
    h, v, u = water[source].T
    h, u = eq.beyond(h, u * outward, v, roughness, start_m)
    water[-len(source) :].T[:] = h, v, u * outward


def pour(water: np.ndarray, places: np.ndarray, added_m: float, east: float, south: float) -> float:
    """Returns the depth that the cells gained together, after rounding."""
    h, u, v = water[places].T
    water.T[:, places] = eq.mix(h, u, v, added_m, south, east)
    return float((water[places, 0] - h).sum(dtype=np.float64))


def drain_ghosts(before: np.ndarray, after: np.ndarray, place: np.ndarray, left_m: np.ndarray) -> None:
    left_m += (after[place, 0] - before[-len(left_m) :, 0]).sum(axis=0)


def sweep(
    taken: np.ndarray, end: int, before: np.ndarray, after: np.ndarray, take: np.ndarray, rise_m: np.ndarray,
    roughness: np.ndarray, kept: np.ndarray, roles: np.ndarray, side_m: float, step_s: float, time_s: float,
    min_depth_m: float,
) -> tuple[float, bool]:  # fmt: skip
    """Steps the chunks from `taken[0]` to `end`. If `roles` are given, it also keeps the peaks.

    Returns the speed of the fastest wave, and whether water has reached the fringe.
    """
    fastest, at_fringe = 0.0, False
    per_m, ratio, step, *when = np.array(
        [1 / side_m, step_s / side_m, step_s, min_depth_m, time_s, step_s], np.float32
    )
    for chunk in range(taken[0], end, _CHUNKS_AT_ONCE):
        a, b = PAD + chunk * CHUNK, PAD + min(chunk + _CHUNKS_AT_ONCE, end) * CHUNK
        h, v, u = before.take(take[a - 3 : b + 3], axis=0).T.copy()
        rise, rough = rise_m[a - 3 : b + 2], roughness[a - 2 : b + 2] * step
        threes = (each[part] for each in (h, u, v) for part in (np.s_[:-2], np.s_[1:-1], np.s_[2:]))
        *faces, sloped, push = eq.shape(*[*threes, rise[:-1], rise[1:], rough, ratio])
        sides = [each[:-1] for each in faces[3:]] + [each[1:] for each in faces[:3]]
        moved, *carried, thrust0, thrust1 = eq.cross(
            *[*sides, rise[1:-1], sloped[:-1] + sloped[1:], ratio, per_m]
        )
        moved = eq.ration(moved[:-2], moved[1:-1], moved[2:], h[2:-3], h[3:-2])
        back = moved[:-1], *(each[1:-2] for each in (*carried, thrust1))
        front = moved[1:], *(each[2:-1] for each in (*carried, thrust0))
        new = eq.settle(h[3:-3], u[3:-3], v[3:-3], push[2:-2], rough[2:-2], *back, *front)
        after[a:b, 0], after[a:b, 1], after[a:b, 2] = new
        if len(roles):
            kept[:ARRIVED, a:b] = eq.record(h[3:-3], *new, kept[ARRIVED, a:b], *when, *kept[:ARRIVED, a:b])
            fastest = float((eq.fastest_wave(*new) * (roles[a:b] > 0)).max(initial=fastest))
            at_fringe |= bool(((new[0] > WET_M) & (roles[a:b] == FRINGE)).any())
    return fastest, at_fringe
