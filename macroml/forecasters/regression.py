"""A regression as a forecaster: a design matrix is built from the window, and each response is regressed on it.

A response is a tuple of weights on g at t+1, t+2 and so on. The direct strategy fits the target's response itself.
The path strategies fit each step by itself and add up the forecasts (Goulet Coulombe, Leroux, Stevanovic and
Surprenant 2021).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.history import Snapshot
from macroml.features.blocks.base import BASE, KNOWN, Column
from macroml.features.design import Design, designs
from macroml.features.target import Response, Target, step
from macroml.features.window import Window
from macroml.forecasters.adjustment import Adjusting
from macroml.forecasters.attribution import ALL_ON, NONE_ON, Sharing, switched
from macroml.forecasters.base import Between, Fitted, Importance, Parts, Prediction
from macroml.forecasters.question import Goal, Wanted, Windows, known_part
from macroml.lazy import mapped
from macroml.models import staged
from macroml.models.base.method import Model, Training
from macroml.models.trees.settings import Trees
from macroml.spec.filters import DIRECT, PATH_SMOOTHED

FEWEST_ROWS = 20  # to train on

Settings = dict[Response, Any]  # what tuning chose for each response


def _smoothed_weights(horizon: int) -> Response:
    """The weights that a running mean gives its steps if it overwrites its own input."""
    earlier = [1 / (ahead * (ahead + 1)) for ahead in range(1, horizon)]
    return (*earlier, 1 / horizon)


def _weighted_responses(target: Target, goal: Goal) -> dict[Response, float]:
    """The responses whose forecasts add up to this one, with the weight of each."""
    if goal.strategy == DIRECT:
        return {target.response(goal.horizon): 1.0}
    weights = _smoothed_weights(goal.horizon) if goal.strategy == PATH_SMOOTHED else target.response(goal.horizon)
    return {step(ahead): weight for ahead, weight in enumerate(weights, 1) if weight}


def _spans_steps(response: Response) -> bool:
    """Whether a response is made of several steps of g, and not of one alone."""
    return any(response[:-1])


def _responses_for(target: Target, wanted: Wanted) -> list[Response]:
    """All that must be fitted for these forecasts: single steps first, then the others, each by horizon."""
    needed = {response for goal in wanted for response in _weighted_responses(target, goal)}
    return sorted(needed, key=lambda response: (_spans_steps(response), len(response), response))


class Problem(NamedTuple):
    """One design matrix with the responses that it serves, and the rows to forecast from."""

    train: Training
    query: Array
    design: Design


class ResponseForecasts(NamedTuple):
    """The forecasts of one response, by snapshot."""

    means: Array
    quantiles: Array | None
    selected: list[str]


@dataclass(frozen=True, eq=False)
class Regression(Adjusting):
    model: Model

    direct_only = False

    @property
    def has_importance(self) -> bool:
        return type(self.model).savings is not Model.savings

    def windows(self, at: Snapshot) -> Windows:
        return Windows(self.question, self.features.series, at)

    def problems(self, window: Window, wanted: Wanted, later: Sequence[Window] = ()) -> Iterator[Problem]:
        """The training sets of a window: one for all responses, or with preselection one for each."""
        responses = _responses_for(self.question.target, wanted)
        seed = self.question.seed_at(window.panel.last)
        for design, served in designs(self.features, self.question.cleaning, window, responses):
            outcomes = window.responses([step(1), *served])[design.rows]
            periods = window.periods[design.rows]
            train = Training(design.x, outcomes[:, 1:], design.columns, served, outcomes[:, 0], periods, seed)
            rows = train.observed.sum(axis=1).min()
            if rows < FEWEST_ROWS:
                raise ValueError(f"only {rows} training rows are left, and a fit needs {FEWEST_ROWS}")
            query = np.empty((len(later), len(design.columns)))
            for row, each in enumerate(later):
                query[row] = design.query(each)
            if not np.isfinite(query).all():
                raise ValueError("a regressor is missing at the origin")
            yield Problem(train, query, design)

    def tune_adjusted(self, at: Snapshot, wanted: Wanted) -> Settings:
        settings: Settings = {}
        for train, _, _ in self.problems(self.windows(at).at_fit, wanted):
            settings.update(zip(train.responses, staged.tune(self.model, train), strict=True))
        return settings

    def fit_adjusted(self, at: Snapshot, tuned: Settings | None) -> "FittedRegression":
        return FittedRegression(self, self.windows(at), tuned)

    def count_fits(self, wanted: Wanted) -> int:
        return len(_responses_for(self.question.target, wanted))

    def count_columns(self, at: Snapshot, wanted: Wanted) -> int:
        problem = next(self.problems(self.windows(at).at_fit, wanted[:1]))
        return len(problem.train.columns)


@dataclass(frozen=True, eq=False)
class FittedRegression(Fitted):
    """It holds the training window and the settings. The model is estimated when the rows to forecast are known,
    which lets a forest grow only the branches that those rows reach."""

    forecaster: Regression
    windows: Windows
    tuned: Settings | None

    def _problems(self, wanted: Wanted, later: Sequence[Window]) -> Iterator[tuple[Problem, list[Any]]]:
        """Each training set, with the settings for its responses."""
        for problem in self.forecaster.problems(self.windows.at_fit, wanted, later):
            responses = problem.train.responses
            if self.tuned is None:
                yield problem, self.forecaster.model.tune(problem.train)
            else:
                yield problem, [self.tuned[response] for response in responses]

    def _forecast_responses(self, wanted: Wanted, later: Sequence[Window]) -> dict[Response, ResponseForecasts]:
        forecasts = {}
        for (train, query, design), settings in self._problems(wanted, later):
            means, quantiles = staged.distribution(self.forecaster.model, train, query, settings)
            selected = [f"{code} {series}" for series, code in design.selected]
            for at, response in enumerate(train.responses):
                own_quantiles = None if quantiles is None else quantiles[:, at]
                forecasts[response] = ResponseForecasts(means[:, at], own_quantiles, selected)
        return forecasts

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        later = mapped(self.windows.of, at)
        forecasts = self._forecast_responses(wanted, later)
        weights = {goal: _weighted_responses(self.forecaster.question.target, goal) for goal in wanted}
        predictions = []
        for row, window in enumerate(later):
            by_goal = {goal: _added_up(forecasts, weights[goal], row, goal.strategy) for goal in wanted}
            predictions.append({goal: each.plus(known_part(window, goal.horizon)) for goal, each in by_goal.items()})
        return predictions

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        """Regressors are built once for each series, and mixed for the cases, which makes many orders cheap."""
        sharing = Sharing.for_any(len(series))
        each_alone = np.eye(len(series), dtype=bool)
        is_on = np.vstack([sharing.is_on[[NONE_ON, ALL_ON]], each_alone])
        windows = mapped(self.windows.of, switched(base, full, series, is_on))
        by_response: dict[Response, Array] = {}
        for (train, query, _), settings in self._problems(wanted, windows):
            batches = sharing.mixed(base=query[0], full=query[1], alone=query[2:])
            forecasts = np.vstack([staged.forecast(self.forecaster.model, train, rows, settings) for rows in batches])
            by_response.update(zip(train.responses, forecasts.T, strict=True))

        target = self.forecaster.question.target
        has_target = sharing.is_on[:, np.isin(series, target.series)].any(axis=1)
        base_window = windows[0]
        full_window = windows[1]
        means = {}
        for goal in wanted:
            weights = _weighted_responses(target, goal)
            known = np.where(has_target, known_part(full_window, goal.horizon), known_part(base_window, goal.horizon))
            means[goal] = known + sum(weight * by_response[response] for response, weight in weights.items())
        return Between(sharing, means)

    def _parts_of_responses(self, wanted: Wanted, window: Window) -> dict[Response, Parts]:
        model = self.forecaster.model
        parts: dict[Response, Parts] = {}
        for (train, query, design), settings in self._problems(wanted, [window]):
            contributions = staged.contributions(model, train, query, settings)
            if contributions is None:
                parts |= _attributed(model, train, query, settings)
                continue
            means, _ = staged.distribution(model, train, query, settings)
            for at, response in enumerate(train.responses):
                # A tree is not linear in a factor, so the factor's part cannot be split over its series.
                shares = {} if isinstance(model, Trees) else design.shares(window, train.observed[at])
                base: Parts = {BASE: means[0, at] - contributions[at].sum()}
                parts[response] = base | _by_source(train.columns, contributions[at], shares)
        return parts

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        window = self.windows.of(at)
        by_response = self._parts_of_responses(wanted, window)
        explained = {}
        for goal in wanted:
            parts: Parts = defaultdict(float)
            for response, weight in _weighted_responses(window.target, goal).items():
                for part, value in by_response[response].items():
                    parts[part] += weight * value
            if known := known_part(window, goal.horizon):
                parts[KNOWN] = known
            explained[goal] = dict(parts)
        return explained

    def importance(self, wanted: Wanted) -> list[Importance]:
        model = self.forecaster.model
        found = []
        for (train, query, _), settings in self._problems(wanted, []):
            remainder, _ = staged.after_first_stage(model, train, query)
            for response, savings in zip(train.responses, model.savings(remainder, settings), strict=True):
                kind = "direct" if _spans_steps(response) else "step"
                found.append(Importance(f"{kind} {len(response)}", train.columns, savings))
        return found


def _added_up(
    forecasts: dict[Response, ResponseForecasts], weights: dict[Response, float], row: int, strategy: str
) -> Prediction:
    """The weighted sum of the responses' forecasts. Quantiles do not add up, so only a direct forecast has them."""
    mean = sum(weight * forecasts[response].means[row] for response, weight in weights.items())
    if strategy != DIRECT:
        return Prediction(mean)
    (response,) = weights
    _, quantiles, selected = forecasts[response]
    return Prediction(mean, None if quantiles is None else quantiles[row], selected=selected)


def _attributed(model: Model, train: Training, query: Array, settings: list[Any]) -> dict[Response, Parts]:
    """The parts for a model that has none of its own. The base row has every column at its training mean."""
    source_of_column = [Column(column.block, column.source, 0) for column in train.columns]
    sources = list(dict.fromkeys(source_of_column))
    sharing = Sharing.for_any(len(sources))
    is_actual = sharing.is_on[:, [sources.index(source) for source in source_of_column]]
    rows = np.where(is_actual, query, train.x.mean(axis=0))
    means = staged.forecast(model, train, rows, settings)
    explained: dict[Response, Parts] = {}
    for response, by_case in zip(train.responses, means.T, strict=True):
        explained[response] = {BASE: by_case[NONE_ON]}
        explained[response].update(zip(sources, sharing.parts(by_case), strict=True))
    return explained


def _by_source(columns: list[Column], contributions: Array, shares: dict[int, dict[str, float]]) -> Parts:
    """The columns' contributions summed over their lags. That of a factor is split over its series by `shares`."""
    parts: Parts = defaultdict(float)
    for at, (column, value) in enumerate(zip(columns, contributions, strict=True)):
        total = sum(shares.get(at, {}).values())
        if total:
            for series, share in shares[at].items():
                parts[Column(column.block, series, 0)] += value * share / total
        else:
            parts[Column(column.block, column.source, 0)] += value
    return parts
