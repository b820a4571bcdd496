"""Keeping each vintage on one base, in a file whose figures hold until they are replaced."""

from dataclasses import replace

import numpy as np

from macroml.arrays import Array
from macroml.data.bases import FEWEST_PERIODS, base_factor, stands_out
from macroml.data.reading.revisions import Changes, Revisions
from macroml.errors import listing

_SHOWN = 3


def _accounts_for_every_figure(revisions: Revisions) -> bool:
    """Whether the file lists only changes, and withdrawals among them. What it leaves out was then published again."""
    state = np.full((len(revisions.dates), len(revisions.names)), np.nan)
    withdraws = False
    for changes in revisions.changes:
        before = state[changes.dates, changes.series]
        if (before == changes.values).any():
            return False
        withdraws |= bool((np.isfinite(before) & np.isnan(changes.values)).any())
        state[changes.dates, changes.series] = changes.values
    return withdraws


def _widely_revised(before: Array, changes: Changes, series_count: int) -> Array:
    """The series of which a vintage revises enough figures for a new base. `before` has what each one replaces."""
    is_revised = np.abs(changes.values - before) > 0
    counts = np.bincount(changes.series[is_revised], minlength=series_count)
    return np.flatnonzero(counts >= FEWEST_PERIODS)


def _chained(old: Array, new: Array, is_left_out: Array) -> Array | None:
    """The `old` figures on the base of the `new`, or None if those that are left out need no chaining.

    Each takes the ratio at the nearest date of both, so that growth across the join is that of the old base.
    """
    factor = base_factor(old, new)
    if factor == 1:
        return None
    shared = np.flatnonzero(np.isfinite(old) & np.isfinite(new) & (old * new > 0))
    ratios = np.interp(np.arange(len(old)), shared, new[shared] / old[shared])
    if not stands_out(ratios[np.argmax(is_left_out)], old):
        return None
    return ratios * old


def on_one_base(revisions: Revisions) -> Revisions:
    """The revisions, where a vintage with a new base also restates the figures that it leaves out."""
    if revisions.has_last_days or _accounts_for_every_figure(revisions):
        return revisions
    date_of_row = np.argsort([date.days for date in revisions.dates])
    row_of_date = np.argsort(date_of_row)
    state = np.full((len(revisions.dates), len(revisions.names)), np.nan)
    completed = []
    chained = []
    for changes in revisions.changes:
        rows = row_of_date[changes.dates]
        before = state[rows, changes.series]
        revised = _widely_revised(before, changes, len(revisions.names))
        old = state[:, revised]
        state[rows, changes.series] = changes.values
        is_stated = np.zeros(state.shape, dtype=bool)
        is_stated[rows, changes.series] = True

        parts = [changes]
        for series, old_figures in zip(revised, old.T, strict=True):
            is_left_out = np.isfinite(old_figures) & ~is_stated[:, series]
            if not is_left_out.any():
                continue
            new_figures = np.where(is_stated[:, series], state[:, series], np.nan)
            figures = _chained(old_figures, new_figures, is_left_out)
            if figures is None:
                continue
            state[is_left_out, series] = figures[is_left_out]
            dates = date_of_row[is_left_out]
            parts.append(Changes(changes.vintage, dates, np.full(len(dates), series), figures[is_left_out]))
            chained.append(f"{revisions.names[series]} in {changes.vintage}")
        completed.append(Changes.joined(parts))
    if not chained:
        return revisions
    note = f"a new base came with a shorter history, so the other dates are chained to it: {listing(chained, _SHOWN)}"
    return replace(revisions, changes=completed, notes=[*revisions.notes, note])
