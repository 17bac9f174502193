"""A world in the terms of movement."""

from dataclasses import replace

import numpy as np

from lattice.movement.interface import Movers
from lattice.results.variables import FLOW_MAPS, FLUXES
from lattice.world.rules.zones import holds_densities
from lattice.world.world import World
from models.context import YEAR_SECONDS
from models.state import Floats


def movers_of(world: World, start: Floats, threads: int) -> Movers:
    """Who moves, and among which sites."""
    models, zone = [zone.model for zone in world.zones], world.fields.zone_of_site
    return Movers(
        web=world.web,
        landscape=world.landscape,
        seed=world.seed,
        whole=world.whole_sites,
        well_mixed=np.array([model.well_mixed for model in models])[zone],
        duration=np.array([model.duration(world.clock.seconds) for model in models])[zone],
        years=world.clock.seconds / YEAR_SECONDS,
        weight=world.weight,
        start=_outside(world, start),
        wide_niches=frozenset(s for s, niche in enumerate(world.niches) if niche.is_wider),
        threads=threads,
        directions=bool(set(FLUXES) & set(world.scenario.output.record)),
        barriers=[placed.barrier for placed in world.barriers],
        flows=bool(set(FLOW_MAPS) & set(world.scenario.output.record)),
        pairs=world.pairs,
        densities=holds_densities(models),
        scale=world.units.scale,
    )


def _outside(world: World, start: Floats) -> Floats:
    """The start that a current brings in over an open edge, which a spin-up does not change."""
    if world.start.settled and world.landscape.boundary == "open":
        return replace(world.start, settled={}).take()
    return start
