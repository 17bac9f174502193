"""The maps of flow and of traffic, from what passes each cell along the grid's two axes."""

import threading

import numpy as np

from lattice.movement.interface import FLOWS, Movers
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, turning_of
from models.kernels.jit import kernel
from models.kernels.lanes import LANES, any_lane, fused, load, sqrt, store
from models.state import Floats, as_site_rows, site_rows


@kernel
def _add_flows(
    through: Floats, turning: Floats, sums: tuple[Floats, Floats, Floats], species: int, sites: int
) -> None:
    """Add one move to a species' sums, and clear `through`."""
    east, north, traffic = sums
    is_even = turning.shape[1] == LANES  # then one pack serves all sites
    for site in range(0, sites, LANES):
        down, across = load(through, 0, site), load(through, 1, site)
        if not any_lane(abs(down) + abs(across) > 0.0):
            continue
        at = 0 if is_even else site
        eastward = fused(load(turning, 0, at), down, load(turning, 1, at) * across)
        northward = fused(load(turning, 2, at), down, load(turning, 3, at) * across)
        length = sqrt(fused(eastward, eastward, northward * northward))
        store(east, species, site, load(east, species, site) + eastward)
        store(north, species, site, load(north, species, site) + northward)
        store(traffic, species, site, load(traffic, species, site) + length)
        store(through, 0, site, 0.0)
        store(through, 1, site, 0.0)


class FlowMaps:
    """Sums of the amount that has passed a km of front, as `site_rows` by species."""

    def __init__(self, movers: Movers) -> None:
        self._sites = movers.landscape.sites
        self.sums = {name: site_rows(len(movers.web), self._sites) for name in FLOWS}
        self._turning = _turning(movers)
        self._threads = threading.local()

    def through(self) -> Floats:
        """This thread's two rows for one move: what passes both of a site's faces on each axis."""
        if not hasattr(self._threads, "through"):
            self._threads.through = site_rows(2, self._sites)
        return self._threads.through

    def add(self, species: int) -> None:
        """Take what this thread's `through` has."""
        east, north, traffic = self.sums.values()
        _add_flows(self.through(), self._turning, (east, north, traffic), species, self._sites)


def _turning(movers: Movers) -> Floats:
    """The four numbers at each site that turn `through` into an amount for a km, east and north."""
    landscape, grid = movers.landscape, movers.landscape.space
    assert isinstance(grid, Grid)
    assert landscape.areas is not None
    cells = cells_of(grid)
    (a, b), (c, d) = turning_of(grid)
    scale = 0.5 / (a * d - b * c)  # for the mean of two faces
    if movers.densities:
        scale = scale * landscape.areas.mean()
    down, across = scale / cells.width, scale / cells.height
    parts = np.broadcast_arrays(d * down, -b * across, -c * down, a * across)
    if parts[0].size == 1:
        return np.repeat(np.reshape(parts, (4, 1)), LANES, axis=1)
    by_site = [np.broadcast_to(part, grid.shape)[landscape.inside] for part in parts]
    return as_site_rows(by_site, landscape.sites)
