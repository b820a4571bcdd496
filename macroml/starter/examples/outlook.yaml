# The monthly forecast. The data is simulated.
data:
  source: november.csv
  join: [vat.csv]
targets:
  CPI:
    label: Consumer prices
    known_ahead: [VAT]
    parts: {CORE: 0.9, ENERGY: 0.1}
    thresholds: [2]
  UNRATE: {label: Unemployment rate, bounds: [0, 100]}
horizons: 1-13
window: {test_start: 2010-01, refit_every: 60}
scenarios:
  market: market.csv
  oil: {OIL: {times: 1.3}}
baseline: market
judgement: judgement.csv
