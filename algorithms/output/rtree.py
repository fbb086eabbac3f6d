"""Fills a GeoPackage's spatial index in one go. Adding boxes one by one costs more than the rest of a run.

The boxes are packed by sort-tile-recursive order (Leutenegger, Lopez and Edgington 1997), and the nodes
go straight into the tables in which SQLite's R*Tree module keeps them.
"""

import math
import sqlite3
import struct

import numpy as np

from .sql import insert, quoted

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_ROOT = 1


def fill_rtree(database: sqlite3.Connection, name: str, keys: np.ndarray, bounds: np.ndarray) -> None:
    """`name` is an empty R*Tree, and `bounds` has rows of west, south, east and north."""
    boxes = bounds[:, [0, 2, 1, 3]]
    query = f"SELECT length(data) FROM {quoted(name + '_node')}"  # noqa: S608 # nosec B608
    (size,) = database.execute(query).fetchone()
    try:
        database.execute(f"DELETE FROM {quoted(name + '_node')}")  # noqa: S608 # nosec B608
    except sqlite3.OperationalError:  # Some builds, such as Apple's, keep those tables to themselves.
        insert(database, name, [keys, *boxes.T])
        return
    outward = np.array([-np.inf, np.inf, -np.inf, np.inf], dtype=np.float32)
    boxes = np.nextafter(boxes.astype(np.float32), outward)
    capacity, depth, first = (size - 4) // _CELL.itemsize, 0, _ROOT + 1
    while True:
        order = _packed_order(boxes, capacity)
        starts = np.arange(0, len(keys), capacity)
        nodes = np.arange(len(starts)) + (_ROOT if len(starts) == 1 else first)
        cells = np.empty(len(keys), _CELL)
        cells["id"], cells["box"] = keys[order], boxes[order]
        blobs = _nodes(cells, capacity, depth if len(starts) == 1 else 0, size)
        insert(database, f"{name}_node", [nodes, blobs])
        holder = np.empty(len(keys), dtype=np.int64)
        holder[order] = nodes[np.arange(len(keys)) // capacity]
        insert(database, f"{name}_parent" if depth else f"{name}_rowid", [keys, holder])
        if len(starts) == 1:
            return
        picks = (np.minimum, np.maximum) * 2
        boxes = np.column_stack([pick.reduceat(boxes[order, at], starts) for at, pick in enumerate(picks)])
        keys, depth, first = nodes, depth + 1, first + len(nodes)


def _packed_order(boxes: np.ndarray, capacity: int) -> np.ndarray:
    """West to east in slices, and south to north within each."""
    in_a_slice = capacity * math.ceil(math.sqrt(len(boxes) / capacity))
    by_x = np.argsort(boxes[:, 0] + boxes[:, 1])
    y = np.full(-(-len(boxes) // in_a_slice) * in_a_slice, np.inf, np.float32)
    y[: len(boxes)] = (boxes[:, 2] + boxes[:, 3])[by_x]
    order = (np.argsort(y.reshape(-1, in_a_slice)) + np.arange(0, len(y), in_a_slice)[:, None]).ravel()
    return by_x[order[order < len(boxes)]]


def _nodes(cells: np.ndarray, capacity: int, depth: int, size: int) -> list[bytes]:
    packed, step = cells.tobytes(), capacity * _CELL.itemsize
    parts = (packed[at : at + step] for at in range(0, len(packed), step))
    return [
        (struct.pack(">HH", depth, len(part) // _CELL.itemsize) + part).ljust(size, b"\0") for part in parts
    ]
