"""Published rounds as one run: what was said each time, beside the outcomes that later rounds' data brought."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.bases import base_scales
from macroml.data.dates import period
from macroml.data.ragged import own_dates
from macroml.errors import listing
from macroml.features.target import Target, YearOnYear
from macroml.notices import notice
from macroml.releases.outturns import numbered_release
from macroml.spec.filters import DIRECT, STRATEGIES, Label
from macroml.spec.lineup import EARLIER_STAGES, Lineup
from macroml.spec.scoring import Scoring
from macroml.spec.sections import Data
from macroml.store.manifest import CellRecord, Manifest
from macroml.store.rounds import Round, last_number, rounds_in
from macroml.store.run import CONTENDER, ENTRANT, RACE, SELECTION_COLUMNS, Extremes, is_scored, quantile_columns

_OUTCOME = ["target", "horizon", "origin", "base"]  # these tell one outcome from another
_ROUNDING = 1e-9


def series_in(published: Round, series: str) -> pd.Series | None:
    """A series of the race's frequency, as a round's data has it, up to that round's `data.end`."""
    run = published.record.run
    panel = published.files.latest
    if panel.steps:
        panel = own_dates(panel, run.freq)
    panel = panel.through(period(run.data.last, run.freq))
    return panel.frame()[series] if series in panel.names else None


class Version(NamedTuple):
    """A series as one round has it."""

    figures: pd.Series
    base: float  # as a multiple of the first round's

    def on_base(self, base: float) -> Array:
        return self.figures.to_numpy() * (base / self.base)


def _versions_of(series: str, rounds: list[Round]) -> dict[Round, Version]:
    found = {each: series_in(each, series) for each in rounds}
    by_round = {each: figures for each, figures in found.items() if figures is not None and figures.count()}
    aligned = pd.concat(by_round.values(), axis="columns").sort_index()
    bases = base_scales(aligned.to_numpy().T)
    return {each: Version(by_round[each], base) for each, base in zip(by_round, bases, strict=True)}


def _verdict(step: str, errors_before: Array, errors_after: Array, *, is_event: bool) -> str:
    score, power = ("Brier score", 1) if is_event else ("RMSE", 0.5)
    before, after = (np.mean(errors**2) ** power for errors in (errors_before, errors_after))
    closer = np.sum(np.abs(errors_after) < np.abs(errors_before))
    return (
        f"{step} has {'helped' if after < before else 'not helped'} so far: of the forecasts that it changed, {closer} "
        f"in {len(errors_after)} came closer, and their {score} was {after:.3g} with it and {before:.3g} without"
    )


def _lineup_of(published: Round) -> Lineup:
    run = published.record.run
    return run.lineup(Scoring.model_validate(run.scoring).combinations)


def _days_of(published: Round, name: str) -> set[tuple[pd.Period, int]]:
    """The origin and the `as_of` from which a round forecast a target."""
    rows = published.forecasts[published.forecasts["target"] == name]
    return set(zip(rows["origin"], rows["as_of"], strict=True))


def _with_old_meanings_named(rounds: list[Round]) -> list[Round]:
    """The rounds, in which a target that was later defined otherwise has a name such as `CPI (to round 7)`.

    So its forecasts are still scored, in their own units. A round that a later one corrected gets no such name.
    """
    named = []
    for position, published in enumerate(rounds):
        run = published.record.run
        at_its_frequency = [each for each in rounds[position + 1 :] if each.record.run.freq == run.freq]
        new_names = {}
        for name, target in run.target_settings.items():
            later = [each for each in at_its_frequency if name in each.record.run.groups]
            if not later or later[-1].forecasts_alike(name, target, run.freq):
                continue
            if any(_days_of(published, name) == _days_of(each, name) for each in later):
                continue
            *_, last_alike = (each for each in rounds if each.forecasts_alike(name, target, run.freq))
            new_names[name] = f"{name} (to round {last_alike.record.number})"
        named.append(published.renamed(new_names) if new_names else published)
    return named


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """The `Run` in a folder of rounds. The newest round's spec says how it is scored.

    Each target is defined by the last round that forecast it. A forecast is scored on the base year of its own round.
    """

    folder: Path
    as_published: list[Round]  # oldest first

    lacks_release_dates = False
    combines_those_present = True  # models come and go

    @classmethod
    def open(cls, folder: Path) -> Self:
        record = cls(folder, rounds_in(folder))
        for note in record.notes():
            notice(note)
        return record

    @cached_property
    def rounds(self) -> list[Round]:
        return _with_old_meanings_named(self.as_published)

    @property
    def _newest(self) -> Manifest:
        return self.rounds[-1].record.run

    @cached_property
    def headline(self) -> Label:
        """The name under which each round's headline is listed, whichever contender it was."""
        taken = {label.model for each in self.rounds for label in _lineup_of(each).with_combinations}
        return Label("Headline-published" if "Headline" in taken else "Headline", "")

    @cached_property
    def _earlier_stages(self) -> list[Label]:
        """Those that any round has."""
        return [label for label in EARLIER_STAGES.values() if any(label in each.earlier_stages for each in self.rounds)]

    @cached_property
    def _last_rounds(self) -> dict[str, Round]:
        """By target, the last round that forecast it at the newest's frequency. The newest's targets come first."""
        last_rounds: dict[str, Round] = {}
        for each in reversed(self.rounds):
            if each.record.run.freq == self._newest.freq:
                for name in each.record.run.targets:
                    last_rounds.setdefault(name, each)
        return last_rounds

    def target(self, name: str) -> Target:
        target = self._last_rounds[name].record.run.target_settings[name]
        if target.aggregate == "yoy":
            return YearOnYear(**target.model_dump(), periods=self._newest.per_year)
        return target

    def rounds_of(self, name: str) -> list[Round]:
        """The rounds that forecast a target as it was last defined."""
        return [each for each in self.rounds if each.forecasts_alike(name, self.target(name), self._newest.freq)]

    @cached_property
    def _versions(self) -> dict[str, dict[Round, Version]]:
        """By target, its series in each round that has it, oldest first."""
        alike = [each for each in self.rounds if each.record.run.freq == self._newest.freq]
        return {name: _versions_of(self.target(name).series, alike) for name in self._last_rounds}

    def newest_series(self, name: str) -> pd.Series:
        """A target's series in the last round whose data has it."""
        *_, newest = self._versions[name].values()
        return newest.figures

    def to_newest_base(self, name: str, published: Round) -> float:
        """The factor that puts a round's figures on the base of `newest_series`."""
        versions = self._versions[name]
        *_, newest = versions.values()
        return newest.base / versions[published].base

    def _said_in(self, published: Round, name: str) -> pd.DataFrame:
        """A round's forecasts of one target, in the models' units, with its headline as a contender of its own."""
        rows = published.forecasts[published.forecasts["target"] == name]
        as_headline = rows[rows["headline"]].assign(strategy=DIRECT, **self.headline._asdict())
        default = _lineup_of(published).default_headline.label
        replaced = [label.model for label in (default, *self._earlier_stages)]
        frames = [rows[~rows["model"].isin(replaced)]]
        for stage in self._earlier_stages:  # every round has them, so that they meet the headline on all its dates
            at_stage = published.headline_at(stage)
            frames.append(at_stage[at_stage["target"] == name].assign(strategy=DIRECT, **stage._asdict()))
        rows = pd.concat([*frames, as_headline])
        target = self.target(name)
        columns = ["forecast", *quantile_columns(rows)]
        figures = {column: target.in_models_units(rows[column].to_numpy()) for column in columns}
        said = rows[[*RACE, *ENTRANT, "origin", "date"]].assign(**figures)
        return said.assign(round=self.rounds.index(published), base=self._versions[name][published].base)

    @cached_property
    def _said(self) -> pd.DataFrame:
        frames = [self._said_in(each, name) for name in self._last_rounds for each in self.rounds_of(name)]
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def _is_superseded(self) -> pd.Series:
        """Which forecasts a later round made again, from the same origin and at the same `as_of`."""
        return self._said["round"] < self._said.groupby([*RACE, "origin"])["round"].transform("max")

    @cached_property
    def _is_excluded(self) -> Array:
        """Which forecasts the newest round's `window.exclude` keeps out of the scores."""
        fill = self._newest.spec["window"]["excluded_lags"] == "fill"
        is_excluded = np.zeros(len(self._said), dtype=bool)
        for (name, horizon), rows in self._said.groupby(["target", "horizon"]):
            excluded = self._newest.excluded_for(name)
            is_excluded[rows.index] = ~is_scored(rows["origin"].array.asi8, horizon, excluded, fill)
        return is_excluded

    def _by_release(self, name: str, asked: pd.DataFrame) -> Array:
        """These outcomes of one target, by the round whose data has them.

        Of several rounds on data of one date, the last corrects the others, and so they are one release.
        """
        target = self.target(name)
        versions = self._versions[name]
        values = np.full((len(versions), len(asked)), np.nan)
        days = np.array([each.record.data_day for each in versions])
        for position, version in enumerate(versions.values()):
            for (horizon, base), rows in asked.groupby(["horizon", "base"]):
                outcomes = pd.Series(target.actuals(version.on_base(base), horizon), version.figures.index)
                values[position, rows.index] = outcomes.reindex(rows["origin"]).to_numpy()
            corrected_rounds = np.flatnonzero(days[:position] == days[position])
            values[np.ix_(corrected_rounds, np.isfinite(values[position]))] = np.nan
        return values

    def _outcomes(self, name: str) -> pd.DataFrame:
        """One target's outcomes in the release that the spec scores, and in the first."""
        said = self._said[self._said["target"] == name]
        asked = said[_OUTCOME].drop_duplicates(ignore_index=True)
        by_release = self._by_release(name, asked)
        number = Data(actuals=self._newest.spec["data"]["actuals"]).scored_release
        first = numbered_release(by_release, 1)
        scored = numbered_release(by_release, number)
        ends = [version.figures.last_valid_index().ordinal for version in self._versions[name].values()]
        known_from = np.append(ends, np.inf)[first.releases]
        return asked.assign(actual=scored.values, first_release=first.values, known_from=known_from)

    @cached_property
    def _forecasts(self) -> pd.DataFrame:
        by_outcome = pd.concat([self._outcomes(name) for name in self._last_rounds])
        table = self._said[~self._is_superseded].merge(by_outcome, how="left")
        table.loc[self._is_excluded[~self._is_superseded], ["actual", "first_release"]] = np.nan
        table["strategy"] = pd.Categorical(table["strategy"], STRATEGIES)
        for column in ("target", *CONTENDER):
            table[column] = pd.Categorical(table[column], table[column].unique())
        table["contender"] = table.groupby(CONTENDER, observed=True, sort=False).ngroup()
        table = table.sort_values([*RACE, "strategy", "contender", "origin"], ignore_index=True)
        outcomes = ["actual", "first_release", "known_from"]
        return table[[*RACE, *ENTRANT, "origin", "date", "forecast", *outcomes, *quantile_columns(table)]]

    def forecasts(self) -> pd.DataFrame:
        return self._forecasts

    @cached_property
    def manifest(self) -> Manifest:
        """The newest round's, with every contender of any round. Its combinations are already among them."""
        newest = self._newest
        known = {cell.label: cell for each in self.rounds for cell in each.record.run.cells}
        entrants = self._forecasts[["target", "as_of", *ENTRANT]].drop_duplicates().astype(object)
        cells = []
        by_cell = entrants.groupby(["target", "as_of", *CONTENDER], sort=False)
        for (target, as_of, *label), strategies in by_cell["strategy"]:
            names = Label(*label)
            like = known.get(names) or CellRecord(target=target, strategies=[], **names._asdict())
            cells.append(like.model_copy(update={"target": target, "as_of": as_of, "strategies": list(strategies)}))
        horizons = sorted(self._forecasts["horizon"].unique().tolist())
        last_runs = {name: each.record.run for name, each in self._last_rounds.items()}
        targets = {name: run.spec["targets"][name] for name, run in last_runs.items()}
        changes = {
            "groups": {name: run.groups[name] for name, run in last_runs.items()},
            "delays": {name: run.delays[name] for name, run in last_runs.items() if name in run.delays},
            "name": f"{newest.name}, as published",
            "cells": cells,
            "scoring": newest.scoring | {"combinations": []},
            "spec": newest.spec | {"targets": targets, "horizons": horizons, "headline": self.headline.model},
            "notes": self.notes(),
            "kept_backtest": False,
        }
        return Manifest.model_validate(dict(newest) | changes)

    def _notes_on(self, name: str) -> Iterator[str]:
        """What the scores of one target leave out, and how they meet a change of its base."""
        scored = self.rounds_of(name) if name in self._last_rounds else []
        others = [each.name for each in self.rounds if name in each.record.run.targets and each not in scored]
        if others:
            yield f"{name} is not scored in {listing(others)}, which did not forecast it as the last round does"
        if not scored:
            return
        if scored[-1] is not self.rounds[-1]:
            yield f"{name} was last forecast in {scored[-1].name}; its outcomes come from any later data that has them"
        versions = self._versions[name]
        rebased = [
            later.name for earlier, later in pairwise(versions) if versions[earlier].base != versions[later].base
        ]
        if rebased and self.target(name).depends_on_base:
            yield f"{name} has a new base in {listing(rebased)}, so each outcome is put on the base of its forecast"

    def verdicts(self, name: str) -> list[str]:
        """Whether the baseline and the judgement have helped, on those of a target's forecasts that they changed."""
        if not self._earlier_stages:
            return []
        rows = self._forecasts[(self._forecasts["target"] == name) & self._forecasts["actual"].notna()]
        if rows.empty:
            return []
        reported = self.target(name).reported
        is_event = bool(self.target(name).event)
        rows = rows.assign(error=reported(rows["actual"].to_numpy()) - reported(rows["forecast"].to_numpy()))
        errors = rows.set_index(["horizon", "as_of", "origin"]).groupby("model", observed=True)["error"]
        steps = {label: key for key, label in EARLIER_STAGES.items()}
        sentences = []
        for before, after in pairwise([*self._earlier_stages, self.headline]):
            pair = pd.concat([errors.get_group(before.model), errors.get_group(after.model)], axis=1).to_numpy()
            changed = pair[~np.isclose(pair[:, 0], pair[:, 1], rtol=_ROUNDING, atol=0)]
            if len(changed):
                sentences.append(_verdict(f"the {steps[before]} on {name}", *changed.T, is_event=is_event))
        return sentences

    def _absent_numbers(self) -> list[int]:
        present = {each.record.number for each in self.rounds}
        highest = max(last_number(self.folder), *present)
        return [number for number in range(1, highest + 1) if number not in present]

    def notes(self) -> list[str]:
        """What the scores leave out."""
        notes = []
        if absent := self._absent_numbers():
            notes.append(f"there is no round {listing(absent)} in {self.folder}: it was withdrawn or lost")
        for name in dict.fromkeys(name for each in self.rounds for name in each.record.run.targets):
            notes += self._notes_on(name)
        for name in self._last_rounds:
            notes += self.verdicts(name)
        positions = set(self._said["round"][self._is_superseded])
        if superseded := [self.rounds[position].name for position in sorted(positions)]:
            notes.append(f"a later round forecast again from an origin of {listing(superseded)}, and only it is scored")
        if self._is_excluded.any():
            dates = sorted(set(self._said["date"][self._is_excluded]))
            notes.append(f"window.exclude keeps forecasts of {listing(dates)} out of the scores")
        return notes

    def missing(self) -> str | None:
        if self._forecasts["actual"].notna().any():
            return None
        return "no outcome has arrived yet: each round is scored on the data of the rounds that are published after it"

    def kept(self) -> None:
        """Every forecast here was made from the data of its own round."""

    def extremes(self) -> dict[tuple[str, int], Extremes]:
        """The range of the newest data's outcomes, on every base. A few rounds alone would make any forecast wild."""
        extremes = {}
        for name, versions in self._versions.items():
            target = self.target(name)
            *_, newest = versions.values()
            bases = {version.base for version in versions.values()}
            for horizon in self.manifest.horizons:
                on_each_base = [target.moves(newest.on_base(base), horizon) for base in bases]
                outcomes = pd.Series(np.concatenate(on_each_base))
                extremes[name, horizon] = Extremes(outcomes.min(), outcomes.max())
        return extremes

    def ranges(self) -> pd.DataFrame:
        """Only the starts, each from the data of its own round."""
        columns = [*RACE, "origin", "round"]
        rows = self._said.loc[~self._is_superseded, columns].drop_duplicates(ignore_index=True)
        for (name, horizon, position), own in rows.groupby(["target", "horizon", "round"]):
            figures = self._versions[name][self.rounds[position]].figures
            starts = pd.Series(self.target(name).starts(figures.to_numpy(), horizon), figures.index)
            rows.loc[own.index, "start"] = starts.reindex(own["origin"]).to_numpy()
        return rows.assign(origin=rows["origin"].array.asi8, lowest=np.nan, highest=np.nan)

    def selections(self) -> pd.DataFrame:
        return pd.DataFrame(columns=SELECTION_COLUMNS)

    def importance(self) -> pd.DataFrame:
        return pd.DataFrame()
