"""Depth-damage curves by structure type: USACE's, and the user's own."""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.tables import Table, TableSource
from ...inputs.units import FOOT
from ...methods import method_table
from ...run import InputError, Run
from ..columns import groups, matching, refuse_misspelt, rows_of

_COLUMNS = ("type", "depth_ft", "depth_m", "structure_pct", "contents_pct", "contents_pct_of")
_BASES = ("contents", "structure")


@dataclass(frozen=True)
class Curve:
    depths_m: np.ndarray  # above the first floor, rising
    shares: np.ndarray
    is_of_structure: bool  # The shares are of the structure's value, as EGM 04-01's are even for contents.

    def at(self, depths_m: np.ndarray) -> np.ndarray:
        """Nothing below the first point, and level beyond the last."""
        is_below = depths_m < self.depths_m[0] - 1e-6  # a grid's rounding must not drop a depth off the curve
        return np.where(is_below, 0, np.interp(depths_m, self.depths_m, self.shares))


@dataclass(frozen=True)
class Curves:
    structure: Curve
    contents: Curve


def read_curves(own: TableSource | None, run: Run) -> dict[str, Curves]:
    """By type, in upper case."""
    parts: dict[str, dict[str, Curve]] = {}
    for row in method_table("depth_damage"):
        depths_ft, percents = (np.array(row[key].split(), dtype=float) for key in ("depths_ft", "percents"))
        curve = Curve(depths_ft * FOOT, percents / 100, row["percent_of"] == "structure")
        parts.setdefault(row["occtype"], {})[row["component"]] = curve
    curves = {kind: Curves(**pair) for kind, pair in parts.items()}
    if own:
        table = own.read("type", ("depth_ft", "depth_m"), "structure_pct", "contents_pct")
        refuse_misspelt(table, _COLUMNS, run)
        if table.has("depth_ft") and table.has("depth_m"):
            raise InputError(f'Table "{table.name}" has both "depth_ft" and "depth_m". Keep one.')
        kinds = [kind.upper() for kind in table.texts("type", required=True)]
        curves |= {kind: _own(kind, table.take(rows), run) for kind, rows in groups(kinds).items()}
    return curves


def percents(table: Table, column: str, run: Run, default: float | None = None) -> np.ndarray:
    """A column of percentages, with or without their signs."""
    cells = [
        cell.strip().removesuffix("%") if isinstance(cell, str) else cell for cell in table.values(column)
    ]
    values = replace(table, columns={column: cells}).numbers(column, default=default, minimum=0, maximum=100)
    if 0 < values.max() <= 1:
        run.warn(
            f'{rows_of(table, range(len(table)))}: "{column}" never passes {values.max():g}%. If those are '
            "fractions, multiply them by 100."
        )
    return values


def _own(kind: str, table: Table, run: Run) -> Curves:
    column, metres = ("depth_ft", FOOT) if table.has("depth_ft") else ("depth_m", 1)
    table = table.take(np.argsort(table.numbers(column, default=None), kind="stable"))
    depths = table.numbers(column)
    if len(table) < 2:
        raise InputError(f'{table.where(0)}: the curve of "{kind}" has one point. Give it at least two.')
    for at in np.flatnonzero(np.diff(depths) == 0)[:1]:
        raise InputError(f"{rows_of(table, [at, at + 1])} both give the depth {depths[at]:g}. Remove one.")
    bases = {
        matching(text, _BASES, table.where(row, "contents_pct_of"), "a value")
        for row, text in enumerate(table.texts("contents_pct_of"))
        if text
    }
    if len(bases) > 1:
        raise InputError(
            f'{rows_of(table, range(len(table)))} differ in "contents_pct_of". Give "{kind}" one.'
        )
    found = []
    for name, is_of_structure in (("structure_pct", True), ("contents_pct", "structure" in bases)):
        values = percents(table, name, run)
        for at in np.flatnonzero(np.diff(values) < 0)[:1]:
            raise InputError(
                f"{table.where(at + 1, name)}: the damage falls from {values[at]:g} to {values[at + 1]:g} in "
                "deeper water. Correct it."
            )
        found.append(Curve(depths * metres, values / 100, is_of_structure))
    return Curves(*found)
