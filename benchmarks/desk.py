"""Whether each key of docs/desk.md recovers a known effect. Name the parts to run, such as `known_events`."""

import contextlib
import os
import tempfile
import time
from pathlib import Path

from common import DATA, command, parts, show

# isort: split
import numpy as np
import pandas as pd
import yaml
from scipy import signal, stats

import macroml

SEEDS = 10
TURNS = 2  # of which the quickest counts
MONTHS = pd.period_range("2000-01", "2019-12", freq="M", name="date")
UK_VAT = {"1998-01": 17.5, "2008-12": 15.0, "2010-01": 17.5, "2011-01": 20.0}  # the standard rate from each month on


def live(frame, **spec):
    """Today's forecasts from a DataFrame, with the backtest in a folder that is thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        return macroml.forecast({"name": "desk"} | spec, data=frame, out=folder, jobs=1)


def simulated_events(seed):
    """Seasonal prices that Easter raises by 1% in its month, and each point of a tax by 0.6%. It rises in 2019-02."""
    random = np.random.default_rng(seed)
    easters = [(pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).to_period("M") for year in MONTHS.year.unique()]
    changes = pd.Series(0.0, MONTHS)
    changes[random.choice(MONTHS[24:200], 4, replace=False)] = [2, -1, 1, 1.5]
    changes["2019-02"] = 2
    events = pd.DataFrame({"EASTER": MONTHS.isin(easters).astype(float), "TAX": 17 + changes.cumsum()})
    season = random.normal(0, 0.5, 12)[MONTHS.month - 1]
    underlying = np.cumsum(0.2 + random.normal(0, 0.15, len(MONTHS)))
    return events.assign(PRICES=100 * np.exp((underlying + season + events @ [1.0, 0.6]) / 100))


def recovered_effects():
    """The parts of `explain` for growth in the month of the tax rise and in that of Easter."""
    target = {"transform": "log_diff", "scale": 100, "aggregate": "point", "known_ahead": ["EASTER", "TAX"]}
    spec = {"name": "desk", "targets": {"PRICES": target}, "horizons": [2, 4], "models": ["AR"]}
    found = []
    for seed in range(SEEDS):
        frame = simulated_events(seed)
        frame.loc["2019-01":, "PRICES"] = np.nan
        with tempfile.TemporaryDirectory() as folder:
            table = macroml.explain(spec, data=frame, out=folder, jobs=1)
        contributions = table.groupby(["part", "horizon"])["contribution"].first()
        found.append([contributions["TAX", 2], contributions["EASTER", 4]])
    rows = zip(["A tax rise of 2", "Easter"], [1.2, 1.0], np.mean(found, axis=0), np.std(found, axis=0), strict=True)
    show(f"Known events in {SEEDS} simulations, in % of prices", ["event", "true", "mean found", "deviation"], rows)


def uk_vat():
    """The UK's CPI inflation of January 2011, as forecast a month before with and without the rate of VAT."""
    frame = macroml.read(DATA / "own" / "raw_uk_md.csv")
    rates = pd.Series(UK_VAT.values(), pd.PeriodIndex(UK_VAT, freq="M"))
    frame["VAT"] = rates.reindex(frame.index, method="ffill")
    actual = 100 * (frame.loc["2011-01", "CPI_ALL"] / frame.loc["2010-01", "CPI_ALL"] - 1)
    spec = {"data": {"end": "2010-12"}, "window": {"test_start": "2010-01"}}
    without = live(frame.drop(columns="VAT"), targets=["CPI_ALL"], **spec)
    with_vat = live(frame, targets={"CPI_ALL": {"known_ahead": "VAT"}}, **spec)
    rows = zip(without["model"], without["forecast"], with_vat["forecast"], strict=True)
    show(f"UK CPI in January 2011, % on a year earlier, which was {actual:.2f}", ["model", "without", "with VAT"], rows)


def known_events():
    recovered_effects()
    uk_vat()


def simulated_slumps(seed):
    """A hundred years of quarters, with a slump wherever noise exceeds 0.8 + 0.9 × last quarter's spread."""
    random = np.random.default_rng(seed)
    quarters = pd.period_range("1920Q1", "2019Q4", freq="Q", name="date")
    spread = signal.lfilter([0.6], [1, -0.8], random.normal(size=len(quarters) + 1))
    slump = random.normal(size=len(quarters)) > 0.8 + 0.9 * spread[:-1]
    return pd.DataFrame({"SLUMP": slump.astype(float), "SPREAD": spread[1:]}, quarters)


def true_chances(spread):
    """By target and horizon, the probabilities from this spread, over many simulated paths of it."""
    shocks = np.random.default_rng(0).normal(0, 0.6, (4, 20_000))
    shocks[0] = spread
    by_step = stats.norm.sf(0.8 + 0.9 * signal.lfilter([1], [1, -0.8], shocks, axis=0))
    within = 1 - np.cumprod(1 - by_step, axis=0)
    return pd.DataFrame({"SLUMP": by_step.mean(axis=1), "SOON": within.mean(axis=1)}, range(1, 5))


def probabilities():
    """How far each model's probabilities are from the true ones, over the last twenty years of each simulation."""
    targets = {"SLUMP": {}, "SOON": {"series": "SLUMP", "aggregate": "any"}}
    models = ["Mean", "AR", "Auto", "Probit", {"model": "BVAR", "draws": 2}]
    window = {"test_start": "2000Q1", "refit_every": 40}
    spec = {"targets": targets, "horizons": [1, 4], "lags": 1, "features": "X", "models": models, "window": window}
    tables = []
    for seed in range(SEEDS):
        frame = simulated_slumps(seed)
        with tempfile.TemporaryDirectory() as folder:
            table = macroml.run(spec, data=frame, out=folder, jobs=1).forecasts
        truths = {origin: true_chances(frame["SPREAD"][origin]) for origin in table["origin"].unique()}
        true = [truths[row.origin].at[row.horizon, row.target] for row in table.itertuples()]
        tables.append(table.assign(miss=100 * (table["forecast"] - true).abs()))
    misses = pd.concat(tables).pivot_table("miss", "model", ["target", "horizon"], observed=True)
    rows = misses[[("SLUMP", 1), ("SLUMP", 4), ("SOON", 4)]].itertuples()
    header = ["model", "next quarter", "in the fourth", "within four"]
    show(f"Mean distance from the true probability in {SEEDS} simulations, in points", header, rows)


def simulated_pass_through(seed):
    """Oil, and prices that take on 5% of each of its moves in the same month and 5% in the next."""
    random = np.random.default_rng(seed)
    oil = random.normal(0, 6, len(MONTHS))
    inflation = 0.2 + signal.lfilter([0.05, 0.05], [1], oil) + random.normal(0, 0.15, len(MONTHS))
    return 100 * np.exp(pd.DataFrame({"PRICES": inflation, "OIL": oil}, MONTHS).cumsum() / 100)


def baseline():
    """What a rise in oil of 20 log points adds to prices, against oil that stays, under the default models."""
    targets = {"PRICES": {"transform": "log_diff", "scale": 100, "aggregate": "change"}}
    spec = {"targets": targets, "horizons": [1, 6], "window": {"test_start": "2019-01"}, "baseline": "market"}
    found = []
    for seed in range(SEEDS):
        frame = simulated_pass_through(seed)
        by_path = []
        for rise in (0, 0.2):
            path = [float(frame["OIL"].iloc[-1] * np.exp(rise))] * 6
            table = live(frame, scenarios={"market": {"OIL": path}}, **spec)
            by_path.append(table.query("model == 'Headline'")["forecast"].to_numpy())
        found.append(by_path[1] - by_path[0])
    rows = zip(spec["horizons"], [1.0, 2.0], np.mean(found, axis=0), np.std(found, axis=0), strict=True)
    show(f"A baseline in {SEEDS} simulations, in % of prices", ["horizon", "true", "mean found", "deviation"], rows)


def judgement():
    """The errors in inflation over the year from a duty that adds 1% to prices, with and without an entry for it."""
    errors = []
    for seed in range(SEEDS):
        random = np.random.default_rng(seed)
        steps = 0.2 + random.normal(0, 0.05, len(MONTHS)) + (MONTHS == "2019-01")
        prices = pd.Series(100 * np.exp(steps.cumsum() / 100), MONTHS, name="PRICES")
        outcomes = 100 * prices.pct_change(12)
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            print("target,date,until,plus,reason\nPRICES,2019-01,2019-12,1,A duty", file=file, flush=True)
            spec = {"targets": ["PRICES"], "horizons": "1-12", "window": {"test_start": "2017-01"}}
            table = live(prices[:"2018-12"].to_frame(), judgement=file.name, **spec)
        actual = table["date"].map(outcomes)
        table["error"] = actual - table["forecast"]
        table["held"] = actual.between(table["lower_90"], table["upper_90"])
        errors.append(table.query("model in ['Models', 'Headline']"))
    rows = pd.concat(errors).groupby("model", sort=False)[["error", "held"]].mean().itertuples()
    show(f"Judgement in {SEEDS} simulations", ["contender", "mean error", "share in the 90% band"], rows)


def scores_of(frame, **spec):
    """The backtest's scores from a DataFrame, and the processor's seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        results = macroml.run({"name": "desk"} | spec, data=frame, out=folder, jobs=1)
        seconds = time.process_time() - started
        return results.table(), seconds


def gain_from_parts():
    """Two parts change as AR(1)s of opposite sign. Kolmogorov's formula gives the least error for their sum alone."""
    slopes = {"SLOW": 0.9, "QUICK": -0.6}
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    spectrum = sum(np.abs(1 - slope * circle) ** -2 for slope in slopes.values())
    true_ratio = np.sqrt(len(slopes) / np.exp(np.log(spectrum).mean()))

    months = pd.period_range("1960-01", "2019-12", freq="M", name="date")
    target = {"parts": dict.fromkeys(slopes, 1), "transform": "diff"}
    spec = {"targets": {"SUM": target}, "models": ["AR", "Parts"], "window": {"refit_every": 60}}
    ratios = []
    for seed in range(SEEDS):
        random = np.random.default_rng(seed)
        changes = {
            name: signal.lfilter([1], [1, -slope], random.normal(size=len(months))) for name, slope in slopes.items()
        }
        scores, _ = scores_of(pd.DataFrame(changes, months).cumsum(), data={"codes": {"*": "diff"}}, **spec)
        ratios.append(scores.set_index("model").loc["Parts", "relative_rmse"])
    row = [true_ratio, np.mean(ratios), np.std(ratios)]
    show(f"The RMSE of Parts over AR's in {SEEDS} simulations", ["true", "mean found", "deviation"], [row])


def uk_goods_and_services():
    """The weights are round figures for the period, and the remainder takes up what they miss."""
    frame = macroml.read(DATA / "own" / "raw_uk_md.csv")["1998-01":]
    spec = {"targets": {"CPI_ALL": {"parts": {"CPI_GOOD": 0.53, "CPI_SERV": 0.47}}}, "horizons": [1, 3, 6, 12]}
    window = {"test_start": "2010-01", "refit_every": 12}
    scores, _ = scores_of(frame, models=["AR", "Auto", "Parts"], window=window, **spec)
    table = scores.pivot(index="model", columns="horizon", values="rmse")
    show("UK CPI from 2010, RMSE in % on a year earlier", ["model", *table.columns], table.itertuples())


def many_parts(count):
    """Seasonal price indices with a common trend, and their total."""
    random = np.random.default_rng(0)
    common = signal.lfilter([1], [1, -0.9], random.normal(0, 0.05, len(MONTHS)))
    seasons = random.normal(0, 0.5, (12, count))[MONTHS.month - 1]
    growth = 0.2 + common[:, None] + random.normal(0, 0.3, (len(MONTHS), count))
    logs = (growth.cumsum(axis=0) + seasons) / 100
    frame = pd.DataFrame(100 * np.exp(logs), MONTHS, [f"P{number}" for number in range(count)])
    weights = dict(zip(frame, random.dirichlet(np.ones(count)).tolist(), strict=True))
    return frame.assign(TOTAL=frame @ pd.Series(weights)), weights


def time_of_parts():
    """Two years of origins with yearly refits. Auto reads all the other parts as predictors of each."""
    rows = []
    for count in (2, 10, 30, 100):  # the first only loads the code
        frame, weights = many_parts(count)
        spec = {"targets": {"TOTAL": {"parts": weights}}, "data": {"codes": {"*": "log_diff"}}}
        window = {"test_start": "2018-01", "refit_every": 12}
        timings = [scores_of(frame, models=[model, "Parts"], window=window, **spec)[1] for model in ("AR", "Auto")]
        rows.append([count, *timings, *(seconds / count for seconds in timings)])
    show("Seconds to race Parts", ["parts", "by AR", "by Auto", "each, by AR", "each, by Auto"], rows[1:])


def weighted_sums():
    gain_from_parts()
    uk_goods_and_services()
    time_of_parts()


def seconds_to_publish(spec):
    """The processor's seconds of a first round with its whole backtest, and of a second that keeps that."""
    with tempfile.TemporaryDirectory() as folder:
        publish = ["publish", spec, "--out", folder, "--jobs", 1]
        timings = []
        for options in ([], ["--set", "data.source=december.csv", "--keep-backtest"]):
            before = os.times()
            command(*publish, *options)
            after = os.times()
            timings.append(after.children_user + after.children_system - before.children_user - before.children_system)
    return timings


def publishing():
    """The guide's round, which has all these keys, beside the same without them. Both keep the scenario on oil."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command("example", "publish")
        spec = yaml.safe_load(Path("outlook.yaml").read_text())
        del spec["baseline"], spec["judgement"], spec["scenarios"]["market"], spec["data"]["join"]
        del spec["targets"]["CPI"]["known_ahead"], spec["targets"]["CPI"]["parts"], spec["targets"]["UNRATE"]["bounds"]
        Path("plain.yaml").write_text(yaml.safe_dump(spec))
        turns = [[seconds_to_publish(name) for name in ("plain.yaml", "outlook.yaml")] for _ in range(TURNS)]
    without, with_all = np.min(turns, axis=0)
    rows = zip(["first", "second"], without, with_all, with_all / without, strict=True)
    show("CPU seconds of `publish` as a whole process", ["round", "without", "with all", "ratio"], rows)


if __name__ == "__main__":
    parts(known_events, weighted_sums, probabilities, baseline, judgement, publishing)
