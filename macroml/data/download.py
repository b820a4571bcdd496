"""FRED-MD and FRED-QD from the Federal Reserve Bank of St. Louis."""

import html
import http.client
import io
import os
import re
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator

from macroml.data.reading.limits import MAX_BYTES
from macroml.data.reading.reader import read_bytes
from macroml.data.vintages import by_vintage, in_archive
from macroml.errors import InputError

FOLDERS = {"fred-md": "monthly", "fred-qd": "quarterly"}
_SITE = "https://www.stlouisfed.org"
_PAGE = "/research/economists/mccracken/fred-databases"
_FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md"
_ARCHIVES = {
    "fred-md": ("historical_fred-md.zip", "historical-vintages-of-fred-md-2015-01-to-2025-12.zip"),
    "fred-qd": ("historical-vintages-of-fred-qd-2018-05-to-2025-12.zip",),
}
_FIRST_ARCHIVE_ENDS = "2014-12"
_TIMEOUT = 30


class DownloadError(Exception):
    """The site could not be reached, or did not have the vintage."""


def _site() -> str:
    return os.environ.get("MACROML_FRED_URL", _SITE).rstrip("/")


def page_url() -> str:
    """The page that links the newest files and the archives."""
    return _site() + _PAGE


def _get(url: str) -> bytes:
    """The content at `url`, or nothing if the server refuses it."""
    try:
        request = urllib.request.Request(url, headers={"User-Agent": "macroml"})
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            content = response.read(MAX_BYTES)
            if response.length:
                raise DownloadError(f"the download of {url} was cut short")
            return content
    except urllib.error.HTTPError:
        return b""
    except (OSError, http.client.HTTPException) as error:
        raise DownloadError(f"{_site()} cannot be reached ({getattr(error, 'reason', error)})") from None


def _links() -> list[str]:
    """The page's links that stay on the site."""
    targets = re.findall(r"""href=["']([^"']+)""", _get(page_url()).decode(errors="replace"))
    links = (urllib.parse.urljoin(page_url(), html.unescape(target).replace(" ", "%20")) for target in targets)
    return [link for link in links if link.startswith(_site() + "/")]


def _candidates(source: str, vintage: str, linked: dict[str, str], links: list[str]) -> Iterator[bytes]:
    folder = f"{_site()}{_FILES}/{FOLDERS[source]}"
    for url in (linked.get(vintage), f"{folder}/{vintage}-{source[-2:]}.csv", f"{folder}/{vintage}.csv"):
        if url:
            yield _get(url)
    archives = [link for link in links if re.search(rf"{source}[^/]*\.zip", link, re.IGNORECASE)]
    archives += [f"{_site()}{_FILES}/{name}" for name in _ARCHIVES[source]]
    early = vintage <= _FIRST_ARCHIVE_ENDS
    for url in sorted(dict.fromkeys(archives), key=lambda url: ("vintages-of" in url) == early):
        content = _get(url)
        if content.startswith(b"PK"):
            yield from in_archive(io.BytesIO(content), vintage).values()


def download(source: str, vintage: str | None) -> tuple[str, bytes]:
    """A vintage's name and content, checked to be data. Without `vintage`, the newest that the page links.

    The site answers an unknown name with status 200 and an HTML page, and its `current.csv` has been a year stale.
    """
    links = _links()
    linked = by_vintage(link for link in links if f"/{FOLDERS[source]}/" in link.lower())
    vintage = vintage or max(linked, default=None)
    if vintage is None:
        raise DownloadError("the site's page links no vintage")
    problem = f"the site has no vintage {vintage}"
    for content in _candidates(source, vintage, linked, links):
        if not content or content.lstrip().startswith(b"<"):
            continue
        try:
            read_bytes(content, "the published file")
        except InputError as error:
            problem = str(error).rstrip(".")
        else:
            return vintage, content
    raise DownloadError(problem)
