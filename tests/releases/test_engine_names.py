import json
from pathlib import Path

import pytest
from releases.engine_names import breaks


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
