"""Failure mode, effect and criticality analysis, by Gindy, Thomas and Madsen 2007, section 3.5.5."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..consequences.columns import groups, refuse_misspelt, refuse_unless_whole, rows_of
from ..consequences.frequency import probabilities
from ..inputs import spec
from ..inputs.tables import Table, TableSource, header_key
from ..limits import refuse_beyond
from ..methods import method_table
from ..run import InputError, Run
from ..words import counted, listed

MOST_MODES = 10_000
_COLUMNS = (
    "component",
    "mode",
    "effect",
    "severity",
    "probability",
    "level",
    "rate",
    "alpha",
    "beta",
    "category",
)


@dataclass(frozen=True, kw_only=True)
class FmecaInputs(spec.Inputs):
    input: TableSource = spec.table(
        "Failure modes",
        "A row for each mode. Columns: component; mode; severity (1 to 4); one of probability, level (A to E) "
        "or the component's rate a year with the mode's share of it, alpha; beta, the chance of the loss; "
        "category (I to IV).",
        required=True,
    )
    years: float = spec.number(
        "Period", "The time over which failure rates act.", 1, minimum=1e-6, unit="years", advanced=True
    )


@dataclass(frozen=True)
class RankedMode:
    component: str
    mode: str
    effect: str
    severity: int | None
    probability: float
    level: str  # A to E, or "" if unknown
    criticality: float
    category: str
    rank: int | None = None  # among the modes of its severity


def probability_level(probability: float) -> str:
    levels = method_table("fmeca_probability")
    return next(row["level"] for row in levels if round(probability, 12) >= float(row["probability_from"]))


def rank_modes(inputs: FmecaInputs, run: Run) -> list[RankedMode]:
    """The modes from the most severe down, and from the most critical down within a severity."""
    table = inputs.input.read("mode", "severity")
    refuse_beyond(MOST_MODES, len(table), f'Table "{table.name}"', "rows", "Rank each dam's modes apart.")
    refuse_misspelt(table, _COLUMNS, run)
    names, components, effects = (
        table.texts("mode", required=True),
        table.texts("component"),
        table.texts("effect"),
    )
    severities = _coded(table, "severity", "fmeca_severity", "level")
    levels = _coded(table, "level", "fmeca_probability", "level")
    categories = _coded(table, "category", "fmeca_categories", "category")
    chances, expected = probabilities(table, "probability"), _mode_rates(table) * inputs.years
    for row in np.flatnonzero(~np.isnan(chances + expected))[:1]:
        raise InputError(f"{table.where(row)} has both a probability and its component's rate. Keep one.")
    alphas = probabilities(table, "alpha")
    if unshared := np.flatnonzero((alphas < 1) & np.isnan(expected) & ~np.isnan(chances)).tolist():
        run.warn(
            f'{rows_of(table, unshared)}: "alpha" was not used, since "probability" is the mode\'s own. If that is '
            'the component\'s, head it "rate".'
        )
    betas = probabilities(table, "beta")
    criticalities = np.where(np.isnan(expected), chances, expected)
    occurrences = (
        criticalities.copy()
    )  # These set the level, so that a rate of 0.001 is D and not just under.
    if assumed := int((np.isnan(betas) & ~np.isnan(criticalities)).sum()):
        run.note(f"Beta is blank for {counted(assumed, 'mode')}, so the loss was taken as certain to follow.")
    betas = np.nan_to_num(betas, nan=1.0)
    criticalities *= betas
    chances = np.where(np.isnan(expected), chances, -np.expm1(-expected))
    floors = {row["level"]: float(row["probability_from"]) for row in method_table("fmeca_probability")}
    scored = []
    for row, name in enumerate(names):
        level = levels[row] if math.isnan(chances[row]) else probability_level(occurrences[row])
        if levels[row] not in ("", level):
            raise InputError(
                f"{table.where(row)}: a probability of {occurrences[row]:g} is level {level}, not {levels[row]}. "
                "Correct one, or leave the level blank."
            )
        severity = int(severities[row]) if severities[row] else None
        category = categories[row] or ("" if severity and level else "III")
        mode = RankedMode(
            components[row], name, effects[row], severity, chances[row], level, criticalities[row], category
        )
        score = floors.get(level, -1) * betas[row] if math.isnan(mode.criticality) else mode.criticality
        scored.append((float(f"{score:.12g}") if level else -1.0, mode))
    ranked = _ranked(scored)
    _warn(ranked, run)
    return ranked


def _ranked(scored: list[tuple[float, RankedMode]]) -> list[RankedMode]:
    """Modes that tie share a rank."""
    ranked = []
    for severity in (4, 3, 2, 1, None):
        ranks: dict[float, int] = {}
        alike = sorted((pair for pair in scored if pair[1].severity == severity), key=lambda pair: -pair[0])
        for place, (score, mode) in enumerate(alike, 1):
            ranked.append(
                replace(mode, rank=ranks.setdefault(score, place) if severity and mode.level else None)
            )
    return ranked


def _warn(modes: list[RankedMode], run: Run) -> None:
    for text, names in {
        "Not ranked, for want of a severity or a probability": [m.mode for m in modes if m.rank is None],
        "Ranked at the bottom of their level, having no number, and left out of the criticality totals": [
            m.mode for m in modes if m.rank and math.isnan(m.criticality)
        ],
        "Left without a category, which is the review team's judgement": [
            m.mode for m in modes if not m.category
        ],
        "Ruled out (category IV), though catastrophic and not extremely unlikely": [
            m.mode for m in modes if m.category == "IV" and m.severity == 4 and m.level not in ("", "E")
        ],
    }.items():
        if names:
            run.warn(f"{text}: {counted(len(names), 'mode')} ({listed(names, 4)}).")


def _coded(table: Table, column: str, scale: str, code: str) -> list[str]:
    """A column whose cells are a scale's codes, names or places in it."""
    rows = method_table(scale)
    known = {"": ""} | {
        header_key(row[key]): row[code] for row in rows for key in (code, "name") if key in row
    }
    if column == "category":
        known |= {str(place): row[code] for place, row in enumerate(rows, 1)}
    texts = table.texts(column)
    for at, text in enumerate(texts):
        if header_key(text) not in known or (text.startswith("-") and header_key(text)):
            raise InputError(
                f'{table.where(at, column)}: "{text}" is not a {column}. '
                f"Choose from: {listed(row[code] for row in rows)}."
            )
    return [known[header_key(text)] for text in texts]


def _mode_rates(table: Table) -> np.ndarray:
    """Alpha times lambda. A component's rate need be typed only once."""
    rates, alphas = table.numbers("rate", minimum=0), probabilities(table, "alpha")
    owners = [name.casefold() or row for row, name in enumerate(table.texts("component"))]
    for owner, rows in groups(owners).items():
        given = [row for row in rows if not math.isnan(rates[row])]
        if not given:
            continue
        for row in given:
            if rates[row] != rates[given[0]]:
                raise InputError(
                    f"{table.where(row, 'rate')} differs from row {table.lines[given[0]]}, of the same "
                    "component. Give the component one rate, and each mode its share of it as alpha."
                )
        rates[rows] = rates[given[0]]
        if len(rows) == 1 and math.isnan(alphas[rows[0]]):
            alphas[rows] = 1
        for row in rows:
            if math.isnan(alphas[row]):
                raise InputError(f"{table.where(row, 'alpha')} is blank. Give the mode's share of the rate.")
        if isinstance(owner, str):
            refuse_unless_whole(table, rows, alphas[rows].sum(), "the alphas of the component")
    return alphas * rates
