"""The arrays that the engine, the local rules and migration share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: An array of float64. NumPy's own stubs lose that type in most arithmetic.
Floats: TypeAlias = NDArray[Any]

#: Calls some work on pieces of a range, perhaps on threads. The text names the kind of work.
Share: TypeAlias = Callable[[str, int, Callable[[range], None]], None]

#: Sites in a block, the unit that is handed to a thread. A multiple of `LANES`.
BLOCK = 64
_CACHE_LINE = 8  # in numbers


class Populations(NamedTuple):
    """The state, as (species, site), and what a local rule hands to migration.

    Whole individuals are held as float64 too. That is exact up to 2^53 and cannot wrap round.
    """

    abundance: Floats
    preference: Floats  #: food − threat, after the local step
    mobility: Floats  #: λ, before the species' own multiplier
    room: Floats  #: how many more the site admits
    births: Floats  #: (block, species), since the last record
    deaths: Floats  #: the same


def block_count(sites: int) -> int:
    """The number of blocks that hold so many sites."""
    return -(-sites // BLOCK)


def aligned_zeros(rows: int, columns: int) -> Floats:
    """Zeros that start on a cache line, so that a pack never straddles more lines than it must."""
    memory = np.zeros(rows * columns + _CACHE_LINE)
    first = -(memory.ctypes.data // memory.itemsize) % _CACHE_LINE
    return memory[first : first + rows * columns].reshape(rows, columns)


def site_rows(rows: int, sites: int) -> Floats:
    """Zeros with a column a site, padded with empty sites to whole blocks.

    Seven more cache lines end each row. That spreads the same pack of all rows over the cache,
    where rows whose length is a power of two would compete for a few places.
    """
    return aligned_zeros(rows, block_count(sites) * BLOCK + 7 * _CACHE_LINE)


def as_site_rows(rows: Sequence[Floats] | Floats, sites: int) -> Floats:
    """Copy rows that have a value for each site into `site_rows`."""
    table = site_rows(len(rows), sites)
    for padded, values in zip(table, rows, strict=True):
        padded[:sites] = values
    return table


def populations_from(abundance: Floats, handing_over: bool) -> Populations:
    """The state round `site_rows` of abundance. What is never handed over is left empty."""
    species, columns = abundance.shape
    handed = (aligned_zeros(species if handing_over else 0, columns) for _ in range(3))
    tallies = (np.zeros((columns // BLOCK, species)) for _ in range(2))
    return Populations(abundance, *handed, *tallies)
