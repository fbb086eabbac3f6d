"""Tables as people save them: any delimiter or encoding, Excel workbooks, titles above the header."""

import codecs
import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..run import InputError
from ..words import listed, suggestion
from .numbers import decimal_marks, is_missing, is_numeric, parse_counts, parse_numbers, with_unit
from .paths import LAYER_MARK
from .typed_units import SHARE, factor, is_unit, unit_in_name
from .workbooks import read_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_TITLE_ROWS = 50  # how far down the header is looked for
_FROM_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SIGNS = re.compile(r"(?<!\d)%|[‰‱$€£¥°′″]|(?<=[(\[ ])['\"](?=[)\]]|$)")
_IN_DEGREES = re.compile(
    r"^(lat|latitude|lon|long|lng|longitude) ?[(\[]?(?:°|(?:decimal )?deg(?:rees)?|dd)[)\]]?$", re.IGNORECASE
)
_SCALE = re.compile(
    r"(?:\bin |\bas |[(\[]|\$ ?)(?:US)?\$? ?(%|per ?cent(?:ages?)?\b|(?:thousand|[mb]illion)s\b|'?(?:1,?)?000'?s\b)"
    r"|(\$ ?(?:'?000|[kM]|[mb]illion|thousand))\b|^(%|per ?cent|thousands|millions)$",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"(.+?)[(\[]([^()\[\]]*[^()\[\]\d\s][^()\[\]]*)[)\]]")


class MissingColumnError(InputError):
    """A table has no header with a column that is needed."""


def header_key(text: Any) -> str:
    """A header without its case, spaces and punctuation: "Dam Height (Ft)" is dam_height_ft."""
    return re.sub(r"[\W_]+", "_", str("" if text is None else text).lower()).strip("_")


def _without_degrees(header: Any) -> str:
    """Degrees are what a longitude or a latitude is in anyway."""
    return _IN_DEGREES.sub(r"\1", as_text(header))


def _sign_in(header: str) -> str:
    """The unit that a header's key loses, as in "AEP (%)". That of "PAR in the 1% flood" is no unit."""
    return "".join(dict.fromkeys(_SIGNS.findall(header))).strip()


def _stem_and_unit(header: str) -> tuple[str, str]:
    """The key of a header without the unit that ends it, and that unit: "Delay (h)", "delay_hours"."""
    if match := _BRACKETED.fullmatch(header[:200].strip()):
        return header_key(match[1]), match[2].strip()
    key = header_key(header)
    unit = unit_in_name(key)
    return key[: len(key) - len(unit)].removesuffix("_").removesuffix("_in") if unit else key, unit


@dataclass(frozen=True)
class Table:
    """Columns under their header keys. Rows count from 0 here, and as the user sees them in messages.

    A unit in a header counts as if it were typed in each cell, where the reader converts or refuses it.
    """

    name: str
    columns: dict[str, list[Any]]
    headers: dict[str, str]  # as typed, by key
    lines: list[int]
    decimal_mark: str = ""
    folder: Path = Path()  # against which paths in the table are taken

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, column: str) -> bool:
        return self._key_of(column) in self.columns

    def _key_of(self, column: str) -> str:
        """The column's own key, or else that of the header which is its name and a unit."""
        if (key := header_key(column)) in self.columns:
            return key
        found = [own for own, header in self.headers.items() if _stem_and_unit(header)[0] == key]
        if len(found) > 1:
            raise InputError(f'Table "{self.name}" has two columns for "{key}". Rename or remove one.')
        return found[0] if found else key

    def _cells(self, column: str) -> list[Any]:
        """As stored. A header's unit cannot be honoured for a word, such as the path of a grid."""
        key = self._key_of(column)
        cells = self.columns.get(key, [None] * len(self))
        if key != header_key(column) and is_unit(unit := self.unit_of(column)):
            for row in (
                row for row, cell in enumerate(cells) if not is_missing(cell) and not is_numeric(cell)
            ):
                raise InputError(
                    f'{self.where(row, column)}: "{cells[row]}" is not a number, so the "{unit}" of its header '
                    "cannot be applied. Correct the cell, or take the unit out of the header."
                )
        return cells

    def unit_of(self, column: str) -> str:
        """The unit that the column's header states, as typed, or ""."""
        key = self._key_of(column)
        header = self.headers.get(key, "")
        return _sign_in(header) if key == header_key(column) else _stem_and_unit(header)[1]

    def where(self, row: int, column: str = "") -> str:
        return f'Table "{self.name}", row {self.lines[row]}' + (f', column "{column}"' if column else "")

    def values(self, column: str) -> list[Any]:
        """A column's cells. An absent column is all blank."""
        cells = self._cells(column)
        if self._key_of(column) == header_key(column):
            return cells
        unit = self.unit_of(column)
        return [with_unit(cell, "%" if factor(unit, "%") == 1 else unit) for cell in cells]

    def texts(self, column: str, *, required: bool = False) -> list[str]:
        texts = [as_text(value) for value in self._cells(column)]
        if required and "" in texts:
            raise InputError(f"{self.where(texts.index(''), column)} is blank. Fill it in.")
        return texts

    def numbers(
        self,
        column: str,
        *,
        default: float | None = math.nan,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        unit: str = "",
    ) -> np.ndarray:
        """A column of numbers. Blanks take `default`, or are an error where that is None.

        With no `unit`, it is the one that ends the column's name, or SHARE where the maximum is 1.
        """
        unit = unit or unit_in_name(header_key(column)) or SHARE * (maximum == 1)
        numbers = parse_numbers(
            self.values(column), lambda row: self.where(row, column), self.decimal_mark, unit
        )
        for row in np.flatnonzero((numbers < minimum) | (numbers > maximum))[:1]:
            bound = f"at least {minimum:g}" if numbers[row] < minimum else f"at most {maximum:g}"
            raise InputError(f"{self.where(row, column)}: {numbers[row]:g} must be {bound}. Correct it.")
        for row in np.flatnonzero(np.isnan(numbers)):
            if default is None:
                raise InputError(f"{self.where(row, column)} is blank. Give it a number.")
            numbers[row] = default
        return numbers

    def counts(self, column: str) -> np.ndarray:
        return parse_counts(self.values(column), lambda row: self.where(row, column), self.decimal_mark)

    def take(self, rows: Iterable[int]) -> "Table":
        rows = list(rows)
        columns = {key: [values[row] for row in rows] for key, values in self.columns.items()}
        lines = [self.lines[row] for row in rows]
        return Table(self.name, columns, self.headers, lines, self.decimal_mark, self.folder)

    def refuse_other_columns(self, known: Sequence[str]) -> None:
        """Stops at a column that would be ignored, where a misspelt one would change the answer."""
        for key in self.other_columns((*known, "note", "notes", "source", "status")):
            raise InputError(
                f'Table "{self.name}": "{self.headers[key]}" is not a column. {suggestion(key, known)}'
            )

    def other_columns(self, known: Iterable[str]) -> list[str]:
        """The keys of the columns that none of these names reads."""
        read = set(map(self._key_of, known))
        return [key for key in self.headers if key not in read]


def as_text(value: Any) -> str:
    """A cell as text. A whole number that a spreadsheet stored as 12.0 is "12"."""
    if not isinstance(value, str) and is_missing(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


@dataclass(frozen=True)
class TableSource:
    """A table in a file, or one whose rows (the header first) are already in memory."""

    name: str
    path: Path | None = None
    rows: Sequence[Sequence[Any]] | None = None
    folder: Path = Path()
    origin: Path | None = None  # the file that `rows` came from
    decimal_mark: str = ""  # of `rows`, if known
    sheet: str = ""  # of a workbook; needed where several would do

    @classmethod
    def from_file(cls, path: Path | str, sheet: str = "") -> "TableSource":
        path = Path(path)
        sheet = sheet if path.suffix.lower() in WORKBOOK_SUFFIXES else ""
        return cls(
            f"{path.name}, sheet {sheet}" if sheet else path.name, path, folder=path.parent, sheet=sheet
        )

    @property
    def uri(self) -> str:
        """The path and any |layername= of its file, or ""."""
        return f"{self.path or ''}{LAYER_MARK if self.sheet else ''}{self.sheet}"

    @classmethod
    def from_records(
        cls, name: str, records: Sequence[Mapping[str, Any]], folder: Path = Path(), decimal_mark: str = ""
    ) -> "TableSource":
        header = list(dict.fromkeys(key for record in records for key in record))
        rows: list[list[Any]] = [header, *([record.get(key) for key in header] for record in records)]
        return cls(name, None, rows, folder, decimal_mark=decimal_mark)

    def files(self) -> list[Path]:
        return [path for path in (self.path, self.origin) if path]

    def read(self, *required: str | tuple[str, ...]) -> Table:
        """Finds the header by the columns that it must have. A tuple names alternatives."""
        needs = [(need,) if isinstance(need, str) else need for need in required]
        rows, mark = (self.rows, self.decimal_mark) if self.rows is not None else self._load(needs)
        limits.refuse_beyond(limits.TABLE_ROWS, len(rows), f'Table "{self.name}"', "rows", "Shorten it.")
        if not any(_filled(row) for row in rows):
            raise InputError(f'Table "{self.name}" is empty. Fill it in, or choose another file.')
        top = _header_row(rows, needs)
        keys = [header_key(_without_degrees(cell)) for cell in rows[top]]
        for need in needs:
            if not _match(rows[top], [need])[0]:
                wanted, found = '" or "'.join(need), listed(filter(None, keys), 20)
                raise MissingColumnError(
                    f'Table "{self.name}" has no column "{wanted}". Add it. It has: {found}.'
                )
        if not any(keys):
            raise InputError(f'Table "{self.name}" has no header. Name its columns in its first row.')
        for key in [key for key, count in Counter(keys).items() if key and count > 1]:
            raise InputError(f'Table "{self.name}" has two columns named "{key}". Rename or remove one.')
        below = enumerate(rows[top + 1 :], top + 2)
        body = [(line, row) for line, row in below if _filled(row) and row != rows[top]]
        if not body:
            raise InputError(f'Table "{self.name}" has no rows under its header. Fill it in.')
        width = max(at for at, key in enumerate(keys) if key) + 1
        for line, row in body:
            if mark == "." and _filled(row[width:]):
                raise InputError(
                    f'Table "{self.name}", row {line} has more cells than the header. '
                    "Put quotes round any value that holds a comma."
                )
        columns = {
            key: [row[at] if at < len(row) else None for _, row in body] for at, key in enumerate(keys) if key
        }
        headers = {key: _without_degrees(cell) for key, cell in zip(keys, rows[top], strict=True) if key}
        for at in (at for at in range(max(len(row) for _, row in body)) if at >= width or not keys[at]):
            cells = [row[at] if at < len(row) else None for _, row in body]
            if _filled(cells) and not _counts_rows(cells, at):  # so that it is refused or named, as any other
                columns[key := f"column_{at + 1}_with_no_name"] = cells
                headers[key] = key.replace("_", " ")
        for key, header in headers.items():
            if sign := _sign_in(header):
                columns[key] = [with_unit(cell, sign) for cell in columns[key]]
        self._refuse_scale_above(rows[:top], columns)
        if not mark and len(marks := decimal_marks(cell for _, row in body for cell in row)) == 1:
            mark = marks.pop()
        return Table(self.name, columns, headers, [line for line, _ in body], mark, self.folder)

    def _refuse_scale_above(self, titles: Sequence[Sequence[Any]], columns: dict[str, list[Any]]) -> None:
        """A title such as "Costs in thousands" does not say which columns it holds for."""
        for line, text in ((line, as_text(cell)) for line, row in enumerate(titles, 1) for cell in row):
            if not (match := _SCALE.search(text[:500])):
                continue
            if factor(match[match.lastindex or 0].lower().removesuffix("s").removesuffix("age"), "%") != 1:
                remedy = "Write the numbers out in full"
            elif any(factor(unit_in_name(key) or "-", "%") == 1 for key in columns) or any(
                as_text(cell).endswith("%") for cells in columns.values() for cell in cells
            ):
                continue
            else:
                remedy = 'Put (%) in the header of each such column, as in "AEP (%)"'
            raise InputError(
                f'Table "{self.name}", row {line} says "{text[:80]}" above the header, where it cannot be applied. '
                f"{remedy}, and remove that remark."
            )

    def _load(self, needs: list[tuple[str, ...]]) -> tuple[Sequence[Sequence[Any]], str]:
        """The file's rows, and its decimal mark if its delimiter settles that."""
        if self.path is None or not self.path.is_file():
            raise InputError(f'Table "{self.name}" was not found at "{self.path}". Check the path.')
        size = self.path.stat().st_size
        limits.refuse_beyond(limits.TABLE_BYTES, size, f'Table "{self.name}"', "bytes", "Shorten it.")
        if self.path.suffix.lower() in WORKBOOK_SUFFIXES:
            return self._sheet(self.path, needs), ""
        text = decode(self.path.read_bytes())
        try:
            starts = {delimiter: _split(text[:65536], delimiter) for delimiter in ",;\t|"}
            delimiter = max(starts, key=lambda delimiter: _best_match(starts[delimiter], needs))
            rows = _split(text, delimiter)
        except csv.Error as error:
            raise InputError(f'Table "{self.name}" cannot be read: {error}. Save it as CSV.') from error
        return rows, "." if delimiter == "," and not _has_decimal_commas(rows) else ""

    def _sheet(self, path: Path, needs: list[tuple[str, ...]]) -> list[list[Any]]:
        """The rows of the sheet that is named, or else of the one visible sheet that has the needed columns."""
        sheets, remedy = read_sheets(path), f"{path.name}{LAYER_MARK}"
        if self.sheet:
            fitting = [sheet for sheet in sheets if sheet.name.strip().lower() == self.sheet.strip().lower()]
            if not fitting:
                names = [sheet.name for sheet in sheets]
                raise InputError(
                    f'"{path.name}" has no sheet "{self.sheet}". {suggestion(self.sheet, names)}'
                )
        else:
            visible = [sheet for sheet in sheets if sheet.rows and not sheet.is_hidden]
            fitting = [sheet for sheet in visible if _best_match(sheet.rows, needs)[0] == len(needs)]
            if len(fitting) > 1:
                names = [f'"{sheet.name}"' for sheet in fitting]
                raise InputError(
                    f'"{path.name}" has several sheets that could be this table: {listed(names)}. '
                    f"Name one, as in {remedy}{fitting[-1].name}"
                )
            fitting = fitting or sorted(visible, key=lambda sheet: _best_match(sheet.rows, needs))[-1:]
        for sheet in (sheet for sheet in fitting if sheet.unworked):
            raise InputError(
                f'"{path.name}", sheet "{sheet.name}": the formula in {listed(sheet.unworked)} has no stored '
                "value. Open the workbook in a spreadsheet program, let it recalculate, and save it."
            )
        return fitting[0].rows if fitting else []


def _counts_rows(cells: Sequence[Any], at: int) -> bool:
    """pandas and R save the rows' numbers first, with no header."""
    texts = list(map(as_text, cells))
    return at == 0 and all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252, without its byte order mark."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # Only the bytes that are not UTF-8 are taken otherwise.
        return data.decode("utf-8-sig", "surrogateescape").translate(_FROM_WINDOWS)


def _split(text: str, delimiter: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True))


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Some spreadsheets keep the comma as the delimiter and quote "0,5"."""
    return decimal_marks(cell for row in rows for cell in row if "," in cell) == {","}


def _filled(row: Sequence[Any]) -> int:
    return sum(as_text(cell) != "" for cell in row)


def _match(row: Sequence[Any], needs: list[tuple[str, ...]]) -> tuple[int, int]:
    """How well a row does as the header: the needed columns that it has, else its width."""
    keys = {header_key(_without_degrees(cell)) for cell in row} | {
        _stem_and_unit(as_text(cell))[0] for cell in row
    }
    found = sum(any(header_key(name) in keys for name in need) for need in needs)
    return found, _filled(row)


def _best_match(rows: Sequence[Sequence[Any]], needs: list[tuple[str, ...]]) -> tuple[int, int]:
    return max((_match(row, needs) for row in rows[:_TITLE_ROWS]), default=(0, 0))


def _header_row(rows: Sequence[Sequence[Any]], needs: list[tuple[str, ...]]) -> int:
    first = next(at for at, row in enumerate(rows) if _filled(row))
    return max(range(first, min(len(rows), first + _TITLE_ROWS)), key=lambda at: _match(rows[at], needs))
