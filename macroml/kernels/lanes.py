"""The state that the boosting kernels share.

Tuning a boosted model takes a run for every response, fold and learning rate. The runs advance side by side, so that
they can share the work on the regressors, and each is called a lane. The held-out error is kept after every step, so
one run scores every number of steps up to its own. (The lanes of a vector, in the search for a tree's splits, are
another thing: each of those holds a node.)

Each boosting kernel ends with the same four arguments:

    lanes    the `Lanes`, whose residuals it updates
    start    the number of steps that have been taken already
    stop     by lane, the number of steps at which it stops; a lane is live until then
    errors   by lane and step, where it writes the held-out rows' sum of squared errors
"""

from typing import NamedTuple

from macroml.arrays import Array


class Lanes(NamedTuple):
    """Boosting runs that advance together: a lane is one response, on one set of rows, at one learning rate.

    The rows are the training rows and then the query rows, which are those to be forecast. A query row's response is
    zero, so its residual is minus its forecast, and no fitted model has to be stored.
    """

    residual: Array  # by lane and row
    weight: Array  # by lane and row: one where the lane learns, and else zero
    held_out: Array  # by lane and row: one where the lane is scored, and else zero
    rate: Array  # by lane: the share of each step's fit that is taken off the residuals
