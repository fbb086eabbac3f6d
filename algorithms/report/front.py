"""The report's first page, which can be handed in alone."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import shapely

from ... import __version__
from ..assessment.conclusion import Assessment
from ..inputs.dams import DamRecord, dam_record
from ..inputs.gis import gis
from ..inputs.ground import project
from ..output.listings import with_total
from ..output.outcome import (
    Beside,
    Bullets,
    Facts,
    Outcome,
    Part,
    Picture,
    Placing,
    Section,
    Signatures,
    Text,
)
from ..output.wording import Wording
from ..run import InputError, Run
from ..words import counted, figure, rounded
from .headline import Headline

MOST_SERIOUS = 5
_BLANK = "Not given"


def front_section(
    facts: Facts, said: Headline, analyses: Sequence[Outcome], flood_map: Picture, names: tuple[str, str]
) -> Section:
    """`names` are of who prepared it and who checked it."""
    serious = said.serious[:MOST_SERIOUS]
    if more := len(said.serious) - len(serious):
        serious.append(f"There {'is' if more == 1 else 'are'} {counted(more, 'more serious finding')}.")
    width = 5 if any(low != high for *_, low, high in said.by_source) else 3
    header = ["Source", "People", "Life loss", "Low estimate", "High estimate"][:width]
    rows = [row[:width] for row in said.by_source if any(row[1:])]
    title = "Added by the failure" if said.is_added else "People at risk and life loss"
    losses = replace(with_total(f"{title}, by source", header, rows, range(width)), is_brief=True)
    parts: list[Part] = [
        facts,
        *(
            [Bullets(serious, "Serious findings: settle these before relying on the class", True)]
            * bool(serious)
        ),
        Text(f"Hazard class: {said.hazard_class}", is_headline=True),
        Text(said.rule),
        Text(f"{said.people} {said.loss}"),
        Beside([losses], [Bullets(said.assumptions, "Assumptions that matter most")]),
        *_verdicts(analyses),
        flood_map,
        Signatures([("Prepared by", names[0]), ("Checked by", names[1])]),
    ]
    return Section("Summary", parts, Placing.FRONT)


def _verdicts(analyses: Sequence[Outcome]) -> list[Part]:
    """Each further analysis's own headline, or else its first sentence."""
    lines: list[Part] = []
    for section in (outcome.sections[0] for outcome in analyses if outcome.sections):
        if texts := [part for part in section.parts if isinstance(part, Text)]:
            first = texts[0].text if texts[0].is_headline else texts[0].text.partition(". ")[0]
            lines.append(Text(f"{first.rstrip('.')}.", lead=f"{section.title}."))
    return lines


def dam_facts(assessment: Assessment, typed: Mapping[str, str], made: str, wording: Wording) -> Facts:
    """`typed` holds any height and storage that the study gives, with their units. Else the dam's layer gives them.

    `made` says how the study made its flood, if it did.
    """
    inputs, case, record = assessment.inputs, assessment.governing, _record(assessment)
    sizes = []
    for name, words, value, unit in (
        ("dam_height", "{} high", record and record.height_m, "m"),
        ("storage", "stores {}", record and record.storage_m3, "m³"),
    ):
        if name in typed:
            sizes.append(words.format(wording.text(typed[name])))
        elif value:
            value, unit = wording.measure(value, unit)
            sizes.append(words.format(f"{figure(rounded(value, 3))} {unit}"))
    origin = made or f'from "{case.situation.overlay.failure.flood.name}"'
    return Facts(
        [
            ("Dam ID", inputs.dam_id or (record and record.id) or _BLANK),
            ("Owner", inputs.dam_owner or _BLANK),
            ("Location", "; ".join(filter(None, [inputs.dam_location, _position(assessment)])) or _BLANK),
            ("Size", ", ".join(sizes) or _BLANK),
            ("Flood", f"{case.scenario}, {origin}"),
            ("Date", f"{datetime.now().astimezone():%Y-%m-%d}, by DamHazard {__version__}"),
        ]
    )


def _record(assessment: Assessment) -> DamRecord | None:
    with suppress(InputError):  # The assessment needs only its place.
        if assessment.inputs.dam and len(dams := assessment.inputs.dam.read(Run())) == 1:
            return dam_record(dams)
    return None


def _position(assessment: Assessment) -> str:
    overlaid = assessment.governing.situation.overlay.failure
    if overlaid.dam is None or len(overlaid.dam) != 1 or not gis().crs_info(overlaid.flood.crs).is_on_earth:
        return ""
    x, y = shapely.get_coordinates(shapely.centroid(overlaid.dam)).T
    (lon,), (lat,) = project(x, y, overlaid.flood.crs, "EPSG:4326")
    return f"{abs(lat):.4f}° {'NS'[int(lat < 0)]}, {abs(lon):.4f}° {'EW'[int(lon < 0)]}"
