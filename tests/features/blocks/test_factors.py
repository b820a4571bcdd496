"""The blocks of principal components."""

from itertools import pairwise

import numpy as np
from samples import block, factor_panel, standardised
from sklearn.decomposition import PCA

from macroml.features.components import principal_axes


def test_factors_match_scikit_learn(frame):
    def same_up_to_sign(ours, x):
        theirs = PCA(ours.shape[1]).fit_transform(x)
        np.testing.assert_allclose(np.abs(ours - ours.mean(axis=0)), np.abs(theirs), atol=1e-8)

    same_up_to_sign(block(frame, "F", 1).to_numpy(), standardised(block(frame, "X", 1).to_numpy()))
    same_up_to_sign(block(frame, "MAF")["U"].to_numpy(), block(frame, "X")["U"].to_numpy())
    integrated = block(frame, "Level", 1)[["Y", "U", "P", "A", "D", "E"]].to_numpy()
    same_up_to_sign(block(frame, "LevelF", 1).to_numpy(), standardised(integrated))
    wide = standardised(factor_panel(0, rows=30)[0])
    same_up_to_sign(wide @ principal_axes(wide, 3)[1], wide)


def test_the_leading_factor_keeps_its_sign_between_origins(frame):
    firsts = [block(frame[:rows], "F", 1)[0][:80] for rows in range(100, 150, 5)]
    assert all(a.corr(b) > 0.99 for a, b in pairwise(firsts))
