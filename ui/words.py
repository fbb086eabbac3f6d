"""The dock's strings, in the user's language, and the engine's messages in the dock's terms."""

import re

from qgis.PyQt.QtCore import QCoreApplication

from ..algorithms.assessment.assess_inputs import AssessInputs
from ..algorithms.output.wording import Wording, labels_of
from ..algorithms.study.definition import SECTIONS


def tr(text: str) -> str:
    return QCoreApplication.translate("DamHazard", text)


def named_in(message: object) -> list[str]:
    """The parameters that a refusal or a finding may be about, the likeliest first."""
    text = re.sub(r'"[^"]*"', "", str(message))
    names = [*re.findall(r"\(([A-Z][A-Z_\d]+)\)", text), *re.findall(r"\b(?!DV\b)[A-Z][A-Z_\d]+\b", text)]
    return [name.lower() for name in dict.fromkeys([getattr(message, "about", ""), *names]) if name]


def in_labels(message: str) -> str:
    """The panel shows no parameter's name."""
    return Wording(labels=labels_of([AssessInputs, *SECTIONS.values()])).text(message)
