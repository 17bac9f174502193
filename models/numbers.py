"""A rule's numbers for the members of a batch.

They are a tree of tuples. Its floats and its arrays of floats may differ between members, and all
else in it must be the same.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from models.members import Lineup, require_one_kind
from models.state import LANES, Floats, aligned_zeros

Tree = TypeVar("Tree")


@dataclass(frozen=True)
class ByMember:
    """A number or an array that differs between members."""

    values: Floats  #: (member, …)


class ByLane(NamedTuple):
    """Such a number as kernels take it. They read it through `for_pack`."""

    table: NDArray  #: (group, …, lane). The last group serves all after it, and one lane all
    columns: int  #: of each group


def stacked(trees: Sequence[Tree]) -> Tree:
    """One tree from that of each member. It raises `Unlike` if more than their numbers differ."""
    require_one_kind(tuple(map(_likeness, _leaves(tree))) for tree in trees)

    def joined(*leaves: Any) -> Any:
        if not _is_number(leaves[0]):
            return leaves[0]
        return _by_member_if_unequal(np.array(leaves), leaves[0])

    return _mapped(joined, *trees)


def marked(tree: Tree, of_one_run: Tree) -> Tree:
    """A tree that was worked out for all members at once, with `ByMember` where they differ."""

    def mark(leaf: Any, single: Any) -> Any:
        if not _is_number(leaf) or np.ndim(leaf) == np.ndim(single):
            return leaf
        values = leaf if np.ndim(single) else leaf.ravel()
        return _by_member_if_unequal(values, values[0].copy() if np.ndim(single) else values[0])

    return _mapped(mark, tree, of_one_run)


def differs(tree: object) -> bool:
    """Whether any number of a tree is `ByMember`."""
    return any(isinstance(leaf, ByMember) for leaf in _leaves(tree))


def in_lanes(tree: Tree, lineup: Lineup) -> Tree:
    """A tree with every number `ByLane`, so that one compiled form serves whichever differ."""

    def laid_out(leaf: Any) -> Any:
        if isinstance(leaf, ByMember):
            return by_lane(leaf.values, lineup)
        if _is_number(leaf) and np.ndim(leaf):  # which then takes a sixteenth of the cache
            return ByLane(np.array(leaf[None, ..., None], order="C"), LANES)
        if _is_number(leaf):
            return by_lane(np.array([leaf]), Lineup(1, 1))
        return leaf

    return _mapped(laid_out, tree)


def by_lane(values: NDArray, lineup: Lineup) -> ByLane:
    """From floats or seeds, as (member, …)."""
    lanes = np.moveaxis(values[lineup.member_of_lane], 1, -1)
    table = aligned_zeros(1, lanes.size).view(values.dtype).reshape(lanes.shape)
    table[:] = lanes
    return ByLane(table, max(1, lineup.sites) * LANES)


def in_columns(number: float | ByMember, lineup: Lineup) -> Floats | float:
    """One number of each member, at each of its sites."""
    if not isinstance(number, ByMember):
        return number
    return lineup.spread(np.repeat(number.values[:, None], lineup.sites, axis=1))


def _by_member_if_unequal(values: Floats, first: Any) -> Any:
    return first if np.array_equiv(values, first) else ByMember(values)


def _is_number(leaf: object) -> bool:
    if isinstance(leaf, np.ndarray):
        return leaf.dtype == float and leaf.shape != (0, 0)  # which is a table by site, unused
    return isinstance(leaf, float)


def _likeness(leaf: Any) -> Hashable:
    if _is_number(leaf):
        return "number", np.shape(leaf)
    return (leaf.shape, leaf.tobytes()) if isinstance(leaf, np.ndarray) else leaf


def _leaves(tree: object) -> Iterator[Any]:
    if isinstance(tree, tuple):
        for branch in tree:
            yield from _leaves(branch)
    else:
        yield tree


def _mapped(function: Callable[..., Any], *trees: Any) -> Any:
    if not isinstance(trees[0], tuple):
        return function(*trees)
    branches = [_mapped(function, *alike) for alike in zip(*trees, strict=True)]
    return getattr(trees[0], "_make", tuple)(branches)
