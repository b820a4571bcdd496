"""A run of `each` gives what its own part of the data would give, whatever the other runs' series hold."""

import pandas as pd
import pytest
from support import cli, country_panel, simulated_frame, small_spec, write_spec

import macroml

KEYS = {
    "each": {"country": ["UK"]},
    "predictors": "<country>_*",
    "targets": {"Jobs": {"series": "<country>_unemp", "transform": "diff"}},
    "horizons": [1],
    "lags": 2,
    "features": "X",
    "models": ["AR", "Ridge"],
    "window": {"refit_every": 24, "test_start": "2001-01"},
}
ALONE = KEYS | {"each": None, "predictors": None, "targets": {"Jobs": {"series": "UK_unemp", "transform": "diff"}}}


def uneven_panel(last="2002-06"):
    """The UK's figures start in April 1994, over four years after the others."""
    panel = country_panel()
    is_in_span = panel["date"].between(pd.Period("1994-04"), pd.Period(last))
    return panel[(panel["country"] != "UK") | is_in_span]


def forecasts_of(keys, panel, name, **data):
    panel.to_csv(f"{name}.csv", index=False)
    source = "vintages" if "vintage" in panel else "source"
    results = macroml.run(small_spec(**keys, data={source: f"{name}.csv", **data}), out=name, jobs=1)
    return results.forecasts.drop(columns="country", errors="ignore")


def uk_rows(panel):
    rows = panel[panel["country"] == "UK"].drop(columns="country")
    return rows.rename(columns={name: f"UK_{name}" for name in ("cpi", "unemp", "ip")})


def test_a_shorter_country_has_its_own_sample_and_default_test_period():
    panel = uneven_panel(last="2001-10")
    window = {"window": {"refit_every": 24, "test_start": None, "test_end": None}}
    together = forecasts_of(KEYS | window, panel, "together")
    pd.testing.assert_frame_equal(together, forecasts_of(ALONE | window, uk_rows(panel), "alone"))


def test_codes_delays_and_groups_may_name_the_other_countries():
    panel = uneven_panel()
    own = {"codes": {"UK_ip": 2}, "delays": {"default": 1, "UK_ip": 2}}
    of_all = {
        "codes": {"UK_ip": 2, "US_*": 1},
        "delays": {"default": 1, "UK_ip": 2, "US_ip": 3},
        "groups": {"Prices": ["US_cpi", "UK_cpi"]},
    }
    together = forecasts_of(KEYS, panel, "together", **of_all)
    pd.testing.assert_frame_equal(together, forecasts_of(ALONE, uk_rows(panel), "alone", **own))


def test_a_quarterly_target_starts_with_its_first_quarter():
    panel = uneven_panel()
    panel.loc[panel["date"].dt.month % 3 != 0, "unemp"] = None
    together = forecasts_of(KEYS, panel, "together", delays=1)
    pd.testing.assert_frame_equal(together, forecasts_of(ALONE, uk_rows(panel), "alone", delays=1))


def test_a_longer_joined_series_serves_every_country_without_lengthening_its_sample():
    panel = uneven_panel()
    simulated_frame(seed=9)[["B"]].add_prefix("oil_").to_csv("oil.csv")
    keys = KEYS | {"predictors": ["<country>_*", "oil_B"]}
    together = forecasts_of(keys, panel, "together", join="oil.csv")
    alone = forecasts_of(ALONE, uk_rows(panel), "alone", join="oil.csv")
    pd.testing.assert_frame_equal(together, alone)


def test_vintages_of_several_countries_in_one_file():
    panel = uneven_panel()
    vintages = []
    for number, month in enumerate(pd.period_range("2002-02", "2002-07", freq="M")):
        known = panel[panel["date"] < month]
        vintages.append(known.assign(vintage=str(month), ip=known["ip"] * (1 + number / 100)))
    stacked = pd.concat(vintages)
    window = {"window": {"refit_every": 24}}
    together = forecasts_of(KEYS | window, stacked, "together")
    assert together["origin"].nunique() == 5
    pd.testing.assert_frame_equal(together, forecasts_of(ALONE | window, uk_rows(stacked), "alone"))


@pytest.mark.parametrize("change", ["revised", "added"])
def test_another_countrys_figures_recompute_nothing(change):
    panel = country_panel()
    panel[panel["country"] != "NO"].to_csv("data.csv", index=False)
    cli("run", write_spec(**KEYS, data="data.csv"))
    if change == "revised":
        panel = panel[panel["country"] != "NO"].copy()
        panel.loc[panel["country"] == "US", "ip"] += 1
    panel.to_csv("data.csv", index=False)
    assert "fits to do" not in cli("run", write_spec(**KEYS, data="data.csv")).stderr
    panel.loc[panel["country"] == "UK", "ip"] += 1
    panel.to_csv("data.csv", index=False)
    assert "fits to do" in cli("run", write_spec(**KEYS, data="data.csv")).stderr
