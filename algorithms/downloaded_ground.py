"""A download holds only the ground round the flood of its day, and a flood may have grown since."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from .assessment.inputs import AssessInputs
from .assessment.overlays import PEOPLE_LAYERS, Situation
from .exposure.completeness import doubt
from .flood.zones import Zones
from .inputs.ground import project_shapes
from .inputs.origins import LON_LAT, origin_of
from .run import Run
from .words import figure


def with_gaps_named(situations: Sequence[Situation], inputs: AssessInputs) -> list[Situation]:
    floods = {id(each.overlay): each.overlay.failure.zones for each in situations}
    gaps = {key: _gaps(zones, inputs) if zones else [] for key, zones in floods.items()}
    return [replace(each, warnings=[*each.warnings, *gaps[id(each.overlay)]]) for each in situations]


def _gaps(zones: Zones, inputs: AssessInputs) -> list[str]:
    run, wet = Run(), None
    for key in (*PEOPLE_LAYERS, "facilities"):
        if (layer := getattr(inputs, key)) and (ground := origin_of(layer.files()).covers):
            wet = project_shapes(zones.shapes, zones.crs, LON_LAT) if wet is None else wet
            beyond = shapely.make_valid(wet[~shapely.covers(ground, wet)])
            if outside := shapely.area(shapely.difference(beyond, ground)).sum():
                gap = (
                    f"{figure(100 * outside / shapely.area(wet).sum(), 2)}% of the flood lies beyond the ground "
                    f'for which "{layer.name}" was downloaded.'
                )
                doubt(inputs, gap, "Take it out of the study and download it again", key, run)
    return run.warnings
