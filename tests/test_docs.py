"""Every link of the manual leads somewhere, in its Markdown and in the pages that Help opens."""

import re
from pathlib import Path

import pytest
from qgis.PyQt.QtCore import QUrl

from damhazard.processing_provider.bridge.manual import DOCS, page_url

ROOT = DOCS.parent
MANUAL = sorted(DOCS.glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "resources" / "sample" / "README.md", *MANUAL]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    found = re.findall(r'(?:\]\(|(?:src|href)=")([^)"]+)', prose(page))
    return [link for link in found if not link.startswith("http")]


def anchors(page):
    if page.suffix == ".html":
        return re.findall(r'<a id="([^"]+)"', prose(page))
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def broken_links(page):
    def leads_somewhere(link):
        url = QUrl.fromLocalFile(str(page)).resolved(QUrl(link))
        target = Path(url.toLocalFile())
        return target.is_file() and (not url.fragment() or url.fragment() in anchors(target))

    return [link for link in links(page) if not leads_somewhere(link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    assert broken_links(page) == []


@pytest.mark.parametrize("name", [page.stem for page in MANUAL])
def test_every_link_leads_somewhere_from_help(name):
    assert broken_links(Path(page_url(name).toLocalFile())) == []


def test_a_missing_page_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A dam's name\n[a](#a-dams-name) [b](#gone) [c](gone.md)", encoding="utf-8")
    assert broken_links(page) == ["#gone", "gone.md"]


def test_the_readme_leads_to_every_page():
    assert {f"docs/{page.name}" for page in MANUAL} <= set(links(ROOT / "README.md"))
