"""The holes that a model leaves for buildings, found in a time series, which is read at points and not by cells.

The rule is that of `exposure/holes.py`, applied along a ray in each of the four directions.
"""

from collections.abc import Callable

import numpy as np
import shapely

from ..inputs.units import FOOT
from ..methods import constants
from .local_frame import Plane

_STEP_M = 2
_SHOAL_STEPS = 5  # beyond the rim, which show whether the water shoals
_WAYS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


def rims_of_holes(
    dry: np.ndarray, peak_depth_m: Callable[[np.ndarray], np.ndarray], plane: Plane
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the dry shapes stand in a hole, and for each of those the nearest wet points round it.

    `peak_depth_m` takes coordinates, along the last axis.
    """
    rule, middles = constants("layers"), shapely.get_coordinates(shapely.point_on_surface(dry))
    reach = int(rule["hole_width_m"] / _STEP_M) + 2
    rays = _WAYS[:, None] * _STEP_M * np.arange(1, reach + _SHOAL_STEPS + 1)[:, None] / plane.scale
    near = np.flatnonzero(peak_depth_m(middles[:, None] + rays[0, ::_SHOAL_STEPS]).any(axis=1))
    points = middles[near, None, None] + rays
    depths_m = peak_depth_m(points)
    first = (depths_m[..., :reach] > 0).argmax(axis=2)[..., None]
    from_rim = np.take_along_axis(depths_m, first + np.arange(_SHOAL_STEPS + 1), axis=2)
    rim_m, beyond_m = np.median(from_rim[..., 0], axis=1), np.median(from_rim.max(axis=2), axis=1)
    is_hole = (
        (from_rim[..., 0] > 0).all(axis=1)
        & (first.reshape(-1, 2, 2).sum(axis=2).max(axis=1) * _STEP_M <= rule["hole_width_m"])
        & (2 * rim_m - beyond_m >= rule["hole_depth_ft"] * FOOT)
    )
    rims = np.take_along_axis(points, first[..., None], axis=2)[is_hole, :, 0]
    return near[is_hole], np.array([shapely.MultiPoint(rim) for rim in rims], dtype=object)
