"""A picture that is drawn in pixels, y downwards. It goes straight to the renderer, for speed."""

import io
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .styles import rgb

Box = tuple[float, float, float, float]  # left, top, right, bottom
INK = "#1b1b1b"
_CORNERS = {
    "circle": [(math.cos(at * math.pi / 8), math.sin(at * math.pi / 8)) for at in range(16)],
    "square": [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
    "triangle": [(-1.15, -0.85), (1.15, -0.85), (0, 1.2)],
    "diamond": [(-1.2, 0), (0, -1.2), (1.2, 0), (0, 1.2)],
}


@cache
def _font(size: int, is_bold: bool) -> Any:
    import matplotlib
    from PIL import ImageFont

    name = "DejaVuSans-Bold.ttf" if is_bold else "DejaVuSans.ttf"
    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)), size)


def text_width(text: str, size: int, is_bold: bool = False) -> float:
    return _font(size, is_bold).getlength(text)


def fitted(text: str, width: float, size: int, is_bold: bool = False) -> str:
    """On one line, and cut short if it must be."""
    text = " ".join(text.split())[:300]
    while text_width(text, size, is_bold) > width and len(text) > 1:
        text = text[:-2] + "…"
    return text


class Canvas:
    """Words go on last, so nothing hides them."""

    def __init__(self, width: int, height: int) -> None:
        from matplotlib.backends.backend_agg import RendererAgg
        from matplotlib.transforms import Affine2D

        self.width, self.height = width, height
        self._renderer = RendererAgg(width, height, 72)  # A point is then a pixel.
        self._upright = Affine2D().scale(1, -1).translate(0, height)
        self.pixels = np.asarray(self._renderer.buffer_rgba())
        self.pixels.fill(255)
        self.clip: Box | None = None
        self._words: list[tuple[Any, ...]] = []

    def _pen(self, colour: str, width: float) -> Any:
        from matplotlib.transforms import Bbox

        pen = self._renderer.new_gc()
        pen.set_foreground(colour or "none")
        pen.set_linewidth(width if colour else 0)
        is_fine = width < 1.5  # Round corners take long to draw, and would not show.
        pen.set_capstyle("projecting" if is_fine else "round")
        pen.set_joinstyle("bevel" if is_fine else "round")
        pen.set_snap(False)
        if self.clip:
            left, top, right, bottom = self.clip
            pen.set_clip_rectangle(Bbox([[left, self.height - bottom], [right, self.height - top]]))
        return pen

    def paths(
        self,
        points: Any,
        owner: np.ndarray | None = None,
        *,
        line: str = "",
        width: float = 1,
        fill: str = "",
        opacity: float = 1,
    ) -> None:
        """Each run of one `owner` is a line or a ring."""
        from matplotlib.path import Path as Outline

        if len(points):
            codes = None if owner is None else np.where(np.diff(owner, prepend=-1), 1, 2).astype(np.uint8)
            face = (*(part / 255 for part in rgb(fill)), opacity) if fill else None
            self._renderer.draw_path(self._pen(line, width), Outline(points, codes), self._upright, face)

    def box(self, box: Box, **look: Any) -> None:
        left, top, right, bottom = box
        self.paths([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], **look)

    def markers(
        self, points: Any, marker: str, across: float, fill: str, line: str, width: float = 0.8
    ) -> None:
        from matplotlib.path import Path as Outline
        from matplotlib.transforms import Affine2D

        if len(points):
            shape = Outline([*_CORNERS[marker], (0, 0)], closed=True)
            face = (*(part / 255 for part in rgb(fill)), 1)
            self._renderer.draw_markers(
                self._pen(line, width),
                shape,
                Affine2D().scale(across / 2),
                Outline(points),
                self._upright,
                face,
            )

    def text(
        self,
        at: Sequence[float],
        text: str,
        size: int,
        anchor: str = "lm",
        *,
        colour: str = INK,
        is_bold: bool = False,
        halo: int = 0,
        degrees: float = 0,
    ) -> None:
        """`anchor` is Pillow's. Text that is turned, anticlockwise, is centred on its place."""
        look = {"font": _font(size, is_bold), "fill": colour, "stroke_width": halo, "stroke_fill": "white"}
        self._words.append((tuple(at), text, anchor, degrees, look))

    def jpeg(self) -> bytes:
        from PIL import Image, ImageDraw

        image = Image.frombytes("RGB", (self.width, self.height), self.pixels.tobytes(), "raw", "RGBX")
        pen = ImageDraw.Draw(image)
        for at, text, anchor, degrees, look in self._words:
            if not degrees:
                pen.text(at, text, anchor=anchor, **look)
                continue
            size = (int(look["font"].getlength(text)) + 12, look["font"].size + 12)
            strip = Image.new("RGBA", size, (255, 255, 255, 0))
            ImageDraw.Draw(strip).text((size[0] / 2, size[1] / 2), text, anchor="mm", **look)
            strip = strip.rotate(degrees, Image.BICUBIC, expand=True)
            image.paste(strip, (round(at[0] - strip.width / 2), round(at[1] - strip.height / 2)), strip)
        file = io.BytesIO()
        image.save(file, "JPEG", quality=88, subsampling=0)
        return file.getvalue()
