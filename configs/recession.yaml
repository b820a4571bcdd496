# The probability of a US recession a year ahead: the yield curve (Estrella and Mishkin 1998) against the FRED-MD panel.
# `nber` gives each origin only the peaks and troughs that had been announced by then. FRED-MD is today's, revised.
name: recession
data:
  source: fred-md
  join: [nber]
  start: 1960-01
  actuals: latest
targets:
  RECESSION: {label: US recession}  # in the twelfth month; `aggregate: any` asks about any of the twelve
horizons: [12]
lags: 1
feature_sets:
  curve: {series: [T10YFFM], blocks: X}  # the ten-year yield less the federal funds rate
  factors: {blocks: F}
  panel: {blocks: X}
models:
  - Mean
  - {model: Probit, features: [curve, factors, panel], own_lags: false}  # the newest states are not announced yet
  - Auto
headline: Probit/curve
window:
  first_origin: 1979-01
  refit_every: 12
evaluation:
  benchmark: Mean
