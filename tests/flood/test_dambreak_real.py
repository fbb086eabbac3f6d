"""The two-dimensional flood on real terrains, at the dams where a one-dimensional one went wrong."""

import csv

import numpy as np
import pytest
import shapely
from osgeo import gdal

from damhazard.algorithms.inputs.rasters import Raster, RasterSource
from support import METRES, column, make_layer, read_grid, run, shared


def flood_of(terrain, nidid, **more):
    terrain = shared(f"data/real-terrains/{terrain}")
    with terrain.with_name(f"{terrain.stem}-dams.csv").open(encoding="utf-8", newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["nidid"] == nidid)
    sizes = {name: [float(row[name])] for name in ("nid_height", "nid_storage")}
    dam = make_layer(
        [shapely.Point(float(row["longitude"]), float(row["latitude"]))], crs="EPSG:4326", **sizes
    )
    return run("dambreak", TERRAIN=terrain, DAM=dam, UNITS=METRES, **more)


def depth_at(found, lon, lat):
    raster = Raster(RasterSource.from_file(found["OUTPUT_DEPTH"]))
    return np.nan_to_num(raster.sample(np.array([lon]), np.array([lat]), "EPSG:4326")[0])


@pytest.mark.parametrize(
    ("terrain", "nidid", "height_m"),
    [("fortworth.tif", "TX04416", 9), ("fortworth.tif", "TX07226", 7), ("bigtujunga.tif", "CA82438", 8)],
)
def test_a_small_dam_maps_no_more_water_than_it_could_spread(terrain, nidid, height_m):
    found = flood_of(terrain, nidid)
    assert found["STORAGES"] < 10 and np.nanmax(read_grid(found["OUTPUT_DEPTH"])) < height_m


@pytest.mark.parametrize(
    ("nidid", "lake", "below"),
    [("VT00023", (-71.975, 44.875), (-71.988, 44.862)), ("VT00181", (-71.712, 44.960), (-71.7015, 44.9646))],
    ids=["Seymour Lake", "Little Averill Pond"],
)
def test_tree_tops_do_not_turn_the_flood_back_over_its_lake(nidid, lake, below):
    found = flood_of("N44W072.hgt", nidid, DURATION_MINUTES=90)
    assert depth_at(found, *lake) == 0 and depth_at(found, *below) > 0.1


def test_cogswells_flood_is_cut_short_by_the_terrain():
    assert "cut short" in flood_of("bigtujunga.tif", "CA00190")["REVIEW"]


@pytest.mark.parametrize("terrain", ["valley_seam.tif", "valley_zero.tif"])
def test_a_seam_or_a_fill_hides_nobody(terrain):
    def people(name):
        folder = shared("faults/inputs")
        found = run("dambreak", TERRAIN=folder / name, DAM=folder / "valley_dam.geojson", FAILURE_MINUTES=20)
        homes = {"STRUCTURES": folder / "valley_homes.geojson", "OCCUPANT_FIELDS": ["people"]}
        return run("structurepar", DEPTH=found["OUTPUT_DEPTH"], **homes)["PAR"]

    assert people(terrain) == people("valley.tif") > 0


def test_no_pond_at_raleigh_holds_more_than_the_reservoir():
    folder = shared("data/raleigh")
    found = run(
        "dambreak",
        TERRAIN=folder / "terrain.tif",
        DAM=folder / "dam.gpkg",
        UNITS=METRES,
        FAILURE_MINUTES=45,
        CELL_SIZE=30,
        OPENED="TEMPORARY_OUTPUT",
    )
    depth, (left, cell, *_) = (
        read_grid(found["OUTPUT_DEPTH"]),
        gdal.Open(found["OUTPUT_DEPTH"]).GetGeoTransform(),
    )
    x = left + cell * np.arange(depth.shape[1])
    assert 0 < np.nansum(depth[:, (x > 640_900) & (x < 642_550)]) * cell**2 < 3.8e6
    assert max(column(found["OPENED"], "height_m")) > 10
