"""How many steps to take at once. It changes no result, but saves calls and keeps sites cached."""

import time
from collections.abc import Callable, Iterator

#: Ctrl-C, a progress bar and a restart wait for about this long, or for one step.
_SECONDS = 0.1
#: Steps may become dearer within a stride, and longer ones would save next to nothing.
_MOST_STEPS = 32


class Strides:
    """Finds out how many steps fit in a moment."""

    def __init__(self) -> None:
        self._length = 1

    def until(self, goal: int, step: Callable[[], int]) -> Iterator[int]:
        """Each count is the most steps to take before asking again. `step` says where a run is."""
        while (before := step()) < goal:
            start = time.perf_counter()
            yield min(self._length, goal - before)
            fitting = (step() - before) * _SECONDS / max(time.perf_counter() - start, 1e-6)
            self._length = max(1, int(min(fitting, 4 * self._length, _MOST_STEPS)))
