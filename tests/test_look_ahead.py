"""The shared look-ahead test. Every model and block in the tables is run through it, and all that a day publishes."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import (
    DESK,
    VINTAGE_MONTHS,
    frame_to_2022,
    indicators_of,
    joined_spec,
    output_of,
    revised,
    weekly,
    with_seasons,
    write_both,
    write_folder,
)
from support import backtest, mixed_frame, nowcast_spec, simulated_frame, small_spec, write_data

import macroml
from macroml.data.history import History
from macroml.features.blocks import BLOCKS
from macroml.models.catalogue import MODELS

ORIGIN = "2000-10"  # between refits, which fall in 2000-06 and 2000-12
QUICK = {  # settings under which the slow models take little time
    "RF": {"trees": 8},
    "BT": {"steps": 10},
    "LB": {"steps": 20},
    "SB": {"steps": 10},
    "Bagging": {"samples": 3},
    "NN": {"units": 2, "input_lags": [1, 3], "l2": 1, "iterations": 5},
    "QRF": {"trees": 8},
    "QR": {"alpha": 0.01},
    "UCSV": {"draws": 40, "burn": 5},
    "BVAR": {"draws": 20},
    "DFM": {"iterations": 2},
    "ARIMA": {"order": [1, 0, 1]},
}
EVERY_BLOCK = "-".join(BLOCKS)
VARIANTS = [
    {"model": "RF", "trees": 4, "engine": "sklearn"},
    {"model": "RF", "trees": 8, "block_length": 5},
    {"model": "BT", "steps": 4, "folds": 2, "engine": "xgboost"},
    {"model": "AL", "weights_from": "lasso", "tuning": "bic"},
    {"model": "Ridge", "tuning": "holdout", "holdout_refit": 5},
    {"model": "FM", "count": "bai_ng"},
    {"model": "FM", "reselect": "retune"},
    {"model": "RF", "trees": 8, "splits": "screened", "column_share": 1, "add_blocks": "MARX"},
    {"model": "Ridge", "first_stage": "direct", "fallback": True},
    {"model": "LB", "first_stage": "iterated", "search": "bayes", "trials": 3, "steps": 10},
    {"model": "sklearn.svm.SVR", "tune": {"C": [0.1, 1]}},
]
SETS = [
    {"stationary": "hamilton"},
    {"stationary": {"method": "hamilton", "through": "1998-01"}},
    {"stationary": "screened"},
    {"select": {"method": "lasso", "keep": 4}},
    {"stationary": "screened", "select": "tstat"},
]
ENTRIES = [{"model": name, **QUICK.get(name, {})} for name in MODELS if name not in ("Outside", "Probit", "Parts")]


def assert_no_look_ahead(origin=ORIGIN, data=None, window=None, **changes):
    frame = simulated_frame()
    frame.iloc[[60, 128], 0] = np.nan
    frame.iloc[[20, 127, 129], 1] = np.nan
    frame.iloc[[129, 130], 3] = np.nan
    frame.iloc[[30, 128], 4] = 500
    noisy = frame.copy()
    later = frame.index > origin
    noisy[later] = np.random.default_rng(1).uniform(1, 1000, noisy[later].shape)
    noisy.iloc[-10:, 2] = np.nan
    window = {"test_end": "2001-04", "refit_every": 6} | (window or {})
    spec = small_spec(strategies=["direct", "path_average"], window=window, **changes)
    results = []
    for panel in (frame, noisy):
        spec["data"] = {"source": write_data(panel), "outliers": 10} | (data or {})
        results.append(backtest(spec, quantiles=True))
    known = results[0].index.get_level_values("origin") <= origin
    assert known.any()
    np.testing.assert_array_equal(results[0][known], results[1][known], "a forecast saw the future")
    assert (results[0][~known] != results[1][~known]).any(axis=None)


@pytest.mark.parametrize("entry", ENTRIES + VARIANTS, ids=str)
def test_models(entry):
    assert_no_look_ahead(models=[entry], features=["F-X"])


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("origin", [ORIGIN, "2000-06"])
def test_blocks(block, origin):
    assert_no_look_ahead(origin, models=["Ridge"], features=[block])


@pytest.mark.parametrize("stages", SETS, ids=str)
def test_feature_set_stages(stages):
    sets = {"staged": stages | {"blocks": "F-X-MARX-Level"}}
    assert_no_look_ahead(models=["Ridge", {"model": "FM", "features": "staged"}], feature_sets=sets, features="staged")


@pytest.mark.parametrize(
    "changes",
    [
        {"data": {"missing": "drop"}},
        {"data": {"outlier_fill": "moving_average"}},
        {"window": {"scheme": "rolling", "size": 70, "refit_every": 1}},
        {"window": {"exclude": ["1999-01", "1999-04"], "excluded_lags": "keep", "refit_every": 5, "retune_every": 7}},
        {"window": {"exclude": ["2000-08", "2000-11"], "excluded_lags": "fill"}},
        {"aggregate": "yoy"},
        {"aggregate": "point"},
        {"aggregate": "change", "targets": ["P"]},
        {"aggregate": "level", "targets": ["U", "P"]},
    ],
    ids=str,
)
def test_windows_cleaning_and_responses(changes):
    assert_no_look_ahead(models=["Ridge"], features=[EVERY_BLOCK], **changes)


@pytest.mark.parametrize("origin", ["2019-06", "2020-05", "2020-11"])
def test_bands(origin):
    """The targets have a season, a second difference and a wild pandemic, whose end the early origins cannot know."""
    frame = simulated_frame().shift(234, "M")
    frame["U"] += np.resize([5.0, -5.0, 0.0], len(frame))
    frame.loc["2020-04":"2020-09", ["Y", "U"]] *= np.linspace(0.5, 0.9, 6)[:, None]
    noisy = frame.copy()
    later = frame.index > origin
    noisy[later] = np.random.default_rng(1).uniform(1, 1000, noisy[later].shape)
    window = {"test_start": "2018-01", "test_end": "2021-10", "refit_every": 24}
    spec = small_spec(targets=["Y", "U", "P"], models=["AR"], window=window)
    results = []
    for out, panel in {"usual": frame, "noisy": noisy}.items():
        write_data(panel)
        table = macroml.run(spec, out=out, jobs=1).export(quantiles=True)
        results.append(table[table["origin"] <= origin].filter(regex=r"q\d"))
    assert results[0].notna().all(axis=None)
    pd.testing.assert_frame_equal(*results, check_exact=True)


@pytest.mark.parametrize(
    ("origin", "intervals"), [("2020-03", "centred"), ("2020-05", "anchored"), ("2020-09", "anchored")]
)
def test_seasons_clipping_and_the_pandemic(origin, intervals):
    """What follows the origin is wild in one world only, so the two come to leave out different periods."""
    frame = with_seasons(frame_to_2022()[:"2021-03"])
    frame.iloc[30, 4] = 500
    noisy = frame.copy()
    later = frame.index > origin
    noisy[later] = np.random.default_rng(1).uniform(1, 1000, noisy[later].shape)
    window = {"test_start": "2018-01", "test_end": "2021-03", "refit_every": 13}
    evaluation = {"intervals": intervals, "combinations": ["inverse_mse"]}
    spec = small_spec(models=["AR", "ADL", "AO"], features="X", window=window, evaluation=evaluation)

    def made_by_then(panel, out):
        write_data(panel)
        rows = macroml.run(spec, out=out, jobs=1).export(quantiles=True)
        return rows[rows["origin"] <= origin].filter(regex=r"forecast|q\d")

    usual = made_by_then(frame, "usual")
    assert usual.tail(1).notna().all(axis=None)
    np.testing.assert_array_equal(made_by_then(noisy, "noisy"), usual, "a forecast or a band saw the future")


def test_only_what_is_known_ahead_is_exempt():
    """Y has D as known ahead, and U has not. A forecast of Y reads D up to its own date, and no further."""
    frame = with_seasons(simulated_frame())
    frame["Y"] *= np.exp(0.1 * frame["D"])
    window = {"test_start": None, "test_end": None, "first_origin": ORIGIN, "last_origin": ORIGIN}
    spec = small_spec(targets={"Y": {"known_ahead": "D"}, "U": {}}, models=["Auto", "Ridge"], window=window)

    def with_noise_in(series, after):
        noisy = frame.copy()
        noisy.loc[frame.index > after, series] *= 7
        write_data(noisy)
        return backtest(spec)

    usual = with_noise_in([], ORIGIN)
    pd.testing.assert_series_equal(with_noise_in(frame.columns.drop("D"), ORIGIN), usual, check_exact=True)
    is_of_y = usual.index.get_level_values("cell").str.endswith("for Y")
    is_after_a_month = usual.index.get_level_values("horizon") > 1
    np.testing.assert_array_equal(with_noise_in(["D"], ORIGIN) != usual, is_of_y)
    np.testing.assert_array_equal(with_noise_in(["D"], "2000-11") != usual, is_of_y & is_after_a_month)


def test_parts():
    targets = {"Y": {"parts": {"A": 0.6, "E": 0.2}}, "SUM": {"parts": {"U": 1, "A": -0.5}, "transform": "diff"}}
    assert_no_look_ahead(targets=targets, models=["Ridge", "Parts"], features=["X"])


def test_what_is_chosen_for_a_bare_spec():
    frame = simulated_frame()
    later = frame.index > ORIGIN
    noisy = frame.copy()
    noisy[later] = np.random.default_rng(1).uniform(1, 1000, noisy[later].shape)
    results = []
    for panel in (frame, noisy):
        panel.to_csv("data.csv")  # without codes
        results.append(backtest({"data": "data.csv", "targets": ["Y", "U"], "window": {"refit_every": 24}}))
    known = results[0].index.get_level_values("origin") <= ORIGIN
    assert known.any()
    np.testing.assert_array_equal(results[0][known], results[1][known], "a forecast saw the future")


def test_a_planted_leak_is_caught(monkeypatch):
    """A window whose last row is averaged with the next one, as a centred smoother would do."""
    honest = History.snapshot

    def leaky(history, origin):
        snapshot = honest(history, origin)
        ahead = history.latest.through(origin + 1)
        values = snapshot.panel.values.copy()
        values[-1, -1] = ahead.values[-2:, -1].mean()
        return replace(snapshot, panel=replace(snapshot.panel, values=values), stamp=ahead.stamp(origin + 1))

    monkeypatch.setattr(History, "snapshot", leaky)
    with pytest.raises(AssertionError, match="saw the future"):
        assert_no_look_ahead(models=["Ridge"], features=["X"])


def assert_only_published_values_count(moved_by, **changes):
    """On the last day of 2005-08, with Y known to 2005Q2, U to August, A to June and the others to July."""
    frame = mixed_frame()
    window = {"first_origin": "2005Q2", "last_origin": "2005Q2"}
    spec = nowcast_spec(as_of=[2], horizons=[1, 2], window=window, **changes)
    last = {name: pd.Period("2005-08") - spec["data"]["delays"].get(name, 1) for name in frame}

    def forecasts(altered):
        write_data(altered)
        return backtest(spec, quantiles=True)

    usual = forecasts(frame)
    unpublished = frame.copy()
    newest = frame.copy()
    for name in frame:
        unpublished.loc[frame.index > last[name], name] *= 7
    np.testing.assert_array_equal(forecasts(unpublished), usual, "a forecast saw what was not yet published")
    for name in moved_by:
        latest = frame[name][: last[name]].last_valid_index()
        changes = frame[name].dropna().diff()
        newest.loc[latest, name] -= 3 * changes.std() * np.sign(changes[latest])
    assert (forecasts(newest) != usual).any(axis=None)


@pytest.mark.parametrize("entry", ENTRIES, ids=str)
def test_models_under_delays(entry):
    own = entry["model"] in ("RW", "Mean", "AR", "AO", "UCSV", "ARIMA", "ETS", "NN")
    assert_only_published_values_count("Y" if own else "UABDE", models=[entry], features=["F-X"])


@pytest.mark.parametrize("block", BLOCKS)
def test_blocks_under_delays(block):
    assert_only_published_values_count("Y" if block == "Season" else "U", models=["Ridge"], features=[block])


@pytest.mark.parametrize("stages", SETS, ids=str)
def test_feature_set_stages_under_delays(stages):
    sets = {"staged": stages | {"blocks": "F-X-MARX-Level"}}
    assert_only_published_values_count("UABDE", models=["Ridge"], feature_sets=sets, features="staged")


@pytest.mark.parametrize("delays", [True, False])
@pytest.mark.parametrize("altered", ["monthly", "output"])
def test_joined_vintages(altered, delays):
    """The origin 2004Q1 is forecast in May 2004. That month's vintage of either file counts, and no later one."""
    window = {"first_origin": "2003Q4", "last_origin": "2004Q1", "refit_every": 2}
    data = {} if delays else {"delays": None, "frequency": "quarterly", "resample": "mean"}
    models = ["Ridge", {"model": "DFM", "iterations": 2}]
    spec = joined_spec(data, window=window, as_of=[2] if delays else None, models=models)
    vintage_of = {"monthly": indicators_of, "output": output_of}[altered]

    def with_changes_from(first):
        write_both(VINTAGE_MONTHS[12:20])
        write_folder(altered, {month: vintage_of(month) ** 3 for month in VINTAGE_MONTHS[12:20] if month >= first})
        return backtest(spec, quantiles=True)

    usual = with_changes_from(VINTAGE_MONTHS[-1])
    np.testing.assert_array_equal(with_changes_from(pd.Period("2004-06")), usual, "a forecast saw a later vintage")
    assert (with_changes_from(pd.Period("2004-05")) != usual).any(axis=None)


@pytest.mark.parametrize("frequency", ["monthly", "quarterly"])
def test_a_period_under_way(frequency):
    """The file stops on 18 November, so the forecast of August 2005 is made on the 18th of that month."""
    write_data(mixed_frame()[:"2006-10"])
    days = pd.bdate_range("1980-01-01", "2006-11-17", name="date").append(pd.DatetimeIndex(["2006-11-18"], name="date"))
    fuel = pd.Series(100 + np.random.default_rng(0).normal(size=len(days)), days, name="FUEL")
    daily = {"source": "daily.csv", "frequency": frequency, "resample": "mean", "partial": True}
    data = {"source": "data.csv", "join": [daily], "delays": {"default": 1, "FUEL": 0}, "codes": {"FUEL": 1}}
    window = {"first_origin": "2005Q2", "last_origin": "2005Q2"}
    spec = nowcast_spec(data=data, as_of=[2], window=window, models=["Ridge", {"model": "DFM", "iterations": 2}])

    def with_changes_from(first):
        fuel.where(fuel.index < first, fuel + 20).to_csv("daily.csv")
        return backtest(spec, quantiles=True)

    usual = with_changes_from("2007")
    np.testing.assert_array_equal(with_changes_from("2005-08-19"), usual, "a forecast saw a later day")
    assert (with_changes_from("2005-08-18") != usual).any(axis=1).all()


@pytest.mark.parametrize(
    ("data", "as_of", "day"),
    [
        ("plain", None, "2004-03-31"),
        ("delays", 1, "2004-04-30"),
        ("delays", 3, "2004-06-30"),
        ("vintages", 2, "2004-05-31"),
    ],
)
def test_a_rival_with_the_day_of_each_forecast(data, as_of, day):
    """From the origin 2004Q1, a forecast that was made on the race's day counts, and no later one."""
    keys = {"models": ["RW", DESK], "horizons": [1, 2], "as_of": [as_of] if as_of else None}
    keys["window"] = {"first_origin": "2003Q4", "last_origin": "2004Q1"}
    if data == "vintages":
        write_both(VINTAGE_MONTHS[12:20])
        spec = joined_spec(**keys)
    elif data == "delays":
        write_data(mixed_frame())
        spec = nowcast_spec(**keys)
    else:
        spec = nowcast_spec(**keys) | {"data": write_data(mixed_frame().dropna().asfreq("Q"))}
    rows = weekly()

    def with_changes_from(first):
        rows.assign(forecast=rows["forecast"] + (rows["made"] >= first)).to_csv("desk.csv", index=False)
        return backtest(spec)

    usual = with_changes_from("2010")
    next_day = pd.Timestamp(day) + pd.Timedelta(days=1)
    np.testing.assert_array_equal(with_changes_from(next_day), usual, "a rival saw the future")
    assert (with_changes_from(day) != usual).sum() == 2


DAYS = pd.period_range("2003-01", "2005-04", freq="M")  # of the vintages
FIRST_ROUND = "2004-10"
SECOND_ROUND = "2004-11"
LAST_DAY = pd.Period("2004-12")  # on which the second round's origin is published
MONTHS_LATE = {"Y": 1, "U": 0, "A": 2}


def true_figures():
    return simulated_frame(100)[list(MONTHS_LATE)].shift(12 * 7 + 2, "M")


def as_published_on(day, figures, months_late):
    known = figures[:day].copy()
    for name, months in months_late.items():
        known.loc[known.index > day - months, name] = np.nan
    return known


def noise_like(figures):
    return figures * np.random.default_rng(1).uniform(2, 3, figures.shape)


def write_vintages(series, months_late, with_future):
    """Those after the last day are noise. They come out a month later than usual, and have a further series."""
    vintages = {}
    for day in DAYS:
        figures = as_published_on(day, revised(true_figures(), day), months_late)[series].dropna(how="all")
        if day <= LAST_DAY:
            vintages[day] = figures
        elif with_future:
            vintages[day] = noise_like(figures[:-1]).assign(E=1.0)
    write_folder("vintages", vintages)


def write_one_file(series, months_late, with_future):
    """What is published after the last day is noise."""
    figures = true_figures()
    known = as_published_on(LAST_DAY, figures, months_late)
    if with_future:
        known = known.combine_first(as_published_on(DAYS[-1], noise_like(figures), months_late))
    write_data(known[series])


def write_files(kind, delays, with_future):
    """It gives the spec's keys for them."""
    months_late = MONTHS_LATE if delays else dict.fromkeys(MONTHS_LATE, 1)
    if kind == "file":
        write_one_file(["Y", "U", "A"], months_late, with_future)
        return {"source": "data.csv"}
    if kind == "vintages":
        write_vintages(["Y", "U", "A"], months_late, with_future)
        return {"vintages": "vintages", "actuals": "latest"}
    write_vintages(["Y", "A"], months_late, with_future)
    write_one_file(["U"], months_late, with_future)
    return {"vintages": "vintages", "join": ["data.csv"], "actuals": 2}


def desk_spec(data):
    """It has everything that reads the data: levels, probabilities, learnt weights, a scenario and calendar years."""
    target = {"scale": 100, "aggregate": "point", "thresholds": [0]}
    return {
        "name": "race",
        "data": data,
        "targets": {"Y": target},
        "horizons": [1, 2, 3],
        "lags": 1,
        "features": ["X"],
        "models": ["AR", "ADL", {"model": "BVAR", "draws": 20}],
        "window": {"first_origin": "2002-12", "refit_every": 12, "retune_every": 24},
        "evaluation": {"combinations": [{"name": "Learnt", "method": "inverse_mse"}]},
        "headline": "Learnt",
        "scenarios": {"slump": {"U": {"plus": 1}}},
    }


def all_that_is_published(data):
    """By name, the tables of every command on the second round's day, and the files of both rounds."""
    macroml.publish(desk_spec(data | {"end": FIRST_ROUND}), jobs=1)
    spec = desk_spec(data | {"end": SECOND_ROUND})
    forecast = macroml.forecast(spec, jobs=1)
    tables = {
        "forecast": forecast,
        "years": macroml.forecast(spec, calendar="year", jobs=1),
        "quarters": macroml.forecast(spec, calendar="quarter", jobs=1),
        "explain": macroml.explain(spec, jobs=1),
        "scenario": macroml.scenario(spec, jobs=1),
        "news": macroml.news(spec, jobs=1),
    }
    macroml.publish(spec, jobs=1)
    tables["track record"] = macroml.load("results/race/rounds").forecasts
    tables["backtest"] = macroml.load("results/race").forecasts

    published = {name: table.to_csv() for name, table in tables.items()}
    published["chart"] = repr(forecast.attrs["fans"])
    for path in Path("results/race/rounds").glob("0*/*"):
        if path.suffix == ".csv":
            published[path] = path.read_text(encoding="utf-8")
        elif path.suffix == ".parquet":
            published[path] = pd.read_parquet(path).to_csv()
        elif path.suffix == ".json":
            published[path] = json.loads(path.read_text(encoding="utf-8"))["data_day"]
    assert forecast[["lower_90", "level", "level_lower_90"]].notna().all(axis=None)
    assert "recomputation" not in set(tables["news"]["part"])
    return published


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize(
    ("kind", "delays"),
    [("file", None), ("file", "auto"), ("vintages", None), ("both", {"default": "auto", "U": 0})],
    ids=str,
)
def test_nothing_that_is_published_depends_on_what_came_out_later(kind, delays):
    published = {}
    for world, with_future in {"then": False, "now": True}.items():
        Path(world).mkdir()
        with contextlib.chdir(world):
            files = write_files(kind, delays, with_future)
            published[world] = all_that_is_published(files | {"delays": delays})

    assert published["now"].keys() == published["then"].keys()
    for name, content in published["then"].items():
        assert published["now"][name] == content, f"{name} saw the future"
