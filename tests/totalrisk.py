"""The verification cases of USACE's RMC-TotalRisk as DamHazard's tables, for the tests and the benchmark."""

import numpy as np
from scipy.stats import lognorm, norm

from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.risk.analysis import analyse_risk
from damhazard.algorithms.risk.combination import Combination, Dependence, JointLoss
from damhazard.algorithms.risk.risk_inputs import RiskInputs
from damhazard.algorithms.run import Run

MEASURES = ("incremental", "background", "total", "failure", "non_failure")
_STAGES_FT = (60, 100, 140, 200, 250)


def annual_risk(case, functions):
    """`case` and `functions` are rows of totalrisk_cases.csv and totalrisk_inputs.csv."""
    hazard, *modes, no_failure = functions
    modes = modes[: int(case["n_modes"])]
    variance = np.log1p((float(hazard["sd"]) / float(hazard["mean"])) ** 2)
    stage = lognorm(np.sqrt(variance), scale=float(hazard["mean"]) * np.exp(-variance / 2))
    levels = np.arange(0, 400.1, 0.5)
    loading = [{"load": x, "aep": p} for x, p in zip(levels, stage.sf(levels), strict=True)]
    response = [
        {"mode": mode["function"], "load": x, "probability": p}
        for mode in modes
        for x, p in zip(
            levels + 0.25, norm.cdf(levels + 0.25, float(mode["mean"]), float(mode["sd"])), strict=True
        )
    ]
    losses = [
        {
            "mode": mode["function"],
            "load": x,
            "life_loss_failure": mode[f"loss_at_{x}"],
            "life_loss_no_failure": no_failure[f"loss_at_{x}"],
        }
        for mode in modes
        for x in _STAGES_FT
    ]
    inputs = RiskInputs(
        loading=TableSource.from_records("loading", loading),
        response=TableSource.from_records("response", response),
        consequences=TableSource.from_records("consequences", losses),
        combination=Combination[case["method"].removeprefix("mutually_").upper()],
        dependence=Dependence[(case["dependence"] or "independent").upper()],
        joint_loss=JointLoss[(case["joint_rule"] or "maximum").upper()],
    )
    return analyse_risk(inputs, Run()).annual
