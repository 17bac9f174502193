"""What has been read from files, kept for the other runs of a sweep."""

import threading
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, TypeVar

Content = TypeVar("Content")

_BYTES_FOR_A_BYTE = 20  # what a byte of a table or of shapes may come to, once it is read
_LEAST_BYTES = 10_000


class InputCache:
    """Reads each input once, as long as there is room to keep it. Nobody may change what it gives.

    What came first stays, since a sweep asks for its inputs in a cycle. With no `room`, as for a
    single run, it keeps nothing.
    """

    def __init__(self, room: float = 0) -> None:
        self.room, self.bytes_kept = room, 0.0
        self._kept: dict[Hashable, tuple[Any, list[str]]] = {}
        self._lock = threading.RLock()  # a worker may do several runs at a time

    def __reduce__(self) -> tuple[Any, ...]:
        """Each worker starts with an empty one."""
        return InputCache, (self.room,)

    def has_room_for(self, size: float) -> bool:
        """Whether so many more bytes would be kept."""
        return self.bytes_kept + max(size, _LEAST_BYTES) <= self.room

    def get(
        self,
        key: Hashable,
        read: Callable[[list[str]], Content],
        size: Callable[[Content], float],
        notes: list[str],
    ) -> Content:
        """What `read` gives. The notes that it adds to its list are added to `notes` each time."""
        if not self.room:
            return read(notes)
        with self._lock:
            if key in self._kept:
                content, its_notes = self._kept[key]
            else:
                its_notes = []
                content = read(its_notes)
                if self.has_room_for(taken := size(content)):
                    self._kept[key] = content, its_notes
                    self.bytes_kept += max(taken, _LEAST_BYTES)
        notes += its_notes
        return content


def bytes_when_read(paths: Iterable[Path]) -> float:
    """A generous guess at the memory that some tables or shapes take."""
    return _BYTES_FOR_A_BYTE * sum(path.stat().st_size for path in paths if path.is_file())
