"""The water that is fed to the model: a breach's outflow, or the user's hydrograph."""

import math

import numpy as np

from ...inputs.tables import TableSource
from ...inputs.units import CFS, HOUR, MINUTE
from ...methods import constants
from ...run import InputError, Run
from ...words import figure

_GRAVITY = 9.80665
_TIMES = {"minutes": MINUTE, "time_min": MINUTE, "time_minutes": MINUTE}
_TIMES |= {"hours": HOUR, "time_h": HOUR, "time_hours": HOUR, "seconds": 1.0, "time_s": 1.0}
_FLOWS = {"flow_cfs": CFS, "flow_m3_s": 1.0, "flow_m³_s": 1.0, "flow_m3s": 1.0, "flow_cms": 1.0}
_SETTLING = 0.2  # The throttle moves this share of the way each step, so that it does not chatter.


def read_hydrograph(source: TableSource, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from the start of the rise, and m³/s. The columns' names give their units."""
    table = source.read(tuple(_TIMES), tuple(_FLOWS))
    time, flow = (next(filter(table.has, names)) for names in (_TIMES, _FLOWS))
    seconds = table.numbers(time, default=None, minimum=0) * _TIMES[time]
    flows = table.numbers(flow, default=None, minimum=0) * _FLOWS[flow]
    for row in np.flatnonzero(np.diff(seconds) < 0)[:1]:
        raise InputError(
            f"{table.where(row + 1)} is earlier than the row before. Put the times in order.", about="inflow"
        )
    if not (np.diff(seconds) * (flows[1:] + flows[:-1])).any():
        raise InputError(
            f'Table "{table.name}" lets out no water. It needs two times or more, and a flow above zero.',
            about="inflow",
        )
    first = _rise_starts(seconds, flows)
    if start_s := seconds[first]:
        steady = " The steady flow before it was left out: if it floods anyone, give it as BASE_FLOW."
        run.warn(
            f'The flow of "{table.name}" starts to rise at {figure(start_s / _TIMES[time])} in its column of times. '
            f"That was taken as the failure, and times count from it.{steady * bool(flows[:first].any())}",
            "inflow",
        )
    return seconds[first:] - start_s, flows[first:]


def _rise_starts(seconds: np.ndarray, flows: np.ndarray) -> int:
    """A model's table often begins hours before its breach, which would count as time to warn people."""
    at = int((flows > flows[0] + constants("dambreak")["onset_peak_share"] * flows.max()).argmax())
    while at and flows[at - 1] < flows[at] and flows[at] > flows[0]:
        at -= 1
    return at if seconds[at] < seconds[-1] else 0


class Release:
    """A hydrograph on a clock of its own. Tailwater that drowns a breach slows the clock, so no volume is lost.

    `heads_m` are the pool's heights above the breach's floor. A hydrograph without them is fed as it is.
    """

    def __init__(
        self, seconds: np.ndarray, flows_m3_s: np.ndarray, heads_m: np.ndarray | None = None
    ) -> None:
        self.seconds, self.flows_m3_s, self._heads_m = seconds, flows_m3_s, heads_m
        self._sums = np.append(0, np.cumsum(np.diff(seconds) * (flows_m3_s[1:] + flows_m3_s[:-1]) / 2))
        self.volume_m3 = float(self._sums[-1])
        self.free_peak_m3_s = float(flows_m3_s.max())
        last_rise = seconds[-1] if heads_m is None else seconds[flows_m3_s.argmax()]
        most_out = np.interp(constants("dambreak")["released_share"] * self.volume_m3, self._sums, seconds)
        self.main_s = float(max(last_rise, most_out))  # by when most of the water is out, with no tailwater
        self.restart()

    def restart(self) -> None:
        self._clock_s, self._throttle, self.released_m3 = 0.0, 1.0, 0.0
        self.fed: list[tuple[float, float]] = [(0.0, 0.0)]  # seconds and m³/s, thinned
        self.peak_m3_s = self.speed_m_s = 0.0

    def is_mostly_out(self, time_s: float) -> bool:
        return self._clock_s >= self.main_s or time_s >= constants("dambreak")["drowned_wait"] * self.main_s

    def let_out(self, start_s: float, seconds: float, tail_m: float, width_m: float) -> float:
        """The volume in that span. `tail_m` is the water's height above the breach's floor, just below it."""
        if self._heads_m is not None:
            c, head_m = constants("smpdbk"), float(np.interp(self._clock_s, self.seconds, self._heads_m))
            drowned = max(0.0, tail_m / max(head_m, 1e-6) - c["submergence_from"])
            self._throttle += _SETTLING * (
                max(0.0, 1 - c["submergence_factor"] * drowned**3) - self._throttle
            )
        self._clock_s += seconds * self._throttle
        before, self.released_m3 = self.released_m3, self._volume_by(self._clock_s)
        flow = (self.released_m3 - before) / seconds
        self.peak_m3_s = max(self.peak_m3_s, flow)
        if self._heads_m is None:  # at critical depth
            self.speed_m_s = (_GRAVITY * flow / width_m) ** (1 / 3)
        else:
            self.speed_m_s = math.sqrt(2 * _GRAVITY * max(0.0, min(head_m / 3, head_m - tail_m)))
        if start_s > 1.01 * self.fed[-1][0]:
            self.fed.append((start_s, flow))
        return self.released_m3 - before

    def _volume_by(self, second: float) -> float:
        at = int(np.searchsorted(self.seconds, second, "right")) - 1
        if not 0 <= at < len(self.seconds) - 1:
            return 0.0 if at < 0 else self.volume_m3
        flow = (self.flows_m3_s[at] + np.interp(second, self.seconds, self.flows_m3_s)) / 2
        return float(self._sums[at] + flow * (second - self.seconds[at]))
