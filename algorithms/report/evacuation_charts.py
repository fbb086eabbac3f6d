"""The charts of an evacuation."""

from typing import Any

import numpy as np

from ..evacuation.comparisons import Estimate
from ..output.charts import new_chart, picture, plain
from ..output.outcome import Picture
from ..output.styles import BLUES, GREY, KINDS
from ..words import figure

_MOST_BARS = 40
_LONGEST_IN_MINUTES = 360
_IN_TIME = "People out ahead of the water"


def timeline(stages: dict[str, np.ndarray], people: float) -> Picture:
    axes, minutes = new_chart(), stages["minute"]
    in_hours = np.ptp(minutes) > _LONGEST_IN_MINUTES
    times = minutes / 60 if in_hours else minutes
    lines = (
        ("warned", "Warned", KINDS[4], "-"),
        ("left", "Set out", KINDS[0], "-"),
        ("safe", "Safe", KINDS[2], "--"),
        ("indoors", "Caught indoors", KINDS[1], "-"),
        ("on_road", "Caught on the road", KINDS[3], "-."),
    )
    axes.axhline(people, color=GREY, linewidth=0.8, linestyle=":", label="Everyone")
    for name, label, colour, dashes in lines:
        axes.plot(times, stages[name], dashes, color=colour, label=label)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(
        xlabel=f"{'Hours' if in_hours else 'Minutes'} after the failure",
        ylabel="People",
        ylim=(0, 1.04 * people or 1),
    )
    axes.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return picture("People warned, leaving, safe and caught: the mean of all iterations", axes)


def distribution(loss: Estimate, low: float, high: float) -> Picture:
    axes, least, most = new_chart(3.2), loss.values.min(), loss.values.max()
    width = max(1, np.ceil((most - least + 1) / _MOST_BARS))  # whole lives, or the bars would alternate
    shares = np.full(len(loss.values), 100 / len(loss.values))
    axes.hist(
        loss.values,
        np.arange(least - 0.5, most + width, width),
        weights=shares,
        color=BLUES[2],
        edgecolor="white",
    )
    axes.axvline(loss.mean, color=KINDS[1], label=f"Mean, {figure(loss.mean)}")
    for share in (low, high):
        axes.axvline(
            loss.quantile(share),
            color=KINDS[6],
            linestyle=":",
            label=f"{share:.0%}, {figure(loss.quantile(share))}",
        )
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.set(xlabel="Lives lost", ylabel="Share of iterations (%)")
    axes.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return picture("Distribution of life loss", axes)


def warning_times(columns: dict[str, Any]) -> Picture:
    """Where no life is ever lost, this and `alternatives` show who gets out in time instead."""
    axes, places = new_chart(3.4), range(len(columns["lead_min"]))
    is_lethal = any(columns["life_loss"])
    if is_lethal:
        axes.fill_between(
            places, columns["loss_low"], columns["loss_high"], color=BLUES[0], label="5% to 95%"
        )
    means = columns["life_loss" if is_lethal else "in_time"]
    axes.plot(places, means, "o-", color=BLUES[4], label="Mean", clip_on=False)
    axes.set_xticks(
        places, [f"{lead:g} min" if lead < 60 else f"{lead / 60:g} h" for lead in columns["lead_min"]]
    )
    axes.set(xlabel="Warning time (not to scale)", ylabel="Lives lost" if is_lethal else "People")
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False, fontsize=9)
    return picture(f"{'Life loss' if is_lethal else _IN_TIME} against warning time", axes)


def alternatives(columns: dict[str, Any]) -> Picture:
    names = [plain(name if len(name) <= 40 else name[:39] + "…") for name in columns["name"]]
    axes, places = new_chart(1 + 0.4 * len(names)), range(len(names))
    is_lethal = any(columns["life_loss"])
    axes.barh(
        places, columns["life_loss" if is_lethal else "in_time"], color=[GREY, *[BLUES[2]] * (len(names) - 1)]
    )
    if is_lethal:
        axes.hlines(places, columns["loss_low"], columns["loss_high"], color=KINDS[6], linewidth=1)
    axes.set_yticks(places, names)
    axes.invert_yaxis()
    axes.set_xlim(left=0)
    axes.set_xlabel("Lives lost: the mean, and from 5% to 95%" if is_lethal else "People: the mean")
    return picture(f"{'Life loss' if is_lethal else _IN_TIME} under each alternative", axes)
