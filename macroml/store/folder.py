"""A results folder: a JSON manifest and Parquet files, each written whole or not at all. See docs/results.md."""

import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from macroml.arrays import Array
from macroml.as_of import for_output, with_as_of
from macroml.errors import InputError
from macroml.files import digest, patiently, visible, write_atomically
from macroml.notices import notice
from macroml.spec.strategies import STRATEGIES
from macroml.store.manifest import FORMAT, Manifest

MANIFEST = "manifest.json"
FORECAST_SCHEMA = pa.schema(
    {
        "origin": pa.int32(),
        "horizon": pa.int32(),
        "strategy": pa.int8(),
        "stamp": pa.uint64(),
        "forecast": pa.float64(),
        "selected": pa.list_(pa.string()),
        "quantiles": pa.list_(pa.float64()),
    }
)
LISTS = ("selected", "quantiles")
_ROW_KEY = ["origin", "horizon", "strategy", "stamp"]


def row_codes(origin: Array, horizon: Array, strategy: Array | int = 0) -> Array:
    """One integer per forecast of a cell, which sorts by horizon, strategy and origin."""
    return ((horizon.astype(np.int64) * len(STRATEGIES) + strategy) << 32) + origin


def _parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue().to_pybytes()


def _read(path: Path, columns: list[str] | None = None) -> pa.Table:
    try:
        with pq.ParquetFile(path) as file:
            table = file.read(
                columns and [name for name in columns if name in file.schema_arrow.names], use_threads=False
            )
        for name in columns or ():
            if name in LISTS and name not in table.column_names:
                table = table.append_column(
                    FORECAST_SCHEMA.field(name), pa.nulls(len(table), FORECAST_SCHEMA.field(name).type)
                )
        return table
    except FileNotFoundError:
        raise
    except (pa.ArrowException, OSError):
        raise InputError(
            f"{path} is damaged. Delete it and run the spec again, which recomputes only that part."
        ) from None


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the folder's only writer. The operating system frees the lock if the process dies."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            (probe := self.folder / f".lock-{uuid.uuid4().hex}").touch()
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}. Give another --out.") from None
        with ExitStack() as stack:
            try:
                with FileLock(probe, blocking=False):
                    pass
            except (OSError, NotImplementedError):
                notice(f"{self.folder} is on a file system without locks, so start only one run at a time there")
            else:
                try:
                    stack.enter_context(FileLock(self.folder / ".lock", blocking=False))
                except Timeout:
                    raise InputError(
                        f"another run is writing to {self.folder}. Wait for it, or give another --out."
                    ) from None
            finally:
                probe.unlink(missing_ok=True)
            yield

    def exists(self) -> bool:
        return (self.folder / MANIFEST).is_file()

    def manifest(self) -> Manifest:
        path = self.folder / MANIFEST
        try:
            fields = json.loads(path.read_text(encoding="utf-8"))
            version = int(fields["macroml_format"])
            if version <= FORMAT:
                return Manifest.model_validate(fields)
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is damaged, or is not macroml's", "Move it away and run the spec again; forecasts are kept."
            ) from None
        raise InputError(
            f"{self.folder} has result format {version}, and this macroml reads up to {FORMAT}", "Upgrade it."
        )

    def _put(self, folder: Path, content: bytes, suffix: str = ".parquet") -> Path:
        path = folder / (digest(content) + suffix)
        write_atomically(path, content)
        return path

    def describe(self, manifest: Manifest, actuals: pd.DataFrame) -> None:
        """Make this the folder's current run. Every manifest is also kept under history/."""
        table = pa.Table.from_pandas(for_output(actuals, manifest.has_delays), preserve_index=False)
        stored = self._put(self.folder / "actuals", _parquet(table))
        manifest = manifest.model_copy(update={"macroml_format": FORMAT, "actuals": stored.stem})
        content = json.dumps(manifest.as_json(), indent=1).encode()
        self._put(self.folder / "history", content, ".json")
        write_atomically(self.folder / MANIFEST, content)

    def _inside(self, area: str, name: str) -> Path:
        if not name.isalnum():
            raise InputError(f"{self.folder / MANIFEST} is damaged: '{name[:40]}' is not a hash. Run the spec again.")
        return self.folder / area / name

    def actuals(self, manifest: Manifest) -> pd.DataFrame:
        path = self._inside("actuals", manifest.actuals).with_suffix(".parquet")
        if not path.is_file():
            raise InputError(f"{path} is missing. Run the spec again; forecasts are kept.")
        return with_as_of(_read(path).to_pandas())

    def _parts(self, key: str) -> list[Path]:
        return visible(self._inside("forecasts", key), "*.parquet")

    def add(self, key: str, rows: pd.DataFrame) -> Path:
        table = pa.Table.from_pandas(rows, FORECAST_SCHEMA, preserve_index=False).replace_schema_metadata()
        return self._put(self._inside("forecasts", key), _parquet(table))

    def rows(self, key: str, lists: Sequence[str] = ()) -> pa.Table:
        """Every forecast stored for a cell, under any data."""
        columns = [name for name in FORECAST_SCHEMA.names if name not in LISTS or name in lists]
        parts = self._parts(key)
        try:
            tables = [_read(part, columns) for part in parts]
        except FileNotFoundError:
            if parts == self._parts(key):
                raise
            return self.rows(key, lists)  # a run merged them meanwhile
        return pa.concat_tables(tables) if tables else FORECAST_SCHEMA.empty_table().select(columns)

    def discard(self, key: str) -> None:
        """Delete every forecast stored for a cell."""
        for part in self._parts(key):
            patiently(part.unlink)

    def merge(self, key: str) -> None:
        """Replace a cell's files by one. The new file is in place before the old ones go."""
        parts = self._parts(key)
        if len(parts) > 1:
            rows = self.rows(key, LISTS).to_pandas().drop_duplicates(_ROW_KEY).sort_values(_ROW_KEY)
            merged = self.add(key, rows)
            for part in parts:
                if part != merged:
                    with suppress(PermissionError):  # held open on Windows; rows that are stored twice are read once
                        part.unlink()

    def put_importance(self, key: str, stamp: str, shares: pd.DataFrame) -> None:
        table = pa.Table.from_pandas(shares, preserve_index=False)
        write_atomically(self._inside("importance", key) / f"{stamp}.parquet", _parquet(table))

    def importance(self, key: str) -> dict[str, pd.DataFrame]:
        """By the stamp of the origin's data."""
        return {path.stem: _read(path).to_pandas() for path in visible(self._inside("importance", key), "*.parquet")}
