"""The ground to ask for, as boxes of longitude and latitude."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..run import InputError

MARGIN_M = 1000.0  # round a flood: as far as an assessment looks for people beyond a grid's edge
_DEGREE_M = 111_000.0
_SIDE = 0.05  # degrees; no service is asked for more at once
_MOST_BOXES = 2000


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @property
    def shape(self) -> Any:
        return shapely.box(*self)

    def grown(self, metres: float) -> "Box":
        """Outwards to whole thousandths of a degree, so that the same place gives the same request."""
        up = metres / _DEGREE_M
        across = up / max(math.cos(math.radians(max(abs(self.south), abs(self.north)))), 0.05)
        return Box(
            max(math.floor((self.west - across) * 1000) / 1000, -180),
            max(math.floor((self.south - up) * 1000) / 1000, -90),
            min(math.ceil((self.east + across) * 1000) / 1000, 180),
            min(math.ceil((self.north + up) * 1000) / 1000, 90),
        )

    def quarters(self) -> list["Box"]:
        x, y = (self.west + self.east) / 2, (self.south + self.north) / 2
        sides = product(((self.west, x), (x, self.east)), ((self.south, y), (y, self.north)))
        return [Box(west, south, east, north) for (west, east), (south, north) in sides]


@dataclass(frozen=True)
class Area:
    boxes: tuple[Box, ...]  # They do not overlap.
    core: Any  # what they lie round

    @classmethod
    def round_point(cls, lon: float, lat: float, radius_m: float) -> "Area":
        return cls((Box(lon, lat, lon, lat).grown(radius_m),), shapely.Point(lon, lat))

    @classmethod
    def round_shapes(cls, shapes: Any, margin_m: float = MARGIN_M) -> "Area":
        """Small boxes that follow the shapes, so that a long valley does not bring the hills beside it."""
        shapes = shapely.get_parts(shapes)
        if not len(shapes) or not np.isfinite(shapely.total_bounds(shapes)).all():
            raise InputError(
                "The flood wets no ground, so there is nothing to download. Check it.", about="depth"
            )
        whole, tree = Box(*shapely.total_bounds(shapes)).grown(margin_m), shapely.STRtree(shapes)
        if whole.east - whole.west > 180 or whole.west == -180 or whole.east == 180:
            raise InputError("The flood lies at the 180th meridian, across which nothing can be downloaded.")
        steps = [
            range(math.floor(low / _SIDE), math.ceil(high / _SIDE)) for low, high in (whole[::2], whole[1::2])
        ]
        boxes = []
        for col, row in product(*steps):
            square = Box(*(round(step * _SIDE, 3) for step in (col, row, col + 1, row + 1)))
            reach = square.grown(margin_m)
            near = shapely.clip_by_rect(shapes[tree.query(reach.shape)], *reach)
            if not shapely.is_empty(near).all():
                part = square.shape.intersection(
                    Box(*shapely.total_bounds(near).tolist()).grown(margin_m).shape
                )
                boxes += [Box(*part.bounds)] if part.area else []
            if len(boxes) > _MOST_BOXES:
                raise InputError(
                    "The flood is too large to ask public services for. Give its layers as files."
                )
        return cls(tuple(boxes), shapely.geometrycollections(shapes))

    @property
    def shape(self) -> Any:
        return shapely.union_all([box.shape for box in self.boxes])

    @property
    def bounds(self) -> Box:
        return Box(*self.shape.bounds)

    @property
    def km2(self) -> float:
        return self.shape.area * (_DEGREE_M / 1000) ** 2 * math.cos(math.radians(self.bounds.south))
