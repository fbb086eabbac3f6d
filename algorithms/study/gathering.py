"""Downloads what a study lacks: the terrain, then the flood on it, and then the rest, only round that flood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..assessment.assess_inputs import AssessInputs
from ..assessment.scenarios import read_scenarios
from ..download import choices, nid
from ..download.area import MARGIN_M, Area, Box
from ..download.nid import Dam
from ..download.planning import Call, Plan
from ..download.store import Download, Store
from ..download.tiles import MOST_CELLS
from ..download.web import Client, DownloadError, NotCovered
from ..flood.dambreak.failing_dam import FailingDamInputs, read_dam
from ..flood.ratings import SeverityScheme
from ..flood.twod.dambreak_inputs import Cover
from ..flood.zones import SeverityInputs, map_severity
from ..inputs.features import read_features
from ..inputs.ground import project_shapes
from ..inputs.origins import LON_LAT
from ..inputs.rasters import Raster
from ..inputs.units import Units
from ..run import Finding, InputError, Run
from ..words import counted
from .definition import Study, save_study, study_text
from .flood_makers import MadeFlood, make_flood

# These only set how much is asked for first. The terrain grows wherever the flood is cut short by it.
_REACH_PER_CUBE_ROOT, _LEAST_REACH_M, _MOST_REACH_M = 50, 3000, 25_000
_MOST_GROWTHS = 3
_USUAL_STORAGE_M3 = 1e6  # for a plan made before the dam is known
_AT_THE_EDGE = 0.02  # of the terrain's width


@dataclass(frozen=True)
class Gathered:
    study: Study
    path: Path  # of the study's file
    downloads: list[Download]

    def lines(self) -> list[str]:
        def line(each: Download) -> str:
            count = each.origin.count
            held = "" if count is None else f" ({counted(count, 'feature') if count else 'nothing there'})"
            return f"  {each.path}{held}"

        return ["Written:", *map(line, self.downloads), f"  {self.path}"]


def _has_flood(study: Study) -> bool:
    return bool(study.inputs.depth or study.inputs.inundation or study.inputs.scenarios)


def needs_terrain(study: Study) -> bool:
    if study.maker == "dambreak":
        return not study.sections["dambreak"].get("terrain")
    return not study.maker and not _has_flood(study)


def _needs_people(study: Study) -> bool:
    return not (study.inputs.has_blocks or study.inputs.structures)


def _needs_map(study: Study) -> bool:
    return not (study.inputs.roads and study.inputs.facilities)


def _reach_m(storage_m3: float) -> float:
    return min(max(_REACH_PER_CUBE_ROOT * storage_m3 ** (1 / 3), _LEAST_REACH_M), _MOST_REACH_M)


def _known_place(dam: Dam | None, study: Study) -> Any:
    """In longitude and latitude, where that is quick to tell."""
    inputs = study.inputs
    if inputs.depth:
        grid = Raster(inputs.depth).grid
        return project_shapes(np.array([grid.outline]), grid.crs, LON_LAT)[0]
    if dam and not inputs.inundation:
        return shapely.Point(dam.lon, dam.lat)
    if layer := inputs.inundation or study.sections.get("dambreak", {}).get("dam") or inputs.dam:
        shapes = read_features(layer, Run()).shapes_in(LON_LAT, Run(), "point", "line", "polygon")
        return shapely.box(*shapely.total_bounds(shapes))
    return None


def plan(
    client: Client,
    dam: Dam | None = None,
    study: Study | None = None,
    with_roads: bool = True,
    looks_up: bool = False,
) -> Plan:
    """It requests nothing. With `looks_up`, or with neither a dam nor a study, the dam is still to be found."""
    looks_up, study = looks_up or not (dam or study), study or Study(AssessInputs())
    place = _known_place(dam, study)
    in_us = place is None or choices.may_be_in_us(place)
    terrain_km2 = (2 * _reach_m((dam and dam.storage_m3) or _USUAL_STORAGE_M3) / 1000) ** 2
    km2 = terrain_km2 / 5
    if place is not None and place.area:
        km2 = Area((Box(*place.bounds).grown(MARGIN_M),), place).km2 / 2
    services = client.services

    def either(american: Sequence[str], other: str, km2: float) -> list[Call]:
        first = services[american[0]]
        calls = [Call(services[name], km2) for name in american] if in_us else []
        if not in_us or first.is_off:
            return [*calls[:1], Call(services[other], km2)]
        return [*calls, Call(services[other], km2, first.title)]

    calls = [Call(services["nid"])] * looks_up
    if needs_terrain(study):
        calls += either(["3dep"], "copernicus", terrain_km2)
        if not study.sections.get("dambreak", {}).keys() & {"roughness", "manning_n"}:
            calls.append(Call(services["worldcover"], terrain_km2))
    if _needs_people(study):
        calls += either(["blocks", "nsi"], "ghs_pop", km2)
    if with_roads and _needs_map(study):
        calls.append(Call(services["osm"], km2))
        calls += [Call(services["hpms"], km2)] * (
            in_us and not study.inputs.roads and not services["osm"].is_off
        )
    off = [call.service for call in calls if call.service.is_off]
    return Plan([call for call in calls if not call.service.is_off], off)


def gather(
    client: Client,
    folder: Path | Store,
    run: Run,
    dam: Dam | None = None,
    study: Study | None = None,
    with_roads: bool = True,
) -> Gathered:
    """Writes the study into `folder` only once every service has answered. Called again, it resumes."""
    store = folder if isinstance(folder, Store) else Store(folder)
    try:
        study, downloads = _filled(client, store, study or Study(AssessInputs()), dam, with_roads, run)
    except NotCovered:
        raise
    except DownloadError as error:
        raise DownloadError(
            f"{error} No study was written. What has come is kept, so try again to resume. If it goes on failing, "
            'see what "damhazard services" says, and give the service another address in the table of services.'
        ) from error
    for finding in (finding for each in downloads for finding in each.origin.findings):
        run.warn(finding)
    path = next(path for path in store.names("study.yaml") if not path.exists() or _holds(path, study, run))
    save_study(study, path, run)
    store.finish()
    return Gathered(study, path, downloads)


def _holds(path: Path, study: Study, run: Run) -> bool:
    text, copies = study_text(study, path.parent, path.with_suffix(".gpkg"), run)
    return not copies and path.is_file() and path.read_text(encoding="utf-8", errors="replace") == text


def _with(study: Study, **values: Any) -> Study:
    return replace(study, inputs=replace(study.inputs, **values))


def _with_own(study: Study, **values: Any) -> Study:
    own = study.sections.get("dambreak", {}) | values
    return replace(study, sections=study.sections | {"dambreak": own})


def _filled(
    client: Client, store: Store, study: Study, dam: Dam | None, with_roads: bool, run: Run
) -> tuple[Study, list[Download]]:
    downloads, made = [], None
    if dam:
        downloads.append(nid.save(dam, client, store))
        study = _with(study, dam_name=study.inputs.dam_name or dam.name, **downloads[0].values("dam"))
        if "dam" in study.sections.get("dambreak", {}):
            study = _with_own(study, dam=study.inputs.dam)
        if dam.id and not study.maker and not _has_flood(study) and study.inputs.units is Units.FROM_RASTER:
            study = _with_own(study, units=Units.FEET)
    if needs_terrain(study):
        study, made, ground = _with_terrain(client, store, _with_own(study), run.part(0, 0.6))
        downloads += ground
    with_roads = with_roads and _needs_map(study)
    if not (with_roads or _needs_people(study)):
        return study, downloads
    made = made or (_flood_of(client, study, run.part(0, 0.6)) if study.maker else None)
    area = Area.round_shapes(
        _wet(made.applied_to(study.inputs) if made else study.inputs, run.part(0.6, 0.62))
    )
    found, in_us = {}, choices.may_be_in_us(area.core)
    if _needs_people(study):
        found = choices.people(client, store, area, run.part(0.62, 0.85))
    if with_roads:
        is_counted = in_us and not study.inputs.roads and "population_grid" not in found
        mapped = choices.roads_and_places(client, store, area, is_counted, run.part(0.85, 1))
        found |= {key: each for key, each in mapped.items() if not getattr(study.inputs, key)}
    for key, each in found.items():
        if not each.is_empty or each.origin.findings:
            study = _with(study, **each.values(key))
    return study, [*downloads, *found.values()]


def _flood_of(client: Client, study: Study, run: Run) -> MadeFlood:
    client.tell("Working out the flood, to see what lies in it.")
    return make_flood(study.maker, study.inputs, study.sections[study.maker], run, with_report=False)


def _wet(inputs: AssessInputs, run: Run) -> np.ndarray:
    """The polygons of every scenario, in longitude and latitude."""
    found = []
    for scenario in read_scenarios(inputs):
        own = scenario.applied_to(inputs).as_inputs(SeverityInputs, severity_scheme=SeverityScheme.GRAHAM)
        zones = map_severity(own, None, True, run.quiet())
        found.append(project_shapes(zones.shapes, zones.crs, LON_LAT))
    return np.concatenate(found)


def _with_terrain(
    client: Client, store: Store, study: Study, run: Run
) -> tuple[Study, MadeFlood, list[Download]]:
    """The land cover comes with the terrain, since the flood depends on it."""
    own = study.sections["dambreak"]
    point, storage_m3 = _reservoir(study, run.quiet())
    area, found = Area.round_point(point.x, point.y, _reach_m(storage_m3)), list[Download]()
    for growths in range(_MOST_GROWTHS + 1):
        part = run.part(1 - 0.5**growths, 1 - 0.5 ** (growths + 1))
        for each in found:
            store.drop(each)
        terrain = choices.terrain(client, store, point.x, point.y, area, part.part(0, 0.3))
        area = replace(area, boxes=(Box(*terrain.origin.covers.bounds),))
        found, study = [terrain], _with_own(study, **terrain.values("terrain"))
        if not own.keys() & {"roughness", "manning_n"} and (
            cover := choices.land_cover(client, store, area, part.part(0.3, 0.4))
        ):
            found.append(cover)
            study = _with_own(study, **cover.values("roughness"), roughness_kind=Cover.WORLDCOVER)
        made = _flood_of(client, study, part.part(0.4, 1))
        wider = _wider(area.bounds, made, made.applied_to(study.inputs), terrain, part.part(1, 1))
        cells = wider.shape.area / Raster(study.sections["dambreak"]["terrain"]).grid.cell_area
        if wider == area.bounds or cells > 0.99 * MOST_CELLS:
            break
        client.tell("The flood runs off the terrain.")
        area = replace(area, boxes=(wider,))
    for finding in map(Finding.of, made.warnings):
        if finding.hides_people:
            run.warn(finding)
    return study, made, found


def _reservoir(study: Study, run: Run) -> tuple[Any, float]:
    """The dam's point, and the water that it holds. A slip in either shows before anything is downloaded."""
    own = study.sections["dambreak"]
    if not (layer := own.get("dam") or study.inputs.dam):
        raise InputError("Give a dam, or a flood of your own, to download round.", about="dam")
    storage_m3 = _USUAL_STORAGE_M3
    if not own.get("inflow"):
        sizes = {key: value for key, value in own.items() if key in FailingDamInputs.__dataclass_fields__}
        inputs = study.inputs.as_inputs(FailingDamInputs, **sizes)
        storage_m3 = read_dam(inputs, own.get("units", study.inputs.units), run).storage_m3
    points = shapely.get_coordinates(read_features(layer, run).shapes_in(LON_LAT, run, "point"))
    if len(points) != 1:
        raise InputError(f'"{layer.name}" has {len(points):,} points. Give one, on the dam.', about="dam")
    return shapely.Point(points[0]), storage_m3


def _wider(box: Box, made: MadeFlood, inputs: AssessInputs, terrain: Download, run: Run) -> Box:
    """Twice as wide towards each side that cuts the flood short."""
    findings = [each for each in map(Finding.of, made.warnings) if each not in terrain.origin.findings]
    if not any(each.hides_people and each.about == "terrain" for each in findings):
        return box
    sides, wet = np.array(box), shapely.total_bounds(_wet(inputs, run))
    spans = np.tile(sides[2:] - sides[:2], 2)
    is_met = np.abs(wet - sides) <= _AT_THE_EDGE * spans
    return Box(*(sides + is_met * spans * [-1, -1, 1, 1]).tolist()).grown(0) if is_met.any() else box
