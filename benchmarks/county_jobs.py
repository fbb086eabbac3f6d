"""The jobs that bench_county.py times, each from files to written output, in a QGIS process of its own.

Usage: county_jobs.py JOB FILES_AS_JSON FOLDER. It prints the job's time, peak memory and answer as JSON.
"""

import json
import resource
import sqlite3
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

from osgeo import gdal

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "scripts"))
from headless import start_qgis

MEDIUM_DEPTH_M, MEDIUM_DV_M2_S = 10 * 0.3048, 50 * 0.3048**2
NIGHT = "(pop2amu65 + pop2amo65)"


def run(algorithm, feedback=None, **parameters):
    import processing

    return processing.run(algorithm, parameters, feedback=feedback)


def total(path, expression):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"SELECT total({expression}) FROM {Path(path).stem}").fetchone()[0]


def floor(files, folder):
    """Decodes each grid once, on one thread, and does nothing with it."""
    for name in files["grids"]:
        file = gdal.Open(files[name])
        band = file.GetRasterBand(1)
        for row in range(0, band.YSize, 256):
            for col in range(0, band.XSize, 1024):
                band.ReadAsArray(col, row, min(1024, band.XSize - col), min(256, band.YSize - row))
                band.FlushCache()
    return dict


def blockpar(files, folder):
    result = run(
        "damhazard:blockpar",
        DEPTH=files["depth"],
        BLOCKS=files["blocks"],
        POPULATION_FIELD="POP20",
        OUTPUT=f"{folder}/output.gpkg",
    )
    return lambda: {"par": result["PAR"], "has_shares": True}


def structurepar(files, folder):
    path = run(
        "damhazard:structurepar",
        DEPTH=files["depth"],
        VELOCITY=files["velocity"],
        STRUCTURES=files["structures"],
        OUTPUT=f"{folder}/output.gpkg",
    )["OUTPUT"]
    return lambda: {
        "par": total(path, "par"),
        "depth": total(path, "depth_m"),
        "speed": total(path, "vel_m_s"),
    }


def assess(files, folder, feedback=None):
    given = {name.upper(): files[name] for name in ("depth", "velocity", "blocks", "structures", "roads")}
    path, report = f"{folder}/output.gpkg", f"{folder}/report.html"
    run("damhazard:assess", feedback, **given, POPULATION_FIELD="POP20", OUTPUT=path, REPORT=report)

    def answer():
        with closing(sqlite3.connect(path)) as database:
            query = "SELECT total(par), total(par_medium) FROM par_{}"
            sums = [database.execute(query.format(name)).fetchone() for name in ("blocks", "structures")]
            query = (
                f"SELECT total({NIGHT} * (severity > 0)), total({NIGHT} * (severity = 2)) FROM par_structures"
            )
            by_night = database.execute(query).fetchone()  # whichever time governs
        names = ("blocks", "blocks_medium", "par", "par_medium", "night", "night_medium")
        return dict(zip(names, sums[0] + sums[1] + by_night, strict=True))

    return answer


def _zonal(blocks, grid, output):
    """Each block's count of cells with data, and their sum."""
    return run(
        "native:zonalstatisticsfb",
        INPUT=blocks,
        INPUT_RASTER=grid,
        RASTER_BAND=1,
        COLUMN_PREFIX="cells_",
        STATISTICS=[0, 1],
        OUTPUT=output,
    )["OUTPUT"]


def _people_on(path, grid, cells):
    """Blocks' people, times the share of each block that so many cells make."""
    from qgis.core import QgsVectorLayer

    cell_area = gdal.Open(grid).GetGeoTransform()[1] ** 2
    blocks = QgsVectorLayer(path).getFeatures()
    return sum(block["POP20"] * cells(block) * cell_area / block.geometry().area() for block in blocks)


def qgis_zonal(files, folder):
    path = _zonal(files["blocks"], files["depth"], f"{folder}/output.gpkg")
    return lambda: {"par": _people_on(path, files["depth"], lambda block: block["cells_count"] or 0)}


def qgis_sampling(files, folder):
    """The first result stays in memory, which is the faster way."""
    layer = files["structures"]
    for name, output in (("depth", "TEMPORARY_OUTPUT"), ("velocity", f"{folder}/sampled.gpkg")):
        layer = run(
            "native:rastersampling", INPUT=layer, RASTERCOPY=files[name], COLUMN_PREFIX=name, OUTPUT=output
        )["OUTPUT"]
    medium = f"(depth1 >= {MEDIUM_DEPTH_M} OR depth1 * velocity1 >= {MEDIUM_DV_M2_S})"
    sums = {
        "par": f"{NIGHT} * (depth1 > 0)",
        "par_medium": f"{NIGHT} * {medium}",
        "depth": "depth1",
        "speed": "velocity1",
    }
    return lambda: {name: total(layer, expression) for name, expression in sums.items()}


def qgis_overlay(files, folder):
    """A severity grid (1 low, 2 medium), its statistics by block, and the water at each structure. No roads."""
    depth, velocity = (f'"{Path(files[name]).stem}@1"' for name in ("depth", "velocity"))
    severity = run(
        "qgis:rastercalculator",
        EXPRESSION=f"1 + ({depth} >= {MEDIUM_DEPTH_M} OR {depth} * {velocity} >= {MEDIUM_DV_M2_S})",
        LAYERS=[files["depth"], files["velocity"]],
        OUTPUT=f"{folder}/severity.tif",
    )["OUTPUT"]
    path = _zonal(files["blocks"], severity, f"{folder}/output.gpkg")
    sampled = qgis_sampling(files, folder)
    return lambda: sampled() | {
        "blocks": _people_on(path, severity, lambda block: block["cells_count"] or 0),
        "blocks_medium": _people_on(
            path, severity, lambda block: (block["cells_sum"] or 0) - (block["cells_count"] or 0)
        ),
    }


def cancel(files, folder):
    """Cancels `assess` from another thread, as the window does, at moments spread over a whole run."""
    from qgis.core import QgsProcessingException, QgsProcessingFeedback

    def stop(feedback, moments):
        moments.append(time.perf_counter())
        feedback.cancel()

    waits = []
    for step in range(1, 11):
        feedback, moments = QgsProcessingFeedback(), []
        timer = threading.Timer(files["seconds"] * step / 12, stop, [feedback, moments])
        timer.start()
        try:
            assess(files, folder, feedback)
        except QgsProcessingException:
            waits.append(time.perf_counter() - moments[0])
        timer.cancel()
    return lambda: {"waits": waits}


if __name__ == "__main__":
    start_qgis()
    job, given = globals()[sys.argv[1]], json.loads(sys.argv[2])
    started, started_cpu = time.perf_counter(), time.process_time()
    answer = job(given, sys.argv[3])
    measures = {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": time.process_time() - started_cpu,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
    }
    print(json.dumps(measures | answer()), flush=True)
