"""Settings that the tree models share. Linear boosting draws its columns in the same way."""

from macroml.models.fitting.base import Model, Training
from macroml.settings import Count, Share

COLUMN_SHARE = 1 / 3
UNLIMITED_DEPTH = 1_000_000


def columns_tried(train: Training, share: float) -> int:
    return max(int(share * train.x.shape[1] + 1e-9), 1)


class Trees(Model):
    column_share: Share = COLUMN_SHARE  # drawn anew for each split
    min_leaf: Count = 5
    max_depth: Count | None = None
