"""Our relative RMSEs beside those that a paper published."""

import io
from pathlib import Path

import pandas as pd

from macroml.data.as_of import NO_DELAYS
from macroml.errors import InputError, listing
from macroml.evaluation.races import is_benchmark
from macroml.files import denied
from macroml.notices import notice
from macroml.reading.cells.grid import MAX_BYTES, check_limit
from macroml.reading.formats.text import decode
from macroml.spec.filters import DIRECT, PATH_AVERAGE, PATH_SMOOTHED, Label
from macroml.store.run import ENTRANT, RACE

_BY_HORIZON = "relative_rmse"  # the column of a file that has a ratio for each horizon
_MEAN_OVER_HORIZONS = "mean_relative_rmse"  # and of one that has only their means


def _published_ratios(text: pd.DataFrame) -> pd.DataFrame:
    """From a file's cells as text, the names of each published figure and the figure itself."""
    by_horizon = _BY_HORIZON in text or _MEAN_OVER_HORIZONS not in text
    figure_columns = [_BY_HORIZON, "horizon"] if by_horizon else [_MEAN_OVER_HORIZONS]
    lacking = [name for name in ("target", "model", *figure_columns) if name not in text]
    if lacking:
        raise InputError(f"it lacks the columns {listing(lacking)}")
    ratios = text.filter(["target", "period", "as_of", *ENTRANT])
    if "strategy" not in ratios:
        ratios = ratios.assign(strategy=DIRECT)
    if by_horizon:
        return ratios.assign(published=pd.to_numeric(text[_BY_HORIZON]), horizon=text["horizon"].astype(int))
    return ratios.assign(published=pd.to_numeric(text[_MEAN_OVER_HORIZONS]))


def read_published(path: Path) -> pd.DataFrame:
    """A CSV of ratios by horizon, or of their means over horizons, with the ratio renamed `published`."""
    try:
        check_limit(path.stat().st_size, MAX_BYTES, "bytes")
        content, doubt = decode(path.read_bytes())
        if doubt:
            notice(f"{path}: {doubt}; if that is wrong, save it as UTF-8")
        return _published_ratios(pd.read_csv(io.StringIO(content), dtype=str, keep_default_na=False))
    except PermissionError as error:
        raise denied(path, error) from None
    except (OSError, ValueError) as error:
        reason = str(error).strip().rstrip(".")
        raise InputError(
            f"cannot compare with {path}: {reason}",
            "Give a CSV with the columns target, model, and either horizon and relative_rmse, or mean_relative_rmse.",
        ) from None


def _for_both_path_strategies(published: pd.DataFrame) -> pd.DataFrame:
    """A paper's path average may be either of ours, so its figures serve both unless the file tells them apart."""
    if (published["strategy"] == PATH_SMOOTHED).any():
        return published
    as_smoothed = published[published["strategy"] == PATH_AVERAGE].assign(strategy=PATH_SMOOTHED)
    return pd.concat([published, as_smoothed])


def _our_ratios(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Our relative RMSEs as `ours`, under the published file's keys. If it has no horizons, they are averaged."""
    ours = table.rename(columns={"relative_rmse": "ours"})
    if "horizon" in keys:
        return ours[[*keys, "ours"]]
    return ours.groupby(keys, sort=False).agg(horizons=("horizon", "size"), ours=("ours", "mean")).reset_index()


def _matching_index(table: pd.DataFrame, keys: list[str]) -> pd.MultiIndex:
    """Each row's keys as text, without regard to case or to spaces at the ends."""
    return pd.MultiIndex.from_arrays([table[key].astype(str).str.strip().str.casefold() for key in keys])


def beside(table: pd.DataFrame, published: pd.DataFrame, benchmark: Label, years: str) -> pd.DataFrame:
    """The ratios that both the score table and the published file have, but for the benchmark's own, with their gaps.

    If the file has a column `period`, only the rows where that is `years`, as in 1990-2015, are used.
    """
    rivals = table[~is_benchmark(table, benchmark)]
    if (rivals["as_of"] == NO_DELAYS).all():
        published = published.drop(columns="as_of", errors="ignore")
    if "period" in published:
        published = published[published["period"] == years]
    published = _for_both_path_strategies(published)

    keys = [key for key in RACE + ENTRANT if key in published]
    ours = _our_ratios(rivals, keys)
    theirs = published["published"].set_axis(_matching_index(published, keys))
    repeated = theirs.index[theirs.index.duplicated()]
    if len(repeated):
        raise InputError(f"the published file has {listing(repeated[0])} twice", "Keep one row.")

    both = ours.assign(published=theirs.reindex(_matching_index(ours, keys)).to_numpy()).dropna()
    if both.empty:
        raise InputError(
            f"the published file has none of this run's cells (scored {years})", "Check its names and its period."
        )
    return both.assign(gap=both["ours"] - both["published"]).reset_index(drop=True)


def gaps(cells: pd.DataFrame) -> pd.DataFrame:
    """From the table of `beside`, the size and sign of the gaps, and how often both ratios are on the same side of 1.

    There is a row for each model and one for all, under each strategy if there are several.
    """
    keys = ["strategy", "model"] if cells["strategy"].nunique() > 1 else ["model"]
    rows = pd.concat([cells, cells.assign(model="All")]).sort_values("strategy", kind="stable")
    on_same_side = (rows["ours"] < 1) == (rows["published"] < 1)
    rows = rows.assign(size=rows["gap"].abs(), same=on_same_side)
    summary = rows.groupby(keys, sort=False).agg(
        cells=("gap", "size"),
        median_gap=("size", "median"),
        p90_gap=("size", lambda sizes: sizes.quantile(0.9)),
        signed_median=("gap", "median"),
        same_side=("same", "mean"),
    )
    return summary.reset_index()
