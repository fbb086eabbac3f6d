"""Times `damhazard portfolio` on a generated state: a first run, a rerun, and two workers.

QUICK=1 takes 10 dams and not 30, and leaves out the workers.
A rerun is mostly start-up, so its gain grows with the dams.
"""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import county
import numpy as np
import psutil
import shapely
from osgeo import gdal

from damhazard.algorithms.inputs.grid import Grid, Window
from damhazard.algorithms.inputs.ground import project
from damhazard.algorithms.inputs.rasters import writing_raster

CRS, CELL_M = "EPSG:32619", 10
LENGTH_M, WIDTH_M, ACROSS = 5120, 2560, 10  # of one dam's valley, and the valleys in a row
US_DAMS = 92_000
STUDY = """\
version: 1
blocks: blocks.gpkg
population_field: POP20
structures: structures.gpkg
occupant_fields: [people]
roads: roads.gpkg
aadt_field: AADT
warning_issued: 0
dambreak:
  terrain: terrain.tif
"""


def brook(x, dam):
    return WIDTH_M / 2 + 250 * np.sin(x / (500 + 40 * (dam % 7)) + dam)


def write_terrain(path, dams):
    across, down = LENGTH_M // CELL_M, WIDTH_M // CELL_M
    transform = (county.WEST, CELL_M, 0, county.NORTH, 0, -CELL_M)
    crs = gdal.osr.GetUserInputAsWKT(CRS)
    grid = Grid(ACROSS * across, dams // ACROSS * down, transform, crs)
    x, y = np.meshgrid((np.arange(across) + 0.5) * CELL_M, (np.arange(down) + 0.5) * CELL_M)
    with writing_raster(path, grid, metadata={"UNITS": "m"}) as writer:
        for dam in range(dams):
            ground = (
                200 - 0.006 * x + 0.03 * np.abs(y - brook(x, dam)) + 0.2 * np.sin(x / 47) * np.sin(y / 31)
            )
            window = Window(dam % ACROSS * across, dam // ACROSS * down, across, down)
            writer.write(window, ground.round(2).astype("float32"))


def generate(dams):
    """Each dam has a valley with 128 blocks, 1,000 structures and 10 roads. Every ten dams are alike in size."""
    folder = county.CACHE.with_name(f"damhazard-state-{dams}-2")
    if (folder / "study.yaml").exists():
        return folder
    folder.mkdir(exist_ok=True)
    random = np.random.default_rng(1)
    write_terrain(folder / "terrain.tif", dams)
    number = np.arange(dams)
    corners = np.column_stack([number % ACROSS * LENGTH_M, number // ACROSS * WIDTH_M])

    def everywhere(x, y):
        return (corners[:, :1] + x).ravel(), (corners[:, 1:] + y).ravel()

    x, y = everywhere(
        *(each.ravel() for each in np.meshgrid(np.arange(0, LENGTH_M, 320), np.arange(0, WIDTH_M, 320)))
    )
    people = random.integers(0, 50, len(x))
    county.write_layer(folder / "blocks.gpkg", shapely.box(x, y, x + 320, y + 320), {"POP20": people})
    x, y = everywhere(random.uniform(0, LENGTH_M, (dams, 1000)), random.uniform(0, WIDTH_M, (dams, 1000)))
    county.write_layer(
        folder / "structures.gpkg", shapely.points(x, y), {"people": random.integers(0, 6, len(x))}
    )
    x, y = everywhere(np.arange(10) * 500 + 255, np.zeros(10))
    roads = shapely.linestrings(
        np.stack([np.column_stack([x, y]), np.column_stack([x, y + WIDTH_M])], axis=1)
    )
    county.write_layer(folder / "roads.gpkg", roads, {"AADT": random.integers(100, 5000, len(x))})
    east, north = county.WEST + corners[:, 0] + 400, county.NORTH - corners[:, 1] - brook(400, number)
    rows = [
        f"Dam {dam},XX{dam:05},{lat:.6f},{lon:.6f},{12 + 3 * (dam % 10)},{20 * (1 + dam % 10) ** 2},Significant,Fair"
        for dam, (lon, lat) in enumerate(zip(*project(east, north, CRS, "EPSG:4326"), strict=True))
    ]
    header = (
        "Dam Name,NID ID,Latitude,Longitude,NID Height (Ft),NID Storage (Acre-Ft),"
        "Hazard Potential Classification,Condition Assessment"
    )
    (folder / "dams.csv").write_text("\n".join(["Data Last Updated:,2020-01-01", header, *rows]) + "\n")
    (folder / "study.yaml").write_text(STUDY)
    return folder


def cpu_of_children():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def timed(folder, name, *options, resume=False):
    """Seconds, seconds of CPU, and the ranking. It prints the peak memory of the command and its workers."""
    out = folder / name
    if not resume:
        shutil.rmtree(out, ignore_errors=True)
    command = [Path(sys.executable).with_name("damhazard"), "portfolio", folder / "dams.csv"]
    start, peak, cpu_s = time.perf_counter(), 0, -cpu_of_children()
    process = psutil.Popen(
        [*command, "--study", folder / "study.yaml", "--out", out, *options], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
            )
        time.sleep(0.05)
    seconds, cpu_s = time.perf_counter() - start, cpu_s + cpu_of_children()
    if process.returncode:
        sys.exit(f"The command ended with code {process.returncode}.")
    with closing(sqlite3.connect(out / "portfolio.gpkg")) as database:
        ranking = database.execute("SELECT rank, dam_name, hazard_class, par, life_loss FROM dams").fetchall()
    assessed = sum(rank is not None for rank, *_ in ranking)
    print(
        f"{len(ranking):4} dams, {'again' if resume else name:12} {seconds:7.1f} s "
        f"{cpu_s:7.1f} s of CPU {peak / 1e6:6.0f} MB  {assessed} assessed",
        flush=True,
    )
    return seconds, cpu_s, ranking


def main():
    is_quick = bool(os.environ.get("QUICK"))
    dams = 10 if is_quick else 30
    print(f"Making a state of {dams} dams.", flush=True)
    folder = generate(dams)
    first, again = timed(folder, "one process"), timed(folder, "one process", resume=True)
    print(
        f"With nothing changed: {first[0] / again[0]:.0f} times as fast, or {first[1] / again[1]:.0f} by CPU time",
        flush=True,
    )
    runs = [first, again]
    if not is_quick:
        runs.append(timed(folder, "two workers", "--workers", "2"))
        print(f"Two workers: {first[0] / runs[-1][0]:.2f} times as fast as one process")
    if any(run[2] != first[2] for run in runs):
        sys.exit("The rankings differ.")
    each_s = (first[1] - again[1]) / dams
    print(f"{each_s:.2f} s a dam; {US_DAMS:,} such dams would take {each_s * US_DAMS / 3600:.0f} core-hours")


if __name__ == "__main__":
    main()
