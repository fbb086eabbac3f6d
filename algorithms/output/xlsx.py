"""Writes a workbook with widths, number formats and frozen headers. Not every QGIS ships a library that can."""

import math
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST, _LONGEST_TEXT = 90, 32_767
MOST_ROWS = 1_048_576
_PLAIN, _BOLD, _LINK = range(3)  # fonts


@dataclass(frozen=True)
class Link:
    """A cell that leads to another sheet."""

    sheet: str


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]  # of text, numbers, links and None
    number_format: Callable[[Sequence[Any], int], str] = lambda row, at: "General"
    has_total: bool = False


def write_xlsx(path: Path, sheets: Sequence[Sheet]) -> None:
    """Text is stored as text, never as a formula."""
    looks: dict[tuple[str, int, bool], int] = {("General", _PLAIN, False): 0}  # format, font, and if a header
    names = [f"worksheets/sheet{at + 1}.xml" for at in range(len(sheets))]
    listed = "".join(
        f'<sheet name="{_text(sheet.name)}" sheetId="{at + 1}" r:id="r{at}"/>'
        for at, sheet in enumerate(sheets)
    )
    kinds = {"workbook.xml": "sheet.main", "styles.xml": "styles"} | dict.fromkeys(names, "worksheet")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:

        def add(name: str, xml: str) -> None:
            book.writestr(name, f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}')

        add(
            "[Content_Types].xml",
            f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="xml" ContentType="application/xml"/>'
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            + "".join(
                f'<Override PartName="/xl/{n}" ContentType="{_TYPE}.{k}+xml"/>' for n, k in kinds.items()
            )
            + "</Types>",
        )
        add("_rels/.rels", _relations([("officeDocument", "xl/workbook.xml")]))
        add(
            "xl/workbook.xml",
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_OFFICE}"><sheets>{listed}</sheets></workbook>',
        )
        add(
            "xl/_rels/workbook.xml.rels",
            _relations([*(("worksheet", n) for n in names), ("styles", "styles.xml")]),
        )
        for name, sheet in zip(names, sheets, strict=True):
            add(f"xl/{name}", _sheet(sheet, lambda *look: looks.setdefault(look, len(looks))))
        add("xl/styles.xml", _styles(list(looks)))


def _text(value: Any) -> str:
    return escape(_NOT_XML.sub(" ", str(value))[:_LONGEST_TEXT])


def _letters(at: int) -> str:
    return (_letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def _relations(targets: Sequence[tuple[str, str]]) -> str:
    each = (
        f'<Relationship Id="r{at}" Type="{_OFFICE}/{kind}" Target="{target}"/>'
        for at, (kind, target) in enumerate(targets)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{"".join(each)}</Relationships>'


def _width(sheet: Sheet, at: int) -> float:
    """Wide enough for its cells, and for its heading on two lines."""
    cells = (row[at] for row in sheet.rows[:500])
    sizes = [len(c.sheet if isinstance(c, Link) else c) if isinstance(c, Link | str) else 11 for c in cells]
    heading = sheet.header[at]
    return min(_WIDEST, 3 + max([6, 0.6 * len(heading), *map(len, heading.split()), *sizes]))


def _sheet(sheet: Sheet, look: Callable[..., int]) -> str:
    letters, links, lines = [_letters(at) for at in range(len(sheet.header))], [], []
    for number, row in enumerate([sheet.header, *sheet.rows], 1):
        is_bold = number == 1 or (sheet.has_total and number == len(sheet.rows) + 1)
        font, cells = _BOLD if is_bold else _PLAIN, []
        for at, value in enumerate(row):
            place = f"{letters[at]}{number}"
            if isinstance(value, Link):
                links.append(f'<hyperlink ref="{place}" location="\'{_text(value.sheet)}\'!A1"/>')
            if isinstance(value, str | Link):
                text, face = (value.sheet, _LINK) if isinstance(value, Link) else (value, font)
                cells.append(
                    f'<c r="{place}" s="{look("General", face, number == 1)}" t="inlineStr">'
                    f'<is><t xml:space="preserve">{_text(text)}</t></is></c>'
                )
            elif value is not None and math.isfinite(value):
                style = look(sheet.number_format(row, at), font, False)
                cells.append(f'<c r="{place}" s="{style}"><v>{float(value):.15g}</v></c>')
        lines.append(f'<row r="{number}">{"".join(cells)}</row>')
    widths = "".join(
        f'<col min="{at + 1}" max="{at + 1}" width="{_width(sheet, at):.1f}" customWidth="1"/>'
        for at in range(len(letters))
    )
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f"<cols>{widths}</cols><sheetData>{''.join(lines)}</sheetData>"
        + (f"<hyperlinks>{''.join(links)}</hyperlinks>" if links else "")
        + "</worksheet>"
    )


def _styles(looks: Sequence[tuple[str, int, bool]]) -> str:
    formats = {code: 164 + at for at, code in enumerate(sorted({code for code, _, _ in looks} - {"General"}))}
    codes = "".join(f'<numFmt numFmtId="{key}" formatCode="{_text(code)}"/>' for code, key in formats.items())
    faces = (("", ""), ("<b/>", ""), ("<u/>", '<color rgb="FF08519C"/>'))
    fonts = "".join(
        f'<font>{face}<sz val="11"/>{colour}<name val="Calibri"/></font>' for face, colour in faces
    )
    cells = "".join(
        f'<xf numFmtId="{formats.get(code, 0)}" fontId="{font}" fillId="{2 * is_header}" borderId="0" xfId="0" '
        'applyNumberFormat="1" applyFont="1" applyFill="1" applyAlignment="1">'
        f'<alignment vertical="top" wrapText="{int(code == "General")}"/></xf>'
        for code, font, is_header in looks
    )
    return (
        f'<styleSheet xmlns="{_MAIN}">'
        + (f'<numFmts count="{len(formats)}">{codes}</numFmts>' if formats else "")
        + f'<fonts count="3">{fonts}</fonts><fills count="3"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill>'
        '<fill><patternFill patternType="solid"><fgColor rgb="FFE9EFF6"/></patternFill></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs count="{len(looks)}">{cells}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )
