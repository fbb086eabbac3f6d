"""Shows a result on the project's map."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qgis import core

from ..algorithms.inputs.paths import same_file
from ..algorithms.inputs.rasters import RasterSource
from ..algorithms.output.outcome import Outcome
from ..algorithms.study.pipeline import MapGrid, Results, map_grids
from ..processing_provider.bridge.basemap import base_maps
from ..processing_provider.bridge.loading import add_to_project, group_name, is_result
from ..processing_provider.bridge.sources import crs_from, uri_parts
from .digest import Digest
from .project_layers import ADDED
from .words import tr

_HIDDEN_ONCE = "damhazard/hidden"
_HILLSHADE = (
    '<qgis version="3.22.0"><pipe><rasterrenderer type="hillshade" band="1" opacity="0.3" azimuth="315" angle="60" '
    'zfactor="{}"/><provider><resampling enabled="true" zoomedInResamplingMethod="cubic" '
    'zoomedOutResamplingMethod="bilinear"/></provider><resamplingStage>provider</resamplingStage></pipe></qgis>'
)
_METRES_A_DEGREE = 111_000


def show_result(
    project: core.QgsProject,
    results: Results,
    outcome: Outcome,
    geopackage: Path,
    input_ids: Sequence[str] = (),
) -> None:
    """The inputs are unticked, once: the result shows the same things, styled."""
    crs = crs_from(results.assessment.governing.situation.overlay.failure.flood.crs)
    if not project.crs().isValid():
        project.setCrs(crs)
    grids = [*map_grids(results, geopackage.parent), *_hillshade(results, not base_maps(project))]
    name = group_name(results.study.inputs.dam_name)
    workings = {layer.name for layer in results.made.outcome.layers.values()} if results.made else set()
    layers = [
        replace(each, is_shown=False) if each.name in workings else each for each in outcome.layers.values()
    ]
    add_to_project(project, geopackage, layers, name, results.further_layers, grids)
    for node in filter(None, map(project.layerTreeRoot().findLayer, input_ids)):
        if not node.customProperty(_HIDDEN_ONCE):
            node.setCustomProperty(_HIDDEN_ONCE, True)
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def is_in_degrees(crs: core.QgsCoordinateReferenceSystem) -> bool:
    """QGIS 3.22 does not call a CRS geographic unless it finds it in its database."""
    return crs.mapUnits() == core.QgsUnitTypes.DistanceUnit.DistanceDegrees


def _hillshade(results: Results, is_shown: bool) -> list[MapGrid]:
    study = results.study
    terrain: RasterSource | None = study.inputs.map_terrain or study.sections.get(study.maker, {}).get(
        "terrain"
    )
    if terrain is None:
        return []
    own_crs = core.QgsRasterLayer(terrain.path, "", "gdal", core.QgsRasterLayer.LayerOptions(False)).crs()
    height = 2 / _METRES_A_DEGREE if is_in_degrees(crs_from(terrain.crs) if terrain.crs else own_crs) else 2
    return [MapGrid("hillshade", tr("Hillshade"), terrain.path, _HILLSHADE.format(height), is_shown, terrain)]


def drop_added_inputs(project: core.QgsProject, keep: Sequence[Path]) -> None:
    """Removes the layers that an opened study brought, or the next study would guess them as its own."""
    added = [
        layer
        for layer in project.mapLayers().values()
        if layer.customProperty(ADDED) and not is_result(layer)
    ]
    project.removeMapLayers(
        [
            layer.id()
            for layer in added
            if not layer.isEditable()
            and not any(same_file(uri_parts(layer).get("path", ""), path) for path in keep)
        ]
    )
    root = project.layerTreeRoot()
    if (group := root.findGroup(tr("DamHazard inputs"))) is not None and not group.children():
        group.parent().removeChildNode(group)


def _in_project(
    project: core.QgsProject,
    digest: Digest,
    bounds: Sequence[float],
    crs: core.QgsCoordinateReferenceSystem | None = None,
) -> core.QgsRectangle:
    box, target = core.QgsRectangle(*bounds), project.crs() if crs is None else crs
    with suppress(core.QgsCsException):
        return core.QgsCoordinateTransform(crs_from(digest.crs), target, project).transformBoundingBox(box)
    return box


def extent_of(
    project: core.QgsProject, digest: Digest, crs: core.QgsCoordinateReferenceSystem | None = None
) -> core.QgsRectangle:
    """In the project's CRS, unless another is given."""
    extent = _in_project(project, digest, digest.bounds, crs)
    extent.scale(1.12)
    return extent


def place_on_map(
    project: core.QgsProject, digest: Digest, at: int
) -> tuple[core.QgsRectangle, core.QgsGeometry]:
    """A view of one of the worst-hit places with its surroundings, and a shape to flash."""
    place, flood = _in_project(project, digest, digest.places[at][3]), extent_of(project, digest)
    margin = max(0.1 * max(place.width(), place.height()), 0.04 * max(flood.width(), flood.height()))
    shape = core.QgsGeometry.fromRect(place) if place.area() else core.QgsGeometry.fromPointXY(place.center())
    return place.buffered(margin), shape
