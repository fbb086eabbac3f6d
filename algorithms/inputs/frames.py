"""The data frames of a Python caller as layers and tables. The engine gets copies, so the frames never change."""

import datetime
import decimal
import os
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas

from .. import limits
from ..run import InputError
from .coordinate_tables import read_points
from .features import Features, LoadedLayer
from .tables import TableSource

_FIELD_TYPES = {bool: "boolean", int: "integer", float: "real", bytes: "binary"}
_WIDEST_INTEGER = 2**63 - 1


def frame_layer(frame: pandas.DataFrame, name: str) -> LoadedLayer:
    """A frame with no shapes needs columns of longitude and latitude, as a CSV file does."""
    limits.refuse_beyond(limits.FEATURES, len(frame), f'"{name}"', "features", "Clip it to the flood.")
    if not len(frame):
        raise InputError(f'"{name}" has no rows. Check how the frame was filtered.', about=name)
    if not frame.index.equals(pandas.RangeIndex(len(frame))) and not any(frame.index.names):
        frame = frame.rename_axis([f"index{at or ''}" for at in range(frame.index.nlevels)])
    columns, shapes = _columns(frame, name), _shapes(frame, name)
    if shapes is None:
        return LoadedLayer(read_points(_table(columns, name, Path()), name), name)
    if shapes.crs is None:
        raise InputError(
            f'"{name}" has no CRS. State the one that its coordinates are in, with set_crs().', about=name
        )
    fields = {field: _as_field(values) for field, values in columns.items()}
    features = Features.build(
        name,
        np.array(shapes.array, dtype=object),
        {field: values for field, (_, values) in fields.items()},
        shapes.crs.to_wkt(),
        {field: kind for field, (kind, _) in fields.items()},
    )
    return LoadedLayer(features, name)


def frame_table(frame: pandas.DataFrame, name: str, folder: Path) -> TableSource:
    """Paths in its cells start from `folder`."""
    return _table(_columns(frame, name), name, folder)


def is_null(value: Any) -> bool:
    return pandas.api.types.is_scalar(value) and pandas.isna(value)


def plain_value(value: Any) -> Any:
    """As a study file could hold it: numpy's and pandas' types become Python's, and every kind of null None."""
    if isinstance(value, dict):
        return {str(key): plain_value(each) for key, each in value.items()}
    if isinstance(value, np.ndarray):
        return plain_value(value.tolist())
    if isinstance(value, list | tuple | set | frozenset | pandas.Index | pandas.Series):
        return [plain_value(each) for each in value]
    if is_null(value):
        return None
    if isinstance(value, np.datetime64 | np.timedelta64):  # item() would give a bare count of nanoseconds
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if value is None or isinstance(value, str | int | float | bytes) else str(value)


def _table(columns: dict[str, list[Any]], name: str, folder: Path) -> TableSource:
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return TableSource(name, None, rows, folder, decimal_mark=".")


def _shapes(frame: pandas.DataFrame, name: str) -> geopandas.GeoSeries | None:
    """A merge or a selection of columns can leave the shapes in a plain frame, or with none of them active."""
    held = [column for column, kind in frame.dtypes.items() if kind.name == "geometry"]
    if len(held) > 1:
        active = getattr(frame, "_geometry_column_name", None)
        if active not in held:
            raise InputError(
                f'"{name}" has several columns of shapes. Choose one with set_geometry().', about=name
            )
        held = [active]
    return geopandas.GeoSeries(frame[held[0]].array) if held else None


def _columns(frame: pandas.DataFrame, name: str) -> dict[str, list[Any]]:
    """Every column but those of shapes, after the levels of the index that have names."""
    if frame.columns.nlevels > 1:
        raise InputError(f'"{name}" has columns on several levels. Give each column one name.', about=name)
    names = [str(column) for column in frame.columns]
    for twice in (each for each in names if names.count(each) > 1):
        raise InputError(f'"{name}" has two columns named "{twice}". Rename or drop one.', about=name)
    found = {
        str(level): frame.index.get_level_values(at)
        for at, level in enumerate(frame.index.names)
        if level is not None and str(level) not in names
    }
    found |= {str(column): values for column, values in frame.items() if values.dtype.name != "geometry"}
    return {column: _cells(values) for column, values in found.items()}


def _cells(values: pandas.Series | pandas.Index) -> list[Any]:
    cells = values.to_numpy(dtype=object, copy=True)
    cells[pandas.isna(cells)] = None
    if set(map(type, cells)) <= {str, type(None), *_FIELD_TYPES}:
        return cells.tolist()
    return [plain_value(cell) for cell in cells]


def _as_field(values: list[Any]) -> tuple[str, list[Any]]:
    """The type that holds all of the values, and the values as that type."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {int} and max(abs(value or 0) for value in values) > _WIDEST_INTEGER:
        kinds = set()
    if kinds == {int, float}:
        return "real", [None if value is None else float(value) for value in values]
    if len(kinds) == 1 and (kind := _FIELD_TYPES.get(next(iter(kinds)))):
        return kind, values
    # Numbers among words stay numbers: as text, the point of 1.125 could be taken for a thousands mark.
    return "text", [each if each is None or isinstance(each, str | float) else str(each) for each in values]
