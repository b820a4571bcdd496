"""Anything with scikit-learn's `fit` and `predict`: a user's own model, or the neural network."""
