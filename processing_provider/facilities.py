from ..algorithms.assessment.community import CommunityInputs, survey_community
from ..algorithms.inputs.units import MILE
from ..algorithms.output.listings import as_table
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.community_pages import TABLE_FIELDS, community_listings, community_sections
from ..algorithms.report.exposure import exposure_layer
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Number

_TABLES = {"ROAD_TABLE": "flooded_road_classes", "PROFILE": "community_profile"}


class Facilities(DamHazardAlgorithm):
    """Finds how far each critical facility is from the dam, the nearest of each kind, and whether, how deep
    and when each floods.

    With roads it also gives the flooded miles by road class, and with census blocks and their counts a
    profile of the community in the flood, as in the Rhode Island study (Gindy, Thomas and Madsen 2007).
    Distances are straight lines on the ground.
    """

    TITLE = "Facilities and community"
    GROUP = "exposure"
    INPUTS = CommunityInputs
    REQUIRED = ("facilities",)
    OUTPUTS = (
        LayerOutput(
            "OUTPUT", "Facilities", "The facilities, with dist_m, nearest, flooded, depth_m and arrive_min."
        ),
        LayerOutput(
            "OUTPUT_ROUTES", "Evacuation routes", "The routes, with the same fields and wet_m.", True, "line"
        ),
        LayerOutput("ROAD_TABLE", "Flooded roads by class", "Made if roads are given.", True, "table"),
        LayerOutput(
            "PROFILE", "Community profile", "Made if blocks and other counts are given.", True, "table"
        ),
        REPORT,
        Number("FACILITIES_FLOODED", "Facilities flooded"),
        Number("FLOODED_MILES", "Flooded miles of road"),
    )

    def compute(self, inputs: CommunityInputs, job: Job) -> Outcome:
        found = survey_community(inputs, job.run)
        listings = community_listings(
            found, inputs.road_class_field, [inputs.dwellings_field, *inputs.count_fields]
        )
        layers = {
            name: exposure_layer(found[key])
            for name, key in (("OUTPUT", "facilities"), ("OUTPUT_ROUTES", "routes"))
            if key in found
        }
        layers |= {
            name: as_table(key, listings[key], TABLE_FIELDS[key])
            for name, key in _TABLES.items()
            if key in listings
        }
        values = {
            "FACILITIES_FLOODED": found["facilities"].total("flooded"),
            "FLOODED_MILES": found["roads"].total("wet_m") / MILE if "roads" in found else None,
        }
        return Outcome(values, layers, sections=community_sections(listings))


ALGORITHM = Facilities
