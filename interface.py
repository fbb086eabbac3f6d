"""DamHazard from Python: `assess` and `run`, and the `Result` that they give. It needs no QGIS."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import geopandas
import pandas

from .algorithms.flood.twod.cost import SPEED
from .algorithms.inputs.files import FileLayer
from .algorithms.inputs.frames import frame_layer, frame_table, is_null, plain_value
from .algorithms.inputs.spec import Inputs, Kind, Parameter
from .algorithms.inputs.values import Reading
from .algorithms.output.layers import ResultLayer, plain_column
from .algorithms.report.headline import headline
from .algorithms.report.summary import in_brief, summary_lines
from .algorithms.run import Finding, InputError, Rank, Run, ranked
from .algorithms.study.definition import SECTIONS, Study, load_study, study_from
from .algorithms.study.pipeline import Results, Targets, export, result_layers, run_study
from .algorithms.words import listed

__all__ = ["Finding", "InputError", "Rank", "Result", "assess", "run"]

_DTYPES = {"integer": "Int64", "real": "float64", "boolean": "boolean"}
_TAKES = {
    Kind.RASTER: "the path of a grid file",
    Kind.LAYER: "a path or a GeoDataFrame",
    Kind.TABLE: "a path, a DataFrame or a list of dictionaries",
    Kind.FIELDS: "a list of names",
    Kind.NUMBER: "a number",
    Kind.INTEGER: "a whole number",
}
_SERIOUS = "Serious, and could change the result"


def assess(**keys: Any) -> "Result":
    """Assesses a dam's failure, and writes nothing.

    The keys are those of a study file, such as `depth`, `units`, `structures`, `blocks` and `scheme`. A grid
    is a path, a layer is a path or a GeoDataFrame, and a table is a path, a DataFrame or a list of
    dictionaries. A section, such as `dambreak` or `risk`, is a dictionary of its own keys, or True for its
    defaults. Paths start from the working folder. Bad input raises `InputError`.
    """
    for name in SECTIONS.keys() & keys.keys():
        if keys[name] is None or keys[name] is False:
            del keys[name]
        elif keys[name] is True or isinstance(keys[name], Mapping):
            keys[name] = {} if keys[name] is True else dict(keys[name])
        else:
            raise InputError(f'assess(): "{name}" takes a dictionary of its own keys, or True.', about=name)
    return _result_of(study_from(keys, _PythonReading(Path.cwd(), FileLayer), "assess()"))


def run(study: str | os.PathLike[str]) -> "Result":
    """Runs a study file, or the study that a result GeoPackage carries, and writes nothing."""
    if not isinstance(study, str | os.PathLike):
        raise InputError("run() takes the path of a study file. Give a study's keys to assess().")
    return _result_of(load_study(Path(study).absolute()))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a study found. The figures are those of the case that sets the class."""

    par: float  # the population at risk
    life_loss: float
    hazard_class: str
    reason: str
    findings: list[Finding]  # the serious ones first
    figures: dict[str, Any]  # every output, as `damhazard run --json` prints them
    _results: Results

    @property
    def review(self) -> list[Finding]:
        """The serious findings, which could change the class."""
        return ranked(self.findings, Rank.SERIOUS)

    @cached_property
    def layers(self) -> dict[str, pandas.DataFrame]:
        """By their names in the GeoPackage: GeoDataFrames, and DataFrames for the tables."""
        return {name: _as_frame(layer) for name, layer in result_layers(self._results).items()}

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Writes result.gpkg, report.html, tables.xlsx and any grids that were made, and gives their paths."""
        results, out = self._results, Path(folder).resolve()
        if changed := results.changed_files():  # The report's maps read the grids again.
            names = listed(f'"{path.name}"' for path in changed)
            raise InputError(f"{names} changed after this result was worked out. Run the study again.")
        targets = Targets.inside(out)
        export(results, targets, Run())
        return targets.files() + [out / path.name for path in (results.made.files() if results.made else ())]

    def __repr__(self) -> str:
        serious = [f"{_SERIOUS}:", *(f"  - {text}" for text in self.review), ""] if self.review else []
        return "\n".join([*serious, *summary_lines(self._results.assessment, self._results.analyses)])

    def _repr_html_(self) -> str:
        results = self._results
        wording = replace(results.wording, labels={})  # A notebook has keys, where the panel has labels.
        said = headline(results.assessment, results.warnings, wording)
        parts = [_tag("h3", results.title)]
        if said.serious:
            box = "border-left: 4px solid #d93025; padding: 1px 12px; background: rgba(217, 48, 37, 0.08)"
            parts.append(f'<div style="{box}"><p>{_tag("b", _SERIOUS)}</p>{_bullets(said.serious)}</div>')
        parts += [
            _tag("h4", f"Hazard class: {said.hazard_class}"),
            _tag("p", said.rule),
            _tag("p", f"{said.people} {said.loss}"),
        ]
        for title, text in map(in_brief, results.analyses.values()):
            parts.append(f"<p>{_tag('b', f'{title}.')} {escape(wording.text(text))}</p>")
        for title, rank in (("To check", Rank.CHECK), ("Notes", Rank.NOTE)):
            if texts := [wording.text(text) for text in ranked(self.findings, rank)]:
                parts.append(
                    f"<details>{_tag('summary', f'{title} ({len(texts)})')}{_bullets(texts)}</details>"
                )
        # Without these classes, a notebook sets whatever stands between two dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore" style="max-width: 60em">{"".join(parts)}</div>'


class _PythonReading(Reading):
    """Takes Python's objects wherever a study file has text."""

    def values(self, inputs: type[Inputs], plain: Mapping[str, Any], where: str) -> dict[str, Any]:
        given = {str(key): None if is_null(value) else value for key, value in plain.items()}
        return super().values(inputs, given, where)

    def value(self, parameter: Parameter, plain: Any, where: str) -> Any:
        kind = parameter.kind
        if isinstance(plain, geopandas.GeoSeries):
            plain = plain.to_frame("geometry")
        if isinstance(plain, pandas.DataFrame) and kind is Kind.LAYER:
            return frame_layer(plain, parameter.name)
        if isinstance(plain, pandas.DataFrame) and kind is Kind.TABLE:
            return frame_table(plain, parameter.name, self.folder)
        if not _could_be(kind, plain):
            takes = _TAKES.get(kind, "one plain value")
            raise InputError(f"{where} takes {takes}, not {type(plain).__name__}.", about=parameter.name)
        return super().value(parameter, plain_value(plain), where)


def _could_be(kind: Kind, value: Any) -> bool:
    """Whether the type can stand for the kind at all. The study's reader checks the rest."""
    if kind in (Kind.RASTER, Kind.LAYER, Kind.TABLE):
        others = {Kind.RASTER: (dict,), Kind.TABLE: (list, tuple)}.get(kind, ())
        return isinstance(value, (str, os.PathLike, *others))
    if kind in (Kind.NUMBER, Kind.INTEGER) and pandas.api.types.is_bool(value):
        return False
    return not isinstance(value, pandas.DataFrame)


def _result_of(study: Study) -> Result:
    results = run_study(study, Run(on_warning=_say_if_slow))
    figures = results.figures
    findings = sorted(map(Finding.of, results.warnings), key=lambda finding: -finding.rank)
    return Result(
        figures["par"],
        figures["life_loss"],
        figures["hazard_class"],
        figures["reason"],
        findings,
        figures,
        results,
    )


def _say_if_slow(text: str) -> None:
    """That a flood may take hours cannot wait for its result."""
    if Finding.of(text).about == SPEED:
        logging.getLogger("damhazard").warning("%s", text)


def _as_frame(layer: ResultLayer) -> pandas.DataFrame:
    columns = {}
    for name, kind in layer.field_types().items():
        is_taken = name == "geometry" and layer.shapes is not None
        values = pandas.Series(plain_column(layer.columns[name]), dtype=_DTYPES.get(kind, object))
        columns[f"source_{name}" if is_taken else name] = values
    if layer.shapes is None:
        return pandas.DataFrame(columns)
    return geopandas.GeoDataFrame(columns, geometry=layer.uniform_shapes()[1], crs=layer.crs)


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _bullets(texts: list[str]) -> str:
    return f"<ul>{''.join(_tag('li', text) for text in texts)}</ul>"
