"""A flood that changes over time: a model's mesh, a folder of timed grids, or a stack of bands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..inputs import spec
from ..inputs.rasters import Raster, RasterSource
from ..inputs.units import FOOT, Units
from ..methods import constants
from ..run import InputError, Run
from .elevations import terrain_units
from .mesh.mesh_series import MeshSeries
from .timed_grids import Clock, GridSeries, SeriesTimeUnits, timed_grids

SERIES = ("mesh", "depth_series", "depth_stack")
_MESH, _GRIDS, _ANY = spec.with_any("mesh"), spec.with_any(*SERIES[1:]), spec.with_any(*SERIES)


@dataclass(frozen=True, kw_only=True)
class SeriesInputs(spec.Inputs):
    mesh: Any = spec.mesh("Model results", "A HEC-RAS 2D, TUFLOW, FLO-2D, Telemac or ANUGA result.")
    depth_series: Path | None = spec.folder(
        "Folder of timed depth grids", "One grid for each time, with the time or the date in its name."
    )
    depth_stack: RasterSource | None = spec.raster(
        "Stack of depth grids", "One raster with a band for each time. It needs the time step."
    )
    units: Units = spec.choice(
        "Units",
        "Of depth, velocity (a second), DV, rate of rise and the thresholds typed here. "
        "The run stops if you leave it to a file that states none.",
        Units.FROM_RASTER,
    )
    terrain: RasterSource | None = spec.raster(
        "Terrain",
        "Ground that is finer than the mesh. Depth is then the model's water surface less this.",
        used=_MESH,
    )
    crs: str = spec.crs("CRS of the results", "Used where the mesh or the timed grids have none.", used=_ANY)
    time_units: SeriesTimeUnits = spec.choice(
        "Time units of the grids",
        "Of the times in the grids' names, and of the time step. A mesh states its own.",
        SeriesTimeUnits.FROM_NAMES,
        used=_GRIDS,
    )
    time_step: float | None = spec.number(
        "Time step",
        "Between the bands of a stack, or between grids whose names only count them. The first is at time 0.",
        used=_GRIDS,
        minimum=0,
    )
    arrival_depth: float | None = spec.number(
        "Arrival depth",
        "The water has arrived when it stands this far above its starting level. One foot if left empty.",
        unit=("ft", "m"),
        used=_ANY,
        minimum=0,
    )
    failure_at: float = spec.number(
        "Failure starts at",
        "On the clock of the model or the grids. Arrival is counted from it. Dated grids start at 0.",
        0,
        unit="min",
        used=_ANY,
        advanced=True,
    )
    velocity_series: Path | None = spec.folder(
        "Folder of timed velocity grids", "At the same times as the depth grids.", used=_GRIDS, advanced=True
    )
    velocity_stack: RasterSource | None = spec.raster(
        "Stack of velocity grids", "With a band for each band of the depth stack.", used=_GRIDS, advanced=True
    )
    terrain_units: Units = spec.choice(
        "Units of the terrain",
        "Of its elevations. If it states none and you choose none, they are the units above.",
        Units.FROM_RASTER,
        used=spec.with_any("terrain"),
        advanced=True,
    )
    depth_group: str = spec.text(
        "Dataset group of the depths",
        "Of the mesh, where its name is not a usual one. A water surface serves too.",
        used=_MESH,
        advanced=True,
    )
    velocity_group: str = spec.text(
        "Dataset group of the velocities",
        "Of the mesh, where its name is not a usual one.",
        used=_MESH,
        advanced=True,
    )
    surface_group: str = spec.text(
        "Dataset group of the water surface",
        "Of the mesh, where its name is not a usual one. The bed is taken off it to give depths.",
        used=_MESH,
        advanced=True,
    )
    bed_group: str = spec.text(
        "Dataset group of the bed",
        "Of the mesh, where its name is not a usual one.",
        used=_MESH,
        advanced=True,
    )

    @property
    def has_series(self) -> bool:
        return bool(self.mesh or self.depth_series or self.depth_stack)

    def arrival_depth_m(self, units: Units) -> float:
        """`units` are those of the opened series."""
        return arrival_depth_m(self.arrival_depth, units)


def arrival_depth_m(typed: float | None, units: Units) -> float:
    return constants("flood_series")["arrival_depth_ft"] * FOOT if typed is None else typed * units.metres


def open_series(inputs: SeriesInputs, run: Run) -> MeshSeries | GridSeries:
    """Either kind has a `name`, a `crs`, an `outline`, `has_velocity`, `units` (feet or metres), and
    `times_min`, which rise and are counted from the failure.

    Its `sample(x, y, run)` gives each step's minute, depths (m, 0 where dry) and speeds (m/s, NaN where
    unknown) at points in that CRS, with one step in memory at a time.
    """
    given = [name.upper() for name in SERIES if getattr(inputs, name)]
    if len(given) != 1:
        found = f"not {' and '.join(given)} together" if given else "since none is set"
        raise InputError(
            "Give one of a mesh (MESH), a folder of timed grids (DEPTH_SERIES) or a stack (DEPTH_STACK), "
            f"{found}."
        )
    if inputs.mesh:
        return _open_mesh(inputs, run)
    if inputs.terrain:
        raise InputError("A terrain (TERRAIN) is for a mesh. Timed grids hold depths already, so clear it.")
    clock = Clock(inputs.time_units, inputs.time_step)
    depths = timed_grids(inputs.depth_series or inputs.depth_stack, "depth", clock, inputs.crs, run)
    speeds = inputs.velocity_series or inputs.velocity_stack
    velocities = timed_grids(speeds, "velocity", clock, inputs.crs, run) if speeds else None
    return GridSeries(depths, velocities, inputs.units, inputs.failure_at, run)


def _open_mesh(inputs: SeriesInputs, run: Run) -> MeshSeries:
    if inputs.velocity_series or inputs.velocity_stack:
        raise InputError("A mesh brings its own velocities. Clear VELOCITY_SERIES and VELOCITY_STACK.")
    named = inputs.depth_group, inputs.velocity_group, inputs.surface_group, inputs.bed_group
    series = MeshSeries(inputs.mesh.open(run), inputs.crs, named, inputs.units, inputs.failure_at, run)
    if inputs.terrain:
        terrain = Raster(inputs.terrain, run)
        series.lay_on(terrain, terrain_units(terrain, inputs.terrain_units, series.units, run), run)
    elif series.steps.is_hec_ras:
        run.warn(
            f'"{series.name}" has one depth for each of its cells, and HEC-RAS measures it from the lowest ground '
            "there. Give the terrain (TERRAIN), or higher ground in a wet cell counts as flooded."
        )
    return series
