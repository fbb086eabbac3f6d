import numpy as np
import pytest
from strips import DAY, DEKAY, PIPING, blocks, grids, homes, line, spots

from support import column, make_layer, run, write_table

BY_TABLE = {"FAILURE_CAUSE": PIPING, "TIME_OF_DAY": DAY}


def test_a_fraction_of_a_person_sounds_no_warning(tmp_path):
    flood = grids(tmp_path, DEPTH=[1, 4], ARRIVAL=[5, 90])
    town = blocks((0, 1), (1, 2), pop=[0.0002, 1000], GEOID=["farm", "town"])
    result = run("assess", **flood, BLOCKS=town, TRAILS=line(0, 1, users=[2]), **BY_TABLE)
    assert result["LIFE_LOSS"] == pytest.approx(150, abs=0.01)
    assert 'minute 90, when the water reaches the first household (town of "blocks")' in result["WARNINGS"]
    hamlet = run("assess", **flood, BLOCKS=blocks((0, 1), (1, 2), pop=[3, 1000]), **BY_TABLE)
    assert hamlet["LIFE_LOSS"] == pytest.approx(0.03 + 30)


def test_distant_people_do_not_save_those_near_the_dam(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 4], ARRIVAL=[0.001, 100]) | {"METHOD": DEKAY, "WARNING_ISSUED": 1}
    near, both = (run("assess", **given, BLOCKS=blocks((0, 1), (1, 2), pop=[100, far])) for far in (0, 900))
    assert near["LIFE_LOSS"] == pytest.approx(100 / (1 + 13.277 * 100**0.44 * np.exp(-3.79)))
    assert near["LIFE_LOSS"] < both["LIFE_LOSS"] < near["LIFE_LOSS"] + 1.2
    assert column(both["OUTPUT"], "life_loss", "par_blocks")[0] == pytest.approx(near["LIFE_LOSS"])


@pytest.mark.parametrize("output", ["memory:", "blocks.gpkg"])
def test_arrival_is_shared_out_by_cell(tmp_path, output):
    arrivals = np.linspace(10, 190, 100)
    flood = grids(tmp_path, DEPTH=[4] * 100, ARRIVAL=arrivals)
    by_hand = 10 * np.select([arrivals < 15, arrivals <= 60], [0.15, 0.04], 0.03).sum()
    for cuts in (1, 10):
        size = 100 // cuts
        layer = blocks(*((at, at + size) for at in range(0, 100, size)), pop=[1000 / cuts] * cuts)
        assert run("assess", **flood, BLOCKS=layer, WARNING_ISSUED=0)["LIFE_LOSS"] == pytest.approx(by_hand)
        to = output if ":" in output else tmp_path / f"{cuts}{output}"
        chained = run(
            "lifeloss", INPUT=run("blockpar", **flood, BLOCKS=layer, OUTPUT=to)["OUTPUT"], WARNING_ISSUED=0
        )
        assert chained["LIFE_LOSS"] == pytest.approx(by_hand)


def test_arrivals_that_a_shapefile_cuts_short_fall_back_to_the_earliest(tmp_path):
    flood = grids(tmp_path, DEPTH=[4] * 100, ARRIVAL=np.linspace(10, 190, 100))
    stored = run("blockpar", **flood, BLOCKS=blocks((0, 100), pop=[1000]), OUTPUT=tmp_path / "b.shp")[
        "OUTPUT"
    ]
    result = run("lifeloss", INPUT=stored, WARNING_ISSUED=0)
    assert result["LIFE_LOSS"] == pytest.approx(150) and "cut short" in result["WARNINGS"]


def test_homes_within_a_block_keep_their_own_arrivals(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 4], ARRIVAL=[5, 90]) | {"HOMES": make_layer(spots(1, 9))}
    result = run("assess", **given, BLOCKS=blocks((0, 2), pop=[100]), WARNING_ISSUED=0)
    assert result["LIFE_LOSS"] == pytest.approx(10 * 0.15 + 90 * 0.03)


def test_an_unknown_arrival_keeps_a_warning_from_before_the_failure(tmp_path):
    result = run("assess", **grids(tmp_path, DEPTH=[4], ARRIVAL=[0]), **homes(100), WARNING_ISSUED=-120)
    assert result["LIFE_LOSS"] == pytest.approx(9)


def test_water_that_comes_before_the_failure_shortens_the_warning(tmp_path):
    result = run("assess", **grids(tmp_path, DEPTH=[4], ARRIVAL=[-30]), **homes(100), WARNING_ISSUED=-40)
    assert result["LIFE_LOSS"] == pytest.approx(45) and "no value" not in result["WARNINGS"]


def test_each_row_of_a_merged_layer_keeps_its_kind(tmp_path):
    import processing

    flood = grids(tmp_path, DEPTH=[0.5] * 50 + [2] * 50)
    trail = run("recreationpar", **flood, RECREATION=line(0, 50, users=[1000]))
    road = run("roadpar", **flood, ROADS=line(50, 100, AADT=[100], speed_mph=[30]))
    merged = processing.run(
        "native:mergevectorlayers", {"LAYERS": [trail["OUTPUT"], road["OUTPUT"]], "OUTPUT": "memory:"}
    )
    found = column(run("lifeloss", INPUT=merged["OUTPUT"])["OUTPUT"], "life_loss")
    assert found == pytest.approx([0.01 * trail["PAR"], 0.708 * road["PAR"]])


def test_a_time_of_rain_slows_the_traffic(tmp_path):
    times = write_table(tmp_path / "t.csv", "name,share,speed_factor\nDry,0.9,\nRain,0.1,0.5")
    road = line(0, 10, AADT=[3000], speed_mph=[30])
    result = run("assess", **grids(tmp_path, DEPTH=[2] * 10), ROADS=road, TIMES=times)
    assert column(result["OUTPUT"], "par", "scenarios") == pytest.approx([0.518, 1.036], abs=1e-3)
