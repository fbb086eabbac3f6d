"""Puts what the engine wrote into a reader's terms: one system of units, labels, and honest digits.

The engine writes in SI or in a method's own units, and names parameters as a script would. Text in double
quotes is the user's, and is left alone.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..inputs.spec import Inputs, parameters_of
from ..inputs.units import ACRE, ACRE_FOOT, CFS, FOOT, KMH, MILE, MPH, Units
from ..words import figure, people, rounded
from .digits import is_number
from .outcome import Beside, Bullets, Listing, Part, Section, Text

# Each metric unit, its twin in feet, and how many of the first make one of the second.
_TWINS = (
    ("m", "ft", FOOT),
    ("km", "mi", MILE / 1000),
    ("m²", "acres", ACRE),
    ("km²", "sq mi", MILE**2 / 1e6),
    ("m³", "acre-ft", ACRE_FOOT),
    ("m/s", "ft/s", FOOT),
    ("m/h", "ft/h", FOOT),
    ("km/h", "mph", MPH / KMH),
    ("m²/s", "ft²/s", FOOT**2),
    ("m³/s", "cfs", CFS),
)
_INTO = {
    Units.FEET: {metric: (other, 1 / size) for metric, other, size in _TWINS},
    Units.METRES: {other: (metric, size) for metric, other, size in _TWINS},
}
_UNIT = "|".join(sorted((re.escape(unit) for twins in _TWINS for unit in twins[:2]), key=len, reverse=True))
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_MEASURE = re.compile(
    rf"(?<![\w.,-])(?:(?P<first>{_NUMBER})(?P<link> to | and | by ))?(?P<number>{_NUMBER}) (?P<unit>{_UNIT})"
    rf"(?![\w/²³-])(?: \((?P<again>{_NUMBER} (?P<other>{_UNIT}))\))?"
)
_AS_READ = re.compile(r"(read as|^ as|read in) $")  # To convert these would hide how a number was understood.
_HEADING = re.compile(rf"\(({_UNIT})\)$")
_PEOPLE = re.compile(  # but not so many to a house or a car
    r"(?<![\w.,-])(?<!given )(\d+(?:,\d{3})*\.\d+|\d\.\d+e-\d+) (people|residents|homes)\b"
    r"(?! (?:a|an|per|each|in a|in each)\b)(?: (are|stand)\b)?"
)
_LARGE_M2 = 1e5
_ONE = {"people": "person", "residents": "resident", "homes": "home", "are": "is", "stand": "stands"}
_LARGE = re.compile(r"\d{1,3}(?:,\d{3})+(?![\d.,]\d)")
_MONEY = re.compile(rf"(?<=\$){_LARGE.pattern}")
_NAME = re.compile(r"\b[A-Z][A-Z0-9]+(?:_[A-Z0-9]+)*\b")
_POINTER = re.compile(rf" \(({_NAME.pattern})\)")
_ALSO_WORDS = ("DV", "PAR", "CRS", "WSE")


def labels_of(classes: Iterable[type[Inputs]]) -> dict[str, str]:
    """By the parameters' public names. The first class to have a name gives its label."""
    return {p.name.upper(): p.label for inputs in reversed([*classes]) for p in parameters_of(inputs)}


def _amount(value: float, like: str) -> str:
    """With as many figures as the number that it comes from, and two at least."""
    digits = min(3, max(2, len(re.sub(r"e.*|\D", "", like).strip("0"))))
    return figure(rounded(value, digits), digits)


@dataclass(frozen=True)
class Wording:
    units: Units = Units.FROM_RASTER  # which converts nothing
    labels: Mapping[str, str] = field(default_factory=dict)
    names: Sequence[str] = ()  # of the user's, that sentences give without quotes
    aliases: Mapping[str, str] = field(default_factory=dict)  # for quoted names that the user never gave

    def measure(self, value: float, unit: str) -> tuple[float, str]:
        other, factor = _INTO.get(self.units, {}).get(unit, (unit, 1.0))
        return value * factor, other

    def text(self, text: str) -> str:
        for name in self.labels.keys() & set(_NAME.findall(text)):
            text = re.sub(rf'" \({name}\)', '"', text) if f'"{self.labels[name]}" ({name})' in text else text
        names = (rf"\b{re.escape(name)}(?!\w)" for name in self.names if self._own_words(name) != name)
        pieces = re.split("({})".format("|".join(['"[^"]*"', *names])), text)
        for at in range(1, len(pieces), 2):
            if alias := self.aliases.get(pieces[at].strip('"')):
                pieces[at] = _in_case(alias, pieces[at - 1] if at == 1 else f"…{pieces[at - 1]}")
        pieces[::2] = map(self._own_words, pieces[::2])
        return "".join(pieces)

    def _own_words(self, text: str) -> str:
        text = _MEASURE.sub(self._measured, text)
        text = _PEOPLE.sub(_whole, text)
        text = _MONEY.sub(_in_three_figures, text)
        return _NAME.sub(self._labelled, _POINTER.sub(self._unless_said, text))

    def _unless_said(self, found: re.Match[str]) -> str:
        """A parameter in brackets goes where its sentence has just said its label."""
        label = self.labels.get(found[1], "").partition(" (")[0].lower()
        sentence = found.string[: found.start()].rpartition(". ")[2].lower()
        return "" if label and re.search(rf"\b{re.escape(label)}\b", sentence) else found[0]

    def _labelled(self, found: re.Match[str]) -> str:
        name, before, after = found[0], found.string[: found.start()], found.string[found.end() :]
        if name not in self.labels or (name in _ALSO_WORDS and not before.endswith((" or ", "("))):
            return name
        is_in_capitals = "_" not in name and (
            re.search(r"[A-Z]{2} $", before) or re.match(r" [A-Z]{2}", after)
        )
        is_abbreviation = name in _ALSO_WORDS and not re.search(r"([A-Z]{2} or |grid \()$", before)
        return name if is_in_capitals or is_abbreviation else f'"{self.labels[name]}"'

    def _measured(self, found: re.Match[str]) -> str:
        into = _INTO.get(self.units)
        if not into or _AS_READ.search(found.string[: found.start()]):
            return found[0]
        is_said_twice = found["again"] and (found["unit"] in into) != (found["other"] in into)
        if found["unit"] not in into:
            said = found[0].removesuffix(f" ({found['again']})") if is_said_twice else found[0]
            if found["unit"] == "m²" and not found["first"] and not found["again"]:
                area = float(found["number"].replace(",", ""))
                said = f"{figure(area / 1e6)} km²" if area >= _LARGE_M2 else said
            return said if found["unit"] in ("m", "ft") else _LARGE.sub(_in_three_figures, said)
        if is_said_twice and not found["first"]:
            return found["again"]
        numbers = [text for text in (found["first"], found["number"]) if text]
        values = [float(text.replace(",", "")) for text in numbers]
        unit, factor = _in_proportion(values[-1], *into[found["unit"]])
        said = (found["link"] or "").join(
            _amount(v * factor, n) for v, n in zip(values, numbers, strict=True)
        )
        rest = f" ({self._own_words(found['again'])})" if found["again"] and not is_said_twice else ""
        return f"{said} {unit}{rest}"

    def listing(self, listing: Listing) -> Listing:
        """Converts each column or row whose heading ends in a unit, and drops a column that then repeats another."""
        header, factors = (
            zip(*map(self._heading, listing.header), strict=True) if listing.header else ((), ())
        )
        kept = [at for at, text in enumerate(header) if factors[at] == 1 or text not in listing.header]
        rows = listing.rows
        if len(kept) < len(header) or set(factors) - {1}:
            rows = [[_times(row[at], factors[at]) for at in kept] for row in rows]
        shown = [header[at] for at in kept]
        if "Unit" in shown or shown[:1] in ([""], ["Figure"], ["Measure"], ["Quantity"]):
            rows = [self._row(row, shown) for row in rows]
        return replace(listing, header=shown, rows=rows)

    def _heading(self, text: Any) -> tuple[Any, float]:
        found = _HEADING.search(text) if isinstance(text, str) else None
        if not found:
            return text, 1.0
        factor, unit = self.measure(1, found[1])
        return f"{text[: found.start()]}({unit})", factor

    def _row(self, row: Sequence[Any], header: Sequence[str]) -> list[Any]:
        cells = list(row)
        cells[0], factor = self._heading(cells[0])
        if "Unit" in header and factor == 1:
            factor, cells[header.index("Unit")] = self.measure(1, cells[header.index("Unit")])
        return [_times(cell, factor) for cell in cells]

    def part(self, part: Part) -> Part:
        if isinstance(part, Text):
            return replace(part, text=self.text(part.text))
        if isinstance(part, Bullets):
            return replace(part, items=list(dict.fromkeys(map(self.text, part.items))))
        if isinstance(part, Beside):
            return Beside([*map(self.part, part.left)], [*map(self.part, part.right)])
        return self.listing(part) if isinstance(part, Listing) else part

    def sections(self, sections: Iterable[Section]) -> list[Section]:
        return [replace(section, parts=[*map(self.part, section.parts)]) for section in sections]


def _in_three_figures(found: re.Match[str]) -> str:
    return f"{rounded(float(found[0].replace(',', '')), 3):,.0f}"


def _times(cell: Any, factor: float) -> Any:
    return cell * factor if factor != 1 and is_number(cell) else cell


def _in_proportion(value: float, unit: str, factor: float) -> tuple[str, float]:
    """A yard is not given in acres, a river in feet, nor a county in square metres."""
    size = abs(value * factor)
    for of, least, most, other, by in (
        ("acres", 0, 0.5, "sq ft", ACRE / FOOT**2),
        ("sq mi", 0, 1, "acres", MILE**2 / ACRE),
        ("ft", 2 * MILE / FOOT, math.inf, "mi", FOOT / MILE),
        ("m²", _LARGE_M2, math.inf, "km²", 1e-6),
    ):
        if unit == of and least <= size < most:
            return other, factor * by
    return unit, factor


def _whole(found: re.Match[str]) -> str:
    count, words = people(float(found[1].replace(",", ""))), [word for word in found.groups()[1:] if word]
    said = " ".join([count, *(_ONE[word] if count in ("1", "under 1") else word for word in words)])
    return _in_case(said, found.string[: found.start()])


def _in_case(words: str, before: str) -> str:
    """With a capital if they start a sentence."""
    return words[0].upper() + words[1:] if not before or before.endswith(". ") else words
