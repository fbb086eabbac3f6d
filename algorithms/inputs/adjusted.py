"""Lets a set of inputs take a parameter from another set, and show or use it in its own way."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import field, replace
from types import MappingProxyType
from typing import Any, TypeVar

from .spec import Inputs, Use

T = TypeVar("T", bound=type[Inputs])


def as_in(inputs: type[Inputs], name: str, **changes: Any) -> Any:
    """Declares a parameter as another set does, where inheriting from that set would bring too much."""
    parameter = replace(inputs.__dataclass_fields__[name].metadata["parameter"], **changes)
    return field(default=parameter.default, metadata={"parameter": parameter})


def adjusted(*, advanced: Iterable[str] = (), used: Mapping[str, Use] | None = None) -> Callable[[T], T]:
    """Goes above `@dataclass`. The base classes keep their own declarations."""
    changes: list[tuple[str, dict[str, Any]]] = [(name, {"advanced": True}) for name in advanced]
    changes += [(name, {"used": use}) for name, use in (used or {}).items()]

    def adjust(inputs: T) -> T:
        declared = inputs.__dataclass_fields__
        for name, change in changes:
            declared[name] = item = copy(declared[name])
            item.metadata = MappingProxyType({"parameter": replace(item.metadata["parameter"], **change)})
        return inputs

    return adjust
