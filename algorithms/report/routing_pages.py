"""A routed dam-break flood as a table of sections, a profile and report sections."""

from typing import Any

import numpy as np

from ..flood.dambreak.measures import measures
from ..flood.dambreak.screening import SCREENING_NOTE, Screening
from ..flood.dambreak.smpdbk import Profile
from ..inputs.units import HOUR, Units
from ..output.charts import new_chart, picture
from ..output.layers import ResultLayer, plain_column
from ..output.outcome import Listing, Outcome, Part, Picture, Section, Text
from ..output.styles import GREY, KINDS, Class, Style
from ..words import figure
from .breach import failure_listing
from .flood_grids import grid_styles

SMPDBK_TABLES = ("smpdbk", "smpdbk_curves", "level_pool")


def _results(profile: Profile, units: Units) -> tuple[dict[str, Any], dict[str, str]]:
    """Columns, and their aliases. The names fit a shapefile."""
    shown, peaks = measures(units), profile.peaks
    length, distance = shown.length, shown.distance
    table = {
        f"dist_{distance.symbol}": (
            f"Distance ({distance.symbol})",
            [p.section.distance_m / distance.si for p in peaks],
        ),
        "peak_flow": (f"Peak flow ({shown.flow.symbol})", [p.flow_m3_s / shown.flow.si for p in peaks]),
        "peak_elev": (
            f"Peak elevation ({length.symbol})",
            [(p.section.bed_m + p.depth_m) / length.si for p in peaks],
        ),
        "peak_depth": (f"Peak depth ({length.symbol})", [p.depth_m / length.si for p in peaks]),
        "velocity": (f"Mean velocity ({length.symbol}/s)", [p.velocity_m_s / length.si for p in peaks]),
        "peak_h": ("Time of peak (h)", [p.peak_s / HOUR for p in peaks]),
        "flood_h": ("Flooding starts (h)", [p.flooding_s / HOUR for p in peaks]),
        "deflood_h": ("Flooding ends (h)", [p.deflooding_s / HOUR for p in peaks]),
    }
    columns = {"section": [p.section.name for p in peaks]} | {
        name: np.array(pair[1]) for name, pair in table.items()
    }
    return columns, {"section": "Section"} | {name: pair[0] for name, pair in table.items()}


def _profile_chart(columns: dict[str, Any], aliases: dict[str, str]) -> Picture:
    distance = list(columns)[1]
    x, level, marker = columns[distance], columns["peak_elev"], "o" if len(columns[distance]) < 30 else ""
    axes = new_chart(5.2)
    places = axes.figure.add_gridspec(3, 1)
    axes.set_subplotspec(places[:2])
    bed = level - columns["peak_depth"]
    axes.fill_between(x, bed, level, color=KINDS[5], alpha=0.4, linewidth=0)
    axes.plot(x, level, color=KINDS[0], marker=marker, markersize=4, label="Peak water surface")
    axes.plot(x, bed, color="#555555", label="Bed")
    axes.set_ylabel(aliases["peak_elev"].replace("Peak e", "E"))
    axes.legend(frameon=False)
    below = axes.figure.add_subplot(places[2], sharex=axes)
    below.plot(x, columns["peak_flow"], color=KINDS[1], marker=marker, markersize=4)
    below.set(
        xlabel=aliases[distance], ylabel=aliases["peak_flow"], ylim=(0, 1.1 * columns["peak_flow"].max())
    )
    below.spines[["top", "right"]].set_visible(False)
    below.tick_params(labelsize=9)
    return picture("Profile below the dam", axes)


def _listing(columns: dict[str, Any], aliases: dict[str, str], every: int = 1) -> Listing:
    rows = list(zip(*map(plain_column, columns.values()), strict=True))
    title = "Peaks at the sections" + (f" (one in {every}; the layer has all)" if every > 1 else "")
    return Listing(title, list(aliases.values()), [*rows[:-1:every], rows[-1]])


def smpdbk_outcome(profile: Profile, units: Units) -> Outcome:
    shown, (columns, aliases) = measures(units), _results(profile, units)
    peak = profile.release.flow_m3_s / shown.flow.si
    peaks = {
        "Peak outflow": profile.release.flow_m3_s,
        "For comparison: level pool, no tailwater": profile.level_pool_m3_s,
    }
    parts: list[Part] = [
        Text(f"Peak outflow: {figure(peak)} {shown.flow.symbol}", True),
        Text("SMPDBK is a screening method. It knows nothing of bridges, culverts, lower dams or backwater."),
        failure_listing(profile.failure, shown, peaks),
        _listing(columns, aliases),
        _profile_chart(columns, aliases),
    ]
    return Outcome(
        {"PEAK_FLOW": peak},
        {"OUTPUT": ResultLayer("smpdbk", "SMPDBK peaks", columns, aliases=aliases)},
        sections=[Section("Simplified dam-break flood", parts)],
        method_tables=SMPDBK_TABLES,
    )


def _screening_results(screening: Screening) -> tuple[dict[str, Any], dict[str, str]]:
    columns, aliases = _results(screening.profile, screening.units)
    for name in ("flood_h", "deflood_h"):
        del columns[name], aliases[name]
    return columns | {"caution": screening.cautions}, aliases | {"caution": "Caution"}


def sections_layer(screening: Screening) -> ResultLayer:
    """It can be edited and given back to screendam, or given to smpdbk, which reads the levels at its end."""
    columns, aliases = _screening_results(screening)
    sections, units = [peak.section for peak in screening.profile.peaks], screening.units
    columns["manning_n"] = np.array([section.shape.roughness[0] for section in sections])
    columns["status"] = ["screening, doubtful" if caution else "screening" for caution in screening.cautions]
    aliases |= {"manning_n": "Manning's n", "status": "Status"}
    elevations = np.array([np.add(section.shape.depths_m, section.bed_m) for section in sections])
    widths = np.array([section.shape.widths_m for section in sections])
    for level in range(widths.shape[1]):
        for name, title, values in (("elev", "elevation", elevations), ("width", "top width", widths)):
            field = f"{name}{level + 1}_{units.symbol}"
            columns[field], aliases[field] = (
                values[:, level] / units.metres,
                f"Level {level + 1}: {title} ({units.symbol})",
            )
    classes = [
        Class("Section", GREY, "screening"),
        Class("Section with a caution", KINDS[3], "screening, doubtful"),
    ]
    return ResultLayer(
        "screening_sections",
        "Screening cross-sections",
        columns,
        screening.lines,
        screening.crs,
        Style("status", classes),
        aliases,
        dimension_if_empty=1,
        is_shown=False,
    )


def screening_section(screening: Screening) -> Section:
    profile, shown, (columns, aliases) = (
        screening.profile,
        measures(screening.units),
        _screening_results(screening),
    )
    peaks = {
        "Peak by SMPDBK's formula": screening.formula_m3_s,
        "Peak by level-pool routing": profile.level_pool_m3_s,
        "Peak that was routed": profile.release.flow_m3_s,
    }
    return Section(
        f"Screening flood: {screening.name}",
        [
            Text(SCREENING_NOTE),
            Text(screening.verdict),
            Text(
                f"It covers {figure(screening.wet_area_m2 / shown.area.si)} {shown.area.symbol} over "
                f"{figure(screening.reach_m / shown.distance.si)} {shown.distance.symbol} of valley."
            ),
            failure_listing(profile.failure, shown, peaks),
            _profile_chart(columns, aliases),
            _listing(columns, aliases, -(-len(profile.peaks) // 20)),
        ],
    )


def screening_outcome(screening: Screening, with_report: bool = True) -> Outcome:
    """Drawing the profile takes longer than screening a small dam, so it can be left out."""
    return Outcome(
        {
            "PEAK_FLOW": screening.profile.release.flow_m3_s / measures(screening.units).flow.si,
            "VERDICT": screening.verdict,
            "STORAGES": screening.storages,
        },
        {"SECTIONS": sections_layer(screening)},
        grid_styles(screening.units),
        [screening_section(screening)] if with_report else [],
        (*SMPDBK_TABLES, "dam_screening"),
    )
