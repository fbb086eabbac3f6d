"""One step of the shallow-water equations along a line of cells, for numba and numpy alike.

Each function takes numbers or arrays of float32, and has no branch. h is the depth, u the velocity along the
line and v the velocity across it. The bed comes only as its rise from cell to cell, so the height above the
sea costs no precision. `per_m` is 1 over the cell's length, and `ratio` is the time step over it.
"""

import numpy as np

from .arithmetic import THIRD, Real, greater, lesser, only, rough_inverse_cube_root

GRAVITY = 9.81
G, ZERO, QUARTER, HALF, ONE, TWO = np.array([GRAVITY, 0, 0.25, 0.5, 1, 2], np.float32)
DRY_M = np.float32(1e-4)  # Thinner water stays where it is.
CLOSED = np.float32(1e9)  # as a rise: nothing passes between the two cells
NEVER = np.float32(1e30)  # as a time
TINY = np.float32(1e-12)
_UNEVEN = np.float32(4)
_FIRST, _SECOND, _THIRD = np.array([4 / 3, 14 / 9, 140 / 81], np.float32)  # of (1 - x) to the power -4/3


def _gentler(a: Real, b: Real) -> Real:
    """The minmod limiter: the gentler of two slopes, or none if they disagree."""
    return greater(lesser(a, b), lesser(greater(a, b), ZERO))


def _drag(h: Real, roughness: Real) -> Real:
    """Manning's g n² dt / h^(4/3), from `roughness` = g n² dt. A series mends the rough root, to 0.03%."""
    h = greater(h, DRY_M)
    root = rough_inverse_cube_root(h)
    square = root * root
    miss = ONE - (h * root) * square
    return (roughness * square * square) * (ONE + miss * _FIRST + miss * miss * (_SECOND + miss * _THIRD))


def shape(
    h0: Real, h: Real, h1: Real, u0: Real, u: Real, u1: Real, v0: Real, v: Real, v1: Real,
    rise0: Real, rise1: Real, roughness: Real, ratio: Real,
) -> tuple[Real, ...]:  # fmt: skip
    """A cell's water at its two faces, half a step on (MUSCL-Hancock). 0 and 1 are the cells on each side.

    Returns h, u and v at the back and the front, half the bed's rise within the cell, and gravity's push.
    """
    is_within = greater(rise0, rise1) < CLOSED
    # A film beside deep water keeps a level bed, or its sloping bed would dam the water that is to cover it.
    # So does a cell where the bed bends by more than the depth: its slope would push water that its faces stop.
    is_sloped = (h * _UNEVEN > greater(h0, h1)) & (np.abs(rise1 - rise0) < h) & is_within
    half = only(is_sloped, HALF)
    level = half * _gentler(h - h0 + rise0, h1 - h + rise1)
    dh = half * _gentler(h - h0, h1 - h)
    half = only(lesser(h0, h1) > DRY_M, half)
    du = half * _gentler(u - u0, u1 - u)
    dv = half * _gentler(v - v0, v1 - v)

    mid_h = greater(h - ratio * (u * dh + h * du), np.abs(dh))
    mid_u, mid_v = u - ratio * u * du, v - ratio * u * dv
    drag, speed, pull = _drag(mid_h, roughness), np.sqrt(mid_u * mid_u + v * v), -ratio * G * level
    # On rough ground part of the slope lies in steps at the faces. That part may offset friction, and no more.
    whole = -ratio * G * only(is_within, QUARTER * (h1 - h0 + rise0 + rise1))
    friction = HALF * drag * speed * mid_u
    gain = _gentler(pull - friction, whole - friction)
    mid_u = mid_u + gain / (ONE + drag * (speed + np.abs(gain)))
    # In a pit, water far below both lips cannot run along the line. No face would take its momentum.
    pit = lesser(only(rise0 < CLOSED, -rise0) + only(rise0 >= CLOSED, h), rise1)
    push = TWO * mid_h * pull - HALF * u * lesser(greater(h - _UNEVEN * (h - pit), ZERO), h)
    return mid_h - dh, mid_u - du, mid_v - dv, mid_h + dh, mid_u + du, mid_v + dv, level - dh, push


def cross(
    h0: Real,
    u0: Real,
    v0: Real,
    h1: Real,
    u1: Real,
    v1: Real,
    rise: Real,
    sloped: Real,
    ratio: Real,
    per_m: Real,
) -> tuple[Real, ...]:
    """What crosses a face from side 0 to side 1 (HLL). `sloped` is the part of the rise that lies in the cells.

    Returns the depth that moves, its u and v, the shear, and each side's thrust beyond the pressure of still water.
    """
    is_open = rise < CLOSED
    step = only(is_open, rise - sloped)
    over0, over1 = h0 - greater(step, ZERO), h1 + lesser(step, ZERO)
    over0, over1 = only(is_open & (over0 > DRY_M), over0), only(is_open & (over1 > DRY_M), over1)

    # To the water below its top, a step of 45° or more is a wall, and a gentle one is a beach.
    slope = (rise - sloped) * per_m
    steep = lesser(slope * slope, ONE)
    wall0, wall1 = steep * (h0 - over0), steep * (h1 - over1)
    wave0, wave1 = np.sqrt(G * (over0 + wall0)), np.sqrt(G * (over1 + wall1))
    back = lesser(lesser(u0 - wave0, u1 - wave1), -TINY)
    ahead = greater(greater(u0 + wave0, u1 + wave1), TINY)
    share = ratio / (ahead - back)
    from0, from1 = share * ahead * over0 * (u0 - back), share * back * over1 * (ahead - u1)
    moved = from0 + from1
    is_forward = moved > ZERO
    u, v = u1 + only(is_forward, u0 - u1), v1 + only(is_forward, v0 - v1)

    carried = from0 * (u0 - u) + from1 * (u1 - u)
    pressure = share * HALF * G * (over1 - over0) * (over1 + over0)
    # Where the bed drops by more than the water below is deep, the drop pulls too (Chen and Noelle 2017).
    fall0, fall1 = h0 * lesser(step + h1, ZERO), h1 * lesser(h0 - step, ZERO)
    # A wall sends back a wave that stops the water against it.
    stop0, stop1 = wall0 * u0 * (greater(u0, ZERO) + wave0), wall1 * u1 * (lesser(u1, ZERO) - wave1)
    thrust0 = carried - back * pressure + ratio * (G * fall0 + stop0)
    thrust1 = carried - ahead * pressure + ratio * (G * fall1 + stop1)
    return moved, u, v, from0 * (v0 - v) + from1 * (v1 - v), thrust0, thrust1


def ration(before: Real, moved: Real, after: Real, h0: Real, h1: Real) -> Real:
    """No cell gives more than it holds. `before` and `after` cross the faces on each side of this one."""
    # Rounded to what the deeper cell can hold exactly, so that one loses just what the other gains.
    deeper = greater(h0, h1)
    moved = (moved + deeper) - deeper
    most = h0 - lesser(greater(-before, ZERO), HALF * h0)
    least = lesser(greater(after, ZERO), HALF * h1) - h1
    return greater(lesser(moved, most), least)


def settle(
    h: Real, u: Real, v: Real, push: Real, roughness: Real,
    moved0: Real, u0: Real, v0: Real, shear0: Real, thrust0: Real,
    moved1: Real, u1: Real, v1: Real, shear1: Real, thrust1: Real,
) -> tuple[Real, Real, Real]:  # fmt: skip
    """A cell's h, u and v after the step. 0 and 1 are its back and front faces."""
    new_h = greater(h + (moved0 - moved1), ZERO)
    # What is left in a cell that has all but emptied must not take the whole of its momentum.
    per_depth = only(new_h > DRY_M, ONE / greater(greater(new_h, QUARTER * h), DRY_M))
    new_u = u + per_depth * (moved0 * (u0 - u) - moved1 * (u1 - u) + thrust0 - thrust1 + push)
    new_v = v + per_depth * (moved0 * (v0 - v) - moved1 * (v1 - v) + shear0 - shear1)

    # Friction is implicit in u, so it never turns the flow, and steady flow is exact at any time step.
    drag = _drag(new_h, roughness)
    across = HALF + HALF * drag * (np.sqrt(u * u + v * v) - np.abs(u))
    new_u = new_u / (across + np.sqrt(across * across + drag * np.abs(new_u)))
    is_moving = (new_h > DRY_M) & (np.abs(new_u) + np.abs(new_v) > TINY)
    return new_h, only(is_moving, new_u), only(is_moving, new_v)


def record(
    old_h: Real, h: Real, u: Real, v: Real, arrived_m: Real, min_depth_m: Real, time_s: Real, step_s: Real,
    depth: Real, velocity: Real, dv: Real, arrival_s: Real, duration_s: Real,
) -> tuple[Real, ...]:  # fmt: skip
    """The last five, brought up to date after a step's second sweep."""
    h = HALF * (old_h + h)  # At a bend, one sweep heaps up what the other takes away.
    speed, is_up = only(h > min_depth_m, np.sqrt(u * u + v * v)), h >= arrived_m
    return (
        greater(depth, h),
        greater(velocity, speed),
        greater(dv, speed * h),
        lesser(arrival_s, time_s + only(h < arrived_m, NEVER)),
        duration_s + only(is_up, step_s),
    )


def fastest_wave(h: Real, u: Real, v: Real) -> Real:
    """Under Manning's law a flood wave runs at 5/3 of the water's speed, which on a steep slope is the faster."""
    speed = greater(np.abs(u), np.abs(v))
    return speed + greater(np.sqrt(G * h), TWO * THIRD * speed)


def beyond(h: Real, u: Real, v: Real, roughness: Real, start_h: Real) -> tuple[Real, Real]:
    """The h and u just past an open edge. u points outward, and water that turns inward meets its mirror.

    Past a level edge the surface falls as friction asks, or the water would back up without end.
    `roughness` is n² times the cell's length. Water that began against the edge, such as a sea, keeps its
    level: what rises above it leaves, and below it the edge is a wall.
    """
    lost = _drag(h, roughness) * np.sqrt(u * u + v * v) * greater(u, ZERO)
    past_h = lesser(h - lesser(lost, HALF * h), start_h + only(start_h == ZERO, h))
    return past_h, np.abs(u) - only(h <= start_h, u + np.abs(u))


def mix(h: Real, u: Real, v: Real, added_h: Real, added_u: Real, added_v: Real) -> tuple[Real, Real, Real]:
    share = added_h / (h + added_h)
    return h + added_h, u + share * (added_u - u), v + share * (added_v - v)


SHARED = (mix, _gentler, _drag, shape, cross, ration, settle, record, fastest_wave, beyond)
