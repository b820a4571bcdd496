from macroml.arrays import Array
from macroml.data.codes import DIFFERENCES
from macroml.features.blocks.base import FactorBlock
from macroml.features.frame import Frame


class LevelF(FactorBlock):
    """Lags of the principal components of the standardised levels of the series whose code differences them."""

    def panel(self, frame: Frame) -> Array:
        integrated = [DIFFERENCES[code] > 0 for code in frame.codes]
        if not any(integrated):
            raise ValueError("LevelF needs a series whose code differences it")
        return frame.levels()[:, integrated]

    def sources(self, frame: Frame) -> list[str]:
        return [name for name, code in zip(frame.names, frame.codes, strict=True) if DIFFERENCES[code]]
