# Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter",
# International Journal of Forecasting 37(4). This is the whole design: see `macroml plan` before you run it.
name: gclss2021
data:
  source: fred-md
  vintage: 2018-01
  start: 1960-01
  end: 2017-12
  missing: drop
  clip: null
targets:
  INDPRO: {transform: log_diff}
  EMP: {series: PAYEMS, transform: log_diff}
  UNRATE: {transform: diff}
  INCOME: {series: W875RX1, transform: log_diff}
  CONS: {series: DPCERA3M086SBEA, transform: log_diff}
  RETAIL: {series: RETAILx, transform: log_diff}
  HOUST: {transform: log_diff}
  M2: {series: M2SL, transform: log_diff}
  CPI: {series: CPIAUCSL, transform: log_diff}
  PPI: {series: WPSFD49207, transform: log_diff}
aggregate: mean
deseasonalise: false
horizons: [1, 3, 6, 9, 12, 24]
strategies: [direct, path_average, path_smoothed]  # the last is the paper's printed path average, by our inference
features:
  [F, F-X, F-MARX, F-MAF, F-Level, F-X-MARX, F-X-MAF, F-X-Level, F-X-MARX-Level,
   X, MARX, MAF, X-MARX, X-MAF, X-Level, X-MARX-Level]
tuning: kfold
models:  # to save time, a split tries at most `max_columns`, where the paper always tries a third of the columns
  [AR, FM, EN, AL, LB, {model: RF, splits: screened, max_columns: 256}, {model: BT, splits: screened, max_columns: 96}]
window:
  scheme: expanding
  test_start: 1980-01
  test_end: 2017-12
  refit_every: 1
  retune_every: 24
  exclude: []
  excluded_lags: keep
evaluation:
  benchmark: FM
  periods:
    from-1982: [1982-01, 2017-12]
    great-moderation: [1985-01, 2007-06]
  intervals: centred
profiles:
  quick:  # every model, on three targets, two horizons and three feature sets, refitted yearly
    targets: [INDPRO, UNRATE, CPI]
    horizons: [1, 3]
    features: [F, F-MARX, X]
    window: {test_start: 1998-01, refit_every: 12, retune_every: 120}
  more-blocks:  # the paper's section 4.3: factors of levels, volatility and dynamic factors
    features: [F, F-LevelF, F-Vol, DynF, F-DynF, F-MARX]
    models: [AR, FM, EN, RF]
