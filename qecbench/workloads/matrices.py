"""Parity-check matrices, from the files in which people publish them."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.io
import scipy.sparse

from qecbench.errors import InputError
from qecbench.workloads.stim_text import require_within
from qecbench.workloads.text import read_bytes, read_text, suffix

MAX_SIDE = 20_000
MAX_BYTES = 256 * 2**20

Matrix: TypeAlias = scipy.sparse.csr_array


def read_matrix(path: Path, key: str) -> list[Matrix]:
    """The ways to read the file: one, or two for an alist, since some programs write it transposed.

    `key` is the array to take from an npz file that has several.
    """
    content = read_bytes(path, limit=MAX_BYTES)
    if content.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return [_binary(_numpy(content, path, key), path)]
    text = read_text(path, strict=False).replace("\xa0", " ")
    if text.lstrip().lower().startswith("%%matrixmarket") or suffix(path) == "mtx":
        return [_binary(_matrix_market(text, path), path)]
    if suffix(path) == "alist":
        matrix = _binary(_alist(text, path), path)
        return [matrix, matrix.T.tocsr()]
    return [_binary(_table(text, path), path)]


def _require_shape(shape: tuple[int, ...], path: Path) -> None:
    if len(shape) != 2 or not shape[1]:
        raise InputError(f"{path} holds no matrix. It needs a row for each check, and a column for each qubit.")
    require_within(path, "rows or columns", max(shape), MAX_SIDE)


def _binary(array: Any, path: Path) -> Matrix:
    _require_shape(array.shape, path)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{path} holds {array.dtype} values. A CSS code's two matrices hold only 0 and 1.")
    entries = scipy.sparse.coo_array(array, dtype=float)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    for row, column, value in zip(entries.row, entries.col, entries.data, strict=True):
        if value != 1:
            raise InputError(
                f"{path} has {value:g} in row {row + 1}, column {column + 1}, where only 0 and 1 can stand.\n"
                "Take out any header, row numbers or repeated entries, and reduce the matrix modulo 2."
            )
    return entries.astype(np.int32).tocsr()


def _numpy(content: bytes, path: Path, key: str) -> Any:
    try:
        if not content.startswith(b"PK"):
            return np.load(io.BytesIO(content), allow_pickle=False)
        unzipped = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        require_within(path, "bytes once unzipped", unzipped, MAX_BYTES)
        arrays = np.load(io.BytesIO(content), allow_pickle=False)
        if {"format", "shape"} <= set(arrays):
            _require_shape(tuple(arrays["shape"]), path)
            sparse = scipy.sparse.load_npz(io.BytesIO(content))
            if hasattr(sparse, "check_format"):
                sparse.check_format(full_check=True)
            return sparse
        names = [name for name in arrays if len(arrays) == 1 or name.lower().replace("_", "") == key]
        if len(names) != 1 or not isinstance(arrays[names[0]], np.ndarray):
            listed = ", ".join(list(arrays)[:10]) or "nothing"
            raise InputError(f"{path} holds {listed}, and no array named {key}. Save it as npz or CSV.")
        return arrays[names[0]]
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        OSError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        cause = "it holds Python objects, which are never loaded" if "pickle" in str(error) else error
        raise InputError(f"{path} is not a whole NumPy file of numbers: {cause}.\nSave a plain array.") from None


def _matrix_market(text: str, path: Path) -> Any:
    if (field := re.search(r"(?im)^%\s*Field:\s*(\S+)", text)) and field[1].upper() != "GF(2)":
        raise InputError(f"{path} is a matrix over {field[1][:20]}. Only codes on qubits, over GF(2), are taken.")
    header, *lines = [line.strip() for line in text.strip().splitlines()] or [""]
    body = [line for line in lines if line and not line.startswith("%")]
    words = 1 if "array" in header.lower() else 2 if "pattern" in header.lower() else 3
    for line in body[1:]:  # SciPy would skip whatever follows the numbers that it expects
        if not re.fullmatch(rf"(\d+\s+){{{words - 1}}}[-+]?\d+\.?\d*([eE][-+]?\d+)?", line):
            raise InputError(f"{path} has the entry '{line[:40]}', which is not {words} numbers. Check the file.")
    content = "\n".join([re.sub("(?i)(unsigned-)?integer", "real", header), *body, ""]).encode()
    try:
        rows, columns, entries = scipy.io.mminfo(io.BytesIO(content))[:3]
        _require_shape((rows, columns), path)
        require_within(path, "entries", entries, MAX_BYTES // 8)
        return scipy.io.mmread(io.BytesIO(content))
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{path} is not a whole Matrix Market file: {error}") from None


def _alist(text: str, path: Path) -> Any:
    """MacKay's format: the sizes, the largest weights, each weight, and then each column's rows and row's columns."""
    broken = InputError(f"{path} is not a whole alist: its sizes, weights and two lists must agree. Check the file.")
    words = re.sub(r"#.*", "", text).split()
    if len(words) < 4 or not all(word.isascii() and word.isdigit() and len(word) < 10 for word in words):
        raise broken
    numbers = np.array(words, dtype=np.int64)
    columns, rows = numbers[:2]
    _require_shape((rows, columns), path)
    weights, listed = numbers[4 : 4 + columns + rows], numbers[4 + columns + rows :]
    listed = listed[listed > 0] - 1  # zeros only pad the lists
    if len(weights) < columns + rows or len(listed) != weights.sum():
        raise broken
    owners, half = np.repeat(np.arange(columns + rows), weights), weights[:columns].sum()
    by_column = sorted(zip(listed[:half], owners[:half], strict=True))
    if by_column != sorted(zip(owners[half:] - columns, listed[half:], strict=True)):
        raise broken
    return scipy.sparse.coo_array((np.ones(half), (listed[:half], owners[:half])), shape=(rows, columns))


def _table(text: str, path: Path) -> np.ndarray:
    """Zeros and ones with commas, semicolons, blanks or nothing between them."""
    rows: list[np.ndarray] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub(r"#(?![A-Z/0]+[!?]|N/A).*", "", line)  # a comment, but not a spreadsheet's #DIV/0!
        line = line.replace('"', "").strip().rstrip(",; \t")
        if not line or line.lower().startswith("sep="):
            continue
        cells = list(line) if set(line) <= set("01") else re.split(r" *; *" if ";" in line else r" *[,\t] *| +", line)
        try:
            rows.append(np.array(cells, dtype=np.float32))
        except ValueError:
            raise InputError(
                f"{path}, line {number}, is not a row of zeros and ones: '{line[:40]}'.\n"
                "Take out any header, and fill every cell. Other formats need the extension .mtx, .alist or .npz."
            ) from None
        if len(rows[-1]) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}, has {len(rows[-1])} entries, and its first row has {len(rows[0])}.\n"
                "Check that it is whole. An alist needs the extension .alist."
            )
    return np.array(rows)
