"""Joins a census table to its shapes by GEOID."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from ..inputs.features import Features
from ..inputs.tables import Table, TableSource
from ..run import InputError, Run
from ..words import counted, listed

_ID_NAMES = (
    "GEOID",
    "GEO_ID",
    "GEOID20",
    "GEOID10",
    "GEOIDFQ",
    "GEOCODE",
    "BLOCKID",
    "FIPS",
    "GISJOIN",
    "id",
)
# The columns in which the Bureau's API gives the parts of a GEOID, and their digits.
_ID_PARTS = {"state": 2, "county": 3, "tract": 6, "block": 4, "block_group": 1}


def _key(identifier: str) -> str:
    """1000000US090010101011000, 090010101011000 and the number 90010101011000.0 are one block.

    So is G09000100101011000, the GISJOIN of IPUMS NHGIS, which has a 0 after the state and after the county.
    """
    identifier = re.sub(r"^G(\d\d)0(\d{3})0(?=\d*$)", r"\1\2", identifier)
    return identifier.upper().rpartition("US")[2].removesuffix(".0").lstrip("0")


class CensusJoin:
    def __init__(self, blocks: Features, source: TableSource) -> None:
        table = _with_geoid(source.read((*_ID_NAMES, "tract")))
        id_column = next(name for name in _ID_NAMES if table.has(name))
        if not re.search(r"\d", table.texts(id_column)[0]):  # the second header row, of labels
            table = table.take(range(1, len(table)))
        if not len(table):
            raise InputError(f'Table "{table.name}" has no rows under its header. Fill it in.')
        self.table, self.blocks = table, blocks
        rows = _rows_by_key(table, id_column)
        fields = [field for field in map(blocks.find, _ID_NAMES) if field]
        if not fields:
            raise InputError(f'"{blocks.name}" has no GEOID field by which to join "{table.name}". Add one.')
        matches = [
            np.array([rows.get(_key(text), -1) for text in blocks.texts(f)], dtype=int) for f in fields
        ]
        self.row_of_block = max(matches, key=lambda found: (found >= 0).sum())
        if not blocks.is_excerpt and (self.row_of_block < 0).all():
            raise InputError(
                f'No GEOID of "{table.name}" ({listed(table.texts(id_column), 2)}) is in "{blocks.name}" '
                f"({listed(blocks.texts(fields[0]), 2)}). Use a table of the same place, year and level."
            )

    def find(self, names: Sequence[str]) -> str:
        return next((name for name in names if self.table.has(name)), "")

    def counts(self, column: str) -> np.ndarray:
        """For each block. NaN where the table has no row for it."""
        return np.append(self.table.counts(column), np.nan)[self.row_of_block] * self._shares

    @cached_property
    def _shares(self) -> np.ndarray:
        """Features with one GEOID, such as the islands of a block, share its row by area."""
        rows = self.row_of_block + 1
        areas = np.fmax(shapely.area(self.blocks.shapes), np.finfo(float).tiny)
        return np.where(rows > 0, areas / np.bincount(rows, areas)[rows], 1)

    def review(self, run: Run) -> None:
        if parts := int((self._shares < 1).sum()):
            run.warn(
                f'"{self.blocks.name}" has {counted(parts, "feature")} that share a GEOID with another. '
                f'Each row of "{self.table.name}" was divided among its features by area.'
            )
        blocks = int((self.row_of_block < 0).sum())
        rows = len(self.table) - len(set(self.row_of_block.tolist()) - {-1})
        if blocks or (rows and not self.blocks.is_excerpt):
            run.warn(
                f'Joining by GEOID left {counted(blocks, "feature")} of "{self.blocks.name}" and '
                f'{counted(rows, "row")} of "{self.table.name}" unmatched.'
            )


def _with_geoid(table: Table) -> Table:
    if any(map(table.has, _ID_NAMES)):
        return table
    for part in (part for part in ("state", "county") if not table.has(part)):
        raise InputError(
            f'Table "{table.name}" has no column "GEOID", nor "{part}" to make it from. Add one.'
        )
    parts = [part for part in _ID_PARTS if table.has(part)][:4]  # A block's number begins with its group's.
    digits = [[text.strip('[]" ').zfill(_ID_PARTS[part]) for text in table.texts(part)] for part in parts]
    geoids = ["".join(row) for row in zip(*digits, strict=True)]
    return replace(
        table, columns=table.columns | {"geoid": geoids}, headers=table.headers | {"geoid": "GEOID"}
    )


def _rows_by_key(table: Table, column: str) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, text in enumerate(table.texts(column)):
        if re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE):
            raise InputError(
                f'{table.where(row, column)}: a spreadsheet has rounded the id to "{text}". '
                "Use the file as it was downloaded."
            )
        if text and rows.setdefault(_key(text), row) != row:
            raise InputError(
                f'{table.where(row, column)}: "{text}" is in the table twice. Keep one row for it.'
            )
    return rows
