"""Reads any grid as floats with NaN for no data, on its own cells or on another grid's."""

import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..run import InputError, Run
from .gis import Dataset, GisError, RasterWriter, gis
from .grid import Grid, Window
from .ground import bilinear, project
from .origins import origin_of
from .paths import locate
from .units import Units, length_units

NODATA = -9999.0
_LARGEST_READ = 4_000_000  # cells
_EXACT_EVERY = 16  # cells between exactly projected points
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02")
_HALF_A_STEP = 0.5001
_RAW_DRIVERS = ("ENVI", "EHdr")  # like netCDF, they may read the missing end of a cut file as zeros
_OPEN: "weakref.WeakValueDictionary[int, Raster]" = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class RasterSource:
    """A grid file, with what the user has set in the layer's properties."""

    path: str
    name: str
    crs: str = ""
    nodata: tuple[tuple[float, float], ...] = ()  # ranges, ends included
    band: int = 1

    @classmethod
    def from_file(cls, path: Path | str) -> "RasterSource":
        return cls(str(path), Path(path).stem)

    def files(self) -> list[Path]:
        """The file, its side files and, for a mosaic, its tiles. For a grid in an archive, the archive."""
        try:
            names = gis().open_raster(self.path, self.band).info.files or [self.path]
        except GisError:
            names = [self.path]
        places = {name: None if Path(name).exists() else locate(name) for name in names}
        return list(dict.fromkeys(place.file if place else Path(name) for name, place in places.items()))


class Raster:
    """An open grid. Threads may share it: each gets a handle of its own."""

    def __init__(self, source: RasterSource, run: Run | None = None, *, has_classes: bool = False) -> None:
        """A grid of classes, such as land cover, may come with a palette."""
        self.source = source
        self.name = source.name
        self._thread = threading.local()
        _OPEN[id(self)] = self
        self.info = info = self._dataset().info
        self.grid = replace(info.grid, crs=source.crs or info.grid.crs)
        if (info.is_picture and not has_classes) or (info.bands >= 3 and info.cell_bytes == 1):
            raise InputError(
                f'"{self.name}" is a colour picture and holds no measured values. '
                "Export the grid itself from the model, as a single-band GeoTIFF."
            )
        if not self.grid.crs:
            raise InputError(f'"{self.name}" has no CRS. Set it in the layer\'s properties, under Source.')
        if not self.grid.transform or not self.grid.cell_area:
            raise InputError(f'"{self.name}" has no position on the map. Export it again with one.')
        cells = self.grid.width * self.grid.height
        limits.refuse_beyond(limits.GRID_CELLS, cells, f'"{self.name}"', "cells", "Clip it to the flood.")
        self._refuse_if_cut_short(cells * info.cell_bytes * info.bands)
        if run and info.bands > 1:
            run.warn(f'"{self.name}" has {info.bands} bands. Band {source.band} was used.')
        if run:
            for finding in origin_of([Path(source.path)]).findings:
                run.warn(finding)

    def _refuse_if_cut_short(self, needed_bytes: int) -> None:
        path = Path(self.info.files[0] if self.info.files else "")
        if not path.is_file():
            return
        with path.open("rb") as file:
            start = file.read(4)
        is_raw = self.info.driver in _RAW_DRIVERS and not start.startswith(b"\x1f\x8b")  # not gzipped
        if (is_raw and path.stat().st_size < needed_bytes) or (start in _CLASSIC_NETCDF and _is_cut(path)):
            raise self._unreadable("it is shorter than its cells need")

    def _unreadable(self, cause: object) -> InputError:
        return InputError(
            f'"{self.name}" cannot be read as a grid: {cause}. '
            "If the file is damaged or cut short, copy or export it again."
        )

    def _dataset(self) -> Dataset:
        if not hasattr(self._thread, "dataset"):
            try:
                self._thread.dataset = gis().open_raster(self.source.path, self.source.band)
            except GisError as error:
                raise self._unreadable(error) from error
            self._thread.cached = set()
        return self._thread.dataset

    def close(self) -> None:
        """Lets go of every thread's handle, so that Windows can remove the file. A later read opens it again."""
        self._thread = threading.local()

    @property
    def crs(self) -> str:
        return self.grid.crs

    @property
    def outline(self) -> Any:
        return self.grid.outline

    @property
    def unit_text(self) -> str:
        """The unit that the file states for its values. GDAL offers a compound CRS's, which is no evidence."""
        info = self.info
        from_crs = info.grid.crs and info.unit_type == gis().crs_info(info.grid.crs).vertical_unit
        return info.metadata.get("UNITS") or ("" if from_crs else info.unit_type)

    @property
    def units(self) -> Units | None:
        return length_units(self.unit_text)

    def windows(self) -> Iterator[Window]:
        return self.grid.windows(self.info.block)

    def read(self, window: Window, *, positive: bool = False) -> np.ndarray:
        """Whoever wants only the `positive` values saves the search for a nodata that is not."""
        dataset = self._dataset()
        self._bound_cache(dataset, window)
        try:
            stored, mask = dataset.read(window)
        except GisError as error:
            raise self._unreadable(error) from error
        values = stored if stored.dtype.kind == "f" else stored.astype(np.float64)
        nodata, kind = self.info.nodata, values.dtype.type
        with np.errstate(over="ignore"):
            is_plain = (self.info.scale, self.info.offset) == (1, 0)
            if nodata is not None and not (positive and is_plain and nodata <= 0):
                np.putmask(values, values == kind(nodata), np.nan)
            if not is_plain:
                values = values * self.info.scale + self.info.offset
                if self.info.offset and stored.dtype.kind != "f":  # Rounding must not turn dry land wet.
                    np.putmask(values, np.abs(values) <= abs(self.info.scale) * _HALF_A_STEP, 0)
            for low, high in self.source.nodata:
                np.putmask(values, (values >= kind(low)) & (values <= kind(high)), np.nan)
        if mask is not None:
            np.putmask(values, mask == 0, np.nan)
        return values

    def _bound_cache(self, dataset: Dataset, window: Window) -> None:
        """GDAL would keep every block it has decoded. Drop them once many are of no use to this window."""
        width, height = self.info.block
        cols = range(window.col // width, (window.col + window.width - 1) // width + 1)
        rows = range(window.row // height, (window.row + window.height - 1) // height + 1)
        needed = set(product(cols, rows))
        if len(self._thread.cached - needed) * width * height > _LARGEST_READ:
            dataset.flush()
            self._thread.cached = set()
        self._thread.cached |= needed

    def values_at(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The value of the cell under each position; NaN off the grid."""
        inside = (col >= 0) & (col < self.grid.width) & (row >= 0) & (row < self.grid.height)
        values = np.full(inside.shape, np.nan)
        if inside.any():
            values[inside] = self._gather(col[inside].astype(np.intp), row[inside].astype(np.intp))
        return values

    def _gather(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        left, top = int(col.min()), int(row.min())
        window = Window(left, top, int(col.max()) - left + 1, int(row.max()) - top + 1)
        if window.width * window.height <= _LARGEST_READ:
            return self.read(window)[row - top, col - left]
        by_columns = window.width > window.height and (
            self.info.block[0] < self.grid.width or window.height < 2
        )
        first = col < left + window.width // 2 if by_columns else row < top + window.height // 2
        values = np.empty(len(col))
        for half in (first, ~first):
            values[half] = self._gather(col[half], row[half])
        return values

    def bilinear_at(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Interpolates between the cell centres that have data. NaN where the cell itself has none."""
        left, top = np.floor(col - 0.5), np.floor(row - 0.5)
        u, v = col - 0.5 - left, row - 0.5 - top
        corners = self.values_at(
            np.stack([left, left + 1, left, left + 1]), np.stack([top, top, top + 1, top + 1])
        )
        corners = as_elevations(corners)  # An undeclared nodata must not be blended in.
        weights = np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v]) * np.isfinite(corners)
        own = np.take_along_axis(corners, ((u >= 0.5) + 2 * (v >= 0.5))[None], axis=0)[0]
        with np.errstate(invalid="ignore"):
            return np.where(np.isnan(own), np.nan, np.nansum(corners * weights, axis=0) / weights.sum(axis=0))

    def sample(self, x: np.ndarray, y: np.ndarray, crs: str) -> np.ndarray:
        """The value of the cell under each point."""
        return self.values_at(*self.grid.to_cells(*project(x, y, crs, self.grid.crs)))

    def shares_cells_with(self, grid: Grid) -> bool:
        same_size = (grid.width, grid.height) == (self.grid.width, self.grid.height)
        return same_size and grid.transform == self.grid.transform and gis().same_crs(grid.crs, self.grid.crs)

    def read_on(self, grid: Grid, window: Window, cells: np.ndarray, *, smooth: bool = False) -> np.ndarray:
        """This grid's values at the centres of another's `cells`, which are flat indexes into `window`."""
        if self.shares_cells_with(grid):
            return self.read(window).ravel()[cells]
        row, col = np.divmod(cells, window.width)
        part = grid.part(window)
        if gis().same_crs(grid.crs, self.grid.crs):
            at = self.grid.to_cells(*part.to_map(col + 0.5, row + 0.5))
        else:
            steps = [np.arange(0, size + 2 * _EXACT_EVERY, _EXACT_EVERY) for size in window[2:]]
            cols, rows = np.meshgrid(*steps)
            x, y = project(*part.to_map(cols.ravel(), rows.ravel()), grid.crs, self.grid.crs)
            across, down = (col + 0.5) / _EXACT_EVERY, (row + 0.5) / _EXACT_EVERY
            with np.errstate(invalid="ignore"):
                lattices = self.grid.to_cells(x.reshape(cols.shape), y.reshape(cols.shape))
                at = bilinear(lattices[0], across, down), bilinear(lattices[1], across, down)
        return self.bilinear_at(*at) if smooth else self.values_at(*at)


def _is_cut(netcdf: Path) -> bool:
    """SciPy maps every variable on opening, and so finds one that runs past the file's end."""
    from scipy.io import netcdf_file

    with netcdf.open("rb") as file:
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, IndexError, TypeError):
            return True
    return False


def as_elevations(values: np.ndarray) -> np.ndarray:
    """The values, with NaN for the usual undeclared nodata: -9999, 9999, and anything above Everest."""
    return np.where((values <= NODATA) | (values == -NODATA) | (values > 30_000), np.nan, values)


@contextmanager
def writing_raster(
    path: Path,
    grid: Grid,
    *,
    dtype: str = "float32",
    nodata: float | None = NODATA,
    metadata: Mapping[str, str] | None = None,
) -> Iterator[RasterWriter]:
    """A tiled, compressed GeoTIFF. Windows that are never written hold `nodata`, or 0 without one."""
    writer = gis().create_raster(path, grid, dtype, nodata, metadata or {})
    try:
        yield writer
    finally:
        writer.close()


def close_grids_in(folder: Path | None) -> None:
    """Closes them whoever has them open, so that Windows can remove the folder. With None, it closes all."""
    for raster in (each() for each in _OPEN.valuerefs()):
        if raster is not None and folder in (None, Path(raster.source.path).parent):
            raster.close()
