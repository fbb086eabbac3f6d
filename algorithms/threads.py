"""Works through a grid's windows on a few threads. GDAL and numpy release the GIL."""

import gc
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from .run import Run

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = min(4, os.cpu_count() or 1)


@contextmanager
def no_collection() -> Iterator[None]:
    """For making very many objects. The collector's passes over them would take longer than the work."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def in_order(
    work: Callable[[Item], Result], items: Sequence[Item], run: Run, ahead: int = 2
) -> Iterator[Result]:
    """Each item's result, in order, so that sums do not depend on the threads.

    Only `ahead` items for each thread are under way at once, which bounds memory.
    """
    if len(items) == 1:  # A new thread would have to open the files, and set up projections, again.
        run.progress(0)
        yield work(items[0])
        return

    def unless_cancelled(item: Item) -> Result:
        run.check()
        return work(item)

    with ThreadPoolExecutor(THREADS) as pool:
        under_way: deque[Future[Result]] = deque()
        try:
            for done in range(len(items)):
                run.progress(done / len(items))
                for item in items[done + len(under_way) : done + ahead * THREADS]:
                    under_way.append(pool.submit(unless_cancelled, item))
                yield under_way.popleft().result()
        finally:
            for future in under_way:
                future.cancel()
