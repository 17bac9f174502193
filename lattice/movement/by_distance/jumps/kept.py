"""Arrays that are dear to make, kept as long as there is room."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

Made = TypeVar("Made")


class _Entry(NamedTuple):
    version: object
    made: Any
    size: int  #: in bytes


class Kept:
    """What is past the budget is made anew each time, to the same bits. Threads can share this."""

    def __init__(self, budget: float) -> None:
        self._free_bytes = budget
        self._entries: dict[Hashable, _Entry] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, version: object, make: Callable[[], Made]) -> Made:
        """An array or a tuple of arrays. Each `key` keeps only its latest `version`."""
        entry = self._entries.get(key)
        if entry and entry.version == version:
            return entry.made
        made: Any = make()
        arrays = made if isinstance(made, tuple) else (made,)
        size = sum({id(array): array.nbytes for array in arrays}.values())  # each array once
        with self._lock:
            if stale := self._entries.pop(key, None):
                self._free_bytes += stale.size
            if size <= self._free_bytes:
                self._entries[key] = _Entry(version, made, size)
                self._free_bytes -= size
        return made
