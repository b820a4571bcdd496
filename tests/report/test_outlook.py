"""What `macroml forecast` prints."""

import re

import numpy as np
import pytest
from support import cli, cli_csv, noise, refusal, write_data, write_spec

pytestmark = pytest.mark.usefixtures("no_fan_chart")


@pytest.fixture(autouse=True)
def data(frame):
    write_data(frame)


def printed(*arguments):
    """The text without its line breaks."""
    return " ".join(cli("forecast", *arguments).stdout.split())


def test_the_other_contenders_are_printed_only_when_asked_for():
    spec = write_spec(models=["AR", "FM", "Mean"], headline="FM")
    short = printed(spec)
    assert "Headline: FM" in short
    assert "Mean" not in short
    assert printed(spec, "--headline") == short
    assert "Mean" in printed(spec, "--all")
    assert "every contender" in printed(spec, "--model", "Mean")
    assert cli("forecast", spec, "--all", "--format", "csv").stdout == cli("forecast", spec, "--format", "csv").stdout
    assert "Drop one" in refusal("forecast", spec, "--all", "--best")


@pytest.mark.parametrize(("delays", "day"), [(None, "data to 2002-06"), ({"default": 1}, "data of 2002-07")])
def test_the_heading_dates_the_data_in_plain_words(delays, day):
    text = printed(write_spec(targets=["Y"], aggregate="level", data={"source": "data.csv", "delays": delays}))
    assert text.startswith(f"Y on {day}: ")
    assert "origin" not in text
    assert "as of" not in text


@pytest.mark.parametrize(
    ("headline", "benchmark", "verb", "side"), [("FM", "RW", "beat", "lower"), ("RW", "FM", "lost to", "higher")]
)
def test_the_sentence_on_the_backtest_agrees_with_the_table(headline, benchmark, verb, side):
    text = printed(write_spec(models=[benchmark, headline], evaluation={"benchmark": benchmark}, headline=headline))
    ratios = cli_csv("table", "results/race", "--format", "csv").set_index("model")["relative_rmse"][headline]
    gap = abs(np.sqrt(ratios.prod()) - 1)
    assert f"2000-07 to 2002-06 it {verb} the benchmark, {benchmark}: its RMSE was {gap:.0%} {side}" in text
    assert "chance" not in text


def test_the_sentence_claims_no_more_than_the_backtest_shows():
    assert "no scored backtest" in printed(write_spec(), "--no-backtest")
    assert "same as the benchmark, AR, whose RMSE" in printed(write_spec(models=["AR"]))
    assert "may be chance" in printed(write_spec(window={"test_start": "2002-02"}))


def test_many_targets_get_a_row_each():
    spec = write_spec(targets=list("YUPABD"), models=["AR", "Mean"], horizons=[1])
    first_words = [line.split()[0] for line in cli("forecast", spec).stdout.splitlines() if line]
    assert sorted(word for word in first_words if word in "YUPABD") == sorted("YUPABD")
    assert "The forecast is" not in printed(spec)
    assert printed(spec, "--headline").count("The forecast is") == 6


@pytest.mark.parametrize(("size", "figure"), [(0.3, r"\d+\.\d\d"), (10, r"\d+\.\d"), (1e5, r"\d+")])
def test_the_decimals_suit_the_band(frame, size, figure):
    write_data(frame.assign(B=size * (3 + noise(len(frame)))))
    assert re.search(f"The forecast is {figure} in", printed(write_spec(targets=["B"], models=["AR"], horizons=[1])))
