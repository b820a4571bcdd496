"""The default headline's bands on five panels, against `centred`. Add `development` for the other half of the targets.

A series is held back if the SHA-256 of its name is odd. Each panel gives its first targets in the order of that hash.
"""

import hashlib
import sys
import tempfile
from dataclasses import replace
from functools import partial

from common import DATA, load_experiment, show

# isort: split
import numpy as np
import pandas as pd
import yaml

import macroml
from macroml.data.quantiles import TAUS
from macroml.evaluation.densities import quantiles_by_race, with_quantiles
from macroml.live.outlook.calendar import Calendar
from macroml.live.outlook.levels import LevelPath, error_correlations
from macroml.live.record import observed_of
from macroml.study.preparation import prepare_study

PANELS = {  # the file, its first year, the first year of the backtest, and the periods in a year
    "FRED-MD": ("fred-md/2026-04-MD.csv", 1960, 2004, 12),
    "FRED-QD": ("fred-qd/2026-02-QD.csv", 1960, 2000, 4),
    "UK": ("own/raw_uk_md.csv", 1998, 2014, 12),
    "Euro area": ("own/EAdata.xlsx", 2000, 2016, 12),
    "Illinois": ("own/fredgraph_new_monthly.csv", 1990, 2012, 12),
}
MOST_TARGETS = 14  # of a panel
LEAST_OBSERVED = 0.97  # of a target's periods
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


def hash_of(name):
    return int(hashlib.sha256(name.encode()).hexdigest(), 16)


def targets_of(path, start, held_back):
    tasks = yaml.safe_load((DATA.parent / "reference" / "fev_bench.yaml").read_text())
    in_fev_bench = {name for task in tasks.values() for name in task["targets"] + task["other_series"]}
    observed = macroml.read(path).loc[str(start) :].notna().mean()
    names = [name for name in observed.index[observed >= LEAST_OBSERVED] if name not in in_fev_bench]
    return sorted((name for name in names if hash_of(name) % 2 == held_back), key=hash_of)[:MOST_TARGETS]


def spec_of(panel, held_back):
    file, start, test_start, per_year = PANELS[panel]
    return {
        "data": {"source": str(DATA / file), "start": str(start)},
        "targets": targets_of(DATA / file, start, held_back),
        "horizons": f"1-{per_year}",
        "models": ["Auto"],
        "window": {"test_start": str(test_start), "refit_every": per_year},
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
    by_panel = {panel: measured(panel, is_held_back) for panel in PANELS}
    every_target = pd.concat(by_panel.values())
    header = ["", "targets", *COLUMNS.values()]
    by_target = [summary(name, every_target.iloc[[row]]) for row, name in enumerate(every_target.index)]
    show("By target", header, by_target)
    summaries = [summary(panel, table) for panel, table in (by_panel | {"All": every_target}).items()]
    show("Outcomes in the 90% band, and scores over those of centred", header, summaries)
