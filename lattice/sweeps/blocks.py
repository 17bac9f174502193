"""The results of several runs in the same arrays."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.sweeps.schedule import Numbers
from lattice.sweeps.tasks import Result
from models.state import Floats

_MOST_LOOSE = 256  # blocks of one run, each of which takes far more memory than its numbers


class Block(NamedTuple):
    """Its arrays of floats have the runs first. All others, such as the species, are shared."""

    numbers: Numbers
    result: Result

    def take(self, chosen: NDArray) -> "Block":
        result = {n: v[chosen] if is_by_run(v) else v for n, v in self.result.items()}
        return Block(self.numbers[chosen], result)


def is_by_run(values: NDArray) -> bool:
    """Whether an array of a block's result has the runs first."""
    return bool(values.dtype == float)


def of_one(number: int, result: Result) -> Block:
    """A block from the result of a run that went alone."""
    return Block(np.array([number]), {n: v[None] if is_by_run(v) else v for n, v in result.items()})


def only_result(result: Result) -> Result:
    """The other way round."""
    return {name: np.asarray(v[0]) if is_by_run(v) else v for name, v in result.items()}


def put(table: Floats, runs: Numbers, within: Sequence[Any], values: NDArray) -> None:
    """Set some runs' values in a table, at these places along each of its last dimensions."""
    inner = table.shape[table.ndim - len(within) :]
    by_run = table.reshape(-1, *inner)
    if all(np.array_equal(at, range(size)) for at, size in zip(within, inner, strict=True)):
        by_run[runs] = values
    else:
        by_run[np.ix_(runs, *within)] = values


class Blocks:
    """Gathers blocks by what they share."""

    def __init__(self) -> None:
        self._gathered: dict[Hashable, list[Block]] = {}
        self._loose: dict[Hashable, list[Block]] = {}

    def add(self, block: Block) -> None:
        shared = tuple(
            (name, values.shape[1:] if is_by_run(values) else repr(values.tolist()))
            for name, values in sorted(block.result.items())
        )
        gathered, loose = self._gathered.setdefault(shared, []), self._loose.setdefault(shared, [])
        (loose if len(block.numbers) == 1 else gathered).append(block)
        if len(loose) == _MOST_LOOSE:
            gathered.append(_joined(loose))
            loose.clear()

    def __iter__(self) -> Iterator[Block]:
        """What they share comes in the order of the runs, however those were done."""
        return (block for alike in self._in_order() for block in alike)

    def joined(self) -> Iterator[Block]:
        """One block for all that share the same."""
        return map(_joined, self._in_order())

    def _in_order(self) -> list[list[Block]]:
        alike = [
            [*gathered, _joined(loose)] if (loose := self._loose[shared]) else gathered
            for shared, gathered in self._gathered.items()
        ]
        return sorted(alike, key=lambda blocks: min(block.numbers.min() for block in blocks))


def _joined(blocks: Sequence[Block]) -> Block:
    result = {
        name: np.concatenate([block.result[name] for block in blocks]) if is_by_run(v) else v
        for name, v in blocks[0].result.items()
    }
    return Block(np.concatenate([block.numbers for block in blocks]), result)
