"""The Malpasset dam break of 1959 in DamHazard's solver and in ANUGA, on one thread each: errors and CPU time.

It takes about two minutes, or under one with QUICK=1, which runs ANUGA on 60 m cells alone.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from damhazard.algorithms.flood.shallow.solver import has_fast_path

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests"))
import malpasset  # noqa: E402

DATA = ROOT.parent / "shared/data/malpasset"
PEER, ANUGA = Path(tempfile.gettempdir()) / "damhazard-peers" / "anuga", "anuga==4.2.0"
QUICK = os.environ.get("QUICK") == "1"
CELLS_M = (80, 60, 50, 40, 30, 20)


def ours(bed, depth, cell_m, compiled):
    started = time.process_time()
    grids = malpasset.solve(bed, depth, cell_m, threads=1, compiled=compiled)[1:]
    return *grids, time.process_time() - started


def anuga(bed, depth, cell_m):
    settings = {"manning_n": malpasset.MANNING_N, "seconds": malpasset.SECONDS, "arrival_m": malpasset.WET_M}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder) / "case.npz", bed=bed, depth=depth, cell_m=cell_m, **settings)
        command = [PEER / "bin/python", ROOT / "benchmarks/malpasset_anuga.py", "case.npz", "result.npz"]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(command, check=True, cwd=folder, env=one_thread, stdout=subprocess.DEVNULL)
        with np.load(Path(folder) / "result.npz") as result:
            return result["depth"], result["arrival_s"], float(result["cpu_s"])


@cache
def measure(model, cell_m):
    """The CPU seconds, and whether the levels and the travel times are good enough."""
    bed, start = malpasset.read_case(DATA, cell_m)
    *grids, cpu_s = (
        anuga(bed, start, cell_m) if model == "ANUGA" else ours(bed, start, cell_m, model == "numba")
    )
    found = malpasset.errors(DATA, cell_m, bed, *grids)
    is_good = found["marks_rms_m"] <= 3.2 and np.abs(found["travel_errors"]).max() <= 0.12
    travel = "".join(
        f"{s:7.0f} {e:+6.1%}" for s, e in zip(found["travel_s"], found["travel_errors"], strict=True)
    )
    print(
        f"{model:6}{cell_m:6}{cpu_s:8.2f}{found['marks_rms_m']:10.2f}{found['gauges_rms_m']:11.2f}{travel}"
        f"  {'yes' if is_good else 'no'}",
        flush=True,
    )
    return cpu_s, is_good


def coarsest(model):
    return next((cell_m for cell_m in CELLS_M if measure(model, cell_m)[1]), None)


def main():
    if not DATA.exists() or not has_fast_path():
        print("Skipped: it needs numba, and Malpasset in ../shared/data.")
        return
    if not (PEER / "bin/python").exists():
        subprocess.run([sys.executable, "-m", "venv", PEER], check=True)
    print(f"Installing {ANUGA} in an environment of its own, if it is not there.", flush=True)
    subprocess.run([PEER / "bin/python", "-m", "pip", "install", "-qq", ANUGA], check=True)
    print("Good enough is an RMS error of 3.2 m at the police marks, and travel times within 12%.")
    print("model  cell m  CPU s  marks, m  gauges, m      B - A, s      C - A, s  good enough", flush=True)
    for cell_m in CELLS_M:
        measure("numba", cell_m)
    theirs_m, ours_m = None if QUICK else coarsest("ANUGA"), coarsest("numba")
    ratios = {
        f"{model} against ANUGA, both on {same_m} m cells": measure("ANUGA", same_m)[0]
        / measure(model, same_m)[0]
        for same_m in ((60,) if QUICK else (60, 40))
        for model in ("numba", "numpy")
    }
    if theirs_m and ours_m:
        name = f"Each on the coarsest cells that are good enough, {ours_m} m against {theirs_m} m"
        ratios[name] = measure("ANUGA", theirs_m)[0] / measure("numba", ours_m)[0]
    for name, ratio in ratios.items():
        print(f"{name}: {ratio:.1f} times as fast")


if __name__ == "__main__":
    main()
