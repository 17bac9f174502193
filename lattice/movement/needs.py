"""The memory that movement will take, known before it is made. The estimates are generous."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from lattice.limits import JUMP_TABLE_BYTES, REAL_BYTES
from lattice.movement.by_distance.dispersal import dispersals_of
from lattice.movement.interface import Barrier
from lattice.movement.settings import MigrationSettings
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from models.state import LANES

# Each of these counts arrays of the size of the map.
_BARRIER_MAPS = 2  # for a species' own connectivity, besides its table of ways
_THREAD_MAPS = 4  # a thread's work on one species
_TILE_MAPS = 9  # a thread's tiles, if all walk
_TRANSFORM_MAPS = 16  # a thread's transforms, if any jump
_FACE_MAPS = 8  # the faces between cells, in each zone
_JUMP_MAPS = 8  # a species' table of jumps
_ROUTE_MAPS = 10  # the ways to one range
_JOURNEY_MAPS = 20  # finding those, or a thread's work on them
_CUT_NUMBERS = 16  # for a face that a barrier cuts, as one kind of mover meets it
_WAY_NUMBERS = 4  # for each way of a network, in each lane


def handed_arrays(settings: MigrationSettings) -> int:
    """How many of the arrays `HANDED` the rules may be asked to fill."""
    if settings.by_distance:
        return 2 if settings.emigration == "growth" else 1  # the preference, and the hunger
    return 3 if settings.active else 0  # the preference, the mobility and the room


def movement_bytes(
    settings: MigrationSettings,
    landscape: Landscape,
    web: nx.DiGraph | None,
    barrier_maps: int,
    zones: int,
    threads: int,
) -> float:
    """Its tables and its threads' room. `barrier_maps` counts the species' own connectivities."""
    one_map, ways = REAL_BYTES * landscape.inside.size, _way_bytes(landscape)
    size = barrier_maps * (_BARRIER_MAPS * one_map + ways) + threads * _THREAD_MAPS * one_map
    if not settings.by_distance:
        return size + threads * ways
    everyone = dispersals_of(web) if web else {}
    any_jump = any(dispersal.jumps_a_year for dispersal in everyone.values())
    all_walk = not any_jump and not isinstance(landscape.space, Network)
    size += threads * (_TILE_MAPS if all_walk else _TRANSFORM_MAPS) * one_map
    size += zones * _FACE_MAPS * one_map
    seasons = sum(len(given) for _, given in web.nodes(data="seasons", default=())) if web else 0
    if seasons:
        size += (seasons * _ROUTE_MAPS + threads * _JOURNEY_MAPS) * one_map
    if any_jump:
        size += min(JUMP_TABLE_BYTES, len(everyone) * _JUMP_MAPS * one_map)
    return size


def barrier_bytes(barriers: Sequence[Barrier], cells: int, grounds: int, threads: int) -> float:
    """What barriers add. Species have so many `grounds`, each with a connectivity of its own."""
    if not barriers:
        return 0
    from lattice.movement.by_distance.walks.gates import GATE_COLUMNS, PASS_COLUMNS  # has Numba

    terms = np.vstack([(barrier.resistance, barrier.mortality) for barrier in barriers])
    species = terms.shape[1]
    kinds = min(species, grounds * np.unique(terms, axis=1).shape[1])
    cuts = sum(len(barrier.cuts.face) for barrier in barriers)
    gates = min(cuts, 2 * cells / LANES)
    each_kind = _FACE_MAPS * cells + _CUT_NUMBERS * cuts + GATE_COLUMNS * gates
    return REAL_BYTES * (kinds * each_kind + min(threads, species) * PASS_COLUMNS * gates)


def _way_bytes(landscape: Landscape) -> float:
    """A thread's flows, or a table of neighbours. A hub's ways take a whole pack of lanes each."""
    if not isinstance(landscape.space, Network):
        return REAL_BYTES * landscape.inside.size * landscape.neighbours
    tails, heads, _ = landscape.space.among(landscape.inside)
    degrees = np.bincount(np.append(tails, heads), minlength=landscape.sites)
    most_in_each_pack = np.maximum.reduceat(degrees, range(0, len(degrees), LANES))
    return _WAY_NUMBERS * REAL_BYTES * LANES * float(most_in_each_pack.sum())
