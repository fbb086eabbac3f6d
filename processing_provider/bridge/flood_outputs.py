"""The raster outputs of the algorithms that make a flood."""

from collections.abc import Iterable
from pathlib import Path

from qgis import core

from ...algorithms.flood.outputs import GRIDS
from ...algorithms.flood.twod.grid_files import step_name
from ...algorithms.run import InputError
from .algorithm import Job
from .outputs import Destination, RasterOutput

_TEXTS = {
    "depth": ("depth", "The greatest depth, with nodata where dry."),
    "velocity": ("velocity", "The greatest speed."),
    "dv": ("DV", "The greatest depth times velocity at one instant."),
    "arrival": (
        "arrival (minutes)",
        "When the water first stands the arrival depth above its starting level.",
    ),
    "duration": ("duration (minutes)", "How long it stands at least that high, up to the end of the run."),
    "rise_rate": ("rate of rise", "The fastest rise between two time steps, in feet or metres an hour."),
}


def flood_outputs(kind: str, *names: str) -> list[RasterOutput]:
    """Only the depth must be written."""
    return [
        RasterOutput(f"OUTPUT_{name.upper()}", f"{kind} {_TEXTS[name][0]}", _TEXTS[name][1], name != "depth")
        for name in names
    ]


class _RareRaster(RasterOutput):
    def _make(self, name: str, label: str) -> core.QgsProcessingDestinationParameter:
        return core.QgsProcessingParameterRasterDestination(name, label, createByDefault=False)


class _RareFolder(Destination):
    def _make(self, name: str, label: str) -> core.QgsProcessingDestinationParameter:
        return core.QgsProcessingParameterFolderDestination(name, label, createByDefault=False)


NO_FAILURE_OUTPUTS = [
    _RareRaster(
        f"OUTPUT_NO_FAILURE_{name.upper()}", f"{title} without failure", "Of the base flow alone.", True
    )
    for name, title in (("depth", "Depth"), ("velocity", "Velocity"), ("dv", "DV"))
]
SERIES_OUTPUTS = [
    _RareFolder(
        f"OUTPUT_{name.upper()}_SERIES",
        f"Folder of timed {name} grids",
        "One grid for each time, for the evacuation and its playback.",
        True,
    )
    for name in ("depth", "velocity")
]


def flood_paths(job: Job, names: Iterable[str] = GRIDS) -> dict[str, Path]:
    return {name: path for name in names if (path := job.path(f"OUTPUT_{name.upper()}"))}


def series_folders(job: Job) -> dict[str, Path]:
    """Where to write each series of timed grids that was asked for. They move into place with the first."""
    folders = {}
    for name in ("depth", "velocity"):
        if final := job.finals.get(f"OUTPUT_{name.upper()}_SERIES"):
            if any(final.glob(f"{name}_*min.tif")):
                raise InputError(
                    f'"{final}" holds the timed grids of an earlier run, which would mix with these. '
                    "Choose an empty folder."
                )
            folders[name] = job.stage.path_for(final / step_name(name, 0)).parent
    return folders
