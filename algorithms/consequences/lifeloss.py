"""Life loss at each place of one or more PAR layers, by an empirical method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..exposure.par_fields import MORTALITIES, Columns
from ..exposure.road_par import road_life_loss
from ..flood.cells import SEVERITIES
from ..inputs import spec
from ..inputs.tables import TableSource
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, figure
from .community_equations import brown_graham, dekay_mcclelland, dekay_turning_h
from .people_groups import Groups, gather
from .rates import Rates, Understanding, built_in, read_rates
from .warning_times import (
    WARNING_CLASSES,
    FailureCause,
    WarningInputs,
    warning_class,
    warning_minutes,
    with_time_of_issue,
)

LOSS_FIELDS = ("life_loss", "loss_low", "loss_high")
_HIGH = 2  # among the three severities


class Method(spec.Choice):
    GRAHAM = "Graham 1999"
    FERC = "FERC factors"
    DEKAY = "DeKay and McClelland 1993"
    BROWN_GRAHAM = "Brown and Graham 1988"
    JONKMAN = "Jonkman 2007"
    OWN = "Your own table of rates"


METHOD_TABLES = {
    Method.GRAHAM: ["graham_rates"],
    Method.FERC: ["ferc_rates"],
    Method.DEKAY: ["dekay"],
    Method.BROWN_GRAHAM: ["brown_graham"],
    Method.JONKMAN: ["jonkman"],
    Method.OWN: [],
}


@dataclass(frozen=True, kw_only=True)
class MethodInputs(spec.Inputs):
    method: Method = spec.choice(
        "Life-loss method",
        "For people in buildings and outdoors. Those in vehicles, or swept off their feet with no "
        "warning, take LifeSim's rate.",
        Method.GRAHAM,
    )


_GRAHAM_WARNED = spec.with_choice("method", Method.GRAHAM) & spec.Use(
    "a warning is given",
    spec.with_any("warning_issued", "warning_minutes", "failure_cause", "no_failure_warning_minutes").holds,
)


@dataclass(frozen=True, kw_only=True)
class LossInputs(MethodInputs, WarningInputs):
    understanding: Understanding = spec.choice(
        "Understanding of the flood",
        "For Graham's rates: vague if those who warn have not seen the flood or grasped its size.",
        Understanding.VAGUE,
        advanced=True,
        used=_GRAHAM_WARNED | spec.with_choice("method", Method.OWN),
    )
    rates: TableSource | None = spec.table(
        "Your own rates",
        "Columns: severity (or dv_m2_s or dv_ft2_s, for a curve), warning (none, 15_to_60, over_60), rate, "
        "and if you wish rate_low and rate_high.",
        used=spec.with_choice("method", Method.OWN),
        advanced=True,
    )
    share_staying: float = spec.number(
        "Share who stay",
        "From 0 to 1. For Graham: of those warned in high severity. For Jonkman: of everyone.",
        1,
        minimum=0,
        maximum=1,
        used=_GRAHAM_WARNED | spec.with_choice("method", Method.JONKMAN),
        advanced=True,
    )
    slow_rise: bool = spec.flag(
        "The water rises slowly",
        "For Jonkman, where there is no rate-of-rise grid: under 0.5 m an hour, which is rare after a failure.",
        used=spec.with_choice("method", Method.JONKMAN),
        advanced=True,
    )


@dataclass(frozen=True)
class Step:
    """One line of the sum, by which a reviewer can redo it."""

    who: str
    warning: str
    par: float
    loss: float
    low: float
    high: float


@dataclass(frozen=True)
class Estimate:
    columns: list[Columns]  # LOSS_FIELDS and warn_min, for each layer given
    steps: list[Step]
    has_range: bool
    warned_by: LossInputs | None = None  # the inputs, with any time from Graham's table as a number

    def total(self, name: str = "life_loss") -> float:
        return float(sum(columns[name].sum() for columns in self.columns))


@dataclass(frozen=True)
class _People:
    """One entry for each place, severity and warning time that has anyone."""

    place: np.ndarray
    severity: np.ndarray  # 0 to 2
    minutes: np.ndarray
    par: np.ndarray
    of_place: Columns
    arrival_min: np.ndarray
    lines: list[tuple[str, str, np.ndarray]] = field(
        default_factory=list
    )  # of the sum: who, warning, entries

    def step(self, who: str, warning: str, group: np.ndarray, loss: np.ndarray) -> Step:
        return Step(who, warning, float(self.par[group].sum()), *loss[group].sum(axis=0).tolist())


def without_warning(inputs: LossInputs) -> LossInputs:
    """The same method with no credit for warning or for leaving, as FEMA 333 asks."""
    return replace(
        inputs, warning_minutes=0, warning_issued=None, failure_cause=FailureCause.NOT_USED, share_staying=1
    )


def is_road_layer(columns: Columns) -> bool:
    return "hazard_m" in columns and "vehicles" in columns


def is_linear(method: Method) -> bool:
    """Whether a place's loss is its own affair, whoever else is flooded."""
    return method not in (Method.DEKAY, Method.BROWN_GRAHAM)


def estimate_loss(
    layers: Sequence[Columns],
    inputs: LossInputs,
    run: Run,
    more_warning_min: float = 0,
    name_of: Callable[[int, int], str] | None = None,
    groups: Groups | None = None,
) -> Estimate:
    """The layers are taken together, since two of the methods are not linear in PAR.

    `more_warning_min` shifts every warning, for a sensitivity run. `name_of` names a row of a layer.
    `groups` are those of the layers, if they have been gathered.
    """
    groups = groups or gather(layers)
    ends = np.cumsum([len(columns["par"]) for columns in layers])

    def name(entry: int) -> str:
        layer = int(np.searchsorted(ends, groups.place[entry], "right"))
        return name_of(layer, int(groups.place[entry] - np.append(0, ends)[layer])) if name_of else ""

    arrival = groups.arrival_min if groups.has_arrival else None
    inputs = with_time_of_issue(inputs, arrival, groups.households, run, name if name_of else None)
    people = _warned(groups, inputs, run, more_warning_min)
    has_range = False
    if inputs.method is Method.DEKAY:
        loss = _dekay(people, run)
    elif inputs.method is Method.BROWN_GRAHAM:
        loss = _brown_graham(people, run)
    elif inputs.method is Method.JONKMAN:
        loss = _jonkman(people, inputs, run)
    else:
        rates = _rates(inputs, people, run)
        loss, has_range = _by_rates(people, rates, run), rates.has_range
    if len(loss) and not has_range:
        run.note(f"{inputs.method.value} gives no range, so the low and high estimates repeat the best one.")

    caught = groups.swept & (warning_class(people.minutes) == 0)
    loss[caught] = np.maximum(loss[caught], road_life_loss(people.par[caught])[:, None])
    lines = [(who, warning, group & ~caught) for who, warning, group in people.lines]
    lines.append(("In the open, unable to stand", WARNING_CLASSES["none"], caught))
    steps = [people.step(who, warning, group, loss) for who, warning, group in lines if group.any()]
    on_roads = road_life_loss(groups.in_vehicles)
    if any(map(is_road_layer, layers)):
        steps.append(
            Step("In vehicles", "Not credited", float(groups.in_vehicles.sum()), *[float(on_roads.sum())] * 3)
        )

    by_place = {
        name: np.bincount(people.place, loss[:, at], len(on_roads)) + on_roads
        for at, name in enumerate(LOSS_FIELDS)
    }
    by_place["warn_min"] = np.full(len(on_roads), np.nan)
    # The least of each place. `fmin.at` is slow, so it gets only the groups that differ from their place's last.
    by_place["warn_min"][people.place] = people.minutes
    others = np.flatnonzero(by_place["warn_min"][people.place] != people.minutes)
    np.fmin.at(by_place["warn_min"], people.place[others], people.minutes[others])
    results = [
        {name: values[end - len(columns["par"]) : end] for name, values in by_place.items()}
        for columns, end in zip(layers, ends, strict=True)
    ]
    for columns, result in zip(layers, results, strict=True):
        if is_road_layer(columns) and np.isnan(result["warn_min"]).all():
            del result["warn_min"]
    return Estimate(results, steps, has_range, inputs)


def _warned(groups: Groups, inputs: LossInputs, run: Run, more_warning_min: float) -> _People:
    arrival = groups.arrival_min if groups.has_arrival else None
    is_used = len(groups.par) and inputs.method is not Method.JONKMAN
    minutes, by_arrival = warning_minutes(inputs, arrival, groups.par, run if is_used else run.quiet())
    if by_arrival and is_used and (untimed := groups.par[np.isnan(groups.arrival_min)].sum()):
        run.warn(
            f"{counted(untimed, 'person stands', 'people stand')} where the arrival is unknown. "
            "They got only such warning as came before the failure."
        )
    return _People(
        groups.place,
        groups.severity,
        minutes + more_warning_min,
        groups.par,
        groups.of_place,
        groups.arrival_min,
    )


def _rates(inputs: LossInputs, people: _People, run: Run) -> Rates:
    if inputs.method is Method.OWN:
        if inputs.rates is None:
            raise InputError("The method is your own table of rates, but there is none. Give it (RATES).")
        run.note(f'Life loss rests on your own rates in "{inputs.rates.name}", not on a published method.')
        return read_rates(inputs.rates, inputs.understanding)
    if inputs.method is Method.GRAHAM and len(people.par):
        run.note(
            "Reclamation has replaced Graham's method with RCEM, whose curves you can give as your own rates."
        )
    rates = built_in(METHOD_TABLES[inputs.method][0], inputs.understanding)
    if inputs.method is Method.GRAHAM:
        rates.table[_HIGH, 1:] = rates.table[_HIGH, 0] * inputs.share_staying
        if warned := people.par[(people.severity == _HIGH) & (warning_class(people.minutes) > 0)].sum():
            run.warn(
                f"Graham gives no rate for the {counted(warned, 'person', 'people')} warned in high severity. "
                f"{inputs.share_staying:.0%} were taken to stay, at the unwarned rate (SHARE_STAYING)."
            )
    return rates


def _by_rates(people: _People, rates: Rates, run: Run) -> np.ndarray:
    warned = warning_class(people.minutes)
    rate = _on_curves(people, rates, warned, run) if rates.curves else rates.table[people.severity, warned]
    for at in np.flatnonzero(np.isnan(rate[:, 0]))[:1]:
        raise InputError(
            f'Table "{rates.name}" has no rate for {list(SEVERITIES)[people.severity[at]]} severity with the '
            f'warning "{list(WARNING_CLASSES)[warned[at]]}", which this flood needs. Add that row.'
        )
    loss = rate * people.par[:, None]
    for severity, name in enumerate(SEVERITIES):
        for warning, label in enumerate(WARNING_CLASSES.values()):
            people.lines.append(
                (f"{name.title()} severity", label, (people.severity == severity) & (warned == warning))
            )
    return loss


def _on_curves(people: _People, rates: Rates, warned: np.ndarray, run: Run) -> np.ndarray:
    dv = people.of_place["dv_m2_s"][people.place]
    if np.isnan(dv).any():
        raise InputError(
            f'The curve "{rates.name}" needs a DV at every flooded place. Give a velocity grid that covers them.'
        )
    run.warn("Your curve was read at each place's greatest DV, which overstates the loss in a large block.")
    rate = np.full((len(dv), 3), np.nan)
    for warning, (points, values) in rates.curves.items():
        group = warned == warning
        rate[group] = np.column_stack([np.interp(dv[group], points, column) for column in values.T])
        if beyond := people.par[group & ((dv < points[0]) | (dv > points[-1]))].sum():
            run.warn(
                f"{counted(beyond, 'person is', 'people are')} beyond the ends of your curve. Its end rates were held."
            )
    return rate


def _shared_out(
    people: _People, group: np.ndarray, total: float, loss: np.ndarray, who: str, warning: str
) -> None:
    loss[group] = (total * people.par[group] / people.par[group].sum())[:, None]
    people.lines.append((who, warning, group))


def _dekay(people: _People, run: Run) -> np.ndarray:
    """Medium and high severity are high force.

    People join their group in the order of their warning, and each lot adds what it would add if all so far had
    its warning. So one warning for all gives the published loss, and nobody's warning saves those before them.
    """
    fit, loss = constants("dekay"), np.zeros((len(people.par), 3))
    for high_force, who in ((False, "Low force"), (True, "High force")):
        group = (people.severity > 0) == high_force
        if group.any():
            minutes, lot = np.unique(np.maximum(people.minutes[group], 0), return_inverse=True)
            par = np.bincount(lot, people.par[group])
            added = [
                dekay_mcclelland(so_far, warning / 60, high_force)
                - dekay_mcclelland(max(0.0, so_far - own), warning / 60, high_force)
                for so_far, own, warning in zip(
                    np.cumsum(par).tolist(), par.tolist(), minutes.tolist(), strict=True
                )
            ]
            loss[group] = ((added / par)[lot] * people.par[group])[:, None]
            span = " to ".join(dict.fromkeys(figure(value / 60, 4) for value in minutes[[0, -1]]))
            people.lines.append((who, f"{span} h", group))
            hours = minutes[-1] / 60
            if high_force and hours > dekay_turning_h():
                run.warn(
                    f"With over {dekay_turning_h():.1f} hours of warning, DeKay and McClelland's fit gives fewer "
                    "deaths for high force than for low. Do not rely on it here."
                )
    if people.par.sum() >= fit["greatest_par"]:
        run.warn(
            f"DeKay and McClelland's fit holds for under {fit['greatest_par']:,.0f} people, "
            f"and PAR is {figure(people.par.sum())}."
        )
    if late := people.par[people.arrival_min > 60 * fit["greatest_travel_h"]].sum():
        run.warn(
            f"DeKay and McClelland count people within {fit['greatest_travel_h']:g} hours of the wave. "
            f"{counted(late, 'person is', 'people are')} further, and were counted too."
        )
    return loss


def _brown_graham(people: _People, run: Run) -> np.ndarray:
    fit, loss = constants("brown_graham"), np.zeros((len(people.par), 3))
    short, long = fit["short_below_min"], fit["long_above_min"]
    minutes = np.round(people.minutes, 4)
    bands = {f"Under {short:g} minutes": minutes < short, f"Over {long:g} minutes": minutes > long}
    middle = bands[f"{short:g} to {long:g} minutes"] = (minutes >= short) & (minutes <= long)
    for label, group in bands.items():
        if group.any():
            total = brown_graham(float(people.par[group].sum()), float(minutes[group][0]))
            _shared_out(people, group, total, loss, "Any severity", label)
    if middle.any():
        run.warn(
            f"Brown and Graham's exponent of {fit['middle_exponent']:g}, on which this loss rests, is unconfirmed."
        )
    if people.par.any():
        run.note("Brown and Graham's method takes no account of how deep or fast the water is.")
    return loss


def _jonkman(people: _People, inputs: LossInputs, run: Run) -> np.ndarray:
    slow, rapid = (people.of_place[name][people.place] for name in MORTALITIES)
    if np.isnan(rapid).any():
        raise InputError(
            "Jonkman's method needs velocities. Give a velocity grid to the overlay, or choose another method."
        )
    if inputs.warning_minutes or inputs.warning_issued is not None:
        run.warn(
            "Jonkman's method takes no warning, so WARNING_MINUTES, WARNING_ISSUED and FAILURE_CAUSE "
            "were not used for it."
        )
    run.note(
        "Jonkman's fit is for breached levees in low land, and takes no warning time: "
        f"{inputs.share_staying:.0%} of the people were taken to stay (SHARE_STAYING)."
    )
    if not np.allclose(slow, rapid):
        run.warn(
            f"Where the rate of rise is unknown, it was taken as {'slow' if inputs.slow_rise else 'rapid'} (SLOW_RISE)."
        )
    loss = np.tile(((slow if inputs.slow_rise else rapid) * people.par * inputs.share_staying)[:, None], 3)
    people.lines.append(("Any severity", "Not used", people.par > 0))
    return loss
