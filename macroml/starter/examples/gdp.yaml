# How fast is GDP growing in this quarter? The data is simulated.
data:
  source: indicators.csv
  delays: {default: 1, PMI: 0, SALES: 2}
targets:
  GDP: {transform: log_diff, scale: 400, percent: true, label: Real GDP}
as_of: [1, 2, 3]
lags: 2
features: [X]
models: [AR, Auto, Ridge, {model: DFM, factors: 1}]
headline: DFM
window: {test_start: 2005Q1, refit_every: 20}
