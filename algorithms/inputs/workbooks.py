"""Reads an Excel workbook as its owner sees it.

GDAL does not tell a hidden sheet, a percentage or a formula with no value, and not every QGIS has openpyxl.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import reduce
from pathlib import Path
from typing import Any
from xml.etree import ElementTree  # nosec B405

from .. import limits
from ..run import InputError
from .numbers import is_numeric, with_unit

_PERCENT_FORMATS = ("9", "10")
_TIME_FORMATS = tuple(map(str, (*range(14, 23), 45, 46, 47)))
_MOST_COLUMNS = 16_384
_MOST_CELLS = 100_000_000
_DAMAGED = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, OSError, EOFError),
    *(LookupError, ValueError, RuntimeError, OverflowError),
)


@dataclass(frozen=True)
class Sheet:
    name: str
    is_hidden: bool
    rows: list[list[Any]]
    unworked: list[str]  # the cells, such as B2, whose formulas have no stored value


def read_sheets(path: Path) -> list[Sheet]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            limits.refuse_beyond(4 * limits.TABLE_BYTES, size, f'"{path.name}"', "bytes", "Shorten it.")
            return _Book(archive).sheets()
    except _DAMAGED as error:
        raise InputError(f'"{path.name}" is not a workbook that can be read. Save it again.') from error


class _Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        links = list(self._each("xl/_rels/workbook.xml.rels", "Relationship"))
        self._parts = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
            for link in links
        }
        by_kind = {link.attrib["Type"].rpartition("/")[2]: self._parts[link.get("Id")] for link in links}
        self._texts = [_text(item) for item in self._each(by_kind.get("sharedStrings"), "si")]
        styles = by_kind.get("styles")
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in self._each(styles, "numFmt")}
        numbers = [style.get("numFmtId", "0") for each in self._each(styles, "cellXfs") for style in each]
        self._formats = [_kind_of(number, codes.get(number, "")) for number in numbers]
        # A script that cannot work its formulas out stores 0 for each, and asks Excel to do so on opening.
        settings = self._each("xl/workbook.xml", "calcPr")
        self._is_unworked = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)

    def _each(self, part: str | None, *tags: str) -> Iterator[ElementTree.Element]:
        if part:
            with self._archive.open(part) as stream:
                if b"<!ENTITY" in stream.read(65_536):
                    raise ValueError("Entities can unfold without end, and no workbook has them.")
                stream.seek(0)
                for _, element in ElementTree.iterparse(stream):  # noqa: S314 # nosec B314
                    if element.tag.rpartition("}")[2] in tags:
                        yield element

    def sheets(self) -> list[Sheet]:
        found = []
        for entry in self._each("xl/workbook.xml", "sheet"):
            link = next((value for key, value in entry.attrib.items() if key.endswith("}id")), "")
            found.append(Sheet(entry.attrib["name"], entry.get("state", "visible") != "visible", [], []))
            self._fill(found[-1], self._parts.get(link))
        return found

    def _fill(self, sheet: Sheet, part: str | None) -> None:
        line = size = 0
        for row in self._each(part, "row", "mergeCell"):
            if "ref" in row.attrib:
                _fill_down(sheet.rows, row.attrib["ref"])
                continue
            line, column = int(row.get("r", line + 1)), 0
            cells: list[Any] = []
            for cell in row.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column(letters) or column + 1
                if not len(cells) < column <= _MOST_COLUMNS:
                    raise ValueError("a cell out of place")
                if (value := self._value(cell, sheet)) not in (None, ""):
                    cells += [*[None] * (column - len(cells) - 1), value]
            row.clear()
            if cells:
                size += len(cells)
                limits.refuse_beyond(limits.TABLE_ROWS, line, f'Sheet "{sheet.name}"', "rows", "Shorten it.")
                limits.refuse_beyond(_MOST_CELLS, size, f'Sheet "{sheet.name}"', "cells", "Shorten it.")
                sheet.rows.extend([*[[]] * (line - len(sheet.rows) - 1), cells])

    def _value(self, cell: ElementTree.Element, sheet: Sheet) -> Any:
        kind, stored = cell.get("t", "n"), cell.findtext("{*}v")
        if cell.find("{*}f") is not None and (
            stored is None or (not stored and kind != "str") or (stored == "0" and self._is_unworked)
        ):
            sheet.unworked.append(cell.get("r", "?"))
            return "="
        if kind == "inlineStr":
            return "".join(map(_text, cell.iterfind("{*}is")))
        if not stored or kind in ("str", "e", "d"):
            return stored
        if kind == "s":
            return self._texts[int(stored)]
        number = int(stored) if stored.lstrip("-").isdecimal() else float(stored)
        style = int(cell.get("s", 0))
        shown_as = self._formats[style] if style < len(self._formats) else ""
        if shown_as == "time" and 0 <= number < 2_900_000:  # As a number it would count days.
            time = datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
            return str(time.time() if number < 1 else time).removesuffix(" 00:00:00")
        return with_unit(float(f"{100 * number:.15g}"), "%") if shown_as == "%" else number


def _column(letters: str) -> int:
    return reduce(lambda sum_, letter: 26 * sum_ + ord(letter) - 64, letters, 0)


def _fill_down(rows: list[list[Any]], merged: str) -> None:
    """A name in merged cells holds for each of their rows. A number does not, since it might be added up."""
    if not (match := re.fullmatch(r"([A-Z]{1,3})([1-9]\d*):[A-Z]+(\d+)", merged)):
        return
    at, (first, *others) = _column(match[1]) - 1, rows[int(match[2]) - 1 : int(match[3])] or [[]]
    if at < len(first) and isinstance(name := first[at], str) and not is_numeric(name):
        for row in filter(None, others):
            row += [None] * (at + 1 - len(row))
            row[at] = name


def _text(item: ElementTree.Element) -> str:
    text = "".join(part.text or "" for part in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")))
    return re.sub(r"_x(00[01][0-9A-F]|005F)_", lambda code: chr(int(code[1], 16)), text)


def _kind_of(number: str, code: str) -> str:
    signs = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', "", code).lower()
    if number in _PERCENT_FORMATS or "%" in signs:
        return "%"
    return "time" if number in _TIME_FORMATS or re.search("[ymdhs]", signs.replace("standard", "")) else ""
