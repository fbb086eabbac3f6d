"""How much warning each place gets, in minutes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..exposure.par_fields import TimeInputs, TimeOfDay
from ..inputs import spec
from ..methods import constants, method_table
from ..run import InputError, Run
from ..words import counted

WARNING_CLASSES = {"none": "Under 15 minutes", "15_to_60": "15 to 60 minutes", "over_60": "Over 60 minutes"}
_DUST_MIN = 1e-4  # An arrival of 0.25 h or 900 s must count as 15 minutes.
W = TypeVar("W", bound="WarningInputs")


class FailureCause(spec.Choice):
    NOT_USED = "Not used"
    OVERTOPPING_SMALL = "Overtopping, drainage area under 100 square miles"
    OVERTOPPING_LARGE = "Overtopping, drainage area over 100 square miles"
    PIPING = "Piping, in normal weather"
    SEISMIC_IMMEDIATE = "Earthquake, immediate failure"
    SEISMIC_DELAYED = "Earthquake, delayed failure"


@dataclass(frozen=True, kw_only=True)
class IssueInputs(spec.Inputs):
    warning_issued: float | None = spec.number(
        "Warning issued (minutes after failure)",
        "Negative if before it. A place's warning time is its arrival time less this.",
    )


@dataclass(frozen=True, kw_only=True)
class WarningInputs(IssueInputs, TimeInputs):
    warning_minutes: float | None = spec.number(
        "Warning time (minutes)",
        "From the warning to the water, the same for every place. With no warning given, none is credited.",
    )
    failure_cause: FailureCause = spec.choice(
        "Warning issued as Graham's table says for",
        "Takes the time of the warning from Graham's table for earthfill dams, by cause, time of day and observers.",
        FailureCause.NOT_USED,
        advanced=True,
    )
    observers: bool = spec.flag(
        "Many observers at the dam",
        "For Graham's table: a tender lives there, or it is in plain view.",
        used=spec.with_any("failure_cause"),
        advanced=True,
    )


def warning_class(minutes: np.ndarray) -> np.ndarray:
    """Graham's classes, as places in WARNING_CLASSES."""
    bounds = constants("people")
    some = minutes >= bounds["some_warning_from_min"] - _DUST_MIN
    return some.astype(int) + (minutes > bounds["adequate_warning_above_min"] + _DUST_MIN)


def graham_issue_min(
    cause: FailureCause, time_of_day: TimeOfDay, observers: bool, first_arrival_min: float
) -> float:
    """When Graham's table has the warning issued. Where it gives a range, this is the late end."""
    key = (cause.key, "day" if time_of_day is TimeOfDay.DAY else "night", "many" if observers else "none")
    rows = {
        (row["cause"], row["time_of_day"], row["observers"]): row
        for row in method_table("graham_warning_start")
    }
    start = first_arrival_min if rows[key]["relative_to"] == "arrival" else 0
    return start + 60 * float(rows[key]["latest_h"])


def with_time_of_issue(
    inputs: W,
    arrival_min: np.ndarray | None,
    households: np.ndarray,
    run: Run,
    name_of: Callable[[int], str] | None = None,
) -> W:
    """The same inputs, with Graham's table read once and for all.

    Some of its rows count from when the water reaches a populated area: here, when it has reached one household.
    """
    if inputs.failure_cause is FailureCause.NOT_USED:
        return inputs
    if inputs.warning_issued is not None:
        raise InputError(
            "Give the time of the warning (WARNING_ISSUED) or Graham's table (FAILURE_CAUSE), not both.",
            about="failure_cause",
        )
    row = (inputs.failure_cause, inputs.time_of_day, inputs.observers)
    by_table = f"By Graham's table for earthfill dams, by {'day' if inputs.time_of_day is TimeOfDay.DAY else 'night'}"
    first, place = 0.0, ""
    if arrival_min is not None and graham_issue_min(*row, 0) != graham_issue_min(*row, 1):
        order = np.argsort(arrival_min, kind="stable")[: np.count_nonzero(~np.isnan(arrival_min))]
        settled = order[np.cumsum(households[order]) >= 1 - 1e-6]
        if not len(settled):
            run.warn(
                f"{by_table}, the warning waits for the water to reach a household. It reaches none, "
                "so nobody is warned."
            )
            return replace(inputs, failure_cause=FailureCause.NOT_USED, warning_minutes=0)
        first = float(arrival_min[settled[0]])
        where = f" ({name_of(int(settled[0]))})" if name_of else ""
        place = f" It counts from minute {first:.4g}, when the water reaches the first household{where}."
    issued = graham_issue_min(*row, first)
    run.warn(f"{by_table}, the warning is issued {issued:+.4g} minutes from failure.{place}")
    return replace(inputs, failure_cause=FailureCause.NOT_USED, warning_issued=issued)


def warning_minutes(
    inputs: WarningInputs, arrival_min: np.ndarray | None, par: np.ndarray, run: Run
) -> tuple[np.ndarray, bool]:
    """Each place's warning, and whether it came from the arrivals. An unknown arrival is that of the failure."""
    households = par / constants("people")["persons_a_residence"]
    issued = with_time_of_issue(inputs, arrival_min, households, run).warning_issued
    if issued is not None and arrival_min is not None:
        if inputs.warning_minutes is not None:
            run.warn(
                "Each place's warning is its arrival less the time of issue. WARNING_MINUTES was not used.",
                "warning_minutes",
            )
        return np.nan_to_num(arrival_min) - issued, True
    if inputs.warning_minutes is not None:
        if issued is not None:
            run.warn(
                "There are no arrival times, so WARNING_MINUTES was used and the time of issue (WARNING_ISSUED "
                "or FAILURE_CAUSE) was not.",
                "warning_issued",
            )
        elif arrival_min is not None and inputs.warning_minutes > 0:
            sooner = par[arrival_min < inputs.warning_minutes].sum()
            early = f" The water reaches {counted(sooner, 'person', 'people')} sooner after the failure than that."
            (run.serious if sooner >= 0.5 else run.warn)(
                f"Everyone got {inputs.warning_minutes:g} minutes of warning, so the arrival grid (ARRIVAL) was not "
                f"used for it.{early * bool(sooner)} To use it, give the time of the warning (WARNING_ISSUED).",
                "warning_issued",
            )
        return np.full(len(par), inputs.warning_minutes), False
    if issued is not None:
        run.warn(
            "There are no arrival times, so the water was taken to reach everyone at the moment of failure."
        )
        return np.full(len(par), -issued), False
    if par.any():
        unused = "" if arrival_min is None else " The arrival grid (ARRIVAL) was not used for the life loss."
        run.note(f"No warning time was given, so nobody is taken to be warned.{unused}")
    return np.zeros(len(par)), False
