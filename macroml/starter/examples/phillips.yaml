# Does unemployment help to forecast inflation? The data is simulated.
data:
  source: prices.csv
  join: [jobs.csv]
  codes: {UNRATE: level}
targets: [CPI]
horizons: [3, 12]
lags: 6
feature_sets:
  jobs: {series: [UNRATE], blocks: X}
models:
  - AO
  - AR
  - {model: ADL, features: [jobs]}
  - {model: RF, features: [jobs]}
  - Auto
window: {test_start: 2005-01, refit_every: 12}
