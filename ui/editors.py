"""One widget for each kind of parameter."""

import math
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import QLocale, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QDoubleValidator
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSizePolicy, QWidget

from ..algorithms.inputs.spec import Kind, Parameter
from ..algorithms.run import InputError
from ..processing_provider.bridge.sources import crs_from, wkt_of
from . import look
from .project_layers import browse_for, layer_for
from .words import tr

UNANSWERED = "?"  # the state of a choice whose default must not be taken for granted
_FILTERS = getattr(core.Qgis, "LayerFilter", None) or core.QgsMapLayerProxyModel.Filter  # moved in 3.34
_SHAPE_FILTERS = {"point": _FILTERS.PointLayer, "line": _FILTERS.LineLayer, "polygon": _FILTERS.PolygonLayer}


class Editor(QObject):
    """Holds a parameter's value in three forms: as Processing takes it, as the project stores it (`state`),
    and, coming in from a study file, as the engine has it (`take`)."""

    changed = pyqtSignal()
    widget: QWidget

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        self.buttons: list[QWidget] = []  # that stand beside the widget

    def is_set(self) -> bool:
        default = self.parameter.default
        return self.state() not in (None, UNANSWERED, getattr(default, "key", default))

    def signature(self) -> Any:
        """The state, in a form that does not depend on where the project is saved."""
        return self.state()

    def value(self) -> Any:
        return self.state()

    def state(self) -> Any:
        raise NotImplementedError

    def restore(self, state: Any) -> None:
        """None is the default."""
        raise NotImplementedError

    def take(self, value: Any) -> None:
        self.restore(value)

    def _narrow(self, box: QComboBox) -> None:
        """A long name must not widen the dock."""
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(8)
        box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)


class LayerEditor(Editor):
    fields_changed = pyqtSignal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.widget = box = gui.QgsMapLayerComboBox()
        of_kind = {Kind.RASTER: _FILTERS.RasterLayer, Kind.MESH: _FILTERS.MeshLayer}
        filters = [_SHAPE_FILTERS[shape] for shape in parameter.shapes]
        filters += [_FILTERS.NoGeometry] * (
            "point" in parameter.shapes
        )  # a table of longitudes and latitudes
        box.setFilters(reduce(or_, filters or [of_kind.get(parameter.kind, _FILTERS.VectorLayer)]))
        box.setAllowEmptyLayer(True)
        box.setLayer(None)
        self._narrow(box)
        self._held: str | None = None
        box.layerChanged.connect(self._on_signal)
        self.buttons.append(look.tool("…", tr("Choose a file"), self._browse))

    def _browse(self) -> None:
        if (layer := browse_for(self.parameter, self.widget)) is not None:
            self.widget.setLayer(layer)

    def _on_signal(self) -> None:
        """The box signals when its list empties too, which is no change."""
        if self._held != self.state():
            self._held = self.state()
            self.fields_changed.emit()
            self.changed.emit()

    def value(self) -> Any:
        return self.widget.currentLayer()

    def state(self) -> str | None:
        return self.value().id() if self.value() is not None else None

    def restore(self, state: Any) -> None:
        self.widget.setLayer(core.QgsProject.instance().mapLayer(state) if state else None)

    def take(self, value: Any) -> None:
        self.widget.setLayer(value and layer_for(value))


class FieldEditor(Editor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.widget = QComboBox()
        self._narrow(self.widget)
        self.widget.currentIndexChanged.connect(self.changed)

    def offer(self, names: list[str]) -> None:
        chosen = self.state()
        self.widget.clear()
        self.widget.addItems(["", *names])
        self.widget.setCurrentIndex(max(0, self.widget.findText(chosen or "")))

    def state(self) -> Any:
        return self.widget.currentText() or None

    def restore(self, state: Any) -> None:
        """A name that the layer lacks stays, so that the run can find it in a census table or say so."""
        if state and self.widget.findText(state, Qt.MatchFlag.MatchFixedString) < 0:
            self.widget.addItem(state)
        self.widget.setCurrentIndex(self.widget.findText(state or "", Qt.MatchFlag.MatchFixedString))


class FieldsEditor(FieldEditor):
    def __init__(self, parameter: Parameter) -> None:
        Editor.__init__(self, parameter)
        self.widget = gui.QgsCheckableComboBox()
        self._narrow(self.widget)
        self.widget.checkedItemsChanged.connect(self.changed)
        self._names: list[str] = []

    def offer(self, names: list[str]) -> None:
        self._names = names
        self.restore([name for name in self.state() or () if name in names])

    def state(self) -> Any:
        return self.widget.checkedItems() or None

    def restore(self, state: Any) -> None:
        spelt = {name.lower(): name for name in self._names}
        chosen = [spelt.get(name.lower(), name) for name in state or ()]
        self.widget.clear()
        self.widget.addItems(list(dict.fromkeys([*self._names, *chosen])))
        self.widget.deselectAllOptions()
        self.widget.setCheckedItems(chosen)


class NumberEditor(Editor):
    """A line of text, since blank means something that no number does."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._locale = QLocale()
        self._locale.setNumberOptions(
            QLocale.NumberOption.OmitGroupSeparator | QLocale.NumberOption.RejectGroupSeparator
        )
        self.widget = QLineEdit()
        validator = QDoubleValidator(self.widget)
        validator.setLocale(self._locale)
        self.widget.setValidator(validator)
        self.widget.setPlaceholderText(
            tr("not set") if parameter.default is None else self._text(parameter.default)
        )
        self.widget.textChanged.connect(self.changed)

    def _text(self, number: float) -> str:
        return f"{number:.12g}".replace(".", self._locale.decimalPoint())

    def state(self) -> float | None:
        number, is_number = self._locale.toDouble(self.widget.text())
        return number if is_number and math.isfinite(number) else None

    def value(self) -> float | None:
        if self.widget.text() and self.state() is None:
            raise InputError(
                f'{self.parameter}: "{self.widget.text()}" is not a number.', about=self.parameter.name
            )
        return self.state()

    def signature(self) -> Any:
        return self.widget.text() or None if self.state() is None else self.state()

    def restore(self, state: Any) -> None:
        self.widget.setText("" if state is None else self._text(state))


class ChoiceEditor(Editor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.widget = QComboBox()
        for choice in parameter.choices:
            self.widget.addItem(tr(choice.value), choice.key)
        self._narrow(self.widget)
        self.restore(None)
        self.widget.currentIndexChanged.connect(self.changed)

    def value(self) -> int | None:
        return None if self.state() == UNANSWERED else self.widget.currentIndex()

    def state(self) -> str:
        return self.widget.currentData() or UNANSWERED

    def restore(self, state: Any) -> None:
        found = self.widget.findData(state or self.parameter.default.key)
        self.widget.setCurrentIndex(-1 if state == UNANSWERED else max(0, found))

    def take(self, value: Any) -> None:
        self.restore(value and value.key)


class FlagEditor(Editor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.widget = QCheckBox()
        self.restore(None)
        self.widget.toggled.connect(self.changed)

    def state(self) -> bool:
        return self.widget.isChecked()

    def restore(self, state: Any) -> None:
        self.widget.setChecked(self.parameter.default if state is None else state)


class TextEditor(Editor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.widget = QLineEdit()
        self.widget.setPlaceholderText(parameter.default)
        self.widget.textChanged.connect(self.changed)

    def state(self) -> str | None:
        return self.widget.text() or None

    def restore(self, state: Any) -> None:
        self.widget.setText(state or "")
        self.widget.setCursorPosition(0)


class PathEditor(Editor):
    """The project stores the path as it stores its layers', so a project folder can be moved."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.widget = self._chooser = gui.QgsFileWidget()
        if parameter.kind is Kind.FOLDER:
            self._chooser.setStorageMode(gui.QgsFileWidget.StorageMode.GetDirectory)
        self._chooser.fileChanged.connect(self.changed)

    def signature(self) -> Any:
        return self._chooser.filePath() or None

    def value(self) -> Any:
        return self._chooser.filePath() or None

    def state(self) -> Any:
        return core.QgsProject.instance().writePath(self._chooser.filePath()) or None

    def restore(self, state: Any) -> None:
        self._chooser.setFilePath(core.QgsProject.instance().readPath(state) if state else "")

    def take(self, value: Path | None) -> None:
        self._chooser.setFilePath(str(value or ""))


class CrsEditor(Editor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.widget = gui.QgsProjectionSelectionWidget()
        self.widget.setOptionVisible(gui.QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self._narrow(self.widget.findChild(QComboBox))
        self.restore(None)
        self.widget.crsChanged.connect(self.changed)

    def value(self) -> Any:
        return self.widget.crs() if self.widget.crs().isValid() else None

    def state(self) -> str | None:
        return wkt_of(self.widget.crs()) or None

    def restore(self, state: Any) -> None:
        self.widget.setCrs(crs_from(state or ""))


EDITORS = {
    Kind.RASTER: LayerEditor,
    Kind.LAYER: LayerEditor,
    Kind.MESH: LayerEditor,
    Kind.FIELD: FieldEditor,
    Kind.FIELDS: FieldsEditor,
    Kind.NUMBER: NumberEditor,
    Kind.INTEGER: NumberEditor,
    Kind.CHOICE: ChoiceEditor,
    Kind.FLAG: FlagEditor,
    Kind.TEXT: TextEditor,
    Kind.FILE: PathEditor,
    Kind.FOLDER: PathEditor,
    Kind.CRS: CrsEditor,
}
