"""`macroml table` on a store of the full 2021 design's size, filled with synthetic forecasts."""

import tempfile
from pathlib import Path

from common import CONFIG, command, show

# isort: split
import numpy as np
import pandas as pd
from common import load_experiment

import macroml
from macroml.runner.backtest import opened
from macroml.study.preparation import prepare_study


def fill(folder, *settings):
    study, random, count = (
        prepare_study(load_experiment(CONFIG, None, ["strategies=[direct, path_average]", *settings])),
        np.random.default_rng(0),
        0,
    )
    actuals = dict(list(study.actuals().groupby("target")))
    with opened(study, folder) as store:
        for cell in study.cells:
            wanted = pd.DataFrame(cell.wanted(study.experiment.spec.horizons))
            rows = wanted.merge(actuals[cell.target_name])
            noise = rows["actual"].std() * random.normal(0, random.uniform(0.5, 0.6), len(rows))
            store.add(cell.key, rows.assign(forecast=0.5 * rows["actual"] + noise, selected=None, quantiles=None))
            count += len(rows)
    return count


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder, file = Path(scratch) / "run", Path(scratch) / "forecasts.csv"
        title, jobs = f"On {fill(folder):,} forecasts", [["table"], ["table", "--measure", "crps"]]
        rows = [(" ".join(job), *command(*job, folder)) for job in jobs]
        show(title, ["command", "seconds", "MB"], rows)
        folder = folder.with_name("small")
        count = fill(folder, "targets=[INDPRO, UNRATE]", "horizons=[1, 3, 6, 9, 12, 18, 24]")
        macroml.load(folder).forecasts.to_csv(file, index=False)
        stored, loose = (
            min(command("table", source, "--benchmark", "FM")[0] for _ in "12") for source in (folder, file)
        )
        show(
            f"`table` on {count:,} forecasts", ["stored", "from a CSV file", "ratio"], [(stored, loose, loose / stored)]
        )


if __name__ == "__main__":
    main()
