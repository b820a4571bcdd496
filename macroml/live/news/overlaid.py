"""The news of the published headline: that of the models' headline, and the changes in the baseline and the judgement.

Here every figure is as it is reported, so that an entry's line is just what was entered.
"""

import pandas as pd

from macroml.live.news.parts import BEFORE, MODEL
from macroml.live.overlay import BASELINE, JUDGEMENT
from macroml.spec.filters import Label

_ROUNDING = 1e-9  # of a forecast's size


def _added(stages: pd.DataFrame) -> pd.DataFrame:
    """By date, what the baseline and the judgement add."""
    of_baseline = stages["conditioned"] - stages["unconditional"]
    return pd.DataFrame({BASELINE: of_baseline, JUDGEMENT: stages["judged"] - stages["conditioned"]})


def overlaid(lines: pd.DataFrame, then: pd.DataFrame, today: pd.DataFrame, label: Label) -> pd.DataFrame:
    """The lines of the models' headline, as those of the published one. `then` and `today` have `Stages` by date."""
    is_before = lines["kind"] == BEFORE
    before = lines[is_before].set_index("date")["contribution"]
    added_then = _added(then).reindex(before.index).fillna(0)
    changes = _added(today).reindex(before.index) - added_then

    frames = [lines[is_before].assign(contribution=(before + added_then.sum(axis=1)).to_numpy()), lines[~is_before]]
    for kind, part in ((MODEL, BASELINE), (JUDGEMENT, JUDGEMENT)):
        moved = changes.loc[changes[part].abs() > _ROUNDING * before.abs().clip(lower=1), part]
        rows = moved.rename("contribution").reset_index()
        frames.append(rows.assign(kind=kind, part=part, period="", measure=lines["measure"].iloc[0]))
    return pd.concat(frames, ignore_index=True).assign(**label._asdict())
