"""Opens the layers that a study file names, through QGIS."""

from pathlib import Path

from qgis.core import QgsCoordinateTransformContext, QgsVectorLayer

from ...algorithms.inputs.features import LayerSource
from ...algorithms.inputs.files import FileLayer
from ...algorithms.inputs.tables import TABLE_SUFFIXES
from ...algorithms.inputs.values import Reading
from ...algorithms.run import InputError
from .meshes import MeshSource
from .sources import QgisLayer


def qgis_reading(folder: Path, transforms: QgsCoordinateTransformContext) -> Reading:
    def open_layer(path: Path, name: str) -> LayerSource:
        options = QgsVectorLayer.LayerOptions(transforms, False)
        options.skipCrsValidation = True
        layer = QgsVectorLayer(
            f"{path}|layername={name}" if name else str(path), name or path.stem, "ogr", options
        )
        if not layer.isValid() and path.suffix.lower() in TABLE_SUFFIXES:
            return FileLayer(path, name)
        if not layer.isValid():
            raise InputError(f'"{path.name}" has no layer {name or "that QGIS can read"}. Check the file.')
        if not name and len(layer.dataProvider().subLayers()) > 1:
            raise InputError(f'"{path.name}" holds several layers. Name one: {path.name}|layername=...')
        return QgisLayer(layer, transforms)

    return Reading(folder, open_layer, MeshSource.from_file)
