"""The `kernel` decorator: numba, free of the GIL, with a cache that cannot go stale.

Numba's own cache lies beside the source, which may be read-only, and misses a change to a
function that a kernel calls in another file. Ours lies in `HOLDTIME_CACHE_DIR`, under a digest
of the kernel files in the kernel's folder and in this one. So a kernel may use only the
kernels and constants of those files.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import caching

_Function = TypeVar("_Function", bound=Callable[..., Any])
_HERE = Path(__file__).resolve().parent


@cache
def cache_root() -> Path | None:
    """The folder for compiled code, or None if it cannot be written."""
    try:
        chosen = os.environ.get("HOLDTIME_CACHE_DIR")
        base = os.environ.get("XDG_CACHE_HOME")
        root = Path(chosen) if chosen else Path(base or Path.home() / ".cache") / "holdtime"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        return None
    return root


@cache
def _digest(folder: Path) -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in [*sorted(_HERE.glob("*.py")), *sorted(folder.glob("*.py"))]:
        source = path.read_bytes()
        if b"@kernel" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


class DigestLocator(caching._CacheLocator):  # type: ignore[misc]
    """Tells numba where a kernel's compiled code lies."""

    def __init__(self, function: Any, file: str, root: Path) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self._folder = Path(file).resolve().parent
        self._root = root

    def get_cache_path(self) -> str:
        return str(self._root / f"{self._folder.name}-{_digest(self._folder)}")

    def get_source_stamp(self) -> str:
        return _digest(self._folder)

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "DigestLocator | None":
        root = cache_root()
        if root is None or not Path(file).resolve().is_relative_to(_HERE):
            return None
        return cls(function, file, root)


caching.CacheImpl._locator_classes.insert(0, DigestLocator)


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(**options: Any) -> Callable[[_Function], _Function]: ...
def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function on its first call. Use as `@kernel` or `@kernel(inline="always")`."""

    def decorate(function: _Function) -> _Function:
        defaults = {"nogil": True, "cache": cache_root() is not None, "error_model": "numpy"}
        return cast(_Function, numba.njit(**defaults | options)(function))

    return decorate if function is None else decorate(function)
