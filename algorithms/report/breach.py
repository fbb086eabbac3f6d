"""Breach estimates and outflow as tables, charts and report sections."""

from dataclasses import replace

import numpy as np

from ..flood.dambreak.measures import Measures, Unit, measures
from ..flood.dambreak.outflow import Outflow
from ..flood.dambreak.regressions import FROEHLICH_1995, FROEHLICH_2008, Estimate
from ..flood.dambreak.reservoirs import Failure
from ..inputs.units import FOOT, MINUTE, Units
from ..output.charts import in_figures, new_chart, picture
from ..output.layers import ResultLayer
from ..output.listings import as_table
from ..output.outcome import Listing, Outcome, Part, Picture, Section, Text
from ..output.styles import KINDS
from ..words import figure

_QUANTITIES = {
    "width": "Mean breach width",
    "bottom_width": "Bottom width",
    "eroded_volume": "Eroded volume",
    "time": "Formation time",
    "peak": "Peak outflow",
}
_CUBIC_YARD = Unit((3 * FOOT) ** 3, "yd³")


def _unit(quantity: str, units: Units) -> Unit:
    shown = measures(units)
    eroded = _CUBIC_YARD if units is Units.FEET else shown.volume
    return {"eroded_volume": eroded, "time": Unit(1, "h"), "peak": shown.flow}.get(quantity, shown.length)


def _name(estimate: Estimate) -> str:
    return estimate.method + (f", {estimate.variant}" if estimate.variant else "")


def _bands(quantity: str, estimates: list[Estimate], unit: Unit) -> Picture:
    axes = new_chart(0.9 + 0.32 * len(estimates))
    for at, found in enumerate(estimates):
        axes.plot([found.low / unit.si, found.high / unit.si], [at, at], color=KINDS[5], linewidth=4)
        axes.plot(
            found.value / unit.si,
            at,
            "o",
            color=KINDS[0],
            markerfacecolor="white" if found.outside else KINDS[0],
        )
    axes.set_yticks(
        range(len(estimates)), [_name(found).replace(" and Langridge-Monopolis", "") for found in estimates]
    )
    axes.set(
        xscale="log", xlabel=f"{_QUANTITIES[quantity]} ({unit.symbol})", ylim=(len(estimates) - 0.5, -0.5)
    )
    in_figures(axes.xaxis, minor="3")
    return picture(f"{_QUANTITIES[quantity]}, with 95% bands (hollow: outside the method's data)", axes)


def breach_outcome(estimates: list[Estimate], units: Units) -> Outcome:
    estimates = sorted(estimates, key=lambda found: list(_QUANTITIES).index(found.quantity))
    rows = []
    for found in estimates:
        unit = _unit(found.quantity, units)
        values = (
            None if np.isnan(value) else value / unit.si for value in (found.value, found.low, found.high)
        )
        rows.append([_QUANTITIES[found.quantity], _name(found), *values, unit.symbol, found.outside])
    aliases = {
        "quantity": "Quantity",
        "method": "Method",
        "value": "Estimate",
        "low": "95% band: low",
        "high": "95% band: high",
        "unit": "Unit",
        "outside": "Outside the method's data",
    }
    listing = Listing("Estimates", list(aliases.values()), rows)
    charts = [
        _bands(quantity, [found for found in estimates if found.quantity == quantity], _unit(quantity, units))
        for quantity in ("width", "time", "peak")
    ]
    by_key = {
        (found.quantity, found.method): found.value / _unit(found.quantity, units).si for found in estimates
    }
    return Outcome(
        values={
            "BREACH_WIDTH": by_key["width", FROEHLICH_2008],
            "FAILURE_MINUTES": by_key["time", FROEHLICH_2008] * 60,
            "PEAK_FLOW": by_key["peak", FROEHLICH_1995],
        },
        layers={
            "OUTPUT": as_table("breach_parameters", replace(listing, title="Breach parameters"), [*aliases])
        },
        sections=[
            Section(
                "Breach of an embankment dam",
                [
                    Text(
                        "The regressions come from past failures of embankment dams, and do not apply to concrete "
                        "ones. The bands are Wahl's. None is published for Froehlich 2008 or for bottom widths."
                    ),
                    listing,
                    *charts,
                ],
            )
        ],
        method_tables=("breach", "breach_bands", "breach_ranges"),
    )


def failure_listing(failure: Failure, shown: Measures, peaks_m3_s: dict[str, float]) -> Listing:
    """The reservoir and the breach as they were used, then the named peaks."""
    rows = [
        ("Head", failure.head_m, shown.length),
        ("Storage", failure.storage_m3, shown.volume),
        ("Reservoir area", failure.area_m2, shown.area),
        ("Breach width", failure.width_m, shown.length),
        ("Failure time", failure.failure_s, Unit(MINUTE, "minutes")),
        ("Base flow", failure.base_m3_s, shown.flow),
        *((name, flow, shown.flow) for name, flow in peaks_m3_s.items()),
    ]
    return Listing(
        "The failure",
        ["Quantity", "Value", "Unit"],
        [(name, value / unit.si, unit.symbol) for name, value, unit in rows],
    )


def outflow_outcome(outflow: Outflow, units: Units) -> Outcome:
    shown, hydrograph = measures(units), outflow.hydrograph
    flow, minutes = shown.flow, hydrograph.seconds / MINUTE
    peak, pool_peak = outflow.peak_m3_s / flow.si, hydrograph.peak_m3_s / flow.si
    columns = {
        "minute": minutes,
        "flow": hydrograph.flow_m3_s / flow.si,
        "head": hydrograph.head_m / shown.length.si,
        "storage": hydrograph.storage_m3 / shown.volume.si,
    }
    aliases = {
        "minute": "Minutes from the start of the breach",
        "flow": f"Outflow ({flow.symbol})",
        "head": f"Pool above the breach's final floor ({shown.length.symbol})",
        "storage": f"Storage left ({shown.volume.symbol})",
    }
    axes = new_chart(3.4)
    axes.plot(minutes, columns["flow"], color=KINDS[0], label="Level-pool routing")
    axes.plot(
        outflow.failure.failure_s / MINUTE, peak, "D", color=KINDS[1], label="SMPDBK's peak", clip_on=False
    )
    mostly_out = minutes[np.argmax(hydrograph.storage_m3 < 0.02 * outflow.failure.storage_m3)]
    last = 1.2 * max(mostly_out, outflow.failure.failure_s / MINUTE)
    axes.set(xlabel=aliases["minute"], ylabel=aliases["flow"], xlim=(0, last), ylim=(0, None))
    axes.legend(frameon=False)
    peaks = {
        "Peak by SMPDBK's formula": outflow.peak_m3_s,
        "Peak by level-pool routing": hydrograph.peak_m3_s,
    }
    parts: list[Part] = [
        Text(
            f"Peak outflow: {figure(peak)} {flow.symbol} by SMPDBK, {figure(pool_peak)} by level pool", True
        ),
        Text(
            "Neither allows for tailwater. A level pool overstates the peak of a long reservoir with a fast breach."
        ),
        failure_listing(outflow.failure, shown, peaks),
        picture("Outflow", axes),
    ]
    return Outcome(
        {
            "PEAK_FLOW": peak,
            "LEVEL_POOL_PEAK_FLOW": pool_peak,
            "LEVEL_POOL_PEAK_MINUTES": hydrograph.peak_s / MINUTE,
        },
        {"OUTPUT": ResultLayer("hydrograph", "Breach hydrograph", columns, aliases=aliases)},
        sections=[Section("Breach outflow", parts)],
        method_tables=("smpdbk", "level_pool"),
    )
