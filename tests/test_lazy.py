"""Work that is put off until it is needed: the items of a sequence, and the imports of slow libraries."""

import subprocess
import sys

import pytest

from macroml.lazy import Lazy


def test_an_error_in_making_an_item_does_not_end_the_sequence():
    assert list(Lazy(abs, [-1, -2])) == [1, 2]
    with pytest.raises(IndexError):
        list(Lazy([0].__getitem__, [0, 1]))


def test_help_imports_no_numerical_library():
    probe = "import sys, macroml.cli.main; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


def test_the_catalogue_of_models_imports_no_slow_library():
    slow = {"scipy.optimize", "scipy.signal", "scipy.stats", "sklearn", "statsmodels", "xgboost"}
    probe = f"import sys, macroml.models.catalogue; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"
