"""Random numbers that depend on where they are used, not on when.

The generator is SplitMix64 (Steele, Lea and Flood 2014), which passes TestU01's BigCrush. A stream
is one 64-bit number. Its i-th output costs the same for every i, and is itself a stream. So
seed → step → purpose → species → site names a stream that no thread or restart can disturb.

In a batch each lane has its own seed, and all lanes of a pack have the same site.
"""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from models.kernels.jit import implements, inlined, optional
from models.kernels.lanes import LANES, Bits, Reals, as_reals, lane_numbers
from models.numbers import ByLane

Stream: TypeAlias = np.uint64
#: That of a run, or those of a batch's members.
Seed: TypeAlias = np.uint64 | ByLane

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Purpose(IntEnum):
    """What a stream is for. These numbers are part of every result: add, but never renumber."""

    DEATHS = 0
    BIRTHS = 1
    TURNS = 2
    LEAVERS = 3
    ROOM = 4
    EVENTS = 5
    ROUNDING = 6
    WALKS = 7
    JUMPS = 8
    HARVESTS = 9
    JOURNEYS = 10


@inlined
def _mix(z: Bits) -> Bits:
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inlined
def split(stream: Bits, index: int) -> Bits:
    """The output number `index`, from 0, of one stream or of a stream in each lane."""
    return _mix(stream + np.uint64(index + 1) * _GAMMA)


@inlined
def split_by_lane(stream: Stream, indices: Bits) -> Bits:
    """`split`, with an index for each lane."""
    return _mix(stream + (indices + np.uint64(1)) * _GAMMA)


@inlined
def stream_for(seed: Stream, step: int, purpose: Purpose) -> Stream:
    """The stream of one purpose in one step."""
    return split(split(_mix(seed), step), purpose.value)


class _OneSite(NamedTuple):
    """The site that every lane of a pack stands for, each in its own member."""

    number: int


@optional
def sites_at(seed: Seed, site: int) -> Any:
    """What tells `split_by_site` the sites of the pack that starts at a column of the state."""
    return site


@implements(sites_at, ByLane)
def _site_of_members(seed: ByLane, site: int) -> Any:
    return _OneSite(site % seed.columns // LANES)


@optional
def seed_holds_until(seed: Seed, site: int) -> int:
    """The first column past `site` whose pack may have other seeds."""
    return 1 << 62


@implements(seed_holds_until, ByLane)
def _end_of_group(seed: ByLane, site: int) -> int:
    return site - site % seed.columns + seed.columns


@optional
def _site_numbers(sites: Any) -> Any:
    return np.uint64(sites + 1) * _GAMMA + lane_numbers() * _GAMMA


@implements(_site_numbers, _OneSite)
def _site_number(sites: _OneSite) -> Any:
    return np.uint64(sites.number + 1) * _GAMMA


@inlined
def split_by_site(stream: Stream, sites: Any) -> Bits:
    """`split(stream, site)` for the site of each lane. `sites` is the first, or `sites_at` it."""
    return _mix(stream + _site_numbers(sites))


@inlined
def unit_lanes(bits: Bits) -> Reals:
    """A number in [0, 1) from the top 52 bits of each lane."""
    return as_reals((bits >> 12) | (1023 << 52)) - 1.0


@inlined
def uniform(stream: Stream, index: int) -> float:
    """A number in [0, 1) from the top 52 bits of `split(stream, index)`."""
    return float(np.int64(split(stream, index) >> np.uint64(12))) * 2.0**-52
