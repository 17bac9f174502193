"""Numba's cache on disk, made safe against files that are damaged, mixed up or cannot be written.

Numba trusts what it finds: an empty file raises, and a changed byte may become machine code. So
each file ends with a digest, which pickle ignores, and one that fails it counts as missing.

Numba also numbers the files of code as they come, so two kinds of processor that share a cache may
both take one number. So each file says what its code is for, and serves for nothing else.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from operator import attrgetter
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_DIGEST_BYTES = hashlib.sha256().digest_size
# Numba may drop any of these without notice, and its own cache then serves.
_FunctionCache: Any = getattr(caching, "FunctionCache", object)
_CacheFiles: Any = getattr(caching, "IndexDataCacheFile", object)
_PRIVATE_METHODS = {
    _FunctionCache: ("_guard_against_spurious_io_errors", "_load_overload"),
    _CacheFiles: ("_data_path", "_load_data", "_load_index", "_open_for_write", "load", "save"),
}


def keep_on_disk(compiled: Any) -> None:
    """Cache a function's machine code, if any folder can be written to."""
    with suppress(RuntimeError):  # no such folder
        compiled.enable_caching()
        if _has_private_names(compiled):
            compiled._cache = _CheckedCache(compiled.py_func)


def _has_private_names(compiled: Any) -> bool:
    methods = (hasattr(kind, name) for kind, names in _PRIVATE_METHODS.items() for name in names)
    attributes = attrgetter("_cache._impl.filename_base", "_cache._cache_file._index_path")
    try:
        attributes(compiled)
    except AttributeError:
        return False
    return all(methods)


class _CheckedCache(_FunctionCache):
    """The cache of one function."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = function.__qualname__  # which has a digest of its sources, so dates do not matter
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it can compile, and SciPy. Loading needs none of it."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        """A full disk or quota costs the next run its time, and this one nothing."""
        with suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(_CacheFiles):
    def save(self, key: Any, code: Any) -> None:
        """The key has the types of the arguments, the system and the processor."""
        super().save(key, (numba.__version__, key, code))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[2] if stored and stored[:2] == (numba.__version__, key) else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[BytesIO]:
        yield (buffer := BytesIO())
        content = buffer.getvalue()
        with super()._open_for_write(filepath) as file:
            file.write(content + hashlib.sha256(content).digest())


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]
