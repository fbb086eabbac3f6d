"""Puts many rows into SQLite quickly."""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..run import Run

# In one statement. SQLite works without the GIL, so another thread gains most from long ones.
_VARIABLES = 4000 if sqlite3.sqlite_version_info >= (3, 32) else 999
_WORTH_IT = 10_000  # values that need not be handed over
_SPARSE = "damhazard sparse"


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
    into = f"INSERT INTO {quoted(table)}" + (f" ({', '.join(map(quoted, names))})" if names else "")
    _in_batches(database, lambda values: f"{into} {values}", columns, run)


def insert_sparse(database: sqlite3.Connection, table: str, columns: Mapping[str, Any], run: Run) -> None:
    """Handing a value to SQLite costs more than storing it, and most places are dry.

    So the columns that are mostly 0, or mostly null, are handed over once for all the rows that are so in each.
    """
    filled = {name: mask for name, values in columns.items() if (mask := _seldom_filled(values)) is not None}
    is_own = np.logical_or.reduce([*filled.values()])
    if np.count_nonzero(~is_own) * len(filled) < _WORTH_IT:
        insert(database, table, [*columns.values()], [*columns], run)
        return
    rows, dense = np.append(is_own.argmin(), np.flatnonzero(is_own)), [n for n in columns if n not in filled]
    database.execute(
        f"CREATE TEMP TABLE {quoted(_SPARSE)} ({', '.join(f'c{at}' for at in range(len(filled)))})"
    )
    insert(database, _SPARSE, [columns[name][rows] for name in filled], run=run)
    into = f"INSERT INTO {quoted(table)} ({', '.join(map(quoted, [*dense, *filled]))})"
    picked = "".join(f"given.column{at + 2}, " for at in range(len(dense))) + "sparse.*"
    join = f"CROSS JOIN {quoted(_SPARSE)} AS sparse ON sparse._rowid_ = given.column1"
    _in_batches(
        database,
        lambda values: f"{into} SELECT {picked} FROM ({values}) AS given {join}",  # noqa: S608 # nosec B608
        [1 + np.cumsum(is_own) * is_own, *(columns[name] for name in dense)],
        run,
    )
    database.execute(f"DROP TABLE temp.{quoted(_SPARSE)}")


def _seldom_filled(values: Any) -> np.ndarray | None:
    """The rows that are not 0, or else those that are not null, if they are few."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "bif":
        for filled in (values != 0, values == values):
            if 3 * np.count_nonzero(filled) < len(values):
                return filled
    return None


def _in_batches(
    database: sqlite3.Connection, statement: Callable[[str], str], columns: Sequence[Any], run: Run | None
) -> None:
    width = len(columns)
    row, together = f"({', '.join('?' * width)})", max(1, _VARIABLES // width)
    for start in range(0, len(columns[0]), together):
        if run:
            run.check()
        count = min(together, len(columns[0]) - start)
        cells: list[Any] = [None] * (count * width)
        for at, values in enumerate(columns):
            part = values[start : start + count]
            cells[at::width] = part.tolist() if isinstance(part, np.ndarray) else part
        database.execute(statement(f"VALUES {', '.join([row] * count)}"), cells)
