"""NumPy's work on a large map, in bands that fit the cache and that threads can share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from models.state import Share, alone

Part = TypeVar("Part")
Result = TypeVar("Result")

#: Cells in a band. It names their random numbers and orders their sums, so results depend on it.
BAND = 2**16


class Bands(NamedTuple):
    """Shares out work on the bands of a map, which are the same for any number of threads."""

    share: Share = alone
    job: str = ""

    def each(
        self, task: str, parts: Sequence[Part], work: Callable[[Part], Result]
    ) -> list[Result]:
        """What `work` gives for each of some parts, in their order."""
        if len(parts) == 1:
            return [work(parts[0])]
        results: list[Any] = [None] * len(parts)

        def take(run: range) -> None:
            for number in run:
                results[number] = work(parts[number])

        self.share(f"{self.job}, {task}", len(parts), take)
        return results

    def over(
        self, task: str, shape: Sequence[int], work: Callable[[slice], Result]
    ) -> list[Result]:
        """What `work` gives for each band along the first axis of a shape."""
        return self.each(task, bands_of(shape), work)

    def filled(
        self, task: str, shape: Sequence[int], kind: type, work: Callable[[slice], Any]
    ) -> NDArray:
        """An array with what `work` gives for each band."""
        array: NDArray = np.empty(shape, kind)

        def fill(band: slice) -> None:
            array[band] = work(band)

        self.over(task, shape, fill)
        return array

    def drawn(
        self,
        task: str,
        parts: Sequence[Part],
        random: np.random.Generator,
        work: Callable[[Part, np.random.Generator], Result],
    ) -> list[Result]:
        """`each`, with random numbers of its own for every part."""
        if len(parts) == 1:
            return [work(parts[0], random)]
        seeds = random.bit_generator.random_raw(len(parts))

        def draw(number: int) -> Result:
            return work(parts[number], np.random.Generator(np.random.Philox(seeds[number])))

        return self.each(task, range(len(parts)), draw)


def bands_of(shape: Sequence[int], least: int = 1) -> list[slice]:
    """The bands along the first axis of a shape, each of at least so many rows."""
    count = max(1, min(shape[0] // least, round(int(np.prod(shape)) / BAND)))
    return [slice(shape[0] * n // count, shape[0] * (n + 1) // count) for n in range(count)]
