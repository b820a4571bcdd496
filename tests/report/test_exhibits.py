"""Which figures a report gets."""

import pytest
from support import ROOT, desk, small_spec

import macroml
from macroml.data.dates import period
from macroml.evaluation.periods import NBER_PEAKS
from macroml.evaluation.stability import recession_overlaps


def test_growth_at_risk_draws_the_lower_tail(shared):
    results = macroml.run(ROOT / "configs/growth_at_risk.yaml", data=shared / "data/risk/gdp_nfci.csv", jobs=1)
    tail = (
        results.export(quantiles=True, horizons=1, features="conditions")
        .query("model == 'QR'")
        .set_index("date")["q05"]
    )
    assert tail.idxmin().year in (2008, 2009)
    assert "5% quantile" in results.plot("quantiles", features="conditions").legends[0].get_texts()[1].get_text()


def test_the_report_draws_a_files_own_band():
    page = macroml.load(desk(q025=-0.5, q975=0.5)).report(out="report")
    assert "quantiles-target-Desk" in page.read_text(encoding="utf-8")


def test_a_recession_that_was_partly_excluded_is_not_drawn(frame):
    frame = frame.set_axis(frame.index + 8 * 12)
    window = {"test_start": "2002-06", "test_end": None, "exclude": ["2009-06", "2009-08"], "excluded_lags": "fill"}
    spec = small_spec(models=["AR", "RW"], horizons=[1], window=window, evaluation={"recessions": True})
    results = macroml.run(spec, data=frame, jobs=1)
    assert set(results.analyse("episodes")["peak"]) == {"2001-03", "2007-12"}
    assert [tick.get_text() for tick in results.plot("episodes").axes[0].get_xticklabels()] == ["2001"]
    page = results.report(out="report").read_text(encoding="utf-8")
    assert "recession was excluded: 2007-12." in page
    assert page.index("Excluded: 2009-06 to 2009-08.") < page.index("they were filled in") < page.index("<h2")


@pytest.mark.parametrize(
    ("date", "freq", "peaks"),
    [("2020-04", "M", ["2020-02"]), ("2020-05", "M", []), ("2020-01", "M", []), ("2020Q2", "Q", ["2020-02"])],
)
def test_a_recession_runs_from_peak_to_trough(date, freq, peaks):
    excluded = [(period(date, freq), period(date, freq))]
    assert [peak for peak in NBER_PEAKS if recession_overlaps(peak, excluded, freq)] == peaks
