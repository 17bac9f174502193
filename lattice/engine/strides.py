"""How many steps to take at once. It changes no result, but saves calls and keeps sites cached."""

import time
from collections.abc import Iterator

#: Ctrl-C, a progress bar and a restart wait for about this long at most, or for one step.
_SECONDS = 0.1


class Strides:
    """Finds out how many steps fit in a moment."""

    def __init__(self) -> None:
        self._length = 1

    def over(self, left: int) -> Iterator[int]:
        """Cut up the steps that are left. Take each count of them before asking for the next."""
        while left:
            length, start = min(self._length, left), time.perf_counter()
            yield length
            fitting = length * _SECONDS / max(time.perf_counter() - start, 1e-6)
            self._length = max(1, int(min(fitting, 4 * self._length)))
            left -= length
