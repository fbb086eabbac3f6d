"""The manual that ships in `docs`, as pages that a browser shows with no network."""

import re
from functools import cache
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QTextDocument

DOCS = Path(__file__).resolve().parents[2] / "docs"
# The pages on which to look for an algorithm, where its group's is not the best.
_PAGES = {"assess": "tutorial", "flood": "floods", "exposure": "methods", "consequences": "methods"}
_PAGES |= {"damages": "risk", "sensitivity": "methods", "classify": "classes"}
_STYLE = (
    "<style>body {max-width: 52em; margin: 2em auto; padding: 0 1em; font: 16px/1.5 sans-serif !important} "
    "img {max-width: 100%} table {border-collapse: collapse} td {padding: 4px 8px; border: 1px solid #ccc}</style>"
)


def page_of(algorithm: str, group: str) -> str:
    names = (_PAGES.get(name, name) for name in (algorithm, group, "tutorial"))
    return next((name for name in names if (DOCS / f"{name}.md").is_file()), "tutorial")


def page_url(name: str) -> QUrl:
    if QgsApplication.platform() == "qgis_process":  # It has no fonts to lay a page out with.
        return QUrl.fromLocalFile(str(DOCS / f"{name}.md"))
    return QUrl.fromLocalFile(str(_rendered() / f"{name}.html"))


@cache
def _rendered() -> Path:
    folder = Path(QgsProcessingUtils.tempFolder()) / "damhazard-manual"
    folder.mkdir(parents=True, exist_ok=True)
    for path in DOCS.glob("*.md"):
        (folder / f"{path.stem}.html").write_text(_html(path.read_text(encoding="utf-8")), encoding="utf-8")
    return folder


def _html(markdown: str) -> str:
    def anchored(heading: re.Match[str]) -> str:
        words = re.sub(r"<[^>]+>|&\w+;|[^\w\s-]", "", heading[0]).strip().lower()
        return f'<a id="{words.replace(" ", "-")}"></a>{heading[0]}'

    document = QTextDocument()
    document.setMarkdown(markdown)
    page = re.sub(r"<h(\d)\b.*?</h\1>", anchored, document.toHtml())
    page = re.sub(r'href="([\w-]+)\.md', r'href="\1.html', page)
    page = page.replace('href="../', f'href="{DOCS.parent.as_uri()}/')
    page = re.sub(r'<img src="(?=[\w-]+\.png)', f'<img src="{DOCS.as_uri()}/', page)
    return page.replace("<head>", '<head><meta charset="utf-8">').replace("</head>", f"{_STYLE}</head>")
