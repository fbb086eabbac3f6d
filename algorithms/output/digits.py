"""How many digits of a table's numbers mean something. What a number is goes by its heading."""

import math
import re
from collections.abc import Sequence
from enum import Enum, auto
from numbers import Real
from typing import Any

from ..words import figure, lives, people, rounded
from .outcome import Listing

_LEAST_PLAIN = 1e-4  # A column of small numbers that holds a smaller one is written in powers of ten.
_LEAST_BESIDE_POWERS = 0.01  # So are the small numbers beside it, to be compared.


class Quantity(Enum):
    LEVEL = auto()
    MONEY = auto()
    BULK = auto()
    PERCENT = auto()
    CHANCE = auto()
    MEASURE = auto()
    YEAR = auto()
    LIVES = auto()
    PEOPLE = auto()
    OTHER = auto()


# The first that matches a heading says what it holds.
_HEADINGS = {
    Quantity.LEVEL: r"elevation|\b(bed|level|stage|load from|load to|pool|crest)\b.*\((m|ft)\)|^load (from|to)",
    Quantity.MONEY: r"dollars|\$",
    Quantity.BULK: r"^(storage|reservoir area|area \(m²\))$",
    Quantity.PERCENT: r"%\)",
    Quantity.CHANCE: r"probabilit|annual|a year\b",
    Quantity.MEASURE: r"\((m|ft|min|minutes[^)]*|m/s|ft/s|m²/s|ft²/s|mph|km/h|mi|km|acres|m²)\)",
    Quantity.YEAR: r"^(price )?year$",
    Quantity.LIVES: r"^(?!people).*(\bloss\b|\blives\b|deaths|(low|high) estimate)",
    Quantity.PEOPLE: r"\bpar\b|people|population|residents|walk away|^(low|medium|high)( severity)?$|^all$"
    r"|in the flood|structures flooded|homes",
}
_MOST_DECIMALS = {Quantity.PERCENT: 1, Quantity.MEASURE: 2, Quantity.LIVES: 3, Quantity.PEOPLE: 2}


def quantity_of(heading: Any) -> Quantity:
    text = heading.lower() if isinstance(heading, str) else ""
    return next((kind for kind, words in _HEADINGS.items() if re.search(words, text)), Quantity.OTHER)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


class Digits:
    """Writes the numbers of one table. `rows` are those that will be written."""

    def __init__(self, listing: Listing, rows: Sequence[Sequence[Any]]) -> None:
        self._is_brief = listing.is_brief
        self._quantities = [quantity_of(heading) for heading in listing.header]
        # In a table of figures and their values, each row's label says what it holds.
        self._is_by_row = not listing.header or listing.header[0] in ("", "Figure", "Measure", "Quantity")
        least = [self._least_small(rows, at) for at in range(len(listing.header))]
        limit = _LEAST_BESIDE_POWERS if min(least, default=1) < _LEAST_PLAIN else 0
        self.in_powers = [size < limit for size in least]

    def quantity(self, row: Sequence[Any], at: int) -> Quantity:
        own = self._quantities[at]
        return quantity_of(row[0]) if own is Quantity.OTHER and self._is_by_row else own

    def _least_small(self, rows: Sequence[Sequence[Any]], at: int) -> float:
        """The least number of a column that holds none above 1."""
        sizes = [
            abs(row[at]) if self.quantity(row, at) in (Quantity.CHANCE, Quantity.OTHER) else math.inf
            for row in rows
            if is_number(row[at]) and row[at] and math.isfinite(row[at])
        ]
        return min(sizes) if sizes and max(sizes) <= 1 else math.inf

    def text(self, row: Sequence[Any], at: int) -> str:
        value, kind = float(row[at]), self.quantity(row, at)
        if not value or not math.isfinite(value):
            return figure(value)
        if self.in_powers[at]:
            return f"{value:.1e}"
        if self._is_brief and kind in (Quantity.PEOPLE, Quantity.LIVES):
            return people(value) if kind is Quantity.PEOPLE else lives(value)
        if kind is Quantity.YEAR:
            return f"{value:.0f}"
        decimals = decimals_of(value, kind)
        if kind in (Quantity.MONEY, Quantity.BULK):
            value = rounded(value, 3)
        if not round(value, decimals):
            return f"<{10**-decimals:.{decimals}f}" if value > 1e-9 else "0"
        text = f"{value:,.{decimals}f}"
        return text.rstrip("0").rstrip(".") if decimals else text


def decimals_of(value: float, kind: Quantity) -> int:
    """Three figures, or two of a loss or a chance. Whole numbers are never cut."""
    if not value or not math.isfinite(value) or kind is Quantity.YEAR:
        return 0
    if kind is Quantity.LEVEL:
        return 2
    digits = 2 if kind in (Quantity.LIVES, Quantity.CHANCE) else 3
    if kind is Quantity.OTHER and rounded(value, 4) == value:
        digits = 4  # It was typed.
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return min(decimals, _MOST_DECIMALS.get(kind, 15), 1 if kind is Quantity.PEOPLE and value >= 1 else 15)
