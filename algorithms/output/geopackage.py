"""Writes result layers, with their styles, into a GeoPackage that may hold other layers.

The GIS library makes each empty layer. The rows then go in through SQLite in batches, which is
several times as fast as one call for each feature.
"""

import json
import re
import sqlite3
import struct
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import shapely

from ... import __version__
from ..inputs.gis import gis
from ..inputs.study_file import parse_study
from ..run import InputError, Run
from ..staging import Stage, copy_database, writing
from .layers import ResultLayer, plain_column
from .qml import layer_qml
from .rtree import fill_rtree
from .sql import insert_sparse, quoted

FORMAT_VERSION = 1
_ABOUT = "damhazard"
_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d+))?)?(?:Z|([+-]\d\d):?(\d\d)?)?")
_STYLE_FIELDS = dict.fromkeys(
    (
        "f_table_catalog",
        "f_table_schema",
        "f_table_name",
        "f_geometry_column",
        "styleName",
        "styleQML",
        "styleSLD",
    ),
    "text",
) | {
    "useAsDefault": "boolean",
    "description": "text",
    "owner": "text",
    "ui": "text",
    "update_time": "datetime",
}


def write_result(
    stage: Stage, final: Path, layers: Sequence[ResultLayer], about: Mapping[str, str], run: Run
) -> None:
    """Replaces the file's earlier result, if any, and keeps every other layer in it."""
    path = _working_copy(stage, final)
    earlier = json.loads(read_about(path).get("result_layers", "[]"))
    taken = {name.lower() for name in layer_names(path)} - set(earlier)
    for name in taken & {layer.name for layer in layers}:
        raise InputError(
            f'"{final}" already has a layer "{name}" that is no earlier result. Choose another file.'
        )
    _write(
        path, layers, earlier, {"result_layers": json.dumps([layer.name for layer in layers]), **about}, run
    )


def write_layer(stage: Stage, final: Path, layer: ResultLayer, run: Run) -> None:
    """Replaces the layer of that name, and keeps every other."""
    _write(_working_copy(stage, final), [layer], [], {}, run)


def layer_names(path: Path) -> list[str]:
    """The layers and tables in a GeoPackage, less those that describe the others."""
    return [
        name
        for (name,) in _query(path, "gpkg_contents", "table_name")
        if name not in (_ABOUT, "layer_styles")
    ]


def read_about(path: Path) -> dict[str, str]:
    """The result's format version, its layers and its study."""
    about = dict(_query(path, _ABOUT, "key, value"))
    version = re.fullmatch(r"(\d{1,9})(\.\d+)?", str(about.get("format_version", FORMAT_VERSION)).strip())
    if not version:
        raise InputError(f'"{path.name}" states no format version that can be read. Choose another file.')
    if int(version[1]) > FORMAT_VERSION:
        raise InputError(
            f'"{path.name}" was written by a later DamHazard. Update it, or choose another file.'
        )
    return about


def read_study(path: Path) -> dict[str, Any]:
    """The study that a result carries."""
    try:
        text = read_about(path).get("study")
    except sqlite3.Error:
        text = None
    if not text or not isinstance(text, str):
        raise InputError(f'"{path}" holds no DamHazard result, so it has no study. Choose another file.')
    return parse_study(text, f'The study in "{path.name}"')


def _query(path: Path, table: str, columns: str) -> list[Any]:
    if not path.exists():
        return []
    with closing(sqlite3.connect(path)) as database:
        if not _has_table(database, table):
            return []
        return database.execute(f"SELECT {columns} FROM {table}").fetchall()  # noqa: S608 # nosec B608


def _has_table(database: sqlite3.Connection, table: str) -> bool:
    return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchone())


def _working_copy(stage: Stage, final: Path) -> Path:
    if final.suffix.lower() != ".gpkg":
        raise InputError(f'The output "{final}" must be a GeoPackage. End its name with .gpkg.')
    path = stage.path_for(final)
    if not path.exists() and final.exists() and final.stat().st_size:
        with final.open("rb") as file:
            if file.read(15) != b"SQLite format 3":
                raise InputError(f'"{final}" exists and is no GeoPackage. Choose another file, or remove it.')
        with writing(f'"{final}"'):
            copy_database(final, path)
    return path


def _write(
    path: Path, layers: Sequence[ResultLayer], dropped: Sequence[str], about: Mapping[str, str], run: Run
) -> None:
    layers = [_with_storable_names(layer) for layer in layers]
    uniform = [layer.uniform_shapes() for layer in layers]
    present = {name for (name,) in _query(path, "gpkg_contents", "table_name")}
    for layer, (shape, _) in zip(layers, uniform, strict=True):
        fields = {key: kind for key, kind in layer.field_types().items() if key.lower() != "fid"}
        gis().create_layer(path, layer.name, shape, layer.crs, fields)
    for name, fields in ((_ABOUT, {"key": "text", "value": "text"}), ("layer_styles", _STYLE_FIELDS)):
        if name not in present:
            gis().create_layer(path, name, "", "", fields)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -8192; PRAGMA temp_store = MEMORY"
        )
        for name in set(dropped) - {layer.name for layer in layers}:
            _drop(database, name)
        for done, (layer, (shape, shapes)) in enumerate(zip(layers, uniform, strict=True)):
            run.progress(done / len(layers))
            _fill(database, layer, shape, shapes, run)
            database.execute("DELETE FROM layer_styles WHERE f_table_name = ?", [layer.name])
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, useAsDefault, description) VALUES ('', '', ?, ?, ?, ?, 1, ?)",
                [layer.name, "geom" if shape else "", layer.name, layer_qml(layer, shape), layer.title],
            )
        about = {"format_version": str(FORMAT_VERSION), "damhazard_version": __version__, **about}
        database.executemany("DELETE FROM damhazard WHERE key = ?", [[key] for key in about])
        database.executemany("INSERT INTO damhazard (key, value) VALUES (?, ?)", about.items())
        database.commit()


def _with_storable_names(layer: ResultLayer) -> ResultLayer:
    """Renames fields that a GeoPackage cannot hold: `geom`, a `fid` that is no key, twins but for case."""
    taken, names = {"geom"}, {}
    types = layer.field_types()
    for key, values in reversed(layer.columns.items()):  # results come last, and keep their names
        name = key
        if key.lower() == "fid" and not (types[key] == "integer" and _are_keys(values)):
            name = "source_fid"
        while name.lower() in taken:
            name = f"source_{name}"
        taken.add(name.lower())
        names[key] = name
    columns = {names[key]: values for key, values in layer.columns.items()}
    return replace(layer, columns=columns, types={names[key]: kind for key, kind in types.items()})


def _are_keys(values: Any) -> bool:
    return pandas.Series(values).is_unique and not pandas.isna(values).any()


def _fill(database: sqlite3.Connection, layer: ResultLayer, shape: str, shapes: np.ndarray, run: Run) -> None:
    columns = {
        name: values if isinstance(values, np.ndarray) else plain_column(values)
        for name, values in layer.columns.items()
    }
    for name, kind in layer.field_types().items():
        if kind == "datetime":
            in_utc = {text: _in_utc(text) for text in set(columns[name])}
            columns[name] = [in_utc[text] for text in columns[name]]
    key = next((name for name in columns if name.lower() == "fid"), "fid")
    keys = np.array(columns.setdefault(key, np.arange(1, len(layer) + 1)), dtype=np.int64)
    # The library's triggers call functions that plain SQLite lacks, so their work is done here.
    triggers = database.execute(
        "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [layer.name]
    ).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {quoted(name)}")
    if layer.shapes is not None:
        bounds = shapely.bounds(shapes)
        is_flat_points = shape == "Point" and np.isfinite(bounds).all()
        columns["geom"] = _blobs(database, layer.name, bounds[:, :2] if is_flat_points else shapes)
        if shape.endswith(" Z"):
            heights = shapely.has_z(shapes[shapely.is_geometry(shapes)])
            database.execute(  # 2 is "optional"
                "UPDATE gpkg_geometry_columns SET z = ? WHERE table_name = ?",
                [1 if heights.all() else 2, layer.name],
            )
        run.check()
        _index(database, layer.name, keys, bounds)
    insert_sparse(database, layer.name, columns, run)
    if _has_table(database, "gpkg_ogr_contents"):
        database.execute(
            "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?", [len(layer), layer.name]
        )
    for _, sql in triggers:
        database.execute(sql)


def _in_utc(text: Any) -> str | None:
    """The one form of a time that the standard allows. One with no zone is taken as UTC."""
    parts = _TIME.fullmatch(str(text).strip())
    if not parts:
        return None
    day, clock, fraction, hours, minutes = parts.groups()
    zone = f"{hours or '+00'}:{minutes or '00'}"
    try:
        time = datetime.fromisoformat(f"{day}T{clock or '00:00:00'}.{(fraction or '')[:3]:0<3}{zone}")
        return time.astimezone(timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    except (ValueError, OverflowError):
        return None


def _blobs(database: sqlite3.Connection, name: str, shapes: np.ndarray) -> list[bytearray | None]:
    """Of shapes, or of points as rows of x and y. SQLite's module takes a bytearray much faster than bytes."""
    (srs,) = database.execute(
        "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?", [name]
    ).fetchone()
    header = bytearray(struct.pack("<2sBBi", b"GP", 0, 1, srs))  # version 1, little-endian, no envelope
    if shapes.ndim == 2:  # GEOS takes ten times as long over them.
        header += struct.pack("<BI", 1, 1)
        return [*map(header.__add__, np.ascontiguousarray(shapes, "<f8").view("V16").ravel().tolist())]
    wkbs = shapely.to_wkb(shapes, output_dimension=3, flavor="iso").tolist()
    return [wkb and header + wkb for wkb in wkbs]


def _index(database: sqlite3.Connection, name: str, keys: np.ndarray, bounds: np.ndarray) -> None:
    placed = np.flatnonzero(np.isfinite(sum(bounds.T)))
    if not len(placed):
        return
    keys, bounds = keys[placed], bounds.take(placed, 0)
    fill_rtree(database, f"rtree_{name}_geom", keys, bounds)
    west, south, east, north = bounds.T
    database.execute(
        "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?",
        [*map(float, (west.min(), south.min(), east.max(), north.max())), name],
    )


def _drop(database: sqlite3.Connection, name: str) -> None:
    for table in (name, f"rtree_{name}_geom"):
        database.execute(f"DROP TABLE IF EXISTS {quoted(table)}")
    for table in ("gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents", "gpkg_contents"):
        if _has_table(database, table):
            database.execute(f"DELETE FROM {table} WHERE table_name = ?", [name])  # noqa: S608 # nosec B608
    database.execute("DELETE FROM layer_styles WHERE f_table_name = ?", [name])
