"""Keeps a study from reaching the network, unless the user has allowed that.

GDAL follows an address in a path, in a CRS, or inside a file such as a mosaic. So each is read here first.
"""

import gzip
import html
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..run import InputError
from .paths import locate

_ALLOWED = "DAMHAZARD_ALLOW_REMOTE"  # in the environment, so that a portfolio's workers have it too
_ADDRESS = re.compile(
    r"\b(?:https?|ftps?|s3|gs|az|dods|postgres(?:ql)?):[/\\]"
    r"|[/\\]vsi(?:curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)(?:_streaming)?[/\\?]"
    r"|^(?:PG|MYSQL|MSSQL|OCI|ODBC|WMS|WMTS|WCS|WFS|OAPIF|OGCAPI|EEDAI?|PLMOSAIC|DAAS|NGW|CARTO|STAC\w+):",
    re.IGNORECASE,
)
_SHARE = re.compile(r"""(?:^|[:"{=]|/vsi\w+/)[/\\]{2}(?:\?[/\\]UNC[/\\])?([^/\\?]+)[/\\]""", re.IGNORECASE)
# Addresses that only name something, and that nothing fetches.
_ONLY_NAMES = re.compile(
    r'(?:URI|REMARK)\["[^"]*"|"\$schema"\s*:\s*"[^"]*"|https?://(?:www\.)?opengis\.net/(?:def/crs|gml/srs)'
)
_SERVICES = re.compile(
    rb"<(?:GDAL_WMT?S|WCS_GDAL|OGRWFSDataSource|(?:\w+:)?(?:\w+_)?Capabilities|TileMap\w*|WMS_Tile_Service"
    rb'|Services|MRF_META|GDALTileIndexDataset)\b|"stac_(?:version|extensions)"',
    re.IGNORECASE,
)
_MOSAICS = re.compile(rb"<(?:VRTDataset|OGRVRTDataSource|PAMDataset)|OVERVIEW_FILE", re.IGNORECASE)
_INERT = re.compile(  # comments, the marks round literal text, and other programs' descriptions of the data
    r'<!--.*?(?:-->|$)|<!\[CDATA\[|\]\]>|<Metadata domain="xml:\w+" format="xml">.*?(?:</Metadata>|$)',
    re.DOTALL,
)
_ELEMENT = re.compile(r"<(\w+)\b([^<>]*)>([^<]*)")
_ATTRIBUTE = re.compile(r"""\b([\w:]+)\s*=\s*("[^"]*"|'[^']*')""")
_NAMES_A_FILE = re.compile(
    r"(?:SourceFilename|SourceDataset|SrcDataSource|\w*Path)$|.*(?:OVERVIEW_FILE|[XY]_DATASET)", re.IGNORECASE
)
_IS_REMARK = re.compile(r"MDI|Description|xmlns|xsi:", re.IGNORECASE)
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]{0,400}?"(?:href|url)"\s*:\s*"([^"]*)', re.IGNORECASE)
_LINKED_SCHEMA = re.compile(rb"https?:[^\s\"']{0,2000}DescribeFeatureType", re.IGNORECASE)
_SIDE_FILES = (".ovr", ".msk", ".aux.xml")
_HEAD, _CHUNK, _DEEPEST = 16_384, 1 << 24, 32
_DAMAGED = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, tarfile.TarError, zlib.error)


class RemoteSourceError(InputError):
    """A source that is on the network, and that the user has not allowed."""


def is_allowed() -> bool:
    return os.environ.get(_ALLOWED, "").lower() in ("1", "yes", "true")


@contextmanager
def _environment(**settings: str) -> Iterator[None]:
    earlier = {key: os.environ[key] for key in settings if key in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for key in settings:
            del os.environ[key]
        os.environ.update(earlier)


@contextmanager
def allowed() -> Iterator[None]:
    with _environment(**{_ALLOWED: "1"}):
        yield


@contextmanager
def shut_off() -> Iterator[None]:
    """A second guard for a process of our own: GDAL's network file systems and PROJ's downloads do not work."""
    settings = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "PROJ_NETWORK": "OFF"}
    with _environment(**({} if is_allowed() else settings)):
        yield


def is_remote(text: str, folder: Path = Path()) -> bool:
    """Whether it is an address, or a Windows share on another server than that of `folder`."""
    if _ADDRESS.search(_ONLY_NAMES.sub("", text).strip()):
        return True
    share = _SHARE.search(text) if sys.platform == "win32" or text.startswith("\\\\") else None
    own = share and _SHARE.match(str(folder.resolve()))
    return bool(share and not (own and own[1].lower() == share[1].lower()))


def refuse_address(text: str, where: str, folder: Path = Path()) -> None:
    if not is_allowed() and is_remote(text, folder):
        raise _refusal(where, f'"{text[:300]}" is on the network')


def refuse_remote_content(path: Path, where: str, folder: Path) -> None:
    """Stops at a file, or a folder of them, that would make GDAL fetch something."""
    if not is_allowed():
        _Search(where, folder).file(path, 0)


def _refusal(where: str, cause: str) -> RemoteSourceError:
    return RemoteSourceError(
        f"{where}: {cause}, and a study reads only local files. Copy the data and name the copy. If you trust "
        f"the study, run the command with --allow-remote, or set {_ALLOWED}=1 for QGIS or Python."
    )


class _Search:
    """Follows what files say of other files, each once."""

    def __init__(self, where: str, folder: Path) -> None:
        self._where, self._folder = where, folder
        self._seen: set[Path] = set()

    def file(self, path: Path, depth: int) -> None:
        if (real := path.resolve()) in self._seen:
            return
        self._seen.add(real)
        with suppress(*_DAMAGED):  # Whoever reads the file names that fault.
            if path.is_dir():
                for part in filter(Path.is_file, list(path.iterdir())):
                    self.file(part, depth + 1)
            elif path.is_file():
                with path.open("rb") as stream:
                    self._stream(stream, path, depth)
        for ending in (*_SIDE_FILES, *map(str.upper, _SIDE_FILES)):
            if os.path.isfile(side := f"{path}{ending}"):  # noqa: PTH113
                self.file(Path(side), depth + 1)

    def _stream(self, stream: IO[bytes], path: Path, depth: int) -> None:
        if depth > _DEEPEST:
            raise InputError(f'{self._where}: "{path.name}" lies too deep in other files. Save a plain copy.')
        head = stream.read(_HEAD)
        is_text = head.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"<", b"{")
        if head.startswith((b"PK\3\4", b"\x1f\x8b")) or head[257:262] == b"ustar":
            stream.seek(0)
            for member in _members(stream, head):
                with suppress(*_DAMAGED):
                    self._stream(member, path, depth + 8)
        elif head.startswith((b"7z\xbc\xaf", b"Rar!")):
            raise _refusal(self._where, f'"{path.name}" is an archive that cannot be checked for addresses')
        elif _MOSAICS.search(head):
            whole = head + stream.read(16 * _CHUNK) if is_text or b"\0" not in head else head
            self._mosaic(whole.decode("utf-8", "surrogateescape"), path, depth)
        elif is_text and _SERVICES.search(head[:2048]) and _is_service(head):
            raise _refusal(self._where, f'"{path.name}" describes a service, or an index of other data')
        elif is_text:
            has_schema = any(path.with_suffix(ending).exists() for ending in (".xsd", ".gfs"))
            if not has_schema and (schema := _LINKED_SCHEMA.search(head)):
                self._refuse(path, schema[0].decode(errors="replace"))
            is_json = b"{" in head[:64]
            while is_json and head:
                for link in _LINKED_CRS.findall(head):
                    self._refuse(path, link.decode(errors="replace"))
                more = stream.read(_CHUNK)
                head = more and head[-1024:] + more

    def _refuse(self, path: Path, address: str) -> None:
        raise _refusal(self._where, f'"{path.name}" reads from "{address[:300]}", which is on the network')

    def _mosaic(self, text: str, path: Path, depth: int) -> None:
        for tag, attributes, content in _ELEMENT.findall(_INERT.sub("", text)):
            values = [(name, value[1:-1]) for name, value in _ATTRIBUTE.findall(attributes)]
            for name, typed in (*values, (tag + attributes if tag.upper() == "MDI" else tag, content)):
                value, is_file = html.unescape(typed).strip(), _NAMES_A_FILE.match(name)
                if value and (is_file or not _IS_REMARK.match(name)) and is_remote(value, self._folder):
                    self._refuse(path, value)
                if value and is_file:
                    self._source(value.removeprefix(":::BASE:::"), path, depth)

    def _source(self, text: str, path: Path, depth: int) -> None:
        places = list(filter(None, (locate(text, path.parent), locate(text))))
        if not places and re.match(r"\w\w+:|/vsi|<", text):
            raise _refusal(self._where, f'"{path.name}" reads from "{text[:300]}", which is no file here')
        for place in places:
            self.file(place.file, depth + 1)


def _is_service(head: bytes) -> bool:
    """A Meta Raster Format file is local unless it caches another source."""
    return b"<MRF_META" not in head or bool(
        re.search(rb"CachedSource|DataFile|IndexFile", head, re.IGNORECASE)
    )


def _members(stream: IO[bytes], head: bytes) -> Iterator[IO[bytes]]:
    if head.startswith(b"PK"):
        with zipfile.ZipFile(stream) as archive:
            for entry in archive.infolist():
                with suppress(*_DAMAGED), archive.open(entry) as member:
                    yield member
    elif head.startswith(b"\x1f\x8b"):
        with gzip.open(stream) as unpacked:
            yield unpacked  # type: ignore[misc]
    else:
        with tarfile.open(fileobj=stream) as tape:
            yield from filter(None, map(tape.extractfile, filter(tarfile.TarInfo.isfile, tape)))
