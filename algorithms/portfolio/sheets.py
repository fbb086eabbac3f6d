"""Each dam's one-page sheet: the first page of its report, under its standing in the portfolio."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path

from ..output import html
from ..output.outcome import Section, Text
from ..run import Run
from ..staging import Stage
from ..study.pipeline import Results, first_page

INDEX = "index.html"
_STANDING = "\ue000standing\ue000"  # It is known only once every dam is done.
_HEADING = "No figures"


@dataclass(frozen=True)
class Sheet:
    file: str
    name: str
    hazard_class: str
    standing: str
    draft: str  # "" where the dam got no flood or no figures


def draft_sheet(results: Results) -> str:
    (front, *rest) = first_page(results)
    return html.page(results.title, [replace(front, parts=[Text(_STANDING), *front.parts]), *rest])


def file_names(keys: Sequence[str], names: Sequence[str]) -> list[str]:
    """From each dam's id and name. They are safe on every system, and differ even where case does not count."""
    files: dict[str, str] = {}
    for key, name in zip(keys, names, strict=True):
        stem = "dam-" + "-".join(re.findall(r"[A-Za-z0-9]+", name if key == name else f"{key} {name}"))[:60]
        file, count = f"{stem}.html", 1
        while file.lower() in files:
            file = f"{stem}_{(count := count + 1)}.html"
        files[file.lower()] = file
    return list(files.values())


def write_sheets(sheets: Iterable[Sheet], folder: Path, stage: Stage, run: Run) -> None:
    """Only those that changed are written. The sheet of a dam that has left the list is emptied."""
    staged, rows = stage.path_for(folder / INDEX).parent, []

    def write(file: str, page: str) -> None:
        with suppress(OSError):
            if (folder / file).read_bytes() == page.encode():
                return
        (staged / file).write_bytes(page.encode())

    left = set()
    with suppress(OSError):
        left = set(re.findall(r'href="(dam-[\w-]*\.html)"', (folder / INDEX).read_text("utf-8", "replace")))
    for sheet in sheets:
        run.check()
        draft = sheet.draft or html.page(sheet.name, [Section(_HEADING, [Text(_STANDING)])])
        write(sheet.file, draft.replace(_STANDING, escape(sheet.standing)))
        rows.append(f'<li><a href="{sheet.file}">{escape(sheet.name)}</a>: {escape(sheet.hazard_class)}</li>')
        left.discard(sheet.file)
    for file in left:
        if (folder / file).exists() and not (staged / file).exists():
            write(file, html.page("No sheet", [Section(_HEADING, [Text("This dam is not in the list.")])]))
    index = html.page("The dams' sheets", [Section("In order of rank", [Text(_STANDING)])])
    (staged / INDEX).write_bytes(
        re.sub(f"<p[^>]*>{_STANDING}</p>", lambda _: f"<ol>{''.join(rows)}</ol>", index).encode()
    )
