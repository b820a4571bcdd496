"""Fixtures for the tests of the models."""

import pytest
from model_support import panel_with_root, real_growth, shocked_panel
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """As in a run. On a busy machine, more threads make these small filters many times slower."""
    with threadpool_limits(1):
        yield


@pytest.fixture(params=["near a unit root", "past a unit root", "shock", "real 2008-12", "real 2020-12"])
def panel(request):
    if request.param.startswith("real"):
        request.getfixturevalue("fred")
        return real_growth(request.param.removeprefix("real "))
    if request.param == "shock":
        return shocked_panel()
    return panel_with_root(0.995 if request.param == "near a unit root" else 1.015)
