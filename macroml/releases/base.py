"""What a study asks of its data, whether that is one file or vintages, with or without publication delays."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import NamedTuple, Self

import numpy as np

from macroml.data.dates import period
from macroml.data.history import History, Snapshot
from macroml.errors import InputError
from macroml.spec.experiment import Experiment

NO_LIMIT = 10**7  # a period later than any date; its negative is earlier than any


class Today(NamedTuple):
    """The day of a target's live forecast."""

    origin: int
    as_of: int  # of the backtest whose errors give the bands
    history: History  # today's data at the origin, and that of earlier days for the refit and the tuning
    why: str = ""  # a clause on the origin, where it is not the data's last row
    notes: tuple[str, ...] = ()
    month: int | None = None  # in which the forecast is made, if publication delays tell

    @property
    def snapshot(self) -> Snapshot:
        return self.history.snapshot(self.origin)


class Releases(ABC):
    @property
    @abstractmethod
    def at_own_dates(self) -> History:
        """Every series, with each value at the date that it describes."""

    @property
    @abstractmethod
    def outturns(self) -> History:
        """The series that can be targets, at the race's frequency and up to data.end. The actuals come from here."""

    @abstractmethod
    def with_codes(self, coded: History) -> Self:
        """The same releases, given `at_own_dates` with a transformation code for every series."""

    @abstractmethod
    def history(self, as_of: int) -> History:
        """What was known `as_of` months after the end of each origin."""

    def for_backtest(self, origin: int, as_of: int) -> Snapshot:
        return self.history(as_of).snapshot(origin)

    @abstractmethod
    def latest(self, series: str, backtest_origins: Collection[int]) -> Today:
        """The day of the live forecast of a series. Its origin is worked out here, and nowhere else."""

    @abstractmethod
    def rounds(self, series: str) -> tuple[int, ...]:
        """The values of `as_of` at which a series is forecast in the backtest."""

    @abstractmethod
    def day_of(self, origin: int, as_of: int) -> datetime.date:
        """The day on which the forecast from this origin is made. A rival may be given nothing that is later."""

    @abstractmethod
    def has_vintage(self, series: str, origin: int, as_of: int) -> bool:
        """Whether the vintages hold what this forecast needs. If not, the backtest skips its origin."""

    @abstractmethod
    def first_origin_with_vintages(self) -> int:
        """Where a real-time backtest starts, unless the spec says otherwise."""

    @abstractmethod
    def first_readers(self, as_of: int) -> list[int]:
        """For each release of `outturns`, the first origin whose forecast knows it."""

    @property
    def delays(self) -> dict[str, int]:
        """The months to publication by series, if the spec sets any."""
        return {}

    @property
    def notes(self) -> list[str]:
        """What the user should know about how the files were read."""
        return list(self.at_own_dates.latest.notes)

    def check_target(self, series: str) -> None:  # noqa: B027 (without delays, any series will do)
        """Refuses a series that cannot be forecast on the spec's days."""

    def last_observed(self, series: str) -> int:
        panel = self.outturns.latest
        values = panel.values[:, panel.column(series)]
        return panel.first + int(np.flatnonzero(np.isfinite(values))[-1])


def until_end(experiment: Experiment, history: History) -> History:
    end = experiment.spec.data.end
    if not end:
        return history
    panel = history.latest
    last = period(end, panel.freq, end=True)
    with experiment.at("data", "end"):
        if last <= panel.first:
            raise InputError(f"{end} leaves no data, which starts in {panel.label(panel.first)}", "Move it later.")
        for vintage, release in zip(history.vintages, history.panels, strict=False):
            if last <= release.first:
                cause = f"{end} leaves no data in vintage {vintage}, which starts in {panel.label(release.first)}"
                raise InputError(cause, "Move it later, or remove that vintage.")
    return history.through(last)
