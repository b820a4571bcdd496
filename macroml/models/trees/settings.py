"""Settings that the tree models share. Linear boosting draws its columns in the same way."""

from typing import Any, Literal

from pydantic import model_validator

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.models.trees.nodes import Sorted, sort_columns
from macroml.models.trees.screened_splits import chunks_for
from macroml.models.trees.screening_scan import NO_CHUNKS, Chunks
from macroml.settings import Count, Share

Splits = Literal["screened", "exact"]

COLUMN_SHARE = 1 / 3  # the usual share for a regression forest
UNLIMITED_DEPTH = 1_000_000  # for the kernels, which need a number
_ROUNDING = 1e-9  # so that a product that falls just short of a whole number counts as that number


def columns_tried(train: Training, share: float) -> int:
    """The number of columns in one draw: this share of them, rounded down, and at least one."""
    return max(int(share * train.x.shape[1] + _ROUNDING), 1)


class Trees(Model):
    """A model made of regression trees. Each split is the one, among drawn columns, that saves most squared error."""

    column_share: Share = COLUMN_SHARE  # of the columns, drawn anew for each split
    min_leaf: Count = 5  # the fewest rows in a leaf, counting repeated draws
    max_depth: Count | None = None  # the most splits from the root to a leaf
    splits: Splits = "screened"  # screened solves only the most promising columns

    @model_validator(mode="before")
    @classmethod
    def _library_splits_its_own_way(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("engine", "native") != "native":
            return {"splits": "exact", **given}
        return given

    @model_validator(mode="after")
    def _check_engine_screens(self) -> "Trees":
        if self.splits == "screened" and getattr(self, "engine", "native") != "native":
            raise InputError(
                "only the native engine screens its splits", "Remove `splits` or `engine`.", key="models.splits"
            )
        return self

    def prepared(self, train: Training, query: Array) -> tuple[Sorted, Chunks]:
        """The training and query rows as the kernels read them: sorted by each column, and in chunks if screened."""
        data = sort_columns(train.x, query)
        if self.splits == "screened":
            return data, chunks_for(data, columns_tried(train, self.column_share))
        return data, NO_CHUNKS
