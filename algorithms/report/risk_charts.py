"""F-N and f-N charts, each naming its guideline and marking the limits that are unconfirmed."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..output.charts import new_chart, picture, plain
from ..output.outcome import Picture
from ..output.styles import GREY, KINDS
from ..risk.analysis import Risk
from ..risk.tolerability import FN, LIFE_LOSS, PROBABILITY, REVIEW, Limit

MOST_STEPS = 2000
_RED = "#b2182b"
_OTHERS = (*KINDS[1:6], KINDS[0])
_MARKERS = "os^v<>PXh*"


def thinned(curve: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """At most MOST_STEPS of a curve's own points, evenly spread along it on logarithmic axes."""
    lives, chances = curve
    if len(lives) <= MOST_STEPS:
        return curve
    along = np.log(lives) - np.log(np.maximum(chances, 1e-15))
    kept = np.unique(
        np.searchsorted(along, np.linspace(along[0], along[-1], MOST_STEPS)).clip(0, len(lives) - 1)
    )
    return lives[kept], chances[kept]


def fn_chart(risk: Risk) -> Picture:
    lives, chances = risk.annual.fn_curve
    seen = chances > 1e-10
    axes = _frame(risk, lives[seen], chances[seen])
    curves = [("As it stands", risk.annual.fn_curve, "#000000", 2.2)]
    curves += [(f"After: {r.name}", r.fn_curve, c, 1.2) for r, c in zip(risk.repairs, _OTHERS, strict=False)]
    for name, curve, colour, width in curves:
        across, up = thinned(curve)
        if len(across):
            points = [min(across[0], axes.get_xlim()[0]), *across, across[-1]], [up[0], *up, 1e-300]
            axes.step(
                *points, where="pre", color=colour, linewidth=width, label=_label(name), zorder=1 + width
            )
    for at, limit in enumerate(risk.guideline.on(FN)):
        ends = np.array([limit.n_from, min(limit.n_to, 1e9)])
        _limit(axes, ends, limit.at(ends), limit, "" if at else "Tolerable risk limit")
    axes.set(xlabel="N, incremental life loss", ylabel="F, annual probability of N or more")
    note = "" if risk.guideline.on(FN) else "This guideline sets no F-N line: see the f-N chart."
    return _finish(
        "F-N chart", axes, risk, risk.guideline.on(FN, REVIEW), note if len(lives) else "No life is lost."
    )


def mean_loss_chart(risk: Risk, modes: Sequence[tuple[str, float, float]]) -> Picture:
    """The f-N chart. `modes` holds each one's name, annual probability and annualised life loss."""
    drawn = [mode for mode in modes if min(mode[1:]) > 0][: len(_MARKERS)] if len(modes) > 1 else []
    whole = [("The dam", risk.annual.probability, risk.annual.incremental)] * (risk.annual.incremental > 0)
    points = [(name, loss / chance, chance) for name, chance, loss in [*drawn, *whole]]
    axes = _frame(risk, np.array([point[1] for point in points]), np.array([point[2] for point in points]))
    if risk.trials is not None:
        chances, losses = risk.trials[:, risk.trials.min(axis=0) > 0][:, :1000]
        label = "Trials of the dam"
        axes.scatter(
            losses / chances, chances, s=4, color=GREY, alpha=0.35, linewidths=0, label=label, zorder=2
        )
    for at, (name, lives, chance) in enumerate(points):
        look = ("D", "#000000") if at == len(drawn) else (_MARKERS[at], _OTHERS[at % len(_OTHERS)])
        axes.plot(
            lives, chance, look[0], color=look[1], markeredgecolor="white", markersize=8, label=_label(name)
        )
    ends = np.array([1e-9, 1e9])
    for limit in risk.guideline.on(PROBABILITY):
        _limit(axes, ends, np.full(2, limit.value), limit, "Failure probability limit", "#762a83")
    for limit in risk.guideline.on(LIFE_LOSS):
        _limit(axes, ends, limit.value / ends, limit, "Annualised life loss limit")
    axes.set(xlabel="N, mean incremental life loss given failure", ylabel="f, annual probability of failure")
    lines = risk.guideline.on(PROBABILITY, LIFE_LOSS)
    note = "" if lines else "This guideline sets no f-N line: see the F-N chart."
    return _finish(
        "f-N chart", axes, risk, [*lines, *risk.guideline.on(REVIEW)], note if points else "No life is lost."
    )


def _frame(risk: Risk, lives: np.ndarray, chances: np.ndarray) -> Any:
    axes = new_chart(5.0, 8.0)
    across = np.floor(np.log10([*np.maximum(lives, 1e-3) / 1.3, *lives * 1.3, 1, 1000])).clip(-3, 8)
    up = np.floor(np.log10([*chances / 1.3, *chances * 1.3, 1e-7, 1e-3])).clip(-10, 0)
    axes.set(xscale="log", yscale="log", xlim=(10 ** across.min(), 10 ** (across.max() + 1)))
    axes.set_ylim(10 ** up.min(), min(1.5, 10 ** (up.max() + 1)))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.grid(color="#e0e0e0")
    for zone in risk.guideline.on(REVIEW):
        label = _label("Special review" + _mark(zone))
        axes.fill_between(
            [zone.n_from, 1e9], 1e-12, zone.value, color="#fee391", alpha=0.6, linewidth=0, label=label
        )
    return axes


def _mark(limit: Limit) -> str:
    return " (unconfirmed)" if limit.status == "unconfirmed" else ""


def _label(name: str) -> str:
    return plain(textwrap.fill(name, 26, max_lines=3, placeholder="…"))


def _limit(
    axes: Any, across: np.ndarray, up: np.ndarray, limit: Limit, name: str, colour: str = _RED
) -> None:
    label = _label(name + _mark(limit)) if name else None
    axes.plot(across, up, color=colour, linestyle="--" if _mark(limit) else "-", linewidth=1.5, label=label)


def _finish(title: str, axes: Any, risk: Risk, limits: list[Limit], note: str) -> Picture:
    if any(map(_mark, limits)):
        note = f"{note} Limits marked unconfirmed were not checked against the publication.".strip()
    axes.set_title(plain("\n".join([risk.guideline.name, *textwrap.wrap(note, 80)])), loc="left", fontsize=9)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize=8)
    return picture(title, axes)
