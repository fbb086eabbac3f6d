"""When the water reaches the people of a place that it takes time to cross, such as a long block.

Arrivals are kept by the whole minute. One between two minutes counts as just after the earlier, so that it stays on
the right side of a bound such as "over 60 minutes".
"""

import re
from dataclasses import dataclass

import numpy as np

from ..flood.cells import SEVERITIES

FIELD = "by_arrival"
_JUST_AFTER_MIN = 0.01
_LATEST_MIN = 1e6
_KINDS = 8  # A label's last three bits are its severity, and whether a person is swept away.
_SWEPT = 4
_LETTERS = " " + "".join(name[0] for name in SEVERITIES)
_ITEM = re.compile(r"([lmh])(s?)@(\?|-?\d{1,7}\+?)=(\d\.?\d*(?:e-\d+)?);")


def arrival_label(arrival_min: np.ndarray, severity: np.ndarray, swept: np.ndarray | bool) -> np.ndarray:
    """A whole number for each cell. Those of unknown arrival come first."""
    minutes = np.clip(np.round(arrival_min, 3), 1 - _LATEST_MIN, _LATEST_MIN) + _LATEST_MIN
    step = np.fmax(np.floor(minutes) + np.ceil(minutes), 0).astype(np.int64)
    return step * _KINDS + (severity + _SWEPT * np.asarray(swept, dtype=np.uint8))


@dataclass(frozen=True)
class Arrivals:
    """One entry for each place, severity and minute, in the order of the places."""

    place: np.ndarray
    label: np.ndarray
    share: np.ndarray  # of the place's people in that severity

    @classmethod
    def of(cls, labelled: np.ndarray) -> "Arrivals":
        """From a tally's rows of features, labels and amounts."""
        place, label = labelled[:2].astype(np.int64)
        group = place * _SWEPT + label % _SWEPT
        return cls(place, label, labelled[2] / np.bincount(group, labelled[2])[group])

    @property
    def severity(self) -> np.ndarray:
        return self.label % _SWEPT

    @property
    def swept(self) -> np.ndarray:
        return self.label % _KINDS >= _SWEPT

    @property
    def minutes(self) -> np.ndarray:
        """NaN where unknown."""
        step = self.label // _KINDS
        return np.where(step > 0, step // 2 - _LATEST_MIN + step % 2 * _JUST_AFTER_MIN, np.nan)

    def where(self, keep: np.ndarray) -> "Arrivals":
        return Arrivals(self.place[keep], self.label[keep], self.share[keep])

    def as_texts(self, places: int) -> np.ndarray:
        """Such as "m@12+=0.25;ls@?=1;": a quarter of those in medium severity are reached within the 13th minute,
        and all in low severity are swept away at an unknown time."""
        _, first, which = np.unique(self.label, return_index=True, return_inverse=True)
        distinct = self.where(first)
        heads = [
            f"{_LETTERS[severity]}{'s' * swept}@"
            + ("?" if np.isnan(minutes) else f"{np.floor(minutes):.0f}{'+' * bool(minutes % 1)}")
            for severity, swept, minutes in zip(
                distinct.severity.tolist(), distinct.swept.tolist(), distinct.minutes.tolist(), strict=True
            )
        ]
        items = [
            f"{heads[at]}={share:.9g};" for at, share in zip(which.tolist(), self.share.tolist(), strict=True)
        ]
        texts = np.full(places, None)
        starts = np.flatnonzero(np.diff(self.place, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(items)], strict=False):
            texts[self.place[start]] = "".join(items[start:end])
        return texts

    @classmethod
    def from_texts(cls, texts: np.ndarray) -> "Arrivals":
        """An item that a format has cut short is passed over, so a place's shares may add up to less than 1."""
        items = [
            (
                place,
                np.nan if time == "?" else int(time.rstrip("+")) + 0.5 * time.endswith("+"),
                _LETTERS.index(letter),
                bool(swept),
                float(share),
            )
            for place, text in enumerate(texts)
            for letter, swept, time, share in _ITEM.findall(text)
        ]
        place, minutes, severity, swept, share = np.array(items).reshape(-1, 5).T
        return cls(
            place.astype(np.int64), arrival_label(minutes, severity.astype(np.int64), swept > 0), share
        )
