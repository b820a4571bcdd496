"""Refusals and further tries."""

import pytest
from download_support import fetched, vintage
from support import refusal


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
