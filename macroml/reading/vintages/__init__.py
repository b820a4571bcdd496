"""Vintages, in one file or in a folder."""
