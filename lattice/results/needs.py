"""The memory and the disk that a run's records will take. The estimates are generous."""

from typing import NamedTuple

from lattice.limits import MAP_PIXELS, OVERVIEW_SPECIES, REAL_BYTES
from lattice.results.folder import PACKED_AT_ONCE
from lattice.space.landscape import Landscape
from lattice.space.network import Network

_VARIABLE_BYTES = 64e3  # what NetCDF keeps for each variable of an open file
_CENSUS_BYTES = 64  # a species' series in one record
_CENSUSES_AT_ONCE = 1000  # as the files are written
_COUNT_BYTES = 2  # counts compress to under half of their 4 bytes; real numbers keep most of 8
_HEADER_BYTES = 200  # for one map in one record, besides its cells
_OVERVIEW_FIELDS = 8  # the most maps that it draws besides the species'
_PAIR_BYTES = 300  # as it is found, and as its ends are written to the segments' layout and read
_STORED_PAIR_BYTES = 20  # its number and its ends, in a file or in that layout
_FLOW_COPIES = 8  # of one record: the tally, and those on the way to and from the files
_PIXEL_BYTES, _DOT_BYTES = 16, 90  # in a map of cells, and in one of patches


class Records(NamedTuple):
    """How much a run records."""

    times: int  #: how many records there are
    landscape: Landscape
    species: int
    whole: bool  #: whether abundances are stored as counts
    further: int  #: maps of each species, besides its abundance
    timed: int  #: maps in each record that are of no species
    fields: int  #: all of the landscape's, whether they change or not
    labelled: int  #: numbers of each species in a record, in series with further dimensions
    pairs: int  #: of patches, whose flows are not among those

    @property
    def cells(self) -> int:
        return self.landscape.inside.size

    @property
    def maps(self) -> int:
        """In one record."""
        return self.species * (1 + self.further) + self.timed

    @property
    def labelled_bytes(self) -> int:
        """Those of the series with further dimensions, in one record."""
        return self.species * self.labelled * REAL_BYTES

    @property
    def flow_bytes(self) -> int:
        """Those of the flows between pairs, in one record."""
        return self.species * self.pairs * REAL_BYTES


def bytes_for_pairs(records: Records) -> float:
    """The memory that it takes to record flows, wherever the records go."""
    return records.pairs * _PAIR_BYTES + _FLOW_COPIES * records.flow_bytes


def bytes_in_memory(records: Records) -> float:
    """What `RunInMemory` holds in the end."""
    maps = records.maps * (records.cells * REAL_BYTES + _CENSUS_BYTES)
    series = 2 * (records.labelled_bytes + records.flow_bytes)  # the dataset has a copy of those
    return records.times * (maps + series)


def bytes_to_write(records: Records) -> float:
    """The memory that it takes to write a folder, and to draw its overview."""
    variables = records.species * (1 + records.further) + records.fields
    series = records.species * min(records.times, _CENSUSES_AT_ONCE) * _CENSUS_BYTES
    series += 2 * records.times * records.labelled_bytes  # as an unfinished run is opened
    packing = min(PACKED_AT_ONCE, records.cells * records.species * REAL_BYTES)
    if isinstance(records.landscape.space, Network):
        panel = _DOT_BYTES * records.cells
    else:
        panel = _PIXEL_BYTES * min(records.cells, MAP_PIXELS**2)
    overview = (min(records.species, OVERVIEW_SPECIES) + _OVERVIEW_FIELDS) * panel
    return variables * _VARIABLE_BYTES + series + packing + overview


def bytes_on_disk(records: Records) -> float:
    """What a folder's files take in the end."""
    abundances = records.species * (_COUNT_BYTES if records.whole else REAL_BYTES)
    others = (records.maps - records.species) * REAL_BYTES
    record = records.landscape.sites * (abundances + others) + records.maps * _HEADER_BYTES
    flows = (records.times + 1) * records.flow_bytes  # the restart has them too
    flows += records.pairs * _STORED_PAIR_BYTES
    return records.times * (record + records.labelled_bytes) + flows
