"""The print layout of the inundation map. It is made once, and then kept in step with the result."""

import json
import math
from pathlib import Path
from textwrap import shorten

from qgis import core
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont

from ..algorithms.run import InputError, Rank
from ..algorithms.staging import staged
from ..processing_provider.bridge.basemap import base_maps
from ..processing_provider.bridge.loading import result_layers
from .digest import Digest
from .mapping import extent_of, is_in_degrees
from .words import tr

_NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"
# Custom properties of the panel's layout: the flood's bounds that it was last fitted to, and the layers it has met.
_BOUNDS, _MET = "damhazard/bounds", "damhazard/layers"
_MOST_LETTERS = 260  # of a finding in the caption
_MAP = QRectF(14, 24, 194, 160)  # mm, on a letter page


def _of_the_panel(project: core.QgsProject) -> list[core.QgsPrintLayout]:
    return [layout for layout in project.layoutManager().printLayouts() if layout.customProperty(_BOUNDS)]


def retire(project: core.QgsProject) -> None:
    """They keep the result that they show."""
    for layout in _of_the_panel(project):
        layout.removeCustomProperty(_BOUNDS)


def ensure(project: core.QgsProject, digest: Digest) -> core.QgsPrintLayout:
    if not _of_the_panel(project):
        _add(project, digest)
    refresh(project, digest)
    return _of_the_panel(project)[0]


def write(project: core.QgsProject, digest: Digest, path: Path) -> Path:
    exporter = core.QgsLayoutExporter(ensure(project, digest))
    settings = exporter.PdfExportSettings()
    settings.dpi, settings.exportMetadata = 200, False  # The metadata would name the computer's user.
    with staged() as stage:
        if exporter.exportToPdf(str(stage.path_for(path)), settings) != exporter.ExportResult.Success:
            raise InputError(tr('The map "{}" could not be written.').format(path.name))
    return path


def _title(digest: Digest) -> str:
    return tr("Inundation map") + (f": {digest.dam_name}" if digest.dam_name else "")


def refresh(project: core.QgsProject, digest: Digest) -> None:
    """What the user has moved, added or taken out stays so."""
    ticked, parts = project.layerTreeRoot().checkedLayers(), result_layers(project)
    shown = [layer for layer in parts.values() if layer in ticked]
    for layout in _of_the_panel(project):
        serious = [
            shorten(text, _MOST_LETTERS, placeholder="…")
            for text, rank, _ in digest.findings
            if rank == Rank.SERIOUS
        ]
        caution = tr("Read it with the findings in the report.")
        note = " ".join([f"{digest.flood}.", digest.reason, *serious[:1], caution])
        made = tr("Run on {} by DamHazard {}.").format(digest.date, digest.version)
        for name, text in (("title", _title(digest)), ("note", note), ("made", made)):
            core.QgsExpressionContextUtils.setLayoutVariable(layout, f"damhazard_{name}", text)
        if (view := layout.referenceMap()) is not None:
            if view.keepLayerSet():
                view.setLayers([*shown, *base_maps(project)])
            if layout.customProperty(_BOUNDS) != json.dumps(digest.bounds):
                layout.setCustomProperty(_BOUNDS, json.dumps(digest.bounds))
                _fit(layout, view, project, digest)
        met = str(layout.customProperty(_MET, "")).split()
        for legend in (item for item in layout.items() if isinstance(item, core.QgsLayoutItemLegend)):
            if not legend.autoUpdateModel():
                _list(legend, [layer for layer in shown if layer is not parts.get("hillshade")], met)
        layout.setCustomProperty(_MET, " ".join({*met, *(layer.id() for layer in shown)}))
        layout.refresh()


def _list(legend: core.QgsLayoutItemLegend, layers: list[core.QgsMapLayer], met: list[str]) -> None:
    root = legend.model().rootGroup()
    for at, layer in enumerate(layers):
        if layer.id() not in met:
            node = root.insertLayer(min(at, len(root.children())), layer)
            entries = legend.model().layerOriginalLegendNodes(node)
            if isinstance(layer, core.QgsRasterLayer):  # less its "Band 1", and its blank class of dry cells
                named = [
                    place
                    for place, entry in enumerate(entries)
                    if entry.data(Qt.ItemDataRole.DisplayRole).strip()
                    and not isinstance(entry, core.QgsSimpleLegendNode)
                ]
                core.QgsMapLayerLegendUtils.setLegendNodeOrder(node, named)
                legend.model().refreshLayerLegend(node)
    # The legend's own filter passes over vector layers that the map lacks, but not over grids.
    for node in root.findLayers():
        layer = node.layer()
        if isinstance(layer, core.QgsRasterLayer) and layer.id() in met and layer not in layers:
            node.parent().removeChildNode(node)
            met.remove(layer.id())
    legend.adjustBoxSize()


def _print_crs(project: core.QgsProject, digest: Digest) -> core.QgsCoordinateReferenceSystem:
    """A map in degrees has no one scale, so it is printed in its UTM zone."""
    if not is_in_degrees(project.crs()):
        return project.crs()
    centre = extent_of(project, digest).center()
    zone = int((centre.x() + 180) % 360 // 6) + 1
    return core.QgsCoordinateReferenceSystem(f"EPSG:{(32600 if centre.y() >= 0 else 32700) + zone}")


def _fit(
    layout: core.QgsPrintLayout, view: core.QgsLayoutItemMap, project: core.QgsProject, digest: Digest
) -> None:
    view.setCrs(_print_crs(project, digest))
    view.zoomToExtent(extent_of(project, digest, view.crs()))
    if grid := view.grids().grid(0):
        third = view.extent().width() / 3
        power = 10 ** math.floor(math.log10(third)) if third > 0 else 1
        interval = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= third)
        grid.setIntervalX(interval)
        grid.setIntervalY(interval)
        grid.setAnnotationPrecision(max(0, -round(math.log10(power))))
    for bar in (item for item in layout.items() if isinstance(item, core.QgsLayoutItemScaleBar)):
        units, is_long = core.QgsUnitTypes.DistanceUnit, view.scale() > 40_000
        in_feet = units.DistanceMiles if is_long else units.DistanceFeet
        in_metres = units.DistanceKilometers if is_long else units.DistanceMeters
        bar.applyDefaultSize(in_feet if digest.is_in_feet else in_metres)
        bar.setNumberOfSegmentsLeft(0)
        bar.attemptResize(bar.minimumSize())


def _add(project: core.QgsProject, digest: Digest) -> None:
    """A letter page, landscape."""
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize("Letter", core.QgsLayoutItemPage.Orientation.Landscape)
    taken = {other.name() for other in project.layoutManager().layouts()}
    names = (_title(digest) + (f" ({number})" if number > 1 else "") for number in range(1, len(taken) + 2))
    layout.setName(next(name for name in names if name not in taken))
    layout.setCustomProperty(_BOUNDS, "[]")

    view = core.QgsLayoutItemMap(layout)
    view.setId("map")
    _place(layout, view, _MAP)
    view.setFrameEnabled(True)
    view.setKeepLayerSet(True)
    layout.setReferenceMap(view)
    _add_coordinates(view)

    # A label evaluates [% ... %] in its text, so the user's words reach it as a variable's value.
    _label(layout, "[% @damhazard_title %]", 16, QRectF(14, 9, 255, 12))
    _label(layout, "[% @damhazard_note %]", 8, QRectF(14, 190, 255, 14))
    crs = "[% map_get(item_variables('map'), 'map_crs_description') %] [% map_get(item_variables('map'), 'map_crs') %]"
    _label(layout, f"[% @damhazard_made %] {tr('Coordinates')}: {crs}", 7, QRectF(14, 204, 255, 5))

    legend = core.QgsLayoutItemLegend(layout)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    legend.setLegendFilterByMapEnabled(True)
    styles = core.QgsLegendStyle.Style
    for style, size in ((styles.Subgroup, 8), (styles.SymbolLabel, 7)):
        legend.setStyleFont(
            style, QFont(QFont().family(), size, QFont.Weight.Bold if style == styles.Subgroup else -1)
        )
    legend.setSymbolHeight(3)
    legend.rstyle(styles.Symbol).setMargin(core.QgsLegendStyle.Side.Top, 1)
    _place(layout, legend, QRectF(210, 22, 60, 160))

    bar = core.QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(view)
    bar.setBackgroundEnabled(True)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    text = bar.textFormat()
    text.setSize(8)
    bar.setTextFormat(text)
    layout.addLayoutItem(bar)
    bar.attemptMove(core.QgsLayoutPoint(_MAP.left() + 2, _MAP.bottom() - 10))

    arrow = core.QgsLayoutItemPicture(layout)
    arrow.setPicturePath(_NORTH_ARROW)
    arrow.setLinkedMap(view)
    arrow.setNorthMode(core.QgsLayoutItemPicture.NorthMode.TrueNorth)
    arrow.setId(tr("North arrow"))
    _place(layout, arrow, QRectF(_MAP.right() - 12, _MAP.top() + 3, 9, 12))
    project.layoutManager().addLayout(layout)


def _add_coordinates(view: core.QgsLayoutItemMap) -> None:
    grid = core.QgsLayoutItemMapGrid(tr("Coordinates"), view)
    view.grids().addGrid(grid)
    grid.setStyle(grid.GridStyle.FrameAnnotationsOnly)
    grid.setFrameStyle(grid.FrameStyle.InteriorTicks)
    grid.setAnnotationEnabled(True)
    text, sides = grid.annotationTextFormat(), grid.BorderSide
    text.setSize(7)
    grid.setAnnotationTextFormat(text)
    grid.setAnnotationDirection(grid.AnnotationDirection.Vertical, sides.Left)
    for side in (sides.Top, sides.Right):
        grid.setAnnotationDisplay(grid.DisplayMode.HideAll, side)


def _place(layout: core.QgsPrintLayout, item: core.QgsLayoutItem, millimetres: QRectF) -> None:
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(millimetres)


def _label(layout: core.QgsPrintLayout, text: str, size: int, place: QRectF) -> None:
    label = core.QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setFont(QFont(QFont().family(), size))
    _place(layout, label, place)
