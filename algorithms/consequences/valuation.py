"""The price year of money, and the value of a statistical life in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..inputs import spec
from ..inputs.tables import Table
from ..methods import method_table
from ..run import InputError, Run


@dataclass(frozen=True, kw_only=True)
class PriceInputs(spec.Inputs):
    price_year: int | None = spec.integer(
        "Price year",
        "The year whose dollars your values and costs are in. Results are labelled with it.",
        minimum=1900,
        maximum=2200,
    )
    value_of_life: float | None = spec.number(
        "Value of a statistical life",
        "In dollars of the price year. If left blank, the US Department of Transportation's for that year.",
        minimum=1000,
        unit="$",
        used=spec.with_any("repairs", "injuries", "value_lives"),
        advanced=True,
    )


@dataclass(frozen=True)
class Money:
    usd: float
    year: int | None


def without_dollar_signs(cells: Sequence[Any]) -> tuple[Sequence[Any], str]:
    """Money as spreadsheets save it, and the decimal mark that a leading dollar sign implies."""
    if str not in set(map(type, cells)):
        return cells, ""
    mark = "." if any(isinstance(cell, str) and cell.strip().startswith("$") for cell in cells) else ""
    return [cell.replace("$", "") if isinstance(cell, str) else cell for cell in cells], mark


def dollars(table: Table, column: str, default: float | None = math.nan) -> np.ndarray:
    bare, mark = without_dollar_signs(table.values(column))
    plain = replace(table, columns={column: list(bare)}, decimal_mark=table.decimal_mark or mark)
    return plain.numbers(column, default=default, minimum=0, unit="$")


def dollars_of(year: int | None) -> str:
    return f"{year} dollars" if year else "dollars of no stated year"


def published_values(agency: str) -> dict[int, dict[str, str]]:
    return {int(row["year"]): row for row in method_table("value_of_life") if row["agency"] == agency}


def value_of_life(inputs: PriceInputs, run: Run) -> Money:
    if inputs.value_of_life is not None:
        return Money(inputs.value_of_life, inputs.price_year)
    known = published_values("US DOT")
    year = inputs.price_year or max(year for year, row in known.items() if row["status"] == "primary")
    if year not in known:
        raise InputError(
            f"The US DOT's value of a statistical life is on file for {min(known)} to {max(known)}, not {year}. "
            f'Give "Value of a statistical life" (VALUE_OF_LIFE) in {year} dollars.'
        )
    usd = float(known[year]["usd"])
    if not inputs.price_year:
        run.note(
            f"No price year (PRICE_YEAR) is stated, so a statistical life has the US DOT's {year} value, ${usd:,.0f}."
        )
    return Money(usd, year)
