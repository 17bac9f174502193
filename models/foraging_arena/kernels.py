"""The right-hand side of the foraging-arena model, for the integrators.

living:  dB/dt = g · intake − eaten − M B − E F B
pool:    dB/dt = supply + waste + discards − eaten − M B − E F B
"""

import numpy as np

from models.context import YEAR_SECONDS, Context
from models.foodweb.links import sum_over
from models.foraging_arena.balance import balance_of
from models.foraging_arena.model import ArenaModel, Shapes, Weighted, arena_model
from models.foraging_arena.settings import EFFORT, FLEETS, PRODUCTIVITY, ForagingArenaSettings
from models.foraging_arena.tables import POOL
from models.habitat import BIRTH, CAPACITY, NATURAL_DEATH, PREDATION, Habitat
from models.habitat_kernels import factor, suitability
from models.kernels.jit import implements, inlined
from models.kernels.lanes import LANES, TINY, Reals, full, fused, load, maximum, store
from models.ode.dormand_prince_kernels import DormandPrince
from models.ode.integrators import Equations
from models.ode.pack_kernels import FISHING, GAIN, STATE, TRIAL, enter, outlook, rates
from models.ode.ten_stage_kernels import TenStages
from models.state import Floats

#: A group that renews itself so often in a step holds Dormand and Prince to several of theirs.
_MANY_TURNOVERS = 10
_ONE = np.uint64(1)
_COLUMNS = 8 * LANES
(
    PLENTY,  # the prey's factor of its flows
    HUNTING,  # the predator's
    WASTE,
    ROOM,  # c
    EXPOSURE,  # what a disturbance makes of the flows from the group
    VIGOUR,  # g
    MORTALITY,  # M
    EFFORTS,  # in the first row: from here on, the effort of each row of `Fishing`
) = range(0, _COLUMNS, LANES)


def equations(settings: ForagingArenaSettings, context: Context) -> Equations:
    """The model as the integrators take it, with time in years."""
    model, years = arena_model(settings, context), context.step_seconds / YEAR_SECONDS
    columns = (EFFORTS // LANES + len(model.fishing.catch) | 1) * LANES  # odd, for the cache
    found = balance_of(context.web)
    return Equations(
        model,
        columns,
        settings.extinction_threshold * found.biomass * (found.kinds != POOL),
        years,
        supplied=bool(found.supply.any()),
        refilled=model.pools,
        method=TenStages() if found.pb.max() * years > _MANY_TURNOVERS else DormandPrince(),
        # Most of what happens in a long step happens early, so these grow as a root.
        implicit_steps=10 * max(1.0, years) ** 0.5,
    )


@implements(enter, ArenaModel)
def _enter(model: ArenaModel, habitat: Habitat, pack: Floats, own: Floats, site: int) -> None:
    catch, effort = model.fishing.catch, load(habitat.fields, EFFORT, site)
    store(own, 0, EFFORTS, effort)
    for row in range(1, len(catch)):
        store(own, 0, EFFORTS + row * LANES, effort * load(habitat.fields, FLEETS + row - 1, site))
    for s in range(len(pack)):
        fishing = full(0.0)
        for row in range(len(catch)):
            fishing += load(own, 0, EFFORTS + row * LANES) * catch[row, s]
        store(pack, s, FISHING, fishing)
        store(own, s, EXPOSURE, factor(habitat, PREDATION, s, site))
        mortality = model.mortality[s] * factor(habitat, NATURAL_DEATH, s, site)
        store(own, s, MORTALITY, mortality + model.hardship.background_death[s])
    for s in model.living:
        suitable = suitability(habitat, s, site)
        room = suitable * factor(habitat, CAPACITY, s, site)
        if model.is_producer[s]:
            room *= load(habitat.fields, PRODUCTIVITY, site)
        store(own, s, ROOM, room)
        store(own, s, VIGOUR, model.efficiency[s] * factor(habitat, BIRTH, s, site))
        store(
            own, s, MORTALITY, fused(1.0 - suitable, model.hardship.stress, load(own, s, MORTALITY))
        )


@inlined
def _sum(sums: Weighted, number: int, table: Floats, column: int) -> Reals:
    """One of some sums over rows of a table."""
    even = odd = full(0.0)
    start, rows, weights = sums.links.start, sums.links.species, sums.weights
    link, stop = np.uint64(start[np.uint64(number)]), start[np.uint64(number) + _ONE]
    while link < stop:
        even = fused(load(table, rows[link], column), weights[link], even)
        odd = fused(load(table, rows[link + _ONE], column), weights[link + _ONE], odd)
        link += _ONE + _ONE
    return even + odd


@inlined
def _factors(
    shapes: Shapes, n: int, pack: Floats, own: Floats, prey: int, predator: int
) -> tuple[Reals, Reals]:
    """D b / (D − 1 + b) of the prey and V c b / ((V − 1) c + b) of the predator, by one division.

    An integrator may ask at a biomass below 0, which neither eats nor is eaten.
    """
    food, eater = maximum(load(pack, prey, TRIAL), 0.0), maximum(load(pack, predator, TRIAL), 0.0)
    room = load(own, predator, ROOM)
    sated = fused(food, shapes.per_limit[n], shapes.scarce[n])
    crowded = fused(room, shapes.crowd[n], eater)
    per_both = 1.0 / maximum(sated * crowded, TINY)
    plenty = load(own, prey, EXPOSURE) * food * crowded
    return plenty * per_both, shapes.vulnerability[n] * room * eater * sated * per_both


@implements(rates, ArenaModel)
def _rates(model: ArenaModel, pack: Floats, own: Floats, slope: int) -> None:
    groups = range(np.uint64(len(pack)))  # unsigned, so that no index is tested for its sign
    for s in groups:
        plenty, hunting = _factors(model.shapes, s, pack, own, s, s)
        store(own, s, PLENTY, plenty)
        store(own, s, HUNTING, hunting)

    for s in groups:
        food, hunters = _sum(model.meals, s, own, PLENTY), _sum(model.hunters, s, own, HUNTING)
        intake = load(own, s, HUNTING) * (food + model.outside_flow[s])
        biomass = load(pack, s, TRIAL)
        growth, dead = load(own, s, VIGOUR) * intake, load(own, s, MORTALITY) * biomass
        taken = fused(load(own, s, PLENTY), hunters, load(pack, s, FISHING) * biomass)
        store(pack, s, GAIN, growth)
        store(pack, s, slope, growth - taken - dead)
        store(own, s, WASTE, fused(intake, model.unassimilated[s], dead))

    _add_odd_flows(model, pack, own, slope)
    rows = len(model.fishing.catch)
    for pool, s in enumerate(model.pools):
        inflow = model.supply[s] + _sum(model.sources, pool, own, WASTE)
        for row in range(rows):
            discards = _sum(model.fishing.discards, pool * rows + row, pack, TRIAL)
            inflow = fused(discards, load(own, 0, EFFORTS + row * LANES), inflow)
        store(pack, s, GAIN, inflow)
        store(pack, s, slope, load(pack, s, slope) + inflow)


@inlined
def _add_odd_flows(model: ArenaModel, pack: Floats, own: Floats, slope: int) -> None:
    odd = model.odd
    for link in range(len(odd.flow)):
        i, j = odd.prey[link], odd.predator[link]
        plenty, hunting = _factors(odd.shapes, link, pack, own, i, j)
        flow = odd.flow[link] * plenty * hunting
        growth = load(own, j, VIGOUR) * flow
        store(pack, i, slope, load(pack, i, slope) - flow)
        store(pack, j, slope, load(pack, j, slope) + growth)
        store(pack, j, GAIN, load(pack, j, GAIN) + growth)
        store(own, j, WASTE, fused(flow, model.unassimilated[j], load(own, j, WASTE)))


@implements(outlook, ArenaModel)
def _outlook(
    model: ArenaModel, habitat: Habitat, pack: Floats, preference: Floats, site: int
) -> None:
    """Food less threat, among the living. A pool may hold many times as much as they do."""
    total = full(0.0)
    for s in model.living:
        total += load(pack, s, STATE)
    per_total = 1.0 / maximum(total, TINY)
    for s in range(len(pack)):
        food = sum_over(model.living_prey, s, pack, STATE)
        threat = sum_over(model.living_predators, s, pack, STATE)
        store(preference, s, site, (food - threat) * per_total)
