"""Sets a dam's risk against a guideline. The finding is "above" or "below", and never "safe"."""

import math
from dataclasses import dataclass

import numpy as np

from ..consequences.classes import UNDETERMINED
from ..consequences.columns import refuse_misspelt
from ..consequences.frequency import probabilities
from ..inputs import spec
from ..inputs.tables import Table, TableSource, header_key
from ..methods import method_table
from ..run import InputError, Run
from ..words import figure, suggestion
from .annual_risk import AnnualRisk

FN, REVIEW = "F-N", "special review zone"
PROBABILITY, LIFE_LOSS, INDIVIDUAL = "annual failure probability", "annualised life loss", "individual risk"
ABOVE, BELOW, UNTESTED, IN_REVIEW = "above", "below", "not reached", "special review"
_MEASURES = {header_key(name): name for name in (FN, REVIEW, PROBABILITY, LIFE_LOSS, INDIVIDUAL)}
_DUST = 1e-9  # so that a risk typed to lie on a limit is not above it by rounding


class Agency(spec.Choice):
    USACE_EXISTING = "USACE 2014, existing dams"
    USACE_NEW = "USACE 2014, new or enlarged dams"
    ANCOLD_EXISTING = "ANCOLD 2003, existing dams"
    ANCOLD_NEW = "ANCOLD 2003, new or enlarged dams"
    RECLAMATION = "Reclamation 2011"


@dataclass(frozen=True)
class Limit:
    """Between two life losses N, a line's limit is `value` over N to the power `slope`."""

    measure: str
    value: float
    slope: float
    n_from: float
    n_to: float
    source: str
    status: str

    def at(self, lives: np.ndarray) -> np.ndarray:
        return self.value / lives**self.slope


@dataclass(frozen=True)
class Guideline:
    name: str
    limits: list[Limit]

    def on(self, *measures: str) -> list[Limit]:
        return [limit for limit in self.limits if limit.measure in measures]


@dataclass(frozen=True)
class Finding:
    measure: str
    value: float
    limit: float
    position: str
    status: str  # of the limit
    lives: float = math.nan  # where an F-N curve is highest against its line


def read_guideline(agency: Agency, own: TableSource | None, run: Run) -> Guideline:
    if own:
        table = own.read("measure", "limit")
        refuse_misspelt(table, ("measure", "limit", "slope", "n_from", "n_to"), run)
        return Guideline(f"Your limits ({own.name})", _limits(table, "yours"))
    rows = [row for row in method_table("tolerability") if row["guideline"] == agency.key]
    limits = _limits(TableSource.from_records("tolerability", rows).read("measure"))
    if unconfirmed := dict.fromkeys(limit.measure for limit in limits if limit.status == "unconfirmed"):
        run.note(
            f"These limits of {agency.value} are not confirmed against the publication: {', '.join(unconfirmed)}. "
            "Check them before you rely on the finding, or give your own (LIMITS)."
        )
    return Guideline(agency.value, limits)


def _limits(table: Table, status: str = "") -> list[Limit]:
    values, slopes = (
        probabilities(table, "limit", required=True),
        table.numbers("slope", minimum=0, maximum=5),
    )
    starts, ends = table.numbers("n_from", default=1, minimum=1e-3), table.numbers("n_to", default=math.inf)
    limits = []
    for row, typed in enumerate(table.texts("measure", required=True)):
        measure = _MEASURES.get(header_key(typed).replace("annualized", "annualised"))
        if not measure:
            remedy = suggestion(typed, _MEASURES.values())
            raise InputError(f'{table.where(row, "measure")}: "{typed}" is not a measure. {remedy}')
        if measure == FN and math.isnan(slopes[row]):
            raise InputError(
                f"{table.where(row, 'slope')} is blank. Give 1 for limit / N, or 0 for a level line."
            )
        if not values[row] or ends[row] <= starts[row]:
            raise InputError(f'{table.where(row)}: the limit must be above 0, and "n_to" above "n_from".')
        slope, source = np.nan_to_num(slopes[row]), table.texts("source")[row]
        limits.append(
            Limit(
                measure,
                values[row],
                slope,
                starts[row],
                ends[row],
                source,
                status or table.texts("status")[row],
            )
        )
    return limits


def findings(risk: AnnualRisk, individual: float, guideline: Guideline) -> list[Finding]:
    found = []
    for measure, value in (
        (PROBABILITY, risk.probability),
        (LIFE_LOSS, risk.incremental),
        (INDIVIDUAL, individual),
    ):
        for limit in guideline.on(measure):
            position = ABOVE if value > limit.value * (1 + _DUST) else BELOW
            found.append(Finding(measure, value, limit.value, position, limit.status))
    if lines := [_against_line(risk, limit) for limit in guideline.on(FN)]:
        found.append(max(lines, key=lambda each: each.value / each.limit))
    for zone in guideline.on(REVIEW):
        if chance := float(_exceedance(risk, np.array([zone.n_from]))[0]):
            position = ABOVE if chance > zone.value and guideline.on(FN) else IN_REVIEW
            found.append(Finding(REVIEW, chance, zone.value, position, zone.status, zone.n_from))
    return found


def _exceedance(risk: AnnualRisk, lives: np.ndarray) -> np.ndarray:
    steps, chances = risk.fn_curve
    return np.append(chances, 0)[np.searchsorted(steps, lives * (1 - _DUST))]


def _against_line(risk: AnnualRisk, limit: Limit) -> Finding:
    """Each step at its own N. A step that runs past an end of the line is tested at that end."""
    lives = np.append(np.clip(risk.fn_curve[0], limit.n_from, limit.n_to), limit.n_from)
    chances, limits = _exceedance(risk, lives), limit.at(lives)
    worst = int(np.argmax(chances / limits))
    position = (
        ABOVE if chances[worst] > limits[worst] * (1 + _DUST) else BELOW if chances[worst] else UNTESTED
    )
    return Finding(
        FN, float(chances[worst]), float(limits[worst]), position, limit.status, float(lives[worst])
    )


def verdict(found: list[Finding], is_floor: bool = False) -> str:
    """A risk that `is_floor` may be far higher, and so cannot be found below a limit."""
    positions = {finding.position for finding in found}
    if ABOVE in positions:
        return "Above the guideline"
    if IN_REVIEW in positions:
        return "Needs special review"
    if is_floor:
        return UNDETERMINED
    return "Below the guideline" if BELOW in positions else "Not tested by the guideline"


def warn_of_small_losses(risk: AnnualRisk, guideline: Guideline, run: Run) -> None:
    """An expected loss of half a life is a fair chance of one death, yet lies left of the line."""
    if lines := guideline.on(FN):
        start, (lives, chances) = min(line.n_from for line in lines), risk.fn_curve
        shares = lives * -np.diff(chances, append=0)
        if shares[lives < start].sum() > 0.1 * shares.sum():
            run.warn(
                f"{shares[lives < start].sum() / shares.sum():.0%} of the risk comes from life losses under "
                f"{figure(start)}, where the F-N line starts. The line does not test that part."
            )
