"""Live forecasts under the spec's scenarios: the models' own, and the headline moved by their mean effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from macroml.data.published import Published
from macroml.data.quantiles import TAUS, as_columns, regridded
from macroml.errors import InputError
from macroml.features.target import reported_table
from macroml.live.caption import Caption
from macroml.live.job import Job
from macroml.live.outlook.bands import band_columns, band_taus
from macroml.live.outlook.making import Forecasting
from macroml.live.outlook.table import Outlook
from macroml.live.scenarios.conditioning import Answer, Conditioning
from macroml.live.scenarios.overlaying import Overlaying
from macroml.live.today import TodaysFit
from macroml.notices import notice
from macroml.runner.failures import failure_error
from macroml.spec.filters import Label, names_in
from macroml.store.run import CONTENDER
from macroml.study.study import Study

_FORECAST = ["target", "horizon"]
_LABELS = ["scenario", *_FORECAST, *CONTENDER, "origin", "date"]
_EXAMPLE = "scenarios:\n  dear-oil: {OIL: {times: 1.3}}"


def _columns(levels: Sequence[int]) -> list[str]:
    return [*_LABELS, "baseline", "forecast", "effect", *band_columns(levels), "p_value", "as_of"]


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The table of some scenarios, from the answers to the enquiries of their `conditioning`."""

    conditioning: Conditioning

    @classmethod
    def of(cls, job: Job, names: Sequence[str]) -> Self:
        """The scenarios of these names. If none is named, they are all but the baseline, unless that is alone."""
        spec = job.study.experiment.spec
        if not spec.scenarios:
            raise InputError("the spec has no scenarios", f"Add some, as in:\n{_EXAMPLE}", key="scenarios")
        others = [name for name in spec.scenarios if name != spec.baseline]
        return cls(Conditioning.of(job, names_in("scenario", names or others, spec.scenarios), job.asked))

    @property
    def _study(self) -> Study:
        return self.conditioning.study

    def _model_rows(self, answer: Answer, levels: Sequence[int]) -> pd.DataFrame:
        """By horizon, in the models' units."""
        predictions = answer.predictions
        figures = {"baseline": answer.baseline, "forecast": {step: each.mean for step, each in predictions.items()}}
        quantiles = pd.DataFrame(as_columns([each.quantiles for each in predictions.values()])).to_numpy()
        rows = pd.DataFrame(figures).assign(p_value=answer.p_value)
        rows[band_columns(levels)] = regridded(quantiles, TAUS, band_taus(levels))
        return rows

    def _headline_rows(self, today: TodaysFit, outlook: Outlook, name: str, target: str) -> pd.DataFrame:
        """By horizon, the published headline and its bands moved by the effect, in the models' units."""
        settings = self._study.targets[target]
        moved = ["forecast", *band_columns(outlook.levels)]
        rows = outlook.headline[outlook.headline["target"] == target].set_index("horizon")[moved]
        rows[moved] = settings.in_models_units(rows.to_numpy())
        published = rows["forecast"].copy()
        if name == self._study.experiment.spec.baseline:
            without = replace(outlook.overlay, effects={})
            stages = outlook.stages(target)
            baseline = [without.stages(target, horizon, stages[horizon].unconditional).judged for horizon in rows.index]
            return rows.assign(baseline=baseline)
        effects = self.conditioning.effects(today, name, target)
        forecasts = [effects[horizon].on(forecast, settings) for horizon, forecast in published.items()]
        return rows.add(forecasts - published, axis=0).assign(baseline=published)

    def _rows(self, today: TodaysFit, outlook: Outlook, name: str, target: str, *, with_headline: bool) -> pd.DataFrame:
        """One target under one scenario. The headline comes first, with the models' mean p-value, unless it is one."""
        answers = self.conditioning.answers(today, name, target)
        by_label = {label: self._model_rows(answer, outlook.levels) for label, answer in answers.items()}
        headline = self._study.experiment.lineup.published(target)
        if with_headline and headline not in by_label:
            p_value = self.conditioning.p_value(today, name, target)
            by_label = {headline: self._headline_rows(today, outlook, name, target).assign(p_value=p_value)} | by_label

        rows = pd.concat([own.assign(**label._asdict()) for label, own in by_label.items()])
        rows = rows.sort_index(kind="stable").rename_axis("horizon").reset_index()
        figures = ["baseline", "forecast", *band_columns(outlook.levels)]
        rows[figures] = self._study.targets[target].held(rows[figures].to_numpy())
        day = self._study.today[target]
        origin = pd.Period(ordinal=day.origin, freq=self._study.freq)
        dates = [origin + horizon for horizon in rows["horizon"]]
        rows = rows.assign(scenario=name, target=target, as_of=day.as_of, origin=origin, date=dates)
        rows = reported_table(rows, self._study.targets, figures)
        return rows.assign(effect=rows["forecast"] - rows["baseline"])[_columns(outlook.levels)]

    def _in_words(self, today: TodaysFit, name: str, target: str) -> str:
        """What a scenario assumes, and where that leaves its series beside the path that it replaces."""
        assumptions = self.conditioning.assumptions[name, target]
        seen = Published.of(self._study.today[target].snapshot.panel)
        sentences = [assumptions.in_words]
        for label, answer in self.conditioning.answers(today, name, target).items():
            if ends := assumptions.ends_beside(answer.own_paths | self.conditioning.starting_paths(name, target), seen):
                sentences.append(f"In {label}, {ends}")
        if name == self._study.experiment.spec.baseline:
            sentences.append("The headline assumes this already, so it is told against the forecast without it")
        return ". ".join(sentences)

    def table(self, today: TodaysFit, outlook: Outlook, *, with_headline: bool) -> pd.DataFrame:
        """The forecasts as they are reported. Its caption has the baseline's fans, and the assumptions in words."""
        frames = []
        in_words: dict[str, dict[str, str]] = {}
        for name, target in self.conditioning.takers:
            frames.append(self._rows(today, outlook, name, target, with_headline=with_headline))
            in_words.setdefault(target, {})[name] = self._in_words(today, name, target)
        table = pd.concat(frames, ignore_index=True)
        leaders = {}
        fans = {}
        for target, rows in table.groupby("target", sort=False):
            headline = self._study.experiment.lineup.published(target)
            labels = [Label(*label) for label in rows[CONTENDER].to_numpy()]
            leaders[target] = headline if headline in labels else labels[0]
            fans[target] = outlook.fan_of(target, leaders[target])
        return replace(Caption.of_fans("scenario", fans), headlines=leaders, assumptions=in_words).put_on(table)


def make_scenarios(job: Job, names: Sequence[str], levels: list[int], *, backtest: bool) -> pd.DataFrame:
    """The table of the named scenarios. The headline is in it unless the filters pick models."""
    study = job.study
    scenarios = Scenarios.of(job, names)
    conditioning = scenarios.conditioning
    overlaying = Overlaying.of(job)
    with_headline = not job.picks_contenders
    if with_headline:
        lineup = study.experiment.lineup
        needed = [member for target in conditioning.targets for member in lineup.members(lineup.headline(target))]
        needed += [
            cell.label for cells in conditioning.takers.values() for cell in cells if cell.label in lineup.labels
        ]
        models = list(dict.fromkeys(label.model for label in needed))
        job = replace(job, asked=replace(job.asked, models=models))

    forecasting = Forecasting.of(job, backtest=backtest and with_headline)
    today = TodaysFit.of(job, [*forecasting.enquiries, *overlaying.enquiries, *conditioning.enquiries])
    outlook, failures = forecasting.outlook(today, overlaying.overlay(today), levels)
    if failures or outlook is None:
        raise failure_error(study, failures, job.folder, None)
    if with_headline:
        for note in outlook.record.left_out_today():
            notice(note)
    return scenarios.table(today, outlook, with_headline=with_headline)
