"""Sweeps a line with numba, by the functions that plain.py has. Import it through engine.py.

Each loop calls one equation on a chunk that fits the processor's first cache, and becomes vector instructions.
They hold no lock and start no thread, so any number of threads may call them.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from . import arithmetic, equations
from .arithmetic import CUBE_ROOT_BITS, THIRD, Real
from .domain import ARRIVAL, ARRIVED, DEPTH, DURATION, DV, VELOCITY, WET_M
from .equations import ZERO, beyond, cross, fastest_wave, mix, ration, record, settle, shape
from .lines import CHUNK, FRINGE, PAD

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_INLINED = _OPTIONS | {"forceinline": True}
# The chunk's working arrays lie in one piece of the stack, so the compiler can see that none overlap.
_ROOM = CHUNK + 48
H, U, V, H0, U0, V0, H1, U1, V1, SLOPED, PUSH, MOVED, UF, VF, SHEAR, THRUST0, THRUST1, GIVEN, _END = range(
    0, 19 * _ROOM, _ROOM
)
_CHUNKS_AT_ONCE = 8
_WET_M = np.float32(WET_M)


@intrinsic
def _stack(context: Any) -> tuple:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, context.get_value_type(types.float32), size=_END)
        room.align = 64
        return room

    return types.CPointer(types.float32)(), build


@intrinsic
def _claim(context: Any, taken: Any) -> tuple:
    """The first of the next few chunks, which no other thread will get."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = context.make_array(taken)(context, builder, arguments[0]).data
        return builder.atomic_rmw(
            "add", count, context.get_constant(types.int64, _CHUNKS_AT_ONCE), "monotonic"
        )

    return types.int64(taken), build


def _same_bits(kind: Any) -> Any:
    def typed(context: Any, number: Any) -> tuple:
        return kind(number), lambda context, builder, _, given: builder.bitcast(
            given[0], context.get_value_type(kind)
        )

    return intrinsic(typed)


_as_integer, _as_real = _same_bits(types.int32), _same_bits(types.float32)


@overload(arithmetic.lesser, jit_options=_INLINED)
def _lesser(a, b):  # type: ignore[no-untyped-def]
    return lambda a, b: a if a < b else b


@overload(arithmetic.greater, jit_options=_INLINED)
def _greater(a, b):  # type: ignore[no-untyped-def]
    return lambda a, b: a if a > b else b


@overload(arithmetic.only, jit_options=_INLINED)
def _only(where, a):  # type: ignore[no-untyped-def]
    return lambda where, a: a if where else ZERO


@overload(arithmetic.rough_inverse_cube_root, jit_options=_INLINED)
def _rough_inverse_cube_root(a):  # type: ignore[no-untyped-def]
    return lambda a: _as_real(np.int32(CUBE_ROOT_BITS - np.float32(_as_integer(a)) * THIRD))


for _equation in equations.SHARED:
    register_jitable(**_INLINED)(_equation)


def _compiled(signature: str) -> Callable:
    def compile_it(function: Any) -> Callable:
        # numba's cache watches only this file, and cannot be read by a copy imported under another name.
        sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
        function.__qualname__ += "_" + hashlib.sha256(__name__.encode() + sources).hexdigest()[:12]
        try:
            return numba.njit(signature, nogil=True, cache=True, **_OPTIONS)(function)
        except Exception:  # No folder can be written, or the cache is damaged. Any other fault comes again.
            return numba.njit(signature, nogil=True, **_OPTIONS)(function)

    return compile_it


@_compiled("void(f4[:, ::1], u4[::1], f4[::1], f4[::1], f4[::1])")
def feed_ghosts(water: Real, source: Real, outward: Real, roughness: Real, start_m: Real) -> None:
    for i in range(len(source)):
        at, to = source[i], len(water) - len(source) + i
        h, u = beyond(water[at, 0], water[at, 2] * outward[i], water[at, 1], roughness[i], start_m[i])
        water[to, 0], water[to, 1], water[to, 2] = h, water[at, 1], u * outward[i]


@_compiled("(f4[:, ::1], i8[::1], f8, f8, f8)")
def pour(water: Real, places: Real, added_m: float, east: float, south: float) -> float:
    gained_m = 0.0
    for at in places:
        h = water[at, 0]
        water[at, 0], water[at, 1], water[at, 2] = mix(h, water[at, 1], water[at, 2], added_m, south, east)
        gained_m += water[at, 0] - h
    return gained_m


@_compiled("void(f4[:, ::1], f4[:, ::1], u4[:, ::1], f8[::1])")
def drain_ghosts(before: Real, after: Real, place: Real, left_m: Real) -> None:
    for i in range(len(left_m)):
        h = before[len(before) - len(left_m) + i, 0]
        left_m[i] += (after[place[0, i], 0] - h) + (after[place[1, i], 0] - h)


@_compiled(
    "(i8[::1], i8, f4[:, ::1], f4[:, ::1], u4[::1], f4[::1], f4[::1], f4[:, ::1], u1[::1], f8, f8, f8, f8)"
)
def sweep(
    taken: Real, end: int, before: Real, after: Real, take: Real, rise_m: Real, roughness: Real, kept: Real,
    roles: Real, side_m: float, step_s: float, time_s: float, min_depth_m: float,
) -> tuple[float, bool]:  # fmt: skip
    """Threads share `taken`, the count of chunks begun. Loops run a few cells over, to end on a whole vector."""
    w, ratio, step = _stack(), np.float32(step_s / side_m), np.float32(step_s)
    time, least, per_m = np.float32(time_s), np.float32(min_depth_m), np.float32(1 / side_m)
    fastest, at_fringe = np.int32(0), np.int32(0)
    flat, one, two, three = before.ravel(), np.uint64(1), np.uint64(2), np.uint64(3)
    chunk = _claim(taken)
    while chunk < end:
        a = PAD + chunk * CHUNK
        chunk = chunk + 1 if (chunk + 1) % _CHUNKS_AT_ONCE else _claim(taken)
        sources, rise, rough = take[a - 3 :], rise_m[a - 3 :], roughness[a - 2 :]
        for i in range(CHUNK + 10):
            at = np.uint64(sources[i]) * three
            w[H + i], w[V + i], w[U + i] = flat[at], flat[at + one], flat[at + two]
        for i in range(CHUNK + 8):  # cell a - 2 + i
            w[H0 + i], w[U0 + i], w[V0 + i], w[H1 + i], w[U1 + i], w[V1 + i], w[SLOPED + i], w[PUSH + i] = shape(
                w[H + i], w[H + i + 1], w[H + i + 2], w[U + i], w[U + i + 1], w[U + i + 2],
                w[V + i], w[V + i + 1], w[V + i + 2], rise[i], rise[i + 1], rough[i] * step, ratio,
            )  # fmt: skip
        w[H0 + CHUNK + 8] = w[U0 + CHUNK + 8] = w[V0 + CHUNK + 8] = w[SLOPED + CHUNK + 8] = ZERO
        for i in range(CHUNK + 8):  # the face after cell a - 2 + i
            w[MOVED + i], w[UF + i], w[VF + i], w[SHEAR + i], w[THRUST0 + i], w[THRUST1 + i] = cross(
                w[H1 + i], w[U1 + i], w[V1 + i], w[H0 + i + 1], w[U0 + i + 1], w[V0 + i + 1],
                rise[i + 1], w[SLOPED + i] + w[SLOPED + i + 1], ratio, per_m,
            )  # fmt: skip
        for i in range(CHUNK + 1):  # the face before cell a + i
            w[GIVEN + i] = ration(
                w[MOVED + i], w[MOVED + i + 1], w[MOVED + i + 2], w[H + i + 2], w[H + i + 3]
            )
        for i in range(CHUNK):
            w[H0 + i], w[U0 + i], w[V0 + i] = settle(
                w[H + i + 3], w[U + i + 3], w[V + i + 3], w[PUSH + i + 2], rough[i + 2] * step,
                w[GIVEN + i], w[UF + i + 1], w[VF + i + 1], w[SHEAR + i + 1], w[THRUST1 + i + 1],
                w[GIVEN + i + 1], w[UF + i + 2], w[VF + i + 2], w[SHEAR + i + 2], w[THRUST0 + i + 2],
            )  # fmt: skip
        out = after.ravel()[3 * a :]
        for i in range(CHUNK):
            out[3 * i], out[3 * i + 1], out[3 * i + 2] = w[H0 + i], w[U0 + i], w[V0 + i]
        if len(roles):
            depth, velocity, dv, role = kept[DEPTH, a:], kept[VELOCITY, a:], kept[DV, a:], roles[a:]
            arrival, duration, arrived = kept[ARRIVAL, a:], kept[DURATION, a:], kept[ARRIVED, a:]
            for i in range(CHUNK):
                depth[i], velocity[i], dv[i], arrival[i], duration[i] = record(
                    w[H + i + 3], w[H0 + i], w[U0 + i], w[V0 + i], arrived[i], least, time, step,
                    depth[i], velocity[i], dv[i], arrival[i], duration[i],
                )  # fmt: skip
            for i in range(
                CHUNK
            ):  # Speeds are compared by their bits, which keeps a NaN and can be vectorised.
                wave = arithmetic.only(role[i] > 0, np.abs(fastest_wave(w[H0 + i], w[U0 + i], w[V0 + i])))
                fastest = max(fastest, _as_integer(wave))
                at_fringe = max(at_fringe, _as_integer(arithmetic.only(role[i] == FRINGE, w[H0 + i])))
    return _as_real(fastest), _as_real(at_fringe) > _WET_M
