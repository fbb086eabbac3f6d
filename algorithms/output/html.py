"""A report as one self-contained page. All text is escaped here, so callers pass plain text."""

import base64
import io
from collections.abc import Sequence
from html import escape
from operator import itemgetter
from typing import Any

from .digits import Digits, is_number
from .listings import without_columns
from .outcome import Beside, Bullets, Facts, Listing, Part, Picture, Placing, Section, Signatures, Text

# Qt's rich text, which lays out the PDF and the dock's views, knows only the simplest CSS.
HEADING_MARGIN = 13  # Headings and captions have at least this much above them, and nothing else has.
_MOST_WITHOUT_LINKS = 5
_OWN_SIZE = 96 / 150  # of a chart on a page
_LONGEST_UNBROKEN = 26  # letters, of the label of a row
_LONGEST_PHRASE = 90  # A column with a longer cell gets most of the width.
_STYLE = """
body { font-family: "Segoe UI", "DejaVu Sans", Helvetica, Arial, sans-serif; color: #1b1b1b; }
h1 { font-size: x-large; color: #08306b; margin-top: 0px; margin-bottom: 6px; }
h2 { font-size: x-large; color: #08519c; margin-top: 22px; margin-bottom: 6px; }
p { margin-top: 5px; margin-bottom: 5px; }
ul { margin-top: 2px; margin-bottom: 4px; -qt-list-indent: 0; }
li { margin-top: 2px; margin-left: 16px; }
a { color: #08519c; text-decoration: none; }
.headline { font-size: x-large; font-weight: bold; margin-top: 8px; margin-bottom: 2px; }
.caption { font-weight: bold; margin-top: 14px; margin-bottom: 4px; }
.lead { font-weight: bold; margin-top: 4px; margin-bottom: 3px; }
.aside { font-size: small; color: #444444; }
.label { color: #555555; }
.grid { border-collapse: collapse; border-color: #c8c8c8; border-style: solid; }
.alert { border-collapse: collapse; border-color: #b3261e; border-style: solid; margin-top: 6px; }
.spaced { margin-top: 8px; }
th { background-color: #e9eff6; }
.total { font-weight: bold; background-color: #f4f4f4; }
"""
_SCREEN_STYLE = """
body { max-width: 60em; margin: 2em auto; padding: 0 1em; line-height: 1.4; background: white; }
img { max-width: 100%; height: auto; }
ul { padding-left: 0.4em; }
.grid { font-size: 0.9em; }
.grid th, .grid td { border: 1px solid #c8c8c8; padding: 4px 7px; overflow-wrap: break-word; }
.grid td { max-width: 42em; }
@media print { body { margin: 0; font-size: 9pt; } .front { break-after: page; } img { break-inside: avoid; } }
"""


def page(title: str, sections: Sequence[Section], picture_width: int = 0) -> str:
    """`picture_width` is for Qt, which needs the size of each picture to be given."""
    front = [section for section in sections if section.placing is Placing.FRONT]
    rest = [section for section in sections if section.placing is not Placing.FRONT]
    titles, body = headings(rest, bool(front)), [f"<h1>{escape(title)}</h1>"]
    body += [f'<div class="front">{parts_html(section.parts, picture_width)}</div>' for section in front]
    if front and rest:
        body.append(contents_html(titles))
    for at, section in enumerate(rest):
        body.append(section_html(at, titles[at], section, picture_width))
        if at == 0 and not front and len(rest) > _MOST_WITHOUT_LINKS and not picture_width:
            body.append(contents_html(titles))
    return document(title, "\n".join(body), for_screen=not picture_width)


def document(title: str, body: str, for_screen: bool = False) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE + _SCREEN_STYLE * for_screen}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n"
    )


def headings(sections: Sequence[Section], are_numbered: bool) -> list[str]:
    """The body's go by numbers and the appendices' by letters."""
    found = []
    for at, section in enumerate(sections):
        place = sum(earlier.placing is section.placing for earlier in sections[:at])
        mark = f"Appendix {chr(ord('A') + place)}" if section.placing is Placing.APPENDIX else place + 1
        found.append(f"{mark}. {section.title}" if are_numbered else section.title)
    return found


def contents_html(titles: Sequence[str], pages: Sequence[int] = ()) -> str:
    rows = [
        f'<tr><td><a href="#part-{at}">{escape(title)}</a></td>'
        + (f'<td align="right">{pages[at]}</td>' if pages else "")
        + "</tr>"
        for at, title in enumerate(titles)
    ]
    return f'<h2>Contents</h2><table width="70%" cellspacing="0" cellpadding="1">{"".join(rows)}</table>'


def section_html(at: int, heading: str, section: Section, picture_width: int) -> str:
    return f'<h2 id="part-{at}">{escape(heading)}</h2>\n{parts_html(section.parts, picture_width)}'


def parts_html(parts: Sequence[Part], picture_width: int) -> str:
    return "\n".join(_part(part, picture_width) for part in parts)


def _part(part: Part, picture_width: int, is_inset: bool = False) -> str:
    if isinstance(part, Text):
        kind = ' class="headline"' if part.is_headline else ' class="aside"' if part.is_aside else ""
        lead = f"<b>{escape(part.lead)}</b> " * bool(part.lead)
        return f"<p{kind}>{lead}{escape(part.text)}</p>" if part.text else ""
    if isinstance(part, Facts):
        return _facts(part)
    if isinstance(part, Signatures):
        return _signatures(part)
    if isinstance(part, Beside):
        left, right = (
            "".join(_part(each, picture_width // 2, True) for each in side) for side in vars(part).values()
        )
        return (
            '<table class="spaced" width="100%" cellspacing="0" cellpadding="0"><tr>'
            f'<td width="50%" valign="top">{left}</td><td width="2%"></td><td width="48%" valign="top">{right}</td>'
            "</tr></table>"
        )
    is_lead = is_inset or (isinstance(part, Bullets) and part.is_alert)
    caption = f'<p class="{"lead" if is_lead else "caption"}">{escape(part.title)}</p>' if part.title else ""
    if isinstance(part, Bullets):
        items = caption + "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in part.items) + "</ul>"
        box = (
            '<table class="alert" width="100%" border="1" cellspacing="0" cellpadding="4" bgcolor="#fdf0ee">'
        )
        return f"{box}<tr><td>{items}</td></tr></table>" if part.is_alert else items
    if isinstance(part, Picture):
        return caption * (not part.is_map) + _image(part, picture_width)
    return caption + _table(part)


def _facts(facts: Facts) -> str:
    cells = [
        f'<td class="label" width="8%">{escape(label)}</td><td width="42%">{escape(value)}</td>'
        for label, value in facts.pairs
    ]
    rows = "".join(f"<tr>{''.join(cells[at : at + 2])}</tr>" for at in range(0, len(cells), 2))
    return f'<table width="100%" cellspacing="0" cellpadding="1">{rows}</table>'


def _signatures(signatures: Signatures) -> str:
    rows = "".join(
        f'<tr><td class="label" width="13%">{escape(role)}</td><td width="32%">{escape(name)}</td>'
        '<td class="label" width="37%">Signature</td><td class="label" width="18%">Date</td></tr>'
        for role, name in signatures.roles
    )
    look = 'class="grid" style="margin-top: 8px" width="100%" border="1" cellspacing="0" cellpadding="7"'
    return f"<table {look}>{rows}</table>"


def _image(picture: Picture, shown_width: int) -> str:
    from PIL import Image  # It comes with matplotlib.

    with Image.open(io.BytesIO(picture.png)) as image:
        (width, height), kind = image.size, str(image.format).lower()
    if shown_width:
        fitting = min(0.85 * shown_width / width, 1.05 * shown_width / height, _OWN_SIZE)
        scale = shown_width / width if picture.is_map else fitting
    else:
        scale = 0.8
    size = f'width="{int(width * scale)}" height="{int(height * scale)}"'
    data = base64.b64encode(picture.png).decode()
    return f'<p align="center"><img alt="{escape(picture.title)}" {size} src="data:image/{kind};base64,{data}"></p>'


def _table(listing: Listing) -> str:
    blank = [text for at, text in enumerate(listing.header) if at and _is_blank(listing.rows, at)]
    listing = without_columns(listing, *blank) if blank and listing.rows else listing
    rows = list(listing.rows)
    total = [rows.pop()] if listing.has_total else []
    numeric = [any(is_number(row[at]) for row in rows[:100]) for at in range(len(listing.header))]
    rows, rest = rows[: listing.most_shown], rows[listing.most_shown :]
    if rest:
        summed = [total and is_number(total[0][at]) for at in range(len(numeric))]
        sums = [
            sum(filter(None, map(itemgetter(at), rest))) if summed[at] else None
            for at in range(1, len(numeric))
        ]
        rows.append([f"{len(rest):,} more", *sums])
    digits = Digits(listing, rows + total)
    longest = [max((len(str(row[at])) for row in rows), default=0) for at in range(len(numeric))]
    prose = longest.index(max(longest)) if max(longest, default=0) > _LONGEST_PHRASE else None

    def line(cells: Sequence[Any], tag: str = "td", style: str = "") -> str:
        texts = [digits.text(cells, at) if is_number(cell) else _words(cell) for at, cell in enumerate(cells)]
        shown = [
            f'<{tag} align="{"right" if is_numeric else "left"}"{style}>{escape(text)}</{tag}>'
            for text, is_numeric in zip(texts, numeric, strict=True)
        ]
        for at, cell in enumerate(cells):
            if tag == "th":
                look = ' width="60%"' * (at == prose)
            else:
                is_unbroken = is_number(cell) or (not at and len(texts[0]) <= _LONGEST_UNBROKEN)
                look = ' style="white-space: nowrap"' * is_unbroken
            shown[at] = shown[at].replace(">", f"{look}>", 1)
        return f"<tr>{''.join(shown)}</tr>"

    lines = [f"<thead>{line(listing.header, 'th')}</thead>", *map(line, rows)]
    lines += [line(row, style=' class="total"') for row in total]
    table = (
        '<table class="grid" border="1" cellspacing="0" cellpadding="3">\n' + "\n".join(lines) + "\n</table>"
    )
    return table + '<p class="aside">The workbook or the result layers have every row.</p>' * bool(rest)


def _is_blank(rows: Sequence[Sequence[Any]], at: int) -> bool:
    return all(row[at] is None or row[at] != row[at] for row in rows)


def _words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
