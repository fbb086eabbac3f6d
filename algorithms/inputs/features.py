"""Vector layers inside the engine: their fields, and their shapes repaired and brought to one CRS."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Protocol, TypeVar

import geopandas
import numpy as np
import pandas
import shapely

from ..run import InputError, Run
from ..words import counted, suggestion
from .gis import gis
from .ground import project_shapes
from .numbers import parse_counts, parse_numbers
from .origins import origin_of
from .tables import as_text

FIELD_TYPES = ("integer", "real", "text", "boolean", "date", "datetime", "binary")  # dates as ISO text
DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}
_SHAPE = "\0shape"  # a name that no field has
Projector = Callable[[np.ndarray, str, str], np.ndarray]
T = TypeVar("T")


@dataclass(frozen=True)
class Features:
    """A layer as it was read. The frame carries no CRS, since pyproj is unsafe on Qt's threads."""

    name: str
    frame: geopandas.GeoDataFrame
    types: dict[str, str]  # each field's, from FIELD_TYPES
    crs: str
    projector: Projector = project_shapes
    is_excerpt: bool = False  # the surroundings of one flood in a layer known to cover it; may be empty
    note: str = ""  # what was assumed in reading it
    covers: Any = None  # of a download: the ground that was asked for, in longitude and latitude

    @classmethod
    def build(
        cls,
        name: str,
        shapes: Sequence[Any],
        columns: Mapping[str, Sequence[Any]],
        crs: str,
        types: dict[str, str] | None = None,
        projector: Projector = project_shapes,
    ) -> "Features":
        """From shapely shapes and columns of plain Python values, with None for null, or arrays of numbers."""
        if not crs:
            raise InputError(f'"{name}" has no CRS. Set it in the layer\'s properties, under Source.')
        data = {field: _series(values) for field, values in columns.items()}
        held = geopandas.array.GeometryArray(np.asarray(shapes, dtype=object))
        frame = geopandas.GeoDataFrame(data | {_SHAPE: held}, geometry=_SHAPE, copy=False)
        types = types or {field: field_type(values) for field, values in columns.items()}
        return cls(name, frame, types, crs, projector)

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def shapes(self) -> np.ndarray:
        """As stored, in the layer's own CRS."""
        return np.asarray(self.frame.geometry.array)

    @cached_property
    def bounds(self) -> np.ndarray:
        """Of each of those."""
        return shapely.bounds(self.shapes)

    @cached_property
    def _known(self) -> dict[Hashable, Any]:
        return {}

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """Works something out of the layer once, however many floods and times ask. Nobody may change it."""
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def where_true(self, kept: np.ndarray) -> "Features":
        """Some of the rows. Asked again, it is the same layer, which keeps what it has remembered."""
        if kept.all():
            return self
        return self.remembered(("rows", np.packbits(kept).tobytes()), lambda: self.take(np.flatnonzero(kept)))

    def take(self, rows: np.ndarray) -> "Features":
        return replace(self, frame=self.frame.iloc[rows])

    def find(self, *names: str) -> str:
        """The first of `names` that is a field, in the layer's own letter case, or ""."""
        by_lower = {field.lower(): field for field in self.types}
        found = (name if name in self.types else by_lower.get(name.lower(), "") for name in names)
        return next(filter(None, found), "")

    def field(self, name: str) -> str:
        if found := self.find(name):
            return found
        remedy = suggestion(name, self.types) if self.types else "It has no fields at all."
        raise InputError(f'"{self.name}" has no field "{name}". {remedy}')

    def column(self, name: str) -> np.ndarray:
        """As it is held: an array of numbers, or of Python values."""
        return self.frame[self.field(name)].to_numpy()

    def values(self, name: str) -> np.ndarray:
        """As Python values."""
        return self.column(name).astype(object, copy=False)

    def where(self, row: int, field: str = "") -> str:
        return f'"{self.name}", row {self.frame.index[row] + 1}' + (f', field "{field}"' if field else "")

    def texts(self, name: str) -> np.ndarray:
        return _texts(self.column(name))

    def numbers(self, name: str) -> np.ndarray:
        """NaN where a value is missing."""
        return parse_numbers(self.column(name), lambda row: self.where(row, name))

    def counts(self, name: str) -> np.ndarray:
        """NaN where a value is missing. A negative one is an error."""
        return parse_counts(self.column(name), lambda row: self.where(row, name))

    def labels(self, rows: np.ndarray | None = None) -> np.ndarray:
        """What to call each feature, or those in `rows`, in a list: its name or id if it has one, else its row."""
        field = self.find("name", "fullname", "geoid20", "geoid10", "geoid", "fd_id", "guid", "id")
        chosen = slice(None) if rows is None else rows
        index = self.frame.index[chosen]
        texts = _texts(self.column(field)[chosen]) if field else np.full(len(index), "", dtype=object)
        blank = np.flatnonzero(texts == "")
        texts[blank] = [f"row {number + 1}" for number in index[blank]]
        return texts

    def shapes_in(self, crs: str, run: Run, *kinds: str) -> np.ndarray:
        """Flat, valid shapes of the given kinds in `crs`. A shape with nothing usable becomes None."""
        shapes, bounds = self.shapes.copy(), self.bounds
        unplaced = np.flatnonzero(np.isnan(bounds[:, 0]))
        shapes[unplaced[shapely.is_empty(shapes[unplaced])]] = None
        if not gis().same_crs(self.crs, crs):
            shapes = self.projector(shapely.force_2d(shapes), self.crs, crs)
            bounds = shapely.bounds(shapes)
        present = ~shapely.is_missing(shapes)
        lost = present & ~np.isfinite(bounds).all(axis=1)
        if lost.any():
            raise InputError(
                f"{self.where(int(np.argmax(lost)))}: its coordinates do not fit the layer's CRS, "
                f"{gis().crs_info(self.crs).name}. Set the right CRS in the layer's properties."
            )
        dimensions = shapely.get_dimensions(shapes)
        for row in np.flatnonzero(present & ~np.isin(dimensions, [DIMENSIONS[kind] for kind in kinds]))[:1]:
            wanted = " or ".join(f"{kind}s" for kind in kinds)
            raise InputError(f"{self.where(row)} is a {shapes[row].geom_type}. Choose a layer of {wanted}.")
        for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
            shapes[row] = keep_dimension([shapes[row]], dimensions[row])
        polygons = np.flatnonzero(dimensions == 2)
        broken = polygons[~shapely.is_valid(shapes[polygons])]
        for row in broken:
            shapes[row] = keep_dimension(shapely.make_valid(shapely.get_parts(shapes[row])), 2)
        if len(broken):
            run.warn(f'"{self.name}": repaired {counted(len(broken), "self-crossing or invalid polygon")}.')
        return shapes


def _series(values: Sequence[Any]) -> pandas.Series:
    if isinstance(values, np.ndarray) and values.dtype in (np.int64, np.float64):
        return pandas.Series(values)
    if isinstance(values, list):
        with suppress(ValueError):  # numpy 1.23 and later can take a list without looking into each value.
            values = np.fromiter(values, object, len(values))
    return pandas.Series(values, dtype=object)


def _texts(values: np.ndarray) -> np.ndarray:
    codes, distinct = pandas.factorize(values)
    are_whole = pandas.api.types.infer_dtype(distinct) == "integer"
    return np.array([*map(str if are_whole else as_text, distinct.tolist()), ""], dtype=object)[codes]


def keep_dimension(shapes: Iterable[Any], dimension: int) -> Any:
    """The union of those parts of the shapes that have `dimension`, or None."""
    parts = shapely.get_parts(shapely.get_parts(list(shapes)))
    parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
    return shapely.union_all(parts) if len(parts) else None


def warn_of_shapeless(layer: str, count: int, run: Run, noun: str = "feature") -> None:
    if count:
        run.warn(f'"{layer}" has {counted(count, noun)} with no shape. They were skipped.')


def centres(shapes: np.ndarray) -> np.ndarray:
    """Unlike `shapely.centroid`, it copies no point."""
    found, outlined = shapes.copy(), shapely.get_type_id(shapes) > shapely.GeometryType.POINT
    found[outlined] = shapely.centroid(shapes[outlined])
    return found


def single_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each part, and the shape that it is of. Unlike `shapely.get_parts`, it copies no single shape."""
    counts = shapely.get_num_geometries(shapes)
    owners = np.repeat(np.arange(len(shapes)), counts)
    parts, is_multi = shapes[owners], shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT
    parts[is_multi[owners]] = shapely.get_parts(shapes[is_multi])
    return parts, owners


def field_type(values: Sequence[Any]) -> str:
    """The field type that holds a column of results."""
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if kind == "O":
        known = (value for value in values if value is not None)
        first = list(islice(known, 1))
        kind = "U" if first and isinstance(first[0], str) else np.array([*first, *known]).dtype.kind
    return {"b": "boolean", "i": "integer", "u": "integer", "f": "real"}.get(kind, "text")


def layer_files(path: str) -> list[Path]:
    """The files that hold a layer: a shapefile's parts, a geodatabase's tables, or the zip round them."""
    file = Path(re.sub(r"^/vsizip/(.*?\.zip).*", r"\1", path, flags=re.IGNORECASE))
    if file.is_dir():
        return sorted(part for part in file.iterdir() if part.is_file() and part.suffix != ".lock")
    sides = {".shp": (".shx", ".dbf", ".prj"), ".SHP": (".SHX", ".DBF", ".PRJ")}.get(file.suffix, ())
    parts = [file.with_suffix(suffix) for suffix in sides]
    return [part for part in (file, *parts) if part.is_file()]


class LayerSource(Protocol):
    """A vector layer that has not been read yet: a QGIS layer, or a file."""

    @property
    def name(self) -> str: ...

    @property
    def uri(self) -> str:
        """The path, and any |layername=, of a file that holds just these features; else ""."""

    def files(self) -> list[Path]: ...

    def describe(self) -> str:
        """Where it comes from, with any filter or selection."""

    def read(self, run: Run) -> Features:
        """A second call gives the same features without reading again."""


@dataclass(frozen=True)
class LoadedLayer:
    """Features that are already in memory, as a source."""

    features: Features
    name: str
    uri = ""

    def files(self) -> list[Path]:
        return []

    def describe(self) -> str:
        return "in memory"

    def read(self, run: Run) -> Features:
        return self.features


def _refuse_cut_shapefile(path: Path) -> None:
    """GDAL would read its lost shapes as null. Its header says how long it should be."""
    if path.suffix.lower() == ".shp":
        with path.open("rb") as file:
            if path.stat().st_size < 2 * int.from_bytes(file.read(28)[24:], "big"):
                raise InputError(
                    f'"{path.name}" is cut short, so some of its shapes are lost. Copy it again.'
                )


def read_features(source: LayerSource, run: Run) -> Features:
    """The source's features. None at all would give a quiet zero, so that is an error."""
    for path in source.files():
        _refuse_cut_shapefile(path)
    features, origin = source.read(run), origin_of(source.files())
    for finding in () if origin.count == 0 and len(features) else origin.findings:  # The user has filled it.
        run.warn(finding)
    if origin.covers and origin.count == len(features):  # a download, neither edited nor filtered
        as_read = features
        features = features.remembered(
            "download", lambda: replace(as_read, is_excerpt=True, covers=origin.covers)
        )
    if features.note:
        run.warn(features.note)
    if not len(features) and not features.is_excerpt:
        raise InputError(
            f'"{source.name}" has no features. Clear its filter or selection, or choose another.'
        )
    return features
