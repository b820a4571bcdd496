"""Settings that the tree models share. Linear boosting draws its columns in the same way."""

from typing import Any, Literal

from pydantic import model_validator

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.models.trees.bins import MAX_ROWS, Bins, cut_into_bins
from macroml.models.trees.growth import Rules
from macroml.models.trees.nodes import Sorted, sort_columns
from macroml.settings import Count, Share

Splits = Literal["screened", "exact"]

COLUMN_SHARE = 1 / 3  # the usual share for a regression forest
_UNLIMITED_DEPTH = 1_000_000  # for the kernels, which need a number
_ROUNDING = 1e-9  # so that a product that falls just short of a whole number counts as that number


def columns_tried(train: Training, share: float) -> int:
    """The number of columns in one draw: this share of them, rounded down, and at least one."""
    return max(int(share * train.x.shape[1] + _ROUNDING), 1)


class Trees(Model):
    """A model made of regression trees. Each split is the one, among drawn columns, that saves most squared error."""

    version = 2

    column_share: Share = COLUMN_SHARE  # of the columns, drawn anew for each split
    max_columns: Count | None = None  # the most in that draw
    min_leaf: Count = 5  # the fewest rows in a leaf, counting repeated draws
    max_depth: Count | None = None  # the most splits from the root to a leaf
    splits: Splits = "screened"  # screened splits only between bins of values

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

    def tries(self, train: Training) -> int:
        """The number of columns that are drawn for each split."""
        by_share = columns_tried(train, self.column_share)
        return min(by_share, self.max_columns or by_share)

    def rules(self, train: Training, min_split: int = 0) -> Rules:
        """The keys as the kernels read them."""
        return Rules(
            tries=self.tries(train),
            leaf=self.min_leaf,
            split=max(min_split, 2 * self.min_leaf),
            depth=self.max_depth or _UNLIMITED_DEPTH,
        )

    def prepared(self, train: Training, query: Array) -> Sorted | Bins:
        """The training and query rows as the kernels read them: sorted by each column, and in bins if screened."""
        data = sort_columns(train.x, query)
        if self.splits == "screened" and data.rows <= MAX_ROWS:
            return cut_into_bins(data, self.tries(train))
        return data
