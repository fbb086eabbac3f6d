"""Each failure mode's response curve, with its uncertainty."""

from dataclasses import dataclass, field

import numpy as np

from ..inputs import spec
from ..inputs.tables import TableSource
from ..run import Run
from .estimates import PERCENTILES, TrialInputs
from .modes import Draws, Mode, read_modes
from .nodes import LoadUnitInputs


@dataclass(frozen=True, kw_only=True)
class _Tree(spec.Inputs):
    input: TableSource = spec.table(
        "Event tree",
        "A row for each node at each load. Columns: mode; node; load (blank for every load); probability "
        '(a number, or words such as "unlikely"); low and high, for a triangular range.',
        required=True,
    )


@dataclass(frozen=True, kw_only=True)
class EventTreeInputs(_Tree, LoadUnitInputs, TrialInputs):
    pass


@dataclass(frozen=True)
class Response:
    """The spread of a mode's response. The mode gives the exact mean."""

    mode: Mode
    deviation: np.ndarray  # at the mode's knots
    percentiles: np.ndarray  # likewise, with a row for each of PERCENTILES
    along_curve: np.ndarray = field(default_factory=lambda: np.zeros((4, 0)))  # both, at its curve_loads


@dataclass(frozen=True)
class EventTrees:
    responses: list[Response]
    iterations: int
    method_tables: list[str]


def solve_event_trees(inputs: EventTreeInputs, run: Run) -> EventTrees:
    read = read_modes(inputs.input, inputs.load_units, run)
    drawn = read.draws(inputs.iterations, np.random.default_rng(inputs.seed))
    responses = [
        _response(mode, draws, inputs.iterations if draws else 1, run)
        for mode, draws in zip(read.modes, drawn, strict=True)
    ]
    return EventTrees(responses, inputs.iterations, read.method_tables)


def _response(mode: Mode, draws: Draws, count: int, run: Run) -> Response:
    parts, loads = [], mode.curve_loads
    for some in np.array_split(loads, -(-len(loads) * count // 10_000_000)):
        curves = mode.sampled(some, draws, count, run)
        parts.append([(curves - curves[0]).std(axis=0), *np.percentile(curves, PERCENTILES, axis=0)])
    spread = np.hstack(parts)
    at_knots = spread[:, np.searchsorted(loads, mode.knots)]
    return Response(mode, at_knots[0], at_knots[1:], spread)
