"""What the tests share: simulated data, small specs, commands, training sets and tables of forecasts."""

import contextlib
import functools
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from macroml.cli.main import main
from macroml.data.as_of import NO_DELAYS
from macroml.data.panel import Panel
from macroml.data.quantiles import TAUS
from macroml.evaluation import accuracy
from macroml.evaluation.races import squared_errors
from macroml.features.blocks.base import OWN, Column
from macroml.features.target import Target, step
from macroml.features.window import Window
from macroml.forecasters.question import Goal
from macroml.models.base.method import Training
from macroml.runner.backtest import tasks_for
from macroml.runner.performing import perform
from macroml.spec.experiment import load_experiments
from macroml.spec.filters import Filters, Label
from macroml.spec.scoring import Scoring
from macroml.study.preparation import prepare_study

ROOT = Path(__file__).resolve().parents[1]
CODES = {"Y": 5, "U": 2, "P": 6, "A": 5, "B": 1, "C": 4, "D": 2, "E": 5}
AR = Label("AR", "")
COSINE = Scoring()
BARTLETT = Scoring(dm_variance="bartlett")
AWKWARD = ["S&P 500", "a_b%", "<script>", "=1+1", "[x] $y$ \\input{z} #~^|"]
ACTUAL = np.random.default_rng(0).normal(size=60)
TEXT = """\
data: {source: data.csv}
targets: [Y]
lags: 3
models:
  - AR
  - {model: RF, trees: 10}
window:
  test_start: 2000-07
profiles:
  quick:
    horizons: [2]
    window: {refit_every: 6}
"""
_DIFFERENCES = {1: 0, 2: 1, 4: 0, 5: 1, 6: 2}  # by transformation code
_SCALE_OF_LOGS = {4: 0.01, 5: 0.01, 6: 0.0005}  # for the codes that take logs
_FITTING_COMMANDS = ("run", "forecast", "explain", "scenario", "news", "publish")


# Data


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def overlapping(horizon, *shape, seed=0):
    """Sums of `horizon` successive shocks along the last axis, like the errors of forecasts that far ahead."""
    shocks = noise(*shape[:-1], shape[-1] + horizon - 1, seed=seed)
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=-1).sum(axis=-1)


def simulated_frame(rows=150, seed=0):
    """A monthly panel from 1990-01 with one persistent factor that leads every series."""
    random = np.random.default_rng(seed)
    factor = np.zeros(rows + 1)
    for t in range(rows):
        factor[t + 1] = 0.7 * factor[t] + random.normal()
    columns = {}
    for at, (name, code) in enumerate(CODES.items()):
        lead = at % 2
        values = factor[lead : lead + rows] + 0.7 * random.normal(size=rows)
        for _ in range(_DIFFERENCES[code]):
            values = np.cumsum(values)
        if code in _SCALE_OF_LOGS:
            values = 100 * np.exp(values * _SCALE_OF_LOGS[code])
        columns[name] = values
    dates = pd.period_range("1990-01", periods=rows, freq="M", name="date")
    return pd.DataFrame(columns, index=dates)


def mixed_frame():
    """Monthly series from 1980, and a quarterly Y that is the mean of its months."""
    frame = simulated_frame(324).shift(-120, "M")
    frame["Y"] = frame["Y"].rolling(3).mean().where(frame.index.month % 3 == 0)
    return frame.drop(columns=["P", "C"])


def country_panel(countries=("US", "UK", "NO"), rows=150):
    """A long table with a row for each country and month, and the columns cpi, unemp and ip."""
    frames = []
    for seed, country in enumerate(countries):
        frame = simulated_frame(rows, seed)[["Y", "U", "A"]].set_axis(["cpi", "unemp", "ip"], axis=1)
        frame.insert(0, "country", country)
        frames.append(frame.round(3).reset_index())
    return pd.concat(frames, ignore_index=True)


def write_data(frame, path="data.csv"):
    header, _, body = frame.to_csv(lineterminator="\n").partition("\n")
    codes = ",".join(str(CODES.get(name, 5)) for name in frame.columns)
    Path(path).write_text(f"{header}\ntransform,{codes}\n{body}", encoding="utf-8")
    return str(path)


# Specs


def small_spec(**changes):
    """A race of AR and FM on data.csv. A key of `window` that is given as None is left out."""
    window = {"test_start": "2000-07", "test_end": "2002-06", "retune_every": 12} | changes.pop("window", {})
    spec = {
        "name": "race",
        "data": {"source": "data.csv"},
        "targets": ["Y"],
        "aggregate": "mean",
        "horizons": [1, 3],
        "lags": 3,
        "models": ["AR", "FM"],
        "window": {key: value for key, value in window.items() if value},
    }
    return spec | changes


def nowcast_spec(**changes):
    """A race for the quarterly Y of `mixed_frame`, on three days of each quarter."""
    spec = {
        "name": "race",
        "data": {"source": "data.csv", "delays": {"default": 1, "U": 0, "A": 2}},
        "targets": ["Y"],
        "as_of": [1, 2, 3],
        "lags": 2,
        "features": ["X"],
        "horizons": [1],
        "models": ["AR", "Ridge"],
        "window": {"test_start": "1998Q1"},
    }
    return spec | changes


def write_spec(path="spec.yaml", **changes):
    Path(path).write_text(yaml.safe_dump(small_spec(**changes), sort_keys=False), encoding="utf-8")
    return str(path)


def load_experiment(*arguments, **keywords):
    """The one experiment of a spec that has no `each`."""
    _, experiments = load_experiments(*arguments, **keywords)
    return experiments[""]


def load(text, *arguments):
    Path("spec.yaml").write_text(text)
    return load_experiment("spec.yaml", *arguments)


# Commands


def cli(*arguments, status=0):
    """Run the command in this process, with one job where it fits models."""
    jobs = ["--jobs", "1"] if arguments[0] in _FITTING_COMMANDS and "--jobs" not in arguments else []
    result = CliRunner().invoke(main, [*map(str, arguments), *jobs], catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def cli_csv(*arguments):
    """The CSV that a command prints, with every digit of each number kept."""
    printed = cli(*arguments).stdout
    text = pd.read_csv(io.StringIO(printed), dtype=object, keep_default_na=False)
    for name in text.columns.difference(["features", "date", "origin"]):
        with contextlib.suppress(ValueError):
            text[name] = [float(cell or "nan") for cell in text[name]]
    return text


def fits_done(*arguments):
    found = re.search(r"([\d,]+) fits to do", cli("run", *arguments).stderr)
    return int(found[1].replace(",", "")) if found else 0


def refusal(*arguments):
    """The one message with which bad input is refused."""
    result = cli(*arguments, status=2)
    assert result.stdout == ""
    assert result.stderr.count("error: ") == 1
    return result.stderr.partition("error: ")[2]


def leave_out_figures(monkeypatch):
    """For a test that only reads a report's text, since drawing takes most of the time."""
    monkeypatch.setattr("macroml.report.page._save_figures", lambda *arguments: {})


# Forecasts without a store, and training sets


def backtest(spec, quantiles=False):
    """The forecasts of a spec by cell, origin, horizon and strategy, without a store or workers."""
    study = prepare_study(load_experiment(spec))
    made = {}
    for task in tasks_for(study, Filters()):
        outcome = perform(task)
        assert outcome.failure is None, outcome.failure.trace
        for row in outcome.forecasts.itertuples():
            key = (str(task.cell), study.label(row.origin), row.horizon, row.strategy)
            own_quantiles = np.zeros(len(TAUS)) if row.quantiles is None else row.quantiles
            made[key] = (row.forecast, *own_quantiles)
    table = pd.DataFrame(made).T.sort_index().rename_axis(["cell", "origin", "horizon", "strategy"])
    return table if quantiles else table[0]


def problem_at(study, cell, origin, horizon=1):
    """A regression's training set at an origin, with the row that it forecasts from."""
    snapshot = study.history_of(cell).snapshot(origin)
    window = cell.forecaster.windows(snapshot).at_fit
    return next(cell.forecaster.problems(window, [Goal(horizon, "direct")], [window]))


def window_of(frame, series="Y", transform=5):
    codes = tuple(CODES.get(name, 1) for name in frame.columns)
    panel = Panel(frame.to_numpy(), tuple(frame.columns), codes, "M", frame.index[0].ordinal)
    target = Target(series=series, transform=transform)
    return Window(panel, panel.first + 2, panel.first + 2, target, (), panel.stamp(panel.last))


def training(x, y, own=0, seed=1, columns=None):
    """A training set whose first `own` columns are own lags. Response k is k + 1 steps ahead."""
    y = y.reshape(len(y), -1)
    if not columns:
        own_lags = [Column(OWN, OWN, lag) for lag in range(own)]
        others = [Column("X", f"x{at}", 0) for at in range(own, x.shape[1])]
        columns = [*own_lags, *others][: x.shape[1]]
    responses = [step(at + 1) for at in range(y.shape[1])]
    return Training(x, y, columns, responses, y[:, 0], np.arange(len(x)), seed)


def regression(rows=80, columns=12, responses=3, seed=0, queries=4):
    """Correlated columns, sparse slopes, and responses with unobserved tails of different lengths."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows + queries, columns)) + 0.6 * random.normal(size=(rows + queries, 1))
    slopes = random.normal(size=(3, responses))
    y = 3 + x[:rows, :3] @ slopes + 0.8 * random.normal(size=(rows, responses))
    for at in range(responses):
        y[rows - 1 - at :, at] = np.nan
    return x[:rows], y, x[rows:]


def predict(model, train, query):
    return model.forecast(train, query, model.tune(train))


# Tables of forecasts


def forecast_table(forecasts, actual, horizon=1, target="Y", start="1990-01"):
    """A long table from forecasts by model, or by (strategy, model, features)."""
    dates = pd.period_range(start, periods=len(actual), freq="M")
    frames = []
    for names, values in forecasts.items():
        strategy, model, features = ("direct", names, "") if isinstance(names, str) else names
        labels = {
            "target": target,
            "horizon": horizon,
            "as_of": NO_DELAYS,
            "strategy": strategy,
            "model": model,
            "features": features,
        }
        figures = {"origin": dates - horizon, "date": dates, "forecast": values, "actual": actual}
        frames.append(pd.DataFrame(labels | figures))
    return pd.concat(frames, ignore_index=True)


def volatility_of(errors):
    """A weighted geometric mean of the recent size of the errors, each of them capped, and their median size."""
    sizes = pd.Series(np.abs(errors)).dropna()
    capped = [sizes.iloc[0]]
    for size in sizes.iloc[1:]:
        mean_before = pd.Series(capped).ewm(halflife=3).mean().iloc[-1]
        capped.append(min(size, 6 * mean_before))
    recent = pd.Series(capped, sizes.index).ewm(halflife=3).mean()
    usual = sizes.expanding().median()
    return recent**0.7 * usual**0.3


def scores(table):
    return accuracy.score_table(squared_errors(table), AR, Scoring(), 0).set_index("model")


def desk(name="Desk", **columns):
    """One forecaster who always says zero."""
    dates = pd.period_range("2010-01", periods=len(ACTUAL), freq="M")
    return pd.DataFrame({"model": name, "date": dates, "forecast": 0.0, "actual": ACTUAL} | columns)


def share_within(width):
    return np.mean(np.abs(ACTUAL) <= width)


# A whole run


@functools.cache
def _run_in(base):
    folder = base / "race"
    folder.mkdir()
    write_data(simulated_frame(), folder / "data.csv")
    spec = write_spec(
        folder / "spec.yaml",
        name="a & b",
        targets={name: {"series": series} for name, series in zip(AWKWARD, "YUABD", strict=True)},
        strategies=["direct", "path_average"],
        feature_sets={"_few": {"select": {"method": "tstat", "keep": 3}, "blocks": "X"}},
        features=["F", "F-X", "_few"],
        models=["AR", {"model": "RF", "name": "@<b>", "trees": 5}],
        window={"refit_every": 12},
        evaluation={"periods": {"ends": [["2000-07", "2000-12"], "2002-06"]}},
    )
    cli("run", spec, "--out", folder / "out")
    cli("importance", spec, "--out", folder / "out", "--target", "a_b%", "--features", "F-X")
    return folder / "out"


@pytest.fixture(name="race")
def race_fixture(tmp_path_factory):
    """A run with awkward names and something for every analysis. It is made once for all the files that import this."""
    return _run_in(tmp_path_factory.getbasetemp())
