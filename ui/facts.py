"""What the panel knows of a layer or a folder before any run. Whatever reads all of it does so on a thread."""

from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.flood.timed_grids import Clock, SeriesTimeUnits, TimedGrids, timed_grids
from ..algorithms.inputs.dams import DamRecord, dam_record
from ..algorithms.inputs.rasters import Raster, RasterSource, as_elevations
from ..algorithms.inputs.units import Units
from ..algorithms.run import Cancelled, InputError, Run
from ..processing_provider.bridge.meshes import layer_units
from ..processing_provider.bridge.sources import QgisLayer, raster_source

# Beyond these, an echo would cost about as much as the run.
_MOST_CELLS = 400_000_000
_MOST_FEATURES = 200_000
_VECTOR_SIGNALS = (
    "layerModified",
    "afterRollBack",
    "afterCommitChanges",
    "updatedFields",
    "subsetStringChanged",
)


class Facts(QObject):
    changed = pyqtSignal()  # A reading has ended, or a layer's data has changed.

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[Hashable, Any] = {}
        self._edits: dict[str, int] = {}
        self._is_shut = False
        self._run = Run(is_cancelled=lambda: self._is_shut)
        self._reader = ThreadPoolExecutor(1, "DamHazard echo")

    def shut(self) -> None:
        self._is_shut = True
        self._reader.shutdown(cancel_futures=True)
        self._known.clear()

    def version(self, layer: core.QgsMapLayer) -> Hashable:
        """It differs once the layer would read differently, as far as QGIS can tell."""
        if layer.id() not in self._edits:
            self._edits[layer.id()] = 0
            for name in ("dataChanged", "crsChanged", "dataSourceChanged", *_VECTOR_SIGNALS):
                if signal := getattr(layer, name, None):
                    signal.connect(self._on_edit)
            if isinstance(layer, core.QgsRasterLayer):
                layer.styleChanged.connect(self.changed)  # Nodata has no signal of its own.
        is_grid = layer.isValid() and layer.providerType() == "gdal"
        return layer.id(), self._edits[layer.id()], raster_source(layer).nodata if is_grid else None

    def _on_edit(self) -> None:
        if (layer := self.sender()) is not None and layer.id() in self._edits:
            self._edits[layer.id()] += 1
            self.changed.emit()

    def forget(self, ids: Sequence[str]) -> None:
        for each in ids:
            self._edits.pop(each, None)
        self._known = {
            key: fact for key, fact in self._known.items() if not any(each in str(key) for each in ids)
        }

    def _now(self, key: Hashable, read: Callable[[], Any]) -> Any:
        """A refusal is a fact too."""
        if key not in self._known:
            try:
                self._known[key] = read()
            except InputError as error:
                self._known[key] = error.with_traceback(None)
        return self._known[key]

    def _later(self, key: Hashable, prepare: Callable[[], Callable[[], Any]]) -> Any:
        """None until it has been read."""

        def work(read: Callable[[], Any]) -> None:
            try:
                self._known[key] = read()
            except (InputError, Cancelled):  # The run will say what is wrong.
                return
            if not self._is_shut:
                self.changed.emit()

        if key not in self._known and not self._is_shut:
            self._known[key] = None
            self._reader.submit(work, prepare())
        return self._known.get(key)

    def unit_text(self, layer: core.QgsRasterLayer) -> str | InputError:
        return self._now(("unit", self.version(layer)), lambda: Raster(raster_source(layer)).unit_text)

    def mesh_units(self, layer: core.QgsMeshLayer) -> Units | None:
        return self._now(("unit", self.version(layer)), lambda: layer_units(layer))

    def value_range(self, layer: core.QgsRasterLayer) -> tuple[float, float] | None:
        if isinstance(self.unit_text(layer), InputError) or layer.width() * layer.height() > _MOST_CELLS:
            return None
        source = raster_source(layer)
        return self._later(("range", self.version(layer)), lambda: lambda: _range_of(source, self._run))

    def totals(self, layer: core.QgsVectorLayer, *groups: tuple[str, ...]) -> list[float] | None:
        """The sum of each group of fields."""
        fields = [[layer.fields().lookupField(name) for name in group] for group in groups]
        if not 0 <= layer.featureCount() <= _MOST_FEATURES or any(-1 in group for group in fields):
            return None

        def prepare() -> Callable[[], list[float] | None]:
            snapshot = core.QgsVectorLayerFeatureSource(layer)
            return lambda: _totals_of(snapshot, fields, self._run)

        return self._later(("totals", self.version(layer), groups), prepare)

    def dam(self, layer: core.QgsVectorLayer) -> DamRecord | InputError | None:
        """Of a layer with one dam."""
        if not layer.isValid() or layer.featureCount() != 1:
            return None
        transforms = core.QgsProject.instance().transformContext()
        return self._now(
            ("dam", self.version(layer)), lambda: dam_record(QgisLayer(layer, transforms).read(Run()))
        )

    def series(self, folder: Path, units: SeriesTimeUnits, step: float | None, crs: str) -> Any:
        """Its `TimedGrids` and the unit that they state, or else the refusal."""

        def read() -> tuple[TimedGrids, Units | None]:
            grids = timed_grids(folder, "depth", Clock(units, step), crs, Run())
            return grids, Raster(grids.sources[0]).units

        stamp = folder.stat().st_mtime_ns if folder.is_dir() else 0
        return self._now(("series", folder, stamp, units, step, crs), read)


def _range_of(source: RasterSource, run: Run) -> tuple[float, float] | None:
    raster, ends = Raster(source), []
    for window in raster.windows():
        run.check()
        values = raster.read(window)
        values = as_elevations(values[np.isfinite(values)])
        if (values := values[~np.isnan(values)]).size:
            ends += [float(values.min()), float(values.max())]
    return (min(ends), max(ends)) if ends else None


def _totals_of(
    snapshot: core.QgsVectorLayerFeatureSource, groups: list[list[int]], run: Run
) -> list[float] | None:
    """None where a field holds text, which only the run knows how to read."""
    request = core.QgsFeatureRequest().setFlags(core.QgsFeatureRequest.Flag.NoGeometry)
    request.setSubsetOfAttributes([at for group in groups for at in group])
    totals = [0.0] * len(groups)
    for feature in snapshot.getFeatures(request):
        run.check()
        for place, group in enumerate(groups):
            for value in map(feature.attribute, group):
                if isinstance(value, str):
                    return None
                totals[place] += value if isinstance(value, int | float) and value > 0 else 0
    return totals
