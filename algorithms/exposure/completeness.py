"""Whether the layers of people, and the flood's grid, reach far enough to show everyone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..flood.checks.findings import EDGE, Findings
from ..flood.opening import Flood, PolygonFlood
from ..inputs import spec
from ..inputs.features import Features
from ..inputs.ground import Ground
from ..inputs.units import FOOT
from ..methods import constants
from ..run import Run
from ..words import counted, figure
from .overlay import Tally


@dataclass(frozen=True, kw_only=True)
class CompleteInputs(spec.Inputs):
    layers_complete: bool = spec.flag(
        "The layers are complete",
        "You have checked that they hold everyone whom the failure can reach. Without this, a flood that runs beyond "
        "them cannot get the lowest class. The report records that you said so.",
        advanced=True,
    )


def doubt(inputs: CompleteInputs, gap: str, remedy: str, about: str, run: Run) -> None:
    """A gap in which people could be, unless the user vouches for it."""
    if inputs.layers_complete:
        run.warn(f"{gap} You stated that the layers are complete (LAYERS_COMPLETE).", about)
    else:
        run.serious(
            f"{gap} {remedy}, or state that the layers are complete (LAYERS_COMPLETE).",
            about,
            hides_people=True,
        )


def review_block_cover(
    flood: Flood, blocks: Features, tally: Tally, inputs: CompleteInputs, run: Run, about: str = "blocks"
) -> None:
    share = tally.uncovered_share
    if isinstance(flood, PolygonFlood) and flood.zones:
        wet = shapely.union_all([*flood.zones.values()])  # The outline of a time series holds dry ground too.
        share = wet.difference(shapely.union_all(tally.shapes[tally.wet > 0])).area / wet.area
    if share > constants("completeness")["uncovered_share"]:
        gap = (
            f'{figure(100 * share, 2)}% of the flood lies outside "{blocks.name}", where nobody was counted.'
        )
        doubt(inputs, gap, "Extend the layer", about, run)


def review_structure_cover(
    flood: Flood,
    wet_shapes: np.ndarray,
    structures: Features,
    shapes: np.ndarray,
    inputs: CompleteInputs,
    run: Run,
) -> None:
    """Points cannot show that they cover the ground. But a layer that stops far short of the flood does not."""
    c, wet_area = constants("completeness"), shapely.area(wet_shapes).sum()
    if structures.is_excerpt or not wet_area or not shapely.is_geometry(shapes).any():
        return
    box = shapely.envelope(shapely.multipoints(shapely.total_bounds(shapes).reshape(2, 2)))
    reached = _around(flood, box, c["structures_reach_m"])
    beyond = wet_shapes[~shapely.contains(reached, wet_shapes)]
    share = shapely.area(shapely.difference(shapely.make_valid(beyond), reached)).sum() / wet_area
    if share > c["unreached_share"]:
        gap = (
            f"{figure(100 * share, 2)}% of the flood is over {c['structures_reach_m'] / 1000:g} km "
            "beyond the extent of "
            f'"{structures.name}", and no blocks show who is there.'
        )
        doubt(inputs, gap, "Extend the layer or give census blocks", "structures", run)


def review_beyond_edge(
    flood: Flood, findings: Findings, peopled: np.ndarray, dam: Any, inputs: CompleteInputs, run: Run
) -> None:
    """Every model has an outflow. It matters where deep water leaves the grid close to people."""
    c, places = constants("completeness"), 0
    edges = next(found for found in findings.made if found.check is EDGE)
    deep = edges.points[edges.values >= c["deep_edge_ft"] * FOOT]
    if not len(deep):
        return
    beyond = peopled[~shapely.covers(flood.outline, shapely.envelope(peopled))]
    for point in deep:
        near = _around(flood, point, c["beyond_edge_m"])
        is_inflow = dam is not None and _around(flood, point, c["beyond_edge_m"] / 2).intersects(dam)
        places += (
            not is_inflow
            and shapely.relate_pattern(near.difference(flood.outline), beyond, "T********").any()
        )
    if places:
        gap = (
            f'Deep water leaves "{flood.name}" at {counted(places, "place")} with people within '
            f"{c['beyond_edge_m'] / 1000:g} km beyond, who were not counted."
        )
        doubt(inputs, gap, "Extend the flood model", "depth", run)


def _around(flood: Flood, shape: Any, metres: float) -> Any:
    flat = Ground(flood.crs).flattening_at(shape.centroid.x, shape.centroid.y)
    return flat.inverse(flat(shape).buffer(metres))
