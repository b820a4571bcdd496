"""Vintages on disk, and the message when one cannot be fetched."""

from pathlib import Path

from samples import PAGE, fetched, vintage
from support import refusal, write_spec


def test_offline_the_error_says_what_to_get_and_nothing_is_substituted(monkeypatch):
    Path("own/fred-md").mkdir(parents=True)
    Path("own/fred-md/2018-02-MD.csv").write_bytes(vintage(7))
    monkeypatch.setenv("MACROML_DATA", "own")
    message = refusal("run", write_spec(data={"source": "fred-md", "vintage": "2018-01"}))
    assert all(words in message for words in ("2018-01.csv", PAGE, "cache/fred-md", "MACROML_DATA"))
    assert fetched("--vintage", "2018-02") == vintage(7)
