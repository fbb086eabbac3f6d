"""A unit or a per cent sign, in a header or a cell, is honoured or refused."""

from pathlib import Path

import pytest

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.consequences.frequency import probabilities
from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.inputs.values import Reading
from damhazard.algorithms.run import InputError


def table(header, cell, *required):
    return TableSource("t", rows=[["name", header], ["a", cell]]).read("name", *required)


@pytest.mark.parametrize("header", ["AEP (%)", "AEP %", "aep[%]", "% AEP", "AEP (percent)", "aep_pct"])
@pytest.mark.parametrize(("cell", "share"), [("1", 0.01), (0.2, 0.002), (1.125, 0.01125), ("5%", 0.05)])
def test_a_header_in_per_cent_is_honoured(header, cell, share):
    assert probabilities(table(header, cell, "aep"), "aep")[0] == pytest.approx(share)
    assert table(header, cell).numbers("aep", maximum=1)[0] == pytest.approx(share)


@pytest.mark.parametrize(
    ("header", "cell", "unit", "number"),
    [
        ("delay (h)", "2", "min", 120),
        ("Delay [hours]", "2 h", "min", 120),
        ("delay_in_hours", 1.5, "min", 90),
        ("delay", "90 s", "min", 1.5),
        ("delay", "10 ft", "m", 3.048),
        ("delay", "$1,250", "$", 1250),
        ("delay ($)", "$1,250,000", "$", 1_250_000),
        ("delay (people)", "3", "", 3),
    ],
)
def test_a_unit_is_converted(header, cell, unit, number):
    found = table(header, cell)
    found.refuse_other_columns(["name", "delay"])
    assert found.numbers("delay", unit=unit)[0] == pytest.approx(number)


@pytest.mark.parametrize("unit", ["", "min"])
@pytest.mark.parametrize(
    ("header", "cell"),
    [(f"delay ({unit})", "2") for unit in ("%", "‰", "€", "$", "$M", "'", "x10^-3", "fortnights", "ft")]
    + [("delay", "2%"), ("delay", "$2"), ("delay", "2k"), ("delay (h)", "2 min"), ("delay_ft", 2)],
)
def test_any_other_unit_is_refused(header, cell, unit):
    with pytest.raises(InputError, match='row 2, column "delay"'):
        table(header, cell).numbers("delay", unit=unit)


def test_a_study_takes_the_same_spellings():
    typed = {"occupancy": "50%", "damage": "$1,250,000", "warning_minutes": "N/A"}
    assert Reading(Path()).values(AssessInputs, typed, "s") == {"occupancy": 0.5, "damage": 1_250_000}
    assert Reading(Path()).values(AssessInputs, {"warning_minutes": "2 h"}, "s") == {"warning_minutes": 120}
