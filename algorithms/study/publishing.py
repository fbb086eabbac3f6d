"""A study's results as files: the layers, the report and the workbook."""

import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from ..flood.grids import GridFlood
from ..inputs.rasters import RasterSource
from ..output import geopackage, html
from ..output.layers import ResultLayer
from ..output.map_view import BaseMap
from ..output.outcome import Outcome, Section
from ..output.qml import raster_qml
from ..output.spreadsheet import write_spreadsheet
from ..report.assessment import assessment_outcome, assessment_values
from ..report.flood_grids import arrival_style, depth_style_in
from ..run import Finding, Run
from ..staging import Stage
from ..threads import no_collection
from .definition import study_text
from .full_report import report_sections
from .results import Results


@dataclass(frozen=True)
class Targets:
    """Where the results go. Only QGIS can lay out a PDF or draw a base map, so whoever asks brings the means."""

    geopackage: Path
    report: Path | None = None
    spreadsheet: Path | None = None
    pdf: Path | None = None
    write_pdf: Callable[[Path, str, Sequence[Section]], None] | None = None
    base_map: BaseMap | None = None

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


def result_layers(results: Results) -> dict[str, ResultLayer]:
    """Every layer and table, by its name in the GeoPackage. Those of the map come first, from the top down."""
    layers = assessment_outcome(results.assessment, False).layers
    layers |= {layer.name: layer for other in results.others for layer in other.layers.values()}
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


@no_collection()
def publish(results: Results, targets: Targets, stage: Stage, run: Run) -> Outcome:
    """Writes to the stage. The outcome has the assessment's figures and every layer, by its table's name."""
    study, layers = results.study, result_layers(results)
    stage.protect([*study.files(), *(path for _, grid in results.scenario_grids for path in grid.files())])
    for path in results.made.files() if results.made else ():
        shutil.copyfile(path, stage.path_for(targets.geopackage.with_name(path.name)))
    text, copies = study_text(study, targets.geopackage.parent, targets.geopackage, run.quiet())
    stage.reserve(targets.files())

    def store() -> None:
        own = Run(is_cancelled=run.is_cancelled)
        geopackage.write_result(stage, targets.geopackage, [*layers.values(), *copies], {"study": text}, own)

    run.progress(0.1)
    if targets.report or targets.spreadsheet or targets.pdf:
        with ThreadPoolExecutor(1) as pool:  # Qt draws the base map and the PDF, and needs this thread.
            stored = pool.submit(store)
            _write_report(results, layers, targets, stage, run)
            stored.result()
    else:
        store()
    run.progress(1)
    return Outcome(assessment_values(results.assessment), layers)


def _write_report(
    results: Results, layers: dict[str, ResultLayer], targets: Targets, stage: Stage, run: Run
) -> None:
    sections = report_sections(results, layers, targets.base_map, run.part(0.1, 0.7))
    if targets.report:
        stage.path_for(targets.report).write_text(html.page(results.title, sections), encoding="utf-8")
    run.progress(0.7)
    if targets.spreadsheet:
        write_spreadsheet(stage.path_for(targets.spreadsheet), results.title, sections)
    run.progress(0.8)
    if targets.pdf and targets.write_pdf:
        targets.write_pdf(stage.path_for(targets.pdf), results.title, sections)
