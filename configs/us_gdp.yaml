# US GDP growth, nowcast in real time and scored on its first release, against three professional forecasts.
# Copy this spec into a folder that holds the five files below. docs/replication.md says who publishes each.
# The models and the headline were chosen on 2002 to 2012 alone.
name: us_gdp
data:
  vintages: fred-md_changes.parquet  # FRED-MD's vintages in one file, folder or zip archive; --data names another
  join: [{vintages: routputMvQd.xlsx, series_name: GDP}]
  start: 1985Q1
  delays: {default: auto, GDP: 2}  # GDP's vintages are taken in mid-month, so January's release shows in February's
  codes: {GDP: log_diff, HOUST: log_diff, PERMIT: log_diff, AWHMAN: diff}  # FRED-MD leaves the last three in levels
targets:
  GDP: {scale: 400, percent: true, aggregate: point, label: Real GDP growth}
horizons: [1]
as_of: [2, 3]  # the end of the quarter's second and third months
lags: 2
feature_sets:
  activity:
    series: [INDPRO, PAYEMS, UNRATE, CLAIMSx, AWHMAN, RETAILx, DPCERA3M086SBEA, W875RX1, CMRMTSPLx, AMDMNOx, HOUST, PERMIT]
    blocks: X
features: [activity]
models:
  - AR
  - Ridge
  - EN
  - {model: DFM, name: DFM1, factors: 1, features: [activity]}
  - {model: DFM, name: DFM2, factors: 2, features: [activity]}
  - {model: DFM, name: DFM3, factors: 3, features: [activity]}
  - {model: Outside, name: NYFed, source: nyfed_nowcasts.csv}
  - {model: Outside, name: SPF, source: medianGrowth.xlsx, sheet: RGDP, dated: release, columns: {1: drgdp2}, made: 2}
  - {model: Outside, name: Greenbook, source: gbweb_row_format.xlsx, sheet: gRGDP, dated: release,
     columns: {1: gRGDPF0}, rename: {GBdate: made}}
headline: DFMs
window:
  test_start: 2002Q1
  retune_every: 4
  exclude: []  # the professionals had to nowcast 2020, so the models do too
evaluation:
  recessions: true
  combinations: [{method: mean, name: DFMs, members: [DFM1, DFM2, DFM3]}]
  periods:
    choice: [[2002Q1, 2012Q4]]
    holdout: [[2013Q1, 2025Q4]]
    holdout-without-2020: [[2013Q1, 2019Q4], [2021Q1, 2025Q4]]
profiles:
  no-rivals: {models: [AR, Ridge, EN, DFM1, DFM2, DFM3]}  # needs only the two files of vintages
