"""Migration, bound to a landscape and a web. It knows no local rule."""

import threading
from itertools import groupby
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_cell.chance_kernels import SLOT_COLUMNS, Drives, Scratch, Smooth
from lattice.movement.by_cell.flow_kernels import Draws, Tally, migrate
from lattice.movement.by_cell.neighbours import STRETCH, Neighbours, Ways
from lattice.movement.settings import MigrationSettings
from lattice.space.compass import COMPASS
from lattice.space.landscape import Landscape
from models.foodweb.traits import trait_values
from models.kernels.binomial import new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.state import Floats, Populations, aligned_zeros, as_site_rows, site_rows


class SiteKinds(NamedTuple):
    """What migration must know of each site."""

    whole: NDArray[np.bool_]
    span: Floats  #: the length of a step where the form is smooth, else 0
    limited: bool  #: whether any site has a limit on arrivals


class Migration:
    """Moves species one at a time, so that threads can take different ones.

    Call `set_ways` and `set_drives` before the first move, and when what they take changes.
    """

    def __init__(
        self,
        settings: MigrationSettings,
        web: nx.DiGraph,
        landscape: Landscape,
        kinds: SiteKinds,
        seed: int,
        directions: bool,
    ) -> None:
        self._settings, self._seed, self._sites = settings, np.uint64(seed), landscape.sites
        self._optimum, self._mobility = trait_values(web, "optimum"), trait_values(web, "mobility")
        self._ways, self._degree = Ways(landscape), landscape.degree
        self._whole, self._limit = bool(kinds.whole.any()), settings.limit and kinds.limited
        mixed = self._whole and not kinds.whole.all()
        self._mixed = as_site_rows([kinds.whole * 1.0], self._sites) if mixed else None
        self._smooth = None
        if kinds.span.any():
            span = as_site_rows([kinds.span * settings.every], self._sites)
            self._smooth = Smooth(span, trait_values(web, "tolerance", 1.0))
        traits = {"whole": self._whole, "mixed": mixed, "smooth": self._smooth}
        shape = f"{landscape.space.dimensions[0]}{landscape.neighbours}"
        self._kernel = variant(migrate, shape + "".join(name for name in traits if traits[name]))
        self._threads = threading.local()
        compass = COMPASS[landscape.neighbours] if directions else []
        heading = np.array([(east, -south) for south, east in compass], float).reshape(-1, 2)
        east, north = (site_rows(len(web) * directions, self._sites) for _ in range(2))
        self.tally = Tally(np.zeros(len(web)), east, north, heading)

    def set_ways(self, connectivities: list[Floats], kind: NDArray[np.uint32]) -> None:
        """Species s meets `connectivities[kind[s]]` at the sites."""
        self._kind = kind.tolist()
        self._tables: dict[int, Neighbours | None] = {
            row: self._ways.table(connectivities[row]) if connectivities[row].any() else None
            for row in set(self._kind)
        }

    def set_drives(self, environment: Floats, factors: Floats, row: NDArray[np.uint32]) -> None:
        """The environment, as one `site_rows` or none, and the multipliers of mobility."""
        settings = self._settings
        self._drives = (
            environment,
            np.where(settings.abiotic and len(environment), self._optimum, np.nan),
            self._mobility,
            factors,
            row,
            float(settings.diffusion),
            1 / self._degree,
            settings.biotic,
            settings.abiotic_fitness == "signed",
            self._limit,
        )

    def move(self, state: Populations, step: int, species: range) -> None:
        """Move `species`, from what the local rule of this step handed over."""
        draws = Draws(self._seed, step) if self._whole else None
        for kind, run in groupby(species, self._kind.__getitem__):
            if table := self._tables[kind]:
                first, *others = run
                given = (Drives(table, *self._drives), self._smooth, draws, self._mixed, state)
                self._kernel(*given, self._scratch(), self.tally, first, first + len(others) + 1)

    def _scratch(self) -> Scratch:
        if not hasattr(self._threads, "scratch"):
            self._threads.scratch = Scratch(
                flows=site_rows(self._ways.slots, self._sites),
                fitness=site_rows(1, self._sites),
                cut=site_rows(1, self._sites),
                slots=aligned_zeros(self._ways.slots, SLOT_COLUMNS),
                staying=aligned_zeros(2, STRETCH * LANES),
                active=np.zeros(STRETCH, np.int64),
                batch=new_batch(STRETCH * LANES),
            )
        return self._threads.scratch
