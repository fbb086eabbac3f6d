"""Curves of the share of people who have been alerted, or have left, by each minute."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..inputs.tables import Table, TableSource
from ..methods import method_table
from ..run import InputError
from ..words import suggestion
from .evacuation_inputs import MOST_MINUTES, Diffusion, Mobilisation
from .method import triangular

CURVE_KINDS = ("issuance", "diffusion", "mobilisation")
RUSH_MIN = 8 * 60  # The mobilisation formula holds this long. After it come the shares at 24 and 72 hours.
_EVERYONE = 0.99999


@dataclass(frozen=True)
class Curve:
    """An uncertain cumulative curve. With no `likely` shares it is uniform between its bounds."""

    minutes: np.ndarray
    lower: np.ndarray
    likely: np.ndarray | None
    upper: np.ndarray

    def shares(self, u: float) -> np.ndarray:
        """One uniform number serves every ordinate, so the curve drawn still rises."""
        if self.likely is None:
            return self.lower + u * (self.upper - self.lower)
        return np.maximum.accumulate(triangular(u, self.lower, self.likely, self.upper))

    def delays_min(self, u_curve: float, u: np.ndarray) -> np.ndarray:
        """When the drawn curve reaches each share `u`, or infinity where it never does."""
        shares = self.shares(u_curve)
        after = np.searchsorted(shares, u, "right")
        end, start = np.minimum(after, len(shares) - 1), np.maximum(after - 1, 0)
        rise = shares[end] - shares[start]
        part = (u - shares[start]) / np.where(rise > 0, rise, 1)
        return np.where(
            after < len(shares),
            self.minutes[start] + part * (self.minutes[end] - self.minutes[start]),
            np.inf,
        )


def issuance_delay_min(u: np.ndarray | float, a: float, b: float, cap_min: float) -> np.ndarray:
    """Lindell's distribution, P = 1 - exp(-a t^b) with t in hours."""
    return np.minimum(cap_min, 60 * (-np.log1p(-u) / a) ** (1 / b))


def alerted_shares(b_min: float, c_per_min: float) -> np.ndarray:
    """Sorensen and Mileti's diffusion at minutes 0, 1, 2 and on: official channels, then word of mouth."""
    shares = [0.0]
    while shares[-1] < _EVERYONE:
        minute, told = len(shares), shares[-1]
        official = minute / b_min**2 * np.exp(-(minute**2) / (2 * b_min**2))
        shares.append(told + (1 - told) * (official + c_per_min * told))
    return np.array([*shares[:-1], 1.0])


@cache
def diffusion_curve(preset: Diffusion) -> Curve:
    rows = [
        row
        for row in method_table("evacuation_diffusion")
        if preset is Diffusion.UNKNOWN or row["preset"] == preset.key
    ]
    curves = [alerted_shares(float(row["b_min"]), float(row["c_per_min"])) for row in rows]
    length = max(map(len, curves))
    ranked = np.sort([np.pad(curve, (0, length - len(curve)), "edge") for curve in curves], axis=0)
    return Curve(
        np.arange(float(length)), ranked[0], None if preset is Diffusion.UNKNOWN else ranked[1], ranked[-1]
    )


@cache
def mobilisation_curve(preset: Mobilisation) -> Curve:
    key = (Mobilisation.POOR_LIKELY if preset is Mobilisation.NOT_STATED else preset).key
    minutes = np.arange(RUSH_MIN + 1.0)
    curves = []
    for row in method_table("evacuation_mobilisation"):
        if row["preset"] == key:
            shape = -np.expm1(-(minutes**2) / (float(row["a"]) * float(row["b_min"]) ** 2))
            curves.append(
                [
                    *float(row["share_8h"]) * shape / shape[-1],
                    float(row["share_24h"]),
                    float(row["share_72h"]),
                ]
            )
    return Curve(np.append(minutes, [24 * 60, 72 * 60]), *np.sort(curves, axis=0))


def read_curves(source: TableSource) -> dict[tuple[str, str], Curve]:
    """The user's curves by kind and zone. The zone "" stands for all that have none of their own."""
    table = source.read("curve", "minutes", "share")
    table.refuse_other_columns(("curve", "minutes", "share", "lower", "upper", "zone"))
    rows: dict[tuple[str, str], list[int]] = {}
    for row, (typed, zone) in enumerate(
        zip(table.texts("curve", required=True), table.texts("zone"), strict=True)
    ):
        kind = typed.lower().replace("mobiliz", "mobilis")
        if kind not in CURVE_KINDS:
            raise InputError(
                f'{table.where(row, "curve")}: "{typed}" is not a curve. {suggestion(typed, CURVE_KINDS)}'
            )
        rows.setdefault((kind, zone), []).append(row)
    return {key: _curve(table.take(own), key[0]) for key, own in rows.items()}


def _curve(table: Table, kind: str) -> Curve:
    table = table.take(np.argsort(table.numbers("minutes", default=None), kind="stable"))
    minutes = table.numbers("minutes", minimum=0, maximum=MOST_MINUTES)
    likely = table.numbers("share", default=None, minimum=0, maximum=1)
    lower, upper = (table.numbers(name, minimum=0, maximum=1) for name in ("lower", "upper"))
    lower, upper = np.where(np.isnan(lower), likely, lower), np.where(np.isnan(upper), likely, upper)
    for name, shares in (("share", likely), ("lower", lower), ("upper", upper)):
        for row in np.flatnonzero(np.diff(shares) < 0)[:1]:
            raise InputError(
                f"{table.where(row + 1, name)}: the {kind} curve falls from {shares[row]:g} to {shares[row + 1]:g}. "
                "It is the share reached so far, which can only rise."
            )
    for row in np.flatnonzero((lower > likely) | (upper < likely))[:1]:
        raise InputError(f"{table.where(row)}: the share must lie between lower and upper. Correct it.")
    if kind == "issuance" and lower[-1] < 1:
        raise InputError(
            f"{table.where(len(table) - 1)}: the issuance curve must end at 1. Add the latest delay."
        )
    return Curve(*(np.append(0.0, values) for values in (minutes, lower, likely, upper)))
