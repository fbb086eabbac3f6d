"""Plays the flood, and any evacuation, on the map. It draws on copies, so the project is left as it was."""

import math

from qgis import core, gui
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel, QSlider, QVBoxLayout, QWidget

from ..algorithms.output.styles import BLUES
from ..processing_provider.bridge.basemap import base_maps
from ..processing_provider.bridge.loading import result_layers
from . import look
from .words import tr

_PLAYBACK, _ARRIVAL = "evacuation_playback", "arrival"
_UNDER, _OVER = ("par_roads", "hillshade"), ("dam", "evacuation_destinations")
_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 360, 1440)
_MOST_FRAMES = 360
_AFTER_THE_WATER_MIN = 30
_FRAME_MS = 150


def can_play(project: core.QgsProject) -> bool:
    layers = result_layers(project)
    return any(layers[name].isValid() for name in (_PLAYBACK, _ARRIVAL) if name in layers)


class Player(QWidget):
    def __init__(self, canvas: gui.QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.water: core.QgsRasterLayer | None = None
        self.people: core.QgsVectorLayer | None = None
        self._shown: list[core.QgsMapLayer] = []
        self._before: list[str] = []
        self._step_min, self._unit_min = 1, 1.0
        self.slider, self.clock, self._key = (
            QSlider(Qt.Orientation.Horizontal),
            QLabel(),
            look.text_label(True),
        )
        self.slider.setAccessibleName(tr("Time"))
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance(tr("{} min before").format("0000")))
        self.pause_button = look.tool(
            "", tr("Pause or go on"), self._toggle, "/temporal_navigation/pause.svg"
        )
        self._timer = QTimer(self, interval=_FRAME_MS, timeout=self._advance)
        self.slider.valueChanged.connect(self._draw)
        self.slider.sliderPressed.connect(lambda: self._set_running(False))
        page = QVBoxLayout(self)
        page.setContentsMargins(0, 0, 0, 0)
        page.setSpacing(0)
        page.addWidget(look.line(self.pause_button, self.slider, self.clock))
        page.addWidget(self._key)
        self.hide()

    @property
    def is_on(self) -> bool:
        return bool(self._shown)

    @property
    def has_lost_the_map(self) -> bool:
        """As it does when a layer is ticked in the layer list."""
        return self.is_on and self._canvas.layers() != self._shown

    @property
    def minute(self) -> int:
        return self.slider.value() * self._step_min

    def begin(self, project: core.QgsProject, arrival_unit_min: float) -> None:
        self.end()
        layers = {name: layer for name, layer in result_layers(project).items() if layer.isValid()}
        self._unit_min, ends, key = arrival_unit_min, [0.0], []
        if _ARRIVAL in layers:
            self.water = layers[_ARRIVAL].clone()
            ends.append(_latest(self.water) * arrival_unit_min)
            key += [(BLUES[4], tr("Water arriving")), (BLUES[1], tr("Flooded"))]
        if _PLAYBACK in layers:
            self.people = people = layers[_PLAYBACK].clone()
            people.temporalProperties().setIsActive(False)
            fields = people.fields()
            ends += [
                people.minimumValue(fields.indexOf("from_min")),
                people.maximumValue(fields.indexOf("to_min")),
            ]
            stages = people.uniqueValues(fields.indexOf("stage"))
            key += [
                (each.symbol().color().name(), each.label())
                for each in getattr(people.renderer(), "categories", list)()
                if each.value() in stages
            ]
        times = [end for end in ends if isinstance(end, float | int) and math.isfinite(end)]
        if self.water is not None:  # The last stragglers would leave little of the slider to the flood.
            times = [min(time, ends[1] + _AFTER_THE_WATER_MIN) for time in times]
        span = max(times) - min(times)
        self._step_min = next((step for step in _STEPS_MIN if span / step <= _MOST_FRAMES), _STEPS_MIN[-1])
        marks = (f'<span style="color:{colour}">●</span>&nbsp;{look.unbroken(text)}' for colour, text in key)
        self._key.setText(" &nbsp;".join(marks))
        over, (roads, shade) = ([layers.get(name) for name in names] for names in (_OVER, _UNDER))
        order = (*over, self.people, roads, self.water, shade, *base_maps(project))
        self._before = [layer.id() for layer in self._canvas.layers()]
        self._shown = [layer for layer in order if layer is not None]
        self._canvas.setLayers(self._shown)
        self.slider.setRange(math.floor(min(times) / self._step_min), math.ceil(max(times) / self._step_min))
        self.slider.setValue(self.slider.minimum())
        self._draw()
        self.show()
        self._set_running(True)

    def end(self) -> None:
        if self.is_on:
            self._timer.stop()
            self._canvas.stopRendering()
            is_lost, self._shown = self.has_lost_the_map, []
            if not is_lost:
                self._canvas.setLayers(
                    [*filter(None, map(core.QgsProject.instance().mapLayer, self._before))]
                )
            self.water = self.people = None
            self.hide()

    def _set_running(self, is_running: bool) -> None:
        self._timer.start() if is_running else self._timer.stop()
        icon = "pause" if is_running else "forward"
        self.pause_button.setIcon(core.QgsApplication.getThemeIcon(f"/temporal_navigation/{icon}.svg"))

    def _toggle(self) -> None:
        if self.slider.value() == self.slider.maximum():
            self.slider.setValue(self.slider.minimum())
        self._set_running(not self._timer.isActive())

    def _advance(self) -> None:
        if self.slider.value() == self.slider.maximum():
            self._set_running(False)
        elif not self._canvas.isDrawing():
            self.slider.setValue(self.slider.value() + 1)

    def _draw(self) -> None:
        minute = self.minute
        self.clock.setText((tr("{} min before") if minute < 0 else tr("{} min after")).format(abs(minute)))
        if self.water is not None:
            ramp = core.QgsColorRampShader()
            ramp.setColorRampType(core.QgsColorRampShader.Type.Discrete)
            ends = ((minute - 3 * self._step_min, BLUES[1]), (minute, BLUES[4]))
            items = [ramp.ColorRampItem(end / self._unit_min, QColor(colour)) for end, colour in ends]
            ramp.setColorRampItemList([*items, ramp.ColorRampItem(math.inf, QColor(0, 0, 0, 0))])
            shader = core.QgsRasterShader()
            shader.setRasterShaderFunction(ramp)
            self.water.setRenderer(
                core.QgsSingleBandPseudoColorRenderer(self.water.dataProvider(), 1, shader)
            )
            self.water.setOpacity(0.85)
            self.water.triggerRepaint()
        if self.people is not None:
            before_the_end = "to_min >= " if self.slider.value() == self.slider.maximum() else "to_min > "
            last = minute - self._step_min * (self.slider.value() == self.slider.maximum())
            self.people.setSubsetString(f"from_min <= {minute} AND {before_the_end}{last}")
            self.people.triggerRepaint()


def _latest(arrival: core.QgsRasterLayer) -> float:
    """Read as a block, since asking for statistics would write a side file beside the user's grid."""
    width, height = min(arrival.width(), 400), min(arrival.height(), 400)
    block = arrival.dataProvider().block(1, arrival.extent(), width, height)
    return max((block.value(at) for at in range(width * height) if not block.isNoData(at)), default=0.0)
