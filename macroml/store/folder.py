"""A results folder: a JSON manifest and Parquet files, each written whole or not at all. See docs/results.md."""

import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from macroml.arrays import Array
from macroml.data.as_of import for_output, with_as_of
from macroml.errors import InputError
from macroml.files import denied, digest, patiently, permitted, visible, write_atomically
from macroml.notices import notice
from macroml.spec.filters import STRATEGIES
from macroml.store import upgrade
from macroml.store.manifest import FORMAT, EarlierRun, Manifest

MANIFEST = "manifest.json"
FORECAST_SCHEMA = pa.schema(
    {
        "origin": pa.int32(),
        "horizon": pa.int32(),
        "strategy": pa.int8(),  # a position in STRATEGIES
        "stamp": pa.uint64(),  # the hash of the data that the forecast was made from
        "forecast": pa.float64(),
        "selected": pa.list_(pa.string()),
        "quantiles": pa.list_(pa.float64()),
    }
)
LIST_COLUMNS = ("selected", "quantiles")  # these are slow to read, and so are read only on request
_ROW_KEY = ["origin", "horizon", "strategy", "stamp"]
_ORIGIN_BITS = 32  # the low bits of a row's code, which hold its origin
_LONGEST_QUOTE = 40  # characters of a damaged name that a message repeats
_HELD: ContextVar[Path | None] = ContextVar("held", default=None)  # the folder of the command under way


def row_codes(origin: Array, horizon: Array, strategy: Array | int = 0) -> Array:
    """One integer per forecast of a cell, which sorts by horizon, strategy and origin."""
    horizon_and_strategy = horizon.astype(np.int64) * len(STRATEGIES) + strategy
    return (horizon_and_strategy << _ORIGIN_BITS) + origin


def _as_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue().to_pybytes()


def _read_parquet(path: Path, columns: list[str] | None = None) -> pa.Table:
    """The whole file, or those of the `columns` that it has."""
    try:
        with permitted(path), pq.ParquetFile(path) as file:
            if columns is not None:
                present = file.schema_arrow.names
                columns = [name for name in columns if name in present]
            return file.read(columns, use_threads=False)
    except FileNotFoundError:
        raise
    except (pa.ArrowException, OSError):
        raise InputError(
            f"{path} is damaged", "Delete it and run the spec again, which recomputes only that part."
        ) from None


def _write_under_hash(folder: Path, content: bytes, suffix: str = ".parquet") -> Path:
    """Write a file that is named by the hash of its content, and return its path."""
    path = folder / (digest(content) + suffix)
    write_atomically(path, content)
    return path


class Store:
    """Reads and writes the files of one results folder. A cell's files are in a folder named by its key."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def held(self) -> Iterator[None]:
        """Be the folder's only writer from the first step of a command to its last."""
        with self._locked():
            token = _HELD.set(self.folder)
            try:
                yield
            finally:
                _HELD.reset(token)

    def writing(self) -> AbstractContextManager[None]:
        """Be the folder's only writer for one step. A command that has `held` the folder is that already."""
        return nullcontext() if _HELD.get() == self.folder else self._locked()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The operating system frees the lock if the process dies."""
        with permitted(self.folder), ExitStack() as stack:
            if self._has_locks():
                try:
                    stack.enter_context(FileLock(self.folder / ".lock", blocking=False))
                except Timeout:
                    raise InputError(
                        f"another run is writing to {self.folder}", "Wait for it, or give another --out."
                    ) from None
            else:
                notice(f"{self.folder} is on a file system without locks, so start only one run at a time there")
            yield

    def _has_locks(self) -> bool:
        """Make the folder, and find out whether files in it can be locked, by locking one that no other run knows."""
        probe = self.folder / f".lock-{uuid.uuid4().hex}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            probe.touch()
        except PermissionError:
            cure = "Ask its owner for access, or give another --out."
            raise InputError(f"permission to write to {self.folder} is denied", cure) from None
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}", "Give another --out.") from None
        try:
            with FileLock(probe, blocking=False):
                return True
        except (OSError, NotImplementedError):
            return False
        finally:
            probe.unlink(missing_ok=True)

    def exists(self) -> bool:
        """Whether a run has written to this folder."""
        with permitted(self.folder):
            return (self.folder / MANIFEST).is_file()

    def manifest(self) -> Manifest:
        """The record of the folder's current run."""
        path = self.folder / MANIFEST
        try:
            fields = json.loads(path.read_bytes())
            version = int(fields["macroml_format"])
            if version <= FORMAT:
                return Manifest.model_validate(upgrade.manifest(fields))
        except PermissionError as error:
            raise denied(path, error) from None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path} is damaged, or is not macroml's", "Move it away and run the spec again; forecasts are kept."
            ) from None
        raise InputError(
            f"{self.folder} has result format {version}, and this macroml reads up to {FORMAT}", "Upgrade it."
        )

    def describe(self, manifest: Manifest, actuals: pd.DataFrame) -> None:
        """Make this the folder's current run. Every manifest is also kept under history/."""
        table = pa.Table.from_pandas(for_output(actuals, manifest.has_delays), preserve_index=False)
        actuals_path = _write_under_hash(self.folder / "actuals", _as_parquet(table))
        manifest = manifest.model_copy(update={"macroml_format": FORMAT, "actuals": actuals_path.stem})
        if self.exists():
            manifest = manifest.after(self.manifest())
        content = json.dumps(manifest.as_json(), indent=1).encode()
        _write_under_hash(self.folder / "history", content, ".json")
        write_atomically(self.folder / MANIFEST, content)

    def _inside(self, area: str, name: str) -> Path:
        """The path for a hash from the manifest. Any other name is refused, since it could lead out of the folder."""
        if not name.isalnum():
            raise InputError(
                f"{self.folder / MANIFEST} is damaged: '{name[:_LONGEST_QUOTE]}' is not a hash", "Run the spec again."
            )
        return self.folder / area / name

    def actuals(self, manifest: Manifest) -> pd.DataFrame:
        """A row for each target, horizon, `as_of` and origin that the run asks for, with its outcome and stamp."""
        path = self._inside("actuals", manifest.actuals).with_suffix(".parquet")
        try:
            return with_as_of(upgrade.actuals(_read_parquet(path).to_pandas()))
        except FileNotFoundError:
            raise InputError(f"{path} is missing", "Run the spec again; forecasts are kept.") from None

    def asked_earlier(self, run: EarlierRun) -> pd.DataFrame:
        """What an earlier run asked for, with its stamps and levels. It is empty if its file was deleted."""
        path = self._inside("actuals", run.actuals).with_suffix(".parquet")
        try:
            table = _read_parquet(path, ["target", "origin", "horizon", "stamp", "level"])
        except FileNotFoundError:
            return pd.DataFrame()
        return upgrade.actuals(table.to_pandas())

    def has(self, key: str) -> bool:
        """Whether any forecast is stored for a cell."""
        return bool(self._parts(key))

    def _parts(self, key: str) -> list[Path]:
        """The files of a cell's forecasts. A run adds one for each task, and merges them at its end."""
        return visible(self._inside("forecasts", key), "*.parquet")

    def add(self, key: str, rows: pd.DataFrame) -> Path:
        """Store further forecasts of a cell in a new file, and return its path."""
        table = pa.Table.from_pandas(rows, FORECAST_SCHEMA, preserve_index=False).replace_schema_metadata()
        return _write_under_hash(self._inside("forecasts", key), _as_parquet(table))

    def rows(self, key: str, lists: Sequence[str] = ()) -> pa.Table:
        """Every forecast stored for a cell, under any data. Of the `LIST_COLUMNS`, it has only those in `lists`."""
        columns = [name for name in FORECAST_SCHEMA.names if name not in LIST_COLUMNS or name in lists]
        no_rows = FORECAST_SCHEMA.empty_table().select(columns)
        parts = self._parts(key)
        if not parts:
            return no_rows
        try:
            tables = [upgrade.forecasts(_read_parquet(part, columns), no_rows.schema) for part in parts]
        except FileNotFoundError:
            if parts == self._parts(key):
                raise
            return self.rows(key, lists)  # a run merged them meanwhile
        return pa.concat_tables(tables)

    def discard(self, key: str) -> None:
        """Delete every forecast stored for a cell."""
        for part in self._parts(key):
            patiently(part.unlink)
        with suppress(OSError):  # there may be no folder, or a hidden file in it
            self._inside("forecasts", key).rmdir()

    def merge(self, key: str) -> None:
        """Replace a cell's files by one. The new file is in place before the old ones go."""
        parts = self._parts(key)
        if len(parts) <= 1:
            return
        rows = self.rows(key, LIST_COLUMNS).to_pandas()
        merged = self.add(key, rows.drop_duplicates(_ROW_KEY).sort_values(_ROW_KEY))
        for part in parts:
            if part != merged:
                with suppress(PermissionError):  # held open on Windows; rows that are stored twice are read once
                    part.unlink()

    def put_importance(self, key: str, stamp: str, shares: pd.DataFrame) -> None:
        """Store what a cell's trees split on, when fitted to the data with this stamp."""
        table = pa.Table.from_pandas(shares, preserve_index=False)
        write_atomically(self._inside("importance", key) / f"{stamp}.parquet", _as_parquet(table))

    def importance(self, key: str) -> dict[str, pd.DataFrame]:
        """What `put_importance` stored for a cell, by the stamp of the data."""
        paths = visible(self._inside("importance", key), "*.parquet")
        return {path.stem: _read_parquet(path).to_pandas() for path in paths}

    def put_tuning(self, key: str, stamp: str, text: str) -> None:
        """Store the JSON of what a cell's tuning chose, on the data and for the goals with this stamp."""
        content = text.encode()
        write_atomically(self._inside("tunings", key) / f"{stamp}-{digest(content)}.json", content)

    def tuning(self, key: str, stamp: str) -> str | None:
        """What `put_tuning` stored. A file that no longer has the hash in its name is passed over."""
        for path in visible(self._inside("tunings", key), f"{stamp}-*.json"):
            with suppress(OSError, UnicodeError):
                content = path.read_bytes()
                if path.stem.endswith(digest(content)):
                    return content.decode()
        return None
