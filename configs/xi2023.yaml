# Xi (2023), "Machine Learning using Nonstationary Data", working paper, UC San Diego.
# This is the paper's first test period, 1990-2015. The profile 2016-2022 is its second.
name: xi2023
data:
  source: fred-md
  vintage: 2016-01
  start: 1960-01
  missing: drop
  clip: null
targets:
  CPI: {series: CPIAUCSL, transform: log_diff}
  INDPRO: {transform: log_diff}
aggregate: point
scale: 1200
deseasonalise: false
horizons: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
lags: 4
feature_sets:
  codes: {stationary: codes, blocks: {F: {factors: 4}, X: {}}}
  hamilton: {stationary: hamilton, blocks: {F: {factors: 4}, X: {}}}
features: &sets [codes, hamilton]
splits: exact
models:
  - RW
  - AR
  - {model: FM, features: *sets, factors: 4, count: fixed, common_lags: true}
  - {model: TargetedFM, features: *sets, factors: 4, count: fixed, common_lags: true}
  - {model: Lasso, tuning: bic}
  - {model: AL, tuning: bic, weights_from: lasso}
  - {model: Ridge, tuning: bic}
  - CSR
  - Bagging
  - {model: RF, trees: 500, min_leaf: 1, min_split: 6}
window:
  scheme: rolling
  size: 324
  test_start: 1990-01
  test_end: 2015-12
  retune_every: 1
  exclude: []
  excluded_lags: keep
evaluation:
  benchmark: RW
  intervals: centred
profiles:
  2016-2022:
    data: {vintage: 2023-01}
    window: {test_start: 2016-01, test_end: 2022-12}
  quick:  # CPI at two horizons, refitted and retuned yearly
    targets: [CPI]
    horizons: [1, 12]
    window: {refit_every: 12, retune_every: 12}
