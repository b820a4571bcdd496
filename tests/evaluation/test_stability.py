"""The fluctuation test, episodes, cumulative errors and the periods that they rest on."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import AR, forecast_table, noise, overlapping, scores

from macroml.errors import InputError
from macroml.evaluation import stability
from macroml.evaluation.periods import within
from macroml.evaluation.races import duels, squared_errors
from macroml.evaluation.variance import usual_lags


def fluctuation(table, share=0.3):
    paths = stability.fluctuation_path(duels(squared_errors(table), AR), share)
    return stability.fluctuation(paths)


def test_the_fluctuation_statistic_is_a_rolling_mean_over_a_hac_deviation():
    benchmark, rival = noise(2, 100)
    table = forecast_table({"AR": benchmark, "RF": rival}, np.zeros(100), horizon=6)
    differential = pd.Series(rival**2 - benchmark**2)
    hac = {"maxlags": usual_lags(100, 6), "use_correction": False}
    deviation = 10 * sm.OLS(differential, np.ones(100)).fit(cov_type="HAC", cov_kwds=hac).bse.iloc[0]
    expected = np.sqrt(30) * differential.rolling(30).mean().dropna() / deviation

    path = stability.fluctuation_path(duels(squared_errors(table), AR))

    np.testing.assert_allclose(path["statistic"], expected)


def test_on_many_dates_the_critical_values_are_giacomini_and_rossis():
    table = forecast_table({"AR": noise(1500), "RF": noise(1500, seed=1)}, np.zeros(1500))

    found = fluctuation(table).iloc[0]

    assert [found["critical_5"], found["critical_10"]] == pytest.approx([3.012, 2.766], abs=0.1)


def test_the_fluctuation_test_holds_its_size_where_errors_overlap():
    races = [
        forecast_table({"AR": benchmark, "RF": rival}, np.zeros(120), 12, target=f"T{number}")
        for number, (benchmark, rival) in enumerate(overlapping(12, 400, 2, 120))
    ]

    tests = fluctuation(pd.concat(races))

    assert 0.025 < tests["rejects"].mean() < 0.08


def test_too_few_dates_get_no_fluctuation_test():
    table = forecast_table({"AR": noise(30), "RF": noise(30, seed=1)}, np.zeros(30), horizon=12)

    assert fluctuation(table).empty


def test_the_fluctuation_test_has_about_its_size():
    # A common benchmark would make the trials dependent, so the benchmark's loss is fixed.
    benchmark = {"AR": np.full(300, 3.0)}
    rivals = {f"m{number}": np.sqrt(9 + shocks) for number, shocks in enumerate(noise(600, 300))}

    tests = fluctuation(forecast_table(benchmark | rivals, np.zeros(300)))

    assert 0.02 < tests["rejects"].mean() < 0.08


def test_the_fluctuation_test_finds_a_break():
    size_of_errors = np.repeat([1.2, 0.3], [200, 100])
    forecasts = {"AR": noise(300), "RF": noise(300, seed=1) * size_of_errors}
    broken = forecast_table(forecasts, np.zeros(300))

    found = fluctuation(broken).iloc[0]

    assert found["rejects"]
    assert found["statistic"] < 0
    assert found["date"] > pd.Period("2013-06")
    assert scores(broken)["dm_p"]["RF"] > 0.05
    with pytest.raises(InputError, match="critical values"):
        fluctuation(broken, 0.95)


def around_the_crisis():
    return forecast_table({"AR": np.full(72, 2.0), "RF": np.ones(72)}, np.zeros(72), start="2006-01")


def test_the_named_periods():
    table = around_the_crisis()

    crisis = within(table, None, None, "crisis", {})["date"]
    calm = within(table, None, None, "CALM", {})["date"]

    assert (str(crisis.min()), str(crisis.max()), calm.nunique()) == ("2007-09", "2008-12", 56)


def test_a_users_period_is_cut_by_the_first_and_last_dates():
    first = pd.Period("2006-01").ordinal
    periods = {"own": [(first, first + 2), (first + 58, first + 70)]}

    rows = within(around_the_crisis(), "2006-02", "2010", "own", periods)

    assert len(rows) == 2 * 4


def test_episodes_and_cumulative_errors():
    table = around_the_crisis()

    episodes = stability.episodes(table, AR)[["peak", "n", "relative_rmse"]]
    last_sums = stability.cumulative(table, AR).iloc[-1]

    assert episodes.to_numpy().tolist() == [["2007-12", 28, 0.5]]
    assert list(last_sums[["squared_error", "gain"]]) == [72, 0.75]
