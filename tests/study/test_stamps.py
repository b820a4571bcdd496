"""Which origins get a new stamp."""

import numpy as np
import pytest
from features_support import drifting_rate
from support import small_spec, write_data

from macroml.spec.experiment import load_experiment
from macroml.study.preparation import prepare_study

GAP = "2001-06"


@pytest.mark.parametrize(
    ("target", "model", "marked"),
    [("RATE", "AR", True), ("FOLLOWER", "ADL", True), ("FOLLOWER", "AR", False)],
)
def test_only_forecasts_that_read_a_carried_level_get_a_new_stamp(target, model, marked):
    frame = drifting_rate()
    frame.loc[GAP, "RATE"] = np.nan
    data = {"source": write_data(frame), "codes": {"RATE": 1, "FOLLOWER": 1}}
    window = {"test_start": "2001-01", "refit_every": 3, "retune_every": 3}
    study = prepare_study(load_experiment(small_spec(data=data, targets=[target], models=[model], window=window)))
    origins = study.schedule.origins(1)
    of_the_data = np.array([study.releases.outturns.stamp(origin) for origin in origins], dtype=np.uint64)
    changed = origins[study.stamps(study.cells[0], origins) != of_the_data]
    assert list(map(study.label, changed)) == (["2001-06", "2001-07", "2001-08"] if marked else [])
