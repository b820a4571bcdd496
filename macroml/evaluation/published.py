"""Our ratios beside published ones."""

import io
from pathlib import Path

import pandas as pd

from macroml.as_of import NO_DELAYS
from macroml.data.reading.encoding import decode
from macroml.data.reading.limits import MAX_BYTES, check_limit
from macroml.errors import InputError, listing
from macroml.evaluation.races import ENTRANT, RACE, is_benchmark
from macroml.spec.filters import Label
from macroml.spec.strategies import DIRECT, PATH_AVERAGE, PATH_SMOOTHED

_RATIOS = ("relative_rmse", "mean_relative_rmse")


def read_published(path: Path) -> pd.DataFrame:
    """A CSV of ratios by horizon, or of their means over horizons, with the ratio renamed `published`."""
    try:
        check_limit(path.stat().st_size, MAX_BYTES, "bytes")
        frame = pd.read_csv(io.StringIO(decode(path.read_bytes())[0]), dtype=str, keep_default_na=False)
        ratio = next((name for name in _RATIOS if name in frame), _RATIOS[0])
        needed = ["target", "model", ratio, *(["horizon"] if ratio == _RATIOS[0] else [])]
        if lacking := [name for name in needed if name not in frame]:
            raise ValueError(f"it lacks the columns {listing(lacking)}")
        numbers = {"published": pd.to_numeric(frame[ratio])} | (
            {"horizon": frame["horizon"].astype(int)} if "horizon" in needed else {}
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot compare with {path}: {str(error).strip().rstrip('.')}. Give a CSV with the columns "
            "target, model, and either horizon and relative_rmse, or mean_relative_rmse."
        ) from None
    keys = frame.filter(["target", "period", "as_of", *ENTRANT])
    return keys.assign(strategy=keys.get("strategy", DIRECT), **numbers)


def beside(table: pd.DataFrame, published: pd.DataFrame, benchmark: Label, years: str) -> pd.DataFrame:
    """The cells that both have, less the benchmark's own. A published `period` must be `years`, as in 1990-2015."""
    ours = table.rename(columns={"relative_rmse": "ours"})
    ours = ours[~is_benchmark(ours, benchmark)]
    if (ours["as_of"] == NO_DELAYS).all():
        published = published.drop(columns="as_of", errors="ignore")
    if "period" in published:
        published = published[published["period"] == years]
    if not (published["strategy"] == PATH_SMOOTHED).any():  # a printed path average may be either of ours
        smoothed = published[published["strategy"] == PATH_AVERAGE].assign(strategy=PATH_SMOOTHED)
        published = pd.concat([published, smoothed])
    keys = [key for key in RACE + ENTRANT if key in published]
    if "horizon" in keys:
        ours = ours[[*keys, "ours"]]
    else:
        ours = ours.groupby(keys, sort=False).agg(horizons=("horizon", "size"), ours=("ours", "mean")).reset_index()

    def index(frame: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([frame[key].astype(str).str.strip().str.casefold() for key in keys])

    ratios = published["published"].set_axis(index(published))
    if ratios.index.has_duplicates:
        raise InputError(
            f"the published file has {listing(ratios.index[ratios.index.duplicated()][0])} twice. Keep one row."
        )
    both = ours.assign(published=ratios.reindex(index(ours)).to_numpy()).dropna()
    if both.empty:
        raise InputError(
            f"the published file has none of this run's cells (scored {years}). Check its names and its period."
        )
    return both.assign(gap=both["ours"] - both["published"]).reset_index(drop=True)


def gaps(cells: pd.DataFrame) -> pd.DataFrame:
    """The size and sign of the gaps, and how often both ratios are on the same side of 1.

    By model and over all, for each strategy if there are several.
    """
    both = pd.concat([cells, cells.assign(model="All")])
    keys = ["strategy", "model"] if cells["strategy"].nunique() > 1 else ["model"]
    both = both.sort_values("strategy", kind="stable")
    both = both.assign(size=both["gap"].abs(), same=(both["ours"] < 1) == (both["published"] < 1))
    summary = both.groupby(keys, sort=False).agg(
        cells=("gap", "size"),
        median_gap=("size", "median"),
        p90_gap=("size", lambda sizes: sizes.quantile(0.9)),
        signed_median=("gap", "median"),
        same_side=("same", "mean"),
    )
    return summary.reset_index()
