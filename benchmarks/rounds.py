"""A BVAR's scenario beside two peers, and the cost of news. Name parts to run only those."""

import tempfile
import time

from common import command, load_experiment, parts, seconds, show, simulated_panel

# isort: split
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import macroml

SERIES = (
    "CPIAUCSL OILPRICEx INDPRO PAYEMS UNRATE FEDFUNDS GS10 M2SL HOUST RPI DPCERA3M086SBEA CUMFNS AWHMAN PCEPI "
    "WPSFD49207 CES0600000008 BAA EXUSUKx BUSLOANS CLAIMSx"
)
LAGS = 12
STEPS = 12
DRAWS = 500
DATA = {"source": "fred-md", "vintage": "2018-01", "start": "1985-01"}
CPI = {"CPI": {"series": "CPIAUCSL", "transform": "log_diff", "scale": 100, "aggregate": "yoy"}}


def scenario():
    """Oil is held 30% above its last value for a year. The peers get the same levels, lags, draws and conditions."""
    import bvar
    from covbayesvar.large_bvar import VARcf_DKcks

    from macroml.live.scenarios.assumptions import assumptions_of
    from macroml.live.today import live_tasks
    from macroml.models.bvar.series import var_data
    from macroml.runner.performing import Fitter, live_fit
    from macroml.spec.filters import Filters
    from macroml.study.preparation import prepare_study

    oil = 1.3 * macroml.read("fred-md", vintage="2018-01")["OILPRICEx"].iloc[-1]
    spec = {
        "data": DATA,
        "targets": CPI,
        "horizons": f"1-{STEPS}",
        "feature_sets": {"twenty": {"series": SERIES.split(), "blocks": "X"}},
        "models": [{"model": "BVAR", "features": ["twenty"], "lags": LAGS, "draws": DRAWS}],
        "window": {"test_start": "2015-01", "retune_every": 1},
        "scenarios": {"oil": {"OILPRICEx": [oil] * STEPS}},
    }
    study = prepare_study(load_experiment(spec), live=True)
    (task,) = live_tasks(study, Filters())
    conditions = assumptions_of(study, "oil", "CPI").conditions

    def fit():
        return live_fit(task, Fitter(task).fit)

    fitted, snapshot, goals = fit()
    ours = [seconds(fit, 3), seconds(lambda: fitted.predict_under(conditions, snapshot, goals), 3)]

    estimates = fitted.model.estimates
    levels = var_data(task.cell.forecaster.past(fitted.model.windows.at_fit), estimates.predictors).levels
    fixed = np.full((STEPS, levels.shape[1]), np.nan)
    fixed[:, 1 + estimates.predictors.index("OILPRICEx")] = np.log(oil)

    def smooth_each_draw():
        with_future = np.vstack([levels, fixed])
        for coefficients, root in zip(estimates.coefficients[1:], estimates.shock_roots[1:], strict=True):
            VARcf_DKcks(with_future, LAGS, np.roll(coefficients, -1, axis=0), root @ root.T, nDraws=1)

    frame = pd.DataFrame(levels, pd.period_range(end="2017-12", periods=len(levels), freq="M")).add_prefix("s")
    peer = bvar.BVAR(LAGS, bvar.NaturalConjugate(), stationary=False, random_state=0)

    def estimate():
        peer.optimise_hyperparameters(frame)
        peer.sample(frame, N_draws=DRAWS, progressbar=False)

    def condition(draws):
        peer.forecast(STEPS, constraint_mean=fixed, N_draws=draws, N_burn=0)

    estimating = seconds(estimate)
    condition(2)  # which compiles its code
    rows = [["macroml", *ours], ["bvar", estimating, seconds(lambda: condition(DRAWS))]]
    rows.append(["covbayesvar, on our draws", np.nan, seconds(smooth_each_draw)])
    rows = [[*row, row[2] / ours[1]] for row in rows]
    show(f"A scenario on 20 series with {DRAWS} draws, in seconds", ["", "estimate", "scenario", "over ours"], rows)


def news():
    """Each is a whole command, and then the same work without start-up and charts."""

    from macroml.live.job import Job
    from macroml.live.news.earlier import earlier_named
    from macroml.live.news.making import make_news
    from macroml.live.today import live_tasks
    from macroml.runner.performing import perform
    from macroml.runner.workers import Workers
    from macroml.spec.filters import Filters
    from macroml.study.preparation import prepare_study

    rows = []
    for features in ("X", "F-X-MARX"):
        spec = {"data": DATA, "targets": CPI, "horizons": "1-12", "features": [features], "models": ["RF"]}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            path = folder / "spec.yaml"
            path.write_text(yaml.safe_dump(spec))
            options = [path, "--out", folder, "--jobs", 1]
            command("forecast", *options, "--no-backtest")
            live, _ = command("forecast", *options, "--no-backtest")
            moved, megabytes = command("news", *options, "--since", "2017-12")

            study = prepare_study(load_experiment(spec), live=True)
            earlier = earlier_named(study, "2017-12", folder)
            fitting = seconds(lambda: [perform(task) for task in live_tasks(study, Filters())], 2)  # noqa: B023
            comparing = seconds(lambda: make_news(Job(study, folder, Filters(), Workers(1)), earlier))  # noqa: B023
        rows.append([features, live, moved, moved / live, fitting, comparing, comparing / fitting, megabytes])
    header = ["features", "forecast", "news", "ratio", "its fits alone", "its fits alone", "ratio", "MB"]
    show("A forest on all of FRED-MD, from 2017-12 to 2018-01, in seconds", header, rows)


def news_seconds(model, series):
    """The CPU seconds of `macroml.news`, where every series has a new month and a revision."""
    new = simulated_panel(series)
    old = new[:-1].copy()
    old.iloc[-2:] *= 1.001
    spec = {"targets": ["s0"], "horizons": "1-12", "features": ["X"], "models": [model]}
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        macroml.news(spec, data=new, since=old, out=folder, jobs=1)
        return time.process_time() - started


def wide_news():
    rows = []
    for model in ("Auto", "FM", "Ridge", "RF"):
        news_seconds(model, 12)  # which loads its code
        few, many = (news_seconds(model, series) for series in (120, 1200))
        rows.append([model, few, many, many / few])
    show("News from Python, in CPU seconds", ["model", "120 series", "1,200", "ratio"], rows)


if __name__ == "__main__":
    parts(scenario, news, wide_news)
