"""Cuts a long flood into a series of sheets at one scale, as an emergency action plan has them."""

import numpy as np

from ..inputs.ground import inverted
from .map_frame import MAP_WIDTH
from .map_view import View

_HEIGHTS = (1130, 520)  # pixels, of a page and of half of one
_METRES_A_PIXEL = 0.0254 / 150  # on paper
# Each scale, and the most sheets that are drawn at it before the next is taken.
_SCALES = ((12_000, 6), (24_000, 8), (50_000, 10), (100_000, 12), (250_000, 12), (1_000_000, 12))
_WORTH_IT = 1.6  # times as large as the one map of the whole
_OVERLAP = 0.06
_SURROUND = 300  # pixels that a sheet costs beside its map, so that few large ones win a near thing


def sheets_over(points: np.ndarray, whole: View) -> list[View]:
    """Views that between them hold all the points, or none where the `whole` shows them well enough."""
    flat = whole.plane.points(points)
    for scale, most in _SCALES:
        metres = scale * _METRES_A_PIXEL
        if not len(points) or whole.metres < _WORTH_IT * metres:
            break
        covers = [
            (height, _cover(flat, (1 - _OVERLAP) * metres * np.array([MAP_WIDTH, height]), axis))
            for height in _HEIGHTS
            for axis in (1, 0)
        ]
        if few := [cover for cover in covers if len(cover[1]) <= most]:
            height, centres = min(few, key=lambda cover: (cover[0] + _SURROUND) * len(cover[1]))
            on_map = np.array(centres) @ inverted(whole.plane.matrix) + whole.plane.origin
            return [View.at(whole.crs, centre, metres, MAP_WIDTH, height) for centre in on_map]
    return []


def _cover(points: np.ndarray, size: np.ndarray, axis: int) -> list[np.ndarray]:
    """The centres of boxes, laid in strips across `axis`."""
    return [
        np.array([(along.min() + along.max()) / 2 for along in piece.T])
        for strip in _cut(points, size[axis], axis)
        for piece in _cut(strip, size[1 - axis], 1 - axis)
    ]


def _cut(points: np.ndarray, length: float, axis: int) -> list[np.ndarray]:
    """As few pieces as will do, and of even length, so that the last is no scrap."""
    points = points.take(np.argsort(points[:, axis], kind="stable"), 0)
    along = points[:, axis]

    def starts(length: float) -> list[int]:
        found = [0]
        while (following := int(np.searchsorted(along, along[found[-1]] + length, "right"))) < len(along):
            found.append(following)
        return found[1:]

    fewest = starts(length)
    even = starts(min(length, 1.001 * (along[-1] - along[0]) / (len(fewest) + 1)))
    return np.split(points, even if len(even) == len(fewest) else fewest)
