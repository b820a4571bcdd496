"""Bad specs and options: each gets one message, which names its line."""

import copy
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, TEXT, load, load_experiment, refusal, write_data

from macroml.errors import InputError


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[Y]", "[Y", ["line 3", "broken YAML"]),
        ("  - AR", "\t- AR", ["line 5", "spaces"]),
        ("lags: 3", "lags: 3\nlags: 4", ["line 4", "duplicate key 'lags'", "line 3"]),
        ("lags: 3", "horizon: 3", ["line 3", "Did you mean 'horizons'"]),
        ("  test_start", "  test_strat", ["line 8", "Did you mean 'test_start'"]),
        ("trees", "tress", ["line 6", "Did you mean 'trees'"]),
        ("    horizons", "    horizns", ["line 11", "Did you mean 'horizons'"]),
        ("- AR", "- Ridg", ["line 5", "Did you mean 'Ridge'"]),
        ("- AR", "- RF", ["line 6", "RF/F", "`name`"]),
        ("- AR", "- {model: AR, features: F}", ["line 5", "Remove `features`"]),
        ("- AR", "- {model: LB, tuning: bic}", ["line 5", "kfold, holdout"]),
        ("- AR", "- {model: RW, first_stage: direct}", ["line 5", "Remove `first_stage`"]),
        ("- AR", "- sklearn.svm.SVQ", ["line 5", "Did you mean 'SV"]),
        ("- AR", "- {model: sklearn.svm.SVR, params: {c: 1}}", ["line 5", "'c'"]),
        ("lags: 3", "features: [F-MRAX]", ["line 3", "Did you mean 'MARX'"]),
        ("lags: 3", "feature_sets: {a: {blocks: {F: {lag: 2}}}}", ["line 3", "blocks.F.lag", "'lags'"]),
        ("lags: 3", "feature_sets: {a: {blocks: {F: {lags: 0}}}}", ["line 3", "blocks.F.lags", "equal to 1"]),
        ("lags: 3", "feature_sets: {F-X: {}}", ["line 3", "already spells"]),
        ("lags: 3", "feature_sets: {a: {stationary: {method: hamilton, through: 2001-01}}}", ["look ahead"]),
        ("lags: 3", "horizons: [1, 0]", ["line 3", "horizons", "equal to 1"]),
        ("lags: 3", "horizons: [true]", ["line 3", "a number"]),
        ("lags: 3", "name: ../up", ["line 3", "slashes"]),
        ("lags: 3", "evaluation: {benchmark: FM}", ["line 3", "unknown contender 'FM'"]),
        ("lags: 3", "seed: !!python/object:os.system {}", ["line 3", "no tags"]),
        ("[Y]", "[YY]", ["line 2", "unknown series 'YY'", "Did you mean 'Y'"]),
        ("[Y]", "{U: {transform: log_diff}}", ["line 2", "non-positive"]),
        ("[Y]", "{U: {transform: logdiff}}", ["line 2", "Did you mean 'log_diff'"]),
        ("targets: [Y]\n", "", ["targets", "required"]),
        ("2000-07", "2030-01", ["line 8", "1990-01 to 2002-06"]),
        ("2000-07", "1991-01", ["too few training rows"]),
        ("2000-07", "2000-07\n  test_end: 1999-01", ["ends after it starts"]),
        ("2000-07", "2000-07\n  scheme: rolling", ["line 7", "`size`"]),
        ("2000-07", "soon", ["line 8", "not a date"]),
        ("source: data.csv", "vintage: 2018-01", ["line 1", "needs its `source`"]),
        ("data.csv", "fredmd", ["Did you mean 'fred-md'"]),
        ("data.csv", "other.csv", ["other.csv", "Check the path"]),
    ],
)
def test_bad_input_gets_one_message_before_any_work(frame, old, new, words):
    write_data(frame)
    Path("spec.yaml").write_text(TEXT.replace(old, new, 1))
    message = refusal("run", "spec.yaml")
    assert all(word in message for word in words), message
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--profile=quik", "Did you mean 'quick'"),
        ("--set=window.refit=2", "--set window.refit=2: window.refit: unknown key"),
        ("--set=seed", "key=value"),
        ("--set=models.EN.folds=3", "unknown model 'EN'"),
        ("--horizon=5", "unknown horizon '5'"),
        ("--features=X", "unknown feature set"),
        ("--backend=spark", "unknown back end"),
    ],
)
def test_bad_options(frame, option, words):
    write_data(frame)
    load(TEXT)
    assert words in refusal("run", "spec.yaml", option)


def locations(value, path=()):
    yield path
    if isinstance(value, list):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from locations(inner, (*path, key))


FULL = yaml.safe_load((ROOT / "configs/dkr2024.yaml").read_text())


SCALARS = st.sampled_from([None, True, 0, -1, 2.5, 10**25, "", "all", "F", "a.b", "2000-13"])


VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["model", "method", "x"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@given(st.sampled_from(list(locations(FULL))[1:]), VALUES, st.sampled_from([None, "quick"]))
def test_any_value_anywhere_is_taken_or_refused_cleanly(path, value, profile):
    spec = parent = copy.deepcopy(FULL)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    try:
        assert load_experiment(spec, profile).contenders
    except InputError as error:
        assert "\n" not in str(error)
