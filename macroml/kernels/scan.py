"""The former home of these names. Import them from `sorted_columns`."""

from macroml.kernels.sorted_columns import MAX_ROWS, Sorted, sort_columns

__all__ = ["MAX_ROWS", "Sorted", "sort_columns"]
