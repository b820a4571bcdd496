"""The releases that an experiment asks for."""

from dataclasses import replace

from macroml.data.history import History
from macroml.errors import InputError, listing
from macroml.releases.base import Releases
from macroml.releases.delayed import DelayedReleases
from macroml.releases.own_series import own_series
from macroml.releases.prompt import PromptReleases
from macroml.releases.published import only_published
from macroml.releases.shared_files import Reader, read_files
from macroml.spec.experiment import Experiment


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
    files = read(experiment)
    _check_actuals(experiment, files)
    files = _from_first_with_targets(experiment, files)
    files = only_published(experiment, files)
    files = own_series(experiment, files)
    if data.delays:
        return DelayedReleases.of(experiment, files, live=live)
    return PromptReleases.of(experiment, files, live=live)
