"""Chooses between numba and numpy, and shares a sweep among threads."""

import importlib
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from types import ModuleType

import numpy as np

from . import plain
from .domain import Domain
from .lines import Line

_LEAST_CHUNKS = 32  # Less than this for a thread takes longer to hand over than to do.
_NO_ROLES = np.zeros(0, np.uint8)
_LOADING = threading.Lock()


@cache
def _load() -> ModuleType | str:
    try:
        if importlib.import_module("numba").config.DISABLE_JIT:
            return "NUMBA_DISABLE_JIT is set"
        return importlib.import_module(".compiled", __package__)
    except Exception as error:  # Besides being absent, numba may not suit this numpy or this processor.
        return f"{type(error).__name__}: {error}"


def fast_path() -> ModuleType | str:
    """The compiled sweeps, or why there are none. The first call on a machine compiles them."""
    # On a thread of Python's own, since Qt's may have too small a stack for the compiler.
    with _LOADING, ThreadPoolExecutor(1) as pool:
        return pool.submit(_load).result()


class Engine:
    def __init__(self, compiled: bool | None, threads: int, min_depth_m: float) -> None:
        found = "" if compiled is False else fast_path()
        if compiled and isinstance(found, str):
            raise ImportError(f"numba cannot be used. {found}")
        self.sweeps = plain if isinstance(found, str) else found
        self.is_compiled = self.sweeps is not plain
        self.threads = (
            threads if self.is_compiled else 1
        )  # numpy's short passes would only wait for each other
        self._min_depth_m, self._taken = float(min_depth_m), np.zeros(1, np.int64)

    def step(
        self, domain: Domain, time_s: float, step_s: float, pool: ThreadPoolExecutor
    ) -> tuple[float, bool]:
        """Steps up to `time_s`. Returns the fastest wave's speed, and whether water has reached the fringe."""
        self._sweep(domain.rows, domain.columns, domain.kept, _NO_ROLES, time_s, step_s, pool)
        return self._sweep(domain.columns, domain.rows, domain.kept, domain.roles, time_s, step_s, pool)

    def _sweep(
        self, line: Line, other: Line, kept: np.ndarray, roles: np.ndarray, time_s: float, step_s: float,
        pool: ThreadPoolExecutor,
    ) -> tuple[float, bool]:  # fmt: skip
        sweeps, ghosts = self.sweeps, line.ghosts
        if len(line.exits):
            sweeps.feed_ghosts(other.water, ghosts.source, ghosts.outward, ghosts.roughness, ghosts.start_m)
        self._taken[0] = 0
        given = (
            self._taken, line.chunks, other.water, line.water, line.take, line.rise_m, line.roughness, kept, roles,
            line.side_m, step_s, time_s, self._min_depth_m,
        )  # fmt: skip
        # Chunks are the same whoever works them, and only greatest values are pooled: so are the results.
        threads = min(self.threads, line.chunks // _LEAST_CHUNKS)
        helpers = [pool.submit(sweeps.sweep, *given) for _ in range(threads - 1)]
        fastest, at_fringe = sweeps.sweep(*given)
        for helper in helpers:
            if not helper.cancel():  # On a busy machine it may not have begun, and there is nothing left.
                theirs, reached = helper.result()
                fastest, at_fringe = float(np.maximum(fastest, theirs)), at_fringe or reached
        if len(line.exits):
            sweeps.drain_ghosts(other.water, line.water, ghosts.place, ghosts.left_m)
        return fastest, at_fringe
