"""The limits of vehicles and walkers in water, the hazard to those caught outdoors, and the fatality curves."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..inputs.units import FOOT
from ..methods import method_table
from .method import Method, drawn

NO_HAZARD, LOW_HAZARD, HIGH_HAZARD = range(3)
# Water and limits are rows of depth (m), velocity (m/s) and depth times velocity (m²/s).
_QUANTITIES = (("depth", "m"), ("velocity", "m_s"), ("dv", "m2_s"))


def fording_depth_m(
    low_clearance: np.ndarray, on_foot: np.ndarray, u: np.ndarray, method: Method
) -> np.ndarray:
    """The deepest water that each will enter. A driver's is normal, clamped at the puddle depth."""
    mean = np.where(low_clearance, method["low_clearance_fording_m"], method["high_clearance_fording_m"])
    depth = np.clip(
        mean + method["fording_sd_m"] * ndtri(np.maximum(u, 1e-9)),
        puddle_depth_m(low_clearance, method),
        method["fording_most_m"],
    )
    return np.where(on_foot, method["wading_depth_ft"] * FOOT, depth)


def puddle_depth_m(low_clearance: np.ndarray, method: Method) -> np.ndarray:
    """Water that is always crossed safely."""
    return np.where(low_clearance, method["low_clearance_puddle_m"], method["high_clearance_puddle_m"])


def vehicle_limits(low_clearance: np.ndarray, u: np.ndarray, method: Method) -> np.ndarray:
    """One uniform number sets all three limits."""
    limits = np.empty((3, len(u)), dtype=np.float32)
    for clearance, own in (("low", low_clearance), ("high", ~low_clearance)):
        limits[:, own] = [
            drawn(method, f"{clearance}_clearance_{name}", unit, u[own]) for name, unit in _QUANTITIES
        ]
    return limits


def walker_limits(u: np.ndarray, method: Method) -> np.ndarray:
    dv = drawn(method, "walker_dv", "m2_s", u)
    return np.array(
        [np.full(len(u), method["walker_depth_m"]), np.full(len(u), method["walker_velocity_m_s"]), dv],
        dtype=np.float32,
    )


def may_sweep_away(water: np.ndarray, method: Method) -> np.ndarray:
    """Whether the water passes the limits of the least stable vehicle (row 0) and walker (row 1)."""
    least, is_low = np.zeros(2), np.array([True, False])
    vehicle = vehicle_limits(is_low, least, method).min(axis=1, keepdims=True)
    drives = (water > vehicle).any(axis=0) & (water[0] > puddle_depth_m(is_low, method).min())
    return np.array([drives, (water > walker_limits(least[:1], method)).any(axis=0)])


def outdoor_hazard(
    water: np.ndarray, sheltered: np.ndarray | bool, limits: np.ndarray, swims: np.ndarray
) -> np.ndarray:
    """For people with these `limits`. Those `sheltered` by a vehicle that stays stable are never in high hazard."""
    over = water > limits
    overwhelmed = (over[1] | over[2] | (over[0] & ~swims)) & np.logical_not(sheltered)
    return np.where(water[0] > 0, np.where(overwhelmed, HIGH_HAZARD, LOW_HAZARD), NO_HAZARD)


@cache
def fatality_curve(hazard: str) -> np.ndarray:
    """Rows of exceedance probability and fatality rate, for "low" or "high" hazard."""
    rows = [row for row in method_table("evacuation_fatality") if row["hazard"] == hazard]
    return np.array([(float(row["exceedance"]), float(row["rate"])) for row in rows]).T


def fatality_rate(hazard: str, u: np.ndarray) -> np.ndarray:
    return np.interp(u, *fatality_curve(hazard))
