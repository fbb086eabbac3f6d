"""A two-dimensional flood as figures, a layer of the places that were opened, and a report section."""

import numpy as np

from ..flood.dambreak.measures import Measures, measures
from ..flood.dambreak.regressions import FROEHLICH_2008
from ..flood.twod.dam_flood import NO_FAILURE_GRIDS, DamBreak
from ..flood.twod.setting import Source
from ..inputs.units import MINUTE
from ..output.charts import new_chart, picture
from ..output.layers import ResultLayer
from ..output.outcome import Listing, Outcome, Part, Picture, Section, Text
from ..output.styles import GREY, KINDS, Class, Style
from ..words import counted, figure
from .breach import failure_listing
from .flood_grids import grid_styles


def dambreak_outcome(flood: DamBreak, with_report: bool = True) -> Outcome:
    setting, source = flood.setting, flood.setting.source
    shown, styles, openings = measures(setting.units), grid_styles(setting.units), _openings(flood)
    styles |= {
        f"OUTPUT_{key.upper()}": styles[f"OUTPUT_{name.upper()}"] for key, name in NO_FAILURE_GRIDS.items()
    }
    return Outcome(
        {
            "VERDICT": flood.verdict.text,
            "PEAK_FLOW": source and (source.release.peak_m3_s + source.storm_m3_s) / shown.flow.si,
            "VOLUME_ERROR": flood.balance.error,
            "STORAGES": flood.verdict.storages,
            "CELL_SIZE_USED": setting.plane.cell_m / shown.length.si,
            "MINUTES_RUN": flood.seconds / MINUTE,
        },
        {"OPENED": openings},
        styles,
        [_section(flood, openings)] if with_report else [],
        [
            "dambreak",
            "shallow_water",
            *setting.roughness.tables,
            *["level_pool"] * bool(source and source.outflow),
            *["breach"] * bool(source and source.outflow and source.outflow.breach_method == FROEHLICH_2008),
        ],
    )


def _openings(flood: DamBreak) -> ResultLayer:
    plane, shown, places = flood.setting.plane, measures(flood.setting.units), flood.verdict.openings
    columns, aliases = {}, {}
    for name, title, unit, values in (
        ("dist", "Along the stream", shown.distance, [each.distance_m for each in places]),
        ("height", "Height cut", shown.length, [each.height_m for each in places]),
        ("length", "Length cut", shown.length, [each.length_m for each in places]),
    ):
        field = f"{name}_{unit.symbol}"
        columns[field], aliases[field] = np.array(values, float) / unit.si, f"{title} ({unit.symbol})"
    return ResultLayer(
        "openings",
        "Places opened in the terrain",
        columns,
        np.array([plane.point(each.top) for each in places], object),
        plane.grid.crs,
        Style("", [Class("Opened", KINDS[3], size=0.7)], marker="diamond"),
        aliases,
    )


def _section(flood: DamBreak, openings: ResultLayer) -> Section:
    setting, source, balance = flood.setting, flood.setting.source, flood.balance
    shown = measures(setting.units)
    length, volume = shown.length, shown.volume
    parts: list[Part] = [
        Text(flood.verdict.text, True),
        Text(
            f"The shallow-water equations were solved on cells of {figure(setting.plane.cell_m / length.si)} "
            f"{length.symbol}, for {counted(flood.seconds / MINUTE, 'minute')}. The flood covers "
            f"{figure(flood.wet_area_m2 / shown.area.si)} {shown.area.symbol}, up to "
            f"{figure(flood.greatest['depth'] / length.si)} {length.symbol} deep. Buildings and culverts are not "
            "in the model, and dams further down do not fail."
        ),
    ]
    if source and source.outflow:
        peaks = {
            "Peak with a free fall": source.outflow.hydrograph.peak_m3_s,
            "Peak against the tailwater": source.release.peak_m3_s + source.storm_m3_s,
        }
        parts.append(failure_listing(source.outflow.failure, shown, peaks))
    if source:
        parts.append(_outflow_chart(source, shown))
    rows = [
        ("On the terrain at the start", balance.start_m3),
        ("Let in", balance.inflow_m3),
        ("Left the terrain", balance.left_m3),
        ("On the terrain at the end", balance.held_m3),
    ]
    parts.append(
        Listing(
            f"The volume balance, which holds within {figure(max(100 * balance.error, 0.001), 1)}%",
            ["Water", f"Volume ({volume.symbol})"],
            [(name, value / volume.si) for name, value in rows],
        )
    )
    if len(openings):
        places = [setting.plane.place(each.top) for each in flood.verdict.openings]
        table = list(zip(places, *openings.columns.values(), strict=True))
        parts.append(Listing(openings.title, ["Place", *openings.aliases.values()], table, most_shown=15))
    name = f": {source.outflow.dam.name}" if source and source.outflow else ""
    return Section(f"Two-dimensional flood{name}", parts)


def _outflow_chart(source: Source, shown: Measures) -> Picture:
    release, axes = source.release, new_chart(3)
    seconds, flows = np.array(release.fed).T
    if source.outflow:
        free = (release.flows_m3_s + source.storm_m3_s) / shown.flow.si
        axes.plot(release.seconds / MINUTE, free, "--", color=GREY, label="With a free fall")
    axes.plot(
        seconds / MINUTE,
        (flows + source.storm_m3_s) / shown.flow.si,
        color=KINDS[0],
        label="Fed to the model",
    )
    axes.set(xlabel="Minutes", ylabel=f"Flow ({shown.flow.symbol})", ylim=(0, None))
    axes.set_xlim(0, min(seconds[-1], 3 * release.main_s) / MINUTE or None)
    axes.legend(frameon=False)
    return picture("Flow at the dam", axes)
