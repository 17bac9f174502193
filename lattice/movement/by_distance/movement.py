"""The distance form, bound to its movers."""

from collections.abc import Sequence

import numpy as np

from lattice.movement.by_distance.bands import Bands
from lattice.movement.by_distance.crossings import Crossings
from lattice.movement.by_distance.dispersal import Dispersal, Moved, dispersals_of
from lattice.movement.by_distance.flows import FlowMaps
from lattice.movement.by_distance.food import FoodByAmount
from lattice.movement.by_distance.hindrances import CutFaces
from lattice.movement.by_distance.journeys.journeys import Journeys
from lattice.movement.by_distance.walks.tiles import NO_TABLE
from lattice.movement.by_distance.walks.walks import Walks
from lattice.movement.interface import BARRIER_DEATHS, CROSSINGS, YEARS_MOVED, Movers, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.movement.sharing import Sharing
from lattice.space.grid import Grid
from models.state import Floats, Populations, Share


class DistanceMovement:
    """Each species travels, then walks, and then jumps."""

    def __init__(self, settings: MigrationSettings, movers: Movers) -> None:
        self._sites = movers.landscape.sites
        self._weight = movers.weight
        self._years = movers.years * settings.every
        self._walkers: dict[int, Dispersal] = {}
        self._jumpers: dict[int, Dispersal] = {}
        travellers: dict[int, Dispersal] = {}
        for species, (name, dispersal) in enumerate(dispersals_of(movers.web).items()):
            if not movers.web.degree[name]:  # it finds food nowhere, so that slope is level
                dispersal = dispersal._replace(food_attraction=0)
            if dispersal.diffusion or dispersal.drift:
                self._walkers[species] = dispersal
            if dispersal.jumps_a_year:
                self._jumpers[species] = dispersal
            if "seasons" in movers.web.nodes[name]:
                travellers[species] = dispersal

        self.notes: list[str] = []
        self.tallies: dict[str, Floats] = {
            name: np.zeros(len(movers.web)) for name in ("migrants", "lost")
        }
        crossings = None
        if movers.barriers:
            crossings = Crossings(CutFaces(movers.barriers), len(movers.web))
            self.tallies |= {CROSSINGS: crossings.crossed, BARRIER_DEATHS: crossings.deaths}
        self._journeys = None
        if travellers:
            self._journeys = Journeys(settings, movers, travellers, crossings, self.notes)
            self.tallies |= self._journeys.tallies
        self._flows = None
        if movers.flows and isinstance(movers.landscape.space, Grid):
            self._flows = FlowMaps(movers)
            self.tallies |= self._flows.sums | {YEARS_MOVED: np.zeros(())}
        self._walks = Walks(settings, movers, self._walkers, crossings) if self._walkers else None
        self._jumps = None
        if self._jumpers:
            from lattice.movement.by_distance.jumps.jumps import Jumps  # imports SciPy

            self._jumps = Jumps(settings, movers, self._jumpers)
            self.tallies |= self._jumps.tallies

        followers = [s for s, dispersal in self._walkers.items() if dispersal.climbs_food]
        self._food = FoodByAmount(movers, followers) if settings.food == "amount" else None
        self.needs: tuple[str, ...] = ()
        if self._jumpers and settings.emigration == "growth":
            self.needs = ("preference", "hunger")
        elif followers:
            self.needs = ("preference",)
        self._sharing = Sharing(movers.threads, self._sites)

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        for part in (self._journeys, self._walks, self._jumps):
            if part:
                part.meet(surroundings)
        if self._food:
            self._food.fill(state, share)

        def move_some(numbers: Sequence[int], inner: Share) -> None:
            for species in numbers:
                through = self._flows.through() if self._flows else NO_TABLE
                travels = species in surroundings.ranges
                moved = self._move(species, travels, state, step, inner, through)
                self.tallies["migrants"][species] += moved.gained
                self.tallies["lost"][species] += moved.lost
                if self._flows:
                    self._flows.add(species)

        moving = sorted({*surroundings.ranges, *self._walkers, *self._jumpers})
        self._sharing.move(moving, share, move_some)
        if self._flows:
            self.tallies[YEARS_MOVED] += self._years

    def _move(
        self,
        species: int,
        travels: bool,
        state: Populations,
        step: int,
        share: Share,
        through: Floats,
    ) -> Moved:
        if not (travels or species in self._jumpers):
            assert self._walks
            return self._walks.walk(species, state, step, share, through)
        abundance = state.abundance[species, : self._sites]
        weight = self._weight
        bands = Bands(share, f"jumps of {species}")
        before = bands.filled("before", abundance.shape, float, lambda band: abundance[band])
        lost = 0.0
        if self._journeys and travels:
            lost += self._journeys.travel(species, state, step, through)
        if self._walks and species in self._walkers:
            walked = self._walks.walk(species, state, step, share, through)
            lost += walked.lost
            if self._journeys:
                self._journeys.count_walkers(species, walked.entered)
        if (
            self._jumps
            and species in self._jumpers
            and any(bands.over("any", abundance.shape, lambda band: abundance[band].max() > 0))
        ):
            lost += self._jumps.jump(species, state, step, bands)

        def gained(band: slice) -> float:
            gains = np.maximum(abundance[band] - before[band], 0)
            return (gains if weight is None else gains * weight[band]).sum()

        return Moved(sum(bands.over("gains", abundance.shape, gained)), lost)
