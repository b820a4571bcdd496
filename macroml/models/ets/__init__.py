"""Exponential smoothing, its likelihood and its recursion."""
