"""The readers of studies, tables and numbers answer anything with a value or an InputError.

For a longer search, set DAMHAZARD_FUZZ to a multiple of the usual number of cases.
"""

import io
import math
import os
import random
import zipfile
from contextlib import suppress

import openpyxl
import pytest

from damhazard.algorithms.assessment.scenarios import read_scenarios, read_times
from damhazard.algorithms.inputs.files import FileLayer
from damhazard.algorithms.inputs.numbers import parse_numbers
from damhazard.algorithms.inputs.spec import parameters_of
from damhazard.algorithms.inputs.study_file import parse_study
from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.inputs.values import Reading
from damhazard.algorithms.run import InputError, Run
from damhazard.algorithms.study.definition import SECTIONS, AssessInputs, study_from
from support import SAMPLE

MORE = int(os.environ.get("DAMHAZARD_FUZZ", "1"))
PIECES = [
    *"0123456789.,;-+−eE%$ \t\n\r'\"#:[]{}&*!|<>?/\\()_\0\xa0²٣é",
    *("1e999", "nan", "inf", "N/A", "1 in 100", " ft", " (%)", "9" * 400, "<<: ", "&a ", "*a", "- ", "null"),
    *(
        '"\\ud800"',
        '"\\UFFFFFFFF"',
        "!!binary ",
        "|layername=",
        "/vsizip/",
        'NETCDF:"',
        "depth.tif",
        "x" * 300,
    ),
]
CSV = 'Floods\n\nname,AEP (%),lon,lat,minutes\nA,1,-71.5,41.8,"1,200"\nB,0.2,-71.6,41.9,2 h\n'


def noise(rng, most=6):
    return "".join(rng.choices(PIECES, k=rng.randint(0, most)))


def mutated(rng, text):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + noise(rng, 2) + text[at + rng.choice((0, 1, 1, 5, 40)) :]
    return text


def any_value(rng, depth=0):
    kind = rng.random() if depth < 3 else 1
    if kind < 0.15:
        return [any_value(rng, depth + 1) for _ in range(rng.randint(0, 3))]
    if kind < 0.4:
        keys = ("path", "crs", "nodata", "band", "name", "share", "depth", "occupancy", noise(rng))
        found = {key: any_value(rng, depth + 1) for key in rng.sample(keys, rng.randint(0, 3))}
        return rng.choice((found, {"path": "depth.tif"} | found, [{"name": "A"} | found]))
    return rng.choice((noise(rng, 3), noise(rng, 1), "1", "depth.tif", None))


def read_study(plain):
    inputs = study_from(plain, Reading(SAMPLE, FileLayer), "s").inputs
    read_scenarios(inputs), read_times(inputs)


def read_table(path):
    with suppress(InputError):
        FileLayer(path).read(Run())
    table = TableSource.from_file(path).read("name")
    for column in ("aep", "minutes", *table.columns):
        with suppress(InputError):
            assert len(table.texts(column)) == len(table.numbers(column)) == len(table)


def test_numbers():
    rng = random.Random(1)
    for _ in range(5000 * MORE):
        cells = [
            rng.choice((noise(rng), noise(rng, 2), None, 10**400, 1.5, [1])) for _ in range(rng.randint(1, 2))
        ]
        with suppress(InputError):
            numbers = parse_numbers(
                cells, str, rng.choice(("", ".", ",")), rng.choice(("", "share", "m", "$"))
            )
            assert len(numbers) == len(cells) and not any(map(math.isinf, numbers))


def test_a_number_comes_back_however_it_is_printed():
    rng = random.Random(2)
    for _ in range(500 * MORE):
        number = round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 8), 2)
        forms = [
            f"{number:,.2f}",
            f"{number:.12e}",
            f"{number:_.2f}".replace("_", " "),
            f"{number * 100:.0f} %",
        ]
        forms.append(f"{number:,.2f}".translate(str.maketrans(",.-", ".,−")))
        assert [parse_numbers([form], str, unit="share")[0] for form in forms] == pytest.approx([number] * 5)


def test_the_text_of_a_study():
    rng, text = random.Random(3), (SAMPLE / "study.yaml").read_text(encoding="utf-8")
    text = "\n".join(line for line in text.splitlines() if not line.lstrip().startswith("#"))
    for _ in range(150 * MORE):
        with suppress(InputError):
            read_study(parse_study(mutated(rng, text), "s"))


def test_the_values_of_a_study():
    rng = random.Random(4)
    places = [("", p.name) for p in parameters_of(AssessInputs)] + [("", "scenarios"), ("", "times")] * 30
    places += [(name, p.name) for name, inputs in SECTIONS.items() for p in parameters_of(inputs)]
    for _ in range(2000 * MORE):
        section, key = rng.choice(places)
        own = {key: any_value(rng)}
        with suppress(InputError):
            read_study({"depth": "depth.tif"} | ({section: own} if section else own))


def test_a_csv_file(tmp_path):
    rng, path = random.Random(5), tmp_path / "t.csv"
    for _ in range(300 * MORE):
        data = mutated(rng, CSV).encode(rng.choice(("utf-8", "utf-8", "utf-16", "cp1252")), "replace")
        path.write_bytes(data[: rng.choice((None, None, rng.randrange(len(data) + 1)))])
        with suppress(InputError):
            read_table(path)


def test_a_workbook(tmp_path):
    book, saved, rng, path = openpyxl.Workbook(), io.BytesIO(), random.Random(6), tmp_path / "t.xlsx"
    for row in (["name", "AEP (%)", "lon", "lat"], ["A", 0.01, -71.5, 41.8], ["B", 2, True, None]):
        book.active.append(row)
    book.active["B2"].number_format = "0.0%"
    book.save(saved)
    with zipfile.ZipFile(saved) as whole:
        parts = {name: whole.read(name).decode() for name in whole.namelist() if "theme" not in name}
    for _ in range(200 * MORE):
        hit = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 8])
        values = parts[hit].replace(">", '">"').split('"')
        values[rng.randrange(len(values))] = rng.choice((noise(rng, 1), "-1", "", "ZZZ99999999", "1e400"))
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in (parts | {hit: '"'.join(values).replace('">"', ">")}).items():
                archive.writestr(name, text)
        with suppress(InputError):
            read_table(path)


@pytest.mark.parametrize("piece", ["1", "1,", "1 ", "(", "[", " #1", "a:", "/"])
def test_a_long_run_of_one_thing(piece):
    """Each would take minutes if its cost grew with the square of its length."""
    long = piece * 50_000
    for read in (
        lambda: parse_numbers([long + "x"], str),
        lambda: TableSource("t", rows=[[long, "a"], [long, long]]).read("a").numbers("a"),
        lambda: read_study({"depth": f"GPKG:{long}"}),
        lambda: read_study(parse_study(f"version: 1\ndepth: x{long}", "s")),
    ):
        with pytest.raises(InputError):
            read()
