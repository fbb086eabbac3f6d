"""Which service gives each input at a place, and what it means when one has nothing there."""

from dataclasses import replace

import shapely
from shapely.geometry import shape

from ..run import Finding, Rank, Run
from . import copernicus, ghs_pop, hpms, nsi, overpass, threedep, tigerweb, tiles, worldcover
from .area import Area
from .store import Download, Store, origin_from
from .web import Client, NotCovered

# Rough boxes round the states and territories. Inside them, the services themselves say what they cover.
_NEAR_THE_US = shapely.union_all(
    shapely.box(
        *zip(
            (-125.0, 24.3, -66.8, 49.5),
            (-180.0, 51.0, -129.9, 71.5),
            (-160.6, 18.8, -154.7, 22.4),
            (-68.0, 17.6, -64.5, 18.6),
            (144.5, 13.2, 146.2, 15.4),
            (-171.0, -14.5, -169.3, -14.1),
            strict=True,
        )
    )
)
# American Samoa, Guam, the Northern Marianas and the Virgin Islands have a census of their own, so their blocks
# may come with no counts.
_ISLAND_AREAS = ("60", "66", "69", "78")
MAP_FILES = {"roads": "roads.geojson", "facilities": "facilities.geojson", "recreation": "campsites.geojson"}


def may_be_in_us(place: shapely.Geometry) -> bool:
    return bool(_NEAR_THE_US.intersects(place.envelope))


def terrain(client: Client, store: Store, lon: float, lat: float, area: Area, run: Run) -> Download:
    dam = shapely.Point(lon, lat)
    if may_be_in_us(dam) and not client.services["3dep"].is_off:
        try:
            return tiles.fetch(threedep.TILES, client, store, area, run, dam)
        except NotCovered as error:
            client.tell(str(error))
    try:
        return tiles.fetch(copernicus.TILES, client, store, area, run, dam)
    except NotCovered as error:
        raise NotCovered(
            f"{error} Check that latitude {lat:g} and longitude {lon:g} are not swapped, or give a terrain (TERRAIN).",
            about="terrain",
        ) from None


def land_cover(client: Client, store: Store, area: Area, run: Run) -> Download | None:
    """Without it the flood takes one roughness, and says so."""
    if client.services["worldcover"].is_off:
        return None
    try:
        return tiles.fetch(worldcover.TILES, client, store, area, run)
    except NotCovered as error:
        client.tell(str(error))
        return None


def people(client: Client, store: Store, area: Area, run: Run) -> dict[str, Download]:
    """By the study's keys. Blocks cover all of the United States, so they tell "empty" from "not covered"."""
    if may_be_in_us(area.core) and not client.services["blocks"].is_off:
        blocks = tigerweb.fetch(client, store, area, run.part(0, 0.4))
        if _holds_most(blocks, area):
            if client.services["nsi"].is_off:
                return {"blocks": blocks}
            residents = _residents_in(blocks, area)
            return {
                "blocks": blocks,
                "structures": nsi.fetch(client, store, area, residents, run.part(0.4, 1)),
            }
        client.tell("The census of the United States does not cover this flood.")
        store.drop(blocks)
    try:
        return {"population_grid": tiles.fetch(ghs_pop.TILES, client, store, area, run.part(0.4, 1))}
    except NotCovered as error:
        raise NotCovered(f"{error} Give the people as a layer or a grid.", about="population_grid") from None


def _residents_in(blocks: Download, area: Area) -> float:
    """As if each block's people were spread over it."""
    features = blocks.features()
    shapes = shapely.make_valid([shape(block["geometry"]) for block in features])
    shares = shapely.area(shapely.intersection(shapes, area.shape)) / shapely.area(shapes).clip(1e-18)
    return float(shares @ [block["properties"]["POP100"] for block in features])


def _holds_most(blocks: Download, area: Area) -> bool:
    """The assessment itself doubts a flood of which some part lies outside the blocks."""
    parts, features = shapely.get_parts(area.core), blocks.features()
    fields = [block["properties"] for block in features]
    if all(str(each["GEOID"]).startswith(_ISLAND_AREAS) and not each["POP100"] for each in fields):
        return False
    tree = shapely.STRtree([shape(block["geometry"]) for block in features])
    held = list(set(tree.query(shapely.point_on_surface(parts), "intersects")[0]))
    return bool(held) and shapely.area(parts[held]).sum() >= shapely.area(parts).sum() / 2


def roads_and_places(client: Client, store: Store, area: Area, in_us: bool, run: Run) -> dict[str, Download]:
    """By the study's keys, with the empty ones."""
    osm, counts = client.services["osm"], client.services["hpms"]
    is_counted = in_us and not counts.is_off and not osm.is_off
    origins = {
        key: origin_from([osm] + [counts] * (is_counted and key == "roads"), area) for key in MAP_FILES
    }
    found = {key: kept for key, file in MAP_FILES.items() if (kept := store.kept(file, origins[key]))}
    if len(found) == len(MAP_FILES):
        return found
    mapped = overpass.Map([], [], [], "") if osm.is_off else overpass.fetch(client, store, area, run)
    if mapped.edition:
        origins = {
            key: replace(origin, edition=f"As mapped at {mapped.edition}") for key, origin in origins.items()
        }
    finding = None
    if not mapped.roads:
        cause = (
            "was turned off" if osm.is_off else "has no road or path near the flood, so it may not cover it"
        )
        finding = Finding(
            f"OpenStreetMap {cause}. Nobody on a road or a campsite was counted, and no facility. Give the roads "
            "(ROADS), or take them out of the study if there are none.",
            Rank.SERIOUS,
            "roads",
            hides_people=True,
        )
    elif is_counted:
        traffic = hpms.daily_traffic(mapped.roads, hpms.fetch(client, store, area, run), area)
        for road, aadt in zip(mapped.roads, traffic, strict=True):
            road["properties"]["AADT"] = aadt
        finding = Finding(
            f"HPMS gave a traffic count to {len(traffic) - traffic.count(None):,} of OpenStreetMap's "
            f"{len(traffic):,} roads and paths, by their place, direction and class.",
            Rank.NOTE,
            "roads",
        )
    if finding:
        origins["roads"] = replace(origins["roads"], findings=(finding,))
    layers = {"roads": mapped.roads, "facilities": mapped.facilities, "recreation": mapped.campsites}
    for key in (key for key in layers if key not in found):
        kind = "LineString" if key == "roads" else "MultiPolygon"
        found[key] = store.put_layer(MAP_FILES[key], origins[key], layers[key], kind)
    return found
