"""A user's estimator is recomputed when anything that it rests on changes, and only then."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import CODES, small_spec

import macroml
from macroml.api.inputs import study_of
from macroml.errors import InputError
from macroml.files import digest
from macroml.models.fitting.fingerprint import fingerprint
from macroml.spec.experiment import load_experiment

IMPORTS = """
import collections, dataclasses, enum, functools, logging, operator, sys, types
import numba, numpy as np, pandas as pd
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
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


@pytest.fixture
def write_modules(tmp_path, monkeypatch):
    """A function that writes the user's files, and forgets their imports as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def forget():
        for name in list(sys.modules):
            if name.startswith("my_"):
                del sys.modules[name]

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        forget()
        importlib.invalidate_caches()

    yield write
    forget()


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


@pytest.mark.parametrize("case", CELLS)
def test_an_edit_changes_the_key_and_running_the_code_again_does_not(case):
    first, again, edited = (from_cell(CELLS[case].replace("#", number)) for number in "112")
    assert fingerprint(first) == fingerprint(again) != fingerprint(edited)
    assert not fingerprint(first).dependencies.doubts
    x = np.ones((1, 1))
    assert first().predict(x) != edited().predict(x)


def test_calling_a_compiled_or_cached_helper_keeps_the_key():
    for case in ("numba", "lru_cache"):
        kind = from_cell(CELLS[case].replace("#", "1"))
        before = key_of(kind)
        kind().predict(np.ones((1, 1)))
        assert key_of(kind) == before


# In each case: how the model is given, and the user's files besides `my_numbers.py`, which is edited.
HELPER = "from my_numbers import value\ndef weight(): return value\n"
MODULE_CASES = {
    "module in a cell": (lambda: from_cell("import my_help\ndef weight(): return my_help.weight()"), {}),
    "function in a cell": (lambda: from_cell("from my_help import weight"), {}),
    "import inside a function": (lambda: from_cell("def weight():\n import my_help\n return my_help.weight()"), {}),
    "submodule in a cell": (
        lambda: from_cell("import my_package.help\ndef weight(): return my_package.help.weight()"),
        {"my_package/help.py": HELPER},
    ),
    "import path": (lambda: "my_model.Mine", {"my_model.py": "from my_help import weight" + MODEL}),
    "relative import": (
        lambda: "my_package.Mine",
        {
            "my_package/__init__.py": "from .model import Mine",
            "my_package/model.py": "def weight():\n from . import help\n return help.weight()" + MODEL,
            "my_package/help.py": HELPER,
        },
    ),
    "local file": (lambda: "local.py:Mine", {"local.py": "from my_help import weight" + MODEL}),
}


@pytest.mark.parametrize("case", MODULE_CASES)
def test_an_edit_of_a_module_that_the_model_leads_to_changes_the_key(write_modules, case):
    given, files = MODULE_CASES[case]
    keys = []
    for number in (1, 1, 2):
        write_modules({"my_help.py": HELPER, "my_numbers.py": f"value = {number}", **files})
        keys.append(key_of(given()))
    assert keys[0] == keys[1] != keys[2]


def test_an_edit_without_a_reload_changes_the_key_since_workers_import_the_file(write_modules):
    write_modules({"my_model.py": "def weight(): return 1" + MODEL})
    kind = importlib.import_module("my_model").Mine
    before = key_of(kind)
    Path("my_model.py").write_text("def weight(): return 2" + MODEL)
    assert key_of(kind) != before


def test_a_file_that_a_librarys_estimator_names_is_hashed():
    keys = []
    for text in ("one", "one", "two"):
        Path("splits.json").write_text(text)
        keys.append(fingerprint(Ridge(solver="splits.json")).digest)
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("def weight(): return pd.read_csv('w.csv').iloc[0, 0]", "weight uses `read_csv`"),
        ("def weight(): return float(next(open('w.csv')))", "weight uses `open`"),
        ("def weight(): return globals()['w']", "weight uses `globals`"),
        ("numbers = (n for n in [1])\ndef weight(): return next(numbers)", "the state of a generator"),
        ("f = np.frompyfunc(lambda x: x, 1, 1)\ndef weight(): return f(1)", "inside the ufunc"),
        ("m = types.ModuleType('made')\ndef weight(): return m.w", "made was not imported from a file"),
        ("x = functools.reduce(lambda x, _: [x], range(40), 1)\ndef weight(): return len(x)", "nested too deeply"),
    ],
)
def test_what_cannot_be_hashed_is_named(cell, reason):
    assert reason in fingerprint(from_cell(cell)).dependencies.doubts[0]


@pytest.mark.parametrize(
    "cell",
    [
        "log = logging.getLogger('mine')\ndef weight(): return log.debug('called') or 1",
        "def weight(): return open('calls.log', 'a').write('x')",
        "from scipy import linalg, special, stats\ndef weight(): return special.expit(linalg.norm(stats.norm.cdf(1)))",
        "shape = types.ModuleType('made')\ndef weight(): return np.ones(1).shape[0]",
    ],
    ids=["logger", "writing", "libraries", "a global named like an attribute"],
)
def test_harmless_code_is_not_doubted(cell):
    assert key_of(from_cell(cell)) == key_of(from_cell(cell))


def test_a_subclass_of_a_scikit_learn_estimator_is_keyed_by_its_code():
    """scikit-learn gives such a class descriptors of its own, such as `set_fit_request`."""

    def subclass(weight):
        class Shrunk(Ridge):
            def predict(self, x):
                return weight * super().predict(x)

        return Shrunk()

    assert key_of(subclass(1)) == key_of(subclass(1)) != key_of(subclass(2))


def short_spec(*models):
    window = {"test_start": "2001-01"}
    return small_spec(data={"codes": CODES}, models=["AR", *models], horizons=[1], window=window)


def test_a_model_that_reads_a_file_is_recomputed_and_still_shown(frame, caplog):
    Path("local.py").write_text("import numpy as np\ndef weight(): return np.loadtxt('w.txt')" + MODEL)
    spec = short_spec({"model": "local.py:Mine", "standardise": False})

    def forecasts_with(weight):
        Path("w.txt").write_text(str(weight))
        results = macroml.run(spec, data=frame, jobs=1)
        assert "Mine" in set(results.table()["model"])
        return results.forecasts.query("model == 'Mine'")["forecast"].to_numpy()

    np.testing.assert_allclose(2 * forecasts_with(1), forecasts_with(2))
    assert "Mine is computed anew in every run: local.py uses `loadtxt`" in caplog.text
    for backtest in (True, False):
        ahead = macroml.forecast(spec, data=frame, jobs=1, backtest=backtest).set_index("model")
        assert np.isfinite(ahead.loc["Mine", "lower_90"])


def test_cached_helpers_of_a_notebook_reach_the_workers(frame):
    models = [
        {"model": from_cell(CELLS[case].replace("#", number)), "name": case, "standardise": False}
        for case, number in [("lru_cache", "1"), ("cached_property", "2")]
    ]
    rows = macroml.run(short_spec(*models), data=frame, jobs=1).forecasts
    forecasts = rows.pivot(index="date", columns="model", values="forecast")
    np.testing.assert_allclose(forecasts["cached_property"], 2 * forecasts["lru_cache"])


def test_an_estimator_that_cannot_be_sent_is_refused_with_a_cure():
    with pytest.raises(InputError, match=r"Mine cannot be sent to the workers: .*generator.*inside `fit`"):
        model_of(from_cell("numbers = (n for n in [1])\ndef weight(): return next(numbers)"))


def test_two_models_that_may_differ_unseen_do_not_share_results(frame):
    kind = from_cell("def weight(): return np.loadtxt('w.txt')")
    models = [{"model": kind, "name": name} for name in ("One", "Other")]
    _, first, second = study_of(short_spec(*models), frame, None, ()).cells
    assert first.key != second.key


def test_a_plain_model_has_nothing_in_its_key_but_its_outline(write_modules):
    """Stored results are filed under these, so a change would recompute them for every user."""
    assert fingerprint([StandardScaler(), {"b": np.arange(2.0), "a": (len, None)}]).digest == "f34dedbb5c647420"
    write_modules({"local.py": "import numpy as np\ndef weight(): return np.pi" + MODEL})
    for given in ("local.py:Mine", "sklearn.svm.SVR", make_pipeline(StandardScaler(), Ridge())):
        assert not {"modules", "name"} & set(model_of(given).identity())
