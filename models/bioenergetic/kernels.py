"""The right-hand side of the bioenergetic model, for the integrators.

producer:  dB/dt = r G B − losses
consumer:  dB/dt = −x B + gains − losses
"""

from typing import NamedTuple

import numpy as np

from models.bioenergetic.parameters import BOLTZMANN, KELVIN, REFERENCE_KELVIN, parameters
from models.bioenergetic.settings import BioenergeticSettings
from models.foodweb.links import (
    Adjacency,
    fill_preference,
    has_links,
    link_orders,
    prey_and_predators,
    weighted_sum,
)
from models.foodweb.structure import is_basal, link_ends
from models.habitat import BIRTH, NATURAL_DEATH, PREDATION, Habitat
from models.habitat_kernels import (
    Hardship,
    factor,
    hardship_of,
    is_disturbed,
    site_capacity,
    suitability,
)
from models.kernels.elementary import exp, log, polynomial
from models.kernels.jit import implements, inlined, kernel
from models.kernels.lanes import (
    LANES,
    TINY,
    Reals,
    any_lane,
    full,
    fused,
    load,
    maximum,
    store,
    where,
)
from models.ode.integrators import Equations
from models.ode.pack_kernels import (
    GAIN,
    SLOPES,
    STATE,
    TRIAL,
    Solver,
    enter,
    outlook,
    rates,
    restart,
    take_up,
)
from models.rule import Context
from models.state import BLOCK, Floats, Populations


class BioenergeticModel(NamedTuple):
    """See `parameters`. Links are in the order of the `Adjacency` that they are summed over."""

    prey: Adjacency
    predators: Adjacency
    hardship: Hardship
    growth: Floats
    metabolism: Floats
    hunger: Floats
    crowding: Floats
    saturation: Floats
    gain: Floats
    loss: Floats
    gain_ratio: Floats  #: gain / saturation, if all of a consumer's links share it, else NaN
    hill: float
    series: tuple[float, ...]  #: of (1 + δ)^h
    capacity_share: float  #: K over the site's capacity, in the state's unit
    competition: float
    growth_energy: float  #: E / k
    metabolic_energy: float
    feeding_follows_metabolism: bool
    pace: Floats  #: (species, site): a further factor of x and of feeding. Mostly it has no rows


_COLUMNS = 9 * LANES
(
    POWER,  # B^h
    EFFORT,
    VIGOUR,  # r of a producer; the factor of a consumer's gains
    PACE,  # 1 / K of a producer; the factor of a consumer's feeding
    MORTALITY,  # x and stress
    PER_START,  # 1 / B at the start of the step, if h is no whole number
    START_POWER,  # and B^h then
    EXPOSURE,  # the factor of the F of links onto the species
    EXPOSED,  # B^h times that
) = range(0, _COLUMNS, LANES)
_ANY_EXPOSURE = EXPOSED + LANES  # one number, in the first row


def equations(settings: BioenergeticSettings, context: Context, habitat: Habitat) -> Equations:
    """The model as the integrators take it."""
    web, energy = context.web, settings.activation_energy
    found, (by_consumer, by_resource) = parameters(settings, web), link_orders(web)
    _, consumer = link_ends(web)
    ratio = np.zeros(len(web))
    with np.errstate(all="ignore"):
        ratio[consumer] = found.gain / found.saturation
        ratio[consumer[~np.isclose(ratio[consumer] * found.saturation, found.gain, 1e-15, 0)]] = (
            np.nan
        )
    sharers = max(1, is_basal(web).sum()) if settings.productivity == "system" else 1
    per_kelvin = len(habitat.temperature) / BOLTZMANN
    model = BioenergeticModel(
        *prey_and_predators(web),
        hardship_of(web, settings.stress),
        growth=found.growth,
        metabolism=found.metabolism,
        hunger=found.hunger,
        crowding=found.crowding,
        saturation=found.saturation[by_consumer],
        gain=found.gain[by_consumer],
        loss=found.loss[by_resource],
        gain_ratio=ratio,
        hill=float(settings.hill),
        series=tuple(np.cumprod([1, *((settings.hill - k) / (k + 1) for k in range(9))]).tolist()),
        capacity_share=float(1 / (sharers * context.scale)),
        competition=float(settings.competition * (settings.productivity == "competitive")),
        growth_energy=energy.growth * per_kelvin,
        metabolic_energy=energy.metabolism * per_kelvin,
        feeding_follows_metabolism=found.feeding_follows_metabolism,
        pace=np.zeros((0, 0)),
    )
    threshold = np.full(len(web), float(settings.extinction_threshold))
    return Equations(model, _COLUMNS + LANES, threshold, settings.dt, fill_hunger=_fill_hunger)


@inlined
def _warmth(habitat: Habitat, energy: float, site: int) -> Reals:
    """Boltzmann's factor, exp(E (T − T0) / (k T T0))."""
    if energy == 0.0:
        return full(1.0)
    return exp(
        energy * (1 / REFERENCE_KELVIN - 1.0 / (load(habitat.temperature, 0, site) + KELVIN))
    )


@implements(enter, BioenergeticModel)
def _enter(
    model: BioenergeticModel, habitat: Habitat, pack: Floats, own: Floats, site: int
) -> None:
    growing = _warmth(habitat, model.growth_energy, site)
    burning = _warmth(habitat, model.metabolic_energy, site)
    own[0, _ANY_EXPOSURE] = False
    for s in range(len(pack)):
        suitable = suitability(habitat, s, site)
        vigour = suitable * factor(habitat, BIRTH, s, site)
        mortality = model.hardship.stress * (1.0 - suitable) + model.hardship.background_death[s]
        if has_links(model.prey, s):
            pace = burning * load(model.pace, s, site) if len(model.pace) else burning
            mortality += model.metabolism[s] * pace * factor(habitat, NATURAL_DEATH, s, site)
            store(own, s, PACE, pace if model.feeding_follows_metabolism else full(1.0))
        else:
            vigour *= model.growth[s] * growing
            capacity = site_capacity(habitat, s, site) * model.capacity_share
            store(own, s, PACE, where(capacity > TINY, 1.0 / capacity, 0.0))
            # As K goes to 0, the producer dies at once.
            store(pack, s, STATE, where(capacity > TINY, load(pack, s, STATE), 0.0))
        store(own, s, VIGOUR, vigour)
        store(own, s, MORTALITY, mortality)
        store(own, s, EXPOSURE, factor(habitat, PREDATION, s, site))
        if model.hill not in (1.0, 2.0):
            start = maximum(load(pack, s, STATE), TINY)
            store(own, s, PER_START, 1.0 / start)
            store(own, s, START_POWER, exp(model.hill * log(start)))
        own[0, _ANY_EXPOSURE] += is_disturbed(habitat, PREDATION, s)


@inlined
def _power(model: BioenergeticModel, own: Floats, s: int, biomass: Reals) -> Reals:
    """B^h. An integrator may ask at a biomass below 0, which nobody can eat."""
    if model.hill == 2.0:
        return maximum(biomass, 0.0) * biomass
    if model.hill == 1.0:
        return maximum(biomass, 0.0)
    # Near the start of the step, ten terms of a series are as exact, and four times as quick.
    change = fused(biomass, load(own, s, PER_START), -1.0)
    power = load(own, s, START_POWER) * polynomial(change, model.series)
    far = (abs(change) * model.hill > 0.06) & (biomass > TINY)
    if any_lane(far):
        power = where(far, exp(model.hill * log(biomass)), power)
    return where(biomass > TINY, power, 0.0)


@implements(rates, BioenergeticModel)
def _rates(model: BioenergeticModel, pack: Floats, own: Floats, slope: int) -> None:
    disturbed = own[0, _ANY_EXPOSURE] != 0.0
    exposed = EXPOSED if disturbed else POWER
    producers = full(0.0)
    for s in range(len(pack)):
        biomass = load(pack, s, TRIAL)
        if has_links(model.predators, s):
            power = _power(model, own, s, biomass)
            store(own, s, POWER, power)
            if disturbed:
                store(own, s, EXPOSED, power * load(own, s, EXPOSURE))
        if not has_links(model.prey, s):
            producers += biomass

    for s in range(len(pack)):
        biomass = load(pack, s, TRIAL)
        if has_links(model.prey, s):
            food = weighted_sum(model.prey, s, model.saturation, own, POWER)
            meal = food * model.gain_ratio[s]
            if disturbed or np.isnan(model.gain_ratio[s]):
                meal = weighted_sum(model.prey, s, model.gain, own, exposed)
            satiety = fused(biomass, model.crowding[s], model.hunger[s]) + food
            effort = load(own, s, PACE) * biomass / satiety
            store(own, s, EFFORT, effort)
            growth = load(own, s, VIGOUR) * effort * meal
        else:
            rivals = fused(producers - biomass, model.competition, biomass)
            growth = load(own, s, VIGOUR) * biomass * (1.0 - rivals * load(own, s, PACE))
        store(pack, s, GAIN, maximum(growth, 0.0))
        store(pack, s, slope, growth - load(own, s, MORTALITY) * biomass)

    for s in range(len(pack)):
        if has_links(model.predators, s):
            hunting = weighted_sum(model.predators, s, model.loss, own, EFFORT)
            store(pack, s, slope, load(pack, s, slope) - load(own, s, exposed) * hunting)


@implements(outlook, BioenergeticModel)
def _outlook(
    model: BioenergeticModel, habitat: Habitat, pack: Floats, preference: Floats, site: int
) -> None:
    fill_preference(model.prey, model.predators, pack, STATE, preference, site)


@kernel
def _fill_hunger(
    solver: Solver,
    model: BioenergeticModel,
    habitat: Habitat,
    state: Populations,
    pack: Floats,
    own: Floats,
    first: int,
    last: int,
) -> None:
    """1 / (1 + exp(10 (x + υ))) of Ryser et al. (2021), with υ a consumer's net growth rate."""
    for site in range(first * BLOCK, last * BLOCK, LANES):
        harvests = take_up(solver, model, habitat, state.abundance, pack, own, site)
        restart(model, harvests, pack, own)
        burning = _warmth(habitat, model.metabolic_energy, site)
        for s in range(len(pack)):
            hunger = full(1.0)
            if has_links(model.prey, s):
                growth = load(pack, s, SLOPES) / maximum(load(pack, s, STATE), TINY)
                hunger = 1.0 / (1.0 + exp(10.0 * (model.metabolism[s] * burning + growth)))
            store(state.hunger, s, site, hunger)
