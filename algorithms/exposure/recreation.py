"""People at risk at campgrounds, at day-use areas and on trails.

Krofta 2023 gives no equation or default for these. A site holds sites x share occupied x party size; a
day-use area holds visits x stay / hours open; and a trail is a road at walking speed.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from ..flood.flood_inputs import FloodInputs
from ..flood.grids import GridFlood, Visitor
from ..flood.opening import Flood
from ..flood.zones import ZoneInputs, ZoneTracer
from ..inputs import spec
from ..inputs.features import LayerSource, read_features
from ..inputs.ground import Ground
from ..inputs.units import FOOT, HOUR, MPH
from ..methods import constants
from ..run import InputError, Run
from ..words import counted
from .arrivals import Arrivals
from .par_fields import (
    Exposure,
    TimeInputs,
    TimeOfDay,
    par_columns,
    review_shapes,
    spread_shares,
    spread_tally,
)
from .road_par import vehicles_present
from .walking_out import share_within_reach
from .worst_water import shapes_on, water_columns

_WALKING = constants("walking")
_KINDS = {"sites": "campground", "visits": "day use", "users": "trail"}


@dataclass(frozen=True, kw_only=True)
class RecreationInputs(TimeInputs):
    recreation: LayerSource | None = spec.layer(
        "Recreation areas",
        "A campground has the fields sites, party_size and occupancy (0 to 1). A day-use area has visits (a "
        "day), stay_hours and open_hours. A trail is a line with users (a day), speed_mph and open_hours. "
        "The field rise_ft_h or rise_m_h, or a rate-of-rise grid, tells who can walk away.",
        "point",
        "line",
        "polygon",
    )
    season: str = spec.text(
        "Season",
        'With "summer", fields such as occupancy_summer and visits_summer are used where they have a value.',
        used=spec.with_any("recreation", "trails"),
        advanced=True,
    )
    walk_speed_mph: float = spec.number(
        "Walking speed (mph)",
        "Of those who walk away from rising water, and on trails with no speed. LifeSim takes 4.",
        _WALKING["walking_mph"],
        minimum=0.1,
        used=spec.with_any("recreation", "trails"),
        advanced=True,
    )


@dataclass(frozen=True, kw_only=True)
class RecreationParInputs(FloodInputs, RecreationInputs):
    pass


class RecreationSurvey:
    def __init__(self, source: str, layer: LayerSource | None, flood: Flood, run: Run) -> None:
        if layer is None:
            raise InputError("There are no recreation areas. Give them (RECREATION).")
        self._source, self._flood = source, flood
        self.features = read_features(layer, run)
        shapes = shapes_on(flood, self.features, run, "point", "line", "polygon")
        self.tally = spread_tally(flood, shapes, outdoors=True)
        self._tracer = None
        if isinstance(flood, GridFlood) and (
            "rise_rate" in flood.others or self.features.find("rise_m_h", "rise_ft_h")
        ):
            self._tracer = ZoneTracer(flood, ZoneInputs())
        self.visitors: list[Visitor] = [self._tracer] if self._tracer else []
        self._wet_shapes = None if isinstance(flood, GridFlood) else np.array([flood.outline])

    def exposure(self, inputs: RecreationInputs, run: Run) -> Exposure:
        name = self.features.name
        kind, people = self._present(inputs, run)
        review_shapes(self.features, self.tally, np.where(kind == "trail", 0, people), run, self._source)
        shares = spread_shares(self.tally)
        is_asleep = (kind == "campground") & (inputs.time_of_day is not TimeOfDay.DAY)
        escaping = self._escaping(inputs, (people > 0) & (self.tally.wet > 0) & ~is_asleep, run)
        columns = par_columns(name, people * (1 - escaping), shares, water_columns(self.tally), run)
        whole = np.where(
            kind == "trail",
            Ground(self._flood.crs).lengths_m(np.where(kind == "trail", self.tally.shapes, None)),
            1,
        )
        columns |= {"present": people * whole, "wet_share": shares["par"] / np.where(whole > 0, whole, 1)}
        columns |= {"par_escape": people * escaping * shares["par"], "use": kind}
        arrivals = Arrivals.of(self.tally.labelled) if self._flood.has_arrival else None
        return Exposure(self._source, self.features, columns, arrivals)

    def _field(self, name: str, season: str) -> np.ndarray:
        """A field's values in the season where it has them, else its usual ones."""
        values = np.full(len(self.features), np.nan)
        for field in (name, f"{name}_{season}"):
            if self.features.find(field):
                found = self.features.counts(field)
                values = np.where(np.isnan(found), values, found)
        return values

    def _present(self, inputs: RecreationInputs, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """Each place's kind and its people: in all, or on a metre of a trail."""
        features, season = self.features, inputs.season.strip().lower()
        flooded = self.tally.wet > 0
        if season and not any(field.lower().endswith(f"_{season}") for field in features.types):
            run.warn(
                f'"{features.name}" has no field that ends in _{season}, so its usual figures were used.'
            )
        sites, visits, users = counts = [self._field(name, season) for name in _KINDS]
        given = ~np.isnan(counts)
        is_line = shapely.get_dimensions(self.tally.shapes) == 1
        is_counted = given.any(axis=0)
        is_unusable = not (is_counted.any() or features.is_excerpt) or not features.find(*_KINDS)
        self._refuse(
            flooded & ((given.sum(axis=0) > 1) | (is_unusable & ~is_counted)),
            "needs a value in just one of sites, visits and users",
        )
        self._refuse(
            flooded & is_counted & (is_line != given[2]),
            "must be a line if it has users, and a point or area if not",
        )
        if blank := int((flooded & ~is_counted).sum()):
            run.serious(
                f'"{features.name}" has {counted(blank, "flooded place")} with no value in sites, visits or '
                "users. They add nothing, so the total is too low. Fill them in, with 0 where nobody is.",
                self._source,
                hides_people=True,
            )

        def filled(
            name: str, wanted: np.ndarray, default: float | np.ndarray, meaning: str, most: float = np.inf
        ) -> np.ndarray:
            values = self._field(name, season)
            self._refuse(values > most, f"has {name} above {most:g}")
            if blank := int((np.isnan(values) & wanted & flooded).sum()):
                run.warn(
                    f'"{features.name}" has {counted(blank, "flooded place")} with no {name}: {meaning}.'
                )
            return np.where(np.isnan(values), default, values)

        party = constants("people")["persons_a_residence"]
        campers = sites * filled("party_size", given[0], party, f"{party:g} people a site were taken")
        campers *= filled("occupancy", given[0], 1, "every site was taken as occupied", most=1)
        has_stay = ~np.isnan(self._field("stay_hours", season))
        self._refuse(
            flooded & given[1] & has_stay & np.isnan(self._field("open_hours", season)), "needs open_hours"
        )
        hours = filled("open_hours", given[2], 24, "their users were spread over 24 hours", most=24)
        stay = filled("stay_hours", given[1], hours, "all of a day's visitors were taken to be there at once")
        speed = filled(
            "speed_mph", given[2], inputs.walk_speed_mph, f"{inputs.walk_speed_mph:g} mph was taken"
        )
        self._refuse(given[2] & (speed == 0), "has a speed of 0")
        with np.errstate(divide="ignore", invalid="ignore"):
            by_day = np.where(
                given[1],
                visits * np.minimum(1, stay / hours),
                vehicles_present(users / hours, speed * MPH, 1),
            )
        by_day[hours == 0] = 0  # closed
        if inputs.time_of_day is TimeOfDay.NIGHT:
            by_day[self._field("open_hours", season) < 24] = 0
        elif (
            inputs.time_of_day is TimeOfDay.NOT_STATED
            and (flooded & given[0]).any()
            and (flooded & ~given[0]).any()
        ):
            run.warn(
                f'No time of day was stated, so "{features.name}" counts campers and day visitors together.'
            )
        kind = np.select(list(given), list(_KINDS.values()), "").astype(object)
        return kind, np.nan_to_num(np.where(given[0], campers, by_day))

    def _refuse(self, wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{self.features.where(int(np.argmax(wrong)))} {cause}. Correct its fields.")

    def _escaping(self, inputs: RecreationInputs, awake: np.ndarray, run: Run) -> np.ndarray:
        """The share of each place's wet part from which dry ground is reached before the water is too deep."""
        rates = [self._field("rise_m_h", ""), self._field("rise_ft_h", "") * FOOT]
        rise_m_h = np.fmax.reduce([*rates, self.tally.peaks.get("rise_m_h", rates[0])])
        if unknown := int((awake & ~(rise_m_h > 0)).sum()):
            run.note(
                f'"{self.features.name}" has {counted(unknown, "flooded place")} with no rate of rise, '
                "so nobody there was taken to walk away."
            )
        escaping = np.zeros(len(awake))
        for row in np.flatnonzero(awake & (rise_m_h > 0)):
            run.check()
            if self._wet_shapes is None and self._tracer:
                self._wet_shapes = self._tracer.zones(run).shapes
            reach_m = inputs.walk_speed_mph * MPH * HOUR * _WALKING["wading_depth_ft"] * FOOT / rise_m_h[row]
            escaping[row] = share_within_reach(self._flood, self._wet_shapes, self.tally.shapes[row], reach_m)
        return escaping
