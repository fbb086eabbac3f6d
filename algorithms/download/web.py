"""HTTP, one request at a time: timeouts, retries, a cap on size, resuming, proxies and cancelling."""

import json
import os
import queue
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urljoin, urlsplit

from ... import __version__
from ..run import InputError, Run
from ..staging import writing
from .services import Service, read_services

T = TypeVar("T")
AGENT = f"DamHazard/{__version__} (dam hazard assessment for QGIS)"
_BUSY = (408, 429, 500, 502, 503, 504)
_MOVED = (301, 302, 303, 307, 308)
_MOST_MOVES = 3
_LOOK_S = 0.05  # between looks at whether the user has cancelled


@dataclass(frozen=True)
class Patience:
    waits_s: tuple[float, ...] = (2, 6, 18)  # before each further try
    after_429_s: float = 30  # as Overpass's operators ask
    longest_wait_s: float = 300
    connect_s: float = 20
    silence_s: float = 120  # longer than the time that an Overpass query is given
    reply_s: float = 1800
    most_bytes: int = 400_000_000


PATIENCE = Patience()


class DownloadError(InputError):
    """A service failed, so nothing is known of what it holds."""


class NotCovered(DownloadError):
    """A service answered as it should, and its data does not reach this place."""


class BadReply(Exception):
    """One try that failed. Its text follows the service's name in a sentence."""

    def __init__(self, cause: str, *, may_pass: bool = True, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.may_pass, self.wait_s = may_pass, wait_s


class TooMuch(BadReply):
    """A failure that a smaller request may escape."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    address: str  # after any redirection
    chunks: Iterator[bytes]

    def refuse_unless(self, *statuses: int) -> None:
        if self.status not in statuses:
            said = words_of(next(self.chunks, b""))
            kind = TooMuch if self.status in (500, 504) else BadReply
            raise kind(f"answered with status {self.status}{said}", may_pass=self.status in _BUSY)


def words_of(body: bytes) -> str:
    """The gist of an error page, to end a message with."""
    text = body[:20_000].decode(errors="replace")
    found = re.search(r"<remark>[^<]*|>Error</strong>:[^<]*|<title>[^<]*|<Code>[^<]*", text, re.IGNORECASE)
    text = re.sub(r"<[^>]*>|^>", " ", found[0] if found else text)
    text = "".join(filter(str.isprintable, " ".join(text.split())))[:200]
    return f' ("{text}")' if text else ""


def parse_json(body: bytes) -> dict[str, Any]:
    if body.lstrip().startswith(b"<"):
        raise TooMuch(f"sent a web page in place of data{words_of(body)}")
    try:
        found = json.loads(body)
    except (ValueError, RecursionError):
        raise BadReply("sent a reply that ends early or is not JSON") from None
    if not isinstance(found, dict):
        raise BadReply("sent JSON of another kind than was asked for")
    if error := found.get("error"):
        said = (error if isinstance(error, dict) else found).get("message") or error
        raise TooMuch(f"reported an error{words_of(str(said).encode())}")
    return found


class Client:
    """Making one requests nothing.

    `proxies` has an address, or "" for none, by the name of a service. The environment's serves for the rest.
    `tell` gets a line as each step starts.
    """

    def __init__(
        self,
        services: Mapping[str, Service] | None = None,
        proxies: Mapping[str, str] | None = None,
        tell: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.services, self.tell = services or read_services(), tell
        self.patience = PATIENCE
        self._proxies = proxies or {}

    def without_retries(self) -> "Client":
        hasty = Client(self.services, self._proxies, self.tell)
        hasty.patience = replace(self.patience, waits_s=())
        return hasty

    def failure(self, name: str, cause: object) -> DownloadError:
        service = self.services[name]
        return DownloadError(f"{service.title}, at {service.host}, {cause}.")

    def retrying(self, name: str, attempt: Callable[[], T], run: Run, may_split: bool = False) -> T:
        """With `may_split`, TooMuch is passed on after the first wait, so that the caller can ask for less."""
        service, waits = self.services[name], list(self.patience.waits_s)
        if service.is_off:
            raise DownloadError(f'{service.title} is turned off in the table of services ("{name}").')
        while True:
            run.check()
            try:
                return attempt()
            except BadReply as bad:
                if not (waits and bad.may_pass) or bad.wait_s > self.patience.longest_wait_s:
                    raise self.failure(name, bad) from None
                wait_s = max(waits.pop(0), bad.wait_s)
                self.tell(f"{service.title} {bad}. Trying again in {wait_s:g} s.")
                end = time.monotonic() + wait_s
                while (left_s := end - time.monotonic()) > 0:
                    run.check()
                    time.sleep(min(left_s, _LOOK_S))
                if may_split and isinstance(bad, TooMuch):
                    raise

    def ask(
        self,
        name: str,
        read: Callable[[dict[str, Any]], T],
        run: Run,
        path: str = "",
        may_split: bool = False,
        **request: Any,
    ) -> T:
        """What `read` makes of a JSON reply. It raises BadReply, or trips, on one that is not what was asked for."""

        def attempt() -> T:
            parts = urlsplit(self.services[name].address)
            with self.open(name, parts._replace(path=parts.path + path).geturl(), run, **request) as reply:
                reply.refuse_unless(200)
                found = parse_json(b"".join(reply.chunks))
            try:
                return read(found)
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                raise BadReply(
                    f"sent a reply of an unexpected form ({error!r:.80})", may_pass=False
                ) from None

        return self.retrying(name, attempt, run, may_split)

    def save(self, name: str, address: str, path: Path, version: str, run: Run) -> None:
        """A whole file. What an earlier try left of the same `version`, an ETag or a date, is not fetched again."""
        part = path.with_name(f"{path.name}.part")

        def attempt() -> None:
            had = part.stat().st_size if version and part.exists() else 0
            headers = {"Range": f"bytes={had}-", "If-Range": version} if had else {}
            with self.open(name, address, run, headers=headers | {"Accept-Encoding": "identity"}) as reply:
                is_rest = reply.status == 206 and reply.headers.get("Content-Range", "").startswith(
                    f"bytes {had}-"
                )
                if not is_rest and reply.status in (206, 416):
                    part.unlink(missing_ok=True)
                    raise BadReply("sent another part of the file than was asked for")
                reply.refuse_unless(200, 206)
                with part.open("ab" if is_rest else "wb") as file:
                    size = file.tell() + _length(reply.headers)
                    for chunk in reply.chunks:
                        file.write(chunk)
                        run.progress(min(1, file.tell() / size) if size else 0)
            part.replace(path)

        with writing(f'"{path.parent}"'):
            self.retrying(name, attempt, run)

    def proxy_for(self, name: str, address: str) -> str:
        if name in self._proxies:
            return self._proxies[name]
        utils = _requests().utils
        return utils.select_proxy(address, utils.get_environ_proxies(address)) or ""

    @contextmanager
    def open(self, name: str, address: str, run: Run, **request: Any) -> Iterator[Reply]:
        """One try. `request` has `params`, `headers`, and `data` or `json` for a POST."""
        for _ in range(_MOST_MOVES + 1):
            with closing(self._exchange(name, address, run, request)) as parts:
                status, headers = next(parts)
                if status == 429:
                    asked = headers.get("Retry-After", "")
                    wait_s = max(self.patience.after_429_s, int(asked) if asked.isdecimal() else 0)
                    raise BadReply("has had too many requests (status 429)", wait_s=wait_s)
                if status not in _MOVED:
                    yield Reply(status, headers, address, parts)
                    return
            moved = urljoin(address, headers.get("Location", ""))
            if urlsplit(moved).scheme not in ("https", urlsplit(address).scheme):
                raise BadReply(f"has moved to an address that is not secure, {moved[:200]}", may_pass=False)
            address = moved
            request = {
                key: value for key, value in request.items() if key != "params" or not urlsplit(moved).query
            }
        raise BadReply("keeps sending the request elsewhere", may_pass=False)

    def _exchange(self, name: str, address: str, run: Run, request: dict[str, Any]) -> Any:
        """Yields the status and headers, then the body. A thread waits on the socket, so a cancel need not."""
        requests, patience = _requests(), self.patience
        parts: queue.Queue[Any] = queue.Queue(64)
        is_over, proxy = threading.Event(), self.proxy_for(name, address)

        def hand_over(part: object) -> bool:
            while not is_over.is_set():
                with suppress(queue.Full):
                    parts.put(part, timeout=_LOOK_S)
                    return True
            return False

        def receive() -> None:
            try:
                with requests.Session() as session:
                    session.trust_env, session.headers["User-Agent"] = False, AGENT  # No .netrc is read.
                    with session.request(
                        "POST" if request.keys() & {"data", "json"} else "GET",
                        address,
                        proxies={"all": proxy} if proxy else {},
                        verify=ca_bundle() or True,
                        timeout=(patience.connect_s, patience.silence_s),
                        allow_redirects=False,
                        stream=True,
                        **request,
                    ) as response:
                        response.raw.enforce_content_length = True  # urllib3 1 takes a cut reply for whole.
                        if hand_over((response.status_code, response.headers)):
                            all(map(hand_over, response.iter_content(1 << 16)))
                hand_over(None)
            except Exception as error:
                hand_over(error)

        threading.Thread(target=receive, daemon=True).start()
        end, size = time.monotonic() + patience.reply_s, 0
        try:
            while time.monotonic() < end:
                run.check()
                try:
                    part = parts.get(timeout=_LOOK_S)
                except queue.Empty:
                    continue
                if part is None:
                    return
                if isinstance(part, Exception):
                    raise _in_words(part, bool(proxy)) from part
                size += len(part) if isinstance(part, bytes) else 0
                if size > patience.most_bytes:
                    raise BadReply(f"sent more than {patience.most_bytes / 1e6:g} MB at once", may_pass=False)
                yield part
            raise BadReply(f"was still sending after {patience.reply_s:g} s")
        finally:
            is_over.set()


def ca_bundle() -> str:
    """The certificates of an office whose proxy opens secure traffic."""
    return os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE") or ""


def _length(headers: Mapping[str, str]) -> int:
    return int(text) if (text := headers.get("Content-Length", "")).isdecimal() else 0


def _requests() -> Any:
    try:
        return import_module("requests")
    except ImportError:
        raise DownloadError(
            "Downloads need the Python package requests. Install it, and try again."
        ) from None


def _in_words(error: Exception, has_proxy: bool) -> BadReply:
    """The library's own text is left out where it may hold a proxy's password."""
    kinds = _requests().exceptions
    if isinstance(error, kinds.SSLError) and "CERTIFICATE" in str(error).upper():
        return BadReply(
            "has a certificate that is not trusted. If your office signs its own, name their file in CURL_CA_BUNDLE",
            may_pass=False,
        )
    if isinstance(error, kinds.Timeout) or "timed out" in str(error):
        return TooMuch("did not answer in time")
    if isinstance(error, kinds.ProxyError) or (has_proxy and isinstance(error, ValueError)):
        return BadReply("could not be reached through the proxy")
    if isinstance(error, kinds.ChunkedEncodingError) or "aborted" in str(error):
        return BadReply("dropped the connection")
    if isinstance(error, kinds.ConnectionError):
        return BadReply("could not be reached")
    return BadReply(f"could not be read ({error!s:.200})", may_pass=False)
