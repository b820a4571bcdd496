"""The news between an earlier round and today, for every contender and combination that is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import periods
from macroml.errors import InputError, listing
from macroml.evaluation.combinations import LEARNING_METHODS
from macroml.live.caption import Caption
from macroml.live.explanation import shares_in
from macroml.live.job import Job, any_learns
from macroml.live.news import table as tables
from macroml.live.news.dated import SharedDates
from macroml.live.news.earlier import Earlier
from macroml.live.news.overlaid import overlaid
from macroml.live.news.parts import RELEASE, REVISION, Breaks, Comparison, Forecasts, News
from macroml.live.overlay import Overlay, Stages
from macroml.live.record import LiveRecord, record_of
from macroml.live.scenarios.overlaying import Overlaying
from macroml.live.today import TodaysFit, announce_today, todays_cells, todays_task
from macroml.notices import Digest, collected, notice
from macroml.runner.performing import Fitter, live_fit
from macroml.runner.tasks import Enquiry, Fit, Task
from macroml.spec.filters import DIRECT, STRATEGIES, Filters, Label
from macroml.spec.lineup import MODELS_ALONE, UNCONDITIONAL, CombinationPool
from macroml.store.folder import LIST_COLUMNS, Store
from macroml.store.rounds import Round
from macroml.store.run import CONTENDER
from macroml.study.cell import Cell
from macroml.study.study import Study


class Backtests(NamedTuple):
    """Those from which combinations learn their weights. They are empty if none does."""

    todays: pd.DataFrame
    earlier: pd.DataFrame


class _Asked(NamedTuple):
    """What a table of news is to have besides the models' lines."""

    pools: list[CombinationPool]
    stages: list[Label]  # of the headline
    overlay: Overlay
    by: str


def _of_contender(table: pd.DataFrame, label: Label) -> pd.DataFrame:
    return table[(table["model"] == label.model) & (table["features"] == label.features)]


def _compare(old_task: Task, shared: SharedDates, breaks: Breaks, task: Task, fit: Fit) -> News:
    old = live_fit(old_task, Fitter(old_task).fit)
    return Comparison(task.cell.forecaster, old, live_fit(task, fit), shared, breaks).news()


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


def _published(published: Round, name: str, study: Study, shared: SharedDates, strategy: str) -> pd.Series | None:
    """What a round said of one target, by date and contender, in additive units. Its headline stands for today's.

    That is the models' own, before any baseline or judgement.
    """
    if not published.forecasts_alike(name, study.targets[name], study.freq):
        notice(f"{published.in_words} did not forecast {name} in today's terms, so `before` is worked out anew")
        return None
    rows = published.forecasts[published.forecasts["target"] == name]
    plain = published.headline_at(UNCONDITIONAL)
    as_headline = plain[plain["target"] == name].assign(**study.experiment.lineup.headline(name)._asdict())
    if strategy != _strategy_of(study, Filters()):
        as_headline = as_headline[:0]
    rows = pd.concat([as_headline, rows[rows["strategy"] == strategy], rows])  # the first of each is taken
    rows = rows.assign(date=rows["date"].array.asi8)
    rows = rows.drop_duplicates(tables.FORECAST).set_index(tables.FORECAST)
    return shared.measure.additive(rows["level" if shared.measure.in_levels else "forecast"])


def _live_record(study: Study, tasks: Sequence[Task], forecasts: Sequence[Forecasts], past: pd.DataFrame) -> LiveRecord:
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
    """One target's models in both rounds."""

    study: Study
    earlier: Earlier
    name: str
    shared: SharedDates
    breaks: Breaks
    strategy: str
    old_tasks: list[Task]
    enquiries: list[Enquiry[News]]  # one for each of those

    @property
    def _tasks(self) -> list[Task]:
        return [enquiry.task for enquiry in self.enquiries]

    def _by_date(self, study: Study, record: LiveRecord, label: Label) -> Array:
        rows = _of_contender(record.live, label)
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

    def _records(self, news: list[News], backtests: Backtests) -> tuple[LiveRecord, LiveRecord]:
        """The earlier round's forecasts and today's, each with its combinations."""
        old_past = self._past_for_old_weights(backtests.earlier)
        old = _live_record(self.earlier.study, self.old_tasks, [each.old_forecasts for each in news], old_past)
        new = _live_record(self.study, self._tasks, [each.new_forecasts for each in news], backtests.todays)
        return old, new

    def _of_pools(
        self,
        of_models: pd.DataFrame,
        records: tuple[LiveRecord, LiveRecord],
        pools: list[CombinationPool],
        published: pd.Series | None,
    ) -> list[pd.DataFrame]:
        """The parts of each combination. Under an unchanged spec, learnt weights start from the round's own."""
        old, new = records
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

    def _lines(self, news: list[News], pools: list[CombinationPool], backtests: Backtests) -> pd.DataFrame:
        """Every line, in additive units: the models', the combinations', and the step from what was published."""
        pairs = zip(self._tasks, news, strict=True)
        frames = [tables.as_rows(task.cell.label, own.parts, self.shared.dates) for task, own in pairs]
        table = pd.concat(frames, ignore_index=True)
        published = None
        if self.earlier.round:
            published = _published(self.earlier.round, self.name, self.study, self.shared, self.strategy)
        if published is not None:
            published = pd.Series(self._on_todays_base(published.to_numpy()), published.index)
        if pools:
            of_pools = self._of_pools(table, self._records(news, backtests), pools, published)
            table = pd.concat([table, *of_pools], ignore_index=True)
        if published is not None:
            part = tables.SPEC if self.earlier.changed_keys else tables.RECOMPUTATION
            table = tables.from_published(table, published, part)
        return table

    def _stages_then(self, label: Label) -> pd.DataFrame:
        """By date, the earlier round's `Stages` as they are reported. Earlier data that is no round has none."""
        published = self.earlier.round
        measure = self.shared.measure
        if published is None or not published.forecasts_alike(self.name, measure.target, self.study.freq):
            return pd.DataFrame(columns=Stages._fields, dtype=float)
        columns = []
        for rows in (published.headline_at(UNCONDITIONAL), published.headline_at(MODELS_ALONE), published.headline):
            own = rows[rows["target"] == self.name]
            said = measure.additive(own["level" if measure.in_levels else "forecast"].to_numpy())
            columns.append(pd.Series(measure.reported(self._on_todays_base(said)), own["date"].array.asi8))
        return pd.DataFrame(Stages(*columns).up_to(label)._asdict())

    def _stages_today(self, record: LiveRecord, overlay: Overlay, label: Label) -> pd.DataFrame:
        """By date, today's `Stages` as they are reported."""
        rows = _of_contender(record.live, self.study.experiment.lineup.headline(self.name))
        stages = {row.horizon: overlay.stages(self.name, row.horizon, row.forecast) for row in rows.itertuples()}
        by_horizon = {horizon: np.array(each.up_to(label)) for horizon, each in stages.items()}
        values = self.shared.values(self.study.today[self.name].snapshot, by_horizon)
        return pd.DataFrame(self.shared.measure.reported(values).T, self.shared.dates, Stages._fields)

    def _with_stages(
        self, table: pd.DataFrame, record: LiveRecord, overlay: Overlay, stages: list[Label]
    ) -> pd.DataFrame:
        """The reported lines, with those of the headline under its baseline and judgement."""
        lines = _of_contender(table, self.study.experiment.lineup.headline(self.name))
        if lines.empty:
            return table
        frames = [table[~table["model"].isin([label.model for label in stages])]]
        for label in stages:
            frames.append(overlaid(lines, self._stages_then(label), self._stages_today(record, overlay, label), label))
        return pd.concat(frames, ignore_index=True)

    def table(self, today: TodaysFit, asked: _Asked, backtests: Backtests) -> pd.DataFrame:
        """The lines as they are reported, under the columns of the CSV."""
        news = [today.answer(enquiry) for enquiry in self.enquiries]
        table = self._lines(news, asked.pools, backtests)
        if asked.by == "group":
            table = tables.by_group(table, self.study.groups)
        table = tables.as_reported(table, self.shared.measure)
        if asked.stages:
            record = _live_record(self.study, self._tasks, [each.new_forecasts for each in news], backtests.todays)
            table = self._with_stages(table, record, asked.overlay, asked.stages)
        table = tables.in_order(table)
        return table.assign(target=self.name, date=periods(table["date"], self.study.freq))[tables.COLUMNS]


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


def _earlier_backtest(job: Job, earlier: Earlier, filters: Filters) -> pd.DataFrame:
    """The backtest on the earlier data. It is completed in a scratch folder, from whatever the job's has of it."""
    study = replace(earlier.study, notes=[])
    days = {today.as_of for today in study.today.values()}
    cells, _ = study.chosen(filters)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, collected(Digest(holds_back=lambda _: True)):
        for key in {cell.key for cell in cells if cell.as_of in days}:
            stored = Store(job.folder).rows(key, LIST_COLUMNS)
            if len(stored):
                Store(Path(scratch)).add(key, stored.to_pandas())
        return replace(job, study=study, folder=Path(scratch)).completed_backtest(filters, days, keep=False)


def _backtests(job: Job, earlier: Earlier) -> Backtests:
    """Today's backtest serves for both if it is to be kept, or if a round says what its weights gave."""
    if not any_learns(_pools(job)):
        return Backtests(pd.DataFrame(), pd.DataFrame())
    study = job.study
    filters = replace(job.to_run, horizons=())
    days = {today.as_of for today in study.today.values()}
    old_targets = [name for name in filters.keep_targets(study.targets) if name in earlier.study.targets]
    if earlier.round or job.keep_backtest or not old_targets:
        old_days = {today.as_of for today in earlier.study.today.values()}
        days |= old_days & {cell.as_of for cell in study.cells}
        todays = job.completed_backtest(filters, days, keep=job.keep_backtest)
        return Backtests(todays, todays)
    todays = job.completed_backtest(filters, days, keep=False)
    return Backtests(todays, _earlier_backtest(job, earlier, replace(filters, targets=old_targets)))


def _pools(job: Job) -> list[CombinationPool]:
    """The combinations that are asked for, and the headline unless the filters pick contenders."""
    if job.picks_contenders:
        return job.pools
    of_headlines = replace(job, headline_only=True).pools
    return job.pools + [pool for pool in of_headlines if pool not in job.pools]


@dataclass(frozen=True, eq=False)
class Comparing:
    """The news that a job asks of today's fit. Each contender is also fitted on the earlier data."""

    job: Job
    earlier: Earlier
    targets: list[_TargetNews]
    notes: list[str]  # on what has no news

    @classmethod
    def of(cls, job: Job, earlier: Earlier) -> Self:
        """It raises `InputError` if the two rounds have no forecast in common."""
        study = job.study
        cells, horizons = todays_cells(study, job.to_run)
        names = dict.fromkeys(cell.target_name for cell in cells)
        found = {name: _shared_dates(study, earlier, name, horizons) for name in names}
        notes = [reason for reason in found.values() if isinstance(reason, str)]
        shared = {name: dates for name, dates in found.items() if not isinstance(dates, str)}
        if not shared:
            raise InputError(f"there is no news to tell: {notes[0]}.")

        strategy = _strategy_of(study, job.to_run)
        targets = []
        one_round_only = []
        for name, dates in shared.items():
            breaks = earlier.breaks(study, name)
            old_tasks = []
            enquiries = []
            for cell in (_under(strategy, cell) for cell in cells if cell.target_name == name):
                task = todays_task(study, cell, dates.horizons_from(study.today[name].origin))
                old_task = _old_task(earlier, cell, dates)
                if old_task and len(task.wanted):
                    old_tasks.append(old_task)
                    enquiries.append(Enquiry(task, partial(_compare, old_task, dates, breaks)))
                else:
                    one_round_only.append(cell)
            if enquiries:
                targets.append(_TargetNews(study, earlier, name, dates, breaks, strategy, old_tasks, enquiries))
        if not targets:
            raise InputError("there is no news to tell, since no contender has a forecast in both rounds.")
        if one_round_only:
            notes.append(f"{listing(one_round_only)} has no forecast in one of the rounds, and so no news")
        return cls(job, earlier, targets, notes)

    @property
    def enquiries(self) -> list[Enquiry[News]]:
        return [enquiry for target in self.targets for enquiry in target.enquiries]

    @property
    def _stages(self) -> list[Label]:
        """A headline that was adjusted only in the earlier round has its news under the published name too."""
        published = self.earlier.round
        if published and published.earlier_stages and not self.job.picks_contenders:
            return [self.job.study.experiment.lineup.default_headline.label]
        return self.job.stages

    def _headline(self, target: str) -> Label:
        return self._stages[-1] if self._stages else self.job.study.experiment.lineup.headline(target)

    def _asked_for(self, table: pd.DataFrame) -> pd.DataFrame:
        experiment = self.job.study.experiment
        if self.job.headline_only:
            rows = table[["target", *CONTENDER]].to_numpy()
            is_kept = [self._headline(target) == tuple(label) for target, *label in rows]
        else:
            kept = self.job.asked.keep_contenders(experiment.lineup.everyone, experiment.benchmark)
            is_kept = pd.MultiIndex.from_frame(table[CONTENDER]).isin(kept)
        return table[is_kept].reset_index(drop=True)

    def table(self, today: TodaysFit, overlay: Overlay, backtests: Backtests, *, by: str = "series") -> pd.DataFrame:
        """The news as it is reported."""
        study = self.job.study
        earlier = self.earlier
        for note in [*earlier.notes(), *self.notes]:
            notice(note)
        asked = _Asked(_pools(self.job), self._stages, overlay, by)
        frames = [target.table(today, asked, backtests) for target in self.targets]
        table = self._asked_for(pd.concat(frames, ignore_index=True))
        if table.empty:
            raise InputError("there is no news to tell, since the headline has no forecast in one of the rounds.")

        remarks = _remarks(study, earlier, table)
        for remark in remarks:
            notice(remark)
        caption = replace(
            Caption.of_parts("news", study, study.experiment.spec.horizons, by),
            headlines={name: self._headline(name) for name in study.targets},
            benchmark=study.experiment.benchmark,
            since=dict.fromkeys(study.targets, earlier.name),
            notes=[*earlier.notes(), *remarks],
        )
        return caption.put_on(table)


def make_news(job: Job, earlier: Earlier, *, by: str = "series") -> pd.DataFrame:
    cells, _ = todays_cells(job.study, job.to_run)
    announce_today(job.study, cells)
    comparing = Comparing.of(job, earlier)
    overlaying = Overlaying.of(job)
    backtests = _backtests(job, earlier)
    today = TodaysFit.of(job, [*comparing.enquiries, *overlaying.enquiries])
    return comparing.table(today, overlaying.overlay(today), backtests, by=by)
