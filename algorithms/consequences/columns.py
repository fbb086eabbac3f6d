"""What the readers of the damage and risk tables share: grouping rows, and matching names."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from difflib import get_close_matches
from typing import TypeVar

from ..inputs.tables import Table
from ..run import InputError, Run
from ..words import counted, listed, suggestion

Key = TypeVar("Key", bound=Hashable)

_REMARKS = ("note", "notes", "comment", "comments", "description", "source", "status", "fid")
_TOTAL = re.compile(
    r"(?:(?:grand|sub)[ -]?)?totals?(?: \w+ (?:probability|losses)| (?:probability|losses|loss|risk|afp|srp))?"
    r"|sum|product|overall|combined|all modes|(?:system response|overall|combined) probability|system response"
)


def groups(keys: Iterable[Key], rows: Iterable[int] | None = None) -> dict[Key, list[int]]:
    """The rows that have each key, in order of first appearance. `rows` picks among all the keys."""
    keys = keys if isinstance(keys, list) else list(keys)
    found: dict[Key, list[int]] = {}
    for row in range(len(keys)) if rows is None else rows:
        found.setdefault(keys[row], []).append(row)
    return found


def folded(name: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return plain.rstrip(".,;: ") or plain


def names_in(table: Table, column: str, *, required: bool = False) -> list[str]:
    """A column of names. Those that differ only in case, spaces or a last full stop take their first spelling."""
    first: dict[str, str] = {}
    return [first.setdefault(folded(name), name) for name in table.texts(column, required=required)]


def matching(name: str, known: Iterable[str], where: str, what: str) -> str:
    """The known spelling of a name that refers to another table or row."""
    spellings = {folded(each): each for each in known}
    if folded(name) not in spellings:
        remedy = suggestion(name, spellings.values()) if spellings else "Correct it, or leave it blank."
        raise InputError(f'{where}: "{name}" is not {what}. {remedy}')
    return spellings[folded(name)]


def rows_of(table: Table, rows: Sequence[int]) -> str:
    lines = sorted({table.lines[row] for row in rows})
    return f'Table "{table.name}", row{"s" * (len(lines) > 1)} {listed(lines)}'


def refuse_unless_whole(table: Table, rows: Sequence[int], total: float, what: str) -> None:
    if not abs(total - 1) <= 1e-6:
        raise InputError(f"{rows_of(table, rows)}: {what} sum to {total:.7g}. Make them sum to 1.")


def refuse_totals(table: Table, column: str) -> None:
    """A spreadsheet's row of totals would be added to its own parts, or multiplied by them."""
    for name, own in list(groups(names_in(table, column)).items())[1:]:
        if _TOTAL.fullmatch(folded(name)):
            raise InputError(
                f'{table.where(own[0], column)}: "{name}" looks like a total of the other rows, which would then '
                f"count twice. Remove it, or rename it if it is one more {column}."
            )


def refuse_misspelt(table: Table, known: Sequence[str], run: Run, passed_over: Sequence[str] = ()) -> None:
    """Stops at a column that looks like a missing one, and says which other columns are not read."""
    absent = [name for name in known if not table.has(name)]
    others = table.other_columns((*known, *passed_over, *_REMARKS))
    for key in others:
        for meant in get_close_matches(key, absent, n=1, cutoff=0.75):
            raise InputError(
                f'Table "{table.name}": "{table.headers[key]}" is not a column. Did you mean "{meant}"? '
                "Rename or remove it."
            )
    if others:
        headers = listed(f'"{table.headers[key]}"' for key in others)
        run.warn(f'Table "{table.name}": did not read {counted(len(others), "column")}, {headers}.')
