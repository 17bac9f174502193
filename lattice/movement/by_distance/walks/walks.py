"""Walks on a grid, a species at a time, in the tiles that it can reach."""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings
from lattice.movement.by_distance.dispersal import Dispersal, Moved
from lattice.movement.by_distance.walks.faces import default_substeps
from lattice.movement.by_distance.walks.sweep_kernels import (
    GAINED,
    LOST,
    STRIPS_AT_ONCE,
    Draws,
    Workspace,
    walk,
)
from lattice.movement.by_distance.walks.terrain import Terrain, Terrains
from lattice.movement.by_distance.walks.tile_kernels import (
    Walkers,
    sum_tiles,
    widen,
)
from lattice.movement.by_distance.walks.tiles import (
    NO_TABLE,
    by_strip,
    columns_of,
    tiling_of,
)
from lattice.movement.interface import LEAST_SUITABILITY, Movers, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.space.compass import joined_axes
from models.kernels.binomial import Batch, new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.state import Floats, Populations, Share, aligned_zeros, alone

#: An implicit step reaches everywhere. Below this share of a species' fullest tile it is let be.
NEGLIGIBLE = 1e-20
_DECAYS = np.geomspace(1e-7, 50, 200)
#: (a, b, n) is from a/n to b/n of some work.
_Part = tuple[int, int, int]


class _Plan(NamedTuple):
    """One species' walk, until its surroundings change."""

    terrain: Terrain
    substeps: int
    margin: int  #: the tiles that it can cross in a step
    inflows: tuple[Floats, Floats]  #: by axis: a row for each strip, with a pack for each end
    fed: NDArray[np.intp]  #: the tiles that those reach


class Walks:
    """Any thread may walk any species, once `meet` has returned."""

    def __init__(
        self, settings: MigrationSettings, movers: Movers, walkers: dict[int, Dispersal]
    ) -> None:
        """`walkers` are those that walk or drift, by their numbers."""
        self._movers, self._walkers, self._substeps = movers, walkers, settings.substeps
        self._years, self._landscape = movers.years * settings.every, movers.landscape
        self._tiling, self._seed = tiling_of(self._landscape.inside), np.uint64(movers.seed)
        self._joined = joined_axes(self._landscape.boundary)
        self._rim_densities = {
            species: self._densities_at_rim(movers.start[species])
            for species, own in walkers.items()
            if own.drift and self._landscape.boundary == "open"
        }
        self._terrains = Terrains(movers, self._tiling)
        self._met: Surroundings | None = None
        self._threads = threading.local()

    def meet(self, surroundings: Surroundings) -> None:
        """Work out again what has changed since the last step."""
        if surroundings is not self._met:
            with (findings := Findings()).about("landscape.current"):
                self._plans = {s: self._plan(s, surroundings) for s in self._walkers}
            findings.raise_faults()
            self._met = surroundings

    def walk(self, species: int, state: Populations, step: int, share: Share) -> Moved:
        """Let one species walk and drift."""
        own, plan, work = self._walkers[species], self._plans[species], self._workspace()
        terrain, abundance, sums = plan.terrain, state.abundance[species, None], self._threads.sums
        self._in_parts(f"tiles of {species}", share, partial(self._sum_tiles, abundance, sums))
        negligible = 0.0 if terrain.whole else NEGLIGIBLE * sums.max()
        np.logical_and(sums > negligible, terrain.passable, out=work.active)
        work.active[plan.fed] = True
        if not work.active.any():
            return Moved()
        queue = self._threads.queue
        widen(work.active, terrain.passable, self._tiling, self._joined, plan.margin, queue)

        assert self._met
        suitability = self._met.suitability(species) if own.climbs_habitat else None
        walkers = Walkers(
            abundance=abundance,
            weight=state.weight,
            suitability=NO_TABLE if suitability is None else suitability,
            preference=state.preference[species, None] if own.climbs_food else NO_TABLE,
            habitat_attraction=float(own.habitat_attraction),
            food_attraction=float(own.food_attraction),
            spread=own.diffusion * self._years / plan.substeps,
            drift=own.drift * self._years / plan.substeps,
            substeps=plan.substeps,
            negligible=float(negligible),
        )
        given = (walkers, self._tiling, terrain.axes, plan.inflows)
        kernel = variant(walk, "whole" if terrain.whole else "real")

        def take(first: int, last: int, part: _Part) -> None:
            spare, batch = self._scratch()
            draws = Draws(self._seed, step, species, batch) if terrain.whole else None
            kernel(*given, work._replace(spare=spare), draws, (first, last), part)

        work.books.fill(0)
        if share is alone:
            take(0, plan.substeps + 1, (0, 1, 1))
        else:
            for turn in range(plan.substeps + 1):
                self._in_parts(f"walk of {species}", share, partial(take, turn, turn + 1))
        return Moved(work.books[GAINED].sum(), work.books[LOST].sum())

    def _in_parts(self, job: str, share: Share, work: Callable[[_Part], None]) -> None:
        """Few parts, since each costs a call, and whole individuals draw best in many strips."""
        parts = 2 * self._movers.threads
        share(job, parts, lambda some: work((some.start, some.stop, parts)))

    def _sum_tiles(self, abundance: Floats, sums: Floats, part: _Part) -> None:
        first, last = (len(sums) * end // part[2] for end in part[:2])
        sum_tiles(abundance, self._tiling, self._scratch()[0], sums, first, last)

    def _densities_at_rim(self, start: Floats) -> list[Floats]:
        """By axis, (end, line): the amount on a km² at the start. No whole individual comes in."""
        land, movers = self._landscape, self._movers
        weight = 1 if movers.weight is None else movers.weight
        amounts = np.where(movers.whole, 0, start[: land.sites] * weight)
        assert land.areas is not None
        densities = land.to_map(amounts / land.areas, 0)
        return [densities[[0, -1]], densities.T[[0, -1]]]

    def _plan(self, species: int, surroundings: Surroundings) -> _Plan:
        own, years = self._walkers[species], self._years
        terrain = self._terrains.of(species, surroundings)
        crossings, substeps = own.drift * terrain.crossings * years, self._substeps
        if not substeps:
            suitability = partial(surroundings.suitability, species)
            substeps = default_substeps(
                terrain.faces.turns_needed(own, years, suitability), crossings
            )
        mixing = own.diffusion * terrain.quickest * years
        margin = math.ceil(_reach(own, mixing / substeps, crossings / substeps, substeps) / LANES)

        inflows, fed = [NO_TABLE, NO_TABLE], [np.zeros(0, np.intp)]
        for n, density in enumerate(self._rim_densities.get(species, ())):
            axis = terrain.axes[n]
            arriving = terrain.rims[n] * density * own.drift * years / substeps
            inflows[n] = np.hstack([by_strip(end) for end in arriving])
            strips, ends = np.nonzero(inflows[n].reshape(-1, 2, LANES).any(axis=2))
            fed.append(strips * axis.stride + ends * ((axis.length - 1) // LANES) * axis.step)
        margin += any(self._joined)  # the tile at a seam may be narrow
        return _Plan(terrain, substeps, margin, (inflows[0], inflows[1]), np.concatenate(fed))

    def _workspace(self) -> Workspace:
        own, tiles = self._threads, len(self._tiling.first)
        if not hasattr(own, "work"):
            own.sums, own.queue = np.zeros(tiles), np.zeros(tiles, np.int64)
            # A cache line more spreads the tiles of a strip over the cache.
            table = aligned_zeros(tiles, columns_of(self._joined)[-1] + 8)
            rows_up = np.zeros((2, max(self._tiling.down, self._tiling.across)), np.int64)
            books = np.zeros((2, *rows_up.shape))
            own.work = Workspace(table, np.zeros(tiles, bool), rows_up, books, NO_TABLE)
        return own.work

    def _scratch(self) -> tuple[Floats, Batch]:
        if not hasattr(self._threads, "scratch"):
            places = STRIPS_AT_ONCE * LANES
            self._threads.scratch = aligned_zeros(1, places), new_batch(places)
        return self._threads.scratch


def _reach(own: Dispersal, mixing: float, crossings: float, substeps: int) -> float:
    """The cells beyond which a step takes a NEGLIGIBLE share, by Chernoff's bound.

    `mixing` and `crossings` are a substep's greatest rates of walking and of drifting. A slope can
    raise the bound by half its range at most.
    """
    slope = own.habitat_attraction * -math.log(LEAST_SUITABILITY) + 2 * own.food_attraction
    left = 1 - (mixing + crossings) * np.expm1(_DECAYS) - mixing * np.expm1(-_DECAYS)
    excess = slope / 2 - math.log(NEGLIGIBLE) - 2 * substeps * np.log(left[left > 0])
    return float((excess / _DECAYS[left > 0]).min(initial=2**31))
