"""Files, however their paths are spelt."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

LAYER_MARK = "|layername="
# The drivers that name one grid of several in a local file, and the archives that GDAL looks into.
_WRAPPING = re.compile(
    r'(?:(?:NETCDF|HDF5|HDF4_\w+:\w+|GPKG|GTIFF_DIR:\d+|NITF_IM:\d+|ZARR|OPENFILEGDB|RASTERLITE|BAG):"?)?'
    r"(?:/vsi(?:zip|gzip|tar|7z|rar)/\{?)*",
    re.IGNORECASE,
)
_LONGEST, _MOST_PARTS = 32_767, 300  # characters and folders of a path


def same_file(one: Path | str, other: Path | str) -> bool:
    """Through links, slashes of either kind and letter case, as the system sees it. Neither need exist."""
    if not str(one) or not str(other):
        return False
    try:
        return Path(one).samefile(other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


@dataclass(frozen=True)
class Place:
    """A file, and what GDAL or QGIS wraps round its path to name a part of it."""

    before: str  # such as /vsizip/ or NETCDF:"
    file: Path
    after: str  # such as /depth.tif, ":depth or |layername=roads

    def __str__(self) -> str:
        return f"{self.before}{self.file}{self.after}"

    def seen_from(self, folder: Path) -> str:
        try:
            path = Path(os.path.relpath(self.file.resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            path = self.file.as_posix()
        return self.before + path + self.after


def locate(text: str, folder: Path = Path()) -> Place | None:
    """The file that a source names, from `folder`, if it exists.

    Backslashes separate folders too, so a study made on Windows opens anywhere.
    """
    if not text or len(text) > _LONGEST:
        return None
    if file := _existing(text, folder):
        return Place("", file, "")
    wrapping = _WRAPPING.match(text)
    before = wrapping[0] if wrapping else ""
    rest = text[len(before) :]
    ends = [end.start() for end in re.finditer(r'[:",}/\\|]|$' if before else re.escape(LAYER_MARK), rest)]
    for end in ends[:_MOST_PARTS]:
        file = _existing(rest[:end], folder) if end else None
        if file and (file.is_file() or rest[end : end + 1] in ('"', "|")):
            return Place(before, file, rest[end:])
    return None


def _existing(text: str, folder: Path) -> Path | None:
    for spelling in (text, text.replace("\\", "/")):
        if os.path.exists(path := folder / spelling):  # noqa: PTH110 (a Path raises for an impossible name)
            tidy = Path(os.path.normpath(path.absolute()))
            return tidy if same_file(tidy, path) else path.resolve()  # ".." leads elsewhere after a link
    return None
