"""Who is warned when: a plan for each zone, and the minute at which its warning goes out."""

import re
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..consequences.warning_times import FailureCause, graham_issue_min
from ..inputs.features import Features, read_features
from ..run import InputError, Run
from ..words import counted, listed, suggestion
from .evacuation_inputs import MOST_MINUTES, Diffusion, EvacuationInputs, Mobilisation
from .method import Method, is_default
from .response_curves import Curve, diffusion_curve, issuance_delay_min, mobilisation_curve, read_curves


@dataclass(frozen=True)
class Plan:
    """The warning of one zone. Minutes count from the failure."""

    issued_min: float | None  # None where the delays are sampled
    notified_min: tuple[float, float]  # the range in which those who order the evacuation hear of the hazard
    issuance: Curve | None  # None for Lindell's distribution
    diffusion: Curve
    mobilisation: Curve

    def warning_min(self, u: np.ndarray, method: Method) -> float:
        """From three uniform numbers."""
        if self.issued_min is not None:
            return self.issued_min
        earliest, latest = self.notified_min
        if self.issuance:
            delay = self.issuance.delays_min(u[1], u[2:3])[0]
        else:
            delay = issuance_delay_min(
                u[2], method["issuance_a"], method["issuance_b"], method["issuance_cap_min"]
            )
        return float(earliest + u[0] * (latest - earliest) + delay)

    def earlier_by(self, minutes: float) -> "Plan":
        earliest, latest = self.notified_min
        issued = None if self.issued_min is None else self.issued_min - minutes
        return replace(self, issued_min=issued, notified_min=(earliest - minutes, latest - minutes))


def checked_minutes(minutes: float, where: str) -> float:
    """A warning later than the limit is as good as none, but one earlier must be a slip."""
    if minutes < -MOST_MINUTES:
        raise InputError(
            f"{where} is {-minutes:,.0f} minutes before the failure, and the limit is {MOST_MINUTES:,}. "
            "Give it in minutes."
        )
    return float(minutes)


def with_issue_time(inputs: EvacuationInputs, first_arrival_min: float, run: Run) -> EvacuationInputs:
    """Turns a warning that is given as an assessment takes it into the time at which it goes out."""
    if inputs.warning_issued is not None or inputs.identified_at is not None:
        return inputs
    if inputs.failure_cause is not FailureCause.NOT_USED:
        issued = graham_issue_min(
            inputs.failure_cause, inputs.time_of_day, inputs.observers, first_arrival_min
        )
        why = "by Graham's table"
    elif inputs.warning_minutes is not None:
        issued = first_arrival_min - inputs.warning_minutes
        why = f"{inputs.warning_minutes:g} min before the water reaches the first people. Those further on get longer"
    else:
        return inputs
    run.note(f"The warning goes out {issued:+.4g} min from the failure, {why}.")
    return replace(inputs, warning_issued=issued)


def read_plans(
    inputs: EvacuationInputs, points: np.ndarray, crs: str, method: Method, run: Run
) -> tuple[tuple[Plan, ...], np.ndarray]:
    """The plans, and which one each point follows. Plan 0 is for those in no zone."""
    curves = read_curves(inputs.warning_curves) if inputs.warning_curves else {}
    zones = read_features(inputs.warning_zones, run) if inputs.warning_zones else None
    names = (
        [] if zones is None else list(zones.texts(field) if (field := zones.find("zone")) else zones.labels())
    )
    for _, zone in curves:
        if zone and zone not in names:
            remedy = (
                suggestion(zone, names) if names else "Give the zones (WARNING_ZONES), or clear that column."
            )
            raise InputError(
                f'The warning curves name the zone "{zone}", which is not among the zones. {remedy}'
            )
    identified = (method["identified_earliest_min"], method["identified_latest_min"])
    earliest, latest = identified if inputs.identified_at is None else (inputs.identified_at,) * 2
    general = Plan(
        None if inputs.warning_issued is None else checked_minutes(inputs.warning_issued, "WARNING_ISSUED"),
        (earliest + inputs.communication_minutes, latest + inputs.communication_minutes),
        curves.get(("issuance", "")),
        curves.get(("diffusion", ""), diffusion_curve(inputs.diffusion)),
        curves.get(("mobilisation", ""), mobilisation_curve(inputs.mobilisation)),
    )
    zone_of = np.zeros(len(points), dtype=np.intp)
    if zones is None:
        return (general,), zone_of
    plans = [general]
    for plan, name in zip(_zone_plans(zones, general, run), names, strict=True):
        own = {kind: curve for (kind, zone), curve in curves.items() if zone and zone == name}
        plans.append(replace(plan, **own))  # type: ignore[arg-type]
    zone, inside = shapely.STRtree(points).query(zones.shapes_in(crs, run, "polygon"), "intersects")
    if not len(inside):
        raise InputError(f'No structure lies in "{zones.name}". Check its CRS, or choose other zones.')
    found, first = np.unique(inside, return_index=True)
    zone_of[found] = zone[first] + 1
    if twice := int((np.bincount(inside) > 1).sum()):
        run.warn(
            f'{counted(twice, "structure lies", "structures lie")} in more than one of "{zones.name}". The '
            "first applies."
        )
    return tuple(plans), zone_of


def _zone_plans(zones: Features, general: Plan, run: Run) -> list[Plan]:
    plans = [general] * len(zones)
    presets = zones.find("diffusion"), zones.find("mobilisation", "mobilization", "mobilisati", "mobilizati")
    field = zones.find("warning_issued", "warning_is", "issued")
    read = listed(f'"{name}"' for name in (field, *presets) if name)
    run.note(
        f'"{zones.name}" sets ' + (f"{read}." if read else "nothing, so its zones take the general warning.")
    )
    doubtful = [
        f'"{name}"'
        for name, kind in zones.types.items()
        if not field and kind != "text" and re.search("warn|issu|alert|lead|time|(^|_)min", name.lower())
    ]
    if doubtful:
        run.serious(
            f'{listed(doubtful)} of "{zones.name}" was not read, so the zones have the general time of warning. If '
            'it is when the warning goes out, in minutes after the failure, rename it "issued".',
            "warning_zones",
        )
    if field:
        for row, minutes in enumerate(zones.numbers(field)):
            if not np.isnan(minutes):
                plans[row] = replace(plans[row], issued_min=checked_minutes(minutes, zones.where(row, field)))
    for field in filter(None, presets):
        for row, text in enumerate(zones.texts(field)):
            plans[row] = with_preset(plans[row], field.lower(), text, zones.where(row, field))
    return plans


def with_preset(plan: Plan, kind: str, name: str, where: str) -> Plan:
    """The plan with the named preset of diffusion or mobilisation. A blank name changes nothing."""
    if not name:
        return plan
    if kind == "diffusion":
        return replace(plan, diffusion=diffusion_curve(Diffusion.named(name, where)))
    return replace(plan, mobilisation=mobilisation_curve(Mobilisation.named(name, where)))


def review_plans(inputs: EvacuationInputs, plans: list[Plan], method: Method, run: Run) -> None:
    """Names what was assumed in the plans that anyone follows."""
    sampled = [plan for plan in plans if plan.issued_min is None]
    if sampled and inputs.identified_at is None:
        run.warn(
            "No time of warning was given, so the hazard was taken to be identified between "
            f"{method['identified_earliest_min']:g} and {method['identified_latest_min']:g} minutes from the failure. "
            "A sudden failure is noticed later: set WARNING_ISSUED or IDENTIFIED_AT."
        )
    if not sampled and (
        inputs.identified_at is not None
        or inputs.communication_minutes
        or any(plan.issuance for plan in plans)
    ):
        run.warn(
            "The time of the warning is fixed, so the identification time and the delays before it were not used."
        )
    if any(plan.issuance is None for plan in sampled) and is_default(method, "issuance_a", "issuance_b"):
        run.note(
            "Stand-in: LifeSim's issuance presets are not published as numbers, so the delay before the order is a "
            "fit to its moderately prepared curve (median 42 minutes). Replace it in WARNING_CURVES."
        )
    if any(plan.diffusion is diffusion_curve(preset) for plan in plans for preset in Diffusion):
        unknown = any(plan.diffusion is diffusion_curve(Diffusion.UNKNOWN) for plan in plans)
        run.note(
            "Stand-in: the warning spreads by presets that are probably for daytime, which is optimistic at night"
            + ('; "unknown" is uniform between the fastest and the slowest' if unknown else "")
            + ". Replace them in WARNING_CURVES."
        )
    if any(plan.mobilisation is mobilisation_curve(Mobilisation.NOT_STATED) for plan in plans):
        run.note(
            "No response to the warning was stated, so people were taken as poorly prepared but seeing a flood as "
            "likely: about 5% never leave. Set MOBILISATION."
        )
