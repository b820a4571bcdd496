import numpy as np
import pytest
from support import backtest, small_spec, write_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


def test_ao_is_the_last_years_mean_at_every_horizon(frame):
    write_data(frame)
    ours = backtest(small_spec(models=["AO"], window={"refit_every": 5}))
    means = np.log(frame["Y"]).diff().rolling(12).mean()
    np.testing.assert_allclose(ours, means[ours.index.get_level_values("origin")])
