import numpy as np
import pytest
import shapely
from evacuation.valley import (
    EAST,
    FLOODED,
    HIGH_HAZARD_MEAN,
    assert_near,
    constants,
    evacuate,
    everyone_leaves,
    flood,
    homes,
    lines,
    main_road,
    points,
    totals,
)
from qgis.core import QgsDateTimeRange, QgsFeatureRequest, QgsVectorLayerTemporalContext
from qgis.PyQt.QtCore import QDateTime

from damhazard.algorithms.inputs.units import FOOT
from support import (
    METRES,
    ROOT,
    at,
    column,
    make_layer,
    open_layer,
    refusal,
    run,
    shared,
    write_grid,
    write_table,
)

UNWARNED = {"WARNING_ISSUED": 10_000}
SECONDS = 3  # its place in TIME_UNITS
TEMPLATES = ROOT / "resources" / "templates"


@pytest.mark.parametrize("with_roads", [False, True])
def test_with_no_warning_collapse_takes_the_high_hazard_mean(tmp_path, with_roads):
    result = evacuate(
        **flood(tmp_path), **homes(500), **UNWARNED, **(main_road() if with_roads else {}), ITERATIONS=200
    )
    losses = totals(result, "life_loss")
    assert result["PAR"] == 1500
    assert_near(losses / 1500, HIGH_HAZARD_MEAN)
    assert result["LIFE_LOSS_ERROR"] == pytest.approx(np.sqrt(500 * 1.402 / 200), rel=0.2)
    assert [result[f"LIFE_LOSS{end}"] for end in ("", "_LOW", "_HIGH")] == pytest.approx(
        [losses.mean(), *np.percentile(losses, [5, 95])]
    )
    assert totals(result, "iteration").tolist() == list(range(1, 201))
    assert sum(column(result["OUTPUT"], "life_loss")) == pytest.approx(result["LIFE_LOSS"])
    assert ("There are no roads, so all who set out" in result["WARNINGS"]) != with_roads


@pytest.mark.parametrize("with_roads", [False, True])
def test_with_days_of_warning_only_those_who_never_leave_are_lost(tmp_path, with_roads):
    roads = main_road() if with_roads else {}
    result = evacuate(
        **flood(tmp_path), **homes(100), **roads, WARNING_ISSUED=-5 * 1440, MOBILISATION=3, ITERATIONS=150
    )
    never = 1 - (0.872 + 0.9 + 0.928) / 3  # the mean of the triangle of shares gone at 72 hours
    assert_near(totals(result, "life_loss") / 300, never * HIGH_HAZARD_MEAN)
    assert not totals(result, "caught").any()


def test_sampled_delays_have_the_mean_of_their_parts(tmp_path):
    result = evacuate(**flood(tmp_path), **homes(1), ITERATIONS=400)
    assert_near(totals(result, "warned_min"), -60 + 60 * (1 - np.exp(-6)))
    assert "Stand-in: LifeSim's issuance presets" in result["WARNINGS"]


@pytest.mark.parametrize(
    ("columns", "share"),
    [
        ({"num_story": 1, "found_ht": 0.0}, 0.09845),
        ({"num_story": 1, "found_ht": 3.5}, 0.051),
        ({"num_story": 2, "found_ht": 0.0}, 0),
        ({"num_story": 1, "found_ht": 3.5, "U65DISABLE": 40.0}, 0.4),
        ({"num_story": 0}, 1 - 0.45 * (1 - 0.051)),
    ],
)
def test_ten_feet_of_still_water_in_the_inventorys_buildings(tmp_path, columns, share):
    result = evacuate(**flood(tmp_path, 10 * FOOT, 0), **homes(300, **columns), **UNWARNED, ITERATIONS=40)
    assert_near(totals(result, "high_haz") / 900, share)
    assert (totals(result, "high_haz") + totals(result, "low_hazard") == 900).all()


@pytest.mark.parametrize(
    ("time_of_day", "par", "limited"), [(0, 800, (0.051 + 3 * 0.226) / 4), (1, 200, 0.051)]
)
def test_the_inventorys_ages_by_night_and_day(tmp_path, time_of_day, par, limited):
    town = homes(200, POP2AMU65=1, POP2AMO65=3, POP2PMU65=1, POP2PMO65=0)["STRUCTURES"]
    result = evacuate(
        **flood(tmp_path, 7 * FOOT, 0), STRUCTURES=town, TIME_OF_DAY=time_of_day, **UNWARNED, ITERATIONS=40
    )
    assert result["PAR"] == par
    assert_near(totals(result, "high_haz") / par, limited)


def test_each_construction_falls_by_its_own_rule_or_the_users_curve(tmp_path):
    """2 m at 2.1 m/s is 4.2 m²/s and 8.8 m³/s²."""
    case = (
        flood(tmp_path, 2, 2.1)
        | homes(5, bldgtype=["W", "W", "H", "M", "S"], num_story=[1, 2, 1, 1, 1])
        | UNWARNED
    )
    result = evacuate(**case)
    assert column(result["OUTPUT"], "collapse") == [1, 0, 1, 0, 0]
    assert "Stand-in: the collapse of 1 flooded light wood building" in result["WARNINGS"]
    curve = "construction,velocity_m_s,depth_m\nlight wood,0,3\nlight wood,3,2\nmasonry,0,3\nmasonry,3,1"
    result = evacuate(**case, STABILITY_CURVES=write_table(tmp_path / "s.csv", curve))
    assert column(result["OUTPUT"], "collapse") == [0, 0, 1, 1, 0]
    assert "light wood building" not in result["WARNINGS"]


def series(folder, depths, velocities, step_s=600):
    for name, values in (("depth", depths), ("velocity", velocities)):
        (folder / name).mkdir()
        for step, value in enumerate(values):
            write_grid(folder / name / f"{step * step_s}.tif", value * FLOODED)
    return {"DEPTH_SERIES": folder / "depth", "VELOCITY_SERIES": folder / "velocity", "TIME_UNITS": SECONDS}


@pytest.mark.parametrize(("velocities", "collapse"), [([0, 4, 0.5, 0], 0), ([0, 0.5, 4, 0], 1)])
def test_a_series_never_multiplies_peaks_of_different_instants(tmp_path, velocities, collapse):
    result = evacuate(**series(tmp_path, [0, 0.5, 3, 0], velocities), **homes(1), **UNWARNED)
    assert column(result["OUTPUT"], "collapse") == [collapse]


def test_people_leave_until_a_series_passes_two_feet_and_not_after_it_falls(tmp_path):
    water = series(tmp_path, [0, 0, 8 * FOOT, 0, 0], [0] * 5)
    result = evacuate(**water, **homes(400), **everyone_leaves(tmp_path, 40))
    assert_near(totals(result, "escaped") / 1200, 12.5 / 40)


def test_a_series_catches_cars_on_the_road(tmp_path):
    water = series(tmp_path, [0, 0, 8, 8], [0, 0, 4, 4], 60)
    result = evacuate(
        **water, **homes(10), **main_road(), **everyone_leaves(tmp_path, issued=0.5), ITERATIONS=60
    )
    assert (totals(result, "caught") == 30).all()
    assert_near(totals(result, "loss_road") / 30, HIGH_HAZARD_MEAN)


def blocks(*people, **columns):
    boxes = shapely.box(700, 100, 1700, 400), shapely.box(100, 500, 600, 900)
    return {
        "BLOCKS": make_layer(at(np.array(boxes)), name="blocks", POP20=people, GEOID=["1", "2"], **columns)
    }


@pytest.mark.parametrize("as_series", [False, True])
def test_households_placed_in_blocks_keep_the_wet_share(tmp_path, as_series):
    water = series(tmp_path, [0, 8, 8], [0, 4, 4]) if as_series else flood(tmp_path)
    result = evacuate(**water, **blocks(10, 200), **UNWARNED, ITERATIONS=100)
    assert result["PAR"] == pytest.approx(0.3 * 10 + 200, abs=0.02 if as_series else 1e-4)
    assert_near(totals(result, "life_loss"), 203 * HIGH_HAZARD_MEAN)
    assert '203 people of "blocks" had no known homes' in result["WARNINGS"]


def test_blocks_give_their_people_to_residences_by_weight_and_nobody_counts_twice(tmp_path):
    places = (800, 200), (850, 200), (1500, 200), (900, 200), (50, 50)
    town = points(*places, occtype=["RES1-1SNB", "RES3A", "RES1", "COM1", "RES1"])
    result = evacuate(**flood(tmp_path), **blocks(30, 6), STRUCTURES=town)
    assert column(result["OUTPUT"], "par") == pytest.approx([3, 6, 0, 0, 0, 3, 3], abs=1e-4)
    assert "Residences in no census block got nobody: 1 flooded structure." in result["WARNINGS"]
    assert evacuate(**flood(tmp_path), **blocks(30, 6), **homes(2))["PAR"] == 6


@pytest.mark.parametrize(
    ("more", "par"),
    [
        (lambda at: {"OCCUPANCY": 2}, 2 * (9 + 6)),
        (lambda at: {"HOMES": points((800, 200), (1500, 200), (200, 600))}, 15 + 6),
        (lambda at: {"LAND_COVER": write_grid(at / "cover.tif", EAST < 1300, units="")}, 15 + 6),
        (lambda at: {"CENSUS_TABLE": write_table(at / "t.csv", "GEOID,P1_001N\n1,100\n2,1")}, 30 + 1),
    ],
)
def test_blocks_put_as_many_at_risk_as_in_the_empirical_methods(tmp_path, more, par):
    case = flood(tmp_path) | blocks(30, 6) | more(tmp_path)
    assert [evacuate(**case)["PAR"], run("blockpar", **case)["PAR"]] == pytest.approx([par, par], abs=1e-3)


def test_blocks_give_ages_and_a_zone_sends_their_dry_parts_out(tmp_path):
    zone = make_layer([at(shapely.box(0, 0, 2000, 1000))])
    case = flood(tmp_path, 7 * FOOT, 0) | blocks(1000, 0, old=[500, 0]) | UNWARNED
    result = evacuate(**case, OVER_65_FIELD="old", WARNING_ZONES=zone, ITERATIONS=50)
    assert_near(totals(result, "high_haz") / 300, (0.051 + 0.226) / 2)
    assert sum(column(result["OUTPUT"], "evacuees")) == pytest.approx(1000)


def test_blocks_that_stay_dry_lose_nobody(tmp_path):
    result = evacuate(**flood(tmp_path, wet=EAST < 50), **blocks(30, 6), REPORT=tmp_path / "r.html")
    assert (result["PAR"], result["LIFE_LOSS"]) == (0, 0)
    assert "The flood reaches nobody" in result["WARNINGS"]


def test_the_sample_starts_from_the_published_residents():
    """Gindy, Thomas and Madsen 2007 find 36.5 residents in the flood."""
    sample = ROOT / "resources" / "sample"
    grids = {name.upper(): sample / f"{name}.tif" for name in ("depth", "velocity", "arrival")}
    layers = {
        name.upper(): sample / f"{name}.geojson" for name in ("blocks", "structures", "roads", "destinations")
    }
    result = evacuate(**grids, **layers, WARNING_ISSUED=0)
    assert (result["PAR"], result["STRUCTURES_CUT_OFF"]) == (pytest.approx(36.5, abs=0.1), 0)


def test_a_series_takes_the_place_of_peak_grids(tmp_path):
    result = evacuate(**series(tmp_path, [0, 1, 1], [0] * 3), **flood(tmp_path), **homes(1))
    assert column(result["OUTPUT"], "depth_m") == [1]
    assert "(DEPTH) was not used" in result["WARNINGS"]


def test_arrival_in_a_series_counts_from_the_starting_level(tmp_path):
    result = evacuate(**series(tmp_path, np.array([0.5, 0.5, 2.5]) * FOOT, [0] * 3), **homes(1))
    assert column(result["OUTPUT"], "arrive_min") == pytest.approx([15])


def test_the_untimed_fringe_takes_the_nearest_arrival(tmp_path):
    water = flood(tmp_path, np.where(EAST < 500, 0.1, 8), 0, np.where(EAST < 500, 0, 60))
    result = evacuate(**water, STRUCTURES=points((105, 505), (705, 505)), **UNWARNED)
    assert column(result["OUTPUT"], "arrive_min") == [60, 60]


def test_zones_have_their_own_warnings_and_curves_and_send_dry_homes_out(tmp_path):
    boxes = at(shapely.box([0, 0, 1000], [0, 300, 0], [1000, 1000, 2000], [300, 600, 600]))
    zones = make_layer(boxes, zone=["Dam", "Town", "Hill"], issued=[90, None, None])
    curves = "curve,minutes,share,zone\ndiffusion,0,1,\nmobilisation,0,1,\nmobilisation,0,0.25,Town"
    town = points((100, 100), *[(100, 400)] * 200, (1500, 100), (100, 900))
    result = evacuate(
        **flood(tmp_path),
        STRUCTURES=town,
        WARNING_ZONES=zones,
        WARNING_ISSUED=0,
        WARNING_CURVES=write_table(tmp_path / "c.csv", curves),
    )
    dam, *in_town, hill, outside = column(result["OUTPUT"], "escaped")
    assert (dam, hill, outside, result["PAR"]) == (0, 3, 3, 606)
    assert_near(in_town, 0.75)
    assert "1 flooded structure lies in no warning zone" in result["WARNINGS"]


def test_alternatives_share_their_random_numbers(tmp_path):
    table = write_table(tmp_path / "a.csv", "name,minutes_earlier\n<b>Same & so</b> $1$,0\nSooner,15")
    case = flood(tmp_path) | homes(200) | everyone_leaves(tmp_path, 120)
    result = evacuate(
        **case,
        ALTERNATIVES=table,
        COMPARISON="TEMPORARY_OUTPUT",
        WARNING_TIMES="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "r.html",
        ITERATIONS=50,
    )
    saved, error = (column(result["COMPARISON"], name) for name in ("saved", "saved_se"))
    assert (saved[1], error[1]) == (0, 0)
    assert saved[2] == pytest.approx(600 * HIGH_HAZARD_MEAN * 15 / 120, abs=4 * error[2])
    assert error[2] < result["LIFE_LOSS_ERROR"]
    leads, losses = (np.array(column(result["WARNING_TIMES"], name)) for name in ("lead_min", "life_loss"))
    assert losses == pytest.approx(600 * HIGH_HAZARD_MEAN * np.maximum(0, 1 - leads / 120), abs=12)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4
    assert "&lt;b&gt;Same &amp; so&lt;/b&gt; $1$" in page
    assert "is not LifeSim" in page


def test_where_nobody_dies_alternatives_still_show_who_is_out_in_time(tmp_path):
    """In water too shallow to trap them, the late leave too, but not ahead of it."""
    table = write_table(tmp_path / "a.csv", "name,minutes_earlier\nSooner,30")
    case = flood(tmp_path, 0.3, 0) | homes(100) | everyone_leaves(tmp_path, 120)
    result = evacuate(**case, ALTERNATIVES=table, COMPARISON="TEMPORARY_OUTPUT", REPORT=tmp_path / "r.html")
    assert (totals(result, "escaped") == 300).all()
    assert column(result["COMPARISON"], "in_time") == pytest.approx([150, 225], abs=14)
    assert "ahead of the water under each alternative" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_second_road_saves_what_the_first_cannot_carry(tmp_path):
    town = {"STRUCTURES": points(*[(905, 305)] * 300, *[(905, 705)] * 300)}
    roads = lines([(905, 305), (905, 705)], [(905, 305), (1905, 305)])
    result = evacuate(
        **flood(tmp_path, arrival=18),
        **town,
        **everyone_leaves(tmp_path),
        ROADS=roads,
        ADDED_ROADS=lines([(905, 705), (1905, 705)], name="Hill Road"),
        COMPARISON="TEMPORARY_OUTPUT",
        ITERATIONS=10,
    )
    assert column(result["COMPARISON"], "name") == ["As it stands", 'With "Hill Road"']
    stranded = 600 - 1333 * 18 / 60
    assert column(result["COMPARISON"], "life_loss") == pytest.approx(
        [3 * stranded * HIGH_HAZARD_MEAN, 0], rel=0.08
    )


def test_the_playback_shows_everyone_once_at_every_moment(tmp_path):
    case = (
        flood(tmp_path, arrival=5 + EAST / 100) | homes(60) | main_road() | everyone_leaves(tmp_path, 12, -3)
    )
    result = evacuate(**case, PLAYBACK=tmp_path / "p.gpkg", ITERATIONS=1)
    stage, people, start, end = (
        np.array(column(result["PLAYBACK"], name)) for name in ("stage", "people", "from_min", "to_min")
    )
    for minute in np.linspace(start.min(), end.max(), 50, endpoint=False):
        assert people[(start <= minute) & (minute < end)].sum() == 180
    assert (
        people[stage == "Safe"].sum() == totals(result, "escaped") == column(result["TIMELINE"], "safe")[-1]
    )
    layer = open_layer(result["PLAYBACK"])
    layer.loadDefaultStyle()
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    frame = QgsDateTimeRange(QDateTime(2000, 1, 1, 0, 2), QDateTime(2000, 1, 1, 0, 3), True, False)
    shown = layer.getFeatures(
        QgsFeatureRequest().setFilterExpression(layer.temporalProperties().createFilterString(context, frame))
    )
    assert sum(1 for _ in shown) == ((start < 3) & (end > 2)).sum()


def test_a_playback_may_have_nobody_in_it(tmp_path):
    result = evacuate(**flood(tmp_path), **homes(1, 1e-6), PLAYBACK="TEMPORARY_OUTPUT")
    assert column(result["PLAYBACK"], "stage") == []


@pytest.mark.parametrize(("issued", "escaped"), [(-1440, [3, 3]), (1, [0, 3])])
def test_water_of_unknown_arrival_comes_at_the_failure(tmp_path, issued, escaped):
    water = flood(tmp_path, arrival=np.where(EAST < 500, 0, 60))
    result = evacuate(
        **water, STRUCTURES=points((105, 505), (705, 505)), **everyone_leaves(tmp_path, issued=issued)
    )
    assert column(result["OUTPUT"], "escaped") == escaped
    assert "1 flooded structure has no arrival time (a time of 0 is read as blank)." in result["WARNINGS"]


@pytest.mark.parametrize(("issued", "escaped"), [(-1440, [3, 3]), (-10, [0, 3])])
def test_water_that_comes_before_the_failure_keeps_its_time(tmp_path, issued, escaped):
    water = flood(tmp_path, arrival=np.where(EAST < 500, -30, 60))
    result = evacuate(
        **water, STRUCTURES=points((105, 505), (705, 505)), **everyone_leaves(tmp_path, issued=issued)
    )
    assert column(result["OUTPUT"], "escaped") == escaped
    assert column(result["OUTPUT"], "arrive_min") == [-30, 60]
    assert "no arrival time" not in result["WARNINGS"] and "no value" not in result["WARNINGS"]


def test_the_same_valley_in_feet_and_degrees(tmp_path):
    import processing

    case = flood(tmp_path, arrival=5 + EAST / 100) | homes(50) | main_road() | everyone_leaves(tmp_path, 20)
    expected = evacuate(**case, ITERATIONS=5)["LIFE_LOSS"]
    for name in ("ROADS", "STRUCTURES", "DESTINATIONS"):
        case[name] = processing.run(
            "native:reprojectlayer", {"INPUT": case[name], "TARGET_CRS": "EPSG:4326", "OUTPUT": "memory:"}
        )["OUTPUT"]
    case["DEPTH"] = write_grid(tmp_path / "feet.tif", 8 / FOOT * FLOODED, units="ft")
    assert evacuate(**case, ITERATIONS=5)["LIFE_LOSS"] == pytest.approx(expected, rel=0.02)


def test_the_templates_run(tmp_path):
    names = {"ALTERNATIVES": "evacuation_alternatives", "WARNING_CURVES": "evacuation_curves"}
    result = evacuate(
        **flood(tmp_path),
        **homes(),
        **{key: TEMPLATES / f"{name}.csv" for key, name in names.items()},
        COMPARISON="TEMPORARY_OUTPUT",
    )
    assert len(column(result["COMPARISON"], "name")) == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda at: {"ARRIVAL": None},
            '"depth" has no arrival times, and an evacuation is a race against them. Give an arrival grid '
            "(ARRIVAL), or a time series (MESH, DEPTH_SERIES or DEPTH_STACK).",
        ),
        (
            lambda at: {"ARRIVAL": write_grid(at / "none.tif", 0 * EAST, units="min")},
            '"none" has no arrival time at any flooded structure.',
        ),
        (lambda at: {"STRUCTURES": None, "OCCUPANT_FIELDS": None}, "There is nobody to evacuate."),
        (
            lambda at: blocks(9, 9, old=[10, 0])
            | {"STRUCTURES": None, "OCCUPANT_FIELDS": None, "OVER_65_FIELD": "old"},
            '"blocks", row 1 has more people in "old" than in all.',
        ),
        (
            lambda at: main_road()
            | {"DESTINATIONS": points((1900, 505), (500, 505), name="shelters", id=["Hill", "School"])},
            '"shelters" has 1 destination under water (School), up to 8 m deep. Move each to dry ground, or remove it.',
        ),
        (lambda at: {"DESTINATIONS": points((1900, 505))}, "DESTINATIONS needs roads"),
        (
            lambda at: {"ROADS": lines([(5, 505), (900, 505)])},
            "No road leads to dry ground beyond the flood.",
        ),
        (
            lambda at: {"ROADS": lines([(5, 505), (1900, 505)], oneway=["maybe"]), "ONEWAY_FIELD": "oneway"},
            '"roads", row 1, field "oneway": "maybe" is no direction.',
        ),
        (
            lambda at: {
                "WARNING_CURVES": write_table(
                    at / "c.csv", "curve,minutes,share\ndiffusion,10,0.8\ndiffusion,20,0.6"
                )
            },
            'Table "c.csv", row 3, column "share": the diffusion curve falls from 0.8 to 0.6. It is the '
            "share reached so far, which can only rise.",
        ),
        (
            lambda at: {"WARNING_CURVES": write_table(at / "c.csv", "curve,minutes,share\ndiffusion,10,80")},
            "80 must be at most 1.",
        ),
        (
            lambda at: {
                "WARNING_CURVES": write_table(at / "c.csv", "curve,minutes,share,zone\ndiffusion,10,1,East")
            },
            'name the zone "East"',
        ),
        (
            lambda at: {"ALTERNATIVES": write_table(at / "a.csv", "name,difusion\nSirens,fast")},
            'Did you mean "diffusion"?',
        ),
        (lambda at: constants(at, walker_depth=1), 'Did you mean "walker_depth_m"?'),
        (lambda at: constants(at, masonry_low_m2_s=9), "must rise in that order"),
        (lambda at: homes(1, found_ht=912.0), "looks like an elevation"),
        (
            lambda at: homes(1, 6_000_000),
            '"homes" has 6,000,000 people to evacuate, and the limit is 5,000,000.',
        ),
        (
            lambda at: homes(1, 2_000_000) | {"ITERATIONS": 100_000},
            "people times iterations, and the limit is",
        ),
        (lambda at: {"ITERATIONS": 10**7}, "must be at most 100,000"),
    ],
)
def test_bad_input_is_named(tmp_path, change, message):
    assert message in refusal("evacuation", **flood(tmp_path) | homes(1) | change(tmp_path))


def test_seaside_with_its_real_roads_buildings_shelters_and_wave():
    """The data's notes give 4,109 evacuees ever wet, and the first in half a metre at 2,130 s."""
    data = shared("data/seaside/evacuation")
    case = {
        "DEPTH_SERIES": data / "tsunami_inundation",
        "TIME_UNITS": SECONDS,
        "UNITS": METRES,
        "CRS": "EPSG:32610",
        "ROADS": data / "road_network.shp",
        "DESTINATIONS": data / "shelter_locations.shp",
        "ITERATIONS": 4,
    }
    result = evacuate(
        **case,
        STRUCTURES=data / "population_distribution.shp",
        PERSONS_PER_RESIDENCE=1,
        ARRIVAL_DEPTH=0.5,
        WARNING_ISSUED=0,
    )
    assert (result["PAR"], result["STRUCTURES_CUT_OFF"]) == (4109, 0)
    assert sum(column(result["OUTPUT_ROADS"], "length_m")) == pytest.approx(72_531, rel=1e-3)
    arrivals, depths = (
        np.array(column(result["OUTPUT"], name), dtype=float) for name in ("arrive_min", "depth_m")
    )
    assert 2100 < 60 * arrivals[depths >= 0.5].min() <= 2130
    late, early = (
        evacuate(**case, STRUCTURES=shared("data/nsi/nsi-seaside.json"), WARNING_ISSUED=minute)
        for minute in (0, -240)
    )
    assert 0 < early["LIFE_LOSS"] < late["LIFE_LOSS"] < late["PAR"] * HIGH_HAZARD_MEAN
