"""Finds the project's layer for a study's source or a chosen file, adding it if it is not there."""

from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from ..algorithms.inputs.paths import same_file
from ..algorithms.inputs.rasters import RasterSource
from ..algorithms.inputs.spec import Kind, Parameter
from ..processing_provider.bridge.loading import is_result
from ..processing_provider.bridge.meshes import MeshSource
from ..processing_provider.bridge.sources import QgisLayer, crs_from, raster_source
from .words import tr

ADDED = "damhazard/added"  # marks a layer that came with a study, and so goes with it
_LAST_FOLDER = "DamHazard/last_folder"


def project_rasters() -> list[core.QgsRasterLayer]:
    layers = core.QgsProject.instance().mapLayers().values()
    return [
        layer
        for layer in layers
        if isinstance(layer, core.QgsRasterLayer)
        and layer.providerType() == "gdal"
        and layer.isValid()
        and not is_result(layer)
    ]


def layer_for(source: Any) -> core.QgsMapLayer:
    """A layer that is filtered or otherwise changed is not the study's, so it is passed over."""
    project = core.QgsProject.instance()
    if isinstance(source, RasterSource):
        for layer in project_rasters():
            seen = raster_source(layer)
            if same_file(seen.path, source.path) and (seen.crs, seen.nodata) == (source.crs, source.nodata):
                return layer
        layer = core.QgsRasterLayer(source.path, source.name)
        if layer.isValid():
            layer.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(*pair) for pair in source.nodata])
        if source.crs:
            layer.setCrs(crs_from(source.crs))
    elif isinstance(source, QgisLayer):
        for layer in project.mapLayers().values():
            if (
                isinstance(layer, core.QgsVectorLayer)
                and layer.isValid()
                and _same_layer(QgisLayer(layer, project.transformContext()).uri, source.uri)
            ):
                return layer
        layer = core.QgsVectorLayer(source.uri, source.name, "ogr")
    else:
        for layer in project.mapLayers().values():
            if (
                isinstance(layer, core.QgsMeshLayer)
                and layer.isValid()
                and MeshSource.from_layer(layer) == source
            ):
                return layer
        layer = core.QgsMeshLayer(source.uri, source.name, "mdal")
        for dataset in source.extra_datasets:
            layer.addDatasets(dataset)
    return add_input(layer)


def _same_layer(one: str, other: str) -> bool:
    (file, _, name), (other_file, _, other_name) = one.partition("|"), other.partition("|")
    return same_file(file, other_file) and name == other_name


def browse_for(parameter: Parameter, parent: QWidget) -> core.QgsMapLayer | None:
    """Asks for a file, and gives its layer once that is in the project."""
    registry, project = core.QgsProviderRegistry.instance(), core.QgsProject.instance()
    provider, filters = {
        Kind.RASTER: ("gdal", registry.fileRasterFilters),
        Kind.MESH: ("mdal", registry.fileMeshFilters),
    }.get(parameter.kind, ("ogr", registry.fileVectorFilters))
    title, settings = tr(parameter.label), core.QgsSettings()
    path, _ = QFileDialog.getOpenFileName(
        parent, title, settings.value(_LAST_FOLDER, project.homePath()), filters()
    )
    if not path:
        return None
    settings.setValue(_LAST_FOLDER, str(Path(path).parent))
    parts = registry.providerMetadata(provider).querySublayers(path)
    if len(parts) > 1:
        names = [part.name() for part in parts]
        name, is_chosen = QInputDialog.getItem(parent, title, tr("Which layer?"), names, editable=False)
        if not is_chosen:
            return None
        parts = [parts[names.index(name)]]
    options = core.QgsProviderSublayerDetails.LayerOptions(project.transformContext())
    layer = parts[0].toLayer(options) if parts else None
    if layer is None or not layer.isValid() or not _has_shapes(layer, parameter.shapes):
        text = tr('"{}" cannot serve as "{}". {}').format(Path(path).name, title, tr(parameter.help))
        box = QMessageBox(QMessageBox.Icon.Warning, "DamHazard", text, parent=parent)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()
        return None
    loaded = (each for each in project.mapLayers().values() if _same_layer(each.source(), layer.source()))
    return next((each for each in loaded if not is_result(each)), None) or project.addMapLayer(layer)


def _has_shapes(layer: core.QgsMapLayer, shapes: tuple[str, ...]) -> bool:
    return not shapes or (shape_of(layer) or "point") in shapes  # A table may hold the places of points.


def shape_of(layer: core.QgsMapLayer) -> str:
    """A vector layer's: point, line, polygon, or else ""."""
    kinds = core.QgsWkbTypes.GeometryType
    names = {kinds.PointGeometry: "point", kinds.LineGeometry: "line", kinds.PolygonGeometry: "polygon"}
    return names.get(layer.geometryType(), "") if isinstance(layer, core.QgsVectorLayer) else ""


def add_input(layer: core.QgsMapLayer) -> core.QgsMapLayer:
    project = core.QgsProject.instance()
    root, name = project.layerTreeRoot(), tr("DamHazard inputs")
    group = root.findGroup(name)
    if group is None:
        group = root.insertGroup(0, name)
        group.setItemVisibilityChecked(False)  # The results show the same features, styled.
        group.setExpanded(False)
    layer.setCustomProperty(ADDED, True)
    project.addMapLayer(layer, False)
    group.addLayer(layer)
    return layer
