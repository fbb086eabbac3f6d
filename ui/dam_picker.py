"""Takes the dam from a click on the map."""

from collections.abc import Callable
from pathlib import Path

from qgis import core, gui
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ..algorithms.inputs.dams import dam_record
from ..algorithms.run import InputError, Run
from ..processing_provider.bridge.loading import is_result
from ..processing_provider.bridge.sources import QgisLayer
from .project_layers import shape_of
from .words import tr

_REACH_PIXELS = 10
_MARK = "damhazard/clicked"


class OneClick(gui.QgsMapToolEmitPoint):
    """At its end the map has its earlier tool again."""

    def __init__(self, canvas: gui.QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._earlier_tool = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def begin(self) -> None:
        if not self.isActive():
            self._earlier_tool = self.canvas().mapTool()
            self.canvas().setMapTool(self)

    def end(self) -> None:
        if self.isActive():
            self.canvas().unsetMapTool(self)
            if self._earlier_tool is not None:
                self.canvas().setMapTool(self._earlier_tool)


class DamPicker(OneClick):
    """A click on a dam of a loaded inventory takes that dam, with its fields."""

    picked = pyqtSignal(object)  # a layer of the project, or the InputError

    def __init__(self, canvas: gui.QgsMapCanvas, new_folder: Callable[[], Path]) -> None:
        super().__init__(canvas)
        self._new_folder = new_folder
        self.canvasClicked.connect(self._on_click)

    def _on_click(self, point: core.QgsPointXY, button: Qt.MouseButton) -> None:
        self.end()
        if button == Qt.MouseButton.LeftButton:
            try:
                self.picked.emit(self._saved(self._listed_dam(point) or self._bare_dam(point)))
            except InputError as error:
                self.picked.emit(error)

    def _listed_dam(self, point: core.QgsPointXY) -> core.QgsVectorLayer | None:
        settings, transforms = self.canvas().mapSettings(), core.QgsProject.instance().transformContext()
        reach = _REACH_PIXELS * settings.mapUnitsPerPixel()
        around = core.QgsRectangle(point, point).buffered(reach)
        for layer in self.canvas().layers():
            if shape_of(layer) != "point" or is_result(layer) or layer.customProperty(_MARK):
                continue
            near = list(layer.getFeatures(settings.mapToLayerCoordinates(layer, around)))
            if near:
                place = core.QgsGeometry.fromPointXY(settings.mapToLayerCoordinates(layer, point))
                nearest = min(near, key=lambda feature: feature.geometry().distance(place))
                one = layer.materialize(core.QgsFeatureRequest(nearest.id()))
                record = dam_record(QgisLayer(one, transforms).read(Run()))
                if record.id or record.storage_m3:
                    return one
        return None

    def _bare_dam(self, point: core.QgsPointXY) -> core.QgsVectorLayer:
        crs = self.canvas().mapSettings().destinationCrs()
        if not crs.isValid():
            raise InputError(tr("The map has no CRS. Add the terrain first."))
        layer, feature = core.QgsVectorLayer("Point?crs=EPSG:4326", "dam", "memory"), core.QgsFeature()
        layer.setCrs(crs)
        feature.setGeometry(core.QgsGeometry.fromPointXY(point))
        layer.dataProvider().addFeatures([feature])
        return layer

    def _saved(self, dam: core.QgsVectorLayer) -> core.QgsVectorLayer:
        """In a file, since a layer in memory would not come back with the project."""
        project, path = core.QgsProject.instance(), str(self._new_folder() / "dam.gpkg")
        writer = core.QgsVectorFileWriter
        problem, why, *_ = writer.writeAsVectorFormatV3(
            dam, path, project.transformContext(), writer.SaveVectorOptions()
        )
        if problem != writer.WriterError.NoError:
            raise InputError(tr("The dam could not be saved: {}").format(why))
        project.removeMapLayers(
            [key for key, each in project.mapLayers().items() if each.customProperty(_MARK)]
        )
        layer = core.QgsVectorLayer(path, tr("Clicked dam"), "ogr")
        layer.setCustomProperty(_MARK, True)
        look = {"name": "diamond", "color": "black", "outline_color": "white", "size": "4"}
        layer.renderer().setSymbol(core.QgsMarkerSymbol.createSimple(look))
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
        return layer
