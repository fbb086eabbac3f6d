"""An assessment in a few lines of plain text, for a terminal."""

from collections.abc import Mapping

from ..assessment.conclusion import Assessment
from ..assessment.figures import RESIDENTS
from ..exposure.blocks import count_column
from ..output.outcome import Outcome, Text
from ..words import figure
from .assessment import loss_in_words
from .exposure import source_name


def in_brief(outcome: Outcome) -> tuple[str, str]:
    """An analysis's title, and the first sentences of its part of the report."""
    first = outcome.sections[0]
    texts = [part.text.rstrip(".") + "." for part in first.parts if isinstance(part, Text)]
    return first.title, " ".join(texts[:2])


def summary_lines(assessment: Assessment, analyses: Mapping[str, Outcome]) -> list[str]:
    case, inputs = assessment.governing, assessment.inputs
    exposures = case.situation.failure
    rows = [
        ("Hazard class", f"{case.hazard_class.headline} ({inputs.scheme.value})"),
        ("Population at risk", figure(case.par)),
    ]
    for name in case.counted:
        is_home = name in RESIDENTS
        label = source_name(exposures[name])
        label = f"Residents, by {label.lower()}" if is_home else label
        rows.append(
            (f"  {label}" + (" (with failure)" if case.no_failure else ""), figure(exposures[name].total()))
        )
    for field in filter(
        None, (inputs.dwellings_field, *inputs.count_fields) if "blocks" in exposures else ()
    ):
        rows.append((f"Flooded: {field}", figure(exposures["blocks"].total(count_column(field)))))
    rows.append((f"Life loss ({inputs.method.value})", loss_in_words(case)))
    if assessment.greatest_par is not case:
        rows.append(("Greatest population at risk", figure(assessment.greatest_par.par)))
    width = max(len(label) for label, _ in rows)
    return [
        *filter(None, [inputs.dam_name]),
        *(f"{label:{width}}  {value}" for label, value in rows),
        assessment.reason,
        *("\n{}: {}".format(*in_brief(outcome)) for outcome in analyses.values()),
    ]
