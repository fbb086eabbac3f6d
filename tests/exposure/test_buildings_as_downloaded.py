import numpy as np
import pytest
from shapely import Point, box

from damhazard.algorithms.inputs import buildings
from support import at, column, make_layer, run, shared, write_grid, write_table


@pytest.fixture
def lake(tmp_path):
    return write_grid(tmp_path / "lake.tif", np.full((5, 20), 2))


def row_of(count, **fields):
    return make_layer([at(Point(5 + 10 * index, 5)) for index in range(count)], **fields)


@pytest.mark.parametrize(
    ("use", "kinds"),
    [
        ("HOME", "SFR,Duplex,Townhouse,Condo,semidetached_house,cabin,farmhouse,House with garage,RES1-1SNB"),
        ("SHARED", "Multi - Family Dwelling,terrace,dormitory,Nursing Home,apartments,RES3B"),
        ("MOBILE", "RES2,Mobile Home,static_caravan,Manufactured housing"),
        ("WORKPLACE", "Home Depot,Funeral Home,COM10,EDU1,High School,Non-Residential,warehouse"),
        ("OUTBUILDING", "garage,Sheds,Detached Garage"),
        ("UNKNOWN", "yes,,101"),
    ],
)
def test_the_usual_words_for_buildings(use, kinds):
    assert [kind for kind in kinds.split(",") if buildings.use_of(kind) != getattr(buildings, use)] == []


def test_unknown_types_are_counted_and_named_and_a_school_is_never_quietly_empty(lake):
    given = {"DEPTH": lake, "STRUCTURES": row_of(4, occtype=["Yurtish", "shed", "school", "RES3C"])}
    result = run("structurepar", **given)
    assert column(result["OUTPUT"], "par") == [3, 0, 0, 21]
    assert (
        "Yurtish (1)" in result["WARNINGS"] and "nobody was counted there: school (1)" in result["WARNINGS"]
    )
    assert run("structurepar", **given, PERSONS_PER_WORKPLACE=40)["PAR"] == 64


@pytest.mark.parametrize(
    ("ids", "par", "words"), [([1, 1], 4, "stored twice"), ([1, 2], 8, ""), ([0, 0], 8, "twice")]
)
def test_a_structure_stored_twice_counts_once(lake, ids, par, words):
    layer = make_layer([at(Point(5, 5))] * 2, fd_id=ids, people=[4, 4])
    result = run("structurepar", DEPTH=lake, STRUCTURES=layer, OCCUPANT_FIELDS=["people"])
    assert result["PAR"] == par and words in result["WARNINGS"]
    assert ("twice" in result["WARNINGS"]) == bool(words)


def test_an_empty_field_beside_a_full_one(lake):
    result = run("structurepar", DEPTH=lake, STRUCTURES=row_of(2, pop2amu65=[2, 2], pop2amo65=[None, None]))
    assert result["PAR"] == 4 and '2 flooded features with no value in "pop2amo65"' in result["WARNINGS"]


def test_the_days_people_are_told_of_and_a_stated_time_overrules_the_other_fields(lake):
    school = row_of(1, pop2amu65=[0], pop2amo65=[0], pop2pmu65=[400], pop2pmo65=[10])
    given = {"DEPTH": lake, "STRUCTURES": school, "OCCUPANT_FIELDS": ["pop2amu65", "pop2amo65"]}
    night, day = run("structurepar", **given), run("structurepar", **given, TIME_OF_DAY=1)
    assert night["PAR"] == 0 and 'By day, "layer" has 410 people' in night["WARNINGS"]
    assert day["PAR"] == 410 and "but the time is day" in day["WARNINGS"]


@pytest.mark.parametrize("dry", [0, -9999])
@pytest.mark.parametrize("corner", [20, 763])  # The second hole straddles the windows of the walk.
def test_a_building_in_a_hole_takes_the_water_round_it(tmp_path, dry, corner):
    depths = np.full((800, 800), 2.0)
    depths[corner : corner + 10, corner : corner + 10] = dry
    shapes = [
        at(box(corner, corner, corner + 10, corner + 10)),
        at(box(corner + 4, corner + 4, corner + 6, corner + 6)),
    ]
    layer = make_layer(shapes, occtype=["RES1-1SNB"] * 2, val_struct=[100, 100])
    given = {
        "DEPTH": write_grid(tmp_path / "d.tif", depths, cell=1, options=["TILED=YES"]),
        "STRUCTURES": layer,
    }
    assert column(run("structurepar", **given)["OUTPUT"], "depth_m") == [2, 2]
    assert column(run("damages", **given)["OUTPUT"], "depth_m") == [2, 2]


@pytest.mark.parametrize("slope", [0.02, 0.3, 1])
def test_a_home_on_a_knoll_stays_dry(tmp_path, slope):
    depths = np.clip((np.hypot(*np.mgrid[-30:31, -30:31]) * 2 - 15) * slope, 0, 8)
    depth = write_grid(tmp_path / "d.tif", depths, cell=2)
    assert run("structurepar", DEPTH=depth, STRUCTURES=make_layer([at(Point(61, 61))]))["PAR"] == 0


def test_a_wide_walled_island_is_left_dry_and_named(tmp_path):
    depth = write_grid(tmp_path / "d.tif", np.pad(np.zeros((15, 15)), 4, constant_values=3))
    result = run("structurepar", DEPTH=depth, STRUCTURES=make_layer([at(Point(115, 115))]))
    assert result["PAR"] == 0 and "deep water against every side" in result["WARNINGS"]


def test_a_town_of_blocked_out_homes_and_one_of_local_types():
    files = shared("faults/inputs")
    holes = {"DEPTH": files / "holes_depth.tif", "VELOCITY": files / "holes_velocity.tif"}
    result = run("assess", **holes, STRUCTURES=files / "holes_homes.geojson", OCCUPANT_FIELDS=["people"])
    assert (result["PAR"], result["LIFE_LOSS"]) == pytest.approx((39, 2.07), abs=0.005)
    assert (
        run("assess", DEPTH=files / "creek_depth.tif", STRUCTURES=files / "local_types.geojson")["PAR"] == 18
    )


def test_hazus_houses_take_their_own_curves_and_vehicles_the_users(tmp_path):
    depth = write_grid(tmp_path / "d.tif", np.full((5, 20), 2), units="ft")
    fields = {"Occ": ["RES1"] * 3, "NumStories": [1, 2, 1], "FoundationType": [7, 7, 4], "Cost": [1000] * 3}
    layer = row_of(3, **fields, FirstFloorHt=[0, -901, -9999], val_vehic=[100] * 3)
    result = run("damages", DEPTH=depth, STRUCTURES=layer)
    by_name = row_of(3, occtype=["RES1-1SNB", "RES1-2SNB", "RES1-1SWB"], val_struct=[1000] * 3)
    named = run("damages", DEPTH=depth, STRUCTURES=by_name)
    assert column(result["OUTPUT"], "dmg_struct") == column(named["OUTPUT"], "dmg_struct")
    assert "vehicles worth $300" in result["WARNINGS"]
    assert "2 flooded structures with no foundation height" in result["WARNINGS"]
    curves = write_table(
        tmp_path / "c.csv", "type,depth_ft,structure_pct,contents_pct\nvehicle,0,0,0\nvehicle,4,100,0"
    )
    with_cars = run("damages", DEPTH=depth, STRUCTURES=layer, DAMAGE_CURVES=curves)
    assert "Their damage, $150, is counted" in with_cars["WARNINGS"]


def test_helsinkis_lawns_hold_nobody():
    polygons = f"{shared('data/osm-helsinki/Helsinki.osm.pbf')}|layername=multipolygons"
    result = run("structurepar", DEPTH=shared("faults/real-files/helsinki-depth.tif"), STRUCTURES=polygons)
    assert result["STRUCTURES_FLOODED"] == 127


def test_a_home_in_a_models_hole_places_its_blocks_people_in_the_water(tmp_path):
    depth = np.full((5, 5), 4.0)
    depth[2, 2] = 0
    result = run(
        "blockpar",
        DEPTH=write_grid(tmp_path / "holed.tif", depth),
        BLOCKS=make_layer([at(box(0, 0, 50, 50))], population=[4]),
        HOMES=make_layer([at(Point(25, 25))]),
    )
    assert result["PAR"] == 4


def test_a_structure_stored_twice_is_damaged_once(lake):
    def damage(copies):
        fields = {"fd_id": [1] * copies, "occtype": ["RES1-1SNB"] * copies, "val_struct": [1000] * copies}
        output = run("damages", DEPTH=lake, STRUCTURES=make_layer([at(Point(5, 5))] * copies, **fields))[
            "OUTPUT"
        ]
        return sum(filter(None, column(output, "dmg_struct")))

    assert damage(2) == damage(1) > 0


def test_a_blocks_empty_count_stops_nothing(lake):
    layer = make_layer([at(box(0, 0, 200, 50))], pop=[30], children=[None])
    result = run("blockpar", DEPTH=lake, BLOCKS=layer, COUNT_FIELDS=["children"])
    assert result["PAR"] == pytest.approx(30) and 'no value in "children"' in result["WARNINGS"]
