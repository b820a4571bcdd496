"""A user's estimator is recomputed when anything that it rests on changes, and only then."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from user_code_support import CELLS, MODEL, from_cell, key_of, model_of

from macroml.models.user_code.fingerprint import fingerprint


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


def test_a_plain_model_has_nothing_in_its_key_but_its_outline(write_modules):
    """Stored results are filed under these, so a change would recompute them for every user."""
    assert fingerprint([StandardScaler(), {"b": np.arange(2.0), "a": (len, None)}]).digest == "f34dedbb5c647420"
    write_modules({"local.py": "import numpy as np\ndef weight(): return np.pi" + MODEL})
    for given in ("local.py:Mine", "sklearn.svm.SVR", make_pipeline(StandardScaler(), Ridge())):
        assert not {"modules", "name"} & set(model_of(given).identity())
