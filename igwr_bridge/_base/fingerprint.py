"""Hashes of all that machine code is compiled from.

numba watches only a loop's own file, though the loops that it calls and the constants that it
reads, from any file, are compiled into it.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from igwr_bridge._base.version import __version__

_PACKAGE = Path(__file__).parent.parent
# numba's own key has its version, and annotations are not compiled.
_FOREIGN = {"numba", "numpy", "math", "builtins", "typing"}


@cache
def of_module(name: str) -> bytes:
    """Call it while the module is imported: an upgrade may replace its file under a session."""
    return hashlib.sha256(Path(inspect.getfile(sys.modules[name])).read_bytes()).digest()


@cache
def of_package() -> str:
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def of_loop(function: Callable[..., Any]) -> bytes:
    """Of the release, the compiler's options, and every source and constant that a loop reaches."""
    digest = hashlib.sha256(__version__.encode() + of_module("igwr_bridge._base.arrays"))
    for part in _parts(function, [], set()):
        digest.update(hashlib.sha256(part).digest())
    return digest.digest()


def _parts(value: Any, names: list[str], seen: set[Any]) -> Iterator[bytes]:
    """`names` are those that the code which refers to `value` uses."""
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] not in _FOREIGN:
            yield from _named(vars(value), names, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape)).encode() + value.tobytes()
    elif isinstance(value, tuple):
        yield repr((len(value), getattr(value, "_fields", None))).encode()
        for item in value:
            yield from _parts(item, names, seen)
    elif not callable(value):
        yield repr(value).encode()
    elif (source := inspect.unwrap(value)) not in seen:  # what numba's decorators were given
        seen.add(source)
        yield from _of_callable(source, seen)


def _of_callable(source: Any, seen: set[Any]) -> Iterator[bytes]:
    module = getattr(source, "__module__", None) or "builtins"
    yield f"{module}.{getattr(source, '__name__', '')}".encode()
    if module.partition(".")[0] in _FOREIGN:
        return
    yield of_module(module)
    if inspect.isfunction(source):
        yield from _named(source.__globals__, sorted(set(_names(source.__code__))), seen)
        yield from _parts(source.__defaults__, [], seen)
    # The order of a named tuple's fields is compiled into the loops that take one.
    for kind in getattr(source, "__annotations__", {}).values():
        if inspect.isclass(kind) and hasattr(kind, "_fields"):
            yield from _parts(kind, [], seen)


def _named(space: dict[str, Any], names: list[str], seen: set[Any]) -> Iterator[bytes]:
    for name in names:
        if name in space:
            yield name.encode()
            yield from _parts(space[name], [other for other in names if other != name], seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
