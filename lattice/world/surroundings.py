"""What the zones, the fields and the lasting disturbances come to for movement."""

import numpy as np

from lattice.movement.interface import Movers, SpeciesMaps
from lattice.results.variables import FLUXES
from lattice.world.building import World
from lattice.world.habitats import Effect, effects, factor_table
from models.state import Floats


def movers_of(world: World) -> Movers:
    """Who moves, and among which sites."""
    models, zone = [zone.model for zone in world.zones], world.fields.zone_of_site
    return Movers(
        web=world.web,
        landscape=world.landscape,
        seed=world.seed,
        whole=world.whole_sites,
        well_mixed=np.array([model.well_mixed for model in models])[zone],
        duration=np.array([model.duration(world.clock.seconds) for model in models])[zone],
        directions=bool(set(FLUXES) & set(world.scenario.output.record)),
    )


def mobility_maps(world: World, step: int) -> SpeciesMaps:
    """The disturbances' multipliers of mobility."""
    return _products(world, effects(world.disturbances, "mobility", step))


def connectivity_maps(world: World, step: int, connectivity: Floats) -> SpeciesMaps:
    """The landscape's connectivity as each species meets it."""
    factors = _products(world, _bars(world) + effects(world.disturbances, "connectivity", step))
    return factors._replace(rows=[np.minimum(row * connectivity, 1) for row in factors.rows])


def _products(world: World, multipliers: list[Effect]) -> SpeciesMaps:
    rows, row_of_species = factor_table([multipliers], len(world.web), world.landscape.sites)
    return SpeciesMaps(rows, row_of_species.ravel())


def _bars(world: World) -> list[Effect]:
    """A zone has no connectivity for a species that its web lacks, or that stays put there."""
    bars = []
    for number, zone in enumerate(world.zones):
        mobile = set(zone.context.web) - set(zone.model.sessile(zone.context.web))
        barred = np.flatnonzero([name not in mobile for name in world.web])
        bars.append((barred, world.fields.zone_of_site == number, 0.0))
    return bars
