"""Settings that the tree models share. Linear boosting draws its columns in the same way."""

from typing import Annotated, Literal

from pydantic import model_validator

from macroml.arrays import Array
from macroml.kernels.scan import Sorted, sort_columns
from macroml.kernels.screen import NO_CHUNKS, Chunks
from macroml.kernels.screened_splits import chunks_for
from macroml.models.fitting.base import Model, Training
from macroml.settings import Added, Count, Share

COLUMN_SHARE = 1 / 3
UNLIMITED_DEPTH = 1_000_000


def columns_tried(train: Training, share: float) -> int:
    return max(int(share * train.x.shape[1] + 1e-9), 1)


class Trees(Model):
    column_share: Share = COLUMN_SHARE  # drawn anew for each split
    min_leaf: Count = 5
    max_depth: Count | None = None
    splits: Annotated[Literal["exact", "screened"], Added] = "exact"

    @model_validator(mode="after")
    def _screens_natively(self) -> "Trees":
        if self.splits == "screened" and getattr(self, "engine", "native") != "native":
            raise ValueError("only the native engine screens its splits. Remove `splits` or `engine`.")
        return self

    def prepared(self, train: Training, query: Array) -> tuple[Sorted, Chunks]:
        data = sort_columns(train.x, query)
        tries = columns_tried(train, self.column_share)
        return data, chunks_for(data, tries) if self.splits == "screened" else NO_CHUNKS
