"""Floods of one row of 10 m cells, in metres, and people placed in its cells."""

import itertools

from shapely import LineString, Point, box

from support import at, make_layer, write_grid

WASHINGTON, USACE, RHODE_ISLAND_2007, RHODE_ISLAND = range(1, 5)
GRAHAM, FERC, DEKAY, BROWN, JONKMAN, OWN = range(6)
DAY, NIGHT = 1, 2
PIPING = 3
_numbers = itertools.count()


def grids(folder, **rows):
    """Each parameter's grid."""
    return {
        name: write_grid(
            folder / f"{name.lower()}{next(_numbers)}.tif", [row], units="" if name == "ARRIVAL" else "m"
        )
        for name, row in rows.items()
    }


def spots(*counts):
    """So many points in each cell, no two at one place."""
    return [
        at(Point(10 * cell + 1 + 8 * n / count, 5)) for cell, count in enumerate(counts) for n in range(count)
    ]


def homes(*counts, people=3):
    points = spots(*counts)
    return {
        "STRUCTURES": make_layer(points, name="homes", n=[people] * len(points)),
        "OCCUPANT_FIELDS": ["n"],
    }


def blocks(*spans, **fields):
    """From one cell to before another."""
    return make_layer([at(box(10 * start, 0, 10 * end, 10)) for start, end in spans], name="blocks", **fields)


def line(start, end, **fields):
    return make_layer([at(LineString([(10 * start, 5), (10 * end, 5)]))], name="lines", **fields)
