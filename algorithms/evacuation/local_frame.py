"""A flat frame in metres round one flood, for finding what is near what. Lengths are measured on the ground."""

from typing import Any

import numpy as np
import shapely

from ..inputs.ground import Ground


class Plane:
    def __init__(self, crs: str, around: Any) -> None:
        self.crs = crs
        self._centre = shapely.get_coordinates(shapely.centroid(shapely.envelope(around)))[0]
        axes = Ground(crs).axes_m(self._centre[:1], self._centre[1:])
        self.scale = np.array([np.linalg.norm(axis) for axis in axes])  # metres in one unit of x and of y

    def shapes(self, shapes: np.ndarray) -> np.ndarray:
        return shapely.transform(shapes, lambda points: (points - self._centre) * self.scale)

    def points(self, shapes: np.ndarray) -> np.ndarray:
        """The coordinates of point shapes."""
        return shapely.get_coordinates(self.shapes(shapes))

    def to_map(self, shapes: np.ndarray) -> np.ndarray:
        return shapely.transform(shapes, lambda points: points / self.scale + self._centre)
