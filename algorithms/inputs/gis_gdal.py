"""Files and projections through the GDAL that QGIS ships."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from osgeo import gdal, gdal_array, ogr, osr

from .gis import TIFF_OPTIONS, UNREACHED_GRID, CrsInfo, GisError, RasterInfo, Transform
from .grid import Grid, Window
from .workbooks import read_sheets

# Whether GDAL raises exceptions is QGIS's setting and other plugins'. The code here works either way.
warnings.filterwarnings("ignore", r"Neither \w+\.UseExceptions", FutureWarning)

_FIELD_TYPES = {
    "integer": ogr.OFTInteger64,
    "real": ogr.OFTReal,
    "text": ogr.OFTString,
    "boolean": ogr.OFTInteger,
    "date": ogr.OFTDate,
    "datetime": ogr.OFTDateTime,
    "binary": ogr.OFTBinary,
}
_SHAPES = ("Unknown", "Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")


@contextmanager
def checked() -> Iterator[None]:
    """Raises GisError for any failure that GDAL reports on this thread."""
    failures: list[str] = []
    gdal.PushErrorHandler(
        lambda level, code, text: failures.append(text) if level >= gdal.CE_Failure else None
    )
    try:
        yield
    except (RuntimeError, AttributeError) as error:  # A failed call raises, or else returns None.
        raise GisError(failures[0] if failures else str(error)) from error
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise GisError(failures[0])


@contextmanager
def _options(**options: str) -> Iterator[None]:
    """Sets GDAL's options for this thread alone."""
    try:
        for key, value in options.items():
            gdal.SetThreadLocalConfigOption(key, value)
        yield
    finally:
        for key in options:
            gdal.SetThreadLocalConfigOption(key, None)


@contextmanager
def _closing(file: Any) -> Iterator[None]:
    """A failure's traceback would keep the file open, and Windows could not remove it. GDAL 3.8 has Close."""
    try:
        yield
    finally:
        if hasattr(file, "Close"):
            file.Close()


def _reference(crs: str) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    with checked():
        if reference.SetFromUserInput(crs) and crs:
            raise GisError(f'"{crs[:80]}" is no CRS')
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def _horizontal(crs: str) -> osr.SpatialReference:
    reference = _reference(crs)
    if reference.IsCompound():
        reference.StripVertical()
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


class _Dataset:
    def __init__(self, path: str, band: int) -> None:
        with checked():
            self._file = file = gdal.Open(path)
            if file.RasterCount < band:
                raise GisError("it has no such band; if it holds several grids, load the right one in QGIS")
            self._band = source = file.GetRasterBand(band)
            flags = source.GetMaskFlags()
            self._mask = source.GetMaskBand() if flags & gdal.GMF_PER_DATASET or not flags else None
            transform = file.GetGeoTransform(can_return_null=True) or ()
            colours = (gdal.GCI_PaletteIndex, gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
            self.info = RasterInfo(
                grid=Grid(file.RasterXSize, file.RasterYSize, tuple(transform), file.GetProjection()),
                driver=file.GetDriver().ShortName,
                files=file.GetFileList() or [],
                bands=file.RasterCount,
                is_picture=source.GetColorInterpretation() in colours,
                block=tuple(source.GetBlockSize()),
                cell_bytes=gdal.GetDataTypeSize(source.DataType) // 8,
                nodata=source.GetNoDataValue(),
                scale=source.GetScale() or 1.0,
                offset=source.GetOffset() or 0.0,
                unit_type=source.GetUnitType() or "",
                metadata={k.upper(): v for k, v in (file.GetMetadata() | source.GetMetadata()).items()},
            )

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        with checked():
            values = self._band.ReadAsArray(*window)
            mask = self._mask.ReadAsArray(*window) if self._mask else None
        if values is None:
            raise GisError("its cells cannot be read")
        return values, mask

    def flush(self) -> None:
        self._band.FlushCache()
        if self._mask:
            self._mask.FlushCache()


class _Writer:
    def __init__(
        self, path: Path, grid: Grid, dtype: str, nodata: float | None, metadata: Mapping[str, str]
    ) -> None:
        kind = gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(dtype).type)
        options = [f"{key}={value}" for key, value in TIFF_OPTIONS.items()]
        with checked():
            self._file = gdal.GetDriverByName("GTiff").Create(
                str(path), grid.width, grid.height, 1, kind, options
            )
            self._file.SetGeoTransform(grid.transform)
            self._file.SetProjection(grid.crs)
            self._file.GetRasterBand(1).SetMetadata(dict(metadata))
            if nodata is not None:
                self._file.GetRasterBand(1).SetNoDataValue(nodata)

    def write(self, window: Window, values: np.ndarray) -> None:
        with checked():
            band = self._file.GetRasterBand(1)
            band.WriteArray(values, window.col, window.row)
            band.FlushCache()

    def state(self, item: str, text: str) -> None:
        with checked():
            self._file.GetRasterBand(1).SetMetadataItem(item, text)

    def close(self) -> None:
        with checked():
            with _closing(self._file):
                self._file.FlushCache()
            self._file = None


class GdalGis:
    open_raster = _Dataset
    create_raster = _Writer

    def options(self, options: Mapping[str, str]) -> AbstractContextManager[object]:
        return _options(**options)

    def polygonize(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with checked():
            raster = gdal.GetDriverByName("MEM").Create("", codes.shape[1], codes.shape[0])
            band = raster.GetRasterBand(1)
            band.WriteArray(codes)
            store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
            layer = store.CreateLayer("zones")
            layer.CreateField(ogr.FieldDefn("code", ogr.OFTInteger))
            gdal.Polygonize(band, band, layer, 0)
            found = [(bytes(zone.GetGeometryRef().ExportToWkb()), zone.GetField(0)) for zone in layer]
        shapes = shapely.from_wkb(np.array([wkb for wkb, _ in found], dtype=object))
        return shapes, np.array([code for _, code in found], dtype=int)

    @staticmethod
    @cache
    def crs_info(crs: str) -> CrsInfo:
        whole, flat = _reference(crs), _horizontal(crs)
        return CrsInfo(
            name=flat.GetName() or "unnamed",
            is_geographic=bool(flat.IsGeographic()),
            is_on_earth=bool(flat.IsGeographic() or flat.IsProjected()),
            metres=1.0 if flat.IsGeographic() else flat.GetLinearUnits(),
            vertical_unit=whole.GetAttrValue("VERT_CS|UNIT") or "",
        )

    @staticmethod
    @cache
    def same_crs(one: str, other: str) -> bool:
        options = ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]
        return one == other or bool(_horizontal(one).IsSame(_horizontal(other), options))

    def transform(self, source: str, target: str) -> Transform:
        with checked():
            operation = osr.CoordinateTransformation(_horizontal(source), _horizontal(target))

        def apply(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if not np.size(x):
                return x, y
            said: list[str] = []
            gdal.PushErrorHandler(lambda level, code, text: said.append(text))
            try:
                points = np.array(operation.TransformPoints(np.column_stack([x, y]).tolist()))
            except RuntimeError as error:
                points = np.full((len(x), 2), np.inf)
                said.append(str(error))
            finally:
                gdal.PopErrorHandler()
            if not np.isfinite(points).all() and any(UNREACHED_GRID in text for text in said):
                raise GisError(UNREACHED_GRID)
            return points[:, 0], points[:, 1]

        return apply

    def create_layer(self, path: Path, name: str, shape: str, crs: str, fields: Mapping[str, str]) -> None:
        kind = ogr.wkbNone
        if shape:
            kind = ogr.GT_SetModifier(_SHAPES.index(shape.removesuffix(" Z")), shape.endswith(" Z"), False)
        with _options(OGR_SQLITE_SYNCHRONOUS="OFF"), checked():  # The file is synced once, when it is whole.
            driver = ogr.GetDriverByName("GPKG")
            store = driver.Open(str(path), 1) if path.exists() else driver.CreateDataSource(str(path))
            with _closing(store):
                layer = store.CreateLayer(name, _reference(crs) if crs else None, kind, ["OVERWRITE=YES"])
                for field, field_type in fields.items():
                    definition = ogr.FieldDefn(field, _FIELD_TYPES[field_type])
                    if field_type == "boolean":
                        definition.SetSubType(ogr.OFSTBoolean)
                    layer.CreateField(definition)
                layer.SyncToDisk()
            del layer, store

    def read_workbook(self, path: Path) -> list[list[list[Any]]]:
        return [sheet.rows for sheet in read_sheets(path)]

    def write_workbook(self, path: Path, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> None:
        with checked():
            book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
            for name, (header, *rows) in sheets.items():
                sheet = book.CreateLayer(name, geom_type=ogr.wkbNone)
                for at, title in enumerate(header):
                    is_text = any(isinstance(row[at], str) for row in rows)
                    sheet.CreateField(ogr.FieldDefn(title, ogr.OFTString if is_text else ogr.OFTReal))
                for row in rows:
                    feature = ogr.Feature(sheet.GetLayerDefn())
                    for at, value in enumerate(row):
                        if value is not None:
                            feature.SetField(at, value)
                    sheet.CreateFeature(feature)
            sheet = book = None
