"""The values that a section of a study sets for itself, over those that it shares with the assessment."""

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from .spec import Inputs, parameters_of

T = TypeVar("T", bound=Inputs)


class OwnValues(dict[str, Any], Generic[T]):
    """Some of the parameters of `T`, by name. They cannot be a `T` yet, since the rest come from the assessment.

    A name that `T` lacks is a TypeError, both to set and to ask about, so a misspelt one cannot read as "not set".
    """

    def __init__(self, inputs: type[T], values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.inputs = inputs
        self._refuse_others(*values)

    def _refuse_others(self, *names: str) -> None:
        if others := set(names) - {parameter.name for parameter in parameters_of(self.inputs)}:
            raise TypeError(f"{self.inputs.__name__} has no {', '.join(sorted(others))}")

    def sets_any(self, *names: str) -> bool:
        self._refuse_others(*names)
        return not self.keys().isdisjoint(names)

    def changed(self, **values: Any) -> "OwnValues[T]":
        return OwnValues(self.inputs, self | values)

    def or_else(self, **values: Any) -> "OwnValues[T]":
        """With these values wherever the section sets none."""
        return OwnValues(self.inputs, values | self)

    def over(self, shared: Inputs) -> T:
        return shared.as_inputs(self.inputs, **self)

    def alone(self) -> T:
        return self.inputs(**self)
