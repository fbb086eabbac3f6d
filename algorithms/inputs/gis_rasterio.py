"""Files and projections through rasterio, pyproj, pyogrio and openpyxl, where there is no QGIS."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.errors
import pyogrio.raw
import pyproj
import rasterio
import rasterio.features
import shapely
from rasterio.enums import ColorInterp, MaskFlags

from .gis import TIFF_OPTIONS, UNREACHED_GRID, CrsInfo, GisError, RasterInfo, Transform
from .grid import Grid, Window
from .workbooks import read_sheets

# rasterio cannot drop one file's decoded blocks, so the whole cache is kept small.
rasterio.env.set_gdal_config("GDAL_CACHEMAX", 128 << 20)
warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)

_FIELD_TYPES = {
    "integer": "int64",
    "real": "float64",
    "text": object,
    "boolean": bool,
    "date": "datetime64[D]",
    "datetime": "datetime64[ms]",
    "binary": object,
}
_FAILURES = (
    rasterio.errors.RasterioError,
    rasterio.errors.RasterioIOError,  # Before 1.4 it is no RasterioError.
    rasterio.errors.CRSError,
    pyproj.exceptions.ProjError,
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
)


@contextmanager
def checked() -> Iterator[None]:
    """Raises GisError, in GDAL's own words, for a failure in any of the libraries."""
    try:
        with rasterio.Env():  # Outside one, GDAL prints its warnings.
            yield
    except _FAILURES as error:
        raise GisError(str(error.__cause__ or error)) from error


@cache
def _horizontal(crs: str) -> pyproj.CRS:
    with checked():
        whole = pyproj.CRS(crs)
    return whole.sub_crs_list[0] if whole.is_compound else whole


class _Dataset:
    def __init__(self, path: str, band: int) -> None:
        with checked():
            self._file = file = rasterio.open(path)
            if file.count < band:
                raise GisError('it has no such band; if it holds several grids, name one: NETCDF:"file":name')
            self._band, at = band, band - 1
            flags = file.mask_flag_enums[at]
            self._is_masked = MaskFlags.per_dataset in flags or not flags
            transform = () if file.transform.is_identity else file.transform.to_gdal()
            colours = (ColorInterp.palette, ColorInterp.red, ColorInterp.green, ColorInterp.blue)
            self.info = RasterInfo(
                grid=Grid(file.width, file.height, transform, file.crs.to_wkt() if file.crs else ""),
                driver=file.driver,
                files=file.files,
                bands=file.count,
                is_picture=file.colorinterp[at] in colours,
                block=file.block_shapes[at][::-1],
                cell_bytes=np.dtype(file.dtypes[at]).itemsize,
                nodata=file.nodatavals[at],
                scale=file.scales[at] or 1.0,
                offset=file.offsets[at] or 0.0,
                unit_type=file.units[at] or "",
                metadata={k.upper(): v for k, v in (file.tags() | file.tags(band)).items()},
            )

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        part = rasterio.windows.Window(*window)
        with checked():
            mask = self._file.read_masks(self._band, window=part) if self._is_masked else None
            return self._file.read(self._band, window=part), mask

    def flush(self) -> None:
        """The size of the cache bounds it."""


class _Writer:
    def __init__(
        self, path: Path, grid: Grid, dtype: str, nodata: float | None, metadata: Mapping[str, str]
    ) -> None:
        place = {"crs": grid.crs, "transform": rasterio.Affine.from_gdal(*grid.transform)}
        with checked():
            self._file = rasterio.open(
                path,
                "w",
                "GTiff",
                grid.width,
                grid.height,
                1,
                dtype=dtype,
                nodata=nodata,
                **place,
                **TIFF_OPTIONS,
            )
            self._file.update_tags(1, **metadata)

    def write(self, window: Window, values: np.ndarray) -> None:
        with checked():
            self._file.write(values, 1, window=rasterio.windows.Window(*window))

    def state(self, item: str, text: str) -> None:
        with checked():
            self._file.update_tags(1, **{item: text})

    def close(self) -> None:
        with checked():
            self._file.close()


class RasterioGis:
    open_raster = _Dataset
    create_raster = _Writer

    def options(self, options: Mapping[str, str]) -> AbstractContextManager[object]:
        return rasterio.Env(**options)

    def polygonize(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        codes = codes.astype(np.uint8)
        found = list(rasterio.features.shapes(codes, codes > 0))
        shapes = np.array([shapely.geometry.shape(zone) for zone, _ in found], dtype=object)
        return shapes, np.array([code for _, code in found], dtype=int)

    @staticmethod
    @cache
    def crs_info(crs: str) -> CrsInfo:
        flat, whole = _horizontal(crs), pyproj.CRS(crs)
        return CrsInfo(
            name=flat.name,
            is_geographic=flat.is_geographic,
            is_on_earth=flat.is_geographic or flat.is_projected,
            metres=1.0 if flat.is_geographic else flat.axis_info[0].unit_conversion_factor,
            vertical_unit=whole.axis_info[-1].unit_name if whole.is_compound else "",
        )

    @staticmethod
    @cache
    def same_crs(one: str, other: str) -> bool:
        return one == other or _horizontal(one).equals(_horizontal(other), ignore_axis_order=True)

    @staticmethod
    @cache
    def transform(source: str, target: str) -> Transform:
        with checked():
            operation = pyproj.Transformer.from_crs(_horizontal(source), _horizontal(target), always_xy=True)

        def apply(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # pyproj would take an array of one for a number.
            given = (np.ravel(x).tolist(), np.ravel(y).tolist()) if np.size(x) == 1 else (x, y)
            try:
                x, y = operation.transform(*given, errcheck=True)
            except pyproj.exceptions.ProjError as error:
                if UNREACHED_GRID in str(error):
                    raise GisError(UNREACHED_GRID) from error
                x, y = operation.transform(*given)
            return np.asarray(x), np.asarray(y)

        return apply

    def create_layer(self, path: Path, name: str, shape: str, crs: str, fields: Mapping[str, str]) -> None:
        columns = [np.empty(0, _FIELD_TYPES[kind]) for kind in fields.values()]
        with checked():
            pyogrio.raw.write(
                str(path),
                np.empty(0, object) if shape else None,
                columns,
                np.array(list(fields), object),
                layer=name,
                driver="GPKG",
                geometry_type=shape.replace("Unknown Z", "Unknown") or None,
                crs=crs or None,
                dataset_options={"VERSION": "1.2"},  # QGIS 3.22 warns of a later one.
            )

    def read_workbook(self, path: Path) -> list[list[list[Any]]]:
        return [sheet.rows for sheet in read_sheets(path)]

    def write_workbook(self, path: Path, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> None:
        import openpyxl  # It is slow to import.

        def cell(sheet: Any, value: Any) -> Any:
            made = openpyxl.cell.WriteOnlyCell(sheet, value)
            if isinstance(value, str):
                made.data_type = "s"  # Else "=1+1" would be a formula.
            return made

        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([cell(sheet, value) for value in row])
        book.save(path)
