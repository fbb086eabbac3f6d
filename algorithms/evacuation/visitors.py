"""Campers and day visitors at risk, as `recreationpar` counts them, placed in the open on flooded ground."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..exposure.par_fields import TimeOfDay, survey_alone
from ..exposure.recreation import RecreationParInputs, RecreationSurvey
from ..run import Run
from ..words import counted
from .evacuation_inputs import EvacuationInputs
from .households import Blocks, place_households
from .method import Method
from .water_in_time import Water


@dataclass(frozen=True)
class Visitors:
    layer: str
    points: np.ndarray  # in the flood's CRS
    places: np.ndarray  # the name of each one's site
    count: np.ndarray  # a row for night and one for day


def read_visitors(inputs: EvacuationInputs, water: Water, method: Method, run: Run) -> Visitors:
    own, flood = inputs.as_inputs(RecreationParInputs), water.whole_flood(run.part(0, 0.4))
    survey = RecreationSurvey("recreation", inputs.recreation, flood, run)
    if inputs.failure_hour is None:
        night = day = survey_alone(survey, flood, own, run.part(0.4, 0.7))
    else:
        night = survey_alone(survey, flood, replace(own, time_of_day=TimeOfDay.NIGHT), run.part(0.4, 0.7))
        day = survey.exposure(replace(own, time_of_day=TimeOfDay.DAY), run)
    features, shapes = survey.features, survey.tally.shapes
    par = np.nan_to_num([night.columns["par"], day.columns["par"]])
    most, dimensions = par.max(axis=0), shapely.get_dimensions(shapes)
    if on_trails := most[dimensions == 1].sum():
        run.warn(
            f"Left out of the simulation: {counted(on_trails, 'person', 'people')} at risk on the trails of "
            f'"{features.name}".'
        )
    spots = np.flatnonzero((dimensions == 0) & (most > 0))
    places, spot = shapely.get_parts(shapes[spots], return_index=True)
    if len(places) > len(spots):
        is_wet = water.peak_depth_m(places, run.part(0.7, 0.7)) > 0
        places, spot = places[is_wet], spot[is_wet]
    wet_parts = np.column_stack([np.zeros(len(most)), most * (dimensions == 2)]).ravel()
    areas = Blocks(features, shapes, wet_parts, np.full(len(most), np.nan))
    pitches, area, _ = place_households(areas, wet_parts, method["group_size"], water, run.part(0.7, 1))
    site = np.append(spots[spot], area)
    count = par[:, site] / np.bincount(site)[site]
    return Visitors(features.name, np.append(places, pitches), features.labels()[site], count)
