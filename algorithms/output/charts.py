"""The look that all charts share. They are drawn without pyplot, which is unsafe off the main thread."""

import io
import warnings
from typing import Any

from ..words import figure
from .outcome import Picture

WIDTH_INCHES = 7.2


def new_chart(height_inches: float = 4.0, width_inches: float = WIDTH_INCHES) -> Any:
    """Axes on a figure of their own."""
    from matplotlib.figure import Figure  # Importing it takes half a second, so only those who draw do.

    axes = Figure(figsize=(width_inches, height_inches), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.set_axisbelow(True)
    return axes


def in_figures(axis: Any, minor: str = "") -> None:
    """Plain numbers for powers of ten. `minor` holds the first digits of the lesser ticks that get one."""
    axis.set_major_formatter(lambda value, _: figure(value))
    axis.set_minor_formatter(lambda value, _: figure(value) if f"{value:e}"[0] in minor else "")


def plain(text: str) -> str:
    """A user's text for a chart, where a pair of dollar signs would start a formula."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def picture(title: str, axes: Any) -> Picture:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    axes.figure.set_dpi(150)
    png = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        FigureCanvasAgg(axes.figure).print_png(png)
    return Picture(title, png.getvalue())
