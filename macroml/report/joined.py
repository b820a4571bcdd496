"""The tables of the runs of `each` as one table, whose last column says which run a row is of."""

from collections.abc import Mapping

import pandas as pd

from macroml.live.caption import Caption, has_caption, joined_caption
from macroml.spec.each import EACH, Each


def joined(each: Each, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The tables one after another. The last column has the placeholder's name, or if that is taken `each_` and it."""
    bare_tables = [pd.DataFrame(table) for table in tables.values()]  # without `attrs`, which pandas would compare
    whole = pd.concat(bare_tables, ignore_index=True)
    column = f"{EACH}_{each.name}" if each.name in whole else each.name
    whole[column] = pd.Index(list(tables)).repeat([len(table) for table in bare_tables])
    captions = {value: Caption.on(table) for value, table in tables.items() if has_caption(table)}
    if captions:
        whole = joined_caption(captions).put_on(whole)
    whole.attrs[EACH] = column
    return whole


def by_run_and_target(table: pd.DataFrame) -> pd.DataFrame:
    """A joined table as if one run had all the targets, each named `value/target`. Any other is returned as it is."""
    if EACH not in table.attrs:
        return table
    column = table.attrs[EACH]
    return table.assign(target=table[column] + "/" + table["target"].astype(str)).drop(columns=column)


def with_values_first(table: pd.DataFrame) -> pd.DataFrame:
    """A joined table with its column of values in front, where a reader looks for it. Any other is left as it is."""
    if EACH not in table.attrs:
        return table
    column = table.attrs[EACH]
    return table[[column, *table.columns.drop(column)]]
