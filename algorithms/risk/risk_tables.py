"""Reads the tables of a risk study, and matches their loadings, modes and losses to one another."""

from dataclasses import dataclass

import numpy as np

from ..consequences.columns import matching
from ..inputs.tables import TableSource
from ..limits import refuse_beyond
from ..methods import constants
from ..run import InputError, Run
from ..words import figure, listed
from .annual_risk import Hazard
from .combination import Combination, Dependence, Rules
from .loading import EVERY_YEAR, Loading, read_loadings
from .losses import LossTable
from .modes import Mode, Modes, read_modes
from .risk_inputs import HistoricalRate, RiskInputs

MOST_JOINT_MODES = 12


@dataclass(frozen=True)
class Study:
    modes: Modes
    hazards: list[Hazard]
    losses: LossTable


def read_study(inputs: RiskInputs, run: Run) -> Study:
    modes = _modes(inputs, run)
    loadings = (
        read_loadings(inputs.loading, run, inputs.load_units)
        if inputs.loading and inputs.response
        else [EVERY_YEAR]
    )
    losses = LossTable(_consequences(inputs), run, inputs.load_units)
    losses.check_names([mode.name for mode in modes.modes], loadings)
    rules = Rules(inputs.combination, inputs.dependence, inputs.joint_loss)
    if rules.dependence is not Dependence.INDEPENDENT and rules.method in (
        Combination.COMPETING,
        Combination.EXCLUSIVE,
    ):
        raise InputError(
            "Only common cause and joint modes can be dependent. Change COMBINATION, or set DEPENDENCE to independent."
        )
    owners = [_loading_of(mode, loadings, run) for mode in modes.modes]
    hazards = []
    for loading in loadings:
        own = [mode for mode, owner in zip(modes.modes, owners, strict=True) if owner is loading]
        if not own:
            run.warn(f'No failure mode belongs to the loading "{loading.name}", so it adds no risk.')
            continue
        found = losses.losses(loading, [mode.name for mode in own], inputs.failure_scenario, run)
        hazards.append(Hazard(loading, own, found, rules))
        _check_rules(hazards[-1], run)
        _check_loads(hazards[-1], run)
    return Study(modes, hazards, losses)


def _modes(inputs: RiskInputs, run: Run) -> Modes:
    is_historical = inputs.historical_rate is not HistoricalRate.NOT_USED
    if (inputs.response is not None) + is_historical + (inputs.failure_rate is not None) != 1:
        raise InputError(
            "Say in one way how likely failure is: an event tree or response curves (RESPONSE), a historical "
            "rate (HISTORICAL_RATE), or your own rate (FAILURE_RATE)."
        )
    if inputs.response:
        return read_modes(inputs.response, inputs.load_units, run)
    rate = constants("failure_rates")[inputs.historical_rate.key] if is_historical else inputs.failure_rate
    if is_historical:
        run.warn(
            f"The failure probability, {rate:.1e} a year, is a historical rate for dams in general. It says "
            "nothing of this dam's design or condition."
        )
    source = TableSource.from_records("Failure rate", [{"mode": "Any failure", "probability": rate}])
    return Modes(read_modes(source, inputs.load_units, run).modes, ["failure_rates"] * is_historical)


def _consequences(inputs: RiskInputs) -> TableSource:
    if (inputs.consequences is None) == (inputs.life_loss is None):
        raise InputError(
            "Say in one way what a failure costs: a table (CONSEQUENCES), or a number (LIFE_LOSS)."
        )
    return inputs.consequences or TableSource.from_records("LIFE_LOSS", [{"life_loss": inputs.life_loss}])


def _loading_of(mode: Mode, loadings: list[Loading], run: Run) -> Loading:
    if loadings[0] is EVERY_YEAR:
        if len(mode.levels):
            raise InputError(
                f'{mode.where}: "{mode.name}" depends on the load. Give a loading table (LOADING) that says how '
                "often each load comes."
            )
        if mode.name != "Any failure":
            run.note("There is no loading table, so each mode's probability was taken as annual.")
        return EVERY_YEAR
    by_name = {loading.name: loading for loading in loadings}
    if mode.loading:
        return by_name[matching(mode.loading, by_name, mode.where, "in the loading table")]
    if len(loadings) > 1:
        raise InputError(
            f'{mode.where}: "{mode.name}" does not say which loading drives it ({listed(by_name)}). '
            'Name one in a column "loading".'
        )
    return loadings[0]


def _check_rules(hazard: Hazard, run: Run) -> None:
    method, name = hazard.rules.method, hazard.loading.name
    if method is Combination.JOINT:
        remedy = "Combine them as competing, or by common cause."
        refuse_beyond(MOST_JOINT_MODES, len(hazard.modes), f'The loading "{name}"', "joint modes", remedy)
    for mode in hazard.modes:
        loads, mean = mode.curve_loads, mode.at(mode.curve_loads)[0]
        falls = np.append(np.diff(mean) < -1e-9 * mean[1:], False)
        for at in np.flatnonzero(falls)[:1]:
            end = at + int(falls[at:].argmin())
            text = (
                f'{mode.where}: the response of "{mode.name}" falls from {figure(mean[at])} at load '
                f"{loads[at]:g} to {figure(mean[end])} at {loads[end]:g}."
            )
            if method is Combination.COMPETING:
                raise InputError(
                    f"{text} Competing modes must never fall. Correct it, or change COMBINATION."
                )
            run.warn(f"{text} Check that this is meant.")
    if method is Combination.EXCLUSIVE:
        loads = hazard.loading.levels
        if count := int((np.sum([mode.at(loads)[0] for mode in hazard.modes], axis=0) > 1 + 1e-9).sum()):
            run.warn(
                f'The exclusive modes of "{name}" sum to more than 1 at {count} of its levels, and were scaled.'
            )


def _check_loads(hazard: Hazard, run: Run) -> None:
    """Tables in different units or datums miss one another, and would be read as level lines."""
    loading = hazard.loading
    low, high = loading.levels[0], loading.levels[-1]
    curves = [(f'the response of "{mode.name}"', mode.levels) for mode in hazard.modes]
    curves += [("the consequences", levels) for levels, _ in hazard.losses.curves]
    for what, levels in curves:
        if len(levels) < 2:
            continue
        if levels[-1] < low or levels[0] > high:
            text = (
                f'The loading "{loading.name}" runs from {low:g} to {high:g}, but {what} from {levels[0]:g} to '
                f"{levels[-1]:g}. Give both in one unit and datum, and extend the loading to where it matters."
            )
            raise InputError(text)
    for mode in hazard.modes:
        given = [each for each in mode.estimates.values() if len(each.levels)]
        first = max((each.levels[0] for each in given), default=low)
        if first > low and (held := mode.at(loading.levels[:1])[0, 0]):
            run.warn(
                f'"{mode.name}" is not given below load {first:g}, so it keeps a probability of {figure(held)} down '
                f"to {low:g}. If it cannot fail there, add a row with probability 0."
            )
        last = min((each.levels[-1] for each in given if each.values.likely[-1] < 1), default=high)
        if last < high:
            run.warn(f'"{mode.name}" is not given above load {last:g}, and was held level up to {high:g}.')
    for levels, rows in hazard.losses.curves:
        is_short_below = levels[0] > low and hazard.losses.table.lives.likely[rows[:, 0]].any()
        is_short = levels[-1] < high or is_short_below
        if len(levels) > 1 and is_short and not hazard.losses.table.goes_by_scenario(loading):
            run.warn(
                f"The consequences run from load {levels[0]:g} to {levels[-1]:g}, and were held level beyond "
                f'that, since "{loading.name}" runs from {low:g} to {high:g}.'
            )
    backgrounds = [
        np.interp(loading.levels, levels, hazard.losses.shares @ hazard.losses.table.background[rows])
        for levels, rows in hazard.losses.curves
    ]
    if not np.allclose(backgrounds, backgrounds[0], rtol=0.01):
        run.warn(
            f'The modes of "{loading.name}" differ in their life loss without failure, which no mode can affect. '
            f'That of "{hazard.modes[0].name}" was used for the background risk.'
        )
