"""The flood without failure on the cells of the failure's, so that the two can be compared place by place."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ..inputs import spec
from ..inputs.grid import Window
from ..inputs.ground import project_shapes
from ..inputs.units import FOOT
from ..methods import constants
from ..run import InputError, Run
from ..words import figure
from .cells import NOT_A_MEASURE, FloodWindow, WetCells, reaches
from .grids import GridFlood
from .no_failure import FloodPairInputs, open_no_failure
from .opening import Flood, open_flood
from .ratings import danger_zone

_SPEEDS = ("velocity", "dv")


@dataclass(frozen=True, kw_only=True)
class RiseInputs(spec.Inputs):
    material_rise: float | None = spec.number(
        "Rise that matters",
        "A place that floods anyway counts for the class if the failure raises its water this much, or into a "
        "worse severity or danger zone. 2 ft if left blank.",
        minimum=0.001,
        advanced=True,
        unit=("ft", "m"),
        used=spec.with_any("no_failure_depth"),
    )


def material_rise_m(inputs: RiseInputs, failure: GridFlood) -> float:
    if inputs.material_rise is None:
        return constants("increment")["material_rise_ft"] * FOOT
    return inputs.material_rise * failure.depth.factor


class View(Enum):
    AS_GIVEN = auto()
    CAPPED = auto()  # nowhere worse than with the failure, so that relief cancels no loss
    UNCHANGED = auto()  # the same, but only where the failure makes no material difference


@dataclass(frozen=True, kw_only=True)
class TwinFlood(GridFlood):
    """Its frame, arrivals and rates of rise are the failure's. The high-severity zone is the failure's alone."""

    failure: GridFlood
    own: GridFlood
    view: View
    rise_m: float

    @classmethod
    def of(cls, failure: GridFlood, own: GridFlood, view: View, rise_m: float) -> "TwinFlood":
        return cls(
            failure.depth,
            failure.sizes,
            failure.others | own.others,
            failure.min_depth_m,
            failure.high_dv_m2_s,
            is_as_given=own.is_as_given and view is View.AS_GIVEN,
            failure=failure,
            own=own,
            view=view,
            rise_m=rise_m,
        )

    @property
    def name(self) -> str:
        return self.own.name

    def _stored_depths(self, window: Window) -> np.ndarray:
        cells = np.arange(window.width * window.height)
        depths = self.own.depth.raster.read_on(self.grid, window, cells).reshape(window.height, window.width)
        ratio = self.own.depth.factor / self.depth.factor
        return (
            depths if ratio == 1 else np.where(depths < NOT_A_MEASURE, depths.astype(float) * ratio, np.nan)
        )

    def read(self, window: Window) -> tuple[FloodWindow | None, Counter[str]]:
        if self.view is View.AS_GIVEN:
            return super().read(window)
        worse, _ = self.failure.read(window)
        water = worse and super().read(window)[0]
        if not (worse and water):
            return None, Counter()
        in_both = worse.wet.ravel()[water.index]
        index, own = water.index[in_both], water.cells.take(in_both)
        with_it = worse.cells.take(np.searchsorted(worse.index, index))
        cells = WetCells(
            np.minimum(own.depth_m, with_it.depth_m),
            np.minimum(own.velocity_m_s, with_it.velocity_m_s),
            np.minimum(own.dv_m2_s, with_it.dv_m2_s),
            with_it.arrival_min,
            with_it.rise_m_h,
            np.minimum(own.severity, with_it.severity),
        )
        if self.view is View.UNCHANGED:
            same = ~(
                reaches(with_it.depth_m, cells.depth_m + self.rise_m)
                | (with_it.severity > cells.severity)
                | (danger_zone(with_it) > danger_zone(cells))
            )
            index, cells = index[same], cells.take(same)
        wet = np.zeros(water.wet.shape, dtype=bool)
        wet.ravel()[index] = True
        return FloodWindow(window, wet, index, cells) if len(index) else None, Counter()

    def _review_extent(self, notes: Counter[str], run: Run) -> None:
        """It may well be dry, and its edge is the failure's."""

    def _review_gaps(self, notes: Counter[str], run: Run) -> None:
        super()._review_gaps(Counter({name: notes[name] for name in ("wet_m2", *_SPEEDS)}), run)


def open_pair(inputs: FloodPairInputs, run: Run) -> tuple[Flood, GridFlood | None]:
    """The flood with failure and any without, each from the same kinds of grid."""
    if inputs.no_failure_depth and inputs.inundation:
        raise InputError(
            "Inundation polygons have no depths to compare with the flood without failure. Give a depth grid "
            "(DEPTH), or clear NO_FAILURE_DEPTH.",
            about="no_failure_depth",
        )
    if inputs.no_failure_depth:
        inputs = _with_like_grids(inputs, run)
    failure = open_flood(inputs, run)
    told = run.quiet()
    own = open_no_failure(inputs, failure, told)
    for text in told.review:  # The rest repeats what was said of the failure's grids.
        run.about("Without failure").warn(text)
    if not isinstance(own, GridFlood):
        return failure, None
    outline = project_shapes(np.array([own.outline]), own.crs, failure.crs)[0]
    if (beyond := failure.outline.difference(outline).area / failure.outline.area) > 0.01:
        run.warn(
            f'"{own.name}" does not reach {figure(100 * beyond, 2)}% of the failure\'s grid. That ground was taken '
            "as dry without failure, which may overstate what the failure adds.",
            "no_failure_depth",
        )
    return failure, own


def _with_like_grids(inputs: FloodPairInputs, run: Run) -> FloodPairInputs:
    with_it = {name for name in _SPEEDS if getattr(inputs, name)}
    without = {name for name in _SPEEDS if getattr(inputs, f"no_failure_{name}")}
    if with_it == without or not with_it:  # Velocities without failure alone are refused when it is opened.
        return inputs
    if not with_it & without:
        lacking = f"no_failure_{max(with_it)}"
        raise InputError(
            f"The failure flood has a {max(with_it).upper()} grid and the flood without failure has none, so the "
            f"two cannot be compared. Give both grids ({lacking.upper()}), or neither.",
            about=lacking,
        )
    (odd,) = with_it ^ without
    name = odd if odd in with_it else f"no_failure_{odd}"
    run.warn(f"Only one of the two floods has a {odd.upper()} grid, so {name.upper()} was not used.", name)
    return replace(inputs, **{name: None})  # type: ignore[arg-type]
