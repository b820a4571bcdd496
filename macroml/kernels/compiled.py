"""The former home of these names. Import them from `draws`."""

from macroml.kernels.draws import bootstrap, draw_columns

__all__ = ["bootstrap", "draw_columns"]
