"""The one place that tells the kinds of contender apart, and makes a forecaster of each."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd

from macroml.as_of import NO_DELAYS
from macroml.errors import InputError
from macroml.forecasters.base import Forecaster
from macroml.forecasters.iterated import Iterated
from macroml.forecasters.outside import GIVEN_COLUMNS, OutsideForecasts
from macroml.forecasters.outside_checks import check_overlap, unraced
from macroml.forecasters.outside_files import read_outside
from macroml.forecasters.question import Question
from macroml.forecasters.regression import Regression
from macroml.models.fitting.base import Model
from macroml.models.fitting.paths import PathModel
from macroml.models.outside import Outside
from macroml.percent import from_percent
from macroml.spec.experiment import Contender, Experiment
from macroml.spec.filters import Label


class Roster:
    """The forecasters of one experiment. Each file of outside forecasts is read once, for all its targets."""

    def __init__(self, experiment: Experiment, targets: list[str], freq: str) -> None:
        self._experiment = experiment
        self._freq = freq
        self._files: dict[Label, dict[str, pd.DataFrame]] = {}  # by contender and target
        self._entered: dict[tuple[Label, str], tuple[Contender, pd.DataFrame]] = {}  # the last rows that each was given
        for contender in experiment.contenders:
            if isinstance(contender.model, Outside):
                with experiment.at("models", contender.entry):
                    self._files[contender.label] = read_outside(contender.model, targets, freq)

    def forecaster(self, contender: Contender, question: Question, target: str, as_of: int) -> Forecaster | None:
        """The contender as it enters one race. None if its file has no forecasts of that target."""
        model = contender.model
        if isinstance(model, Model):
            return Regression(question, model, contender.features)
        if isinstance(model, PathModel):
            return Iterated(question, model, contender.features)
        if target not in self._files[contender.label]:
            return None
        given = self._given(contender, target, as_of, question.target.percent)
        return OutsideForecasts(question, model, contender.features, given)

    def _given(self, contender: Contender, target: str, as_of: int, in_percent: bool) -> pd.DataFrame:
        """The forecasts for one race, in the units that the models work in."""
        rows = self._files[contender.label][target]
        if "as_of" in rows and as_of != NO_DELAYS:
            rows = rows[rows["as_of"] == as_of]
        rows = rows[GIVEN_COLUMNS].astype({"origin": int, "horizon": int}).sort_values(["horizon", "origin"])
        with self._experiment.at("models", contender.entry):
            if rows.duplicated(["origin", "horizon"]).any():
                raise InputError(f"{contender.label} repeats a forecast of {target}", "Keep one row for each.")
            if in_percent and (rows["forecast"] <= -100).any():
                raise InputError(f"{contender.label} has {target} fall by 100% or more", "Check its units and `scale`.")
        if in_percent:
            rows = rows.assign(forecast=from_percent(rows["forecast"].to_numpy()))
        if len(rows):
            self._entered[contender.label, target] = contender, rows
        return rows

    def unraced_notes(self, rounds: Mapping[str, Sequence[int]]) -> Iterator[str]:
        """Notes on the outside forecasts that enter no race, given each target's values of `as_of`."""
        for label, by_target in self._files.items():
            for target, rows in by_target.items():
                yield from unraced(str(label), target, rows, self._experiment.spec.horizons, rounds[target])

    def overlap_notes(self, get_actuals: Callable[[], pd.DataFrame]) -> Iterator[str]:
        """Refuses outside forecasts that miss the test period, and gives notes on those that look odd."""
        if not self._entered:
            return
        actuals = get_actuals()
        if actuals.empty:
            return
        for (label, target), (contender, rows) in self._entered.items():
            with self._experiment.at("models", contender.entry):
                yield from check_overlap(str(label), target, rows, actuals, self._freq)
