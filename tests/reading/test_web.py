"""Refusals and further tries."""

import base64
import os

import pytest
from samples import fetched, vintage
from support import refusal

from macroml.reading import download as web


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


def test_a_long_pause_is_left_to_the_user(site, monkeypatch):
    monkeypatch.setattr(web, "_LONGEST_WAIT", 5)
    site.failures["all"] = [429] * 100

    message = refusal("data", "fetch", "--vintage", "2018-01")

    assert "Try again in 7 s" in message
    assert not site.waits


def test_a_proxy_is_used_with_its_login(site, monkeypatch):
    server = os.environ["MACROML_FRED_URL"]
    monkeypatch.setenv("http_proxy", server.replace("//", "//ann:p%40ss@"))
    monkeypatch.setenv("no_proxy", "")
    site.pages[f"{server}/a.csv"] = b"by proxy"  # only a proxy is asked for a whole address

    content = web.get(f"{server}/a.csv")

    assert content == b"by proxy"
    assert site.proxy_login == "Basic " + base64.b64encode(b"ann:p@ss").decode()
