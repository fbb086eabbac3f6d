"""Units in SI, by their definitions, and the ways that files spell them."""

import re

from .spec import Choice

FOOT = 0.3048
MILE = 5280 * FOOT
ACRE = 43560 * FOOT**2
ACRE_FOOT = ACRE * FOOT
CFS = FOOT**3
MINUTE = 60.0
HOUR = 3600.0
MPH = MILE / HOUR
KMH = 1000 / HOUR


class Units(Choice):
    FROM_RASTER = "From the raster"
    FEET = "Feet"
    METRES = "Metres"

    @property
    def metres(self) -> float:
        """The length of one unit. FROM_RASTER has none until a raster has been asked."""
        return {Units.FEET: FOOT, Units.METRES: 1.0}[self]

    @property
    def symbol(self) -> str:
        return {Units.FEET: "ft", Units.METRES: "m"}[self]


class SizeUnits(Choice):
    """Of a dam's typed sizes."""

    AS_UNITS = "The run's units"
    FEET = "Feet, acres, acre-feet and cfs"
    METRES = "Metres, m², m³ and m³/s"

    def or_else(self, units: Units) -> Units:
        return units if self is SizeUnits.AS_UNITS else Units[self.name]


class TimeUnits(Choice):
    MINUTES = "Minutes"
    HOURS = "Hours"
    SECONDS = "Seconds"

    @property
    def minutes(self) -> float:
        return {TimeUnits.MINUTES: 1.0, TimeUnits.HOURS: 60.0, TimeUnits.SECONDS: 1 / 60}[self]


class SpeedUnits(Choice):
    MPH = "mph"
    KMH = "km/h"

    @property
    def metres_a_second(self) -> float:
        return MPH if self is SpeedUnits.MPH else KMH


_PER_TIME = r"(\^?2|²)?((/|per)?(s|sec|second|h|hr|hour)(\^?-1)?)?"
_FEET = re.compile(rf"(us|ussurvey|international)?(ft|feet|foot)(us)?{_PER_TIME}|fps")
_METRES = re.compile(rf"(m|met(re|er)s?){_PER_TIME}|mps")
_TIMES = {
    TimeUnits.MINUTES: ("min", "mins", "minute", "minutes"),
    TimeUnits.HOURS: ("h", "hr", "hrs", "hour", "hours"),
    TimeUnits.SECONDS: ("s", "sec", "secs", "second", "seconds"),
}


def length_units(text: str) -> Units | None:
    """The length in a stated unit such as "feet", "m/s" or "ft2/s"."""
    plain = re.sub(r"[\s_.]", "", text.lower())
    if _FEET.fullmatch(plain):
        return Units.FEET
    return Units.METRES if _METRES.fullmatch(plain) and plain != "ms" else None


def time_units(text: str) -> TimeUnits | None:
    return next((units for units, names in _TIMES.items() if text.strip().lower() in names), None)
