"""A study: an assessment's parameters and the further analyses to run with it, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..assessment.assess_inputs import AssessInputs
from ..inputs.features import LayerSource
from ..inputs.files import FileLayer
from ..inputs.own_values import OwnValues
from ..inputs.spec import Inputs, parameters_of
from ..inputs.study_file import read_study_file, study_yaml
from ..inputs.values import Reading, Writing
from ..output import geopackage
from ..output.layers import ResultLayer
from ..report.provenance import files_of, is_data
from ..run import InputError, Run
from ..staging import staged
from ..words import suggestion
from .analyses import ANALYSES
from .flood_makers import FLOOD_MAKERS

SECTIONS: dict[str, type[Inputs]] = {name: each.inputs for name, each in (FLOOD_MAKERS | ANALYSES).items()}


@dataclass(frozen=True)
class Study:
    inputs: AssessInputs
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)  # the values that each sets for itself

    def __post_init__(self) -> None:
        if len(makers := [name for name in FLOOD_MAKERS if name in self.sections]) > 1:
            raise InputError(
                f"A study makes its flood in one way, not with {' and '.join(makers)}. Keep one."
            )

    @property
    def maker(self) -> str:
        """The section that makes the flood, or "" where the study gives it."""
        return next((name for name in FLOOD_MAKERS if name in self.sections), "")

    def own(self, section: str) -> OwnValues[Any]:
        return OwnValues(SECTIONS[section], self.sections[section])

    def inputs_of(self, section: str) -> Any:
        """A section's own values, over those that it shares with the assessment."""
        return self.own(section).over(self.inputs)

    def files(self) -> list[Path]:
        values = [value for _, value in self.inputs.given()]
        values += [value for own in self.sections.values() for value in own.values()]
        return [path for value in values if is_data(value) for path in files_of(value)]


def study_from(plain: Mapping[str, Any], reading: Reading, where: str) -> Study:
    known = [parameter.name for parameter in parameters_of(AssessInputs)] + list(SECTIONS)
    for key in (key for key in plain if key not in known):
        homes = [name for name, inputs in SECTIONS.items() if key in (p.name for p in parameters_of(inputs))]
        remedy = f'Put it inside the section "{homes[0]}".' if homes else suggestion(key, known)
        raise InputError(f'{where}: "{key}" is not a known key. {remedy}')
    sections = {}
    for name, inputs in SECTIONS.items():
        if name in plain:
            if not isinstance(own := plain[name] or {}, dict):
                raise InputError(f'{where}: "{name}" takes its own keys, indented on the lines below it.')
            sections[name] = reading.values(inputs, own, f"{where}, under {name}")
    values = reading.values(
        AssessInputs, {key: value for key, value in plain.items() if key not in SECTIONS}, where
    )
    return Study(AssessInputs(**values), sections)


def load_study(path: Path, reading: Reading | None = None) -> Study:
    """From a study file, or from the result GeoPackage that carries one. With no `reading`, it needs no QGIS."""
    reading = reading or Reading(path.parent, FileLayer)
    if path.suffix.lower() == ".gpkg":
        return study_from(geopackage.read_study(path), reading, f'The study in "{path.name}"')
    return study_from(read_study_file(path), reading, f'"{path.name}"')


def study_text(study: Study, folder: Path, store: Path, run: Run) -> tuple[str, list[ResultLayer]]:
    """The study as YAML, with paths from `folder`, and the layers that must go into `store` for it to open.

    Those are the ones that no file holds as the user sees them: selections, memory layers and the like.
    """
    copies: dict[int, ResultLayer] = {}

    def keep(name: str, layer: LayerSource) -> str:
        if id(layer) not in copies:
            table = f"input_{name}" + (
                "_" * sum(copy.name.rstrip("_") == f"input_{name}" for copy in copies.values())
            )
            copies[id(layer)] = ResultLayer.extending(layer.read(run), table, layer.name, {})
        return f"{store}|layername={copies[id(layer)].name}"

    writing = Writing(folder, keep)
    chosen = {
        p.name: value
        for p, value in study.inputs.given()
        if value != p.default or p.name in ("method", "scheme")
    }
    plain = {name: writing.plain(name, value) for name, value in chosen.items()}
    for section, own in study.sections.items():
        plain[section] = {name: writing.plain(name, value) for name, value in own.items()}
    return study_yaml(plain), list(copies.values())


def save_study(study: Study, path: Path, run: Run) -> None:
    store = path.with_name(f"{path.stem}_layers.gpkg")
    text, copies = study_text(study, path.parent, store, run)
    with staged() as stage:
        for layer in copies:
            geopackage.write_layer(stage, store, layer, run)
        stage.path_for(path).write_text(text, encoding="utf-8")
