"""The arrays that the engine, the local rules and migration share."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: An array of float64. NumPy's own stubs lose that type in most arithmetic.
Floats: TypeAlias = NDArray[Any]

#: Calls some work on pieces of a range, perhaps on threads. The text names the kind of work.
Share: TypeAlias = Callable[[str, int, Callable[[range], None]], None]

#: Sites in a pack, which kernels work on at once.
LANES = 16
#: Sites in a block, the unit that is handed to a thread. A multiple of `LANES`.
BLOCK = 64
#: Numbers in a line of the processor's cache.
CACHE_LINE = 8

#: The arrays of `Populations` that movement may ask a rule for.
HANDED = ("preference", "mobility", "room", "hunger")


class Populations(NamedTuple):
    """The state, as (species, site), and what a local rule hands to migration.

    An array that this run has no use for has no rows.

    Whole individuals are held as float64 too. That is exact up to 2^53 and cannot wrap round.
    """

    abundance: Floats
    preference: Floats  #: food − threat, after the local step
    mobility: Floats  #: λ, before the species' own multiplier
    room: Floats  #: how many more the site admits
    hunger: Floats  #: from 0 to 1: how much of its jump rate a population uses
    weight: Floats  #: one row: what a site's births and deaths count for, if not 1
    births: Floats  #: (block, species), since the last record
    deaths: Floats  #: (block, species), since the last record
    #: The part of those deaths that was caught, at each site. Only the rows of species that can be
    #: caught are ever written, so the others take no memory.
    catch: Floats


def alone(job: str, count: int, work: Callable[[range], None]) -> None:
    """The `Share` of a thread that has no help."""
    work(range(count))


def block_count(sites: int) -> int:
    """The number of blocks that hold so many sites."""
    return -(-sites // BLOCK)


def aligned_zeros(rows: int, columns: int) -> Floats:
    """Zeros that start on a cache line, so that a pack never straddles more lines than it must."""
    memory = np.zeros(rows * columns + CACHE_LINE)
    first = -(memory.ctypes.data // memory.itemsize) % CACHE_LINE
    return memory[first : first + rows * columns].reshape(rows, columns)


def site_rows(rows: int, sites: int) -> Floats:
    """Zeros with a column a site, padded with empty sites to whole blocks.

    Seven more cache lines end each row. That spreads the same pack of all rows over the cache,
    where rows whose length is a power of two would compete for a few places.
    """
    return aligned_zeros(rows, block_count(sites) * BLOCK + 7 * CACHE_LINE)


def as_site_rows(rows: Sequence[Floats] | Floats, sites: int) -> Floats:
    """Copy rows that have a value for each site into `site_rows`."""
    table = site_rows(len(rows), sites)
    for padded, values in zip(table, rows, strict=True):
        padded[:sites] = values
    return table


def populations_from(
    abundance: Floats,
    handed: Collection[str] = (),
    weight: Floats | None = None,
    catching: bool = False,
) -> Populations:
    """The state round `site_rows` of abundance, with room for some of `HANDED`."""
    species, columns = abundance.shape
    return Populations(
        abundance,
        **{name: aligned_zeros(species if name in handed else 0, columns) for name in HANDED},
        weight=aligned_zeros(0, columns) if weight is None else as_site_rows([weight], len(weight)),
        births=np.zeros((columns // BLOCK, species)),
        deaths=np.zeros((columns // BLOCK, species)),
        catch=aligned_zeros(species if catching else 0, columns),
    )
