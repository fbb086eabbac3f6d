"""Rebuilds the grids and layers of resources/sample. Its README says what is published and what is made up.

Positions are in feet east and north of the upper dam.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter
from scipy.optimize import brentq
from shapely import LineString, Point, box

from damhazard.algorithms.inputs.gis import gis
from damhazard.algorithms.inputs.grid import Grid, Window
from damhazard.algorithms.inputs.ground import project
from damhazard.algorithms.inputs.rasters import NODATA, writing_raster
from damhazard.algorithms.inputs.units import FOOT

FOLDER = Path(__file__).resolve().parent.parent / "resources" / "sample"
CRS = "EPSG:32619"  # UTM, in metres
LONGITUDE, LATITUDE = -71.501854, 41.807255  # of RI04221 in the National Inventory of Dams
ORIGIN = np.round(np.ravel(project(np.array([LONGITUDE]), np.array([LATITUDE]), "EPSG:4326", CRS)))
CELL, WEST, NORTH, COLUMNS, ROWS = 10, -400, 900, 470, 220
X, Y = np.meshgrid(WEST + CELL * (np.arange(COLUMNS) + 0.5), NORTH - CELL * (np.arange(ROWS) + 0.5))
MILE, BROOK_END = 5280, 3700
BY_THE_BROOK = (16, 22, 26, 42)  # mobile homes, in water that is deep and fast enough to destroy them

# Table 4.4's sections, as SMPDBK routes the stated 55 acre-feet. The last point carries the reach on.
STATIONS = [0, 0.15 * MILE, 0.28 * MILE, 0.52 * MILE, 4300]
BED = [190, 170, 144, 95, 70]
PEAK_DEPTH = [2.24, 7.36, 6.67, 6.93, 6.93]
FLOODING_MIN = [1, 2.6, 3.6, 5.0, 7.0]

# Table 4.5: flooded square miles, flooded percent, then the flooded part of each count.
COUNTS = ("population", "dwellings", "age_0_17", "age_65_up", "female")
CENSUS = {
    "307": (0.01, 0.82, 6.94, 3.92, 0.74, 2.54, 3.55),
    "363": (0.011, 1, 14.70, 6.16, 2.54, 3.22, 7.87),
    "7959": (0.01, 3.23, 8.02, 3.07, 1.19, 1.81, 4.27),
    "8108": (0.0037, 18.5, 2.04, 0.93, 0, 2.04, 1.11),
    "8015": (0.002, 1.26, 0.54, 0.25, 0.13, 0.09, 0.33),
    "8211": (0.0006, 6, 1.56, 0.90, 0.12, 0.12, 1.02),
    "8255": (0.0005, 5, 2.70, 1.25, 0.35, 1.15, 1.35),
    "8195": (0.004, 20, 0, 0, 0, 0, 0),  # Its percent is not published.
}


def brook(x: Any) -> Any:
    return -0.11 * x + 130 * np.sin(x / 420)


def beside(x: float, offset: float) -> tuple[float, float]:
    return x, brook(x) + offset


def half_width(x: np.ndarray) -> np.ndarray:
    return np.interp(x, [0, 500, 1400, 2400, 3400, BROOK_END], [50, 120, 165, 215, 180, 60])


def terrain() -> np.ndarray:
    """A channel in a gently rising valley floor, which the published peak just fills."""
    peak, across = np.interp(X, STATIONS, PEAK_DEPTH), np.abs(Y - brook(X)) / half_width(X)
    floor = peak * np.interp(across, [0, 0.25, 1], [0, 0.6, 1])
    beyond = np.maximum(0, across - 1) * half_width(X)
    return (
        np.interp(X, STATIONS, BED)
        + floor
        + 0.06 * beyond
        + hills() * ease(beyond, 120, 600) * ease(X, 200, 900)
    )


def ease(value: np.ndarray, start: float, end: float) -> np.ndarray:
    """From 0 to 1, smoothly."""
    share = np.clip((value - start) / (end - start), 0, 1)
    return share**2 * (3 - 2 * share)


def hills() -> np.ndarray:
    """Spurs and knolls of up to 60 ft, for the valley's sides."""
    random = np.random.default_rng(4221)
    rough = sum(size * gaussian_filter(random.normal(size=X.shape), size) for size in (9, 22, 22))
    return 60 * (rough - rough.min()) / np.ptp(rough)


def flood(stage: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Depth, velocity and arrival of a flood whose peak depth is `stage` times the published one."""
    peak = stage * np.interp(X, STATIONS, PEAK_DEPTH)
    depth = np.interp(X, STATIONS, BED) + peak - terrain()
    depth[(depth < 0.01) | (X < 0) | (X > BROOK_END)] = np.nan
    velocity = 9 * (depth / max(PEAK_DEPTH)) ** (2 / 3)
    return depth, velocity, np.interp(X, STATIONS, FLOODING_MIN) + 25 * (1 - depth / peak) ** 2


def write_grid(name: str, values: np.ndarray, units: str, note: str = "") -> None:
    from osgeo import osr

    system = osr.SpatialReference()
    system.SetFromUserInput(CRS)
    grid = Grid(
        COLUMNS,
        ROWS,
        (ORIGIN[0] + WEST * FOOT, CELL * FOOT, 0, ORIGIN[1] + NORTH * FOOT, 0, -CELL * FOOT),
        system.ExportToWkt(),
    )
    with writing_raster(
        FOLDER / f"{name}.tif", grid, metadata={"UNITS": units} | ({"DAMHAZARD_NOTE": note} if note else {})
    ) as writer:
        writer.write(
            Window(0, 0, COLUMNS, ROWS), np.nan_to_num(np.round(values, 2), nan=NODATA).astype("float32")
        )


def write_layer(name: str, features: list[tuple[Any, dict[str, Any]]]) -> None:
    def feature(shape: Any, fields: dict[str, Any]) -> str:
        placed = shapely.set_precision(shapely.transform(shape, lambda at: at * FOOT + ORIGIN), 0.001)
        return json.dumps({"type": "Feature", "properties": fields, "geometry": placed.__geo_interface__})

    head = {"type": "FeatureCollection", "name": name, "crs": {"type": "name", "properties": {"name": CRS}}}
    rows = ",\n".join(feature(*each) for each in features)
    (FOLDER / f"{name}.geojson").write_text(
        f'{json.dumps(head)[:-1]}, "features": [\n{rows}\n]}}\n', encoding="utf-8"
    )


def census(wet: Any) -> list[tuple[Any, dict[str, Any]]]:
    """Each area gets its published flooded area along the brook, then reaches back until its share is right."""
    line = [beside(x, 0) for x in np.arange(-4000, 8001, 100.0).clip(-200, BROOK_END + 200)]
    shapes = {}
    for side, names in ((1, ("7959", "8211", "8255", "307")), (-1, ("8015", "8108", "8195", "363"))):
        bank = shapely.Polygon(
            [(-9000, 0), *dict.fromkeys(line), (9000, -400), (9000, side * 20000), (-9000, side * 20000)]
        )
        east, taken = float(BROOK_END), shapely.Polygon()
        for name in names:
            flooded, percent = CENSUS[name][0] * MILE**2, CENSUS[name][1]

            def area(
                west: float, east: float, back: float, bank: Any = bank, taken: Any = taken, side: int = side
            ) -> Any:
                return box(west, -side * 900, east, side * back).intersection(bank).difference(taken)

            if name == names[-1]:  # A block group: it takes what is left, and wraps round the blocks.
                west, reach = -3000.0, 6000.0
            else:
                if name == "8195":  # the woodland below the dam
                    reach = brentq(lambda x, f=flooded: area(0, x, 900).intersection(wet).area - f, 0, east)
                    west = -200.0
                else:
                    west = brentq(
                        lambda x, e=east, f=flooded: area(x, e, 900).intersection(wet).area - f, 0, east
                    )
                    reach, east = east + 900 * (east == BROOK_END), west

            def excess(
                back: float, west: float = west, reach: float = reach, percent: float = percent
            ) -> float:
                shape = area(west, reach, back)
                return shape.intersection(wet).area - percent / 100 * shape.area

            shapes[name] = area(west, reach, brentq(excess, 100 + abs(brook(max(0, west))), 19000))
            taken = taken.union(shapes[name])
    return [
        (
            shapes[name],
            {"name": f"Census area {name}"}
            | {c: round(100 * v / row[1]) for c, v in zip(COUNTS, row[2:], strict=True)},
        )
        for name, row in CENSUS.items()
    ]


def structures() -> list[tuple[Any, dict[str, Any]]]:
    random = np.random.default_rng(313)
    found = []
    for number, x in enumerate(np.linspace(900, 3500, 44), 1):
        offset = (-1) ** number * float(half_width(x)) * random.choice([0.45, 0.7, 0.9, 1.25, 1.45, 1.6])
        kind = "COM1" if number % 15 == 0 else str(random.choice(["RES1-1SNB", "RES1-2SWB"]))
        value = int(random.integers(18, 34)) * 10_000
        fields: dict[str, Any] = {
            "name": f"{'Shop' if kind == 'COM1' else 'House'} {number}",
            "occtype": kind,
            "bldgtype": "W",
        }
        fields |= {
            "num_story": 1 + ("-2S" in kind),
            "found_ht": 1.0,
            "val_struct": value,
            "val_cont": value // 2,
        }
        if number in BY_THE_BROOK:
            offset = (-1) ** (number // 2) * float(half_width(x)) * 0.07
            fields |= {"name": f"Mobile home {number}", "occtype": "RES2", "bldgtype": "H", "num_story": 1}
            fields |= {"val_struct": value // 4, "val_cont": value // 8}
        found.append((Point(beside(x, offset)), fields))
    return found


def roads() -> list[tuple[Any, dict[str, Any]]]:
    def along(offset: float) -> Any:
        return LineString([beside(x, offset) for x in range(-300, 4300, 100)])

    def across(x: float, reach: float) -> Any:
        return LineString([beside(x, offset) for offset in (-reach, -430, 430, reach)])

    lines = [
        (along(430), "North Bank Road", "tertiary", 2600, 30),
        (along(-430), "South Bank Road", "residential", 500, 25),
        (across(1500, 431), "Mill Lane", "residential", 300, 25),
        (across(2400, 900), "Culvert Avenue", "secondary", 2400, 35),
    ]
    return [
        (line, dict(zip(("name", "highway", "aadt", "speed_mph"), rest, strict=True)))
        for line, *rest in lines
    ]


def facilities() -> list[tuple[Any, dict[str, Any]]]:
    """Table 4.3's distances in miles, on made-up bearings."""
    sites = [
        ("police", "Police station A", 1.63, 10),
        ("police", "Police station B", 2.30, 135),
        ("fire", "Fire station A", 1.47, 5),
        ("fire", "Fire station B", 1.40, 115),
        ("hospital", "Hospital", 3.96, 66),
        ("school", "Day-care centre", 0.50, 90),
    ]
    found = [
        (
            Point(
                miles * MILE * math.sin(math.radians(bearing)), miles * MILE * math.cos(math.radians(bearing))
            ),
            kind,
            name,
        )
        for kind, name, miles, bearing in sites
    ]
    found += [(Point(beside(1390, 0)), "dam", "Lower dam"), (Point(beside(2400, 0)), "bridge", "Culvert")]
    return [(point, {"name": name, "kind": kind}) for point, kind, name in found]


def main() -> None:
    note = (
        "The sample is a reconstruction from published tables, in part made up. "
        "It says nothing of the real dam's safety."
    )
    write_grid("terrain", terrain(), "feet")
    for prefix, stage in (("", 1), ("design_", 1.2), ("design_no_failure_", 0.85)):
        depth, velocity, arrival = flood(stage)
        write_grid(f"{prefix}depth", depth, "feet", "" if "no_failure" in prefix else note)
        write_grid(f"{prefix}velocity", velocity, "ft/s")
        if "no_failure" not in prefix:
            write_grid(f"{prefix}arrival", arrival, "minutes")
    cells, _ = gis().polygonize(np.isfinite(flood(1)[0]).view(np.uint8))
    write_layer(
        "blocks",
        census(shapely.union_all(shapely.transform(cells, lambda at: at * [CELL, -CELL] + [WEST, NORTH]))),
    )
    write_layer("structures", structures())
    write_layer("roads", roads())
    write_layer("routes", [(shape, {"name": fields["name"]}) for shape, fields in roads()[::3]])
    write_layer("facilities", facilities())
    picnic = {
        "name": "Picnic area",
        "visits": 20,
        "visits_summer": 60,
        "stay_hours": 1.5,
        "open_hours": 12,
        "rise_ft_h": 50,
    }
    write_layer("recreation", [(Point(beside(560, 60)).buffer(90, quad_segs=3), picnic)])
    trail = LineString([beside(x, -50) for x in range(100, 1300, 100)])
    write_layer(
        "trails",
        [
            (
                trail,
                {"name": "Brook trail", "users": 6, "users_summer": 15, "open_hours": 12, "speed_mph": 2.5},
            )
        ],
    )
    write_layer(
        "destinations",
        [(Point(beside(2400, side * 900)), {"name": name}) for side, name in ((1, "North"), (-1, "South"))],
    )
    dam: dict[str, Any] = {"name": "Hughesdale Pond Upper Dam", "nidid": "RI04221"}
    dam |= {"nid_height": 22, "nid_storage": 55, "surface_area": 5}
    write_layer("dam", [(Point(0, 0), dam)])


if __name__ == "__main__":
    main()
