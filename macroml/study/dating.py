"""A spec's dates, checked against the data and turned into a schedule, less the origins that have no vintage."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from macroml.data.as_of import as_of_clause
from macroml.data.codes import ROWS_LOST
from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN, PER_YEAR, Panel
from macroml.errors import InputError, listing
from macroml.features.target import Target
from macroml.forecasters.question import Sample
from macroml.notices import Routine
from macroml.releases.base import NO_LIMIT, Releases
from macroml.spec.experiment import Experiment
from macroml.spec.sections import DateRanges
from macroml.study.schedule import Schedule, Span

_TEST_SHARE = 1 / 3  # of the sample, when the spec gives no test period
_MOST_SHOWN = 6  # of the origins that are skipped


class Dated(NamedTuple):
    schedule: Schedule
    notes: list[str]


def as_periods(spans: DateRanges, freq: str) -> list[Span]:
    return [Span(period(first, freq), period(last, freq, end=True)) for first, last in spans]


def usual_test_start(start: int, last: int, freq: str) -> int:
    """The start of the year in which the last third of the sample begins."""
    first = last - int(_TEST_SHARE * (last - start))
    periods_in_year = PER_YEAR[freq]
    return first - first % periods_in_year


def _extent(panel: Panel) -> str:
    return f"the data runs from {panel.label(panel.first)} to {panel.label(panel.last)}"


def _earliest_start(history: History) -> int:
    return history.panels[0].first + ROWS_LOST


def _sample_start(given: str | None, history: History) -> int:
    """The first row to estimate on. Unless the spec says otherwise, a longer joined file does not move it."""
    freq = history.latest.freq
    if given:
        return max(period(given, freq), _earliest_start(history))
    if history.source_months is None:
        return _earliest_start(history)
    return history.source_months[0] // MONTHS_IN[freq] + ROWS_LOST


def _notes_on_start(given: str | None, history: History, start: int) -> Iterator[str]:
    panel = history.latest
    if given and period(given, panel.freq) < panel.first:
        yield f"data.start is {given}, but {_extent(panel)}"
    if not given and start > _earliest_start(history):
        yield Routine(
            f"the sample starts with the first file, in {panel.label(start)}; set data.start to use the earlier "
            "rows of the joined files"
        )


def _make_sample(experiment: Experiment, history: History) -> Sample:
    window = experiment.spec.window
    panel = history.latest
    start = _sample_start(experiment.spec.data.start, history)
    with experiment.at("data", "start"):
        if start >= panel.last:
            raise InputError(f"no rows are left to estimate on: {_extent(panel)}.")
    spans = as_periods(window.excluded_ranges, panel.freq)
    excluded = {at for span in spans for at in range(span.first, span.last + 1)}
    fill = bool(window.exclude) and window.excluded_lags == "fill"
    return Sample(start, window.size, tuple(sorted(excluded)), fill, window.excludes_pandemic)


@dataclass(frozen=True)
class _WindowDates:
    """Reads the dates of the spec's `window` section."""

    experiment: Experiment
    panel: Panel
    start: int  # of the sample
    live: bool

    def _read(self, key: str, end: bool) -> int | None:
        text = getattr(self.experiment.spec.window, key)
        if not text:
            return None
        panel = self.panel
        with self.experiment.at("window", key):
            date = period(text, panel.freq, end=end)
            if date <= self.start or (date > panel.last and not self.live):
                raise InputError(
                    f"{text} is outside the sample: {_extent(panel)}, and is used from {panel.label(self.start)}",
                    "Move it.",
                )
        return date

    def first(self, key: str) -> int | None:
        return self._read(key, end=False)

    def last(self, key: str) -> int | None:
        date = self._read(key, end=True)
        return None if date is None else min(date, self.panel.last)


def _check_horizons(experiment: Experiment, schedule: Schedule) -> None:
    """Every horizon needs a forecast in the test period."""
    for horizon in experiment.spec.horizons:
        if not len(schedule.origins(horizon)):
            raise InputError(
                f"the test period holds no forecast at horizon {horizon}", "Check that it ends after it starts."
            )


def make_schedule(experiment: Experiment, releases: Releases, *, live: bool) -> Dated:
    """The spec's schedule. For a `live` forecast, a test period that runs past the data is cut short."""
    history = releases.outturns
    panel = history.latest
    sample = _make_sample(experiment, history)
    notes = list(_notes_on_start(experiment.spec.data.start, history, sample.start))
    dates = _WindowDates(experiment, panel, sample.start, live)
    first_origin = dates.first("first_origin")
    last_origin = dates.last("last_origin")
    test_start = dates.first("test_start")
    test_end = dates.last("test_end")

    if first_origin is None and test_start is None and history.real_time:
        first_origin = releases.first_origin_with_vintages()
    if first_origin is not None:
        anchor = first_origin
        test_start = -NO_LIMIT
    else:
        if test_start is None:
            test_start = usual_test_start(sample.start, panel.last, panel.freq)
        anchor = test_start - 1
        first_origin = -NO_LIMIT

    if last_origin is not None:
        test_end = NO_LIMIT
    else:
        last_origin = panel.last
        test_end = panel.last if test_end is None else test_end

    window = experiment.spec.window
    origins = Span(first_origin, last_origin)
    schedule = Schedule(sample, anchor, window.refit_every, window.retune_every, origins, Span(test_start, test_end))
    if not live:
        with experiment.at("window"):
            _check_horizons(experiment, schedule)
    return Dated(schedule, notes)


def without_missing_vintages(
    schedule: Schedule, releases: Releases, series: str, as_of: int, horizons: Sequence[int]
) -> Schedule:
    """The schedule of one target at one `as_of`, less the origins whose day the vintages do not cover."""
    if not releases.outturns.real_time:
        return schedule
    origins = schedule.all_origins(horizons)
    skipped = tuple(origin for origin in origins if not releases.has_vintage(series, origin, as_of))
    return replace(schedule, skipped=skipped)


def _nothing_left(releases: Releases, name: str, as_of: int, horizon: int) -> InputError:
    vintages = releases.outturns.vintages
    cause = (
        f"no origin of the test period has a vintage for {name} at horizon {horizon}{as_of_clause(as_of, ' ')}; "
        f"the vintages run from {vintages[0]} to {vintages[-1]}"
    )
    cure = "Add vintages, or move the test period to where they are."
    if releases.delays:
        cure += " A forecast's month must have a vintage with the origin's value, so check `as_of` and data.delays."
    return InputError(cause, cure)


def skipping_notes(
    experiment: Experiment, releases: Releases, schedule: Schedule, targets: Mapping[str, Target], live: bool
) -> Iterator[str]:
    """One note on all the origins that are skipped. A race that has none left is refused, unless it is `live`."""
    horizons = experiment.spec.horizons
    skipped: set[int] = set()
    races = 0
    skips = 0
    for name, target in targets.items():
        for as_of in releases.rounds(target.series):
            own = without_missing_vintages(schedule, releases, target.series, as_of, horizons)
            empty = [horizon for horizon in horizons if not len(own.origins(horizon))]
            if empty and not live:
                with experiment.at("window"):
                    raise _nothing_left(releases, name, as_of, empty[0])
            skipped.update(own.skipped)
            skips += len(own.skipped)
            races += 1
    if not skipped:
        return
    label = releases.outturns.latest.label
    where = "" if skips == races * len(skipped) else ", in the races that need it"
    yield (
        f"the backtest skips {len(skipped)} of its {len(schedule.all_origins(horizons))} origins, whose vintage is "
        f"late or missing{where}: {listing(map(label, sorted(skipped)), _MOST_SHOWN)}"
    )
