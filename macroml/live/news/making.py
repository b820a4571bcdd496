"""The news between an earlier round and today, for every contender and combination that is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import periods
from macroml.errors import InputError, listing
from macroml.evaluation.combinations import LEARNING_METHODS
from macroml.live.combining import backtest_for_weights, captions, pools_asked, record_of, to_run
from macroml.live.explanation import shares_in
from macroml.live.news import table as tables
from macroml.live.news.dated import SharedDates
from macroml.live.news.earlier import Earlier
from macroml.live.news.parts import RELEASE, REVISION, Breaks, Comparison, Forecasts, News
from macroml.live.record import Record
from macroml.live.today import announce_today, todays_cells, todays_task
from macroml.notices import Digest, collected, notice
from macroml.runner.performing import live_fit
from macroml.runner.tasks import Task
from macroml.runner.workers import Workers, on_each_with
from macroml.spec.filters import DIRECT, STRATEGIES, Filters, Label
from macroml.spec.lineup import Pool
from macroml.store.folder import LIST_COLUMNS, Store
from macroml.store.rounds import Round
from macroml.store.run import CONTENDER
from macroml.study.cell import Cell
from macroml.study.study import Study


class _Before(NamedTuple):
    """A contender's earlier live forecast, and how it is compared with today's."""

    task: Task
    shared: SharedDates
    breaks: Breaks


class _Backtests(NamedTuple):
    """Those from which combinations learn their weights. They are empty if none does."""

    todays: pd.DataFrame
    earlier: pd.DataFrame


def _news_of(task: Task, before: _Before) -> News:
    return Comparison(task.cell.forecaster, live_fit(before.task), live_fit(task), before.shared, before.breaks).news()


def _strategy_of(study: Study, filters: Filters) -> str:
    """The table of news has one strategy: of those that are asked for, the direct one or else the first."""
    passing = filters.keep_strategies(STRATEGIES)
    asked = [strategy for strategy in study.experiment.spec.strategies if strategy in passing]
    return DIRECT if DIRECT in asked or not asked else asked[0]


def _under(strategy: str, cell: Cell) -> Cell:
    return replace(cell, strategies=(strategy if strategy in cell.strategies else DIRECT,))


def _shared_dates(study: Study, earlier: Earlier, name: str, horizons: list[int]) -> SharedDates | str:
    """A target's dates that both rounds forecast, or else the reason why there are none."""
    target = study.targets[name]
    if name not in earlier.study.targets:
        return f"{earlier.name} does not have {name}"
    if earlier.study.targets[name].identity() != target.identity():
        return f"{name} had another transformation in {earlier.name}; set its `transform`"
    old = earlier.study.today[name].origin
    new = study.today[name].origin
    origins = f"{name} was forecast from {study.label(old)} in {earlier.name}, and from {study.label(new)} today"
    if old > new:
        return f"{origins}, so that data is the newer"
    spec_horizons = sorted(study.experiment.spec.horizons)
    shared = SharedDates.of(target, spec_horizons, horizons, old, new)
    if shared.dates:
        return shared
    unbroken = f"horizons: 1-{max(spec_horizons[-1], horizons[0] + new - old)}"
    return f"{origins}, and no date is forecast by both; with `{unbroken}` some would be"


def _published(published: Round, name: str, study: Study, shared: SharedDates, strategy: str) -> pd.Series | None:
    """What a round said of one target, by date and contender, in additive units. Its headline stands for today's."""
    if not published.forecasts_alike(name, study.targets[name], study.freq):
        notice(f"{published.in_words} did not forecast {name} in today's terms, so `before` is worked out anew")
        return None
    rows = published.forecasts[published.forecasts["target"] == name]
    as_headline = rows[rows["headline"]].assign(**study.experiment.lineup.headline(name)._asdict())
    if strategy != _strategy_of(study, Filters()):
        as_headline = as_headline[:0]
    rows = pd.concat([as_headline, rows[rows["strategy"] == strategy], rows])  # the first of each is taken
    rows = rows.assign(date=rows["date"].array.asi8)
    rows = rows.drop_duplicates(tables.FORECAST).set_index(tables.FORECAST)
    return shared.measure.additive(rows["level" if shared.measure.in_levels else "forecast"])


def _live_record(study: Study, tasks: Sequence[Task], forecasts: Sequence[Forecasts], past: pd.DataFrame) -> Record:
    """One round's forecasts of one target after the backtest's, with their combinations."""
    records = []
    for task, by_horizon in zip(tasks, forecasts, strict=True):
        cell = task.cell
        names = {"target": cell.target_name, "as_of": cell.as_of, "strategy": cell.strategies[0]} | cell.label._asdict()
        records += [names | {"horizon": horizon, "forecast": value} for horizon, value in by_horizon.items()]
    made = pd.DataFrame(records)
    origins = np.full(len(made), tasks[0].first_origin)
    dates = {"origin": periods(origins, study.freq), "date": periods(origins + made["horizon"], study.freq)}
    made = made.assign(**dates, actual=np.nan)
    return record_of(study, made, past)


@dataclass(frozen=True, eq=False)
class _TargetNews:
    """The news of each model for one target."""

    study: Study
    earlier: Earlier
    name: str
    shared: SharedDates
    breaks: Breaks
    strategy: str
    tasks: list[Task]
    old_tasks: list[Task]
    news: list[News]

    def _by_date(self, study: Study, record: Record, label: Label) -> Array:
        rows = record.live[(record.live["model"] == label.model) & (record.live["features"] == label.features)]
        forecasts = dict(zip(rows["horizon"], rows["forecast"], strict=True))
        return self.shared.values(study.today[self.name].snapshot, forecasts)

    def _on_todays_base(self, old: Array) -> Array:
        series = self.shared.measure.target.series
        return self.shared.measure.rebased(old, self.breaks.factor(series))

    def _past_for_old_weights(self, past: pd.DataFrame) -> pd.DataFrame:
        """The backtest at the earlier `as_of`. If it has no such race, today's stands in for it."""
        if past.empty:
            return past
        old_as_of = self.earlier.study.today[self.name].as_of
        own = past[past["target"] == self.name]
        if (own["as_of"] == old_as_of).any():
            return own
        return own[own["as_of"] == self.study.today[self.name].as_of].assign(as_of=old_as_of)

    def _as_published(self, before: Array, label: Label, published: pd.Series) -> Array:
        """A contender's earlier forecasts by date, with those that the round published in their place."""
        said = published.reindex([(date, *label) for date in self.shared.dates]).to_numpy()
        return np.where(np.isnan(said), before, said)

    def _of_pools(
        self, of_models: pd.DataFrame, pools: list[Pool], backtests: _Backtests, published: pd.Series | None
    ) -> list[pd.DataFrame]:
        """The parts of each combination. Under an unchanged spec, learnt weights start from the round's own."""
        old_forecasts = [each.old_forecasts for each in self.news]
        old_past = self._past_for_old_weights(backtests.earlier)
        old = _live_record(self.earlier.study, self.old_tasks, old_forecasts, old_past)
        new = _live_record(self.study, self.tasks, [each.new_forecasts for each in self.news], backtests.todays)
        frames = []
        for pool in pools:
            shares = shares_in(new, [pool])
            if shares.empty:
                continue
            shares["date"] = shares["horizon"] + self.study.today[self.name].origin
            before = self._on_todays_base(self._by_date(self.earlier.study, old, pool.label))
            if published is not None and pool.method in LEARNING_METHODS and not self.earlier.changed_keys:
                before = self._as_published(before, pool.label, published)
            today = self._by_date(self.study, new, pool.label)
            ends = pd.DataFrame({"before": before, "today": today}, pd.Index(self.shared.dates, name="date"))
            frames.append(tables.of_combination(of_models, pool.label, shares[[*tables.FORECAST, "share"]], ends))
        return frames

    def table(self, pools: list[Pool], backtests: _Backtests, by: str) -> pd.DataFrame:
        """The parts as they are reported, under the columns of the CSV."""
        pairs = zip(self.tasks, self.news, strict=True)
        frames = [tables.as_rows(task.cell.label, news.parts, self.shared.dates) for task, news in pairs]
        table = pd.concat(frames, ignore_index=True)
        published = None
        if self.earlier.round:
            published = _published(self.earlier.round, self.name, self.study, self.shared, self.strategy)
        if published is not None:
            published = pd.Series(self._on_todays_base(published.to_numpy()), published.index)
        if pools:
            table = pd.concat([table, *self._of_pools(table, pools, backtests, published)], ignore_index=True)
        if published is not None:
            part = tables.SPEC if self.earlier.changed_keys else tables.RECOMPUTATION
            table = tables.from_published(table, published, part)
        if by == "group":
            table = tables.by_group(table, self.study.groups)
        table = tables.in_order(tables.as_reported(table, self.shared.measure))
        return table.assign(target=self.name, date=periods(table["date"], self.study.freq))[tables.COLUMNS]


def _old_task(earlier: Earlier, cell: Cell, shared: SharedDates) -> Task | None:
    """The same contender's earlier live forecast. It also covers the periods since, to tell what was expected."""
    then = earlier.study
    today = then.today[cell.target_name]
    for old in then.cells:
        if (old.target_name, old.label, old.as_of) == (cell.target_name, cell.label, today.as_of):
            since = [horizon for horizon in shared.spec_horizons if today.origin + horizon < shared.dates[0]]
            horizons = sorted({*since, *shared.horizons_from(today.origin)})
            task = todays_task(then, replace(old, strategies=cell.strategies), horizons)
            if len(task.wanted):
                return replace(task, history=earlier.without_added(task.for_worker().history))
    return None


def _news_table(
    study: Study,
    earlier: Earlier,
    filters: Filters,
    workers: Workers,
    pools: list[Pool],
    backtests: _Backtests,
    by: str,
) -> pd.DataFrame:
    """The news of the models that pass the filters, and of these combinations."""
    cells, horizons = todays_cells(study, filters)
    names = list(dict.fromkeys(cell.target_name for cell in cells))
    found = {name: _shared_dates(study, earlier, name, horizons) for name in names}
    reasons = [reason for reason in found.values() if isinstance(reason, str)]
    shared = {name: dates for name, dates in found.items() if not isinstance(dates, str)}
    if not shared:
        raise InputError(f"there is no news to tell: {reasons[0]}.")

    breaks = {name: earlier.breaks(study, name) for name in shared}
    tasks = []
    befores = []
    one_round_only = []
    strategy = _strategy_of(study, filters)
    for cell in (_under(strategy, cell) for cell in cells if cell.target_name in shared):
        dates = shared[cell.target_name]
        task = todays_task(study, cell, dates.horizons_from(study.today[cell.target_name].origin))
        old_task = _old_task(earlier, cell, dates)
        if old_task and len(task.wanted):
            tasks.append(task)
            befores.append(_Before(old_task, dates, breaks[cell.target_name]))
        else:
            one_round_only.append(cell)
    if not tasks:
        raise InputError("there is no news to tell, since no contender has a forecast in both rounds.")
    if one_round_only:
        reasons.append(f"{listing(one_round_only)} has no forecast in one of the rounds, and so no news")
    for note in [*earlier.notes(), *reasons]:
        notice(note)
    with workers.started(tasks) as pool:
        news = on_each_with(_news_of, tasks, befores, pool)

    frames = []
    for name, dates in shared.items():
        own = [at for at, task in enumerate(tasks) if task.cell.target_name == name]
        if own:
            parts = [tasks[at] for at in own], [befores[at].task for at in own], [news[at] for at in own]
            of_target = _TargetNews(study, earlier, name, dates, breaks[name], strategy, *parts)
            frames.append(of_target.table(pools, backtests, by))
    return pd.concat(frames, ignore_index=True)


def _remarks(study: Study, earlier: Earlier, table: pd.DataFrame) -> list[str]:
    """What would otherwise puzzle the reader of a table of news."""
    factors: dict[str, float] = {}
    for target in table["target"].unique():
        factors |= earlier.breaks(study, target).factors
    if factors:
        rebased = listing(f"{series} (times {factor:.4g})" for series, factor in factors.items())
        return [f"the base has changed since {earlier.name} for {rebased}, so the news is told on today's base"]
    if not table["kind"].isin([REVISION, RELEASE]).any():
        return [f"no series that these models read has changed since {earlier.name}"]
    return []


def _earlier_backtest(
    earlier: Earlier, folder: Path, filters: Filters, pools: list[Pool], workers: Workers
) -> pd.DataFrame:
    """The backtest on the earlier data. It is completed in a scratch folder, from whatever `folder` has of it."""
    study = replace(earlier.study, notes=[])
    if not any(pool.method in LEARNING_METHODS for pool in pools):
        return pd.DataFrame()
    days = {today.as_of for today in study.today.values()}
    cells, _ = study.chosen(filters)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, collected(Digest(holds_back=lambda _: True)):
        for key in {cell.key for cell in cells if cell.as_of in days}:
            stored = Store(folder).rows(key, LIST_COLUMNS)
            if len(stored):
                Store(Path(scratch)).add(key, stored.to_pandas())
        return backtest_for_weights(study, Path(scratch), filters, pools, days, workers, keep=False)


def _backtests(
    study: Study, folder: Path, earlier: Earlier, filters: Filters, pools: list[Pool], workers: Workers, keep: bool
) -> _Backtests:
    """Today's backtest serves for both if it is to be kept, or if a round says what its weights gave."""
    filters = replace(filters, horizons=())
    days = {today.as_of for today in study.today.values()}
    old_targets = [name for name in filters.keep_targets(study.targets) if name in earlier.study.targets]
    if earlier.round or keep or not old_targets:
        old_days = {today.as_of for today in earlier.study.today.values()}
        days |= old_days & {cell.as_of for cell in study.cells}
        todays = backtest_for_weights(study, folder, filters, pools, days, workers, keep)
        return _Backtests(todays, todays)
    todays = backtest_for_weights(study, folder, filters, pools, days, workers, keep)
    return _Backtests(todays, _earlier_backtest(earlier, folder, replace(filters, targets=old_targets), pools, workers))


def make_news(
    study: Study,
    folder: Path,
    earlier: Earlier,
    asked: Filters,
    workers: Workers,
    by: str = "series",
    headline_only: bool = False,
    keep_backtest: bool = False,
    past: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The news that is asked for, with what to call it in its `attrs`. `past` is the backtest, if it is at hand."""
    lineup = study.experiment.lineup
    filters = to_run(study, asked, headline_only)
    with_headline = headline_only or not (asked.models or asked.features or asked.strategies)
    pools = pools_asked(study, asked, headline_only)
    if with_headline:
        pools += [pool for pool in pools_asked(study, asked, headline_only=True) if pool not in pools]
    if past is None:
        cells, _ = todays_cells(study, filters)
        announce_today(study, cells)
        backtests = _backtests(study, folder, earlier, filters, pools, workers, keep=keep_backtest)
    else:
        backtests = _Backtests(past, past)
    table = _news_table(study, earlier, filters, workers, pools, backtests, by)

    headlines = {name: lineup.headline(name) for name in study.targets}
    if headline_only:
        is_kept = [headlines[target] == tuple(label) for target, *label in table[["target", *CONTENDER]].to_numpy()]
    else:
        kept = asked.keep_contenders(lineup.everyone, study.experiment.benchmark)
        is_kept = pd.MultiIndex.from_frame(table[CONTENDER]).isin(kept)
    table = table[is_kept].reset_index(drop=True)
    if table.empty:
        raise InputError("there is no news to tell, since the headline has no forecast in one of the rounds.")
    remarks = _remarks(study, earlier, table)
    for remark in remarks:
        notice(remark)
    table.attrs = captions(study, study.experiment.spec.horizons, by) | {
        "headlines": headlines,
        "benchmark": study.experiment.benchmark,
        "since": dict.fromkeys(study.targets, earlier.name),
        "notes": [*earlier.notes(), *remarks],
    }
    return table
