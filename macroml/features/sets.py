"""A feature set: how the panel is made stationary, which series are kept, and the blocks built from them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny, ValidationError

from macroml.errors import match
from macroml.features.blocks import BLOCKS
from macroml.features.blocks.base import OWN, Block
from macroml.features.selection import Selection
from macroml.features.stationary import METHODS, Codes
from macroml.settings import Added, Lags, OneOrMany, Settings, relocated, shorthand


def block_names(text: str) -> list[str]:
    """The blocks that a name such as X-F spells, in the table's order."""
    named = {match("block", part, [*BLOCKS, OWN]) for part in text.split("-")}
    return [name for name in BLOCKS if name in named]


def _blocks(given: Any) -> dict[str, Block]:
    """Blocks from `F-X`, `[F, X]` or `{F: {lags: 4}, X: {}}`."""
    if not isinstance(given, Mapping):
        parts = given if isinstance(given, list | tuple) else [given]
        given = {name: None for part in parts for name in block_names(str(part))}
    blocks = {}
    for key, settings in given.items():
        name = match("block", key, BLOCKS)
        try:
            blocks[name] = BLOCKS[name].model_validate(settings)
        except ValidationError as error:
            raise relocated(error, key) from None
    return {name: blocks[name] for name in BLOCKS if name in blocks}


def _stationary(given: Any) -> Codes:
    if isinstance(given, Codes):
        return given
    settings = dict(given) if isinstance(given, Mapping) else {"method": given}
    method = match("method", settings.get("method"), METHODS)
    return METHODS[method].model_validate({**settings, "method": method})


Blocks = Annotated[dict[str, SerializeAsAny[Block]], BeforeValidator(_blocks)]


class Group(Settings):
    group: str


def _picked(given: Any) -> str | Group:
    return Group.model_validate(given) if isinstance(given, Mapping | Group) else str(given)


Picks = Annotated[
    Annotated[tuple[Annotated[Any, PlainValidator(_picked)], ...], Field(min_length=1)] | None, OneOrMany, Added
]


class FeatureSet(Settings):
    series: Picks = None  # names, patterns and groups; once the set has met its data, the names that it keeps
    without: Picks = None
    stationary: Annotated[SerializeAsAny[Codes], BeforeValidator(_stationary)] = Codes()
    select: Annotated[Selection | None, shorthand("method")] = None
    lags: Lags | None = None  # of the target, and of each block that sets none; unset, the spec's
    blocks: Blocks = {}

    @property
    def reads_panel(self) -> bool:
        return any(block.reads_panel for block in self.blocks.values())

    @property
    def seasonal(self) -> dict[str, Block]:
        """The blocks that a model with its own regressors still takes."""
        return {name: block for name, block in self.blocks.items() if not block.reads_panel}

    @property
    def own_lags(self) -> int:
        assert self.lags is not None, "the feature set is not part of a spec"
        return self.lags

    @property
    def reach(self) -> int:
        """How many rows the longest of its lags spans."""
        return max([self.own_lags, *(block.lags or 1 for block in self.blocks.values())])
