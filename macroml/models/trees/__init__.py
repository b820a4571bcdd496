"""Random forests and boosted trees, from the top down.

random_forest    the models RF and QRF
boosted_trees    the model BT
settings         the keys that they share
forest_kernel    a random forest, grown only along the paths of the rows to be forecast
boosting_kernel  boosting of small trees
screened_splits  a nearly best split of each node, found by the loop in `screening_scan`
exact_splits     the best split, found several times as slowly by the loop in `exact_scan`
nodes            the records of a node and of its split, and the sorted columns
"""
