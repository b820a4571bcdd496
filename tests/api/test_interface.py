"""The Python interface, with DataFrames and live estimators."""

import doctest
import inspect
import logging
import subprocess
import sys
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import CODES, ROOT, cli_csv, load_experiment, small_spec, write_data, write_spec

import macroml
from macroml.errors import InputError
from macroml.report.exhibits import KINDS
from macroml.study.preparation import prepare_study


def spec_for(**changes):
    return small_spec(data={"codes": CODES}, **changes)


def stored_files(folder):
    return sorted(path.relative_to(folder) for path in Path(folder).glob("forecasts/*/*"))


SHAPES = {
    "periods": lambda frame: frame,
    "timestamps": lambda frame: frame.to_timestamp(how="end"),
    "column": lambda frame: frame.to_timestamp().reset_index(),
    "long": lambda frame: frame.reset_index().melt("date"),
    "reversed": lambda frame: frame[::-1].astype("Float64"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_dataframe_gives_what_its_file_gives(frame, shape):
    macroml.run(small_spec(data=write_data(frame)), out="file", jobs=1)
    given = SHAPES[shape](frame)
    before = given.copy()
    macroml.run(spec_for(), data=given, out="frame", jobs=1)
    assert stored_files("frame") == stored_files("file") != []
    pd.testing.assert_frame_equal(given, before)


def test_read_carries_the_codes_and_the_functions_equal_the_commands(frame):
    panel, spec = macroml.read(write_data(frame)), write_spec()
    pd.testing.assert_frame_equal(panel, frame)
    ours, theirs = (
        macroml.forecast(spec, data=panel, out="python", jobs=1),
        cli_csv("forecast", spec, "--format", "csv"),
    )
    assert list(ours) == list(theirs)
    np.testing.assert_array_equal(ours.select_dtypes("number"), theirs[ours.select_dtypes("number").columns])
    assert stored_files("python") == stored_files("results/race")
    assert macroml.plan(spec).fits == 2 * 48


def test_a_dataframe_passes_the_checks_of_a_file(frame):
    with pytest.raises(InputError, match=r"the DataFrame: .*1990-01"):
        macroml.run(spec_for(), data=pd.concat([frame, frame[:1] * 2]))


@pytest.mark.parametrize("workers", [{"jobs": 2}, {"jobs": 1, "backend": "dask"}], ids=["local", "dask"])
def test_estimators_and_local_classes_reach_the_workers_beside_path_models(frame, workers):
    class Last:
        def fit(self, x, y):
            self.value = y[-1]

        def predict(self, x):
            return np.full(len(x), self.value)

    pipeline = make_pipeline(StandardScaler(), Ridge(alpha=3))
    models = ["RW", {"model": pipeline, "name": "Pipe"}, Last, "AO", {"model": "UCSV", "draws": 20, "burn": 0}]
    rows = macroml.run(spec_for(models=models, horizons=[1]), data=frame, **workers).forecasts
    wide = rows.pivot(index="date", columns="model", values="forecast")
    np.testing.assert_allclose(wide["Last"], wide["RW"])
    assert wide.notna().all(axis=None)
    assert not hasattr(pipeline[-1], "coef_")
    stored = [path for path in Path("results").rglob("*.*") if path.name not in (".lock", ".macroml", "notes.txt")]
    assert {path.suffix for path in stored} == {".json", ".parquet"}


def test_an_estimator_is_keyed_by_its_parameters(frame):
    def key(model):
        return prepare_study(load_experiment(spec_for(models=[model]), data=frame)).cells[0].key

    assert key(Ridge(alpha=3)) == key(Ridge(alpha=3)) != key(Ridge(alpha=4))
    assert key(make_pipeline(Ridge(alpha=3))) != key(make_pipeline(Ridge(alpha=4)))


def test_figures_change_no_setting_and_keep_a_contenders_colour(frame):
    settings = dict(matplotlib.rcParams)
    results = macroml.run(
        spec_for(models=["AR", "FM", "Ridge", "Mean"], window={"test_start": "1997-01"}), data=frame, jobs=1
    )

    def colour(kind, **filters):
        legend = results.plot(kind, **filters).legends[0]
        return legend.legend_handles[[text.get_text() for text in legend.get_texts()].index("Ridge/F")].get_color()

    assert colour("cumulative") == colour("calibration") == colour("forecasts", models="Ridge")
    assert results.plot("quantiles")._repr_png_().startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams) == settings
    with pytest.raises(InputError, match="nothing for the figure"):
        results.plot("episodes")
    assert results.plot("episodes", recessions=True).axes
    assert "<table>" in results._repr_html_()
    assert all(f"`{kind}`" in (ROOT / "docs/python.md").read_text(encoding="utf-8") for kind in KINDS)


def test_notices_go_through_logging_and_can_be_silenced(frame, caplog, capfd):
    macroml.run(spec_for(), data=frame, jobs=1)
    assert "fits to do" in caplog.text
    caplog.clear()
    with caplog.at_level(logging.ERROR, "macroml"):
        macroml.run(spec_for(), data=frame, jobs=1, out="quiet")
    assert (caplog.text, *capfd.readouterr()) == ("", "", "")


def test_a_script_needs_no_main_guard(frame):
    write_data(frame)
    Path("script.py").write_text(f"import macroml\nprint(len(macroml.run({small_spec()}, jobs=2).table()))")
    assert subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=200).stdout == "4\n"


def test_the_docstrings_examples_run():
    public = [getattr(macroml, name) for name in macroml.__all__]
    functions = [macroml.read, macroml.run, *filter(inspect.isfunction, public)]
    assert all(">>>" in function.__doc__ for function in functions)
    space = {"macroml": macroml}
    for function in dict.fromkeys([*functions, *filter(inspect.isfunction, vars(macroml.Results).values())]):
        for example in doctest.DocTestParser().get_examples(function.__doc__ or ""):
            exec(example.source, space)
    assert space["parts"]["part"][0] == "base"


def test_the_example_notebook_runs_in_a_kernel():
    notebook = nbformat.read(ROOT / "docs/example.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {"text/html", "image/png"} <= {kind for output in outputs for kind in output.get("data", ())}
    assert any("done" in output.get("text", "") for output in outputs)


def test_the_example_notebook_is_stored_with_its_outputs():
    notebook = nbformat.read(ROOT / "docs/example.ipynb", as_version=4)
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.outputs for cell in code_cells)


def test_the_keyword_combinations_replaces_the_specs(frame):
    results = macroml.run(spec_for(horizons=[1], evaluation={"combinations": ["mean"]}), data=frame, jobs=1)
    assert list(results.table(combinations=["median"])["model"]) == ["AR", "FM", "Comb-median"]
    assert list(results.table(combinations=[], combine="best")["model"]) == ["AR", "FM", "Comb-best"]
    assert list(results.table(combine="best")["model"]) == ["AR", "FM", "Comb-mean", "Comb-best"]


def test_importing_the_package_gives_its_errors():
    script = "import macroml; print(macroml.errors.InputError.__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "InputError"


@pytest.mark.parametrize("horizons", [np.int64(3), np.array([3]), pd.Index([3]), pd.Series([3]), {3}, range(3, 4)])
def test_a_filter_takes_numbers_and_collections_of_any_kind(frame, horizons):
    spec = spec_for(horizons=np.arange(1, 4), lags=np.int32(2), models=np.array(["AR", "FM"]))
    results = macroml.run(spec, data=frame, horizons=horizons, targets=frame.columns[:1], jobs=1)
    table = results.table(horizons=horizons)
    assert table["horizon"].tolist() == [3, 3]


def test_bands_take_an_array(frame, no_fan_chart):
    table = macroml.forecast(spec_for(models=["AR"]), data=frame, intervals=np.array([50, 80]), jobs=1)
    assert {"lower_50", "lower_80"} <= set(table.columns)
