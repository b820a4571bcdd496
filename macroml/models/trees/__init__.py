"""Random forests and boosted trees, from the top down.

random_forest    the models RF and QRF
boosted_trees    the model BT
settings         the keys that they share
growth           what the kernels are given, and what they give back
nodes            the gain of a split, the sorted columns, and the nodes of exact trees

`splits: exact` tries every threshold:

exact_forest     a random forest, grown only along the paths of the rows to be forecast
exact_boosting   boosting of small trees
exact_splits     the best split of each node, found by the loop in `exact_scan`

`splits: screened` grows binned trees, several times as fast:

binned_forest    the same forest
binned_boosting  the same boosting
binned_splits    the best split between bins
binned_nodes     nodes as sets of bits
bins             the columns, cut into bins
"""
