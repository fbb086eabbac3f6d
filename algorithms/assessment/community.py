"""The Rhode Island study's view of a flood: facilities, roads by class and the community's profile."""

from dataclasses import dataclass

from ..exposure.blocks import BlockInputs, BlockSurvey
from ..exposure.facilities import FacilityInputs, facility_surveys
from ..exposure.overlay import overlay
from ..exposure.par_fields import Exposure, Survey
from ..exposure.road_par import RoadInputs, RoadSurvey
from ..exposure.traffic_counts import RoadLayerInputs
from ..flood.flood_inputs import FloodInputs
from ..flood.opening import open_flood
from ..run import Run


@dataclass(frozen=True, kw_only=True)
class CommunityInputs(FacilityInputs, FloodInputs, RoadLayerInputs, BlockInputs):
    pass


def survey_community(inputs: CommunityInputs, run: Run) -> dict[str, Exposure]:
    flood = open_flood(inputs, run)
    surveys: dict[str, Survey] = dict(facility_surveys(inputs, flood, run.part(0, 0.1)))
    if inputs.has_blocks:
        surveys["blocks"] = BlockSurvey(inputs, flood, run.part(0.1, 0.2))
    # Only the lengths of roads are wanted, so what is assumed of their traffic is no news.
    traffic = inputs.as_inputs(RoadInputs)
    roads = RoadSurvey(traffic, flood, run.part(0.2, 0.3).quiet()) if inputs.roads else None
    tallies = [survey.tally for survey in (*surveys.values(), roads) if survey]
    visitors = [visitor for survey in surveys.values() for visitor in survey.visitors]
    overlay(flood, tallies, run.part(0.3, 1), visitors)
    exposures = {name: survey.exposure(inputs, run) for name, survey in surveys.items()}
    if roads:
        roads.review_lengths(inputs.bridge_field, run)
        exposures["roads"] = roads.exposure(traffic, run.quiet())
    return exposures
