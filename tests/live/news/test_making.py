"""`macroml news`: each part by itself, against hand calculation and statsmodels, and their sum in any race."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from model_support import noise, panel_with_root, var_levels
from samples import VINTAGE_MONTHS, frame_to_2022, joined_spec, with_pandemic, with_seasons, write_both
from support import cli, cli_csv, mixed_frame, nowcast_spec, refusal, small_spec, write_data, write_spec

import macroml
from macroml.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

FOREST = {"model": "RF", "trees": 15}
BVAR = {"model": "BVAR", "draws": 2}
DFM = {"model": "DFM", "iterations": 8, "factors": 1}
WINDOW = {"test_start": "2000-01", "test_end": None, "refit_every": 1}
FORECAST = ["target", "date", "model", "features"]


def spec_of(models, **changes):
    targets = {"Y": {"aggregate": "point", "scale": 100}}
    return small_spec(models=models, targets=targets, horizons="1-3", features=["X"], window=WINDOW) | changes


def revised(frame, series="A"):
    frame = frame.copy()
    frame.loc["2002-03":"2002-05", series] *= [1.01, 1.02, 0.99]
    return frame


def news_between(old, new, spec, **options):
    write_data(old, "old.csv")
    write_data(new)
    return macroml.news(spec, since="old.csv", jobs=1, **options)


def forecasts_of(spec, column="forecast", **options):
    tables = [macroml.forecast(spec, jobs=1, backtest=False, headline=each, **options) for each in (False, True)]
    return pd.concat(tables).drop_duplicates(FORECAST, keep="last").set_index(FORECAST)[column]


def assert_leads_from_old_to_new(table, spec, column="forecast", old="old.csv"):
    today = table.groupby(FORECAST)["contribution"].sum()
    np.testing.assert_allclose(today, forecasts_of(spec, column)[today.index], rtol=1e-8, atol=1e-10)
    before = table[table["kind"] == "before"].set_index(FORECAST)["contribution"]
    np.testing.assert_allclose(before, forecasts_of(spec, column, data=old)[before.index], rtol=1e-8, atol=1e-10)


def part(table, kind, name=None):
    rows = table[(table["kind"] == kind) & (table["model"] != "Headline")]
    return rows if name is None else rows[rows["part"] == name]


def test_the_command_prints_the_contract_and_draws_the_waterfall(frame):
    write_data(frame[:-1], "old.csv")
    write_data(revised(frame))
    path = write_spec(**spec_of(["AR", "Ridge"]))
    table = cli_csv("news", path, "--since", "old.csv", "--format", "csv")
    assert ",".join(table).startswith("target,date,model,features,kind,part,contribution,released,expected")
    assert list(table["kind"].unique()) == ["before", "release", "model", "revision"]
    assert set(table["date"]) == {"2002-07", "2002-08"}
    text = cli("news", path, "--since", "old.csv").stdout
    assert all(words in text for words in ("by Headline: news since old.csv", "A, revised", "Y, released", "today"))
    assert Path("results/race/figures/news-Y-2002-07.png").is_file()


def test_an_ars_parts_by_hand(no_charts, frame):
    old = frame[:-1]
    new = revised(frame, "Y")
    table = news_between(old, new, spec_of([{"model": "AR", "lags": 1}]), horizons=1)

    def growth(data):
        return 100 * np.log(data["Y"]).diff().to_numpy()[2:]

    def direct(g, horizon):
        return np.poly1d(np.polyfit(g[:-horizon], g[horizon:], 1))

    g0 = growth(old)
    g1 = growth(new)
    old_fit = direct(g0, 2)
    new_fit = direct(g1, 1)
    expected_g = direct(g0, 1)(g1[-2])
    by_hand = {
        "before": old_fit(g0[-1]),
        "revision": old_fit(g1[-2]) - old_fit(g0[-1]),
        "release": new_fit(g1[-1]) - new_fit(expected_g),
        "model": new_fit(expected_g) - old_fit(g1[-2]),
    }
    for kind, value in by_hand.items():
        assert part(table, kind)["contribution"].item() == pytest.approx(value, abs=1e-10)
    release = part(table, "release").iloc[0]
    assert (release["part"], release["period"], release["released"]) == (
        "Y",
        "2002-06",
        pytest.approx(new["Y"].iloc[-1]),
    )
    assert release["expected"] == pytest.approx(new["Y"].iloc[-2] * np.exp(expected_g / 100))


def test_an_ars_expectation_allows_for_the_season_and_the_pandemic(no_charts):
    frame = frame_to_2022()
    window = {"test_start": "2022-10", "test_end": None}

    def surprise(world):
        table = news_between(world[:-1], world, spec_of(["Ridge"], window=window), horizons=1)
        release = part(table, "release", "A")
        return np.log(release["released"] / release["expected"]).item()

    usual = surprise(with_pandemic(with_seasons(frame, seed=0)))
    other = surprise(with_pandemic(with_seasons(frame, seed=1), fall=0.1))
    assert other == pytest.approx(usual, abs=1e-6)


def test_a_predictors_expectation_is_an_ars(no_charts, frame):
    table = news_between(frame[:-1], frame, spec_of(["Ridge"]), horizons=1)
    changes = frame["U"][:-1].diff().dropna().to_numpy()
    expected = frame["U"].iloc[-2] + sm.tsa.AutoReg(changes, 12).fit().forecast(1)[0]
    assert part(table, "release", "U")["expected"].item() == pytest.approx(expected)


@pytest.mark.parametrize("model", ["Ridge", BVAR, DFM])
def test_expectations_are_of_the_published_levels_after_an_excluded_collapse(no_charts, frame, model):
    frame.loc["1998-04":, ["Y", "A"]] *= 0.7
    window = WINDOW | {"exclude": ["1998-03", "1998-08"], "excluded_lags": "fill"}
    table = news_between(frame[:-1], frame, spec_of([model], window=window), horizons=1)
    releases = part(table, "release").set_index("part").loc[["Y", "A"]]
    np.testing.assert_allclose(releases["expected"], releases["released"], rtol=0.05)


def test_the_dfms_news_equals_statsmodels(no_charts):
    new = pd.DataFrame(panel_with_root(0.8), pd.period_range("1983-01", periods=240, freq="M")).add_prefix("s")
    old = new[:-1].copy()
    old.iloc[-1, 2] += 0.8  # it is revised
    old.iloc[-1, 3] = np.nan  # it comes late, so two of its values are new
    model = {"model": "DFM", "iterations": 15, "factors": 1, "engine": "statsmodels"}
    window = {"test_start": "2000-01", "retune_every": 120}
    spec = {"data": {"codes": {"*": 1}}, "targets": {"s0": {"aggregate": "point"}}, "horizons": "1-2"}
    table = macroml.news(spec | {"models": [model], "window": window}, data=new, since=old, jobs=1)

    fit = sm.tsa.DynamicFactorMQ(new[2:][:"1999-12"], factor_orders=2).fit(maxiter=15)
    before, after = (fit.apply(data[2:], retain_standardization=True) for data in (old, new))
    oracle = after.news(before, impact_date="2003-01", impacted_variable="s0", comparison_type="previous")
    releases = oracle.details_by_impact.groupby("updated variable")
    ours = part(table, "release").set_index("part")
    np.testing.assert_allclose(ours["contribution"].sort_index(), releases["impact"].sum(), atol=1e-5)
    np.testing.assert_allclose(ours["expected"].sort_index(), releases["forecast (prev)"].last(), atol=1e-5)
    assert part(table, "revision", "s2")["contribution"].item() == pytest.approx(
        oracle.revision_impacts["s0"].item(), abs=1e-5
    )
    assert part(table, "before")["contribution"].item() == pytest.approx(before.forecast(2)["s0"].iloc[-1], abs=1e-5)
    assert part(table, "model")["contribution"].item() == pytest.approx(0, abs=1e-9)


def test_the_bvar_recovers_the_weight_of_a_surprise(no_charts):
    levels, slopes = var_levels(2400)
    new = pd.DataFrame(levels, pd.period_range("1800-01", periods=2400, freq="M")).add_prefix("s")
    new.iloc[-1] = 10 + slopes @ (levels[-2] - 10) + [0, 5, 0]
    spec = {"data": {"codes": {"*": 1}}, "targets": {"s0": {"aggregate": "point"}}, "horizons": "1-2", "lags": 1}
    window = {"test_start": "1999-01", "refit_every": 24}
    table = macroml.news(spec | {"models": [BVAR], "window": window}, data=new, since=new[:-1], jobs=1)
    releases = part(table, "release").set_index("part")
    np.testing.assert_allclose(releases["contribution"].sort_index(), [0, 0.3 * 5, 0], atol=0.2)
    np.testing.assert_allclose((releases["released"] - releases["expected"]).sort_index(), [0, 5, 0], atol=0.2)
    assert part(table, "model")["contribution"].item() == pytest.approx(0, abs=1e-9)


def test_a_revision_alone_is_given_to_its_series_and_nothing_to_the_others(no_charts, frame):
    spec = spec_of(["AR", "Ridge", FOREST, BVAR, DFM])
    table = news_between(frame[:-1], revised(frame)[:-1], spec)
    assert set(part(table, "revision")["part"]) == {"A"}
    assert part(table, "release").empty
    assert (table["contribution"][(table["model"] == "AR") & (table["kind"] != "before")] == 0).all()
    assert part(table, "revision").groupby("model")["contribution"].apply(lambda parts: parts.abs().max() > 0).all()
    assert_leads_from_old_to_new(table, spec)


def test_the_same_data_gives_no_news(no_charts, frame):
    table = news_between(frame, frame, spec_of(["Ridge", FOREST, DFM]))
    assert (table["contribution"][table["kind"] != "before"] == 0).all()


@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    models=st.lists(st.sampled_from(["AO", "FM", "Ridge", FOREST, BVAR, DFM]), min_size=2, max_size=2, unique_by=str),
    aggregate=st.sampled_from(["point", "yoy", "mean", "change"]),
    transform=st.sampled_from(["log_diff", "diff", "log_diff2"]),
    strategy=st.sampled_from(["direct", "path_average"]),
    months=st.integers(1, 2),
    delays=st.sampled_from([None, {"default": 0, "D": 1}]),
)
def test_the_parts_lead_from_the_old_forecast_to_the_new(
    no_charts, frame, models, aggregate, transform, strategy, months, delays
):
    def ragged(data):
        return data.assign(D=data["D"][:-1])

    target = {"aggregate": aggregate, "transform": transform, "scale": 100, "percent": transform == "log_diff"}
    spec = spec_of(models, targets={"Y": target}, strategies=[strategy], data={"source": "data.csv", "delays": delays})
    table = news_between(ragged(frame[:-months]), ragged(revised(revised(frame), "Y")), spec)
    in_levels = aggregate in ("mean", "change")
    assert set(table["measure"]) == {"level" if in_levels else "forecast"}
    assert table["date"].nunique() == 3 - months
    assert "Headline" in set(table["model"])
    assert_leads_from_old_to_new(table, spec, "level" if in_levels else "forecast")


def test_a_combination_that_learns_has_a_line_for_its_weights(no_charts, frame):
    spec = spec_of(["AR", "AO"], evaluation={"combinations": ["inverse_mse"]}, headline="Comb-inverse-MSE")
    table = news_between(frame[:-1], frame, spec, headline=True)
    assert set(table["model"]) == {"Comb-inverse-MSE"}
    assert "weights" in set(table["part"])
    today = macroml.forecast(spec, jobs=1, headline=True)["forecast"][:2]
    np.testing.assert_allclose(table.groupby("date")["contribution"].sum(), today)


def known_in(month):
    """The mixed frame under the delays of `nowcast_spec`."""
    frame = mixed_frame()[:month]
    for series in frame:
        delay = {"U": 0, "A": 2}.get(series, 1)
        frame.loc[pd.Period(month) - delay + 1 :, series] = np.nan
    return frame


@pytest.mark.parametrize(
    ("old", "new", "months_of_a"), [("2006-07", "2006-08", "2006-06"), ("2006-09", "2006-10", "2006-08")]
)
def test_a_nowcast_across_a_new_as_of_and_a_new_quarter(no_charts, old, new, months_of_a):
    spec = nowcast_spec(models=["Ridge", BVAR, DFM], targets={"Y": {"aggregate": "point"}}, horizons=[1, 2])
    table = news_between(known_in(old), known_in(new), spec)
    assert set(part(table, "release", "A")["period"]) == {months_of_a}
    assert part(table, "release", "Y").empty == (new == "2006-08")
    assert part(table, "revision").empty
    assert_leads_from_old_to_new(table, spec)


def test_since_a_vintage(no_charts):
    write_both()
    spec = joined_spec({"vintage": "2005-06"}, window={"test_start": "2003Q4"}, models=["Ridge"], features=["X"])
    table = macroml.news(spec, since="2005-05", jobs=1)
    before = macroml.forecast(spec, settings=["data.vintage=2005-05"], jobs=1, backtest=False, models="Ridge")
    assert part(table, "before")["contribution"].item() == pytest.approx(before["forecast"].item())
    assert len(part(table, "release"))


@pytest.mark.parametrize("named", [False, True])
def test_a_series_that_was_added_or_dropped(no_charts, frame, caplog, named):
    sets = {"feature_sets": {"few": {"series": ["A", "E"], "blocks": "X"}}, "features": ["few"]} if named else {}
    spec = spec_of(["Ridge", {"model": "BVAR", "draws": 2, "features": ["few" if named else "X"]}], **sets)
    table = news_between(frame[:-1].drop(columns="E"), frame.drop(columns="D"), spec)
    assert "the data has gained E since old.csv" in caplog.text
    assert "the data has lost D since old.csv" in caplog.text
    assert not {"D", "E"} & set(table["part"])
    today = table.groupby(FORECAST)["contribution"].sum()
    np.testing.assert_allclose(today, forecasts_of(spec)[today.index])


def test_groups_add_up_their_series(no_charts, frame):
    spec = spec_of(["Ridge"], data={"source": "data.csv", "groups": {"Some": ["A", "B"]}})
    by_series = part(news_between(frame[:-1], frame, spec, horizons=1), "release").set_index("part")["contribution"]
    by_group = part(news_between(frame[:-1], frame, spec, horizons=1, by="group"), "release", "Some")
    assert by_group["contribution"].item() == pytest.approx(by_series[["A", "B"]].sum())


def test_an_outside_forecast_has_one_line(no_charts, frame):
    rows = [("2002-05", "2002-07", 1.0), ("2002-06", "2002-07", 1.5), ("2002-06", "2002-08", 2.0)]
    pd.DataFrame(rows, columns=["origin", "date", "forecast"]).to_csv("staff.csv", index=False)
    table = news_between(
        frame[:-1], frame, spec_of(["AR", {"model": "Outside", "name": "Staff", "source": "staff.csv"}])
    )
    staff = table[table["model"] == "Staff"]
    assert staff.set_index("kind")["contribution"].to_dict() == {"before": 1.0, "model": 0.5}


def test_what_cannot_be_compared_is_refused(frame):
    with pytest.raises(InputError, match="no date is forecast by both; with `horizons: 1-3` some would be"):
        news_between(frame[:-1], frame, spec_of(["AR"], horizons=[1, 3]))
    with pytest.raises(InputError, match="so that data is the newer"):
        news_between(frame, frame[:-1], spec_of(["AR"]))
    path = write_spec()
    assert "there is no round in" in refusal("news", path)
    assert "--since nowhere.csv is no file, round or vintage" in refusal("news", path, "--since", "nowhere.csv")
    assert "the spec's data has no vintages" in refusal("news", path, "--since", "2002-01")


def test_unchanged_data_is_remarked_on(no_charts, frame, caplog):
    spec = spec_of(["AR"], targets={"Y": {"aggregate": "mean"}})
    news_between(frame, frame, spec)
    assert "no series that these models read has changed since old.csv" in caplog.text


@pytest.mark.parametrize("as_of", [[1, 2], [2]])
def test_a_combination_had_learnt_its_weights_at_the_earlier_as_of_too(no_charts, as_of):
    spec = nowcast_spec(targets={"Y": {"aggregate": "point"}}, as_of=as_of, window={"test_start": "2002Q1"})
    spec |= {"evaluation": {"combinations": ["best"]}, "headline": "Comb-best"}
    table = news_between(known_in("2006-07"), known_in("2006-08"), spec, headline=True)
    said = macroml.forecast(spec, data="old.csv", out="old", jobs=1, headline=True)["forecast"].item()
    assert part(table, "before")["contribution"].item() == pytest.approx(said)


def test_since_one_file_in_a_race_that_scores_the_second_release(no_charts):
    write_both(VINTAGE_MONTHS[-12:])
    data = {"vintages": "monthly", "actuals": 2}
    spec = {"data": data, "targets": ["A"], "horizons": "1-2", "lags": 2, "models": ["AR"]}
    assert len(part(macroml.news(spec, since="monthly/2005-11.csv", jobs=1), "release"))


def test_a_joined_file_that_is_read_as_today_has_releases_and_no_revisions(no_charts, frame, caplog):
    write_data(frame[["A"]], "joined.csv")
    spec = spec_of(["Ridge"], data={"source": "data.csv", "join": ["joined.csv"]})
    table = news_between(frame[["Y"]][:-1], frame[["Y"]], spec)
    assert len(part(table, "release", "A"))
    assert "joined.csv is cut back to the day of old.csv, so it shows releases and no revisions" in caplog.text


@pytest.mark.parametrize("delays", [None, "auto", {"default": 1, "U": 0, "A": 2}])
def test_joined_files_have_the_news_that_they_would_have_in_one_file(no_charts, frame, delays):
    new = frame[["Y", "U", "A"]].copy()
    new.loc["2002-06":, "Y"] = np.nan
    new.loc["2002-05":, "A"] = np.nan
    old = new.where(new.shift(-1).notna())[:-1]
    write_data(new[["U", "A"]], "joined.csv")
    one_file = spec_of(["Ridge"], data={"source": "data.csv", "delays": delays})
    two_files = spec_of(["Ridge"], data={"source": "data.csv", "delays": delays, "join": ["joined.csv"]})

    expected = news_between(old, new, one_file, out="one")
    found = news_between(old[["Y"]].dropna(), new[["Y"]].dropna(), two_files, out="two")

    assert len(part(found, "release", "A"))
    pd.testing.assert_frame_equal(found, expected)


def test_joined_vintages_are_taken_back_with_an_earlier_file(no_charts, frame):
    Path("vintages").mkdir()
    for month in pd.period_range("2001-11", "2002-07", freq="M"):
        write_data(frame[["A"]][: month - 1], f"vintages/{month}.csv")
    data = {"source": "data.csv", "join": [{"vintages": "vintages"}], "delays": 1}
    spec = spec_of(["Ridge"], data=data, window=WINDOW | {"test_start": "2002-01"})

    found = news_between(frame[["Y"]][:-1], frame[["Y"]], spec)

    pd.testing.assert_frame_equal(found, macroml.news(spec, since="2002-06", jobs=1))


def test_the_revisions_parts_do_not_depend_on_the_releases(no_charts, frame):
    spec = spec_of(["AR", FOREST])
    new = revised(revised(frame, "A"), "Y")

    def of_revisions(data):
        table = macroml.news(spec, data=data, since=frame[:-1], models="RF", jobs=1).query("model == 'RF'")
        rows = table[table["kind"] == "revision"]
        return rows.groupby("date")["contribution"].sum()

    with_releases = of_revisions(new)
    assert with_releases.abs().max() > 0
    np.testing.assert_allclose(with_releases, of_revisions(new[:-1])[with_releases.index], atol=1e-12)


@pytest.mark.parametrize("model", [FOREST, "KRR", {"model": "BT", "steps": 20}])
def test_the_parts_of_a_nonlinear_model_share_the_move(no_charts, model):
    """The revisions' joint effect is known from the forecasts alone, since the fit is older than the revised row."""
    random = np.random.default_rng(0)
    common = random.normal(size=(120, 1))
    old = pd.DataFrame(common + random.normal(size=(120, 30)), pd.period_range("1993-01", periods=120, freq="M"))
    old = old.add_prefix("s")
    new = old.copy()
    new.iloc[-1] += 1.5
    spec = {"data": {"codes": {"*": 1}}, "targets": ["s0"], "lags": 1, "features": "F", "models": [model]}
    spec["window"] = {"test_start": "2002-01", "refit_every": 24, "retune_every": 24}

    table = macroml.news(spec, data=new, since=old, jobs=1)

    before, today = (forecasts_of(spec, data=data) for data in (old, new))
    shared = part(table, "revision").groupby(FORECAST)["contribution"].sum()
    assert shared.abs().min() > 0
    np.testing.assert_allclose(shared, (today - before)[shared.index])


def test_the_order_of_the_columns_does_not_change_the_parts(no_charts):
    new = pd.DataFrame(noise(120, 12), pd.period_range("1993-01", periods=120, freq="M")).add_prefix("s")
    spec = {"data": {"codes": {"*": 1}}, "targets": {"s0": {"aggregate": "point"}}, "horizons": "1-2", "lags": 1}
    spec |= {"features": "X", "models": ["KRR"], "window": {"test_start": "2002-01"}}

    def parts(data):
        table = macroml.news(spec, data=data, since=data[:-1], jobs=1)
        return part(table, "release").set_index(["model", "part"])["contribution"].sort_index()

    np.testing.assert_allclose(parts(new), parts(new.iloc[:, ::-1]), atol=1e-10)


def news_of_days(first_last_day, second_last_day, resample, revision=0):
    """The news after a daily file has gone on. Y is the month's mean of it, and is published a month later."""
    days = pd.date_range("2005-01-01", "2020-01-31", name="date")
    fuel = pd.Series(5 + noise(len(days)), days, name="FUEL")
    fuel["2019-12-11":] += 1
    prices = fuel.groupby(days.to_period("M")).mean()
    prices = (prices + 0.05 * noise(len(prices), seed=1)).rename("Y")
    joined = {"source": "fuel.csv", "frequency": "monthly", "resample": resample, "partial": True}
    data = {"source": "data.csv", "join": [joined], "codes": {"*": "level"}, "delays": "auto"}
    spec = {"data": data, "targets": {"Y": {"aggregate": "point"}}, "horizons": "1-2", "lags": 1, "models": ["ADL"]}
    spec["window"] = {"test_start": "2019-01", "refit_every": 12}

    def write(last_day):
        fuel[:last_day].to_csv("fuel.csv")
        prices[: pd.Period(last_day, "M") - 1].to_csv("data.csv")

    write(first_last_day)
    macroml.publish(spec, jobs=1)
    fuel["2019-12-01":"2019-12-05"] += revision
    write(second_last_day)
    table = macroml.news(spec, jobs=1).query("model == 'ADL'")
    return table[table["date"] == table["date"].min()]


@pytest.mark.parametrize("resample", ["mean", "sum"])
def test_new_days_of_a_partial_file_are_a_release(no_charts, caplog, resample):
    table = news_of_days("2019-12-10", "2019-12-25", resample)

    release = part(table, "release", "FUEL").iloc[0]
    assert part(table, "revision").empty
    assert release["period"] == "2019-12"
    assert release["contribution"] > 5 * abs(part(table, "model")["contribution"].sum())
    assert "base" not in caplog.text


def test_an_earlier_cut_in_the_next_month_is_no_revision(no_charts):
    table = news_of_days("2019-12-25", "2020-01-10", "mean")

    assert part(table, "revision").empty
    assert part(table, "release", "FUEL")["period"].item() == "2020-01"


def test_changed_days_under_the_same_cut_are_a_revision(no_charts):
    table = news_of_days("2019-12-10", "2019-12-10", "mean", revision=1)

    assert part(table, "revision", "FUEL")["contribution"].item() > 0
    assert part(table, "release").empty


@pytest.mark.parametrize("last_day", ["2019-12-25", "2019-12-31"])
def test_changed_days_are_the_same_revision_when_the_cut_moves(no_charts, tmp_path, monkeypatch, last_day):
    under_one_cut = news_of_days("2019-12-10", "2019-12-10", "mean", revision=1)
    (tmp_path / "again").mkdir()
    monkeypatch.chdir(tmp_path / "again")

    table = news_of_days("2019-12-10", last_day, "mean", revision=1)

    expected = part(under_one_cut, "revision", "FUEL")["contribution"].item()
    assert part(table, "revision", "FUEL")["contribution"].item() == pytest.approx(expected)


@pytest.mark.parametrize("since", ["old.csv", None], ids=["file", "round"])
@pytest.mark.parametrize(
    ("transform", "aggregate"),
    [("log_diff", "mean"), ("log_diff", "yoy"), ("diff", "point"), ("log", "point"), ("log_diff", "level")],
)
def test_news_across_a_change_of_base_is_that_on_the_new_base(no_charts, frame, caplog, since, transform, aggregate):
    targets = {"Y": {"transform": transform, "aggregate": aggregate, "scale": 100}}
    spec = spec_of(["AR", "Ridge"], targets=targets, window=WINDOW | {"test_start": "2002-01"})
    on_new_base = frame.assign(Y=0.8 * frame["Y"], U=10 * frame["U"])

    def news_since(old, out):
        write_data(old[:-1], "old.csv")
        if since is None:
            macroml.publish(spec, data="old.csv", out=out, jobs=1)
        write_data(revised(on_new_base))
        table = macroml.news(spec, since=since, out=out, jobs=1)
        return table.set_index([*FORECAST, "kind", "part"])[["contribution", "expected"]].sort_index()

    chained = news_since(frame, "chained")
    on_one_base = news_since(on_new_base, "plain")

    pd.testing.assert_frame_equal(chained, on_one_base, atol=1e-7)
    assert "for Y (times 0.8), U (times 10), so the news is told on today's base" in caplog.text


def test_since_a_file_a_combination_starts_from_the_weights_that_it_learnt_on_that_file(no_charts, frame):
    spec = spec_of(["AR", "AO"], evaluation={"combinations": ["inverse_mse"]}, headline="Comb-inverse-MSE")
    new = frame.copy()
    new.loc["2001-01":"2001-06", "Y"] *= 1.05

    table = news_between(frame[:-1], new, spec, headline=True)

    said = macroml.forecast(spec, data="old.csv", out="old", jobs=1, headline=True)["forecast"]
    np.testing.assert_allclose(part(table, "before")["contribution"], said[1:], rtol=1e-10)
