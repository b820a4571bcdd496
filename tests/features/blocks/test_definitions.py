"""The simple blocks, each against its definition."""

import numpy as np
from samples import block


def test_blocks_follow_their_definitions(frame):
    x = frame["U"].diff()[2:]
    np.testing.assert_allclose(block(frame, "X")["U"], np.column_stack([x.shift(lag) for lag in range(4)])[3:])
    np.testing.assert_allclose(
        block(frame, "MARX")["U"], np.column_stack([x.rolling(n).mean() for n in (1, 2, 3, 4)])[3:]
    )
    np.testing.assert_allclose(block(frame, "Vol")["U"], block(frame, "X")["U"] ** 2)
    levels = np.column_stack([frame["U"], np.log(frame[["P", "Y"]])])
    np.testing.assert_allclose(block(frame, "Level")[["U", "P", "Own"]], levels[5:])
