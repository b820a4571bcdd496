"""The headline, with its units and probabilities."""

import numpy as np
import pytest
from scipy import stats
from support import cli, cli_csv, refusal, small_spec, write_data, write_spec

import macroml
from macroml.data.quantiles import TAUS
from macroml.live.outlook.bands import probability_above

pytestmark = pytest.mark.usefixtures("no_fan_chart")

GROWTH = {"transform": "log_diff", "scale": 1200}


def far_off(frame):
    """A file of forecasts that no sensible mean would take in."""
    frame.assign(origin=frame.index, horizon=1, target="Y", forecast=1.0).to_csv("staff.csv", index=False)
    return {"model": "Outside", "name": "Staff", "source": "staff.csv"}


def test_the_headline_is_the_mean_of_the_specs_own_models(frame):
    write_data(frame)
    spec = small_spec(models=["AR", "FM", "AO", far_off(frame[[]])], evaluation={"combinations": ["median"]})
    everyone = macroml.forecast(spec, jobs=1)
    headline = macroml.forecast(spec, headline=True, jobs=1)
    assert list(headline) == list(everyone)
    assert set(headline["model"]) == {"Headline"}
    assert "Headline" not in set(everyone["model"])
    own = everyone[everyone["model"].isin(["AR", "FM", "AO"])]
    np.testing.assert_allclose(headline["forecast"], own.groupby("horizon")["forecast"].mean())


@pytest.mark.parametrize("name", ["FM", "Comb-median", {"Y": "AR"}])
def test_a_named_headline_is_that_contender(frame, name):
    write_data(frame)
    spec = small_spec(models=["AR", "FM", "AO"], evaluation={"combinations": ["median"]}, headline=name)
    model = name["Y"] if isinstance(name, dict) else name
    expected = macroml.forecast(spec, models=[model], jobs=1).query("model == @model")
    headline = macroml.forecast(spec, headline=True, jobs=1)
    np.testing.assert_allclose(headline[["forecast", "lower_90"]], expected[["forecast", "lower_90"]])


def test_an_unknown_headline_is_refused(frame):
    write_data(frame)
    assert "FM" in refusal("forecast", write_spec(headline="FN"))


def test_the_headline_has_a_backtest_and_an_explanation(frame):
    write_data(frame)
    spec = write_spec(horizons=[1])
    live = cli_csv("forecast", spec, "--headline", "--format", "csv")
    stored = cli_csv("export", "results", "--headline").pivot(index="date", columns="model", values="forecast")
    np.testing.assert_allclose(stored["Headline"], (stored["AR"] + stored["FM"]) / 2)
    assert "Headline" in cli("table", "results", "--headline").stdout
    assert "Headline" not in cli("table", "results").stdout

    parts = cli_csv("explain", spec, "--format", "csv").groupby("part")["contribution"].sum()
    pooled = cli_csv("explain", spec, "--headline", "--format", "csv").set_index("part")["contribution"]
    np.testing.assert_allclose(pooled, parts[pooled.index] / 2, atol=1e-12)
    assert pooled.sum() == pytest.approx(live["forecast"].item())


def test_percent_changes_the_units_of_forecasts_and_actuals_and_refits_nothing(frame):
    write_data(frame)
    logs = macroml.run(small_spec(targets={"Y": GROWTH}), jobs=1).export()
    with_key = write_spec(targets={"Y": GROWTH | {"percent": True, "label": "Prices", "thresholds": [2]}})
    files = {path: path.stat().st_mtime_ns for path in macroml.load("results/race").folder.glob("forecasts/**/*.*")}
    cli("run", with_key)
    assert files
    assert files == {path: path.stat().st_mtime_ns for path in files}
    numbers = ["forecast", "actual"]
    np.testing.assert_allclose(cli_csv("export", "results")[numbers], 100 * np.expm1(logs[numbers] / 100))


def test_labels_say_whether_a_change_is_in_logs(frame):
    write_data(frame)
    assert "log change" in cli("forecast", write_spec(targets={"Y": GROWTH})).stdout
    assert "log change" not in cli("forecast", write_spec(targets={"Y": GROWTH | {"percent": True}})).stdout


@pytest.mark.parametrize("threshold", [-4, 0.5, 2, 3.3, 9])
def test_a_probability_is_exact_for_a_normal(threshold):
    normal = stats.norm(2, 1.5)
    assert probability_above(threshold, normal.ppf(TAUS)) == pytest.approx(normal.sf(threshold))


def test_a_threshold_at_the_edge_of_a_band_has_that_bands_probability(frame):
    write_data(frame)
    target = GROWTH | {"percent": True}
    band = macroml.forecast(small_spec(targets={"Y": target}, horizons=[1]), headline=True, intervals=80, jobs=1)
    target["thresholds"] = [band["lower_80"].item(), band["forecast"].item(), 1000]
    spec = write_spec(targets={"Y": target}, horizons=[1])
    table = cli_csv("forecast", spec, "--headline", "--format", "csv")
    np.testing.assert_allclose(table.filter(like="p_above_").iloc[0], [0.9, 0.5, 0], atol=1e-6)
    assert "under 5%" in cli("forecast", spec).stdout


def test_bands_that_held_too_seldom_are_spoken_of(frame):
    shocks = np.random.default_rng(0).normal(size=len(frame)) * 1.1 ** np.arange(len(frame))
    write_data(frame.assign(B=shocks))
    window = {"test_start": "1995-01"}
    spec = write_spec(targets=["B"], horizons=[1], models=["AO"], window=window, evaluation={"intervals": "absolute"})
    assert "too narrow" in cli("forecast", spec).stdout


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ({"transform": "log_diff", "scale": 1200, "aggregate": "yoy"}, "annualises again"),
        ({"transform": "diff", "aggregate": "change", "thresholds": [100]}, "looks like a level"),
    ],
)
def test_a_likely_slip_in_a_target_is_spoken_of(frame, target, words):
    write_data(frame.assign(Y=frame["Y"] - frame["Y"].iloc[-1] + 100))
    assert words in cli("forecast", write_spec(targets={"Y": target})).stderr


def test_no_other_forecast_is_drawn_for_a_headline_that_has_none(frame):
    write_data(frame)
    models = ["AR", far_off(frame[[]][:-1])]
    spec = write_spec(models=models, horizons=[1], evaluation={"combinations": ["mean"]}, headline="Comb-mean")
    said = cli("forecast", spec, "--headline", status=2).stderr
    assert "the headline has no forecast" in said
    assert "fan chart" not in said
    assert "Comb-mean cannot be made today" in cli("forecast", spec).stderr


def test_only_a_backtest_that_stops_early_is_said_to(frame):
    frame.loc["2002-05", "Y"] = None  # so that the last two months have no outcome
    write_data(frame)
    keys = {"targets": {"Y": {"aggregate": "point"}}, "models": ["AR"]}
    assert "the backtest ends" not in cli("forecast", write_spec(**keys)).stderr
    early = write_spec(**keys, window={"test_end": "2001-12"})
    assert "the backtest ends in 2001-12" in cli("forecast", early).stderr


def test_the_default_headline_cannot_be_named_where_the_spec_has_another(frame):
    write_data(frame)
    path = write_spec(headline="FM", horizons=[1])
    cli("run", path)
    assert "the spec's headline is FM" in refusal("forecast", path, "--model", "headline")
    for option in ("--model", "--benchmark"):
        assert "the spec's headline is FM" in refusal("table", "results/race", option, "Headline")
