"""Vector layers read straight from their files, whole or in part, with no QGIS."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import shapely

from .. import limits
from ..run import InputError, Run
from ..words import counted, suggestion
from .coordinate_tables import read_points
from .features import Features, layer_files
from .gis import GisError
from .tables import TABLE_SUFFIXES, TableSource

ARC_STEP_DEGREES = 0.1  # a circle cut this finely keeps its area to 1 part in a million
_ARCHIVES = {(".zip",): "/vsizip/", (".tar", ".tgz", ".tar.gz"): "/vsitar/", (".gz",): "/vsigzip/"}
Bounds = tuple[float, ...]


class LayerInfo(NamedTuple):
    crs: str
    is_spatial: bool
    features: int
    bounds: Bounds


class Rows(NamedTuple):
    ids: list[int]
    wkbs: list[bytes | None]  # with no curves or measures
    columns: dict[str, list[Any]]  # plain Python values, with None for null
    types: dict[str, str]


class Reader(Protocol):
    """Each function raises GisError for a file that it cannot read."""

    def layer_names(self, path: str) -> list[str]: ...

    def layer_info(self, path: str, layer: str) -> LayerInfo: ...

    def read_rows(self, path: str, layer: str, bounds: Bounds | None) -> Rows: ...


@cache
def _reader() -> Reader:
    """As in `gis`: a second GDAL must never enter QGIS's process."""
    return import_module(".files_ogr" if find_spec("osgeo") else ".files_pyogrio", __package__)


@dataclass(frozen=True)
class FileLayer:
    path: Path
    layer: str = ""  # needed where the file holds several
    title: str = ""

    @property
    def name(self) -> str:
        return self.title or self.layer or self.path.stem

    @property
    def uri(self) -> str:
        return str(self.path) + (f"|layername={self.layer}" if self.layer else "")

    def files(self) -> list[Path]:
        return layer_files(str(self.path))

    def describe(self) -> str:
        return Path(self.uri).name

    def read(self, run: Run) -> Features:
        return self._whole

    def excerpt(self, bounds: Bounds) -> Features:
        """The features that meet `bounds`, in the layer's CRS. Rows are numbered by their ids in the file."""
        if self._is_table:
            inside = shapely.intersects(shapely.box(*bounds), self._whole.shapes)
            return replace(self._whole.take(np.flatnonzero(inside)), is_excerpt=True)
        rows = self._ask("read_rows", self._layer_name, bounds)
        features = self._features(rows)
        features.frame.index = np.array(rows.ids, dtype=int) - 1
        return replace(features.take(np.argsort(rows.ids)), is_excerpt=True)

    @cached_property
    def _is_table(self) -> bool:
        """Whether its places are in columns. GDAL makes shapes of a CSV file that has WKT and a .prj file."""
        suffix = self.path.suffix.lower()
        if suffix == ".csv" and self.path.with_suffix(".prj").exists():
            with suppress(InputError):
                return not self._ask("layer_info", self._layer_name).is_spatial
        return suffix in TABLE_SUFFIXES

    @cached_property
    def info(self) -> LayerInfo:
        if self._is_table:
            whole = self._whole
            return LayerInfo(whole.crs, True, len(whole), tuple(shapely.total_bounds(whole.shapes).tolist()))
        info = self._ask("layer_info", self._layer_name)
        if not info.is_spatial:
            raise InputError(f'"{self.name}" has no shapes, only a table. Save it as a GeoPackage from QGIS.')
        if not info.crs:
            raise InputError(f'"{self.name}" has no CRS. Save it again with one, or restore its .prj file.')
        return info

    @cached_property
    def _layer_name(self) -> str:
        names = [name for name in self._ask("layer_names") if not name.startswith("._")]  # macOS's side files
        names = [name for name in names if name != "layer_styles"]
        if self.layer and self.layer not in names:
            raise InputError(
                f'"{self.path.name}" has no layer "{self.layer}". {suggestion(self.layer, names)}'
            )
        if not self.layer and len(names) != 1:
            raise InputError(
                f'"{self.path.name}" holds {counted(len(names), "layer")}. Name one: {self.path.name}|layername=...'
            )
        return self.layer or names[0]

    @cached_property
    def _whole(self) -> Features:
        if self._is_table:
            return read_points(TableSource.from_file(self.path, self.layer), self.name)
        expected = self.info.features
        limits.refuse_beyond(limits.FEATURES, expected, f'"{self.name}"', "features", "Clip it to the flood.")
        rows = self._ask("read_rows", self._layer_name, None)
        if len(rows.ids) < expected:
            raise self._unreadable(
                f"it should have {counted(expected, 'feature')}, and has {len(rows.ids):,}"
            )
        return self._features(rows)

    def _features(self, rows: Rows) -> Features:
        shapes = shapely.from_wkb(np.array(rows.wkbs, dtype=object), on_invalid="ignore")
        return Features.build(self.name, shapes, rows.columns, self.info.crs, rows.types)

    def _ask(self, question: str, *details: Any) -> Any:
        name = self.path.name.lower()
        path = next((start for end, start in _ARCHIVES.items() if name.endswith(end)), "") + str(self.path)
        try:
            return getattr(_reader(), question)(path, *details)
        except GisError as error:
            raise self._unreadable(error) from error
        except UnicodeError as error:
            raise self._unreadable("its text is not UTF-8") from error

    def _unreadable(self, cause: object) -> InputError:
        return InputError(
            f'"{self.path.name}" cannot be read as a layer: {str(cause).rstrip(".")}. '
            "If the file is damaged or cut short, copy or export it again."
        )
