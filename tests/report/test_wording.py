"""One system of units, labels for parameters, and only the digits that mean something."""

import random
import re

import pytest

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.evacuation.evacuation_inputs import EvacuationInputs
from damhazard.algorithms.inputs.units import Units
from damhazard.algorithms.output import html
from damhazard.algorithms.output.outcome import Listing, Section
from damhazard.algorithms.output.wording import Wording, labels_of
from damhazard.algorithms.words import lives, people

LABELS = labels_of([AssessInputs, EvacuationInputs])
FEET, METRES = (Wording(units, LABELS, ["BIG DAM at 5 m"]) for units in (Units.FEET, Units.METRES))


def cells(header, *rows, **options):
    page = html.page("", [Section("", [Listing("", header, rows, **options)])])
    return [text.replace("&lt;", "<") for text in re.findall(r"<td[^>]*>(.*?)</td>", page)]


@pytest.mark.parametrize(
    ("wording", "text", "expected"),
    [
        (FEET, "40 ft deep along 54.9 m.", "40 ft deep along 180 ft."),
        (FEET, "It is 2.21 m (7.26 ft) deep.", "It is 7.26 ft deep."),
        (METRES, "It is 2.21 m (7.26 ft) deep.", "It is 2.21 m deep."),
        (FEET, "from 1.5 to 3.25 m/s", "from 4.9 to 10.7 ft/s"),
        (METRES, "DV above 160 ft²/s, and 1,250 cfs", "DV above 15 m²/s, and 35.4 m³/s"),
        (FEET, "25 m², 40,500 m² and 12.3 km²", "270 sq ft, 10 acres and 4.75 sq mi"),
        (FEET, "-3.05 m, in 5 min, 4 miles or 3 mm", "-10 ft, in 5 min, 4 miles or 3 mm"),
        (METRES, "445,622 m² at 1,234 m", "0.446 km² at 1,234 m"),
        (FEET, "The height was read as 22 m.", "The height was read as 22 m."),
        (FEET, '"Lidar 1 m DEPTH" has 2.07 residents.', '"Lidar 1 m DEPTH" has 2 residents.'),
        (FEET, "BIG DAM at 5 m: 0.007061 people are wet.", "BIG DAM at 5 m: under 1 person is wet."),
        (
            FEET,
            "Each was given 2.5 people, or 1.5 people a car.",
            "Each was given 2.5 people, or 1.5 people a car.",
        ),
        (FEET, "It costs $10,467,274,356, or $950.", "It costs $10,500,000,000, or $950."),
        (FEET, "Give STOREYS_FIELD.", f'Give "{LABELS["STOREYS_FIELD"]}".'),
        (FEET, "Give the roads (ROADS). Or more (ROADS).", 'Give the roads. Or more ("Roads").'),
        (FEET, 'Set "Units" (UNITS) to feet.', 'Set "Units" to feet.'),
        (FEET, "Depth times velocity (DV) is DV, by FEMA.", "Depth times velocity (DV) is DV, by FEMA."),
        (FEET, "It floods LAKE JOHNSON DAM.", "It floods LAKE JOHNSON DAM."),
    ],
)
def test_sentences(wording, text, expected):
    assert wording.text(text) == expected
    assert wording.text(expected) == expected


def test_a_converted_length_is_the_same_length():
    rng = random.Random(14)
    for _ in range(200):
        metres = float(f"{10 ** rng.uniform(-2, 5):.3g}")
        number, unit = FEET.text(f"{metres:,g} m").split()
        assert float(number.replace(",", "")) * {"ft": 0.3048, "mi": 1609.344}[unit] == pytest.approx(
            metres, rel=0.05
        )


def test_a_table_keeps_one_column_for_a_figure_given_in_both_systems():
    table = Listing(
        "", ["Place", "Depth (m)", "Depth (ft)", "Area (m²)"], [("5 m Road", 3.048, 10, 4046.8564224)]
    )
    assert FEET.listing(table).header == ["Place", "Depth (ft)", "Area (acres)"]
    assert FEET.listing(table).rows == [["5 m Road", 10, pytest.approx(1)]]
    assert METRES.listing(table).header == ["Place", "Depth (m)", "Area (m²)"]
    by_row = FEET.listing(
        Listing("", ["Quantity", "Value", "Unit"], [("Peak", 1, "m³/s"), ("Time", 4, "minutes")])
    )
    assert by_row.rows == [["Peak", pytest.approx(35.3147, abs=1e-4), "cfs"], ["Time", 4, "minutes"]]


def test_digits_follow_what_a_column_holds():
    header = ["Place", "PAR", "Depth (m)", "Life loss", "Cost (2023 dollars)", "Peak elevation (ft)"]
    assert cells(header, ("A", 0.007061, 0.002285, 0.5828, 10_467_274_356, 1034.876)) == [
        *("A", "0.01", "<0.01", "0.58", "10,500,000,000", "1,034.88")
    ]
    assert cells(["Annual probability"], [0.0005955], [6.391e-05], [0.5]) == ["6.0e-04", "6.4e-05", "5.0e-01"]
    mixed = [("Annual failure probability", 6.391e-05), ("Economic risk, dollars a year", 808.6)]
    assert cells(["Measure", "Value"], *mixed)[1::2] == ["0.000064", "809"]
    assert cells(["People", "Life loss"], (36.54, 171.4), (0.05, 0.001), is_brief=True) == [
        *("37", "170", "under 1", "under 0.01")
    ]


def test_chances_side_by_side_share_one_notation_and_a_blank_column_goes():
    rows = [("a", 5.7e-4, 1e-4, None), ("b", 5.7e-5, 1e-3, float("nan"))]
    shown = cells(["Measure", "Value", "Limit", "At N"], *rows)
    assert shown == ["a", "5.7e-04", "1.0e-04", "b", "5.7e-05", "1.0e-03"]


def test_people_round_half_up_as_the_classes_do_and_a_trace_is_not_nobody():
    assert [*map(people, (0, 0.01, 0.5, 2.5, 30.5, 1234.4))] == ["0", "under 1", "1", "3", "31", "1,234"]
    assert [*map(lives, (0, 0.004, 0.125, 0.583, 88.8, 2848))] == [
        "0",
        "under 0.01",
        "0.13",
        "0.58",
        "89",
        "2,800",
    ]


def test_a_grid_that_was_made_is_not_called_by_its_file():
    said = Wording(aliases={"flood_depth": "the depth grid"}).text(
        '"flood_depth" ends. "a" meets "flood_depth".'
    )
    assert said == 'The depth grid ends. "a" meets the depth grid.'
