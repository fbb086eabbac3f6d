"""Makes QGIS objects that must outlive the worker thread that asks for them.

A CRS belongs to the PROJ context of the thread that made it, and QGIS caches it for all. When an idle worker
ends, some 30 seconds after a run, the cached CRS still says that it is valid, and is empty. The main thread
cannot be asked instead, since it may be waiting for the worker.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QThread

T = TypeVar("T")


def lasting(make: Callable[[], T]) -> T:
    application = QCoreApplication.instance()
    if application is None or QThread.currentThread() == application.thread():
        return make()
    made: Future[T] = Future()
    _orders().put((make, made))
    return made.result()


@cache
def _orders() -> "SimpleQueue[Any]":
    """Of a thread that ends only with QGIS."""
    orders: SimpleQueue[Any] = SimpleQueue()

    def fill(make: Callable[[], Any], made: "Future[Any]") -> None:
        try:
            made.set_result(make())
        except Exception as error:
            made.set_exception(error)

    def serve() -> None:
        while True:
            fill(*orders.get())

    threading.Thread(target=serve, name="DamHazard CRS", daemon=True).start()
    return orders
