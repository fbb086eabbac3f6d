"""A result layer or table, ready for any writer."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from ..inputs.features import Features, field_type
from .styles import Style

_SINGLE = {0: "Point", 1: "LineString", 2: "Polygon"}
_MAKE_MULTI = {0: shapely.multipoints, 1: shapely.multilinestrings, 2: shapely.multipolygons}


@dataclass(frozen=True)
class ResultLayer:
    name: str  # of its table in a GeoPackage
    title: str  # in the layer tree
    columns: dict[str, Any]  # arrays or lists; NaN and None are null
    shapes: np.ndarray | None = None  # None for a plain table
    crs: str = ""
    style: Style | None = None
    aliases: dict[str, str] = field(default_factory=dict)  # with units
    types: dict[str, str] = field(default_factory=dict)  # where the values do not show the type
    dimension_if_empty: int = 0
    is_shown: bool = True  # If not, it joins a map unticked, since it would hide what matters more.

    @classmethod
    def extending(
        cls, features: Features, name: str, title: str, columns: dict[str, Any], **options: Any
    ) -> "ResultLayer":
        """The input's features and fields, then `columns`, which replace any fields of their names."""
        added = {key.lower() for key in columns}
        kept = {key: kind for key, kind in features.types.items() if key.lower() not in added}
        values = {key: features.column(key) for key in kept}
        return cls(name, title, values | columns, features.shapes, features.crs, types=kept, **options)

    def without(self, *fields: str) -> "ResultLayer":
        return replace(self, columns={key: value for key, value in self.columns.items() if key not in fields})

    def __len__(self) -> int:
        return len(self.shapes) if self.shapes is not None else len(next(iter(self.columns.values())))

    def field_types(self) -> dict[str, str]:
        return {key: self.types.get(key) or field_type(values) for key, values in self.columns.items()}

    def plain_columns(self) -> list[list[Any]]:
        return [plain_column(values) for values in self.columns.values()]

    def uniform_shapes(self) -> tuple[str, np.ndarray]:
        """The layer's geometry type, such as "MultiPolygon Z", and its shapes as that type."""
        if self.shapes is None:
            return "", np.full(len(self), None)
        shapes = self.shapes.copy()
        shapes[shapely.is_empty(shapes)] = None
        kinds = shapely.get_type_id(shapes)
        dimensions = set(shapely.get_dimensions(shapes[kinds >= 0]).tolist()) or {self.dimension_if_empty}
        height = " Z" if shapely.has_z(shapes).any() else ""
        if len(dimensions) > 1 or (kinds == shapely.GeometryType.GEOMETRYCOLLECTION).any():
            return "Unknown" + height, shapes
        dimension = dimensions.pop()
        if not (kinds >= shapely.GeometryType.MULTIPOINT).any():
            return _SINGLE[dimension] + height, shapes
        single = (kinds >= 0) & (kinds < shapely.GeometryType.MULTIPOINT)
        if single.any():
            shapes[single] = _MAKE_MULTI[dimension](shapes[single], indices=np.arange(single.sum()))
        return "Multi" + _SINGLE[dimension] + height, shapes


def with_namesakes(features: Features, columns: dict[str, Any]) -> dict[str, Any]:
    """The columns, after any of the input's fields that they would replace, renamed to source_*."""
    namesakes = filter(None, map(features.find, columns))
    return {f"source_{name}": features.values(name) for name in namesakes} | columns


def plain_column(values: Any) -> list[Any]:
    """As Python values, with None for null."""
    if isinstance(values, np.ndarray):
        return (np.where(np.isnan(values), None, values) if values.dtype.kind == "f" else values).tolist()
    cells = [value.item() if isinstance(value, np.generic) else value for value in values]
    return [None if value != value else value for value in cells]
