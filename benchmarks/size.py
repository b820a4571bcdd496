"""The size and power of the tests, by simulation. Name parts to run only those."""

from common import parts, show

# isort: split
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

from macroml.data.as_of import NO_DELAYS
from macroml.data.quantiles import TAUS
from macroml.evaluation import significance, stability
from macroml.evaluation.bootstrap import Bootstrap
from macroml.evaluation.calibration import pit_test
from macroml.evaluation.confidence_set import mcs_p_values
from macroml.evaluation.effects import POOLED, marginal_effects
from macroml.evaluation.races import absolute_errors, duels, squared_errors
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring

SCORING = Scoring(mcs_draws=300)
BENCHMARK = Label("AR", "")
SAMPLES = 1000
PERSISTENCE = 0.9  # of a series whose best forecast is tested
BURN_IN = 100  # dates
SMALLER = 0.7  # the errors of a better contender, as a share of the others'


class Design(NamedTuple):
    dates: int
    horizon: int
    shocks: int  # in each error: the horizon if errors overlap, and 1 if they are independent

    def errors(self, *shape):
        """Of unit variance, with dates in the last axis."""
        shocks = np.random.default_rng(self).normal(size=(*shape, self.dates + self.shocks - 1))
        windows = np.lib.stride_tricks.sliding_window_view(shocks, self.shocks, axis=-1)
        return windows.sum(axis=-1) / np.sqrt(self.shocks)

    def table(self, actual, forecasts):
        """A race for each row of `actual`. `forecasts` has arrays of its shape, by model and feature set."""
        dates = pd.period_range("1980-01", periods=self.dates, freq="M")
        index = pd.MultiIndex.from_product([range(len(actual)), dates], names=["target", "date"])
        frames = []
        for (model, features), values in forecasts.items():
            columns = {"model": model, "features": features, "forecast": values.ravel(), "actual": actual.ravel()}
            frames.append(pd.DataFrame(columns, index).reset_index())
        return pd.concat(frames, ignore_index=True).assign(horizon=self.horizon, as_of=NO_DELAYS, strategy="direct")

    def duel(self, scale=1.0):
        """Races of the benchmark and a rival whose errors are `scale` times its own."""
        ours, theirs = self.errors(2, SAMPLES)
        return self.table(np.zeros_like(ours), {BENCHMARK: theirs, ("Rival", ""): scale * ours})


DESIGNS = [
    Design(12, 1, 1),
    Design(40, 1, 1),
    Design(120, 1, 1),
    Design(24, 4, 4),
    Design(80, 4, 4),
    Design(24, 12, 12),
    Design(36, 12, 12),
    Design(120, 12, 12),
    Design(456, 12, 12),
    Design(120, 12, 1),
]


def percent(p_values, level=0.05):
    """How often a test rejects, or a dash if it gives no verdict."""
    p_values = np.asarray(p_values, dtype=float)
    if np.isnan(p_values).all():
        return "-"
    return f"{100 * np.mean(p_values < level):.0f}"


def show_grid(title, rates_in):
    """Print the rates, by name, that a function gives for each design."""
    rates = [rates_in(design) for design in DESIGNS]
    rows = [(*design, *found.values()) for design, found in zip(DESIGNS, rates, strict=True)]
    show(title, [*Design._fields, *rates[0]], rows)


def diebold_mariano(losses, scoring=SCORING):
    tests = [significance.diebold_mariano(d.differential, d.overlap, scoring) for d in duels(losses, BENCHMARK)]
    return percent([test.p for test in tests])


def pair_rates(design):
    equal = design.duel()
    giacomini_white = significance.giacomini_white(duels(squared_errors(equal), BENCHMARK), SCORING)
    ours, theirs = design.errors(2, SAMPLES) ** 2
    persistent = signal.lfilter([1], [1, -0.8], ours - theirs)
    return {
        "DM": diebold_mariano(squared_errors(equal)),
        "DM, absolute": diebold_mariano(absolute_errors(equal)),
        "DM, Bartlett": diebold_mariano(squared_errors(equal), Scoring(dm_variance="bartlett")),
        "DM, AR(1) of 0.8": percent([significance.diebold_mariano(d, design.horizon, SCORING).p for d in persistent]),
        "conditional GW": percent(giacomini_white["conditional_p"]),
        "power of DM": diebold_mariano(squared_errors(design.duel(SMALLER))),
    }


def pairs():
    show_grid("Tests of equal accuracy: rejections at 5%, in percent", pair_rates)


def rejects_fluctuation(forecasts):
    tests = stability.fluctuation(stability.fluctuation_path(duels(squared_errors(forecasts), BENCHMARK)))
    return f"{100 * tests['rejects'].mean():.0f}" if len(tests) else "-"


def fluctuation_rates(design):
    is_late = np.arange(design.dates) >= 0.7 * design.dates
    return {
        "size": rejects_fluctuation(design.duel()),
        "power": rejects_fluctuation(design.duel(np.where(is_late, 2, 1))),
    }


def fluctuation():
    """Power is against errors that double for the last 30% of the dates."""
    show_grid("The fluctuation test: rejections at 5%, in percent", fluctuation_rates)


def set_rates(design):
    bootstrap = Bootstrap.of(design.dates, design.horizon, block=None, draws=SCORING.mcs_draws, seed=0)
    rates = {}
    for statistic, count in (("max", 2), ("max", 3), ("max", 10), ("range", 10)):
        samples = design.errors(SAMPLES, count) ** 2
        least = [mcs_p_values(losses.T, bootstrap, statistic).min() for losses in samples]
        rates[f"{count} by {statistic}"] = percent(least, level=0.1)
    for count in (2, 10):
        samples = design.errors(SAMPLES, count) ** 2
        samples[:, 1:] *= SMALLER**2
        of_worst = [mcs_p_values(losses.T, bootstrap, "max")[0] for losses in samples]
        rates[f"power among {count}"] = percent(of_worst, level=0.1)
    return rates


def confidence_set():
    """Power is how often it drops the one contender that is worse than the rest."""
    show_grid("The 90% confidence set: how often it drops any of so many equal contenders, in percent", set_rates)


def pit_p_values(errors, horizon):
    below = errors[:, :, None] <= stats.norm.ppf(TAUS)
    return [pit_test(each, TAUS, horizon, SCORING, 0).p for each in below]


def soundness_rates(design):
    errors, forecast = design.errors(2, SAMPLES)
    sound = significance.bias(design.table(forecast + errors, {BENCHMARK: forecast}), SCORING)
    biased = significance.bias(design.table(forecast + errors + 0.5, {BENCHMARK: forecast}), SCORING)
    needless = design.table(errors, {BENCHMARK: 0 * forecast, ("Larger", ""): 0.3 * forecast})
    ahead = design.horizon
    longer = design._replace(dates=design.dates + ahead).errors(SAMPLES)
    no_change = significance.bias(design.table(longer[:, ahead:], {BENCHMARK: longer[:, :-ahead]}), SCORING)
    shocks = Design(BURN_IN + design.dates + ahead, 1, 1).errors(SAMPLES)
    series = signal.lfilter([1], [1, -PERSISTENCE], shocks)[:, BURN_IN:]
    best = PERSISTENCE**ahead * series[:, :-ahead]
    persistent = significance.bias(design.table(series[:, ahead:], {BENCHMARK: best}), SCORING)
    return {
        "bias": percent(sound["bias_p"]),
        "MZ": percent(sound["mz_p"]),
        "MZ, AR(1) of 0.9": percent(persistent["mz_p"]),
        "PIT": percent(pit_p_values(errors, design.horizon)),
        "Clark-West": percent(significance.clark_west(needless, BENCHMARK, SCORING, bool)["cw_p"]),
        "power of bias": percent(biased["bias_p"]),
        "power of MZ": percent(biased["mz_p"]),
        "power of MZ, slope 0": percent(no_change["mz_p"]),
        "power of PIT": percent(pit_p_values(errors + 0.5, design.horizon)),
    }


def soundness():
    """Power is against a bias of half a deviation, or a no-change forecast that tells nothing."""
    show_grid("Tests of soundness, and Clark and West's: rejections at 5%, in percent", soundness_rates)


def finds_effect(design, estimate, *, with_x=1.0, first_without=1.0):
    """How often X is significant in five pairs, where the errors of those with X, or of one without, are scaled."""
    signals, benchmark_errors, *errors = design.errors(12, SAMPLES // 2)
    actual = 2 * signals
    forecasts = {BENCHMARK: actual - benchmark_errors}
    for pair in range(5):
        without_x = first_without if pair == 0 else 1.0
        forecasts[f"M{pair}", "F"] = actual - without_x * errors[pair]
        forecasts[f"M{pair}", "F-X"] = actual - with_x * errors[5 + pair]
    table = marginal_effects(design.table(actual, forecasts), BENCHMARK, SCORING, estimate).table
    pooled = table[table["model"] == POOLED]
    return f"{100 * (pooled['lower'] * pooled['upper'] > 0).mean():.0f}"


def effect_rates(design):
    rates = {}
    for estimate in ("robust", "plain"):
        rates[f"{estimate}: size"] = finds_effect(design, estimate)
        rates[f"{estimate}: one blown up"] = finds_effect(design, estimate, first_without=3)
        rates[f"{estimate}: power"] = finds_effect(design, estimate, with_x=SMALLER)
    return rates


def effects():
    show_grid("Marginal effects: how often the 95% band leaves out zero, in percent", effect_rates)


if __name__ == "__main__":
    parts(pairs, fluctuation, confidence_set, soundness, effects)
