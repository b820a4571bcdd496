"""Targets of zeros and ones, from the spec to the track record."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import backtest, cli, load_experiment, noise

import macroml
from macroml.data.events import chance_of_any
from macroml.errors import InputError
from macroml.report.plain import Wording
from macroml.report.track import track_table
from macroml.store.track_record import TrackRecord
from macroml.study.preparation import prepare_study

BVAR = {"model": "BVAR", "draws": 20, "lags": 1}
BOTH = {"SLUMP": {}, "SOON": {"series": "SLUMP", "aggregate": "any"}}


def slumps(rows=120):
    """Quarters to 2022. A low spread makes a slump likely two quarters on, and there is one in 2020."""
    spread = np.convolve(noise(125), np.ones(4) / 2, mode="valid")
    happened = spread[:-2] + 0.5 * noise(120, seed=1) < -0.5
    columns = {"SLUMP": happened.astype(float), "SPREAD": spread[2:], "OUTPUT": 100 + noise(120, seed=2).cumsum()}
    frame = pd.DataFrame(columns, pd.period_range("1993Q1", periods=120, freq="Q"))
    frame.loc["2020Q1":"2020Q3", "SLUMP"] = [0, 1, 1]
    frame.loc["2020Q2":"2020Q3", "OUTPUT"] *= 0.6
    return frame[:rows]


def spec_of(frame=None, **changes):
    (slumps() if frame is None else frame).to_csv("slumps.csv")
    window = {"test_start": "2015Q1", "refit_every": 16}
    spec = {"name": "race", "data": "slumps.csv", "targets": BOTH, "horizons": "1-3", "lags": 1, "features": "X"}
    return spec | {"window": window} | changes


def written(spec):
    Path("spec.yaml").write_text(yaml.safe_dump(spec, sort_keys=False), encoding="utf-8")
    return "spec.yaml"


@pytest.mark.usefixtures("no_charts")
def test_every_kind_of_contender_gives_probabilities():
    models = ["AR", "Auto", "Probit", "Ridge", "QR", "AO", BVAR]
    spec = spec_of(models=models, evaluation={"combinations": ["inverse_mse"]})

    live = macroml.forecast(spec, jobs=1)
    past = macroml.load("results/race").export(quantiles=True)
    parts = macroml.explain(spec, jobs=1)

    for table in (live, past):
        assert table["model"].nunique() == len(models) + 1
        assert table["forecast"].between(0, 1).all()
        assert table.filter(regex=r"lower|upper|level|q\d").isna().all(axis=None)
    by_then = live.query("target == 'SOON' and model in ['AR', 'Auto', 'Probit', 'Ridge', 'QR', 'AO', 'BVAR']")
    assert by_then.groupby("model")["forecast"].is_monotonic_increasing.all()
    keys = ["target", "horizon", "model"]
    added = parts.groupby(keys)["contribution"].sum()
    np.testing.assert_allclose(added[pd.MultiIndex.from_frame(live[keys])], live["forecast"], atol=1e-9)


def test_brier_scores_count_2020_and_events_have_their_own_panels():
    cli("run", written(spec_of(targets=BOTH | {"OUTPUT": {}}, horizons=[3])))
    results = macroml.load("results/race")
    rows = results.forecasts.query("target == 'SOON' and model == 'Auto'")
    within_three = slumps()["SLUMP"].rolling(3).max()["2015Q1":]

    scores = results.table().set_index(["target", "model"])
    printed = cli("table", "results/race").stdout

    np.testing.assert_array_equal(rows["actual"], within_three)
    assert scores.loc[("SOON", "Auto"), "brier"] == pytest.approx(np.mean((rows["forecast"] - rows["actual"]) ** 2))
    assert scores.loc[("OUTPUT", "Auto"), "n"] < len(within_three)
    assert scores.loc["OUTPUT", "brier"].isna().all()
    assert "Brier score relative to AR" in printed
    assert "RMSE relative to AR" in printed
    assert "OUTPUT has figures outside" in cli("table", "results/race", "--measure", "brier", status=2).stderr


def test_a_newcomer_gets_a_sentence_and_charts():
    spec_of()
    cli("init", "slumps.csv", "--target", "SLUMP", "--horizon", "2", "--out", "mine.yaml")

    printed = cli("forecast", "mine.yaml")
    figure = macroml.load("results/mine").plot("forecasts")

    text = " ".join(printed.stdout.split())
    assert "% that it happens in 2023Q2" in text
    assert "it beat the benchmark, AR: its Brier score was" in text
    assert "band" not in text + printed.stderr
    assert "It happened" in [entry.get_text() for entry in figure.legends[0].get_texts()]


def test_init_proposes_an_event_that_leads_the_file_but_no_calendar():
    spec_of()
    slumps().assign(SLUMP=np.resize([0.0, 0, 0, 1], 120)).to_csv("calendar.csv")
    assert "SLUMP" in yaml.safe_load(cli("init", "slumps.csv").stdout)["targets"]
    assert "SLUMP" not in yaml.safe_load(cli("init", "calendar.csv").stdout)["targets"]


@pytest.mark.usefixtures("no_charts")
def test_rounds_have_news_scenarios_and_a_record():
    changes = {"models": ["AR", "Auto", BVAR], "scenarios": {"flat": {"SPREAD": {"plus": -9}}}}
    macroml.publish(spec_of(slumps(119), **changes), jobs=1)
    spec = spec_of(**changes)
    news = macroml.news(spec, jobs=1)
    scenario = macroml.scenario(spec, jobs=1)
    printed = cli("scenario", written(spec), "--target", "SOON").stdout
    macroml.publish(spec, jobs=1)

    record = TrackRecord.open(Path("results/race/rounds"))
    said = record.rounds[-1].forecasts.set_index(["target", "model", "date"])["forecast"]
    added = news.groupby(["target", "model", "date"])["contribution"].sum()
    np.testing.assert_allclose(added, said[added.index], atol=1e-9)
    assert scenario["forecast"].between(0, 1).all()
    assert "+0." in printed
    assert "% band" not in printed
    assert "Brier score" in track_table(record, "SOON", Wording({}, "month")).header
    assert "Brier score relative to AR" in cli("table", "results/race/rounds").stdout


def test_a_window_without_any_event():
    frame = slumps()
    frame.loc[:"2016Q4", "SLUMP"] = 0
    forecasts = backtest(spec_of(frame, models=["AR", "Auto", "Probit", "ETS", BVAR], horizons=[2]))
    assert forecasts.between(0, 1).all()
    assert (forecasts[forecasts.index.get_level_values("origin") < "2016Q4"] < 0.01).all()


def test_no_season_or_unit_is_applied_to_an_event():
    frame = slumps().assign(SLUMP=np.resize([1.0, 0, 0, 0], 120))
    changes = {"models": ["Probit"], "lags": 4, "aggregate": "yoy", "scale": 100, "targets": ["SLUMP"]}
    forecasts = backtest(spec_of(frame, **changes))
    assert (forecasts > 0.8).mean() == pytest.approx(0.25)
    assert (forecasts < 0.2).mean() == pytest.approx(0.75)


@pytest.mark.parametrize("origin", ["2017Q3", "2020Q1"])
def test_no_look_ahead(origin):
    changed = slumps()
    later = changed.index > origin
    changed.loc[later, "SLUMP"] = 1 - changed["SLUMP"]
    changed.loc[later, "SPREAD"] *= -5
    usual, other = (backtest(spec_of(frame, models=["Auto", "Probit", "AO"])) for frame in (slumps(), changed))
    known = usual.index.get_level_values("origin") <= origin
    np.testing.assert_array_equal(usual[known], other[known])
    assert (usual[~known] != other[~known]).any()


def test_the_chance_of_any_is_exact_for_a_markov_chain():
    past = np.array([0, 1, 1, 1, 1, 0])  # a spell goes on three times in four
    starting = [0.1, 0.3, 0.05, 0.2]
    paths = np.array(list(product([0, 1], repeat=4)))
    before = np.column_stack([np.zeros(len(paths)), paths[:, :-1]])
    chances = np.where(before, 0.75, starting)
    weights = np.where(paths, chances, 1 - chances).prod(axis=1)
    assert chance_of_any(weights @ paths, past) == pytest.approx(weights @ paths.any(axis=1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"targets": ["OUTPUT"], "models": ["Probit"]}, "Probit is for an event"),
        ({"targets": {"SLUMP": {"event": False}}, "models": ["Probit"]}, "Probit is for an event"),
        ({"targets": ["OUTPUT"], "models": ["AR", "Probit"]}, "no target is one"),
        ({"targets": {"SPREAD": {"aggregate": "any"}}}, "zeros and ones, but SPREAD has"),
        ({"targets": {"SLUMP": {"thresholds": 0.5}}}, "already a probability"),
        ({"targets": {"SLUMP": {"known_ahead": "SPREAD"}}}, "Remove `known_ahead`"),
        ({"strategies": ["path_average"]}, "do not add up"),
        ({"models": [{"model": "Probit", "first_stage": "direct"}]}, "first_stage"),
    ],
    ids=str,
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        prepare_study(load_experiment(spec_of(**changes)))


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("headline", ["Probit", "Headline"])
def test_what_suits_only_some_targets_stays_out_of_the_other_races(caplog, headline):
    targets = BOTH | {"OUTPUT": {"transform": "diff", "parts": {"SPREAD": 1}}}
    spec = spec_of(targets=targets, models=["AR", "Probit", "Parts"], strategies=["direct", "path_average"])
    spec |= {"headline": headline, "evaluation": {"combinations": ["mean"]}}

    live = macroml.forecast(spec, jobs=1)
    published = macroml.forecast(spec, headline=True, jobs=1)
    past = macroml.load("results/race").export(headline=True)

    for table in (pd.concat([live, published]), past):
        models = table.groupby("target", observed=True)["model"].agg(set)
        assert models["OUTPUT"] == {"AR", "Parts", "Comb-mean", "Headline"}
        assert models["SLUMP"] == models["SOON"] == {"AR", "Probit", "Comb-mean", headline}
        assert set(table.query("target == 'SOON'")["strategy"]) == {"direct"}
    assert "Probit is for an event, so it stays out of the races of OUTPUT" in caplog.text
    assert "Parts is for a target with `parts`, so it stays out of the races of SLUMP" in caplog.text
    assert "SOON has only the `direct` strategy" in caplog.text


def test_an_event_has_no_calendar_figures():
    with pytest.raises(InputError, match="Drop --calendar"):
        macroml.forecast(spec_of(), calendar="year", jobs=1)


def test_a_rival_in_percent_is_refused():
    pd.DataFrame({"origin": ["2018Q1"], "horizon": 1, "forecast": 35}).to_csv("desk.csv", index=False)
    spec = spec_of(targets=["SLUMP"], models=["AR", {"model": "Outside", "source": "desk.csv"}])
    with pytest.raises(InputError, match=r"scale: 0\.01"):
        prepare_study(load_experiment(spec))
