"""Tables of fatality rates by severity and warning: Graham's, FERC's, or the user's own."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..flood.cells import SEVERITIES
from ..inputs.spec import Choice
from ..inputs.tables import Table, TableSource, header_key
from ..inputs.units import FOOT
from ..methods import method_table
from ..run import InputError
from ..words import suggestion
from .warning_times import WARNING_CLASSES

_DV_COLUMNS = {"dv_m2_s": 1.0, "dv_ft2_s": FOOT**2}
_COLUMNS = (
    "severity",
    *_DV_COLUMNS,
    "warning",
    "warning_min",
    "understanding",
    "rate",
    "rate_low",
    "rate_high",
)


class Understanding(Choice):
    VAGUE = "Vague"
    PRECISE = "Precise"


@dataclass(frozen=True)
class Rates:
    """The best, low and high rate. With `curves` they go by warning class and DV, else by `table`."""

    name: str
    table: np.ndarray  # severity x warning class x 3; NaN where there is no rate
    curves: dict[int, tuple[np.ndarray, np.ndarray]]
    has_range: bool


def built_in(name: str, understanding: Understanding) -> Rates:
    """The caller may fill in the table, so each gets its own."""
    rates = _parsed(name, understanding)
    return replace(rates, table=rates.table.copy())


@cache
def _parsed(name: str, understanding: Understanding) -> Rates:
    return read_rates(TableSource.from_records(name, method_table(name), decimal_mark="."), understanding)


def read_rates(source: TableSource, understanding: Understanding) -> Rates:
    """A row with no warning class, or no understanding, holds for all."""
    table = source.read("rate", ("severity", *_DV_COLUMNS))
    table.refuse_other_columns(_COLUMNS)
    rate = table.numbers("rate", default=None, minimum=0, maximum=1)
    ends = [table.numbers(column, minimum=0, maximum=1) for column in ("rate_low", "rate_high")]
    values = np.column_stack([rate, *(np.where(np.isnan(end), rate, end) for end in ends)])
    for row in np.flatnonzero((values[:, 1] > rate) | (values[:, 2] < rate))[:1]:
        raise InputError(
            f"{table.where(row)}: the rate must lie between rate_low and rate_high. Correct them."
        )
    warned = _matches(table, "warning" if table.has("warning") else "warning_min", list(WARNING_CLASSES))
    warned &= _matches(table, "understanding", [member.key for member in Understanding])[
        :, [list(Understanding).index(understanding)]
    ]
    rates = Rates(table.name, np.full((3, 3, 3), np.nan), {}, bool(np.isfinite(ends).any()))
    if dv_column := next(filter(table.has, _DV_COLUMNS), ""):
        dv = table.numbers(dv_column, default=None, minimum=0) * _DV_COLUMNS[dv_column]
        for warning in np.flatnonzero(warned.any(axis=0)).tolist():
            rows = np.flatnonzero(warned[:, warning])
            for row in rows[1:][np.diff(dv[rows]) <= 0][:1]:
                raise InputError(
                    f"{table.where(row, dv_column)}: DV must rise from row to row. Sort the curve."
                )
            rates.curves[warning] = dv[rows], values[rows]
        return rates
    severe = _matches(table, "severity", list(SEVERITIES))
    for row in range(len(table)):
        cells = np.outer(severe[row], warned[row])
        if np.isfinite(rates.table[cells]).any():
            raise InputError(f"{table.where(row)} gives a rate that an earlier row gave. Keep one of them.")
        rates.table[cells] = values[row]
    return rates


def _matches(table: Table, column: str, names: list[str]) -> np.ndarray:
    """For each row, which of the names it holds for."""
    keys = [header_key(text) for text in table.texts(column)]
    for row, key in enumerate(keys):
        if key not in (*names, "", "n_a"):
            raise InputError(f'{table.where(row, column)}: "{key}" is not known. {suggestion(key, names)}')
    return np.array([[key in (name, "", "n_a") for name in names] for key in keys])
