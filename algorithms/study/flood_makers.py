"""The ways in which a study with no flood grids makes them, by their keys in the study file."""

import math
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..assessment.assess_inputs import AssessInputs
from ..flood.dambreak.screening import screen_dam
from ..flood.dambreak.screening_inputs import ScreeningInputs
from ..flood.depth import DepthInputs, depth_from_wse
from ..flood.model_results import ModelResultsInputs, flood_from_model
from ..flood.twod.cost import SPEED
from ..flood.twod.dam_flood import NO_FAILURE_GRIDS, break_dam
from ..flood.twod.dambreak_inputs import DamBreakInputs
from ..inputs.own_values import OwnValues
from ..inputs.rasters import Raster, RasterSource, close_grids_in
from ..inputs.spec import parameters_of
from ..inputs.units import Units
from ..output.outcome import Outcome
from ..report.dambreak import dambreak_outcome
from ..report.model_results_pages import model_outcome
from ..report.routing_pages import screening_outcome
from ..run import Finding, InputError, Run
from ..scratch import ScratchFolder
from .analyses import Own, StudySection

_GIVEN_FLOOD = ("depth", "velocity", "dv", "arrival", "rise_rate", "inundation")
_SERIES = {"depth_series": "depth", "velocity_series": "velocity"}


@dataclass(frozen=True, kw_only=True)
class FloodMaker(StudySection):
    grids: tuple[str, ...]  # those that it may write, by the names of the assessment's parameters
    make: Callable[[Any, Mapping[str, Path], bool, Run], Outcome]  # The flag asks for report sections.
    beside: tuple[str, ...] = ()  # the grids of the same flood that the study may give itself
    keeps_steps: bool = False  # whether it can write timed grids, to folders named as in _SERIES


def _from_model(
    inputs: ModelResultsInputs, paths: Mapping[str, Path], with_report: bool, run: Run
) -> Outcome:
    flood = flood_from_model(inputs, paths, run)
    _drop_empty(paths, flood.greatest)
    return model_outcome(flood)


def _from_dam(inputs: DamBreakInputs, paths: Mapping[str, Path], with_report: bool, run: Run) -> Outcome:
    flood = break_dam(inputs, paths, run, {name: paths[key] for key, name in _SERIES.items() if key in paths})
    _drop_empty(paths, flood.greatest)
    return dambreak_outcome(flood, with_report)


def _from_surface(inputs: DepthInputs, paths: Mapping[str, Path], with_report: bool, run: Run) -> Outcome:
    depth_from_wse(inputs, paths["depth"], run)
    return Outcome()


def _drop_empty(paths: Mapping[str, Path], greatest: Mapping[str, float]) -> None:
    for name in paths.keys() & greatest.keys():
        if math.isnan(greatest[name]):
            paths[name].unlink()


FLOOD_MAKERS = {
    "dambreak": FloodMaker(
        title="I have no flood map",
        inputs=DamBreakInputs,
        also_own=("dam", "units"),
        rare=("surface_area", "dam_type", "breach_width", "failure_minutes", "base_flow", "manning_n"),
        grids=("depth", "velocity", "dv", "arrival", "rise_rate", *NO_FAILURE_GRIDS),
        make=_from_dam,
        keeps_steps=True,
    ),
    "depthfromwse": FloodMaker(
        title="I have a water surface",
        inputs=DepthInputs,
        also_own=("units",),
        grids=("depth",),
        make=_from_surface,
        beside=("velocity", "dv", "arrival", "rise_rate"),
    ),
    "screendam": FloodMaker(
        title="One-dimensional screening",
        inputs=ScreeningInputs,
        also_own=("dam", "units"),
        rare=("stream", "cross_sections", "reach_length", "base_flow", "dam_type"),
        grids=("depth", "velocity", "dv", "arrival"),
        make=lambda inputs, paths, report, run: screening_outcome(screen_dam(inputs, paths, run), report),
    ),
    "floodfrommesh": FloodMaker(
        title="I have model results",
        inputs=ModelResultsInputs,
        also_own=("units",),
        rare=("depth_stack", "time_step", "arrival_depth"),
        grids=("depth", "velocity", "dv", "arrival", "rise_rate"),
        make=_from_model,
    ),
}


@dataclass(frozen=True)
class MadeFlood:
    """The grids are temporary files, which last as long as this does."""

    folder: ScratchFolder
    values: dict[str, Any]  # of the assessment's parameters
    outcome: Outcome
    warnings: list[str]
    series: dict[str, Path] = field(default_factory=dict)  # of the evacuation's parameters

    @property
    def grids(self) -> dict[str, RasterSource]:
        return {name: value for name, value in self.values.items() if isinstance(value, RasterSource)}

    def files(self) -> list[Path]:
        return [Path(grid.path) for grid in self.grids.values()]

    def applied_to(self, inputs: AssessInputs) -> AssessInputs:
        return replace(inputs, **self.values)


def shared_by_maker(name: str, shared: AssessInputs) -> dict[str, Any]:
    """Those of the assessment's values that `make_flood` takes, or checks its flood against."""
    maker = FLOOD_MAKERS[name]
    read = {*(each.name for each in parameters_of(maker.inputs)), *_GIVEN_FLOOD, *maker.grids, "units", "dam"}
    return {each.name: value for each, value in shared.given() if each.name in read - set(maker.beside)}


def make_flood(
    name: str, shared: AssessInputs, own: Own, run: Run, with_report: bool = True, with_steps: bool = False
) -> MadeFlood:
    """`with_steps` asks for timed grids too, where the maker can write them."""
    maker = FLOOD_MAKERS[name]
    made = {*_GIVEN_FLOOD, *(maker.grids if own.get("base_flow") else ())} - set(maker.beside)
    for given in (parameter for parameter, _ in shared.given() if parameter.name in made):
        raise InputError(f'The study gives {given} and also makes its flood with "{name}". Keep one.')
    if own.get("start_depth") and not own.get("inflow"):  # The assessment's dam only marks the place.
        own = {"dam": None} | own
    inputs, folder = OwnValues(maker.inputs, own).over(shared), ScratchFolder()
    weakref.finalize(folder, close_grids_in, folder.path)  # The last one added runs first.
    outer = run  # It gets the findings from the caller, but how long a run may take cannot wait for its end.
    run = replace(
        run.quiet(), on_warning=lambda text: outer.warn(text) if Finding.of(text).about == SPEED else None
    )
    paths = {grid: folder.path / f"flood_{grid}.tif" for grid in maker.grids}
    series = {key: folder.path / key for key in _SERIES} if with_steps and maker.keeps_steps else {}
    for path in series.values():
        path.mkdir()
    outcome = maker.make(inputs, paths | series, with_report, run)
    values: dict[str, Any] = {
        grid: RasterSource.from_file(path) for grid, path in paths.items() if path.exists()
    }
    if shared.units not in (Units.FROM_RASTER, Raster(values["depth"]).units):
        raise InputError(
            f'The study is in {shared.units.key}, but the flood of "{name}" is not. Give both one unit.'
        )
    if shared.dam is None and own.get("dam"):
        values["dam"] = own["dam"]
    return MadeFlood(folder, values, outcome, run.warnings, series)
