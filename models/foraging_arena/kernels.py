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
from models.habitat_kernels import background_death, factor, suitability
from models.kernels.jit import implements, inlined
from models.kernels.lanes import LANES, TINY, Reals, full, fused, load, maximum, store
from models.members import shared
from models.ode.dormand_prince_kernels import DormandPrince
from models.ode.integrators import Equations, patience_for, thresholds
from models.ode.pack_kernels import FISHING, GAIN, STATE, TRIAL, enter, outlook, rates
from models.ode.ten_stage_kernels import TenStages
from models.state import Floats

#: A group that renews itself so often in a step holds Dormand and Prince to several of theirs.
_MANY_TURNOVERS = 10
_ONE = np.uint64(1)
_COLUMNS = 8 * LANES  # of `scratch`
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
    model = arena_model(settings, context)
    years = context.step_seconds / YEAR_SECONDS
    packs = EFFORTS // LANES + model.fishing.catch.shape[-2]
    columns = (packs | 1) * LANES  # an odd number of packs, for the cache
    balance = balance_of(context.web)
    is_fast = shared(balance.pb.max(axis=-1) * years > _MANY_TURNOVERS, 0)
    method = TenStages() if is_fast else DormandPrince()
    # Most of what happens in a long step happens early, so the steps for it grow as a root.
    implicit_steps = 10 * max(1.0, years) ** 0.5
    return Equations(
        model,
        thresholds(settings.extinction_threshold * balance.biomass * (balance.kinds != POOL)),
        years,
        patience_for(context.web, method, steps=implicit_steps),
        columns,
        supplied=bool(balance.supply.any()),
        refilled=model.pools,
        method=method,
    )


@implements(enter, ArenaModel)
def _enter(model: ArenaModel, habitat: Habitat, pack: Floats, scratch: Floats, site: int) -> None:
    catch = model.fishing.catch
    effort = load(habitat.fields, EFFORT, site)
    store(scratch, 0, EFFORTS, effort)
    for row in range(1, len(catch)):
        fleet_effort = load(habitat.fields, FLEETS + row - 1, site)
        store(scratch, 0, EFFORTS + row * LANES, effort * fleet_effort)
    for s in range(len(pack)):
        fishing = full(0.0)
        for row in range(len(catch)):
            fishing += load(scratch, 0, EFFORTS + row * LANES) * catch[row, s]
        store(pack, s, FISHING, fishing)
        store(scratch, s, EXPOSURE, factor(habitat, PREDATION, s, site))
        mortality = model.mortality[s] * factor(habitat, NATURAL_DEATH, s, site)
        store(scratch, s, MORTALITY, mortality + background_death(model.hardship, habitat, s, site))
    for s in model.living:
        suitable = suitability(habitat, s, site)
        room = suitable * factor(habitat, CAPACITY, s, site)
        if model.is_producer[s]:
            room *= load(habitat.fields, PRODUCTIVITY, site)
        store(scratch, s, ROOM, room)
        store(scratch, s, VIGOUR, model.efficiency[s] * factor(habitat, BIRTH, s, site))
        mortality = fused(1.0 - suitable, model.hardship.stress, load(scratch, s, MORTALITY))
        store(scratch, s, MORTALITY, mortality)


@inlined
def _sum(sums: Weighted, number: int, table: Floats, column: int) -> Reals:
    """The sum of this `number` over rows of a table, with its even and its odd links apart."""
    even = odd = full(0.0)
    start, rows, weights = sums.links.start, sums.links.species, sums.weights
    link = np.uint64(start[np.uint64(number)])
    stop = start[np.uint64(number) + _ONE]
    while link < stop:
        even = fused(load(table, rows[link], column), weights[link], even)
        odd = fused(load(table, rows[link + _ONE], column), weights[link + _ONE], odd)
        link += _ONE + _ONE
    return even + odd


@inlined
def _factors(
    shapes: Shapes, n: int, pack: Floats, scratch: Floats, prey: int, predator: int
) -> tuple[Reals, Reals]:
    """D b / (D − 1 + b) of the prey and V c b / ((V − 1) c + b) of the predator, by one division.

    An integrator may ask at a biomass below 0, which neither eats nor is eaten.
    """
    food, eater = maximum(load(pack, prey, TRIAL), 0.0), maximum(load(pack, predator, TRIAL), 0.0)
    room = load(scratch, predator, ROOM)
    sated = fused(food, shapes.per_limit[n], shapes.scarce[n])
    crowded = fused(room, shapes.crowd[n], eater)
    per_both = 1.0 / maximum(sated * crowded, TINY)
    plenty = load(scratch, prey, EXPOSURE) * food * crowded
    return plenty * per_both, shapes.vulnerability[n] * room * eater * sated * per_both


@implements(rates, ArenaModel)
def _rates(model: ArenaModel, pack: Floats, scratch: Floats, slope: int) -> None:
    groups = range(np.uint64(len(pack)))  # unsigned, so that no index is tested for its sign
    for s in groups:
        plenty, hunting = _factors(model.shapes, s, pack, scratch, s, s)
        store(scratch, s, PLENTY, plenty)
        store(scratch, s, HUNTING, hunting)

    for s in groups:
        food = _sum(model.meals, s, scratch, PLENTY)
        hunters = _sum(model.hunters, s, scratch, HUNTING)
        intake = load(scratch, s, HUNTING) * (food + model.outside_flow[s])
        biomass = load(pack, s, TRIAL)
        growth = load(scratch, s, VIGOUR) * intake
        dead = load(scratch, s, MORTALITY) * biomass
        taken = fused(load(scratch, s, PLENTY), hunters, load(pack, s, FISHING) * biomass)
        store(pack, s, GAIN, growth)
        store(pack, s, slope, growth - taken - dead)
        store(scratch, s, WASTE, fused(intake, model.unassimilated[s], dead))

    _add_irregular_flows(model, pack, scratch, slope)
    rows = len(model.fishing.catch)
    for pool, s in enumerate(model.pools):
        inflow = model.supply[s] + _sum(model.sources, pool, scratch, WASTE)
        for row in range(rows):
            discards = _sum(model.fishing.discards, pool * rows + row, pack, TRIAL)
            inflow = fused(discards, load(scratch, 0, EFFORTS + row * LANES), inflow)
        store(pack, s, GAIN, inflow)
        store(pack, s, slope, load(pack, s, slope) + inflow)


@inlined
def _add_irregular_flows(model: ArenaModel, pack: Floats, scratch: Floats, slope: int) -> None:
    """Add the flows of the links that the sums in `_rates` leave out."""
    links = model.irregular
    for link in range(len(links.flow)):
        prey, predator = links.prey[link], links.predator[link]
        plenty, hunting = _factors(links.shapes, link, pack, scratch, prey, predator)
        flow = links.flow[link] * plenty * hunting
        growth = load(scratch, predator, VIGOUR) * flow
        store(pack, prey, slope, load(pack, prey, slope) - flow)
        store(pack, predator, slope, load(pack, predator, slope) + growth)
        store(pack, predator, GAIN, load(pack, predator, GAIN) + growth)
        waste = fused(flow, model.unassimilated[predator], load(scratch, predator, WASTE))
        store(scratch, predator, WASTE, waste)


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
