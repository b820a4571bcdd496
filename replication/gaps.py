"""Why our figures differ from published ones: one change at a time. Name parts to run only those."""

import tempfile
from unittest import mock

import numpy as np
import pandas as pd
from common import CONFIG, PUBLISHED, ROOT, parts, show, study_of

import macroml
from macroml.data.codes import levels
from macroml.features import design, stationary
from macroml.features.memo import forget
from macroml.forecasters.question import Goal


def _gaps(changes, common):
    """Direct forecasts at h = 1 and 3, scored from 1982."""
    common = ["strategies=direct", "horizons=[1, 3]", "window.test_start=1982-01", *common]
    with tempfile.TemporaryDirectory() as out:
        for name, settings in changes.items():
            gap = macroml.run(CONFIG, out=out, settings=common + settings).compare(PUBLISHED / "gclss2021.csv")["gap"]
            yield name, len(gap), gap.abs().median(), gap.median()


def forest():
    changes = {
        "as shipped": [],
        "leaves of one, no split of five": ["models.RF.min_leaf=1", "models.RF.min_split=6"],
        "outliers removed, and EM": ["data.missing=impute", "data.outliers=10"],
        "vintage 2019-10": ["data.vintage=2019-10"],
        "FM with one factor lag, chosen at retunings": ["models.FM.factor_lags=1", "models.FM.reselect=retune"],
    }
    common = ["targets=[INDPRO, UNRATE]", "features=[X, F-MARX]", "models=[FM, RF]"]
    show("RF on X and F-MARX", ["change", "cells", "median gap", "signed"], _gaps(changes, common))


def boosting():
    changes = {
        "as shipped": [],
        "five levels in place of five splits": ["models.BT.max_depth=5", "models.BT.leaves=32"],
        "rates up to 1": ["models.BT.rates=[0.1, 0.3, 1]"],
        "leaves of one": ["models.BT.min_leaf=1"],
        "FM with one factor lag, chosen at retunings": ["models.FM.factor_lags=1", "models.FM.reselect=retune"],
    }
    common = ["targets=[INDPRO, UNRATE, CPI]", "features=F", "models=[FM, BT]", "window.refit_every=6"]
    show("BT on F, refitted twice a year", ["change", "cells", "median gap", "signed"], _gaps(changes, common))


def elastic_net():
    """Random folds put overlapping responses on both sides, which can reward too small a penalty."""
    changes = {
        "as shipped": [],
        "least penalty of 0.01 of the greatest": ["models.EN.depth=0.01"],
        "time-ordered holdout": ["models.EN.tuning=holdout"],
    }
    given = {"targets": "INDPRO", "horizons": "6,24", "models": "FM,EN", "features": "F-Level,MAF"}
    columns = {}
    with tempfile.TemporaryDirectory() as out:
        for name, settings in changes.items():
            results = macroml.run(CONFIG, out=out, settings=["strategies=direct", *settings], **given)
            cells = results.compare(PUBLISHED / "gclss2021.csv").set_index(["features", "horizon"])
            columns |= {"published": cells["published"], name: cells["ours"]}
    show("Direct EN against FM, INDPRO", ["cell", *columns], pd.DataFrame(columns).itertuples())


def whole_sample_trends():
    """THIS LOOKS AHEAD. It fits Hamilton's regression once on the whole sample, as Xi (2023) does."""
    config, given = ROOT / "configs/xi2023.yaml", {"profile": "2016-2022", "targets": "CPI", "jobs": 1}
    given |= {"models": "FM,TargetedFM,Lasso,AL,Ridge,CSR,RF", "features": "hamilton"}
    given |= {"settings": ["models.RF.splits=screened", "window.retune_every=12"]}
    panel = study_of(config, "2016-2022").releases.outturns.latest
    whole = stationary._hamilton_coefficients(levels(panel.values, panel.codes), 24, 12, slice(12, None))
    columns = {}
    for name, fit in (("in each window", stationary._hamilton_coefficients), ("whole sample", lambda *_: whole)):
        with tempfile.TemporaryDirectory() as out, mock.patch.object(stationary, "_hamilton_coefficients", fit):
            forget()
            cells = macroml.run(config, out=out, **given).compare(PUBLISHED / "xi2023.csv").set_index("model")
        columns |= {"published": cells["published"], name: cells["ours"]}
    show("Mean RMSE relative to RW, CPI, 2016-2022", ["model", *columns], pd.DataFrame(columns).itertuples())


def whole_sample_selection():
    """THIS LOOKS AHEAD. It preselects the 30 series of `dkr2024` once, in the window that holds the test period."""
    config, given = (
        ROOT / "configs/dkr2024.yaml",
        {"horizons": 1, "models": "Ridge,FADL", "features": "TF30", "jobs": 1},
    )
    given |= {"targets": "CPI,UNRATE", "settings": ["window.refit_every=6", "window.retune_every=12"]}
    study = study_of(config)
    chosen = {}
    for cell in (cell for cell in study.cells if cell.label == ("Ridge", "TF30")):
        snapshot = study.history_of(cell).snapshot(study.releases.outturns.latest.last)
        windows = cell.forecaster.windows(snapshot)
        problem = next(cell.forecaster.problems(windows.at_fit, [Goal(1, "direct")], [windows.of(snapshot)]))
        chosen[cell.target.series] = set(problem.design.selected)

    def once(features, frame, response):
        versions = zip(frame.names, frame.codes, strict=True)
        return np.flatnonzero([version in chosen[frame.window.target.series] for version in versions])

    columns = {}
    for name, select in (("in each window", design._selected), ("once", once)):
        with tempfile.TemporaryDirectory() as out, mock.patch.object(design, "_selected", select):
            forget()
            cells = (
                macroml.run(config, out=out, **given).compare(PUBLISHED / "dkr2024.csv").set_index(["target", "model"])
            )
        columns |= {"published": cells["published"], name: cells["ours"]}
    show("RMSE relative to AR on TF30, refitted twice a year", ["cell", *columns], pd.DataFrame(columns).itertuples())


if __name__ == "__main__":
    parts(forest, boosting, elastic_net, whole_sample_trends, whole_sample_selection)
