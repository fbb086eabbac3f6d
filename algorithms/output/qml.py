"""Writes a style as QML, QGIS's own style format, without needing QGIS."""

import math
from xml.etree.ElementTree import Element, SubElement, tostring  # nosec B405: it only writes

from .layers import ResultLayer
from .styles import Class, Style, rgb

_FAR = 1e30  # QGIS's ranges have no infinity


def layer_qml(layer: ResultLayer, shape: str) -> str:
    """For a layer whose geometry type is `shape`. Users' text goes only into attributes, never expressions."""
    root = Element("qgis", version="3.22.0")
    categories = ["Fields"]
    style = layer.style
    if style and shape and not shape.startswith("Unknown"):
        categories += ["Symbology", "Labeling", "Temporal"]
        root.append(_renderer(style, shape))
        if style.label_field:
            root.set("labelsEnabled", "1")
            root.append(_labels(style, shape))
        if style.time_fields:
            start, end = style.time_fields
            SubElement(root, "temporal", enabled="1", mode="2", startField=start, endField=end)
    root.set("styleCategories", "|".join(categories))
    aliases = SubElement(root, "aliases")
    for field, alias in layer.aliases.items():
        if field in layer.columns:
            SubElement(aliases, "alias", field=field, name=alias)
    return tostring(root, encoding="unicode")


def raster_qml(style: Style) -> str:
    root = Element("qgis", version="3.22.0")
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", band="1", opacity="0.85")
    if style.classes[0].value is not None:
        renderer.set("type", "paletted")
        palette = SubElement(renderer, "colorPalette")
        for item in style.classes:
            SubElement(
                palette,
                "paletteEntry",
                value=str(item.value),
                color=item.colour,
                alpha="255",
                label=item.label,
            )
    else:
        renderer.set("type", "singlebandpseudocolor")
        shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
        if math.isfinite(dry := style.classes[0].above):  # The first class would take all that is below it.
            SubElement(shader, "item", value=str(dry), color="#ffffff", alpha="0", label=" ")
        for item in style.classes:
            SubElement(
                shader, "item", value=str(item.up_to), color=item.colour, alpha="255", label=item.label
            )
    return tostring(root, encoding="unicode")


def _renderer(style: Style, shape: str) -> Element:
    if not style.field:
        renderer = Element("renderer-v2", type="singleSymbol")
    elif style.classes[0].value is not None:
        renderer = Element("renderer-v2", type="categorizedSymbol", attr=style.field)
        categories = SubElement(renderer, "categories")
        for at, item in enumerate(style.classes):
            SubElement(
                categories, "category", value=str(item.value), symbol=str(at), label=item.label, render="true"
            )
    else:
        renderer = Element("renderer-v2", type="graduatedSymbol", attr=style.field)
        ranges = SubElement(renderer, "ranges")
        for at, item in enumerate(style.classes):
            lower, upper = (repr(float(min(_FAR, max(-_FAR, end)))) for end in (item.above, item.up_to))
            if at == 0 and math.isfinite(item.above):
                lower = repr(item.above + 1e-12)  # QGIS's first range would include its lower bound.
            SubElement(
                ranges, "range", lower=lower, upper=upper, symbol=str(at), label=item.label, render="true"
            )
    symbols = SubElement(renderer, "symbols")
    for at, item in enumerate(style.classes):
        symbols.append(_symbol(str(at), item, style, shape))
    return renderer


def _rgba(colour: str, opacity: float = 1.0) -> str:
    return ",".join(map(str, [*rgb(colour), round(255 * opacity)]))


def _symbol(name: str, item: Class, style: Style, shape: str) -> Element:
    colour = _rgba(item.colour, item.opacity)
    outline = {"outline_color": _rgba(style.outline or item.colour), "outline_width": "0.2"}
    outline["outline_style"] = "solid" if style.outline else "no"
    if "Point" in shape:
        kind, options = (
            "marker",
            {"name": style.marker, "color": colour, "size": str(2.2 * item.size), **outline},
        )
    elif "Line" in shape:
        kind, options = (
            "line",
            {"line_color": colour, "line_width": str(0.5 * item.size), "capstyle": "round"},
        )
    else:
        kind, options = "fill", {"color": colour, "style": "solid", **outline}
    symbol = Element("symbol", name=name, type=kind, alpha="1")
    part = SubElement(symbol, "layer", {"class": f"Simple{kind.title()}", "enabled": "1"})
    settings = SubElement(part, "Option", type="Map")
    for key, value in options.items():
        SubElement(settings, "Option", name=key, value=value, type="QString")
    if style.ground_m and kind == "marker":
        size = f"{item.size} * clamp(0.7, {1000 * style.ground_m} / coalesce(@map_scale, 1), 2.2)"
        _define(SubElement(part, "data_defined_properties"), "size", size)
    return symbol


def _labels(style: Style, shape: str) -> Element:
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    text = SubElement(settings, "text-style", fieldName=style.label_field, isExpression="0", fontSize="8")
    text.attrib |= {
        "textColor": "30,30,30,255",
        "textOpacity": "1",
        "fontSizeUnit": "Point",
        "fontWeight": "50",
    }
    SubElement(
        text,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.8",
        bufferColor="255,255,255,255",
        bufferOpacity="1",
    )
    SubElement(
        settings, "placement", placement="2" if "Line" in shape else "0", dist="1.5", placementFlags="10"
    )
    SubElement(settings, "rendering", drawLabels="1", obstacle="0")
    if style.labelled_if:
        _define(SubElement(settings, "dd_properties"), "Show", f'"{style.labelled_if}" = 1')
    return labeling


def _define(parent: Element, name: str, expression: str) -> None:
    """Lets an expression set one property of a symbol or a label."""
    options = SubElement(parent, "Option", type="Map")
    SubElement(options, "Option", name="type", value="collection", type="QString")
    for level in ("properties", name):
        options = SubElement(options, "Option", name=level, type="Map")
    SubElement(options, "Option", name="active", value="true", type="bool")
    SubElement(options, "Option", name="expression", value=expression, type="QString")
    SubElement(options, "Option", name="type", value="3", type="int")
