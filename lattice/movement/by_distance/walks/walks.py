"""Walks on a grid, a species at a time, in the tiles that it can reach."""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings
from lattice.movement.by_distance.crossings import Crossings
from lattice.movement.by_distance.dispersal import Dispersal, Moved
from lattice.movement.by_distance.faces import default_substeps
from lattice.movement.by_distance.food import WIDEST_AMOUNT, WIDEST_SHARE
from lattice.movement.by_distance.walks.flow_kernels import trace_flows
from lattice.movement.by_distance.walks.gate_kernels import close_gates
from lattice.movement.by_distance.walks.gates import (
    CARRIED,
    CHANCE,
    END_COLUMNS,
    PASS_COLUMNS,
    Gateways,
    Watch,
)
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
    SQUARE,
    Axis,
    by_strip,
    columns_of,
    tiling_of,
)
from lattice.movement.interface import LEAST_SUITABILITY, Movers, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.space.compass import joined_axes
from lattice.space.cuts import faces_between
from models.kernels.binomial import Batch, new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.state import CACHE_LINE, Floats, Populations, Share, aligned_zeros, alone

#: An implicit step reaches everywhere. Below this share of a species' fullest tile it is let be.
NEGLIGIBLE = 1e-20
#: A flow of this share of that tile is lost in the errors of rounding.
_ROUNDING = 1e-14
_WIDEST_HABITAT = -math.log(LEAST_SUITABILITY)  # the range of ln u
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
    in_range: Floats | None  #: the weights of the range that it must not leave
    gateways: Gateways | None  #: None if there is nothing to watch


class Walks:
    """Any thread may walk any species, once `meet` has returned."""

    def __init__(
        self,
        settings: MigrationSettings,
        movers: Movers,
        walkers: dict[int, Dispersal],
        crossings: Crossings | None,
    ) -> None:
        """`walkers` are those that walk or drift, by their numbers."""
        self._movers = movers
        self._walkers = walkers
        self._substeps = settings.substeps
        self._years = movers.years * settings.every
        self._seed = np.uint64(movers.seed)
        self._landscape = movers.landscape
        self._tiling = tiling_of(self._landscape.inside)
        self._joined = joined_axes(self._landscape.boundary)
        self._rim_densities = {
            species: self._densities_at_rim(movers.start[species])
            for species, dispersal in walkers.items()
            if dispersal.drift and self._landscape.boundary == "open"
        }
        self._food_range = WIDEST_AMOUNT if settings.food == "amount" else WIDEST_SHARE
        self._crossings, self._cut = crossings, crossings.cut if crossings else None
        self._terrains = Terrains(movers, self._tiling, self._cut)
        self._plans: dict[int, _Plan] = {}
        self._met: Surroundings | None = None
        self._threads = threading.local()

    def meet(self, surroundings: Surroundings) -> None:
        """Work out again what has changed since the last step."""
        if surroundings is not self._met:
            findings = Findings()
            with findings.about("landscape.current"):
                for species in self._walkers:
                    self._plans[species] = self._plan(species, surroundings)
            findings.raise_faults()
            self._met = surroundings

    def walk(
        self, species: int, state: Populations, step: int, share: Share, flows: Floats
    ) -> Moved:
        """Let one species walk and drift, and add to its `flows` if they have rows."""
        plan = self._plans[species]
        terrain = plan.terrain
        work = self._workspace()
        abundance = state.abundance[species, None]
        sums = self._threads.sums
        self._in_parts(f"tiles of {species}", share, partial(self._sum_tiles, abundance, sums))
        negligible = 0.0 if terrain.whole else NEGLIGIBLE * sums.max()
        np.logical_and(sums > negligible, terrain.passable, out=work.active)
        work.active[plan.fed] = True
        if not work.active.any():
            return Moved()
        queue = self._threads.queue
        widen(work.active, terrain.passable, self._tiling, self._joined, plan.margin, queue)

        walkers = self._walkers_of(species, state, plan.substeps, float(negligible))
        shared = (walkers, self._tiling, terrain.axes, plan.inflows)
        watch = self._watch(plan.gateways, flows) if plan.gateways else None
        label = "whole" if terrain.whole else "real"
        kernel = variant(walk, f"watched_{label}" if watch else label)

        def take(first: int, last: int, part: _Part) -> None:
            spare, batch = self._scratch()
            draws = Draws(self._seed, step, species, batch) if terrain.whole else None
            kernel(*shared, work._replace(spare=spare), draws, watch, (first, last), part)

        work.books.fill(0)
        if share is alone:
            take(0, plan.substeps + 1, (0, 1, 1))
        else:
            for turn in range(plan.substeps + 1):
                self._in_parts(f"walk of {species}", share, partial(take, turn, turn + 1))
        lost = work.books[LOST].sum()
        if self._crossings and watch and plan.gateways and (passage := terrain.passage):
            passed = np.empty((3, len(passage.survival)))
            close_gates(watch.passes, plan.gateways.of_cuts, not terrain.whole, passed)
            lost += self._crossings.count(species, passage, passed, walks=bool(walkers.spread))
        if watch and len(flows):
            self._trace(terrain, work, watch, _ROUNDING * float(sums.max()), share)
        entered = 0.0
        if watch and plan.gateways and plan.in_range is not None:
            entered = plan.gateways.entered(watch.passes)
        return Moved(work.books[GAINED].sum(), lost, entered)

    def _walkers_of(
        self, species: int, state: Populations, substeps: int, negligible: float
    ) -> Walkers:
        """One species in this step, as the kernels take it."""
        assert self._met
        dispersal = self._walkers[species]
        suitability = self._met.suitability(species) if dispersal.climbs_habitat else None
        habitat_attraction, food_attraction, spread, drift = self._drives(dispersal, substeps)
        return Walkers(
            abundance=state.abundance[species, None],
            weight=state.weight,
            suitability=NO_TABLE if suitability is None else suitability,
            preference=state.preference[species, None] if dispersal.climbs_food else NO_TABLE,
            habitat_attraction=habitat_attraction,
            food_attraction=food_attraction,
            spread=spread,
            drift=drift,
            substeps=substeps,
            negligible=negligible,
        )

    def _drives(self, dispersal: Dispersal, substeps: int) -> tuple[float, float, float, float]:
        """The two attractions, and the `spread` and the `drift` of a substep."""
        return (
            float(dispersal.habitat_attraction),
            float(dispersal.food_attraction),
            dispersal.diffusion * self._years / substeps,
            dispersal.drift * self._years / substeps,
        )

    def _in_parts(self, job: str, share: Share, work: Callable[[_Part], None]) -> None:
        """Share out some work in a few parts.

        Each costs a call, and whole individuals draw best in many strips at once.
        """
        parts = 2 * self._movers.threads
        share(job, parts, lambda run: work((run.start, run.stop, parts)))

    def _sum_tiles(self, abundance: Floats, sums: Floats, part: _Part) -> None:
        first_part, last_part, parts = part
        first, last = len(sums) * first_part // parts, len(sums) * last_part // parts
        spare, _ = self._scratch()
        sum_tiles(abundance, self._tiling, spare, sums, first, last)

    def _densities_at_rim(self, start: Floats) -> list[Floats]:
        """By axis, (end, line): the amount on a km² at the start. No whole individual comes in."""
        land, movers = self._landscape, self._movers
        weight = 1 if movers.weight is None else movers.weight
        amounts = np.where(movers.whole, 0, start[: land.sites] * weight)
        assert land.areas is not None
        densities = land.to_map(amounts / land.areas, 0)
        return [densities[[0, -1]], densities.T[[0, -1]]]

    def _plan(self, species: int, surroundings: Surroundings) -> _Plan:
        terrain = self._terrains.of(species, surroundings)
        in_season = surroundings.ranges.get(species)
        suitability = partial(surroundings.suitability, species)
        substeps, margin = self._pace(self._walkers[species], terrain, suitability, bool(in_season))
        inflows, fed = self._inflows(species, terrain, substeps)
        in_range = in_season.weights if in_season else None
        gateways = self._gateways_of(terrain, in_range)
        return _Plan(terrain, substeps, margin, inflows, fed, in_range, gateways)

    def _pace(
        self,
        dispersal: Dispersal,
        terrain: Terrain,
        suitability: Callable[[], Floats | None],
        is_confined: bool,
    ) -> tuple[int, int]:
        """The substeps of a step, and the tiles that it can cross."""
        crossings = dispersal.drift * terrain.crossings * self._years
        substeps = self._substeps
        if not substeps:
            turns = terrain.faces.turns_needed(dispersal, self._years, suitability, is_confined)
            substeps = default_substeps(turns, crossings)
        mixing = dispersal.diffusion * terrain.quickest * self._years
        slope = (
            dispersal.habitat_attraction * _WIDEST_HABITAT
            + dispersal.food_attraction * self._food_range
        )
        reach = _reach(slope, mixing / substeps, crossings / substeps, substeps)
        margin = math.ceil(reach / LANES)
        if any(self._joined):
            margin += 1  # the tile at a seam may be narrow
        return substeps, margin

    def _gateways_of(self, terrain: Terrain, weights: Floats | None) -> Gateways | None:
        """The gates: where barriers cut, and where a walker would step out of a range."""
        if not (self._cut or weights is not None or self._movers.flows):
            return None
        for plan in self._plans.values():
            if plan.terrain.faces is terrain.faces and plan.in_range is weights:
                return plan.gateways
        land = self._landscape
        onward = back = cut = np.zeros(0, np.int64)
        if weights is not None:
            within = land.to_map(weights, 0) > 0
            without = land.inside & ~within
            onward = np.flatnonzero(faces_between(within, land, without))
            back = np.flatnonzero(faces_between(without, land, within))
        survival = np.zeros(0)
        if self._cut and terrain.passage:
            cut, survival = self._cut.numbers, terrain.passage.survival
        whole = land.to_map(self._movers.whole, False, "?")
        return Gateways(self._tiling, whole, cut, survival, (onward, back))

    def _watch(self, gateways: Gateways, flows: Floats) -> Watch:
        """A watch that has noted nothing yet."""
        rows = len(gateways.gates.table)
        if len(getattr(self._threads, "passes", ())) < rows:
            self._threads.passes = aligned_zeros(rows, PASS_COLUMNS)
        passes = self._threads.passes[:rows]
        passes[:, CARRIED:CHANCE] = 0
        ends = aligned_zeros(2 * max(self._tiling.down, self._tiling.across), END_COLUMNS)
        return Watch(gateways.gates, passes, ends, flows, columns_of(self._joined)[-1])

    def _trace(
        self, terrain: Terrain, work: Workspace, watch: Watch, noise: float, share: Share
    ) -> None:
        """Add a walk that has ended to the flows of its watch."""

        def trace(axis: Axis, part: _Part) -> None:
            spare, _ = self._scratch()
            trace_flows(self._tiling, axis, work.table, work.active, watch, spare, noise, part)

        for axis in reversed(terrain.axes):
            self._in_parts("flows of a walk", share, partial(trace, axis))

    def _inflows(
        self, species: int, terrain: Terrain, substeps: int
    ) -> tuple[tuple[Floats, Floats], NDArray[np.intp]]:
        """By axis, what a current brings onto the map in a substep, and the tiles that it feeds."""
        drift = self._walkers[species].drift
        inflows = [NO_TABLE, NO_TABLE]
        fed = [np.zeros(0, np.intp)]
        for n, density in enumerate(self._rim_densities.get(species, ())):
            axis = terrain.axes[n]
            arriving = terrain.rims[n] * density * drift * self._years / substeps
            inflows[n] = np.hstack([by_strip(end) for end in arriving])
            strips, ends = np.nonzero(inflows[n].reshape(-1, 2, LANES).any(axis=2))
            last_piece = (axis.length - 1) // LANES
            fed.append(strips * axis.stride + ends * last_piece * axis.step)
        return (inflows[0], inflows[1]), np.concatenate(fed)

    def _workspace(self) -> Workspace:
        """This thread's workspace. Its `sums` and its `queue`, by tile, are made along with it."""
        if not hasattr(self._threads, "work"):
            tiles = len(self._tiling.first)
            strips = max(self._tiling.down, self._tiling.across)
            columns = columns_of(self._joined)[-1]
            if self._movers.flows:
                columns += 2 * SQUARE  # for `Watch.losses`
            self._threads.sums = np.zeros(tiles)
            self._threads.queue = np.zeros(tiles, np.int64)
            self._threads.work = Workspace(
                # A cache line more spreads the tiles of a strip over the cache.
                table=aligned_zeros(tiles, columns + CACHE_LINE),
                active=np.zeros(tiles, bool),
                rows_up=np.zeros((2, strips), np.int64),
                books=np.zeros((2, 2, strips)),
                spare=NO_TABLE,
            )
        return self._threads.work

    def _scratch(self) -> tuple[Floats, Batch]:
        if not hasattr(self._threads, "scratch"):
            places = STRIPS_AT_ONCE * LANES
            self._threads.scratch = aligned_zeros(1, places), new_batch(places)
        return self._threads.scratch


def _reach(slope: float, mixing: float, crossings: float, substeps: int) -> float:
    """The cells beyond which a step takes a NEGLIGIBLE share, by Chernoff's bound.

    `mixing` and `crossings` are a substep's greatest rates of walking and of drifting. φ has the
    range `slope`, and can raise the bound by half of that at most.
    """
    left = 1 - (mixing + crossings) * np.expm1(_DECAYS) - mixing * np.expm1(-_DECAYS)
    excess = slope / 2 - math.log(NEGLIGIBLE) - 2 * substeps * np.log(left[left > 0])
    return float((excess / _DECAYS[left > 0]).min(initial=2**31))
