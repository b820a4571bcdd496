# The four FRED tasks of fev-bench (github.com/autogluon/fev), one to a profile. benchmarks/fev_bench.py scores them.
# Levels are forecast from 20 origins that are a horizon apart, and a task sees only its own series. Each of those
# origins is a refit. The backtest begins ten years before the first, so that the bands have errors to learn from.
name: fev_bench
data:
  source: fred-md
  vintage: 2025-11
  end: 2025-06
  # Each series has FRED's code, but none is differenced twice. Nonborrowed reserves were negative in 2008.
  codes: {CPIAUCSL: log_diff, CPIMEDSL: log_diff, PPICMM: log_diff, TOTRESNS: log_diff, INVEST: log_diff,
    NONBORRES: diff}
targets: &three [PAYEMS, CPIAUCSL, FEDFUNDS]
predictors: &seven [PAYEMS, CPIAUCSL, FEDFUNDS, PPICMM, NONBORRES, TOTRESNS, M2REAL]
aggregate: level
horizons: 1-12
models: [Auto]
window: {first_origin: 1995-06, last_origin: 2024-06, refit_every: 12}
profiles:
  monthly-cee: {targets: *three, predictors: *seven}
  monthly-macro:
    targets: &all [
      INDPRO, IPFINAL, IPCONGD, IPDCONGD, IPNCONGD, IPBUSEQ, IPMAT, IPDMAT, IPNMAT, IPMANSICS, CUMFNS,
      UNRATE, UEMPMEAN, UEMPLT5, UEMP5TO14, UEMP15T26, UEMP27OV, PAYEMS, USGOOD, USCONS, MANEMP, DMANEMP,
      NDMANEMP, SRVPRD, USTPU, USTRADE, USFIRE, USGOVT, AWHMAN, HOUST, PERMIT, BUSINVx, M2REAL, TOTRESNS,
      NONBORRES, S&P 500, FEDFUNDS, TB3MS, TB6MS, GS1, GS5, GS10, AAA, BAA, EXUSUKx, PPICMM, CPIAUCSL,
      CPIMEDSL, UMCSENTx, INVEST, VIXCLSx]
    predictors: *all
  quarterly-cee:
    data: &quarterly {source: fred-qd, vintage: 2026-02, end: 2025Q2}
    horizons: 1-8
    window: &two_years_apart {first_origin: 1975Q2, last_origin: 2023Q2, refit_every: 8}
    targets: *three
    predictors: *seven
  quarterly-macro: {data: *quarterly, horizons: 1-8, window: *two_years_apart, targets: *all, predictors: *all}
