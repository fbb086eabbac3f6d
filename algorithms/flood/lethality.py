"""What the water in a cell does to those in it: Jonkman's mortality, and the stability of vehicles and people."""

import numpy as np
from scipy.special import ndtr

from ..methods import constants
from .cells import LOW, WetCells, exceeds, reaches


def jonkman_mortality(cells: WetCells, *, rapid_if_unknown: bool) -> np.ndarray:
    """The share of those exposed who die, by the first of Jonkman's (2007) three zones that fits."""
    mortality = cells.remembered(_mortality_as_known)
    if rapid_if_unknown:
        mortality = mortality.copy()
        _fill_zone(mortality, cells, "rapid", np.isnan(cells.rise_m_h) & cells.remembered(_may_be_rapid))
    return mortality


def _in_breach_zone(cells: WetCells) -> np.ndarray:
    fit = constants("jonkman")
    is_fast = reaches(cells.velocity_m_s, fit["breach_velocity_m_s"])
    return is_fast & reaches(cells.dv_m2_s, fit["breach_dv_m2_s"])


def _may_be_rapid(cells: WetCells) -> np.ndarray:
    return reaches(cells.depth_m, constants("jonkman")["rapid_depth_m"]) & ~cells.remembered(_in_breach_zone)


def _mortality_as_known(cells: WetCells) -> np.ndarray:
    """An unknown rise is slow."""
    fit = constants("jonkman")
    rapid = reaches(cells.rise_m_h, fit["rapid_rise_m_h"]) & cells.remembered(_may_be_rapid)
    mortality = np.full(len(cells), fit["breach_mortality"], dtype=float)
    _fill_zone(mortality, cells, "rapid", rapid)
    _fill_zone(mortality, cells, "remaining", ~(rapid | cells.remembered(_in_breach_zone)))
    return mortality


def _fill_zone(mortality: np.ndarray, cells: WetCells, zone: str, inside: np.ndarray) -> None:
    fit, deviates = constants("jonkman"), cells.depth_m[inside]
    np.log(deviates, out=deviates)
    deviates -= fit[f"{zone}_mu"]
    deviates /= fit[f"{zone}_sigma"]
    mortality[inside] = ndtr(deviates, out=deviates)


def sweeps_vehicle(cells: WetCells, clearance: str) -> np.ndarray:
    """Where a vehicle of "low" or "high" clearance is unstable, by LifeSim's best estimates.

    Water of unknown depth counts.
    """
    limits = constants("vehicles")
    return (
        np.isnan(cells.depth_m)
        | exceeds(cells.depth_m, limits[f"{clearance}_clearance_depth_m"])
        | exceeds(cells.velocity_m_s, limits[f"{clearance}_clearance_velocity_m_s"])
        | exceeds(cells.dv_m2_s, limits[f"{clearance}_clearance_dv_m2_s"])
    )


def sweeps_person(cells: WetCells) -> np.ndarray:
    """Where an adult cannot stand, by Cox, Shand and Blacka. So it is wherever houses fall, or the depth is unknown."""
    limits = constants("evacuation")
    return (
        (cells.severity > LOW)
        | np.isnan(cells.depth_m)
        | exceeds(cells.depth_m, limits["walker_depth_m"])
        | exceeds(cells.velocity_m_s, limits["walker_velocity_m_s"])
        | exceeds(cells.dv_m2_s, limits["walker_dv_low_m2_s"])
    )
