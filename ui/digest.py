"""What the panel, the map's view and the layout show of a result, as plain values that a project can store."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import shapely

from .. import __version__
from ..algorithms.assessment.cases import Case
from ..algorithms.assessment.conclusion import Assessment, Place
from ..algorithms.inputs.units import Units
from ..algorithms.output.checksums import FileRead, changed_files, sha256_of
from ..algorithms.report.exposure import SOURCE_NAMES, source_name
from ..algorithms.report.headline import headline
from ..algorithms.report.summary import in_brief
from ..algorithms.run import Finding, Rank
from ..algorithms.study.pipeline import Results
from ..algorithms.words import lives, people
from .words import named_in, tr

_MOST_PLACES = 5
_LEAST_FRAMED = 0.1  # of the flood; a hamlet is no reason to leave the rest off the map
_MOST_BYTES_SUMMED = 200_000_000  # A larger file whose time has changed is taken to have changed.


@dataclass(frozen=True)
class Digest:
    dam_name: str
    flood: str
    date: str
    version: str
    label: str
    is_floor: bool  # People may have been missed.
    reason: str
    people: str
    people_note: str
    loss: str
    loss_note: str
    assumed: str
    sources_case: str
    sources: list[list[str]]  # each name, people and loss
    places: list[list[Any]]  # likewise, and then bounds
    cases: list[list[str]]
    analyses: list[list[str]]
    findings: list[list[Any]]  # each text, rank and parameters; first those that could hide people
    crs: str
    bounds: list[float]
    is_in_feet: bool
    arrival_unit_min: float
    stamps: list[list[Any]]  # of each input file: its path, checksum, size and time

    def has_changed_files(self) -> bool:
        """A file that has only been copied has another time and the same contents, so its stamp is renewed."""
        changed = changed_files({Path(path): FileRead(tuple(stamp)) for path, _, *stamp in self.stamps})
        for row in (row for row in self.stamps if Path(row[0]) in changed):
            path, log = Path(row[0]), Path(f"{row[0]}-wal")
            try:
                found = path.stat()
                is_alike = [found.st_size] == row[2:3] and found.st_size <= _MOST_BYTES_SUMMED
                if not is_alike or (log.exists() and log.stat().st_size) or sha256_of(path) != row[1]:
                    return True
            except OSError:
                return True
            row[3] = found.st_mtime_ns
        return False

    def after_moves(self, folders: dict[Path, Path]) -> "Digest":
        """The panel's own inputs, such as a clicked dam, have been copied, and not byte for byte."""
        return replace(self, stamps=[row for row in self.stamps if Path(row[0]).parent not in folders])


def digest_of(results: Results) -> Digest:
    assessment, say = results.assessment, results.wording.text
    case = assessment.governing
    most, worst = (max([case, *assessment.cases], key=key) for key in (lambda each: each.par, Case.loss))
    overlaid = case.situation.overlay.failure
    arrival = getattr(overlaid.flood, "others", {}).get("arrival")

    def of_case(each: Case) -> str:
        """The rule names the case that governs."""
        return f" ({assessment.name_of(each)})" if most is not case or worst is not case else ""

    low, high = lives(worst.loss("loss_low")), lives(worst.loss("loss_high"))
    spread = ", " + tr("range {} to {}").format(low, high).replace(" ", "\N{NO-BREAK SPACE}")
    losses = {
        name: each["life_loss"].sum()
        for name, each in zip(worst.counted, worst.failure.estimate.columns, strict=True)
        if not worst.no_failure
    }
    screening = tr("Screening only: the flood is not from a hydraulic model.") * assessment.is_screening
    assumed = say(tr("The life loss is by {}: {}.").format(worst.inputs.method.value, worst.warning_in_words))
    worse = tr(", and {} wet anyway but worse off").format(people(most.par_worsened)) * bool(
        most.par_worsened
    )
    findings = sorted(map(Finding.of, results.warnings), key=lambda each: not each.hides_people)
    return Digest(
        dam_name=assessment.inputs.dam_name,
        flood=_flood_in_words(results),
        date=f"{datetime.now():%Y-%m-%d %H:%M}",
        version=__version__,
        label=case.hazard_class.headline,
        is_floor=case.hazard_class.is_floor,
        reason=headline(assessment, results.warnings, results.wording).rule,
        people=people(most.par),
        people_note=(tr("more people at risk") if most.no_failure else tr("people at risk"))
        + of_case(most)
        + worse
        + tr(", of those counted") * case.hazard_class.is_floor,
        loss=lives(worst.loss()),
        loss_note=(tr("more lives lost") if worst.no_failure else tr("lives lost"))
        + of_case(worst)
        + spread * (worst.failure.estimate.has_range and low != high),
        assumed=" ".join(filter(None, [assumed, screening])),
        sources_case=of_case(worst),
        sources=[
            [tr(source_name(worst.situation.failure[name])), people(par), lives(losses[name])]
            for name, par in ((name, worst.situation.failure[name].total()) for name in losses)
            if par or losses[name]
        ],
        places=[
            [
                _name_of(place),
                people(place.par),
                lives(place.life_loss),
                _wet_bounds_of(assessment, place.shape),
            ]
            for place in assessment.worst_places(_MOST_PLACES)
        ],
        cases=[
            [assessment.name_of(each), people(each.par), lives(each.loss()), each.hazard_class.headline]
            for each in assessment.cases
            if len(assessment.cases) > 1
        ],
        analyses=[[title, say(text)] for title, text in map(in_brief, results.analyses.values())],
        findings=[
            [say(each), int(each.rank), named_in(each) if each.about or each.rank is not Rank.NOTE else []]
            for each in findings
        ],
        crs=overlaid.flood.crs,
        bounds=_frame_of(case),
        is_in_feet=results.units is Units.FEET,
        arrival_unit_min=arrival.factor if arrival else 1.0,
        stamps=[[path.as_posix(), read.sha256, *read.stamp] for path, read in results.read.items()],
    )


def _flood_in_words(results: Results) -> str:
    study, assessment = results.study, results.assessment
    own = study.sections.get(study.maker, {})
    if "dam" in own:
        name = tr("screening flood") if assessment.is_screening else tr("2D flood from the terrain")
    elif source := next(
        (own[key] for key in ("wse", "mesh", "depth_series", "depth_stack") if key in own), None
    ):
        name = source.name
    else:
        name = assessment.governing.situation.overlay.failure.flood.name
    scenarios = {case.scenario for case in assessment.cases}
    return tr("Flood: {}").format(assessment.governing.scenario if len(scenarios) > 1 else name)


def _name_of(place: Place) -> str:
    """A bare id does not say what is there."""
    is_named = any(letter.isalpha() for letter in place.label.removeprefix("row "))
    kinds = {"structures": tr("Structure"), "blocks": tr("Block"), "roads": tr("Road")}
    return (
        place.label
        if is_named
        else f"{kinds.get(place.source) or tr(SOURCE_NAMES[place.source])} {place.label}"
    )


def _wet_bounds_of(assessment: Assessment, shape: Any) -> list[float]:
    zones = assessment.governing.situation.overlay.failure.zones
    if zones and shape.length:
        around = shapely.envelope(shape).buffer(shape.length / 1e4)  # A straight road's has no area.
        wet = shapely.clip_by_rect(zones.shapes, *around.bounds)
        if not shapely.is_empty(wet).all():
            return shapely.total_bounds(wet).tolist()
    return [*shape.bounds]


def _frame_of(case: Case) -> list[float]:
    """The flood and its dam. With no dam, a flood that lies mostly beyond the layers, as a sea does, is cut to them."""
    overlaid = case.situation.overlay.failure
    flood = shapely.box(*overlaid.wet_bounds)
    if overlaid.dam is not None:
        return shapely.total_bounds([flood, *overlaid.dam]).tolist()
    known = shapely.box(
        *shapely.total_bounds([shape for each in overlaid.surveys.values() for shape in each.tally.shapes])
    )
    near = flood.intersection(known) if known else flood
    return [*(near if _LEAST_FRAMED * flood.area < near.area < flood.area / 2 else flood).bounds]
