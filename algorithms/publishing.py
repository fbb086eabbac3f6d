"""A study's results as files: the layers, the report and the workbook."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .flood.grids import GridFlood
from .inputs.rasters import RasterSource
from .report import geopackage, html
from .report.assessment import assessment_outcome
from .report.flood_grids import arrival_style, depth_style_in
from .report.layers import ResultLayer
from .report.outcome import Outcome, Placing, Section
from .report.provenance import data_of, record_section, sources_section, used_settings, warnings_section
from .report.qml import raster_qml
from .report.spreadsheet import write_spreadsheet
from .results import Results
from .run import Finding, Run
from .staging import Stage
from .study import study_text


@dataclass(frozen=True)
class Targets:
    """Where the results go. Only QGIS can lay out a PDF or draw a base map, so whoever asks brings the means."""

    geopackage: Path
    report: Path | None = None
    spreadsheet: Path | None = None
    pdf: Path | None = None
    write_pdf: Callable[[Path, str, Sequence[Section]], None] | None = None
    base_map: Any = None

    @classmethod
    def inside(cls, folder: Path) -> "Targets":
        return cls(folder / "result.gpkg", folder / "report.html", folder / "tables.xlsx")

    def files(self) -> list[Path]:
        return [path for path in (self.geopackage, self.report, self.pdf, self.spreadsheet) if path]


@dataclass(frozen=True)
class MapGrid:
    name: str
    title: str
    path: str
    qml: str
    is_shown: bool
    source: RasterSource  # with any CRS and nodata that the user set


def map_grids(results: Results, folder: Path | None = None) -> list[MapGrid]:
    """The governing flood's arrival and depth, to go under the layers. Those that were made are in `folder`."""
    flood, found = results.assessment.governing.situation.overlay.failure.flood, []
    if not isinstance(flood, GridFlood):
        return []
    if arrival := flood.others.get("arrival"):
        found.append(("arrival", "Arrival after the failure", arrival, arrival_style(arrival.factor)))
    found.append(("depth", "Greatest depth", flood.depth, depth_style_in(results.units, flood.depth.factor)))
    grids = []
    for name, title, grid, style in found:
        source = grid.raster.source
        if folder and results.made and Path(source.path) in results.made.files():
            source = replace(source, path=str(folder / Path(source.path).name))
        grids.append(MapGrid(name, title, source.path, raster_qml(style), name == "depth", source))
    return grids


def _others(results: Results) -> list[Outcome]:
    return [*([results.made.outcome] if results.made else []), *results.analyses.values()]


def result_layers(results: Results) -> dict[str, ResultLayer]:
    """Every layer and table, by its name in the GeoPackage. Those of the map come first, from the top down."""
    layers = assessment_outcome(results.assessment, False).layers
    layers |= {layer.name: layer for other in _others(results) for layer in other.layers.values()}
    layers["warnings"] = ResultLayer(
        "warnings",
        "Warnings",
        {
            "warning": [*map(str, results.warnings)],
            "rank": [Finding.of(text).rank.label for text in results.warnings],
        },
        types={"warning": "text", "rank": "text"},
    )
    return layers


def first_page(results: Results) -> list[Section]:
    result, flood_map, *_ = assessment_outcome(results.assessment).sections
    return results.wording.sections([Section("Summary", [*result.parts, *flood_map.parts], Placing.FRONT)])


def publish(results: Results, targets: Targets, stage: Stage, run: Run) -> Outcome:
    """Writes to the stage. The outcome has the assessment's figures and every layer, by its table's name."""
    study, made = results.study, results.made
    scenarios = [case.situation.overlay.scenario for case in results.assessment.cases]
    grids = list(dict.fromkeys((each.name, grid) for each in scenarios for grid in each.grids()))
    stage.protect([*study.files(), *(path for _, grid in grids for path in grid.files())])
    for path in made.files() if made else ():
        shutil.copyfile(path, stage.path_for(targets.geopackage.with_name(path.name)))
    wants_report = bool(targets.report or targets.spreadsheet or targets.pdf)
    outcome = assessment_outcome(results.assessment, wants_report)
    others, layers = _others(results), result_layers(results)
    text, copies = study_text(study, targets.geopackage.parent, targets.geopackage, run.quiet())
    geopackage.write_result(
        stage, targets.geopackage, [*layers.values(), *copies], {"study": text}, run.part(0.2, 0.8)
    )
    if wants_report:
        result, flood_map, *details = outcome.sections
        every = [study.inputs, *map(study.inputs_of, study.sections)]
        settings = dict.fromkeys(row for inputs in every for row in used_settings(inputs, (), results.units))
        sections = results.wording.sections(
            [
                result,
                flood_map,
                warnings_section(results.warnings),
                *details,
                *(section for other in others for section in other.sections),
                sources_section([table for each in (outcome, *others) for table in each.method_tables]),
                record_section(data_of(every, grids), results.read, {"Settings": list(settings)}),
            ]
        )
        if targets.report:
            stage.path_for(targets.report).write_text(html.page(results.title, sections), encoding="utf-8")
        if targets.spreadsheet:
            write_spreadsheet(stage.path_for(targets.spreadsheet), results.title, sections)
        if targets.pdf and targets.write_pdf:
            targets.write_pdf(stage.path_for(targets.pdf), results.title, sections)
    run.progress(1)
    return replace(outcome, layers=layers, sections=[])
