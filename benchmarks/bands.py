"""The default headline's bands against `centred`, on the held-back targets. Add `development` for the other half."""

import sys
import tempfile
from dataclasses import replace
from functools import partial

from common import DATA, load_experiment, show

# isort: split
import numpy as np
import pandas as pd
import panels

import macroml
from macroml.data.quantiles import TAUS
from macroml.evaluation.densities import quantiles_by_race, with_quantiles
from macroml.live.outlook.calendar import Calendar
from macroml.live.outlook.levels import LevelPath, error_correlations
from macroml.live.record import observed_of
from macroml.study.preparation import prepare_study

PANELS = ["FRED-MD from 2000", "FRED-QD", "UK", "Euro area", "Illinois"]
MOST_TARGETS = 11  # of a panel
QUANTILES = r"^q\d"
COLUMNS = {
    "held": "held",
    "held_year": "a year ahead",
    "held_year_centred": "under centred",
    "held_year_blind": "with no backtest",
    "held_calendar": "next year's mean",
    "crps": "CRPS",
    "interval": "interval score",
    "interval_year": "a year ahead",
}
RATIOS = ["crps", "interval", "interval_year"]


def spec_of(panel, held_back):
    """Bare targets, at every horizon up to a year, with yearly refits."""
    is_quarterly = panel.file == panels.FRED_QD
    per_year = 4 if is_quarterly else 12
    return {
        "data": {"source": str(DATA / panel.file), "start": str(panel.start)},
        "targets": list(panels.targets(panel, held_back=held_back))[:MOST_TARGETS],
        "horizons": f"1-{per_year}",
        "models": ["Auto"],
        "window": {"test_start": str(panel.test_start), "refit_every": per_year},
        "evaluation": {"benchmark": "Auto"},
    }


def losses(rows):
    """For each forecast: whether its 90% band held, and its CRPS and interval score, each up to a constant factor."""
    misses = rows[["actual"]].to_numpy() - rows.filter(regex=QUANTILES).to_numpy()
    pinball = np.maximum(TAUS * misses, (TAUS - 1) * misses)
    held = rows["actual"].between(rows["q05"], rows["q95"])
    return rows[["target", "horizon"]].assign(held=held, crps=pinball.sum(1), interval=pinball[:, [0, -1]].sum(1))


def scores(view):
    """By target, on the dates at which `centred` has a band too."""
    unscored = view.history.assign(first_release=np.nan, known_from=np.inf)
    views = {
        "anchored": view,
        "centred": replace(view, scoring=view.scoring.model_copy(update={"intervals": "centred"})),
        "blind": replace(view, history=unscored),
    }
    tables = {name: each.export(quantiles=True) for name, each in views.items()}
    is_shared = tables["centred"][["actual", "q05"]].notna().all(axis=1)
    anchored, centred, blind = (
        losses(table[is_shared]).groupby(["horizon", "target"], observed=True).mean() for table in tables.values()
    )
    year = view.per_year
    log_ratios = np.log(anchored[["crps", "interval"]] / centred[["crps", "interval"]])
    table = log_ratios.groupby("target", observed=True).mean()
    table["interval_year"] = log_ratios.loc[year, "interval"]
    table["held"] = anchored["held"].groupby("target", observed=True).mean()
    table["held_year"] = anchored.loc[year, "held"]
    table["held_year_centred"] = centred.loc[year, "held"]
    table["held_year_blind"] = blind.loc[year, "held"]
    return table


def calendar_coverage(view, name, observed):
    """How often the band of next year's mean level held it, from the last period of each year."""
    rule = view.band_rule
    rows = view.history[view.history["target"] == name]
    taus = TAUS[[0, -1]]
    banded = with_quantiles(rows, quantiles_by_race(rows, rule, taus), taus).dropna(subset="actual")
    horizons = list(range(1, view.per_year + 1))
    held = []
    for origin, made in banded.groupby("origin"):
        if len(made) < view.per_year or origin.year == (origin + 1).year:
            continue
        then = replace(observed, levels=observed.levels[:origin])
        correlations = error_correlations(rows, then, horizons, rule)
        path = LevelPath(then, horizons, made["forecast"].to_numpy(), made[["q05", "q95"]].to_numpy(), correlations)
        mean = partial(Calendar("year", then).measure, end=view.per_year, kind="mean")
        lower, upper = path.bands(mean, view.per_year)
        held.append(lower <= observed.levels[origin + 1 : origin + view.per_year].mean() <= upper)
    return np.mean(held)


def measured(panel, held_back):
    spec = spec_of(panel, held_back)
    with tempfile.TemporaryDirectory() as out:
        view = macroml.run(spec, out=out, jobs=1).view()
    observed = observed_of(prepare_study(load_experiment(spec), live=True))
    table = scores(view)
    table["held_calendar"] = [calendar_coverage(view, name, observed[name]) for name in table.index]
    return table[list(COLUMNS)]


def summary(name, table):
    """Mean coverages, and geometric means of the scores over `centred`'s."""
    means = table.mean()
    means[RATIOS] = np.exp(means[RATIOS])
    return name, len(table), *means


if __name__ == "__main__":
    is_held_back = "development" not in sys.argv
    by_panel = {name: measured(panels.MAIN[name], is_held_back) for name in PANELS}
    every_target = pd.concat(by_panel.values())
    header = ["", "targets", *COLUMNS.values()]
    by_target = [summary(name, every_target.iloc[[row]]) for row, name in enumerate(every_target.index)]
    show("By target", header, by_target)
    summaries = [summary(panel, table) for panel, table in (by_panel | {"All": every_target}).items()]
    show("Outcomes in the 90% band, and scores over those of centred", header, summaries)
