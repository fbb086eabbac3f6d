"""The flooded area of habitat and protected land. Harm to it stays a judgement, and is given no price."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...exposure.overlay import Tally
from ...exposure.worst_water import shapes_on
from ...flood.opening import Flood
from ...inputs.features import Features
from ...inputs.ground import Ground
from ...run import Run
from ...words import counted


@dataclass(frozen=True)
class FloodedLand:
    """One layer under one flood."""

    features: Features
    shapes: np.ndarray  # in the flood's CRS
    area_m2: np.ndarray
    wet_m2: np.ndarray
    total_m2: float  # Where features overlap, the ground counts once.


class LandSurvey:
    def __init__(self, features: Features, flood: Flood, run: Run) -> None:
        self._features, self._ground = features, Ground(flood.crs)
        shapes = shapes_on(flood, features, run, "polygon")
        if shapeless := int(shapely.is_missing(shapes).sum()):
            run.warn(
                f'"{features.name}" has {counted(shapeless, "feature")} with no shape. They were skipped.'
            )
        near = shapely.STRtree(shapes).query(flood.outline)
        one, other = shapely.STRtree(shapes[near]).query(shapes[near], "intersects")
        self._touching = near[np.unique(one[one != other])]
        merged = shapely.get_parts(shapely.union_all(shapes[self._touching]))
        self.tally = Tally(flood, np.concatenate([shapes, merged]))

    def flooded(self) -> FloodedLand:
        count, areas = len(self._features), self._ground.areas_m2(self.tally.shapes)
        wet = areas * np.minimum(1, self.tally.wet)
        total = float(np.delete(wet, self._touching).sum())
        return FloodedLand(self._features, self.tally.shapes[:count], areas[:count], wet[:count], total)
