"""The shallow-water solver against closed forms and measured floods, with numba and with numpy."""

import malpasset
import numpy as np
import pytest
import shallow_cases as cases
from shallow_cases import WAYS, flood_on

from support import shared


@pytest.fixture(params=[True, False], ids=["numba", "numpy"])
def path(request):
    return {"compiled": request.param}


@pytest.mark.parametrize("open_edges", [False, True])
@pytest.mark.parametrize("level_m", [3, 3003])
def test_a_lake_stays_at_rest_among_islands_steps_and_nodata(path, level_m, open_edges):
    random = np.random.default_rng(0)
    bed = level_m - 3 + 5 * random.normal(size=(30, 30))
    bed[random.random(bed.shape) < 0.05] = np.nan
    flood = flood_on(bed, 10, depth=np.maximum(level_m - bed, 0), open_edges=open_edges, **path)
    flood.advance(600)
    water = flood.now()
    assert abs(water.bed_m + water.depth_m - level_m).max() < 2e-5
    assert flood.peaks().values["velocity"].max() < 1e-4


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("beyond_m", "plateau"),
    [(0, None), (1, (3.962, 7.341, 9.819)), (5, (7.269, 2.920, 9.354))],
    ids=["Ritter", "Stoker 1 m", "Stoker 5 m"],
)
def test_a_dam_break_on_a_flat_bed(path, way, beyond_m, plateau):
    depth_error, flow_error = cases.dam_break(way, beyond_m, plateau, **path)
    assert depth_error < 0.02 and flow_error < 0.05


def test_thackers_bowl_keeps_its_shore_and_its_speed(path):
    assert cases.thacker(**path) == pytest.approx((0, 0), abs=0.05)


def test_macdonalds_channel(path):
    assert abs(cases.macdonald(**path)) < 0.01


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("q", "slope", "cell_m"), [(5, 0.001, 100), (5, 0.05, 30), (0.5, 0.1, 10), (0.5, 0.3, 30)]
)
def test_normal_depth_holds_even_where_a_cell_drops_more_than_the_depth(path, way, q, slope, cell_m):
    assert cases.normal_depth(way, q, slope, cell_m, **path) == pytest.approx((0, 0), abs=0.05)


@pytest.mark.parametrize("degrees", [0, 20, 45])
@pytest.mark.parametrize("slope", [0.003, 0.05])
def test_a_valley_three_cells_wide_carries_its_flow_at_any_angle(degrees, slope):
    assert abs(cases.valley(degrees, slope, 20)) < 0.1


def test_the_triangular_sill_is_as_close_to_the_flume_as_anuga(path):
    anuga = {"G4": 0.069, "G10": 0.095, "G13": 0.026, "G20": 0.029}
    assert cases.sill(shared("data/triangular-sill"), **path) == pytest.approx(anuga, abs=0.006)


@pytest.mark.parametrize(("compiled", "every", "seconds"), [(True, 1, 500), (False, 2, 400)])
def test_merewether_is_as_close_to_the_marks_as_tuflow(compiled, every, seconds):
    gaps_m = cases.merewether(shared("data/merewether"), every, seconds, compiled=compiled)
    # TUFLOW is within 0.22 m of them all, and mark 42 lies that far below the ground.
    assert len(gaps_m) == 5 and max(map(abs, gaps_m.values())) < 0.25


@pytest.mark.parametrize(("cell_m", "compiled"), [(20, True), (60, True), (60, False)])
def test_malpasset_meets_the_police_marks_and_the_power_cuts(cell_m, compiled):
    folder = shared("data/malpasset")
    bed, start = malpasset.read_case(folder, cell_m)
    flood, depth, arrival_s = malpasset.solve(bed, start, cell_m, compiled=compiled)
    found = malpasset.errors(folder, cell_m, bed, depth, arrival_s)
    assert flood.balance().error < 1e-6
    assert found["marks_rms_m"] <= 3.2
    assert found["travel_errors"] == pytest.approx([0, 0], abs=0.12)
