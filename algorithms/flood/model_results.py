"""The grids of a flood from a model's results over time: its peaks, arrival, duration and rate of rise."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..inputs import spec
from ..inputs.adjusted import as_in
from ..inputs.grid import Grid, Window
from ..inputs.ground import CellSizes
from ..inputs.units import Units
from ..methods import constants
from ..run import InputError, Run
from ..threads import in_order
from ..words import counted, figure
from .flood_inputs import FloodInputs
from .mesh.gridding import MeshGridder, mesh_grid
from .mesh.mesh_series import MeshSeries
from .outputs import writing_flood
from .peaks import LEAST_STEPS, Peaks, Thresholds, Tile
from .series import SeriesInputs, open_series
from .timed_grids import GridSeries


@dataclass(frozen=True, kw_only=True)
class ModelResultsInputs(SeriesInputs):
    cell_size: float | None = spec.number(
        "Cell size",
        "Of the grids made from a mesh, in its map units. If left empty it is the terrain's, or suits the mesh.",
        used=spec.with_any("mesh"),
        minimum=0,
        unit="map units",
    )
    min_depth: float = as_in(FloodInputs, "min_depth", used=None)


@dataclass(frozen=True)
class ModelFlood:
    name: str
    units: Units
    grid: Grid
    times_min: np.ndarray  # of the steps that were used
    arrival_depth_m: float
    wet_area_m2: float
    greatest: dict[str, float]  # of each grid in SI, and NaN where it is empty
    origin: str = ""  # which of a mesh's groups were read


def flood_from_model(inputs: ModelResultsInputs, paths: Mapping[str, Path], run: Run) -> ModelFlood:
    """Writes those of "depth", "velocity", "dv", "arrival", "duration" and "rise_rate" that `paths` names.

    A grid whose `greatest` is NaN holds nothing, and is best left out of an assessment.
    """
    if inputs.cell_size == 0:
        raise InputError('"Cell size" (CELL_SIZE) must be above zero. Leave it empty to have one chosen.')
    series = open_series(inputs, run)
    first = max(0, int(np.searchsorted(series.times_min, 1e-6)) - 1)  # the last step up to the failure
    times = series.times_min[first:]
    if inputs.failure_at and len(times) < 2:
        raise InputError(
            f'"{series.name}" ends at {figure(times[-1] + inputs.failure_at)} minutes, so it has no step after '
            "the failure (FAILURE_AT). Check that time."
        )
    arrival_depth_m = inputs.arrival_depth_m(series.units)
    thresholds = Thresholds(
        inputs.min_depth * series.units.metres, arrival_depth_m, len(times) >= LEAST_STEPS
    )
    if isinstance(series, MeshSeries):
        grid = mesh_grid(series, inputs.cell_size, run)
        tiles = MeshGridder(series, grid, thresholds).tiles(first, run)
    else:
        grid, tiles = series.grid, _grid_tiles(series, first, thresholds, run)
    note = ""
    if not thresholds.is_timed:
        note = (
            f'"{series.name}" has only {counted(len(times), "time step")}, so its greatest values may be far from '
            "the flood's peak, and it gives no arrival, duration or rate of rise. Have the model write more steps."
        )
    hiding = [note] * bool(note)  # The depth grid carries them to any later step.
    sizes = CellSizes(grid, series.name)
    areas_m2: dict[str, float] = defaultdict(float)
    greatest: dict[str, float] = {}
    with writing_flood(paths, grid, series.units, note, hiding, "read") as write:
        for tile in tiles:
            if not tile.wet.any():
                continue
            write(tile.window, tile.wet, tile.values)
            col, row, width, height = tile.window
            cell_m2 = float(sizes.area_m2(np.array([col + width / 2]), np.array([row + height / 2]))[0])
            for name, count in (tile.doubts | Counter(wet=np.count_nonzero(tile.wet))).items():
                areas_m2[name] += count * cell_m2
            for name, values in tile.values.items():
                greatest[name] = float(np.fmax(np.fmax.reduce(values), greatest.get(name, np.nan)))
        if (
            thresholds.is_timed
            and areas_m2["rising"] > constants("flood_series")["notable_rising_share"] * areas_m2["wet"]
        ):
            hiding.append(_still_rising(series.name, areas_m2))
    for text in hiding:
        run.serious(text, "depth", hides_people=True)
    if not areas_m2["wet"]:
        raise InputError(
            f'"{series.name}" wets no cell at any time. Check that it is the right run, and that the cells '
            "(CELL_SIZE) are not wider than the flood."
        )
    _review(series, times, areas_m2, run)
    origin = series.steps.origin if isinstance(series, MeshSeries) else ""
    return ModelFlood(
        series.name, series.units, grid, times, arrival_depth_m, areas_m2["wet"], greatest, origin
    )


def _grid_tiles(series: GridSeries, first: int, thresholds: Thresholds, run: Run) -> Iterator[Tile]:
    def work(window: Window) -> Tile:
        peaks, cells = None, np.arange(window.width * window.height)
        not_depths = np.zeros(len(cells), dtype=bool)
        for step in range(first, len(series.times_min)):
            run.check()
            minute = float(series.times_min[step])
            depth_m, speed, is_odd = series.read(step, window)
            not_depths |= is_odd
            peaks = peaks or Peaks(depth_m, minute, thresholds)
            peaks.add(minute, depth_m, speed)
        tile = peaks.tile(window, cells, cells, series.has_velocity)  # type: ignore[union-attr]
        odd.append(int(not_depths.sum()))
        return tile

    odd: list[int] = []
    yield from in_order(work, list(series.windows()), run)
    series.warn_of_no_depths(sum(odd), "cell", run)


def _still_rising(name: str, areas_m2: dict[str, float]) -> str:
    return (
        f"The water is still rising on {figure(100 * areas_m2['rising'] / areas_m2['wet'], 2)}% of the flood when "
        f'"{name}" ends, so its peak there is later and higher. Run the model for longer.'
    )


def _review(series: MeshSeries | GridSeries, times: np.ndarray, areas_m2: dict[str, float], run: Run) -> None:
    def share(name: str) -> str:
        return f"{figure(100 * areas_m2[name] / areas_m2['wet'], 2)}% of the flood"

    c, name, units = constants("flood_series"), series.name, series.units
    if len(times) >= LEAST_STEPS:
        if (gap := np.diff(times).max()) > c["coarse_step_min"] * 1.001:
            run.warn(
                f'The steps of "{name}" are up to {figure(gap)} minutes apart, so arrival and duration are rough, '
                "and DV and the rate of rise may be too low. "
                f"Use output every {c['coarse_step_min']:g} minutes or less."
            )
        if areas_m2["rising"]:
            run.warn(_still_rising(name, areas_m2))
        if times[0] > 0 and areas_m2["began_deep"]:
            run.warn(
                f'"{name}" starts {figure(times[0])} minutes after the failure, with {share("began_deep")} under '
                "water. That was taken as the starting level. If it is flood water, add a step at the failure."
            )
    if not series.has_velocity:
        run.warn(f'"{name}" has no velocity, so the velocity and DV grids are empty.')
    elif areas_m2["no_speed"]:
        run.warn(f'"{name}" has no velocity on {share("no_speed")}. Velocity and DV are nodata there.')
    if areas_m2["topped"]:
        run.warn(
            f'On {share("topped")} the peak that "{name}" kept is over {c["missed_peak_ft"]:g} ft above that of its '
            "time steps. Depth and velocity include it, but DV and the rate of rise miss it. Write steps more "
            "often, or assess without the DV grid."
        )
    if areas_m2["film"] > c["notable_film_share"] * areas_m2["wet"]:
        run.warn(
            f"{share('film')} is a film under {figure(c['film_m'] / units.metres, 2)} {units.symbol} deep, as rain "
            "or a model's wetting leaves. Everyone on it counts as at risk, unless you set MIN_DEPTH."
        )
    if isinstance(series, MeshSeries) and series.terrain and areas_m2["no_ground"]:
        run.warn(
            f'"{series.terrain.raster.name}" has no value on {share("no_ground")}. '
            "The mesh's own depth was used there."
        )
