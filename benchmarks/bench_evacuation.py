"""The evacuation beside SUMO on the same trips, and its time and memory at the size of a city.

`bench_evacuation.py sumo` or `bench_evacuation.py city` runs one half. SUMO is installed if it is missing.
QUICK=1 takes one spread of departures, and the smallest city.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT / "tests")]

from headless import start_qgis  # noqa: E402

SEASIDE = ROOT.parent / "shared" / "data" / "seaside" / "evacuation"
QUICK = os.environ.get("QUICK") == "1"
BATCH = 100
SPREADS_MIN = (120, 60, 30, 10)[: 1 if QUICK else None]
SIRENS_AND_DRILLS = {"WARNING_ISSUED": -60, "DIFFUSION": 1, "MOBILISATION": 1}  # enough to jam the exits
CITIES = ((25_000, 100), (100_000, 100), (100_000, 1000))[: 1 if QUICK else None]


def town_on_a_grid(folder, people, side):
    """A square of streets 100 m apart, crossed by a wave in an hour, with an exit every 500 m on its east edge."""
    from support import at, make_layer, write_grid

    width = 100 * (side - 1)
    random = np.random.default_rng(1)
    east = np.tile(np.arange(width // 20) * 20.0 + 10, (width // 20 + 1, 1))
    depth = np.where(east < width - 150, 6 * (1 - east / width) + 0.5, 0)
    corners = [(100 * one, 100 * other) for one in range(side - 1) for other in range(side)]
    streets = [shapely.LineString([(x, y), (x + 100, y)]) for x, y in corners]
    streets += [shapely.LineString([(y, x), (y, x + 100)]) for x, y in corners]
    classes = ["secondary" if y % 500 == 0 else "residential" for _, y in corners] * 2
    homes = shapely.points(random.random((people // 4, 2)) * [width - 200, width])
    occupants = np.resize([2, 3, 5, 6], len(homes))
    return {
        "DEPTH": write_grid(folder / "depth.tif", depth, cell=20),
        "VELOCITY": write_grid(folder / "velocity.tif", depth / 3, cell=20),
        "ARRIVAL": write_grid(folder / "arrival.tif", 30 + 60 * east / width, cell=20, units="min"),
        "STRUCTURES": make_layer(at(homes), people=occupants),
        "OCCUPANT_FIELDS": ["people"],
        "ROADS": make_layer(at(np.array(streets)), highway=classes),
        "DESTINATIONS": make_layer(at(shapely.points([(width, y) for y in range(0, width + 1, 500)]))),
    }


def seaside(folder):
    """Seaside's 4,502 evacuees, each in a car of their own."""
    from support import make_layer

    return {
        "DEPTH_SERIES": str(SEASIDE / "tsunami_inundation"),
        "TIME_UNITS": 3,
        "UNITS": 2,
        "CRS": "EPSG:32610",
        "STRUCTURES": str(SEASIDE / "population_distribution.shp"),
        "PERSONS_PER_RESIDENCE": 1,
        "ROADS": str(SEASIDE / "road_network.shp"),
        "DESTINATIONS": str(SEASIDE / "shelter_locations.shp"),
        "WARNING_ZONES": make_layer([shapely.box(-125, 45, -123, 47)], crs="EPSG:4326"),
    }


def cars_an_hour(arrived_min):
    """Over the middle three fifths of them."""
    return 60 * 0.6 * len(arrived_min) / np.diff(np.quantile(arrived_min, [0.2, 0.8]))[0]


def beside_sumo(folder):
    """Dry roads, the same departures and the same routes. SUMO keeps its own drivers and junction rules."""
    from qgis.core import QgsProcessingContext
    from sumo_peer import run_sumo

    from damhazard.algorithms import threads
    from damhazard.algorithms.evacuation.evacuation_inputs import EvacuationInputs
    from damhazard.algorithms.evacuation.iteration import Iteration
    from damhazard.algorithms.evacuation.montecarlo import run_iterations, travel
    from damhazard.algorithms.evacuation.preparation import set_up
    from damhazard.algorithms.run import Run
    from damhazard.processing_provider.bridge.parameters import read_inputs
    from support import write_table

    subprocess.run(["bash", str(ROOT / "scripts" / "apt_install.sh"), "sumo"], check=True)
    threads.THREADS = 1  # SUMO uses one.
    name, place = (
        ("Seaside", seaside(folder)) if SEASIDE.exists() else ("A grid", town_on_a_grid(folder, 9000, 20))
    )
    place |= {
        "WARNING_ISSUED": -600,
        "METHOD_VALUES": write_table(folder / "m.csv", "name,value\nrerouting_share,0"),
    }
    print(
        f"{name}, one thread. Minutes from the warning until a share has arrived, and seconds to simulate it."
    )
    print(
        "| All leave within | Cars | 50%, ours / SUMO | 90%, ours / SUMO | Cars an hour at the busiest exit, "
        "ours / SUMO | SUMO's teleports | SUMO | One iteration alone | Each of 100 |"
    )
    for spread in SPREADS_MIN:
        curves = f"curve,minutes,share\ndiffusion,0,1\nmobilisation,{spread},1"
        values = place | {"WARNING_CURVES": write_table(folder / "c.csv", curves)}
        context = QgsProcessingContext()
        setup = set_up(read_inputs(EvacuationInputs, values, context), Run())
        town, case = setup.town, setup.case
        start = time.perf_counter()
        iteration = Iteration(town, case, 0)
        travel([iteration], case.escape, np.inf, 0, Run())
        iteration.harm()
        alone_s = time.perf_counter() - start
        start = time.perf_counter()
        run_iterations(town, [(case, number) for number in range(BATCH)], Run())
        each_s = (time.perf_counter() - start) / BATCH
        drivers = np.flatnonzero(np.isfinite(iteration.left_min) & ~iteration.on_foot)
        peer = run_sumo(folder, case.escape.routes, iteration.trips(case.escape, drivers, 0), -600)
        cleared = []
        for share in (0.5, 0.9):
            ours, theirs = (
                np.quantile(iteration.ended_min[drivers] + 600, share),
                np.quantile(peer.arrived_min, share),
            )
            cleared.append(f"{ours:.1f} / {theirs:.1f} ({ours / theirs - 1:+.0%})")
        busiest = iteration.link[drivers] == np.bincount(iteration.link[drivers]).argmax()
        flows = (cars_an_hour(ended[busiest]) for ended in (iteration.ended_min[drivers], peer.arrived_min))
        cleared.append(" / ".join(f"{flow:,.0f}" for flow in flows) + f" ({busiest.sum():,} cars)")
        print(
            f"| {spread} min | {len(drivers):,} | {' | '.join(cleared)} | {peer.teleports} | {peer.seconds:.1f} | "
            f"{alone_s:.2f} ({peer.seconds / alone_s:.0f}×) | {each_s:.3f} ({peer.seconds / each_s:.0f}×) |",
        )


def one_city(folder, people, iterations):
    """In a process of its own, so that the peak memory is this run's, QGIS included."""
    from support import open_layer, run

    values = town_on_a_grid(folder, people, 51)
    start = time.perf_counter()
    result = run(
        "evacuation", **values, **SIRENS_AND_DRILLS, ITERATIONS=iterations, OUTPUT_ROADS="TEMPORARY_OUTPUT"
    )
    seconds, peak_mb = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    links = open_layer(result["OUTPUT_ROADS"]).featureCount()
    print(json.dumps([result["PAR"], links, result["LIFE_LOSS"], seconds, peak_mb]))


def cities():
    print(
        "| People | Road links | Iterations | Mean loss | Seconds | Microseconds a person and iteration | Peak MB |"
    )
    for people, iterations in CITIES:
        done = subprocess.run(
            [sys.executable, __file__, str(people), str(iterations)], stdout=subprocess.PIPE, check=True
        )
        par, links, loss, seconds, peak_mb = json.loads(done.stdout.splitlines()[-1])
        print(
            f"| {par:,.0f} | {links:,} | {iterations:,} | {loss:,.0f} | {seconds:.1f} | "
            f"{1e6 * seconds / par / iterations:.2f} | {peak_mb:.0f} |",
        )


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    asked = sys.argv[1:] or ["sumo", "city"]
    with tempfile.TemporaryDirectory() as scratch:
        if asked[0].isdigit():
            start_qgis()
            one_city(Path(scratch), *map(int, asked))
        if "sumo" in asked:
            start_qgis()
            beside_sumo(Path(scratch))
        if "city" in asked:
            cities()
