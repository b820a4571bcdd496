"""The number of factors."""

import pytest
from samples import factor_panel, standardised

from macroml.features.components import bai_ng


@pytest.mark.parametrize("factors", [1, 3, 5])
def test_bai_ng_finds_the_number_of_factors(factors):
    assert bai_ng(standardised(factor_panel(3, factors=factors)[0]), 10) == factors
