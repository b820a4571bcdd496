"""Choosing the predictors of a feature set."""

import numpy as np
import pytest
from support import backtest, load_experiment, refusal, small_spec, write_data, write_spec

from macroml.study.preparation import prepare_study

MODELS = ["ADL", "Ridge", "FM", {"model": "RF", "trees": 8}, {"model": "BVAR", "draws": 5}]


def on_set(models, **picks):
    entries = [({"model": each} if isinstance(each, str) else each) | {"features": "few"} for each in models]
    return {"models": entries, "feature_sets": {"few": {"blocks": "F-X-MARX"} | picks}}


@pytest.mark.parametrize(
    "picks", [{"series": ["e", "U", "B"]}, {"without": ["P", {"group": "rest"}]}, {"series": ["[BEU]"]}], ids=str
)
def test_a_set_of_series_equals_a_file_of_only_those(frame, picks):
    frame.iloc[40, 1] = np.nan
    window = {"test_start": "2002-03"}
    data = {"source": write_data(frame), "groups": {"rest": ["A", "C", "D"]}}
    picked = backtest(small_spec(**on_set(MODELS, **picks), data=data, window=window))
    write_data(frame[["Y", "U", "B", "E"]])
    np.testing.assert_allclose(picked, backtest(small_spec(**on_set(MODELS), window=window)), atol=1e-12)


def test_unknown_series_and_groups_get_the_nearest(frame):
    write_data(frame.rename(columns={"U": "UNRATE"}))
    assert "Did you mean 'UNRATE'" in refusal("run", write_spec(**on_set(["ADL"], series=["UNRAT"])))
    assert "Did you mean 'Prices'" in refusal(
        "run",
        write_spec(
            **on_set(["ADL"], without=[{"group": "Price"}]), data={"source": "data.csv", "groups": {"Prices": "P"}}
        ),
    )


def test_freds_groups_pick_series(fred):
    picks = on_set(["Ridge"], series=[{"group": "prices"}, "UNRATE"], without=["CUSR*"])
    (cell,) = prepare_study(load_experiment({"data": "fred-md", "targets": ["INDPRO"], **picks})).cells
    series = set(cell.forecaster.features.series)
    assert {"CPIAUCSL", "OILPRICEx", "UNRATE", "INDPRO"} < series
    assert not series & {"CUSR0000SAC", "HOUST"}
