"""The right-hand side of the consumer-resource model, for the integrators."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.consumer_resource.rates import GROWTH_FORMS, Rates, link_rates
from models.consumer_resource.settings import HARVEST, RESOURCE_GROWTH, ConsumerResourceSettings
from models.context import YEAR_SECONDS, Context
from models.foodweb.structure import is_basal, link_ends
from models.habitat import BIRTH, NATURAL_DEATH, PREDATION, Habitat
from models.habitat_kernels import factor, largest_capacity, site_capacity
from models.kernels.jit import implements
from models.kernels.lanes import LANES, TINY, fused, load, maximum, store, where
from models.ode.dormand_prince_kernels import DormandPrince
from models.ode.integrators import Equations, patience_for, thresholds
from models.ode.pack_kernels import FISHING, GAIN, STATE, TRIAL, enter, outlook, rates
from models.state import Floats


class HerbivoreModel(NamedTuple):
    """Each link joins a herbivore to its one resource."""

    resources: NDArray[np.intp]  #: the basal species
    food: NDArray[np.intp]  #: by link
    herbivore: NDArray[np.intp]
    rates: Rates
    base: float  #: φ = r / (base + bend r)
    bend: float
    scale: float


_COLUMNS = 3 * LANES  # of `scratch`
VIGOUR, STARVATION, MORTALITY = range(0, _COLUMNS, LANES)  # α or λ; σ; μ + w β + ξ
PER_CAPACITY = STARVATION  # of a resource: 1 / k


def equations(settings: ConsumerResourceSettings, context: Context) -> Equations:
    """The model as the integrators take it, with time in seconds."""
    basal = is_basal(context.web)
    food, herbivore = link_ends(context.web).copy()
    by_link = Rates._make(column.ravel() for column in link_rates(settings, context.web))
    base, bend = GROWTH_FORMS[settings.growth]
    model = HerbivoreModel(
        np.flatnonzero(basal), food, herbivore, by_link, base, bend, context.scale
    )
    threshold = np.where(basal, 0.0, settings.extinction_threshold)
    patience = patience_for(context.web, DormandPrince())
    span = float(context.step_seconds)
    return Equations(model, thresholds(threshold), span, patience, _COLUMNS, YEAR_SECONDS)


@implements(enter, HerbivoreModel)
def _enter(
    model: HerbivoreModel, habitat: Habitat, pack: Floats, scratch: Floats, site: int
) -> None:
    for s in model.resources:
        capacity = site_capacity(habitat, s, site) / model.scale
        alpha = load(habitat.fields, RESOURCE_GROWTH, site)
        store(scratch, s, VIGOUR, alpha * factor(habitat, BIRTH, s, site))
        store(scratch, s, PER_CAPACITY, where(capacity > TINY, 1.0 / capacity, 0.0))
        store(pack, s, STATE, where(capacity > TINY, load(pack, s, STATE), 0.0))
    by_link = model.rates
    for link in range(len(model.food)):
        s = model.herbivore[link]
        frailty = factor(habitat, NATURAL_DEATH, s, site)
        predation = by_link.predation_load[link] * load(scratch, model.food[link], PER_CAPACITY)
        harvest = by_link.harvest_share[link] * load(habitat.fields, HARVEST, site)
        hunted = (predation + harvest) * factor(habitat, PREDATION, s, site)
        store(pack, s, FISHING, harvest * factor(habitat, PREDATION, s, site))
        store(scratch, s, VIGOUR, by_link.reproduction[link] * factor(habitat, BIRTH, s, site))
        store(scratch, s, STARVATION, by_link.starvation[link] * frailty)
        store(scratch, s, MORTALITY, fused(frailty, by_link.survivorship[link], hunted))


@implements(rates, HerbivoreModel)
def _rates(model: HerbivoreModel, pack: Floats, scratch: Floats, slope: int) -> None:
    for s in model.resources:
        resource = maximum(load(pack, s, TRIAL), 0.0)
        room = 1.0 - resource * load(scratch, s, PER_CAPACITY)
        growth = load(scratch, s, VIGOUR) * resource * room
        store(pack, s, GAIN, maximum(growth, 0.0))
        store(pack, s, slope, growth)
    for link in range(len(model.food)):
        s, food = model.herbivore[link], model.food[link]
        consumer, resource = load(pack, s, TRIAL), load(pack, food, TRIAL)
        plenty = maximum(resource, 0.0) * load(scratch, food, PER_CAPACITY)
        birth_rate = load(scratch, s, VIGOUR) * plenty / fused(plenty, model.bend, model.base)
        births = birth_rate * consumer
        starvation = load(scratch, s, STARVATION) * maximum(1.0 - plenty, 0.0)
        store(pack, s, GAIN, births)
        store(pack, s, slope, births - (starvation + load(scratch, s, MORTALITY)) * consumer)
        eaten = births / model.rates.yields[link] + model.rates.maintenance[link] * consumer
        # Within one step the drain runs on below 0, so that the step is smooth. R then becomes 0.
        store(pack, food, slope, load(pack, food, slope) - where(abs(resource) > 0.0, eaten, 0.0))


@implements(outlook, HerbivoreModel)
def _outlook(
    model: HerbivoreModel, habitat: Habitat, pack: Floats, preference: Floats, site: int
) -> None:
    per_largest = model.scale / maximum(largest_capacity(habitat, site), TINY)
    for link in range(len(model.food)):
        plenty = load(pack, model.food[link], STATE) * per_largest
        store(preference, model.herbivore[link], site, plenty)
