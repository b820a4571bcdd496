"""The parts of a forecast."""

from pathlib import Path

import numpy as np
import pytest
from support import cli, cli_csv, refusal, small_spec, write_data, write_spec

import macroml
from macroml.report import reasons

KEYS = ["target", "horizon", "strategy", "model", "features"]


MODELS = [
    "AR",
    "FM",
    "EN",
    "AO",
    {"model": "LB", "steps": 10},
    {"model": "RF", "trees": 8},
    {"model": "BT", "steps": 8},
]
MODELS += [{"model": "Ridge", "first_stage": "direct"}, {"model": "sklearn.svm.SVR"}]


@pytest.mark.parametrize(
    ("by", "changes"),
    [("series", {"strategies": ["direct", "path_average", "path_smoothed"]}), ("block", {"aggregate": "yoy"})],
)
def test_the_parts_sum_to_the_forecast_and_to_the_backtests(frame, monkeypatch, by, changes):
    monkeypatch.setattr(reasons, "_MOST_CHARTS", 1)
    write_data(frame)
    spec = write_spec(models=MODELS, features="F-MARX", window={"test_start": "2002-02", "refit_every": 3}, **changes)
    live = cli_csv("forecast", spec, "--format", "csv")
    stored = cli_csv("export", "results").query("origin == '2002-03'")
    for forecasts, origin in ((live, []), (stored, ["--origin", "2002-03"])):
        parts = cli_csv("explain", spec, "--by", by, *origin, "--format", "csv")
        assert list(parts) == [*KEYS, "part", "contribution"]
        assert set(forecasts["model"]) == set(parts["model"])
        sums = parts.groupby(KEYS)["contribution"].sum()
        np.testing.assert_allclose(sums, forecasts.set_index(KEYS)["forecast"][sums.index], atol=1e-9)
    named = {
        "series": {"base", "Own", *frame, *(f"F {at}" for at in range(1, 9))},
        "block": {"base", "already known", "Own", "F", "MARX"},
    }
    assert {"base", "Own"} < set(parts["part"]) <= named[by]


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_base_is_the_mean_of_the_responses_that_were_trained_on(frame, monkeypatch, horizon):
    """The base is worked out as what the parts leave over, so a wrong part would show here."""
    monkeypatch.setattr(reasons, "_MOST_CHARTS", 0)
    write_data(frame)
    trees = [{"model": "RF", "trees": 8, "bootstrap": False}, {"model": "BT", "steps": 8}]
    staged = {"model": "Ridge", "name": "Staged", "first_stage": "direct"}
    models = ["AR", "FM", "ADL", "Ridge", "EN", "AL", "CSR", {"model": "LB", "steps": 10}, staged, *trees]
    parts = macroml.explain(small_spec(models=models, features="F-MARX", horizons=[horizon]), jobs=1)
    responses = np.log(frame["Y"]).diff(horizon).shift(-horizon) / horizon
    trained_on = responses["1990-05":]  # two rows go to differences, and two more to the lags
    bases = parts[parts["part"] == "base"].set_index("model")["contribution"]
    assert len(bases) == len(models)
    np.testing.assert_allclose(bases, trained_on.mean(), atol=1e-5 * trained_on.std())


def test_text_says_why_the_target_appears_twice(frame):
    write_data(frame)
    shown = cli("explain", write_spec(models=["Ridge"], features="X", horizons=[1])).stdout
    assert "Own is the target's own lags" in " ".join(shown.split())


def test_a_factors_part_goes_to_the_series_that_moved(frame):
    write_data(frame)
    spec = small_spec(models=[{"model": "FM", "factors": 2}], horizons=[1], window={"refit_every": 50})
    usual = macroml.explain(spec, jobs=1).set_index("part")["contribution"]
    frame.iloc[-1, 4] += 3
    write_data(frame)
    change = macroml.explain(spec, jobs=1).set_index("part")["contribution"] - usual
    assert abs(change["B"]) > 1e-4
    np.testing.assert_allclose(change.drop("B"), 0, atol=1e-12)


def test_text_shows_the_ten_largest_and_draws_them(frame):
    write_data(frame.join(frame[["Y", "A", "E", "C"]].shift().add_suffix("2")))
    result = cli("explain", write_spec(models=["Ridge"], features="X", horizons=[1]))
    assert "\n3 more " in result.stdout
    assert [path.name for path in Path("results/race/figures").glob("*.png")] == ["explain-Y-h1-Ridge-X.png"]
    assert "--origin must be" in refusal("explain", write_spec(), "--origin", "1991-01")


def test_a_users_linear_estimator_is_explained_as_our_own_regression_is(frame, monkeypatch):
    monkeypatch.setattr(reasons, "_MOST_CHARTS", 0)
    write_data(frame)
    theirs = {"model": "sklearn.linear_model.LinearRegression", "features": ["Own"]}
    parts = macroml.explain(small_spec(models=[{"model": "AR", "min_lags": 3}, theirs], horizons=[1]), jobs=1)
    by_model = parts.pivot(index="part", columns="model", values="contribution")
    np.testing.assert_allclose(by_model["LinearRegression"], by_model["AR"], atol=1e-9)


def test_path_models_and_combinations_are_explained(frame, monkeypatch):
    monkeypatch.setattr(reasons, "_MOST_CHARTS", 0)
    write_data(frame)
    models = ["AR", "RW", {"model": "BVAR", "draws": 10}, {"model": "DFM", "iterations": 2, "factors": 1}]
    spec = small_spec(
        models=models,
        feature_sets={"few": {"series": ["U", "A"], "blocks": "X"}},
        targets={"Y": {"transform": "log_diff", "scale": 1200, "percent": True}},
        horizons=[3],
        window={"refit_every": 50},
        evaluation={"combinations": ["median", "inverse_mse"]},
    )
    parts = macroml.explain(spec, jobs=1).astype({"model": str})
    forecasts = macroml.forecast(spec, jobs=1).astype({"model": str}).set_index("model")["forecast"]
    np.testing.assert_allclose(parts.groupby("model")["contribution"].sum()[forecasts.index], forecasts, atol=1e-8)
    of_bvar = parts[parts["model"] == "BVAR"].set_index("part")["contribution"]
    assert (of_bvar[["U", "A"]] != 0).all()


@pytest.mark.parametrize(
    ("origin", "title"), [(None, "2002-07, on data to 2002-06"), ("2002-03", "2002-04, on data to 2002-03")]
)
@pytest.mark.usefixtures("no_charts")
def test_the_title_names_the_date_and_the_data(frame, origin, title):
    write_data(frame)

    (account,) = reasons.accounts(macroml.explain(small_spec(models=["AR"], horizons=[1]), origin=origin, jobs=1))

    assert account.title == f"Y in {title}, by AR"
