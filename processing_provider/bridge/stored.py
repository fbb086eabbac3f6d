"""Reads a GeoPackage layer that QGIS shows unchanged, several times as fast as feature by feature."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from ...algorithms.output.sql import quoted

_BATCH = 8192
_PLAIN_TYPES = (
    "INT",
    "TINYINT",
    "SMALLINT",
    "MEDIUMINT",
    "REAL",
    "DOUBLE",
    "TEXT",
)  # which need no converting
_HEADER_BYTES = {flags: 8 + (0, 32, 48, 48, 64, 0, 0, 0)[flags >> 1 & 7] for flags in range(256)}

Rows = tuple[list[Any], list[bytes | None]]  # every row's values, end to end; and each row's shape as WKB


def stored_rows(
    path: Path, layer: str, fields: Sequence[str], on_progress: Callable[[int], None]
) -> Rows | None:
    """None where anything about the table is out of the ordinary, so that QGIS reads it instead."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=1)) as database:
            query = _query(database, layer, fields)
            if not query:
                return None
            cursor = database.execute(query)
            values: list[Any] = []
            while batch := cursor.fetchmany(_BATCH):
                values += chain.from_iterable(batch)
                on_progress(len(values) // (len(fields) + 1))
        blobs = values[:: len(fields) + 1]
        del values[:: len(fields) + 1]
        return values, [blob[_HEADER_BYTES[blob[3]] :] if blob else None for blob in blobs]
    except (sqlite3.Error, OSError, LookupError):
        return None


def _query(database: sqlite3.Connection, layer: str, fields: Sequence[str]) -> str:
    tables = database.execute(
        "SELECT table_name, column_name FROM gpkg_geometry_columns "
        "JOIN sqlite_master ON name = table_name AND type = 'table' WHERE ? IN ('', table_name)",
        [layer],
    ).fetchall()
    if len(tables) != 1 or (
        not layer and len(database.execute("SELECT 1 FROM gpkg_contents").fetchall()) > 1
    ):
        return ""
    table, shape = tables[0]
    declared = dict(database.execute("SELECT name, upper(type) FROM pragma_table_info(?)", [table]))
    if not all(declared.get(field, "").startswith(_PLAIN_TYPES) for field in fields):
        return ""
    columns = ", ".join(map(quoted, (shape, *fields)))
    return f"SELECT {columns} FROM {quoted(table)} ORDER BY rowid"  # noqa: S608 # nosec B608
