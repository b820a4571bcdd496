"""A target's series that are known ahead as they meet the data: their names, their reach and their effects."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from macroml.data.codes import RELATIVE_CODES
from macroml.data.groups import matching
from macroml.data.history import History, Snapshot
from macroml.data.panel import label
from macroml.errors import InputError, unknown
from macroml.features.known_effects import Form, KnownEffect, has_varied
from macroml.features.target import Target
from macroml.forecasters.adjustment import Adjusting, Adjustment
from macroml.releases.base import Today
from macroml.spec.experiment import Experiment
from macroml.study.cell import Cell

_IN_WORDS: dict[Form, str] = {
    "level": "while it lasts",
    "sum": "for good",
    "change": "in the period of a rise",
    "yearly change": "for a year after a rise",
    "yearly sum": "for a year",
}


def known_series_named(history: History, names: Sequence[str]) -> tuple[str, ...]:
    """The series known ahead that these names or patterns stand for, each once and in order."""
    found: set[str] = set()
    for name in names:
        if matches := matching(name, history.known_ahead):
            found.update(matches)
        elif matching(name, history.latest.left_out):
            history.latest.column(name)  # which says why the series was left out
        else:
            raise unknown("series", name, history.names)
    return tuple(sorted(found))


def check_reach(experiment: Experiment, history: History, cells: Sequence[Cell], today: Mapping[str, Today]) -> None:
    """Refuses a series that stops before the last date that is forecast, in the backtest or `today`."""
    freq = history.latest.freq
    horizons = experiment.spec.horizons
    for name, cell in {cell.target_name: cell for cell in cells if cell.target.known_ahead}.items():
        dates = [origin + horizon for horizon in horizons for origin in cell.schedule.origins(horizon)[-1:]]
        if name in today:
            dates.append(today[name].origin + max(horizons))
        for series in cell.target.known_ahead:
            end = history.known_ahead[series].periods(freq).stop - 1
            with experiment.at("targets", name, "known_ahead"):
                if end < max(dates, default=end):
                    cause = f"{series} ends in {label(end, freq)}, and is needed up to {label(max(dates), freq)}"
                    raise InputError(cause, "Add its values up to then, or shorten the horizons.")


def _effect_in_words(target: Target, effect: KnownEffect) -> str:
    size = effect.sizes.sum()
    amount = f"{100 * np.expm1(size):+.3g}%" if target.code in RELATIVE_CODES else f"{size:+.3g}"
    delay = f", spread over {len(effect.sizes)} periods" if len(effect.sizes) > 1 else ""
    return f"by {amount} {_IN_WORDS[effect.shape.form]}{delay}"


def _notes_of_fit(cell: Cell, at: Snapshot) -> Iterator[str]:
    effects = Adjustment.of(cell.forecaster, at).effects
    fitted_to = at.panel.label(at.origin)
    for name in cell.target.known_ahead:
        if name in effects:
            effect = _effect_in_words(cell.target, effects[name])
            yield f"one unit of {name} moves {cell.target.series} {effect}, as estimated to {fitted_to}"
        elif has_varied(at.known_ahead[name], at.panel.freq, at.origin):
            yield f"{name} shows no effect on {cell.target.series} in the data to {fitted_to}, so it is given none"
        else:
            yield (
                f"{name} had not varied by {fitted_to}, the last fit, so its effect on {cell.target.series} cannot be "
                "estimated, and it is given none; `judgement` can add one"
            )


def effect_notes(cells: Sequence[Cell], today: Mapping[str, Today]) -> Iterator[str]:
    """What each series does in the fit behind its target's live forecast."""
    adjusted = {cell.target_name: cell for cell in reversed(cells) if isinstance(cell.forecaster, Adjusting)}
    for name, day in today.items():
        if name in adjusted and adjusted[name].target.known_ahead:
            cell = adjusted[name]
            refit = cell.schedule.refit(day.origin, horizon=1)
            yield from _notes_of_fit(cell, day.history.snapshot(refit.origin))
