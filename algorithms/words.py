"""Numbers and lists as they appear in messages and reports."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal
from difflib import get_close_matches
from math import floor, isfinite, log10


def figure(value: float, digits: int = 3) -> str:
    """`value` to at least `digits` significant digits, with thousands marked: 0.0151, 36.5, 1,234."""
    if not isfinite(value):
        return "-"
    if value == 0:
        return "0"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - floor(log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def rounded(value: float, digits: int) -> float:
    """To `digits` significant digits, with halves up: 1,308,834 to three is 1,310,000."""
    if not value or not isfinite(value):
        return value
    step = Decimal(1).scaleb(floor(log10(abs(value))) + 1 - digits)
    return float(Decimal(f"{value:.12g}").quantize(step, ROUND_HALF_UP))


def people(value: float) -> str:
    """Whole people, with halves up as in a table of classes. A trace of one is not shown as none."""
    return "under 1" if 1e-9 < value < 0.5 - 1e-9 else f"{floor(value + 0.5 + 1e-9):,}"


def lives(value: float) -> str:
    """A life loss, whose methods are good for two figures at best."""
    return "under 0.01" if 1e-12 < value < 0.01 else figure(rounded(round(value, 11), 2), 2)


def counted(number: float, one: str, many: str = "") -> str:
    """1 block, 3 blocks, 2.5 people."""
    text = figure(number)
    return f"{text} {one if text == '1' else many or one + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_lower = {item.lower(): item for item in known}
    nearest = get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f'Did you mean "{by_lower[nearest[0]]}"?'
    return f"Choose from: {listed(by_lower.values(), 20)}."
