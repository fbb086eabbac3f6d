"""A flood as a folder of grids with times in their names, or as the bands of one raster."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..inputs import spec
from ..inputs.gis import GisError, gis
from ..inputs.grid import Window
from ..inputs.rasters import Raster, RasterSource
from ..inputs.units import TimeUnits, Units, time_units
from ..run import InputError, Run
from ..words import counted, listed
from .cells import NOT_A_MEASURE
from .opening import refuse_off, units_of

_SUFFIXES = (".vrt", ".tif", ".tiff", ".asc", ".flt", ".img", ".nc")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"[ _T-]?(?P<hour>\d\d)[ _:.-]?(?P<minute>\d\d)(?:[ _:.-]?(?P<second>\d\d))?"
_DATES = (
    re.compile(rf"(?P<day>\d\d)(?P<month>{'|'.join(_MONTHS)})(?P<year>\d{{4}}){_CLOCK}", re.IGNORECASE),
    re.compile(rf"(?<!\d)(?P<year>(?:19|20)\d\d)-?(?P<month>[01]\d)-?(?P<day>[0-3]\d){_CLOCK}"),
)
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)[ _]?([a-zA-Z]*)")


class SeriesTimeUnits(spec.Choice):
    FROM_NAMES = "From the names"
    MINUTES = "Minutes"
    HOURS = "Hours"
    SECONDS = "Seconds"


@dataclass(frozen=True)
class Clock:
    """What the user has said about the times of the grids."""

    units: SeriesTimeUnits
    step: float | None

    def minutes(self, name: str, stated: TimeUnits | None = None) -> float:
        """In one unit of time."""
        if self.units is SeriesTimeUnits.FROM_NAMES:
            if stated:
                return stated.minutes
            raise InputError(
                f'"{name}" does not say whether its times are seconds, minutes or hours. '
                'Set "Time units of the grids" (TIME_UNITS).'
            )
        if stated and stated.name != self.units.name:
            raise InputError(
                f'The names in "{name}" give {stated.key}, but "Time units of the grids" (TIME_UNITS) '
                f"is {self.units.key}. Make the two agree."
            )
        return TimeUnits[self.units.name].minutes

    def evenly(self, name: str, count: int) -> np.ndarray:
        if not self.step:
            raise InputError(f'"{name}" does not give the time of each grid. Set "Time step" (TIME_STEP).')
        return np.arange(count) * self.step * self.minutes(name)


@dataclass(frozen=True)
class TimedGrids:
    name: str
    sources: list[RasterSource]
    times_min: np.ndarray


def timed_grids(given: Any, quantity: str, clock: Clock, crs: str, run: Run) -> TimedGrids:
    """The grids of a folder or a stack, in order of time. `crs` is for those that have none."""
    if isinstance(given, RasterSource):
        first = _with_crs(given, crs)
        sources = [replace(first, band=band + 1) for band in range(Raster(first).info.bands)]
        if len(sources) < 2:
            raise InputError(f'"{given.name}" has one band, so it is no time series. Use it as a peak grid.')
        return TimedGrids(given.name, sources, clock.evenly(given.name, len(sources)))
    files = _series_files(given, quantity, run)
    times = _times(given.name, [file.stem for file in files], clock)
    order = np.argsort(times, kind="stable")
    for at in np.flatnonzero(np.diff(times[order]) == 0)[:1]:
        raise InputError(
            f'"{files[order[at]].name}" and "{files[order[at + 1]].name}" in "{given.name}" are for the same '
            "time. Remove one."
        )
    sources = [
        replace(RasterSource.from_file(files[at]), name=f"{given.name}/{files[at].name}") for at in order
    ]
    return TimedGrids(given.name, [_with_crs(source, crs) for source in sources], times[order])


def _with_crs(source: RasterSource, crs: str) -> RasterSource:
    try:
        has_own = source.crs or gis().open_raster(source.path, 1).info.grid.crs
    except GisError:
        return source  # Opening it as a Raster names the fault.
    if not has_own and not crs:
        raise InputError(f'"{source.name}" has no CRS. Set "CRS of the results" (CRS).')
    return source if has_own else replace(source, crs=crs)


def _series_files(folder: Path, quantity: str, run: Run) -> list[Path]:
    """The files whose names differ only in their time."""
    if not folder.is_dir():
        raise InputError(f'The folder "{folder}" was not found. Check the path.')
    grids = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    families = defaultdict(list)
    for path in grids:
        families[re.sub(r"\d+(\.\d+)?", "#", _DATES[0].sub("#", path.stem)) + path.suffix.lower()].append(
            path
        )
    names = [name for name, files in families.items() if len(files) > 1]
    # HEC-RAS puts every quantity in one folder, each as a mosaic and its tiles.
    for wanted in (quantity, ".vrt"):
        names = [name for name in names if wanted in name.lower()] or names
    if not names:
        raise InputError(
            f'"{folder.name}" holds no series of grids. It needs two or more whose names differ only in '
            f"their time, such as {quantity}_10min.tif and {quantity}_20min.tif."
        )
    if len(names) > 1:
        raise InputError(
            f'"{folder.name}" holds {len(names)} series of grids: {listed(names)}. '
            f"Put the {quantity} grids in a folder of their own."
        )
    files = families[names[0]]
    if others := [path.name for path in grids if path not in set(files)]:
        run.note(
            f'"{folder.name}": left out {counted(len(others), "grid")} not named like {names[0]}: '
            f"{listed(others, 3)}."
        )
    return files


def _times(folder: str, names: list[str], clock: Clock) -> np.ndarray:
    """The minute of each name."""
    for pattern in _DATES:
        dates = [found for name in names if (found := pattern.search(name))]
        if len({date[0] for date in dates}) == len(names):
            minutes = np.array([_minute_of(date, folder) for date in dates])
            return minutes - minutes.min()
    tokens = [_NUMBER.findall(name) for name in names]
    numbers = np.array([[float(number) for number, _ in found] for found in tokens])
    varying = np.flatnonzero((numbers != numbers[0]).any(axis=0))
    if clock.step or len(varying) != 1:
        order = np.lexsort(numbers.T[::-1])
        if len(varying) == 1 and len(set(np.diff(numbers[order, varying[0]]).round(6))) > 1:
            raise InputError(
                f'The numbers in the names of "{folder}" are not evenly spaced, so one time step does not '
                "fit them. Add the missing grids, or clear TIME_STEP if the numbers are times."
            )
        return clock.evenly(folder, len(names))[np.argsort(order)]
    return numbers[:, varying[0]] * clock.minutes(folder, time_units(tokens[0][varying[0]][1]))


def _minute_of(date: re.Match[str], folder: str) -> float:
    """HEC-RAS writes midnight as 24 00 of the day before."""
    month = date["month"].lower()
    try:
        day = datetime(
            int(date["year"]), _MONTHS.index(month) + 1 if month in _MONTHS else int(month), int(date["day"])
        )
    except ValueError as error:
        raise InputError(f'"{date[0]}" in a name in "{folder}" is not a date. Rename that grid.') from error
    return (
        (day.toordinal() * 24 + int(date["hour"])) * 60 + int(date["minute"]) + int(date["second"] or 0) / 60
    )


class GridSeries:
    """Opens one grid at a time."""

    def __init__(
        self, depths: TimedGrids, velocities: TimedGrids | None, units: Units, failure_min: float, run: Run
    ) -> None:
        self.name = depths.name
        self.times_min = depths.times_min - failure_min
        self.has_velocity = velocities is not None
        first = Raster(depths.sources[0])
        self.grid, self.crs = first.grid, first.grid.crs
        if units is Units.FROM_RASTER and not first.units:
            raise InputError(
                f'The grids of "{self.name}" do not state their unit as feet or metres. Set "Units" (UNITS).',
                about="units",
            )
        self.units = units_of(first, units, run)
        self._depths, self._velocities = depths, velocities
        outlines = {}
        for source in depths.sources:
            raster = Raster(source)
            if not gis().same_crs(raster.grid.crs, self.crs) or raster.units not in (None, first.units):
                raise InputError(
                    f'"{raster.name}" differs from "{first.name}" in its CRS or its unit. '
                    "Export all the grids of the series alike."
                )
            outlines[raster.grid] = raster.grid.outline
        self.outline = shapely.union_all(list(outlines.values()))
        self._block = first.info.block
        if len(outlines) > 1:  # The first one's cells, as far as any of them goes.
            self.grid = first.grid.part(first.grid.window_over(shapely.get_coordinates(self.outline)))
        if velocities:
            if len(velocities.times_min) != len(depths.times_min) or not np.allclose(
                velocities.times_min, depths.times_min
            ):
                raise InputError(
                    f'The {len(velocities.sources)} velocity grids of "{velocities.name}" are not at the times '
                    f'of the {len(depths.sources)} depth grids of "{self.name}". Give one for each depth grid.'
                )
            if velocities.sources[0] == depths.sources[0]:
                raise InputError(f'The velocity grids of "{self.name}" are its depth grids. Choose others.')
            speed = Raster(velocities.sources[0])
            refuse_off(self, speed)
            self._speed_m_s = units_of(speed, units, run, first).metres

    def _water(self, step: int, read: Callable[[Raster], np.ndarray]) -> tuple[np.ndarray, Any, np.ndarray]:
        """Depths, speeds or None, and where the grid holds 9999 or more."""
        depth, speed = read(Raster(self._depths.sources[step])), None
        wet = (depth > 0) & (depth < NOT_A_MEASURE)
        if self._velocities:
            speed = np.abs(read(Raster(self._velocities.sources[step]))) if wet.any() else depth
            speed = np.where(wet, np.where(speed < NOT_A_MEASURE, speed * self._speed_m_s, np.nan), 0)
        return np.where(wet, depth * self.units.metres, 0), speed, depth >= NOT_A_MEASURE

    def windows(self) -> Iterator[Window]:
        return self.grid.windows(self._block)

    def read(self, step: int, window: Window) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """As `_water`, at a window's cells, flat."""

        def cells(raster: Raster) -> np.ndarray:
            if raster.shares_cells_with(self.grid):
                return raster.read(window).ravel()
            return raster.read_on(self.grid, window, np.arange(window.width * window.height))

        depth_m, speed, not_depths = self._water(step, cells)
        return depth_m.astype(np.float32), None if speed is None else speed.astype(np.float32), not_depths

    def sample(
        self, x: np.ndarray, y: np.ndarray, run: Run
    ) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
        not_depths = np.zeros(len(x), dtype=bool)
        for step, minute in enumerate(self.times_min.tolist()):
            run.progress(step / len(self.times_min))
            depth_m, speed, is_odd = self._water(step, lambda raster: raster.sample(x, y, self.crs))
            not_depths |= is_odd
            yield minute, depth_m, np.full(len(x), np.nan) if speed is None else speed
        self.warn_of_no_depths(int(not_depths.sum()), "place", run)

    def warn_of_no_depths(self, count: int, unit: str, run: Run) -> None:
        if count:
            run.warn(
                f'"{self.name}" holds 9999 or more at {counted(count, unit)}. '
                "That is no depth, so it was taken as dry."
            )
