"""The sensibility checks of a flood, after Ahmadi, as visitors of the walks over its grids."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ...inputs import spec
from ...inputs.features import LayerSource, read_features
from ...inputs.ground import CellSizes, project
from ...inputs.rasters import RasterSource
from ...inputs.units import FOOT
from ...methods import constants
from ...run import InputError, Run
from ...words import counted, figure
from ..cells import FloodWindow, exceeds
from ..flood_inputs import FloodInputs
from ..grids import GridFlood
from ..opening import open_grids, refuse_off
from .arrival import ArrivalBlocks
from .edges import at_the_edge, walls, walls_on_rims
from .patches import MOST_KEPT, Found, Patches, find_patches


@dataclass(frozen=True)
class Check:
    key: str
    title: str
    measure: str  # what its value is
    unit: str  # with {} for the unit of length
    advice: str


ISOLATED = Check(
    "isolated",
    "Isolated wet area",
    "greatest depth",
    "{}",
    "Check that water can get there, as through a culvert. If not, its people are counted wrongly.",
)
EDGE = Check(
    "edge",
    "Water cut off at the grid's edge",
    "greatest depth",
    "{}",
    "Whoever is beyond is not counted. Extend the model unless the flood is harmless there.",
)
WALL = Check(
    "wall",
    "Water cut off inside the grid",
    "greatest depth",
    "{}",
    "Deep water ends without shoaling. Unless a dam, levee or cliff is there, the model stops short of high ground.",
)
DEPTH = Check(
    "depth",
    "Implausible depth",
    "greatest depth",
    "{}",
    "Unless it is a reservoir, a gorge or the sea, check the unit, and the terrain for holes.",
)
VELOCITY = Check(
    "velocity",
    "Implausible velocity",
    "greatest velocity",
    "{}/s",
    "Unless it is just below a high dam, check the unit, and whether the model was unstable.",
)
ARRIVAL = Check(
    "arrival",
    "Arrival that runs upstream",
    "early by",
    "minutes",
    "Water comes here before it passes the places between here and the dam. Check for another inflow, "
    "or a grid that holds other times.",
)
SHALLOWER = Check(
    "shallower",
    "Shallower than without failure",
    "shallower by",
    "{}",
    "A failure should only add water. Check that the two grids are not swapped, and are of one flood and terrain.",
)
CHECKS = (ISOLATED, EDGE, WALL, DEPTH, VELOCITY, ARRIVAL, SHALLOWER)


@dataclass(frozen=True)
class Finding:
    """All that one check found. The arrays hold its largest places, largest first."""

    check: Check
    count: int
    area_m2: float
    points: np.ndarray  # at the worst cell of each place, in the flood's CRS
    areas_m2: np.ndarray
    values: np.ndarray  # in SI, or minutes


@dataclass(frozen=True)
class Findings:
    name: str
    crs: str
    metres: float  # in the depth grid's unit
    made: list[Finding]  # one for each check that the grids allowed, even if it found nothing

    @property
    def count(self) -> int:
        return sum(len(finding.points) for finding in self.made)


class _Shallower:
    """Visits the flood without failure, since the failure flood may be dry where that one is wet."""

    def __init__(self, failure: GridFlood, twin: GridFlood) -> None:
        self._failure, self.twin, self.patches = failure, twin, Patches(twin.grid)

    def visit(self, water: FloodWindow) -> Found | None:
        depth = self._failure.depth
        failure_m = np.fmax(depth.raster.read_on(self.twin.grid, water.window, water.index), 0) * depth.factor
        less_m = water.cells.depth_m - failure_m
        at = np.flatnonzero(exceeds(less_m, constants("flood_checks")["shallower_ft"] * FOOT))
        return find_patches(water.window, water.index[at], less_m[at])

    def gather(self, found: Found | None) -> None:
        self.patches.add(found)


class FloodChecks:
    """Give it to the flood's walk, and its `twin_visitors` to that of the flood without failure."""

    def __init__(
        self,
        flood: GridFlood,
        twin: GridFlood | None = None,
        greatest_depth_m: float | None = None,
        greatest_velocity_m_s: float | None = None,
    ) -> None:
        c, self._flood = constants("flood_checks"), flood
        self._depth_m = greatest_depth_m or c["greatest_depth_ft"] * FOOT
        self._velocity_m_s = greatest_velocity_m_s or c["greatest_velocity_ft_s"] * FOOT
        self._patches = {check: Patches(flood.grid) for check in (ISOLATED, EDGE, DEPTH)}
        self._patches[WALL] = Patches(flood.grid, int(c["wall_cells"]))
        if flood.has_velocity:
            self._patches[VELOCITY] = Patches(flood.grid)
        self._arrival = ArrivalBlocks(flood.grid) if flood.has_arrival else None
        self._unsure: list[np.ndarray] = []
        self.twin_visitors = [_Shallower(flood, twin)] if twin else []

    def visit(self, water: FloodWindow) -> tuple[dict[Check, Found | None], np.ndarray, Any]:
        def above(values: np.ndarray, bound: float) -> Found | None:
            at = np.flatnonzero(exceeds(values, bound))
            return find_patches(water.window, water.index[at], values[at])

        found = {
            ISOLATED: find_patches(water.window, water.index, water.cells.depth_m),
            EDGE: at_the_edge(water, self._flood.grid),
            DEPTH: above(water.cells.depth_m, self._depth_m),
        }
        found[WALL], unsure = walls(water)
        if VELOCITY in self._patches:
            found[VELOCITY] = above(water.cells.velocity_m_s, self._velocity_m_s)
        return found, unsure, self._arrival and self._arrival.visit(water)

    def gather(self, found: tuple[dict[Check, Found | None], np.ndarray, Any]) -> None:
        for check, patches in found[0].items():
            self._patches[check].add(patches)
        if len(found[1]):
            self._unsure.append(found[1])
        if self._arrival:
            self._arrival.gather(found[2])

    def findings(self, run: Run, dam: Any = None) -> Findings:
        """Once, after the walks. It warns of each kind that it found. `dam` is a shape in the flood's CRS."""
        flood, patches = self._flood, self._patches
        if self._unsure:
            patches[WALL].add(walls_on_rims(np.vstack(self._unsure), patches[ISOLATED], flood.grid))
        made = {check: self._finding(check, found, flood.sizes) for check, found in patches.items()}
        if self._arrival:
            early, place = Patches(flood.grid), None
            if dam is not None:
                place = flood.grid.to_cells(*shapely.get_coordinates(shapely.centroid(dam))[0])
            early.add(self._arrival.too_early(place))
            made[ARRIVAL] = self._finding(ARRIVAL, early, flood.sizes, self._arrival.size)
        for visitor in self.twin_visitors:
            made[SHALLOWER] = self._finding(SHALLOWER, visitor.patches, visitor.twin.sizes)
        for check in CHECKS:
            if check in made and made[check].count and check is not EDGE:  # The walk has warned of the edge.
                run.warn(
                    f'{check.title} in "{flood.name}": {counted(made[check].count, "place")}, '
                    f"{figure(made[check].area_m2)} m² in all. {check.advice}"
                )
        return Findings(flood.name, flood.crs, flood.depth.factor, [made[c] for c in CHECKS if c in made])

    def _finding(self, check: Check, patches: Patches, sizes: CellSizes, block: int = 1) -> Finding:
        patches.close()
        main = 1 if check is ISOLATED and patches.count else 0  # The largest wet area is the flood itself.
        cells, values, col, row = patches.largest[main : main + MOST_KEPT].T
        col, row = (col + 0.5) * block, (row + 0.5) * block
        areas_m2 = cells * block**2 * sizes.area_m2(col, row)
        all_cells = patches.cells - patches.largest[:main, 0].sum()
        x, y = project(*sizes.grid.to_map(col, row), sizes.grid.crs, self._flood.crs)
        total_m2 = float(areas_m2.sum() * all_cells / max(cells.sum(), 1))
        return Finding(check, patches.count - main, total_m2, shapely.points(x, y), areas_m2, values)


@dataclass(frozen=True, kw_only=True)
class CheckInputs(FloodInputs):
    no_failure_depth: RasterSource | None = spec.raster(
        "Depth without failure",
        "The same flood if the dam holds. The failure flood should be nowhere shallower.",
    )
    dam: LayerSource | None = spec.layer(
        "Dam",
        "One point or line. Arrival should run away from it. Without it, the source is where water comes first.",
        "point",
        "line",
    )
    plausible_depth: float | None = spec.number(
        "Greatest plausible depth", "150 ft if left empty.", minimum=0, unit=("ft", "m"), advanced=True
    )
    plausible_velocity: float | None = spec.number(
        "Greatest plausible velocity",
        "50 ft/s if left empty.",
        minimum=0,
        unit=("ft/s", "m/s"),
        advanced=True,
    )


def check_flood(inputs: CheckInputs, run: Run) -> Findings:
    if inputs.inundation:
        raise InputError(
            "Inundation polygons (INUNDATION) hold no depths to check. Give a depth grid (DEPTH)."
        )
    flood, twin, dam = open_grids(inputs, run), None, None
    if inputs.no_failure_depth:
        own = FloodInputs(depth=inputs.no_failure_depth, units=inputs.units, min_depth=inputs.min_depth)
        twin = open_grids(own, run.quiet())
        refuse_off(flood, twin)
    if inputs.dam:
        dams = read_features(inputs.dam, run).shapes_in(flood.crs, run, "point", "line")
        if len(dams) != 1 or dams[0] is None:
            raise InputError(f'"{inputs.dam.name}" must hold one dam. Select one, or filter the layer.')
        dam = dams[0]
    metres = flood.depth.factor
    bounds = (value and value * metres for value in (inputs.plausible_depth, inputs.plausible_velocity))
    checks = FloodChecks(flood, twin, *bounds)
    flood.walk([checks], run.part(0, 0.7 if twin else 1))
    if twin:
        twin.walk(checks.twin_visitors, run.part(0.7, 1).about("Without failure"))
    return checks.findings(run, dam)
