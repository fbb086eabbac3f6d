"""Critical facilities near a dam: how far each is, and whether, how deep and when it floods."""

import re
from dataclasses import dataclass

import numpy as np
import shapely

from ..flood.grids import GridFlood, Visitor
from ..flood.opening import Flood
from ..inputs import spec
from ..inputs.features import LayerSource, read_features
from ..inputs.ground import Ground
from ..run import InputError, Run
from ..words import counted, listed
from .holes import Holes, fill_holes, review_holes
from .overlay import Tally
from .par_fields import Exposure
from .traffic_counts import class_name, road_classes
from .worst_water import refuse_elsewhere, water_columns, worst_water

KIND_NAMES = ("kind", "type", "amenity", "category", "fclass")
_DAM = re.compile(r"(?<![a-z])dams?(?![a-z])")
_ESSENTIAL = re.compile(
    r"\b(other$|hospital|clinic|medical|health|nursing|senior|(day|child)?care\b|fire|police|sheriff|emergency|ambulance|ems\b"
    r"|eoc\b|rescue|shelter|school|prison|jail|water (works|treatment|supply)|wastewater|sewage|power|substation"
    r"|kindergarten|preschool|college|university|assisted living|retirement|correctional|law enforcement|wwtp)"
)


@dataclass(frozen=True, kw_only=True)
class FacilityInputs(spec.Inputs):
    facilities: LayerSource | None = spec.layer(
        "Facilities",
        "Police, fire, hospitals, schools, senior centres, bridges, dams downstream and the like.",
        "point",
        "line",
        "polygon",
    )
    kind_field: str = spec.column(
        "Facility kind field",
        "Groups the facilities. If left blank, kind, type or amenity is looked for.",
        advanced=True,
        of="facilities",
    )
    routes: LayerSource | None = spec.layer(
        "Evacuation routes", "Lines, reported like the facilities.", "line", advanced=True
    )
    dam: LayerSource | None = spec.layer(
        "Dam", "One point or line. Distances are measured from it.", "point", "line"
    )


class FacilitySurvey:
    """Facilities may well all lie beyond the flood's grid. Where their distances are wanted, that only warns."""

    def __init__(
        self, source: str, layer: LayerSource, inputs: FacilityInputs, flood: Flood, run: Run
    ) -> None:
        self._source, self._flood = source, flood
        self.features = features = read_features(layer, run)
        shapes = features.shapes_in(flood.crs, run, "point", "line", "polygon")
        try:
            refuse_elsewhere(flood, features)
        except InputError as error:
            if not inputs.dam:
                raise
            run.warn(str(error))
        if shapeless := int(shapely.is_missing(shapes).sum()):
            run.warn(
                f'"{features.name}" has {counted(shapeless, "feature")} with no shape. They were skipped.'
            )
        self.tally = Tally(flood, shapes, peaks=worst_water(flood))
        self._holes = (
            Holes(flood, self.tally) if isinstance(flood, GridFlood) and source != "routes" else None
        )
        self.visitors: list[Visitor] = [self._holes] if self._holes else []
        field = inputs.kind_field or features.find(*KIND_NAMES)
        if source == "routes":
            self._kinds = np.full(len(features), "evacuation route", dtype=object)
        else:
            self._kinds = features.texts(field) if field else np.full(len(features), "", dtype=object)
            self._kinds[self._kinds == ""] = "other"
        self._distances = (
            _distances_m(dam_shapes(inputs.dam, flood.crs, run), shapes, flood.crs) if inputs.dam else None
        )

    def exposure(self, inputs: FacilityInputs, run: Run) -> Exposure:
        if self._holes:
            review_holes(self.features, fill_holes(self._flood, self.tally, run, self._holes), run)
        flooded = self.tally.wet > 0
        columns = {"facility": self._kinds, "flooded": flooded.astype(int)} | water_columns(self.tally)
        is_line = shapely.get_dimensions(self.tally.shapes) == 1
        if is_line.any():
            columns["wet_m"] = np.where(is_line, self.tally.wet, np.nan)
        if self._distances is None:
            run.note("No dam was given (DAM), so the facilities have no distances.")
        else:
            nearest = np.zeros(len(flooded), dtype=int)
            placed = np.flatnonzero(~np.isnan(self._distances))
            by_distance = placed[np.argsort(self._distances[placed], kind="stable")]
            kinds = [kind.lower() for kind in self._kinds[by_distance]]
            nearest[by_distance[np.unique(kinds, return_index=True)[1]]] = 1
            columns |= {"dist_m": self._distances, "nearest": nearest}
        dams = flooded & np.array([bool(_DAM.search(kind.lower())) for kind in self._kinds], dtype=bool)
        if dams.any() and not inputs.is_set("downstream_class"):
            run.serious(
                f"The flood reaches a dam downstream ({listed(self.features.labels(dams))}), which may fail in "
                "turn. Its class is a floor for this one's (DOWNSTREAM_CLASS).",
                "downstream_class",
            )
        return Exposure(self._source, self.features, columns)


def is_essential(kinds: np.ndarray) -> np.ndarray:
    """Health, emergency, care, schools, water and power. A facility of no stated kind counts."""
    return np.array([bool(_ESSENTIAL.search(kind.lower().replace("_", " "))) for kind in kinds], dtype=bool)


def facility_surveys(inputs: FacilityInputs, flood: Flood, run: Run) -> dict[str, FacilitySurvey]:
    layers = {"facilities": inputs.facilities, "routes": inputs.routes}
    return {name: FacilitySurvey(name, layer, inputs, flood, run) for name, layer in layers.items() if layer}


def dam_shapes(dam: LayerSource, crs: str, run: Run) -> np.ndarray:
    """The one dam, as an array of one shape."""
    dams = read_features(dam, run).shapes_in(crs, run, "point", "line")
    if len(dams) != 1 or dams[0] is None:
        raise InputError(
            f'"{dam.name}" has {counted(len(dams), "feature")}. Select the one dam, or filter the layer.'
        )
    return dams


def _distances_m(dams: np.ndarray, shapes: np.ndarray, crs: str) -> np.ndarray:
    """In a straight line, to the nearest point of each shape."""
    ground = Ground(crs)
    to_metres = ground.flattening_at(dams[0].centroid.x, dams[0].centroid.y)
    placed = shapely.is_geometry(shapes)
    ends = shapely.get_coordinates(
        to_metres.inverse(shapely.shortest_line(to_metres(dams[0]), to_metres(shapes[placed])))
    )
    distances = np.full(len(shapes), np.nan)
    distances[placed] = ground.distance_m(*ends[::2].T, *ends[1::2].T)
    return distances


def flooded_by_class(roads: Exposure, class_field: str) -> dict[str, tuple[int, float, float]]:
    """For each class of road: how many are flooded, their wet metres and their hazardous metres."""
    wet = roads.columns["wet_m"] > 0
    codes = road_classes(roads.features, class_field)[wet]
    named = {code: class_name(code) for code in set(codes)}
    names = np.array([named[code] for code in codes], dtype=object)
    wet_m, hazard_m = roads.columns["wet_m"][wet], roads.columns["hazard_m"][wet]
    groups = {name: names == name for name in sorted(set(names))}
    return {
        name: (int(of.sum()), float(wet_m[of].sum()), float(hazard_m[of].sum()))
        for name, of in groups.items()
    }
