"""What an analysis hands back: its figures, its layers and its part of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from .layers import ResultLayer
from .styles import Style


@dataclass(frozen=True)
class Text:
    text: str
    is_headline: bool = False
    is_aside: bool = False  # in small print
    lead: str = ""  # its first words, in bold


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    title: str = ""
    is_alert: bool = False  # boxed, so that nobody misses it


@dataclass(frozen=True)
class Listing:
    """A table. Cells are text, numbers or None; numbers are rounded only when shown."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    has_total: bool = False  # in its last row
    most_shown: int = 60  # A longer table is whole only in the spreadsheet.
    is_brief: bool = False  # in whole people, for a reader who will not redo the sum


@dataclass(frozen=True)
class Picture:
    title: str
    png: bytes  # or a JPEG, as a map is
    is_map: bool = False  # It carries its own title, and takes the page's width.


@dataclass(frozen=True)
class Facts:
    """Labels and their values, two to a line."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Signatures:
    """Each role, with a name if it is known, and room to sign and date."""

    roles: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Beside:
    left: Sequence["Part"]
    right: Sequence["Part"]


Part = Text | Bullets | Listing | Picture | Facts | Signatures | Beside


class Placing(Enum):
    FRONT = auto()  # one page that stands alone; a report that has it gets contents and numbered sections
    BODY = auto()
    APPENDIX = auto()


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]
    placing: Placing = Placing.BODY


def each_part(parts: Sequence[Part]) -> Iterator[Part]:
    """In the order of reading, with those that stand side by side taken apart."""
    for part in parts:
        yield from each_part([*part.left, *part.right]) if isinstance(part, Beside) else [part]


@dataclass(frozen=True)
class Outcome:
    """`values`, `layers` and `raster_styles` go by the names of the algorithm's outputs."""

    values: dict[str, Any] = field(default_factory=dict)
    layers: dict[str, ResultLayer] = field(default_factory=dict)
    raster_styles: dict[str, Style] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    method_tables: Sequence[str] = ()  # of resources/methods, whose sources the report cites
