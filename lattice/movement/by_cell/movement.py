"""Movement from cell to cell, bound to its movers."""

import threading
from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from lattice.movement.by_cell.chance_kernels import SLOT_COLUMNS, Drives, Scratch, Smooth
from lattice.movement.by_cell.flow_kernels import Draws, Tally, migrate
from lattice.movement.by_cell.neighbours import STRETCH, Neighbours, Ways
from lattice.movement.interface import LEAST_SUITABILITY, Movers, SpeciesMaps, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.space.compass import COMPASS
from models.foodweb.traits import trait_values
from models.kernels.binomial import new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.state import Populations, Share, aligned_zeros, as_site_rows, site_rows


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
        self._ways, self._degree = Ways(landscape), landscape.degree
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
            self._neighbours = self._neighbours_for(surroundings.connectivity)
        if met is not surroundings:
            self._drives = self._drives_in(surroundings)
        kind_of_species = surroundings.connectivity.row_of_species.tolist()
        draws = Draws(self._seed, step) if self._whole else None

        def move_some(species: range) -> None:
            groups = groupby(
                species, lambda s: (kind_of_species[s], s if s in self._wide else None)
            )
            for (kind, wide), alike in groups:
                if neighbours := self._neighbours[kind]:
                    first, *others = alike
                    own = {} if wide is None else self._by_suitability(surroundings, wide)
                    self._kernel(
                        self._drives(neighbours=neighbours, **own),
                        self._smooth,
                        draws,
                        self._mixed,
                        state,
                        self._scratch(),
                        self._tally,
                        first,
                        first + len(others) + 1,
                    )

        share("migration", len(kind_of_species), move_some)

    def _neighbours_for(self, connectivity: SpeciesMaps) -> dict[int, Neighbours | None]:
        """A table for each row that a species meets, or None where that closes every site."""
        rows = {n: connectivity.rows[n] for n in set(connectivity.row_of_species.tolist())}
        return {n: self._ways.table(row) if row.any() else None for n, row in rows.items()}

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

    def _by_suitability(self, surroundings: Surroundings, species: int) -> dict[str, Any]:
        """The drives by which a species' abiotic preference is ln max(u, 1e-6)."""
        suitability = surroundings.suitability(species)
        assert suitability is not None
        preference = np.maximum(suitability, LEAST_SUITABILITY)
        np.log(preference, out=preference)
        return {"environment": preference, "optimum": self._optimum, "signed": False}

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
