"""What the water in a cell does to those in it: Jonkman's mortality, and the stability of vehicles and people."""

import numpy as np
from scipy.special import ndtr

from ..methods import constants
from .cells import LOW, WetCells, exceeds, reaches


def jonkman_mortality(cells: WetCells, *, rapid_if_unknown: bool) -> np.ndarray:
    """The share of those exposed who die, by the first of Jonkman's (2007) three zones that fits."""
    fit = constants("jonkman")
    rapid = reaches(cells.rise_m_h, fit["rapid_rise_m_h"]) | (np.isnan(cells.rise_m_h) & rapid_if_unknown)
    rapid &= reaches(cells.depth_m, fit["rapid_depth_m"])
    deviates = np.log(cells.depth_m)
    zone = rapid.view(np.uint8) if rapid.any() else 0
    deviates -= np.array([fit["remaining_mu"], fit["rapid_mu"]]).take(zone)
    deviates /= np.array([fit["remaining_sigma"], fit["rapid_sigma"]]).take(zone)
    mortality = ndtr(deviates, out=deviates)
    breach = reaches(cells.dv_m2_s, fit["breach_dv_m2_s"])
    mortality[breach & reaches(cells.velocity_m_s, fit["breach_velocity_m_s"])] = fit["breach_mortality"]
    return mortality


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
