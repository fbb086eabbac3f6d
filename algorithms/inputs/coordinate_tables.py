"""A CSV file or a sheet of points, read as any other table is."""

import re
from dataclasses import replace

import numpy as np

from ..run import InputError
from .coordinates import COORDINATE_PAIRS, as_points, no_shapes
from .features import Features
from .numbers import parse_numbers
from .tables import MissingColumnError, Table, TableSource, as_text

_TOTAL = re.compile(r"(grand )?(totals?|sum)\b", re.IGNORECASE)


def read_points(source: TableSource, name: str) -> Features:
    """Its coordinates must be longitude and latitude, since such a file states no CRS."""
    east_names, north_names = zip(*COORDINATE_PAIRS, strict=True)
    try:
        table = source.read(east_names, north_names)
    except MissingColumnError as error:
        raise no_shapes(name) from error
    pair = next((pair for pair in COORDINATE_PAIRS if set(pair) <= table.columns.keys()), None)
    if pair is None:
        raise no_shapes(name)
    east, north = (table.headers[key] for key in pair)
    note = f'"{name}" has no CRS. Its "{east}" and "{north}" were taken as WGS 84.'
    if len(table) > 1 and _ends_with_total(table, pair):
        note += f" Row {table.lines[-1]} is a total, and was left out."
        table = table.take(range(len(table) - 1))
    x, y = (_degrees(table, key) for key in pair)
    points = as_points(x, y, table.where)
    columns = {
        table.headers[key]: [cell if as_text(cell) else None for cell in cells]
        for key, cells in table.columns.items()
    }
    types = {}
    for field, cells in columns.items():
        kinds = set(map(type, cells)) - {type(None)}
        types[field] = "integer" if kinds == {int} else "real" if kinds and kinds <= {int, float} else "text"
        if types[field] == "text":
            columns[field] = [cell if cell is None else as_text(cell) for cell in cells]
    features = Features.build(name, points, columns, "EPSG:4326", types)
    features.frame.index = np.array(table.lines) - 1
    return replace(features, note=note)


def _degrees(table: Table, key: str) -> np.ndarray:
    cells = [cell.rstrip("° ") if isinstance(cell, str) else cell for cell in table.values(key)]
    return parse_numbers(cells, lambda row: table.where(row, key), table.decimal_mark or ".")


def _ends_with_total(table: Table, pair: tuple[str, str]) -> bool:
    """A shop named Total has a place among the other rows."""
    last = table.take([len(table) - 1])
    if not any(_TOTAL.match(last.texts(key)[0]) for key in table.columns):
        return False
    try:
        x, y = (_degrees(table, key) for key in pair)
    except InputError:
        return True
    return not (np.hypot(x[:-1] - x[-1], y[:-1] - y[-1]) < 1).any()
