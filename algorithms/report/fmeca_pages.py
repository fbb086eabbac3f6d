"""The ranking of failure modes, and their criticality matrix."""

import math
import textwrap

from ..methods import method_table
from ..output.charts import new_chart, picture, plain
from ..output.listings import listing_of, table_layer
from ..output.outcome import Listing, Outcome, Part, Picture, Section, Text
from ..risk.fmeca import RankedMode
from ..words import counted, listed

_FIELDS = {
    "component": ("Component", "text"),
    "mode": ("Failure mode", "text"),
    "effect": ("Effect", "text"),
    "severity": ("Severity", "integer"),
    "rank": ("Rank in its severity", "integer"),
    "probability": ("Probability", "real"),
    "level": ("Level", "text"),
    "criticality": ("Criticality", "real"),
    "category": ("Category", "text"),
    "number": ("Number in the matrix", "integer"),
}


def fmeca_outcome(modes: list[RankedMode], *, with_report: bool = True) -> Outcome:
    rows = [
        (
            m.component,
            m.mode,
            m.effect,
            m.severity,
            m.rank,
            m.probability,
            m.level,
            m.criticality,
            m.category,
            at,
        )
        for at, m in enumerate(modes, 1)
    ]
    ranking = table_layer("fmeca_modes", "Failure modes, the most critical first", _FIELDS, rows)
    first = modes[0].mode if modes[0].rank else None
    if not with_report:
        return Outcome({"MOST_CRITICAL": first}, {"OUTPUT": ranking})
    totals = []
    for level in reversed(method_table("fmeca_severity")):
        own = [mode.criticality for mode in modes if mode.severity == int(level["level"])]
        known = [value for value in own if not math.isnan(value)]
        totals.append(
            (f"{level['level']} {level['name']}", level["effect"], len(own), sum(known) if known else None)
        )
    categories = [
        (row["category"], row["meaning"], listed(m.mode for m in modes if m.category == row["category"]))
        for row in method_table("fmeca_categories")
    ]
    parts: list[Part] = [
        Text(f"Most critical: {first}" if first else "No mode could be ranked", is_headline=True),
        Text(
            f"{counted(len(modes), 'mode')}, each taken alone. FMECA misses combinations, which a fault tree finds. "
            "Criticalities compare only within one severity."
        ),
        _matrix(modes),
        listing_of(ranking),
        Listing("Criticality at each severity", ["Severity", "Effect", "Modes", "Criticality"], totals),
        Listing("Categories", ["Category", "Meaning", "Modes"], categories),
    ]
    return Outcome(
        {"MOST_CRITICAL": first},
        {"OUTPUT": ranking},
        sections=[Section("Failure modes, effects and criticality", parts)],
        method_tables=("fmeca_severity", "fmeca_probability", "fmeca_categories"),
    )


def _matrix(modes: list[RankedMode]) -> Picture:
    severities, levels = method_table("fmeca_severity"), method_table("fmeca_probability")[::-1]
    axes = new_chart(4.6)
    shades = [[across + up for across in range(len(severities))] for up in range(len(levels))]
    axes.pcolormesh(shades, cmap="Oranges", vmin=-0.5, vmax=12, edgecolors="white", linewidth=2)
    for up, level in enumerate(levels):
        for across, severity in enumerate(severities):
            cell = int(severity["level"]), level["level"]
            own = [(at, mode) for at, mode in enumerate(modes, 1) if (mode.severity, mode.level) == cell]
            if len(own) <= 4:
                most = 4 // max(1, len(own))
                lines = [
                    line
                    for at, m in own
                    for line in textwrap.wrap(f"{at}. {m.mode}", 23, max_lines=most, placeholder="…")
                ]
            else:
                lines = textwrap.wrap(listed((at for at, _ in own), 12), 23)
            axes.text(
                across + 0.5, up + 0.5, "\n".join(map(plain, lines)), ha="center", va="center", fontsize=7.5
            )
    for set_ticks, scale in ((axes.set_xticks, severities), (axes.set_yticks, levels)):
        labels = [textwrap.fill(f"{row['level']} {row['name']}", 14) for row in scale]
        set_ticks([at + 0.5 for at in range(len(scale))], labels)
    axes.set(xlabel="Severity", ylabel="Probability level")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return picture("Criticality matrix", axes)
