"""Raises each dam to the class of those that its flood reaches, and ranks them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from ..consequences.classes import Scheme, SchemeInputs, rules_of
from ..inputs.ground import Ground
from ..inputs.tables import TableSource
from ..methods import constants
from ..run import Run
from ..words import counted, listed
from .dam_list import EARTH, DamList
from .one_dam import Finding
from .surroundings import widened

NOT_ASSESSED = "Not assessed"
TOO_LOW, AGREES, HIGHER, NOT_LISTED = "Listed too low", "Agrees", "Listed higher", "No listed class"
UNSETTLED = "Not settled"  # The listed class is the higher, and people may have been missed.
_LISTED = {"l": 1, "low": 1, "s": 2, "significant": 2, "h": 3, "high": 3}
_HIGH = 3


@dataclass(frozen=True)
class Ranked:
    row: int
    finding: Finding
    rank: int  # of its class, with any floor; 0 where it is not assessed
    hazard_class: str
    reason: str
    comparison: str  # with the listed class
    reaches: list[int]  # the rows of the dams in its flood
    review: str
    is_floor: bool = False  # People may have been missed, who would raise it.

    @property
    def headline(self) -> str:
        return f"At least {self.hazard_class}" if self.is_floor else self.hazard_class


def listed_rank(text: str) -> int:
    """By the first word: the inventory's Low, Significant and High, or their initials. Else 0."""
    return _LISTED.get(next(iter(text.lower().replace("-", " ").split()), ""), 0)


def review_listed_classes(dams: DamList, run: Run) -> None:
    texts = dams.texts_of("hazard")
    unread = [text for text in texts if text and not listed_rank(text)]
    such_as = listed((f'"{text}"' for text in dict.fromkeys(unread)), 4)
    if not any(map(listed_rank, texts)):
        found = f" It has only {such_as}." if unread else ""
        run.warn(
            f'No dam in "{dams.features.name}" has a listed class that can be read, so none was compared.{found} '
            'Give Low, Significant or High in a column "hazard".',
            "dams",
        )
    elif unread:
        run.warn(
            f"The listed class of {counted(len(unread), 'dam')} was not compared, being {such_as}.", "dams"
        )


def rank_dams(
    dams: DamList, findings: Sequence[Finding], scheme: Scheme, scheme_table: TableSource | None = None
) -> list[Ranked]:
    names, rules = dams.names(), rules_of(SchemeInputs(scheme=scheme, scheme_table=scheme_table))
    # A listed class that the scheme skips is the one below it.
    on_record = [rank and rules.at_most(rank) for rank in map(listed_rank, dams.texts_of("hazard"))]
    reaches = _dams_below(dams, findings)
    # A dam that is not assessed passes its listed class upstream.
    ranks = [on_record[row] if each.problem else each.rank for row, each in enumerate(findings)]
    floors = _pass_upstream(ranks, reaches)
    ranked = []
    for row, finding in enumerate(findings):
        rank, below = ranks[row], floors.get(row)
        if finding.problem:  # If it has a flood, a dam in that still sets a floor.
            below = max(reaches[row], key=ranks.__getitem__, default=None)
            if below is None or (rank := ranks[below]) <= 1:
                ranked.append(
                    Ranked(row, finding, 0, NOT_ASSESSED, finding.problem, NOT_ASSESSED, reaches[row], "")
                )
                continue
        label, reason, reviews = rules.labels[rank], finding.values["reason"], [finding.review]
        if below is not None:
            how = "is listed as" if findings[below].problem and below not in floors else "is"
            reason = (
                f"{label} by {rules.name}: its flood reaches {names[below]}, which {how} {label} and "
                f"sets a floor. On its own: {reason}"
            )
        unknown = [names[r] for r in reaches[row] if findings[r].problem] if rank < rules.top else []
        if unknown:
            reviews.append(f"Its flood reaches {listed(unknown)}, not assessed, so its class may be higher.")
        is_floor = rank < rules.top and finding.is_floor
        gap = min(rank, _HIGH) - on_record[row]
        lower = UNSETTLED if is_floor else HIGHER
        comparison = NOT_LISTED if not on_record[row] else TOO_LOW if gap > 0 else lower if gap else AGREES
        review = " ".join(filter(None, reviews))
        ranked.append(Ranked(row, finding, rank, label, reason, comparison, reaches[row], review, is_floor))

    def badness(each: Ranked) -> tuple[float, ...]:
        figures = each.finding.values if each.rank else {}
        return each.rank, *(round(figures.get(name, 0), 9) for name in ("life_loss", "par"))

    return sorted(ranked, key=badness, reverse=True)


def _dams_below(dams: DamList, findings: Sequence[Finding]) -> list[list[int]]:
    """For each dam, those that its flood reaches. A flood's head may touch a dam upstream, which sets no floor."""
    tree, close_m = shapely.STRtree(dams.points), constants("portfolio")["close_dams_m"]
    reached = [_reached(tree, row, finding) for row, finding in enumerate(findings)]

    def is_upstream(other: int, row: int) -> bool:
        if dams.points[row] is None:
            return False
        to_metres = Ground(EARTH).flattening_at(dams.points[row].x, dams.points[row].y)
        here, there = to_metres(dams.points[[row, other]])
        apart_m = here.distance(there)
        if apart_m > close_m and row not in reached[other]:
            return False
        flooded = shapely.make_valid(to_metres(shapely.from_wkb(findings[row].flooded)))
        head = flooded.intersection(here.buffer(close_m + 3 * apart_m)).centroid
        if head.is_empty:
            return False
        return bool((head.x - here.x) * (there.x - here.x) + (head.y - here.y) * (there.y - here.y) < 0)

    return [[other for other in others if not is_upstream(other, row)] for row, others in enumerate(reached)]


def _reached(tree: shapely.STRtree, row: int, finding: Finding) -> list[int]:
    if not finding.flooded:
        return []
    flooded, tolerance_m = shapely.from_wkb(finding.flooded), constants("portfolio")["reach_tolerance_m"]
    near = [
        other for other in sorted(tree.query(widened(flooded.bounds, tolerance_m)).tolist()) if other != row
    ]
    if not near:
        return []
    to_metres = Ground(EARTH).flattening_at(*flooded.bounds[:2])
    distances_m = shapely.distance(to_metres(flooded), to_metres(tree.geometries[near]))
    return [other for other, distance_m in zip(near, distances_m, strict=True) if distance_m <= tolerance_m]


def _pass_upstream(ranks: list[int], reaches: Sequence[Sequence[int]]) -> dict[int, int]:
    """Raises `ranks` along whole chains of dams. Gives, for each dam that rose, the dam that raised it."""
    upstream: dict[int, list[int]] = {}
    for row, reached in enumerate(reaches):
        for other in reached:
            upstream.setdefault(other, []).append(row)
    floors, waiting = {}, sorted(upstream)
    while waiting:
        below = waiting.pop()
        for above in upstream.get(below, ()):
            if ranks[above] < ranks[below]:
                ranks[above], floors[above] = ranks[below], below
                waiting.append(above)
    return floors
