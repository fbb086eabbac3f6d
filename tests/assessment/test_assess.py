import csv
import re

import numpy as np
import pytest
import shapely
from osgeo import gdal
from shapely import LineString, Point, box

from support import (
    FEET,
    METRES,
    ROOT,
    SAMPLE,
    UTM_SCALE,
    at,
    column,
    make_layer,
    reference,
    refusal,
    run,
    shared,
    write_grid,
    write_table,
)

WASHINGTON, NIGHT = 1, 2


def grid(tmp_path, name, feet):
    return write_grid(tmp_path / f"{name}.tif", [feet], units="ft")


def homes(count=12, **fields):
    return make_layer(
        [at(Point(5 + 10 * (number % 3), 5)) for number in range(count)], name="homes", **fields
    )


def test_hughesdale_as_published():
    result = run(
        "assess",
        DEPTH=SAMPLE / "depth.tif",
        BLOCKS=SAMPLE / "blocks.geojson",
        STRUCTURES=SAMPLE / "structures.geojson",
        POPULATION_FIELD="population",
        DWELLINGS_FIELD="dwellings",
        COUNT_FIELDS=["age_65_up"],
        SCHEME=WASHINGTON,
    )
    dwellings = sum(column(result["OUTPUT"], "par_dwellings", "par_blocks"))
    assert (result["PAR"], dwellings) == pytest.approx((36.5, 16.5), abs=0.1)
    assert result["STRUCTURES_FLOODED"] == 21  # The study's count of houses on the map is the greater.
    assert sum(column(result["OUTPUT"], "par_age_65_up", "par_blocks")) == pytest.approx(11, abs=0.1)
    assert result["HAZARD_CLASS"] == "High Level II"
    assert "twice" not in result["WARNINGS"]
    percents = reference("consequences/hughesdale_census.csv")[1]
    shares = dict(
        zip(*(column(result["OUTPUT"], field, "par_blocks") for field in ("name", "wet_share")), strict=True)
    )
    for key in list(percents)[1:8]:
        assert 100 * shares[f"Census area {key.split('_')[1]}"] == pytest.approx(
            float(percents[key]), abs=0.005
        )


def test_an_average_rate_does_not_talk_the_class_down(tmp_path):
    result = run("assess", DEPTH=grid(tmp_path, "d", [8, 8, 8]), STRUCTURES=homes())
    assert (result["LIFE_LOSS"], result["HAZARD_CLASS"]) == (pytest.approx(0.36), "High")
    assert "36 residents in ACER 11's high-danger zone" in result["REASON"]


def test_fema_takes_no_credit_for_warning(tmp_path):
    result = run("assess", DEPTH=grid(tmp_path, "d", [1, 1, 1]), STRUCTURES=homes(20), WARNING_MINUTES=120)
    assert (result["LIFE_LOSS"], result["HAZARD_CLASS"]) == (pytest.approx(60 * 0.0003), "High")
    assert "at 0.6 with no credit for warning" in result["REASON"]


def test_nobody_counts_twice_and_roads_are_added(tmp_path):
    given = {
        "DEPTH": grid(tmp_path, "d", [8, 8, 8]),
        "BLOCKS": make_layer([at(box(0, 0, 60, 10))], pop=[100]),
    }
    assert run("assess", **given, STRUCTURES=homes(3, n=[1, 2, 4]))["PAR"] == pytest.approx(50)
    roads = make_layer([at(LineString([(0, 5), (30, 5)]))], AADT=[2400], speed_mph=[30])
    result = run("assess", **given, STRUCTURES=homes(3, n=[10, 20, 40]), OCCUPANT_FIELDS=["n"], ROADS=roads)
    in_cars = 2 * 100 / 30 * 30 / UTM_SCALE / 1609.344
    assert (result["PAR"], result["LIFE_LOSS"]) == pytest.approx((70 + in_cars, 0.7 + 0.708 * in_cars))
    few = run("assess", **given, STRUCTURES=homes(3, n=[1, 2, 4]), OCCUPANT_FIELDS=["n"])
    assert (few["PAR"], few["HAZARD_CLASS"]) == (pytest.approx(50), "High")
    assert "They differ more than twofold" in few["WARNINGS"]


def test_a_home_in_danger_is_not_averaged_away_by_a_large_block(tmp_path):
    blocks = make_layer([at(box(0, 0, 3000, 10))], pop=[9], dwellings=[3])
    for feet, label in ((8, "High"), (1, "Significant")):
        result = run(
            "assess",
            DEPTH=grid(tmp_path, "d", [feet]),
            BLOCKS=blocks,
            DWELLINGS_FIELD="dwellings",
            STRUCTURES=homes(1),
        )
        assert result["HAZARD_CLASS"] == label


def test_the_failure_is_charged_only_with_what_it_adds(tmp_path):
    given = {
        "DEPTH": grid(tmp_path, "with", [12, 12, 2]),
        "STRUCTURES": homes(3, n=[10, 10, 10]),
        "OCCUPANT_FIELDS": ["n"],
    }
    result = run("assess", **given, NO_FAILURE_DEPTH=grid(tmp_path, "without", [12, 2, 0]))
    names = ("PAR", "PAR_FAILURE", "PAR_NO_FAILURE", "LIFE_LOSS", "LIVES_IN_JEOPARDY", "STRUCTURES_FLOODED")
    assert [result[name] for name in names] == pytest.approx([10, 30, 20, 3.1 - 1.6, 10, 1])
    arrival = write_grid(tmp_path / "a.tif", [[5, 90, 0]], units="")
    same = run("assess", **given, NO_FAILURE_DEPTH=given["DEPTH"], ARRIVAL=arrival, WARNING_ISSUED=0)
    assert (same["PAR"], same["LIFE_LOSS"], same["HAZARD_CLASS"]) == (0, 0, "Low")
    swapped = run("assess", **given, NO_FAILURE_DEPTH=grid(tmp_path, "worse", [12, 12, 12]))
    assert "Check that the grids are not swapped" in swapped["WARNINGS"]


def test_the_worst_scenario_and_time_govern(tmp_path):
    grid(tmp_path, "pmf", [12, 12, 12])
    grid(tmp_path, "pmf held", [12, 0, 0])
    scenarios = write_table(
        tmp_path / "s.csv", "Name,Depth,No failure depth\nDesign flood,pmf.tif,pmf held.tif"
    )
    times = write_table(
        tmp_path / "t.csv", "name,share,time_of_day,occupancy\nNight,0.75,night,\nDay,0.25,day,0.5"
    )
    people = homes(3, pop2amu65=[2] * 3, pop2amo65=[0] * 3, pop2pmu65=[20] * 3, pop2pmo65=[0] * 3)
    result = run(
        "assess",
        DEPTH=grid(tmp_path, "sunny", [1, 1, 0]),
        STRUCTURES=people,
        OCCUPANT_FIELDS=["pop2amu65", "pop2amo65"],
        SCENARIOS=scenarios,
        TIMES=times,
        SCENARIO_TABLE="memory:",
    )
    assert column(result["SCENARIO_TABLE"], "life_loss") == pytest.approx([0.04, 0.2, 0.6, 3])
    assert column(result["OUTPUT"], "hazard_class", "scenarios") == [
        "Significant",
        "Significant",
        "High",
        "High",
    ]
    assert (result["SCENARIO"], result["LIFE_LOSS"], result["LIFE_LOSS_WEIGHTED"]) == (
        "Design flood",
        pytest.approx(3),
        pytest.approx(1.2),
    )


def test_the_templates_run_on_the_sample():
    tables = {
        name.upper(): ROOT / "resources" / "templates" / f"{name}.csv" for name in ("scenarios", "times")
    }
    result = run("assess", DEPTH=SAMPLE / "depth.tif", BLOCKS=SAMPLE / "blocks.geojson", **tables)
    with tables["TIMES"].open() as file:
        present = [float(row["occupancy"] or 1) for row in csv.DictReader(file)]
    assert column(result["OUTPUT"], "par", "scenarios")[: len(present)] == pytest.approx(
        [36.5 * each for each in present], rel=2e-3
    )


@pytest.mark.parametrize(
    ("parameter", "text", "message"),
    [
        ("TIMES", "name,share\nDay,0.5", "the shares of the year add up to 0.5"),
        ("TIMES", "name,share,ocupancy\nDay,1,2", 'Did you mean "occupancy"?'),
        ("SCENARIOS", "name,depth\nPMF,gone.tif", 'row 2, "depth": "gone.tif" was not found'),
        ("SCENARIOS", "name,traffic_factor\nPMF,-1", "must be at least 0"),
        ("SCENARIOS", "name\nPMF\nPMF", 'row 3: "PMF" is in the table twice'),
    ],
)
def test_a_bad_table_is_named(tmp_path, parameter, text, message):
    assert message in refusal(
        "assess",
        DEPTH=grid(tmp_path, "d", [1]),
        STRUCTURES=homes(1),
        **{parameter: write_table(tmp_path / "t.csv", text)},
    )


def test_with_nobody_to_count_there_is_no_class(tmp_path):
    assert refusal("assess", DEPTH=grid(tmp_path, "d", [1])).startswith("There is nobody to count")


def test_sensitivity_finds_the_value_that_flips_the_class(tmp_path):
    result = run(
        "sensitivity", DEPTH=grid(tmp_path, "d", [4, 4, 4]), STRUCTURES=homes(), REPORT=tmp_path / "r.html"
    )
    assert (result["HAZARD_CLASS"], result["CLASS_HOLDS"]) == ("Significant", 0)
    flips = dict(re.findall(r"(\w+): × ([\d.]+) gives High", result["VERDICT"]))
    assert float(flips["Occupancy"]) == pytest.approx(0.5 / 0.36, abs=0.01)
    assert float(flips["Depth"]) == pytest.approx(5.97 / 4, abs=0.01)
    assert "Warning time: no change of class" in result["VERDICT"]
    rows = dict(
        zip(
            zip(*(column(result["OUTPUT"], field) for field in ("varied", "value")), strict=True),
            column(result["OUTPUT"], "life_loss"),
            strict=True,
        )
    )
    assert (rows["Warning time", "+30 min"], rows["Occupancy", "× 0.5"]) == pytest.approx((36 * 0.007, 0.18))


def test_muncie_from_its_water_surface():
    surface, terrain = (
        shared("data/muncie/WSE (Max).Terrain.muncie_clip.tif"),
        shared("data/muncie/Terrain30ft.vrt"),
    )
    given = {
        "DEPTH": run("depthfromwse", WSE=surface, TERRAIN=terrain)["OUTPUT"],
        "STRUCTURES": shared("data/muncie/Muncie-SI_CRS2965.shp"),
    }
    night, day = run("assess", **given, TIME_OF_DAY=NIGHT), run("assess", **given)
    assert (night["PAR"], day["PAR"]) == (784, 884)
    assert np.count_nonzero(column(night["OUTPUT"], "severity", "par_structures")) == 364
    assert night["WET_AREA_M2"] / 1e6 == pytest.approx(1.843, abs=0.001)


@pytest.mark.parametrize(
    ("years", "low", "medium", "violent"), [(100, 402, 41, 0), (500, 3366, 552, 31), (2500, 82, 5475, 2676)]
)
def test_seaside_with_depth_and_velocity(years, low, medium, violent):
    grids = {
        name: shared(f"data/seaside/Tsu_{years}yr_{kind}max.tif")
        for name, kind in (("DEPTH", "H"), ("VELOCITY", "V"))
    }
    result = run(
        "assess", **grids, UNITS=METRES, STRUCTURES=shared("data/nsi/nsi-seaside.json"), TIME_OF_DAY=NIGHT
    )
    assert [
        sum(column(result["OUTPUT"], field, "par_structures")) for field in ("par_low", "par_medium")
    ] == [low, medium]
    assert result["LIFE_LOSS"] == pytest.approx(0.01 * low + 0.15 * medium)
    assert (f"{violent:,} people in DV above 160" in result["WARNINGS"]) == bool(violent)


def test_seasides_buildings_with_their_households():
    with shared("data/seaside/hua_df.csv").open() as file:
        households = [(row["guid"], float(row["numprec"] or 0)) for row in csv.DictReader(file)]
    grids = {
        "DEPTH": shared("data/seaside/Tsu_500yr_Hmax.tif"),
        "VELOCITY": shared("data/seaside/Tsu_500yr_Vmax.tif"),
    }
    output = run(
        "structurepar", **grids, UNITS=METRES, STRUCTURES=shared("data/seaside/seaside_bldg_crs26910.shp")
    )["OUTPUT"]
    severity = dict(zip(column(output, "guid"), column(output, "severity"), strict=True))
    assert [list(severity.values()).count(code) for code in (1, 2)] == [2724, 591]
    assert [sum(people for guid, people in households if severity.get(guid) == code) for code in (1, 2)] == [
        3173,
        503,
    ]


@pytest.mark.parametrize(("pool", "square_km"), [("NH", 21.74), ("TAS", 344.07), ("MH", 544.38)])
def test_prado_dam_in_degrees(pool, square_km):
    from pyproj import Geod

    depth = shared(f"data/prado-dam/{pool}_F_CA10022.tiff")
    (west, north), (east, south) = (
        gdal.Info(str(depth), format="json")["cornerCoordinates"][key] for key in ("upperLeft", "lowerRight")
    )
    xs, ys = np.linspace(west - 0.01, east + 0.01, 5), np.linspace(south - 0.01, north + 0.01, 5)
    blocks = [box(xs[i], ys[j], xs[i + 1], ys[j + 1]) for i in range(4) for j in range(4)]
    areas = [
        Geod(ellps="WGS84").geometry_area_perimeter(shapely.segmentize(block, 0.001))[0] / 1e6
        for block in blocks
    ]
    result = run("assess", DEPTH=depth, UNITS=FEET, BLOCKS=make_layer(blocks, crs="EPSG:4326", pop=areas))
    assert (result["PAR"], result["WET_AREA_M2"] / 1e6) == pytest.approx((square_km, square_km), abs=0.006)
