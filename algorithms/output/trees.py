"""Draws event trees and fault trees from left to right, so that long names and wide trees stay legible."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

from .charts import new_chart, picture, plain
from .outcome import Picture

MOST_LEAVES = 48
MOST_DEPTH = 8
_COLUMN, _BOX, _ROW, _HALF = 1.95, 1.3, 0.62, 0.255  # inches
_LINE = {"color": "#555555", "linewidth": 0.9}


@dataclass
class Box:
    name: str
    figure: str
    colour: str
    is_round: bool = False
    gate: str = ""  # and, or, or a vote
    way_in: str = ""  # written on the line that leads here
    children: list["Box"] = field(default_factory=list)

    def leaves(self) -> int:
        return sum(child.leaves() for child in self.children) or 1

    def depth(self) -> int:
        return 1 + max((child.depth() for child in self.children), default=0)


def tree_picture(title: str, root: Box) -> Picture:
    width, height = (root.depth() - 1) * _COLUMN + _BOX + 0.2, root.leaves() * _ROW + 0.15
    axes = new_chart(height, width)
    axes.figure.set_layout_engine("none")
    axes.set(position=(0, 0, 1, 1), xlim=(-0.1, width - 0.1), ylim=(height - 0.1, -0.1))
    axes.set_axis_off()
    _draw(axes, root, 0, 0)
    return picture(title, axes)


def _draw(axes: Any, box: Box, left: float, top: float) -> float:
    """Gives the height of the box's middle."""
    from matplotlib.patches import FancyBboxPatch

    middles, below = [], top
    for child in box.children:
        middles.append(_draw(axes, child, left + _COLUMN, below))
        below += child.leaves() * _ROW
    middle = (middles[0] + middles[-1]) / 2 if middles else top + _ROW / 2
    style = "round,pad=0,rounding_size=0.2" if box.is_round else "square,pad=0"
    axes.add_patch(
        FancyBboxPatch((left, middle - _HALF), _BOX, 2 * _HALF, style, fc=box.colour, ec="#555555")
    )
    lines = [*textwrap.wrap(box.name, 20, max_lines=2, placeholder="…"), *filter(None, [box.figure])]
    text = "\n".join(map(plain, lines))
    axes.text(left + _BOX / 2, middle, text, ha="center", va="center", fontsize=7.5, linespacing=1.3)
    if middles:
        bus = left + _BOX + (0.53 if box.gate else 0.08)
        axes.plot([left + _BOX, bus, bus, bus], [middle, middle, middles[0], middles[-1]], **_LINE)
        for child, at in zip(box.children, middles, strict=True):
            axes.plot([bus, left + _COLUMN], [at, at], **_LINE)
            label = "\n".join(textwrap.wrap(child.way_in, 9, max_lines=2, placeholder="…"))
            axes.text(bus + 0.03, at - 0.02, plain(label), va="bottom", fontsize=7)
    if box.gate:
        _gate(axes, box.gate, left + _BOX + 0.06, middle)
    return middle


def _gate(axes: Any, gate: str, x: float, y: float) -> None:
    """The usual symbols, with their outputs to the left: flat-backed for AND, and hollow-backed otherwise."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    nose, back = (0.0, 0.4) if gate == "and" else (0.12, 0.3)
    points = [(0.4, -0.16), (nose, -0.18), (0, 0), (nose, 0.18), (0.4, 0.16), (back, 0), (0.4, -0.16)]
    path = Path([(x + across, y + down) for across, down in points], [Path.MOVETO, *[Path.CURVE3] * 6])
    axes.add_patch(PathPatch(path, fc="white", ec="#1b1b1b", zorder=3))
    label = gate.replace("-of-", "/").upper()
    axes.text(x + 0.2, y, label, ha="center", va="center", fontsize=6.5, fontweight="bold", zorder=4)
