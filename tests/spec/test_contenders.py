"""From models and feature sets to contenders."""

from support import load_experiment, small_spec


def test_names_match_without_regard_to_case_or_order():
    experiment = load_experiment(small_spec(models=["ar", "rf"], features=["marx-f"]))
    assert [str(contender.label) for contender in experiment.contenders] == ["AR", "RF/F-MARX"]
