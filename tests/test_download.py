"""Downloads, against a server on loopback that has the real site's traps."""

import datetime
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from support import cli, refusal, write_spec

from macroml.data import web
from macroml.data.vintages import by_vintage

FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md"
PAGE = "/research/economists/mccracken/fred-databases"


def vintage(mark):
    return f"sasdate,A,B\nTransform:,5,2\n11/1/1959,{mark},1\n12/1/1959,2,2\n1/1/1960,3,3\n,,\n".encode()


class Asked(list):
    """The paths that the server was asked for. `failures` holds the statuses to answer a name with first."""

    def __init__(self):
        self.failures, self.waits = {}, []


@pytest.fixture
def site(monkeypatch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("Historical/FRED-MD_2024m03.csv", vintage(24))
    pages = {
        f"{FILES}/monthly/current.csv": vintage(1),
        f"{FILES}/monthly/2026-03-md.csv": vintage(3),
        f"{FILES}/monthly/2026-04-md.csv?hash=a&b=1": vintage(4),
        f"{FILES}/quarterly/2026-02-qd.csv": vintage(2),
        f"{FILES}/historical-vintages-of-fred-md-2015-01-to-2026-12.zip": archive.getvalue(),
    }
    pages[PAGE] = "".join(f'<a href="{path.replace("&", "&amp;")}">x</a>' for path in pages).encode()
    pages[f"{FILES}/monthly/2018-01.csv"] = vintage(18)
    pages[f"{FILES}/monthly/2019-01.csv"] = vintage(19).replace(b"A,B", b"B")
    pages[f"{FILES}/monthly/2020-01.csv"] = vintage(20)
    asked = Asked()
    asked.pages = pages
    monkeypatch.setattr(web.time, "sleep", asked.waits.append)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            asked.agent = self.headers["User-Agent"]
            if statuses := asked.failures.get(self.path.rpartition("/")[2], asked.failures.get("all")):
                self.send_response(statuses.pop())
                self.send_header("Retry-After", "7")
                return self.end_headers()
            body = pages.get(self.path, b"<!DOCTYPE html><html>No such page</html>")
            self.send_response(200)
            self.send_header("Content-Length", str(len(body) + 50 * self.path.endswith("2020-01.csv")))
            self.end_headers()
            return self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("MACROML_FRED_URL", f"http://127.0.0.1:{server.server_port}")
        yield asked
        server.shutdown()


def fetched(*arguments):
    return Path(cli("data", "fetch", *arguments).stdout.strip()).read_bytes()


def test_the_newest_comes_from_the_page_not_from_current(site):
    assert "vintage 2026-04" in cli("data", "fetch").stderr
    assert (fetched(), fetched("fred-qd")) == (vintage(4), vintage(2))


def test_old_names_archives_and_the_cache(site):
    assert (fetched("--vintage", "2018-01"), fetched("--vintage", "2024-03")) == (vintage(18), vintage(24))
    site.clear()
    assert fetched("--vintage", "2024-03") == vintage(24)
    assert not site


@pytest.mark.parametrize(
    ("name", "cause"), [("2001-01", "no vintage"), ("2019-01", "header"), ("2020-01", "cut short")]
)
def test_a_bad_download_is_not_kept(site, name, cause):
    assert cause in refusal("data", "fetch", "--vintage", name)
    assert not list(Path("cache").rglob("*.csv"))


def test_offline_the_error_says_what_to_get_and_nothing_is_substituted(monkeypatch):
    Path("own/fred-md").mkdir(parents=True)
    Path("own/fred-md/2018-02-MD.csv").write_bytes(vintage(7))
    monkeypatch.setenv("MACROML_DATA", "own")
    message = refusal("run", write_spec(data={"source": "fred-md", "vintage": "2018-01"}))
    assert all(words in message for words in ("2018-01.csv", PAGE, "cache/fred-md", "MACROML_DATA"))
    assert fetched("--vintage", "2018-02") == vintage(7)


def test_vintage_names():
    names = [
        "a/1999-08.csv",
        "FRED-MD-2025m05.csv",
        "FRED-QD_2019m1.csv",
        "2026-rev-08-md.csv",
        "2026-08-md.csv",
        "x.csv",
    ]
    assert by_vintage(names) == {"1999-08": names[0], "2025-05": names[1], "2019-01": names[2], "2026-08": names[3]}


@pytest.mark.parametrize(("status", "cure"), [(403, "browser"), (407, "HTTPS_PROXY"), (503, "Try again")])
def test_a_refusal_is_named_with_its_cure(site, status, cure):
    site.failures["all"] = [status] * 100
    message = refusal("data", "fetch", "--vintage", "2018-01")
    assert (f"status {status}" in message, cure in message, "no vintage" in message) == (True, True, False)
    assert bool(site.waits) == (status == 503)


def test_a_passing_failure_is_retried_when_the_server_says(site):
    site.failures["2018-01.csv"] = [503, 429]
    assert (fetched("--vintage", "2018-01"), site.waits) == (vintage(18), [7, 7])
    assert site.agent.startswith("Python-urllib")


def test_without_the_page_the_known_addresses_serve(site):
    site.failures["fred-databases"] = [403, 403]
    site.pages[f"{FILES}/monthly/{datetime.date.today() - datetime.timedelta(40):%Y-%m}-md.csv"] = vintage(40)
    assert (fetched("--vintage", "2018-01"), fetched()) == (vintage(18), vintage(40))


def test_a_malformed_link_is_passed_over(site):
    site.pages[PAGE] += f'<a href="http://[bad">x</a><a href="{FILES}/monthly/é\n/2018-01.csv">x</a>'.encode()
    assert fetched("--vintage", "2018-01") == vintage(18)
