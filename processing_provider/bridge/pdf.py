"""A report as a PDF, laid out by Qt."""

from collections.abc import Sequence
from datetime import datetime
from html import escape
from pathlib import Path

from qgis.PyQt.QtCore import QMarginsF, QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QFont,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextOption,
)

from ...algorithms.output import html
from ...algorithms.output.outcome import Placing, Section

_DOTS_AN_INCH = 96  # so that the page's pixel sizes mean what they do in a browser
_MARGIN = 58
_ROOM_FOR_A_ROW = 45
_SHORT = 0.33  # of a page: a table that is kept in one piece
_POINTS = 8.0
# To keep the first page to one, its map shrinks and then its print: the map's share of the width, and the size.
_SQUEEZES = [(share / 100, _POINTS) for share in range(100, 69, -3)] + [(0.7, 7.5), (0.7, 7.0), (0.6, 6.5)]


def write_pdf(path: Path, title: str, sections: Sequence[Section]) -> None:
    writer = QPdfWriter(str(path))
    writer.setTitle(title)
    writer.setCreator("DamHazard")
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.Letter))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(_DOTS_AN_INCH)
    size = QSizeF(writer.width() - 2 * _MARGIN, writer.height() - 2 * _MARGIN)
    fronts = [section for section in sections if section.placing is Placing.FRONT]
    rest = [section for section in sections if section.placing is not Placing.FRONT]
    documents = [_front(title, section, writer, size) for section in fronts]
    if rest:
        documents.append(_body(title, rest, sum(each.pageCount() for each in documents), writer, size))
    pages = [(document, page) for document in documents for page in range(document.pageCount())]
    painter = QPainter()
    if not painter.begin(writer):
        raise OSError(f'"{path.name}" cannot be opened')
    for done, (document, page) in enumerate(pages):
        if done:
            writer.newPage()
        _draw(painter, document, page, size)
        _footer(
            painter, size, title, f"{datetime.now().astimezone():%Y-%m-%d}    Page {done + 1} of {len(pages)}"
        )
    painter.end()
    del documents, pages, writer
    if b"%%EOF" not in path.read_bytes()[-32:]:  # Qt does not report a full disk.
        raise OSError(f'"{path.name}" was cut short')


def _draw(painter: QPainter, document: QTextDocument, page: int, size: QSizeF) -> None:
    context = QAbstractTextDocumentLayout.PaintContext()
    context.clip = QRectF(0, page * size.height(), size.width(), size.height())
    context.palette.setColor(QPalette.ColorRole.Text, Qt.GlobalColor.black)  # whatever QGIS's theme
    painter.save()
    painter.translate(_MARGIN, _MARGIN - page * size.height())
    painter.setClipRect(context.clip)
    document.documentLayout().draw(painter, context)
    painter.restore()


def _footer(painter: QPainter, size: QSizeF, left: str, right: str) -> None:
    place, sides = QRectF(_MARGIN, _MARGIN + size.height() + 14, size.width(), 20), Qt.AlignmentFlag
    painter.setFont(QFont(QFont().family(), 7))
    painter.setPen(QColor("#555555"))
    left = painter.fontMetrics().elidedText(left, Qt.TextElideMode.ElideRight, int(0.7 * size.width()))
    painter.drawText(place, sides.AlignLeft, left)
    painter.drawText(place, sides.AlignRight, right)


def _laid_out(body: str, device: QPdfWriter, size: QSizeF, points: float = _POINTS) -> QTextDocument:
    document, font = QTextDocument(), QFont(QFont().family())
    font.setPointSizeF(points)
    document.documentLayout().setPaintDevice(device)
    document.setDefaultFont(font)
    document.setDocumentMargin(1)
    document.setHtml(html.document("", body))
    for wrap in (QTextOption.WrapMode.WordWrap, QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere):
        option = document.defaultTextOption()  # Words are broken only if they would run off the page.
        option.setWrapMode(wrap)
        document.setDefaultTextOption(option)
        document.setPageSize(size)
        if document.idealWidth() <= size.width() + 1:
            break
    return document


def _front(title: str, section: Section, device: QPdfWriter, size: QSizeF) -> QTextDocument:
    for share, points in _SQUEEZES:
        parts = html.parts_html(section.parts, int(share * size.width()) - 4)
        document = _laid_out(f"<h1>{escape(title)}</h1>{parts}", device, size, points)
        if document.pageCount() == 1:
            break
    return document


def _body(
    title: str, sections: Sequence[Section], pages_before: int, device: QPdfWriter, size: QSizeF
) -> QTextDocument:
    """After a first page it starts with the contents, whose numbers go in once the pages are known."""
    titles = html.headings(sections, bool(pages_before))
    start = html.contents_html(titles, [0] * len(titles)) if pages_before else f"<h1>{escape(title)}</h1>"
    texts = [
        html.section_html(at, titles[at], each, int(size.width()) - 4) for at, each in enumerate(sections)
    ]
    document = _laid_out(start + "".join(texts), device, size)
    blocks = [document.findBlockByNumber(at) for at in range(document.blockCount())]
    _keep_headings_with_text(document, blocks, size.height())
    if pages_before:
        document.pageCount()
        tops = [
            document.documentLayout().blockBoundingRect(block).top()
            for block in blocks[1:]
            if block.blockFormat().headingLevel() == 2
        ]
        numbers = [block for block in blocks if block.text() == "0"]
        for block, top in zip(numbers, tops, strict=False):
            cursor = QTextCursor(block)
            cursor.deleteChar()
            cursor.insertText(str(pages_before + 1 + int(top // size.height())))
    return document


def _keep_headings_with_text(document: QTextDocument, blocks: Sequence[QTextBlock], height: float) -> None:
    """Qt would leave a heading alone at the foot of a page, so such a heading starts the next one."""
    layout = document.documentLayout()
    headings: list[QTextBlock] = []
    for block in blocks:
        if _is_heading(block) or (len(headings) == 1 and _leads_to_caption(block)):
            headings.append(block)
        elif headings and block.text():
            document.pageCount()  # finishes the layout
            first, rest = layout.blockBoundingRect(headings[0]), layout.blockBoundingRect(block)
            bottom = rest.bottom()
            if table := QTextCursor(block).currentTable():
                end = (
                    layout.blockBoundingRect(table.lastCursorPosition().block()).bottom()
                    + _ROOM_FOR_A_ROW / 2
                )
                bottom = end if end - rest.top() < _SHORT * height else bottom + _ROOM_FOR_A_ROW
            if first.top() // height < bottom // height:
                shape = headings[0].blockFormat()
                shape.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                QTextCursor(headings[0]).setBlockFormat(shape)
            headings = []


def _is_heading(block: QTextBlock) -> bool:
    return block.blockFormat().topMargin() >= html.HEADING_MARGIN


def _leads_to_caption(block: QTextBlock) -> bool:
    following = block.next()
    is_caption = _is_heading(following) and not following.blockFormat().headingLevel()
    return is_caption and block.previous().blockFormat().headingLevel() > 0
