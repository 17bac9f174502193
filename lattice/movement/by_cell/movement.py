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
from lattice.movement.by_cell.neighbours import Neighbours, NetworkWays, ways_of
from lattice.movement.by_cell.pair_flows import PairFlows
from lattice.movement.by_cell.schedule import STRETCH, Schedule, share_tasks, stretch_count
from lattice.movement.interface import (
    LEAST_SUITABILITY,
    PAIR_FLOWS,
    Movers,
    SpeciesMaps,
    Surroundings,
)
from lattice.movement.settings import MigrationSettings
from lattice.movement.sharing import Sharing
from lattice.space.compass import COMPASS
from models.foodweb.traits import trait_values
from models.kernels.binomial import new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.members import Lineup
from models.numbers import by_lane
from models.state import Floats, Populations, Share, aligned_zeros, alone, as_site_rows, site_rows


class CellMovement:
    """Moves species one at a time, so that threads can take different ones."""

    needs: tuple[str, ...] = ("preference", "mobility", "room")

    def __init__(self, settings: MigrationSettings, movers: Movers) -> None:
        web, landscape = movers.web, movers.landscape
        self._settings = settings
        members = self._members = movers.members
        lineup = members.lineup if members else None
        self._seed = by_lane(members.seeds, members.lineup) if members else np.uint64(movers.seed)
        self._sites = lineup.columns if lineup else landscape.sites
        self._degree = landscape.degree
        self._ways = ways_of(landscape, lineup)
        self._sharing = Sharing(movers.threads, self._sites)
        self._threads = threading.local()
        self._met: Surroundings | None = None

        mobility = trait_values(web, "mobility")
        diffusion = members.diffusion if members else np.array(float(settings.diffusion))
        self._mobility, self._diffusion = self._in_lanes(mobility), self._in_lanes(diffusion, 0)
        self._mobile = np.flatnonzero(np.atleast_2d(mobility).max(0) + diffusion.max()).tolist()
        self._wide = movers.wide_niches if settings.abiotic else frozenset()
        is_wide = np.isin(np.arange(len(web)), list(self._wide))
        # Since ln u is never above 0, its distance from an optimum of 0 is the preference itself.
        self._optimum = self._in_lanes(np.where(is_wide, 0.0, trait_values(web, "optimum")))
        self._no_optimum = self._in_lanes(np.full(len(web), np.nan))

        self._limit = settings.limit and not movers.well_mixed.all()
        self._whole = bool(movers.whole.any())
        is_mixed = self._whole and not movers.whole.all()
        self._mixed = (
            as_site_rows([self._by_column(movers.whole)], self._sites) if is_mixed else None
        )
        self._smooth = self._smooth_form(movers, is_wide)
        options = {"whole": self._whole, "mixed": is_mixed, "smooth": self._smooth is not None}
        options["members"] = members is not None
        shape = f"{landscape.space.dimensions[0]}{landscape.neighbours}"
        self._kernel = variant(migrate, shape + "".join(name for name in options if options[name]))

        tally = self._tally = _new_tally(movers)
        self.tallies = {"migrants": tally.migrants, "east": tally.east, "north": tally.north}
        self._pair_flows = None
        if movers.pairs and isinstance(self._ways, NetworkWays):
            is_cut = self._limit and not self._whole  # whole flows are cut in place
            self._pair_flows = PairFlows(self._ways, movers.pairs, len(web), is_cut)
            self.tallies[PAIR_FLOWS] = self._pair_flows.sums
        self.notes: list[str] = []

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        met, self._met = self._met, surroundings
        if not met or met.connectivity is not surroundings.connectivity:
            self._tables = self._tables_for(surroundings.connectivity)
            rows = surroundings.connectivity.row_of_species.tolist()
            # A kind has one row of connectivity. A species is one by itself if its niche is wide,
            # or if its flows are read before the next species writes over them.
            apart = range(len(rows)) if self._pair_flows else self._wide
            self._kinds = [(row, s if s in apart else None) for s, row in enumerate(rows)]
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
        """Move some species. Those that follow each other and are of one kind share a call."""
        for (row, single), alike in groupby(species, lambda s: self._kinds[s]):
            tables = self._tables[row]
            if tables is None:
                continue
            neighbours, schedule = tables
            drives = self._drives(neighbours=neighbours)
            if single is not None and single in self._wide:
                drives = drives._replace(**self._by_suitability(surroundings, single, share))
            numbers = np.fromiter(alike, int)
            shared = (drives, self._smooth, draws, self._mixed, state, self._traffic(), self._tally)
            work = partial(self._do_tasks, shared, numbers)
            if share is alone:
                work(schedule)
            else:
                share_tasks(schedule, share, f"migration of {numbers}", work)
            if self._pair_flows:
                self._pair_flows.add(numbers.item(), self._traffic())

    def _do_tasks(self, shared: tuple[Any, ...], species: NDArray, schedule: Schedule) -> None:
        """Call the kernel, with the arguments that all threads share and this one's scratch."""
        self._kernel(*shared, self._scratch(), schedule, species)

    def _tables_for(
        self, connectivity: SpeciesMaps
    ) -> dict[int, tuple[Neighbours, Schedule] | None]:
        """The tables for each row that a species meets, or None where that closes every site."""
        rows = {n: connectivity.rows[n] for n in set(connectivity.row_of_species.tolist())}
        return {n: self._ways.tables(row) if row.any() else None for n, row in rows.items()}

    def _drives_in(self, surroundings: Surroundings) -> Callable[..., Drives]:
        """The drives, which lack only their `neighbours`."""
        settings, environment = self._settings, surroundings.environment
        abiotic = settings.abiotic and environment is not None
        return partial(
            Drives,
            environment=as_site_rows([] if environment is None else [environment], self._sites),
            optimum=self._optimum if abiotic else self._no_optimum,
            mobility=self._mobility,
            factors=as_site_rows(surroundings.mobility.rows, self._sites),
            factor_row=surroundings.mobility.row_of_species,
            diffusion=self._diffusion,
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
            part = np.s_[0, sites.start : sites.stop]
            np.maximum(suitability[part], LEAST_SUITABILITY, out=preference[part])
            np.log(preference[part], out=preference[part])

        share("preference", preference.size, fill)
        return {"environment": preference, "optimum": self._optimum, "signed": False}

    def _smooth_form(self, movers: Movers, is_wide: NDArray[np.bool_]) -> Smooth | None:
        """What the smooth form reads, or None if no site has that form. `is_wide` is by species."""
        settings = self._settings
        is_smooth = np.where(movers.well_mixed, settings.is_smooth(True), settings.is_smooth(False))
        if not is_smooth.any():
            return None
        span = movers.duration * self._by_column(is_smooth) * settings.every
        scale = np.where(is_wide, 1.0, trait_values(movers.web, "tolerance", 1.0))
        return Smooth(as_site_rows([span], self._sites), self._in_lanes(scale))

    def _by_column(self, by_site: NDArray) -> NDArray:
        return self._members.lineup.spread(by_site[None]) if self._members else by_site

    def _in_lanes(self, values: Floats, dimensions: int = 1) -> Any:
        """A parameter as the kernel takes it. It has more `dimensions` if members differ in it."""
        if not self._members:
            return values[()]
        if values.ndim == dimensions:
            return by_lane(values[None], Lineup(1, 1))
        return by_lane(values, self._members.lineup)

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


def _new_tally(movers: Movers) -> Tally:
    """An empty tally, which has room for directions only if they are asked for."""
    species, landscape = len(movers.web), movers.landscape
    compass = COMPASS[landscape.neighbours] if movers.directions else []
    rows = species if movers.directions else 0
    return Tally(
        migrants=np.zeros(species),
        east=site_rows(rows, landscape.sites),
        north=site_rows(rows, landscape.sites),
        heading=np.array([(east, -south) for south, east in compass], float).reshape(-1, 2),
    )
