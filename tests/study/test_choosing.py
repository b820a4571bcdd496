"""What is chosen where a spec is silent, and that a results folder keeps it."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support import load_experiment, simulated_frame

import macroml
from macroml.errors import InputError
from macroml.live.news.earlier import earlier_named
from macroml.study.preparation import prepare_study


def economy(rows, freq="Q", seed=0):
    noise = np.random.default_rng(seed).normal(size=(2, rows))
    prices = 80 * np.exp(np.cumsum(0.01 + 0.004 * noise[0]))
    rate = 6 + np.cumsum(0.1 * noise[1])
    return pd.DataFrame({"PRICES": prices, "U": rate}, pd.period_range("1960", periods=rows, freq=freq, name="date"))


def bare(**changes):
    return {"data": "data.csv", "targets": ["PRICES", "U"], "models": ["AR"]} | changes


def study_of(frame, **changes):
    frame.to_csv("data.csv")
    return prepare_study(load_experiment(bare(**changes)))


def run_on(frame, **changes):
    frame.to_csv("data.csv")
    return macroml.run(bare(**changes), out="out", jobs=1)


def start_of(results):
    return str(results.forecasts["date"].min())


def aggregate_of(results, target):
    return results.run.manifest.target_settings[target].aggregate


def test_bare_targets_are_forecast_as_they_are_quoted(caplog):
    frame = economy(120)
    actuals = run_on(frame).forecasts.pivot(index="date", columns="target", values="actual")
    published = frame.assign(PRICES=100 * frame["PRICES"].pct_change(4)).loc[actuals.index]
    np.testing.assert_allclose(actuals[["PRICES", "U"]], published, rtol=1e-5)
    assert "forecasting PRICES as the % change on a year earlier, and U as the level" in caplog.text


@pytest.mark.parametrize("changes", [{"aggregate": "mean"}, {"scale": 1}, {"targets": {"PRICES": "log_diff"}}], ids=str)
def test_any_word_on_its_units_makes_a_target_a_mean_over_the_horizon(changes):
    target = study_of(economy(120), **changes).targets["PRICES"]
    assert (target.aggregate, target.scale, target.percent) == ("mean", 1, False)


def test_a_label_and_thresholds_leave_a_target_bare():
    targets = {"inflation": {"series": "prices", "label": "Prices", "thresholds": [2]}}
    target = study_of(economy(120), targets=targets).targets["inflation"]
    assert (target.aggregate, target.label, target.thresholds) == ("yoy", "Prices", (2,))


def test_a_bare_target_is_no_mean_to_smooth():
    with pytest.raises(InputError, match="set `aggregate: mean`"):
        load_experiment(bare(strategies=["path_smoothed"]))


def test_the_test_period_has_no_say_in_what_a_bare_target_means():
    frame = economy(120)
    frame.iloc[80:, 1] = np.geomspace(10, 5000, 40)
    assert study_of(frame).targets["U"].aggregate == "level"


def test_new_data_leaves_past_forecasts_as_they_were():
    frame = economy(150)
    changes = {"models": ["Ridge"], "features": "X", "lags": 2, "window": {"refit_every": 3}}
    before = run_on(frame[:120], **changes).forecasts.set_index(["target", "date"])["forecast"]
    after = run_on(frame, **changes).forecasts.set_index(["target", "date"])["forecast"]
    assert len(after) == len(before) + 60
    pd.testing.assert_series_equal(after.loc[before.index], before)


def test_a_revision_moves_neither_a_code_nor_a_meaning():
    frame = economy(120)
    first = run_on(frame).run.manifest.choices[0]
    in_other_units = frame.assign(U=100 * frame["U"])
    assert study_of(in_other_units).choices[0].codes != first.codes
    later = run_on(in_other_units).run.manifest.choices[0]
    assert (later.codes, later.quoted) == (first.codes, first.quoted)


def test_another_series_under_the_same_name_is_chosen_for_afresh():
    frame = economy(120)
    run_on(frame)
    assert aggregate_of(run_on(frame.assign(U=economy(120, seed=1)["PRICES"])), "U") == "yoy"


def test_another_file_or_sample_gets_a_test_period_of_its_own():
    assert start_of(run_on(economy(120))) == "1980Q1"
    assert start_of(run_on(economy(180, seed=1))) == "1990Q1"
    later_sample = {"source": "data.csv", "start": "1975Q1"}
    assert start_of(run_on(economy(180, seed=1), data=later_sample)) == "1995Q1"


def test_a_run_on_much_older_data_does_not_cost_the_folder_its_choices():
    frame = economy(200)
    first = start_of(run_on(frame[:180]))
    assert start_of(run_on(frame[:100])) == "1976Q1"
    assert start_of(run_on(frame)) == first


def test_a_code_in_the_spec_overrules_what_was_kept():
    run_on(economy(120))
    results = run_on(economy(120), data={"source": "data.csv", "codes": {"PRICES": "diff"}})
    assert aggregate_of(results, "PRICES") == "level"


def test_a_series_that_turns_negative_becomes_a_level(caplog):
    frame = economy(121)
    run_on(frame[:120])
    frame.iloc[-1, 0] = -3
    assert aggregate_of(run_on(frame), "PRICES") == "level"
    assert "PRICES is -3 in 1990Q1, and so is forecast as a level from now on" in caplog.text


def test_each_run_keeps_its_own_choices():
    frame = economy(150)
    spec = bare(each={"series": ["PRICES", "U"]}, targets=["<series>"], predictors=["<series>"])
    frame[:120].to_csv("data.csv")
    macroml.run(spec, out="out", jobs=1)
    frame.to_csv("data.csv")
    macroml.run(spec, out="out", jobs=1)
    assert start_of(macroml.load("out/U")) == "1980Q1"


def test_rounds_alone_keep_the_choices():
    frame = economy(150)
    frame[:120].to_csv("data.csv")
    macroml.publish(bare(targets=["U"]), out="first", jobs=1)
    shutil.copytree("first/rounds", "out/rounds")
    assert start_of(run_on(frame)) == "1980Q1"


def test_news_reads_the_earlier_data_under_todays_choices():
    rates = macroml.read("macrodata")[["tbilrate"]]
    rates.attrs.clear()  # so that its code is proposed, which gives another for one more row
    spec = {"targets": ["tbilrate"], "aggregate": "point", "lags": 2, "models": ["AR"], "horizons": "1-2"}
    old = prepare_study(load_experiment(spec, data=rates[:136]), live=True)
    today = prepare_study(load_experiment(spec, data=rates[:137]), live=True)
    assert old.targets != today.targets
    earlier = earlier_named(today, rates[:136], None).study
    assert (earlier.targets, earlier.schedule.anchor) == (today.targets, today.schedule.anchor)


@pytest.mark.parametrize(
    ("rows", "freq", "longest", "lags"), [(25, "Y", 1, 1), (55, "Y", 2, 4), (72, "M", 12, 4), (120, "Q", 4, 12)]
)
def test_unset_lags_and_test_start_give_way_to_a_short_sample(rows, freq, longest, lags):
    results = run_on(economy(rows, freq), horizons=[1, longest][: min(longest, 2)])
    assert results.run.manifest.spec["lags"] == lags
    assert results.forecasts["forecast"].notna().all()


def test_a_sample_too_short_for_a_backtest_still_gets_a_forecast():
    with pytest.raises(InputError, match="`macroml forecast` needs none"):
        run_on(economy(25, "Y"), horizons="1-2")
    outlook = macroml.forecast(bare(horizons="1-2"), out="out", jobs=1)
    assert outlook["forecast"].notna().all()
    with pytest.raises(InputError, match=r"has 15 even today, and needs 20.*at least 5 more"):
        run_on(economy(18, "Y"))


def test_a_late_target_is_tested_on_the_last_third_of_its_own_sample():
    frame = simulated_frame(300)[["Y", "U"]]
    frame.iloc[:190, 0] = np.nan
    study = study_of(frame, targets=["Y"])
    assert 252 <= study.schedule.anchor + 1 - frame.index[0].ordinal <= 264
    assert study.targets["Y"].aggregate == "yoy"


def test_a_rolling_window_that_is_too_small_is_named_as_the_cause():
    with pytest.raises(InputError, match=r"raise window\.size"):
        study_of(economy(120), window={"scheme": "rolling", "size": 12})


def test_every_series_may_be_a_bare_target_and_one_that_is_too_short_is_left_out():
    frame = economy(120).assign(NEW=[np.nan] * 110 + list(range(1, 11)))
    targets = study_of(frame, targets="all").targets
    assert {name: target.aggregate for name, target in targets.items()} == {"PRICES": "yoy", "U": "level"}
