import json
from importlib import import_module
from pathlib import Path

import pytest
from releases.engine_names import ROOT, breaks

from damhazard.algorithms.moved import MOVED


@pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("engine_*.json")), ids=lambda path: path.stem
)
def test_released_engine_names_take_the_same_calls(release):
    names = json.loads(release.read_text(encoding="utf-8"))
    found = {
        f"{module}.{name}": breaks(module, name, then)
        for module in names
        for name, then in names[module].items()
    }
    assert len(found) > 700 and {name: why for name, why in found.items() if why} == {}


def test_a_lost_name_or_a_new_needed_argument_is_a_break():
    assert breaks("algorithms.words", "no_such_name", "") == "is gone"
    assert breaks("algorithms.words", "counted", "number")
    assert breaks("algorithms.words", "counted", "one number many=")
    assert not breaks("algorithms.words", "counted", "number one")


def test_each_released_path_that_has_no_file_is_in_the_table_and_gives_the_same_module():
    released = {
        module.removeprefix("algorithms.")
        for release in Path(__file__).parent.glob("engine_*.json")
        for module in json.loads(release.read_text(encoding="utf-8"))
        if not (ROOT / f"{module.replace('.', '/')}.py").exists()
    }
    assert released - {"study"} == set(MOVED)
    for old, new in MOVED.items():
        assert import_module(f"damhazard.algorithms.{old}") is import_module(f"damhazard.algorithms.{new}")
