"""What is recorded of the state."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from lattice.engine.stepper import Stepper
from lattice.errors import LatticeError
from lattice.limits import MAX_COUNT
from lattice.results.variables import CENSUS, FLUXES, MOBILITY, Census, Quantity
from lattice.world.building import World
from lattice.world.habitats import surveyed
from models.state import Floats


def take_census(world: World, stepper: Stepper, step: int) -> Census:
    """Each species over the whole landscape. It refuses counts that the format cannot hold."""
    abundance = stepper.abundance
    if world.units.whole and (peaks := abundance.max(axis=1)).max() > MAX_COUNT:
        name = list(world.web)[peaks.argmax()]
        raise LatticeError(
            f"At step {step:,}, {name!r} has {peaks.max():,.0f} individuals at one site, too many "
            f'for the format, which holds {MAX_COUNT:,}. Lower the capacity or use "mean-field".'
        )
    census = np.zeros(len(abundance), CENSUS)
    census["step"], census["time"] = step, world.clock.days(step)
    census["occupancy"] = [np.count_nonzero(row > 0) / len(row) for row in abundance]
    for name, amounts in {"total": abundance.sum(axis=1), **stepper.tallies()}.items():
        census[name] = amounts / world.units.scale
    return census


def take_maps(
    world: World, stepper: Stepper, step: int, quantities: Sequence[Quantity]
) -> list[Floats]:
    """The values by site of every variable of the quantities, in their order. They are live."""
    scale, conditions, migration = world.units.scale, stepper.conditions, stepper.migration

    @cache
    def survey() -> dict[str, Floats]:
        return surveyed(world.zones, conditions.habitats, stepper.abundance)

    def rows(name: str) -> Floats:
        if name == "abundance":
            return stepper.abundance if scale == 1 else stepper.abundance / scale
        if name == MOBILITY:
            known = np.full(stepper.abundance.shape, np.nan)
            for zone in world.zones if step else ():
                own = np.ix_(zone.species, zone.sites)
                known[own] = stepper.state.mobility[own]
            return known
        if name in FLUXES:
            if migration is None:
                return np.zeros_like(stepper.abundance)
            return (migration.tally.east, migration.tally.north)[list(FLUXES).index(name)] / scale
        return conditions.values[name][None] if name in conditions.values else survey()[name]

    return [row for quantity in quantities for row in rows(quantity.name)]
