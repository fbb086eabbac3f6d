"""Runs `dambreak` at Malpasset (1959) from the dam's point, height and storage, against the surveyed flood.

The terrain shows the pool as a level sheet, as a survey of the time would have. The last run has its true bed.
QUICK=1 leaves out all but the first run and the last.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from damhazard.algorithms.flood.twod.dam_flood import break_dam
from damhazard.algorithms.flood.twod.dambreak_inputs import DamBreakInputs, Edges
from damhazard.algorithms.inputs.dams import DamType
from damhazard.algorithms.inputs.features import Features, LoadedLayer
from damhazard.algorithms.inputs.grid import Window
from damhazard.algorithms.inputs.rasters import NODATA, Raster, RasterSource, writing_raster
from damhazard.algorithms.inputs.units import Units
from damhazard.algorithms.run import Run

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests"))
import malpasset  # noqa: E402

DATA = ROOT.parent / "shared" / "data" / "malpasset"
DAM, HEIGHT_M, STORAGE_M3, POOL_M = shapely.Point(4678.4, 4267.8), 55, 48.95e6, 100
ARCH = {"dam_type": DamType.ARCH}
CASES = {
    "Point, height and storage (taken as earth)": {},
    "And that it is an arch": ARCH,
    "And n = 0.033": ARCH | {"manning_n": malpasset.MANNING_N},
    "And that it fails at once": ARCH | {"manning_n": malpasset.MANNING_N, "failure_minutes": 0},
}


def whole(path):
    raster = Raster(RasterSource.from_file(path))
    return raster.grid, raster.read(Window(0, 0, raster.grid.width, raster.grid.height))


def measure(title, inputs, folder):
    paths, start = {name: folder / f"{name}.tif" for name in ("depth", "arrival")}, time.process_time()
    flood = break_dam(inputs, paths, Run())
    seconds, plane = time.process_time() - start, flood.setting.plane
    (grid, depth), (_, arrival) = whole(paths["depth"]), whole(paths["arrival"])
    col, row = (round(float(at)) for at in plane.grid.to_cells(*grid.to_map(0, 0)))
    depth, arrival = (np.pad(each, ((row, 0), (col, 0))) for each in (depth, arrival))
    bed = flood.setting.land.read(Window(0, 0, depth.shape[1], depth.shape[0]))
    for cell, level in flood.setting.source.way.cuts.items() if flood.setting.source else ():
        if cell[0] < bed.shape[0] and cell[1] < bed.shape[1]:
            bed[cell] = level
    found = malpasset.errors(DATA, plane.cell_m, bed, depth, arrival * 60)
    peak = f"{flood.setting.source.release.peak_m3_s:,.0f} m³/s" if flood.setting.source else "-"
    print(
        f"{title}: {plane.cell_m:.0f} m cells, peak {peak}, marks {found['marks_rms_m']:.1f} m RMS (bias "
        f"{found['marks_bias_m']:+.1f}), A to B and C {found['travel_s'].round()} s, {seconds:.0f} CPU s. "
        f"{flood.verdict.text}",
        flush=True,
    )


def main():
    if not DATA.exists():
        sys.exit(f"{DATA} is missing.")
    (grid, bed), (_, start) = whole(DATA / "bed_10m.tif"), whole(DATA / "start_depth_10m.tif")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with writing_raster(folder / "surveyed.tif", grid) as writer:
            ground = np.where(start > 0, np.where(bed + start > 20, POOL_M, 0), bed)
            writer.write(Window(0, 0, grid.width, grid.height), np.nan_to_num(ground, nan=NODATA))
        dam = LoadedLayer(Features.build("dam", [DAM], {}, grid.crs), "dam")
        given = {
            "terrain": RasterSource.from_file(folder / "surveyed.tif"),
            "units": Units.METRES,
            "dam": dam,
        }
        for title, more in list(CASES.items())[: 1 if os.environ.get("QUICK") else None]:
            measure(title, DamBreakInputs(**given, dam_height=HEIGHT_M, storage=STORAGE_M3, **more), folder)
        inputs = DamBreakInputs(
            terrain=RasterSource.from_file(DATA / "bed_10m.tif"),
            start_depth=RasterSource.from_file(DATA / "start_depth_10m.tif"),
            units=Units.METRES,
            manning_n=malpasset.MANNING_N,
            cell_size=20,
            duration_minutes=malpasset.SECONDS / 60,
            edges=Edges.WALLS,
        )
        measure("The pool on its true bed (START_DEPTH)", inputs, folder)


if __name__ == "__main__":
    main()
