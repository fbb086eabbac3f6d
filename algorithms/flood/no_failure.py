"""The same flood if the dam holds, against which a failure's losses are incremental."""

from dataclasses import dataclass

from ..inputs import spec
from ..inputs.rasters import RasterSource
from ..run import InputError, Run
from .flood_inputs import FloodInputs
from .opening import Flood, open_flood, refuse_off


@dataclass(frozen=True, kw_only=True)
class FloodPairInputs(FloodInputs):
    no_failure_depth: RasterSource | None = spec.raster(
        "Depth without failure",
        "The same flood if the dam holds. The results then go by what the failure adds.",
    )
    no_failure_velocity: RasterSource | None = spec.raster(
        "Velocity without failure", "Of that flood.", advanced=True
    )
    no_failure_dv: RasterSource | None = spec.raster("DV without failure", "Of that flood.", advanced=True)


def open_no_failure(inputs: FloodPairInputs, failure: Flood, run: Run) -> Flood | None:
    """The high-severity zone belongs to the failure, so this flood does not get it."""
    if inputs.no_failure_depth is None:
        if inputs.no_failure_velocity or inputs.no_failure_dv:
            raise InputError(
                "A velocity or DV without failure needs its depth grid. Give it (NO_FAILURE_DEPTH)."
            )
        return None
    has_velocity = bool(inputs.no_failure_velocity or inputs.no_failure_dv)
    if has_velocity and not failure.has_velocity:
        raise InputError(
            "The flood without failure has velocities and the failure flood has none, which would understate what "
            "the failure adds. Give both velocity grids, or neither."
        )
    own = FloodInputs(
        depth=inputs.no_failure_depth,
        velocity=inputs.no_failure_velocity,
        dv=inputs.no_failure_dv,
        units=inputs.units,
        min_depth=inputs.min_depth,
        high_dv=inputs.high_dv if has_velocity else None,
    )
    flood = open_flood(own, run)
    refuse_off(failure, flood)
    return flood
