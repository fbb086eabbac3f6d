"""What every step of a run shares: findings, progress, cancelling, and the error for bad input."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum


class InputError(Exception):
    """Input that cannot give a trustworthy answer. The message names the cause and the remedy."""

    def __init__(self, *message: object, about: str = "") -> None:
        super().__init__(*message)
        self.about = about  # the parameter at fault, in lower case, where one is


class Cancelled(Exception):
    """The user stopped the run."""


class Rank(IntEnum):
    NOTE = 0  # a method's ordinary assumption
    CHECK = 1  # It moves the figures.
    SERIOUS = 2  # It could change the class, or it voids the flood.

    @property
    def label(self) -> str:
        return ("Note", "To check", "Serious")[self]


class Finding(str):
    """Something that was assumed, repaired, skipped, defaulted or left unused. It is its own text."""

    rank: Rank
    about: str  # the parameter that it concerns, in lower case, where one does
    hides_people: bool  # If so, the lowest class cannot be given.

    def __new__(
        cls, text: str, rank: Rank = Rank.CHECK, about: str = "", hides_people: bool = False
    ) -> "Finding":
        made = super().__new__(cls, text)
        made.rank, made.about, made.hides_people = rank, about, hides_people
        return made

    @classmethod
    def of(cls, text: str, prefix: str = "") -> "Finding":
        """A finding keeps its rank under a prefix, and plain text is one to check."""
        if isinstance(text, Finding):
            return cls(prefix + text, text.rank, text.about, text.hides_people)
        return cls(prefix + text)


def ranked(findings: Iterable[str], rank: Rank) -> list[Finding]:
    return [finding for finding in map(Finding.of, findings) if finding.rank is rank]


def hiding(findings: Iterable[str]) -> list[str]:
    """Those that could hide people."""
    return [finding for finding in map(Finding.of, findings) if finding.hides_people]


@dataclass(frozen=True)
class Run:
    """Collects findings and passes progress, from 0 to 1, to whoever started the run."""

    on_progress: Callable[[float], None] = lambda share: None
    on_warning: Callable[[str], None] = lambda text: None
    is_cancelled: Callable[[], bool] = lambda: False
    warnings: list[str] = field(default_factory=list)  # each a Finding
    prefix: str = ""

    def warn(self, text: str, about: str = "") -> None:
        """Records a finding to check, or passes on one that has its rank already. A repeat is dropped."""
        finding = Finding.of(text, self.prefix)
        finding.about = finding.about or about
        if finding not in self.warnings:
            self.warnings.append(finding)
            self.on_warning(finding)

    def note(self, text: str, about: str = "") -> None:
        self.warn(Finding(text, Rank.NOTE, about))

    def serious(self, text: str, about: str = "", hides_people: bool = False) -> None:
        """The text ends with what to supply or do."""
        self.warn(Finding(text, Rank.SERIOUS, about, hides_people))

    @property
    def review(self) -> list[Finding]:
        return ranked(self.warnings, Rank.SERIOUS)

    def check(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def progress(self, share: float) -> None:
        """Reports progress, and stops here if the user has cancelled."""
        self.check()
        self.on_progress(share)

    def part(self, start: float, end: float) -> "Run":
        """The run of one step, whose whole progress fills `start` to `end` of this one's."""
        return replace(self, on_progress=lambda share: self.on_progress(start + share * (end - start)))

    def about(self, subject: str) -> "Run":
        """A run whose warnings begin with `subject`, such as a scenario's name."""
        return replace(self, prefix=f"{self.prefix}{subject}: ")

    def quiet(self) -> "Run":
        """A run whose warnings are dropped, for work that repeats what has already warned."""
        return Run(self.on_progress, is_cancelled=self.is_cancelled)
