"""Probabilities and annual frequencies as engineers type them: 0.001, 1e-3, 0.1%, 1/1000 or 1 in 1,000."""

import re

import numpy as np

from ..inputs.numbers import parse_numbers
from ..inputs.tables import Table
from ..inputs.typed_units import SHARE
from ..run import InputError

FREQUENCY_COLUMNS = ("aep", "return_period")
_ONE_IN = re.compile(r"1\s*(?:in|/|:)\s*(.+)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


def probabilities(table: Table, column: str, *, required: bool = False) -> np.ndarray:
    """A column of values from 0 to 1, with NaN for blanks."""
    cells = list(table.values(column))
    texts = [cell.strip() if isinstance(cell, str) else "" for cell in cells]
    odds = [_ONE_IN.fullmatch(text) for text in texts]
    for row, match in enumerate(odds):
        if match:
            cells[row] = re.sub("[.,]", "", match[1]) if _THOUSANDS.fullmatch(match[1]) else match[1]
    values = parse_numbers(cells, lambda row: table.where(row, column), table.decimal_mark, SHARE)
    for row, match in enumerate(odds):
        if match:
            values[row] = 1 / values[row] if values[row] > 0 else np.inf
        if values[row] < 0 or values[row] > 1:
            raise InputError(
                f"{table.where(row, column)}: {table.texts(column)[row]} is not a probability. "
                "Give a value from 0 to 1, or a percentage with its % sign."
            )
        if required and np.isnan(values[row]):
            raise InputError(f"{table.where(row, column)} is blank. Give it a probability.")
    return values


def annual_exceedance(table: Table) -> np.ndarray:
    """Each row's annual exceedance probability, from its `aep` or its `return_period` in years."""
    typed, from_period = probabilities(table, "aep"), 1 / table.numbers("return_period", minimum=1, unit="yr")
    for row in np.flatnonzero(np.abs(typed - from_period) > 0.05 * from_period)[:1]:
        raise InputError(
            f"{table.where(row)}: an AEP of {typed[row]:g} is not a return period of "
            f"{1 / from_period[row]:g} years. Correct one, or leave one blank."
        )
    aep = np.where(np.isnan(typed), from_period, typed)
    for row in np.flatnonzero(~(aep > 0))[:1]:
        raise InputError(f'{table.where(row)} has no frequency. Give an "aep" above 0, or a "return_period".')
    return aep
