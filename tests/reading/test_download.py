"""Finding a vintage on the site."""

import datetime
from pathlib import Path

import pytest
from samples import FRED_FILES, PAGE, fetched, vintage
from support import cli, refusal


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
