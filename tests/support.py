"""Makes test inputs with GDAL and QGIS, and runs algorithms as a script would."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from osgeo import gdal, gdal_array, osr
from qgis.core import (
    NULL,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "resources" / "sample"
FEET, METRES = 1, 2  # places in the UNITS list
UTM = "EPSG:32619"
# On the zone's central meridian, where a map metre is 1 / 0.9996 ground metres.
WEST, NORTH = 500_000.0, 4_630_000.0
UTM_SCALE = 0.9996


def shared(relative):
    """A file of the reference material beside the checkout. The test is skipped where it is absent."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in ../shared")
    return path


def documented_python():
    """The examples of docs/python.md as one script, and the lines that the page says it prints."""
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    return script, re.findall(r"print\(.*\)  # (.*)", script)


def reference(relative):
    with shared(f"reference/{relative}").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_grid(
    path,
    values,
    *,
    cell=10.0,
    transform=None,
    crs=UTM,
    units="m",
    nodata=-9999.0,
    dtype="float32",
    options=(),
):
    """A GeoTIFF whose top left corner is at WEST, NORTH unless a transform is given. Gives its path."""
    values = np.asarray(values, dtype=dtype)
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype.type)
    file = gdal.GetDriverByName("GTiff").Create(
        str(path), values.shape[1], values.shape[0], 1, kind, list(options)
    )
    file.SetGeoTransform(transform or (WEST, cell, 0, NORTH, 0, -cell))
    if crs:
        system = osr.SpatialReference()
        system.SetFromUserInput(crs)
        file.SetProjection(system.ExportToWkt())
    band = file.GetRasterBand(1)
    if nodata is not None:
        band.SetNoDataValue(nodata)
    if units:
        band.SetMetadataItem("UNITS", units)
    band.WriteArray(values)
    file.FlushCache()
    return str(path)


def read_grid(path):
    """A grid's values, with NaN for nodata."""
    file = gdal.Open(str(path))
    band = file.GetRasterBand(1)
    values = band.ReadAsArray().astype(float)
    values[values == band.GetNoDataValue()] = np.nan
    return values


def at(shape):
    """A shape given in metres east and south of the grids' top left corner."""
    return shapely.transform(shape, lambda points: points * [1, -1] + [WEST, NORTH])


def make_layer(shapes, *, name="layer", crs=UTM, kind=None, **columns):
    """A memory layer from shapely shapes or WKT. Each column's type follows its values."""
    texts = [shape if shape is None or isinstance(shape, str) else shape.wkt for shape in shapes]
    geometries = [QgsGeometry.fromWkt(text or "") for text in texts]
    kind = kind or next(g.constGet().wktTypeStr() for g in geometries if not g.isNull())
    columns = {
        key: [v.item() if isinstance(v, np.generic) else v for v in values] for key, values in columns.items()
    }
    fields = "".join(f"&field={key}:{_type_of(values)}" for key, values in columns.items())
    layer = QgsVectorLayer(f"{kind}?crs={crs}{fields}", name, "memory")
    features = []
    for row, geometry in enumerate(geometries):
        features.append(QgsFeature(layer.fields()))
        features[-1].setGeometry(geometry)
        features[-1].setAttributes([values[row] for values in columns.values()])
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def _type_of(values):
    kinds = {type(value) for value in values}
    return "string(0)" if str in kinds else "double" if float in kinds else "long"


def save_layer(layer, path):
    """In the format of the path's ending, in place of any earlier file."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    path.unlink(missing_ok=True)
    problem, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), layer.transformContext(), options
    )
    assert problem == QgsVectorFileWriter.WriterError.NoError


def save_in_windows_1252(path):
    """A block of 100 people at the place Peña, in a file that claims to be UTF-8."""
    save_layer(make_layer([at(shapely.box(0, 0, 40, 40))], place=["Pe_a"], pop=[100]), path)
    texts = path.with_suffix(".dbf") if path.suffix == ".shp" else path
    texts.write_bytes(texts.read_bytes().replace(b"Pe_a", "Peña".encode("cp1252")))


def write_table(path, text):
    """A CSV file from indented lines of text. Gives its path."""
    Path(path).write_text(
        "".join(line.strip() + "\n" for line in text.strip().splitlines()), encoding="utf-8"
    )
    return str(path)


def run(algorithm, feedback=None, **parameters):
    """Runs a DamHazard algorithm. Outputs that it must have go to temporary files or memory."""
    import processing
    from qgis.core import QgsApplication

    definition = QgsApplication.processingRegistry().algorithmById(f"damhazard:{algorithm}")
    for output in definition.destinationParameterDefinitions():
        if not output.flags() & output.FlagOptional:
            parameters.setdefault(output.name(), "TEMPORARY_OUTPUT")
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    return processing.run(f"damhazard:{algorithm}", parameters, feedback=feedback)


def refusal(algorithm, **parameters):
    """The message with which an algorithm stops."""
    with pytest.raises(QgsProcessingException) as error:
        run(algorithm, **parameters)
    return str(error.value).strip()


def open_layer(source, name=None):
    if isinstance(source, QgsVectorLayer):
        return source
    layer = QgsVectorLayer(f"{source}|layername={name}" if name else str(source), name or "result", "ogr")
    assert layer.isValid(), f"{source} has no layer {name}"
    return layer


def column(source, field, name=None):
    """A field of an output layer, with None for null."""
    values = [feature[field] for feature in open_layer(source, name).getFeatures()]
    return [None if value == NULL else value for value in values]
