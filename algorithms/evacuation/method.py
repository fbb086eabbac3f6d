"""The simulation's constants, with the user's replacements, and the distributions made of them."""

from collections.abc import Mapping

import numpy as np

from ..inputs.tables import TableSource
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, listed, suggestion

METHOD_TABLES = (
    "evacuation",
    "evacuation_diffusion",
    "evacuation_mobilisation",
    "evacuation_occupancy",
    "evacuation_fatality",
)
ROAD_TABLES = ("evacuation_roads", "evacuation_road_codes")
Method = Mapping[str, float]
_MAY_BE_ZERO = ("_share", "_h", "attic_height_ft", "_puddle_m", "_sd_m", "collapse_velocity_m_s")


def default_method() -> dict[str, float]:
    """The best estimates for vehicles and walkers are those that the rest of the plugin uses."""
    vehicles = constants("vehicles")
    modes = {
        f"{clearance}_clearance_{quantity}_mode_{unit}": vehicles[f"{clearance}_clearance_{quantity}_{unit}"]
        for clearance in ("low", "high")
        for quantity, unit in (("depth", "m"), ("velocity", "m_s"), ("dv", "m2_s"))
    }
    return (
        constants("evacuation")
        | constants("walking")
        | modes
        | {"low_clearance_share": vehicles["low_clearance_share"]}
    )


def read_method(source: TableSource | None, run: Run) -> Method:
    method = default_method()
    if source is None:
        return method
    table = source.read("name", "value")
    names = [name.lower() for name in table.texts("name", required=True)]
    for row, (name, value) in enumerate(zip(names, table.numbers("value", default=None), strict=True)):
        if name not in method:
            raise InputError(f'{table.where(row)}: "{name}" is not a constant. {suggestion(name, method)}')
        if name in names[:row]:
            raise InputError(f'{table.where(row)}: "{name}" is given twice. Remove one.')
        if rule := _broken_rule(name, value):
            raise InputError(f"{table.where(row)}: {name} must be {rule}, not {value:g}. Correct it.")
        method[name] = float(value)
    rising = [
        ["identified_earliest_min", "identified_latest_min"],
        ["night_until_h", "day_from_h", "day_until_h"],
    ]
    for name in (name for name in method if "_low_" in name):
        rising.append(
            [key for part in ("low", "mode", "high") if (key := name.replace("_low_", f"_{part}_")) in method]
        )
    for keys in rising:
        if (np.diff([method[key] for key in keys]) < 0).any():
            raise InputError(
                f'Table "{table.name}": {listed(keys)} must rise in that order. Give them together.'
            )
    run.note(f'"{table.name}" replaced {counted(len(names), "constant")} of the method: {listed(names, 20)}.')
    return method


def _broken_rule(name: str, value: float) -> str:
    if name.startswith("identified"):
        return ""
    if name.endswith("_share"):
        return "" if 0 <= value <= 1 else "from 0 to 1"
    if name == "traffic_step_s":
        return "" if 1 <= value <= 30 else "from 1 to 30"
    if name == "group_size":
        return "" if value >= 1 and value == int(value) else "a whole number from 1"
    if name.endswith(_MAY_BE_ZERO):
        return "" if value >= 0 else "0 or more"
    return "" if value > 0 else "above 0"


def is_default(method: Method, *prefixes: str) -> bool:
    """Whether the user has left alone all constants whose names start so."""
    return all(method[name] == value for name, value in default_method().items() if name.startswith(prefixes))


def triangular(
    u: np.ndarray | float, low: np.ndarray | float, mode: np.ndarray | float, high: np.ndarray | float
) -> np.ndarray:
    """The inverse of the triangular distribution. The three may be equal."""
    span = high - low
    return np.where(
        u * span < mode - low,
        low + np.sqrt(u * span * (mode - low)),
        high - np.sqrt((1 - u) * span * (high - mode)),
    )


def drawn(method: Method, name: str, unit: str, u: np.ndarray) -> np.ndarray:
    """An uncertain constant at uniform numbers: triangular where it has a mode, and otherwise uniform."""
    low, high = method[f"{name}_low_{unit}"], method[f"{name}_high_{unit}"]
    mode = method.get(f"{name}_mode_{unit}")
    return low + u * (high - low) if mode is None else triangular(u, low, mode, high)
