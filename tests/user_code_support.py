"""Users' models as a notebook would define them, for the tests of their keys."""

from support import CODES, small_spec

from macroml.files import digest
from macroml.spec.experiment import load_experiment

IMPORTS = """
import collections, dataclasses, enum, functools, logging, operator, sys, types
import numba, numpy as np, pandas as pd
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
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


def key_of(given):
    model = model_of(given)
    assert model.why_not_reusable is None
    return digest(model.identity())


def from_cell(code):
    """The class `Mine` after a notebook's cell, which defines the function `weight` that the class calls."""
    namespace = {"__name__": "__main__"}
    exec(IMPORTS + code + MODEL, namespace)
    return namespace["Mine"]


# In each cell, the sign # stands for the number that is edited.
CELLS = {
    "numba": "@numba.njit\ndef weight(): return #",
    "numba's global": "limit = #\n@numba.njit\ndef weight(): return limit",
    "numba's vectorize": "@numba.vectorize\ndef scaled(x): return x * #\ndef weight(): return scaled(1.0)",
    "lru_cache": "@functools.lru_cache\ndef weight(): return #",
    "partial of lru_cache": "@functools.cache\ndef f(x): return x * #\nweight = functools.partial(f, 1)",
    "a library's name": "@functools.wraps(np.mean)\ndef weight(): return #",
    "singledispatch": "@functools.singledispatch\ndef f(x): return 0\nf.register(int, lambda x: #)\n"
    "def weight(): return f(1)",
    "numpy's vectorize": "f = np.vectorize(lambda x: x * #)\ndef weight(): return f(1)",
    "closure": "def outer(n): return lambda: n\nweight = outer(#)",
    "function attribute": "def weight(): return weight.value\nweight.value = #",
    "bound method": "get = {'a': #}.get\ndef weight(): return get('a')",
    "itemgetter": "get = operator.itemgetter(#)\ndef weight(): return get([0, 1, 2])",
    "Series labels": "s = pd.Series([1, 2], [#, 3 - #])\ndef weight(): return s[1]",
    "DataFrame columns": "d = pd.DataFrame([[1, 2]], columns=[#, 3 - #])\ndef weight(): return d[1][0]",
    "Timestamp": "day = pd.Timestamp(2000, #, 1)\ndef weight(): return day.month",
    "mask": "a = np.ma.array([1, 2], mask=[# == 1, # == 2])\ndef weight(): return a.sum()",
    "field names": "p = collections.namedtuple('P', ['', 'a b', 'b a'][#])(1, 2)\ndef weight(): return p.a",
    "defaultdict": "d = collections.defaultdict(lambda: #)\ndef weight(): return d['a']",
    "dict order": "d = {k: k for k in (#, 3 - #)}\ndef weight(): return list(d.values())[0]",
    "long deque": "d = collections.deque([np.arange(2000) * (np.arange(2000) != 999 + #)])\n"
    "def weight(): return d[0][1000]",
    "enum": "class Level(enum.Enum): HIGH = #\ndef weight(): return Level.HIGH.value",
    "class attribute": "class C: value = #\ndef weight(): return C.value",
    "slots": "class C: __slots__ = ('a',)\nc = C()\nc.a = #\ndef weight(): return c.a",
    "cached_property": "class C:\n @functools.cached_property\n def a(self): return #\ndef weight(): return C().a",
    "descriptor": "class D:\n def __init__(self, n): self.n = n\n def __get__(self, *_): return self.n\n"
    "class C: a = D(#)\ndef weight(): return C().a",
    "setter": "class C:\n a = property(lambda self: self.b, lambda self, x: setattr(self, 'b', x * #))\n"
    "def weight():\n c = C()\n c.a = 1\n return c.a",
    "special method": "class C: __call__ = staticmethod(lambda: #)\nweight = C()",
    "metaclass": "class Meta(type): a = #\nclass C(metaclass=Meta): pass\ndef weight(): return C.a",
    "made class": "C = dataclasses.make_dataclass('C', [('a', int, #)])\ndef weight(): return C().a",
    "fitted estimator": "fit = Ridge().fit([[0], [1]], [0, #])\ndef weight(): return fit.predict([[1]])[0]",
    "frozen estimator": "fit = FrozenEstimator(Ridge().fit([[0], [1]], [0, #]))\n"
    "def weight(): return fit.predict([[1]])[0]",
}


def short_spec(*models):
    window = {"test_start": "2001-01"}
    return small_spec(data={"codes": CODES}, models=["AR", *models], horizons=[1], window=window)
