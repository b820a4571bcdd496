"""A spec's dates, checked against the data and turned into a schedule."""

from collections.abc import Callable

from macroml.data.codes import ROWS_LOST
from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN
from macroml.spec.experiment import Experiment
from macroml.spec.sections import Spans
from macroml.study.schedule import NO_LIMIT, Schedule

_TEST_SHARE = 1 / 3  # of the sample, when the spec gives no test period


def ranges(spans: Spans, freq: str) -> list[tuple[int, int]]:
    return [(period(first, freq), period(last, freq, end=True)) for first, last in spans]


def usual_test_start(start: int, last: int, freq: str) -> int:
    """The start of the year in which the last third of the sample begins."""
    first = last - int(_TEST_SHARE * (last - start))
    return first - first % (12 // MONTHS_IN[freq])


def _sample_start(given: str | None, history: History, notes: list[str]) -> int:
    """The first row to estimate on. Unless the spec says otherwise, a longer joined file does not move it."""
    panel = history.latest
    earliest = history.panels[0].first + ROWS_LOST
    if given:
        return max(period(given, panel.freq), earliest)
    if history.source_months is None:
        return earliest
    start = history.source_months[0] // MONTHS_IN[panel.freq] + ROWS_LOST
    if start > earliest:
        notes.append(
            f"the sample starts with the first file, in {panel.label(start)}; set data.start to use the earlier rows "
            "of the joined files"
        )
    return start


def make_schedule(
    experiment: Experiment, history: History, notes: list[str], live: bool, lacking: Callable[[int], str | None]
) -> Schedule:
    """For a `live` forecast, a test period that runs past the data is cut short instead of refused.

    `lacking` names the vintage that an origin needs, if it is not there.
    """
    window, data, panel = experiment.spec.window, experiment.spec.data, history.latest
    span = f"the data runs from {panel.label(panel.first)} to {panel.label(panel.last)}"

    def date(key: str, end: bool) -> int | None:
        if not (text := getattr(window, key)):
            return None
        with experiment.at("window", key):
            given = period(text, panel.freq, end=end)
            if given <= start or (given > panel.last and not live):
                raise ValueError(
                    f"{text} is outside the sample: {span}, and is used from {panel.label(start)}. Move it."
                )
        return min(given, panel.last) if end else given

    start = _sample_start(data.start, history, notes)
    with experiment.at("data", "start"):
        if start >= panel.last:
            raise ValueError(f"no rows are left to estimate on: {span}.")
    if data.start and period(data.start, panel.freq) < panel.first:
        notes.append(f"data.start is {data.start}, but {span}")
    first_origin, last_origin = date("first_origin", False), date("last_origin", True)
    test_start, test_end = date("test_start", False), date("test_end", True)
    if first_origin is None and test_start is None:
        if history.real_time:
            first_origin = next((at for at in range(history.panels[0].last, panel.last) if not lacking(at)), panel.last)
        else:
            test_start = usual_test_start(start, panel.last, panel.freq)
            notes.append(f"window.test_start is not set, so the test period starts in {panel.label(test_start)}")
    if test_end is None:
        test_end = panel.last if last_origin is None else NO_LIMIT
    test_start = -NO_LIMIT if test_start is None else test_start
    excluded = {at for first, last in ranges(window.exclude, panel.freq) for at in range(first, last + 1)}
    schedule = Schedule(
        start=start,
        size=window.size,
        anchor=test_start - 1 if first_origin is None else first_origin,
        refit_every=window.refit_every,
        retune_every=window.retune_every,
        excluded=tuple(sorted(excluded)),
        origin_range=(
            -NO_LIMIT if first_origin is None else first_origin,
            panel.last if last_origin is None else last_origin,
        ),
        date_range=(test_start, test_end),
        fill=bool(excluded) and window.excluded_lags == "fill",
    )
    with experiment.at("window"):
        for horizon in experiment.spec.horizons:
            if not len(schedule.origins(horizon)) and not live:
                raise ValueError(
                    f"the test period holds no forecast at horizon {horizon}. Check that it ends after it starts."
                )
            for origin in schedule.origins(horizon):
                if reason := lacking(origin):
                    raise ValueError(
                        f"{reason} {panel.label(origin)}, an origin for horizon {horizon}. Add it to "
                        "data.vintages, or set window.first_origin and window.last_origin to a span that has them all."
                    )
    return schedule
