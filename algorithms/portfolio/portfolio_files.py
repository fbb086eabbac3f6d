"""A portfolio as a ranked layer, a workbook and a report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..consequences.classes import class_labels, rules_of
from ..inputs.features import Features
from ..output import geopackage, html
from ..output.charts import new_chart, picture
from ..output.layers import ResultLayer
from ..output.outcome import Listing, Outcome, Part, Picture, Section, Text
from ..output.spreadsheet import write_spreadsheet
from ..output.styles import GREY, ORANGES, Class, Style, ramp
from ..report.assessment import method_tables
from ..report.provenance import inputs_section, sources_section, warnings_section
from ..report.routing_pages import SMPDBK_TABLES
from ..run import Finding, Rank, Run
from ..staging import Stage
from ..study.definition import study_text
from ..words import counted
from .dam_list import EARTH
from .progress import Progress
from .ranking import NOT_ASSESSED, TOO_LOW, Ranked
from .running import Portfolio
from .sheets import INDEX, Sheet, file_names, write_sheets

TITLE = "Dams ranked by hazard"
_FIGURES = {
    "par": "Population at risk",
    "life_loss": "Life loss",
    "life_loss_low": "Life loss, low",
    "life_loss_high": "Life loss, high",
    "structures_flooded": "Inhabited structures flooded",
    "wet_area_m2": "Flooded area (m²)",
}
_ALIASES = {
    "rank": "Rank",
    "dam_name": "Dam",
    "dam_id": "Id",
    "hazard_class": "Computed class",
    "listed_class": "Listed class",
    "comparison": "Comparison",
    "inspection": "Inspection rating",
    **_FIGURES,
    "flood": "Flood",
    "own_class": "Class on its own",
    "reaches": "Dams in its flood",
    "reason": "Reason",
    "review": "To review",
    "stated_class": "Class",
    "serious": "Serious findings",
    "sheet": "Sheet",
}
_MOST_ROWS = 1000  # in the page; the workbook has all


def _columns(portfolio: Portfolio) -> dict[str, list[Any]]:
    dams, ranked = portfolio.dams, portfolio.ranked
    names, rows = dams.names(), [each.row for each in ranked]
    made = "screening" if portfolio.maker == "screendam" else "2D"
    floods = [made if each.finding.is_screened else "own" if each.rank else None for each in ranked]
    values = [each.finding.values if each.rank else {} for each in ranked]
    files = file_names(dams.texts_of("id").tolist(), names)
    return {
        "rank": [place if each.rank else None for place, each in enumerate(ranked, 1)],
        "dam_name": [names[row] for row in rows],
        "dam_id": dams.texts_of("id")[rows].tolist(),
        "hazard_class": [each.hazard_class for each in ranked],
        "listed_class": dams.texts_of("hazard")[rows].tolist(),
        "comparison": [each.comparison for each in ranked],
        "inspection": dams.texts_of("rating")[rows].tolist(),
        **{name: [each.get(name) for each in values] for name in _FIGURES},
        "flood": floods,
        "own_class": [each.get("hazard_class") for each in values],
        "reaches": ["; ".join(names[row] for row in each.reaches) for each in ranked],
        "reason": [each.reason for each in ranked],
        "review": [each.review for each in ranked],
        "stated_class": [each.headline for each in ranked],
        "serious": [each.finding.warning_ranks.count(Rank.SERIOUS) for each in ranked],
        "sheet": [files[row] if portfolio.store else None for row in rows],
    }


def _classes(portfolio: Portfolio) -> list[Class]:
    labels = list(dict.fromkeys(class_labels(portfolio.inputs.scheme, portfolio.inputs.scheme_table)))
    steps = zip(labels, ramp(ORANGES, len(labels)), np.linspace(0.9, 1.5, len(labels)), strict=True)
    return [
        *reversed([Class(name, colour, name, size=size) for name, colour, size in steps]),
        Class(NOT_ASSESSED, GREY, NOT_ASSESSED),
    ]


def _dams_layer(portfolio: Portfolio, features: Features, columns: dict[str, list[Any]]) -> ResultLayer:
    layer = ResultLayer.extending(
        features, "dams", TITLE, columns, style=Style("hazard_class", _classes(portfolio)), aliases=_ALIASES
    ).without("fid")
    types = (
        dict.fromkeys(_ALIASES, "text")
        | dict.fromkeys(_FIGURES, "real")
        | {"rank": "integer", "serious": "integer"}
    )
    # The list's own values stay, under another name where a result has taken theirs.
    taken = {f"source_{field}": field for field in features.types if field.lower() in columns}
    kept = {name: features.values(field) for name, field in taken.items()}
    types |= {name: features.types[field] for name, field in taken.items()}
    return replace(layer, columns=columns | layer.columns | kept, types=layer.types | types)


def _layers(portfolio: Portfolio, columns: dict[str, list[Any]]) -> list[ResultLayer]:
    ranked = portfolio.ranked
    assessed = [each for each in ranked if each.rank]  # They come first.
    floods = ResultLayer(
        "floods",
        "Floods",
        {name: columns[name][: len(assessed)] for name in ("rank", "dam_name", "flood")},
        shapely.from_wkb(np.array([each.finding.flooded for each in assessed], dtype=object)),
        EARTH,
        Style("", [Class("Flooded", "#3182bd", opacity=0.6)], "#3182bd"),
        _ALIASES,
        {"rank": "integer", "dam_name": "text", "flood": "text"},
        dimension_if_empty=2,
    )
    said: list[tuple[Any, ...]] = [
        (None, None, str(text), Finding.of(text).rank.label) for text in portfolio.warnings
    ]
    said += [
        (columns["rank"][at], columns["dam_name"][at], text, Rank(weight).label)
        for at, each in enumerate(ranked)
        for text, weight in zip_longest(
            each.finding.warnings, each.finding.warning_ranks, fillvalue=Rank.CHECK
        )
    ]
    fields = {"rank": "integer", "dam_name": "text", "warning": "text", "weight": "text"}
    warnings = {name: [row[at] for row in said] for at, name in enumerate(fields)}
    features = portfolio.dams.features.take(np.array([each.row for each in ranked]))
    return [
        _dams_layer(portfolio, features, columns),
        floods,
        ResultLayer("warnings", "Warnings", warnings, types=fields),
    ]


def _listing(
    title: str, columns: dict[str, list[Any]], fields: Sequence[str], rows: Sequence[int]
) -> Listing:
    cells = [[columns[name][row] for name in fields] for row in rows]
    return Listing(title, [_ALIASES[name] for name in fields], cells, most_shown=_MOST_ROWS)


def _map(portfolio: Portfolio) -> Picture:
    axes = new_chart(5.2)
    points = portfolio.dams.points
    for item in reversed(_classes(portfolio)):
        chosen = points[[each.row for each in portfolio.ranked if each.hazard_class == item.value]]
        x, y = shapely.get_coordinates(chosen).T
        axes.scatter(
            x, y, 22 * item.size**2, item.colour, edgecolors="#444444", linewidths=0.4, label=item.label
        )
    x, y = shapely.get_coordinates(
        points[[each.row for each in portfolio.ranked if each.comparison == TOO_LOW]]
    ).T
    axes.scatter(x, y, 150, "none", edgecolors="#0072b2", label=TOO_LOW)
    latitudes = shapely.get_coordinates(points)[:, 1]
    axes.set_aspect(1 / max(0.1, np.cos(np.radians(np.median(latitudes)))), adjustable="datalim")
    axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.ticklabel_format(useOffset=False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
    return picture("The dams, by computed class", axes)


def _headline(ranked: Sequence[Ranked]) -> str:
    counts = Counter(each.comparison for each in ranked)
    return f"{counted(len(ranked), 'dam')}: {counts[TOO_LOW]:,} listed too low, {counts[NOT_ASSESSED]:,} not assessed"


def _sections(portfolio: Portfolio, columns: dict[str, list[Any]]) -> list[Section]:
    ranked, inputs = portfolio.ranked, portfolio.inputs
    pairs = Counter(
        (computed, listed or "Blank")
        for computed, listed in zip(columns["hazard_class"], columns["listed_class"], strict=True)
    )
    listed = [name for name, _ in Counter(listed for _, listed in pairs.elements()).most_common(8)]
    totals = Counter(columns["hazard_class"])
    counts = [
        [item.label, *(pairs[item.label, name] for name in listed), totals[item.label]]
        for item in _classes(portfolio)
    ]
    summary: list[Part] = [
        Text(_headline(ranked), is_headline=True),
        Text(
            f"Classes are by {rules_of(inputs).name}, and life loss by {inputs.method.value}. Dams are ranked by "
            "class, then life loss, then population at risk. Each ranks at least as high as a dam that its flood "
            "reaches. A listed class above the computed one may rest on losses that were not assessed here."
        ),
        Listing(
            "Computed class against listed class",
            ["Computed", *(f"Listed: {name}" for name in listed), "All"],
            counts,
        ),
        *([_map(portfolio)] if shapely.is_geometry(portfolio.dams.points).any() else []),
    ]
    named = ("rank", "dam_name", "dam_id", "stated_class", "listed_class", "inspection")
    lists = {
        TOO_LOW: ((*named, "reason"), [at for at, each in enumerate(ranked) if each.comparison == TOO_LOW]),
        NOT_ASSESSED: (
            (*named[1:3], *named[4:], "reason"),
            [at for at, each in enumerate(ranked) if not each.rank],
        ),
        "To review": ((*named[:4], "review"), [at for at, each in enumerate(ranked) if each.review]),
        "Ranking": ((*named, "comparison", "par", "life_loss", "flood", "serious"), list(range(len(ranked)))),
    }
    tables = [*method_tables([inputs]), "portfolio"]
    if any(each.finding.is_screened for each in ranked):
        tables += (
            [*SMPDBK_TABLES, "dam_screening"]
            if portfolio.maker == "screendam"
            else ["dambreak", "shallow_water", "level_pool", "breach"]
        )
    data = [("Dams", portfolio.source), *([("Terrain", portfolio.terrain)] if portfolio.terrain else [])]
    notes = [
        *portfolio.warnings,
        'Each dam\'s own assumptions are in the table "warnings" of the result layers.',
    ]
    return [
        Section("Result", summary),
        warnings_section(notes),
        Section(
            "Dams",
            [_listing(title, columns, fields, rows) for title, (fields, rows) in lists.items() if rows],
        ),
        sources_section(tables),
        inputs_section([inputs], data),
    ]


def sheets_index(layers_file: Path) -> Path:
    return layers_file.with_name(f"{layers_file.stem}_sheets") / INDEX


def _sheets(portfolio: Portfolio, columns: dict[str, list[Any]], progress: Progress) -> Iterator[Sheet]:
    for at, each in enumerate(portfolio.ranked):
        is_own = each.rank and each.reason == each.finding.values["reason"]
        key = columns["dam_id"][at] or columns["dam_name"][at]
        standing = f"{key} in the portfolio: {each.headline}." + ("" if is_own else f" {each.reason}")
        if listed_as := columns["listed_class"][at]:
            standing += f" The list gives its class as {listed_as}."
        if reaches := columns["reaches"][at]:
            standing += f" Dams in its flood: {reaches}."
        draft = progress.sheet(portfolio.keys[each.row]) if each.finding.has_sheet else ""
        yield Sheet(columns["sheet"][at], columns["dam_name"][at], each.headline, standing, draft)


def publish_portfolio(
    portfolio: Portfolio,
    stage: Stage,
    run: Run,
    layers_file: Path,
    report: Path | None,
    workbook: Path | None,
) -> Outcome:
    stage.protect([*portfolio.source.files(), *portfolio.study.files()])
    columns = _columns(portfolio)
    layers = _layers(portfolio, columns)
    text, copies = study_text(portfolio.study, layers_file.parent, layers_file, run.quiet())
    geopackage.write_result(stage, layers_file, [*layers, *copies], {"study": text}, run.part(0, 0.5))
    if report or workbook:
        sections = _sections(portfolio, columns)
        if report:
            stage.path_for(report).write_text(html.page(TITLE, sections), encoding="utf-8")
        if workbook:
            whole = _listing("All dams", columns, list(_ALIASES), range(len(portfolio.ranked)))
            write_spreadsheet(stage.path_for(workbook), TITLE, [Section("Dams", [whole]), *sections])
    if portfolio.store:
        with closing(Progress(portfolio.store)) as progress:
            write_sheets(_sheets(portfolio, columns, progress), sheets_index(layers_file).parent, stage, run)
    counts = Counter(columns["comparison"])
    values = {
        "DAMS_ASSESSED": len(portfolio.ranked) - counts[NOT_ASSESSED],
        "DAMS_NOT_ASSESSED": counts[NOT_ASSESSED],
        "DAMS_LISTED_TOO_LOW": counts[TOO_LOW],
        "DAMS_UNCHANGED": portfolio.reused,
    }
    return Outcome(values, {layer.name: layer for layer in layers})


def summary_lines(portfolio: Portfolio) -> list[str]:
    counts = Counter(each.hazard_class for each in portfolio.ranked)
    lines = [
        _headline(portfolio.ranked),
        *(f"  {item.label:15}{counts[item.label]:7,}" for item in _classes(portfolio)),
    ]
    if portfolio.reused:
        lines.append(f"Unchanged since an earlier run: {counted(portfolio.reused, 'dam')}.")
    return lines
