"""A sensitivity run as a tornado chart, a table and a verdict."""

from ..assessment.sensitivity import Sensitivity, Swing
from ..output.charts import new_chart, picture, plain
from ..output.listings import as_table
from ..output.outcome import Bullets, Listing, Outcome, Picture, Section, Text
from ..output.styles import KINDS
from ..words import figure


def sensitivity_outcome(found: Sensitivity) -> Outcome:
    label = found.base.hazard_class
    verdict = (
        f"{label} holds over every range tried."
        if found.class_holds
        else f"{label} does not hold over the ranges tried."
    )
    flips = [_flips_in_words(swing) for swing in found.swings]
    rows = [("None", found.base.value, found.base.life_loss, label, "tried")]
    for swing in found.swings:
        rows += [(swing.name, t.value, t.life_loss, t.hazard_class, "tried") for t in swing.trials]
        rows += [
            (swing.name, t.value, t.life_loss, t.hazard_class, "flip")
            for t in swing.flips
            if t not in swing.trials
        ]
    listing = Listing("Sensitivity", ["Varied", "Value", "Life loss", "Class", "Kind of value"], rows)
    losses = [trial.life_loss for swing in found.swings for trial in swing.trials] + [found.base.life_loss]
    return Outcome(
        {
            "HAZARD_CLASS": label,
            "CLASS_HOLDS": int(found.class_holds),
            "VERDICT": " ".join([verdict, *flips]),
            "LIFE_LOSS": found.base.life_loss,
            "LIFE_LOSS_LEAST": min(losses),
            "LIFE_LOSS_GREATEST": max(losses),
        },
        {
            "OUTPUT": as_table(
                "sensitivity", listing, ("varied", "value", "life_loss", "hazard_class", "kind")
            )
        },
        sections=[Section("Sensitivity", [Text(verdict), Bullets(flips), _tornado(found), listing])],
    )


def _flips_in_words(swing: Swing) -> str:
    if not swing.flips:
        return f"{swing.name}: no change of class ({swing.searched})."
    return (
        f"{swing.name}: "
        + "; ".join(f"{trial.value} gives {trial.hazard_class}" for trial in swing.flips)
        + "."
    )


def _tornado(found: Sensitivity) -> Picture:
    base = found.base.life_loss
    bars = [(swing.name, sorted(swing.trials, key=lambda trial: trial.life_loss)) for swing in found.swings]
    bars.sort(key=lambda bar: max(base, bar[1][-1].life_loss) - min(base, bar[1][0].life_loss))
    axes = new_chart(1.2 + 0.5 * len(bars))
    for row, (_, trials) in enumerate(bars):
        if trials[-1].life_loss - trials[0].life_loss <= 1e-9 * base:
            axes.annotate(
                "no change", (base, row), (4, 0), textcoords="offset points", va="center", fontsize=8
            )
            continue
        for trial, colour, side in ((trials[0], KINDS[0], -1), (trials[-1], KINDS[1], 1)):
            axes.barh(row, trial.life_loss - base, 0.55, base, color=colour)
            flipped = "" if trial.hazard_class == found.base.hazard_class else f", {trial.hazard_class}"
            look = {
                "textcoords": "offset points",
                "va": "center",
                "ha": "left" if side > 0 else "right",
                "fontsize": 8,
            }
            axes.annotate(
                f"{plain(trial.value)}\n{figure(trial.life_loss)}{flipped}",
                (trial.life_loss, row),
                (4 * side, 0),
                **look,
            )
    axes.axvline(base, color="black", linewidth=1)
    axes.set_yticks(range(len(bars)), [name for name, _ in bars])
    low, high = min(base, *(t[0].life_loss for _, t in bars)), max(base, *(t[-1].life_loss for _, t in bars))
    room = 0.45 * (high - low) or 1
    axes.set(
        xlabel=f"Life loss (as assessed: {figure(base)})",
        ylim=(-0.6, len(bars) - 0.4),
        xlim=(low - room, high + room),
    )
    axes.set_xticks([tick for tick in axes.get_xticks() if max(0, low - room) <= tick <= high + room])
    return picture("Life loss as each assumption varies", axes)
