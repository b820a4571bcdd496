"""Getting one address: patient with a failure that may pass, and plain about one that will not."""

import email.utils
import http.client
import sys
import time
import urllib.error
import urllib.request
from typing import Any

from macroml.data.reading.limits import MAX_BYTES
from macroml.notices import notice, silenced

_TIMEOUT = 30
_WAITS = (0.5, 1, 2)  # seconds before each further try
_LONGEST_WAIT = 60
_PIECE = 2**18
_ABSENT = (404, 410)
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_CURES = {
    401: "Something on the way asks for a login",
    403: "The site or a firewall refuses programs, though a browser may be let in",
    407: "The proxy wants a login: set HTTPS_PROXY to http://USER:PASSWORD@PROXY:PORT",
}


class DownloadError(Exception):
    """The site could not be reached, or did not have what was asked for."""


class Unreachable(DownloadError):
    """No other address on the site would fare better."""


def _asked_wait(header: str | None) -> float:
    """`Retry-After` holds seconds or a date."""
    try:
        return float(header or 0)
    except ValueError:
        date = email.utils.parsedate_tz(header)
        return email.utils.mktime_tz(date) - time.time() if date else 0


def _read(response: Any, name: str) -> bytes:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    pieces, size, hidden = [], 0, silenced() or not sys.stderr.isatty()
    if hidden and (response.length or 0) > _PIECE:
        notice(f"downloading {name}, {response.length / 1e6:.1f} MB")
    with Progress(BarColumn(), DownloadColumn(), console=Console(stderr=True), disable=hidden, transient=True) as bar:
        line = bar.add_task("", total=response.length)
        while piece := response.read(_PIECE):
            pieces.append(piece)
            bar.update(line, completed=(size := size + len(piece)))
            if size > MAX_BYTES:
                raise DownloadError(f"{name} has over {MAX_BYTES:,} bytes")
    if response.length:
        raise http.client.IncompleteRead(b"")
    return b"".join(pieces)


def get(url: str) -> bytes:
    """The content at `url`, or nothing if there is none. Python's own User-Agent is sent: the site stalls odd ones."""
    for wait in (*_WAITS, None):
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
                return _read(response, url.partition("?")[0].rpartition("/")[2])
        except urllib.error.HTTPError as error:
            if error.code in _ABSENT:
                return b""
            asked = _asked_wait(error.headers.get("Retry-After"))
            cure = _CURES.get(error.code, f"Try again {f'in {asked:.0f} s' if asked > 0 else 'later'}")
            problem = f"{url} answered with status {error.code} ({error.reason}). {cure}"
            if error.code not in _PASSING or wait is None or asked > _LONGEST_WAIT:
                raise (Unreachable if error.code == 407 else DownloadError)(problem) from None
            wait = max(wait, asked)
        except (ValueError, http.client.InvalidURL) as error:
            raise DownloadError(f"{url!r} is not a valid address ({error})") from None
        except (OSError, http.client.HTTPException) as error:
            reason, cut = getattr(error, "reason", error), isinstance(error, http.client.IncompleteRead)
            problem = f"the download of {url} was cut short" if cut else f"{url} cannot be reached ({reason})"
            if "407" in str(reason):
                raise Unreachable(f"{problem}. {_CURES[407]}") from None
            passing = cut or isinstance(reason, TimeoutError | ConnectionResetError | http.client.HTTPException)
            if not passing or wait is None:
                raise (DownloadError if passing else Unreachable)(problem) from None
        notice(f"{problem.partition('. ')[0]}; trying again in {wait:.3g} s")
        time.sleep(wait)
    raise AssertionError
