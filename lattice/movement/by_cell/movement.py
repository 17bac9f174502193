"""Movement from cell to cell, bound to its movers."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_cell.chance_kernels import SLOT_COLUMNS, Drives, Scratch, Smooth, Traffic
from lattice.movement.by_cell.flow_kernels import Draws, Tally, migrate
from lattice.movement.by_cell.neighbours import Neighbours, ways_of
from lattice.movement.by_cell.schedule import STRETCH, Schedule, share_tasks, stretch_count
from lattice.movement.interface import LEAST_SUITABILITY, Movers, SpeciesMaps, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.movement.sharing import Sharing
from lattice.space.compass import COMPASS
from models.foodweb.traits import trait_values
from models.kernels.binomial import new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.state import Populations, Share, aligned_zeros, alone, as_site_rows, site_rows


class CellMovement:
    """Moves species one at a time, so that threads can take different ones."""

    needs: tuple[str, ...] = ("preference", "mobility", "room")

    def __init__(self, settings: MigrationSettings, movers: Movers) -> None:
        web, landscape = movers.web, movers.landscape
        self._settings, self._seed, self._sites = settings, np.uint64(movers.seed), landscape.sites
        self._optimum, self._mobility = trait_values(web, "optimum"), trait_values(web, "mobility")
        self._wide = movers.wide_niches if settings.abiotic else frozenset()
        wide = np.isin(np.arange(len(web)), list(self._wide))
        # Since ln u is never above 0, its distance from an optimum of 0 is the preference itself.
        self._optimum[wide] = 0
        self._ways, self._degree = ways_of(landscape), landscape.degree
        self._mobile = np.flatnonzero(self._mobility + settings.diffusion).tolist()
        self._sharing = Sharing(movers.threads, self._sites)
        self._whole = bool(movers.whole.any())
        self._limit = settings.limit and not movers.well_mixed.all()
        mixed = self._whole and not movers.whole.all()
        self._mixed = as_site_rows([movers.whole * 1.0], self._sites) if mixed else None
        self._smooth = None
        smooth = np.where(movers.well_mixed, settings.is_smooth(True), settings.is_smooth(False))
        if smooth.any():
            span = as_site_rows([movers.duration * smooth * settings.every], self._sites)
            self._smooth = Smooth(span, np.where(wide, 1.0, trait_values(web, "tolerance", 1.0)))
        traits = {"whole": self._whole, "mixed": mixed, "smooth": self._smooth}
        shape = f"{landscape.space.dimensions[0]}{landscape.neighbours}"
        self._kernel = variant(migrate, shape + "".join(name for name in traits if traits[name]))
        self._threads = threading.local()
        self._met: Surroundings | None = None

        compass = COMPASS[landscape.neighbours] if movers.directions else []
        heading = np.array([(east, -south) for south, east in compass], float).reshape(-1, 2)
        east, north = (site_rows(len(web) * movers.directions, self._sites) for _ in range(2))
        self.tallies = {"migrants": np.zeros(len(web)), "east": east, "north": north}
        self._tally = Tally(**self.tallies, heading=heading)

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        met, self._met = self._met, surroundings
        if not met or met.connectivity is not surroundings.connectivity:
            self._tables = self._tables_for(surroundings.connectivity)
            kinds = surroundings.connectivity.row_of_species.tolist()
            self._kinds = [(kind, s if s in self._wide else None) for s, kind in enumerate(kinds)]
        if met is not surroundings:
            self._drives = self._drives_in(surroundings)
        draws = Draws(self._seed, step) if self._whole else None
        self._sharing.move(self._mobile, share, partial(self._move, state, surroundings, draws))

    def _move(
        self,
        state: Populations,
        surroundings: Surroundings,
        draws: Draws | None,
        species: Sequence[int],
        share: Share,
    ) -> None:
        for (kind, wide), alike in groupby(species, self._kinds.__getitem__):
            if not (tables := self._tables[kind]):
                continue
            own = {} if wide is None else self._by_suitability(surroundings, wide, share)
            drives, numbers = self._drives(neighbours=tables[0], **own), np.fromiter(alike, int)
            given = (drives, self._smooth, draws, self._mixed, state, self._traffic(), self._tally)
            work, schedule = partial(self._do_tasks, given, numbers), tables[1]
            if share is alone:
                work(schedule)
            else:
                share_tasks(schedule, share, f"migration of {numbers}", work)

    def _do_tasks(self, given: tuple[Any, ...], species: NDArray, schedule: Schedule) -> None:
        self._kernel(*given, self._scratch(), schedule, species)

    def _tables_for(
        self, connectivity: SpeciesMaps
    ) -> dict[int, tuple[Neighbours, Schedule] | None]:
        """Those for each row that a species meets, or None where that closes every site."""
        rows = {n: connectivity.rows[n] for n in set(connectivity.row_of_species.tolist())}
        return {n: self._ways.tables(row) if row.any() else None for n, row in rows.items()}

    def _drives_in(self, surroundings: Surroundings) -> Callable[..., Drives]:
        """The drives, which lack only their `neighbours`."""
        settings, environment = self._settings, surroundings.environment
        abiotic = settings.abiotic and environment is not None
        return partial(
            Drives,
            environment=as_site_rows([] if environment is None else [environment], self._sites),
            optimum=np.where(abiotic, self._optimum, np.nan),
            mobility=self._mobility,
            factors=as_site_rows(surroundings.mobility.rows, self._sites),
            factor_row=surroundings.mobility.row_of_species,
            diffusion=float(settings.diffusion),
            per_way=1 / self._degree,
            biotic=settings.biotic,
            signed=settings.abiotic_fitness == "signed",
            limit=self._limit,
        )

    def _by_suitability(
        self, surroundings: Surroundings, species: int, share: Share
    ) -> dict[str, Any]:
        """The drives by which a species' abiotic preference is ln max(u, 1e-6)."""
        suitability = surroundings.suitability(species)
        assert suitability is not None
        preference = np.empty(suitability.shape)

        def fill(sites: range) -> None:
            own = np.s_[0, sites.start : sites.stop]
            np.maximum(suitability[own], LEAST_SUITABILITY, out=preference[own])
            np.log(preference[own], out=preference[own])

        share("preference", preference.size, fill)
        return {"environment": preference, "optimum": self._optimum, "signed": False}

    def _traffic(self) -> Traffic:
        if not hasattr(self._threads, "traffic"):
            self._threads.traffic = Traffic(
                flows=self._ways.new_flows(),
                cut=site_rows(1, self._sites),
                sending=np.zeros(-(-self._sites // LANES), bool),
                busy=np.zeros(stretch_count(self._sites), bool),
                arrivals=np.zeros(stretch_count(self._sites)),
            )
        return self._threads.traffic

    def _scratch(self) -> Scratch:
        if not hasattr(self._threads, "scratch"):
            self._threads.scratch = Scratch(
                slots=aligned_zeros(self._ways.most_slots, SLOT_COLUMNS),
                staying=aligned_zeros(2, STRETCH * LANES),
                drawing=np.zeros(STRETCH, np.int64),
                batch=new_batch(STRETCH * LANES),
            )
        return self._threads.scratch
