"""Damage beside Delft-FIAT with the same curves: the answers on Muncie's structures, and the time on the county.

Both go from files to a written GeoPackage in a fresh process, and each one's best time is kept. Starting QGIS or
Python is not counted, nor is recasting the inputs into FIAT's form. Usage: bench_damages.py [ROUNDS]
QUICK=1 runs one round, with FIAT on all cores only.
"""

import csv
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import county
import numpy as np
from osgeo import gdal

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "scripts"))
from headless import start_qgis  # noqa: E402

PEER = Path(tempfile.gettempdir()) / "damhazard-peers" / "delft-fiat"
MUNCIE = HERE.parent.parent / "shared" / "data" / "muncie"
QUICK = os.environ.get("QUICK") == "1"
FOOT = 0.3048
SETTINGS = """
[output]
path = "output"
[output.geom]
name1 = "damage.gpkg"
[hazard]
file = '{depth}'
elevation_reference = "DEM"
[exposure.geom]
file1 = "exposure.gpkg"
[vulnerability]
file = "curves.csv"
step_size = 0.001
"""


def install_fiat():
    """On the system's GDAL and numpy, which are the ones that DamHazard uses."""
    python = PEER / "bin" / "python"
    if not python.exists() or subprocess.run([python, "-c", "import fiat"]).returncode:
        subprocess.run([sys.executable, "-m", "venv", "--system-site-packages", PEER], check=True)
        wanted = ["--no-deps", "delft-fiat==0.4.0", "regex"]
        subprocess.run([python, "-m", "pip", "install", "--quiet", *wanted], check=True)
    return python


def recast_for_fiat(folder, depth, structures, unit_m):
    """FIAT wants one table of curves in the grid's unit, and each structure's curves and values as fields."""
    with (HERE.parent / "resources/methods/depth_damage.csv").open() as file:
        curves = list(csv.DictReader(file))
    depths_ft = np.arange(-8, 25)
    columns = {"water depth": np.round(depths_ft * FOOT / unit_m, 3)}
    for curve in curves:
        points = (np.array(curve[key].split(), dtype=float) for key in ("depths_ft", "percents"))
        columns[f"{curve['occtype']}_{curve['component']}"] = np.interp(depths_ft, *points, left=0) / 100
    np.savetxt(
        folder / "curves.csv",
        np.column_stack([*columns.values()]),
        "%.5f",
        ",",
        header=",".join(columns),
        comments="",
    )
    source = gdal.OpenEx(str(structures))
    layer = source.GetLayer()
    query = f"""
        SELECT {layer.GetGeometryColumn() or "geometry"}, ROWID + 0 AS object_id, 'centroid' AS extract_method,
            found_ht * {FOOT / unit_m} AS ground_flht, 0.0 AS ground_elevtn,
            occtype || '_structure' AS fn_damage_structure, val_struct AS max_damage_structure,
            occtype || '_contents' AS fn_damage_contents,
            CASE WHEN occtype LIKE 'RES1%' THEN val_struct ELSE val_cont END AS max_damage_contents
        FROM "{layer.GetName()}"
    """
    grid = gdal.Open(str(depth))
    options = {
        "SQLStatement": query,
        "SQLDialect": "SQLite",
        "dstSRS": grid.GetProjection(),
        "reproject": False,
    }
    gdal.VectorTranslate(str(folder / "exposure.gpkg"), source, layerName="exposure", **options)
    (folder / "settings.toml").write_text(SETTINGS.format(depth=depth))


def seconds_of(*command):
    """The log goes to a file: if FIAT crashed, its helper process would hold a pipe open for ever."""
    with tempfile.TemporaryFile("w+") as log:
        failed = subprocess.run(command, stdout=log, stderr=log).returncode
        log.seek(0)
        text = log.read()
    if failed:
        sys.exit(f"{command[1]} failed with code {failed}.\n{text}")
    return float(text.rpartition("seconds=")[2].split()[0])


def damages_in(path, field, order):
    with closing(sqlite3.connect(path)) as database:
        (table,) = database.execute(
            "SELECT table_name FROM gpkg_contents WHERE data_type = 'features'"
        ).fetchone()
        return np.array(
            database.execute(f'SELECT coalesce({field}, 0) FROM "{table}" ORDER BY {order}').fetchall()
        )[:, 0]


def compare(name, depth, structures, unit_m, rounds):
    """Prints both answers and times. Gives the relative difference and how many times as fast DamHazard is."""
    python, times = install_fiat(), {}
    with tempfile.TemporaryDirectory() as folder:
        folder = Path(folder)
        recast_for_fiat(folder, depth, structures, unit_m)
        jobs = {"DamHazard": [sys.executable, __file__, "--job", depth, structures, folder / "ours.gpkg"]}
        for threads in sorted({1, min(8, os.cpu_count())})[-1 if QUICK else 0 :]:
            jobs[f"Delft-FIAT, threads {threads}"] = [
                python,
                HERE / "fiat_peer.py",
                folder / "settings.toml",
                str(threads),
            ]
        for number in range(1, rounds + 1):
            (folder / "ours.gpkg").unlink(missing_ok=True)
            for job, command in jobs.items():
                seconds = seconds_of(*command)
                times[job] = min(times.get(job, np.inf), seconds)
                print(f"{name}, round {number} of {rounds}: {job}, {seconds:.2f} s")
        ours = damages_in(folder / "ours.gpkg", "damage", "fid")
        theirs = damages_in(folder / "output/damage.gpkg", "total_damage", "object_id")
    difference = ours.sum() / theirs.sum() - 1
    print(
        f"{name}: {len(ours):,} structures, {np.count_nonzero(ours):,} damaged ({np.count_nonzero(theirs):,} by FIAT)"
    )
    print(f"  DamHazard ${ours.sum():,.0f}, Delft-FIAT ${theirs.sum():,.0f}: {difference:+.4%}")
    print(f"  greatest difference at one structure: ${np.abs(ours - theirs).max():,.0f}")
    print("".join(f"  {job}: {seconds:.2f} s\n" for job, seconds in times.items()), end="")
    own = times.pop("DamHazard")
    return difference, min(times.values()) / own


def job(depth, structures, output):
    start_qgis()
    import processing

    started = time.perf_counter()
    processing.run("damhazard:damages", {"DEPTH": depth, "STRUCTURES": structures, "OUTPUT": output})
    print(f"seconds={time.perf_counter() - started}")


def muncie(folder):
    start_qgis()
    import processing

    grids = {"WSE": "WSE (Max).Terrain.muncie_clip.tif", "TERRAIN": "Terrain30ft.muncie_clip_clip_30ft.tif"}
    given = {name: str(MUNCIE / file) for name, file in grids.items()}
    depth = processing.run("damhazard:depthfromwse", given | {"OUTPUT": f"{folder}/depth.tif"})["OUTPUT"]
    return compare("Muncie", depth, MUNCIE / "Muncie-SI_CRS2965.shp", FOOT, 1)[0]


def main(rounds):
    sys.stdout.reconfigure(line_buffering=True)
    print("Installing Delft-FIAT and generating the county, if they are not there.")
    differences = []
    if MUNCIE.exists():
        with tempfile.TemporaryDirectory() as folder:
            differences.append(muncie(folder))
    else:
        print("Muncie is skipped: its files are not in ../shared/data.")
    files = county.generate()
    difference, speed = compare("County", files["depth"], files["structures"], 1, rounds)
    print(
        f"DamHazard is {speed:.1f} times as fast on the county (target 3). Load average: {os.getloadavg()[0]:.1f}"
    )
    if max(map(abs, [*differences, difference])) > 0.01:
        sys.exit("The damages differ by more than 1%.")


if __name__ == "__main__":
    gdal.UseExceptions()
    if sys.argv[1:2] == ["--job"]:
        job(*sys.argv[2:])
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 1 if QUICK else 3)
