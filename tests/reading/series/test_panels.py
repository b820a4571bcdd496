"""Series that cannot be used at a panel's frequency."""

import numpy as np
import pytest
from samples import DATES, PANEL, read

from macroml.errors import InputError


def test_a_quarterly_series_in_a_monthly_file_is_left_out_aloud():
    text = PANEL.assign(gdp=np.where(DATES.month % 3, np.nan, DATES.month)).to_csv()
    assert "gdp" in read(text).notes[-1]
    with pytest.raises(InputError, match=r"data\.frequency: quarterly"):
        read(text).column("GDP")
    assert list(read(text, frequency="quarterly", resample="mean").frame()["gdp"][:3]) == [12, 3, 6]
