"""The contract between the engine and the place where a run's records go."""

from collections.abc import Mapping
from typing import Protocol

import xarray as xr

from lattice.results.layout import Layout
from lattice.results.restarts import Restart
from lattice.results.variables import Census
from models.state import Floats


class Store(Protocol):
    """A folder, or memory."""

    layout: Layout

    def record(self, census: Census, maps: Mapping[str, Floats]) -> None:
        """Keep one record. `maps` has each timed quantity, as (variable, site).

        A fixed quantity that is among them is timed from now on.
        """

    def set_apart(self) -> None:
        """Keep the next record so that it can be dropped if the run is extended."""

    def wants_restart(self) -> bool:
        """Whether it is time to `save`. It is asked once after each stride of steps."""

    def save(self, restart: Restart) -> None:
        """Make the records so far safe, with what is needed to go on from here."""

    def dataset(self) -> xr.Dataset:
        """The records that are safe."""

    def close(self) -> None:
        """Take no more records."""
