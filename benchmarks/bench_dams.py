"""Runs `dambreak` on real dams and terrains, with every default, and draws their floods over a hillshade.

python benchmarks/bench_dams.py [--sheets FOLDER] [TERRAIN OR DAM ID ...]

It uses one thread. QUICK=1 takes the eight dams of the first terrain.
"""

import argparse
import csv
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from damhazard.algorithms.flood.shallow import solver
from damhazard.algorithms.flood.twod.cost import cell_steps
from damhazard.algorithms.flood.twod.dam_flood import DamBreak, break_dam
from damhazard.algorithms.flood.twod.dambreak_inputs import DamBreakInputs
from damhazard.algorithms.inputs.features import Features, LoadedLayer
from damhazard.algorithms.inputs.grid import Window
from damhazard.algorithms.inputs.rasters import Raster, RasterSource
from damhazard.algorithms.inputs.units import Units
from damhazard.algorithms.run import InputError, Run

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "real-terrains"
TERRAINS = ("bigtujunga.tif", "fortworth.tif", "N44W072.hgt")
US_DAMS = 92_000


def dams(wanted):
    for terrain in map(DATA.joinpath, TERRAINS):
        with terrain.with_name(f"{terrain.stem}-dams.csv").open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if not wanted or {terrain.stem, row["nidid"]} & set(wanted):
                    yield terrain, row


def inputs_of(terrain, row):
    point = shapely.Point(float(row["longitude"]), float(row["latitude"]))
    fields = {key: [float(value) if key.startswith("nid_") else value] for key, value in row.items()}
    dam = Features.build(row["nidid"], [point], fields, "EPSG:4326")
    return DamBreakInputs(
        dam=LoadedLayer(dam, row["nidid"]), terrain=RasterSource.from_file(terrain), units=Units.METRES
    )


def draw(flood: DamBreak, depth: Path, title: str, path: Path):
    """The whole flood, and beside it the dam: walls in black, the breach in red, places opened in pink."""
    from matplotlib.colors import LightSource, LogNorm
    from matplotlib.figure import Figure

    plane, source, raster = flood.setting.plane, flood.setting.source, Raster(RasterSource.from_file(depth))
    values = raster.read(Window(0, 0, raster.grid.width, raster.grid.height))
    rows, cols = np.nonzero(values > 0)
    values = values[rows.min() : rows.max() + 1, cols.min() : cols.max() + 1]
    left, top = (round(float(at)) for at in plane.grid.to_cells(*raster.grid.to_map(cols.min(), rows.min())))
    side, (row, col) = max(values.shape) + 40, source.site.dam
    whole = Window(left + (values.shape[1] - side) // 2, top + (values.shape[0] - side) // 2, side, side)
    figure = Figure(figsize=(6.6, 3.6), layout="constrained")
    figure.suptitle(title, fontsize=8)
    for axes, window in zip(figure.subplots(1, 2), (whole, Window(col - 45, row - 45, 91, 91)), strict=True):
        ground = np.ma.masked_invalid(plane.resample(window, plane.terrain.read_closed))
        box = np.add([window.col, window.col + window.width, window.row + window.height, window.row], -0.5)
        shade = LightSource().hillshade(ground.filled(ground.min()), 2, plane.cell_m, plane.cell_m)
        axes.imshow(np.ma.array(shade, mask=ground.mask), "gray", vmin=-0.4, vmax=1, extent=box)
        axes.imshow(ground, "terrain", alpha=0.25, vmin=2 * ground.min() - ground.mean(), extent=box)
        wet = np.add([left, left + values.shape[1], top + values.shape[0], top], -0.5)
        axes.imshow(values, "cool", norm=LogNorm(0.1, 10), extent=wet, interpolation="nearest")
        walls = np.where(np.isinf(flood.setting.land.read(window)), 1, np.nan)
        axes.imshow(walls, "gray", vmin=1, vmax=2, alpha=0.6, extent=box, interpolation="nearest")
        axes.plot(*np.reshape([each.top[::-1] for each in flood.verdict.openings], (-1, 2)).T, "y.", ms=2)
        axes.plot(col, row, "r+")
        axes.set(xlim=box[:2], ylim=box[2:], xticks=[], yticks=[])
        axes.set_xlabel(f"{window.width * plane.cell_m / 1000:.1f} km", fontsize=7, labelpad=1)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*")
    parser.add_argument("--sheets", type=Path)
    arguments = parser.parse_args()
    if not DATA.exists():
        sys.exit(f"{DATA} is missing.")
    solver.THREADS = 1
    print(f"numba: {solver.has_fast_path()}", flush=True)
    seconds, storages, refused = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for terrain, row in dams(arguments.only or ["bigtujunga"] * bool(os.environ.get("QUICK"))):
            depth, start = Path(folder) / f"{row['nidid']}.tif", time.process_time()
            try:
                flood = break_dam(inputs_of(terrain, row), {"depth": depth}, Run())
            except InputError as error:
                refused.append(row["nidid"])
                print(f"{row['nidid']} refused: {error}", flush=True)
                continue
            seconds.append(time.process_time() - start)
            storages.append(flood.verdict.storages)
            source = flood.setting.source
            facts = (
                f"{row['nidid']} {source.height_m:.0f} m high, {source.release.volume_m3 / 1e6:.2f} hm³: "
                f"{flood.wet_area_m2 / 1e6:.2f} km², {flood.greatest['depth']:.1f} m deep, "
                f"{storages[-1]:.1f} storages, {source.release.peak_m3_s:.0f} m³/s"
            )
            cost = (
                f"{flood.setting.plane.cell_m:.0f} m cells, {flood.seconds / 3600:.1f} h, {seconds[-1]:.1f} s"
            )
            steps = f"{flood.cell_steps:.1e} cell steps ({cell_steps(flood.setting):.1e} foreseen)"
            print(f"{facts}; {cost}, {steps}. {flood.verdict.text}", flush=True)
            if arguments.sheets:
                arguments.sheets.mkdir(exist_ok=True)
                draw(flood, depth, f"{facts}\n{flood.verdict.text}", arguments.sheets / f"{row['nidid']}.png")
    print(
        f"{len(seconds)} floods and {len(refused)} refused. Storages: median {np.median(storages):.1f}, greatest "
        f"{max(storages):.1f}. CPU seconds: median {np.median(seconds):.1f}, mean {np.mean(seconds):.1f}, longest "
        f"{max(seconds):.0f}. At that mean {US_DAMS:,} dams take {US_DAMS * np.mean(seconds) / 3600:,.0f} CPU hours."
    )


if __name__ == "__main__":
    main()
