"""What is recorded of the state."""

from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from lattice.engine.state import State
from lattice.errors import LatticeError
from lattice.limits import MAX_COUNT
from lattice.movement.interface import BARRIER_DEATHS, CROSSINGS, FLOWS, PAIR_FLOWS, YEARS_MOVED
from lattice.results.layout import Layout
from lattice.results.variables import (
    BARRIER_DEATHS_TONNES,
    BY_REGION,
    CATCH,
    CATCH_MAP,
    CATCH_TONNES,
    CROSSINGS_TONNES,
    FLOW,
    FLUXES,
    LOST,
    MOBILITY,
    OF_JOURNEYS,
    STOCK_TONNES,
    SUITABILITY,
    Census,
)
from lattice.world.conditions.habitats import suitability_maps, surveyed
from lattice.world.world import World
from models.state import Floats


def take_census(world: World, state: State, layout: Layout) -> Census:
    """Each species over the whole landscape. It refuses counts that the format cannot hold."""
    abundance, step = state.abundance, state.step
    if world.units.whole and (peaks := abundance.max(axis=1)).max() > MAX_COUNT:
        name = list(world.web)[peaks.argmax()]
        raise LatticeError(
            f"At step {step:,}, {name!r} has {peaks.max():,.0f} individuals at one site, too many "
            f'for the format, which holds {MAX_COUNT:,}. Lower the capacity or use "mean-field".'
        )
    census = np.zeros(len(abundance), layout.census)
    census["step"], census["time"] = step, world.clock.days(step)
    held = world.presence.sites_held(abundance, world.units.scale)
    census["occupancy"] = np.divide(held, abundance.shape[1])
    series = state.tallies() | sums_of(world, abundance, "total", STOCK_TONNES)
    if state.movement:
        series |= series_of_movement(world, state.movement.tallies)
        if PAIR_FLOWS in state.movement.tallies:
            series[FLOW] = state.movement.tallies[PAIR_FLOWS]
    if world.has_catch:
        series |= sums_of(world, state.catch(), CATCH, CATCH_TONNES)
    for name, amounts in series.items():  # each with its `layout.series_dimensions`
        if name in layout.series:
            layout.series_in(census[None], name)[0] = amounts / world.units.scale
    return census


def sums_of(world: World, amounts: Floats, name: str, in_tonnes: str) -> dict[str, Floats]:
    """Two series of the landscape and their like for each region, where the run has them."""
    sums = {name: world.summed(amounts)}
    if world.regions:
        sums[BY_REGION[name]] = world.regions.summed(amounts, world.weight)
    if world.tonnes is not None:
        sums[in_tonnes] = np.einsum("...i,i", amounts, world.tonnes)
        if world.regions:
            sums[BY_REGION[in_tonnes]] = world.regions.summed(amounts, world.tonnes)
    return sums


def series_of_movement(world: World, tallies: Mapping[str, Floats]) -> dict[str, Floats]:
    """Those of journeys and barriers. The tallies may have a batch's members first."""
    series = {name: tallies[name] for name in OF_JOURNEYS if name in tallies}
    if world.barriers:
        species_axis = tallies[LOST].ndim - 1
        for name, in_tonnes in (
            (CROSSINGS, CROSSINGS_TONNES),
            (BARRIER_DEATHS, BARRIER_DEATHS_TONNES),
        ):
            series[name] = tallies[name].swapaxes(species_axis, species_axis + 1)
            if world.tonnes is not None:  # an amount is for a site of the mean area
                series[in_tonnes] = series[name] * world.tonnes.mean()
    return series


def take_maps(world: World, state: State, names: Iterable[str]) -> dict[str, Floats]:
    """The values of some quantities, each as (variable, site). They may be live."""
    scale, by_site = world.units.scale, state.fields.now | state.reservoirs()

    @cache
    def survey() -> dict[str, Floats]:
        return surveyed(world.zones, state.habitats, state.abundance)

    def rows(name: str) -> Floats:
        if name in by_site:  # first, since an axis may have the name of a map that is not recorded
            return by_site[name][None]
        if name == "abundance":
            return state.abundance if scale == 1 else state.abundance / scale
        if name == CATCH_MAP:
            return state.catch() / scale
        if name in state.budgets.sums:
            return state.budgets.sums[name] / scale
        if name == SUITABILITY:
            return suitability_maps(world.zones, state.habitats, state.abundance.shape)
        if name == MOBILITY:
            return _mobility(world, state)
        if name in FLUXES:
            if state.movement is None:
                return np.zeros_like(state.abundance)
            return state.movement.tallies[name.removeprefix("flux_")] / scale
        if name in FLOWS:
            assert state.movement
            tallies = state.movement.tallies
            return tallies[name] / (scale * (tallies[YEARS_MOVED] or 1))
        return survey()[name]

    return {name: rows(name) for name in names}


def _mobility(world: World, state: State) -> Floats:
    """λ as (species, site). It is NaN before the first step, and where a species cannot live."""
    mobility = np.full(state.abundance.shape, np.nan)
    if state.step:
        for zone in world.zones:
            populations = np.ix_(zone.species, zone.sites)
            mobility[populations] = state.populations.mobility[populations]
    return mobility
