"""Finds a dam by its name, its ID or its place, and shows it for the user to confirm."""

import re
from collections.abc import Callable
from contextlib import suppress
from html import escape

import shapely
from qgis import core, gui
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLineEdit, QListWidget, QVBoxLayout, QWidget

from ..algorithms.download.choices import may_be_in_us
from ..algorithms.download.download_inputs import with_typed_sizes
from ..algorithms.download.nid import Dam, dams_near, find_dams
from ..algorithms.download.web import Client
from ..algorithms.inputs.origins import LON_LAT
from ..algorithms.inputs.spec import Choice, Kind, Parameter
from ..algorithms.inputs.units import ACRE_FOOT, FOOT, Units
from ..algorithms.run import InputError, Run
from ..algorithms.words import figure
from . import look
from .dam_picker import OneClick
from .form import Form
from .task import Task
from .words import tr

_PLACE = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*[,;\s]\s*([-+]?\d+(?:\.\d+)?)\s*")
_SCALE = 20_000  # of the map, at which a dam and its valley can both be seen


class _Sizes(Choice):
    FEET = "Feet and acre-feet"
    METRES = "Metres and m³"


class DamFinder(QWidget):
    changed = pyqtSignal()

    def __init__(self, canvas: gui.QgsMapCanvas, client: Client) -> None:
        super().__init__()
        self._canvas, self._client = canvas, client
        self._dams: list[Dam] = []
        self._marker: gui.QgsVertexMarker | None = None
        self.task: Task | None = None
        self.picker = OneClick(canvas)
        self.picker.canvasClicked.connect(self._on_click)
        self.text, self.state = QLineEdit(), QLineEdit()
        self.text.setPlaceholderText(tr("Name, ID, or latitude, longitude"))
        self.state.setPlaceholderText(tr("State"))
        self.state.setMaximumWidth(14 * self.fontMetrics().averageCharWidth())
        self.search_button = look.button(tr("Search"), self._search_or_stop)
        self.map_button = look.button(tr("On map"), self._ask_for_a_click)
        for box in (self.text, self.state):
            box.setAccessibleName(box.placeholderText())
            box.returnPressed.connect(self.search)
        self.asks, self.status, self.about = look.text_label(True), look.text_label(), look.text_label()
        self.about.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        inventory = client.services["nid"]
        asks = tr("A search, or a click in the United States, asks the {} ({}) for a few kB.")
        self.asks.setText(
            escape(tr("The inventory is turned off. Give the dam's place and sizes."))
            if inventory.is_off
            else escape(asks.format(inventory.title, inventory.host))
        )
        self.found = QListWidget()
        self.found.setAccessibleName(tr("Dams found"))
        self.found.setFixedHeight(4 * self.fontMetrics().height())
        self.found.currentRowChanged.connect(self._on_choice)
        self.form = Form(
            [
                Parameter(Kind.TEXT, tr("Name of the dam"), tr("For the report."), "", name="dam_name"),
                Parameter(Kind.CHOICE, tr("Units"), tr("Of the two sizes."), _Sizes.FEET, name="size_units"),
                Parameter(Kind.NUMBER, tr("Dam height"), tr("From the stream bed."), name="dam_height"),
                Parameter(Kind.NUMBER, tr("Storage"), tr("With the pool at the crest."), name="storage"),
            ]
        )
        self.form.edited.connect(self._draw)
        self._details = look.column(self.about, self.form.rows())
        page = QVBoxLayout(self)
        page.setContentsMargins(0, 0, 0, 0)
        first = look.line(self.text, self.state, self.search_button, self.map_button)
        for widget in (first, self.asks, self.status, self.found, self._details):
            page.addWidget(widget)
        self._offer([], "")

    def dam(self) -> Dam:
        """As confirmed. Raises InputError with what is still needed."""
        if (dam := self._sized()) is None:
            raise InputError(tr("Choose a dam from the list.") if self._dams else tr("Find the dam first."))
        if not (dam.height_m and dam.storage_m3):
            raise InputError(
                tr("Type the dam's height.") if not dam.height_m else tr("Type the dam's storage.")
            )
        return dam

    def _chosen(self) -> Dam | None:
        return self._dams[row] if 0 <= (row := self.found.currentRow()) < len(self._dams) else None

    @property
    def units(self) -> Units:
        return Units[self.form.editors["size_units"].state().upper()]

    def _sized(self) -> Dam | None:
        if (dam := self._chosen()) is None:
            return None
        editors = self.form.editors
        if name := editors["dam_name"].value():
            dam = Dam(dam.lon, dam.lat, {**dam.fields, "NAME": name})
        return with_typed_sizes(dam, editors["dam_height"].value(), editors["storage"].value(), self.units)

    def rest(self) -> None:
        """Leaves the map as it was, and asks nothing more."""
        self._stop()
        self.picker.end()
        self._mark(None)

    # Asking

    def _search_or_stop(self) -> None:
        if self.task:
            self._stop()
            self._say("")
        else:
            self.search()

    def search(self) -> None:
        text, state = self.text.text(), self.state.text()
        if place := _PLACE.fullmatch(text):
            self._take_place(float(place[2]), float(place[1]))
        else:
            self._look_up(lambda run: find_dams(self._client, text, run, state), [])

    def _ask_for_a_click(self) -> None:
        if self._canvas.mapSettings().destinationCrs().isValid():
            self.picker.begin()
            self._say(tr("Click the dam on the map."))
        else:
            self._say(
                tr("The map is empty. Add a background map, or type the latitude and longitude."), "needed"
            )

    def _on_click(self, point: core.QgsPointXY, button: Qt.MouseButton) -> None:
        self.picker.end()
        self._say("")
        if button == Qt.MouseButton.LeftButton:
            try:
                place = self._from_earth().transform(point, core.Qgis.TransformDirection.Reverse)
            except core.QgsCsException:
                self._say(tr("That is no place on the Earth. Check the map's CRS."), "refused")
            else:
                self._take_place(place.x(), place.y())
                self.window().raise_()

    def _take_place(self, lon: float, lat: float) -> None:
        self._stop()
        try:
            bare = Dam.at(lon, lat)
        except InputError as error:
            self._offer([], str(error), "refused")
            return
        if may_be_in_us(shapely.Point(lon, lat)) and not self._client.services["nid"].is_off:
            self._look_up(lambda run: dams_near(self._client, lon, lat, run), [bare])
        else:
            self._offer([bare], "")

    def _look_up(self, work: Callable[[Run], list[Dam]], bare: list[Dam]) -> None:
        def on_end(task: Task) -> None:
            self._stop()
            if task.problem:
                self._offer(bare, str(task.problem), "refused")
            elif task.value:
                self._offer(task.value + bare, "", is_sure=len(task.value) == 1)
            elif task.value is None:
                self._offer(bare, "")
            elif bare:
                self._offer(bare, tr("The inventory has no dam within a kilometre. Type its sizes."))
            else:
                self._offer(
                    [], tr("No dam matches. Try a part of its name, or click it on the map."), "needed"
                )

        self._stop()
        self._offer([], tr("Asking the inventory…"))
        self.search_button.setText(tr("Stop"))
        self.task = Task(work, on_end)
        self.task.start()

    def _stop(self) -> None:
        if self.task:
            self.task.abandon()
        self.task = None
        self.search_button.setText(tr("Search"))

    # Showing

    def _offer(self, dams: list[Dam], said: str, role: str = "plain", is_sure: bool = False) -> None:
        """Of several that match, none is chosen for the user."""
        self._dams = []
        self.found.clear()
        self._dams = dams
        self.found.addItems([_title(dam) for dam in dams])
        self.found.setVisible(len(dams) > 1)
        self.found.setCurrentRow(0 if is_sure or len(dams) == 1 else -1)
        self._say(said, role)
        self._on_choice()

    def _say(self, text: str, role: str = "plain") -> None:
        self.status.setText(escape(text))
        self.status.setVisible(bool(text))
        self.status.setStyleSheet(f"QLabel {{background: {look.colour(role + ' ground')}; padding: 4px}}")

    def _on_choice(self, *_: object) -> None:
        """What was typed was of another dam."""
        dam = self._chosen()
        is_american = dam is None or may_be_in_us(shapely.Point(dam.lon, dam.lat))
        self.form.restore({"size_units": (_Sizes.FEET if is_american else _Sizes.METRES).key})
        self._mark(dam)
        self._draw()

    def _draw(self, *_: object) -> None:
        dam = self._chosen()
        self._details.setVisible(dam is not None)
        if dam:
            is_feet, editors = self.units is Units.FEET, self.form.editors
            self.form.placed["dam_name"].setVisible(not dam.name)
            for name, size, unit, si in (
                ("dam_height", dam.height_m, *(("ft", FOOT) if is_feet else ("m", 1))),
                ("storage", dam.storage_m3, *(("acre-ft", ACRE_FOOT) if is_feet else ("m³", 1))),
            ):
                listed = tr("{}, from the inventory").format(figure(size / si)) if size else tr("needed")
                editors[name].widget.setPlaceholderText(listed)
                self.form.placed[name].show_unit(unit)
            with suppress(InputError):
                dam = self._sized() or dam
            self.about.setText(f"<b>{escape(dam.describe())}</b>")
        self.changed.emit()

    def _from_earth(self) -> core.QgsCoordinateTransform:
        return core.QgsCoordinateTransform(
            core.QgsCoordinateReferenceSystem(LON_LAT),
            self._canvas.mapSettings().destinationCrs(),
            core.QgsProject.instance(),
        )

    def _mark(self, dam: Dam | None) -> None:
        canvas = self._canvas
        if self._marker:
            canvas.scene().removeItem(self._marker)
            self._marker = None
        if dam is None or not canvas.mapSettings().destinationCrs().isValid():
            return
        with suppress(core.QgsCsException):
            point = self._from_earth().transform(core.QgsPointXY(dam.lon, dam.lat))
            self._marker = marker = gui.QgsVertexMarker(canvas)
            marker.setIconType(gui.QgsVertexMarker.IconType.ICON_CIRCLE)
            marker.setColor(QColor(look.colour("refused")))
            marker.setIconSize(16)
            marker.setPenWidth(3)
            marker.setCenter(point)
            if not canvas.extent().contains(point) or canvas.scale() > 5 * _SCALE:
                canvas.setCenter(point)
                canvas.zoomScale(_SCALE)


def _title(dam: Dam) -> str:
    if not dam.fields:
        return tr("None of these: the place itself, with typed sizes")
    parts = [dam.name, dam.id, dam.fields.get("RIVER_OR_STREAM"), dam.fields.get("STATE")]
    return " · ".join(
        map(str, filter(None, [*parts, tr("dike or other associated structure") * dam.is_associated]))
    )
