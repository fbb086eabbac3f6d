"""Says before a run how long it may take, where that is long, and how to make it shorter."""

import math

from ...inputs.units import HOUR, MINUTE
from ...methods import constants
from ...run import Run
from ...words import figure
from ..shallow.engine import fast_path
from .setting import Setting

SPEED = "speed"  # what these findings are about: they are of use only before the run ends
_CELL_STEPS_A_SECOND = {True: 5e7, False: 4e6}  # with numba and without, on one core
_GRAVITY, _THINNEST_M = 9.80665, 0.1


def cell_steps(setting: Setting) -> float:
    """Rough. On real dams the work goes by the volume of water over that of a cube of one cell's side."""
    source, standing, plane = setting.source, setting.standing, setting.plane
    work = constants("dambreak")["cell_steps_per_cube"] * setting.volume_m3 / plane.cell_m**3
    height_m = max(source.height_m if source else 0, standing.deepest_m if standing else 0)
    seconds = (setting.inputs.duration_minutes or 0) * MINUTE or constants("dambreak")["longest_run_h"] * HOUR
    cells = min(plane.grid.width * plane.grid.height, setting.volume_m3 / _THINNEST_M / plane.cell_m**2)
    most = cells * seconds * math.sqrt(_GRAVITY * height_m) / plane.cell_m
    return min(work, most) * (3 if source and source.storm_m3_s else 1)


def warn_of_cost(setting: Setting, run: Run) -> None:
    is_compiled = not isinstance(fast_path(), str)
    if not is_compiled:
        run.note(
            "This run is about ten times as slow as it need be, since numba cannot be used here "
            f'({fast_path()}). Install it into the Python of QGIS with "python -m pip install numba", on Windows '
            "from the OSGeo4W Shell, and restart QGIS. The results are the same.",
            SPEED,
        )
    seconds = cell_steps(setting) / _CELL_STEPS_A_SECOND[is_compiled]
    if seconds > constants("dambreak")["long_run_min"] * MINUTE:
        units = setting.units
        run.note(
            f"On cells of {figure(setting.plane.cell_m / units.metres)} {units.symbol}, this run may take some "
            f"{figure(seconds / HOUR, 1)} hours. Cells twice as large (CELL_SIZE) take an eighth of the time.",
            SPEED,
        )
