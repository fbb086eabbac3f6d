"""Each method in a few sentences, by the table in resources/methods that a run cites for it."""

from collections.abc import Iterable

from ..output.outcome import Text

# A table's title, and what its method does. A table that only serves another's method has no sentences.
_METHODS = {
    "severity": (
        "Flood severity",
        "Each wet cell is rated by Graham's rule. It is medium where the water is 10 ft deep or depth times "
        "velocity (DV) reaches 50 ft²/s, and otherwise low. Graham gives no number for high severity, so "
        "nothing is high unless the study says where.",
    ),
    "people": (
        "People at risk",
        "The population at risk (PAR) is those in the flood before any warning. A census block gives its people "
        "times its flooded share, and a structure its occupants if the cell under it is wet. Nobody is counted "
        "from both. Fractions of people are kept in the sums.",
    ),
    "population_grid": (
        "Population grid",
        "Each cell of the grid is taken as a block, and gives its people times the exact share of it that floods. "
        "Nothing is interpolated. Such grids are modelled from a census and from images, and hold residents only.",
    ),
    "acer11_curves": (
        "Danger to homes",
        "Reclamation's ACER 11 curves of depth against velocity put each home in a zone of low danger, of "
        "judgement or of high danger. Lives are taken to be in jeopardy in the last.",
    ),
    "graham_rates": (
        "Graham's method",
        "Life loss is the people at risk times a fatality rate. The rate comes from past dam failures, and goes "
        "by severity, by the warning (under 15 minutes, 15 to 60, or longer) and by how well those who warn "
        "understand the flood. The low and high estimates are Graham's suggested range, and are no percentiles.",
    ),
    "ferc_rates": (
        "FERC's factors",
        "Life loss is the people at risk times a factor that goes by severity and by the warning (under 15 "
        "minutes, 15 to 60, or longer). The factors have no range.",
    ),
    "dekay": (
        "DeKay and McClelland's method",
        "Life loss is a curve fitted to dam failures and flash floods, in the people at risk, their hours of "
        "warning and the force of the water. Medium and high severity are taken as high force.",
    ),
    "brown_graham": (
        "Brown and Graham's method",
        "Half of those with under 15 minutes of warning are lost, and 2 in 10,000 of those with over 90. Between, "
        "the loss is a power of the people at risk. Depth and velocity play no part.",
    ),
    "jonkman": (
        "Jonkman's method",
        "Mortality goes by depth, in three zones: beside a breach, where the water rises fast, and elsewhere. It "
        "was fitted to breached levees in low land, and takes no warning time.",
    ),
    "graham_warning_start": (
        "Time of the warning",
        "It is taken from Graham's table for earthfill dams, by the cause of failure, the time of day and "
        "whether the dam is watched, at the late end of any range.",
    ),
    "hazard_classes": (
        "Hazard class",
        "Each rule of the scheme is tried on each case, and the highest class that any reaches is the dam's. "
        "People and homes are rounded half up. The lowest class is given only where no serious finding could "
        "hide people. The class says what a failure would do, and nothing of how likely it is.",
    ),
    "increment": (
        "What the failure adds",
        "The floods with and without the failure are compared place by place, and relief at one place cancels no "
        "loss at another. The people at risk are those whom only the failure floods. Those who are wet anyway are "
        "worse off where their water rises materially or enters a worse zone, and they count for the class too.",
    ),
    "vehicles": (
        "People on roads",
        "By Krofta's method, the vehicles at risk are those that are, at any instant, on the length of road "
        "where LifeSim's limits of stability are passed. Their occupants take LifeSim's mean high-hazard "
        "fatality rate, with no credit for warning and no range.",
    ),
    "walking": (
        "People outdoors",
        "Campers, visitors and walkers are counted as present at any instant. Where the rate of rise is known, "
        "those who are awake and can walk to dry ground in time are set apart.",
    ),
    "flood_checks": (
        "Checks of the flood",
        "The grids are searched for the usual faults of a model, such as water cut off at an edge. The checks do "
        "not show that the model is right.",
    ),
    "flood_series": (
        "Flood from a model's results",
        "Each cell takes its greatest depth and velocity over the time steps, and its greatest DV at one instant. "
        "Its arrival is when the water first stands a set height above its starting level.",
    ),
    "smpdbk": (
        "Simplified dam-break flood",
        "The National Weather Service's SMPDBK gives the peak outflow through the breach, and routes it down a "
        "row of cross-sections by dimensionless curves. It knows nothing of bridges, lower dams or backwater, so "
        "it serves for screening alone.",
    ),
    "shallow_water": (
        "Two-dimensional flood",
        "The shallow-water equations are solved on the terrain's cells, with Manning's friction. The terrain is "
        "bare ground: buildings, and openings that it does not show, are not modelled as such.",
    ),
    "breach": (
        "Breach",
        "Its width, time and peak outflow are regressions on past failures, and scatter widely.",
    ),
    "evacuation": (
        "Simulated evacuation",
        "Households are warned, decide to leave and travel the roads as the water arrives, after the published "
        "method of USACE's LifeSim. Those whom it catches take a fatality rate by the hazard that they meet. The "
        "run is repeated with new random draws, on the same flood. It does not set the class.",
    ),
    "depth_damage": (
        "Damage",
        "Each structure and its contents lose a share of their value, read from a curve at the depth above the "
        "first floor.",
    ),
    "acceptable_risk": (
        "Risk",
        "The chance of each load is multiplied by the chance of failure under it and by the life loss that the "
        "failure adds. The sums over all loads and failure modes are set against the guideline's limits.",
    ),
    "alarp_bands": (
        "Repairs",
        "A repair's yearly cost, less the damage that it avoids, is divided by the lives that it saves in a year, "
        "and set against the value of a statistical life.",
    ),
    "aidr_classes": ("Australian hazard classes", ""),
    "defra": ("Defra's hazard rating", ""),
    "hazard_class_losses": ("Hazard class", ""),
    "ferc_categories": ("FERC's consequence category", ""),
    "road_defaults": ("Traffic where none is given", ""),
    "smpdbk_curves": ("Simplified dam-break flood", ""),
    "level_pool": ("Outflow of the reservoir", ""),
    "dambreak": ("Two-dimensional flood", ""),
    "contents_ratios": ("Damage", ""),
    "completeness": ("Whether the layers are complete", ""),
}


def _entry(table: str) -> tuple[str, str]:
    """A table that is not listed takes the title of the one whose name begins its own, or else its name."""
    name = table.partition(":")[0]
    family = _METHODS.get(name.partition("_")[0], (name.replace("_", " ").capitalize(), ""))
    return _METHODS.get(name, (family[0], ""))


def title_of(table: str) -> str:
    return _entry(table)[0]


def described(tables: Iterable[str]) -> list[Text]:
    return [Text(text, lead=f"{title}.") for title, text in dict.fromkeys(map(_entry, tables)) if text]
