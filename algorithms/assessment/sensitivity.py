"""How far the life loss moves with each assumption, and what value would change the class."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from ..consequences.lifeloss import Method
from ..flood.grids import GridFlood
from ..inputs import spec
from ..run import InputError, Run
from .assess_inputs import AssessInputs
from .conclusion import conclude
from .overlays import Situation, overlay_scenarios, situations
from .scenarios import read_times

_BISECTIONS = 9
_WIDEST_FACTOR = 10.0
_WIDEST_WARNING_MIN = 240.0
_SPREAD = {"minimum": 0, "maximum": 0.95}


@dataclass(frozen=True, kw_only=True)
class RangeInputs(spec.Inputs):
    warning_range: float = spec.number(
        "Vary the warning by (minutes)", "Tried both less and more.", 30, minimum=0
    )
    occupancy_range: float = spec.number(
        "Vary the occupancy by", "0.5 tries half and one and a half times.", 0.5, **_SPREAD
    )
    traffic_range: float = spec.number(
        "Vary the traffic by",
        "0.5 tries half and one and a half times, and so for the people in a vehicle.",
        0.5,
        **_SPREAD,
    )
    speed_range: float = spec.number(
        "Vary the speed by", "0.2 tries 20% slower and faster.", 0.2, advanced=True, **_SPREAD
    )
    depth_range: float = spec.number(
        "Vary the depth by", "0.2 tries 20% less and more. The flooded area stays as it is.", 0.2, **_SPREAD
    )
    velocity_range: float = spec.number(
        "Vary the velocity by", "0.2 tries 20% less and more.", 0.2, **_SPREAD
    )


@dataclass(frozen=True, kw_only=True)
class SensitivityInputs(RangeInputs, AssessInputs):
    pass


@dataclass(frozen=True)
class Trial:
    value: str
    life_loss: float
    hazard_class: str


@dataclass(frozen=True)
class Swing:
    name: str
    trials: list[Trial]  # the low and the high value, or each method
    flips: list[Trial]  # the nearest value on either side that changes the class
    searched: str


@dataclass(frozen=True)
class Sensitivity:
    base: Trial
    swings: list[Swing]

    @property
    def class_holds(self) -> bool:
        return all(
            trial.hazard_class == self.base.hazard_class for swing in self.swings for trial in swing.trials
        )


def vary(inputs: SensitivityInputs, base: Sequence[Situation], run: Run) -> Sensitivity:
    """One assumption at a time, over all scenarios and times."""
    overlays = list({id(situation.overlay): situation.overlay for situation in base}.values())
    times, floods = read_times(inputs), [each.failure.flood for each in overlays]
    quiet = Run(is_cancelled=run.is_cancelled)

    def trial(
        value: str, found: Sequence[Situation], study: AssessInputs = inputs, more_warning: float = 0
    ) -> Trial:
        case = conclude(found, study, quiet.quiet(), more_warning).governing
        return Trial(value, case.loss(), case.hazard_class.label)

    def with_factor(name: str) -> Callable[[float], Trial]:
        def at(factor: float) -> Trial:
            study = replace(inputs, **{name: getattr(inputs, name) * factor})
            return trial(f"× {factor:.3g}", situations(overlays, times, study, quiet), study)

        return at

    def with_water(scale: Callable[[float], tuple[float, float]]) -> Callable[[float], Trial]:
        def at(factor: float) -> Trial:
            scaled = [
                replace(
                    new,
                    warnings=old.warnings,
                    warnings_if_lowest=old.warnings_if_lowest,
                    damage_usd=old.damage_usd,
                )
                for new, old in zip(overlay_scenarios(inputs, quiet, scale(factor)), overlays, strict=True)
            ]
            return trial(f"× {factor:.3g}", situations(scaled, times, inputs, quiet))

        return at

    factors = [
        (
            "Occupancy",
            inputs.has_blocks or inputs.structures,
            inputs.occupancy_range,
            with_factor("occupancy"),
        ),
        ("Traffic", inputs.roads, inputs.traffic_range, with_factor("traffic_factor")),
        ("Speed", inputs.roads, inputs.speed_range, with_factor("speed_factor")),
        ("People in a vehicle", inputs.roads, inputs.traffic_range, with_factor("vehicle_occupants")),
        (
            "Depth",
            any(isinstance(f, GridFlood) for f in floods),
            inputs.depth_range,
            with_water(lambda f: (f, 1)),
        ),
        (
            "Velocity",
            any(f.has_velocity for f in floods),
            inputs.velocity_range,
            with_water(lambda f: (1, f)),
        ),
    ]
    start = trial("As assessed", base)
    by_warning = cache(lambda minutes: trial(f"{minutes:+.0f} min", base, more_warning=minutes))
    widest = max(_WIDEST_WARNING_MIN, inputs.warning_range)
    sides = [(-inputs.warning_range, -widest), (inputs.warning_range, widest)]
    swings = [_swing("Warning time", by_warning, sides, start, f"{widest:g} minutes either way")]
    for done, (name, applies, spread, at) in enumerate(factors):
        run.progress((done + 1) / (len(factors) + 2))
        if applies:
            widest = math.log(_WIDEST_FACTOR)
            sides = [
                (math.log(1 - spread), min(-widest, math.log(1 - spread))),
                (math.log(1 + spread), widest),
            ]
            by_log = cache(lambda log, at=at: at(math.exp(log)))
            swings.append(
                _swing(name, by_log, sides, start, f"× {1 / _WIDEST_FACTOR:g} to × {_WIDEST_FACTOR:g}")
            )
    methods = []
    for method in Method:
        if method is not Method.OWN or inputs.rates:
            try:
                methods.append(trial(method.value, base, replace(inputs, method=method)))
            except InputError as error:
                run.warn(f"{method.value} was left out of the sensitivity run. {error}")
    flips = [found for found in methods if found.hazard_class != start.hazard_class]
    return Sensitivity(start, [*swings, Swing("Method", methods, flips, "each method")])


def _swing(
    name: str, at: Callable[[float], Trial], sides: list[tuple[float, float]], base: Trial, searched: str
) -> Swing:
    """Each side has a value to try and a limit to search to. Zero is the value as assessed."""
    flips = []
    for tried, limit in sides:
        held, changed = (0.0, tried) if at(tried).hazard_class != base.hazard_class else (tried, limit)
        if at(changed).hazard_class != base.hazard_class:
            for _ in range(_BISECTIONS):
                middle = (held + changed) / 2
                held, changed = (
                    (middle, changed) if at(middle).hazard_class == base.hazard_class else (held, middle)
                )
            flips.append(at(changed))
    return Swing(name, [at(tried) for tried, _ in sides], flips, searched)
