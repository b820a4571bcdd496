# What benchmarks/everyday.py times. Every release since 1.1 takes it, each with its own defaults.
name: everyday
data: {source: macrodata, start: 1960Q1}
targets:
  GDP: {series: realgdp, transform: log_diff, scale: 400}
  CPI: {transform: log_diff, scale: 100, aggregate: yoy}
  UNEMP: {transform: diff}
horizons: 1-4
lags: 4
features: [F]
models: [AR, FM, EN, RF, {model: BVAR, features: [small]}]
feature_sets: {small: {series: [realgdp, cpi, unemp, tbilrate], blocks: X}}
window: {test_start: 1990Q1, refit_every: 8, retune_every: 40}
scenarios: {hike: {tbilrate: {plus: 1}}}
