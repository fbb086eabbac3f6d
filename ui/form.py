"""A set of labelled editors. Under each is a line for what it read, or for what is wrong with it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from ..algorithms.inputs.spec import Kind, Parameter
from . import look
from .editors import EDITORS, Editor, FieldEditor
from .table_editor import TableEditor
from .words import tr


class Row(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        parameter = editor.parameter
        label, self._own_unit = tr(parameter.label), ""
        if parameter.kind is Kind.NUMBER and (parts := re.fullmatch(r"(.+) \((.{1,22})\)", label)):
            label, self._own_unit = parts.groups()  # The unit goes after the box, like any other.
        self.label, self.unit, self.note = QLabel(label), QLabel(), look.text_label(True)
        self.unit.setMinimumWidth(self.fontMetrics().horizontalAdvance("acre-ft"))
        self.label.setWordWrap(True)
        self.label.setFixedWidth(20 * self.fontMetrics().averageCharWidth())
        self.label.setBuddy(editor.widget)
        editor.widget.setObjectName(parameter.name)
        editor.widget.setAccessibleName(tr(parameter.label))
        self.beside = look.line(editor.widget, self.unit, *editor.buttons, spacing=2)
        self.beside.layout().setStretch(0, 1)
        self.setToolTip(f"<p>{escape(tr(parameter.help))}</p>")
        self.setObjectName("row")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        grid = QGridLayout(self)
        grid.setContentsMargins(2, 1, 2, 1)
        grid.setVerticalSpacing(0)
        grid.addWidget(self.label, 0, 0)
        grid.addWidget(self.beside, 0, 1)
        grid.addWidget(self.note, 1, 1)
        grid.setColumnStretch(1, 1)
        for box in self.findChildren(QComboBox):
            look.guard_from_wheel(box)
        self._role = ""
        self.say("")
        self.show_unit("")

    def say(self, text: str, role: str = "quiet", is_sought: bool = False) -> None:
        self.note.setText(f'<span style="color:{look.colour(role)}">{escape(text)}</span>' if text else "")
        self.note.setVisible(bool(text))
        role = "plain" if is_sought and role == "quiet" else role
        if role != self._role:
            self._role = role
            ground = "" if role == "quiet" else look.colour(f"{role} ground")
            self.setStyleSheet(ground and f"#row {{background: {ground}; border-radius: 3px}}")

    def show_unit(self, unit: str) -> None:
        self.unit.setText(self._own_unit or unit)
        self.unit.setVisible(bool(self.unit.text()))


class Form(QObject):
    edited = pyqtSignal(str)  # by the user, with the parameter's name

    def __init__(self, parameters: Iterable[Parameter], outer: "Form | None" = None) -> None:
        """A field whose layer is not in this form follows the `outer` form's."""
        super().__init__()
        self.editors: dict[str, Editor] = {
            p.name: (TableEditor if p.kind is Kind.TABLE else EDITORS[p.kind])(p) for p in parameters
        }
        self.placed: dict[str, Row] = {}
        self._is_filling = False
        for name, editor in self.editors.items():
            editor.changed.connect(lambda name=name: self._is_filling or self.edited.emit(name))
            if isinstance(editor, FieldEditor):
                layer = (({} if outer is None else outer.editors) | self.editors)[editor.parameter.of]
                layer.fields_changed.connect(
                    lambda editor=editor, layer=layer: self._offer_fields(editor, layer.value())
                )

    def _offer_fields(self, editor: FieldEditor, layer: core.QgsVectorLayer | None) -> None:
        with self.filling():
            editor.offer([] if layer is None else layer.fields().names())

    @contextmanager
    def filling(self) -> Iterator[None]:
        """Changes made within are the program's, not the user's."""
        was, self._is_filling = self._is_filling, True
        try:
            yield
        finally:
            self._is_filling = was

    def unplaced(self, names: Iterable[str] | None = None) -> list[str]:
        wanted = dict.fromkeys(self.editors if names is None else names)
        return [name for name in wanted if name in self.editors and name not in self.placed]

    def rows(self, names: Iterable[str] | None = None) -> QWidget:
        """A widget with those of the named editors that have no place yet."""
        rows = {name: Row(self.editors[name]) for name in self.unplaced(names)}
        self.placed |= rows
        return look.column(*rows.values(), spacing=1)

    def mark_of(self, name: str) -> str:
        return self.placed[name].note.text()

    def values(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """As Processing takes them."""
        return {
            name.upper(): self.editors[name].value() for name in (self.editors if names is None else names)
        }

    def state(self) -> dict[str, Any]:
        return {name: state for name, editor in self.editors.items() if (state := editor.state()) is not None}

    def given(self) -> dict[str, Any]:
        """The states that are not the defaults."""
        return {name: editor.state() for name, editor in self.editors.items() if editor.is_set()}

    def restore(self, state: Mapping[str, Any]) -> None:
        with self.filling():
            for name, editor in self._layers_first():
                editor.restore(state.get(name))

    def take(self, values: Mapping[str, Any]) -> None:
        """From the engine's values."""
        with self.filling():
            for name, editor in self._layers_first():
                editor.take(values.get(name))

    def _layers_first(self) -> list[tuple[str, Editor]]:
        return sorted(self.editors.items(), key=lambda pair: isinstance(pair[1], FieldEditor))


class Fold(QWidget):
    """Rows that start folded away. Its title says how many of them hold a value."""

    def __init__(self, title: str, form: Form, names: Iterable[str] | None = None) -> None:
        super().__init__()
        self._form, self._names = form, form.unplaced(names)
        self.is_empty = not self._names
        self.body = form.rows(self._names)
        self.body.layout().setContentsMargins(0, 2, 0, 6)
        self.opener, self.count = QToolButton(checkable=True, autoRaise=True), look.text_label(True)
        self.opener.setText(title)
        self.opener.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.opener.setStyleSheet("QToolButton {border: none} QToolButton:focus {text-decoration: underline}")
        self.opener.toggled.connect(self.set_open)
        self.count.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.header = look.line(self.opener, self.count)
        self.header.layout().setStretchFactor(self.count, 1)
        page = QVBoxLayout(self)
        page.setContentsMargins(0, 0, 0, 0)
        page.setSpacing(0)
        page.addWidget(self.header)
        page.addWidget(self.body)
        self.set_open(False)

    def set_open(self, is_open: bool) -> None:
        self.opener.setChecked(is_open)
        self.opener.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self.body.setVisible(is_open)

    def recount(self) -> None:
        editors = [self._form.editors[name] for name in self._names]
        held = [tr(editor.parameter.label) for editor in editors if editor.is_set()]
        text = escape(tr("{} set").format(len(held))) if held else ""
        self.count.setText(text and f'<span style="color:{look.colour("action")}">● {text}</span>')
        self.header.setToolTip(", ".join(held))


class AnalysisFold(Fold):
    """A further analysis, which runs if it is ticked."""

    def __init__(self, title: str, form: Form) -> None:
        super().__init__("", form, [name for name, e in form.editors.items() if not e.parameter.advanced])
        if form.unplaced():
            self.body.layout().addWidget(Fold(tr("Advanced"), form))
        self._names = list(form.editors)
        self.tick = QCheckBox(title)
        self.opener.setAccessibleName(title)
        self.header.layout().insertWidget(1, self.tick)
        self.tick.clicked.connect(self.set_open)
