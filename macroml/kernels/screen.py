"""The former home of these names. Import them from `chunks`."""

from macroml.kernels.chunks import NO_CHUNKS, Chunks

__all__ = ["NO_CHUNKS", "Chunks"]
