import pytest

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.evacuation.evacuation_inputs import EvacuationInputs
from damhazard.algorithms.inputs.own_values import OwnValues


def test_a_sections_own_values_come_before_its_defaults_and_the_assessments():
    own = OwnValues(EvacuationInputs, {"occupancy": 0.5}).or_else(occupancy=0.1, warning_minutes=5)
    inputs = own.changed(seed=7).over(AssessInputs(occupancy=0.9, warning_minutes=60, min_depth=2))
    assert (inputs.occupancy, inputs.warning_minutes, inputs.seed, inputs.min_depth) == (0.5, 5, 7, 2)
    assert own.sets_any("seed", "occupancy") and not own.sets_any("seed")


def test_a_misspelt_name_does_not_read_as_not_set():
    with pytest.raises(TypeError, match="EvacuationInputs has no sed"):
        OwnValues(EvacuationInputs, {"seed": 1}).sets_any("sed")
