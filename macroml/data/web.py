"""Getting the content of one address. A failure that may pass is tried again, and one that will not is explained."""

import sys
import urllib.parse
import urllib.request
from http import HTTPStatus

import urllib3

from macroml.data.reading.limits import MAX_BYTES
from macroml.errors import MacromlError
from macroml.notices import notice, silenced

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
