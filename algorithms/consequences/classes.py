"""A dam's hazard class, with the reason in words."""

from dataclasses import dataclass, replace
from typing import Any

from ..inputs import spec
from ..inputs.tables import TableSource
from ..inputs.units import FOOT
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, figure
from .categories import half_up
from .reasons import not_reached, reached
from .schemes import AT_BUILDINGS, LOSS_LEVELS, LOSSES, ROADS, Rules, built_in_rules, read_rules

UNDETERMINED = "Undetermined"
LOW, HIGH = 1, 3
Finding = tuple[int, str]  # the rank that one rule reaches, and why


class Scheme(spec.Choice):
    FEMA = "FEMA 333"
    WASHINGTON = "Washington State"
    USACE = "USACE"
    RHODE_ISLAND = "Rhode Island, 2007"
    RHODE_ISLAND_TODAY = "Rhode Island, present rule"
    CALIFORNIA = "California, 2024"
    TEXAS = "Texas, 2024"
    NORTH_CAROLINA = "North Carolina"
    NRCS_KANSAS = "NRCS Kansas, 2014"
    VIRGINIA = "Virginia, 2024"
    MONTANA = "Montana"
    QUEENSLAND = "Queensland, 2017"
    OWN = "Your own table"


class Loss(spec.Choice):
    NOT_ASSESSED = "Not assessed"
    MINIMAL = "Minimal, or the owner's alone"
    APPRECIABLE = "Appreciable"
    MAJOR = "Major"
    EXTREME = "Extreme"


class DownstreamClass(spec.Choice):
    NONE = "No dam downstream"
    LOW = "Low"
    SIGNIFICANT = "Significant"
    HIGH = "High (Level I)"
    HIGH_LEVEL_II = "High Level II"
    HIGH_LEVEL_III = "High Level III"


@dataclass(frozen=True, kw_only=True)
class SchemeInputs(spec.Inputs):
    scheme: Scheme = spec.choice(
        "Hazard class scheme", "The report names its edition. Check that against today's rules.", Scheme.FEMA
    )
    scheme_table: TableSource | None = spec.table(
        "Your own scheme",
        "Columns: class, figure, and at_least or more_than. The first row is the lowest class, with no figure.",
        advanced=True,
        used=spec.with_choice("scheme", Scheme.OWN),
    )
    property_loss: Loss = spec.choice(
        "Property loss",
        "Your finding on farms, businesses and public works beyond the owner's.",
        Loss.NOT_ASSESSED,
        advanced=True,
    )
    lifeline_loss: Loss = spec.choice(
        "Lifeline loss",
        "Your finding on utilities and transport: appreciable for a secondary highway, major for a primary one.",
        Loss.NOT_ASSESSED,
        advanced=True,
    )
    environmental_loss: Loss = spec.choice(
        "Environmental loss", "Your finding on habitat and water quality.", Loss.NOT_ASSESSED, advanced=True
    )
    downstream_class: DownstreamClass = spec.choice(
        "Class of a dam downstream",
        "A dam ranks at least as high as one that its flood reaches.",
        DownstreamClass.NONE,
        advanced=True,
    )
    damage: float | None = spec.number(
        "Damage (dollars)",
        "Beyond the owner's, as the damages algorithm gives it. Any counts as appreciable property loss unless "
        "you state that loss yourself. It also enters FERC's category.",
        minimum=0,
        advanced=True,
    )
    few_lives: float | None = spec.number(
        "Most lives that count as a few",
        "For Rhode Island's scheme of 2007, whose High means more than a few lives and gives no number.",
        used=spec.with_choice("scheme", Scheme.RHODE_ISLAND, Scheme.OWN),
        minimum=1,
        advanced=True,
    )


def _further(label: str, help: str) -> Any:
    return spec.number(label, help, minimum=0, advanced=True)


@dataclass(frozen=True, kw_only=True)
class Figures(spec.Inputs):
    """What the failure adds to the same flood without it."""

    par: float | None = spec.number("Population at risk", "The people in the water's way.", minimum=0)
    life_loss: float | None = spec.number(
        "Life loss", "For FEMA 333, give the loss with no warning: it takes no credit for one.", minimum=0
    )
    structures_flooded: float | None = spec.number(
        "Inhabited structures flooded", "Homes and other occupied buildings.", minimum=0
    )
    lives_in_jeopardy: float | None = spec.number(
        "Lives in jeopardy",
        "Residents in ACER 11's high-danger zone, and people in the open who cannot stand: par_danger in a PAR layer.",
        minimum=0,
    )
    lives_in_judgement: float | None = spec.number(
        "Lives in the judgement zone",
        "Residents in ACER 11's judgement zone: par_judge in a PAR layer.",
        minimum=0,
        advanced=True,
    )
    jeopardy_outdoors: float | None = _further("Lives in jeopardy in the open", "Of the lives in jeopardy.")
    par_worsened: float | None = _further(
        "People worse off", "Wet without the failure too, but in materially worse water with it."
    )
    structures_worsened: float | None = _further("Inhabited structures worse off", "Likewise.")
    workplaces: float | None = _further(
        "Workplaces among the structures",
        "Those of the inhabited structures that are no homes. Only for the wording.",
    )
    residents: float | None = _further(
        "Residents at risk",
        "Those of the PAR and the people worse off who are in buildings: all, if left blank. They stand in for "
        "the structures where those are not given.",
    )
    essential_facilities: float | None = _further(
        "Essential facilities flooded", "Such as hospitals and fire stations."
    )
    routes_cut: float | None = _further("Evacuation routes cut", "By the flood.")
    recreation_sites: float | None = _further("Recreation sites flooded", "Campgrounds and day-use areas.")
    road_aadt: float | None = _further(
        "Traffic of the busiest flooded road", "Vehicles a day; 0 if none floods."
    )
    overtopped_road_aadt: float | None = _further(
        "Traffic of the busiest overtopped road", "The same, of roads under more than 0.5 ft."
    )
    building_depth_m: float | None = _further(
        "Greatest depth at an inhabited building (m)", "Above the ground."
    )
    building_rise_m: float | None = _further(
        "Greatest rise at an inhabited building (m)",
        "Over the water without failure. The depth, if left blank.",
    )
    building_dv_m2_s: float | None = _further(
        "Greatest DV at an inhabited building (m²/s)", "Depth times velocity."
    )

    @property
    def affected(self) -> float:
        """The people whom the failure floods or leaves materially worse off."""
        return (self.par or 0) + (self.par_worsened or 0)


@dataclass(frozen=True, kw_only=True)
class ClassifyInputs(Figures, SchemeInputs):
    earlier_review: str = spec.text(
        "Serious findings of earlier steps",
        "Pass on their REVIEW. With any, the lowest class is not given.",
        advanced=True,
    )


@dataclass(frozen=True)
class HazardClass:
    scheme: Scheme
    label: str
    rank: int  # 1 is Low and 3 is High in every scheme
    reason: str
    is_floor: bool = False  # People may be hidden, who would raise it. The lowest class is then UNDETERMINED.
    is_top: bool = False

    @property
    def headline(self) -> str:
        return f"At least {self.label}" if self.is_floor and self.rank > LOW else self.label

    def doubted(self, doubts: list[str]) -> "HazardClass":
        """The class where these findings could hide people."""
        if not doubts or self.is_top or self.is_floor:
            return self
        more = f" {counted(len(doubts) - 1, 'more finding')} could hide people too." * (len(doubts) > 1)
        if self.rank > LOW:
            return replace(
                self, reason=f"At least {self.reason} It may be higher. {doubts[0]}{more}", is_floor=True
            )
        reason = (
            f"{UNDETERMINED}, since people may have been missed. {doubts[0]}{more} Those counted would give "
        )
        return replace(self, label=UNDETERMINED, reason=reason + self.reason, is_floor=True)


def rules_of(inputs: SchemeInputs) -> Rules:
    if inputs.scheme is not Scheme.OWN:
        return built_in_rules(inputs.scheme.key, inputs.scheme.value)
    if inputs.scheme_table is None:
        raise InputError(
            "The scheme is your own table, but there is none. Give it (SCHEME_TABLE).", about="scheme_table"
        )
    return read_rules(inputs.scheme_table)


def class_labels(scheme: Scheme, scheme_table: TableSource | None = None) -> list[str]:
    """By rank, from 1. A rank that the scheme skips has the label of the one below."""
    rules = rules_of(SchemeInputs(scheme=scheme, scheme_table=scheme_table))
    return [rules.labels[rules.at_most(rank)] for rank in range(LOW, rules.top + 1)]


def classify(figures: Figures, inputs: SchemeInputs, run: Run) -> HazardClass:
    """The highest class that any rule reaches. The reason gives each rule that reaches it."""
    rules = rules_of(inputs)
    values = _values(figures, inputs, rules, run)
    findings: list[Finding] = [
        (
            rule.rank,
            " and ".join(reached(each, rule.rank, values, figures, rules) for each in rule.conditions),
        )
        for rule in rules.rules
        if all(each.holds(values[each.figure], inputs.few_lives) for each in rule.conditions)
    ]
    if inputs.downstream_class is not DownstreamClass.NONE:
        floor = rules.at_most(list(DownstreamClass).index(inputs.downstream_class))
        findings.append((floor, f"a dam downstream is {rules.labels[floor]}, which sets a floor"))
    rank = max((rank for rank, _ in findings), default=LOW)
    whys = [why for at, why in findings if at == rank]
    if rank < rules.top:
        whys += not_reached(rank, values, rules)
    lacking = _lacking(values, rank, rules, inputs, run)
    for note in rules.notes:
        run.note(note, "scheme")
    reason = f"{rules.labels[rank]} by {rules.name}: {'; '.join(dict.fromkeys(whys))}."
    reason = " ".join([reason, *_reviews(figures, inputs, rank, rules, run)])
    return HazardClass(inputs.scheme, rules.labels[rank], rank, reason, is_top=rank == rules.top).doubted(
        lacking
    )


def _values(figures: Figures, inputs: SchemeInputs, rules: Rules, run: Run) -> dict[str, Any]:
    """Each figure that a scheme can name, or None where it is not known."""
    values: dict[str, Any] = {name: getattr(figures, name, None) for name in (*vars(figures), *AT_BUILDINGS)}
    if figures.par is not None:
        values["par"] = figures.affected
    if figures.life_loss is None and values["par"] == 0:
        values["life_loss"] = 0.0
    values["life_loss_unwarned"] = values["life_loss"]
    residents = values["residents"] = values["par"] if figures.residents is None else figures.residents
    if figures.structures_flooded is not None:
        values["structures"] = figures.structures_flooded + (figures.structures_worsened or 0)
    elif residents is not None:
        each = constants("people")["persons_a_residence"]
        values["structures"] = max(min(1, half_up(residents)), residents / each)
        if half_up(residents) and "structures" in rules.figures:
            run.note(
                f"The number of flooded homes is not known, so one was counted for every {each:g} residents."
            )
    else:
        values["structures"] = None
    if figures.building_rise_m is None:
        values["building_rise_m"] = figures.building_depth_m
    for name, si, factor in (
        ("depth_ft", "depth_m", FOOT),
        ("rise_ft", "rise_m", FOOT),
        ("dv_ft2_s", "dv_m2_s", FOOT**2),
    ):
        values[f"building_{name}"] = values[f"building_{si}"] and values[f"building_{si}"] / factor
    for name in LOSSES:
        values[name] = LOSS_LEVELS.get(getattr(inputs, name).key)
        if values[name] and values[name] > 1 and name not in rules.figures:
            run.warn(
                f"{rules.name} has no rule for {name.replace('_', ' ')}, so {name.upper()} was not used.",
                name,
            )
    values["damage"], values["few_lives"] = inputs.damage, inputs.few_lives
    values["is_from_damage"] = (
        bool(inputs.damage) and not values["property_loss"] and "damage" not in rules.figures
    )
    if values["is_from_damage"]:
        values["property_loss"] = LOSS_LEVELS["appreciable"]
    return values


def _lacking(values: dict[str, Any], rank: int, rules: Rules, inputs: SchemeInputs, run: Run) -> list[str]:
    """Stops where a higher class turns on a main figure that is unknown, and names any other such figure."""
    higher = [each for rule in rules.rules if rule.rank > rank for each in rule.conditions]
    unknown = {each.figure for each in higher if values[each.figure] is None}
    if unknown & {"life_loss", "life_loss_unwarned"}:
        raise InputError(f"{rules.name} goes by life loss. Give it (LIFE_LOSS).", about="life_loss")
    if (
        "par" in unknown
        and values["life_loss"] is None
        and ("structures" in unknown or "structures" not in rules.figures)
    ):
        raise InputError(
            f"{rules.name} goes by people and homes. Give them (PAR, STRUCTURES_FLOODED).", about="par"
        )
    lives = half_up(values["life_loss"] or 0)
    if lives > 1 and inputs.few_lives is None and any(each.bound is None for each in higher):
        raise InputError(
            f'High by {rules.name} means "more than a few" lives, and gives no number. The loss here is {lives:,}. '
            "Say how many lives you take as a few (FEW_LIVES).",
            about="few_lives",
        )
    doubts = {}
    if unknown & set(ROADS):
        doubts["roads"] = (
            f"{rules.name} goes by flooded roads and their traffic, which are not known. Give the roads."
        )
    if unknown & set(AT_BUILDINGS) and half_up(values["structures"] or 0):
        doubts["velocity"] = (
            f"{rules.name} goes by the water at buildings, which is not known. Give depth and velocity grids."
        )
    if {"par", "structures"} <= unknown:
        doubts["par"] = (
            f"{rules.name} goes by people and homes, which are not known. Give them (PAR, STRUCTURES_FLOODED)."
        )
    elif "par" in unknown and rules.bounds("par"):
        run.warn(
            f"The population at risk is not known, so the class by {rules.name} rests on the other figures."
        )
    for about, text in doubts.items():
        run.serious(text, about, hides_people=True)
    return list(doubts.values())


def _reviews(figures: Figures, inputs: SchemeInputs, rank: int, rules: Rules, run: Run) -> list[str]:
    """What the engineer must look at before accepting a class below High."""
    notes = []

    def review(amount: float | None, text: str, about: str = "") -> None:
        if amount:
            notes.append(f"Review this: {text}.")
            (run.serious if half_up(amount) else run.warn)(notes[-1], about)

    if rank < min(HIGH, rules.top):
        who = counted(figures.lives_in_judgement or 0, "resident is", "residents are")
        review(
            figures.lives_in_judgement,
            f"{who} in ACER 11's judgement zone, where the engineer decides if lives are in jeopardy",
        )
        who = counted(figures.lives_in_jeopardy or 0, "person is", "people are")
        review(
            figures.lives_in_jeopardy,
            f"{who} in ACER 11's high-danger zone, or in the open and unable to stand",
        )
        is_probable = round(figures.life_loss or 0, 9) >= constants("people")["probable_loss"]
        review(is_probable, "loss of life is probable, which FEMA 333 would class as High")
        review(
            figures.essential_facilities,
            "the flood reaches "
            f"{counted(figures.essential_facilities or 0, 'essential facility', 'essential facilities')}",
        )
        review(figures.routes_cut, f"the flood cuts {counted(figures.routes_cut or 0, 'evacuation route')}")
    if rank == LOW:
        review(figures.affected, f"the population at risk is {figure(figures.affected)}, not zero", "par")
        if any(getattr(inputs, name) is Loss.NOT_ASSESSED for name in rules.figures & set(LOSSES)):
            notes.append(
                f"{rules.labels[LOW]} holds only if property, lifeline and environmental losses are minimal; "
                "not all were assessed."
            )
            run.note(notes[-1])
    return notes
