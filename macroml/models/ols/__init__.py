"""Regressions by least squares: autoregressions, factor models, bagging and complete subsets."""
