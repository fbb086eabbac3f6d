"""A made flood is used again only where the study would make the same one."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.inputs.features import Features, LoadedLayer
from damhazard.algorithms.inputs.rasters import RasterSource
from damhazard.algorithms.inputs.units import Units
from damhazard.algorithms.run import InputError, Run
from damhazard.algorithms.study.definition import Study
from damhazard.algorithms.study.pipeline import run_study
from support import UTM, at, write_grid


def homes(people):
    return LoadedLayer(
        Features.build("homes", [at(shapely.Point(15, 15))], {"people": [people]}, UTM), "homes"
    )


def level(path, metres, size=4):
    return RasterSource.from_file(write_grid(path, np.full((size, size), metres)))


@pytest.fixture
def first(tmp_path):
    own = {"wse": level(tmp_path / "wse.tif", 12), "terrain": level(tmp_path / "terrain.tif", 10)}
    inputs = AssessInputs(structures=homes(3), occupant_fields=("people",))
    return run_study(Study(inputs, {"depthfromwse": own}), Run())


def again(first, own=None, **changes):
    sections = {"depthfromwse": first.study.sections["depthfromwse"] | (own or {})}
    return run_study(Study(replace(first.study.inputs, **changes), sections), Run(), flood_of=first)


def test_other_people_are_counted_afresh_in_the_same_flood(first):
    second = again(first, structures=homes(5), layers_complete=True)
    assert second.made is first.made and second.assessment.governing.par == 5


def test_a_rewritten_grid_or_another_of_the_same_name_makes_a_new_flood(first, tmp_path):
    (tmp_path / "other").mkdir()
    assert again(first, {"wse": level(tmp_path / "other" / "wse.tif", 13)}).figures["greatest_rise_m"] == 3
    level(tmp_path / "wse.tif", 14, size=3)
    assert again(first).figures["greatest_rise_m"] == 4


def test_what_a_new_flood_would_refuse_is_still_refused(first, tmp_path):
    with pytest.raises(InputError, match="also makes its flood"):
        again(first, depth=level(tmp_path / "depth.tif", 1))
    with pytest.raises(InputError, match="Give both one unit"):
        again(first, units=Units.FEET)
