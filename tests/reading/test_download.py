"""Finding a vintage on the site, with refusals and further tries."""

import base64
import datetime
import os
from pathlib import Path

import pytest
from samples import FRED_FILES, PAGE, fetched, vintage
from support import cli, refusal

from macroml.reading import download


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


def test_without_the_page_the_known_addresses_serve(site):
    site.failures["fred-databases"] = [403, 403]
    site.pages[f"{FRED_FILES}/monthly/{datetime.date.today() - datetime.timedelta(40):%Y-%m}-md.csv"] = vintage(40)
    assert (fetched("--vintage", "2018-01"), fetched()) == (vintage(18), vintage(40))


def test_a_malformed_link_is_passed_over(site):
    site.pages[PAGE] += f'<a href="http://[bad">x</a><a href="{FRED_FILES}/monthly/é\n/2018-01.csv">x</a>'.encode()
    assert fetched("--vintage", "2018-01") == vintage(18)


@pytest.mark.parametrize(("status", "cure"), [(403, "browser"), (407, "HTTPS_PROXY"), (503, "Try again")])
def test_a_refusal_is_named_with_its_cure(site, status, cure):
    site.failures["all"] = [status] * 100
    message = refusal("data", "fetch", "--vintage", "2018-01")
    assert f"status {status}" in message
    assert cure in message
    assert "no vintage" not in message
    assert bool(site.waits) == (status == 503)


def test_a_passing_failure_is_retried_when_the_server_says(site):
    site.failures["2018-01.csv"] = [503, 429]
    assert (fetched("--vintage", "2018-01"), site.waits) == (vintage(18), [7, 7])
    assert site.agent.startswith("Python-urllib")


def test_a_long_pause_is_left_to_the_user(site, monkeypatch):
    monkeypatch.setattr(download, "_LONGEST_WAIT", 5)
    site.failures["all"] = [429] * 100

    message = refusal("data", "fetch", "--vintage", "2018-01")

    assert "Try again in 7 s" in message
    assert not site.waits


def test_a_proxy_is_used_with_its_login(site, monkeypatch):
    server = os.environ["MACROML_FRED_URL"]
    monkeypatch.setenv("http_proxy", server.replace("//", "//ann:p%40ss@"))
    monkeypatch.setenv("no_proxy", "")
    site.pages[f"{server}/a.csv"] = b"by proxy"  # only a proxy is asked for a whole address

    content = download.get(f"{server}/a.csv")

    assert content == b"by proxy"
    assert site.proxy_login == "Basic " + base64.b64encode(b"ann:p@ss").decode()
