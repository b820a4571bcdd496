# Daniele, Kronenberg and Reinicke (2024), "Targeted Transformations for Macroeconomic Forecasting",
# KOF Working Paper 517.
name: dkr2024
data:
  source: fred-md
  vintage: 2023-01
  start: 1975-01
  end: 2022-12
  outliers: 10
  outlier_fill: moving_average
  missing: impute
  clip: null
targets:
  CPI: {series: CPIAUCSL, transform: log_diff}
  INDPRO: {transform: log_diff}
  UNRATE: {transform: diff}
aggregate: point
deseasonalise: false
horizons: [1, 6, 12]
lags: 1  # the data sets have no lags; AR, FADL and SAF set their own
feature_sets:
  BL: {blocks: X}
  BL30: {select: {method: lasso, keep: 30}, blocks: X}
  BL60: {select: {method: lasso, keep: 60}, blocks: X}
  TF: {stationary: screened, blocks: X}
  TF30: {stationary: screened, select: {method: lasso, keep: 30}, blocks: X}
  TF60: {stationary: screened, select: {method: lasso, keep: 60}, blocks: X}
features: &sets [BL, BL30, BL60, TF, TF30, TF60]
splits: exact
models:
  - {model: AR, lags: 6}
  - {model: Lasso, tuning: holdout, holdout_refit: 5}
  - {model: Ridge, tuning: holdout, holdout_refit: 5}
  - {model: FM, name: FADL, features: *sets, lags: 6, factor_lags: 6, factors: 10, count: bai_ng}
  - {model: SAF, features: *sets, lags: 6, factor_lags: 6, factors: 10, count: bai_ng}
  - {model: RF, name: FA-RF, trees: 500, column_share: 1, block_length: 12, add_blocks: {F: {factors: 4}}}
window:
  scheme: rolling
  size: 384
  test_start: 2007-01
  test_end: 2022-12
  retune_every: 1
  exclude: [2020-03, 2020-06]
  excluded_lags: fill
evaluation:
  benchmark: AR
  one_sided: true
  intervals: centred
profiles:
  quick:  # CPI one month ahead, refitted and retuned yearly
    targets: [CPI]
    horizons: [1]
    window: {refit_every: 12, retune_every: 12}
