"""Cells in rows and columns, and the numbers that are written in them."""
