"""QGIS layers as the engine's sources. Each is made on the main thread, and can then be read on any."""

import math
import struct
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...algorithms import limits
from ...algorithms.inputs.coordinate_tables import read_points
from ...algorithms.inputs.coordinates import points_from_table
from ...algorithms.inputs.features import Features, layer_files
from ...algorithms.inputs.rasters import RasterSource
from ...algorithms.inputs.tables import TABLE_SUFFIXES, TableSource
from ...algorithms.run import InputError, Run
from ...algorithms.threads import no_collection
from ...algorithms.words import counted
from .compat import field_kind, plain_values
from .lasting import lasting
from .stored import Rows, stored_rows

_ARC_TOLERANCE = math.radians(0.1)  # a circle cut this finely keeps its area to 1 part in a million


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL) if crs.isValid() else ""


def crs_from(text: str) -> QgsCoordinateReferenceSystem:
    make = QgsCoordinateReferenceSystem.fromWkt if "[" in text else QgsCoordinateReferenceSystem
    return lasting(lambda: make(text))


def uri_parts(layer: QgsMapLayer) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def raster_source(layer: QgsRasterLayer) -> RasterSource:
    if layer.providerType() != "gdal":
        raise InputError(f'"{layer.name()}" is not a grid file. Export it as a GeoTIFF, and choose that.')
    ranges = [(each.min(), each.max()) for each in layer.dataProvider().userNoDataValues(1)]
    nodata = tuple(
        (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)
        for low, high in ranges
    )
    crs = wkt_of(layer.crs()) if layer.crs() != layer.dataProvider().crs() else ""
    return RasterSource(layer.source().split("|")[0], layer.name(), crs, nodata)


def table_source(layer: QgsVectorLayer) -> TableSource:
    """An untouched file is read by the engine, which knows more ways of saving one than QGIS does."""
    parts = uri_parts(layer)
    path = Path(parts.get("path") or "")
    is_whole_file = path.suffix.lower() in TABLE_SUFFIXES and not parts.get("layerId")
    if is_whole_file and path.is_file() and not layer.isModified() and not layer.subsetString():
        return TableSource.from_file(path, parts.get("layerName") or "")
    kept = [at for at in range(layer.fields().count()) if layer.fields().at(at).name().lower() != "fid"]
    rows = [layer.fields().names(), *(plain_values(feature.attributes()) for feature in layer.getFeatures())]
    return TableSource(
        layer.name(),
        rows=[[row[at] for at in kept] for row in rows],
        folder=path.parent,
        origin=path if path.is_file() else None,
    )


class QgisLayer:
    """A snapshot of what QGIS shows: filter, joins, virtual fields and unsaved edits included.

    It outlives the layer, so the user may remove that during a run.
    """

    def __init__(
        self,
        layer: QgsVectorLayer,
        transforms: QgsCoordinateTransformContext,
        request: QgsFeatureRequest | None = None,
        note: str = "",
    ) -> None:
        self.name = layer.name()
        self._snapshot = QgsVectorLayerFeatureSource(layer)
        self._request = request or QgsFeatureRequest()
        self._transforms = QgsCoordinateTransformContext(transforms)
        self._types = {field.name(): field_kind(field) for field in layer.fields()}
        self._crs = wkt_of(layer.crs())
        self._is_spatial = layer.isSpatial()
        self._expected = len(self._request.filterFids()) or layer.featureCount()
        self._whole = not note and not layer.isModified()
        self._features: Features | None = None
        parts = uri_parts(layer)
        self._path = parts.get("path") or ""
        joined = (join.joinLayer() for join in layer.vectorJoins())
        self._joined = [uri_parts(each).get("path") for each in joined if each]
        self._in_file = self._path + (f"|layername={parts['layerName']}" if parts.get("layerName") else "")
        notes = [
            f"filter {layer.subsetString()}" if layer.subsetString() else "",
            "unsaved edits" if layer.isModified() else "",
            "joined or virtual fields"
            if layer.fields().count() > layer.dataProvider().fields().count()
            else "",
            "CRS set by hand" if layer.crs() != layer.dataProvider().crs() else "",
            f"{parts['geometryType']} shapes only" if parts.get("geometryType") else "",
            note,
        ]
        self._changes = [text for text in notes if text]  # how it differs from its file
        is_plain_file = (
            layer.providerType() == "ogr" and Path(self._path).exists() and not parts.get("layerId")
        )
        self.uri = self._in_file if is_plain_file and not self._changes and not parts.get("vsiSuffix") else ""
        is_stored = self.uri and self._path.lower().endswith(".gpkg") and not layer.isEditable()
        self._table = (parts.get("layerName") or "") if is_stored else None

    def files(self) -> list[Path]:
        return [file for path in (self._path, *self._joined) if path for file in layer_files(path)]

    def describe(self) -> str:
        return ", ".join([Path(self._in_file).name or "not a file", *self._changes])

    def read(self, run: Run) -> Features:
        if self._features is None:
            with no_collection():
                self._features = self._fetch(run)
        return self._features

    def _fetch(self, run: Run) -> Features:
        if self.uri and not self._is_spatial and self._path.lower().endswith(TABLE_SUFFIXES):
            table = TableSource.from_file(self._path, self.uri.partition("|layername=")[2])
            return replace(read_points(table, self.name), projector=self._project)
        limits.refuse_beyond(
            limits.FEATURES, self._expected, f'"{self.name}"', "features", "Filter it to the flood."
        )

        def on_progress(count: int) -> None:
            run.progress(min(1, count / max(1, self._expected)))

        stored = self._table is not None and stored_rows(
            Path(self._path), self._table, list(self._types), on_progress
        )
        fields, wkbs = stored or self._shown_rows(on_progress)
        if self._whole and self._path and len(wkbs) < self._expected:
            raise InputError(
                f'"{self.name}" should have {counted(self._expected, "feature")}, but only {len(wkbs):,} could be '
                "read. If the file is damaged or cut short, copy it again; if it has changed, reload the layer."
            )
        run.check()
        if not self._is_spatial:
            return points_from_table(self.name, fields, self._crs, self._types, self._project)
        return Features.build(self.name, _shapes(wkbs), fields, self._crs, self._types, self._project)

    def _shown_rows(self, on_progress: Callable[[int], None]) -> Rows:
        """A list for each row would keep the garbage collector busy, so the values go end to end."""
        values, wkbs = [], []
        for count, feature in enumerate(self._snapshot.getFeatures(self._request)):
            if not count % 4096:
                on_progress(count)
            values += feature.attributes()
            wkbs.append(feature.geometry().asWkb().data() or None)
        width = len(self._types)
        return {name: plain_values(values[at::width]) for at, name in enumerate(self._types)}, wkbs

    def _project(self, shapes: np.ndarray, source: str, target: str) -> np.ndarray:
        """By QGIS, so that the project's choice of datum transformation holds."""
        transform = QgsCoordinateTransform(crs_from(source), crs_from(target), self._transforms)
        if not transform.isValid():
            raise InputError(
                f"There is no way from the CRS of \"{self.name}\" to the flood's. Check each layer's CRS."
            )
        return shapely.transform(shapes, lambda points: _moved(points, transform))


def _moved(points: np.ndarray, transform: QgsCoordinateTransform) -> np.ndarray:
    """Moves all the points in one call, as the vertices of one line. Those that fail become infinite."""
    if not len(points):
        return points
    line = QgsGeometry()
    line.fromWkb(struct.pack("<BII", 1, 2, len(points)) + points.astype("<f8").tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        return np.full_like(points, np.inf)
    return np.frombuffer(line.asWkb().data(), "<f8", offset=9).reshape(-1, 2).copy()


def _shapes(wkbs: list[bytes | None]) -> np.ndarray:
    """Shapely has no curves or measures, and refuses open rings, so QGIS mends those first."""
    simple = {struct.pack("<BI", 1, base + kind) for base in (0, 1000) for kind in range(1, 7)}
    plain = [wkb if wkb is None or wkb[:5] in simple else _straightened(wkb) for wkb in wkbs]
    shapes = shapely.from_wkb(np.array(plain, dtype=object), on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(shapes)):
        if wkb := plain[row]:
            shapes[row] = shapely.from_wkb(_straightened(wkb, mend=True), on_invalid="ignore")
    return shapes


def _straightened(wkb: bytes, *, mend: bool = False) -> bytes | None:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    if geometry.isNull():
        return None
    if geometry.constGet().hasCurvedSegments() or QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry = QgsGeometry(geometry.constGet().segmentize(_ARC_TOLERANCE))
    geometry.get().dropMValue()
    return (geometry.makeValid() if mend else geometry).asWkb().data() or None
