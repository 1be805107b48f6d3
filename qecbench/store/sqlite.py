"""The store's file. docs/compatibility.md gives the format."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import filelock

from qecbench.errors import InputError
from qecbench.store import encoding, workloads
from qecbench.store.header import Result, RowHeader, StoredRow
from qecbench.store.repeat import Repeat
from qecbench.store.run_details import RunDetails
from qecbench.store.tally import Tally
from qecbench.workloads.workload import Workload

FORMAT_VERSION = 3
FILE_NAME = "store.sqlite"
_APPLICATION_ID = int.from_bytes(b"QECB")
_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS runs (id INTEGER PRIMARY KEY, details TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS series (key TEXT PRIMARY KEY, details TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS tallies (
    series TEXT, seed INTEGER, chunk INTEGER, shots INTEGER, errors INTEGER, seconds REAL,
    failures BLOB, checksum INTEGER, extras TEXT, run INTEGER,
    PRIMARY KEY (series, seed, chunk)
);
CREATE TABLE IF NOT EXISTS repeats (
    series TEXT, seed INTEGER, number INTEGER, details TEXT NOT NULL, run INTEGER,
    PRIMARY KEY (series, seed, number)
);
CREATE TABLE IF NOT EXISTS workloads (key TEXT, part INTEGER, content BLOB NOT NULL, PRIMARY KEY (key, part));
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


def is_sqlite(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(15) == b"SQLite format 3" or path.name == FILE_NAME


class Store:
    """Every write is one transaction, so a kill or a full disk leaves the store as it was before."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._run: int | None = None

    @classmethod
    @contextlib.contextmanager
    def for_writing(cls, folder: Path | None) -> Iterator[Store]:
        """One writer at a time. With no folder, the store is in memory."""
        with contextlib.ExitStack() as stack:
            if folder is not None:
                try:
                    folder.mkdir(parents=True, exist_ok=True)
                    stack.enter_context(filelock.FileLock(folder / "store.lock", timeout=0))
                except filelock.Timeout:
                    raise InputError(
                        f"another run is writing to {folder}.\nWait for it, or use another --out and merge with report."
                    ) from None
                except OSError as error:
                    raise InputError(f"cannot use {folder} as the output folder: {error.strerror}.") from None
            yield stack.enter_context(cls._open(folder and folder / FILE_NAME, create=True))

    @classmethod
    def for_reading(cls, place: Path) -> contextlib.AbstractContextManager[Store]:
        path = place if place.is_file() else place / FILE_NAME
        if not path.is_file():
            raise InputError(f"{place} holds no results. Give a folder that 'qecbench run --out' wrote.")
        return cls._open(path, create=False)

    @classmethod
    @contextlib.contextmanager
    def _open(cls, path: Path | None, *, create: bool) -> Iterator[Store]:
        try:
            with contextlib.closing(sqlite3.connect(path or ":memory:", timeout=60)) as connection:
                if create and not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                    connection.executescript(_SCHEMA)
                if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                    raise InputError(f"{path} is not a qecbench store. Use another folder.")
                if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
                    raise InputError(
                        f"{path} has store format {version}, and this qecbench reads up to {FORMAT_VERSION}. Upgrade."
                    )
                if create:
                    connection.executescript(_SCHEMA)  # each format only adds tables and keys
                yield cls(connection)
        except sqlite3.OperationalError as error:
            raise InputError(
                f"cannot use the store {path}: {error}.\n"
                "Check the disk's space and permissions. What was saved is kept, and the same command resumes."
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path} is damaged, or is not a qecbench store: {error}. Use another folder.") from None

    def begin_run(self, details: RunDetails) -> None:
        with self._connection as connection:
            added = connection.execute("INSERT INTO runs (details) VALUES (?)", [encoding.to_json(details)])
        self._run = added.lastrowid

    def amend_run(self, details: RunDetails) -> None:
        with self._connection as connection:
            connection.execute("UPDATE runs SET details = ? WHERE id = ?", [encoding.to_json(details), self._run])

    def runs(self) -> list[RunDetails]:
        return [encoding.read_run(text) for (text,) in self._connection.execute("SELECT details FROM runs ORDER BY id")]

    def header(self, key: str) -> RowHeader | None:
        found = self._connection.execute("SELECT details FROM series WHERE key = ?", [key]).fetchone()
        return None if found is None else encoding.read_header(found[0])

    def has_workload(self, key: str) -> bool:
        query = "SELECT 1 FROM series WHERE json_extract(details, '$.workload_key') = ?"
        return self._connection.execute(query, [key]).fetchone() is not None

    def _has_table(self, name: str) -> bool:
        return self._connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone() is not None

    def _has_content(self, key: str) -> bool:
        query = "SELECT 1 FROM workloads WHERE key = ?"
        return self._has_table("workloads") and self._connection.execute(query, [key]).fetchone() is not None

    def save_workload(self, workload: Workload) -> None:
        if not self._has_content(workload.key):
            parts = ((workload.key, *numbered) for numbered in enumerate(workloads.as_parts(workload)))
            with self._connection as connection:
                connection.executemany("INSERT INTO workloads VALUES (?, ?, ?)", parts)

    def workload(self, key: str) -> Workload | None:
        if not self._has_content(key):
            return None
        parts = self._connection.execute("SELECT content FROM workloads WHERE key = ? ORDER BY part", [key])
        return workloads.from_parts(key, (content for (content,) in parts))

    def built_beside(self, header: RowHeader) -> list[RowHeader]:
        """The rows on the same shots whose decoders were built, the latest first."""
        found = self._connection.execute(
            "SELECT details FROM series WHERE json_extract(details, '$.workload_key') = ?", [header.workload_key]
        )
        others = (encoding.read_header(text) for (text,) in found.fetchall())
        built = [other for other in others if other.fingerprint and other.shots_key == header.shots_key]
        return sorted(built, key=lambda other: other.updated, reverse=True)

    def remove_if_empty(self, header: RowHeader) -> None:
        if not self.row(header).results:
            with self._connection as connection:
                connection.execute("DELETE FROM series WHERE key = ?", [header.key])

    def save_header(self, header: RowHeader) -> None:
        """Also removes the note of an earlier attempt in which this decoder could not be built."""
        with self._connection as connection:
            connection.execute("DELETE FROM series WHERE key = ?", [header.unbuilt_key])
            connection.execute("INSERT OR REPLACE INTO series VALUES (?, ?)", [header.key, encoding.to_json(header)])

    def save_results(self, key: str, seed: int, results: list[Result]) -> None:
        tallies = [(key, seed, *encoding.tally_columns(r), self._run) for r in results if isinstance(r, Tally)]
        repeats = [(key, seed, r.index, encoding.to_json(r), self._run) for r in results if isinstance(r, Repeat)]
        with self._connection as connection:
            connection.executemany("INSERT OR REPLACE INTO tallies VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", tallies)
            connection.executemany("INSERT OR REPLACE INTO repeats VALUES (?, ?, ?, ?, ?)", repeats)

    def row(self, header: RowHeader, seed: int | None = None) -> StoredRow:
        """With its results in order, for one seed or for all."""
        where, chosen = "WHERE series = :key AND (:seed IS NULL OR seed = :seed)", {"key": header.key, "seed": seed}
        lines = self._connection.execute(
            f"SELECT seed, chunk, shots, errors, seconds, failures, checksum, extras FROM tallies {where}", chosen
        )
        found = [(line[0], encoding.read_tally_columns(line[1:])) for line in lines]
        if self._has_table("repeats"):
            lines = self._connection.execute(f"SELECT seed, details FROM repeats {where}", chosen)
            found += [(own_seed, encoding.read_repeat(text)) for own_seed, text in lines]
        found.sort(key=lambda pair: (pair[0], pair[1].index))
        return StoredRow(
            header,
            {(own_seed, result.index): result for own_seed, result in found if isinstance(result, Tally)},
            {(own_seed, result.index): result for own_seed, result in found if isinstance(result, Repeat)},
        )

    def rows(self) -> list[StoredRow]:
        texts = self._connection.execute("SELECT details FROM series").fetchall()
        return [self.row(encoding.read_header(text)) for (text,) in texts]
