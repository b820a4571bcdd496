# Medeiros, Vasconcelos, Veiga and Zilberman (2021), "Forecasting Inflation in a Data-Rich Environment",
# Journal of Business & Economic Statistics 39(1). This is the second test period; the profile 1990-2000 is the first.
# The profiles `authors-...` are for the authors' own, already transformed, file. Name it with --data.
name: medeiros2021
data:
  source: fred-md
  vintage: 2016-01
  start: 1960-01
  missing: drop
  clip: null
targets:
  CPI: {series: CPIAUCSL, transform: log_diff}
aggregate: point
deseasonalise: false
horizons: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
lags: 4
feature_sets:
  panel: {blocks: {F: {factors: 4}, X: {}}}
features: [panel]
models:
  - RW
  - AO
  - UCSV
  - {model: AR, min_lags: 4}
  - {model: RF, trees: 500, min_leaf: 1, min_split: 6, splits: screened}
window:
  scheme: rolling
  size: 491
  test_start: 2001-01
  test_end: 2015-12
  exclude: []
  excluded_lags: keep
evaluation:
  benchmark: RW
  intervals: centred
profiles:
  1990-2000:
    window: &first {size: 359, test_start: 1990-01, test_end: 2000-12}
  authors-2001-2015:
    data: &transformed {codes: {"*": level}}
    targets: &own {CPI: {series: CPI, transform: level}}
  authors-1990-2000:
    data: *transformed
    targets: *own
    window: *first
