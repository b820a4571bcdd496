"""What an estimator is known by, and how it reaches the workers."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from model_support import from_cell, key_of, model_of, short_spec
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from xgboost import XGBRegressor

import macroml
from macroml.errors import InputError
from macroml.models.estimators.user_code import fingerprint

PRINT_HASH = """
import numpy as np
from sklearn.ensemble import StackingRegressor
from sklearn.linear_model import Ridge, RidgeCV
from macroml.models.estimators.user_code import fingerprint

class Mine:
    def __init__(self):
        self.names = {"a", "b", "c", "d"}, frozenset("efgh")
        self.step = lambda x: x

stack = StackingRegressor([("a", Ridge()), ("b", RidgeCV(alphas=np.ones(3)))])
print(fingerprint(stack).digest, fingerprint(Mine()).digest)
"""


def transformed_by(function):
    return make_pipeline(FunctionTransformer(function), Ridge())


def test_the_hash_is_the_same_in_every_process():
    printed = set()
    for hash_seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        printed.add(subprocess.check_output([sys.executable, "-c", PRINT_HASH], env=environment))
    assert len(printed) == 1


def test_a_nested_parameter_is_in_the_key_and_an_earlier_fit_is_not(frame):
    unfitted = key_of(make_pipeline(Ridge(1)), frame)
    fitted = key_of(make_pipeline(Ridge(1)).fit([[0], [1]], [0, 1]), frame)
    other = key_of(make_pipeline(Ridge(2)), frame)

    assert unfitted == fitted != other


def test_the_fit_of_a_frozen_estimator_is_in_the_key(frame):
    keys = []
    for slope in (1, 1, 2):
        fitted = Ridge().fit([[0], [1]], [0, slope])
        keys.append(key_of(FrozenEstimator(fitted), frame))
    assert keys[0] == keys[1] != keys[2]


def test_a_file_that_a_librarys_estimator_names_is_hashed():
    hashes = []
    for text in ("one", "one", "two"):
        Path("splits.json").write_text(text)
        hashes.append(fingerprint(Ridge(solver="splits.json")).digest)
    assert hashes[0] == hashes[1] != hashes[2]


def test_the_packages_of_nested_estimators_count():
    model = model_of({"model": make_pipeline(Ridge()), "tune": {"ridge": [XGBRegressor()]}})

    packages = set(model.packages())

    assert "scikit-learn" in packages
    assert packages & {"xgboost", "xgboost-cpu"}


@pytest.mark.parametrize("given", ["sklearn.svm.SVR", Ridge, transformed_by(np.tanh), transformed_by(np.cumsum)])
def test_a_librarys_estimator_is_reusable(given):
    assert model_of(given).is_reusable


@pytest.mark.parametrize(
    "cell",
    [
        "weight = lambda x: x",
        "@functools.wraps(np.mean)\ndef weight(x): return x",
        "@functools.cache\ndef weight(x): return x",
        "@numba.njit\ndef weight(x): return x",
        "weight = functools.partial(lambda x, y: x, 1)",
        "weight = np.vectorize(lambda x: x)",
        "class Scale:\n def apply(self, x): return x\nweight = Scale().apply",
    ],
)
def test_a_function_of_the_users_inside_a_librarys_estimator_needs_a_version(cell, frame):
    def entry(**keys):
        weight = from_cell(cell).predict.__globals__["weight"]
        return {"model": transformed_by(weight), **keys}

    assert not model_of(entry()).is_reusable
    assert model_of(entry(version=1)).is_reusable
    assert key_of(entry(version=1), frame) == key_of(entry(version=1), frame) != key_of(entry(version=2), frame)


def test_cached_helpers_of_a_notebook_reach_the_workers(frame):
    once = from_cell("@functools.lru_cache\ndef weight(): return 1")
    twice = from_cell("class C:\n @functools.cached_property\n def a(self): return 2\ndef weight(): return C().a")
    models = [
        {"model": once, "name": "Once", "standardise": False},
        {"model": twice, "name": "Twice", "standardise": False},
    ]

    rows = macroml.run(short_spec(*models), data=frame, jobs=1).forecasts

    forecasts = rows.pivot(index="date", columns="model", values="forecast")
    np.testing.assert_allclose(forecasts["Twice"], 2 * forecasts["Once"])


def test_an_estimator_that_cannot_be_sent_is_refused_with_a_cure():
    with pytest.raises(InputError, match=r"Mine cannot be sent to the workers: .*generator.*inside `fit`"):
        model_of(from_cell("numbers = (n for n in [1])\ndef weight(): return next(numbers)"))
