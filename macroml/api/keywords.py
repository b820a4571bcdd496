"""The keywords that the functions which take a spec share. Each is the command's option of the same name."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypedDict, TypeVar, get_args

import pandas as pd

from macroml.spec.filters import Names

P = ParamSpec("P")
R = TypeVar("R")


class _Spec(TypedDict, total=False):
    data: str | Path | pd.DataFrame | None
    """A DataFrame or a file, in place of the spec's source."""
    profile: str | None
    """One of the spec's profiles."""
    settings: Sequence[str]
    """Changes to the spec, such as `window.refit_every=12`."""
    each: Names
    """Only the runs for these values of the spec's `each`."""


class _Filters(TypedDict, total=False):
    targets: Names
    """Only these targets. Each filter is one value or a list."""
    horizons: Names
    """Only these horizons, or a range such as `"1-12"`."""
    models: Names
    """Only these models or combinations, and the benchmark."""
    features: Names
    """Only these feature sets."""
    strategies: Names
    """Only these strategies."""


class _AsOf(TypedDict, total=False):
    as_of: Names
    """Only forecasts made this many months after the origin."""


class _Out(TypedDict, total=False):
    out: str | Path | None
    """The results folder. By default it is `results/NAME`."""


class _Cores(TypedDict, total=False):
    jobs: int | None
    """The number of worker processes. By default there is one for every core."""


class _Running(_Cores, total=False):
    backend: str
    """`local`, which is the default, or `dask`."""
    scheduler: str | None
    """The address of a running Dask scheduler."""
    verbose: bool
    """Whether to give the routine notices too."""


class RunKeywords(_Out, _Spec, _Filters, _AsOf, _Running):
    """Those of `run` and `explain`, which take them all."""


class LiveKeywords(_Out, _Spec, _Filters, _Running):
    """Those of `forecast`, `scenario` and `news`: all but `as_of`, which today's data decides."""


class PublishKeywords(_Out, _Spec, _Running):
    """Those of `publish`: all but the filters."""


class PlanKeywords(_Spec, _Filters, _AsOf, _Cores):
    """Those of `plan`: all but `out`, `backend`, `scheduler` and `verbose`."""


class ImportanceKeywords(_Out, _Spec, _Filters, _AsOf):
    """Those of `importance`: all but `jobs`, `backend`, `scheduler` and `verbose`."""


DEFAULTS = RunKeywords(
    out=None,
    data=None,
    profile=None,
    settings=(),
    each=(),
    targets=(),
    horizons=(),
    models=(),
    features=(),
    strategies=(),
    as_of=(),
    jobs=None,
    backend="local",
    scheduler=None,
    verbose=False,
)


def spelt_out(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function with `**keywords: Unpack[...]` list each keyword in its signature, and refuse any other."""
    signature = inspect.signature(function)
    *parameters, keywords = signature.parameters.values()
    (shared,) = get_args(keywords.annotation)
    for name, annotation in shared.__annotations__.items():
        default = dict(DEFAULTS)[name]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    signature = signature.replace(parameters=parameters)

    @wraps(function)
    def checked(*arguments: P.args, **given: P.kwargs) -> R:
        for name in given:
            if name not in signature.parameters:
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return function(*arguments, **given)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked
