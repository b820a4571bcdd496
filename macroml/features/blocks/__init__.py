"""The table of blocks, in the order in which a feature set's name lists them."""

from macroml.features.blocks.base import Block
from macroml.features.blocks.dynamic_factors import DynF
from macroml.features.blocks.factors import F, LevelF
from macroml.features.blocks.moving_averages import MAF, MARX
from macroml.features.blocks.series import Level, Season, Vol, X
from macroml.features.blocks.sparse_factors import SparseF

BLOCKS: dict[str, type[Block]] = {
    block.__name__: block for block in (F, X, MARX, MAF, Level, LevelF, Vol, DynF, SparseF, Season)
}
