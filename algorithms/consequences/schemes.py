"""A hazard class scheme as a table of thresholds on named figures: a built-in one, or the user's."""

from dataclasses import dataclass
from functools import cache
from unicodedata import normalize

from ..inputs.numbers import parse_numbers
from ..inputs.tables import Table, TableSource, header_key
from ..methods import method_table
from ..run import InputError
from ..words import suggestion
from .categories import half_up

LOSS_LEVELS = {"minimal": 1, "appreciable": 2, "major": 3, "extreme": 4}
LOSSES = ("property_loss", "lifeline_loss", "environmental_loss")
# Class tables give these in whole numbers.
WHOLE = (
    "par",
    "life_loss",
    "life_loss_unwarned",
    "lives_in_jeopardy",
    "lives_in_judgement",
    "structures",
    "essential_facilities",
    "routes_cut",
    "recreation_sites",
)
ROADS = ("road_aadt", "overtopped_road_aadt")
AT_BUILDINGS = tuple(
    f"building_{name}" for name in ("depth_ft", "depth_m", "rise_ft", "rise_m", "dv_ft2_s", "dv_m2_s")
)
FIGURES = (*WHOLE, *ROADS, *AT_BUILDINGS, "damage", *LOSSES)
FEW_LIVES = "few_lives"  # a bound that the user gives
_COLUMNS = ("class", "rank", "figure", "at_least", "more_than", "and_figure", "and_at_least", "note")


@dataclass(frozen=True)
class Condition:
    figure: str
    bound: float | None  # None stands for FEW_LIVES
    is_strict: bool = False

    def holds(self, value: float | None, few_lives: float | None = None) -> bool:
        bound = few_lives if self.bound is None else self.bound
        if value is None or bound is None:
            return False
        value = half_up(value) if self.figure in WHOLE and bound >= 1 else float(f"{value:.6g}")
        return value > bound if self.is_strict else value >= bound


@dataclass(frozen=True)
class Rule:
    rank: int
    conditions: tuple[Condition, ...]  # all must hold


@dataclass(frozen=True)
class Rules:
    name: str
    labels: dict[int, str]  # by rank, which may skip
    rules: tuple[Rule, ...]
    notes: tuple[str, ...]  # what the engineer must judge

    @property
    def figures(self) -> set[str]:
        return {condition.figure for rule in self.rules for condition in rule.conditions}

    @property
    def credits_warning(self) -> bool:
        return "life_loss_unwarned" not in self.figures

    @property
    def top(self) -> int:
        return max(self.labels)

    def ranks_by(self, figure: str) -> set[int]:
        return {rule.rank for rule in self.rules if any(each.figure == figure for each in rule.conditions)}

    def at_most(self, rank: int) -> int:
        return max(own for own in self.labels if own <= rank)

    def bounds(self, figure: str) -> dict[int, float]:
        """The least whole number of a figure that reaches each rank on its own."""
        return {
            rule.rank: only.bound + only.is_strict
            for rule in self.rules
            for only in rule.conditions
            if len(rule.conditions) == 1 and only.figure == figure and only.bound is not None
        }


@cache
def built_in_rules(key: str, name: str) -> Rules:
    rows = [
        {column: row[column] for column in _COLUMNS}
        for row in method_table("hazard_classes")
        if row["scheme"] == key
    ]
    return read_rules(TableSource.from_records(name, rows, decimal_mark="."))


def read_rules(source: TableSource) -> Rules:
    """The first row names the lowest class, and has no figure. Any later row that holds gives its class."""
    table = source.read("class", "figure")
    table.refuse_other_columns((*_COLUMNS, "scheme", "source", "status"))
    spelt: dict[str, str] = {}  # A slip of the shift key must not make a class of its own.
    names = [
        spelt.setdefault(" ".join(normalize("NFKC", name).casefold().rstrip(".").split()), name)
        for name in table.texts("class", required=True)
    ]
    ranks = {name: at for at, name in enumerate(dict.fromkeys(names), 1)}
    stated = table.numbers("rank", minimum=1, maximum=9)
    ranks |= {name: int(rank) for name, rank in zip(names, stated, strict=True) if rank == rank}
    if list(ranks.values()) != sorted({1, *ranks.values()}) or table.texts("figure")[0] or len(ranks) < 2:
        raise InputError(
            f'Table "{table.name}" must start with the lowest class, with no figure, and go on to the higher ones '
            "in rising order."
        )
    rules = []
    for row in range(1, len(table)):
        if ranks[names[row]] == 1:
            raise InputError(f"{table.where(row)}: the lowest class is what no rule raises. Remove this row.")
        conditions = [_condition(table, row, "figure", "at_least", "more_than")]
        if table.texts("and_figure")[row] or table.texts("and_at_least")[row]:
            conditions.append(_condition(table, row, "and_figure", "and_at_least"))
        rules.append(Rule(ranks[names[row]], tuple(conditions)))
    notes = tuple(filter(None, table.texts("note")))
    found = Rules(table.name, {rank: name for name, rank in ranks.items()}, tuple(rules), notes)
    if {"life_loss", "life_loss_unwarned"} <= found.figures:
        raise InputError(f'Table "{table.name}" goes by both life_loss and life_loss_unwarned. Keep one.')
    return found


def _condition(table: Table, row: int, column: str, *bound_columns: str) -> Condition:
    figure = header_key(table.texts(column)[row])
    if figure not in FIGURES:
        raise InputError(
            f'{table.where(row, column)}: "{figure}" is no figure. {suggestion(figure, FIGURES)}'
        )
    given = [name for name in bound_columns if table.texts(name)[row]]
    if len(given) != 1:
        raise InputError(f"{table.where(row)} needs one bound, in {' or '.join(bound_columns)}.")
    where, word = table.where(row, given[0]), header_key(table.texts(given[0])[row])
    is_strict = given[0] == "more_than"
    if figure in LOSSES:
        if word not in LOSS_LEVELS:
            raise InputError(f'{where}: "{word}" is no level of loss. {suggestion(word, LOSS_LEVELS)}')
        return Condition(figure, LOSS_LEVELS[word], is_strict)
    if word == FEW_LIVES:
        return Condition(figure, None, is_strict)
    unit = "$" * (figure == "damage")
    bound = float(parse_numbers([table.values(given[0])[row]], lambda _: where, table.decimal_mark, unit)[0])
    if not (bound > 0 or (is_strict and bound == 0)):
        raise InputError(f"{where}: every dam reaches that. Give a bound above 0, or more_than 0.")
    return Condition(figure, bound, is_strict)
