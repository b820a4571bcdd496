"""A feature set: how the panel is made stationary, which series are kept, and the blocks built from them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny, ValidationError

from macroml.errors import match
from macroml.features.blocks import BLOCKS
from macroml.features.blocks.base import OWN, Block
from macroml.features.selection import Selection
from macroml.features.stationary import METHODS, Codes
from macroml.settings import Lags, OneOrMany, Settings, relocated, shorthand


def block_names(text: str) -> list[str]:
    """The blocks that a name such as X-F spells, in the table's order. Own, which every set has, adds none."""
    named = {match("block", part, [*BLOCKS, OWN]) for part in text.split("-")}
    return [name for name in BLOCKS if name in named]


def _settings_by_block(given: Any) -> Mapping[str, Any]:
    """Each block's settings as the spec gave them. A block that is only named has None."""
    if isinstance(given, Mapping):
        return given
    texts = given if isinstance(given, list | tuple) else [given]
    names = []
    for text in texts:
        names += block_names(str(text))
    return dict.fromkeys(names)


def _as_blocks(given: Any) -> dict[str, Block]:
    """Blocks from `F-X`, `[F, X]` or `{F: {lags: 4}, X: {}}`, in the table's order."""
    blocks = {}
    for key, settings in _settings_by_block(given).items():
        name = match("block", key, BLOCKS)
        try:
            blocks[name] = BLOCKS[name].model_validate(settings)
        except ValidationError as error:
            raise relocated(error, key) from None
    return {name: blocks[name] for name in BLOCKS if name in blocks}


def _as_stationary_method(given: Any) -> Codes:
    """The first stage from `hamilton` or `{method: hamilton, lags: 4}`."""
    if isinstance(given, Codes):
        return given
    settings = dict(given) if isinstance(given, Mapping) else {"method": given}
    method = match("method", settings.get("method"), METHODS)
    return METHODS[method].model_validate({**settings, "method": method})


class Group(Settings):
    """All the series of a group, as in `series: [{group: Prices}]`."""

    group: str


def _as_pick(given: Any) -> str | Group:
    if isinstance(given, Mapping | Group):
        return Group.model_validate(given)
    return str(given)


Blocks = Annotated[dict[str, SerializeAsAny[Block]], BeforeValidator(_as_blocks)]
_Pick = Annotated[Any, PlainValidator(_as_pick)]  # a series' name, a pattern with wildcards, or a Group
_SomePicks = Annotated[tuple[_Pick, ...], Field(min_length=1)]
Picks = Annotated[_SomePicks | None, OneOrMany]


class FeatureSet(Settings):
    """The settings that turn a window into columns. `design.designs` applies them, in the order of the fields."""

    series: Picks = None  # names, patterns and groups; once the set has met its data, the names that it keeps
    without: Picks = None
    stationary: Annotated[SerializeAsAny[Codes], BeforeValidator(_as_stationary_method)] = Codes()
    select: Annotated[Selection | None, shorthand("method")] = None
    lags: Lags | None = None  # of the target, and of each block that sets none; unset, the spec's
    blocks: Blocks = {}

    @property
    def reads_panel(self) -> bool:
        """Whether any of its blocks uses a series other than the target."""
        return any(block.reads_panel for block in self.blocks.values())

    @property
    def seasonal(self) -> dict[str, Block]:
        """The blocks that a model with its own regressors still takes: those that need only the calendar."""
        return {name: block for name, block in self.blocks.items() if not block.reads_panel}

    @property
    def own_lags(self) -> int:
        """The number of lags of the target, which is known once the set is part of a spec."""
        assert self.lags is not None, "the feature set is not part of a spec"
        return self.lags

    @property
    def reach(self) -> int:
        """How many rows the longest of its lags spans."""
        block_lags = [block.lags for block in self.blocks.values() if block.lags]
        return max([self.own_lags, *block_lags])
