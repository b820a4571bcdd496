"""Users' models as a notebook would define them, for the tests of their keys."""

from support import CODES, load_experiment, small_spec

from macroml.study.preparation import prepare_study

IMPORTS = """
import functools
import numba, numpy as np
"""
FRAGILE = """
class Fragile:
    def fit(self, x, y):
        if len(y) == 130:
            raise ZeroDivisionError("no luck")
        self.mean = y.mean()

    def predict(self, x):
        return [self.mean] * len(x)
"""
MODEL = """
class Mine:
    def fit(self, x, y):
        pass

    def predict(self, x):
        return x[:, 0] * weight()
"""


def model_of(given):
    """The settings that a spec makes of one entry of `models`."""
    return load_experiment(small_spec(models=[given])).spec.models[0].settings


def key_of(given, frame):
    """The key under which one entry of `models` is stored."""
    study = prepare_study(load_experiment(short_spec(given), data=frame))
    return study.cells[-1].key


def from_cell(code):
    """The class `Mine` after a notebook's cell, which defines the function `weight` that the class calls."""
    namespace = {"__name__": "__main__"}
    exec(IMPORTS + code + MODEL, namespace)
    return namespace["Mine"]


def short_spec(*models):
    window = {"test_start": "2001-01"}
    return small_spec(data={"codes": CODES}, models=["AR", *models], horizons=[1], window=window)
