"""Which figures a report gets."""

from scoring_support import desk
from support import ROOT

import macroml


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
