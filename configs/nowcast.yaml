# Hopp's benchmark: US GDP growth, 2005Q1 to 2010Q1, from 23 monthly and quarterly series with publication delays.
# Get data/data_tf.csv from github.com/dhopp1/nowcasting_benchmark, and name it with --data.
# His vintage v, in months after the target quarter's end, is as_of - 3 x horizon.
name: nowcast
data:
  source: data_tf.csv
  start: 1967Q2
  codes: {"*": level}  # the file holds growth rates
  delays:  # his months_lag + 1
    {default: 2, gdpc1: 5, payems: 1, unrate: 1, indpro: 1, ir: 1, iq: 1, cpilfesl: 1, permit: 1, tcu: 1, ulcnfb: 1}
targets:
  GDP: {series: gdpc1, aggregate: point}
horizons: [1, 2, 3]
as_of: [5, 6, 7]
lags: 2  # quarters, which is six months of a monthly series
features: [X]
models: [AR, DFM, Ridge, EN, RF, BT]
window:
  test_start: 2005Q1
  test_end: 2010Q1
  retune_every: 12
evaluation:
  recessions: true
