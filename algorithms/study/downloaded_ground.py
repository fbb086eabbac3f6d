"""A download holds only the ground round the flood of its day, and a flood may have grown since."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..assessment.assess_inputs import AssessInputs
from ..assessment.overlays import PEOPLE_LAYERS, ScenarioOverlay, Situation
from ..exposure.completeness import FloodEnds, doubt
from ..flood.grids import GridFlood
from ..flood.zones import Zones
from ..inputs.ground import project_shapes
from ..inputs.origins import LON_LAT, origin_of
from ..run import Finding, Run
from ..words import figure

_SLIVER = 0.05  # of the ground round an outflow


def with_gaps_named(situations: Sequence[Situation], inputs: AssessInputs) -> list[Situation]:
    layers = {key: layer for key in (*PEOPLE_LAYERS, "facilities") if (layer := getattr(inputs, key))}
    covers = {key: ground for key, layer in layers.items() if (ground := origin_of(layer.files()).covers)}
    overlays, gaps = {id(each.overlay): each.overlay for each in situations}, {}
    for at, overlay in overlays.items():
        gaps[at] = run = Run()
        if covers and overlay.failure.zones:
            _review_outgrown(overlay.failure.zones, covers, inputs, run)
            _review_outflows(overlay, covers, inputs, run)
    return [replace(each, warnings=[*each.warnings, *gaps[id(each.overlay)].warnings]) for each in situations]


def _review_outgrown(zones: Zones, covers: Mapping[str, Any], inputs: AssessInputs, run: Run) -> None:
    wet = project_shapes(zones.shapes, zones.crs, LON_LAT)
    for key, ground in covers.items():
        beyond = shapely.make_valid(wet[~shapely.covers(ground, wet)])
        if outside := shapely.area(shapely.difference(beyond, ground)).sum():
            gap = (
                f"{figure(100 * outside / shapely.area(wet).sum(), 2)}% of the flood lies beyond the ground "
                f'for which "{getattr(inputs, key).name}" was downloaded.'
            )
            doubt(inputs, gap, "Take it out of the study and download it again", key, run)


def _review_outflows(
    overlay: ScenarioOverlay, covers: Mapping[str, Any], inputs: AssessInputs, run: Run
) -> None:
    """The assessment looks for people far below where deep water leaves the grid, and a download has none there."""
    flood, dams = overlay.failure.flood, overlay.failure.dam
    ground = next((covers[key] for key in ("blocks", "population_grid", "structures") if key in covers), None)
    is_doubted = any(
        each.hides_people and each.about == "depth" for each in map(Finding.of, overlay.warnings)
    )
    if is_doubted or not (ground and overlay.findings and isinstance(flood, GridFlood)):
        return
    unchanged = overlay.unchanged.flood if overlay.unchanged else None
    ends = FloodEnds(
        flood,
        overlay.findings,
        np.empty(0, dtype=object),
        None if dams is None else dams[0],
        unchanged if isinstance(unchanged, GridFlood) else None,
    )
    below = project_shapes(np.array(ends.searched(), dtype=object), flood.crs, LON_LAT)
    if (shapely.area(shapely.difference(below, ground)) > _SLIVER * shapely.area(below)).any():
        gap = f'Deep water leaves "{flood.name}", and the people further down were not downloaded.'
        inflow = ", give the dam (DAM) if the water comes in there" * (dams is None)
        doubt(inputs, gap, f"Extend the flood model and download them again{inflow}", "depth", run)
