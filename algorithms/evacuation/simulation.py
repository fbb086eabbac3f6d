"""The whole simulation, from the inputs to the result."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from ..inputs.features import Features
from ..run import Run
from ..words import counted, figure
from .comparisons import LEADS_MIN, Estimate, Sweep, sweep_warning
from .evacuation_inputs import EvacuationInputs
from .iteration import Case
from .montecarlo import Tally, run_iterations
from .playback import Playback, play
from .preparation import set_up
from .town import Town
from .warning_plans import Plan
from .water_in_time import StructureWater
from .ways_out import Escape

_MOST_EDGES = 3000
_SETTLED = 0.002  # The timeline is cut where less than this share of the people has yet to change its stage.
_ROUGH = 0.1  # a standard error, as a share of the mean


@dataclass(frozen=True)
class Evacuation:
    structures: Features
    water: StructureWater  # at each of them
    crs: str  # the flood's, which the network and the playback are in
    by_structure: dict[str, np.ndarray]  # means over the iterations
    tally: Tally
    timeline: dict[str, np.ndarray] = field(default_factory=dict)  # the mean number past each stage
    escape: Escape | None = None
    alternatives: dict[str, Tally] = field(default_factory=dict)
    sweep: Sweep | None = None
    playback: Playback | None = None
    failure_hour: float = 0
    doubt: str = ""  # the first serious finding, which goes with the losses into a risk analysis

    @property
    def life_loss(self) -> Estimate:
        return Estimate(self.tally.column("life_loss"))

    @property
    def par(self) -> float:
        return float(self.by_structure["par"].sum())


def simulate_evacuation(
    inputs: EvacuationInputs, run: Run, *, playback: bool = True, residents: Collection[str] = ()
) -> Evacuation:
    """`residents` are the layers that give them, as in `read_people`."""
    setup = set_up(inputs, run.part(0, 0.1), residents)
    town, case, numbers = setup.town, setup.case, range(inputs.iterations)
    doubt = next(iter(run.review), "")
    if town is None:
        columns = {name: np.zeros(len(setup.structures)) for name in ("par", "evacuees", "life_loss")}
        return Evacuation(
            setup.structures,
            setup.water,
            setup.crs,
            columns,
            Tally([{"life_loss": 0} for _ in numbers]),
            doubt=doubt,
        )
    sweeps = min(inputs.sweep_iterations, inputs.iterations)
    work = np.cumsum([0, *[inputs.iterations] * (1 + len(setup.alternatives)), sweeps * len(LEADS_MIN)])
    parts = [run.part(*(0.1 + 0.88 * work[at : at + 2] / work[-1])) for at in range(len(work) - 1)]
    edges = _edges_min(town, case.plans)
    tally = run_iterations(town, [(case, number) for number in numbers], parts[0], edges_min=edges)
    alternatives = {
        name: run_iterations(town, [(each, number) for number in numbers], part)
        for (name, each), part in zip(setup.alternatives.items(), parts[1:], strict=False)
    }
    loss, timeline = Estimate(tally.column("life_loss")), _timeline(tally, edges)
    if not loss.standard_error <= _ROUGH * loss.mean:
        error = "unknown" if inputs.iterations == 1 else figure(loss.standard_error, 2)
        run.warn(
            f"The mean of {counted(inputs.iterations, 'iteration')} is rough: its standard error is "
            f"{error}. Raise ITERATIONS."
        )
    if (late := tally.late_deaths / (loss.values.sum() or 1)) > _ROUGH and not inputs.has_series:
        run.warn(
            f"{late:.0%} of the loss is of people who set out after the water had reached the road where they "
            "died. With peak grids that water never falls, which overstates it. Give a time series."
        )
    if tally.column("caught").any():
        run.note(
            "Those who turn back from water were taken to know every road that is then too deep for them. That is "
            "kinder than LifeSim, where they learn one road at a time."
        )
    typical = int(np.abs(loss.values - loss.mean).argmin())
    return Evacuation(
        setup.structures,
        setup.water,
        setup.crs,
        _by_structure(town, case, tally, setup.rows, len(setup.structures)),
        tally,
        timeline,
        case.escape,
        alternatives,
        sweep_warning(town, case, sweeps, parts[-1]),
        play(town, case, typical, timeline["minute"][0], timeline["minute"][-1], run) if playback else None,
        inputs.failure_hour or 0,
        doubt,
    )


def _edges_min(town: Town, plans: tuple[Plan, ...]) -> np.ndarray:
    warnings = [
        plan.notified_min[0] if plan.issued_min is None else plan.issued_min
        for plan in (plans[at] for at in np.unique(town.zone))
    ]
    arrivals = town.water.arrival_min[np.isfinite(town.water.arrival_min)]
    start = np.floor(min(0, *warnings, arrivals.min(initial=0))) - 1
    end = max(town.end_min, 0) + 120
    step = np.ceil((end - start) / _MOST_EDGES)
    return np.arange(start, end + step, step)


def _timeline(tally: Tally, edges_min: np.ndarray) -> dict[str, np.ndarray]:
    """Runs until the water has met nearly all whom it will, and those on the way are safe or caught."""
    passed = {name: np.cumsum(counts) / len(tally.totals) for name, counts in tally.timeline.items()}
    settled = passed["safe"] + passed["on_road"] + passed["indoors"]
    length = int(np.searchsorted(settled, (1 - _SETTLED) * settled[-1])) + 10
    return {name: values[:length] for name, values in ({"minute": edges_min} | passed).items()}


def _by_structure(
    town: Town, case: Case, tally: Tally, rows: np.ndarray, count: int
) -> dict[str, np.ndarray]:
    means = {name: sums / len(tally.totals) for name, sums in tally.structures.items()}
    people = town.present.sum(axis=0)
    means = {"par": people * town.is_flooded, "evacuees": people} | means
    if case.escape:
        means["no_route"] = case.escape.is_cut_off.astype(int)
    columns = {name: np.zeros(count, dtype=values.dtype) for name, values in means.items()}
    for name, values in means.items():
        columns[name][rows] = values
    return columns
