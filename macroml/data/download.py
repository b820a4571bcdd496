"""FRED-MD and FRED-QD from the Federal Reserve Bank of St. Louis."""

import contextlib
import datetime
import html
import io
import os
import re
import urllib.parse
from collections.abc import Iterator

from macroml.data.reading.reader import read_bytes
from macroml.data.vintages import by_vintage, in_archive
from macroml.data.web import DownloadError, Unreachable, get
from macroml.errors import InputError
from macroml.notices import notice

FOLDERS = {"fred-md": "monthly", "fred-qd": "quarterly"}
_SITE = "https://www.stlouisfed.org"
_PAGE = "/research/economists/mccracken/fred-databases"
_FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md"
_ARCHIVES = {
    "fred-md": ("historical_fred-md.zip", "historical-vintages-of-fred-md-2015-01-to-2025-12.zip"),
    "fred-qd": ("historical-vintages-of-fred-qd-2018-05-to-2025-12.zip",),
}
_FIRST_ARCHIVE_ENDS = "2014-12"
_RECENT_MONTHS = 6  # tried for the newest vintage when the page fails
_MOST_FAILURES = 3


def _site() -> str:
    return os.environ.get("MACROML_FRED_URL", _SITE).rstrip("/")


def page_url() -> str:
    """The page that links the newest files and the archives."""
    return _site() + _PAGE


def _links() -> list[str]:
    """The page's links that stay on the site. Without the page, the known addresses still serve."""
    try:
        page = get(page_url()).decode(errors="replace")
    except Unreachable:
        raise
    except DownloadError as error:
        notice(f"{str(error).partition('. ')[0]}; trying the known addresses")
        return []
    links = []
    for target in re.findall(r"""href=["']([^"']+)""", page):
        with contextlib.suppress(ValueError):  # a malformed link leads nowhere
            address = urllib.parse.quote(html.unescape(target), safe="%/:?&=#+,;@[]")
            links.append(urllib.parse.urljoin(page_url(), address))
    return [link for link in links if link.startswith(_site() + "/")]


def _files(source: str, vintage: str, linked: dict[str, str]) -> list[str]:
    folder = f"{_site()}{_FILES}/{FOLDERS[source]}"
    known = (linked.get(vintage), f"{folder}/{vintage}-{source[-2:]}.csv", f"{folder}/{vintage}.csv")
    return list(dict.fromkeys(filter(None, known)))


def _addresses(source: str, vintage: str | None, links: list[str]) -> Iterator[tuple[str, str]]:
    """Each vintage to try, with an address that may hold it."""
    linked = by_vintage(link for link in links if f"/{FOLDERS[source]}/" in link.lower())
    if not (vintage := vintage or max(linked, default=None)):
        today = datetime.date.today()
        for year, month in (divmod(12 * today.year + today.month - 1 - back, 12) for back in range(_RECENT_MONTHS)):
            yield (name := f"{year}-{month + 1:02}"), _files(source, name, {})[0]
        return
    archives = [link for link in links if re.search(rf"{source}[^/]*\.zip", link, re.IGNORECASE)]
    archives += [f"{_site()}{_FILES}/{name}" for name in _ARCHIVES[source]]
    early = vintage <= _FIRST_ARCHIVE_ENDS
    archives = sorted(dict.fromkeys(archives), key=lambda url: ("vintages-of" in url) == early)
    yield from ((vintage, url) for url in _files(source, vintage, linked) + archives)


def download(source: str, vintage: str | None) -> tuple[str, bytes]:
    """A vintage's name and content, checked to be data. Without `vintage`, the newest that can be found.

    The site answers an unknown name with status 200 and an HTML page, and its `current.csv` has been a year stale.
    """
    problems: list[str] = []
    for name, url in _addresses(source, vintage, _links()):
        try:
            content = get(url)
            content = in_archive(io.BytesIO(content), name).get(name, b"") if content.startswith(b"PK") else content
            if content and not content.lstrip().startswith(b"<"):
                read_bytes(content, "the published file")
                return name, content
        except Unreachable:
            raise
        except (DownloadError, InputError) as error:
            problems.append(str(error).rstrip("."))
            if len(problems) == _MOST_FAILURES:
                break
    raise DownloadError(problems[0] if problems else f"the site has no vintage {vintage or 'of the last months'}")
