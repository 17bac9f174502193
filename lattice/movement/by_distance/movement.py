"""The distance form, bound to its movers."""

from collections.abc import Sequence

import numpy as np

from lattice.movement.by_distance.bands import Bands
from lattice.movement.by_distance.dispersal import Moved, dispersals_of
from lattice.movement.by_distance.walks.walks import Walks
from lattice.movement.interface import Movers, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.movement.sharing import Sharing
from models.state import Populations, Share


class DistanceMovement:
    """Each species walks and then jumps."""

    def __init__(self, settings: MigrationSettings, movers: Movers) -> None:
        self._sites, self._weight = movers.landscape.sites, movers.weight
        everyone = [  # a species without links finds food nowhere, so that slope is level
            (number, own if movers.web.degree[name] else own._replace(food_attraction=0))
            for number, (name, own) in enumerate(dispersals_of(movers.web).items())
        ]
        self._walkers = {s: own for s, own in everyone if own.diffusion or own.drift}
        self._jumpers = {s: own for s, own in everyone if own.jumps_a_year}
        self._walks = Walks(settings, movers, self._walkers) if self._walkers else None
        self._jumps = None
        if self._jumpers:
            from lattice.movement.by_distance.jumps.jumps import Jumps  # imports SciPy

            self._jumps = Jumps(settings, movers, self._jumpers)
        hungry = bool(self._jumpers) and settings.emigration == "growth"
        foraging = any(own.climbs_food for own in self._walkers.values())
        self.needs = ("preference",) * (foraging or hungry) + ("hunger",) * hungry
        self._sharing = Sharing(movers.threads, self._sites)
        self.tallies = {name: np.zeros(len(everyone)) for name in ("migrants", "lost")}

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        for part in (self._walks, self._jumps):
            if part:
                part.meet(surroundings)

        def move_some(some: Sequence[int], inner: Share) -> None:
            for species in some:
                moved = self._move(species, state, step, inner)
                self.tallies["migrants"][species] += moved.gained
                self.tallies["lost"][species] += moved.lost

        self._sharing.move(sorted(self._walkers | self._jumpers), share, move_some)

    def _move(self, species: int, state: Populations, step: int, share: Share) -> Moved:
        if not (self._jumps and species in self._jumpers):
            assert self._walks
            return self._walks.walk(species, state, step, share)
        abundance, weight = state.abundance[species, : self._sites], self._weight
        bands, lost = Bands(share, f"jumps of {species}"), 0.0
        before = bands.filled("before", abundance.shape, float, abundance.__getitem__)
        if self._walks and species in self._walkers:
            lost += self._walks.walk(species, state, step, share).lost
        if any(bands.over("any", abundance.shape, lambda band: abundance[band].max() > 0)):
            lost += self._jumps.jump(species, state, step, bands)

        def gained(band: slice) -> float:
            gains = np.maximum(abundance[band] - before[band], 0)
            return (gains if weight is None else gains * weight[band]).sum()

        return Moved(sum(bands.over("gains", abundance.shape, gained)), lost)
