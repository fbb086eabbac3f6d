"""Names each input that was given and has no effect, from the `used` of its declaration."""

from collections.abc import Container, Sequence

from ..run import Run
from .spec import DATA, Inputs


def name_unused(variants: Sequence[Inputs], run: Run, among: Container[str] | None = None) -> None:
    """`variants` are the inputs of each case and analysis of one run. Use by any of them will do.

    Unused data is serious, since whoever brought a file believes that the result rests on it.
    """
    given = [(inputs, p) for inputs in variants for p, _ in inputs.given() if inputs.is_set(p.name)]
    used = {parameter.name for inputs, parameter in given if inputs.uses(parameter)}
    for _, parameter in given:
        if parameter.name not in used and parameter.use and (among is None or parameter.name in among):
            used.add(parameter.name)
            say = run.serious if parameter.kind in DATA else run.warn
            say(f"{parameter} was not used. It is used only {parameter.use.when}.", parameter.name)
