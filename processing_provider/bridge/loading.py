"""Puts results on the map: named, styled and grouped."""

import hashlib
import re
from collections.abc import Collection, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtXml import QDomDocument

from ...algorithms.output.layers import ResultLayer
from ...algorithms.output.qml import layer_qml
from .sources import crs_from

# QGIS keeps no reference to a post-processor, so one that is not held here is collected before it runs.
_waiting: dict[str, "_Dresser"] = {}

_FURTHER = "Further analyses"
# Custom properties. Of a layer: that DamHazard made it; and, while it shows the panel's result, which part.
_MADE, _PART, _TITLE, _STYLE = (f"damhazard/{name}" for name in ("made", "part", "title", "style"))
_OF_THE_PANEL = "damhazard/panel"  # of a group
_UNMARKED_RESULT = (
    r"\|layername=(par|wet|flooded|evacuation|damage)_(blocks|structures|roads|routes|facilities)$"
)


def apply_qml(layer: core.QgsMapLayer, qml: str) -> None:
    document = QDomDocument()
    document.setContent(qml)
    layer.importNamedStyle(document)
    layer.triggerRepaint()


def group_name(dam_name: str) -> str:
    return f"DamHazard: {dam_name}" if dam_name else "DamHazard"


def is_result(layer: core.QgsMapLayer) -> bool:
    return bool(layer.customProperty(_MADE) or re.search(_UNMARKED_RESULT, layer.source()))


def _show_alone(project: core.QgsProject, name: str) -> None:
    """Unticks every other group of results, which would be drawn with this one."""
    for group in project.layerTreeRoot().findGroups():
        if group.customProperty(_OF_THE_PANEL) or re.match(r"DamHazard($|: | \()", group.name()):
            group.setItemVisibilityChecked(group.name() == name)


def _group(project: core.QgsProject, name: str) -> core.QgsLayerTreeGroup:
    root = project.layerTreeRoot()
    found = root.findGroup(name)
    return root.insertGroup(0, name) if found is None else found


class _Dresser(core.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, title: str, qml: str, group: str, rank: int, is_shown: bool) -> None:
        super().__init__()
        self._is_shown = is_shown
        self._title, self._qml, self._group, self._rank = title, qml, group, rank

    def postProcessLayer(
        self, layer: core.QgsMapLayer, context: core.QgsProcessingContext, feedback: Any
    ) -> None:
        if self._title:
            layer.setName(self._title)
        if self._qml:
            apply_qml(layer, self._qml)
        else:
            layer.loadDefaultStyle()  # Processing loads a layer without the style that its file holds.
        if not self._group:
            return
        layer.setCustomProperty(_MADE, True)
        _show_alone(context.project(), self._group)
        if (node := context.project().layerTreeRoot().findLayer(layer.id())) is None:
            return
        node.setItemVisibilityChecked(self._is_shown)
        if node.parent().name() != self._group:
            group = _group(context.project(), self._group)
            moved = node.clone()
            moved.setCustomProperty("damhazard/rank", self._rank)
            above = [
                int(child.customProperty("damhazard/rank", 0)) < self._rank for child in group.children()
            ]
            group.insertChildNode(sum(above), moved)
            node.parent().removeChildNode(node)


def dress_when_loaded(
    context: core.QgsProcessingContext,
    source: str,
    title: str,
    qml: str,
    group: str = "",
    rank: int = 0,
    is_shown: bool = True,
) -> None:
    """Styles an output if the user asked for it to be loaded."""
    if context.willLoadLayerOnCompletion(source):
        details = context.layerToLoadOnCompletionDetails(source)
        if group and hasattr(details, "groupName"):  # From QGIS 3.32, Processing groups layers itself.
            details.groupName, details.layerSortKey = group, -rank
        _waiting[source] = _Dresser(title, qml, group, rank, is_shown)
        details.setPostProcessor(_waiting[source])


def load_when_done(
    context: core.QgsProcessingContext, path: Path, layers: Sequence[ResultLayer], group: str
) -> None:
    """Asks Processing to load a GeoPackage's map layers, the first on top. Their styles are in the file."""
    if context.project() is None:
        return
    group += f" (Toolbox, {datetime.now():%Y-%m-%d %H:%M:%S})"
    for rank, layer in enumerate(layer for layer in layers if layer.shapes is not None):
        source = f"{path}|layername={layer.name}"
        details = core.QgsProcessingContext.LayerDetails(layer.title, context.project(), layer.name)
        context.addLayerToLoadOnCompletion(source, details)
        dress_when_loaded(context, source, layer.title, "", group, rank, layer.is_shown)


def result_layers(project: core.QgsProject) -> dict[str, core.QgsMapLayer]:
    """Those that show the panel's result, from the top down, by their parts' names."""
    layers = filter(None, (node.layer() for node in project.layerTreeRoot().findLayers()))
    found: dict[str, core.QgsMapLayer] = {}
    for layer in layers:
        if part := layer.customProperty(_PART):
            found.setdefault(part, layer)
    return found


def _panel_group(project: core.QgsProject) -> core.QgsLayerTreeGroup | None:
    def search(group: core.QgsLayerTreeGroup) -> core.QgsLayerTreeGroup | None:
        if group.customProperty(_OF_THE_PANEL):
            return group
        return next((found for found in map(search, group.findGroups()) if found is not None), None)

    return search(project.layerTreeRoot())


def set_aside(project: core.QgsProject, layer: core.QgsMapLayer) -> None:
    """A layer of the panel's result stays as it is, and no later run touches it."""
    if layer.customProperty(_PART):
        layer.removeCustomProperty(_PART)
        layer.setName(f"{layer.name()} (earlier run)")
        if node := project.layerTreeRoot().findLayer(layer.id()):
            node.setItemVisibilityChecked(False)


def retire_result(project: core.QgsProject) -> None:
    """The panel's group is unticked and dated, and its next result gets a new one."""
    for layer in project.mapLayers().values():
        layer.removeCustomProperty(_PART)
    if (group := _panel_group(project)) is not None:
        group.removeCustomProperty(_OF_THE_PANEL)
        group.setName(f"{group.name()} (until {datetime.now():%Y-%m-%d %H:%M})")
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)


def repoint(layer: core.QgsMapLayer, source: str) -> None:
    """Gives a layer other data. Its id, name, filter and style stay, and so do its places in layouts."""
    subset = layer.subsetString() if isinstance(layer, core.QgsVectorLayer) else ""
    layer.setDataSource(source, layer.name(), layer.providerType(), core.QgsDataProvider.ProviderOptions())
    if subset:
        layer.setSubsetString(subset)
    layer.triggerRepaint()


def add_to_project(
    project: core.QgsProject,
    path: Path,
    layers: Sequence[ResultLayer],
    group_name: str,
    unshown: Collection[str] = (),
    grids: Sequence[Any] = (),
) -> list[core.QgsMapLayer]:
    """Shows a GeoPackage's map layers, and `MapGrid`s under them, as the panel's one group. Gives the ticked ones.

    Layers of its earlier result take the new data, and keep what the user has done to them. Those named in
    `unshown` start unticked, folded into a group above the others.
    """
    group = _panel_group(project)
    if group is None:
        group = project.layerTreeRoot().insertGroup(0, group_name)
    elif group.name() == group.customProperty(_OF_THE_PANEL):
        group.setName(group_name)
    group.setCustomProperty(_OF_THE_PANEL, group_name)
    _show_alone(project, "")
    group.setItemVisibilityChecked(True)

    parts: list[Any] = [*(layer for layer in layers if layer.shapes is not None), *grids]
    for layer in project.mapLayers().values():
        if layer.isEditable():
            set_aside(project, layer)
    earlier = [layer for layer in project.mapLayers().values() if layer.customProperty(_PART)]
    names, above = {part.name for part in parts}, None
    for part in parts:
        is_grid = not isinstance(part, ResultLayer)
        source = str(part.path) if is_grid else f"{path}|layername={part.name}"
        kept = [layer for layer in earlier if layer.customProperty(_PART) == part.name]
        for layer in kept:
            repoint(layer, source)
        if not kept:
            make = core.QgsRasterLayer if is_grid else core.QgsVectorLayer
            kept = [project.addMapLayer(make(source, part.title), False)]
            _place(kept[0], group, above, part.is_shown, part.name in unshown)
        for layer in kept:
            _dress(layer, part)
        above = kept[0] if group.findLayer(kept[0].id()) in group.children() else above
    project.removeMapLayers([layer.id() for layer in earlier if layer.customProperty(_PART) not in names])
    if (further := group.findGroup(_FURTHER)) is not None and not further.children():
        group.removeChildNode(further)
    if not earlier:
        group.setExpanded(False)  # The layer list folded it while it was empty, without telling the group.
        group.setExpanded(True)
    ticked = project.layerTreeRoot().checkedLayers()
    return [layer for layer in result_layers(project).values() if layer in ticked]


def _place(
    layer: core.QgsMapLayer,
    group: core.QgsLayerTreeGroup,
    above: core.QgsMapLayer | None,
    is_shown: bool,
    is_further: bool,
) -> None:
    further = group.findGroup(_FURTHER)
    if is_further:
        if further is None:
            further = group.insertGroup(0, _FURTHER)
            further.setExpanded(False)
        node = further.addLayer(layer)
    else:
        before = further if above is None else group.findLayer(above.id())
        node = group.insertLayer(0 if before is None else group.children().index(before) + 1, layer)
    node.setItemVisibilityChecked(is_shown and not is_further)
    node.setExpanded(node.itemVisibilityChecked())


def _dress(layer: core.QgsMapLayer, part: Any) -> None:
    """The user's style stays, unless the classes now mean something else."""
    is_grid = not isinstance(part, ResultLayer)
    qml = part.qml if is_grid else layer_qml(part, part.uniform_shapes()[0])
    style, title = hashlib.sha256(qml.encode()).hexdigest()[:16], layer.customProperty(_TITLE)
    if style != layer.customProperty(_STYLE):
        opacity = layer.opacity()
        apply_qml(layer, qml)
        if title:
            layer.setOpacity(opacity)
    if is_grid and layer.isValid():
        layer.setCrs(crs_from(part.source.crs) if part.source.crs else layer.dataProvider().crs())
        ranges = [core.QgsRasterRange(*pair) for pair in part.source.nodata]
        layer.dataProvider().setUserNoDataValue(1, ranges)
    if layer.name() == title:
        layer.setName(part.title)
    for key, value in ((_MADE, True), (_PART, part.name), (_TITLE, part.title), (_STYLE, style)):
        layer.setCustomProperty(key, value)
