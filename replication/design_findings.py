"""The 2021 design's tables and picture in docs/replication.md, from what whole_design.py keeps. It fits nothing."""

import pandas as pd
from common import FOLDER, ROOT, parts
from conclusions import RATIO, scores, table
from matplotlib.figure import Figure

from macroml.data.as_of import with_as_of
from macroml.evaluation.effects import POOLED
from macroml.evaluation.published import beside, read_published
from macroml.spec.filters import Label

PICTURE = ROOT / "docs/pictures/gclss2021-effects.png"
NEAR = 0.1
FAR = 0.2
DRAWN = ["MARX", "MAF, given X", "F", "Path average against direct"]
CONTRASTS = [*DRAWN, "F against X", "MAF, without X", "Level", "Path smoothed against direct"]
DARKEST = 16  # points of pseudo-R²
WHITE_TEXT_BEYOND = 10


def distinct(cells):
    """At horizon 1 the three strategies are the same forecast, which is counted once."""
    return cells.query("horizon > 1 or strategy == 'direct'")


def hours():
    spent = pd.read_csv(FOLDER / "gclss2021_hours.csv", index_col="target")
    spent.loc["All"] = spent.sum()
    table("Core-hours", spent.assign(ratio=spent["used"] / spent["planned"]))


def gaps_of(ratio):
    ours = scores("gclss2021")
    ours[RATIO] = ours[ratio]
    published = read_published(FOLDER / "published/gclss2021.csv")
    cells = distinct(beside(with_as_of(ours), published, Label("FM", ""), ""))
    return cells.assign(size=cells["gap"].abs())


def gaps():
    for start, ratio in {"1980-01": RATIO, "1982-01": "relative_rmse_from_1982"}.items():
        cells = gaps_of(ratio)
        for by in ("target", "model", "features"):
            sizes = cells.pivot_table("size", by, "strategy", "median", margins=True, sort=False)
            table(f"Median absolute gap from {start}, by {by}", sizes.round(3))
        signed = cells.pivot_table("gap", "target", "strategy", "median", margins=True, sort=False)
        table(f"Median signed gap from {start}", signed.round(3))


def widest_gaps():
    cells = gaps_of(RATIO)
    print(f"\n{(cells['size'] <= NEAR).mean():.0%} of {len(cells)} cells are within {NEAR} of the printed ratio")
    far = cells[cells["size"] > FAR]
    table(f"Cells that are over {FAR} away", pd.crosstab(far["model"], far["strategy"], margins=True))
    widest = cells.nlargest(10, "size").set_index("target")
    table("The widest gaps", widest[["horizon", "strategy", "model", "features", "ours", "published"]])


def effects():
    """Effects are in points of pseudo-R²."""
    rows = pd.read_csv(FOLDER / "gclss2021_effects.csv")
    rows[["effect", "lower", "upper"]] *= 100
    return rows


def summary(by_horizon):
    """The mean effect, and at how many horizons its 95% band is above zero and below it."""
    helps = (by_horizon["lower"] > 0).sum()
    harms = (by_horizon["upper"] < 0).sum()
    return f"{by_horizon['effect'].mean():+.1f} ({helps}, {harms})"


def findings():
    rows = effects().query("contrast in @CONTRASTS")
    for by, chosen in {"target": rows[rows["model"] == POOLED], "model": rows}.items():
        summaries = chosen.groupby([by, "contrast"], sort=False).apply(summary).unstack(sort=False)
        table(f"Mean effect by {by} (times that it clearly helps, and clearly harms)", summaries[CONTRASTS].fillna(""))


def effects_by_target_and_model():
    for contrast, rows in effects().query("contrast in @CONTRASTS").groupby("contrast"):
        means = rows.pivot_table("effect", "target", "model", sort=False)
        table(f"Mean effect over the horizons: {contrast}", means.round(1))


def path_wins():
    """A count of wins, which one wild forecast cannot sway as it does a mean effect."""
    cells = scores("gclss2021").query("horizon > 1")
    ratios = cells.pivot(index=["target", "horizon", "model", "features"], columns="strategy", values=RATIO)
    wins = 100.0 * (ratios["path_average"] < ratios["direct"])
    shares = wins.groupby(["target", "horizon"]).mean().unstack()
    table("Percent of contenders whose path average beats their direct forecast", shares.round())


def rankings():
    cells = distinct(scores("gclss2021"))
    for by in ("model", "features"):
        means = cells.pivot_table(RATIO, by, "strategy", "mean", margins=True, sort=False)
        table(f"Mean relative RMSE by {by}", means.round(3))
    best = cells.loc[cells.groupby(["target", "horizon"], sort=False)[RATIO].idxmin()].set_index("target")
    table("The best in hindsight", best[["horizon", "strategy", "model", "features", RATIO, "dm_p"]])


def combinations():
    cells = distinct(scores("gclss2021")).groupby(["target", "horizon"], sort=False)[RATIO]
    combined = scores("gclss2021_combinations").pivot(
        index=["target", "horizon"], columns=["model", "strategy"], values=RATIO
    )
    combined.columns = [" ".join(column) for column in combined.columns]
    ratios = combined.assign(median_contender=cells.median(), best_in_hindsight=cells.min())
    for by in ("target", "horizon"):
        means = ratios.groupby(by, sort=False).mean()
        means.loc["All"] = ratios.mean()
        table(f"Mean relative RMSE by {by}", means.round(3))


def mean_against_best():
    cells = distinct(scores("gclss2021_combinations"))
    ratios = cells.pivot(index=["target", "horizon", "strategy"], columns="model", values=RATIO)
    wins = ratios["Comb-mean"] < ratios["Comb-best"]
    counts = wins.groupby("target").agg(wins="sum", cases="size")
    counts.loc["All"] = counts.sum()
    table("How often the mean beats `best`", counts)


def draw(axes, rows):
    """One contrast, with a row for each target. A figure is bold where its 95% band leaves out zero."""
    rows = rows.assign(is_clear=(rows["lower"] > 0) | (rows["upper"] < 0))
    targets = list(rows["target"].unique())
    values = rows.pivot(index="target", columns="horizon", values="effect").loc[targets]
    axes.imshow(values, cmap="RdBu", vmin=-DARKEST, vmax=DARKEST, aspect="auto")
    for row in rows.itertuples():
        place = values.columns.get_loc(row.horizon), targets.index(row.target)
        colour = "white" if abs(row.effect) > WHITE_TEXT_BEYOND else "black"
        weight = "bold" if row.is_clear else "normal"
        axes.text(*place, f"{row.effect:+.1f}", ha="center", va="center", color=colour, weight=weight, size=8)
    axes.set_xticks(range(len(values.columns)), values.columns)
    axes.set_yticks(range(len(targets)), targets)
    axes.tick_params(length=0, labelsize=8)


def picture():
    pooled = effects().query("model == @POOLED")
    figure = Figure(figsize=(8, 1.9 + 0.45 * pooled["target"].nunique()), layout="constrained")
    for axes, contrast in zip(figure.subplots(2, 2, sharey=True).flat, DRAWN, strict=True):
        draw(axes, pooled[pooled["contrast"] == contrast])
        axes.set_title(contrast, size=9)
    figure.supxlabel("Months ahead. Points of pseudo-R²: blue helps, and bold is significant at 5%.", size=9)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=130)
    print(f"\nThe picture is {PICTURE}")


if __name__ == "__main__":
    parts(
        hours,
        gaps,
        widest_gaps,
        findings,
        effects_by_target_and_model,
        path_wins,
        rankings,
        combinations,
        mean_against_best,
        picture,
    )
