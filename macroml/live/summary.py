"""One target's headline as its readers are shown it: after its past, by quarter and year, and beside the last round."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.data.bases import base_factor
from macroml.data.codes import LOG_CODES
from macroml.live.job import Job
from macroml.live.judgement import JudgementEntry
from macroml.live.news.dated import Measure
from macroml.live.outlook.calendar import CALENDARS, Calendar
from macroml.live.outlook.fan import Fan
from macroml.live.outlook.table import Outlook
from macroml.live.overlay import Stages
from macroml.live.record import Observed
from macroml.live.scenarios.overlaying import Overlaying
from macroml.live.today import notes_on_today
from macroml.notices import Routine
from macroml.store.rounds import Round
from macroml.store.track_record import series_in

_YEARS_OF_HISTORY = 10


class ByCalendar(NamedTuple):
    """By quarter or year, the past and then the forecasts."""

    is_growth: bool  # on a year earlier, in percent; or else the figures are of the level
    figures: pd.DataFrame  # `mean`, its widest band's `lower` and `upper`, `end`, and the share that is `known`


class SinceLastRound(NamedTuple):
    in_levels: bool  # as a mean or a change from the origin must be compared, since the origin moves
    figures: pd.DataFrame  # `before` and `now`, by each date that the last round forecast; `now` may be an outcome


@dataclass(frozen=True, eq=False)
class Summary:
    fan: Fan
    path: pd.Series  # by date, the past and then the forecasts
    levels: pd.Series  # the same for the series' level
    calendars: dict[str, ByCalendar]  # those that the horizons reach
    since: SinceLastRound | None


def _continued(past: pd.Series, fan: Fan, column: str) -> pd.Series:
    recent = past[past.index.year > past.index[-1].year - _YEARS_OF_HISTORY]
    return pd.concat([recent, pd.Series(fan.columns[column], pd.PeriodIndex(fan.dates))])


def _by_calendar(calendar: Calendar, rows: pd.DataFrame, band: int) -> ByCalendar:
    """From one target's rows of `Outlook.by_calendar`."""
    target = calendar.observed.target
    is_growth = target.code in LOG_CODES and target.differences > 0 and target.aggregate != "level"
    of_mean, of_end = ("growth", "end_growth") if is_growth else ("mean", "end")
    by_measure = rows.set_index(["measure", "period"])
    names = {"forecast": "mean", f"lower_{band}": "lower", f"upper_{band}": "upper", "known": "known"}
    ahead = by_measure.loc[of_mean, list(names)].rename(columns=names)
    ahead["end"] = by_measure.loc[of_end, "forecast"]
    past = pd.DataFrame({"mean": calendar.past(of_mean), "end": calendar.past(of_end), "known": 1.0})
    past = past[past.index.year > calendar.observed.origin.year - _YEARS_OF_HISTORY]
    return ByCalendar(is_growth, pd.concat([past, ahead]).dropna(subset="mean"))


def _since(last: Round, name: str, past: Observed, fan: Fan) -> SinceLastRound | None:
    """There is none if the round did not forecast this target in these units. Its figures are put on today's base."""
    if not last.forecasts_alike(name, past.target, fan.freq):
        return None
    said = last.headline[last.headline["target"] == name].set_index("date")
    longest_horizon = max([*said["horizon"], *fan.columns["horizon"]])
    measure = Measure(past.target, in_levels=past.target.counts_from_origin and longest_horizon > 1)
    column = "level" if measure.in_levels else "forecast"
    series = pd.concat([series_in(last, past.target.series), past.levels], axis=1).to_numpy()
    before = measure.reported(measure.rebased(measure.additive(said[column].to_numpy()), base_factor(*series.T)))
    now = _continued(past.levels if measure.in_levels else past.measured, fan, column)
    if past.target.event and past.target.aggregate != "point":
        now = now[now.index > past.origin]  # one period's outcome does not answer a question about several
    figures = pd.DataFrame({"before": before, "now": now.reindex(said.index)}, said.index).dropna()
    return SinceLastRound(measure.in_levels, figures) if len(figures) else None


def summaries_of(outlook: Outlook, job: Job, last: Round | None) -> dict[str, Summary]:
    """For each target that has a headline."""
    any_past = next(iter(outlook.observed.values()))
    tables = {kind: outlook.by_calendar(kind) for kind in CALENDARS if Calendar(kind, any_past).length}
    summaries = {}
    for name, fan in outlook.headline_fans.items():
        past = outlook.observed[name]
        calendars = {}
        for kind, table in tables.items():
            rows = table[table["target"] == name]
            if rows["forecast"].notna().any():
                calendars[kind] = _by_calendar(Calendar(kind, past), rows, fan.levels[-1])
        summaries[name] = Summary(
            fan=replace(fan, title=job.titled(fan.title)),
            path=_continued(past.measured, fan, "forecast"),
            levels=_continued(past.levels, fan, "level"),
            calendars=calendars,
            since=_since(last, name, past, fan) if last else None,
        )
    return summaries


class Remarks(NamedTuple):
    """What the terminal said that a reader should know too. Nothing routine is among it."""

    warnings: list[str]  # about today's forecasts
    on_inputs: list[str]  # the data and the baseline


def _not_routine(notes: Iterable[str]) -> list[str]:
    return [note for note in dict.fromkeys(notes) if not isinstance(note, Routine)]


def remarks_of(job: Job, overlaying: Overlaying, on_forecasts: list[str]) -> Remarks:
    study = job.study
    cells, _ = study.chosen(job.to_run)
    assumptions = overlaying.baseline.assumptions.values() if overlaying.baseline else ()
    on_baseline = [note for each in assumptions for note in each.notes]
    warnings = _not_routine([*on_forecasts, *notes_on_today(study, cells)])
    return Remarks(warnings, _not_routine([*on_baseline, *study.notes]))


def _stages_table(outlook: Outlook) -> pd.DataFrame:
    """A row for each forecast of an adjusted headline, with its `Stages` as they are reported."""
    records = []
    for name, past in outlook.observed.items():
        for horizon, stages in outlook.stages(name).items():
            records.append((name, horizon, past.origin + horizon, *past.reported(np.array(stages))))
    return pd.DataFrame(records, columns=["target", "horizon", "date", *Stages._fields])


def judgement_table(outlook: Outlook) -> pd.DataFrame:
    """The entries, each beside its date's headline without and with all of them."""
    entries = pd.DataFrame(outlook.overlay.entries, columns=JudgementEntry._fields)
    entries = entries.astype({"plus": float, "value": float})
    table = entries.merge(_stages_table(outlook)).rename(columns={"conditioned": "models", "judged": "headline"})
    return table[["target", "date", "plus", "value", "reason", "models", "headline"]]


def baseline_table(outlook: Outlook, name: str) -> pd.DataFrame:
    table = _stages_table(outlook).assign(scenario=name)
    table["effect"] = table["conditioned"] - table["unconditional"]
    table["assumption"] = table["target"].map(outlook.overlay.assumptions)
    return table[["scenario", "target", "date", "unconditional", "conditioned", "effect", "assumption"]]
