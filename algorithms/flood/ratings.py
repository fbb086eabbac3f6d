"""Ratings of how dangerous the water in a cell is. Each gives codes from 1; an unknown velocity is still."""

from functools import cache

import numpy as np

from ..inputs.spec import Choice
from ..inputs.units import FOOT
from ..methods import constants, method_table
from .cells import LOW, WetCells, exceeds, reaches

LOW_DANGER, JUDGEMENT, HIGH_DANGER = 1, 2, 3


class SeverityScheme(Choice):
    GRAHAM = "Graham (low, medium, high)"
    AUSTRALIAN = "Australian H1 to H6"
    DEFRA = "Defra FD2321"
    ACER = "Reclamation ACER 11 (houses)"


class LandUse(Choice):
    URBAN = "Urban"
    WOODLAND = "Woodland"
    PASTURE = "Pasture or arable"


CLASS_NAMES = {
    SeverityScheme.GRAHAM: ("Low", "Medium", "High"),
    SeverityScheme.AUSTRALIAN: ("H1", "H2", "H3", "H4", "H5", "H6"),
    SeverityScheme.DEFRA: ("Low", "Moderate", "Significant", "Extreme"),
    SeverityScheme.ACER: ("Low danger", "Judgement", "High danger"),
}


def rate(cells: WetCells, scheme: SeverityScheme, land_use: LandUse = LandUse.URBAN) -> np.ndarray:
    if scheme is SeverityScheme.AUSTRALIAN:
        return australian_class(cells.depth_m, cells.velocity_m_s, cells.dv_m2_s)
    if scheme is SeverityScheme.DEFRA:
        return defra_class(defra_rating(cells.depth_m, cells.velocity_m_s, land_use))
    return danger_zone(cells) if scheme is SeverityScheme.ACER else cells.severity


def australian_class(depth_m: np.ndarray, velocity_m_s: np.ndarray, dv_m2_s: np.ndarray) -> np.ndarray:
    """The first of H1 to H5 whose three limits all hold, else H6. Each class's limits enclose the last's."""
    codes = np.ones(len(depth_m), dtype=np.uint8)
    for row in method_table("aidr_classes"):
        codes += (
            exceeds(depth_m, float(row["max_depth_m"]))
            | exceeds(velocity_m_s, float(row["max_velocity_m_s"]))
            | exceeds(dv_m2_s, float(row["max_dv_m2_s"]))
        )
    return codes


def defra_rating(depth_m: np.ndarray, velocity_m_s: np.ndarray, land_use: LandUse) -> np.ndarray:
    """FD2321's hazard rating. Where two debris factors fit, the larger is taken."""
    defra = constants("defra")
    velocity = np.nan_to_num(velocity_m_s)
    deep = exceeds(depth_m, defra["deep_depth_m"]) | exceeds(velocity, defra["fast_velocity_m_s"])
    middling = exceeds(depth_m, defra["shallow_depth_m"])
    debris = np.select(
        [deep, middling], [defra[f"debris_{land_use.key}_{band}"] for band in ("deep", "middling")]
    )
    return depth_m * (velocity + defra["added_velocity_m_s"]) + debris


def defra_class(rating: np.ndarray) -> np.ndarray:
    bounds = [constants("defra")[f"{name}_from"] for name in ("moderate", "significant", "extreme")]
    return (1 + sum(reaches(rating, bound).astype(int) for bound in bounds)).astype(np.uint8)


@cache
def acer_curves(subject: str) -> np.ndarray:
    """Velocities, and the depths at which judgement and high danger start, in SI units."""
    columns = ("velocity_ft_s", "judgement_from_ft", "danger_from_ft")
    rows = [row for row in method_table("acer11_curves") if row["subject"] == subject]
    return np.array([[float(row[column]) for row in rows] for column in columns]) * FOOT


def danger_zone(cells: WetCells, subject: str = "house") -> np.ndarray:
    """ACER 11's zone for people in a house or a mobile_home. Past the curves' end, the last point holds.

    With no depth, medium and high severity are high danger, since they destroy homes, and low is judgement.
    """
    depth = cells.depth_m
    if len(depth) and np.isnan(depth[0]):
        return np.where(cells.severity == LOW, JUDGEMENT, HIGH_DANGER).astype(np.uint8)
    curves = acer_curves(subject)
    velocities, judgement_from, danger_from = curves
    zones = np.full(len(depth), HIGH_DANGER, dtype=np.uint8)
    doubtful = ~exceeds(depth, curves[1:].max())  # Deeper water is above both curves at any speed.
    depth = depth[doubtful]
    velocity = np.fmax(cells.velocity_m_s[doubtful], 0) if cells.velocity_m_s.strides[0] else 0.0
    below = reaches(depth, np.interp(velocity, velocities, judgement_from)).view(np.uint8) + np.uint8(1)
    zones[doubtful] = below + exceeds(depth, np.interp(velocity, velocities, danger_from))
    return zones
