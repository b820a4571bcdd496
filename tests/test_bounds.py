"""Bounds, from the spec to all that is published."""

import numpy as np
import pandas as pd
import pytest
from support import noise

import macroml
from macroml.data.quoting import cannot_be_negative
from macroml.errors import InputError
from macroml.features.target import Target

pytestmark = pytest.mark.usefixtures("no_charts")
BVAR = {"model": "BVAR", "draws": 30, "lags": 1}


def falling(rows=80):
    """A rate that falls almost to zero, so that its trend would carry it below."""
    rate = np.linspace(12, 0.1, 80) + 0.3 * noise(80)
    columns = {"R": np.maximum(rate, 0.05), "X": rate + noise(80, seed=1)}
    return pd.DataFrame(columns, pd.period_range("1995Q1", periods=80, freq="Q"))[:rows]


def spec_of(target, **changes):
    window = {"test_start": "2011Q1", "refit_every": 20}
    spec = {"targets": {"R": target}, "horizons": "1-4", "lags": 1, "models": ["AR", BVAR], "window": window}
    return spec | changes


def figures(table):
    return table.filter(regex=r"^(forecast|baseline|level|lower|upper|q\d)")


@pytest.mark.parametrize(
    "target",
    [{"transform": "diff", "aggregate": "level"}, {"transform": "level", "aggregate": "mean", "scale": 10}],
    ids=str,
)
def test_nothing_lies_outside(target):
    scenarios = {"low": {"X": {"plus": -20}}}
    free = macroml.forecast(spec_of(target), data=falling(), out="free", jobs=1)
    spec = spec_of(target | {"bounds": [0, None], "thresholds": [-1, 0.1]}, scenarios=scenarios)

    live = macroml.forecast(spec, data=falling(), out="held", jobs=1)
    tables = [
        live,
        macroml.load("held").export(quantiles=True),
        macroml.scenario(spec, data=falling(), out="held", jobs=1),
        macroml.forecast(spec, data=falling(), out="held", jobs=1, calendar="year").query("measure in ['mean', 'end']"),
    ]

    assert free["lower_90"].min() < 0
    for table in tables:
        assert figures(table).min(axis=None) == 0
    np.testing.assert_allclose(live["forecast"], free["forecast"].clip(lower=0))
    assert (live["p_above_-1"] == 1).all()
    assert live["p_above_0.1"].between(0, 1).all()


def test_explain_and_news_add_up():
    spec = spec_of({"transform": "diff", "aggregate": "level", "bounds": [0, 100]}, name="race")
    macroml.publish(spec, data=falling(79), jobs=1)
    forecasts = macroml.forecast(spec, data=falling(), jobs=1).query("model == 'AR'")

    parts = macroml.explain(spec, data=falling(), jobs=1).query("model == 'AR'")
    news = macroml.news(spec, data=falling(), jobs=1).query("model == 'AR'")

    assert "bounds" in set(parts["part"])
    np.testing.assert_allclose(parts.groupby("horizon")["contribution"].sum(), forecasts["forecast"], atol=1e-9)
    np.testing.assert_allclose(news.groupby("date")["contribution"].sum(), forecasts["forecast"][:3], atol=1e-9)


@pytest.mark.parametrize("keys", [{"aggregate": "level"}, {"scale": 100, "percent": True}], ids=str)
def test_a_converted_figure_stays_within_to_the_last_digit(keys):
    for upper in np.linspace(3, 100, 50):
        target = Target(transform="log_diff", bounds=[0, upper], **keys)
        lowest, highest = target.reported(target.held(np.array([-500.0, 500.0])))
        assert 0 <= lowest < 1e-9
        assert upper - 1e-9 < highest <= upper


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"bounds": [0, 10]}, r"in 1995Q\d it was 1\d"),
        ({"transform": "diff", "bounds": [0, 100]}, "aggregate: level"),
        ({"bounds": [5, 1]}, "not below"),
        ({"bounds": 0}, "Write two"),
    ],
    ids=str,
)
def test_refusals(target, message):
    with pytest.raises(InputError, match=message):
        macroml.plan(spec_of(target), data=falling())


@pytest.mark.parametrize(
    ("name", "target", "is_held"),
    [("UNEMP_RATE", {}, True), ("POLICY_RATE", {}, False), ("UNEMP_RATE", {"bounds": None}, False)],
)
def test_by_default(name, target, is_held):
    spec = spec_of({}, targets={name: target}, models=["AR"])
    table = macroml.forecast(spec, data=falling().rename(columns={"R": name}), jobs=1)
    assert (table["lower_90"].min() == 0) == is_held


def test_which_names_cannot_be_negative():
    assert all(map(cannot_be_negative, ["UNRATE", "Jobless rate", "BAD_LOAN_SHARE", "capacity utilisation"]))
    assert not any(map(cannot_be_negative, ["FEDFUNDS", "10y yield", "unemployment gap", "current account share"]))
