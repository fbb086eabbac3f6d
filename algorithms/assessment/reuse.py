"""Which changes of an assessment's inputs leave its overlay good."""

from ..consequences.classes import SchemeInputs
from ..consequences.lifeloss import LossInputs
from ..inputs.spec import DATA, parameters_of
from .assess_inputs import AssessInputs, ConclusionInputs, NameInputs

# The parameters that only the quick half reads.
QUICK = frozenset(
    parameter.name
    for inputs in (NameInputs, ConclusionInputs, LossInputs, SchemeInputs)
    for parameter in parameters_of(inputs)
) - {"time_of_day"}


def keeps_overlay(earlier: AssessInputs, now: AssessInputs) -> bool:
    """It goes by names and settings. Whoever holds the layers must know whether their contents have changed."""

    def slow(inputs: AssessInputs) -> dict[str, object]:
        return {
            parameter.name: value.name if parameter.kind in DATA else value
            for parameter, value in inputs.given()
            if parameter.name not in QUICK
        }

    return slow(earlier) == slow(now)
