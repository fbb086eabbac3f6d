"""Brings a layer to a flood, and finds the worst water at each of its features."""

import numpy as np
import shapely

from ..flood.opening import Flood, refuse_apart
from ..inputs.features import Features
from ..run import InputError, Run
from .overlay import Quantity, Tally, overlay


def shapes_on(flood: Flood, features: Features, run: Run, *kinds: str) -> np.ndarray:
    """The layer's shapes in the flood's CRS. Stops if the layer lies somewhere else altogether."""
    shapes = features.shapes_in(flood.crs, run, *kinds)
    refuse_elsewhere(flood, features)
    return shapes


def refuse_elsewhere(flood: Flood, features: Features) -> None:
    if features.covers:
        refuse_apart(features.name, features.covers, "EPSG:4326", flood.name, flood.outline, flood.crs)
    if features.is_excerpt:
        return
    stored = features.bounds
    if np.isnan(stored[:, 0]).all():
        raise InputError(
            f'"{features.name}" has no shapes, only a table. Choose a layer that shows on the map.'
        )
    box = shapely.box(*map(np.nanmin, stored.T[:2]), *map(np.nanmax, stored.T[2:]))
    refuse_apart(features.name, box, features.crs, flood.name, flood.outline, flood.crs)


def worst_water(flood: Flood) -> dict[str, Quantity]:
    """The peaks that describe the water at a place, as far as the flood has them."""
    peaks: dict[str, Quantity] = {
        "severity": lambda cells: cells.severity,
        "depth_m": lambda cells: cells.depth_m,
    }
    if flood.has_velocity:
        peaks |= {"vel_m_s": lambda cells: cells.velocity_m_s, "dv_m2_s": lambda cells: cells.dv_m2_s}
    if flood.has_arrival:
        peaks["earliness"] = lambda cells: -cells.arrival_min
    return peaks


def water_columns(tally: Tally) -> dict[str, np.ndarray]:
    """The result fields of a tally of `worst_water`. Severity is 0 where dry, and the others NaN."""
    columns = {"severity": np.nan_to_num(tally.peaks["severity"]).astype(int)}
    columns |= {name: tally.peaks[name] for name in ("depth_m", "vel_m_s", "dv_m2_s") if name in tally.peaks}
    if "earliness" in tally.peaks:
        columns["arrive_min"] = -tally.peaks["earliness"]
    return columns


def water_at(flood: Flood, shapes: np.ndarray, run: Run) -> dict[str, np.ndarray]:
    """`water_columns` for any shapes in the flood's CRS, in a pass of their own."""
    tally = Tally(flood, shapes, peaks=worst_water(flood))
    overlay(flood, [tally], run)
    return water_columns(tally)
