"""A flood given as grids, and the one walk over its windows that every overlay shares."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..inputs.grid import Grid, Window
from ..inputs.ground import CellSizes
from ..inputs.rasters import Raster
from ..inputs.units import FOOT
from ..methods import constants
from ..run import InputError, Run
from ..threads import in_order
from ..words import counted, figure
from .cells import HIGH, NOT_A_MEASURE, FloodWindow, WetCells, exceeds, graham_severity, unknown

_NOT_A_TIME = -999  # and anything below it
_AHEAD = 8  # windows for each thread, so that none idles among dry ones while another has a wet one


class Visitor(Protocol):
    """Takes what it needs from each wet window."""

    def visit(self, water: FloodWindow) -> Any:
        """Runs on a worker thread, and must change nothing."""

    def gather(self, found: Any) -> None:
        """Gets what `visit` found, on the caller's thread and in the windows' order."""


@dataclass(frozen=True)
class Scaled:
    """A grid, and what turns its values into SI units (minutes for arrival, hours in a rate of rise)."""

    raster: Raster
    factor: float


@dataclass(frozen=True)
class Extent:
    """What a walk saw of the whole flood."""

    wet_area_m2: float
    greatest_depth_m: float
    volume_m3: float = np.nan  # under the greatest depths


@dataclass(frozen=True)
class GridFlood:
    """The depth grid is the frame of reference, and the other grids are brought to it."""

    depth: Scaled
    sizes: CellSizes
    others: dict[str, Scaled] = field(default_factory=dict)  # velocity, dv, arrival, rise_rate
    min_depth_m: float = 0.0
    high_dv_m2_s: float | None = None
    high_zone: Any = None  # a polygon in the depth grid's CRS
    is_as_given: bool = True  # A flood that is worked out from another is not reviewed again.

    @property
    def name(self) -> str:
        return self.depth.raster.name

    @property
    def grid(self) -> Grid:
        return self.depth.raster.grid

    @property
    def crs(self) -> str:
        return self.grid.crs

    @property
    def outline(self) -> Any:
        return self.grid.outline

    @property
    def has_velocity(self) -> bool:
        return "velocity" in self.others or "dv" in self.others

    @property
    def has_arrival(self) -> bool:
        return "arrival" in self.others

    def walk(self, visitors: Sequence[Visitor], run: Run) -> Extent:
        """Reads each window once for all visitors, and warns of what was odd about the grids."""

        def work(window: Window) -> tuple[Counter[str], tuple[float, float], list[Any]] | None:
            water, notes = self.read(window)
            if water is None:
                return (notes, (np.inf, 0.0), []) if notes else None
            depths = water.cells.depth_m
            return notes, (depths.min(), depths.max()), [visitor.visit(water) for visitor in visitors]

        notes: Counter[str] = Counter()
        shallowest, deepest = np.inf, 0.0
        for result in in_order(work, list(self.depth.raster.windows()), run, _AHEAD):
            if result:
                notes.update(result[0])
                shallowest, deepest = min(shallowest, result[1][0]), max(deepest, result[1][1])
                for visitor, found in zip(visitors, result[2], strict=False):
                    visitor.gather(found)
        if self.is_as_given:
            self._review(notes, shallowest, deepest, run)
        return Extent(float(notes["wet_m2"]), float(deepest), float(notes["volume_m3"]))

    def read(self, window: Window) -> tuple[FloodWindow | None, Counter[str]]:
        """A window's water, or None if it is dry, and its share of the counts behind the warnings."""
        notes: Any = Counter()
        stored = self._stored_depths(window)
        wet = exceeds(stored, self.min_depth_m / self.depth.factor)
        if not wet.any():
            return None, notes
        index = np.flatnonzero(wet)
        depth = stored[wet]
        if depth.max() >= NOT_A_MEASURE:
            real = depth < NOT_A_MEASURE
            notes["not_depths"] = int((~real).sum())
            wet &= stored < NOT_A_MEASURE
            index, depth = index[real], depth[real]
            if not len(index):
                return None, notes
        depth_m = np.multiply(depth, self.depth.factor, dtype=float)
        found = {name: self._read_other(name, window, index) for name in self.others}
        notes["wet_m2"] = self._area_m2(window, index)
        notes["wet_cells"], notes["volume_m3"] = len(index), notes["wet_m2"] * float(depth_m.mean())
        notes["edge_m"] = self._wet_edge_m(window, wet)
        for name, values in found.items():
            notes[name] = self._area_m2(window, index[np.isnan(values)])
        cells = self._cells(depth_m, found)
        if self.high_zone is not None:
            inside = self.grid.part(window).centres_in(self.high_zone).ravel()[index]
            cells.severity[inside], notes["high_zone"] = HIGH, int(inside.sum())
        return FloodWindow(window, wet, index, cells), notes

    def _stored_depths(self, window: Window) -> np.ndarray:
        return self.depth.raster.read(window, positive=True)

    def _read_other(self, name: str, window: Window, index: np.ndarray) -> np.ndarray:
        other = self.others[name]
        values = other.raster.read_on(self.grid, window, index).astype(float)
        if name == "arrival":
            values[(values == 0) | (values <= _NOT_A_TIME) | (values == NOT_A_MEASURE) | (values > 1e9)] = (
                np.nan
            )
        else:
            np.abs(values, out=values)
            values[values >= NOT_A_MEASURE] = np.nan
        values *= other.factor
        return values

    def _cells(self, depth_m: np.ndarray, found: dict[str, np.ndarray]) -> WetCells:
        nothing = unknown(len(depth_m))
        velocity, dv = found.get("velocity", nothing), found.get("dv", nothing)
        if "dv" in found:
            dv = np.where(np.isnan(dv), depth_m * velocity, dv)
            velocity = np.where(np.isnan(velocity), dv / depth_m, velocity)  # the least that DV implies
        elif "velocity" in found:
            dv = depth_m * velocity
        severity = graham_severity(depth_m, dv, self.high_dv_m2_s)
        arrival, rise = found.get("arrival", nothing), found.get("rise_rate", nothing)
        return WetCells(depth_m, velocity, dv, arrival, rise, severity)

    def _area_m2(self, window: Window, index: np.ndarray) -> float:
        rows = np.arange(window.height + 1)
        counts = np.diff(np.searchsorted(index, rows * window.width))
        middle = np.full(window.height, window.col + window.width / 2)
        return float(counts @ self.sizes.area_m2(middle, window.row + rows[:-1] + 0.5))

    def _wet_edge_m(self, window: Window, wet: np.ndarray) -> float:
        col, row, width, height = window
        along_rows = (row == 0) * wet[0].sum() + (row + height == self.grid.height) * wet[-1].sum()
        along_cols = (col == 0) * wet[:, 0].sum() + (col + width == self.grid.width) * wet[:, -1].sum()
        if not along_rows + along_cols:
            return 0.0
        at = np.full(2, col + width / 2), np.full(2, row + height / 2)
        return float(self.sizes.length_m(*at, np.array([along_rows, 0]), np.array([0, along_cols])).sum())

    def _review(self, notes: Counter[str], shallowest_m: float, deepest_m: float, run: Run) -> None:
        if notes["not_depths"]:
            run.warn(
                f'"{self.name}" has {counted(notes["not_depths"], "cell")} of 9999 or more. That is no '
                "depth, so they were taken as dry. Set that value as nodata in the layer's properties."
            )
        if notes["wet_m2"]:
            self._review_depths(notes, shallowest_m, deepest_m, run)
            self._review_gaps(notes, run)
        self._review_extent(notes, run)

    def _review_depths(self, notes: Counter[str], shallowest_m: float, deepest_m: float, run: Run) -> None:
        """A real flood shoals to nothing at its shore, and leaves some ground dry. Elevations do neither."""
        c, least_m = constants("flood_checks"), shallowest_m - self.min_depth_m
        shallowest = f'No wet cell of "{self.name}" is shallower than {figure(shallowest_m)} m.'
        remedy = 'water-surface elevations, first run "Depth from water surface" (depthfromwse).'
        if exceeds(least_m, c["greatest_depth_ft"] * FOOT):
            raise InputError(f"{shallowest} So it holds no depths. If it holds {remedy}", about="depth")
        is_all_wet = notes["wet_cells"] >= c["all_wet_share"] * self.grid.width * self.grid.height
        if is_all_wet and exceeds(deepest_m, c["greatest_depth_ft"] * FOOT):
            raise InputError(
                f'"{self.name}" has no dry cell, and is up to {figure(deepest_m)} m deep, as a terrain would '
                f"be. Choose the grid of depths. If it holds {remedy}",
                about="depth",
            )
        if self.depth.raster.info.cell_bytes == 1 and shallowest_m == deepest_m:
            run.serious(
                f'"{self.name}" has one whole number in every wet cell, as a map of the flood\'s extent has. Give '
                "the grid of depths, or give the extent as polygons (INUNDATION).",
                "depth",
                hides_people=True,
            )
        elif exceeds(least_m, c["suspect_shallowest_ft"] * FOOT):
            run.serious(f"{shallowest} If it holds {remedy}", "depth")
        elif exceeds(least_m, constants("severity")["medium_depth_ft"] * FOOT):
            run.warn(f"{shallowest} If it holds {remedy}", "depth")

    def _review_extent(self, notes: Counter[str], run: Run) -> None:
        if not notes["wet_m2"]:
            run.serious(
                f'"{self.name}" is dry everywhere, so nobody is at risk. Check that it is the right grid.',
                "depth",
                hides_people=True,
            )
        elif self.high_zone is not None and not notes["high_zone"]:
            run.serious(
                "The high-severity zone (HIGH_ZONE) holds no wet cell, so it was not used. Draw it over the flood.",
                "high_zone",
            )
        if notes["edge_m"]:
            run.warn(
                f'The flood runs off the edge of "{self.name}" along {figure(notes["edge_m"])} m. '
                "Whoever is beyond the edge is not counted."
            )

    def _review_gaps(self, notes: Counter[str], run: Run) -> None:
        effects = {
            "velocity": "Severity there rests on depth alone, or on the DV grid.",
            "dv": "Depth and velocity were used there.",
            "arrival": "The water there was taken to come at the failure. An arrival of 0 counts as no value.",
            "rise_rate": "The rise there is taken as unknown.",
        }
        for name, other in self.others.items():
            if notes[name]:
                share = figure(100 * notes[name] / notes["wet_m2"])
                run.warn(
                    f'"{other.raster.name}" has no value on {figure(notes[name])} m² of the flood '
                    f"({share}% of it). {effects[name]}"
                )
