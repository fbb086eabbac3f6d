"""How the shallow-water solver scales with threads, with the terrain's size and with wet cells.

Each case runs in a process of its own, for its peak memory. QUICK=1 shortens them.
"""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from damhazard.algorithms.flood.shallow.solver import Flood, has_fast_path
from damhazard.algorithms.flood.shallow.terrain_blocks import Ground, Terrain
from damhazard.algorithms.inputs.grid import Window

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests"))
import malpasset  # noqa: E402

DATA = ROOT.parent / "shared/data/malpasset"
QUICK = os.environ.get("QUICK") == "1"


def valley(cell_m, seconds, threads, times_as_large=1):
    """Malpasset, with high ground for its nodata and all round it."""
    bed, depth = malpasset.read_case(DATA, cell_m)
    shape = tuple(round(each * times_as_large**0.5) for each in bed.shape)
    top, left = ((large - small) // 2 for large, small in zip(shape, bed.shape, strict=True))
    bed, depth = np.pad(np.nan_to_num(bed, nan=200), 1, constant_values=200), np.pad(depth, 1)

    def read(window):
        rows = np.clip(np.arange(window.height) + window.row - top + 1, 0, len(bed) - 1)[:, None]
        cols = np.clip(np.arange(window.width) + window.col - left + 1, 0, bed.shape[1] - 1)
        return Ground(bed[rows, cols], malpasset.MANNING_N, depth[rows, cols])

    start = Window(left, top, bed.shape[1] - 2, bed.shape[0] - 2)
    return Terrain(read, shape, cell_m), start, seconds, threads


def plain(side):
    """A deep pool spreads over rough ground that is nearly all wet, so that the domain must also grow."""

    def read(window):
        rows, cols = np.mgrid[window.row : window.row + window.height, window.col : window.col + window.width]
        bed = np.sin(rows / 7) * np.cos(cols / 11) / 2
        return Ground(bed, 0.035, np.where(cols < side // 2, 3, 10) - bed)

    return Terrain(read, (side, side + 200), 10), Window(0, 0, side, side), 20, 2


def run_here(case, *settings):
    terrain, start, seconds, threads = globals()[case](*settings)
    has_fast_path()
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    flood = Flood(terrain, start=start, threads=threads)
    flood.advance(seconds)
    wet = len(flood.peaks().rows)
    cpu_s, wall_s = time.process_time() - cpu_s, time.perf_counter() - wall_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"cpu_s": cpu_s, "wall_s": wall_s, "peak_mb": peak_mb, "wet": wet, "cell_steps": flood.cell_steps}


def measure(name, *case):
    found = json.loads(subprocess.check_output([sys.executable, __file__, json.dumps(case)]))
    print(
        f"{name:44}{found['wet']:10,}{found['cpu_s']:8.1f}{found['wall_s']:8.1f}{found['peak_mb']:9.0f}"
        f"{found['cpu_s'] / found['cell_steps'] * 1e9:12.1f}",
        flush=True,
    )
    return found


def main():
    if not DATA.exists() or not has_fast_path():
        print("Skipped: it needs numba, and Malpasset in ../shared/data.")
        return
    print(f"{'case':44} wet cells   CPU s  wall s  peak MB  ns a cell step", flush=True)
    seconds = 200 if QUICK else 1800
    one, two = (
        measure(f"Malpasset, 10 m, {seconds} s, threads: {n}", "valley", 10, seconds, n) for n in (1, 2)
    )
    seconds = 600 if QUICK else 1800
    small, large = (
        measure(f"Malpasset, 20 m, {seconds} s, terrain x {n}", "valley", 20, seconds, 1, n) for n in (1, 10)
    )
    measure("A wet plain, 20 s", "plain", 2237)
    print(f"Two threads: {one['wall_s'] / two['wall_s']:.2f} times as fast as one, if two cores are idle")
    time_ratio, memory_ratio = (large[name] / small[name] for name in ("cpu_s", "peak_mb"))
    print(
        f"A terrain ten times as large: {time_ratio:.2f} times the CPU, {memory_ratio:.2f} times the memory"
    )


if __name__ == "__main__":
    print(json.dumps(run_here(*json.loads(sys.argv[1])))) if sys.argv[1:] else main()
