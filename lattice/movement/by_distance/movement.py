"""The distance form, bound to its movers."""

from collections.abc import Sequence

import numpy as np

from lattice.movement.by_distance.bands import Bands
from lattice.movement.by_distance.dispersal import Dispersal, Moved, dispersals_of
from lattice.movement.by_distance.walks.walks import Walks
from lattice.movement.interface import Movers, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.movement.sharing import Sharing
from models.state import Populations, Share


class DistanceMovement:
    """Each species walks and then jumps."""

    def __init__(self, settings: MigrationSettings, movers: Movers) -> None:
        self._sites = movers.landscape.sites
        self._weight = movers.weight
        self._walkers: dict[int, Dispersal] = {}
        self._jumpers: dict[int, Dispersal] = {}
        for species, (name, dispersal) in enumerate(dispersals_of(movers.web).items()):
            if not movers.web.degree[name]:  # it finds food nowhere, so that slope is level
                dispersal = dispersal._replace(food_attraction=0)
            if dispersal.diffusion or dispersal.drift:
                self._walkers[species] = dispersal
            if dispersal.jumps_a_year:
                self._jumpers[species] = dispersal
        self._walks = Walks(settings, movers, self._walkers) if self._walkers else None
        self._jumps = None
        if self._jumpers:
            from lattice.movement.by_distance.jumps.jumps import Jumps  # imports SciPy

            self._jumps = Jumps(settings, movers, self._jumpers)
        self.needs: tuple[str, ...] = ()
        if self._jumpers and settings.emigration == "growth":
            self.needs = ("preference", "hunger")
        elif any(dispersal.climbs_food for dispersal in self._walkers.values()):
            self.needs = ("preference",)
        self._sharing = Sharing(movers.threads, self._sites)
        self.tallies = {name: np.zeros(len(movers.web)) for name in ("migrants", "lost")}

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        for part in (self._walks, self._jumps):
            if part:
                part.meet(surroundings)

        def move_some(numbers: Sequence[int], inner: Share) -> None:
            for species in numbers:
                moved = self._move(species, state, step, inner)
                self.tallies["migrants"][species] += moved.gained
                self.tallies["lost"][species] += moved.lost

        self._sharing.move(sorted(self._walkers | self._jumpers), share, move_some)

    def _move(self, species: int, state: Populations, step: int, share: Share) -> Moved:
        if not (self._jumps and species in self._jumpers):
            assert self._walks
            return self._walks.walk(species, state, step, share)
        abundance = state.abundance[species, : self._sites]
        weight = self._weight
        bands = Bands(share, f"jumps of {species}")
        before = bands.filled("before", abundance.shape, float, lambda band: abundance[band])
        lost = 0.0
        if self._walks and species in self._walkers:
            lost += self._walks.walk(species, state, step, share).lost
        if any(bands.over("any", abundance.shape, lambda band: abundance[band].max() > 0)):
            lost += self._jumps.jump(species, state, step, bands)

        def gained(band: slice) -> float:
            gains = np.maximum(abundance[band] - before[band], 0)
            return (gains if weight is None else gains * weight[band]).sum()

        return Moved(sum(bands.over("gains", abundance.shape, gained)), lost)
