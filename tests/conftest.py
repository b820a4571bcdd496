import os
from pathlib import Path

import pytest
from hypothesis import settings
from support import simulated_frame

os.environ["OPENBLAS_NUM_THREADS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has its own working folder and cache, and any download goes to a closed port on loopback."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MACROML_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("MACROML_FRED_URL", "http://127.0.0.1:9")
    monkeypatch.delenv("MACROML_DATA", raising=False)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real data, which may not be redistributed, is not beside this checkout")
    return folder


@pytest.fixture
def fred(shared, monkeypatch):
    monkeypatch.setenv("MACROML_DATA", str(shared / "data"))
    return shared / "data"


@pytest.fixture
def frame():
    return simulated_frame()


@pytest.fixture
def no_fan_chart(monkeypatch):
    """The chart and the workbook take longer than the rest of a small forecast."""
    monkeypatch.setattr("macroml.report.outlook_workbook.write_workbook", lambda *arguments: None)
    monkeypatch.setattr("macroml.report.fan_chart.write_fan_chart", lambda *arguments: Path("no chart"))


@pytest.fixture
def no_charts(no_fan_chart, monkeypatch):
    """The same for the charts of `scenario` and `news`, and for a round's page."""
    monkeypatch.setattr("macroml.report.scenarios.write_scenario_chart", lambda *arguments: Path("no chart"))
    monkeypatch.setattr("macroml.report.news.write_news_charts", lambda *arguments: Path("no chart"))
    monkeypatch.setattr("macroml.report.outlook_page.write_outlook_page", lambda *arguments: None)
