"""An upgrade of a library changes the keys of the models that it fits, and no others."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from model_support import key_of

from macroml import packages
from macroml.runner.workers import _with_packages


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that makes a package seem to have a new version, and gives its folder of metadata."""
    monkeypatch.syspath_prepend(tmp_path)

    def install(package):
        folder = Path(f"{package.replace('-', '_')}-99.dist-info")
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: {package}\nVersion: 99\n")
        packages._version.cache_clear()
        return folder

    yield install
    packages._version.cache_clear()


@pytest.mark.parametrize(
    ("entry", "package"),
    [
        ("sklearn.svm.SVR", "scikit-learn"),
        ({"model": "RF", "engine": "sklearn"}, "scikit-learn"),
        ({"model": "EN", "engine": "sklearn"}, "scikit-learn"),
        ({"model": "ETS", "engine": "statsmodels"}, "statsmodels"),
        ({"model": "BT", "engine": "xgboost"}, "xgboost"),
        ({"model": "BT", "engine": "xgboost"}, "xgboost-cpu"),
        ({"model": "LB", "search": "bayes"}, "optuna"),
    ],
)
def test_an_upgrade_changes_the_key(entry, package, install, frame):
    before = key_of(entry, frame)
    native_before = key_of("RF", frame)

    install(package)

    assert key_of(entry, frame) != before
    assert key_of("RF", frame) == native_before


def test_a_package_from_a_folder_is_known_by_its_files_too(install):
    folder = install("mine")
    (folder / "direct_url.json").write_text("{}")
    found = []
    for record in ("mine.py,sha256=a,1", "mine.py,sha256=b,1"):
        (folder / "RECORD").write_text(record)
        packages._version.cache_clear()
        found.append(packages.versions(["mine"]))
    assert found[0] != found[1]


def test_a_users_module_with_the_name_of_one_of_pythons_is_still_theirs(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "statistics", SimpleNamespace(__file__=str(tmp_path / "statistics.py")))

    assert packages.packages_of("statistics") is None
    assert packages.packages_of("pathlib") == []


def test_a_worker_with_another_version_does_no_work(install):
    wanted = packages.versions(["scikit-learn"])
    install("scikit-learn")

    answer = _with_packages(wanted, lambda: "a forecast")

    assert "a worker has scikit-learn 99" in answer.reason
