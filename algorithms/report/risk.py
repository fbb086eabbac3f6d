"""The figures, tables and report section of a risk analysis."""

import math
from collections.abc import Mapping

import numpy as np

from ..consequences.valuation import dollars_of
from ..inputs.tables import TableSource
from ..methods import constants
from ..output.layers import ResultLayer
from ..output.listings import listing_of, table_layer
from ..output.outcome import Listing, Outcome, Part, Section, Text
from ..risk.analysis import Risk
from ..risk.estimates import PERCENTILES
from ..risk.loading import EVERY_YEAR
from ..risk.tolerability import ABOVE, IN_REVIEW, INDIVIDUAL, LIFE_LOSS, PROBABILITY, Finding
from ..words import figure
from .risk_charts import fn_chart, mean_loss_chart, thinned

_SHARES = {
    "probability": ("Annual failure probability", "real"),
    "probability_pct": ("Share of it (%)", "real"),
    "life_loss": ("Annualised life loss", "real"),
    "life_loss_pct": ("Share of that (%)", "real"),
    "mean_life_loss": ("Mean life loss given failure", "real"),
}


def as_consequences(table: ResultLayer, damage_usd: Mapping[str, float] | None = None) -> TableSource:
    """An assessment's scenarios or an evacuation's iterations as the consequences of a risk analysis.

    `damage_usd` gives each scenario's incremental economic loss, by its name.
    """
    columns = dict(zip(table.columns, table.plain_columns(), strict=True))
    if damage_usd:
        columns["damage"] = [damage_usd[name] for name in columns["scenario"]]
    return TableSource(table.title, rows=[list(columns), *map(list, zip(*columns.values(), strict=True))])


def risk_outcome(risk: Risk, *, with_report: bool = True) -> Outcome:
    annual = risk.annual
    values = {
        "FAILURE_PROBABILITY": annual.probability,
        "INCREMENTAL_RISK": annual.incremental,
        "BACKGROUND_RISK": _finite(annual.background),
        "TOTAL_RISK": _finite(annual.total),
        "INDIVIDUAL_RISK": risk.individual,
        "ECONOMIC_RISK": annual.damage_usd if risk.has_damage else None,
        "TOLERABILITY": risk.verdict,
    }
    if risk.trials is not None:
        for name, trials in zip(("FAILURE_PROBABILITY", "INCREMENTAL_RISK"), risk.trials, strict=True):
            values[f"{name}_LOW"], values[f"{name}_HIGH"] = np.percentile(trials, [5, 95]).tolist()
    fields = {"n": ("Incremental life loss, N", "real"), "f": ("Annual probability of N or more", "real")}
    layers = {
        "OUTPUT": _modes(risk),
        "LOAD_RANGES": _ranges(risk),
        "FN_CURVE": table_layer(
            "risk_fn_curve", "F-N curve", fields, zip(*thinned(annual.fn_curve), strict=True)
        ),
    }
    if risk.repairs:
        layers["REPAIR_TABLE"] = _repairs(risk)
    tables = [*risk.method_tables, "acceptable_risk", *["alarp_bands"] * bool(risk.repairs)]
    return Outcome(
        values, layers, sections=_sections(risk, layers) if with_report else [], method_tables=tables
    )


def _shares(risk: Risk, probability: float, life_loss: float) -> list[float]:
    pairs = (100 * probability, risk.annual.probability), (100 * life_loss, risk.annual.incremental)
    first, second, mean = (
        part / whole if whole else math.nan for part, whole in (*pairs, (life_loss, probability))
    )
    return [probability, first, life_loss, second, mean]


def _modes(risk: Risk) -> ResultLayer:
    rows = [
        (mode.name, hazard.loading.name, *_shares(risk, chances.sum(), lives.sum()))
        for hazard, part in zip(risk.hazards, risk.annual.parts, strict=True)
        for mode, chances, lives in zip(hazard.modes, part.probability, part.life_loss, strict=True)
    ]
    fields = {"mode": ("Failure mode", "text"), "loading": ("Loading", "text")} | _SHARES
    return table_layer(
        "risk_modes", "Risk by failure mode", fields, sorted(rows, key=lambda r: (-r[4], -r[2]))
    )


def _ranges(risk: Risk) -> ResultLayer:
    rows = [
        (
            hazard.loading.name,
            *([None] * 2 if hazard.loading is EVERY_YEAR else bounds),
            weight,
            *_shares(risk, *sums),
        )
        for hazard, part in zip(risk.hazards, risk.annual.parts, strict=True)
        for bounds, weight, *sums in zip(
            hazard.loading.bounds,
            part.range_weights,
            part.probability.sum(0),
            part.life_loss.sum(0),
            strict=True,
        )
        if weight
    ]
    fields = {
        "loading": ("Loading", "text"),
        "load_from": ("Load from", "real"),
        "load_to": ("Load to", "real"),
        "weight": ("Annual probability of the load", "real"),
    }
    return table_layer("risk_load_ranges", "Risk by load range", fields | _SHARES, rows)


def _repairs(risk: Risk) -> ResultLayer:
    money = dollars_of(risk.price_year)
    fields = {
        "repair": ("Repair", "text"),
        "probability": ("Failure probability after", "real"),
        "life_loss": ("Annualised life loss after", "real"),
        "lives_saved": ("Lives saved a year", "real"),
        "removed_pct": ("Risk removed (%)", "real"),
        "yearly_usd": (f"Net cost a year ({money})", "real"),
        "avoided_usd": (f"Damage avoided a year ({money})", "real"),
        "usd_per_life": (f"Cost per statistical life saved ({money})", "real"),
        "disproportion": ("Disproportion ratio", "real"),
        "case_near_limit": ("Case for it, just below the limit", "text"),
        "case_near_acceptable": ("Case for it, just above broadly acceptable", "text"),
        "tolerability": ("Afterwards", "text"),
        "price_year": ("Price year", "integer"),
    }
    rows = [
        (
            *(each.name, each.probability, each.life_loss, each.lives_saved),
            100 * each.lives_saved / risk.annual.incremental if risk.annual.incremental else None,
            *(each.yearly_usd, each.damage_avoided_usd if risk.has_damage else None),
            *(each.usd_per_life, each.disproportion),
            each.justification("just below the tolerable limit"),
            each.justification("just above broadly acceptable"),
            *(each.verdict, risk.price_year),
        )
        for each in risk.repairs
    ]
    return table_layer("risk_repairs", "Repairs, the cheapest for each life saved first", fields, rows)


def _sections(risk: Risk, layers: dict[str, ResultLayer]) -> list[Section]:
    annual, by_mode = risk.annual, layers["OUTPUT"].columns
    gaps = list(dict.fromkeys(hazard.background_gap for hazard in risk.hazards if hazard.background_gap))
    figures = [
        ("Annual failure probability", annual.probability),
        ("Incremental risk (annualised life loss), lives a year", annual.incremental),
        ("Background risk, if the dam never failed, lives a year", "Unknown" if gaps else annual.background),
        ("Total risk, lives a year", "Unknown" if gaps else annual.total),
        *[("Of the total, lives a year with a failure", annual.failure)] * (not gaps),
        *[("Of the total, lives a year without one", annual.non_failure)] * (not gaps),
        (
            f"Individual risk of the person most at risk{' (upper bound)' * risk.is_individual_bound}, a year",
            risk.individual,
        ),
        *[(f"Economic risk, {dollars_of(risk.price_year)} a year", annual.damage_usd)] * risk.has_damage,
    ]
    tested = [
        (f.measure[0].upper() + f.measure[1:], f.value, f.limit, _finite(f.lives), f.position, f.status)
        for f in risk.findings
    ]
    modes = list(zip(by_mode["mode"], by_mode["probability"], by_mode["life_loss"], strict=True))
    limits = dict.fromkeys(
        (each.measure, each.source or "not stated", each.status) for each in risk.guideline.limits
    )
    parts: list[Part] = [
        Text(f"{risk.verdict}: {risk.guideline.name}", is_headline=True),
        Text(
            f"The annual failure probability is {figure(annual.probability, 2)}, and the incremental risk "
            f"{figure(annual.incremental, 2)} lives a year. {_meaning(risk)}"
        ),
        Listing("Risk, at the mean of every input", ["Measure", "Value"], figures),
        *(Text(f"The background risk is unknown: {gap}. No guideline here tests it.") for gap in gaps),
        *_followed(risk),
        Listing(
            "Against the guideline",
            ["Measure", "Value", "Limit", "At N", "Finding", "Limit's status"],
            tested,
        ),
        fn_chart(risk),
        mean_loss_chart(risk, modes),
        listing_of(layers["OUTPUT"]),
        *(
            []
            if risk.hazards[0].loading is EVERY_YEAR
            else [listing_of(layers["LOAD_RANGES"], unrounded=["load_from", "load_to"])]
        ),
        *_uncertainty(risk),
        Listing("Sources of the limits", ["Limit", "Source", "Status"], list(limits)),
    ]
    sections = [Section("Risk", parts)]
    if risk.life_value:
        table = layers["REPAIR_TABLE"]
        gains = ("probability", "life_loss", "lives_saved", "removed_pct", "tolerability")
        costs = [key for key in table.columns if key not in ("repair", *gains)]
        text = (
            "The disproportion ratio is the cost per statistical life saved over the value of one, "
            f"${risk.life_value.usd:,.0f} in {dollars_of(risk.life_value.year)}. Each repair is taken alone. The "
            "case for it informs a judgement and is no pass mark; above the limit, cost is no reason to leave the risk."
        )
        by_cost = listing_of(table, *gains, "price_year")
        by_gain = listing_of(table, *costs)
        sections.append(
            Section(
                "Repairs (ALARP)",
                [Listing("Risk removed", by_gain.header, by_gain.rows), by_cost, Text(text)],
            )
        )
    return sections


def _followed(risk: Risk) -> list[Part]:
    if not risk.followed:
        return []
    return [
        Text(
            "These figures read each load range in steps. With the curves followed exactly (STEPS 0), the failure "
            f"probability is {figure(risk.followed.probability)} and the incremental risk "
            f"{figure(risk.followed.incremental)}."
        )
    ]


def _finite(value: float) -> float | None:
    return None if math.isnan(value) else value


def _meaning(risk: Risk) -> str:
    def named(finding: Finding) -> str:
        caveats = ["by its upper bound only"] * (finding.measure == INDIVIDUAL and risk.is_individual_bound)
        caveats += ["an unconfirmed limit"] * (finding.status == "unconfirmed")
        return finding.measure + (f" ({'; '.join(caveats)})" if caveats else "")

    if above := dict.fromkeys(named(finding) for finding in risk.findings if finding.position == ABOVE):
        return f"The risk is above these limits: {', '.join(above)}. That calls for reducing it."
    if review := [finding for finding in risk.findings if finding.position == IN_REVIEW]:
        return (
            f"A failure could cost {review[0].lives:,.0f} lives or more. That lies in the {named(review[0])}, "
            "where each dam is judged on its own, however small the probability."
        )
    if risk.doubts:
        return f"These figures are above no limit, but the true risk may be. {risk.doubts[0]}"
    acceptable = constants("acceptable_risk")["broadly_acceptable_individual_risk"]
    side = "below" if risk.individual < acceptable else "above"
    return (
        "A risk below the limits is tolerable only if reducing it further is impracticable, or costs grossly more "
        f"than it gains (ALARP). Individual risk is {side} the broadly acceptable {acceptable:g} a year."
    )


def _uncertainty(risk: Risk) -> list[Part]:
    if risk.trials is None:
        return [Text("No input has a range, so the uncertainty of these figures is not estimated.")]
    rows = []
    for measure, trials in zip((PROBABILITY, LIFE_LOSS), risk.trials, strict=True):
        limit = min((each.value for each in risk.guideline.on(measure)), default=None)
        above = None if limit is None else 100 * float((trials > limit).mean())
        rows.append((measure.capitalize(), trials.mean(), *np.percentile(trials, PERCENTILES), above))
    header = ["Measure", "Mean", "5%", "Median", "95%", "Trials above the limit (%)"]
    return [
        Listing(f"Uncertainty over {risk.trials.shape[1]:,} trials", header, rows),
        Text("The trials cover the ranges given for nodes and losses. The loading is taken as known."),
    ]
