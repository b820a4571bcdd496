"""From models and feature sets to contenders."""

import pytest
from support import load_experiment, small_spec

from macroml.errors import InputError


def test_names_match_without_regard_to_case_or_order():
    experiment = load_experiment(small_spec(models=["ar", "rf"], features=["marx-f"]))
    assert [str(contender.label) for contender in experiment.contenders] == ["AR", "RF/F-MARX"]


def settings_by_name(**changes):
    contenders = load_experiment(small_spec(**changes)).contenders
    return {contender.label.model: contender.model for contender in contenders}


def test_the_specs_tuning_serves_each_model_that_sets_none():
    models = ["AR", "Ridge", "BT", "NN", "sklearn.svm.SVR", {"model": "EN", "tuning": "bic"}]
    settings = settings_by_name(models=models, tuning="kfold")
    tunings = {name: model.tuning for name, model in settings.items() if name != "AR"}
    assert tunings == {"Ridge": "kfold", "BT": "kfold", "NN": "holdout", "SVR": "kfold", "EN": "bic"}


def test_a_model_that_cannot_take_the_specs_tuning_is_named():
    with pytest.raises(InputError, match="LB cannot be tuned by the spec's bic"):
        settings_by_name(models=["Ridge", "LB"], tuning="bic")


@pytest.mark.parametrize(("given", "splits"), [({}, "screened"), ({"splits": "exact"}, "exact")])
def test_the_specs_splits_serve_each_native_tree_model_that_sets_none(given, splits):
    models = ["BT", {"model": "QRF", "splits": "screened"}, {"model": "RF", "engine": "sklearn"}]
    settings = settings_by_name(models=models, **given)
    assert [model.splits for model in settings.values()] == [splits, "screened", "exact"]
