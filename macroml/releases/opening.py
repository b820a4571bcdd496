"""The releases that an experiment asks for.

Keeping a race to what has been published, where its files have rows that are dated in the future.

The part of the data that one run of `each` reads, so that the other runs' series have no say in it.

Poland's sample then starts with Poland's figures, and a revision of France's recomputes nothing for Poland.
"""

from dataclasses import replace

import numpy as np

from macroml.data.dates import period
from macroml.data.future import FutureRows, this_month
from macroml.data.groups import matching
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN, Panel
from macroml.errors import InputError, listing
from macroml.features.sets import Group
from macroml.features.weighted_sum import series_in
from macroml.releases.base import Releases
from macroml.releases.delayed import DelayedReleases
from macroml.releases.known_ahead import with_known_explained
from macroml.releases.loading import Reader, read_files
from macroml.releases.prompt import PromptReleases
from macroml.releases.sums import with_sums
from macroml.spec.each import has_word
from macroml.spec.experiment import Experiment
from macroml.spec.sections import Data


def _settles_its_own_end(data: Data) -> bool:
    """Whether the spec has said what to do with projections: by cutting them off, or by asking for them."""
    ends_in_the_past = data.end is not None and period(data.end, "M") <= this_month()
    return ends_in_the_past or any(file.keep_projections for file in data.files)


def only_published(experiment: Experiment, files: History) -> History:
    """The files with a note on any rows of the future, and without those rows wherever a forecast could read them."""
    spec = experiment.spec
    targets = {spec.target(name, given).series.casefold() for name, given in (spec.targets or {}).items()}
    future = FutureRows.find(files.latest, targets)
    if future is None:
        return files
    if _settles_its_own_end(spec.data) and (future.is_whole_file or not spec.data.delays):
        return files
    has_assumed_target = any(not targets or name.casefold() in targets for name in future.series)
    if spec.data.delays or has_assumed_target:  # otherwise nothing after a target's last value is read
        files = future.removed_from_all(files)
    return files.map(lambda panel: replace(panel, notes=(*panel.notes, future.note)))


def _predictor_patterns(experiment: Experiment) -> list[str]:
    """Names and patterns for every predictor and part. A group that the spec does not define may hold any series."""
    spec = experiment.spec
    picks = list(spec.predictors or ())
    for contender in experiment.contenders:
        if contender.features.reads_panel:
            picks += contender.features.series or ["*"]
    patterns: list[str] = []
    for pick in picks:
        if isinstance(pick, Group):
            patterns += spec.data.groups.get(pick.group, ["*"])
        else:
            patterns.append(pick)
    for given in (spec.targets or {}).values():
        patterns += series_in(given.parts)
    return patterns


def _cut_to_span(panel: Panel, leading: set[str], keeps_end: bool) -> Panel:
    """The panel from the first figure of the `leading` series, and unless it `keeps_end`, up to their last."""
    is_leading = np.isin(panel.names, list(leading))
    rows, columns = np.nonzero(np.isfinite(panel.values) & is_leading)
    if not len(rows):
        return panel
    first_rows = rows
    if panel.steps:  # a quarter's value lies in its last month
        first_rows = rows + 1 - np.array(panel.steps)[columns]
    start = max(int(first_rows.min()), 0)
    stop = None if keeps_end else int(rows.max()) + 1
    return replace(panel, values=panel.values[start:stop], first=panel.first + start)


def _with_only(panel: Panel, kept: set[str]) -> Panel:
    columns = np.flatnonzero(np.isin(panel.names, list(kept)))
    cuts = {name: cut for name, cut in panel.cuts.items() if name in kept}
    return replace(panel.only(columns), cuts=cuts)


def own_series(experiment: Experiment, files: History) -> History:
    """For a run of `each`, only its targets and predictors, over the span of its targets and of what is named for it.

    Under delays or vintages the last rows stay, since they say which day it is.
    """
    spec = experiment.spec
    if not spec.each or not spec.targets:
        return files
    names = files.names
    wanted = {spec.target(name, given).series.casefold() for name, given in spec.targets.items()}
    targets = {name for name in names if name.casefold() in wanted}
    patterns = [pattern for pattern in _predictor_patterns(experiment) if pattern not in files.known_ahead]
    predictors = [matching(pattern, names) for pattern in patterns]
    if len(targets) < len(wanted) or not all(predictors):
        return files  # the error that follows can then suggest any name of the file

    kept = targets.union(*predictors)
    if len(kept) == len(names):
        return files
    (value,) = spec.each.values()
    leading = targets | {name for name in kept if has_word(name, value)}
    keeps_end = bool(spec.data.delays) or files.real_time
    own = files.map(lambda panel: _cut_to_span(_with_only(panel, kept), leading, keeps_end))

    source_months = files.source_months
    if source_months is not None:
        first_month = own.panels[0].first * MONTHS_IN[own.latest.freq]
        source_months = range(max(source_months.start, first_month), max(source_months.stop, first_month + 1))
    return replace(
        own,
        joined=tuple(name for name in files.joined if name in kept),
        source_months=source_months,
        set_aside=(*files.set_aside, *(name for name in names if name not in kept)),
    )


def _refuse_lost_targets(experiment: Experiment, files: History, first: int, targets: set[str]) -> None:
    """Refuse a vintage after the position `first` that lacks one of the targets."""
    for position in range(first, len(files.vintages)):
        lost = sorted(targets - set(files.panels[position].names))
        with experiment.at("targets"):
            if lost:
                raise InputError(
                    f"vintage {files.vintages[position]} lacks {listing(lost)}, though earlier and later ones do not",
                    "Mend that vintage, or remove it.",
                )


def _from_first_with_targets(experiment: Experiment, files: History) -> History:
    """The history from the first vintage that has every series which the spec names as a target."""
    spec = experiment.spec
    named = {spec.target(name, given).series.casefold() for name, given in (spec.targets or {}).items()}
    targets = {name for name in files.latest.names if name.casefold() in named}
    first = next(position for position, panel in enumerate(files.panels) if targets <= set(panel.names))
    _refuse_lost_targets(experiment, files, first, targets)
    if first == 0:
        return files
    latecomers = sorted(targets - set(files.panels[first - 1].names))
    note = f"the vintages before {files.vintages[first]} lack {listing(latecomers)}, and are not used"
    kept = files.only(list(range(first, len(files.panels))))
    return kept.map(lambda panel: replace(panel, notes=(*panel.notes, note)))


def _check_partial(experiment: Experiment) -> None:
    data = experiment.spec.data
    with experiment.at("data"):
        if any(file.partial for file in data.files) and not data.delays:
            raise InputError(
                "`partial` gives the period under way, but without delays a forecast reads nothing after its origin",
                "Add `delays: auto` to `data`, or give each series its months.",
            )


def _check_actuals(experiment: Experiment, files: History) -> None:
    data = experiment.spec.data
    with experiment.at("data", "actuals"):
        if (data.scored_release or 1) > 1 and not files.real_time:
            raise InputError(f"release {data.actuals} needs vintages", "Set data.vintages, or remove it.")


def open_releases(experiment: Experiment, read: Reader = read_files, live: bool = False) -> Releases:
    """The experiment's data as its spec asks for it. `read` may give files that were read before.

    A backtest alone may be scored on vintages that came after data.end. A `live` forecast is given none of them.
    """
    data = experiment.spec.data
    _check_partial(experiment)
    files = with_sums(experiment, with_known_explained(read(experiment)))
    _check_actuals(experiment, files)
    files = _from_first_with_targets(experiment, files)
    files = only_published(experiment, files)
    files = own_series(experiment, files)
    if data.delays:
        return DelayedReleases.of(experiment, files, live=live)
    return PromptReleases.of(experiment, files, live=live)
