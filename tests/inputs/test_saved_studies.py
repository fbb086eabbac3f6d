"""Whatever is saved opens again as the same study."""

import gzip
import math
import random
import shutil
import tarfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsVectorLayer

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.inputs.files import FileLayer
from damhazard.algorithms.inputs.rasters import RasterSource
from damhazard.algorithms.inputs.spec import Kind, parameters_of
from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.inputs.values import Reading
from damhazard.algorithms.report.provenance import checksum
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import FLOOD_MAKERS, SECTIONS, Study, load_study, save_study
from damhazard.algorithms.study.pipeline import run_study
from support import METRES, at, make_layer, run, save_layer, write_grid

NAMES = [
    "No",
    "null",
    "~",
    "1e5",
    "007",
    "Dam #2",
    "a: b",
    "Étang 'du' \"Nord\"",
    "<<",
    "*a",
    "x, y",
    "a\nb",
    "50%",
]


def random_value(rng, parameter, folder):
    kind, file = parameter.kind, folder / rng.choice(("a.tif", "b #2 é.tif"))
    if kind is Kind.NUMBER:
        low, high = max(parameter.minimum, -1e6), min(parameter.maximum, 1e9)
        return min(high, max(low, rng.choice((low, high, rng.uniform(low, high), 1.125, 1e-7, 0.0))))
    if kind is Kind.RASTER:
        path = rng.choice(("{}", 'NETCDF:"{}":depth', "GPKG:{}:depth", "/vsizip/{}/in side/d.tif")).format(
            file
        )
        nodata = rng.choice(((), ((-math.inf, 0.0), (1e20, math.inf)), ((9999.0, 9999.0),)))
        return RasterSource(path, "", rng.choice(("", "EPSG:32619")), nodata, rng.choice((1, 1, 3)))
    return {
        Kind.INTEGER: lambda: rng.randint(int(max(parameter.minimum, 0)), int(min(parameter.maximum, 10**6))),
        Kind.CHOICE: lambda: rng.choice(parameter.choices),
        Kind.FLAG: lambda: rng.random() < 0.5,
        Kind.TEXT: lambda: rng.choice(NAMES),
        Kind.FIELD: lambda: rng.choice(NAMES),
        Kind.FIELDS: lambda: tuple(rng.sample(NAMES, 2)),
        Kind.LAYER: lambda: FileLayer(file, rng.choice(("", "my layer"))),
        Kind.TABLE: lambda: TableSource.from_file(folder / "t.xlsx", rng.choice(("", "2026"))),
        Kind.FILE: lambda: file,
        Kind.FOLDER: lambda: folder,
        Kind.CRS: lambda: "EPSG:26919",
    }[kind]()


@pytest.mark.parametrize("seed", range(25))
def test_a_random_study_survives_saving_and_opening(tmp_path, seed):
    rng, data = random.Random(seed), tmp_path / "data (1)"
    data.mkdir()
    for name in ("a.tif", "b #2 é.tif", "t.xlsx"):
        (data / name).touch()

    def some(inputs):
        chosen = [p for p in parameters_of(inputs) if p.kind is not Kind.MESH and rng.random() < 0.3]
        return {parameter.name: random_value(rng, parameter, data) for parameter in chosen}

    def held(study):
        parts = {"": {p.name: value for p, value in study.inputs.given()}} | study.sections
        return {
            (section, key): replace(value, name="") if isinstance(value, RasterSource) else value
            for section, own in parts.items()
            for key, value in own.items()
        }

    names = [rng.choice(list(FLOOD_MAKERS)), *rng.sample(sorted(SECTIONS.keys() - FLOOD_MAKERS.keys()), 3)]
    study = Study(AssessInputs(**some(AssessInputs)), {name: some(SECTIONS[name]) for name in names})
    path = tmp_path / rng.choice(("", "data (1)", "else/where")) / "study.yaml"
    save_study(study, path, Run())
    assert held(load_study(path, Reading(path.parent, FileLayer))) == held(study)


def test_rows_keep_their_decimal_commas_meaning(tmp_path):
    times = TableSource("times", rows=[["name", "share", "occupancy"], ["1,5", "1,0", "1,250"]])
    save_study(Study(AssessInputs(times=times)), tmp_path / "s.yaml", Run())
    table = load_study(tmp_path / "s.yaml", Reading(tmp_path)).inputs.times.read("name")
    assert (table.texts("name"), table.numbers("occupancy").tolist()) == (["1,5"], [1.25])


def packed(kind, grid):
    """The grid in another file, that file, and the source by which QGIS loads it."""
    file = grid.with_name(f"flood.{kind}")
    if kind == "zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.write(grid, "max/depth.tif")
    elif kind == "tar":
        with tarfile.open(file, "w") as archive:
            archive.add(grid, "max/depth.tif")
    elif kind == "tif.gz":
        file.write_bytes(gzip.compress(grid.read_bytes()))
    elif kind == "nc":
        gdal.Translate(str(file), str(grid), format="netCDF")
    else:
        for table in ("other", "depth"):
            gdal.Translate(
                str(file), str(grid), creationOptions=[f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"]
            )
    forms = {"gpkg": "GPKG:{}:depth", "nc": 'NETCDF:"{}":Band1', "tif.gz": "/vsigzip/{}"}
    return file, forms.get(kind, f"/vsi{kind}/{{}}/max/depth.tif").format(file)


def homes(kind, folder):
    layer = make_layer([at(shapely.Point(5, 5))], people=[7])
    if kind == "text":
        (folder / "h.csv").write_text("x,y,people\n500005,4629995,7\n")
        return QgsVectorLayer(
            f"{(folder / 'h.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32619", "h", "delimitedtext"
        )
    if "gzip" in kind:
        save_layer(layer, folder / "h.geojson")
        (folder / "h.geojson.gz").write_bytes(gzip.compress((folder / "h.geojson").read_bytes()))
        return QgsVectorLayer(kind.format(folder / "h.geojson.gz"), "h")
    save_layer(layer, folder / "h.shp")
    with zipfile.ZipFile(folder / "h.zip", "w") as archive:
        for part in folder.glob("h.[sdp]??"):
            archive.write(part, part.name)
    return QgsVectorLayer(kind.format(folder / "h.zip"), "h")


@pytest.mark.parametrize(
    ("grid_kind", "layer_kind"),
    [
        ("zip", "/vsizip/{}/h.shp"),
        ("tar", "/vsizip/{}"),
        ("tif.gz", "/vsizip/{}|layername=h"),
        ("gpkg", "{}"),
        ("nc", "text"),
        ("zip", "/vsigzip/{}"),
    ],
)
def test_a_result_runs_again_whatever_file_its_sources_were_in(tmp_path, grid_kind, layer_kind):
    (folder := tmp_path / "first").mkdir()
    file, source = packed(grid_kind, Path(write_grid(folder / "d.tif", np.ones((4, 4)))))
    given = {"DEPTH": QgsRasterLayer(source, "depth"), "STRUCTURES": homes(layer_kind, folder)}
    outputs = {"OUTPUT": folder / "out" / "result.gpkg", "REPORT": folder / "report.html"}
    assert run("assess", UNITS=METRES, OCCUPANT_FIELDS=["people"], **given, **outputs)["PAR"] == 7
    assert checksum(file) in outputs["REPORT"].read_text(encoding="utf-8")
    result = Path(shutil.move(folder, tmp_path / "moved")) / "out" / "result.gpkg"
    assert (
        run_study(load_study(result, Reading(result.parent, FileLayer)), Run()).assessment.governing.par == 7
    )
