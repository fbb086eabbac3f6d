"""How much of a flooded place lies within a walk of dry ground."""

from typing import Any

import numpy as np
import shapely

from ..flood.grids import GridFlood
from ..flood.opening import Flood
from ..inputs.ground import Ground


def share_within_reach(flood: Flood, wet_shapes: np.ndarray, place: Any, reach_m: float) -> float:
    """In a straight line. Ground beyond the edge of a grid is unknown, so it does not count as dry."""
    to_metres = Ground(flood.crs).flattening_at(place.centroid.x, place.centroid.y)
    place = to_metres(place)
    around = shapely.envelope(place).buffer(reach_m + 1, cap_style="square", join_style="mitre")
    zones = to_metres(wet_shapes)
    wet = shapely.union_all(
        shapely.intersection(shapely.make_valid(zones[shapely.intersects(zones, around)]), around)
    )
    if isinstance(flood, GridFlood):
        around = around.intersection(to_metres(flood.outline))
    dry = around.difference(wet.buffer(1e-3, join_style="mitre"))  # closes hairline gaps between zones
    flooded = place.intersection(wet)
    size = (shapely.get_num_coordinates, shapely.length, shapely.area)[shapely.get_dimensions(place)]
    return min(1.0, size(flooded.intersection(dry.buffer(reach_m))) / size(flooded)) if size(flooded) else 0.0
