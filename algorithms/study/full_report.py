"""A study's report: a first page that stands alone, then the findings, maps and sums, then the appendices."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..inputs.rasters import Raster, RasterSource
from ..inputs.spec import Inputs, parameters_of
from ..output.checksums import read_now
from ..output.layers import ResultLayer
from ..output.map_view import BaseMap
from ..output.outcome import Outcome, Part, Picture, Placing, Section, Text
from ..report.assessment import assessment_sections, cited_tables
from ..report.front import MOST_SERIOUS, dam_facts, front_section
from ..report.headline import headline
from ..report.inundation import Atlas
from ..report.provenance import (
    data_of,
    files_of,
    is_data,
    record_section,
    sources_section,
    used_settings,
    warnings_section,
    with_unit,
)
from ..report.result_map import wet_layers
from ..run import Rank, Run, ranked
from .analyses import ANALYSES
from .flood_makers import FLOOD_MAKERS
from .results import Results

_MADE_BY = {"dambreak": "simulated in two dimensions from", "screendam": "screened in one dimension from"}


def first_page(results: Results, base_map: BaseMap | None = None) -> list[Section]:
    atlas = _atlas(results, wet_layers(results.assessment.governing), base_map)
    return results.wording.sections([_front(results, atlas.front())])


def report_sections(
    results: Results, layers: Mapping[str, ResultLayer], base_map: BaseMap | None, run: Run
) -> list[Section]:
    """`layers` are the result's."""
    atlas = _atlas(
        results, {name: layers[name] for name in ("wet_roads", "wet_blocks") if name in layers}, base_map
    )
    weighty = [*results.review[MOST_SERIOUS:], *ranked(results.warnings, Rank.CHECK)]
    result, *details = assessment_sections(results.assessment)
    notes = ranked(results.warnings, Rank.NOTE)
    methods = [
        *cited_tables(results.assessment),
        *(name for each in results.others for name in each.method_tables),
    ]
    sheets: list[Part] = []
    for number in range(1, len(atlas.sheets) + 1):
        run.check()
        sheets.append(atlas.sheet(number))
    sections = [
        _front(results, atlas.front()),
        replace(warnings_section(weighty), title="Further findings" if results.review else "Findings"),
        result,
        Section("Maps", atlas.overviews(run)),
        *details,
        *(section for other in results.others for section in _under_one_name(other.sections)),
        sources_section(methods),
        *[Section("Ordinary assumptions", warnings_section(notes).parts, Placing.APPENDIX)] * bool(notes),
        _inputs(results),
        *[Section("Map sheets", sheets, Placing.APPENDIX)] * bool(sheets),
    ]
    return results.wording.sections(
        sorted(_said_once(sections, results), key=lambda each: each.placing.value)
    )


def _under_one_name(sections: Sequence[Section]) -> list[Section]:
    return [
        *sections[:1],
        *(replace(each, title=f"{sections[0].title}: {each.title}") for each in sections[1:]),
    ]


def _said_once(sections: Sequence[Section], results: Results) -> list[Section]:
    """A page need not repeat what the findings say."""
    return [
        replace(
            each, parts=[p for p in each.parts if not (isinstance(p, Text) and p.text in results.warnings)]
        )
        for each in sections
    ]


def _atlas(results: Results, wet: Mapping[str, ResultLayer], base_map: BaseMap | None) -> Atlas:
    study, case = results.study, results.assessment.governing
    terrains = [study.inputs.map_terrain, *(own.get("terrain") for own in study.sections.values())]
    terrain = next((Raster(each) for each in terrains if isinstance(each, RasterSource)), None)
    subject = ", ".join(filter(None, [study.inputs.dam_name, case.scenario]))
    return Atlas(case, wet, subject, results.units, terrain, base_map)


def _front(results: Results, flood_map: Picture) -> Section:
    study, typed, made = results.study, {}, ""
    if study.maker:
        own = study.inputs_of(study.maker)
        if results.made and results.assessment.governing.inputs.depth is results.made.values["depth"]:
            given = study.sections[study.maker].items()
            names = [f'"{value.name}"' for name, value in given if is_data(value) and name != "dam"]
            made = f"{_MADE_BY.get(study.maker, 'from')} {' and '.join(names) or 'the dam'}"
        typed = {
            parameter.name: with_unit(parameter, getattr(own, parameter.name), own, results.units)
            for parameter in parameters_of(type(own))
            if parameter.name in ("dam_height", "storage") and own.is_set(parameter.name)
        }
    analyses: list[Outcome] = list(results.analyses.values())
    return front_section(
        dam_facts(results.assessment, typed, made, results.wording),
        headline(results.assessment, results.warnings, results.wording),
        analyses,
        flood_map,
        (study.inputs.prepared_by, study.inputs.checked_by),
    )


def _inputs(results: Results) -> Section:
    """A further section lists only the settings that the assessment has not."""
    study, cases = results.study, results.assessment.cases
    rows = used_settings(study.inputs, [case.inputs for case in cases], results.units)
    settings = {"Settings": rows}
    every: list[Inputs] = [study.inputs]
    for name in study.sections:
        section = (FLOOD_MAKERS | ANALYSES)[name]
        shared = study.inputs if name == study.maker else results.assessment.inputs
        every.append(shared.as_inputs(section.inputs, **study.sections[name]))
        own = [row for row in used_settings(every[-1], (), results.units) if row not in rows]
        settings[f"Settings: {'The flood' if name == study.maker else section.title}"] = own
    made = results.made.files() if results.made else []
    data: list[tuple[str, Any]] = [
        (label, value)
        for label, value in data_of(every, results.scenario_grids)
        if not {*files_of(value)} & {*made}
    ]
    read = results.read or read_now(path for _, value in data for path in files_of(value))
    return record_section(data, read, settings)
