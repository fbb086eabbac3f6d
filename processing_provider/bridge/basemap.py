"""The base map that a project shows, as something that a report's maps can be drawn over."""

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QImage, QPainter

from ...algorithms.output.map_view import BaseMap, Bounds
from .sources import crs_from

_SERVICES = ("wms", "arcgismapserver")  # XYZ tiles are of the first
_DOTS_AN_INCH = 150


def _is_base_map(layer: core.QgsMapLayer) -> bool:
    """Tiles, a map service or a colour picture. A grid of values is an input, and would have no legend."""
    if isinstance(layer, core.QgsRasterLayer):
        is_picture = isinstance(layer.renderer(), core.QgsMultiBandColorRenderer) and (
            layer.dataProvider().dataType(1) == core.Qgis.DataType.Byte
        )
        return is_picture or layer.providerType() in _SERVICES
    return isinstance(layer, core.QgsVectorTileLayer)


def _credit(layer: core.QgsMapLayer) -> str:
    return "; ".join(filter(None, (layer.name(), *layer.metadata().rights())))


def base_maps(project: core.QgsProject) -> list[core.QgsMapLayer]:
    """Those that are ticked, from the top down."""
    root = project.layerTreeRoot()
    shown = [layer for layer in root.layerOrder() if layer in root.checkedLayers()]
    return [layer for layer in shown if layer.isValid() and _is_base_map(layer)]


def project_base_map(project: core.QgsProject) -> BaseMap | None:
    """Call it on the main thread. What it gives draws copies of the layers, on one thread at a time."""
    layers = [layer.clone() for layer in base_maps(project)]
    transforms = project.transformContext()

    def draw(crs: str, bounds: Bounds, width: int, height: int) -> np.ndarray:
        settings = core.QgsMapSettings()
        settings.setLayers(layers)
        settings.setTransformContext(transforms)
        settings.setDestinationCrs(crs_from(crs))
        settings.setOutputSize(QSize(width, height))
        settings.setOutputDpi(_DOTS_AN_INCH)
        settings.setExtent(core.QgsRectangle(*bounds))
        settings.setBackgroundColor(Qt.GlobalColor.transparent)
        image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(Qt.GlobalColor.transparent)
        painter = QPainter(image)
        core.QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
        painter.end()
        image = image.convertToFormat(QImage.Format.Format_RGBA8888)
        return np.frombuffer(image.constBits().asstring(4 * width * height), np.uint8).reshape(
            height, width, 4
        )

    return BaseMap(draw, ", ".join(map(_credit, layers))) if layers else None
