"""How floods look on the map."""

from ..flood.ratings import CLASS_NAMES, SeverityScheme
from ..flood.zones import Zones
from ..inputs.units import Units
from ..output.layers import ResultLayer
from ..output.styles import BLUES, Class, Style, graduated, ramp


def depth_style(units: Units | None) -> Style:
    bounds = (0, 0.3, 1, 2, 3, 6) if units is Units.METRES else (0, 1, 3, 6, 10, 20)
    return Style("", graduated(bounds, BLUES, units.symbol if units else ""))


def severity_style(scheme: SeverityScheme) -> Style:
    names = CLASS_NAMES[scheme]
    colours = ramp(BLUES if len(names) > 4 else BLUES[1:], len(names))
    pairs = enumerate(zip(names, colours, strict=True), 1)
    return Style(
        "severity", [Class(name, colour, code, opacity=0.85) for code, (name, colour) in pairs], outline=""
    )


def zones_layer(zones: Zones) -> ResultLayer:
    names = CLASS_NAMES[zones.scheme]
    return ResultLayer(
        "severity_zones",
        f"Flood severity: {zones.scheme.value.partition(' (')[0]}",
        {
            "severity": zones.codes,
            "label": [names[code - 1] for code in zones.codes],
            "area_m2": zones.areas_m2,
        },
        zones.shapes,
        zones.crs,
        severity_style(zones.scheme),
        {"severity": "Severity code", "label": "Severity", "area_m2": "Area (m²)"},
        {"label": "text"},
        dimension_if_empty=2,
    )
