# A small race on the US quarterly panel that comes with statsmodels. It needs no download.
name: demo
data:
  source: macrodata
  start: 1960Q1
targets:
  GDP: {series: realgdp, transform: log_diff, scale: 400}
  CPI: {transform: log_diff, scale: 400}
  UNEMP: {transform: diff}
horizons: [1, 4]
strategies: [direct, path_average]
lags: 4
features: [F, X, F-MARX]
models: [AR, FM, EN, AL, LB, RF, BT]
window:
  test_start: 1990Q1
  refit_every: 4
  retune_every: 40
evaluation:
  benchmark: AR
  periods: {great-moderation: [1990Q1, 2007Q2]}
  combinations: [mean]
