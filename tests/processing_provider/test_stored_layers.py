"""A GeoPackage read by columns gives what QGIS gives feature by feature."""

import random

import numpy as np
import pytest
import shapely
from osgeo import ogr, osr
from qgis.core import QgsCoordinateTransformContext, QgsVectorLayer

from damhazard.algorithms.run import Run
from damhazard.processing_provider.bridge import sources
from damhazard.processing_provider.bridge.stored import stored_rows

pytestmark = pytest.mark.skipif(
    not hasattr(ogr.Layer, "GetArrowStreamAsNumPy"), reason="GDAL reads by columns from 3.6"
)

FIELDS = {
    "people": (ogr.OFTInteger, [0, -3, 2**31 - 1]),
    "geoid": (ogr.OFTInteger64, [440070001011000, 2**53 + 1]),
    "Höhe (m)": (ogr.OFTReal, [0.0, 0.1, -1e300]),
    "name": (ogr.OFTString, ["", "007", " RES1 ", "Töölö 水", "x" * 300]),
    "code": (ogr.OFTString, ["ab", "cd", "é"]),  # of one width, which GDAL hands over in another form
}
SHAPES = ["POINT (1 2)", "POINT Z (1 2 3)", "POLYGON ((0 0, 1 0, 0 1, 0 0))", "POLYGON EMPTY", None]


def write(path, count, nulls_from, fields=FIELDS):
    rng, crs = random.Random(count), osr.SpatialReference()
    crs.ImportFromEPSG(32619)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer("places", crs, options=["SPATIAL_INDEX=NO"])
    for name, (kind, _) in fields.items():
        layer.CreateField(ogr.FieldDefn(name, kind))
    layer.StartTransaction()
    for row in range(count):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFID(row + 1 if count > 65_536 else 3 * row + 2)
        for name, (_, values) in fields.items():
            if row < nulls_from or rng.random() < 0.7:
                feature.SetField(name, rng.choice(values))
        if wkt := rng.choice(SHAPES):
            feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def read(path):
    layer = QgsVectorLayer(f"{path}|layername=places", "places")
    return sources.QgisLayer(layer, QgsCoordinateTransformContext()).read(Run())


@pytest.mark.parametrize(("count", "nulls_from"), [(1, 0), (300, 0), (300, 300), (66_000, 65_800)])
def test_columns_equal_features(tmp_path, monkeypatch, count, nulls_from):
    path = tmp_path / "places.gpkg"
    write(path, count, nulls_from)
    assert stored_rows(path, "places", ["fid", *FIELDS], lambda _: None)
    by_columns = read(path)
    monkeypatch.setattr(sources, "stored_rows", lambda *_: None)
    by_features = read(path)
    for name in ("fid", *FIELDS):
        assert [*map(repr, by_columns.values(name))] == [*map(repr, by_features.values(name))], name
    ours, theirs = (
        shapely.to_wkb(np.where(shapely.is_empty(each.shapes), None, each.shapes)).tolist()
        for each in (by_columns, by_features)
    )
    assert ours == theirs and len(ours) == count


def test_a_table_with_dates_is_left_to_qgis(tmp_path):
    write(tmp_path / "places.gpkg", 3, 3, {"built": (ogr.OFTDate, ["1908-05-01"])})
    assert stored_rows(tmp_path / "places.gpkg", "places", ["fid", "built"], lambda _: None) is None
    assert read(tmp_path / "places.gpkg").texts("built").tolist() == ["1908-05-01"] * 3
