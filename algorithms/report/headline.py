"""An assessment in a few plain sentences, which the report's first page and the panel both show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from ..assessment.cases import Case
from ..assessment.conclusion import Assessment
from ..assessment.figures import RESIDENTS
from ..consequences.classes import rules_of
from ..exposure.par_fields import TimeOfDay
from ..flood.grids import GridFlood
from ..flood.opening import NOTE_ITEM
from ..output.wording import Wording
from ..run import Rank, ranked
from ..words import lives, people
from .exposure import source_name

_MOST_ASSUMPTIONS = 5
_SAID_ANYWAY = ("time_of_day", "warning_minutes", "warning_issued")
_FLOODS_SHARE = 0.25  # A finding on a layer with more of the loss than this comes before one on the flood.
_BREACH = re.compile("BREACH_WIDTH|FAILURE_MINUTES")
_MORE_DOUBTS = re.compile(r" \d+ more findings? could hide people too\.")
_LOSSES = ("life_loss", "loss_low", "loss_high")


@dataclass(frozen=True)
class Headline:
    hazard_class: str
    scheme: str
    rule: str
    people: str
    loss: str
    by_source: list[tuple[str, float, float, float, float]]  # its people, and its best, low and high loss
    serious: list[str]
    assumptions: list[str]
    is_added: bool  # if the figures are over those of a flood without failure


def headline(assessment: Assessment, findings: Sequence[str], wording: Wording) -> Headline:
    case, serious = assessment.governing, ranked(findings, Rank.SERIOUS)
    rule = _MORE_DOUBTS.sub("", case.hazard_class.reason)
    for finding in serious:  # They stand just above it.
        rule = rule.replace(f" {finding}", "")
    count, may_hide = len(assessment.cases), any(finding.hides_people for finding in assessment.review)
    governs = f"The figures are of the worst of {count} cases: {assessment.name_of(case)}." * (count > 1)
    losses = [case.loss_by_source(name) for name in _LOSSES]
    return Headline(
        case.hazard_class.headline,
        rules_of(case.inputs).name,
        wording.text(_joined(rule, case.residents_note, governs)),
        wording.text(_people(assessment, may_hide)),
        wording.text(_loss(assessment, may_hide)),
        [
            (
                source_name(case.situation.failure[name]),
                par,
                losses[0][name],
                losses[1][name],
                losses[2][name],
            )
            for name, par in case.par_by_source().items()
        ],
        list(dict.fromkeys(map(wording.text, serious))),
        [*map(wording.text, _assumptions(assessment, findings))],
        case.no_failure is not None,
    )


def _joined(*sentences: str) -> str:
    return " ".join(text[0].upper() + text[1:] for text in sentences if text)


def _so_many(count: float, one: str, many: str) -> str:
    text = people(count)
    return f"{'no' if text == '0' else text} {one if text in ('0', '1', 'under 1') else many}"


def _people(assessment: Assessment, may_hide: bool) -> str:
    """Where a finding `may_hide` people, a count is a floor, and none counted is not nobody."""
    case, most = assessment.governing, assessment.greatest_par
    at_risk = f"{_so_many(most.par, 'person is', 'people are')} at risk"
    if may_hide:
        at_risk = f"at least {at_risk}" if people(most.par)[0] not in "0u" else f"of those counted, {at_risk}"
    at_risk += " only because of the failure" * bool(most.no_failure)
    if most is not case:
        at_risk += (
            f" in the case with the most ({assessment.name_of(most)}), and {people(case.par)} in this one"
        )
    worse = (
        f"{_so_many(case.par_worsened, 'person', 'people')} whom the flood reaches anyway would be worse off."
    )
    homes, verb = case.figures.structures_flooded, "flooded" + " only by the failure" * bool(case.no_failure)
    checks = [
        f"As a cross-check, the {source_name(case.situation.failure[name]).lower()} put "
        f"{people(case.situation.failure[name].total())} in the flood."
        for name in RESIDENTS
        if name in case.situation.failure and name not in case.counted
    ]
    return _joined(
        f"{at_risk}.",
        worse * bool(case.par_worsened),
        ""
        if homes is None or (may_hide and not homes)
        else f"{_so_many(homes, 'inhabited structure is', 'inhabited structures are')} {verb}.",
        *checks,
    )


def _loss(assessment: Assessment, may_hide: bool) -> str:
    case, most = assessment.governing, assessment.greatest_loss
    best, low, high = (lives(case.loss(name)) for name in _LOSSES)
    spread = f", with a low estimate of {low} and a high one of {high}" * (low != high)
    added = " that the failure adds" * bool(case.no_failure)
    return _joined(
        f"{'among those counted, ' * may_hide}the life loss{added} is estimated at {best} by "
        f"{case.inputs.method.value}{spread}.",
        "Roads have one rate, with no range." * bool(spread and case.loss_by_source().get("roads")),
        f"The greatest of any case is {lives(most.loss())} ({assessment.name_of(most)})."
        * (most is not case),
    )


def _assumptions(assessment: Assessment, findings: Sequence[str]) -> list[str]:
    """The flood's caveat and its making, the warning, who is present, then a finding on each layer, by its loss."""
    case, flood = assessment.governing, assessment.governing.situation.overlay.failure.flood
    caveat = flood.depth.raster.info.metadata.get(NOTE_ITEM, "") if isinstance(flood, GridFlood) else ""
    own = {*case.warnings, *case.warnings_if_governing}
    checks = [text for text in ranked(assessment.warnings, Rank.CHECK) if any(map(text.endswith, own))]
    checks = [text for text in checks if not (caveat and caveat in text) and text.about not in _SAID_ANYWAY]
    losses = case.loss_by_source()
    stakes = {case.situation.failure[name].features.name: loss for name, loss in losses.items() if loss}
    stakes[flood.name] = _FLOODS_SHARE * sum(losses.values())
    firsts = [
        next((text for text in checks if f'"{name}"' in text), "")
        for name in sorted(stakes, key=stakes.__getitem__, reverse=True)
    ]
    of_making = [*takewhile(lambda text: text not in assessment.warnings, findings)]  # They come first.
    made = [*filter(_BREACH.search, of_making), *ranked(of_making, Rank.CHECK)]
    said = [caveat, *made[:1], f"For the life loss, {case.warning_in_words}.", _presence(case), *firsts]
    return list(dict.fromkeys(filter(None, said)))[:_MOST_ASSUMPTIONS]


def _presence(case: Case) -> str:
    layers = [f'"{case.situation.failure[name].features.name}"' for name in RESIDENTS if name in case.counted]
    time = case.inputs.time_of_day
    when = f", by {time.key}" * (time is not TimeOfDay.NOT_STATED)
    share = f", times {case.inputs.occupancy:g}" * (case.inputs.occupancy != 1)
    return f"The people in buildings are those of {' and '.join(layers)}{when}{share}." if layers else ""
