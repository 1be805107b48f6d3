"""What counts of a source file: its code, and not its comments, its docstrings, its layout or how it trains."""

from __future__ import annotations

import ast
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

_TRAINING_HOOK = "trainings"  # the method of `Decoder`. The weights that it makes count by themselves


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def code_hash(path: Path) -> str:
    """By the bytes, for anything but Python."""
    return (path.suffix == ".py" and _tree_hash(path.read_bytes())) or file_hash(path)


@functools.cache
def decoding_code(source: bytes) -> ast.Module | None:
    """None if it is not valid Python."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return None
    for node in [tree, *statements(tree)]:
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_left_out(statement, node)]
    return tree


def statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. This is far quicker than visiting every expression."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from statements(child)


def _is_left_out(statement: ast.AST, parent: ast.AST) -> bool:
    if isinstance(statement, ast.FunctionDef):
        return statement.name == _TRAINING_HOOK and isinstance(parent, ast.ClassDef)
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@functools.cache
def _tree_hash(source: bytes) -> str | None:
    """Unlike `ast.dump`, it leaves out empty fields, which each version of Python adds to."""
    if (tree := decoding_code(source)) is None:
        return None
    words: list[str] = []
    waiting: list[object] = [tree]
    while waiting:
        if isinstance(item := waiting.pop(), ast.Constant):
            words.append(hex(item.value) if type(item.value) is int else ascii(item.value))
        elif isinstance(item, ast.AST):
            filled = [(name, value) for name, value in ast.iter_fields(item) if value is not None and value != []]
            words.append(f"{type(item).__name__}({','.join(name for name, _ in filled)})")
            waiting += [value for _, value in filled]
        elif isinstance(item, list):
            words.append(f"[{len(item)}]")
            waiting += item
        else:
            words.append(ascii(item))
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]
