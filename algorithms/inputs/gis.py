"""The small interface to files and projections. QGIS's own GDAL is behind it in QGIS, rasterio outside."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .grid import Grid, Window

Transform = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
UNREACHED_GRID = "Cannot open http"  # in PROJ's words
TIFF_OPTIONS = {"TILED": "YES", "COMPRESS": "DEFLATE", "ZLEVEL": "3", "BIGTIFF": "IF_SAFER"}


class GisError(OSError):
    """A file that the library could not read or write, in the library's words."""


@dataclass(frozen=True)
class CrsInfo:
    name: str
    is_geographic: bool
    is_on_earth: bool  # False for local coordinates
    metres: float  # in one unit; 1 for degrees
    vertical_unit: str  # of a compound CRS


@dataclass(frozen=True)
class RasterInfo:
    grid: Grid
    driver: str
    files: list[str]
    bands: int
    is_picture: bool
    block: tuple[int, int]  # width and height
    cell_bytes: int
    nodata: float | None
    scale: float
    offset: float
    unit_type: str
    metadata: dict[str, str]  # the band's over the file's, with keys in upper case


class Dataset(Protocol):
    """One band of an open raster, for one thread."""

    info: RasterInfo

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        """The stored values, and the mask band (0 is invalid) if there is one."""

    def flush(self) -> None:
        """Drops the blocks that reading has cached."""


class RasterWriter(Protocol):
    def write(self, window: Window, values: np.ndarray) -> None: ...

    def state(self, item: str, text: str) -> None:
        """Adds a metadata item that is known only once the cells are written."""

    def close(self) -> None: ...


class Gis(Protocol):
    def open_raster(self, path: str, band: int) -> Dataset: ...

    def create_raster(
        self, path: Path, grid: Grid, dtype: str, nodata: float | None, metadata: Mapping[str, str]
    ) -> RasterWriter: ...

    def polygonize(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The polygons of each non-zero byte code, in columns and rows, and their codes."""

    def options(self, options: Mapping[str, str]) -> AbstractContextManager[object]:
        """GDAL's settings, for what this thread does in the block."""

    def crs_info(self, crs: str) -> CrsInfo: ...

    def same_crs(self, one: str, other: str) -> bool: ...

    def transform(self, source: str, target: str) -> Transform:
        """From x and y in one CRS to x and y in the other; not finite where there is no answer."""

    def create_layer(self, path: Path, name: str, shape: str, crs: str, fields: Mapping[str, str]) -> None:
        """Adds an empty layer to a GeoPackage, in place of any of that name. See `features.FIELD_TYPES`."""

    def read_workbook(self, path: Path) -> list[list[list[Any]]]:
        """The rows of each sheet."""

    def write_workbook(self, path: Path, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> None:
        """Each sheet's first row is its header. Text is stored as text, never as a formula."""


@cache
def gis() -> Gis:
    if find_spec("osgeo"):
        from .gis_gdal import GdalGis

        return GdalGis()
    from .gis_rasterio import RasterioGis

    return RasterioGis()
