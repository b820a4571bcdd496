# Does a survey forecast unemployment better than a model? The data is simulated.
data: jobs.csv
targets: [UNRATE]
horizons: [1, 2]
models:
  - AR
  - {model: Outside, name: Survey, source: survey.csv, dated: release, columns: {1: NOW, 2: NEXT}}
window: {test_start: 2005-02, refit_every: 12}
evaluation: {combinations: [mean]}
