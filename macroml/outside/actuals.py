"""Outcomes for a file of forecasts that lacks them, and when each outcome could first be learnt from."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.bases import Bases, lasting_step
from macroml.data.panel import FREQUENCIES, MONTHS_IN, label, last_day_of
from macroml.data.units import are_levels, in_other_units
from macroml.errors import InputError, listing
from macroml.outside.bases import Leeway, bases_used
from macroml.outside.options import FileOptions
from macroml.reading.forecasts.header import folded, is_known_column
from macroml.reading.forecasts.timing import Calendar, periods_of
from macroml.releases.outturns import Growth, Outturn, Outturns
from macroml.store.run import ENTRANT, TIMING, quantile_columns

_ANY_TARGET = "actual"  # the name of a series that serves a file with one target, whatever that is called
_ROUNDING = 1e-12  # a backcast that copies the data may differ from it by this much, which is no error to be tested
_FREQUENCY_NAMES = {freq: name for name, freq in FREQUENCIES.items()}


def first_origins_knowing(table: pd.DataFrame, freq: str) -> pd.Series:
    """For each row, the first origin that knows its outcome, as far as the table itself shows.

    That is the date itself, unless the target is still forecast there or later, at a horizon of 0 or below. A
    forecast that was `made` before its origin was over counts as horizon 0, since it cannot know that period either.
    """
    horizons = table["horizon"]
    if "made" in table:
        is_under_way = periods_of(table["made"].to_numpy(), freq) <= table["origin"]
        horizons = horizons.mask(is_under_way, horizons.clip(upper=0))
    shortest = horizons.groupby(table["target"], observed=True).transform("min")
    return table["date"] + (1 - shortest).clip(lower=0)


def _origins_after(days: Array, rows: pd.DataFrame, freq: str) -> Array:
    """The first origin whose forecasts were all made on each day or later."""
    origins = periods_of(days.astype(int), freq)
    if "made" not in rows:
        return origins
    earliest = rows.groupby("origin")["made"].min().reindex(origins).to_numpy()
    return origins + (earliest < days)


def _days_made(rows: pd.DataFrame, freq: str) -> Array:
    """Each forecast's day, which is its origin's last unless the file has one."""
    if "made" in rows:
        return rows["made"].to_numpy()
    days = {origin: last_day_of(origin, freq).toordinal() for origin in set(rows["origin"])}
    return rows["origin"].map(days).to_numpy()


def _event_dates(rows: pd.DataFrame, calendar: Calendar) -> Array:
    """The ordinal of each row's date, at the frequency of what is forecast."""
    return rows["date"].to_numpy() * MONTHS_IN[calendar.freq] // MONTHS_IN[calendar.event_freq]


def _forecast_scales(rows: pd.DataFrame, outturn: Outturn, bases: Bases, calendar: Calendar) -> Array:
    """The base of each forecast of a level, as a multiple of the first."""
    if not bases.have_changed:
        return np.ones(len(rows))
    first = outturn.release(_event_dates(rows, calendar), 1)
    outcomes = first.values / bases.scale_on(first.days)
    misses = np.abs(rows["forecast"].to_numpy()[:, None] / bases.scales - outcomes[:, None])
    days = _days_made(rows, calendar.freq)
    horizons = rows["horizon"].to_numpy()
    leeway = Leeway.of(calendar.freq, has_days="made" in rows)
    used = np.zeros(len(rows), dtype=int)
    for own in rows.groupby(["as_of", *ENTRANT], observed=True).indices.values():
        used[own] = bases_used(bases, days[own], leeway, horizons[own], misses[own])
    return bases.scales[used]


def _on_shared_bases(rows: pd.DataFrame, scales: Array) -> tuple[pd.DataFrame, Array]:
    """The rows with all forecasts of one race and date on the base that most have, and the scale of that base.

    A row that has its own outcome stays as it is.
    """
    race_dates = [rows[name] for name in (*TIMING, "date")]
    by_date = pd.Series(scales, rows.index).groupby(race_dates)
    shared = by_date.transform("quantile", interpolation="lower").to_numpy()
    factors = np.where(rows["actual"].isna(), shared / scales, 1)
    figures = ["forecast", *quantile_columns(rows)]
    return rows.assign(**{name: factors * rows[name] for name in figures}), shared


def _refuse_two_bases(rows: pd.DataFrame, outturn: Outturn, calendar: Calendar) -> None:
    """Refuse forecasts that move to another base, where the outcomes have no vintages by which to chain them."""
    if np.isfinite(outturn.days).any():
        return
    outcomes = pd.Series(outturn.release(_event_dates(rows, calendar), 1).values, rows.index)
    is_nearest = rows["horizon"] == rows.groupby("origin")["horizon"].transform("min")
    ratios = (rows["forecast"] / outcomes)[is_nearest & rows["actual"].isna()]
    by_origin = ratios[np.isfinite(ratios)].groupby(rows["origin"]).median()
    step = lasting_step(by_origin.to_numpy())
    if step is not None:
        origin = label(by_origin.index[step], calendar.freq)
        raise InputError(
            f"the forecasts of {rows['target'].iloc[0]} change their base in {origin}, against the outcomes",
            "Give --actuals the vintages, so that the bases can be chained, or put both files on one base.",
        )


def _forecast_growth(rows: pd.DataFrame, outturn: Outturn, growth: Growth, calendar: Calendar) -> Array:
    """Each forecast's percentage change on an earlier level: that of its own path, or else the data of its day."""
    if rows["actual"].notna().any() or quantile_columns(rows):
        raise InputError("--growth cannot convert its own actuals or quantiles from levels", "Remove those columns.")
    periods = growth.periods
    rows = rows.assign(event=_event_dates(rows, calendar))
    path = ["as_of", *ENTRANT, "origin", "event"]
    earlier = rows[path].assign(event=rows["event"] - periods)
    own_levels = rows.dropna(subset="forecast").drop_duplicates(path)[[*path, "forecast"]]
    own = earlier.merge(own_levels, how="left")["forecast"].to_numpy()
    days = _days_made(rows, calendar.freq)
    bases = outturn.bases()
    published = outturn.known_on(earlier["event"].to_numpy(), days)
    published *= _forecast_scales(rows, outturn, bases, calendar) / bases.scale_on(days)
    if np.isnan(outturn.days).all():  # plain data does not tell what was out, so only what is past may serve
        months_after_origin = rows["horizon"] * MONTHS_IN[calendar.freq] - periods * MONTHS_IN[calendar.event_freq]
        published[months_after_origin > 0] = np.nan
    _refuse_two_bases(rows[np.isnan(own) & np.isfinite(published)], outturn, calendar)
    base = np.where(np.isnan(own), published, own)
    return growth.between(base, rows["forecast"].to_numpy())


def _as_growth(
    rows: pd.DataFrame, series: str, outturn: Outturn, growth: Growth, calendar: Calendar
) -> tuple[Array, list[str]]:
    """One target's forecasts as percentage changes, which they may be already, and notes."""
    forecasts = rows["forecast"].to_numpy()
    if not are_levels(forecasts, outturn.release(_event_dates(rows, calendar), 1).values):
        note = f"the forecasts of {series} are far from its levels, so they are taken to be such changes already"
        return forecasts, [note]
    changes = _forecast_growth(rows, outturn, growth, calendar)
    if lost := (np.isnan(changes) & np.isfinite(forecasts)).sum():
        note = f"{lost:,} forecasts of {series} have no earlier level to be compared with, and are not scored"
        return changes, [note]
    return changes, []


def _outcome_notes(rows: pd.DataFrame, series: str, outturn: Outturn, calendar: Calendar) -> Iterator[str]:
    """Notes on the outcomes of one target that would make its scores mislead."""
    scored = rows.dropna(subset=["forecast", "actual"])
    forecasts = scored["forecast"].to_numpy()
    actuals = scored["actual"].to_numpy()
    if in_other_units(forecasts, actuals):
        yield (
            f"the forecasts average {forecasts.mean():,.5g} and the outcomes of {series} {actuals.mean():,.5g}, so "
            "they may be in other units; --growth N or --growth annualised turns levels into percentage changes"
        )
    if old := outturn.predates_releases(np.unique(_event_dates(scored, calendar))).sum():
        yield f"{old:,} outcomes of {series} are older than its first vintage, which stands in for their first release"


@dataclass(frozen=True, eq=False)
class Actuals:
    """The file of `--actuals`, and what the options say about it."""

    outturns: Outturns
    options: FileOptions

    @classmethod
    def of(cls, options: FileOptions) -> Self | None:
        if options.actuals is None:
            return None
        outturns = Outturns.read(options.actuals)
        if options.release is not None and not outturns.vintages:
            raise InputError("--release chooses among vintages, and the file of --actuals has none", "Leave it out.")
        return cls(outturns, options)

    @property
    def renamed(self) -> dict[str, str]:
        """The part of `rename` that gives a series here the name of a target, or the name `actual`."""
        series = {folded(name) for name in self.outturns.names}
        return {
            old: new
            for old, new in self.options.rename.items()
            if folded(old) in series and (folded(new) == _ANY_TARGET or not is_known_column(new))
        }

    def _series_by_target(self, targets: list[str], are_named: bool) -> dict[str, str]:
        """The series of each target that has one."""
        names = self.outturns.names
        series = {folded(name): name for name in names}
        series |= {folded(new): series[folded(old)] for old, new in self.renamed.items()}
        if len(targets) == 1 and folded(targets[0]) not in series:
            if _ANY_TARGET in series:
                return {targets[0]: series[_ANY_TARGET]}
            if len(names) == 1:
                return {targets[0]: names[0]}
        found = {target: series[folded(target)] for target in targets if folded(target) in series}
        if found:
            return found
        if are_named:
            cause = f"the file of --actuals has no series named {listing(targets)}, only {listing(names)}"
            raise InputError(cause, f"Say which is which, as in --rename {names[0]}={targets[0]}.")
        cause = f"it has no column target to say which series of --actuals it forecasts: {listing(names)}"
        raise InputError(cause, f"Write --rename NAME=target for such a column, or --rename {names[0]}=actual.")

    def _series_at(self, freq: str, names: Collection[str]) -> dict[str, Outturn]:
        """These series, which must have the frequency of what is forecast."""
        outturns = self.outturns.at_frequency(freq)
        if others := [name for name in names if name not in outturns.names]:
            cause = f"its dates are {_FREQUENCY_NAMES[freq]}, and those of {listing(others)} in --actuals are not"
            raise InputError(cause, "Give outcomes of the same frequency, in the units of the forecasts.")
        return {name: outturns.series(name) for name in names}

    def _supplied(self, rows: pd.DataFrame, outturn: Outturn, bases: Bases, calendar: Calendar) -> pd.DataFrame:
        """The rows of one target, with the outcomes that they lack, each on the base of its forecasts."""
        dates = _event_dates(rows, calendar)
        first = outturn.release(dates, 1)
        scored = outturn.release(dates, self.options.scored_release)
        if bases.have_changed:
            rows, scales = _on_shared_bases(rows, _forecast_scales(rows, outturn, bases, calendar))
            first = first._replace(values=first.values * (scales / bases.scale_on(first.days)))
            scored = scored._replace(values=scored.values * (scales / bases.scale_on(scored.days)))
        is_supplied = rows["actual"].isna().to_numpy()
        rows["first_release"] = np.where(is_supplied, first.values, rows["actual"])
        rows["actual"] = np.where(is_supplied, scored.values, rows["actual"])
        is_exact = np.isclose(rows["forecast"], rows["actual"], rtol=_ROUNDING, atol=_ROUNDING)
        rows["forecast"] = rows["forecast"].mask(is_exact, rows["actual"])
        is_dated = is_supplied & np.isfinite(first.days)
        if is_dated.any():
            readers = _origins_after(first.days[is_dated], rows, calendar.freq)
            rows.loc[is_dated, "known_from"] = np.maximum(readers, rows["origin"][is_dated] + 1)
        return rows

    def _notes(self, series_of: dict[str, str], targets: list[str]) -> Iterator[str]:
        options = self.options
        source = listing(series_of.values())
        if self.outturns.vintages:
            vintages = f"{self.outturns.vintages[0]} to {self.outturns.vintages[-1]}"
            release = f"release {options.scored_release}" if options.scored_release else "the latest release"
            yield f"the outcomes are {release} of {source} in the vintages {vintages}; --release chooses another"
        else:
            yield f"the outcomes are the series {source} of --actuals"
        if lacking := [target for target in targets if target not in series_of]:
            yield f"--actuals has no series named {listing(lacking)}; --rename gives a series its target's name"

    def supply(self, table: pd.DataFrame, calendar: Calendar, *, has_targets: bool) -> tuple[pd.DataFrame, list[str]]:
        """The table with each outcome that it lacks, its first release and the first origin to know it; and notes."""
        targets = list(table["target"].unique())
        series_of = self._series_by_target(targets, has_targets)
        outturns = self._series_at(calendar.event_freq, series_of.values())
        growth = self.options.growth_at(calendar.event_freq)
        notes = [f"--actuals: {note}" for note in self.outturns.panels[-1].notes]
        notes.extend(self._notes(series_of, targets))
        if growth:
            notes.append(f"levels are scored as {growth}")

        table = table.assign(first_release=table["actual"], known_from=first_origins_knowing(table, calendar.freq))
        parts = [table[~table["target"].isin(series_of)]]
        for target, series in series_of.items():
            rows = table[table["target"] == target].copy()
            outturn = outturns[series]
            bases = Bases.single() if growth else outturn.bases()
            if growth:
                rows["forecast"], growth_notes = _as_growth(rows, series, outturn, growth, calendar)
                notes += growth_notes
                outturn = outturn.growth(growth)
            else:
                _refuse_two_bases(rows, outturn, calendar)
            if bases.have_changed:
                notes.append(f"the base of {series} changes between vintages, so each outcome is put on its forecast's")
            rows = self._supplied(rows, outturn, bases, calendar)
            notes.extend(_outcome_notes(rows, series, outturn, calendar))
            parts.append(rows)
        return pd.concat(parts).sort_index(), notes
