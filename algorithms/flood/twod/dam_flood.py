"""The grids of a dam's flood, by the shallow-water equations on a terrain."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...inputs.units import HOUR
from ...run import InputError, Run
from ...words import figure
from ..outputs import GRIDS
from ..shallow.readings import Balance, Reached
from .cost import warn_of_cost
from .dambreak_inputs import DamBreakInputs, Edges
from .flood_verdict import Verdict, judge
from .grid_files import frame, map_frame, write_cells, write_step
from .model import Model
from .setting import Setting, set_up

NO_FAILURE_GRIDS = {f"no_failure_{name}": name for name in ("depth", "velocity", "dv")}
_NEAREST = 4  # More than one, since that one may be a hollow which filled late.
_STORM_MARGIN = 0.5  # of the dry-weather flood's extent, on each side


@dataclass(frozen=True)
class DamBreak:
    setting: Setting
    verdict: Verdict
    balance: Balance
    seconds: float  # of the flood
    cell_steps: int
    wet_area_m2: float
    greatest: dict[str, float]  # of each grid in SI, and NaN where it is empty


def break_dam(
    inputs: DamBreakInputs, paths: Mapping[str, Path], run: Run, steps: Mapping[str, Path] | None = None
) -> DamBreak:
    """Writes the grids that `paths` names, of GRIDS and, with a storm flow, of NO_FAILURE_GRIDS.

    `steps` gives a folder for timed grids of "depth", "velocity" or both.
    """
    setting = set_up(inputs, run)
    warn_of_cost(setting, run)
    try:
        model, storm = _run(setting, steps or {}, run.part(0, 0.95))
    except FloatingPointError as error:
        raise InputError(
            f'{error} Check "{inputs.terrain.name}" for false values, and that MANNING_N is above zero.',
            about="terrain",
        ) from error
    reached = _reached(model)
    setting.plane.terrain.review(run)
    setting.roughness.review(np.column_stack([reached.rows, reached.cols]), run)
    verdict = judge(model, reached, run)
    window = map_frame(reached, setting.plane)
    own = {name: path for name, path in paths.items() if name in GRIDS}
    values = reached.values | ({"arrival": _arrivals(reached, setting)} if "arrival" in own else {})
    write_cells(
        own, setting, window, reached, values, run, [said for said in run.review if said.hides_people]
    )
    if storm and (own := {name: paths[key] for key, name in NO_FAILURE_GRIDS.items() if key in paths}):
        write_cells(own, setting, window, storm, storm.values, run)
    run.progress(1)
    return DamBreak(
        setting,
        verdict,
        model.flood.balance(),
        model.flood.time_s,
        model.flood.cell_steps,
        len(reached.rows) * setting.plane.cell_m**2,
        {name: float(np.fmax.reduce(values)) for name, values in reached.values.items()},
    )


def _run(setting: Setting, steps: Mapping[str, Path], run: Run) -> tuple[Model, Reached | None]:
    """The model after the failure and, with a storm flow, the flood without it."""
    on_step = partial(write_step, steps, setting, run=run) if steps else None
    model = Model(setting, run)
    _check_start(model, run)
    if not (setting.source and setting.source.storm_m3_s):
        model.fail(run, on_step)
        return model, None
    if setting.inputs.edges is Edges.WALLS:
        raise InputError("A base flow (BASE_FLOW) has no way out through walls. Open EDGES.", about="edges")
    # A storm flow runs on for ever, so the failure in dry weather says how much ground the two need.
    model.fail(run.part(0, 0.3))
    dry = _reached(model)
    bounds = frame(dry, setting.plane.grid, round(_STORM_MARGIN * max(dry.window[2:])) + 2)
    model = Model(setting, run, bounds)
    if not model.settle_storm(setting.source.storm_m3_s, run.part(0.3, 0.6)):
        run.warn(
            f"The base flow was still filling the valley after {figure(model.flood.time_s / HOUR)} hours, when the "
            "dam was failed. What the failure adds is therefore overstated.",
            "base_flow",
        )
    model.flood.restart()  # The storm's first front, on dry ground, is no part of either flood.
    model.hold(run.part(0.6, 0.6))
    storm = model.flood.peaks()
    model.fail(run.part(0.6, 1), on_step)
    return model, storm


def _arrivals(reached: Reached, setting: Setting) -> np.ndarray:
    """The shallow fringe never meets the arrival depth, so it takes the first time of the cells nearest to it."""
    from scipy.spatial import cKDTree

    minutes, cells = reached.values["arrival"].copy(), np.column_stack([reached.rows, reached.cols])
    is_timed = ~np.isnan(minutes)
    is_fringe = ~is_timed & (reached.values["depth"] - reached.start_m > setting.least_depth_m)
    if is_timed.any() and is_fringe.any():
        ranks = list(range(1, min(_NEAREST, is_timed.sum()) + 1))
        nearest = cKDTree(cells[is_timed], balanced_tree=False).query(cells[is_fringe], ranks)[1]
        minutes[is_fringe] = minutes[is_timed][nearest].min(axis=1)
    return minutes


def _check_start(model: Model, run: Run) -> None:
    if standing := model.setting.standing:
        lost = 1 - model.flood.balance().start_m3 / standing.volume_m3
        text = f'The model starts with {figure(100 * (1 - lost))}% of the water of "{standing.name}".'
        if lost > 0.1:
            raise InputError(
                f"{text} Give a terrain with ground under all of it, or smaller cells (CELL_SIZE).",
                about="start_depth",
            )
        if abs(lost) > 0.02:
            run.warn(text, "start_depth")


def _reached(model: Model) -> Reached:
    if not len((reached := model.flood.peaks()).rows):
        raise InputError(
            "The water wets no cell. Check its volume and units, and that the cells (CELL_SIZE) and the terrain's "
            "are not far wider than the flood.",
            about="cell_size",
        )
    return reached
