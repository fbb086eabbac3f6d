"""Times whole jobs on a generated county beside their peers, and checks that the answers agree.

Each job runs in a fresh process, from files to written output; starting QGIS or Python is not counted.
The jobs take turns, and each one's best time is kept. Usage: bench_county.py [ROUNDS]
QUICK=1 runs `assess` and `blockpar` once each, beside one peer each, on the same county.
"""

import json
import math
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import county
import numpy as np
import shapely

HERE = Path(__file__).resolve().parent
PEER = Path(tempfile.gettempdir()) / "damhazard-peers" / "exactextract"
STRATEGIES = ("raster-sequential", "feature-sequential")
EXACT = f"exactextract, {STRATEGIES[0]}"
QUICK = os.environ.get("QUICK") == "1"
MORE_CELLS = round(10_000 * math.sqrt(10))


def install_exactextract():
    python = PEER / "bin" / "python"
    if not python.exists() or subprocess.run([python, "-c", "import exactextract, geopandas"]).returncode:
        subprocess.run([sys.executable, "-m", "venv", PEER], check=True)
        wanted = ["exactextract==0.3.*", "geopandas", "rasterio"]
        subprocess.run([python, "-m", "pip", "install", "--quiet", *wanted], check=True)
    return python


def counties():
    """The usual county's files, and the same with one thing changed."""
    usual = county.generate()
    if QUICK:
        return usual, {}
    strips = {
        name: county.write_grid(county.CACHE / f"{name}_strips.tif", 10_000, name, ["COMPRESS=DEFLATE"])
        for name in ("depth", "velocity")
    }
    whole = np.array([shapely.box(0, 0, county.SIDE_M, county.SIDE_M)])
    one = county.write_layer(county.CACHE / "one_block.gpkg", whole, {"POP20": np.array([600_000])})
    return usual, {
        "10 times the cells": county.generate(cells=MORE_CELLS),
        "one polygon": usual | {"blocks": one},
        "strips": usual | strips,
    }


def measure(command):
    """What a job prints. Its last argument is a folder for its output."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run([*command, folder], capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        found = json.loads(done.stdout.splitlines()[-1])
        if found.pop("has_shares", False):
            with closing(sqlite3.connect(f"{folder}/output.gpkg")) as database:
                found["shares"] = np.array(database.execute("SELECT wet_share FROM output").fetchall())
    return found


def in_qgis(job, files, **more):
    return [sys.executable, HERE / "county_jobs.py", job, json.dumps(files | more, default=str)]


def all_jobs(usual, variants):
    peer = [install_exactextract(), HERE / "exactextract_peer.py"]
    names = ("blockpar", "qgis_zonal", "structurepar", "qgis_sampling", "assess", "qgis_overlay")
    jobs = {
        "floor, depth": in_qgis("floor", usual, grids=["depth"]),
        "floor, both grids": in_qgis("floor", usual, grids=["depth", "velocity"]),
    }
    jobs |= {name: in_qgis(name, usual) for name in names}
    jobs |= {f"exactextract, {way}": [*peer, way, usual["depth"], usual["blocks"]] for way in STRATEGIES}
    if QUICK:
        return {name: jobs[name] for name in ("blockpar", EXACT, "assess", "qgis_overlay")}
    return jobs | {f"assess, {name}": in_qgis("assess", files) for name, files in variants.items()}


def disagreements(best):
    """QGIS's zonal statistics count a cell by its centre, and a finer grid is another flood, so those are looser."""
    comparisons = [
        ("blockpar", EXACT, ["par"], 1e-6),
        ("blockpar", "qgis_zonal", ["par"], 1e-4),
        ("structurepar", "qgis_sampling", ["par", "depth", "speed"], 1e-6),
        ("assess", "qgis_overlay", ["par", "par_medium"], 1e-6),
        ("assess", "qgis_overlay", ["blocks", "blocks_medium"], 1e-4),
        ("assess", "assess, strips", ["par", "par_medium", "blocks", "blocks_medium"], 1e-9),
        ("assess", "assess, 10 times the cells", ["par", "par_medium", "blocks", "blocks_medium"], 1e-2),
        ("assess", "assess, one polygon", ["night", "night_medium"], 1e-9),
    ]
    gaps = [
        (f"{one} and {other}", max(abs(best[one][key] / best[other][key] - 1) for key in keys), allowed)
        for one, other, keys, allowed in comparisons
        if other in best
    ]
    shares = np.abs(best["blockpar"]["shares"] - best[EXACT]["shares"]).max()
    gaps.append(("each block's wet share, and exactextract's", shares, 1e-6))
    for what, gap, allowed in gaps:
        print(f"{what:<52}differ by {gap:.1e} (allowed {allowed:.0e})")
    return [what for what, gap, allowed in gaps if not gap <= allowed]


def report_targets(best):
    """Of the jobs that were run."""
    exact = min((name for name in best if "exactextract" in name), key=lambda name: best[name]["seconds"])
    ratios = [
        ("blockpar, times as fast as exactextract", "seconds", exact, "blockpar", 12, math.inf),
        (
            "blockpar, times as fast as QGIS's zonal statistics",
            "seconds",
            "qgis_zonal",
            "blockpar",
            3,
            math.inf,
        ),
        (
            "structurepar, times as fast as QGIS's sampling",
            "seconds",
            "qgis_sampling",
            "structurepar",
            1,
            math.inf,
        ),
        ("assess, times as fast as QGIS's overlay", "seconds", "qgis_overlay", "assess", 4, math.inf),
    ]
    for variant, time, space in (
        ("10 times the cells", 12, 1.5),
        ("one polygon", 2, 1.1),
        ("strips", 2, 1.1),
    ):
        ratios.append((f"{variant}, times the time", "seconds", f"assess, {variant}", "assess", 0, time))
        ratios.append((f"{variant}, times the memory", "peak_mb", f"assess, {variant}", "assess", 0, space))
    rows = [
        (what, best[over][key] / best[under][key], least, most)
        for what, key, over, under, least, most in ratios
        if over in best
    ]
    rows.append(("assess, peak memory in GB", best["assess"]["peak_mb"] / 1000, 0, 1.2))
    for what, value, least, most in rows:
        target = f"at least {least:g}" if least else f"at most {most:g}"
        print(f"{what:<52}{value:6.2f}  {target:<14}{'met' if least <= value <= most else 'MISSED'}")


def report_floors_and_cancels(best, usual):
    for job, floor in (("blockpar", "depth"), ("structurepar", "both grids"), ("assess", "both grids")):
        print(
            f"{job + ', times the floor':<52}{best[job]['seconds'] / best[f'floor, {floor}']['seconds']:6.1f}"
        )
    waits = measure(in_qgis("cancel", usual, seconds=best["assess"]["seconds"]))["waits"]
    print(
        f"{len(waits)} cancels stopped in {np.median(waits):.2f} s (median), {max(waits):.2f} s at the most"
    )


def main(rounds):
    print("Generating the county and installing exactextract, if they are not there.")
    usual, variants = counties()
    jobs, runs, loads = all_jobs(usual, variants), {}, []
    for number in range(1, rounds + 1):
        for name, command in jobs.items():
            loads.append(os.getloadavg()[0])
            runs.setdefault(name, []).append(measure(command))
            print(f"Round {number} of {rounds}: {name:<36}{runs[name][-1]['seconds']:6.2f} s")
    print(f"\n{os.cpu_count()} cores, load {min(loads):.1f} to {max(loads):.1f}, best of {rounds}\n")
    best = {}
    for name, found in runs.items():
        seconds = [each["seconds"] for each in found]
        best[name] = found[0] | {"seconds": min(seconds), "peak_mb": max(each["peak_mb"] for each in found)}
        print(f"{name:<36}{min(seconds):6.2f} s (slowest {max(seconds):6.2f}){best[name]['peak_mb']:7.0f} MB")
    print()
    report_targets(best)
    if not QUICK:
        report_floors_and_cancels(best, usual)
    print()
    if wrong := disagreements(best):
        sys.exit(f"The answers disagree: {'; '.join(wrong)}.")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1 if QUICK else 3)
