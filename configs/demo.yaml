# A small race on the US quarterly panel that comes with statsmodels. It needs no download.
name: demo
data:
  source: macrodata
  start: 1960Q1
targets:
  GDP: {series: realgdp}
  CPI: {series: cpi}
  UNEMP: {series: unemp}
horizons: 1-4
lags: 4
features: [X, F-MARX]
models: [AR, Auto, FM, EN, RF, BT]
window:
  test_start: 1990Q1
  refit_every: 4
  retune_every: 40
evaluation:
  periods: {great-moderation: [1990Q1, 2007Q2]}
