"""Downloading FRED-MD and FRED-QD from the Federal Reserve Bank of St. Louis.

The site has changed its file names over the years, and keeps older vintages only in zip archives. It answers an
unknown name with status 200 and an HTML page, and its `current.csv` has been a year stale. So several addresses are
tried in turn, and each answer is checked to be data.
"""

import contextlib
import datetime
import html
import io
import os
import re
import urllib.parse
from typing import NamedTuple

from macroml.data.reading.reader import read_bytes
from macroml.data.vintages import by_vintage, in_archive
from macroml.data.web import DownloadError, Unreachable, get
from macroml.errors import InputError
from macroml.notices import notice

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
