"""The transformation codes."""

import numpy as np

from macroml.data.codes import transformed, without_log


def test_the_seven_codes(frame):
    s, log = frame["Y"], np.log(frame["Y"])
    expected = [s, s.diff(), s.diff().diff(), log, log.diff(), log.diff().diff(), s.pct_change().diff()]
    np.testing.assert_allclose(transformed(np.tile(s.to_numpy()[:, None], 7), range(1, 8)), np.column_stack(expected))


def test_a_code_without_its_log_keeps_its_differences():
    assert [without_log(code) for code in range(1, 8)] == [1, 2, 3, 1, 2, 3, 7]
