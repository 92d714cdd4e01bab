"""Download NYISO's monthly price archives. An archive is kept only once it is known to be whole."""

from __future__ import annotations

import os
import re
import secrets
import ssl
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import IO, Any, cast

import requests
import truststore
from requests.adapters import HTTPAdapter
from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt, wait_exponential
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader
from urllib3.util import parse_url

from shadow.common.problems import Problem, counted, first_few
from shadow.disk.on_windows import rename
from shadow.inputs.files import limits
from shadow.inputs.text import stamps
from shadow.market.calendar import HOUR, month_of
from shadow.market.constants import PRICE_SETS

_MOST_BYTES = 1 << 30
_PLAIN_HTTP = "If https cannot be had, `shadow fetch-prices --base-url` takes an address with http://."
_PROXY_LOGIN = "Put your user name and password in HTTPS_PROXY, as http://name:password@proxy:port."
_BUNDLE = (
    "If your company inspects https, ask IT to add its certificate to this computer's, "
    "or set REQUESTS_CA_BUNDLE to its file."
)
_LONGEST_WAIT = 8
_LONGEST_WAIT_ASKED = 120
_TIMEOUTS_PER_FILE = 40  # a server that drips bytes never trips the time-out itself


class _Failure(Exception):
    asked_wait = 0.0  # by the server, in seconds

    def __init__(self, cause: str, worth_retrying: bool = True, remedy: str = "") -> None:
        super().__init__(cause)
        self.worth_retrying = worth_retrying
        usual = (
            "Try again later, or download it in a browser." if worth_retrying else "Check the month and the address."
        )
        self.remedy = remedy or usual


class _NotFound(_Failure):
    pass


class _Unreachable(_Failure):
    """No answer came from the host."""


class _SystemTrust(HTTPAdapter):
    """Trusts the system's certificates too, since that is where a company puts the one of its proxy."""

    def __init__(self) -> None:
        self._context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        super().__init__()

    def init_poolmanager(self, *args: Any, **options: Any) -> None:
        super().init_poolmanager(*args, ssl_context=self._context, **options)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        if proxy.lower().startswith("https:"):
            options["proxy_ssl_context"] = self._context
        return super().proxy_manager_for(proxy, ssl_context=self._context, **options)

    def cert_verify(self, conn: Any, url: str, verify: Any, cert: Any) -> None:
        try:
            super().cert_verify(conn, url, verify, cert)  # type: ignore[no-untyped-call]
            # urllib3 would load REQUESTS_CA_BUNDLE only after it has connected to an https:// proxy.
            self._context.load_verify_locations(conn.ca_certs, conn.ca_cert_dir)
        except OSError as error:
            remedy = "Set REQUESTS_CA_BUNDLE to a PEM file, or unset it, and start Shadow again."
            raise _Unreachable(f"no certificates could be read from {verify}", False, remedy) from error


@dataclass
class Fetcher:
    folder: Path
    base_url: str
    timeout: float
    retries: int
    refresh: bool
    progress: Callable[[str], None]  # may raise, to cancel

    def fetch(
        self, months: Sequence[date], paths_of: Callable[[date], Mapping[str, bool]]
    ) -> Iterator[tuple[str, str | Problem]]:
        """Each archive's name, with what became of it. `paths_of` also says which a server must have."""
        self.folder.mkdir(parents=True, exist_ok=True)
        wanted = [(month, *archive) for month in months for archive in paths_of(month).items()]
        names = [path.rpartition("/")[2] for _, path, _ in wanted]
        was_answered = False  # for the archive before
        with requests.Session() as session:
            session.mount("https://", _SystemTrust())
            for at, ((month, path, is_required), name) in enumerate(zip(wanted, names, strict=True)):
                url = f"{self.base_url.rstrip('/')}/{path}"
                try:
                    yield name, self._fetch(session, url, self.folder / name, month)
                    was_answered = True
                except _Failure as failure:
                    kept = " The earlier copy is kept." if (self.folder / name).exists() else ""
                    cause = f"It could not be downloaded: {failure}.{kept}"
                    # A host that has just answered may have trouble with this archive alone.
                    if isinstance(failure, _Unreachable) and not was_answered:
                        untried = f" Shadow did not try {first_few(rest)}." if (rest := names[at + 1 :]) else ""
                        problem = Problem(cause + untried, failure.remedy, url)  # InputError shows equal ones once
                        yield from ((failed, problem) for failed in names[at:])
                        return
                    was_answered = not isinstance(failure, _Unreachable)
                    if not is_required and isinstance(failure, _NotFound):
                        yield name, "not on the server"
                    else:
                        yield name, Problem(cause, failure.remedy, url)

    def _fetch(self, session: requests.Session, url: str, target: Path, month: date) -> str:
        existed = target.exists()
        held = target.stat() if existed and not self.refresh and _is_whole(target) else None
        attempts = Retrying(
            retry=retry_if_exception(lambda error: isinstance(error, _Failure) and error.worth_retrying),
            stop=stop_after_attempt(self.retries + 1),
            wait=_wait,
            before_sleep=lambda state: self.progress(f"Trying {target.name} again: {_failure_of(state)}"),
            reraise=True,
        )
        changed = attempts(self._replace, session, url, target, held)
        outcome = "changed" if changed else "unchanged" if existed else "downloaded"
        lacking = _days_lacking(target, month)
        return f"{outcome}, but it lacks {counted(lacking, 'day')} of the month" if lacking else outcome

    def _replace(self, session: requests.Session, url: str, target: Path, held: os.stat_result | None) -> bool:
        """Whether an earlier copy had other prices."""
        self.progress(f"Asking for {target.name}")
        # Not tempfile.mkstemp, which on Windows retries for hours in a folder that denies writes.
        partial = self.folder / f".{secrets.token_hex(8)}.part"
        try:
            with partial.open("xb") as stream:
                is_new, modified = self._download(session, url, stream, target.name, held)
            if not is_new:
                return False
            if not _is_whole(partial):
                if _is_web_page(partial):
                    raise _Failure("what came is a web page, not a zip", remedy=_blocked(url))
                raise _Failure("what came is not a whole zip of price files")
            changed = target.exists() and _contents(target) != _contents(partial)
            os.utime(partial, None if modified is None else (modified, modified))
            self.progress(f"Saving {target.name}")  # the last chance to cancel
            rename(partial, target)
            return changed
        finally:
            partial.unlink(missing_ok=True)

    def _download(
        self, session: requests.Session, url: str, stream: IO[bytes], name: str, held: os.stat_result | None
    ) -> tuple[bool, float | None]:
        """Whether it took a new copy, and the server's time for it. `held` is of the copy that is here."""
        deadline = time.monotonic() + self.timeout * _TIMEOUTS_PER_FILE
        response = None
        try:
            with session.get(url, stream=True, timeout=self.timeout) as response:
                if (status := response.status_code) != 200:
                    failure = {404: _NotFound, 407: _Unreachable}.get(status, _Failure)(
                        f"the server answered {status} {response.reason}",
                        status >= 500 or status in (408, 429),
                        {403: _blocked(url), 407: _blocked(url, _PROXY_LOGIN)}.get(status, ""),
                    )
                    with suppress(InvalidHeader):
                        failure.asked_wait = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
                    raise failure
                modified = _last_modified(response.headers)
                if held and (held.st_mtime, str(held.st_size)) == (modified, response.headers.get("Content-Length")):
                    return False, modified
                for chunk in response.iter_content(1 << 14):
                    stream.write(chunk)
                    self.progress(f"Downloading {name} ({stream.tell() / 1e6:.1f} MB)")
                    if stream.tell() > _MOST_BYTES:
                        raise _Failure(f"it is over {limits.size_text(_MOST_BYTES)}", worth_retrying=False)
                    if time.monotonic() > deadline:
                        raise _Failure("the download timed out", remedy=_blocked(url))
                return True, modified
        except (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError) as error:
            cause, worth_retrying, advice = _explained(error)
            kind = _Unreachable if response is None else _Failure
            raise kind(cause, worth_retrying, _blocked(url, advice)) from error
        except (requests.RequestException, ValueError) as error:
            raise _Failure(f"the address is not usable ({type(error).__name__})", worth_retrying=False) from error


def _explained(error: requests.RequestException) -> tuple[str, bool, str]:
    """The cause of a failed connection, whether to try again, and any advice of its own."""
    # By the class's name, as Windows words the reason in the user's language.
    if re.search("SSLCertVerificationError|CertificateError", str(error)):
        return "the server's certificate could not be verified", False, f"{_BUNDLE} {_PLAIN_HTTP}"
    if isinstance(error, requests.exceptions.SSLError):
        return "the secure connection failed", True, _PLAIN_HTTP
    if "Tunnel connection failed: 407" in str(error):
        return "the proxy wants a user name and password", False, _PROXY_LOGIN
    if isinstance(error, requests.exceptions.ProxyError):
        return "the proxy could not be reached or did not let it through", True, ""
    if isinstance(error, requests.Timeout):
        return "the connection timed out", True, ""
    if "NameResolutionError" in str(error):
        return "the host's name could not be found", True, ""
    return "the connection failed, timed out or broke off", True, ""


def _blocked(url: str, advice: str = "") -> str:
    return (
        f"A proxy or firewall may be the cause. Ask IT to allow {parse_url(url).host}, or set HTTPS_PROXY to your "
        f"company's proxy and start Shadow again, or download the prices in a browser. {advice}"
    ).strip()


def _failure_of(state: RetryCallState) -> _Failure:
    assert state.outcome is not None
    return cast(_Failure, state.outcome.exception())


def _wait(state: RetryCallState) -> float:
    asked = min(_failure_of(state).asked_wait, _LONGEST_WAIT_ASKED)
    return max(wait_exponential(0.5, _LONGEST_WAIT)(state), asked)


def _last_modified(headers: Mapping[str, str]) -> float | None:
    """None for a file that is under a minute old, as it could change again within the same second."""
    try:
        modified, now = (parsedate_to_datetime(headers[name]).timestamp() for name in ("Last-Modified", "Date"))
    except (KeyError, ValueError, OverflowError):
        return None
    return modified if 0 <= modified <= now - 60 else None


def _contents(path: Path) -> dict[str, int]:
    try:
        with zipfile.ZipFile(path) as archive:
            return {member.filename: member.CRC for member in archive.infolist()}
    except (zipfile.BadZipFile, OSError):
        return {}


def _is_web_page(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(1024).decode("utf-8-sig", "replace").lstrip().startswith("<")


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            sized = sum(member.file_size for member in members) <= limits.ARCHIVE_BYTES
            return (
                sized
                and any(member.filename.lower().endswith(".csv") for member in members)
                and archive.testzip() is None
            )
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        return False


def _days_lacking(path: Path, month: date) -> int:
    """An archive has a file for each day, and the file of the day on which it was downloaded stops short."""
    with zipfile.ZipFile(path) as archive:
        members = {int(day[1]): name for name in archive.namelist() if (day := re.search(rf"{month:%Y%m}(\d\d)", name))}
        last_day = month_of(month)[1]
        lacking = set(range(1, last_day.day + 1)) - members.keys()
        if last_day.day in members and _stops_short(archive, members[last_day.day], last_day):
            lacking.add(last_day.day)
    return len(lacking)


def _stops_short(archive: zipfile.ZipFile, member: str, day: date) -> bool:
    with archive.open(member) as stream:
        texts = {line.partition(b",")[0].strip(b'" ') for line in stream}
    parsed = filter(None, (stamps.parse(text.decode(errors="replace")) for text in texts))
    seconds = sorted((stamp.ordinal - day.toordinal()) * 24 * HOUR + (stamp.second or 0) for stamp in parsed)
    if len(seconds) < 2:
        return False
    if not any(prices.by_interval and prices.dataset in member for prices in PRICE_SETS.values()):
        return seconds[-1] < 23 * HOUR
    # While the day runs, look-ahead prices fill it by the quarter hour.
    return seconds[-1] < 24 * HOUR or seconds[-1] - seconds[-2] >= HOUR // 4
