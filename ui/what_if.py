"""Tries another warning, method or scheme on the result's overlay. It changes and writes nothing."""

from dataclasses import replace
from html import escape
from typing import Any

from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QSlider, QVBoxLayout, QWidget

from ..algorithms.assessment.assess_inputs import AssessInputs
from ..algorithms.consequences.warning_times import FailureCause
from ..algorithms.inputs.spec import parameters_of
from ..algorithms.study.pipeline import Results, what_if
from . import look
from .digest import Digest, digest_of
from .editors import ChoiceEditor
from .task import Task
from .words import in_labels, tr

_STEP_MIN = 5


class WhatIf(QWidget):
    asked = pyqtSignal()  # just before each try
    answered = pyqtSignal()
    kept = pyqtSignal(dict)  # the states of the boxes to change

    def __init__(self) -> None:
        super().__init__()
        self._results: Results | None = None
        self.task: Task | None = None
        self.digest: Digest | None = None
        self._is_issue, self._start = False, 0
        declared = {parameter.name: parameter for parameter in parameters_of(AssessInputs)}
        self.choices = {name: ChoiceEditor(declared[name]) for name in ("scheme", "method")}
        self.slider, self._warning = QSlider(Qt.Orientation.Horizontal, pageStep=3), QLabel()
        self.slider.setAccessibleName(tr("Warning"))
        self._warning.setMinimumWidth(
            self.fontMetrics().horizontalAdvance(tr("{} min before failure").format("000"))
        )
        self.answer = look.text_label()
        self.keep_button = look.tool(tr("Keep"), tr("Put these in the study, and run it"), self._keep)
        self._soon = QTimer(self, singleShot=True, interval=120, timeout=self._try)
        self.slider.valueChanged.connect(self._on_change)
        look.guard_from_wheel(self.slider)
        for editor in self.choices.values():
            editor.widget.setToolTip(tr(editor.parameter.label))
            editor.changed.connect(self._on_change)
            look.guard_from_wheel(editor.widget)
        page = QVBoxLayout(self)
        page.setContentsMargins(0, 0, 0, 0)
        page.setSpacing(2)
        page.addWidget(look.line(QLabel(f"<b>{tr('What if')}</b>"), self.slider, self._warning, spacing=6))
        page.addWidget(look.line(*(editor.widget for editor in self.choices.values())))
        self._outcome = look.line(self.answer, self.keep_button)
        self._outcome.layout().setStretch(0, 1)
        self._outcome.setMinimumHeight(
            2 * self.fontMetrics().lineSpacing() + 2
        )  # so that the slider stays put
        page.addWidget(self._outcome)

    def offer(self, results: Results | None) -> None:
        """None while there is no result that holds."""
        self.setVisible(results is not None)
        if results is self._results:
            return
        self._results = None
        self.abandon()
        if results:
            inputs, has_arrival = (
                results.study.inputs,
                results.assessment.governing.inputs.arrival is not None,
            )
            is_issued = inputs.warning_issued is not None or inputs.failure_cause is not FailureCause.NOT_USED
            self._is_issue = has_arrival and (is_issued or inputs.warning_minutes is None)
            minutes = -(inputs.warning_issued or 0) if self._is_issue else inputs.warning_minutes or 0
            self._start = round(minutes / _STEP_MIN)
            least = -120 if self._is_issue else 0
            self.slider.setRange(min(least // _STEP_MIN, self._start), max(180 // _STEP_MIN, self._start))
            self.slider.setValue(self._start)
            for name, editor in self.choices.items():
                editor.take(getattr(inputs, name))
        self._results, self._is_moved = results, False
        self._on_change()

    def abandon(self) -> None:
        self._soon.stop()
        if self.task:
            self.task.abandon()
            self.task = None

    @property
    def is_busy(self) -> bool:
        return bool(self.task) or self._soon.isActive()

    def _changes(self) -> dict[str, Any]:
        if not self._results:
            return {}
        found: dict[str, Any] = {
            name: e.parameter.choices[e.widget.currentIndex()] for name, e in self.choices.items()
        }
        if self._is_moved:
            minutes = float(_STEP_MIN * self.slider.value())
            found["failure_cause"] = FailureCause.NOT_USED
            found["warning_issued"], found["warning_minutes"] = (
                (0 - minutes, None) if self._is_issue else (None, minutes)
            )
        inputs = self._results.study.inputs
        return {name: value for name, value in found.items() if value != getattr(inputs, name)}

    def _on_change(self) -> None:
        if not self._results:
            return
        self.abandon()
        self._is_moved = self._is_moved or self.slider.value() != self._start
        self._warning.setText(self._warning_in_words(self._results))
        self.digest = None
        self.keep_button.setEnabled(False)
        self.keep_button.setVisible(bool(self._changes()))
        if self._changes():
            self.answer.setEnabled(False)
            self._soon.start()
        else:
            self._say(escape(tr("Try another warning, scheme or method. Nothing is written.")), "quiet")

    def _warning_in_words(self, results: Results) -> str:
        inputs = replace(results.study.inputs, **self._changes())
        if not self._is_issue and inputs.warning_minutes is not None:
            return tr("{} min of warning").format(f"{inputs.warning_minutes:g}")
        if (issued := inputs.warning_issued) is None:
            return tr("no warning") if inputs.failure_cause is FailureCause.NOT_USED else tr("Graham's table")
        text = tr("{} min before failure") if issued < 0 else tr("{} min after failure")
        return text.format(f"{abs(issued):g}") if issued else tr("warned at failure")

    def _say(self, html: str, role: str) -> None:
        self.answer.setEnabled(True)
        self.answer.setText(f'<span style="color:{look.colour(role)}">{html}</span>')

    def _try(self) -> None:
        self.asked.emit()
        if (results := self._results) and (changes := self._changes()):
            self.task = Task(lambda run: digest_of(what_if(results, run, **changes)), self._on_end)
            self.task.start()

    def _on_end(self, task: Task) -> None:
        self.task, self.digest = None, task.value
        if digest := self.digest:
            text = tr("Then the class is {}, and the life loss {}.")
            self._say(
                escape(text).format(*(f"<b>{escape(each)}</b>" for each in (digest.label, digest.loss))),
                "action",
            )
            self.keep_button.setEnabled(True)
        elif task.problem:
            self._say(escape(in_labels(str(task.problem))), "refused")
        self.answered.emit()

    def _keep(self) -> None:
        self.kept.emit({name: getattr(value, "key", value) for name, value in self._changes().items()})
