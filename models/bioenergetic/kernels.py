"""The right-hand side of the bioenergetic model, for the integrators.

producer:  dB/dt = r G B − x B − losses
consumer:  dB/dt = −x B + gains − losses
"""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from models.bioenergetic.nutrients import Pools, pools_of
from models.bioenergetic.option_kernels import (
    OPTION_COLUMNS,
    RESPIRATION,
    Interactions,
    OwnLinks,
    add_uptake,
    begin_jacobian,
    by_role,
    enter_pools,
    enter_warmth,
    facilitated,
    growth_on,
    has_producer,
    hindered,
    if_consumer,
    if_producer,
    interaction_sums,
    outcompeted,
    renew_pools,
    shelter,
    thermal_factor,
    warmed_attack,
    warmed_crowding,
    warmed_handling,
)
from models.bioenergetic.parameters import Parameters, parameters
from models.bioenergetic.power_kernels import Hill, hill_of, raised
from models.bioenergetic.settings import BioenergeticSettings
from models.bioenergetic.temperature import (
    ATTACK,
    CAPACITY,
    GRAZING,
    GROWTH,
    HANDLING,
    INTERFERENCE,
    METABOLISM,
)
from models.context import Context
from models.foodweb.links import (
    Adjacency,
    fill_preference,
    has_links,
    link_orders,
    prey_and_predators,
    two_weighted_sums,
    weighted_sum,
)
from models.foodweb.structure import is_basal, link_ends
from models.habitat import BIRTH, NATURAL_DEATH, PREDATION, Habitat
from models.habitat_kernels import (
    Hardship,
    background_death,
    factor,
    hardship_of,
    is_disturbed,
    site_capacity,
    suitability,
)
from models.kernels.accessor import anywhere
from models.kernels.elementary import exp
from models.kernels.jit import implements, inlined, optional
from models.kernels.lanes import (
    LANES,
    TINY,
    Reals,
    full,
    fused,
    load,
    maximum,
    store,
    where,
)
from models.members import summed_by
from models.ode.additive_kernels import Additive
from models.ode.dormand_prince_kernels import DormandPrince
from models.ode.integrators import Equations, patience_for, thresholds
from models.ode.pack_kernels import (
    GAIN,
    SLOPES,
    STATE,
    TRIAL,
    eaten,
    enter,
    fill_hunger,
    is_absent,
    outlook,
    prepare,
    rates,
    reservoir_rates,
)
from models.state import Floats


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
    gain_ratio: Floats  #: gain / saturation, if all of a consumer's links share it, else _UNEVEN
    hill: Hill
    capacity_share: Floats  #: K over the site's capacity, in the state's unit
    competition: float
    responses: Floats  #: to temperature
    feeding_follows_metabolism: bool
    pace: Floats  #: (species, site): a further factor of x and of feeding. Mostly it has no rows
    # The options, which are None while they are off.
    warm_feeding: Floats | None  #: the responses again, if attack, handling or c has one
    pools: Pools | None
    interactions: Interactions | None
    own_links: OwnLinks | None = None


_UNEVEN = -1.0


# The columns of `scratch`, after those of the options.
_COLUMNS = OPTION_COLUMNS + 11 * LANES  # an odd number of them, as in a pack
(
    POWER,  # B^h, which `rates` multiplies by any EXPOSURE
    EFFORT,
    VIGOUR,  # r of a producer; the factor of a consumer's gains
    PACE,  # 1 / K of a producer; the factor of a consumer's feeding
    MORTALITY,  # x and stress
    _KEPT,  # this and the next are for `raised`
    _,
    EXPOSURE,  # the factor of the F of links onto the species
    UNEXPOSED,  # B^h without that
    _ANY_EXPOSURE,  # one number, in the first row
) = range(OPTION_COLUMNS, _COLUMNS - LANES, LANES)


def equations(settings: BioenergeticSettings, context: Context) -> Equations:
    """The model as the integrators take it, on a landscape that has a temperature."""
    web = context.web
    responses = settings.thermal_responses
    nutrients = settings.nutrients
    params = parameters(settings, web)
    by_consumer, by_resource = link_orders(web)
    sharers = max(1, is_basal(web).sum()) if settings.productivity == "system" else 1
    warm = responses[[ATTACK, GRAZING, HANDLING, INTERFERENCE]].any()
    model = BioenergeticModel(
        *prey_and_predators(web),
        hardship_of(web, settings.stress),
        growth=params.growth,
        metabolism=params.metabolism,
        hunger=params.hunger,
        crowding=params.crowding,
        saturation=params.saturation[..., by_consumer],
        gain=params.gain[..., by_consumer],
        loss=params.loss[..., by_resource],
        gain_ratio=_gain_ratios(params, web),
        hill=hill_of(settings.hill),
        capacity_share=params.capacity / (sharers * context.scale),
        competition=1.0 * settings.competition if settings.productivity == "competitive" else 0.0,
        responses=responses,
        feeding_follows_metabolism=params.feeding_follows_metabolism,
        pace=np.zeros((0, 0)),
        warm_feeding=responses if warm else None,
        pools=pools_of(nutrients, web) if nutrients else None,
        interactions=interaction_sums(web),
    )
    method = Additive() if nutrients else DormandPrince()
    return Equations(
        model,
        thresholds(settings.extinction_threshold * np.ones(len(web)), len(nutrients)),
        float(settings.dt),
        patience_for(web, method, len(nutrients)),
        _COLUMNS,
        supplied=bool(nutrients),
        method=method,
    )


def _gain_ratios(params: Parameters, web: nx.DiGraph) -> Floats:
    """Each consumer's gain / saturation, or _UNEVEN if its links differ in that."""
    _, consumer = link_ends(web)
    with np.errstate(all="ignore"):
        of_links = params.gain / params.saturation
        ratio = np.zeros((*of_links.shape[:-1], len(web)))
        ratio[..., consumer] = of_links
        agrees = abs(ratio[..., consumer] * params.saturation - params.gain) <= 1e-15 * params.gain
    return np.where(summed_by(consumer, ~agrees, len(web)), _UNEVEN, ratio)


@implements(enter, BioenergeticModel)
def _enter(
    model: BioenergeticModel, habitat: Habitat, pack: Floats, scratch: Floats, site: int
) -> None:
    growing = thermal_factor(model.responses, GROWTH, habitat, site)
    burning = thermal_factor(model.responses, METABOLISM, habitat, site)
    roomy = thermal_factor(model.responses, CAPACITY, habitat, site)
    enter_warmth(model.warm_feeding, model.own_links, model.prey, habitat, scratch, site)
    enter_pools(model.pools, habitat, scratch, site)
    scratch[0, _ANY_EXPOSURE] = False
    own = model.own_links
    for s in range(len(model.growth)):
        suitable = suitability(habitat, s, site)
        vigour = suitable * factor(habitat, BIRTH, s, site)
        background = background_death(model.hardship, habitat, s, site)
        mortality = model.hardship.stress * (1.0 - suitable) + background
        pace = burning * load(model.pace, s, site) if len(model.pace) else burning
        respiration = model.metabolism[s] * pace * factor(habitat, NATURAL_DEATH, s, site)
        store(scratch, s, PACE, pace if model.feeding_follows_metabolism else full(1.0))
        if has_producer(own, model.prey, s):
            vigour = if_producer(own, s, vigour * (model.growth[s] * growing), vigour)
            store(scratch, s, RESPIRATION, respiration)
            capacity = site_capacity(habitat, s, site) * model.capacity_share[s] * roomy
            _enter_capacity(model.pools, own, pack, scratch, s, capacity)
        store(scratch, s, EFFORT, 0.0)  # which stays, if it is absent
        store(scratch, s, VIGOUR, vigour)
        store(scratch, s, MORTALITY, mortality + respiration)
        store(scratch, s, EXPOSURE, factor(habitat, PREDATION, s, site))
        scratch[0, _ANY_EXPOSURE] += is_disturbed(habitat, PREDATION, s)


@inlined
def _enter_capacity(
    pools: Pools | None, own: OwnLinks | None, pack: Floats, scratch: Floats, s: int, k: Reals
) -> None:
    """As K goes to 0, the producer dies at once. Nutrients take the place of K."""
    if pools is None:
        per_capacity, biomass = where(k > TINY, 1.0 / k, 0.0), load(pack, s, STATE)
        store(scratch, s, PACE, if_producer(own, s, per_capacity, load(scratch, s, PACE)))
        store(pack, s, STATE, if_producer(own, s, where(k > TINY, biomass, 0.0), biomass))


@inlined
def _food_and_meal(
    model: BioenergeticModel, scratch: Floats, s: int, disturbed: bool
) -> tuple[Reals, Reals]:
    """A consumer's sums over its prey: below the line, and above it."""
    if disturbed:
        food = weighted_sum(model.prey, s, model.saturation, scratch, UNEXPOSED)
        return food, weighted_sum(model.prey, s, model.gain, scratch, POWER)
    ratio = model.gain_ratio[s]
    if anywhere(ratio < 0.0):
        food, meal = two_weighted_sums(model.prey, s, model.saturation, model.gain, scratch, POWER)
        return food, where(full(ratio) < 0.0, meal, food * ratio)
    food = weighted_sum(model.prey, s, model.saturation, scratch, POWER)
    return food, food * ratio


@inlined
def _most_growth(model: BioenergeticModel, pack: Floats, scratch: Floats, s: int) -> Reals:
    """r B of a producer."""
    vigour = facilitated(model.interactions, pack, s, load(scratch, s, VIGOUR))
    return if_producer(model.own_links, s, vigour * load(pack, s, TRIAL), full(0.0))


@inlined
def _limited(
    pools: Pools | None,
    pack: Floats,
    scratch: Floats,
    slope: int,
    s: int,
    most: Reals,
    rivals: Reals,
) -> Reals:
    """r G B, from r B."""
    if pools is None:
        return most * (1.0 - rivals * load(scratch, s, PACE))
    return growth_on(pools, pack, slope, s, most)


@inlined
def _is_species(pools: Pools | None, row: int) -> bool:
    return True if pools is None else row < len(pools.content)


@implements(prepare, BioenergeticModel)
def _prepare(model: BioenergeticModel, scratch: Floats, s: int, biomass: Reals) -> None:
    if _is_species(model.pools, s):
        power = raised(model.hill, biomass, scratch, s, _KEPT)
        store(scratch, s, POWER, warmed_attack(model.warm_feeding, scratch, s, power))


@implements(rates, BioenergeticModel)
def _rates(model: BioenergeticModel, pack: Floats, scratch: Floats, slope: int) -> None:
    species = range(len(model.growth))
    warmth, interactions, own = model.warm_feeding, model.interactions, model.own_links
    disturbed = scratch[0, _ANY_EXPOSURE] != 0.0
    shelter(interactions, pack, scratch, POWER)
    if disturbed:
        for s in species:
            store(scratch, s, UNEXPOSED, load(scratch, s, POWER))
            store(scratch, s, POWER, load(scratch, s, POWER) * load(scratch, s, EXPOSURE))
    producers = full(0.0)
    if anywhere(model.competition > 0.0):
        for s in species:
            if has_producer(own, model.prey, s):
                producers += if_producer(own, s, load(pack, s, TRIAL), full(0.0))

    renew_pools(model.pools, pack, scratch, slope)
    for s in species:
        biomass, growth = load(pack, s, TRIAL), full(0.0)
        is_present = not is_absent(pack, s)
        eats, produces = has_links(model.prey, s), has_producer(own, model.prey, s)
        if is_present and eats:
            food, meal = _food_and_meal(model, scratch, s, disturbed)
            warmed_biomass = warmed_crowding(warmth, scratch, biomass)
            crowd = fused(warmed_biomass, model.crowding[s], model.hunger[s])
            crowd = hindered(interactions, pack, s, model.hunger[s], crowd)
            handling = warmed_handling(warmth, scratch, food)
            effort = if_consumer(own, s, load(scratch, s, PACE) * biomass / (crowd + handling))
            store(scratch, s, EFFORT, effort)
            growth = load(scratch, s, VIGOUR) * meal * effort
        if is_present and produces:
            most = _most_growth(model, pack, scratch, s)
            rivals = fused(producers - biomass, model.competition, biomass)
            produced = _limited(model.pools, pack, scratch, slope, s, most, rivals)
            produced = outcompeted(interactions, pack, scratch, s, produced)
            growth = if_producer(own, s, produced, growth)
        store(pack, s, GAIN, maximum(growth, 0.0))
        store(pack, s, slope, growth - load(scratch, s, MORTALITY) * biomass)


@implements(eaten, BioenergeticModel)
def _eaten(model: BioenergeticModel, scratch: Floats, s: int) -> Reals:
    if not _is_species(model.pools, s):
        return full(0.0)
    return load(scratch, s, POWER) * weighted_sum(model.predators, s, model.loss, scratch, EFFORT)


@implements(reservoir_rates, BioenergeticModel)
def _reservoir_rates(model: Any, pack: Floats, scratch: Floats, slope: int) -> None:
    renew_pools(model.pools, pack, scratch, slope)
    begin_jacobian(model.pools, pack)
    for s in model.pools.producers:
        add_uptake(model.pools, pack, slope, s, _most_growth(model, pack, scratch, s))


@optional
def _links_of_lanes(own: OwnLinks | None) -> Any:
    return None, None


@implements(_links_of_lanes, OwnLinks)
def _own_links(own: OwnLinks) -> Any:
    return own.eats, own.feeds


@implements(outlook, BioenergeticModel)
def _outlook(
    model: BioenergeticModel, habitat: Habitat, pack: Floats, preference: Floats, site: int
) -> None:
    eats, feeds = _links_of_lanes(model.own_links)
    fill_preference(model.prey, model.predators, pack, STATE, preference, site, eats, feeds)


@implements(fill_hunger, BioenergeticModel)
def _fill_hunger(
    model: BioenergeticModel, habitat: Habitat, pack: Floats, hunger: Floats, site: int
) -> None:
    """1 / (1 + exp(10 (x + υ))) of Ryser et al. (2021), with υ a consumer's net growth rate."""
    if not len(hunger):
        return
    burning = thermal_factor(model.responses, METABOLISM, habitat, site)
    for s in range(len(hunger)):
        share = full(1.0)
        if has_links(model.prey, s):
            growth = load(pack, s, SLOPES) / maximum(load(pack, s, STATE), TINY)
            share = 1.0 / (1.0 + exp(10.0 * (model.metabolism[s] * burning + growth)))
        store(hunger, s, site, by_role(model.own_links, model.prey, s, full(1.0), share))
