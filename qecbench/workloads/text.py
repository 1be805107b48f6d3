"""The one place where users' files are opened: gzip, byte-order marks, UTF-16 and line endings."""

import codecs
import gzip
import os
import tomllib
import zlib
from pathlib import Path
from typing import Any

from qecbench.errors import InputError

MAX_MODEL_BYTES = 256 * 2**20
MAX_SHOT_BYTES = 4 * 2**30

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def suffix(path: Path) -> str:
    """The extension in lower case, without its dot and without a final `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def read_bytes(path: Path, *, limit: int, binary: bool = False) -> bytes:
    """The file's content, decompressed if it is gzip.

    Binary shots can start with gzip's signature by chance, so they count as gzip by their name alone.
    """
    too_large = InputError(f"{path} is over the limit of {limit // 2**20:,} MiB for this kind of file.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            zipped = file.peek(3)[:3] == b"\x1f\x8b\x08" and (not binary or path.suffix.lower() == ".gz")
            if binary and not zipped and path.suffix.lower() == ".gz":
                raise gzip.BadGzipFile
            stream = gzip.GzipFile(fileobj=file) if zipped else file
            content = bytearray()
            while block := stream.read(2**24):
                content += block
                if len(content) > limit:
                    raise too_large
            return bytes(content)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path} is a truncated or damaged gzip file. Copy it again.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


def read_text(path: Path, *, limit: int = MAX_MODEL_BYTES, strict: bool = True) -> str:
    """The file's text, with Unix line endings.

    With `strict=False`, bytes of an unknown code page are replaced. That suits formats in which they
    can stand only in comments.
    """
    content = read_bytes(path, limit=limit)
    try:
        text = content.decode(_encoding(content), errors="strict" if strict else "replace")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is binary, but text is expected here. Check the file and its format.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").removesuffix("\x1a")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # These formats start with ASCII, so unmarked UTF-16 shows as a zero in every other byte.
    even, odd = content[0:16:2], content[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return "utf-8"


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A user's TOML file, in any of the encodings that qecbench accepts."""
    try:
        return tomllib.loads(read_text(Path(path), limit=2**20))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
