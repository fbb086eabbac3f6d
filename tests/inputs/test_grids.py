"""A flood gives one answer in whatever form its grids were saved, or the run says what is wrong with them."""

import os
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from inputs.town import (
    ARRIVAL,
    DEPTH,
    GRIDS,
    VELOCITY,
    WET,
    WITH_LAYERS,
    assert_same,
    assert_stopped,
    assert_warned,
    outcomes,
    parameters,
    town_grids,
    town_layer,
    translated,
)
from osgeo import gdal
from pyproj import Transformer
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange

from support import FEET, METRES, NORTH, UTM, UTM_SCALE, WEST, column, read_grid, refusal, run, write_grid

FLOAT_MIN = float(np.finfo("float32").min)
TILES = ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16", "COMPRESS=DEFLATE"]


def dry_as(value, **options):
    return lambda path, values, units: write_grid(path, np.where(WET, values, value), units=units, **options)


def masked(path, values, units):
    file = gdal.Open(write_grid(path, np.where(WET, values, 77), units=units, nodata=None), gdal.GA_Update)
    file.CreateMaskBand(gdal.GMF_PER_DATASET)
    file.GetRasterBand(1).GetMaskBand().WriteArray(WET * 255)
    return str(path)


def packed(scale, offset):
    def write(path, values, units):
        stored = np.round((values - offset) / scale)
        file = gdal.Open(write_grid(path, stored, units=units, dtype="int16", nodata=-32768), gdal.GA_Update)
        file.GetRasterBand(1).SetScale(float(np.float32(scale)))  # as netCDF holds it
        file.GetRasterBand(1).SetOffset(offset)
        return str(path)

    return write


def saved_as(suffix, driver, **options):
    def write(path, values, units):
        source = dry_as(-9999)(path.with_suffix(".source.tif"), values, units)
        return translated(source, path.with_suffix(suffix), format=driver, **options)

    return write


def mosaic(path, values, units):
    whole = dry_as(-9999)(path, values, units)
    tiles = [translated(whole, path.with_suffix(f".{x}.tif"), srcWin=[x, 0, 10, 20]) for x in (0, 10, 20, 30)]
    gdal.BuildVRT(str(path.with_suffix(".vrt")), tiles).FlushCache()
    return str(path.with_suffix(".vrt"))


def laid_out(turn, transform):
    return lambda path, values, units: write_grid(path, turn(values), units=units, transform=transform)


def in_crs(crs):
    """The same cells on the ground. Over 400 m, one affine map from UTM is good to about a centimetre."""

    def write(path, values, units):
        project = Transformer.from_crs(UTM, crs, always_xy=True).transform
        corner, east, south = (
            np.array(project(WEST + x, NORTH - y)) for x, y in ((0, 0), (400, 0), (0, 200))
        )
        (a, d), (b, e) = (east - corner) / 40, (south - corner) / 20
        return write_grid(path, values, units=units, crs=crs, transform=(corner[0], a, b, corner[1], d, e))

    return write


def set_in_properties(path, values, units):
    layer = QgsRasterLayer(dry_as(55, crs=None, nodata=None)(path, values, units), path.stem)
    layer.setCrs(QgsCoordinateReferenceSystem(UTM))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(55, 55)])
    return layer


def oddly_named(path, values, units):
    folder = path.parent / "Étude [2] (final)"
    folder.mkdir(exist_ok=True)
    return write_grid(folder / f"{path.stem} (Max).Terrain.d'été.tif", values, units=units)


FORMS = {
    "nodata -9999": dry_as(-9999),
    "nodata NaN": dry_as(np.nan, nodata=np.nan),
    "nodata -3.4e38": dry_as(FLOAT_MIN, nodata=FLOAT_MIN),
    "nodata 0": dry_as(0, nodata=0),
    "nodata that could be a depth": dry_as(99.9, nodata=99.9),
    "mask band": masked,
    "undeclared -9999": dry_as(-9999, nodata=None),
    "undeclared NaN": dry_as(np.nan, nodata=None),
    "float64": dry_as(-9999, dtype="float64"),
    "scale": packed(0.01, 0),
    "scale and offset": packed(0.01, 10),
    "tiles": partial(write_grid, options=TILES),
    "strips": partial(write_grid, options=["BLOCKYSIZE=1", "COMPRESS=LZW"]),
    "COG": saved_as(".cog.tif", "COG"),
    "VRT mosaic": mosaic,
    "ESRI ASCII": saved_as(".asc", "AAIGrid"),
    "flt": saved_as(".flt", "EHdr"),
    "img": saved_as(".img", "HFA"),
    "netCDF": saved_as(".nc", "netCDF"),
    "south-up": laid_out(np.flipud, (WEST, 10, 0, NORTH - 200, 0, 10)),
    "oblong cells": laid_out(lambda values: np.repeat(values, 4, axis=0), (WEST, 10, 0, NORTH, 0, -2.5)),
    "rotated": laid_out(np.rot90, (WEST + 400, 0, -10, NORTH, -10, 0)),
    "degrees": in_crs("EPSG:4326"),
    "Web Mercator": in_crs("EPSG:3857"),
    "State Plane feet": in_crs("EPSG:2249"),
    "compound CRS": partial(write_grid, crs=f"{UTM}+6360"),  # heights in feet, which says nothing of depths
    "set in the layer's properties": set_in_properties,
    "odd names": oddly_named,
}
REPROJECTED = ("degrees", "Web Mercator", "State Plane feet")


def test_the_clean_town_by_hand(clean):
    vehicles = 2400 / 24 / (30 * 1609.344) * 120 / UTM_SCALE  # on the 120 m of medium severity
    expected = {
        "floodseverity Low": 80 * 160 / UTM_SCALE**2,
        "floodseverity Medium": 120 * 160 / UTM_SCALE**2,
        "blockpar par": 1000 * 0.8 + 200 * 0.2,
        "blockpar par_medium": 1000 * 0.6,
        "structurepar par": 1208,
        "structurepar par_medium": 1203,
        "structurepar arrive_min": 12 + 90 + 90,
        "roadpar wet_m": 200 / UTM_SCALE,
        "roadpar par": 2 * vehicles,
        "recreationpar par": 750,
        "facilities depth_m": 4,
        "assess PAR": 1208 + 750 + 2 * vehicles,
    }
    assert {key: clean[0][key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(tmp_path, monkeypatch, clean, form):
    monkeypatch.setattr("damhazard.algorithms.inputs.grid.WINDOW_SIDE", 20)
    given = town_grids(tmp_path, FORMS[form]) | {"UNITS": METRES}
    assert_same(clean, given, rel=2e-4 if form in REPROJECTED else 1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_surface_and_terrain_gives_the_depths(tmp_path, form):
    surface = FORMS[form](tmp_path / "surface.tif", np.where(WET, 60 + DEPTH, 0), units="m")
    terrain = FORMS[form](tmp_path / "terrain.tif", np.full(DEPTH.shape, 60), units="m")
    result = run("depthfromwse", WSE=surface, TERRAIN=terrain, UNITS=METRES)
    depths = read_grid(result["OUTPUT"])
    assert np.nansum(depths) / depths.size == pytest.approx(DEPTH.mean(), rel=1e-5)
    assert np.isfinite(depths).mean() == WET.mean()
    assert result["WARNINGS"] == ""


@pytest.mark.parametrize("value", [9999, 1e20, 3.4e38, np.inf])
def test_an_undeclared_huge_value_is_dry_and_counted(tmp_path, clean, value):
    given = town_grids(tmp_path, dry_as(value, nodata=None))
    assert_same(clean, given, warning='"depth" has 480 cells of 9999 or more')


def test_feet_give_the_same_as_metres(tmp_path, clean, grids):
    feet = {
        "DEPTH": write_grid(tmp_path / "d.tif", DEPTH / 0.3048, units=""),
        "VELOCITY": write_grid(tmp_path / "v.tif", VELOCITY / 0.3048, units=""),
    }
    assert_same(clean, grids | feet | {"UNITS": FEET})


def test_a_compound_crs_does_not_give_the_unit(tmp_path):
    depth = write_grid(tmp_path / "d.tif", DEPTH, units="", crs=f"{UTM}+6360")
    assert_stopped({"DEPTH": depth}, '"d" does not state its unit')


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid_with_no_crs_is_named(tmp_path, grids, name):
    lost = write_grid(tmp_path / "lost.tif", GRIDS[name][0], crs=None)
    assert_stopped(grids | {name: lost}, '"lost" has no CRS')
    assert '"lost" has no CRS' in refusal("depthfromwse", WSE=grids["DEPTH"], TERRAIN=lost)


@pytest.mark.parametrize("form", ["oblong cells", "rotated", "degrees", "State Plane feet"])
def test_velocity_and_arrival_are_brought_to_the_depth_grid(tmp_path, clean, grids, form):
    assert_same(clean, town_grids(tmp_path, FORMS[form]) | {"DEPTH": grids["DEPTH"]})


@pytest.mark.parametrize("name", ["VELOCITY", "ARRIVAL"])
def test_the_wet_area_that_a_smaller_grid_misses_is_given(tmp_path, grids, name):
    west = translated(grids[name], tmp_path / "west.tif", srcWin=[0, 0, 16, 20])
    assert_warned(grids | {name: west}, '"west" has no value on 12,810 m² of the flood (40% of it)')


def test_signed_velocity_counts_by_its_magnitude(tmp_path, clean, grids):
    assert_same(clean, grids | {"VELOCITY": write_grid(tmp_path / "v.tif", -VELOCITY, units="m/s")})


@pytest.mark.parametrize(("value", "nodata"), [(-9999, -9999), (-9999, None), (FLOAT_MIN, None)])
def test_depth_alone_decides_where_velocity_is_missing(tmp_path, grids, value, nodata):
    holed = write_grid(tmp_path / "v.tif", np.where(VELOCITY == 3, value, VELOCITY), nodata=nodata)
    found = assert_warned(grids | {"VELOCITY": holed}, "(20% of it). Severity there rests on depth alone")
    assert (found["blockpar par_medium"], found["structurepar par_medium"]) == pytest.approx((400, 1200))


def test_a_water_surface_given_as_depth_points_to_the_remedy(tmp_path):
    assert_stopped({"DEPTH": dry_as(-9999)(tmp_path / "wse.tif", DEPTH + 60, "m")}, "(depthfromwse)")


@pytest.mark.parametrize(("choice", "in_a_minute"), [(1, 1 / 60), (2, 60)])
def test_arrival_goes_by_its_units(tmp_path, clean, grids, choice, in_a_minute):
    arrival = write_grid(tmp_path / "a.tif", ARRIVAL * in_a_minute, units="")
    assert_same(clean, grids | {"ARRIVAL": arrival, "ARRIVAL_UNITS": choice})


@pytest.mark.parametrize("unknown", [0, -9999])
def test_an_unknown_arrival_gets_no_warning_time(tmp_path, grids, unknown):
    given = grids | {
        "ARRIVAL": write_grid(tmp_path / "a.tif", np.where(ARRIVAL == 90, unknown, 90), units="")
    }
    assert_warned(given, "(50% of it). The water there was taken to come at the failure")
    result = run("assess", **parameters("assess", given), WARNING_ISSUED=0)
    # Graham 1999, vague understanding: medium with over an hour; medium and low with no warning.
    losses = column(result["OUTPUT"], "life_loss", "par_structures")
    assert losses == pytest.approx([1200 * 0.03, 3 * 0.15, 5 * 0.01, 0])


def picture(path, kind):
    source = write_grid(path.with_suffix(".source.tif"), DEPTH * 50, dtype="uint8", nodata=None)
    if kind == "palette":
        file, colours = gdal.Open(source, gdal.GA_Update), gdal.ColorTable()
        colours.CreateColorRamp(0, (255, 255, 255), 255, (0, 0, 255))
        file.GetRasterBand(1).SetColorTable(colours)
        return source
    options = [f"PHOTOMETRIC={'RGB' if kind == 'RGB' else 'MINISBLACK'}"]
    meanings = ["red", "green", "blue"] if kind == "RGB" else ["undefined"] * 3
    flags = ["-b", "1"] * 3 + ["-colorinterp", ",".join(meanings), "-co", *options]
    return translated(source, path, options=flags)


@pytest.mark.parametrize("kind", ["RGB", "palette", "three unnamed bytes"])
def test_a_colour_picture_is_refused(tmp_path, grids, kind):
    path = picture(tmp_path / "map.tif", kind)
    assert_stopped({"DEPTH": path, "UNITS": FEET}, "is a colour picture and holds no measured values")
    assert "colour picture" in refusal("depthfromwse", WSE=path, TERRAIN=grids["DEPTH"])


def test_land_cover_may_have_a_palette_as_the_national_one_does(tmp_path, grids):
    given = {"LAND_COVER": picture(tmp_path / "nlcd.tif", "palette"), "HOME_CLASSES": "0, 200"}
    result = run("blockpar", **parameters("blockpar", grids | given))
    assert result["PAR"] == pytest.approx(1000 * 80 / 120)


def test_the_length_of_the_wet_edge_is_given(tmp_path, grids):
    cut = translated(grids["DEPTH"], tmp_path / "cut.tif", srcWin=[0, 0, 22, 20])
    assert_warned({"DEPTH": cut}, 'The flood runs off the edge of "cut" along 160 m')


@pytest.mark.parametrize("value", [0, -9999])
def test_a_dry_grid_gives_zero_and_says_so(tmp_path, value):
    dry = write_grid(tmp_path / "dry.tif", np.full(DEPTH.shape, value))
    assert set(assert_warned({"DEPTH": dry}, '"dry" is dry everywhere').values()) == {0}


def test_a_flood_somewhere_else_stops_with_both_extents(tmp_path, grids):
    far = write_grid(tmp_path / "far.tif", DEPTH, crs="EPSG:32618")
    words = ["does not overlap the flood", '"far" spans x 500000 to 500400', "zone 18N", "zone 19N"]
    assert_stopped({"DEPTH": far}, *words, algorithms=WITH_LAYERS)
    assert "does not overlap" in refusal("facilities", DEPTH=far, FACILITIES=town_layer("FACILITIES"))
    assert_stopped(grids | {"VELOCITY": far}, *words)
    assert all(word in refusal("depthfromwse", WSE=grids["DEPTH"], TERRAIN=far) for word in words)


def test_facilities_beyond_the_flood_still_get_their_distances(tmp_path):
    far = write_grid(tmp_path / "far.tif", DEPTH, transform=(WEST + 900, 10, 0, NORTH, 0, -10))
    dam = town_layer("FACILITIES", ["Point (500085 4630000)"])
    result = run("facilities", DEPTH=far, DAM=dam, FACILITIES=town_layer("FACILITIES"))
    assert '"facilities" does not overlap the flood' in result["WARNINGS"]
    assert column(result["OUTPUT"], "dist_m")[0] == pytest.approx(135 / UTM_SCALE)


@pytest.mark.parametrize("form", ["strips", "tiles", "float64", "COG", "ESRI ASCII", "flt", "img", "netCDF"])
@pytest.mark.parametrize("kept", [0.6, 0.93])
def test_a_truncated_file_is_never_read_as_dry(tmp_path, clean, grids, form, kept):
    path = FORMS[form](tmp_path / "short.tif", DEPTH, units="m")
    os.truncate(path, int(kept * Path(path).stat().st_size))
    assert_stopped(grids | {"DEPTH": path, "UNITS": METRES}, "short")


def test_a_truncated_velocity_or_terrain_is_named(tmp_path, grids):
    path = write_grid(tmp_path / "short.tif", VELOCITY)
    os.truncate(path, 2000)
    assert_stopped(grids | {"VELOCITY": path}, '"short" cannot be read as a grid')
    assert '"short" cannot be read as a grid' in refusal("depthfromwse", WSE=grids["DEPTH"], TERRAIN=path)


@pytest.mark.parametrize("describes_tiles", [True, False])
def test_a_mosaic_that_has_lost_a_tile_is_named(tmp_path, describes_tiles):
    path = Path(mosaic(tmp_path / "mosaic.tif", DEPTH, "m"))
    if not describes_tiles:
        path.write_text(re.sub("<SourceProperties.*", "", path.read_text()))
    (tmp_path / "mosaic.10.tif").unlink()
    assert_stopped({"DEPTH": path, "UNITS": METRES}, '"mosaic" cannot be read as a grid')


def test_a_grid_that_was_written_again_is_read_afresh(tmp_path, clean):
    outcomes(
        town_grids(tmp_path, lambda path, values, units: mosaic(path, values / 2, units)) | {"UNITS": METRES}
    )
    assert_same(clean, town_grids(tmp_path, mosaic) | {"UNITS": METRES})
