"""What the shallow-water solver promises on any terrain, and what it reports."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from shallow_cases import G, flood_on, steady, water_at

from damhazard.algorithms.flood.peaks import Peaks, Thresholds
from damhazard.algorithms.flood.shallow.inflows import Inflow, hydrograph
from damhazard.algorithms.flood.shallow.solver import Flood
from damhazard.algorithms.flood.shallow.terrain_blocks import Ground, Terrain
from damhazard.algorithms.inputs.grid import Window
from damhazard.algorithms.run import Cancelled, Run
from support import ROOT

both_paths = pytest.mark.parametrize("compiled", [True, False], ids=["numba", "numpy"])


def hills(seed, side=40, relief_m=5):
    """Rough ground with holes of nodata, falling to the east, and a pool at its top."""
    random = np.random.default_rng(seed)
    bed = gaussian_filter(random.normal(size=(side, side)), seed % 3)
    bed = relief_m * (bed / bed.std() - np.linspace(0, 5, side))
    bed = bed.round() if seed % 4 == 0 else bed
    bed[random.random(bed.shape) < 0.02] = np.nan
    return bed, np.where(np.arange(side) < side // 5, np.maximum(2 * relief_m - bed, 0), 0)


def at_cell(row, col, release):
    return Inflow(np.array([row]), np.array([col]), release)


@pytest.mark.parametrize("seed", range(12))
def test_on_any_ground_water_is_kept_gains_no_energy_and_comes_to_rest(seed):
    bed, start = hills(seed)
    flood = flood_on(bed, 10, 0.035 * (seed % 2), start, open_edges=seed > 7)
    energies = []
    for time_s in (0, 20, 60, 300, 1000, 4000):
        flood.advance(time_s)
        water = flood.now()
        head_m = (
            water.bed_m
            - np.nanmin(bed)
            + water.depth_m / 2
            + (water.east_m_s**2 + water.south_m_s**2) / 2 / G
        )
        energies.append(water.depth_m @ head_m)
    assert energies == sorted(energies, reverse=True)
    assert flood.balance().error < 1e-6
    assert flood.activity().moving_m3 < 0.01 * flood.balance().start_m3
    ritters_tip = 2 * np.sqrt(G * (10 - np.nanmin(bed)))
    assert flood.peaks().values["velocity"].max() < ritters_tip


@pytest.mark.parametrize("seed", [1, 5])
def test_numba_and_numpy_agree(seed):
    bed, start = hills(seed)
    floods = [flood_on(bed, 10, 0.035, start, open_edges=True, compiled=each) for each in (True, False)]
    fast, plain = (water_at(flood, 10, bed.shape)[0] for flood in floods)
    assert [flood.is_compiled for flood in floods] == [True, False]
    assert abs(fast - plain).sum() < 1e-3 * fast.sum()


def test_results_are_the_same_to_the_bit_on_any_threads_and_beside_another_flood():
    bed, start = hills(1, side=600)

    def peaks(threads):
        flood = flood_on(bed, 10, 0.035, start, open_edges=True, threads=threads, compiled=True)
        flood.advance(15)
        assert flood.cells > 3 * 32 * 512  # enough for three threads to be used
        return [each.tobytes() for each in flood.peaks().values.values()], flood.balance()

    with ThreadPoolExecutor(3) as pool:
        one, *more = pool.map(peaks, (1, 2, 3))
    assert more == [one, one]


def test_only_the_terrain_near_the_water_is_read_and_stepped():
    def flood_in(side):
        middle, windows = side // 2, []

        def read(window):
            windows.append(window)
            rows, cols = np.indices((window.height, window.width))
            south, east = rows + window.row - middle, cols + window.col - middle
            return Ground(abs(south - east) - 0.1 * abs(south + east) * np.sign(south + east), 0.035)

        flood = Flood(
            Terrain(read, (side, side), 10), [at_cell(middle, middle, hydrograph([0, 900], [99, 99]))]
        )
        flood.advance(900)
        assert len(set(windows)) == len(windows) < 12
        return flood

    small, large = flood_in(1024), flood_in(256_000)
    assert small.peaks().window.width > 150
    assert small.cells == large.cells < 6 * len(large.peaks().rows)
    assert np.array_equal(small.peaks().grid("depth"), large.peaks().grid("depth"), equal_nan=True)


@both_paths
def test_a_growing_domain_does_not_hold_the_water_back(compiled):
    y, x = np.mgrid[-60:60, -60:60]
    start, bed = np.where(np.hypot(x, y) < 8, 8.0, 0), 0.05 * x
    # A film too thin to move has every cell stepped from the first.
    growing, whole = (flood_on(bed, 10, 0.02, start + film, compiled=compiled) for film in (0, 1e-9))
    assert growing.cells < whole.cells / 5
    depths = [water_at(flood, 60, bed.shape)[0] for flood in (growing, whole)]
    assert abs(depths[0] - depths[1]).max() < 0.002


@both_paths
def test_peaks_are_those_of_a_model_that_saved_every_second(compiled):
    x = np.arange(300)[None] * 10.0
    bed, start = -0.005 * x, np.where(x < 300, 5.0, 0)
    flood, thresholds = flood_on(bed, 10, 0.035, start, compiled=compiled), Thresholds(0.01, 0.3048, True)
    by_second, by_minute = Peaks(start[0], 0, thresholds), Peaks(start[0], 0, thresholds)
    for second in range(901):
        depth, speed = (each[0].astype(np.float32) for each in water_at(flood, second, x.shape))
        for peaks in (by_second, by_minute)[: 1 if second % 60 else 2]:
            peaks.add(second / 60, depth, speed)
    window, cells, found = Window(0, 0, 300, 1), np.arange(300), flood.peaks()
    expected = by_second.tile(window, cells, cells, True).values
    expected["rise_rate"] = by_minute.tile(window, cells, cells, True).values["rise_rate"]
    assert set(found.values) == set(expected) and np.isnan(expected["arrival"][:25]).all()
    for name, values in expected.items():
        assert found.values[name] == pytest.approx(values, rel=0.03, abs=0.03, nan_ok=True), name


@both_paths
def test_a_hydrograph_that_begins_late_is_all_poured_and_makes_no_tower(compiled):
    release, spans = hydrograph([300, 300, 400, 600], [0, 500, 500, 0]), []

    def watched(start_s, seconds, level_m):
        spans.append((start_s, start_s + seconds, level_m))
        return release(start_s, seconds, level_m)

    flood = flood_on(
        np.full((40, 40), 100.0), 20, 0.035, inflows=[at_cell(20, 20, watched)], compiled=compiled
    )
    flood.advance(700)
    starts, ends, levels_m = np.transpose(spans)
    assert flood.balance().held_m3 == pytest.approx(100_000, rel=1e-6)
    assert starts[1:] == pytest.approx(ends[:-1]) and levels_m[0] == 100 and 100.5 < levels_m.max() < 104
    assert flood.peaks().values["depth"].max() < 4


@both_paths
def test_water_that_leaves_is_counted_where_it_left(compiled):
    rows, cols = np.indices((21, 60))
    bed = abs(rows - 10) - 0.2 * cols + 5.0 * (cols < 2)
    for is_nodata, last_col in ((False, 59), (True, 39)):
        bed[:, 40] = np.nan if is_nodata else bed[:, 40]
        source = steady((rows == 10) & (cols == 5), 30)
        flood = flood_on(bed, 10, 0.035, None, [source], open_edges=True, compiled=compiled)
        flood.advance(600)
        exits, balance = flood.exits(), flood.balance()
        assert (set(exits.cols), set(exits.is_nodata)) == ({last_col}, {is_nodata})
        assert exits.volume_m3.sum() == pytest.approx(balance.left_m3) and balance.error < 1e-6
        assert flood.activity().outflow_m3_s == pytest.approx(30, rel=0.02)


def test_a_level_open_edge_does_not_pond_the_water():
    rows, cols = np.indices((5, 60))
    walls = (rows % 4 == 0) | (cols == 0)
    flood = flood_on(np.zeros((5, 60)), 10, 0.035, None, [steady(~walls & (cols == 1), 30)], walls, True)
    flood.advance(6000)
    assert flood.activity().outflow_m3_s == pytest.approx(30, rel=0.02)
    assert flood.activity().rising_m2 == 0 and flood.now().depth_m.max() < 1.5


def test_a_slope_whose_last_two_cells_are_level_does_not_pond_at_the_edge():
    rows, cols = np.indices((3, 40))
    walls = (rows != 1) | (cols == 0)
    source = Inflow(np.array([1]), np.array([1]), hydrograph([0, 3000], [0, 30]))
    flood = flood_on(-1.0 * np.minimum(cols, 38), 30, 0.04, None, [source], walls, True)
    flood.advance(3000)
    assert flood.peaks().values["depth"].max() < 2 * (0.04 * 30**0.5) ** 0.6  # twice the normal depth


def test_a_pool_against_an_open_edge_is_not_refilled_from_beyond_it():
    start = np.tile(np.where(np.arange(200) < 20, 5.0, 0), (3, 1))
    flood = flood_on(np.zeros(start.shape), 10, 0.03, start, open_edges=True)
    flood.advance(300)
    assert flood.balance().left_m3 > -1e-4 * flood.balance().start_m3


@both_paths
def test_a_diagonal_dam_line_holds(compiled):
    rows, cols = np.indices((30, 30))
    flood = flood_on(-0.5 * cols, 10, 0.03, 9.0 * (cols < rows), walls=rows == cols, compiled=compiled)
    flood.advance(100)
    assert (flood.peaks().cols < flood.peaks().rows).all()


@both_paths
@pytest.mark.parametrize("bank_m", [np.nan, 100], ids=["wall", "high ground"])
def test_a_bore_comes_back_from_a_bank_at_its_height(compiled, bank_m):
    # Stoker's plateau of 3.962 m at 7.341 m/s stops at h, where 7.341 = (h - 3.962) √(g (h + 3.962) / (2 h 3.962)).
    cols = np.arange(301)[None]
    flood = flood_on(
        np.where(cols < 300, 0, bank_m),
        10,
        0,
        np.select([cols < 200, cols < 300], [10.0, 1]),
        compiled=compiled,
    )
    flood.advance(125)
    peaks = flood.peaks().values
    assert peaks["depth"][-8:] == pytest.approx(9.505, rel=0.01)
    assert peaks["dv"][-8:].max() == pytest.approx(3.962 * 7.341, rel=0.05)


def test_cells_need_not_be_square():
    y, x = np.mgrid[-49.5:50, -99.5:100] * np.array([10, 5])[:, None, None]
    ground = Ground(np.zeros(x.shape), 0.02, np.where(np.hypot(x, y) < 100, 5.0, 0))
    terrain = Terrain.of(ground, 5, cell_height_m=10)
    flood = Flood(terrain, start=terrain.window)
    depth, _ = water_at(flood, 30, x.shape)
    assert flood.balance().held_m3 == pytest.approx(np.pi * 100**2 * 5, rel=0.02)
    assert (depth * x**2).sum() == pytest.approx((depth * y**2).sum(), rel=0.03)


def test_lowering_a_bank_lets_the_pond_go_and_restart_forgets_the_past():
    bed = np.where(np.arange(50)[None] == 25, 5.0, 0)
    flood = flood_on(bed, 10, 0.035, np.where(np.arange(50)[None] < 10, 5.0, 0))
    flood.advance(5000)
    assert flood.peaks().cols.max() == 24 and flood.activity().last_arrival_s < 100
    flood.restart()
    assert flood.peaks().start_m == pytest.approx(2, abs=0.1) and flood.activity().flooded_m2 == 0
    flood.lower(np.array([0]), np.array([25]), 0)
    assert water_at(flood, 5000, bed.shape)[0] == pytest.approx(1, abs=0.05)
    assert np.nanmax(flood.peaks().values["arrival"]) < 3


def test_progress_rises_and_a_cancelled_flood_can_go_on():
    bed, start = hills(1)
    stopped, whole, shares = flood_on(bed, 10, 0.035, start), flood_on(bed, 10, 0.035, start), []
    with pytest.raises(Cancelled):
        stopped.advance(600, Run(shares.append, is_cancelled=lambda: len(shares) == 3))
    assert 0 == shares[0] < shares[1] < shares[2] < stopped.time_s / 600 < 1
    assert np.array_equal(water_at(stopped, 600, bed.shape), water_at(whole, 600, bed.shape))


def test_what_cannot_be_a_flood_is_refused():
    ground = Ground(np.array([[0, np.nan, 0.0]]), 0.03)
    terrain, flow = Terrain.of(ground, 10), hydrograph([0, 9], [1, 1])
    wrong = {
        "needs a starting depth": lambda: Flood(terrain, start=terrain.window),
        "on nodata": lambda: Flood(terrain, [at_cell(0, 1, flow)]),
        "off the terrain": lambda: Flood(terrain, [at_cell(0, 900, flow)]),
        "size must be": lambda: Flood(replace(terrain, cell_m=0), [at_cell(0, 0, flow)]),
        "Manning": lambda: Flood(Terrain.of(replace(ground, manning_n=np.nan), 10), [at_cell(0, 0, flow)]),
        "released nan": lambda: Flood(terrain, [at_cell(0, 0, lambda *_: np.nan)]).advance(1),
        "no terrain has": lambda: flood_on(np.array([[0, -3e38]]), 10, depth=np.array([[1.0, 0]])),
        "times in order": lambda: hydrograph([9, 0], [1, 1]),
    }
    for text, make in wrong.items():
        with pytest.raises(ValueError, match=text):
            make()


IN_A_NEW_PROCESS = """
import sys
if sys.argv[1:]:
    sys.modules["numba"] = None
import numpy as np
from copied.algorithms.flood.shallow import engine, solver, terrain_blocks
terrain = terrain_blocks.Terrain.of(terrain_blocks.Ground(np.zeros((1, 2)), 0.5, np.array([[2.0, 0]])), 1, False)
made = solver.Flood(terrain, start=terrain.window)
made.advance(20)
print(made.now().depth_m.round(2), made.is_compiled and bool(engine.fast_path().sweep.stats.cache_hits))
"""


def test_a_plugin_folder_that_cannot_be_written_is_compiled_once_and_numba_may_be_absent(tmp_path):
    plugin = tmp_path / "copied"
    for name in ("algorithms", "resources/methods"):
        shutil.copytree(ROOT / name, plugin / name, ignore=shutil.ignore_patterns("__pycache__"))
    (plugin / "algorithms/flood/shallow/__pycache__").touch()  # A file in its way stops even the superuser.
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    env["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", IN_A_NEW_PROCESS, *more], cwd=tmp_path, env=env, text=True
        )
        for more in ([], [], ["without numba"])
    ]
    assert printed == ["[1. 1.] False\n", "[1. 1.] True\n", "[1. 1.] False\n"]
