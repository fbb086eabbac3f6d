"""Makes each dam's job from the study and the dam's own columns."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely

from ... import __version__
from ..assessment.assess_inputs import AssessInputs
from ..assessment.overlays import PEOPLE_LAYERS
from ..assessment.scenarios import GRIDS
from ..consequences.classes import rules_of
from ..inputs.features import LoadedLayer
from ..inputs.files import FileLayer
from ..inputs.spec import parameters_of
from ..inputs.values import Reading
from ..report.provenance import files_of, is_data
from ..run import InputError, Run
from ..study.definition import SECTIONS, Study
from ..words import listed
from .dam_list import OWN_FINDINGS, OWN_SCREENING, DamList
from .one_dam import Job
from .surroundings import LAYERS, indexed, stamp

_OF_ONE_DAM = (
    *(*GRIDS, "inundation", "high_zone", "scenarios", *OWN_FINDINGS),
    *("dam", "dam_name", "dam_id", "dam_owner", "dam_location", "facilities", "routes"),
)
# The ways to make a flood from a dam and a terrain, with the keys that can hold for every dam.
_OF_ANY_MAKER = ("terrain", "terrain_units", "units", "size_units", "manning_n", "arrival_depth")
_OF_ALL = {
    "dambreak": (
        *_OF_ANY_MAKER,
        "roughness",
        "roughness_kind",
        "cell_size",
        "duration_minutes",
        "edges",
        "openings",
    ),
    "screendam": (*_OF_ANY_MAKER, "peak_method", "reach_length", "max_width"),
}


class Jobs:
    def __init__(self, dams: DamList, study: Study, scratch: Path, run: Run, downloads: bool = False) -> None:
        """Copies of layers go to `scratch`, which every worker must be able to read.

        With `downloads`, a job may lack its terrain and its people.
        """
        inputs = study.inputs
        if not (downloads or any(getattr(inputs, name) for name in PEOPLE_LAYERS)):
            raise InputError(
                "The study has nobody to count. Give it blocks, a population grid, structures, roads or "
                "recreation areas, or ask for downloads (DOWNLOAD)."
            )
        _refuse_open_scheme(inputs)
        self.maker = study.maker if study.maker in _OF_ALL else "dambreak" if downloads else "screendam"
        self._downloads_terrain = downloads and self.maker == "dambreak"
        section, of_all = study.sections.get(self.maker, {}), _OF_ALL[self.maker]
        unused = [p.name for p, value in inputs.given() if p.name in _OF_ONE_DAM and value != p.default]
        unused += [name for name in section if name not in of_all]
        if unused := unused + [name for name in study.sections if name != self.maker]:
            run.warn(f"These keys of the study describe one dam, and were not used: {listed(unused, 40)}.")
        self._known = {p.name for p in parameters_of(SECTIONS[self.maker])}
        for name in (name for name in OWN_SCREENING if name in dams.own_fields and name not in self._known):
            run.warn(
                f'The column "{dams.own_fields[name]}" was not used, since "{self.maker}" has no such setting.'
            )
        defaults: dict[str, Any] = {
            p.name: p.default for p in parameters_of(AssessInputs) if p.name in _OF_ONE_DAM
        }
        self.inputs = replace(inputs, **defaults)
        self.screening = {name: value for name, value in section.items() if name in of_all}
        self._dams, self._names, self._ids = dams, dams.names(), dams.texts_of("id")
        no_layers: dict[str, Any] = dict.fromkeys(LAYERS)
        self._shared = replace(self.inputs, **no_layers)
        self._sources = {name: getattr(inputs, name) for name in LAYERS if getattr(inputs, name)}
        self._scratch, self._run = scratch, run
        self.stamp = stamp(self._sources)
        self._reading = Reading(dams.folder, FileLayer, decimal_mark=dams.decimal_mark)
        self._shared_key = key_of(
            {p.name: value for p, value in self._shared.given()},
            {name: layer.name for name, layer in self._sources.items()},
        )
        self._screening_key = key_of({"maker": self.maker}, self.screening)

    @cached_property
    def layers(self) -> dict[str, FileLayer]:
        """They are opened, or copied, only if a dam needs them."""
        return {
            name: indexed(source, self._scratch / f"{name}.gpkg", self._run)
            for name, source in self._sources.items()
        }

    def job(self, row: int) -> Job:
        """Raises InputError where the dam's row cannot make one."""
        return replace(self.without_layers(row), layers=self.layers)

    def without_layers(self, row: int) -> Job:
        cells, where = self._dams.own_values(row), self._dams.features.where(row)
        own = self._reading.values(
            AssessInputs, {k: v for k, v in cells.items() if k not in OWN_SCREENING}, where
        )
        inputs = replace(self._shared, dam_name=self._names[row], dam_id=self._ids[row], **own)
        dam = self._dams.one(row)
        described = {field: dam.values(field)[0] for field in dam.types}
        described |= {"place": shapely.get_coordinates(dam.shapes).tolist(), "called": self._names[row]}
        placed = None if row in self._dams.problems else LoadedLayer(dam, dam.name)
        if inputs.depth or inputs.inundation:
            return Job(row, key_of({"study": self._shared_key}, own, described), inputs, {}, None, dam=placed)
        mine = {k: v for k, v in cells.items() if k in OWN_SCREENING and k in self._known}
        mine = self._reading.values(SECTIONS[self.maker], mine, where)
        if "terrain" not in self.screening | mine and not self._downloads_terrain:
            raise InputError(
                f'{where} names no flood in a column "depth", and there is no terrain to screen it from. '
                'Give one under "dambreak:" in the study.'
            )
        if placed is None:
            raise InputError(self._dams.problems[row])
        key = key_of({"study": self._shared_key, "screening": self._screening_key}, own, mine, described)
        return Job(
            row, key, inputs, {}, self.screening | mine | {"dam": placed}, maker=self.maker, dam=placed
        )


def _refuse_open_scheme(inputs: AssessInputs) -> None:
    """Or the very dams that kill would go unranked."""
    rules = rules_of(inputs)
    is_open = any(each.bound is None for rule in rules.rules for each in rule.conditions)
    if is_open and inputs.few_lives is None:
        raise InputError(
            f'High by {rules.name} means "more than a few" lives, and gives no number. '
            "Say in the study how many lives you take as a few (FEW_LIVES).",
            about="few_lives",
        )


def key_of(*sets: Mapping[str, Any]) -> str:
    """A file counts as changed when its size or time does: a state's terrain is too large to read through."""

    def stamped(value: Any) -> Any:
        if not is_data(value):
            return value
        files = [path for path in files_of(value) if path.exists() and not path.name.endswith(".aux.xml")]
        return value, [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files]

    stamps = [{name: stamped(value) for name, value in values.items()} for values in sets]
    return hashlib.sha256(repr((__version__, stamps)).encode()).hexdigest()
