"""The values and the report of an evacuation."""

from dataclasses import replace

import numpy as np

from ..evacuation.comparisons import Estimate
from ..evacuation.method import METHOD_TABLES, ROAD_TABLES
from ..evacuation.simulation import Evacuation
from ..output.layers import ResultLayer
from ..output.outcome import Listing, Outcome, Part, Section, Text
from ..words import counted, figure
from . import evacuation_charts as charts
from .evacuation_layers import ALIASES, HIGH, LOW, evacuation_layers, failure_clock

_MOST_LISTED = 10


def evacuation_outcome(result: Evacuation, *, with_report: bool = True, left_out: str = "") -> Outcome:
    """`left_out` is a sentence on those at risk whom the simulation does not hold."""
    loss = result.life_loss
    values = {
        "PAR": result.par,
        "LIFE_LOSS": loss.mean,
        "LIFE_LOSS_LOW": loss.quantile(LOW),
        "LIFE_LOSS_HIGH": loss.quantile(HIGH),
        "LIFE_LOSS_ERROR": None if np.isnan(loss.standard_error) else loss.standard_error,
        "STRUCTURES_CUT_OFF": int(np.sum(result.by_structure.get("no_route", 0))),
    }
    layers = evacuation_layers(replace(result, doubt=result.doubt or left_out))
    tables = METHOD_TABLES + ("walking", *ROAD_TABLES) * bool(result.escape)
    return Outcome(
        values,
        layers,
        sections=_sections(result, layers, left_out) if with_report else [],
        method_tables=tables,
    )


def _listing(layer: ResultLayer, title: str, *names: str, by: str = "", **more: np.ndarray) -> Listing:
    """Some columns of a layer. With `by`, only the rows where that is greatest."""
    columns = more | {name: layer.columns[name] for name in names}
    rows = np.arange(len(layer))
    if by:
        rows = np.argsort(-layer.columns[by], kind="stable")[
            : min(_MOST_LISTED, int((layer.columns[by] > 0).sum()))
        ]
    header = [ALIASES.get(name, name.capitalize()) for name in columns]
    return Listing(title, header, [[values[row] for values in columns.values()] for row in rows])


def _sections(result: Evacuation, layers: dict[str, ResultLayer], left_out: str) -> list[Section]:
    loss = result.life_loss
    error = (
        ""
        if np.isnan(loss.standard_error)
        else f", with a standard error of {figure(loss.standard_error, 2)}"
    )
    dry = float(result.by_structure["evacuees"].sum()) - result.par
    also = f" and {figure(dry)} more who are told to leave dry ground" if dry > 0.005 else ""
    summary: list[Part] = [
        Text(
            f"Mean life loss {figure(loss.mean, 2)}, of {counted(result.par, 'person', 'people')} at risk{also}",
            is_headline=True,
        ),
        Text(
            f"That is the mean of {counted(len(loss.values), 'iteration')}{error}. Nine in ten lie from "
            f"{figure(loss.quantile(LOW))} to {figure(loss.quantile(HIGH))}. The flood is the same in all, "
            "so that range "
            "leaves out its uncertainty. The simulation follows the published method of USACE's LifeSim, and is not "
            "LifeSim. Each stand-in that it used is named among the findings."
        ),
        *[Text(left_out)] * bool(left_out),
    ]
    if loss.mean > loss.quantile(HIGH):
        summary.append(
            Text(
                f"The mean is above that range because a few iterations lose far more: up to {loss.values.max():,}."
            )
        )
    if result.timeline and not loss.mean:
        summary.append(
            Text(
                "No iteration lost a life. That does not rule out a rare loss: more iterations may find one."
            )
        )
    if not result.timeline:
        return [Section("Simulated evacuation", summary)]
    stages = (
        "people",
        "escaped",
        "in_time",
        "caught",
        "remaining",
        "low_hazard",
        "high_haz",
        "loss_in",
        "loss_road",
        "life_loss",
    )
    figures = {ALIASES[name]: Estimate(result.tally.column(name)) for name in stages}
    rows = [
        [name, each.mean, *map(each.quantile, (LOW, 0.25, 0.5, 0.75, HIGH))] for name, each in figures.items()
    ]
    summary += [
        Listing("What becomes of people", ["", "Mean", "5%", "25%", "Median", "75%", "95%"], rows),
        charts.timeline(result.timeline, figures[ALIASES["people"]].mean),
    ]
    if loss.mean:
        summary.append(charts.distribution(loss, LOW, HIGH))
    sections = [
        Section("Simulated evacuation", summary),
        Section(
            "Where the simulation loses lives" if loss.mean else "Where people go", _places(result, layers)
        ),
        Section("What would save lives", _savings(result, layers)),
    ]
    return [section for section in sections if section.parts]


def _savings(result: Evacuation, layers: dict[str, ResultLayer]) -> list[Part]:
    parts: list[Part] = []
    spread = ("life_loss", "std_error", "loss_low", "loss_high", "in_time")
    if sweep := result.sweep:
        count = counted(len(next(iter(sweep.tallies.values())).totals), "iteration")
        parts += [
            Text(
                "Warning time runs from the public warning to the water's first arrival where it can trap people, "
                f"{figure(sweep.first_arrival_min)} minutes after the failure. Each time has the same {count}."
            ),
            charts.warning_times(layers["WARNING_TIMES"].columns),
            _listing(layers["WARNING_TIMES"], "Life loss by warning time", "lead_min", "issued_min", *spread),
        ]
    if result.alternatives:
        parts += [
            Text(
                "Every alternative meets the same random numbers, and the lives saved are the mean of the "
                "differences, iteration by iteration."
            ),
            charts.alternatives(layers["COMPARISON"].columns),
            _listing(layers["COMPARISON"], "Alternatives", "name", *spread, "saved", "saved_se"),
        ]
    return parts


def _places(result: Evacuation, layers: dict[str, ResultLayer]) -> list[Part]:
    structures, labels = layers["OUTPUT"], result.structures.labels()
    names = ("par", "life_loss", "loss_road", "collapse", "depth_m", "arrive_min")
    listings = [
        _listing(structures, "Structures with the greatest loss", *names, by="life_loss", structure=labels)
    ]
    if result.escape:
        roads = layers["OUTPUT_ROADS"]
        listings += [
            _listing(
                roads,
                "Pieces of road with the greatest loss",
                "road",
                "life_loss",
                "caught",
                "vehicles",
                "depth_m",
                by="life_loss",
            ),
            _listing(
                layers["OUTPUT_DESTINATIONS"], "The busiest destinations", "name", "arrived", by="arrived"
            ),
        ]
        cut_off = np.flatnonzero(structures.columns["no_route"])
        rows = [
            [labels[row], structures.columns["evacuees"][row], structures.columns["life_loss"][row]]
            for row in cut_off
        ]
        listings.append(
            Listing("Structures that reach no destination", ["Structure", "People", "Life loss"], rows)
        )
    parts: list[Part] = [listing for listing in listings if listing.rows]
    if playback := result.playback:
        parts.append(
            Text(
                f"The playback shows iteration {playback.number + 1}, the nearest to the mean, which loses "
                f"{counted(playback.life_loss, 'life', 'lives')}. "
                f"The failure is at {failure_clock(result):%H:%M on %Y-%m-%d} on its clock. "
                f"Set the temporal controller's step to {counted(playback.frame_min, 'minute')}."
            )
        )
    return parts
