"""Profiles and `--set`."""

import pytest
from support import ROOT, TEXT, load, load_experiment

from macroml.errors import InputError


def test_profiles_and_settings():
    experiment = load(TEXT, "QUICK", ["models.rf.min_leaf=2", "targets.y.scale=100", "window.first_origin=2000-01"])
    spec = experiment.spec
    forest = experiment.contenders[1].model
    assert (experiment.run_name, spec.horizons, spec.window.refit_every) == ("spec-quick", (2,), 6)
    assert (forest.trees, forest.min_leaf, spec.targets["Y"].scale, spec.window.test_start) == (10, 2, 100, None)
    with pytest.raises(InputError, match="line 12"):
        load(TEXT.replace("refit_every", "refit"), "quick")


def test_a_bare_name_keeps_its_definition():
    experiment = load_experiment(ROOT / "configs/dkr2024.yaml", None, ["targets=[cpi]", "models=[AR, fa-rf]"])
    assert experiment.spec.targets["CPI"].series == "CPIAUCSL"
    assert experiment.contenders[-1].model.trees == 500


@pytest.mark.parametrize("targets", [[{"Y": {"transform": "diff"}}, "U"], [{"Y": "diff"}], {"Y": "diff"}])
@pytest.mark.parametrize("settings", [["targets=[y]", "scale=2"], ["targets.y.scale=2"]])
def test_a_target_keeps_its_definition_however_it_is_written(targets, settings):
    spec = load_experiment({"data": "macrodata", "targets": targets, "models": "AR"}, None, settings).spec
    target = spec.target("Y", spec.targets["Y"])
    assert (target.transform, target.scale) == (2, 2)


def test_a_lone_target_takes_a_setting():
    spec = load_experiment({"data": "macrodata", "targets": "Y", "models": "AR"}, None, ["targets.Y.scale=2"]).spec
    assert spec.targets["Y"].scale == 2
