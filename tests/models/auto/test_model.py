import numpy as np
import pandas as pd
import pytest
from support import backtest, noise, simulated_frame, small_spec, write_data

import macroml
from macroml.data.codes import TRANSFORMS
from macroml.features.memo import forget
from macroml.models.auto.model import Auto

ONE_REFIT = {
    "test_start": None,
    "test_end": None,
    "first_origin": "2000-06",
    "last_origin": "2000-09",
    "refit_every": 4,
}


def forecasts(frame, window=None, **changes):
    write_data(frame)
    return backtest(small_spec(models=["Auto"], window=ONE_REFIT | (window or {}), **changes))


def today(frame, target, **changes):
    """The live forecasts of Y."""
    spec = {"targets": {"Y": target}, "models": ["Auto"], "horizons": "1-3", "window": {"refit_every": 60}} | changes
    return macroml.forecast(spec, data=frame, jobs=1)["forecast"].to_numpy()


def dated(columns, freq="M"):
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.period_range(end="2015-12", periods=len(frame), freq=freq))


def test_a_spec_without_models_races_auto_against_the_ar_and_publishes_it(frame):
    spec = {"targets": ["Y"], "window": {"test_start": "2002-01"}}
    results = macroml.run(spec, data=frame, jobs=1)
    assert set(results.fitted["model"]) == {"AR", "Auto"}
    assert results.view().lineup.headline("Y").model == "Auto"


@pytest.mark.parametrize(
    ("entry", "headline"), [({"model": "Auto", "name": "Mine"}, "Mine"), ({"model": "AO", "name": "Auto"}, "Headline")]
)
def test_the_default_headline_goes_by_the_model_and_not_by_its_name(frame, entry, headline):
    spec = {"targets": ["Y"], "models": ["AR", entry], "window": {"test_start": "2002-01"}}
    assert macroml.run(spec, data=frame, jobs=1).view().lineup.headline("Y").model == headline


def test_a_forecast_does_not_depend_on_the_other_horizons_or_targets(frame):
    alone = forecasts(frame, horizons=[5])
    forget()
    among_others = forecasts(frame, horizons=[1, 5, 30], targets=["U", "P", "Y"])
    np.testing.assert_array_equal(among_others[alone.index], alone)


def test_units_and_the_order_of_the_columns_do_not_matter(frame):
    usual = forecasts(frame, targets=["U"])
    rescaled = frame.assign(U=1000 * frame["U"], B=frame["B"] / 50)
    changed = forecasts(rescaled[rescaled.columns[::-1]], targets={"U": {"scale": 0.01}})
    np.testing.assert_allclose(changed, 10 * usual, rtol=1e-7)


def test_excluded_values_move_no_forecast(frame):
    window = {"exclude": ["1999-10", "2000-02"]}
    targets = ["Y", "U", "P", "B"]
    wild = frame.copy()
    wild.loc["1999-10":"2000-02"] *= 3
    pd.testing.assert_series_equal(forecasts(wild, window, targets=targets), forecasts(frame, window, targets=targets))


def test_a_second_difference_is_forecast_as_the_change_in_growth(frame):
    def path(transform):
        made = forecasts(frame, targets={"P": transform}, aggregate="point", horizons="1-4")
        return made.xs("2000-09", level="origin").to_numpy()

    last_growth = np.log(frame["P"]).diff()["2000-09"]
    np.testing.assert_allclose(last_growth + path("log_diff2").cumsum(), path("log_diff"))


@pytest.mark.usefixtures("no_fan_chart")
@pytest.mark.parametrize(("freq", "rows"), [("M", 30), ("Q", 30), ("Y", 30)])
def test_a_short_and_untidy_file_gets_a_sensible_forecast(freq, rows):
    level = np.exp(np.cumsum(0.02 + 0.004 * noise(rows)))
    level[5] = np.nan
    ragged = np.append(noise(rows - 2, seed=1), [np.nan, np.nan])
    frame = dated({"Y": level, "Ragged": ragged, "Constant": 1.0, "Dummy": np.eye(rows)[-1]}, freq)
    np.testing.assert_allclose(today(frame, {"transform": "log_diff", "aggregate": "point"}), 0.02, atol=0.005)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_constant_series_stays_where_it_is(transform):
    frame = simulated_frame().assign(Y=4.0)[["Y"]]
    expected = {"level": 4.0, "log": np.log(4)}.get(transform, 0.0)
    np.testing.assert_allclose(forecasts(frame, targets={"Y": transform}), expected, atol=1e-12)


@pytest.mark.usefixtures("no_fan_chart")
def test_it_finds_the_one_leading_series_among_many():
    others = noise(300, 60)
    others[-1, 7] = 2.0
    target = np.roll(others[:, 7], 1) + 0.2 * noise(300, seed=1)
    frame = dated({"Y": target} | {f"X{at}": column for at, column in enumerate(others.T)})
    next_month = today(frame, {"transform": "level", "aggregate": "point"}, data={"codes": {"*": "level"}})[0]
    assert next_month == pytest.approx(2.0, abs=0.3)


@pytest.mark.usefixtures("no_fan_chart")
@pytest.mark.parametrize("transform", ["level", "diff"])
def test_a_persistent_level_reverts_at_about_its_true_rate(transform):
    shocks = noise(480)
    shocks[-12:] += 1
    level = pd.Series(shocks).ewm(alpha=0.05, adjust=False).mean().to_numpy()
    (forecast,) = today(dated({"Y": level}), {"transform": transform, "aggregate": "level"}, horizons=[24])
    assert 0 < forecast < 0.75 * level[-1]


@pytest.mark.parametrize("target", ["P", "C"])
def test_the_series_effects_are_those_of_switching_each_on(frame, monkeypatch, target):
    write_data(frame)
    spec = small_spec(models=["Auto"], targets=[target], horizons=[1, 7], window={"test_start": "2002-05"})
    quick = macroml.explain(spec, by="series", jobs=1)
    monkeypatch.setattr(Auto, "effects", lambda *arguments: None)
    one_by_one = macroml.explain(spec, by="series", jobs=1)
    assert quick["contribution"].abs().gt(0).sum() > len(frame.columns)
    pd.testing.assert_frame_equal(quick, one_by_one, atol=1e-12)
