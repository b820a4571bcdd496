"""A small spec as text, for the tests that change it line by line."""

from pathlib import Path

from support import load_experiment

TEXT = """\
data: {source: data.csv}
targets: [Y]
lags: 3
models:
  - AR
  - {model: RF, trees: 10}
window:
  test_start: 2000-07
profiles:
  quick:
    horizons: [2]
    window: {refit_every: 6}
"""


def load(text, *arguments):
    Path("spec.yaml").write_text(text)
    return load_experiment("spec.yaml", *arguments)
