"""A table parameter: a file, or for scenarios and times, rows typed in a dialog."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QMessageBox,
    QTableWidget,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.assessment.assess_inputs import AssessInputs
from ..algorithms.assessment.scenarios import GRIDS, SCENARIO_COLUMNS, TIME_COLUMNS
from ..algorithms.inputs.paths import LAYER_MARK, locate
from ..algorithms.inputs.spec import Kind, Parameter, parameters_of
from ..algorithms.inputs.tables import WORKBOOK_SUFFIXES, TableSource, as_text
from ..algorithms.inputs.workbooks import read_sheets
from ..algorithms.methods import RESOURCES
from ..algorithms.run import InputError
from ..processing_provider.bridge.sources import raster_source
from . import look
from .editors import PathEditor
from .project_layers import project_rasters
from .words import tr

Rows = list[dict[str, Any]]
_COLUMNS = {"scenarios": ("name", *SCENARIO_COLUMNS), "times": ("name", "share", *TIME_COLUMNS)}

# By a parameter's name or label, where the template does not have its name.
_TEMPLATES = {"response": "event_tree", "Event tree": "event_tree", "Fault tree": "fault_tree"}
_TEMPLATES |= {"Failure modes": "fmeca", "alternatives": "evacuation_alternatives"}
_TEMPLATES |= {"warning_curves": "evacuation_curves", "scheme_table": "scheme"}


def _found(source: str, folder: Path) -> str:
    return str(locate(source, folder) or folder / source)


def _with_grids(rows: Rows, convert: Any) -> Rows:
    return [
        {key: convert(v) if key in GRIDS and isinstance(v, str) and v else v for key, v in row.items()}
        for row in rows
    ]


class TableEditor(PathEditor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._rows: Rows = []
        self._chooser.setFilter(tr("Tables") + " (*.csv *.tsv *.txt *.xlsx)")
        self.sheet = QComboBox(accessibleName=tr("Sheet"))
        self._narrow(self.sheet)
        self.widget = look.column(self._chooser, self.sheet, spacing=1)
        self.widget.setFocusProxy(self._chooser.lineEdit())
        self.sheet.hide()
        self.sheet.activated.connect(self.changed)
        self._chooser.fileChanged.connect(self._offer_sheets)
        self._chooser.fileChanged.connect(lambda path: self._hold([] if path else self._rows))
        self._button = look.tool(tr("Edit…"), tr("Type the rows in"), self._edit)
        self.buttons.append(self._button)
        if self._template().is_file():
            self.buttons.append(look.tool("", tr("Start a blank table"), self._start, "/mActionNewTable.svg"))
        self._hold([])

    def _offer_sheets(self, *_: Any, chosen: str = "") -> None:
        """A sheet that is gone stays chosen, so that the run says so and reads no other."""
        path, names = Path(self._chooser.filePath()), []
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            with suppress(InputError):
                names = [sheet.name for sheet in read_sheets(path)]
        self.sheet.clear()
        self.sheet.addItem(tr("The sheet with these columns"), "")
        for name in filter(None, dict.fromkeys([*names, chosen])):
            self.sheet.addItem(tr("Sheet: {}").format(name), name)
        self.sheet.setCurrentIndex(self.sheet.findData(chosen))
        self.sheet.setVisible(len(names) > 1 or bool(chosen))

    def _with_sheet(self, path: str | None) -> str | None:
        return f"{path}{LAYER_MARK}{name}" if path and (name := self.sheet.currentData()) else path

    def _hold(self, rows: Rows) -> None:
        self._rows = rows
        is_typed = bool(rows) or self.parameter.name in _COLUMNS
        if self._button.parent() or not is_typed:  # Shown before it has a place, it would be a window.
            self._button.setVisible(is_typed)
        self._chooser.lineEdit().setPlaceholderText(tr("Rows typed in: {}").format(len(rows)) if rows else "")
        self.changed.emit()

    def _template(self) -> Path:
        name = self.parameter.name
        return (
            RESOURCES
            / "templates"
            / f"{_TEMPLATES.get(name) or _TEMPLATES.get(self.parameter.label, name)}.csv"
        )

    def _start(self) -> None:
        """Only the header is taken, so that no made-up row is ever run. The example goes beside it."""
        template = self._template()
        start = Path(core.QgsProject.instance().homePath() or Path.home()) / template.name
        chosen, _ = QFileDialog.getSaveFileName(
            self.widget, tr("Start a blank table"), str(start), "CSV (*.csv)"
        )
        if not chosen:
            return
        path, text = Path(chosen), template.read_text(encoding="utf-8")
        example = path.with_name(f"{path.stem}_example.csv")
        try:
            path.write_text(text.splitlines()[0] + "\n", encoding="utf-8")
            if not example.exists():
                example.write_text(text, encoding="utf-8")
        except OSError as error:
            QMessageBox.warning(self.widget, "DamHazard", f"{path.name}: {error.strerror}")
        else:
            self._chooser.setFilePath(str(path))
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    def signature(self) -> Any:
        return self._rows or self._with_sheet(super().signature())

    def _edit(self) -> None:
        dialog = RowsDialog(self.parameter, self._rows, self.widget)
        if dialog.exec():
            self._chooser.setFilePath("")
            self._hold(dialog.rows())

    def value(self) -> Any:
        """A grid that is in the project brings along the CRS and nodata set there."""
        loaded = {Path(layer.source()): raster_source(layer) for layer in project_rasters()}
        rows = _with_grids(self._rows, lambda path: loaded.get(Path(path), path))
        return (
            TableSource.from_records(self.parameter.name, rows, decimal_mark=".")
            if rows
            else self._with_sheet(super().value())
        )

    def state(self) -> Any:
        return _with_grids(self._rows, core.QgsProject.instance().writePath) or self._with_sheet(
            super().state()
        )

    def restore(self, state: Any) -> None:
        is_rows = isinstance(state, list)
        path, _, sheet = ("" if is_rows else state or "").partition(LAYER_MARK)
        super().restore(path)
        self._offer_sheets(chosen=sheet)
        self._hold(_with_grids(state, core.QgsProject.instance().readPath) if is_rows else [])

    def take(self, value: Any) -> None:
        super().take(value and value.path)
        self._offer_sheets(chosen=value.sheet if value else "")
        header, *rows = (value and value.rows) or [[]]
        records = [
            {key: cell for key, cell in zip(header, row, strict=True) if cell is not None} for row in rows
        ]
        for record in records:
            for grid in filter(lambda cell: isinstance(cell, dict), record.values()):
                grid["path"] = _found(grid["path"], value.folder)
        self._hold(_with_grids(records, lambda path: _found(path, value.folder)))


class RowsDialog(QDialog):
    """Each row of the table is a column here, since there are few of them and many settings."""

    def __init__(self, parameter: Parameter, rows: Rows, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr(parameter.label))
        self._keys = list(
            dict.fromkeys([*_COLUMNS.get(parameter.name, ()), *(key for row in rows for key in row)])
        )
        self._known = {p.name: p for p in parameters_of(AssessInputs)} if parameter.name in _COLUMNS else {}
        labels = {"name": tr("Name"), "share": tr("Share of the year")} | {
            n: tr(p.label) for n, p in self._known.items()
        }
        self.table = QTableWidget(len(self._keys), 0)
        self.table.setVerticalHeaderLabels([labels.get(key, key) for key in self._keys])
        self.table.horizontalHeader().setDefaultSectionSize(24 * self.fontMetrics().averageCharWidth())
        for row in rows or [{}]:
            self.add(row)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        role = QDialogButtonBox.ButtonRole.ActionRole
        buttons.addButton(tr("Add"), role).clicked.connect(lambda: self.add({}))
        buttons.addButton(tr("Remove"), role).clicked.connect(
            lambda: self.table.removeColumn(self.table.currentColumn())
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        page = QVBoxLayout(self)
        page.addWidget(
            QLabel(tr("One column for each. A blank keeps the panel's setting. Write decimals with a point."))
        )
        page.addWidget(self.table)
        page.addWidget(buttons)
        self.resize(125 * self.fontMetrics().averageCharWidth(), 40 * self.fontMetrics().height())

    def add(self, row: dict[str, Any]) -> None:
        column = self.table.columnCount()
        self.table.insertColumn(column)
        for at, key in enumerate(self._keys):
            self.table.setCellWidget(at, column, self._cell(self._known.get(key), row.get(key)))

    def _cell(self, parameter: Parameter | None, value: Any) -> QWidget:
        kind = parameter and parameter.kind
        if parameter and kind is Kind.CHOICE:
            options = [(tr(choice.value), choice.key) for choice in parameter.choices]
        elif kind is Kind.RASTER:
            options = [(layer.name(), layer.source()) for layer in project_rasters()]
        elif kind is Kind.FLAG:
            options = [(tr("Yes"), "yes"), (tr("No"), "no")]
        else:
            return QLineEdit(", ".join(value) if isinstance(value, list) else as_text(value))
        box = QComboBox()
        look.guard_from_wheel(box)
        for label, data in [("", None), *options]:
            box.addItem(label, data)
        if value and box.findData(value) < 0:
            box.addItem(Path(value["path"] if isinstance(value, dict) else value).stem, value)
        box.setCurrentIndex(box.findData(value) if value else 0)
        return box

    def rows(self) -> Rows:
        found = []
        for column in range(self.table.columnCount()):
            cells = [self.table.cellWidget(at, column) for at in range(len(self._keys))]
            values = [
                cell.currentData() if isinstance(cell, QComboBox) else cell.text().strip() for cell in cells
            ]
            found.append({key: value for key, value in zip(self._keys, values, strict=True) if value})
        return [row for row in found if row]
