"""The releases that an experiment asks for."""

from macroml.releases.base import Releases
from macroml.releases.delayed import DelayedReleases
from macroml.releases.loading import Sources
from macroml.releases.prompt import PromptReleases
from macroml.spec.experiment import Experiment


def open_releases(experiment: Experiment) -> Releases:
    """Read the experiment's data. Only a race with delays can use series of several frequencies."""
    data = experiment.spec.data
    files = Sources.read(data, experiment.frame, mixed=bool(data.delays)).joined()
    if data.delays:
        return DelayedReleases.of(experiment, files)
    return PromptReleases.of(experiment, files)
