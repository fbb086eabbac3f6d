"""Reads the probability in each row of an event tree: a number, a range, words or the overtopping table."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..consequences.columns import rows_of
from ..consequences.frequency import probabilities
from ..inputs import spec
from ..inputs.tables import Table, header_key
from ..inputs.typed_units import SHARE, factor
from ..inputs.units import FOOT
from ..methods import method_table
from ..run import InputError, Run
from ..words import counted, suggestion
from .estimates import Estimate, Triangles

REST = "rest"
_STEP = 1e-6  # the width, in the load's unit, over which the overtopping table steps up


class LoadUnits(spec.Choice):
    NOT_STATED = "Not stated"
    FEET = "Feet"
    METRES = "Metres"


@dataclass(frozen=True, kw_only=True)
class LoadUnitInputs(spec.Inputs):
    load_units: LoadUnits = spec.choice(
        "Unit of pool levels",
        "Needed where a node uses the overtopping table, or a table states the unit of its loads.",
        LoadUnits.NOT_STATED,
        used=spec.with_any("input", "response"),
    )


def read_loads(table: Table, units: LoadUnits, default: float | None = np.nan) -> np.ndarray:
    """A length that states its unit is converted to `units`, which every other load is taken to be in."""
    unit = {LoadUnits.FEET: "ft", LoadUnits.METRES: "m"}.get(units, "")
    if not unit and (typed := table.unit_of("load")) and factor(typed, "m"):
        raise InputError(
            f'Table "{table.name}" gives its loads in {typed}. Set "Unit of pool levels" (LOAD_UNITS) to that of '
            "the other tables.",
            about="load_units",
        )
    return table.numbers("load", default=default, unit=unit)


def _refuse_bare_ranges(table: Table) -> None:
    """Beside "Probability (%)", a "high" of 0.9 could be 0.9% or 90%."""
    if factor(table.unit_of("probability"), SHARE) in (1, None):
        return
    for column in (name for name in ("low", "high", "sd") if not table.unit_of(name)):
        for row, text in enumerate(table.texts(column)):
            if re.fullmatch(r"[\d.,eE+-]*\d", text):
                raise InputError(
                    f"{table.where(row, column)}: {text} has no unit, but the probability is in per cent. Head "
                    f'the column "{column} (%)", or "{column} (fraction)".'
                )


class NodeCells:
    def __init__(self, table: Table, units: LoadUnits, run: Run) -> None:
        self._table, self._units = table, units
        self._words = [header_key(text) for text in table.texts("probability")]
        self._cases = {header_key(row["case"]): row["case"] for row in method_table("overtopping")}
        self.method_tables: set[str] = set()
        self._loads = read_loads(table, units)
        _refuse_bare_ranges(table)
        low, likely, high = (self._read(column) for column in ("low", "probability", "high"))
        self._values = Triangles.read(table, low, likely, high)
        self._deviations = table.numbers("sd", default=0, minimum=0, unit=SHARE)
        for row in np.flatnonzero(self._deviations):
            if not np.isnan(low[row]) or not self._deviations[row] ** 2 < likely[row] * (1 - likely[row]):
                raise InputError(
                    f"{table.where(row, 'sd')}: {self._deviations[row]:g} does not fit the row. A deviation "
                    "goes with a mean p and no low or high, and is less than the root of p(1 - p)."
                )
        if count := np.count_nonzero(self._deviations):
            run.note(
                f'Table "{table.name}" gives {counted(count, "probability", "probabilities")} by mean and '
                "deviation, which were drawn as beta distributions. The tree itself gives truer percentiles."
            )

    def _read(self, column: str) -> np.ndarray:
        verbal: dict[str, dict[str, str]] = {}
        for known in method_table("verbal_probability"):
            verbal.setdefault(header_key(known["descriptor"]), known)
            verbal[header_key(f"{known['scheme']} {known['descriptor']}")] = known
        cells = list(self._table.values(column))
        for row, text in enumerate(self._table.texts(column)):
            key = header_key(text)
            if key in verbal:
                cells[row] = float(verbal[key]["probability"])
                self.method_tables.add("verbal_probability")
            elif column == "probability" and (key == REST or key in self._cases):
                cells[row] = None
            elif text[:1].isalpha() and len(text) > 3:
                words = [*(known["descriptor"] for known in verbal.values()), *self._cases.values(), REST]
                raise InputError(
                    f'{self._table.where(row, column)}: "{text}" is neither a number nor a known descriptor. '
                    + suggestion(text, words)
                )
        return probabilities(replace(self._table, columns={column: cells}), column)

    def estimate(self, rows: list[int]) -> Estimate | None:
        """From the rows of one branch of one node. None stands for the rest: 1 less the other branches."""
        table = self._table
        if all(self._words[row] == REST for row in rows):
            return None
        if len(rows) == 1 and self._words[rows[0]] in self._cases:
            return self._overtopping(rows[0])
        for row in rows:
            if self._words[row] == REST or self._words[row] in self._cases:
                raise InputError(
                    f'{rows_of(table, rows)}: "{table.texts("probability")[row]}" holds at every load. '
                    "Give that node or branch no other rows."
                )
            if np.isnan(self._values.likely[row]):
                raise InputError(
                    f"{table.where(row, 'probability')} is blank. Give a number or a descriptor."
                )
            if np.isnan(self._loads[row]) and len(rows) > 1:
                raise InputError(
                    f"{rows_of(table, rows)} are of one node, and row {table.lines[row]} has no load. "
                    "Give each its load, or name their nodes or branches apart."
                )
        order = np.array(rows)[np.argsort(self._loads[rows], kind="stable")]
        levels = self._loads[order]
        for at in np.flatnonzero(np.diff(levels) == 0)[:1]:
            raise InputError(
                f"{rows_of(table, order[at : at + 2].tolist())} give one node twice at load {levels[at]:g}. "
                "Remove one, or name their nodes or branches apart."
            )
        return Estimate(levels[~np.isnan(levels)], self._values.take(order), self._deviations[order])

    def _overtopping(self, row: int) -> Estimate:
        """The row's load is the crest level. A depth on a bound of the table takes the lower class."""
        where, case = self._table.where(row), self._cases[self._words[row]]
        if np.isnan(self._loads[row]):
            raise InputError(f'{where}: the overtopping table needs the crest level. Give it as the "load".')
        if self._units is LoadUnits.NOT_STATED:
            raise InputError(
                f'{where} uses the overtopping table, whose depths have a unit. Set "Unit of pool levels" '
                "(LOAD_UNITS) to feet or metres."
            )
        self.method_tables.add("overtopping")
        steps = [step for step in method_table("overtopping") if step["case"] == case]
        depths = np.array([float(step["deeper_than_m"]) for step in steps])
        bounds = self._loads[row] + depths / (FOOT if self._units is LoadUnits.FEET else 1)
        values = np.repeat([0, *(float(step["probability"]) for step in steps)], 2)[1:-1]
        levels = (bounds[:, None] + [0, _STEP]).ravel()
        return Estimate(levels, Triangles(values, values, values), np.zeros(len(values)))
