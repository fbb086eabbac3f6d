"""`damhazard.assess` and `damhazard.run`, as an analyst calls them."""

import datetime
import decimal
import json
import logging
import pickle
import re
from html.parser import HTMLParser
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import shapely
import yaml

import damhazard
from damhazard import InputError, Rank, cli
from damhazard.algorithms.output.geopackage import layer_names
from support import SAMPLE, UTM, at, column, documented_python, shared, write_grid

NSI_PEOPLE = ["pop2amu65", "pop2amo65"]


@pytest.fixture
def flood(tmp_path):
    """Two metres of water on the western 50 m of a square of 100 m."""
    depth = np.tile([2.0] * 5 + [0.0] * 5, (10, 1))
    return {"depth": Path(write_grid(tmp_path / "depth.tif", depth, units="m")), "layers_complete": True}


def homes(people=(2, 3, 40), crs=UTM, **columns):
    """The first two are in the flood."""
    points = [at(shapely.Point(x, 55)) for x in (15, 35, 85)]
    return geopandas.GeoDataFrame({"people": people, **columns}, geometry=points, crs=crs)


def assess_homes(flood, frame, **keys):
    return damhazard.assess(**flood, structures=frame, occupant_fields="people", **keys)


def by_command(study, folder, capsys):
    plain = json.loads(json.dumps({"version": 1} | study, default=str))
    (folder / "study.yaml").write_text(yaml.safe_dump(plain))
    assert cli.main(["run", str(folder / "study.yaml"), "--out", str(folder / "command"), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_pages_examples_print_what_it_says(tmp_path, monkeypatch, capsys):
    script, said = documented_python()
    monkeypatch.chdir(tmp_path)
    exec(script, {})
    assert len(said) > 5 and capsys.readouterr().out.splitlines() == said


def test_seaside_from_frames_gives_the_commands_figures_and_layers(tmp_path, capsys):
    grids = {
        "depth": shared("data/seaside/Tsu_500yr_Hmax.tif"),
        "velocity": shared("data/seaside/Tsu_500yr_Vmax.tif"),
        "units": "metres",
    }
    files = {
        "structures": shared("data/nsi/nsi-seaside.json"),
        "roads": shared("data/seaside/evacuation/road_network.shp"),
    }
    printed = by_command(grids | files, tmp_path, capsys)
    from_file = damhazard.run(tmp_path / "study.yaml")
    assert from_file.figures == {name: printed[name] for name in from_file.figures}
    assert (sorted(from_file.findings), from_file.review) == (sorted(printed["warnings"]), printed["review"])

    result = damhazard.assess(**grids, **{name: geopandas.read_file(path) for name, path in files.items()})
    numbers = {name: value for name, value in printed.items() if isinstance(value, float)}
    assert {name: result.figures[name] for name in numbers} == pytest.approx(numbers, rel=1e-9)
    assert len(numbers) > 10 and result.hazard_class == printed["hazard_class"]
    assert [each.rank for each in result.findings] == [each.rank for each in from_file.findings]
    stored = tmp_path / "command" / "result.gpkg"
    assert sorted(result.layers) == sorted(layer_names(stored))
    for name in ("par_structures", "par_roads"):
        found, wanted = result.layers[name], geopandas.read_file(stored, layer=name)
        assert found.crs == wanted.crs and found.geom_equals(wanted).all()
        assert list(found) == list(wanted) and found["par"].tolist() == pytest.approx(wanted["par"].tolist())
    wet = result.layers["par_structures"].query("depth_m > 0")
    assert (len(wet), wet[NSI_PEOPLE].sum().sum()) == (3069, 3918)  # by ../shared/data/README.md


def test_providence_blocks_in_a_frame_give_the_commands_figures(tmp_path, capsys):
    archive = shared("data/rhode-island/Providence_blocks.zip")
    blocks = geopandas.read_file(f"/vsizip/{archive}/Providence_blocks.shp").set_index("GEOID10")
    west, _, _, north = blocks.to_crs(UTM).total_bounds
    grid = write_grid(
        tmp_path / "d.tif", np.ones((40, 40)), transform=(west - 999, 400, 0, north + 999, 0, -400)
    )
    study = {"depth": grid, "population_field": "TOTPOP"}
    result, printed = (
        damhazard.assess(**study, blocks=blocks),
        by_command(study | {"blocks": archive}, tmp_path, capsys),
    )
    assert (result.par, result.life_loss) == pytest.approx((printed["par"], printed["life_loss"]), rel=1e-9)
    assert result.par == pytest.approx(178_040)
    assert result.layers["par_blocks"]["GEOID10"].tolist() == blocks.index.tolist()


@pytest.mark.parametrize(
    "people",
    [
        pandas.array([2, 3, None], dtype="Int64"),
        pandas.array([2, 3, None], dtype="Float32"),
        pandas.array(["2", "3", None], dtype="string"),
        pandas.Categorical([2, 3, None]),
        pandas.Categorical(["2", "3", "40"], categories=["40", "3", "2"]),
        np.array([2, 3, np.nan], dtype="float32"),
        np.array([2, 3, 40], dtype="uint8"),
        [np.int64(2), decimal.Decimal(3), pandas.NA],
        [1.125, 3.875, "n/a"],
        [2, "3", pandas.NaT],
        pandas.arrays.SparseArray([2, 3, 0]),
    ],
    ids=lambda people: str(getattr(people, "dtype", "mixed")),
)
def test_a_column_counts_by_its_values_whatever_its_type(flood, people):
    assert assess_homes(flood, homes(people)).par == 5


@pytest.mark.parametrize(
    ("index", "kept"),
    [
        (pandas.Index([7, 7, -1]), ["index"]),
        (pandas.Index(["c", "b", "a"], name="parcel"), ["parcel"]),
        (pandas.Index([9, 9, 9], name="people"), []),
        (
            pandas.MultiIndex.from_tuples([("a", 2), ("a", 1), ("b", 1)], names=["street", "number"]),
            ["street", "number"],
        ),
        (pandas.MultiIndex.from_tuples([("a", 2), ("a", 1), ("b", 1)]), ["index", "index1"]),
    ],
)
def test_any_index_keeps_each_row_with_its_shape(flood, index, kept):
    frame = homes()
    frame.index = index
    layer = assess_homes(flood, frame).layers["par_structures"]
    assert layer["par"].tolist() == [2, 3, 0] and list(layer)[: len(kept) + 1] == [*kept, "people"]
    assert [layer[name].tolist() for name in kept] == [
        list(index.get_level_values(n)) for n in range(len(kept))
    ]
    frame["people"] = [2, -3, 40]
    with pytest.raises(InputError, match='"structures", row 2, field "people": -3 is negative'):
        assess_homes(flood, frame)


def test_the_callers_frames_and_the_result_share_nothing(flood, tmp_path):
    bow_tie = at(shapely.Polygon([(0, 0), (40, 40), (40, 0), (0, 40)]))
    blocks = geopandas.GeoDataFrame({"pop": [8.0, np.nan]}, geometry=[bow_tie, shapely.Polygon()], crs=UTM)
    blocks.index, times = (
        [5, 3],
        pandas.DataFrame({"share": [1.0], "occupancy": [np.nan]}, index=pandas.Index(["All"], name="name")),
    )
    before, section = pickle.dumps((blocks, times)), {}
    result = damhazard.assess(
        **flood, blocks=blocks, population_field="pop", times=times, sensitivity=section
    )
    assert pickle.dumps((blocks, times)) == before and section == {}
    blocks.loc[5, "pop"], blocks.loc[5, "geometry"], times.loc["All", "share"] = 99, None, 0.1
    result.layers["par_blocks"].loc[0, "par"] = 77
    result.write(tmp_path / "out")
    assert column(tmp_path / "out" / "result.gpkg", "par", "par_blocks")[0] == pytest.approx(8)
    assert damhazard.run(tmp_path / "out" / "result.gpkg").par == pytest.approx(8)


def test_odd_columns_are_written_and_read_again(flood, tmp_path):
    frame = homes(
        built=pandas.to_datetime(["2001-02-03", None, "1999-01-01"]),
        seen=[datetime.date(2020, 1, 2), None, None],
        tags=[["a"], {"b": 1}, np.array([1, 2])],
        is_old=pandas.array([True, None, False], dtype="boolean"),
        huge=[2**70, 1, 2],
        nothing=[None] * 3,
        raw=[b"\xff", None, b""],
        band=pandas.cut([1, 5, 9], [0, 4, 10]),
    )
    frame[2020], frame["near"] = [1, 2, 3], frame.buffer(500)
    frame = frame.rename_geometry("place").assign(geometry="text")
    result = assess_homes(flood, frame)
    layer = result.layers["par_structures"]
    assert layer["built"].tolist() == ["2001-02-03T00:00:00", None, "1999-01-01T00:00:00"]
    assert (layer["2020"].tolist(), layer["source_geometry"][0], layer.geom_type[0]) == (
        [1, 2, 3],
        "text",
        "Point",
    )
    result.write(tmp_path / "out")
    assert result.par == damhazard.run(tmp_path / "out" / "result.gpkg").par == 5


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3438", "+proj=laea +lat_0=42 +lon_0=-71 +datum=WGS84"])
def test_a_frame_in_any_crs_gives_the_same_people_and_keeps_its_crs(flood, crs):
    result = assess_homes(flood, homes().to_crs(crs))
    assert result.par == 5 and result.layers["par_structures"].crs == crs


def test_a_plain_frame_with_shapes_or_with_degrees_is_a_layer(flood):
    degrees = homes().to_crs(4326).geometry
    table = pandas.DataFrame({"people": [2, 3, 40], "lon": degrees.x, "lat": degrees.y})
    assert assess_homes(flood, table).par == assess_homes(flood, pandas.DataFrame(homes())).par == 5
    dam = geopandas.GeoSeries([at(shapely.Point(5, 95))], crs=UTM)
    assert assess_homes(flood, homes(), dam=dam).layers["dam"].geom_equals(dam).all()


def test_numpy_values_paths_and_nulls_stand_for_a_studys_text(flood, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_grid(tmp_path / "all.tif", np.ones((10, 10)), units="m")
    scenarios = pandas.DataFrame(
        {"name": ["All"], "depth": [Path("all.tif")], "warning_minutes": [pandas.NA]}
    )
    frame = homes()
    result = damhazard.assess(
        depth={"path": Path("depth.tif"), "band": np.int64(1)},
        structures=frame,
        occupant_fields=frame.columns[:1],
        occupancy=np.float32(0.5),
        warning_minutes=pandas.NA,
        layers_complete=np.True_,
        scenarios=scenarios,
        roads=None,
        risk=None,
        sensitivity=False,
    )
    assert result.layers["scenarios"]["par"].tolist() == [2.5, 22.5] and "sensitivity" not in result.figures
    monkeypatch.chdir(SAMPLE)
    result.write(tmp_path / "out")
    assert damhazard.run(tmp_path / "out" / "result.gpkg").figures == result.figures


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"structures": homes(crs=None)}, '"structures" has no CRS. State the one'),
        ({"structures": homes(crs=4326)}, '"structures", row 1: its coordinates do not fit'),
        ({"structures": homes().iloc[:0]}, '"structures" has no rows'),
        ({"structures": homes()[["people", "people", "geometry"]]}, 'two columns named "people"'),
        ({"structures": pandas.DataFrame({("a", "b"): [1]})}, "columns on several levels"),
        ({"structures": pandas.DataFrame({"people": [1]})}, '"structures" has no shapes'),
        ({"structures": pandas.DataFrame(homes(near=homes().buffer(1)))}, "several columns of shapes"),
        ({"structures": homes([2, np.inf, 1])}, 'row 2, field "people": "inf" is not a number'),
        ({"dam": shapely.Point(0, 0)}, '"dam" takes a path or a GeoDataFrame, not Point.'),
        ({"depth": np.ones((3, 3))}, '"depth" takes the path of a grid file, not ndarray.'),
        ({"depth": homes()}, '"depth" takes the path of a grid file, not GeoDataFrame.'),
        ({"depth": Path("absent.tif")}, '"absent.tif" was not found'),
        ({"times": {"name": ["Day"]}}, "takes a path, a DataFrame or a list of dictionaries, not dict."),
        ({"times": pandas.DataFrame(columns=["name", "share"])}, "has no rows under its header"),
        ({"warning_minutes": True}, "takes a number, not bool."),
        ({"warning_minutes": np.timedelta64(5, "ns")}, "is not a number"),
        ({"warning_minutes": datetime.timedelta(hours=1)}, "is not a number"),
        ({"warning_minutes": np.array([1, 2])}, "takes one value, not several."),
        ({"risk": "typical"}, '"risk" takes a dictionary of its own keys, or True.'),
        ({"risk": {1: 2}}, 'under risk: "1" is not a known key.'),
        ({"terrain": "t.tif"}, 'Put it inside the section "dambreak".'),
    ],
)
def test_bad_input_is_refused_by_name(flood, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        damhazard.assess(**flood | {"structures": homes(), "occupant_fields": "people"} | keys)


def test_run_takes_only_a_study_that_is_there(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        damhazard.run(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match=re.escape("Give a study's keys to assess().")):
        damhazard.run({"depth": "depth.tif"})


@pytest.mark.parametrize("blank", [np.nan, pandas.NA, pandas.NaT])
def test_blank_counts_in_the_flood_earn_no_low(flood, blank):
    shapes = [at(shapely.box(0, 0, 50, 100)), at(shapely.box(50, 0, 100, 100))]
    blocks = geopandas.GeoDataFrame({"pop": [blank, 7]}, geometry=shapes, crs=UTM)
    result = damhazard.assess(depth=flood["depth"], blocks=blocks, population_field="pop")
    assert (result.par, result.hazard_class) == (0, "Undetermined")
    assert result.review and result.findings[0].rank is Rank.SERIOUS


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_a_notebook_shows_serious_findings_above_the_class_and_names_as_text(flood):
    name, field = "<i>Smith & Sons</i> Dam", "<u>people"
    frame = homes([2, None, 1], occtype=["RES1", "COM1", "RES1"]).rename(columns={"people": field})
    times = [{"name": "<s>Night", "share": 0.5}, {"name": "<s>Day", "share": 0.5, "occupancy": 0.5}]
    result = damhazard.assess(
        depth=flood["depth"],
        structures=frame,
        occupant_fields=[field],
        dam_name=name,
        times=times,
        sensitivity=True,
        arrival_units="hours",
    )
    page = Page(result._repr_html_())
    assert not page.tags & {"i", "u", "s"} and name in page.text and "<s>Night" in page.text
    assert result.review and "Sensitivity." in page.text
    assert "(ARRIVAL_UNITS) was not used" in page.text
    for text in (page.text, repr(result)):
        assert text.index("Serious") < text.index(result.review[0][:30]) < text.index("Hazard class")


def test_nothing_is_written_until_asked_and_never_beside_another_flood(flood, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = geopandas.GeoDataFrame({"pop": [10]}, geometry=[at(shapely.box(0, 0, 100, 100))], crs=UTM)
    result, unread = (damhazard.assess(**flood, blocks=blocks, population_field="pop") for _ in range(2))
    assert [path.name for path in tmp_path.iterdir()] == ["depth.tif"]
    files = result.write("out")
    assert sorted(files) == sorted((tmp_path / "out").iterdir())
    before = [file.read_bytes() for file in files]
    write_grid(flood["depth"], np.ones((20, 20)), units="m")
    with pytest.raises(InputError, match=re.escape('"depth.tif" changed after this result was worked out.')):
        result.write("out")
    assert [file.read_bytes() for file in files] == before
    assert unread.layers["wet_blocks"].area.sum() == pytest.approx(5000)


def test_a_made_flood_is_written_with_the_result_and_a_slow_one_says_so(tmp_path, monkeypatch, caplog):
    from damhazard.algorithms.flood.twod import cost

    monkeypatch.setattr(cost, "_CELL_STEPS_A_SECOND", {True: 1, False: 1})
    dam = geopandas.read_file(SAMPLE / "dam.geojson")
    section = {"dam": dam, "terrain": SAMPLE / "terrain.tif", "duration_minutes": 5}
    with caplog.at_level(logging.WARNING, "damhazard"):
        files = damhazard.assess(dambreak=section, blocks=SAMPLE / "blocks.geojson").write(tmp_path)
    assert "this run may take some" in caplog.text
    assert tmp_path / "flood_depth.tif" in files and sorted(files) == sorted(tmp_path.iterdir())
