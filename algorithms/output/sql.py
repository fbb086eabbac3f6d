"""Puts many rows into SQLite quickly."""

import sqlite3
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..run import Run

# In one statement. SQLite works without the GIL, so another thread gains most from long ones.
_VARIABLES = 4000 if sqlite3.sqlite_version_info >= (3, 32) else 999


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def insert(
    database: sqlite3.Connection,
    table: str,
    columns: Sequence[Any],
    names: Sequence[str] = (),
    run: Run | None = None,
) -> None:
    """Columns are arrays, or lists of Python values. SQLite stores NaN as null."""
    width = len(columns)
    into = f"INSERT INTO {quoted(table)}" + (f" ({', '.join(map(quoted, names))})" if names else "")
    row, together = f"({', '.join('?' * width)})", max(1, _VARIABLES // width)
    for start in range(0, len(columns[0]), together):
        if run:
            run.check()
        count = min(together, len(columns[0]) - start)
        cells: list[Any] = [None] * (count * width)
        for at, values in enumerate(columns):
            part = values[start : start + count]
            cells[at::width] = part.tolist() if isinstance(part, np.ndarray) else part
        database.execute(f"{into} VALUES {', '.join([row] * count)}", cells)
