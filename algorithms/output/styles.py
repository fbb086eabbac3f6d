"""How a layer is drawn, in QGIS and on the report's map. The colours are safe for colour-blind readers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

# Okabe and Ito's palette for kinds, and ColorBrewer's (Cynthia Brewer) ramps for amounts.
KINDS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442")
BLUES = ("#c6dbef", "#9ecae1", "#6baed6", "#3182bd", "#08519c", "#08306b")
ORANGES = ("#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404", "#662506")
PURPLES = ("#dadaeb", "#bcbddc", "#9e9ac8", "#756bb1", "#54278f", "#3f007d")
SOONEST_FIRST = ("#7a0177", "#c51b8a", "#f768a1", "#fa9fb5", "#fcc5c0", "#fde5dc")
GREY = "#9a9a9a"


@dataclass(frozen=True)
class Class:
    """One legend entry: the features whose field equals `value`, or lies above `above` and up to `up_to`."""

    label: str
    colour: str
    value: Any = None
    above: float = -math.inf
    up_to: float = math.inf
    size: float = 1.0  # of a marker or a line, against the usual
    opacity: float = 1.0

    def holds(self, values: np.ndarray) -> np.ndarray:
        return (
            values == self.value if self.value is not None else (values > self.above) & (values <= self.up_to)
        )


@dataclass(frozen=True)
class Style:
    field: str  # "" for a raster, or where every feature looks alike
    classes: Sequence[Class]
    outline: str = "#555555"  # "" for none
    marker: str = "circle"  # or square, triangle, diamond
    label_field: str = ""
    time_fields: tuple[str, ...] = ()  # start and end, for QGIS's temporal controller
    labelled_if: str = ""  # a field of ours: in QGIS, a feature gets its label only where that is 1
    ground_m: float = (
        0  # If given, markers in QGIS shrink with this length of ground, as a town is zoomed out.
    )


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def ramp(colours: Sequence[str], count: int) -> list[str]:
    """`count` colours spread over a ramp."""
    return [colours[round(at)] for at in np.linspace(0, len(colours) - 1, count)]


def graduated(
    bounds: Sequence[float], colours: Sequence[str], unit: str = "", opacity: float = 1.0
) -> list[Class]:
    """A class between each pair of bounds, and an open one above the last."""
    ends = list(pairwise([*bounds, math.inf]))
    return [
        Class(
            f"Over {low:g} {unit}".strip() if high == math.inf else f"{low:g} to {high:g} {unit}".strip(),
            colour,
            above=low,
            up_to=high,
            opacity=opacity,
        )
        for (low, high), colour in zip(ends, ramp(colours, len(ends)), strict=True)
    ]
