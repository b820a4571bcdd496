# Growth at risk (Adrian, Boyarchenko and Giannone 2019): financial conditions move the lower tail of GDP growth.
# Name with --data a quarterly file of FRED's A191RL1Q225SBEA (growth at an annual rate) and NFCI, from 1973.
# `macroml report` draws the tail through time, and `macroml table --measure crps` scores it.
name: growth_at_risk
data:
  source: gdp_nfci.csv
  codes: {"*": level}
  missing: impute
  clip: null
targets:
  GDP: {series: A191RL1Q225SBEA}
aggregate: mean
deseasonalise: false
horizons: [1, 4]
lags: 1
feature_sets:
  conditions: {series: [NFCI], without: [A191RL1Q225SBEA], blocks: X}  # growth itself is there as the own lag
models:
  - AR
  - {model: QR, features: [conditions, Own]}
window:
  test_start: 1993Q1
  exclude: []
  excluded_lags: keep
evaluation:
  benchmark: AR
  recessions: true
  intervals: centred
