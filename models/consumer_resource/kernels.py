"""The right-hand side of the consumer-resource model, for the integrators."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.consumer_resource.rates import GROWTH_FORMS, Rates, link_rates
from models.consumer_resource.settings import HARVEST, RESOURCE_GROWTH, ConsumerResourceSettings
from models.context import YEAR_SECONDS, Context
from models.foodweb.structure import is_basal, link_ends
from models.habitat import BIRTH, NATURAL_DEATH, PREDATION, Habitat
from models.habitat_kernels import factor, site_capacity
from models.kernels.jit import implements
from models.kernels.lanes import LANES, TINY, fused, load, maximum, store, where
from models.ode.integrators import Equations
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


_COLUMNS = 3 * LANES
VIGOUR, STARVATION, MORTALITY = range(0, _COLUMNS, LANES)  # α or λ; σ; μ + w β + ξ
PER_CAPACITY = STARVATION  # of a resource: 1 / k


def equations(settings: ConsumerResourceSettings, context: Context) -> Equations:
    """The model as the integrators take it, with time in seconds."""
    basal, (food, herbivore) = is_basal(context.web), link_ends(context.web).copy()
    given = Rates._make(column.ravel() for column in link_rates(settings, context.web))
    base, bend = GROWTH_FORMS[settings.growth]
    model = HerbivoreModel(np.flatnonzero(basal), food, herbivore, given, base, bend, context.scale)
    threshold = np.where(basal, 0.0, settings.extinction_threshold)
    return Equations(model, _COLUMNS, threshold, context.step_seconds, YEAR_SECONDS)


@implements(enter, HerbivoreModel)
def _enter(model: HerbivoreModel, habitat: Habitat, pack: Floats, own: Floats, site: int) -> None:
    for s in model.resources:
        capacity = site_capacity(habitat, s, site) / model.scale
        alpha = load(habitat.fields, RESOURCE_GROWTH, site)
        store(own, s, VIGOUR, alpha * factor(habitat, BIRTH, s, site))
        store(own, s, PER_CAPACITY, where(capacity > TINY, 1.0 / capacity, 0.0))
        store(pack, s, STATE, where(capacity > TINY, load(pack, s, STATE), 0.0))
    for link in range(len(model.food)):
        s, given = model.herbivore[link], model.rates
        frailty = factor(habitat, NATURAL_DEATH, s, site)
        predation = given.predation_load[link] * load(own, model.food[link], PER_CAPACITY)
        harvest = given.harvest_share[link] * load(habitat.fields, HARVEST, site)
        hunted = (predation + harvest) * factor(habitat, PREDATION, s, site)
        store(pack, s, FISHING, harvest * factor(habitat, PREDATION, s, site))
        store(own, s, VIGOUR, given.reproduction[link] * factor(habitat, BIRTH, s, site))
        store(own, s, STARVATION, given.starvation[link] * frailty)
        store(own, s, MORTALITY, fused(frailty, given.survivorship[link], hunted))


@implements(rates, HerbivoreModel)
def _rates(model: HerbivoreModel, pack: Floats, own: Floats, slope: int) -> None:
    for s in model.resources:
        resource = maximum(load(pack, s, TRIAL), 0.0)
        growth = load(own, s, VIGOUR) * resource * (1.0 - resource * load(own, s, PER_CAPACITY))
        store(pack, s, GAIN, maximum(growth, 0.0))
        store(pack, s, slope, growth)
    for link in range(len(model.food)):
        s, food = model.herbivore[link], model.food[link]
        consumer, resource = load(pack, s, TRIAL), load(pack, food, TRIAL)
        plenty = maximum(resource, 0.0) * load(own, food, PER_CAPACITY)
        births = load(own, s, VIGOUR) * plenty / fused(plenty, model.bend, model.base) * consumer
        starvation = load(own, s, STARVATION) * maximum(1.0 - plenty, 0.0)
        store(pack, s, GAIN, births)
        store(pack, s, slope, births - (starvation + load(own, s, MORTALITY)) * consumer)
        eaten = births / model.rates.yields[link] + model.rates.maintenance[link] * consumer
        # Within one step the drain runs on below 0, so that the step is smooth. R then becomes 0.
        store(pack, food, slope, load(pack, food, slope) - where(abs(resource) > 0.0, eaten, 0.0))


@implements(outlook, HerbivoreModel)
def _outlook(
    model: HerbivoreModel, habitat: Habitat, pack: Floats, preference: Floats, site: int
) -> None:
    per_largest = model.scale / max(habitat.largest_capacity, TINY)
    for link in range(len(model.food)):
        plenty = load(pack, model.food[link], STATE) * per_largest
        store(preference, model.herbivore[link], site, plenty)
