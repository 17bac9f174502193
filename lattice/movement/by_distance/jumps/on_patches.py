"""One round of jumps among patches. A leaver picks another by its area and its distance."""

from collections.abc import Iterable
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from lattice.movement.by_distance.bands import BAND
from lattice.movement.by_distance.jumps.kept import Kept
from lattice.movement.by_distance.jumps.laws import Law
from lattice.movement.by_distance.jumps.rounds import Round
from lattice.movement.pairs import Pairs, in_order
from lattice.space.earth import over_ground, through_space
from lattice.space.ground import points_of
from lattice.space.landscape import Landscape
from models.kernels.jit import kernel, variant
from models.state import Floats

#: Each part of the senders has sums for all patches, so there are few.
_MOST_PARTS = 8


class _Choices(NamedTuple):
    """Sparse matrices of one pattern, as (from, to), for some of the patches that send."""

    homes: slice
    picking: Any  #: a row sums to 1, or is empty
    arriving: Any  #: `picking` times the survival
    gathering: Any  #: `arriving` as (to, from), which shares its arrays
    pairs: NDArray[np.int32] | None = None  #: for each way its number, if flows are tallied


def pairs_within_reach(landscape: Landscape, laws: Iterable[Law]) -> int:
    """How many ways between patches all these laws need."""
    points, radius = points_of(landscape.space, landscape.inside)
    tree = KDTree(points)
    cuts = through_space(np.array([law.cut for law in set(laws)]), radius)
    return int((tree.count_neighbors(tree, cuts) - len(points)).sum())


def joined_pairs(landscape: Landscape, laws: Iterable[Law]) -> Pairs:
    """The pairs of patches between which any of these laws has a way."""
    points, radius = points_of(landscape.space, landscape.inside)
    tree = KDTree(points)
    reaches = {law._replace(mortality=0) for law in laws}
    joined = sum(_distances(law, tree, radius).astype(bool) for law in reaches)
    ways = sparse.coo_array(joined)
    return in_order(ways.row, ways.col)


class PatchJumps:
    """Jumps among patches, at a cost that follows the pairs which lie within the cut."""

    def __init__(
        self, landscape: Landscape, strays_die: bool, laws: Iterable[Law], pairs: Pairs | None
    ) -> None:
        points, radius = points_of(landscape.space, landscape.inside)
        assert landscape.areas is not None
        tree = KDTree(points)
        self._strays_die = strays_die
        self._choices = {law: _choices(law, tree, radius, landscape.areas) for law in set(laws)}
        if pairs:
            for parts in self._choices.values():
                parts[:] = [_numbered(part, pairs) for part in parts]
        self._kept = Kept(np.inf)

    def laid_out(self, values: NDArray) -> NDArray:
        return values

    by_site = laid_out

    def send_reals(self, jump: Round, amounts: Floats, share: Floats | float) -> float:
        parts = self._choices[jump.law]
        sent = amounts * share
        sums = jump.bands.each("sending", parts, lambda part: part.gathering @ sent[part.homes])
        arrivals = reduce(np.add, sums) * jump.is_open
        if jump.flows is not None:
            jump.bands.each("flows", parts, partial(_tally_reals, jump, sent))
        if not self._strays_die:
            landing = partial(_landing, parts, jump.is_open)
            sent *= self._kept.get((jump.law, jump.kind), jump.version, landing)
        amounts -= sent
        amounts += arrivals
        harmless = parts[0].arriving is parts[0].picking and not self._strays_die
        return 0.0 if harmless else float(sent.sum() - arrivals.sum())

    def send_whole(
        self, jump: Round, counts: Floats, leavers: NDArray[np.int64], random: np.random.Generator
    ) -> float:
        send = partial(_send_whole, jump, leavers)
        outcomes = jump.bands.drawn("sending", self._choices[jump.law], random, send)
        gone_by_part, arrivals_by_part = zip(*outcomes, strict=True)
        gone = leavers if self._strays_die else np.concatenate(gone_by_part)
        arrivals = reduce(np.add, arrivals_by_part)
        counts += arrivals - gone
        return float(gone.sum() - arrivals.sum())


def _landing(parts: list[_Choices], is_open: NDArray[np.bool_]) -> Floats:
    """Each patch's chance that a leaver picks an open one."""
    ones = is_open.astype(float)
    return np.minimum(np.concatenate([part.picking @ ones for part in parts]), 1)


def _tally_reals(jump: Round, sent: Floats, part: _Choices) -> None:
    assert jump.flows is not None
    assert part.pairs is not None
    ways = part.arriving
    add = variant(_add_arrivals, ways.indices.dtype.name)
    add(
        sent[part.homes], ways.data, ways.indptr, ways.indices, part.pairs, jump.is_open, jump.flows
    )


@kernel
def _add_arrivals(
    sent: Floats,
    arriving: Floats,
    starts: NDArray[np.integer],
    goals: NDArray[np.integer],
    pairs: NDArray[np.int32],
    is_open: NDArray[np.bool_],
    flows: Floats,
) -> None:
    """Add what arrives by each way to the flow of its pair. `sent` and `starts` are by home."""
    for home in range(len(sent)):
        if sent[home] > 0:
            for way in range(starts[home], starts[home + 1]):
                if is_open[goals[way]]:
                    flows[pairs[way]] += sent[home] * arriving[way]


def _send_whole(
    jump: Round, leavers: NDArray[np.int64], part: _Choices, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Who has gone from some patches to open ones, and who of them arrives at each."""
    picking, is_open = part.picking, jump.is_open
    leavers = leavers[part.homes]
    choices = np.diff(picking.indptr)
    gone, arrivals = np.zeros(len(leavers)), np.zeros(len(is_open))
    # Patches with about as many choices draw together, so that a hub slows no other.
    _, binary_digits = np.frexp(choices)
    sizes = np.where(leavers * choices > 0, binary_digits, 0)
    for size in np.unique(sizes[sizes > 0]).tolist():
        homes = np.flatnonzero(sizes == size)
        # Each row ends with its home's ways. What stands before those gets no chance.
        ways = picking.indptr[homes + 1, None] + np.arange(-choices[homes].max(), 0)
        chances = np.where(ways >= picking.indptr[homes, None], picking.data[ways.clip(0)], 0)
        picked = random.multinomial(leavers[homes], chances)
        row, column = np.nonzero(picked)
        home, way = homes[row], ways[row, column]
        goal = picking.indices[way]
        count = picked[row, column] * is_open[goal]
        gone += np.bincount(home, count, len(gone))
        if part.arriving is not picking:
            count = random.binomial(count, part.arriving.data[way] / picking.data[way])
        arrivals += np.bincount(goal, count, len(arrivals))
        if jump.flows is not None and part.pairs is not None:
            jump.flows[part.pairs[way]] += count
    return gone, arrivals


def _distances(law: Law, tree: KDTree, radius: float) -> Any:
    """The length of each way that a law has, as a sparse matrix."""
    cut = through_space(np.array(law.cut), radius)
    first, second = tree.query_pairs(cut, output_type="ndarray").T
    apart = over_ground(np.linalg.norm(tree.data[first] - tree.data[second], axis=1), radius)
    near = law.density(apart) > 0
    ends = (np.append(first[near], second[near]), np.append(second[near], first[near]))
    return sparse.csr_array((np.tile(apart[near], 2), ends), shape=(tree.n, tree.n))


def _choices(law: Law, tree: KDTree, radius: float, areas: Floats) -> list[_Choices]:
    """Where the leavers of each patch can go, in parts that have about as many ways each."""
    distances = _distances(law, tree, radius)
    count = int(np.clip(distances.nnz // BAND, 1, _MOST_PARTS))
    starts = np.searchsorted(distances.indptr, distances.nnz * np.arange(count) // count).tolist()
    safe = law.survival(distances.data).min(initial=1) == 1
    return [
        _part(law, distances, slice(*rows), areas, safe) for rows in pairwise([*starts, tree.n])
    ]


def _part(law: Law, distances: Any, homes: slice, areas: Floats, safe: bool) -> _Choices:
    """The choices of some patches. If jumps are `safe`, everyone survives them."""
    picking = distances[homes]
    distance = picking.data
    picking.data = law.density(distance) * areas[picking.indices]
    picking.data /= np.repeat(picking.sum(axis=1), np.diff(picking.indptr))
    if safe:
        return _Choices(homes, picking, picking, picking.T)
    pattern = (picking.indices, picking.indptr)
    arriving = sparse.csr_array((picking.data * law.survival(distance), *pattern), picking.shape)
    return _Choices(homes, picking, arriving, arriving.T)


def _numbered(part: _Choices, pairs: Pairs) -> _Choices:
    """The part with the number of each of its ways among the pairs."""
    homes = np.arange(part.homes.start, part.homes.stop)
    tails = np.repeat(homes, np.diff(part.picking.indptr))
    return part._replace(pairs=pairs.numbers(tails, part.picking.indices))
