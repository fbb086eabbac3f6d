"""The layers of a case that go on a map. Blocks and roads are kept whole, and only their wet parts are coloured."""

from dataclasses import replace

import numpy as np

from ..assessment.added import Added
from ..assessment.cases import Case
from ..flood.grids import GridFlood
from ..inputs.features import Features
from ..output.layers import ResultLayer
from ..output.map_view import View
from ..output.styles import KINDS, PURPLES, Class, Style, graduated
from .arrival_lines import arrival_lines, main_times
from .exposure import ALIASES, exposure_layer, source_name
from .flood_checks import findings_layer
from .flood_styles import zones_layer
from .wet_parts import wet_areas, wet_stretches

_TOP_DOWN = (
    "dam",
    "findings",
    "facilities",
    "wet_roads",
    "structures",
    "arrival_lines",
    "recreation",
    "trails",
    "routes",
    "roads",
    "wet_blocks",
    "zones",
    "blocks",
)
_TRACED_CELLS = 400  # across the flood
DAM_STYLE = Style("", [Class("The dam", "#000000", size=1.6)], "#ffffff", "diamond")
ROAD_STYLE = Style("", [Class("Road", "#707070", size=0.7)])
WET_ROAD_STYLE = Style(
    "unstable", [Class("Flooded", KINDS[4], 0, size=1.3), Class("Vehicles unstable", "#c1121f", 1, size=2)]
)
BLOCK_STYLE = Style("", [Class("Block or cell", "#ffffff", opacity=0)], "#8c86b0")
_WET_BLOCK_STYLE = Style("par", graduated((0, 1, 5, 20, 100), PURPLES[1:], "people", 0.9), "")


def losses_of(case: Case, source: str) -> dict[str, np.ndarray]:
    return case.failure.estimate.columns[case.counted.index(source)] if source in case.counted else {}


def name_field(features: Features) -> str:
    return features.find(
        "name", "fullname", "full_name", "street", "st_name", "road_name", "route_name", "ref"
    )


def map_layers(case: Case) -> dict[str, ResultLayer]:
    """From the top down, by their sources."""
    situation, overlaid = case.situation, case.situation.overlay.failure
    layers = {source: _exposed(case, source) for source in situation.failure} | wet_layers(case)
    if "roads" in layers:
        named = replace(ROAD_STYLE, label_field=name_field(situation.failure["roads"].features))
        layers["roads"] = replace(layers["roads"], style=named)
    if "blocks" in layers:
        title = source_name(situation.failure["blocks"]) + " (cross-check)" * ("blocks" not in case.counted)
        layers["blocks"] = replace(layers["blocks"], title=title, style=BLOCK_STYLE)
    if overlaid.dam is not None:
        names = {"name": [case.inputs.dam_name] * len(overlaid.dam)}
        layers["dam"] = ResultLayer("dam", "Dam", names, overlaid.dam, overlaid.flood.crs, DAM_STYLE)
    has_depth = isinstance(overlaid.flood, GridFlood)
    if overlaid.zones:
        layers["zones"] = replace(zones_layer(overlaid.zones), is_shown=not has_depth)
    if (sketch := overlaid.zones and overlaid.zones.sketch) and (times := main_times(sketch)):
        view = View.around(overlaid.flood.crs, overlaid.wet_bounds, _TRACED_CELLS, 2, _TRACED_CELLS)
        layers["arrival_lines"] = arrival_lines(sketch, view.grid(), times)
    if (findings := situation.overlay.findings) and findings.count:
        layers["findings"] = findings_layer(findings)
    return {name: layers[name] for name in _TOP_DOWN if name in layers} | layers


def _exposed(case: Case, source: str) -> ResultLayer:
    situation, exposure = case.situation, case.situation.failure[source]
    columns = exposure.columns | losses_of(case, source)
    if situation.no_failure and case.no_failure and source in case.counted:
        columns["par_nofail"] = situation.no_failure[source].columns["par"]
        columns["loss_nofail"] = case.no_failure.estimate.columns[case.counted.index(source)]["life_loss"]
        added = Added(situation, source)
        columns |= {"par_added": added.new(), "par_worse": added.worsened()}
        columns["loss_added"] = case.loss_by_place()[source]
    layer = exposure_layer(replace(exposure, columns=columns))
    is_cross_check = "par" in columns and source not in case.counted
    return replace(layer, title=f"{layer.title} (cross-check)") if is_cross_check else layer


def wet_layers(case: Case) -> dict[str, ResultLayer]:
    """In the flood's CRS."""
    exposures, overlaid, layers = case.situation.failure, case.situation.overlay.failure, {}
    aliases = ALIASES | {"place": "Place", "unstable": "Vehicles are unstable (1 is yes)"}
    if roads := exposures.get("roads"):
        shapes, rows, unstable = wet_stretches(overlaid, "roads", roads.columns["wet_m"] > 0)
        unstable &= roads.columns["hazard_m"][rows] > 0
        layers["wet_roads"] = ResultLayer(
            "wet_roads",
            "Roads in the flood",
            {"place": roads.features.labels(rows), "unstable": unstable.astype(int)},
            shapes,
            overlaid.flood.crs,
            WET_ROAD_STYLE,
            aliases,
            {"place": "text"},
            dimension_if_empty=1,
        )
    if blocks := exposures.get("blocks"):
        shapes, rows = wet_areas(overlaid, "blocks", blocks.columns["par"] > 0)
        layers["wet_blocks"] = ResultLayer(
            "wet_blocks",
            "People at risk in each " + ("cell" if blocks.is_of_cells else "block"),
            {"place": blocks.features.labels(rows), "par": blocks.columns["par"][rows]},
            shapes,
            overlaid.flood.crs,
            _WET_BLOCK_STYLE,
            aliases,
            {"place": "text"},
            dimension_if_empty=2,
            is_shown=False,  # It would hide the depth.
        )
    return layers
