"""Does a piece of the engine's work in the background."""

import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from ..algorithms.run import Cancelled, InputError, Run
from .words import tr


class Task(QgsTask):
    """At its end it has a `value`, or a `problem`, or neither if it was cancelled."""

    warned = pyqtSignal(object)  # with each finding, as it is made

    def __init__(self, work: Callable[[Run], Any], on_end: Callable[["Task"], None]) -> None:
        silent = getattr(QgsTask.Flag, "Silent", QgsTask.Flag.CanCancel)  # from QGIS 3.26
        super().__init__("DamHazard", QgsTask.Flag.CanCancel | silent)
        self._work: Callable[[Run], Any] | None = work
        self._on_end: Callable[[Task], None] | None = on_end
        self.value: Any = None
        self.problem: InputError | None = None

    def start(self) -> None:
        QgsApplication.taskManager().addTask(self)

    def abandon(self) -> None:
        """Cancels it, and tells nobody of its end."""
        self._on_end = None
        self.cancel()

    def run(self) -> bool:
        run = Run(lambda share: self.setProgress(100 * share), self.warned.emit, self.isCanceled)
        try:
            self.value = self._work and self._work(run)
        except Cancelled:
            pass
        except InputError as error:
            self.problem = InputError(str(error), about=error.about)
        except Exception as error:  # Uncaught on this thread, it would end QGIS.
            QgsMessageLog.logMessage(traceback.format_exc(), "DamHazard", Qgis.MessageLevel.Critical)
            text = tr("DamHazard failed: {}. The log messages panel has the details.")
            self.problem = InputError(text.format(repr(error)))
        return True  # Else QGIS would announce a failure, where the panel gives the cause.

    def finished(self, is_done: bool) -> None:
        on_end, self._on_end, self._work = self._on_end, None, None
        if on_end:
            on_end(self)
        self.value = None
