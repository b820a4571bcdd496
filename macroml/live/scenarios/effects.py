"""Live forecasts under the spec's scenarios: the models' own, and the headline moved by their mean effect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import yaml

from macroml.data.published import Published
from macroml.data.quantiles import TAUS, regridded
from macroml.errors import InputError, listing
from macroml.features.target import reported_table
from macroml.forecasters.base import Conditional, Prediction
from macroml.forecasters.question import Goal
from macroml.live.caption import Caption
from macroml.live.job import Job
from macroml.live.outlook.bands import band_columns, band_taus
from macroml.live.outlook.making import Forecasting
from macroml.live.outlook.table import Outlook
from macroml.live.record import is_among
from macroml.live.scenarios.assumptions import Assumptions, assumptions_of
from macroml.live.today import TodaysFit, todays_cells, todays_task
from macroml.models.base.paths import Condition
from macroml.notices import notice
from macroml.runner.failures import failure_error
from macroml.runner.performing import live_fit
from macroml.runner.tasks import Enquiry, Fit, Task
from macroml.spec.filters import Filters, Label, names_in
from macroml.store.run import CONTENDER
from macroml.study.cell import Cell
from macroml.study.study import Study

_FORECAST = ["target", "horizon"]
_LABELS = ["scenario", *_FORECAST, *CONTENDER, "origin", "date"]
_EXAMPLE = "scenarios:\n  dear-oil: {OIL: {times: 1.3}}"


def _columns(levels: Sequence[int]) -> list[str]:
    return [*_LABELS, "baseline", "forecast", "effect", *band_columns(levels), "p_value", "as_of"]


def _moved_headline(of_models: pd.DataFrame, outlook: Outlook) -> pd.DataFrame:
    """The headline and its bands plus the models' mean effect, in the models' units. It has their mean p-value.

    A headline that is itself one of these models needs no further rows.
    """
    moved = ["forecast", *band_columns(outlook.levels)]
    headline = outlook.headline[[*_FORECAST, *CONTENDER, "origin", "date", "as_of", *moved]]
    for name, rows in headline.groupby("target"):
        headline.loc[rows.index, moved] = outlook.observed[name].target.in_models_units(rows[moved].to_numpy())

    effects = of_models.assign(effect=of_models["forecast"] - of_models["baseline"])
    effects = effects.groupby(["scenario", *_FORECAST], sort=False, as_index=False)[["effect", "p_value"]].mean()
    rows = effects.merge(headline).assign(baseline=lambda table: table["forecast"])
    rows[moved] = rows[moved].add(rows["effect"], axis=0)
    return rows[~is_among(rows, of_models, ["scenario", "target", *CONTENDER])]


def _as_reported(of_models: pd.DataFrame, outlook: Outlook, *, with_headline: bool) -> pd.DataFrame:
    """The forecasts as they are reported, with the headline's first. `of_models` has them in the models' units."""
    table = of_models
    if with_headline:
        table = pd.concat([_moved_headline(of_models, outlook), of_models], ignore_index=True)
    figures = ["baseline", "forecast", *band_columns(outlook.levels)]
    table = reported_table(table, outlook.view.run.manifest.target_settings, figures)
    table = table.assign(effect=table["forecast"] - table["baseline"])

    ranks = {name: pd.Categorical(table[name], of_models[name].unique()) for name in ("scenario", "target")}
    order = table.assign(**ranks).sort_values(["scenario", *_FORECAST], kind="stable").index
    return table.loc[order, _columns(outlook.levels)].reset_index(drop=True)


class _Outcome(NamedTuple):
    """One model's live forecasts."""

    baseline: dict[Goal, Prediction]
    by_scenario: dict[str, Conditional]


def _forecast_under(scenarios: dict[str, list[Condition]], task: Task, fit: Fit) -> _Outcome:
    fitted, snapshot, goals = live_fit(task, fit)
    (baseline,) = fitted.predict([snapshot], goals)
    by_scenario = {name: fitted.predict_under(conditions, snapshot, goals) for name, conditions in scenarios.items()}
    return _Outcome(baseline, by_scenario)


def _lacking(cell: Cell, assumptions: Assumptions) -> list[str]:
    """The series of a scenario that are not in a model's set."""
    read = cell.forecaster.series_read(assumptions.series)
    return [series for series in assumptions.series if series not in read]


def _no_model_error(study: Study, series: list[str]) -> InputError:
    wanted = dict.fromkeys([*(target.series for target in study.targets.values()), *series])
    lines = [
        "feature_sets:",
        f"  small: {{series: [{', '.join(wanted)}]}}",
        "models:",
        "  - {model: BVAR, features: [small]}",
    ]
    cure = "Add one, with these series and a few that link them:\n" + "\n".join(lines)
    return InputError("no model here can take a scenario: only the BVAR and the DFM can", cure, key="models")


def _not_in_set_error(study: Study, name: str, cell: Cell, lacking: list[str]) -> InputError:
    contender = next(each for each in study.experiment.contenders if each.label == cell.label)
    sets = study.experiment.spec.feature_sets
    named = [key for key, features in sets.items() if features.series and features.series == contender.features.series]
    keys = sets[named[0]].model_dump(mode="json", exclude_unset=True) if named else {}
    keys["series"] = [*(cell.forecaster.features.series or ()), *lacking]
    mended = yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=math.inf, allow_unicode=True)
    cure = f"Give its set these series:\nfeature_sets:\n  {named[0] if named else 'small'}: {mended.strip()}"
    cause = f"the scenario {name} sets {listing(lacking)}, which {cell.label} does not have"
    return InputError(cause, cure, key="feature_sets")


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Some of a study's scenarios, checked against the data and the models before anything is fitted."""

    study: Study
    names: list[str]
    assumptions: dict[tuple[str, str], Assumptions]  # by scenario and target
    cells: list[Cell]  # that can take a scenario
    horizons: list[int]

    @classmethod
    def of(cls, study: Study, names: Sequence[str], filters: Filters) -> Self:
        """The scenarios of these names, or all if none is named."""
        in_spec = study.experiment.spec.scenarios
        if not in_spec:
            raise InputError("the spec has no scenarios", f"Add some, as in:\n{_EXAMPLE}", key="scenarios")
        names = names_in("scenario", names, in_spec)
        cells, horizons = todays_cells(study, filters)
        targets = list(dict.fromkeys(cell.target_name for cell in cells))
        assumptions = {(name, target): assumptions_of(study, name, target) for name in names for target in targets}
        capable = [cell for cell in cells if cell.forecaster.takes_conditions]
        scenarios = cls(study, names, assumptions, capable, horizons)
        scenarios._check()
        return scenarios

    def _check(self) -> None:
        notes = [note for assumptions in self.assumptions.values() for note in assumptions.notes]
        if not self.cells and any(cell.forecaster.takes_conditions for cell in self.study.cells):
            raise InputError("the filters leave no BVAR or DFM, and only these take a scenario", "Loosen them.")
        if not self.cells:
            raise _no_model_error(self.study, [name for each in self.assumptions.values() for name in each.series])
        for name in self.names:
            lacking = {cell: _lacking(cell, self.assumptions[name, cell.target_name]) for cell in self.cells}
            if all(lacking.values()):
                nearest = min(self.cells, key=lambda cell: len(lacking[cell]))
                raise _not_in_set_error(self.study, name, nearest, lacking[nearest])
            for cell, series in lacking.items():
                if series:
                    notes.append(f"{cell} is left out of the scenario {name}, since its set lacks {listing(series)}")
        for note in dict.fromkeys(notes):
            notice(note)

    def _taken_by(self, cell: Cell) -> dict[str, list[Condition]]:
        by_name = {name: self.assumptions[name, cell.target_name] for name in self.names}
        return {name: each.conditions for name, each in by_name.items() if not _lacking(cell, each)}

    def _rows(self, cell: Cell, outcome: _Outcome, name: str, levels: Sequence[int]) -> pd.DataFrame:
        predictions, p_value, _ = outcome.by_scenario[name]
        origin = pd.Period(ordinal=self.study.today[cell.target_name].origin, freq=self.study.freq)
        columns = {
            "scenario": name,
            "target": cell.target_name,
            "horizon": [goal.horizon for goal in predictions],
            "as_of": cell.as_of,
            **cell.label._asdict(),
            "origin": origin,
            "date": [origin + goal.horizon for goal in predictions],
            "baseline": [outcome.baseline[goal].mean for goal in predictions],
            "forecast": [prediction.mean for prediction in predictions.values()],
            "p_value": p_value,
        }
        quantiles = np.array([prediction.quantiles for prediction in predictions.values()])
        bands = regridded(quantiles, TAUS, band_taus(levels))
        return pd.DataFrame(columns | dict(zip(band_columns(levels), bands.T, strict=True)))

    @cached_property
    def enquiries(self) -> list[Enquiry[_Outcome]]:
        enquiries = []
        for cell in self.cells:
            if taken := self._taken_by(cell):
                task = todays_task(self.study, cell, self.horizons)
                enquiries.append(Enquiry(task, partial(_forecast_under, taken)))
        return enquiries

    def _of_models(self, outcomes: dict[Cell, _Outcome], levels: Sequence[int]) -> pd.DataFrame:
        """A row for each scenario, model and horizon, with its bands, in the models' units."""
        frames = []
        for name in self.names:
            for cell, outcome in outcomes.items():
                if name in outcome.by_scenario:
                    frames.append(self._rows(cell, outcome, name, levels))
        return pd.concat(frames, ignore_index=True)

    def _in_words(self, name: str, target: str, outcomes: dict[Cell, _Outcome]) -> str:
        """What a scenario assumes, and where that leaves its series beside each model's own path."""
        assumptions = self.assumptions[name, target]
        seen = Published.of(self.study.today[target].snapshot.panel)
        sentences = [assumptions.in_words]
        for cell, outcome in outcomes.items():
            if cell.target_name != target or name not in outcome.by_scenario:
                continue
            if ends := assumptions.ends_beside(outcome.by_scenario[name].unconditional, seen):
                sentences.append(f"In {cell.label}, {ends}")
        return ". ".join(sentences)

    def table(self, today: TodaysFit, outlook: Outlook, *, with_headline: bool) -> pd.DataFrame:
        """The forecasts as they are reported. Its caption has the baseline's fans, and the assumptions in words."""
        outcomes = {enquiry.task.cell: today.answer(enquiry) for enquiry in self.enquiries}
        table = _as_reported(self._of_models(outcomes, outlook.levels), outlook, with_headline=with_headline)
        in_words: dict[str, dict[str, str]] = {}
        for name, target in self.assumptions:
            in_words.setdefault(target, {})[name] = self._in_words(name, target, outcomes)
        leaders = {}
        fans = {}
        for target, rows in table.groupby("target", sort=False):
            headline = self.study.experiment.lineup.headline(target)
            labels = [Label(*label) for label in rows[CONTENDER].to_numpy()]
            leaders[target] = headline if headline in labels else labels[0]
            fans[target] = outlook.fan_of(target, leaders[target])
        return replace(Caption.of_fans("scenario", fans), headlines=leaders, assumptions=in_words).put_on(table)


def make_scenarios(job: Job, names: Sequence[str], levels: list[int], *, backtest: bool) -> pd.DataFrame:
    """The table of the named scenarios. The headline is in it unless the filters pick models."""
    study = job.study
    scenarios = Scenarios.of(study, names, job.asked)
    with_headline = not job.picks_contenders
    if with_headline:
        lineup = study.experiment.lineup
        headlines = [lineup.headline(target) for target in job.asked.keep_targets(study.targets)]
        needed = [member for headline in headlines for member in lineup.members(headline)]
        needed += [cell.label for cell in scenarios.cells]
        models = list(dict.fromkeys(label.model for label in needed))
        job = replace(job, asked=replace(job.asked, models=models))

    forecasting = Forecasting.of(job, backtest=backtest and with_headline)
    today = TodaysFit.of(job, [*forecasting.enquiries, *scenarios.enquiries])
    outlook, failures = forecasting.outlook(today, levels)
    if failures or outlook is None:
        raise failure_error(study, failures, job.folder, None)
    if with_headline:
        for note in outlook.record.left_out_today():
            notice(note)
    return scenarios.table(today, outlook, with_headline=with_headline)
