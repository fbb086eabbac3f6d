"""A report's tables as a workbook, one sheet each, with every digit kept."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from .digits import Digits, Quantity, decimals_of, is_number
from .outcome import Bullets, Facts, Listing, Part, Section, Signatures, Text, each_part
from .xlsx import MOST_ROWS, Link, Sheet, write_xlsx

_LONGEST_NAME = 31  # Excel's limit
_LOOSE_END = re.compile(r"(\s+(a|an|and|at|by|each|for|in|of|on|the|to|under|with))+$")


def write_spreadsheet(path: Path, title: str, sections: Sequence[Section]) -> None:
    """The first sheet leads to the others, and the second holds all the running text."""
    notes: list[Sequence[Any]] = [("Title", title)]
    contents: list[Sequence[Any]] = [(Link("Notes"), "", "The report's sentences and findings")]
    sheets = [
        Sheet("Contents", ("Sheet", "Section", "Table"), contents),
        Sheet("Notes", ("Section", "Text"), notes),
    ]
    for section in sections:
        for part in each_part(section.parts):
            if isinstance(part, Listing):
                sheets.append(_sheet(_name(part.title, [sheet.name.lower() for sheet in sheets]), part))
                cut = f" (its first {len(sheets[-1].rows):,} rows)" * (len(part.rows) >= MOST_ROWS)
                contents.append((Link(sheets[-1].name), section.title, part.title + cut))
            else:
                notes += _notes(section.title, part)
    write_xlsx(path, sheets)


def _notes(section: str, part: Part) -> list[Sequence[Any]]:
    if isinstance(part, Facts | Signatures):
        return list(part.pairs if isinstance(part, Facts) else part.roles)
    if isinstance(part, Bullets):
        return [(part.title or section, item) for item in part.items]
    return [(section, f"{part.lead} {part.text}".strip())] if isinstance(part, Text) and part.text else []


def _name(title: str, taken: Collection[str]) -> str:
    """A title that is too long is cut at a comma or a bracket, or else between words."""
    stem = " ".join(re.sub(r"[\[\]:*?/\\'\"&<>\x00-\x1f]", " ", title).split()) or "Table"
    if len(stem) > _LONGEST_NAME:
        stem = re.split(r", | \(", stem)[0]
    if len(stem) > _LONGEST_NAME:
        stem = _LOOSE_END.sub("", stem[: _LONGEST_NAME + 1].rpartition(" ")[0] or stem[:_LONGEST_NAME])
    names = [stem, *(f"{stem[: _LONGEST_NAME - 4].strip()} {number}" for number in range(2, len(taken) + 3))]
    return next(name for name in names if name.lower() not in taken)


def _sheet(name: str, listing: Listing) -> Sheet:
    rows = [[*map(_cell, row)] for row in listing.rows[: MOST_ROWS - 1]]
    digits = Digits(listing, rows[:1000])

    def number_format(row: Sequence[Any], at: int) -> str:
        kind = digits.quantity(row, at)
        if digits.in_powers[at]:
            return "0.0E+00"
        decimals = 0 if row[at] == int(row[at]) else decimals_of(row[at], kind)
        return "0" if kind is Quantity.YEAR else "#,##0" + ("." + "0" * decimals if decimals else "")

    return Sheet(name, listing.header, rows, number_format, listing.has_total)


def _cell(value: Any) -> str | float | None:
    if type(value) is float or value is None:
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    return float(value) if is_number(value) else str(value)
