"""The key `known_ahead`, from the files to the news. A tax rate moves each target by a known amount."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from samples import with_seasons, write_folder
from support import (
    CODES,
    backtest,
    cli,
    fits_done,
    mixed_frame,
    nowcast_spec,
    refusal,
    simulated_frame,
    small_spec,
    write_data,
)

import macroml

pytestmark = pytest.mark.usefixtures("no_charts")

MONTHS = pd.period_range("1979-01", "2008-12", freq="M", name="date")
RISES = {"1985-04": 1, "1992-03": 2, "1995-07": -1, "1998-01": 1, "2002-02": 2, "2002-08": 1, "2006-07": 2}
RATE = 15 + pd.Series(RISES.values(), pd.PeriodIndex(RISES, freq="M")).reindex(MONTHS, fill_value=0).cumsum()
RATE = RATE.rename("VAT").astype(float)
CHANGES = RATE.diff()
RISEN = RATE.index.isin(pd.PeriodIndex(RISES, freq="M"))
EASTERS = pd.PeriodIndex([f"{year}-0{3 + (year % 3 > 0)}" for year in range(1990, 2003)], freq="M")
EASTER = pd.Series(MONTHS.isin(EASTERS), MONTHS, dtype=float, name="VAT")["1990":"2002"]
STRIKE = pd.Series(MONTHS.year == 1995, MONTHS, dtype=float, name="VAT")["1990":]
PER_POINT = 0.5  # in logs, which is some forty times the noise
WINDOW = {"first_origin": "2001-12", "test_start": None, "last_origin": "2002-01", "test_end": None, "refit_every": 2}
GROWTH = {"transform": "log_diff", "aggregate": "point"}


def taxed(frame, series="Y", rate=RATE):
    added = PER_POINT * (rate.reindex(frame.index) - 15)
    values = frame[series] * np.exp(added) if CODES[series] >= 4 else frame[series] + 100 * added
    return frame.assign(**{series: values})


def spec_with_rate(series="Y", target=GROWTH, data=None, **changes):
    RATE.to_csv("vat.csv")
    files = {"source": "data.csv", "join": ["vat.csv"]} | (data or {})
    keys = {"data": files, "targets": {series: target | {"known_ahead": "vat"}}, "window": WINDOW, "models": ["AR"]}
    return small_spec(**keys | changes)


def saved(spec):
    Path("spec.yaml").write_text(yaml.safe_dump(spec, sort_keys=False), encoding="utf-8")
    return "spec.yaml"


def errors(spec, out):
    rows = macroml.run(spec, out=out, jobs=1).forecasts
    return (rows["actual"] - rows["forecast"]).to_numpy()


@pytest.mark.parametrize(
    ("series", "aggregate"), [("Y", "mean"), ("Y", "yoy"), ("U", "level"), ("P", "change"), ("B", "point")]
)
def test_the_errors_are_those_of_a_world_without_the_tax(frame, series, aggregate):
    frame = with_seasons(frame)
    spec = spec_with_rate(series, {"aggregate": aggregate}, models=["AR", "Auto", "Ridge"])
    write_data(taxed(frame, series))
    with_tax = errors(spec, "taxed")
    write_data(frame)
    without = errors(spec | {"data": "data.csv", "targets": {series: {"aggregate": aggregate}}}, "untaxed")
    size_of_rise = 2 * PER_POINT * (1 if CODES[series] >= 4 else 100)
    np.testing.assert_allclose(with_tax, without, atol=0.03 * size_of_rise)


@pytest.mark.parametrize("end", [None, "2006Q2"])
def test_a_monthly_rate_in_a_quarterly_nowcast(end):
    by_quarter = RATE.groupby(MONTHS.asfreq("Q")).transform("mean")
    write_data(taxed(mixed_frame()[:"2006-07"], rate=by_quarter).join(RATE, how="right")["1980":])
    data = {"source": "data.csv", "delays": "auto", "end": end}
    targets = {"Y": GROWTH | {"known_ahead": "VAT"}}
    spec = nowcast_spec(data=data, targets=targets, as_of=None, models=["AR"], window={"test_start": "2006Q1"})
    forecast = macroml.forecast(spec, jobs=1).iloc[0]
    assert str(forecast["date"]) == "2006Q3"
    assert forecast["forecast"] == pytest.approx(2 * PER_POINT, abs=0.05)


@pytest.mark.parametrize("delays", [None, {"default": 1}])
@pytest.mark.parametrize("is_joined", [True, False])
def test_vintages(frame, delays, is_joined):
    vintages = {day: taxed(frame[["Y", "U"]])[: day - 1] for day in pd.period_range("2002-01", "2002-04", freq="M")}
    if not is_joined:
        vintages = {day: figures.join(RATE["1990":"2002"], how="right") for day, figures in vintages.items()}
    write_folder("vintages", vintages)
    data = {"vintages": "vintages", "join": ["vat.csv"] if is_joined else [], "delays": delays}
    forecasts = backtest(spec_with_rate(horizons=[1]) | {"data": data}).droplevel(["cell", "horizon", "strategy"])
    assert forecasts.to_dict() == pytest.approx({"2001-12": 0, "2002-01": 2 * PER_POINT}, abs=0.05)


def test_each_country_has_its_own_rate(frame, caplog):
    rates = pd.DataFrame({"A_vat": RATE, "B_vat": RATE.shift(1, fill_value=15)})
    prices = {f"{country}_cpi": taxed(frame, rate=rates[f"{country}_vat"])["Y"] for country in "AB"}
    rates.assign(**prices)["1990":].to_csv("data.csv")
    targets = {"<country>_cpi": GROWTH | {"known_ahead": "<country>_vat"}}
    spec = small_spec(each={"country": ["A", "B"]}, targets=targets, models=["AR"], horizons=[2, 3], window=WINDOW)
    forecasts = macroml.forecast(spec, jobs=1)["forecast"]
    assert forecasts.tolist() == pytest.approx([PER_POINT, 0, 0, PER_POINT], abs=0.05)
    assert "later rows" not in caplog.text


def test_a_longer_calendar_in_the_data_file_counts_as_a_joined_one(frame):
    spec = spec_with_rate(models=["Auto", "Ridge"])
    write_data(taxed(frame))
    joined = backtest(spec)
    write_data(taxed(frame).join(RATE, how="right"))
    pd.testing.assert_series_equal(backtest(spec | {"data": "data.csv"}), joined)


def test_an_edit_recomputes_only_the_forecasts_that_read_it(frame):
    write_data(taxed(frame))
    targets = {"Y": GROWTH | {"known_ahead": "VAT"}, "U": {}}
    spec = spec_with_rate(targets=targets)
    arguments = [saved(spec), "--out", "race"]
    assert fits_done(*arguments) > 1
    RATE.mask(MONTHS >= "2002-05", 22).to_csv("vat.csv")
    assert fits_done(*arguments) == 0
    RATE.mask(MONTHS >= "2002-04", 22).to_csv("vat.csv")
    assert fits_done(*arguments) == 1
    afresh = macroml.run(spec, out="afresh", jobs=1).forecasts
    pd.testing.assert_frame_equal(macroml.load("race").forecasts, afresh)


def test_explain_gives_it_a_part(frame):
    write_data(taxed(frame))
    spec = spec_with_rate(horizons=[2])
    parts = macroml.explain(spec, jobs=1).set_index("part")["contribution"]
    assert parts["VAT"] == pytest.approx(PER_POINT, abs=0.02)
    assert parts.sum() == pytest.approx(macroml.forecast(spec, jobs=1)["forecast"].iloc[0])


def test_a_changed_future_value_is_news_of_its_series(frame):
    write_data(taxed(frame))
    spec = spec_with_rate(horizons=[3])
    macroml.publish(spec, jobs=1)
    RATE.mask(MONTHS >= "2002-09", 22).to_csv("vat.csv")
    news = macroml.news(spec, jobs=1).groupby(["kind", "part"])["contribution"].first()
    assert news["revision", "VAT"] == pytest.approx(PER_POINT, abs=0.02)
    assert news.drop(["before", "revision"]).abs().sum() < 1e-9
    macroml.publish(spec, jobs=1)
    assert len(list(Path("results/race/rounds").glob("0*"))) == 2


def test_a_release_that_the_tax_foretold_is_no_news(frame):
    write_data(taxed(frame)[:"2002-01"], "old.csv")
    write_data(taxed(frame)[:"2002-02"])
    window = {"first_origin": "2001-06", "test_start": None, "last_origin": "2001-07", "test_end": None}
    news = macroml.news(spec_with_rate(horizons=[1, 2], window=window), since="old.csv", jobs=1)
    release = news[news["kind"] == "release"].iloc[0]
    assert release["expected"] == pytest.approx(release["released"], rel=0.05)


def test_a_scenario_is_of_the_target_with_its_tax(frame):
    write_data(taxed(frame))
    models = [{"model": "BVAR", "draws": 20}]
    assumed = 1.7 * taxed(frame)["Y"].iloc[-1]
    scenarios = {"dear": {"Y": {"2002-08": assumed}}}
    spec = spec_with_rate(target={"aggregate": "level"}, models=models, horizons=[2], scenarios=scenarios)
    table = macroml.scenario(spec, jobs=1)
    assert table[table["scenario"] == "dear"]["forecast"].iloc[0] == pytest.approx(assumed)
    assert "VAT is under `known_ahead`" in refusal("scenario", saved(spec | {"scenarios": {"cut": {"VAT": [10]}}}))


def test_a_series_that_has_never_varied_has_no_effect(frame, caplog):
    write_data(frame)
    spec = spec_with_rate()
    RATE.mask(MONTHS < "2002-08", 15).to_csv("vat.csv")
    forecasts = macroml.forecast(spec, jobs=1)["forecast"]
    without = macroml.forecast(spec | {"data": "data.csv", "targets": {"Y": GROWTH}}, jobs=1)["forecast"]
    assert forecasts.tolist() == without.tolist()
    assert "VAT had not varied by 2002-06" in caplog.text


@pytest.mark.parametrize(
    ("rate", "targets", "message"),
    [
        (RATE[:"2002-08"], None, "VAT ends in 2002-08, and is needed up to 2002-09"),
        (RATE.mask(MONTHS == "1999-05"), None, "VAT is known ahead, but has no value for 1999-05"),
        (RATE[RISEN] - 14, None, "may hold until the next or be single events"),
        (EASTER[EASTER > 0][:"2001"], None, "VAT ends in 2001-12, and is needed up to 2002-09"),
        (RATE[RISEN].map(lambda rate: "Budget"), None, "the new rate, or 1 for an event"),
        (RATE[RISEN], {"Y": {"known_ahead": "TAX"}}, "under the series' name"),
        (RATE, {"Y": {"known_ahead": "VATT"}}, "VATT"),
        (RATE, {"Y": {"known_ahead": "VAT"}, "VAT": {}}, "it is under `known_ahead`"),
    ],
)
def test_what_is_refused(frame, rate, targets, message):
    write_data(frame)
    spec = spec_with_rate(targets=targets) if targets else spec_with_rate()
    rate.to_csv("vat.csv")
    assert message in refusal("forecast", saved(spec))


def test_init_proposes_it_for_a_calendar_and_not_for_a_path(frame):
    table = taxed(frame[["Y"]]).join(RATE["1990":"2003"], how="right")
    table.assign(OIL=simulated_frame(len(table))["A"]).to_csv("data.csv")
    text = cli("init", "data.csv", "--target", "Y").stdout
    assert yaml.safe_load(text)["targets"] == {"Y": {"known_ahead": ["VAT"]}}


def test_init_does_not_propose_it_for_an_event(frame):
    table = frame[["Y"]].assign(SLUMP=(np.arange(len(frame)) % 17 < 4).astype(float))
    table.join(RATE["1990":"2003"], how="right").to_csv("data.csv")
    both = cli("init", "data.csv", "--target", "Y,SLUMP", "--out", "both.yaml").stdout
    alone = cli("init", "data.csv", "--target", "SLUMP", "--out", "alone.yaml").stdout
    assert yaml.safe_load(both)["targets"] == {"Y": {"known_ahead": ["VAT"]}, "SLUMP": {}}
    assert yaml.safe_load(alone)["targets"] == {"SLUMP": {}}
    assert "runs ahead" not in alone


def test_the_later_rows_of_another_series_point_to_the_key(frame, caplog):
    write_data(frame.join(RATE["1990":"2003"], how="right"))
    macroml.forecast(small_spec(models=["AR"], window=WINDOW), jobs=1)
    assert "goes under the target's `known_ahead`" in caplog.text


@pytest.mark.parametrize(
    ("whole", "listed", "note"),
    [
        (RATE["1985-04":], RATE[RISEN], "each value holds until the next, and 23 from then on"),
        (CHANGES["1985-04":], CHANGES[RISEN], "taken to be 0 at the others"),
        (EASTER, EASTER[EASTER > 0], "taken to be 0 at the others"),
        (STRIKE, STRIKE[STRIKE > 0], "taken to be 0 at the others"),
    ],
)
def test_a_list_of_dates_counts_as_the_whole_series(frame, caplog, whole, listed, note):
    write_data(taxed(frame, rate=whole if whole.max() > 2 else 15 + whole))
    spec = spec_with_rate(horizons=[2])
    whole.to_csv("vat.csv")
    expected = macroml.forecast(spec, jobs=1)
    assert "one unit of VAT moves Y" in caplog.text

    listed.to_csv("vat.csv")
    pd.testing.assert_frame_equal(macroml.forecast(spec, jobs=1), expected)
    assert note in caplog.text
    assert len(set(backtest(spec))) == 2


def test_a_list_may_have_days_and_remarks_or_be_a_column_of_the_data(frame):
    write_data(taxed(frame))
    spec = spec_with_rate()
    expected = backtest(spec)
    rows = [f"4 {month.strftime('%B %Y')};{rate:.1f};Budget".replace(".", ",") for month, rate in RATE[RISEN].items()]
    Path("vat.csv").write_text("\n".join(["From;VAT;Source", *rows]))
    pd.testing.assert_series_equal(backtest(spec), expected)
    write_data(taxed(frame).join(RATE.where(RISEN), how="right"))
    pd.testing.assert_series_equal(backtest(spec | {"data": "data.csv"}), expected)


def test_the_bands_are_those_of_a_world_without_the_tax(frame):
    def widths(spec):
        table = macroml.forecast(spec, backtest=False, jobs=1)
        return table["upper_90"] - table["lower_90"]

    write_data(frame[:"2002-03"])
    without = widths(spec_with_rate(targets={"Y": GROWTH}, horizons=[1, 2]) | {"data": "data.csv"})
    write_data(taxed(frame)[:"2002-03"])
    np.testing.assert_allclose(widths(spec_with_rate(horizons=[1, 2])), without, rtol=0.15)
