"""PAR layers: their titles, legends and field aliases."""

from dataclasses import replace

from ..exposure.arrivals import FIELD
from ..exposure.par_fields import Columns, Exposure
from ..inputs.features import Features
from ..output.layers import ResultLayer, with_namesakes
from ..output.styles import GREY, KINDS, ORANGES, PURPLES, Class, Style, graduated

ALIASES = {
    "par": "Population at risk (people)",
    "par_low": "PAR in low severity (people)",
    "par_medium": "PAR in medium severity (people)",
    "par_high": "PAR in high severity (people)",
    "par_danger": "In jeopardy: ACER 11 high danger, or unable to stand (people)",
    "par_judge": "In ACER 11 judgement zone (people)",
    "par_area": "PAR by area alone (people)",
    "par_escape": "Can walk away, not in PAR (people)",
    "par_nofail": "PAR without failure (people)",
    "par_added": "PAR that only the failure floods (people)",
    "par_worse": "Already wet, and worse off (people)",
    "loss_added": "Life loss that the failure adds (people)",
    FIELD: "Shares of the PAR by severity and minute of arrival",
    "unt_low": "PAR of unknown arrival, low severity (people)",
    "unt_medium": "PAR of unknown arrival, medium severity (people)",
    "unt_high": "PAR of unknown arrival, high severity (people)",
    "mort_slow": "Jonkman mortality if the rise is slow (0 to 1)",
    "mort_rapid": "Jonkman mortality if the rise is rapid (0 to 1)",
    "present": "People there, wet or dry",
    "wet_share": "Flooded share (0 to 1)",
    "severity": "Worst severity (0 dry to 3 high)",
    "depth_m": "Greatest depth (m)",
    "vel_m_s": "Greatest velocity (m/s)",
    "dv_m2_s": "Greatest DV (m²/s)",
    "arrive_min": "Earliest arrival (minutes after failure)",
    "inhabited": "Flooded and inhabited (1 is yes)",
    "is_home": "A residence (1 is yes)",
    "building": "Kind of building",
    "aadt": "Daily traffic (vehicles a day)",
    "aadt_given": "The traffic is a count, not a default (1 is yes)",
    "wet_m": "Flooded length (m)",
    "hazard_m": "Length where vehicles are unstable (m)",
    "stopping_m": "Added stopping distance (m)",
    "veh_per_h": "Traffic (vehicles an hour)",
    "speed_m_s": "Speed (m/s)",
    "vehicles": "Vehicles at risk",
    "use": "Kind of use",
    "facility": "Kind of facility",
    "flooded": "Flooded (1 is yes)",
    "dist_m": "Distance from the dam (m)",
    "nearest": "Nearest of its kind (1 is yes)",
    "warn_min": "Least warning (minutes)",
    "life_loss": "Life loss (people)",
    "loss_low": "Life loss, low estimate (people)",
    "loss_high": "Life loss, high estimate (people)",
    "loss_nofail": "Life loss without failure (people)",
}
_MAY_BE_INPUTS = {"use", "facility", "building", "aadt"}
SOURCE_NAMES = {
    "blocks": "Census blocks",
    "structures": "Structures",
    "roads": "Roads",
    "recreation": "Recreation areas",
    "trails": "Trails",
    "facilities": "Facilities",
    "routes": "Evacuation routes",
}

_NOBODY = Class("Nobody", "#e8e8e8", above=-1, up_to=0, size=0.7, opacity=0.25)
_BY_SEVERITY = [Class("Dry", "#f7f7f7", 0, size=0.7)] + [
    Class(f"{name} severity", ORANGES[at], code)
    for code, (name, at) in enumerate((("Low", 1), ("Medium", 3), ("High", 5)), 1)
]
_ROADS = [
    Class("No vehicle at risk", GREY, above=-1, up_to=0),
    Class("Vehicles unstable", KINDS[1], above=0, size=2.2),
]
_VISITED = [
    Class("Nobody at risk", "#b8e0d2", above=-1, up_to=0, opacity=0.6),
    Class("People at risk", KINDS[2], above=0, size=1.6, opacity=0.7),
]
_FACILITY = [Class("Dry", "#ffffff", 0, size=1.3), Class("Flooded", KINDS[3], 1, size=1.6)]
_STYLES = {
    "blocks": Style("par", [_NOBODY, *graduated((0, 1, 5, 20, 100), PURPLES, "people", 0.45)], "#8c86b0"),
    "structures": Style("severity", _BY_SEVERITY, marker="square", ground_m=18),
    "roads": Style("hazard_m", _ROADS),
    "recreation": Style("par", _VISITED, marker="diamond"),
    "trails": Style("par", _VISITED, marker="diamond"),
    "facilities": Style("flooded", _FACILITY, "#000000", "triangle"),
    "routes": Style(
        "flooded", [Class("Open", KINDS[6], 0, size=0.7), Class("Cut by the flood", KINDS[3], 1, size=1.4)]
    ),
}
_LOSS_STYLE = Style("life_loss", [_NOBODY, *graduated((0, 0.01, 0.1, 0.5, 5), ORANGES, "lives", 0.8)])


def source_name(exposure: Exposure) -> str:
    return "Population grid" if exposure.is_of_cells else SOURCE_NAMES[exposure.source]


def _is_result(features: Features) -> bool:
    return bool(features.find("par_medium")) or all(map(features.find, ("facility", "flooded", "severity")))


def _extended(features: Features, name: str, title: str, columns: Columns, style: Style) -> ResultLayer:
    counts = {key: f"{key[4:]} in the flood (count)" for key in columns if key.startswith("par_")}
    if not _is_result(features):  # A field of the same name is the user's own.
        columns = with_namesakes(features, columns)
    return ResultLayer.extending(features, name, title, columns, style=style, aliases=counts | ALIASES)


def exposure_layer(exposure: Exposure) -> ResultLayer:
    features, source = exposure.features, exposure.source
    is_par = "par" in exposure.columns
    style = _STYLES[source]
    if source == "facilities" and (name := features.find("name")):
        style = replace(style, label_field=name, labelled_if="flooded")
    title = source_name(exposure) + (": people at risk" if source == "blocks" else "")
    columns = exposure.columns
    if exposure.arrivals:
        columns = columns | {FIELD: exposure.arrivals.as_texts(len(features))}
    layer = _extended(features, f"par_{source}" if is_par else f"flooded_{source}", title, columns, style)
    if _is_result(features):  # Its other figures are of another flood.
        layer = layer.without(*ALIASES.keys() - columns.keys() - _MAY_BE_INPUTS)
    return layer


def loss_layer(features: Features, columns: Columns) -> ResultLayer:
    return _extended(features, "life_loss", "Life loss", columns, _LOSS_STYLE)
