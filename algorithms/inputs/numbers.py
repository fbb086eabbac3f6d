"""Numbers as people type them: thousands marks, decimal commas, units, and the Census Bureau's blanks."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..run import InputError
from .typed_units import SHARE, factor

_BLANKS = {"", "-", "--", "–", "—", "n/a", "#n/a", "na", "n", "(x)", "null", "none", "nan"}
_BLANKS |= {"**", "***", "*****"}
_CENSUS_BLANKS = [-111111111.0 * digit for digit in (2, 3, 5, 6, 8, 9)]
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?")
_WITH_DECIMAL = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+|(?=[{mark}]\d))([{mark}]\d*)?(e[+-]?\d+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_WITH_UNIT = re.compile(r"([+−-]?)(\$?) ?([+−-]?[.,]?\d(?:[\d.,]|[\s'’](?=\d))*(?:[eE][+−-]?\d+)?)\s*(.*)")
_LONGEST = 100  # characters of a number


def _split(text: str) -> tuple[str, str]:
    """A number and its unit. Other text comes back whole."""
    if len(text) <= _LONGEST and (match := _WITH_UNIT.fullmatch(text.strip())):
        return match[1] + match[3], match[2] + match[4].removeprefix(match[2])
    return text, ""


def is_numeric(value: Any) -> bool:
    """Whether it is a number, with or without a unit."""
    number = _tidy(_split(str(value))[0])
    return any(pattern.fullmatch(number) for pattern in _WITH_DECIMAL.values())


def with_unit(value: Any, unit: str) -> Any:
    """A cell as it would be if its header's unit had been typed in it. Words and blanks stay as they are."""
    if not unit or not is_numeric(value):
        return value
    text = str(value).strip()
    if not isinstance(value, str) and _EITHER.fullmatch(text):
        text += "0"  # so that its point cannot be taken for a thousands mark
    own = _split(text)[1]
    if own and (factor(own, unit) == 1 or own[0] in "/:" or own.startswith("in ")):  # 5%, or 1 in 100
        return value
    return f"{text}{'' if unit == '%' else ' '}{unit}"


def _tidy(text: str) -> str:
    text = text.strip().lower().replace("−", "-")
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text


def _has_text(values: Iterable[Any]) -> bool:
    if isinstance(values, np.ndarray) and values.dtype.kind in "if":
        return False
    return any(issubclass(kind, str | bytes) for kind in set(map(type, values)))


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _BLANKS
    return value is None or (isinstance(value, float) and math.isnan(value))


def decimal_marks(values: Iterable[Any]) -> set[str]:
    """The decimal marks that the values prove to be in use: "12.0" and "1,234,567" both prove a point."""
    marks = set()
    for text in {_tidy(_split(text)[0]) for text in {value for value in values if isinstance(value, str)}}:
        fitting = [mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def parse_numbers(
    values: Sequence[Any], where: Callable[[int], str], mark: str = "", unit: str = ""
) -> np.ndarray:
    """A column as floats, with NaN where a value is missing.

    `where` names a row for a message. `mark` is the decimal mark to take where the column shows none.
    A value that states a unit is converted to `unit`, and is an error where it cannot be.
    """
    try:
        if _has_text(values):
            raise ValueError
        numbers = np.array(values, dtype=float)
        if numbers.ndim != 1:
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        numbers = _parse_texts(values, where, mark, unit)
    numbers[np.isin(numbers, _CENSUS_BLANKS)] = np.nan
    for row in np.flatnonzero(np.isinf(numbers))[:1]:
        raise InputError(f'{where(row)}: "{values[row]}" is not a number. Correct it, or leave it blank.')
    return numbers


def _parse_texts(values: Sequence[Any], where: Callable[[int], str], mark: str, unit: str) -> np.ndarray:
    if marks := decimal_marks(values):
        mark = marks.pop() if len(marks) == 1 else ""
    numbers = np.full(len(values), np.nan)
    known: dict[str, float] = {}
    for row, value in enumerate(values):
        if isinstance(value, float | np.number | bool):
            numbers[row] = value
        elif value is not None:
            text = str(value)
            if text not in known:
                known[text] = _parse(text, mark, unit, where(row))
            numbers[row] = known[text]
    return numbers


def _parse(typed: str, mark: str, unit: str, where: str) -> float:
    if is_missing(typed):
        return math.nan
    text, own = _split(typed)
    number = _plain_number(typed, _tidy(text), mark or "." * typed.strip().startswith("$"), where)
    if (scale := factor(own, unit)) is None:
        wanted = {"": "a plain number", SHARE: "a share or a percentage"}.get(unit, f"a number in {unit}")
        raise InputError(
            f'{where}: "{typed}" is not a number that can be used here, because of its "{own}". '
            f"Give {wanted}, and no other unit in the cell or its header."
        )
    return number if scale == 1 else float(f"{number * scale:.15g}")


def _plain_number(typed: str, text: str, mark: str, where: str) -> float:
    if _EITHER.fullmatch(text) and not mark:
        digits = re.sub("[.,]", "", text)
        raise InputError(
            f'{where}: "{typed}" could be {digits} or {int(digits) / 1000:g}. '
            "Remove the thousands marks from that column, or store it as numbers."
        )
    for decimal in (mark or ".", ",", "."):
        if _WITH_DECIMAL[decimal].fullmatch(text):
            return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    raise InputError(f'{where}: "{typed}" is not a number. Correct it, or leave it blank.')


def parse_counts(values: Sequence[Any], where: Callable[[int], str], mark: str = "") -> np.ndarray:
    """Counts of people or things, which cannot be negative.

    Beside plain whole numbers, and with no point anywhere in the column, "1,234" is over a thousand.
    """
    texts = {value.strip() for value in set(values) if isinstance(value, str)} if _has_text(values) else set()
    if not mark and any(text.isdigit() for text in texts) and not any("." in text for text in texts):
        mark = "."
    counts = parse_numbers(values, where, mark)
    for row in np.flatnonzero(counts < 0)[:1]:
        raise InputError(
            f"{where(row)}: {counts[row]:g} is negative, which a count cannot be. "
            "Correct it, or leave it blank if it is unknown."
        )
    return counts
