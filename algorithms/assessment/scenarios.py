"""Scenarios and times of exposure. Each is a set of changes to the assessment's parameters."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..consequences.warning_times import FailureCause
from ..exposure.par_fields import TimeOfDay
from ..exposure.structures import NSI_FIELDS, day_and_night
from ..flood.opening import units_of
from ..inputs.features import read_features
from ..inputs.rasters import Raster, RasterSource
from ..inputs.tables import Table, TableSource
from ..inputs.values import Reading
from ..run import InputError, Run
from .assess_inputs import AssessInputs

GRIDS = (
    "depth",
    "velocity",
    "dv",
    "arrival",
    "rise_rate",
    "no_failure_depth",
    "no_failure_velocity",
    "no_failure_dv",
)
_FACTORS = ("occupancy", "traffic_factor", "speed_factor")
_NO_WARNING = {"warning_minutes": None, "warning_issued": None, "failure_cause": FailureCause.NOT_USED}
_EITHER = (*_FACTORS, *_NO_WARNING, "observers", "understanding", "poor_sight", "vehicle_occupants")
SCENARIO_COLUMNS = (*GRIDS, "units", "arrival_units", "high_dv", "no_failure_warning_minutes", *_EITHER)
TIME_COLUMNS = (
    "time_of_day",
    "season",
    "occupant_fields",
    "traffic_share",
    "traffic_hours",
    "bus_share",
    *_EITHER,
)
_THRESHOLDS = {"min_depth": 1, "material_rise": 1, "high_dv": 2}  # with the power of length in each
KEPT_BY_ROWS = (*_FACTORS, *_THRESHOLDS)  # A row multiplies or converts these.


@dataclass(frozen=True)
class Variant:
    name: str
    changes: dict[str, Any]
    share: float = 1.0  # of the year, for a time

    def applied_to(self, inputs: AssessInputs) -> AssessInputs:
        """Factors multiply, and other values replace. A new depth grid, or a new warning, replaces all of the old."""
        changes: dict[str, Any] = {}
        if "depth" in self.changes:
            changes |= dict.fromkeys((*GRIDS, "inundation"))
        if self.changes.keys() & _NO_WARNING:
            changes |= _NO_WARNING
        if (
            "time_of_day" in self.changes
            and {field.lower() for field in inputs.occupant_fields} <= NSI_FIELDS
        ):
            changes["occupant_fields"] = ()  # so that the time picks the inventory's day or night people
        changes |= self.changes
        changes |= {name: changes[name] * getattr(inputs, name) for name in _FACTORS if name in changes}
        return replace(inputs, **changes)

    def grids(self) -> list[RasterSource]:
        return [value for name, value in self.changes.items() if name in GRIDS]


def read_scenarios(inputs: AssessInputs) -> list[Variant]:
    """The flood of the parameters, if they give one, and then the table's."""
    has_own = bool(inputs.depth or inputs.inundation)
    if inputs.scenarios is None:
        return [Variant(inputs.scenario_name, {})]
    table, more = _read(inputs.scenarios, SCENARIO_COLUMNS)
    for row, scenario in enumerate(more):
        if not has_own and "depth" not in scenario.changes:
            raise InputError(
                f"{table.where(row, 'depth')} is blank, and there is no DEPTH to fall back on. Give one."
            )
        if has_own and scenario.name == inputs.scenario_name:
            raise InputError(
                f'{table.where(row)}: "{scenario.name}" is also the name of the main flood. Rename one.'
            )
    return _in_the_studys_units([Variant(inputs.scenario_name, {})] * has_own + more, inputs)


def _in_the_studys_units(scenarios: list[Variant], inputs: AssessInputs) -> list[Variant]:
    """A threshold keeps the size that it was typed with, whatever the unit of a scenario's grids."""
    typed = {name: power for name, power in _THRESHOLDS.items() if inputs.is_set(name)}
    if not typed:
        return scenarios

    def metres(own: AssessInputs) -> float:
        return units_of(Raster(own.depth), own.units, Run()).metres if own.depth else math.nan

    sizes = [metres(scenario.applied_to(inputs)) for scenario in scenarios]
    study = inputs.units.metres if inputs.is_set("units") else next((s for s in sizes if s > 0), 1.0)
    return [
        replace(
            scenario,
            changes={name: getattr(inputs, name) * (study / size) ** power for name, power in typed.items()}
            | scenario.changes,
        )
        if size > 0 and size != study
        else scenario
        for scenario, size in zip(scenarios, sizes, strict=True)
    ]


def applied(inputs: AssessInputs, scenario: Variant, time: Variant) -> AssessInputs:
    """A scenario is the more particular of the two, so it has the last word."""
    return scenario.applied_to(time.applied_to(inputs))


def overridden(scenario: Variant, time: Variant) -> list[str]:
    """The time's settings that the scenario's replace."""
    own = scenario.changes.keys() | (_NO_WARNING.keys() if scenario.changes.keys() & _NO_WARNING else set())
    return [name for name in time.changes if name in own and name not in _FACTORS]


def read_times(inputs: AssessInputs) -> list[Variant]:
    if inputs.times is None:
        is_open = inputs.time_of_day is TimeOfDay.NOT_STATED and not inputs.occupant_fields
        if is_open and inputs.structures and day_and_night(read_features(inputs.structures, Run()), inputs):
            return [
                Variant(time.value, {"time_of_day": time}, 0.5) for time in (TimeOfDay.NIGHT, TimeOfDay.DAY)
            ]
        return [Variant("Any time", {})]
    table, times = _read(inputs.times, TIME_COLUMNS, "share")
    shares = table.numbers("share", default=None, minimum=0, maximum=1)
    if abs(shares.sum() - 1) > 0.011:  # Three times 0.33 will do.
        raise InputError(
            f'Table "{table.name}": the shares of the year add up to {shares.sum():g}. Make them add up to 1.'
        )
    return [
        replace(time, share=share)
        for time, share in zip(times, (shares / shares.sum()).tolist(), strict=True)
    ]


def _read(source: TableSource, columns: tuple[str, ...], *also: str) -> tuple[Table, list[Variant]]:
    table = source.read("name", *also)
    table.refuse_other_columns(("name", *also, *columns))
    names = table.texts("name", required=True)
    reading = Reading(table.folder, decimal_mark=table.decimal_mark)
    variants = []
    for row, name in enumerate(names):
        if name in names[:row]:
            raise InputError(f'{table.where(row)}: "{name}" is in the table twice. Rename one.')
        cells = {column: table.values(column)[row] for column in columns if table.texts(column)[row]}
        variants.append(Variant(name, reading.values(AssessInputs, cells, table.where(row))))
    return table, variants
