"""A small valley for the evacuation's tests: 2 km by 1 km, flooded in its western half."""

import numpy as np
import shapely
from qgis.core import QgsProcessingContext

from damhazard.algorithms.evacuation.evacuation_inputs import EvacuationInputs
from damhazard.algorithms.evacuation.preparation import set_up
from damhazard.algorithms.run import Run
from damhazard.processing_provider.bridge.parameters import read_inputs
from support import at, column, make_layer, run, write_grid, write_table

EAST, SOUTH = np.meshgrid(np.arange(200) * 10.0 + 5, np.arange(100) * 10.0 + 5)
FLOODED = EAST < 1000
HIGH_HAZARD_MEAN = 0.7079
TABLES = dict.fromkeys(
    ("ITERATION_TOTALS", "TIMELINE", "OUTPUT_ROADS", "OUTPUT_DESTINATIONS"), "TEMPORARY_OUTPUT"
)


def flood(folder, depth=8.0, velocity=4.0, arrival=60.0, wet=FLOODED):
    """By default it brings down any building."""
    grids = {"DEPTH": (depth, "m"), "VELOCITY": (velocity, "m"), "ARRIVAL": (arrival, "min")}
    return {
        name: write_grid(folder / f"{name.lower()}.tif", values * wet, units=units)
        for name, (values, units) in grids.items()
    }


def points(*places, name="places", **columns):
    return make_layer(at(shapely.points(places)), name=name, **columns)


def homes(count=100, people=3, place=(105, 505), **columns):
    """Structures at one place. A column may be one value for all."""
    columns = {key: np.resize(values, count) for key, values in (columns | {"people": people}).items()}
    return {"STRUCTURES": points(*[place] * count, name="homes", **columns), "OCCUPANT_FIELDS": ["people"]}


def lines(*paths, name="roads", **columns):
    return make_layer([at(shapely.LineString(path)) for path in paths], name=name, **columns)


def main_road():
    return {"ROADS": lines([(5, 505), (1905, 505)]), "DESTINATIONS": points((1905, 505))}


def everyone_leaves(folder, within=0, issued=0):
    curves = f"curve,minutes,share\ndiffusion,0,1\nmobilisation,{within},1"
    return {"WARNING_ISSUED": issued, "WARNING_CURVES": write_table(folder / "curves.csv", curves)}


def constants(folder, **values):
    rows = "".join(f"\n{name},{value}" for name, value in values.items())
    return {"METHOD_VALUES": write_table(folder / "constants.csv", "name,value" + rows)}


def evacuate(**parameters):
    return run("evacuation", **{"ITERATIONS": 20} | TABLES | parameters)


def totals(result, name):
    return np.array(column(result["ITERATION_TOTALS"], name))


def prepared(**parameters):
    context = QgsProcessingContext()
    return set_up(read_inputs(EvacuationInputs, parameters, context), Run())


def assert_near(samples, expected):
    """Within four standard errors."""
    samples = np.asarray(samples, dtype=float)
    assert abs(samples.mean() - expected) <= 4 * samples.std(ddof=1) / np.sqrt(len(samples)) + 1e-9
