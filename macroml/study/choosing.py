"""All that is chosen from the data where a spec is silent, and that a results folder then keeps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from macroml.data.panel import MONTHS_IN
from macroml.files import digest
from macroml.releases.base import Releases
from macroml.spec.experiment import Experiment
from macroml.store.choices import Choices
from macroml.study.coding import margin, with_given_codes, with_proposed_codes
from macroml.study.dating import make_schedule, usual_test_start
from macroml.study.first_fit import start_is_open, with_room
from macroml.study.schedule import Schedule
from macroml.study.targets import bare_targets


class Chosen(NamedTuple):
    experiment: Experiment
    releases: Releases
    schedule: Schedule
    choices: Choices
    notes: list[str]


def _choices_so_far(experiment: Experiment, releases: Releases, start: int, remembered: Sequence[Choices]) -> Choices:
    """Those that were made for this spec on an earlier state of this data, or else none but the ends of the sample."""
    data = experiment.spec.data
    window = experiment.spec.window
    history = releases.outturns
    panel = history.latest
    rows_read = [data.start, window.test_start, window.first_origin, margin(experiment, panel.freq)]
    settings = digest([panel.freq, releases.at_own_dates.latest.freq, history.vintages[:1], data.codes, rows_read])
    afresh = Choices(settings=settings, first=start, last=panel.last)
    return afresh.or_remembered(remembered, releases.at_own_dates.latest)


def _unclipped_if_nowcast(experiment: Experiment, releases: Releases) -> Experiment:
    """In a nowcast a large move is the news, so predictors are clipped only on request.

    A race is a nowcast if it names its days with `as_of`, or has series that come more often than its targets.
    """
    spec = experiment.spec
    finest = releases.at_own_dates.latest.months_in_period.min()
    is_nowcast = spec.as_of or finest < MONTHS_IN[releases.outturns.latest.freq]
    if not is_nowcast or "clip" in spec.data.model_fields_set:
        return experiment
    return replace(experiment, spec=spec.replace(data=spec.data.replace(clip=None)))


def choose(
    experiment: Experiment, releases: Releases, remembered: Sequence[Choices], imposed: Choices | None, *, live: bool
) -> Chosen:
    """The schedule, the bare targets, the codes and the lags. What is `imposed`, or `remembered` and fits, stands."""
    experiment = _unclipped_if_nowcast(experiment, releases)
    schedule, dating_notes = make_schedule(experiment, releases, live=live)
    kept = imposed or _choices_so_far(experiment, releases, schedule.sample.start, remembered)
    if start_is_open(experiment) and not releases.outturns.real_time:
        test_start = usual_test_start(kept.first, kept.last, releases.outturns.latest.freq)
        schedule = schedule.starting_after(test_start - 1)
    releases = with_given_codes(experiment, releases)
    quoted, target_notes = bare_targets(experiment, releases.outturns, schedule, kept.quoted)
    releases, proposed, coding_notes = with_proposed_codes(experiment, releases, schedule, kept.codes)
    experiment, schedule, room_notes = with_room(experiment, releases.outturns, schedule, quoted, kept.last, live=live)
    choices = kept.model_copy(update={"codes": kept.codes | proposed, "quoted": kept.quoted | quoted})
    return Chosen(experiment, releases, schedule, choices, [*dating_notes, *target_notes, *room_notes, *coding_notes])
