"""Which stored forecasts count: those from today's data, and in a kept backtest also those from earlier data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.bases import base_factor
from macroml.errors import listing
from macroml.store.folder import Store
from macroml.store.manifest import Manifest

TODAY = 0  # the age of a forecast that was made from today's data
NOT_COUNTED = -1


def _levels(actuals: pd.DataFrame, manifest: Manifest) -> dict[str, pd.Series]:
    """The series by origin of each target whose forecasts depend on its base."""
    levels = {}
    for name, target in manifest.target_settings.items():
        if target.depends_on_base:
            own = actuals[actuals["target"] == name]
            levels[name] = own.groupby("origin")["level"].first()
    return levels


def _rebased(earlier: dict[str, pd.Series], today: dict[str, pd.Series]) -> list[str]:
    """The targets whose levels were on another base than they are today."""
    rebased = []
    for name, levels in today.items():
        old, new = earlier[name].align(levels, join="inner")
        if base_factor(old.to_numpy(), new.to_numpy()) != 1:
            rebased.append(name)
    return rebased


@dataclass(frozen=True, eq=False)
class EarlierData:
    """The data that a folder had before its current run, as far as forecasts that were made from it count."""

    stamps: list[Array]  # of each earlier run, newest first
    notes: tuple[str, ...] = ()  # on what is not kept

    @classmethod
    def of(cls, store: Store, manifest: Manifest) -> "EarlierData":
        """There is none unless the backtest is kept.

        Data that was read under other settings is never among it, nor is data that has a target on another base.
        """
        if not manifest.kept_backtest:
            return NO_EARLIER_DATA
        levels = _levels(store.actuals(manifest), manifest)
        todays_levels = {name: series for name, series in levels.items() if series.count()}
        runs = [store.asked_earlier(run) for run in manifest.earlier if run.data_settings == manifest.data_settings]
        runs = [asked for asked in runs if len(asked)]
        if todays_levels:  # a run that recorded no levels may have had any base
            runs = [asked for asked in runs if asked["level"].count()]
        rebased = [_rebased(_levels(asked, manifest), todays_levels) for asked in runs]

        # Another spec may have run on the same data without that target, so its stamps are struck from every run.
        on_other_base = np.empty(0, np.uint64)
        for asked, targets in zip(runs, rebased, strict=True):
            if targets:
                on_other_base = np.union1d(on_other_base, asked["stamp"])
        runs = [asked[~asked["stamp"].isin(on_other_base)] for asked in runs]
        runs = [asked for asked in runs if len(asked)]
        stamps = [asked["stamp"].unique() for asked in runs]

        notes: tuple[str, ...] = ()
        if rebased and rebased[0]:
            notes = (f"{listing(rebased[0])} has a new base year or unit, so the last backtest is not kept",)
        return cls(stamps, notes)

    @cached_property
    def _newest_first(self) -> pd.Index:
        return pd.Index(np.concatenate([np.empty(0, np.uint64), *self.stamps])).unique()

    def ages(self, stamps: Array, todays_stamps: Array) -> Array:
        """For stored forecasts with these stamps: `TODAY`, more for ever older data, or else `NOT_COUNTED`.

        `todays_stamps` has the stamp that each would get today. Of one forecast's copies, the youngest is read.
        """
        ages = np.full(len(stamps), NOT_COUNTED)
        if self.stamps:
            positions = self._newest_first.get_indexer(stamps)
            ages = np.where(positions >= 0, TODAY + 1 + positions, NOT_COUNTED)
        return np.where(stamps == todays_stamps, TODAY, ages)


NO_EARLIER_DATA = EarlierData([])
