"""The limits on bytes, series and dates."""

import numpy as np
import pytest
from samples import read
from support import refusal

from macroml.errors import InputError
from macroml.reading.cells.grid import MAX_BYTES


def test_limits():
    with open("big.csv", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    assert "limit is 500,000,000" in refusal("data", "show", "big.csv")
    with pytest.raises(InputError, match="series or more"):
        read("date," + ",".join(f"s{at}" for at in range(20_005)) + "\n2000-01" + ",1" * 20_005)
    with pytest.raises(InputError, match="dates or more"):
        read("date,a\n" + "".join(f"{day},1\n" for day in np.datetime64("1700-01-01") + np.arange(101_000)))
