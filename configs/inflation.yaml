# Does unemployment help forecast year-on-year inflation, and do we beat Atkeson-Ohanian and a BVAR?
name: inflation
data:
  source: fred-md
  vintage: 2026-04
  start: 1960-01
targets:
  CPI: {series: CPIAUCSL}
horizons: [1, 3, 6, 12]
feature_sets:
  phillips: {series: [UNRATE], blocks: X}
  small: {series: [UNRATE, INDPRO, FEDFUNDS, OILPRICEx], blocks: X}
models:
  - AO
  - AR  # the same as ADL, but without unemployment
  - {model: ADL, features: [phillips]}
  - {model: BVAR, features: [phillips, small]}
  - UCSV
  - Auto
window:
  test_start: 1996-01
  refit_every: 3
evaluation:
  benchmark: AO
  periods: {before-2020: [1996-01, 2019-12]}
