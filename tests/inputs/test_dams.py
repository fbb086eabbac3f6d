"""The fields of the National Inventory of Dams, in each form in which it is handed out."""

import csv
import json

import pytest
import shapely

from damhazard.algorithms.inputs.dams import DamType, dam_fields, dam_record, dam_texts
from damhazard.algorithms.inputs.features import Features
from support import shared

ACRE_FOOT = 1233.48184


def dam(fields):
    return Features.build("dam", [shapely.Point(0, 0)], {k: [v] for k, v in fields.items()}, "EPSG:4326")


def rows(relative):
    with shared(relative).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_an_older_extract_gives_the_greatest_storage():
    header, _, benbrook, *_ = rows("data/real-terrains/fortworth-major-dams.csv")
    record = dam_record(dam(dict(zip(header, benbrook, strict=True))))
    assert record.storage_m3 == pytest.approx(410_000 * ACRE_FOOT)
    assert record.area_m2 == pytest.approx(3770 * 4046.85642)
    assert (record.id, record.storage_doubt) == ("TX00003", "")


def test_the_normal_storage_is_doubted_and_an_unread_one_named():
    record = dam_record(dam({"NORMAL_STO": 88_250, "TOP_STORE": 410_000, "history": "old"}))
    assert record.storage_m3 == pytest.approx(88_250 * ACRE_FOOT)
    assert "understates a failure" in record.storage_doubt and '. "TOP_STORE" may' in record.storage_doubt


def test_the_services_codes_are_read_and_no_other_numbers():
    (row,) = json.loads(shared("data/replies/nid/api_query_row.json").read_text())
    assert [dam_texts(dam(row), name)[0] for name in ("hazard", "rating", "id")] == ["High", "3", "NM00343"]
    assert dam_texts(dam({"hazard": 4}), "hazard")[0] == "4"


@pytest.mark.parametrize("form", ["state_header_2026", "feature_service_fields", "camel case"])
def test_a_shapefiles_ten_letters_are_enough(form):
    names = (
        "damHeight hydraulicHeight nidStorage maxStorage normalStorage surfaceArea damLength primaryDamTypeId"
    )
    names = [*names.split(), "publicHazardId", "conditionAssessId", "federalId"]
    if form != "camel case":
        table = rows(f"data/replies/nid/{form}.csv")
        names = table[0] if len(table) == 1 else [row[0] for row in table]
    whole, short = dam(dict.fromkeys(names)), dam(dict.fromkeys(name[:10] for name in names))
    for quantity in ("height", "storage", "area", "length", "type", "id", "hazard", "rating"):
        expected = [(name[:10], si) for name, si in dam_fields(whole, quantity)]
        assert dam_fields(short, quantity) == expected
        assert expected or (form, quantity) == ("state_header_2026", "rating")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("MSPG", DamType.GRAVITY),
        ("MSPGRE", DamType.EARTH),
        ("CNVA", DamType.ARCH),
        ("Other", DamType.NOT_STATED),
    ],
)
def test_type_codes_that_run_together(text, kind):
    assert dam_record(dam({"dam_type": text})).dam_type is kind
