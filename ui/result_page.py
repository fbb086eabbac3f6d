"""The dock's result: what could void it, then the class, the people and the loss, and then the rest."""

import re
from collections.abc import Callable, Sequence
from html import escape

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QTextBrowser, QVBoxLayout, QWidget

from ..algorithms.run import Rank
from . import look
from .digest import Digest
from .review import Box
from .session import Session
from .what_if import WhatIf
from .words import tr

_MOST_ABOVE = 3  # More serious findings than these would push the class out of sight.
_LETTERS = (0, 330, 200, 110)  # of each, by how many there are
_MOST_LINKS = 3
FindBoxes = Callable[[str, Sequence[str]], dict[Box, str]]


class ResultPage(QWidget):
    followed = pyqtSignal(str)  # a link to a box or a place

    def __init__(self) -> None:
        super().__init__()
        self.banner, self.view, self.what_if = look.text_label(), QTextBrowser(openLinks=False), WhatIf()
        self.view.setFrameShape(QFrame.Shape.NoFrame)
        self.view.anchorClicked.connect(
            lambda link: self.view.scrollToAnchor(link.fragment())
            if link.hasFragment()
            else self.followed.emit(link.toString())
        )
        self._drawn: tuple[Digest | None, bool] | None = None
        page = QVBoxLayout(self)
        page.setContentsMargins(3, 3, 3, 0)
        page.setSpacing(3)
        page.addWidget(self.banner)
        page.addWidget(self.view, 1)
        page.addWidget(self.what_if)

    def draw(self, session: Session, find_boxes: FindBoxes) -> None:
        digest, is_stale = session.preview or session.digest, session.is_stale and not session.preview
        text, role = "", "plain"
        if is_stale:
            text, role = (
                f"<b>{tr('Out of date.')}</b> {tr('The inputs have changed since this run.')}",
                "needed",
            )
        elif session.preview:
            text = tr("The further analyses and the map are on their way.")
        elif digest and session.results is None:
            text = tr("As saved with the project. Run it again to try other warnings.")
        self.banner.setText(text)
        self.banner.setVisible(bool(text))
        self.banner.setStyleSheet(f"QLabel {{background: {look.colour(role + ' ground')}; padding: 4px}}")
        self.what_if.offer(session.results if session.is_current else None)
        if self._drawn is None or self._drawn[0] is not digest or self._drawn[1] != is_stale:
            self._drawn = digest, is_stale
            blank = tr("There is no result yet. Fill in the set-up and press Run, or try the Sample.")
            page = _page(digest, find_boxes) if digest else f"<p>{escape(blank)}</p>"
            if is_stale:
                page = (
                    f'<div style="color:#8a8a8a">{re.sub(r"bgcolor=[^ >]+|color:#[0-9a-f]+", "", page)}</div>'
                )
            self.view.setHtml(page)


def _page(digest: Digest, find_boxes: FindBoxes) -> str:
    def links(text: str, names: Sequence[str]) -> str:
        found = [*find_boxes(text, names).items()][:_MOST_LINKS]
        each = (f'<a href="box:{box[0]}/{box[1]}">{escape(label)}</a>' for box, label in found)
        return f" →&nbsp;{' · '.join(each)}" if found else ""

    def quiet(text: str) -> str:
        return f'<div style="color:{look.colour("quiet")}">{escape(text)}</div>'

    by_rank = {rank: [(text, names) for text, of, names in digest.findings if of == rank] for rank in Rank}
    serious = by_rank[Rank.SERIOUS]
    letters = _LETTERS[min(len(serious), _MOST_ABOVE)]
    above = [escape(_brief(text, letters)) + links(text, names) for text, names in serious[:_MOST_ABOVE]]
    is_all_above = len(serious) <= _MOST_ABOVE and all(len(text) <= letters for text, _ in serious)
    if more := len(serious[_MOST_ABOVE:]):
        above.append(f'<a href="#serious">{tr("{} more").format(more)}</a>')
    doubt = f"; color:{look.colour('needed')}" * digest.is_floor
    title = f'<b style="color:{look.colour("refused")}">{tr("Serious")} ({len(serious)})</b>'
    title = title if is_all_above else f'<a href="#serious">{title}</a>'
    count = look.unbroken(tr("{} to check").format(len(by_rank[Rank.CHECK])))
    to_check = f'<a href="#check">{count}</a>' if by_rank[Rank.CHECK] else ""
    parts = [
        _box(f"{title}: " + "<br>▪ ".join(above)) if serious else "",
        quiet(" · ".join(filter(None, [digest.dam_name, digest.flood]))),
        f'<div style="font-size:xx-large; font-weight:600{doubt}">{escape(digest.label)}</div>',
        f"<div>{escape(digest.reason)}</div>",
        _figures([(digest.people, digest.people_note), (digest.loss, digest.loss_note)]),
        _table([tr("Where") + escape(digest.sources_case), tr("At risk"), tr("Life loss")], digest.sources)
        if len(digest.sources) > 1
        else "",
        f'<div style="margin-top:4px">{escape(digest.assumed)} {to_check}</div>',
        _table(
            [tr("Worst hit"), tr("At risk"), tr("Life loss")], [place[:3] for place in digest.places], "place"
        ),
        _table([tr("Case"), tr("At risk"), tr("Life loss"), tr("Class")], digest.cases),
        *(f"<p><b>{escape(tr(name))}.</b> {escape(text)}</p>" for name, text in digest.analyses),
    ]
    if is_all_above:
        by_rank[Rank.SERIOUS] = []
    titles = {Rank.SERIOUS: tr("Serious"), Rank.CHECK: tr("To check"), Rank.NOTE: tr("Notes")}
    for rank, name in titles.items():
        if found := by_rank[rank]:
            parts.append(
                f'<p style="margin-bottom:2px"><a name="{rank.name.lower()}"><b>{name} ({len(found)})</b></a></p>'
            )
            parts += [
                f'<div style="margin-bottom:4px">▪ {escape(text)}{links(text, names)}</div>'
                for text, names in found
            ]
    return "".join([*parts, quiet(tr("Run on {}.").format(digest.date))])


def _brief(text: str, letters: int) -> str:
    """As many of its sentences as fit. The whole is further down."""
    if len(text) <= letters:
        return text
    ends = [found.end() for found in re.finditer(r'[.!?](?=\s+["A-Z])', text) if found.end() <= letters]
    return text[: ends[-1]] if ends else text[:letters].rpartition(" ")[0] + "…"


def _box(html: str) -> str:
    ground = look.colour("refused ground")
    style = f'width="100%" cellpadding="4" bgcolor="{ground}" style="margin-bottom:4px"'
    return f"<table {style}><tr><td>{html}</td></tr></table>"


def _figures(pairs: Sequence[tuple[str, str]]) -> str:
    cells = (
        f'<td width="50%" bgcolor="{look.colour("plain ground")}">'
        f'<span style="font-size:x-large; font-weight:600">{escape(figure)}</span><br>{escape(note)}</td>'
        for figure, note in pairs
    )
    style = 'width="100%" cellpadding="4" cellspacing="2" style="margin-top:5px"'
    return f"<table {style}><tr>{''.join(cells)}</tr></table>"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], links: str = "") -> str:
    """With `links`, the first cell of each row is a link of that kind, to the row's number."""

    def line(cells: Sequence[str], tag: str) -> str:
        first, *rest = cells
        others = "".join(
            f'<{tag} align="right" style="white-space:nowrap">&nbsp;{cell}</{tag}>' for cell in rest
        )
        return f'<tr><{tag} align="left">{first}</{tag}>{others}</tr>'

    body = ""
    for at, row in enumerate(rows):
        first, *rest = map(escape, row)
        body += line([f'<a href="{links}:{at}">{first}</a>' if links else first, *rest], "td")
    return (
        body
        and f'<table width="100%" cellspacing="1" style="margin-top:5px">{line(header, "th")}{body}</table>'
    )
