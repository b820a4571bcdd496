"""Downloading FRED-MD and FRED-QD from the Federal Reserve Bank of St. Louis.

The site has changed its file names over the years, and keeps older vintages only in zip archives. It answers an
unknown name with status 200 and an HTML page, and its `current.csv` has been a year stale. So several addresses are
tried in turn, and each answer is checked to be data. A failure that may pass is tried again, and one that will not is
explained.
"""

import contextlib
import datetime
import html
import io
import os
import re
import sys
import urllib.parse
import urllib.request
from http import HTTPStatus
from typing import NamedTuple

import urllib3

from macroml.errors import InputError, MacromlError
from macroml.notices import notice, silenced
from macroml.reading.cells.grid import MAX_BYTES
from macroml.reading.reader import read_bytes
from macroml.reading.vintages.folders import by_vintage, in_archive

_TIMEOUT = 30  # seconds of silence after which a try is given up
_LONGEST_WAIT = 60  # seconds; if the server asks for more, the user is told to come back
_PIECE_BYTES = 2**18  # read at a time, between updates of the progress bar
_HEADERS = {"User-Agent": "Python-urllib/{}.{}".format(*sys.version_info)}  # the site stalls on odd agents

_ABSENT_STATUSES = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_TEMPORARY_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_PROXY_STATUS = HTTPStatus.PROXY_AUTHENTICATION_REQUIRED
_CURES: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: "Something on the way asks for a login.",
    HTTPStatus.FORBIDDEN: "The site or a firewall refuses programs, though a browser may be let in.",
    _PROXY_STATUS: "The proxy wants a login: set HTTPS_PROXY to http://USER:PASSWORD@PROXY:PORT.",
}

FOLDERS = {"fred-md": "monthly", "fred-qd": "quarterly"}  # the folder of each database on the site

_SITE = "https://www.stlouisfed.org"
_PAGE = "/research/economists/mccracken/fred-databases"
_FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md"
_ARCHIVES = {
    "fred-md": ("historical_fred-md.zip", "historical-vintages-of-fred-md-2015-01-to-2025-12.zip"),
    "fred-qd": ("historical-vintages-of-fred-qd-2018-05-to-2025-12.zip",),
}
_FIRST_ARCHIVE_ENDS = "2014-12"
_LATER_ARCHIVE_MARK = "vintages-of"  # in the name of every archive but the first
_RECENT_MONTHS = 6  # tried for the newest vintage when the page fails
_MOST_FAILURES = 3  # addresses that may fail before the download is given up
_LINK = re.compile(r"""href=["']([^"']+)""")
_URL_PUNCTUATION = "%/:?&=#+,;@[]"
_ZIP_SIGNATURE = b"PK"


class DownloadError(MacromlError):
    """The site could not be reached, or did not have what was asked for."""


class Unreachable(DownloadError):
    """A failure that any other address on the site would meet too."""


class _Retry(urllib3.Retry):
    """urllib3's further tries, which say that they wait, and do not wait for long."""

    def sleep(self, response: urllib3.BaseHTTPResponse | None = None) -> None:
        asked_wait = self.get_retry_after(response) if response else None
        if asked_wait and asked_wait > _LONGEST_WAIT:
            raise DownloadError("the site asks for a pause", f"Try again in {asked_wait:.0f} s.")
        notice(f"the download failed; trying again in {asked_wait or self.get_backoff_time():.3g} s")
        super().sleep(response)


_RETRY = _Retry(
    connect=0,
    read=3,
    status=3,
    other=0,
    backoff_factor=0.5,
    status_forcelist=_TEMPORARY_STATUSES,
    raise_on_status=False,
)


def _connections(url: str) -> urllib3.PoolManager:
    """The way to an address, through the system's proxy if it has one.

    requests would find the proxy itself, but would not trust the certificates that an office has installed.
    """
    address = urllib.parse.urlsplit(url)
    proxy = urllib.request.getproxies().get(address.scheme)
    if not proxy or urllib.request.proxy_bypass(address.netloc):
        return urllib3.PoolManager()
    if "://" not in proxy:
        proxy = f"http://{proxy}"
    login = urllib3.util.parse_url(proxy).auth
    headers = urllib3.make_headers(proxy_basic_auth=urllib.parse.unquote(login)) if login else None
    return urllib3.ProxyManager(proxy, proxy_headers=headers)


def _read(response: urllib3.BaseHTTPResponse, name: str) -> bytes:
    """The whole body of a response, with a progress bar on a terminal and a notice elsewhere."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    length = response.length_remaining
    hides_bar = silenced() or not sys.stderr.isatty()
    if hides_bar and length and length > _PIECE_BYTES:
        notice(f"downloading {name}, {length / 1e6:.1f} MB")
    content = bytearray()
    console = Console(stderr=True)
    with Progress(BarColumn(), DownloadColumn(), console=console, disable=hides_bar, transient=True) as bar:
        task = bar.add_task("", total=length)
        for piece in response.stream(_PIECE_BYTES):
            content += piece
            bar.update(task, completed=len(content))
            if len(content) > MAX_BYTES:
                raise DownloadError(f"{name} has over {MAX_BYTES:,} bytes")
    return bytes(content)


def _content(response: urllib3.BaseHTTPResponse, url: str) -> bytes:
    """What a server has answered, or the error for its refusal."""
    if response.status in _ABSENT_STATUSES:
        return b""
    if response.status >= HTTPStatus.MULTIPLE_CHOICES:
        kind = Unreachable if response.status == _PROXY_STATUS else DownloadError
        cause = f"{url} answered with status {response.status} ({response.reason})"
        raise kind(cause, _CURES.get(response.status, "Try again later."))
    without_query = url.partition("?")[0]
    try:
        return _read(response, without_query.rpartition("/")[2])
    except urllib3.exceptions.HTTPError:
        raise DownloadError(f"the download of {url} was cut short", "Try again.") from None


def get(url: str) -> bytes:
    """The content at `url`, which is empty if the server says that there is none."""
    try:
        with _connections(url) as connections:
            response = connections.request(
                "GET", url, headers=_HEADERS, retries=_RETRY, timeout=_TIMEOUT, preload_content=False
            )
            with response:
                return _content(response, url)
    except urllib3.exceptions.HTTPError as error:
        reason = getattr(error, "reason", error)
        cause = f"{url} cannot be reached ({reason})"
        if f"failed: {_PROXY_STATUS.value}" in str(reason):  # a proxy that refuses a tunnel gives its status as text
            raise Unreachable(cause, _CURES[_PROXY_STATUS]) from None
        if isinstance(reason, urllib3.exceptions.ReadTimeoutError | urllib3.exceptions.ProtocolError):
            raise DownloadError(cause) from None
        raise Unreachable(cause) from None
    except ValueError as error:
        raise DownloadError(f"{url!r} is not a valid address ({error})") from None


class Download(NamedTuple):
    """A vintage as the site publishes it."""

    vintage: str
    content: bytes


class _Address(NamedTuple):
    """A vintage, and a file or an archive that may hold it."""

    vintage: str
    url: str


def _site() -> str:
    return os.environ.get("MACROML_FRED_URL", _SITE).rstrip("/")


def page_url() -> str:
    """The page that links the newest files and the archives."""
    return _site() + _PAGE


def _links() -> list[str]:
    """The page's links that stay on the site. If the page fails there are none, and the known addresses must serve."""
    try:
        page = get(page_url()).decode(errors="replace")
    except Unreachable:
        raise
    except DownloadError as error:
        notice(f"{error.cause}; trying the known addresses")
        return []
    links = []
    for target in _LINK.findall(page):
        with contextlib.suppress(ValueError):  # a malformed link leads nowhere
            address = urllib.parse.quote(html.unescape(target), safe=_URL_PUNCTUATION)
            links.append(urllib.parse.urljoin(page_url(), address))
    return [link for link in links if link.startswith(_site() + "/")]


def _known_files(source: str, vintage: str) -> list[str]:
    """The addresses of a vintage's own file: as the site names it today (2026-04-md.csv), then as it used to."""
    folder = f"{_site()}{_FILES}/{FOLDERS[source]}"
    suffix = source.removeprefix("fred-")
    return [f"{folder}/{vintage}-{suffix}.csv", f"{folder}/{vintage}.csv"]


def _archives(source: str, vintage: str, links: list[str]) -> list[str]:
    """The addresses of a database's zip archives, starting with those that should hold this vintage."""
    linked = [link for link in links if re.search(rf"{source}[^/]*\.zip", link, re.IGNORECASE)]
    known = [f"{_site()}{_FILES}/{name}" for name in _ARCHIVES[source]]
    early = [url for url in linked + known if _LATER_ARCHIVE_MARK not in url]
    later = [url for url in linked + known if _LATER_ARCHIVE_MARK in url]
    return early + later if vintage <= _FIRST_ARCHIVE_ENDS else later + early


def _recent_vintages() -> list[str]:
    """The names of this month's vintage and of the few before it, newest first."""
    today = datetime.date.today()
    this_month = 12 * today.year + today.month - 1
    names = []
    for months_back in range(_RECENT_MONTHS):
        year, month = divmod(this_month - months_back, 12)
        names.append(f"{year}-{month + 1:02}")
    return names


def _addresses(source: str, vintage: str | None, links: list[str]) -> list[_Address]:
    """Where to look for a vintage, in order. Without `vintage`, for the newest that the page links, or a recent one."""
    in_folder = [link for link in links if f"/{FOLDERS[source]}/" in link.lower()]
    linked = by_vintage(in_folder)
    wanted = vintage or max(linked, default=None)
    if not wanted:
        return [_Address(recent, _known_files(source, recent)[0]) for recent in _recent_vintages()]
    urls = [linked[wanted]] if wanted in linked else []
    urls += _known_files(source, wanted)
    urls += _archives(source, wanted, links)
    return [_Address(wanted, url) for url in dict.fromkeys(urls)]


def _data_at(address: _Address) -> bytes | None:
    """The vintage's file, or None if this address does not have it. An InputError says that it is unreadable."""
    content = get(address.url)
    if content.startswith(_ZIP_SIGNATURE):
        members = in_archive(io.BytesIO(content), address.vintage)
        content = members.get(address.vintage, b"")
    is_html = content.lstrip().startswith(b"<")
    if not content or is_html:
        return None
    read_bytes(content, "the published file")
    return content


def _unreadable(error: InputError) -> DownloadError:
    """A fault in a published file as a failed download, since the user did not write that file."""
    cause = f"{error.place}: {error.cause}" if error.place else error.cause
    return DownloadError(cause.rstrip("."), error.cure)


def download(source: str, vintage: str | None) -> Download:
    """A vintage's name and content, checked to be data. Without `vintage`, the newest that can be found."""
    failures: list[DownloadError] = []
    for address in _addresses(source, vintage, _links()):
        try:
            content = _data_at(address)
            if content:
                return Download(address.vintage, content)
        except Unreachable:
            raise
        except DownloadError as error:
            failures.append(error)
        except InputError as error:
            failures.append(_unreadable(error))
        if len(failures) == _MOST_FAILURES:
            break
    if failures:
        raise failures[0]
    raise DownloadError(f"the site has no vintage {vintage or 'of the last months'}")
