"""Whether the layers of people, and the flood's grid, reach far enough to show everyone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..flood.checks.findings import EDGE, WALL, Check, Finding, Findings
from ..flood.grids import GridFlood
from ..flood.opening import MADE_ITEM, REVIEW_ITEM, SOLVED, Flood, PolygonFlood
from ..inputs import spec
from ..inputs.features import Features
from ..inputs.grid import Window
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


def review_spread(
    name: str, people: np.ndarray, share: np.ndarray, area_m2: np.ndarray, inputs: CompleteInputs, run: Run
) -> None:
    """An even spread puts a fraction of a person in a narrow flood, where there are whole households or none.

    `people` are those of each block who were spread by area, and `share` is the part of it that counts.
    """
    people = np.nan_to_num(people)
    par = float((people * share).sum())
    has_room = (share * area_m2 >= constants("completeness")["room_for_a_home_m2"]) & (share < 1)
    if (people * (1 - share))[has_room].sum() >= 1:
        gap = (
            f'"{name}" cannot show whether a home is in the water. By area it puts {counted(par, "person", "people")} '
            f"there, of the {figure(people @ has_room)} who live in blocks that are partly flooded."
        )
        doubt(inputs, gap, "Give the homes (STRUCTURES or HOMES)", "structures", run)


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


@dataclass(frozen=True)
class FloodEnds:
    """Every model has an outflow. It matters where the failure's deep water is cut off on its way to people."""

    flood: GridFlood
    findings: Findings
    peopled: np.ndarray
    dam: Any
    unchanged: GridFlood | None  # the water that the failure leaves much as it is

    def searched(self) -> list[Any]:
        """The ground on which people matter to the two reviews."""
        c = constants("completeness")
        reaches_m = ((EDGE, c["furthest_beyond_edge_m"]), (WALL, c["beyond_edge_m"]))
        return [
            _around(self.flood, point, reach_m)
            for check, reach_m in reaches_m
            for point, _ in self._outflows(self._found(check))
        ]

    def review_edges(self, inputs: CompleteInputs, run: Run) -> None:
        """The deeper the water is, the further it goes."""
        c, flood, reaches_m = constants("completeness"), self.flood, []
        is_doubted = flood.depth.raster.info.metadata.get(REVIEW_ITEM)  # as one of ours that is cut short is
        if is_doubted or not (places := self._outflows(self._found(EDGE))):
            return
        outer = self.peopled[~flood.grid.surrounds(shapely.bounds(self.peopled))]
        beyond = shapely.STRtree(outer[~shapely.covers(flood.outline, shapely.envelope(outer))])
        for point, depth_m in places:
            reach_m = min(
                c["beyond_edge_m"] * depth_m / (c["deep_edge_ft"] * FOOT), c["furthest_beyond_edge_m"]
            )
            near = _around(flood, point, reach_m).difference(flood.outline)
            if shapely.relate_pattern(near, beyond.geometries[beyond.query(near)], "T********").any():
                reaches_m.append(reach_m)
        if reaches_m:
            gap = (
                f'Deep water leaves "{flood.name}" at {counted(len(reaches_m), "place")} with people within '
                f"{figure(max(reaches_m) / 1000, 2)} km beyond, who were not counted."
            )
            self._doubt(gap, inputs, run)

    def review_walls(self, wet_shapes: np.ndarray, inputs: CompleteInputs, run: Run) -> None:
        """A model that is smaller than its grid ends in a wall of water, where the rest of its shore shoals.

        A flood of DamHazard's own says for itself whether it is cut short.
        """
        c, flood, walls = constants("completeness"), self.flood, self._found(WALL)
        if not walls.count or flood.depth.raster.info.metadata.get(MADE_ITEM) == SOLVED:
            return
        middle = np.array([[flood.grid.width / 2], [flood.grid.height / 2]])
        wall_cells = walls.area_m2 / flood.sizes.area_m2(*middle)[0]
        if wall_cells > c["walled_share"] * shapely.length(wet_shapes).sum() / flood.grid.cell_area**0.5:
            return
        places, people = self._outflows(walls), shapely.STRtree(self.peopled)
        near = sum(
            len(people.query(_around(flood, point, c["beyond_edge_m"]), "intersects")) > 0
            for point, _ in places
        )
        if near and len(places) > (self.dam is None):  # The dam is one such wall.
            gap = (
                f'Deep water ends abruptly inside "{flood.name}" at {counted(near, "place")} with people within '
                f"{c['beyond_edge_m'] / 1000:g} km. If the model ends there, those beyond were not counted."
            )
            self._doubt(gap, inputs, run)

    def _found(self, check: Check) -> Finding:
        return next(found for found in self.findings.made if found.check is check)

    def _outflows(self, found: Finding) -> list[tuple[Any, float]]:
        """Those of a check's places that are deep, away from the dam and of the failure's making, with their depths."""
        c, places = constants("completeness"), []
        for point, depth_m in zip(found.points, found.values, strict=True):
            if depth_m < c["deep_edge_ft"] * FOOT:
                continue
            if self.dam is not None and _around(self.flood, point, c["beyond_edge_m"] / 2).intersects(
                self.dam
            ):
                continue
            col, row = self.flood.grid.to_cells(*shapely.get_coordinates(point)[0])
            if not (self.unchanged and self.unchanged.read(Window(int(col), int(row), 1, 1))[0]):
                places.append((point, float(depth_m)))
        return places

    def _doubt(self, gap: str, inputs: CompleteInputs, run: Run) -> None:
        inflow = ", give the dam (DAM) if the water comes in there" * (self.dam is None)
        doubt(inputs, gap, f"Extend the flood model{inflow}", "depth", run)


def _around(flood: Flood, shape: Any, metres: float) -> Any:
    flat = Ground(flood.crs).flattening_at(shape.centroid.x, shape.centroid.y)
    return flat.inverse(flat(shape).buffer(metres))
