"""Reads a GeoPackage layer that QGIS shows unchanged, by columns, which is many times as fast as by features."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...algorithms.inputs.gis import GisError
from ...algorithms.inputs.gis_gdal import checked

_PLAIN_TYPES = (ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTReal, ogr.OFTString)  # which need no converting
_PLAIN_SUBTYPES = (ogr.OFSTNone, ogr.OFSTInt16)

Rows = tuple[dict[str, Any], list[bytes | None]]  # each field's values, and each row's shape as WKB


def stored_rows(
    path: Path, layer: str, fields: Sequence[str], on_progress: Callable[[int], None]
) -> Rows | None:
    """None where anything about the table is out of the ordinary, so that QGIS reads it instead."""
    if hasattr(ogr.Layer, "GetArrowStreamAsNumPy"):  # from GDAL 3.6
        with suppress(GisError, UnicodeError, KeyError), checked():
            file = gdal.OpenEx(str(path), gdal.OF_VECTOR)
            table = file.GetLayerByName(layer) if layer else file.GetLayerCount() == 1 and file.GetLayer(0)
            if isinstance(table, ogr.Layer) and _is_plain(table):
                return _read(table, fields, on_progress)
    return None


def _is_plain(table: ogr.Layer) -> bool:
    return bool(table.GetGeometryColumn() and table.GetFIDColumn()) and all(
        field.GetType() in _PLAIN_TYPES and field.GetSubType() in _PLAIN_SUBTYPES for field in table.schema
    )


def _read(table: ogr.Layer, fields: Sequence[str], on_progress: Callable[[int], None]) -> Rows | None:
    parts: dict[str, list[Any]] = {name: [] for name in fields}
    wkbs: list[bytes | None] = []
    for batch in table.GetArrowStreamAsNumPy():
        for name, values in parts.items():
            values.append(_copied(batch[name]))
        wkbs += [wkb or None for wkb in batch[table.GetGeometryColumn()].tolist()]
        on_progress(len(wkbs))
    if not wkbs or len(wkbs) != table.GetFeatureCount():
        return None
    return {name: np.concatenate(values) for name, values in parts.items()}, wkbs


def _copied(values: np.ndarray) -> np.ndarray:
    """Numbers stay an array of numbers unless one is null. Anything else becomes Python values."""
    if values.dtype.kind in "if" and not np.ma.is_masked(values):
        return np.array(values, dtype=np.int64 if values.dtype.kind == "i" else float)
    cells = values.tolist()
    if values.dtype.kind not in "if":
        texts = {cell: cell.decode() if isinstance(cell, bytes) else cell for cell in set(cells)}
        cells = [*map(texts.get, cells)]
    return np.array(cells, dtype=object)
