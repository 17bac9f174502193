"""Maps as the compressed chunks that HDF5 would store."""

import zlib
from typing import Any, Final

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from lattice.results.layout import Layout
from lattice.results.variables import Quantity
from lattice.space.landscape import Landscape
from models.state import Floats

_LEVEL: Final = 1
#: The options of a NetCDF variable whose chunks are as `pack_map` makes them.
COMPRESSED: dict[str, Any] = {"compression": "zlib", "complevel": _LEVEL, "shuffle": True}


def pack_map(cells: NDArray) -> bytes:
    """HDF5's shuffle and deflate filters. ISA-L deflates several times as fast as zlib."""
    planes = cells.reshape(-1, 1).view(np.uint8).T
    return isal_zlib.compress(np.ascontiguousarray(planes).data, _LEVEL)


def pack_fixed(layout: Layout, landscape: Landscape) -> dict[str, bytes]:
    """The packed map of each quantity that is not timed at first."""
    return {
        q.name: pack_map(landscape.to_map(layout.fixed[q.name], q.fill, q.dtype))
        for q in layout.quantities
        if q.name in layout.fixed
    }


def unpack_map(packed: bytes, quantity: Quantity) -> Floats:
    """The cells in one row, with NaN outside the landscape."""
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(
        4 if quantity.whole else 8, -1
    )
    cells = np.ascontiguousarray(planes.T).view(quantity.dtype).ravel()
    return np.where(cells == quantity.fill, np.nan, cells)
