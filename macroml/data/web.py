"""Getting the content of one address. A failure that may pass is tried again, and one that will not is explained."""

import email.utils
import http.client
import sys
import time
import urllib.error
import urllib.request
from http import HTTPStatus
from typing import Any

from macroml.data.reading.limits import MAX_BYTES
from macroml.errors import MacromlError
from macroml.notices import notice, silenced

_TIMEOUT = 30  # seconds of silence after which a try is given up
_WAITS = (0.5, 1, 2)  # seconds before each further try
_LONGEST_WAIT = 60  # seconds; if the server asks for more, the user is told to come back
_PIECE_BYTES = 2**18  # read at a time, between updates of the progress bar

_ABSENT_STATUSES = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_TEMPORARY_STATUSES = (
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.TOO_EARLY,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.INTERNAL_SERVER_ERROR,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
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


class TemporaryFailure(DownloadError):
    """A failure that may pass, so that the same address is worth another try."""

    asked_wait: float = 0  # the seconds for which the server asked to be left alone


def _asked_wait(header: str | None) -> float:
    """The seconds to wait according to a `Retry-After` header, which holds seconds or a date."""
    try:
        return float(header or 0)
    except ValueError:
        date = email.utils.parsedate_tz(header)
        if not date:
            return 0
        return email.utils.mktime_tz(date) - time.time()


def _status_error(url: str, error: urllib.error.HTTPError) -> DownloadError:
    """The error for a server that answered, but not with the content."""
    asked_wait = _asked_wait(error.headers.get("Retry-After"))
    when = f"in {asked_wait:.0f} s" if asked_wait > 0 else "later"
    cause = f"{url} answered with status {error.code} ({error.reason})"
    cure = _CURES.get(error.code, f"Try again {when}.")
    if error.code == _PROXY_STATUS:
        return Unreachable(cause, cure)
    if error.code not in _TEMPORARY_STATUSES or asked_wait > _LONGEST_WAIT:
        return DownloadError(cause, cure)
    failure = TemporaryFailure(cause, cure)
    failure.asked_wait = asked_wait
    return failure


def _connection_error(url: str, error: Exception) -> DownloadError:
    """The error for a connection that could not be made, or that broke."""
    if isinstance(error, http.client.IncompleteRead):
        return TemporaryFailure(f"the download of {url} was cut short")
    reason = getattr(error, "reason", error)
    cause = f"{url} cannot be reached ({reason})"
    if str(_PROXY_STATUS.value) in str(reason):  # when a proxy refuses a tunnel, Python gives its status only as text
        return Unreachable(cause, _CURES[_PROXY_STATUS])
    if isinstance(reason, TimeoutError | ConnectionResetError | http.client.HTTPException):
        return TemporaryFailure(cause)
    return Unreachable(cause)


def _read(response: Any, name: str) -> bytes:
    """The whole body of a response, with a progress bar on a terminal and a notice elsewhere."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    hides_bar = silenced() or not sys.stderr.isatty()
    if hides_bar and (response.length or 0) > _PIECE_BYTES:
        notice(f"downloading {name}, {response.length / 1e6:.1f} MB")
    pieces = []
    size = 0
    console = Console(stderr=True)
    with Progress(BarColumn(), DownloadColumn(), console=console, disable=hides_bar, transient=True) as bar:
        task = bar.add_task("", total=response.length)
        while piece := response.read(_PIECE_BYTES):
            pieces.append(piece)
            size += len(piece)
            bar.update(task, completed=size)
            if size > MAX_BYTES:
                raise DownloadError(f"{name} has over {MAX_BYTES:,} bytes")
    if response.length:  # it counts down the bytes that the server promised
        raise http.client.IncompleteRead(b"")
    return b"".join(pieces)


def _get_once(url: str) -> bytes:
    """One try at `get`. Python's own User-Agent is sent, since the site stalls on odd ones."""
    without_query = url.partition("?")[0]
    file_name = without_query.rpartition("/")[2]
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
            return _read(response, file_name)
    except urllib.error.HTTPError as error:
        if error.code in _ABSENT_STATUSES:
            return b""
        raise _status_error(url, error) from None
    except (ValueError, http.client.InvalidURL) as error:
        raise DownloadError(f"{url!r} is not a valid address ({error})") from None
    except (OSError, http.client.HTTPException) as error:
        raise _connection_error(url, error) from None


def get(url: str) -> bytes:
    """The content at `url`, which is empty if the server says that there is none."""
    for usual_wait in _WAITS:
        try:
            return _get_once(url)
        except TemporaryFailure as failure:
            wait = max(usual_wait, failure.asked_wait)
            notice(f"{failure.cause}; trying again in {wait:.3g} s")
        time.sleep(wait)
    return _get_once(url)
