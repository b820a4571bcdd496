# Kauppi and Virtanen (2021), "Boosting nonlinear predictability of macroeconomic time series".
# Every FRED-MD series is forecast from its own lags. The networks are in the profile of that name.
name: kv2021
data:
  source: fred-md
  vintage: 2018-01
  end: 2016-12
  missing: impute
  clip: null
targets: all
aggregate: change
deseasonalise: false
horizons: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
features: [Own]
tuning: kfold
models:
  - {model: AR, min_lags: 0}
  - SB
  - {model: SB, name: Two-stage, first_stage: direct}
  - {model: SB, name: Two-stage-iterated, first_stage: iterated}
  - {model: SB, name: Hybrid, first_stage: direct, fallback: true}
window:
  first_origin: 1998-12
  last_origin: 2015-12
  refit_every: 12
  retune_every: 12
  exclude: []
  excluded_lags: keep
evaluation:
  benchmark: AR
  intervals: centred
profiles:
  quick:  # every series, at two horizons, tuned once
    horizons: [1, 12]
    window: {retune_every: 216}
  networks:
    models: [AR, NN, {model: NN, name: Two-stage-NN, first_stage: direct}]
