"""The end of every report: its findings, its methods and their sources, and what went into it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ... import __version__
from ..assessment.identity import IdentityInputs
from ..inputs.rasters import RasterSource
from ..inputs.spec import Choice, Inputs, Parameter, parameters_of
from ..inputs.tables import TableSource
from ..inputs.units import Units
from ..methods import sources
from ..output.checksums import SOURCE_KEYS, FilesRead, changed_files, read_now, sha256_of
from ..output.outcome import Bullets, Listing, Part, Placing, Section, Text
from ..output.wording import Wording, labels_of
from ..run import Rank, ranked
from .descriptions import described, title_of

_STATUS_KEY = (
    "Primary: read in the publication or the agency's own material. Secondary: taken from a transcription. "
    "Unconfirmed: not checked against a publication, or DamHazard's own choice."
)
RANK_TITLES = {
    Rank.SERIOUS: "Serious: each could change the class, or voids the flood",
    Rank.CHECK: "To check: each moves the figures",
    Rank.NOTE: "Notes: the methods' ordinary assumptions",
}
_ALL_ROWS = 1000
_NAMES = {"dam_name", "scenario_name", *(parameter.name for parameter in parameters_of(IdentityInputs))}


def is_data(value: Any) -> bool:
    return isinstance(value, Path) or hasattr(value, "files")


def files_of(value: Any) -> list[Path]:
    if isinstance(value, Path):
        return sorted(path for path in value.iterdir() if path.is_file()) if value.is_dir() else [value]
    return value.files()


def input_files(inputs: Inputs) -> list[Path]:
    return [path for _, value in inputs.given() if is_data(value) for path in files_of(value)]


def checksum(path: Path) -> str:
    return sha256_of(path)


def warnings_section(warnings: Sequence[str]) -> Section:
    lists = [
        Bullets(found, title, is_alert=rank is Rank.SERIOUS)
        for rank, title in RANK_TITLES.items()
        if (found := ranked(warnings, rank))
    ]
    return Section("Findings", lists or [Text("None.")])


def sources_section(method_tables: Iterable[str]) -> Section:
    tables = list(dict.fromkeys(method_tables))
    used_for: dict[tuple[str, str], list[str]] = {}
    for table in tables:
        for source in sources(table):
            used_for.setdefault(source, []).append(title_of(table))
    rows = [("; ".join(dict.fromkeys(titles)), *source) for source, titles in used_for.items()]
    listing = Listing(
        "Sources of the constants", ["Used for", "Source", "Status"], rows, most_shown=_ALL_ROWS
    )
    parts: list[Part] = [*described(tables), listing, Text(_STATUS_KEY, is_aside=True)]
    return Section("Methods", parts, Placing.APPENDIX)


def inputs_section(all_inputs: Sequence[Inputs], more: Sequence[tuple[str, Any]] = ()) -> Section:
    """`more` names data that no parameter holds, such as the grids in a table of scenarios."""
    data = data_of(all_inputs, more)
    read = read_now(path for _, value in data for path in files_of(value))
    settings = [row for inputs in all_inputs for row in used_settings(inputs)]
    return record_section(data, read, {"Settings": list(dict.fromkeys(settings))})


def data_of(all_inputs: Sequence[Inputs], more: Sequence[tuple[str, Any]] = ()) -> list[tuple[str, Any]]:
    data = [(p.label, value) for inputs in all_inputs for p, value in inputs.given() if is_data(value)]
    return list({(label, id(value)): (label, value) for label, value in (*data, *more)}.values())


def used_settings(
    inputs: Inputs, variants: Sequence[Inputs] = (), units: Units = Units.FROM_RASTER
) -> list[tuple[str, str, str]]:
    """Each setting that had an effect in any of the `variants` of the inputs: its label, value and origin."""
    wording = Wording(units)

    def said(parameter: Parameter, value: Any) -> str:
        typed = with_unit(parameter, value, inputs, units)
        converted = wording.text(typed) if parameter.unit else typed
        if converted.split()[-1:] == typed.split()[-1:]:
            return typed
        return f"{converted} (typed as {typed})" if inputs.is_set(parameter.name) else converted

    def is_used(parameter: Parameter, value: Any) -> bool:
        """A default that every variant replaces was not."""
        if is_data(value) or parameter.name in _NAMES or shown(value) == "Not used":
            return False
        users = [each for each in variants or [inputs] if each.uses(parameter)]
        return any(inputs.is_set(parameter.name) or getattr(each, parameter.name) == value for each in users)

    return [
        (p.label, said(p, value), "the study" if inputs.is_set(p.name) else "default")
        for p, value in inputs.given()
        if is_used(p, value)
    ]


def with_unit(parameter: Parameter, value: Any, inputs: Inputs, units: Units) -> str:
    """A value as it was typed. `units` stand in where the inputs leave them to a raster."""
    unit = parameter.unit
    if not isinstance(unit, str):
        choices = [getattr(inputs, name, None) for name in (parameter.unit_from, "units")]
        names = [each.name for each in (*choices, units) if each and each.name in ("FEET", "METRES")]
        unit = unit[names[0] == "METRES"] if names else ""
    return f"{shown(value)} {unit}".strip()


def record_section(
    data: Sequence[tuple[str, Any]], read: FilesRead, settings: Mapping[str, Sequence[Sequence[str]]]
) -> Section:
    changed = changed_files(read)
    sums = [
        (path.name + " (changed since it was read)" * (path in changed), file.sha256 or "None could be taken")
        for path, file in read.items()
    ]
    downloads = [
        (path.name, *(file.source.get(key, "") for key in SOURCE_KEYS))
        for path, file in read.items()
        if file.source
    ]
    tables: list[tuple[str, list[str], Sequence[Sequence[str]]]] = [
        ("Data", ["Input", "Name", "From"], [(label, value.name, _origin(value)) for label, value in data]),
        ("Downloaded data", ["File", "Address", "Date", "Edition", "Credit"], downloads),
        ("Checksums", ["File", "SHA-256, as read"], sums),
        *((title, ["Setting", "Value", "From"], rows) for title, rows in settings.items()),
    ]
    written = f"Written by DamHazard {__version__} on {datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}."
    parts: list[Part] = [Listing(*table, most_shown=_ALL_ROWS) for table in tables if table[2]]
    return Section("Inputs", [*parts, Text(written)], Placing.APPENDIX)


def closing_sections(inputs: Inputs, method_tables: Sequence[str], warnings: Sequence[str]) -> list[Section]:
    methods = [sources_section(method_tables)] if method_tables else []
    wording = Wording(getattr(inputs, "units", Units.FROM_RASTER), labels_of([type(inputs)]))
    return wording.sections([warnings_section(warnings), *methods, inputs_section([inputs])])


def _origin(value: Any) -> str:
    """File names alone: a report should not show the folders of its author's machine."""
    if isinstance(value, RasterSource):
        return Path(value.path).name
    if isinstance(value, TableSource):
        return value.path.name if value.path else "in memory"
    return value.name if isinstance(value, Path) else value.describe()


def shown(value: Any) -> str:
    if isinstance(value, Choice):
        return value.value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)
