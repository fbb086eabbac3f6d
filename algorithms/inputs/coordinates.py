"""Points from a table's columns of coordinates, as in a CSV file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..run import InputError
from .features import Features, Projector
from .ground import project_shapes
from .numbers import parse_numbers

COORDINATE_PAIRS = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("x", "y"))


def points_from_table(
    name: str,
    columns: Mapping[str, Sequence[Any]],
    crs: str,
    types: dict[str, str],
    projector: Projector = project_shapes,
) -> Features:
    """With no `crs`, coordinates that fit longitude and latitude are taken as WGS 84, with a note."""
    by_lower = {field.strip().lower(): field for field in columns}
    pair = next(
        ([by_lower[key] for key in pair] for pair in COORDINATE_PAIRS if set(pair) <= by_lower.keys()), None
    )
    if pair is None:
        raise no_shapes(name)

    def coordinates(field: str) -> np.ndarray:
        return parse_numbers(columns[field], lambda row: f'"{name}", row {row + 1}, field "{field}"', ".")

    x, y = map(coordinates, pair)
    points = as_points(x, y, None if crs else lambda row: f'"{name}", row {row + 1}')
    note = "" if crs else f'"{name}" has no CRS. Its "{pair[0]}" and "{pair[1]}" were taken as WGS 84.'
    return replace(Features.build(name, points, columns, crs or "EPSG:4326", types, projector), note=note)


def no_shapes(name: str) -> InputError:
    return InputError(
        f'"{name}" has no shapes, only a table. Choose a layer that shows on the map, or give it '
        "longitude and latitude columns."
    )


def as_points(x: np.ndarray, y: np.ndarray, where: Callable[[int], str] | None = None) -> np.ndarray:
    """None where a coordinate is blank. Given `where`, to name a row, they must fit longitude and latitude."""
    for row in np.flatnonzero((np.abs(x) > 180) | (np.abs(y) > 90))[:1]:
        if where:
            raise InputError(
                f"{where(row)}: {x[row]:.10g}, {y[row]:.10g} is no longitude and latitude, and the table "
                "has no CRS. Correct the row, or add it to QGIS as a delimited text layer and set a CRS there."
            )
    return np.where(np.isnan(x + y), None, shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
