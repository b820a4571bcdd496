"""Today's spec on the data of an earlier round, vintage or file."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median_high

import numpy as np
import pandas as pd

from macroml.data.history import History
from macroml.data.joining import joined
from macroml.data.panel import MONTHS_IN, Panel, last_day_of
from macroml.data.published import Published
from macroml.data.ragged import last_months
from macroml.data.vintages import last_day_named, vintage_day, vintage_month
from macroml.errors import InputError, listing
from macroml.live.news.parts import Breaks
from macroml.reading.download import FOLDERS
from macroml.releases.known_ahead import set_apart
from macroml.releases.loading import read_files
from macroml.spec.data_paths import located
from macroml.spec.experiment import Experiment
from macroml.spec.sections import FIRST_RELEASE
from macroml.store.rounds import Round, changed_keys, is_round, rounds_in
from macroml.study.description import describe
from macroml.study.preparation import prepare_study
from macroml.study.study import Study

_LONGEST_DELAY = 12  # months; a series that is further behind has ended


@dataclass(frozen=True, eq=False)
class Earlier:
    study: Study
    name: str  # in words, such as `vintage 2017-08`
    added: list[str]  # the series that only today's data has
    dropped: list[str]
    round: Round | None = None
    changed_keys: tuple[str, ...] = ()  # of the spec, since the round
    caveat: str = ""

    def without_added(self, history: History) -> History:
        """A history without the series that were only put in to make today's spec valid."""
        return history.map(lambda panel: panel.only(np.flatnonzero(~np.isin(panel.series, self.added))))

    def notes(self) -> Iterator[str]:
        if self.changed_keys:
            yield f"the spec has changed since {self.name}, in {listing(self.changed_keys)}; that has a line of its own"
        for series, what in ((self.added, "gained"), (self.dropped, "lost")):
            if series:
                yield f"the data has {what} {listing(series)} since {self.name}, which counts as re-estimation"
        if self.caveat:
            yield self.caveat

    def breaks(self, today: Study, target: str) -> Breaks:
        """The series behind a target's forecast that are on another base today, or are cut at another day."""
        old = Published.of(self.study.today[target].snapshot.panel)
        new = Published.of(today.today[target].snapshot.panel)
        return Breaks.between(old, new, self.study.releases.at_own_dates.latest, today.releases.at_own_dates.latest)


def _with_data(experiment: Experiment, **changes: object) -> Experiment:
    spec = experiment.spec
    return replace(experiment, spec=spec.replace(data=spec.data.replace(**changes)))


def _with_added_series(old: History, new: Panel, added: list[str]) -> History:
    """The old data with the series that it lacks, as far behind its last row as they are behind today's."""
    columns = np.flatnonzero(np.isin(new.names, added))
    extra = new.only(columns)
    rows_since = max(new.last - old.latest.last, 0)
    values = extra.values.copy()
    for column in values.T:
        last_row = np.flatnonzero(np.isfinite(column))[-1]
        column[max(last_row + 1 - rows_since, 1) :] = np.nan
    extra = replace(extra, values=values, notes=()).through(old.latest.last)
    newest = joined({"the earlier data": old.latest, "today's": extra})
    return replace(old, panels=(*old.panels[:-1], newest))


def _with_todays_known(old: History, todays: History) -> History:
    """The old data with the series that are known ahead today. Where it has no value of one, it takes today's."""
    old = set_apart(old, todays.known_ahead)
    known = {name: old.known_ahead.get(name, now).continued_by(now) for name, now in todays.known_ahead.items()}
    return replace(old, known_ahead=known)


def _earlier(study: Study, experiment: Experiment, files: History, name: str) -> Earlier:
    """If the spec names a series or a date that the old data lacks, it is fitted to that data as far as it can be."""
    if not files.real_time:
        experiment = _with_data(experiment, actuals=FIRST_RELEASE)  # a later release would need vintages
    todays = study.releases.at_own_dates
    files = _with_todays_known(files, todays)
    added = [series for series in todays.latest.names if series not in (*files.latest.names, *todays.sums)]
    not_lost = {*todays.latest.names, *todays.set_aside, *files.sums}
    dropped = [series for series in files.latest.names if series not in not_lost]
    try:
        try:
            old = prepare_study(experiment, live=True, read=lambda _: files, like=study)
        except InputError:
            spec = experiment.spec
            open_ended = spec.replace(window=spec.window.replace(test_end=None, last_origin=None))
            can_be_padded = added and files.latest.freq == todays.latest.freq
            padded = _with_added_series(files, todays.latest, added) if can_be_padded else files
            old = prepare_study(replace(experiment, spec=open_ended), live=True, read=lambda _: padded, like=study)
    except InputError as error:
        raise error.within(f"on the data of {name}") from None
    if old.freq != study.freq:
        raise InputError(
            f"{name} does not have the frequency of today's data", "Give an earlier copy of the same file."
        )
    return Earlier(old, name, added, dropped)


def _vintages_until(experiment: Experiment, published: Round) -> History | None:
    """Today's vintages up to the round's own, if they still end with the data that the round has."""
    vintage = published.record.data.vintage
    if not vintage or not any(file.vintages for file in experiment.spec.data.files):
        return None
    try:
        files = read_files(experiment, vintage_day(vintage))
    except InputError:
        return None
    kept = published.files.latest.frame().drop(columns=list(published.files.sums), errors="ignore")
    then = files.latest.frame().reindex_like(kept)
    unrevised = [name for name in files.unrevised if name in kept]
    then[unrevised] = then[unrevised].where(kept[unrevised].notna())  # their later rows were not out on the day
    if not then.equals(kept):
        return None
    return replace(files, shown_delays=published.files.shown_delays, known_ahead=published.files.known_ahead)


def since_round(study: Study, published: Round) -> Earlier:
    experiment = _with_data(study.experiment, end=published.record.run.spec["data"]["end"])
    files = _vintages_until(experiment, published)
    if files is None:
        files = published.files
    earlier = _earlier(study, experiment, files, published.in_words)
    return replace(earlier, round=published, changed_keys=tuple(changed_keys(published.record.run, describe(study))))


def _months_since(old: History, todays: History) -> int:
    """The months by which the finest series of data.source have gone on since an earlier copy of it."""
    then = Published.of(old.latest)
    now = Published.of(todays.latest)
    names = [name for name in then.last_months if name in now.last_months and name not in old.joined]
    finest = min((then.months_in_period[name] for name in names), default=1)
    gains = [now.last_months[name] - then.last_months[name] for name in names if then.months_in_period[name] == finest]
    return max(median_high(gains or [0]), 0)


def _joined_as_then(study: Study, old: History, months_since: int) -> History:
    """The old data without the figures that its joined files, which are today's, have gained since."""
    today = next(iter(study.today.values()))
    panel = old.latest
    step = MONTHS_IN[panel.freq]
    values = panel.values.copy()
    for column, last in enumerate(last_months(panel).tolist()):
        name = panel.names[column]
        if name not in old.joined:
            continue
        if today.month is not None and name in study.releases.delays:
            known_to = today.month - months_since - study.releases.delays[name]
        elif (today.origin - last) * step <= _LONGEST_DELAY:
            known_to = last - months_since // step
        else:
            continue
        first_row = int(np.argmax(np.isfinite(values[:, column])))  # it stays, so that no series is empty
        values[max(known_to - panel.first, first_row) + 1 :, column] = np.nan
    last_row = int(np.flatnonzero(np.isfinite(values).any(axis=1))[-1])
    return replace(old, panels=(replace(panel, values=values),)).through(panel.first + last_row)


def _on_files(study: Study, experiment: Experiment, day: datetime.date | None, name: str) -> Earlier:
    """Joined files have no earlier copy. So they are taken back by as many months as data.source is."""
    files = read_files(experiment, day)
    todays = study.releases.at_own_dates
    has_own_day = bool(experiment.spec.data.vintages or (day and files.real_time))
    months_since = _months_since(files, todays) if files.joined and not has_own_day else 0
    if months_since and not files.real_time:
        files = _joined_as_then(study, files, months_since)
    elif months_since:
        day = last_day_of(vintage_month(todays.vintages[-1]) - months_since, "M")
        files = read_files(experiment, day)
    earlier = _earlier(study, experiment, files, name)
    unchanged = listing(file.path for file in experiment.spec.data.join if not (day and file.vintages))
    if not unchanged:
        return earlier
    if months_since or has_own_day:
        caveat = f"today's {unchanged} is cut back to the day of {name}, so it shows releases and no revisions"
    else:
        caveat = f"today's {unchanged} is read in both, since data.source has not gone on, so it shows no news"
    return replace(earlier, caveat=f"{caveat}; a round keeps every file")


def _since_name(study: Study, vintage: str, rounds: list[Round]) -> Earlier:
    """A round's number, a vintage, or in data without vintages the date of a round's data."""
    experiment = study.experiment
    data = experiment.spec.data
    is_fred = data.source in FOLDERS and not data.vintages
    has_vintages = is_fred or any(file.vintages for file in data.files)
    for published in reversed(rounds):
        is_its_number = vintage.lstrip("0") == str(published.record.number)
        if is_its_number or (vintage == published.record.data_day and not has_vintages):
            return since_round(study, published)

    known_rounds = f"The rounds are {listing(each.name for each in reversed(rounds))}." if rounds else ""
    try:
        day = last_day_named(vintage)
    except InputError:
        raise InputError(f"--since {vintage} is no file, round or vintage", known_rounds or "Check its name.") from None
    if not has_vintages:
        cause = f"--since {vintage} is no file or round, and the spec's data has no vintages"
        cure = "Give the data file as it was then, or a round that `macroml publish` wrote."
        raise InputError(cause, cure).with_advice(known_rounds)
    if is_fred:
        experiment = _with_data(experiment, vintage=f"{day:%Y-%m}")
    return _on_files(study, experiment, day, f"vintage {vintage}")


def _since_data(study: Study, old: Path | pd.DataFrame) -> Earlier:
    experiment = study.experiment
    data = experiment.spec.data
    in_its_place = located(data.replace(join=()), Path(), old).replace(join=data.join)
    frame = old if isinstance(old, pd.DataFrame) else None
    experiment = replace(experiment, spec=experiment.spec.replace(data=in_its_place), frame=frame)
    return _on_files(study, experiment, None, str(old) if frame is None else "the earlier data")


def earlier_named(study: Study, since: str | int | Path | pd.DataFrame | None, rounds: Path) -> Earlier:
    """What `--since` names: a round, earlier data or a vintage. Without it, the last of the `rounds`."""
    if isinstance(since, pd.DataFrame):
        return _since_data(study, since)
    if since is None:
        published = rounds_in(rounds)
        if not published:
            cure = "Publish one with `macroml publish`, or give the earlier data file or vintage with --since."
            raise InputError(f"there is no round in {rounds} to compare with", cure)
        return since_round(study, published[-1])
    path = Path(str(since)).expanduser()
    for folder in (path, rounds / path):
        if is_round(folder):
            return since_round(study, Round.open(folder))
    return _since_data(study, path) if path.exists() else _since_name(study, str(since), rounds_in(rounds))
