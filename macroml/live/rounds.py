"""Everything that one round says: the outlook, its reasons, the scenarios and the news."""

import datetime
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from macroml.data.as_of import NO_DELAYS, with_as_of
from macroml.data.known_ahead import stamp_with_known
from macroml.data.panel import MONTHS_IN, Cut, Panel
from macroml.errors import InputError, listing
from macroml.evaluation.densities import rows_of
from macroml.files import digest
from macroml.live.breakdown import BreakingDown
from macroml.live.explanation import Explaining
from macroml.live.job import Job
from macroml.live.news.earlier import since_round
from macroml.live.news.making import Backtests, Comparing
from macroml.live.outlook.bands import band_columns
from macroml.live.outlook.calendar import Calendar
from macroml.live.outlook.making import Forecasting
from macroml.live.outlook.table import Outlook
from macroml.live.scenarios.effects import Scenarios
from macroml.live.scenarios.overlaying import Overlaying
from macroml.live.summary import Remarks, Summary, baseline_table, judgement_table, remarks_of, summaries_of
from macroml.live.today import TodaysFit
from macroml.notices import notice
from macroml.releases.base import NO_LIMIT
from macroml.runner.failures import failure_error
from macroml.runner.tasks import Enquiry
from macroml.spec.filters import Filters
from macroml.store.rounds import DataShape, JudgementRecord, Round, RoundRecord, method_of
from macroml.study.description import describe
from macroml.study.study import Study

_Day = tuple[int, int]  # an origin and an `as_of`
_UNCUT = Cut(day=31, months_early=0)


@dataclass(frozen=True, eq=False)
class RoundContent:
    outlook: Outlook
    summaries: dict[str, Summary]  # of the headline, by target
    remarks: Remarks
    focus: int  # the horizon that the page dwells on
    calendar: pd.DataFrame
    reasons: pd.DataFrame
    scenarios: pd.DataFrame | None
    news: pd.DataFrame | None
    judgement: pd.DataFrame  # a row for each entry and date
    baseline: pd.DataFrame | None  # its effect by target and date
    breakdown: pd.DataFrame | None  # of the targets that have parts

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every live forecast, with its quantiles and a column that marks the headline."""
        table = self.outlook.with_quantiles
        return table.assign(headline=rows_of(table, self.outlook.published)).reset_index(drop=True)

    def says_the_same_as(self, published: Round) -> bool:
        """Whether a round of the same data and spec has these forecasts and bands."""
        today = self.forecasts.select_dtypes("float")
        then = published.forecasts.select_dtypes("float")
        return today.shape == then.shape and np.allclose(today, then, atol=0, equal_nan=True)


def is_repeat(last: Round, fingerprint: str, levels: list[int]) -> bool:
    """Whether the last round has today's data, spec and bands. After a later round, the same again is a correction."""
    published_bands = {name for name in last.forecasts if name.startswith(("lower_", "upper_"))}
    return last.record.fingerprint == fingerprint and published_bands == set(band_columns(levels))


def fingerprint_of(study: Study, scenarios: Scenarios | None, overlaying: Overlaying) -> str:
    """A hash of all that a round is made from. The names of the files are no part of it."""
    files = study.releases.at_own_dates
    panel = files.latest
    spec = describe(study).spec
    days = {name: (today.origin, today.as_of, today.snapshot.stamp) for name, today in study.today.items()}
    conditioning = scenarios.conditioning if scenarios else overlaying.baseline  # the former has the latter's paths too
    assumptions = conditioning.assumptions if conditioning else {}
    assumed = {"/".join(key): each.conditions for key, each in assumptions.items()}
    overlay = [spec["baseline"], bool(spec["judgement"]), overlaying.entries]
    keys = [cell.key for cell in study.cells]  # which cover the files of outside forecasts
    known = files.known_ahead.values()
    of_data = stamp_with_known(panel.stamp(panel.last), known, NO_LIMIT, study.freq)
    return digest([of_data, days, method_of(spec), spec["targets"], keys, assumed, overlay])


def _days_forecast_from(study: Study, published: Round) -> Iterator[tuple[str, _Day, _Day]]:
    """Each target that a round shares with today, with today's day and the round's."""
    if published.record.run.freq != study.freq:
        return
    for said in with_as_of(published.headline).drop_duplicates("target").itertuples():
        if today := study.today.get(said.target):
            if NO_DELAYS in (today.as_of, said.as_of):
                yield said.target, (today.origin, 0), (said.origin.ordinal, 0)
            else:
                yield said.target, (today.origin, today.as_of), (said.origin.ordinal, said.as_of)


def _is_of_earlier_date(study: Study, last: Round) -> bool:
    """Whether today's vintage, or the month of today's data, is before the round's."""
    dated_by = last.record.run.targets[0]
    target = dated_by if dated_by in study.targets else next(iter(study.targets))
    today = study.today[target]
    is_of_vintage = bool(today.snapshot.vintage or study.experiment.spec.data.vintage)
    both_are_of_months = today.month is not None and last.record.run.has_delays
    if is_of_vintage != last.is_of_vintage or not (is_of_vintage or both_are_of_months):
        return False
    day = study.data_day(target)
    return day < last.record.data_day[: len(day)] and not day.startswith(last.record.data_day)


def _reach(panel: Panel) -> dict[str, tuple[int, int]]:
    """By series, the month and the day up to which it has figures."""
    reach = {}
    for name, values in zip(panel.names, panel.values.T, strict=True):
        rows = np.flatnonzero(np.isfinite(values))
        if len(rows):
            last_month = (panel.first + int(rows[-1]) + 1) * MONTHS_IN[panel.freq] - 1
            cut = panel.cuts.get(name, _UNCUT)
            reach[name] = (last_month - cut.months_early, cut.day)
    return reach


def _series_behind(study: Study, last: Round) -> list[str]:
    """The series that stop earlier than in the round. There are none if any other has gone further."""
    if last.record.run.spec["data"]["end"]:  # such a round may hold rows that it did not read
        return []
    today = _reach(study.releases.at_own_dates.latest)
    then = _reach(last.files.latest)
    shared = [name for name in today if name in then]
    if any(today[name] > then[name] for name in shared):
        return []
    return [name for name in shared if today[name] < then[name]]


def _older_than(published: Round, what: str, why: str = "") -> InputError:
    cause = f"the {what} is older than that of {published.in_words}{why}"
    cure = f"Check the file. To withdraw that round, move {published.folder} away. For another record, use --out."
    return InputError(cause, cure)


def refuse_older_data(study: Study, rounds: list[Round]) -> None:
    """A round on older data than an earlier one's would be scored in its place, or on what was already known."""
    for published in reversed(rounds):
        for target, today, then in _days_forecast_from(study, published):
            if today < then:
                raise _older_than(published, study.data_date(target), f", for {target}")
    last = rounds[-1]
    if _is_of_earlier_date(study, last):
        raise _older_than(last, study.data_date(next(iter(study.targets))))
    is_later_day = any(today > then for _, today, then in _days_forecast_from(study, last))
    if not is_later_day and (behind := _series_behind(study, last)):
        raise _older_than(last, "data", f", which had later figures for {listing(behind)}")


def _slid_paths(study: Study, last: Round) -> Iterator[str]:
    """Notes on the lists of changing values that the last round had too, where they stood for earlier dates."""
    today = _reach(study.releases.at_own_dates.latest)
    then = _reach(last.files.latest)
    gone_on = {name.casefold() for name in today if name in then and today[name][0] > then[name][0]}
    earlier = last.record.run.spec.get("scenarios", {})
    for name, paths in study.experiment.spec.scenarios.items():
        if isinstance(paths, str) or not isinstance(earlier.get(name), dict):
            continue
        for series, path in paths.items():
            is_same = list(path.values) == earlier[name].get(series, {}).get("values")
            if is_same and len(set(path.values) - {None}) > 1 and series.casefold() in gone_on:
                yield (
                    f"the scenario {name} has the list for {series} of {last.in_words}, which now stands for later "
                    "dates; to keep a path's dates, write them, as in {2026-03: 3.6}"
                )


def _focus(study: Study, horizons: Collection[int]) -> int:
    """Of the horizons that the headlines have, the shortest for a nowcast, and otherwise the longest up to a year."""
    if study.has_delays and study.freq != "M":
        return min(horizons)
    per_year = study.releases.outturns.latest.per_year
    return max([horizon for horizon in horizons if horizon <= per_year], default=min(horizons))


def _possible_foci(study: Study) -> list[int]:
    """The horizons to explain. Only a headline that rests on outside forecasts can turn out to lack some."""
    lineup = study.experiment.lineup
    horizons = study.experiment.spec.horizons
    members = {member for name in study.targets for member in lineup.members(lineup.headline(name))}
    return [_focus(study, horizons)] if members.isdisjoint(lineup.outside) else list(horizons)


def _by_calendar_year(outlook: Outlook) -> pd.DataFrame:
    """The years that the horizons reach, for the targets that are finer than a year."""
    table = outlook.by_calendar("year")
    finer = [name for name, past in outlook.observed.items() if Calendar("year", past).length > 1]
    return table[table["target"].isin(finer) & table["forecast"].notna()]


def _comparing(job: Job, last: Round) -> Comparing | InputError:
    """What the news will ask, or else why the two rounds cannot be compared."""
    try:
        return Comparing.of(job, since_round(job.study, last))
    except InputError as error:
        return error


def _news(comparing: Comparing | InputError, today: TodaysFit, outlook: Outlook) -> pd.DataFrame | None:
    """The news, unless the two rounds cannot be compared, which is no reason not to publish."""
    try:
        if isinstance(comparing, InputError):
            raise comparing
        past = outlook.view.history
        return comparing.table(today, outlook.overlay, Backtests(todays=past, earlier=past))
    except InputError as error:
        notice(f"the round is published without news. {error}")
        return None


def make_content(
    job: Job, scenarios: Scenarios | None, overlaying: Overlaying, last: Round | None, levels: list[int]
) -> RoundContent:
    """The failure of any model is an error, since a round is published whole or not at all."""
    study = job.study
    forecasting = Forecasting.of(job)
    headline_at_focus = replace(job, asked=Filters(horizons=_possible_foci(study)), headline_only=True)
    explaining = Explaining.of(headline_at_focus, by="series")
    comparing = _comparing(job, last) if last else None
    enquiries: list[Enquiry[Any]] = [*forecasting.enquiries, *explaining.enquiries, *overlaying.enquiries]
    breaking_down = BreakingDown.of(job)
    enquiries += breaking_down.enquiries
    if scenarios:
        enquiries += scenarios.conditioning.enquiries
    if isinstance(comparing, Comparing):
        enquiries += comparing.enquiries
    today = TodaysFit.of(job, enquiries)

    outlook, failures = forecasting.outlook(today, overlaying.overlay(today), levels)
    if failures:
        raise failure_error(study, failures, job.folder, None).with_advice("Nothing was published.")
    fans = outlook.headline_fans if outlook else {}
    if outlook is None or len(fans) < len(study.targets):
        lacking = listing(name for name in study.targets if name not in fans)
        raise InputError(
            f"the headline of {lacking} has no forecast from today", "Update its files, or choose another."
        )
    notes = [*outlook.notes(), *(_slid_paths(study, last) if last else ())]
    for note in notes:
        notice(note)

    focus = _focus(study, {int(horizon) for fan in fans.values() for horizon in fan.columns["horizon"]})
    past = outlook.view.history
    baseline = study.experiment.spec.baseline
    return RoundContent(
        outlook=outlook,
        summaries=summaries_of(outlook, job, last),
        remarks=remarks_of(job, overlaying, notes),
        focus=focus,
        calendar=_by_calendar_year(outlook),
        reasons=explaining.table(today, outlook.overlay, past=past, horizon=focus),
        scenarios=scenarios.table(today, outlook, with_headline=True) if scenarios else None,
        news=_news(comparing, today, outlook) if comparing else None,
        judgement=judgement_table(outlook),
        baseline=baseline_table(outlook, baseline) if baseline else None,
        breakdown=breaking_down.table(today, fans),
    )


def record_of_round(study: Study, content: RoundContent, number: int, fingerprint: str) -> RoundRecord:
    lineup = study.experiment.lineup
    manifest = content.outlook.view.run.manifest
    without_stamps = manifest.data.model_copy(update={"stamps": {}})
    judgement = []
    for target, horizon, plus, value, reason in content.outlook.overlay.entries:
        date = study.label(study.today[target].origin + horizon)
        judgement.append(JudgementRecord(target=target, date=date, plus=plus, value=value, reason=reason))
    return RoundRecord(
        number=number,
        data_day=study.data_day(next(iter(study.targets))),
        published=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        fingerprint=fingerprint,
        headlines={name: lineup.published(name) for name in study.targets},
        data=DataShape.of(study.releases.at_own_dates),
        run=manifest.model_copy(update={"data": without_stamps, "earlier": []}),
        judgement=judgement,
    )
