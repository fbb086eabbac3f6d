"""Mostly dry columns reach SQLite another way, and must arrive the same."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from damhazard.algorithms.output.sql import insert_sparse
from damhazard.algorithms.run import Run


@pytest.mark.parametrize(("count", "share"), [(1, 0), (6001, 0), (6001, 0.02), (9000, 0.2), (6001, 0.9)])
def test_sparse_columns_come_back_row_for_row(count, share):
    rng = np.random.default_rng(count)

    def seldom(values, usual):
        return np.where(rng.random(count) < share, values, usual)

    columns = {
        "fid": 2 * np.arange(count) + 1,
        "depth": seldom(rng.normal(size=count), 0),
        "arrival": seldom(rng.integers(0, 3, count), np.nan),
        'a "name"': [None if row % 7 == 0 else f"row {row}" for row in range(count)],
        "homes": seldom(rng.integers(-5, 2**60, count), 0),
        "unknown": seldom(np.nan, 0),
        "column1": seldom(True, False),
        "people": rng.random(count),
    }
    lists = (values if isinstance(values, list) else values.tolist() for values in columns.values())
    expected = [tuple(None if cell != cell else cell for cell in row) for row in zip(*lists, strict=True)]
    with closing(sqlite3.connect(":memory:")) as database:
        for table in ("first", "second"):
            database.execute(
                f'CREATE TABLE {table} (fid INTEGER PRIMARY KEY, depth REAL, arrival REAL, "a ""name""" TEXT, '
                "homes INTEGER, unknown REAL, column1 BOOLEAN, people REAL)"
            )
            insert_sparse(database, table, columns, Run())
        assert database.execute("SELECT * FROM first").fetchall() == expected
        assert database.execute("SELECT * FROM second").fetchall() == expected
