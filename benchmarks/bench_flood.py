"""Times floodfrommesh beside QGIS's "Rasterize mesh dataset", screendam on 25 million cells, and the checks.

Each job runs in a fresh process; starting QGIS is not counted. Usage: bench_flood.py [mesh | screen | checks]
QUICK=1 runs each job once, with a wave of 13 steps, and leaves out the longer wave and the largest dam.
"""

import json
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import county
import numpy as np
import shapely
from osgeo import gdal

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT / "tests")]
from headless import start_qgis  # noqa: E402

CACHE = Path(tempfile.gettempdir()) / "damhazard-flood-1"
DATA = ROOT.parent / "shared" / "data" / "mesh-formats"
QUICK = os.environ.get("QUICK") == "1"
UTM = "EPSG:32619"
GRIDS = ("DEPTH", "VELOCITY", "DV", "ARRIVAL", "DURATION", "RISE_RATE")
REAL_MESHES = {  # with a cell size, and the groups that the peer rasterizes
    "hec-ras/Muncie2DOnly_SI.p01.hdf": (3, ["Water Surface", "Velocity"]),
    "tuflow/regular_grid.2dm": (0.1, ["Depth", "Velocity"]),
    "anuga/Small_catchment_testcase.sww": (5, ["stage", "momentum"]),
}


def write_wave(path, steps):
    """A Telemac file of 100,000 vertices, 10 km by 4 km, in which a wave runs down a winding valley."""
    if path.exists():
        return path
    x, y = (values.ravel() for values in np.meshgrid(np.linspace(0, 10_000, 500), np.linspace(0, 4000, 200)))
    first = (np.arange(199)[:, None] * 500 + np.arange(499)).ravel() + 1
    triangles = np.column_stack([first, first + 1, first + 501, first, first + 501, first + 500])
    above = np.abs(y - 2000 - 600 * np.sin(x / 900)) / 150

    with path.with_suffix(".partial").open("wb") as file:

        def record(values, kind=None):
            data = values if kind is None else np.asarray(values).astype(kind).tobytes()
            file.write(struct.pack(">i", len(data)) + data + struct.pack(">i", len(data)))

        record(b"A wave".ljust(72) + b"SERAFIN ")
        record([4, 0], ">i4")
        for name, unit in (
            ("VELOCITY U", "M/S"),
            ("VELOCITY V", "M/S"),
            ("WATER DEPTH", "M"),
            ("BOTTOM", "M"),
        ):
            record(f"{name:16}{unit:16}".encode())
        for values in ([1] + [0] * 9, [triangles.size // 3, len(x), 3, 1], triangles, 0 * x):
            record(values, ">i4")
        record(x + 500_000, ">f4")
        record(y + 4_000_000, ">f4")
        for second in np.linspace(0, 7200, steps):
            age = np.maximum(second - x / 4, 0) / 900
            depth = np.maximum(0.5 + 7 * age * np.exp(1 - age) - above, 0)
            speed = depth ** (2 / 3) / (1 + age)
            for values in ([second], speed, 0.2 * speed, depth, 60 + above - x / 250):
                record(values, ">f4")
    return path.with_suffix(".partial").rename(path)


def write_terrain(path):
    """5,000 by 5,000 cells of 2 m: a rough, winding valley that is 4 km wide at the foot."""
    if not path.exists():
        from support import write_grid

        x, y = (np.arange(5000, dtype="float32") * 2 + 1 for _ in range(2))
        across = np.abs(y[:, None] - 5000 - 700 * np.sin(x / 800))
        ground = 200 - x / 300 + across / (12 + x / 50) + 0.3 * np.sin(x / 23) * np.sin(y[:, None] / 31)
        write_grid(path.with_suffix(".partial"), ground, cell=2.0, options=["TILED=YES", "COMPRESS=DEFLATE"])
        path.with_suffix(".partial").rename(path)
    return path


def from_mesh(folder, path, cell, groups):
    from support import run

    outputs = {f"OUTPUT_{name}": folder / f"{name}.tif" for name in GRIDS}
    results = run("floodfrommesh", MESH=path, CELL_SIZE=cell, CRS=UTM, UNITS=2, **outputs)
    file = gdal.Open(results["OUTPUT_DEPTH"])
    cells = file.RasterXSize * file.RasterYSize
    return {"steps": results["TIME_STEPS"], "cells": cells, "greatest": results["GREATEST_DEPTH"]}


def rasterize(folder, path, cell, groups):
    """The mesh is opened once. The peaks are not worked out, so this is less than the whole job."""
    import processing
    from qgis.core import QgsCoordinateReferenceSystem, QgsMeshDatasetIndex, QgsMeshLayer

    layer = QgsMeshLayer(path, "mesh", "mdal")
    if path.endswith(".2dm"):
        layer.addDatasets(path.replace(".2dm", ".xmdf"))
    layer.setCrs(QgsCoordinateReferenceSystem(UTM))
    names = [
        layer.datasetGroupMetadata(QgsMeshDatasetIndex(g)).name() for g in range(layer.datasetGroupCount())
    ]
    numbers = [[" ".join(name.split()) for name in names].index(group) for group in groups]
    given = {"INPUT": layer, "DATASET_GROUPS": numbers, "PIXEL_SIZE": cell, "CRS_OUTPUT": UTM}
    for step in range(layer.datasetCount(QgsMeshDatasetIndex(numbers[0]))):
        moment = {"type": "dataset-time-step", "value": [numbers[0], step]}
        processing.run(
            "native:meshrasterize", given | {"DATASET_TIME": moment, "OUTPUT": str(folder / "step.tif")}
        )
    file = gdal.Open(str(folder / "step.tif"))
    return {"cells": file.RasterXSize * file.RasterYSize, "bands": file.RasterCount}


def screen(folder, terrain, height, storage):
    from support import at, make_layer, run

    dam = make_layer([at(shapely.Point(200, 5000 + 700 * np.sin(200 / 800)))])
    outputs = {f"OUTPUT_{name}": folder / f"{name}.tif" for name in GRIDS[:4]} | {
        "SECTIONS": folder / "s.gpkg"
    }
    run("screendam", DAM=dam, TERRAIN=terrain, DAM_HEIGHT=height, STORAGE=storage, **outputs)
    file = gdal.Open(str(outputs["OUTPUT_DEPTH"]))
    rows = range(0, file.RasterYSize, 256)
    wet = (file.ReadAsArray(0, row, file.RasterXSize, min(256, file.RasterYSize - row)) > 0 for row in rows)
    return {"wet": sum(int(part.sum()) for part in wet)}


def walk(folder, depth, velocity, with_checks):
    """The velocity grid stands in for an arrival grid too."""
    from damhazard.algorithms.flood.checks.findings import FloodChecks
    from damhazard.algorithms.flood.flood_inputs import FloodInputs
    from damhazard.algorithms.flood.opening import open_grids
    from damhazard.algorithms.inputs.rasters import RasterSource
    from damhazard.algorithms.run import Run

    depth, velocity = RasterSource.from_file(depth), RasterSource.from_file(velocity)
    flood = open_grids(FloodInputs(depth=depth, velocity=velocity, arrival=velocity), Run())
    checks = [FloodChecks(flood)] if with_checks else []
    flood.walk(checks, Run())
    return {"findings": sum(each.findings(Run()).count for each in checks)}


def measured(job, *arguments):
    """The quickest of three runs, or of fewer once they have taken 20 seconds."""
    command = [sys.executable, __file__, "--job", job.__name__, json.dumps(arguments, default=str)]
    runs = []
    while len(runs) < (1 if QUICK else 3) and sum(found["seconds"] for found in runs) < 20:
        done = subprocess.run(command, capture_output=True, text=True)
        if not done.stdout.strip().endswith("}"):
            sys.exit(done.stderr)
        runs.append(json.loads(done.stdout.splitlines()[-1]))
    return min(runs, key=lambda found: found["seconds"])


def bench_mesh():
    wave = 5, ["water depth m", "velocity ms"]
    steps = 13 if QUICK else 61
    meshes = {write_wave(CACHE / f"wave_{steps}.slf", steps): wave}
    meshes |= {DATA / name: settings for name, settings in REAL_MESHES.items() if (DATA / name).exists()}
    print(f"{'mesh':30} steps      cells  floodfrommesh (s, MB)  rasterize each (s)  times as fast")
    for path, settings in meshes.items():
        ours, theirs = measured(from_mesh, path, *settings), measured(rasterize, path, *settings)
        if abs(theirs["cells"] / ours["cells"] - 1) > 0.01 or theirs["bands"] != 2:
            sys.exit(f"The two did not do the same job: {ours}, {theirs}")
        print(
            f"{path.name:30} {ours['steps']:5} {ours['cells']:10,} {ours['seconds']:15.2f} {ours['mb']:6.0f} "
            f"{theirs['seconds']:19.2f} {theirs['seconds'] / ours['seconds']:14.1f}"
        )
    if QUICK:
        return
    longer = measured(from_mesh, write_wave(CACHE / "wave_481.slf", 481), *wave)
    print(f"The wave in 481 steps: {longer['seconds']:.1f} s, {longer['mb']:.0f} MB")


def bench_screen():
    terrain = write_terrain(CACHE / "terrain.tif")
    for height, storage in ((7, 7e4), (30, 2e7), (100, 1e9))[: 2 if QUICK else 3]:
        found = measured(screen, terrain, height, storage)
        print(
            f"screendam on 25 million cells, {height} m and {storage:,.0f} m3: {found['wet']:,} wet cells, "
            f"{found['seconds']:.1f} s, {found['mb']:.0f} MB"
        )


def bench_checks():
    county.CACHE.mkdir(exist_ok=True)
    grids = [
        county.write_grid(county.CACHE / f"{name}_10000.tif", 10_000, name) for name in ("depth", "velocity")
    ]
    for with_checks in (False, True):
        found = measured(walk, *grids, with_checks)
        print(
            f"A walk over 100 million cells {'with' if with_checks else 'without'} the checks: "
            f"{found['seconds']:.2f} s, {found['mb']:.0f} MB"
        )


def main(arguments):
    if arguments[:1] == ["--job"]:
        start_qgis()
        import support  # noqa: F401 (so that importing it is not timed)

        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            found = globals()[arguments[1]](Path(folder), *json.loads(arguments[2]))
            seconds = time.perf_counter() - started
        print(json.dumps(found | {"seconds": seconds, "mb": peak_mb()}))
        return
    sys.stdout.reconfigure(line_buffering=True)
    CACHE.mkdir(exist_ok=True)
    for name in arguments or ("mesh", "screen", "checks"):
        globals()[f"bench_{name}"]()


def peak_mb():
    """Of this process alone. `getrusage` would give at least its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


if __name__ == "__main__":
    main(sys.argv[1:])
