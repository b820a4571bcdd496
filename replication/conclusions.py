"""The tables of docs/replication.md, from the CSV files in results/replication/. It fits nothing.

Those of the 2021 design come from design_findings.py.
"""

import pandas as pd
from common import FOLDER, parts, show

from macroml.data.as_of import with_as_of
from macroml.evaluation.published import beside, read_published
from macroml.spec.filters import Label

RATIO = "relative_rmse"


def scores(study):
    return pd.read_csv(FOLDER / f"{study}.csv").fillna({"features": ""})


def compared(study, benchmark, years=""):
    return beside(
        with_as_of(scores(study)), read_published(FOLDER / f"published/{study}.csv"), Label(benchmark, ""), years
    )


def table(title, frame):
    show(title, ["", *map(str, frame.columns)], frame.itertuples())


def side_by_side(title, cells, rows, columns):
    texts = cells.assign(both=cells["ours"].map("{:.3f}".format) + cells["published"].map(" ({:.3g})".format))
    table(
        f"{title}; the median gap is {cells['gap'].abs().median():.3f}",
        texts.pivot(index=rows, columns=columns, values="both"),
    )


def dkr2024():
    for target, cells in compared("dkr2024", "AR").groupby("target"):
        side_by_side(f"{target}: ours (published)", cells, "model", "features")


def xi2023():
    side_by_side("CPI, 2016-2022: ours (published)", compared("xi2023", "RW", "2016-2022"), "features", "model")


def medeiros2021():
    ours, published = scores("medeiros2021"), pd.read_csv(FOLDER / "published/medeiros2021.csv")
    table("CPI against RW: ours", ours.pivot(index="model", columns="horizon", values=RATIO))
    table("Published", published.pivot(index="model", columns="horizon", values=RATIO))


def nowcast():
    ours = scores("nowcast").eval("vintage = as_of - 3 * horizon").query("-2 <= vintage <= 2")
    published = pd.read_csv(FOLDER / "published/nowcast.csv").replace({"model": {"ARMA": "AR", "GB": "BT"}})
    cells = ours.merge(published, on=["model", "vintage"], suffixes=("", "_published"))
    cells["both"] = (100 * cells["rmse"]).map("{:.2f}".format) + (100 * cells["rmse_published"]).map(" ({:.2f})".format)
    table("RMSE in points: ours (published)", cells.pivot(index="model", columns="vintage", values="both"))


if __name__ == "__main__":
    parts(dkr2024, xi2023, medeiros2021, nowcast)
