"""Individuals take turns: the manuscript's flow chart (`individual`) and the authors' program.

Each decision of a turn reads its own place in the site's random stream. So a draw whose outcome
cannot matter is left out without moving any other.
"""

import math

import numpy as np

from models.foodweb.links import has_links, linked
from models.habitat import BIRTH, CAPACITY, HARMLESS, NATURAL_DEATH, PREDATION
from models.habitat_kernels import suitability
from models.kernels.accessor import for_lane, for_pack, in_lane
from models.kernels.binomial import Batch
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import LANES, Bits, Reals, count_lanes, load, store, where
from models.kernels.streams import Purpose, Stream, sites_at, split_by_site, stream_for, uniform
from models.self_organized.pack_kernels import (
    CAUGHT,
    COUNT,
    DEATHS,
    FERTILE,
    PRESSURE,
    SHARE,
    Model,
    close_block,
    hand_over_outlook,
    put_back,
    take_up,
)
from models.self_organized.settings import CAPACITY_SLACK
from models.state import BLOCK, Floats, Populations

# These schemes put some columns of `pack` to other uses: two as lanes, and one to hold what is
# known of the one site whose individuals are taking turns.
_SUITABILITY, _BIRTHS = SHARE, FERTILE
_LINED_UP = PRESSURE  # in the first row: see `_line_up`
ALIVE, ADULTS, NEWBORN, PURSUERS, SUITABLE, HARDSHIP, LIMIT, TREE = range(CAUGHT, CAUGHT + 8)
BOOST, EXPOSURE, FRAILTY = range(CAUGHT + 8, CAUGHT + 11)  # the multipliers of Bp, Dp and NDp
YOUNG_PURSUERS = CAUGHT + 11  # newborn predators, which `reference` leaves out of the PURSUERS

# Places in a turn's part of the stream. An attack takes three: the prey, the kill, the birth.
DEATH_DRAW, ACTION_DRAWS, ACTOR_DRAWS = 0, 1, 128
BASAL_ATTEMPTS = 5
_NOBODY = -1  # in place of a species

# turns < 10 ln(adults) is adults > e^(turns / 10), and floor(ln(prey)) ≥ k is prey ≥ e^k.
# Both tables reach past 2^53.
_ADULTS_FOR_TURN = np.exp(np.arange(400) / 10)
_PREY_FOR_ATTACK = np.exp(np.arange(40))


@inlined
def _enter(model: Model, pack: Floats, site: int, lane: int) -> float:
    """Make everyone at a site an adult, and return their number."""
    total = 0.0
    at = site + lane
    hardship = model.hardship
    factors, rows = model.habitat.factors, model.habitat.factor_row
    capacity = model.habitat.capacity[0, at]
    for s in range(len(pack)):
        count, suitable = pack[s, COUNT + lane], pack[s, _SUITABILITY + lane]
        pack[s, ALIVE] = pack[s, ADULTS] = count
        pack[s, NEWBORN] = pack[s, YOUNG_PURSUERS] = 0.0
        pack[s, SUITABLE] = suitable
        background = hardship.background_death[s]
        if model.habitat.mortality_row[s] != HARMLESS:
            background += model.habitat.mortality[model.habitat.mortality_row[s], at]
        pack[s, HARDSHIP] = hardship.stress * (1.0 - suitable) + background
        pack[s, LIMIT] = np.floor(capacity * factors[rows[s, CAPACITY], at] + CAPACITY_SLACK)
        pack[s, BOOST] = factors[rows[s, BIRTH], at]
        pack[s, EXPOSURE] = factors[rows[s, PREDATION], at]
        pack[s, FRAILTY] = factors[rows[s, NATURAL_DEATH], at]
        pursuers = 0.0
        for link in linked(model.predators, s):
            pursuers += pack[model.predators.species[link], COUNT + lane]
        pack[s, PURSUERS] = pursuers
        total += count
    return total


@inlined
def _leave(pack: Floats, lane: int) -> None:
    """Put a site's births and deaths in its lane, once its turns are over."""
    for s in range(len(pack)):
        pack[s, _BIRTHS + lane] = pack[s, NEWBORN]
        pack[s, DEATHS + lane] = pack[s, COUNT + lane] - pack[s, ADULTS]


@inlined
def _pursue(model: Model, pack: Floats, s: int, column: int, change: float) -> None:
    """Add to the pursuers, or the young pursuers, of each prey of s."""
    for link in linked(model.prey, s):
        pack[model.prey.species[link], column] += change


@inlined
def _predators(pack: Floats, s: int) -> float:
    """All who eat s, of any age."""
    return pack[s, PURSUERS] + pack[s, YOUNG_PURSUERS]


@inlined
def _kill(model: Model, pack: Floats, s: int) -> None:
    pack[s, ALIVE] -= 1.0
    pack[s, ADULTS] -= 1.0
    _pursue(model, pack, s, PURSUERS, -1.0)


@inlined
def _bear(pack: Floats, s: int, young: float) -> None:
    pack[s, ALIVE] += young
    pack[s, NEWBORN] += young


@inlined
def _catchable(pack: Floats, prey: int, s: int) -> float:
    """The adults of a prey that one individual of s can hunt. A cannibal cannot hunt itself."""
    return pack[prey, ADULTS] - (prey == s)


@inlined
def _survey(model: Model, pack: Floats, s: int) -> tuple[float, float, float, float]:
    """Sum over the prey of s: their counts, their pursuers, the products of those, their adults.

    With T the site's total, resources = counts / T − products / T² and privation = pursuers / T −
    products / T². The adults leave out a cannibal itself.
    """
    counts = pursuers = products = adults = 0.0
    for link in linked(model.prey, s):
        prey = model.prey.species[link]
        counts += pack[prey, ALIVE]
        pursuers += pack[prey, PURSUERS]
        products += pack[prey, ALIVE] * pack[prey, PURSUERS]
        adults += _catchable(pack, prey, s)
    return counts, pursuers, products, adults


@inlined
def _draw_prey(model: Model, pack: Floats, s: int, rank: float) -> int:
    """The species of the adult at `rank` among the prey of s, a cannibal itself left out."""
    chosen = np.int64(model.prey.start[s])
    for link in linked(model.prey, s):
        prey = model.prey.species[link]
        rank -= _catchable(pack, prey, s)
        chosen += rank >= 0.0  # no branch, since none could be predicted
    return int(model.prey.species[chosen])


@inlined
def _line_up(model: Model, pack: Floats, s: int) -> Reals:
    """The running sum of the prey's adults, with a lane for each of the first and then infinity.

    One comparison then draws a prey, and no attack waits for the last one's bookkeeping.
    """
    store(pack, 0, _LINED_UP, math.inf)
    first = np.int64(model.prey.start[s])
    adults = 0.0
    for lane in range(min(len(linked(model.prey, s)), LANES)):
        prey = model.prey.species[np.uint64(first + lane)]
        adults += _catchable(pack, prey, s)
        pack[0, np.uint64(_LINED_UP + lane)] = adults
    return load(pack, 0, _LINED_UP)


@inlined
def _is_killed(
    model: Model, pack: Floats, prey: int, total: float, stream: Stream, at: int
) -> bool:
    """Decide by Dp whether a hunted individual of the species `prey` dies."""
    if not has_links(model.prey, prey):
        return pack[prey, EXPOSURE] >= 1.0 or uniform(stream, at) < pack[prey, EXPOSURE]
    _, pursuers, products, _ = _survey(model, pack, prey)
    privation = (pursuers - products / total) / total
    hunted = pack[prey, ALIVE] / total * privation * (1.0 - _predators(pack, prey) / total)
    return uniform(stream, at) < min(hunted, 1.0) * pack[prey, EXPOSURE]


@inlined
def _chances(
    model: Model,
    pack: Floats,
    s: int,
    total: float,
    counts: float,
    pursuers: float,
    products: float,
) -> tuple[float, float]:
    """Bp and NDp of a consumer, in its habitat, from the sums of `_survey`."""
    per_head = 1.0 / total
    share, safe = pack[s, ALIVE] * per_head, 1.0 - _predators(pack, s) * per_head
    resources = (counts - products * per_head) * per_head
    privation = (pursuers - products * per_head) * per_head
    natural = min(share * privation * (safe if model.safety else 1.0), 1.0) * pack[s, FRAILTY]
    birth = min((1.0 - share) * resources * safe * pack[s, BOOST], 1.0)
    return birth * pack[s, SUITABLE], natural + pack[s, HARDSHIP]


@inlined
def _basal_birth(pack: Floats, s: int, total: float) -> float:
    """Bp of a basal species, in its habitat."""
    unshared, safe = total - pack[s, ALIVE], total - _predators(pack, s)
    return min(unshared * safe * pack[s, BOOST] / (total * total), 1.0) * pack[s, SUITABLE]


@inlined
def _surplus_death(model: Model, pack: Floats, s: int, capacity: float) -> float:
    """What being beyond CC adds to the NDp of species s."""
    beyond = pack[s, ALIVE] - capacity
    return model.surplus_death * beyond / pack[s, ALIVE] if beyond > 0.0 else 0.0


@inlined
def _succumbs(model: Model, pack: Floats, s: int, stream: Stream, turn: int) -> bool:
    """Decide whether a basal individual dies, which only hardship and crowding can make it."""
    chance = pack[s, HARDSHIP]
    if model.surplus_death > 0.0:
        chance += _surplus_death(model, pack, s, pack[s, LIMIT])
    return chance > 0.0 and uniform(stream, turn + DEATH_DRAW) < chance


@inlined
def _plant_tree(pack: Floats) -> None:
    """Build a Fenwick tree of the adults, to draw one in log(species) steps."""
    for s in range(len(pack)):
        pack[s, TREE] = pack[s, ADULTS]
    for s in range(len(pack)):
        if s | (s + 1) < len(pack):
            pack[s | (s + 1), TREE] += pack[s, TREE]


@inlined
def _draw_adult(pack: Floats, rank: float, top: int) -> int:
    """The species of the adult at `rank`. `top` is the largest power of two among the rows."""
    s = 0
    while top:
        below = pack[s + top - 1, TREE] if s + top <= len(pack) else math.inf
        passed = below <= rank
        rank -= below if passed else 0.0
        s += top * passed  # no branch, since none could be predicted
        top >>= 1
    return s


@inlined
def _fell(model: Model, pack: Floats, s: int) -> None:
    """Kill an adult and take it out of the tree."""
    _kill(model, pack, s)
    while s < len(pack):
        pack[s, TREE] -= 1.0
        s |= s + 1


@inlined
def _individual_turns(model: Model, pack: Floats, total: float, stream: Stream) -> None:
    """As many turns as there were adults, each for one that is still alive."""
    adults = total
    _plant_tree(pack)
    top = 1
    while 2 * top <= len(pack):
        top *= 2
    for turn in range(0, int(total) * (ACTOR_DRAWS + 1), ACTOR_DRAWS + 1):
        if adults == 0.0:
            break
        s = _draw_adult(pack, uniform(stream, turn + ACTOR_DRAWS) * adults, top)
        victim = _NOBODY
        born = False
        if not has_links(model.prey, s):
            if _succumbs(model, pack, s, stream, turn):
                victim = s
            elif pack[s, ALIVE] < pack[s, LIMIT]:
                born = uniform(stream, turn + ACTION_DRAWS) < _basal_birth(pack, s, total)
        else:
            counts, pursuers, products, catchable = _survey(model, pack, s)
            birth, natural = _chances(model, pack, s, total, counts, pursuers, products)
            if model.surplus_death > 0.0:
                natural += _surplus_death(model, pack, s, _capacity(model, pack, s))
            if uniform(stream, turn + DEATH_DRAW) < natural:
                victim = s
            elif catchable > 0.0:
                prey = _draw_prey(model, pack, s, uniform(stream, turn + ACTION_DRAWS) * catchable)
                if _is_killed(model, pack, prey, total, stream, turn + ACTION_DRAWS + 1):
                    victim = prey
                    if uniform(stream, turn + ACTION_DRAWS + 2) < birth:
                        survivors = pack[s, ALIVE] - (prey == s)  # less a cannibal's victim
                        born = survivors < _capacity(model, pack, s)
        if victim >= 0:
            _fell(model, pack, victim)
            adults -= 1.0
            total -= 1.0
        if born:
            _bear(pack, s, 1.0)
            _pursue(model, pack, s, PURSUERS, 1.0)
            total += 1.0


@inlined
def _capacity(model: Model, pack: Floats, s: int) -> float:
    """CC of a consumer."""
    capacity = 0.0
    for link in linked(model.prey, s):
        prey = model.prey.species[link]
        capacity += pack[prey, ALIVE] / max(1.0, pack[prey, PURSUERS])
    return np.floor(capacity + CAPACITY_SLACK)


@inlined
def _draw_species(pack: Floats, stream: Stream, turn: int) -> int:
    """Draw species until one has an adult, or give _NOBODY after one try more than there are."""
    for attempt in range(len(pack) + 1):
        s = int(uniform(stream, turn + ACTOR_DRAWS + attempt) * len(pack))
        if pack[s, ADULTS] > 0.0:
            return s
    return _NOBODY


@inlined
def _reference_turns(model: Model, pack: Floats, total: float, stream: Stream) -> None:
    """10 ln(adults) turns, each for a species. Only adults compete for prey."""
    adults = total
    taken = 0
    while adults > _ADULTS_FOR_TURN[taken]:
        turn = taken * (ACTOR_DRAWS + len(pack) + 1)
        taken += 1
        s = _draw_species(pack, stream, turn)
        if s < 0:
            continue
        young = killed = 0.0
        if not has_links(model.prey, s):
            if _succumbs(model, pack, s, stream, turn):
                _kill(model, pack, s)
                killed = 1.0
            elif pack[s, ALIVE] < pack[s, LIMIT]:
                birth = _basal_birth(pack, s, total)
                successes = 0
                for attempt in range(BASAL_ATTEMPTS):
                    successes += uniform(stream, turn + ACTION_DRAWS + attempt) < birth
                young = min(float(successes), pack[s, LIMIT] - pack[s, ALIVE])
                _bear(pack, s, young)
        else:
            counts, pursuers, products, catchable = _survey(model, pack, s)
            birth, natural = _chances(model, pack, s, total, counts, pursuers, products)
            capacity = np.floor(counts / max(1.0, pursuers))
            if model.surplus_death > 0.0:
                natural += _surplus_death(model, pack, s, capacity)
            if uniform(stream, turn + DEATH_DRAW) < natural:
                _kill(model, pack, s)
                killed = 1.0
            else:
                attack = 0
                line = _line_up(model, pack, s)
                while catchable >= _PREY_FOR_ATTACK[attack] and killed < catchable:
                    at = turn + ACTION_DRAWS + 3 * attack
                    attack += 1
                    rank = uniform(stream, at) * (catchable - killed)
                    passed = count_lanes(line <= rank)
                    if passed < LANES:
                        prey = int(model.prey.species[np.int64(model.prey.start[s]) + passed])
                    else:
                        prey = _draw_prey(model, pack, s, rank)
                    if _is_killed(model, pack, prey, total + young - killed, stream, at + 1):
                        _kill(model, pack, prey)
                        line = where(line <= rank, line, line - 1.0)
                        killed += 1.0
                        if pack[s, ALIVE] < capacity and uniform(stream, at + 2) < birth:
                            _bear(pack, s, 1.0)
                            _pursue(model, pack, s, YOUNG_PURSUERS, 1.0)
                            young += 1.0
        adults -= killed
        total += young - killed


@inlined
def _streams(model: Model, step: int, site: int) -> Bits:
    """Those of the sites of a pack."""
    turns = stream_for(for_pack(model.seed, site), step, Purpose.TURNS)
    return split_by_site(turns, sites_at(model.seed, site))


@inlined
def _begin_pack(model: Model, state: Populations, pack: Floats, site: int) -> None:
    take_up(state, pack, site)
    for s in range(len(pack)):
        store(pack, s, _SUITABILITY, suitability(model.habitat, s, site))


@inlined
def _end_pack(
    model: Model, state: Populations, pack: Floats, site: int, hand_over: bool, pooled: bool
) -> None:
    for s in range(len(pack)):
        put_back(state, pack, site, s, load(pack, s, _BIRTHS), load(pack, s, DEATHS), hand_over)
    if hand_over:
        hand_over_outlook(model, state, pack, site, True, pooled)


@kernel
def individual_step(
    model: Model,
    state: Populations,
    pack: Floats,
    batch: Batch,
    step: int,
    first: int,
    last: int,
    hand_over: bool,
) -> None:
    """One step of the flow chart in blocks `first` to `last` − 1."""
    for block in range(first, last):
        for site in range(block * BLOCK, (block + 1) * BLOCK, LANES):
            _begin_pack(model, state, pack, site)
            turns = _streams(model, step, site)
            for lane in range(LANES):
                at_site = for_lane(model, site, lane)
                total = _enter(at_site, pack, site, lane)
                _individual_turns(at_site, pack, total, in_lane(turns, lane))
                _leave(pack, lane)
            _end_pack(model, state, pack, site, hand_over, False)
        close_block(state, pack, block)


@kernel
def reference_step(
    model: Model,
    state: Populations,
    pack: Floats,
    batch: Batch,
    step: int,
    first: int,
    last: int,
    hand_over: bool,
) -> None:
    """One step of the authors' program in blocks `first` to `last` − 1."""
    for block in range(first, last):
        for site in range(block * BLOCK, (block + 1) * BLOCK, LANES):
            _begin_pack(model, state, pack, site)
            turns = _streams(model, step, site)
            for lane in range(LANES):
                at_site = for_lane(model, site, lane)
                total = _enter(at_site, pack, site, lane)
                _reference_turns(at_site, pack, total, in_lane(turns, lane))
                _leave(pack, lane)
            _end_pack(model, state, pack, site, hand_over, True)
        close_block(state, pack, block)
