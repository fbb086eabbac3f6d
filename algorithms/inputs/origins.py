"""What the file beside a download says of it: where it is from, what ground it covers, and what is wrong with it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from ..run import Finding, Rank

ENDING = ".source.json"
LON_LAT = "EPSG:4326"


@dataclass(frozen=True)
class Origin:
    address: str = ""
    date: str = ""
    edition: str = ""
    credit: str = ""
    covers: Any = None  # the ground that was asked for, in longitude and latitude
    count: int | None = None  # of a layer's features
    findings: tuple[Finding, ...] = ()  # for every run that reads the file
    request: str = ""  # tells whether the same thing is being asked for again

    def write_beside(self, path: Path) -> None:
        findings = [
            {
                "text": each,
                "rank": each.rank.name.lower(),
                "about": each.about,
                "hides_people": each.hides_people,
            }
            for each in self.findings
        ]
        said = vars(self) | {"covers": self.covers and self.covers.wkt, "findings": findings}
        beside(path).write_text(json.dumps(said, indent=1, ensure_ascii=False), encoding="utf-8")


def beside(path: Path) -> Path:
    return path.with_name(path.name + ENDING)


def origin_of(files: Iterable[Path]) -> Origin:
    """Of the first file. It is blank where that is no download."""
    for path in files:
        try:
            return _parsed(json.loads(beside(path).read_text(encoding="utf-8-sig")))
        except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError):
            text = (
                f'"{beside(path).name}" is damaged, so what "{path.name}" covers and lacks is not known. '
                "Download it again."
            )
            return Origin(findings=(Finding(text, Rank.SERIOUS, hides_people=True),))
        except OSError:
            break
    return Origin()


def _parsed(said: dict[str, Any]) -> Origin:
    findings = tuple(
        Finding(each["text"], Rank[each["rank"].upper()], str(each["about"]), bool(each["hides_people"]))
        for each in said.get("findings", ())
    )
    texts = {key: str(said.get(key) or "") for key in ("address", "date", "edition", "credit", "request")}
    return Origin(
        covers=shapely.from_wkt(said.get("covers")), count=said.get("count"), findings=findings, **texts
    )
