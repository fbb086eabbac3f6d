"""A 2D model's results through QGIS's mesh layers."""

import os
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis import core

from ...algorithms.flood.mesh.dataset_groups import Group
from ...algorithms.inputs.units import Units, length_units
from ...algorithms.run import InputError, Run
from .lasting import lasting
from .sources import wkt_of

_UNIT_SYSTEMS = {"US Customary": Units.FEET, "SI Units": Units.METRES}
_SELAFIN_STARTS: dict[bytes, Any] = {b"\0\0\0P": "big", b"P\0\0\0": "little"}  # the title's 80 letters
_WHY_NOT = {
    ".hdf": "A HEC-RAS file must be a plan's whole results (such as .p01.hdf), with a 2D flow area, its cells' "
    "lowest elevations and unsteady output. Else export timed depth grids from RAS Mapper, and give their folder.",
    ".xmdf": "It holds results but no mesh. Choose the model's .2dm file, with these results added to its layer.",
}


def cannot_open(uri: str) -> InputError:
    path = _file_of(uri)
    why = "Check that it is a whole result of HEC-RAS 2D, TUFLOW, FLO-2D, Telemac or ANUGA."
    why = _WHY_NOT.get(path.suffix.lower(), why) if path.is_file() else "The file is not there."
    return InputError(f'"{path.name}" cannot be opened as a mesh. {why}')


def _file_of(uri: str) -> Path:
    """A layer's source may wrap it, as in SELAFIN:"flood.slf":mesh."""
    return Path(uri.split('"')[1] if uri.count('"') == 2 else uri)


@dataclass(frozen=True)
class MeshSource:
    """What a worker thread needs to open a mesh layer of its own."""

    name: str
    uri: str
    crs: str = ""
    extra_datasets: tuple[str, ...] = ()

    @classmethod
    def from_layer(cls, layer: core.QgsMeshLayer) -> "MeshSource":
        if not layer.isValid():
            raise cannot_open(layer.source())
        return cls(
            layer.name(), layer.source(), wkt_of(layer.crs()), tuple(layer.dataProvider().extraDatasets())
        )

    @classmethod
    def from_file(cls, path: Path, datasets: list[Path] | None = None) -> "MeshSource":
        return cls(path.stem, str(path), "", tuple(map(str, datasets or ())))

    @property
    def datasets(self) -> tuple[str, ...]:
        """A TUFLOW mesh that comes with no results takes those that lie beside it under its name."""
        path = _file_of(self.uri)
        if self.extra_datasets or path.suffix.lower() != ".2dm" or not path.with_suffix(".xmdf").is_file():
            return self.extra_datasets
        return (str(path.with_suffix(".xmdf")),)

    def files(self) -> list[Path]:
        return [path for path in (_file_of(self.uri), *map(Path, self.datasets)) if path.is_file()]

    def describe(self) -> str:
        return ", ".join(path.name for path in self.files())

    def open(self, run: Run) -> "QgisMesh":
        if self.datasets != self.extra_datasets:
            run.warn(
                f'The results of "{self.name}" were read from "{Path(self.datasets[0]).name}" beside it.'
            )
        return QgisMesh(self, run)


class QgisMesh:
    """The engine's `Mesh`."""

    def __init__(self, source: MeshSource, run: Run) -> None:
        options = core.QgsMeshLayer.LayerOptions()
        options.skipCrsValidation, options.loadDefaultStyle = True, False
        self._layer = lasting(lambda: core.QgsMeshLayer(source.uri, source.name, "mdal", options))
        if not self._layer.isValid():
            raise cannot_open(source.uri)
        if _is_cut_selafin(_file_of(source.uri)):
            raise InputError(
                f'"{source.name}" stops in the middle of a time step. Wait for the model to end, or copy it again.'
            )
        self._provider, self._run = self._layer.dataProvider(), run
        for path in source.datasets:
            if not self._provider.addDataset(path):
                raise InputError(
                    f'"{Path(path).name}" cannot be read as results on the mesh "{source.name}". '
                    "Check that it is whole, and of that mesh."
                )
        self.name, self.crs = source.name, source.crs or wkt_of(self._layer.crs())
        self.units = _stated_units(_file_of(source.uri))
        self.groups = list(filter(None, map(self._group, range(self._provider.datasetGroupCount()))))
        self._mesh = core.QgsMesh()
        self._provider.populateMesh(self._mesh)

    def _group(self, number: int) -> Group | None:
        about, places = self._provider.datasetGroupMetadata(number), core.QgsMeshDatasetGroupMetadata.DataType
        hours = [
            self._provider.datasetMetadata(core.QgsMeshDatasetIndex(number, step)).time()
            for step in range(self._provider.datasetCount(number))
        ]
        if not hours or about.dataType() not in (places.DataOnFaces, places.DataOnVertices):
            return None
        return Group(number, about.name(), about.dataType() == places.DataOnFaces, np.array(hours))

    def vertices(self) -> np.ndarray:
        self._run.check()
        points = map(self._mesh.vertex, range(self._mesh.vertexCount()))
        return np.fromiter(chain.from_iterable((at.x(), at.y()) for at in points), float).reshape(-1, 2)

    def faces(self) -> tuple[np.ndarray, np.ndarray]:
        self._run.check()
        faces = list(map(self._mesh.face, range(self._mesh.faceCount())))
        return np.fromiter(chain.from_iterable(faces), np.intp), np.fromiter(map(len, faces), np.intp)

    def values(self, group: Group, step: int) -> np.ndarray:
        count = self._mesh.faceCount() if group.on_faces else self._mesh.vertexCount()
        block = self._provider.datasetValues(core.QgsMeshDatasetIndex(group.number, step), 0, count)
        found = block.values() if block.isValid() else []
        if len(found) not in (count, 2 * count):
            raise InputError(
                f'Step {step + 1} of {group} in "{self.name}" cannot be read. '
                "If the file is damaged or cut short, copy or export it again."
            )
        values = np.fromiter(found, float, len(found))
        return values if len(values) == count else np.sqrt(values[::2] ** 2 + values[1::2] ** 2)

    def active_faces(self, group: Group, step: int) -> np.ndarray | None:
        index = core.QgsMeshDatasetIndex(group.number, step)
        flags = self._provider.areFacesActive(index, 0, self._mesh.faceCount()).active()
        return np.frombuffer(bytes(flags), np.uint8) > 0 if flags else None


def _is_cut_selafin(path: Path) -> bool:
    """QGIS reads a cut Telemac file as a shorter run. A whole one ends with a record between its two lengths."""
    with path.open("rb") as file:
        order = _SELAFIN_STARTS.get(file.read(4))
        if order is None:
            return False
        size = file.seek(-6, os.SEEK_END)
        tail = file.read().rstrip(b"\r\n")  # Some whole files end in a stray line break.
        size, mark = size + len(tail) - 4, tail[-4:]
        length = int.from_bytes(mark, order)
        file.seek(max(0, size - length - 4))
        return not 0 < length < size or file.read(4) != mark


def layer_units(layer: core.QgsMeshLayer) -> Units | None:
    """As a loaded mesh states them, in its file or in the names of its results."""
    provider = layer.dataProvider()
    names = (provider.datasetGroupMetadata(at).name() for at in range(provider.datasetGroupCount()))
    named = (Group(0, name, False, np.zeros(1)).units for name in names)
    return _stated_units(_file_of(layer.source())) or next(filter(None, named), None)


def _stated_units(path: Path) -> Units | None:
    """HEC-RAS and ANUGA state them in an attribute of the file, which QGIS does not pass on."""
    name = {".hdf": "Units System", ".sww": "units"}.get(path.suffix.lower())
    if name is None:
        return None
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        file: Any = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER)
        text = str(file.GetRootGroup().GetAttribute(name).Read()).strip()
    except (RuntimeError, AttributeError):  # A failed call raises, or else returns None.
        return None
    finally:
        gdal.PopErrorHandler()
    return _UNIT_SYSTEMS.get(text) or length_units(text)
