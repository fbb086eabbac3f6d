"""Declares an analysis's inputs once, for the Toolbox, the dock, the study file and the report.

Inputs are frozen, keyword-only dataclasses. A field's name is its public parameter name in lower case.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from functools import cache
from typing import Any, TypeVar

from ..run import InputError
from ..words import suggestion

C = TypeVar("C", bound="Choice")
T = TypeVar("T", bound="Inputs")


class Choice(Enum):
    """One of a list. Its value is its label. Models hold its place and study files its name, so a
    list grows only at the end and members keep their names."""

    @property
    def key(self) -> str:
        return self.name.lower()

    @classmethod
    def named(cls: type[C], text: str, where: str) -> C:
        """The member whose name or label is `text`, in any letter case."""
        for member in cls:
            if _plain(text) in (_plain(member.name), _plain(member.value)):
                return member
        raise InputError(f'{where}: "{text}" is not a choice. {suggestion(text, [m.key for m in cls])}')


def _plain(text: str) -> str:
    return "".join(letter for letter in text.lower() if letter.isalnum()).replace("meter", "metre")


class Kind(Enum):
    RASTER = auto()  # RasterSource
    LAYER = auto()  # LayerSource
    TABLE = auto()  # TableSource
    MESH = auto()  # whatever the QGIS side makes of a mesh layer
    FIELD = auto()  # str
    FIELDS = auto()  # tuple of str
    NUMBER = auto()
    INTEGER = auto()
    CHOICE = auto()
    FLAG = auto()
    TEXT = auto()
    FOLDER = auto()  # Path
    FILE = auto()  # Path
    CRS = auto()  # WKT


DATA = (Kind.RASTER, Kind.LAYER, Kind.TABLE, Kind.MESH, Kind.FILE, Kind.FOLDER)


@dataclass(frozen=True)
class Use:
    """When a parameter has any effect. `when` ends the sentence "It is used only ..."."""

    when: str
    holds: Callable[[Any], object]  # of the inputs

    def __and__(self, other: "Use") -> "Use":
        return Use(
            f"{self.when}, and {other.when}", lambda inputs: self.holds(inputs) and other.holds(inputs)
        )

    def __or__(self, other: "Use") -> "Use":
        return Use(f"{self.when}, or {other.when}", lambda inputs: self.holds(inputs) or other.holds(inputs))


def with_any(*names: str) -> Use:
    """Of these parameters, one at least is set."""
    return Use(f"with {' or '.join(map(str.upper, names))}", lambda inputs: any(map(inputs.is_set, names)))


def without(*names: str) -> Use:
    return Use(
        f"without {' or '.join(map(str.upper, names))}", lambda inputs: not any(map(inputs.is_set, names))
    )


def with_choice(name: str, *members: Choice) -> Use:
    labels = " or ".join(f'"{member.value}"' for member in members)
    return Use(f"where {name.upper()} is {labels}", lambda inputs: getattr(inputs, name, None) in members)


@dataclass(frozen=True)
class Parameter:
    kind: Kind
    label: str
    help: str
    default: Any = None
    required: bool = False
    advanced: bool = False
    shapes: tuple[str, ...] = ()  # of a layer: point, line, polygon
    of: str = ""  # of a field: the layer's parameter
    minimum: float = -math.inf
    maximum: float = math.inf
    name: str = ""
    used: Use | None = None  # A field needs its layer without saying so.
    unit: str | tuple[str, str] = ""  # of a number: its one unit, or its units in feet and in metres
    unit_from: str = "units"  # the parameter that picks between those two

    def __str__(self) -> str:
        return f'"{self.label}" ({self.name.upper()})'

    @property
    def choices(self) -> list[Choice]:
        return list(self.default.__class__)

    @property
    def use(self) -> Use | None:
        if not self.of:
            return self.used
        return with_any(self.of) & self.used if self.used else with_any(self.of)

    def check(self, value: Any) -> None:
        if is_blank(value):
            if self.required:
                raise InputError(f"{self} is needed. {self.help}", about=self.name)
        elif self.kind in (Kind.NUMBER, Kind.INTEGER):
            if not math.isfinite(value):
                raise InputError(f"{self} must be a number, not {value}.", about=self.name)
            if value < self.minimum:
                raise InputError(
                    f"{self} must be at least {self.minimum:,.10g}, not {value:,.10g}.", about=self.name
                )
            if value > self.maximum:
                raise InputError(
                    f"{self} must be at most {self.maximum:,.10g}, not {value:,.10g}.", about=self.name
                )


def _declare(kind: Kind, label: str, help: str, default: Any = None, **options: Any) -> Any:
    return field(default=default, metadata={"parameter": Parameter(kind, label, help, default, **options)})


def raster(label: str, help: str, **options: Any) -> Any:
    return _declare(Kind.RASTER, label, help, **options)


def layer(label: str, help: str, *shapes: str, **options: Any) -> Any:
    return _declare(Kind.LAYER, label, help, shapes=shapes, **options)


def table(label: str, help: str, **options: Any) -> Any:
    return _declare(Kind.TABLE, label, help, **options)


def mesh(label: str, help: str, **options: Any) -> Any:
    return _declare(Kind.MESH, label, help, **options)


def column(label: str, help: str, *, of: str, **options: Any) -> Any:
    return _declare(Kind.FIELD, label, help, "", of=of, **options)


def columns(label: str, help: str, *, of: str, **options: Any) -> Any:
    return _declare(Kind.FIELDS, label, help, (), of=of, **options)


def number(label: str, help: str, default: float | None = None, **options: Any) -> Any:
    return _declare(Kind.NUMBER, label, help, default, **options)


def integer(label: str, help: str, default: int | None = None, **options: Any) -> Any:
    return _declare(Kind.INTEGER, label, help, default, **options)


def choice(label: str, help: str, default: Choice, **options: Any) -> Any:
    return _declare(Kind.CHOICE, label, help, default, **options)


def flag(label: str, help: str, default: bool = False, **options: Any) -> Any:
    return _declare(Kind.FLAG, label, help, default, **options)


def text(label: str, help: str, default: str = "", **options: Any) -> Any:
    return _declare(Kind.TEXT, label, help, default, **options)


def folder(label: str, help: str, **options: Any) -> Any:
    return _declare(Kind.FOLDER, label, help, **options)


def file(label: str, help: str, **options: Any) -> Any:
    return _declare(Kind.FILE, label, help, **options)


def crs(label: str, help: str, **options: Any) -> Any:
    return _declare(Kind.CRS, label, help, "", **options)


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str | tuple | list) and not value)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """The base of every set of inputs. Sets combine by inheritance. Making one checks its values."""

    def __post_init__(self) -> None:
        for parameter in parameters_of(type(self)):
            parameter.check(getattr(self, parameter.name))

    def given(self) -> list[tuple[Parameter, Any]]:
        """Each parameter that has a value, with it."""
        pairs = [(parameter, getattr(self, parameter.name)) for parameter in parameters_of(type(self))]
        return [(parameter, value) for parameter, value in pairs if not is_blank(value)]

    def is_set(self, name: str) -> bool:
        """Whether there is such a parameter, with a value that is not its default."""
        value = getattr(self, name, None)
        return not is_blank(value) and value != self.__dataclass_fields__[name].default

    def uses(self, parameter: Parameter) -> bool:
        return parameter.use is None or bool(parameter.use.holds(self))

    def as_inputs(self, other: type[T], **changes: Any) -> T:
        """Another set of inputs, with the values of the parameters that the two share."""
        names = {parameter.name for parameter in parameters_of(other)}
        return other(**{p.name: value for p, value in self.given() if p.name in names} | changes)


def parameters_of(inputs: type) -> tuple[Parameter, ...]:
    """The parameters in the order shown to users: base classes as listed, then the class's own."""
    return _declared_by(inputs)


@cache
def _declared_by(inputs: type) -> tuple[Parameter, ...]:
    declared = {item.name: replace(item.metadata["parameter"], name=item.name) for item in fields(inputs)}
    bases = [base for base in inputs.__bases__ if issubclass(base, Inputs)]
    order = [parameter.name for base in bases for parameter in parameters_of(base)] + list(declared)
    return tuple(declared[name] for name in dict.fromkeys(order))
