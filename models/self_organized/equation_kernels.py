"""The manuscript's general equation: on real numbers (`mean-field`) and whole ones (`binomial`)."""

from models.foodweb.links import has_links, linked, sum_over
from models.habitat import BIRTH, NATURAL_DEATH, PREDATION
from models.habitat_kernels import (
    background_death,
    factor,
    is_choosy,
    is_disturbed,
    site_capacity,
    suitability,
)
from models.kernels.accessor import anywhere, for_pack
from models.kernels.binomial import Batch, drawn, offer, offer_capped, settle
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import (
    LANES,
    TINY,
    Reals,
    full,
    fused,
    load,
    maximum,
    minimum,
    prefetch,
    store,
    where,
)
from models.kernels.streams import Purpose, sites_at, split, stream_for
from models.self_organized.pack_kernels import (
    BIRTH_CHANCE,
    CAPACITY,
    CAUGHT,
    COUNT,
    DEATHS,
    FERTILE,
    FREE_PLACES,
    NATURAL_DEATH_CHANCE,
    PRESSURE,
    RATION,
    SHARE,
    THREAT,
    Model,
    close_block,
    count_hunters,
    hand_over_outlook,
    head_count,
    put_back,
    take_up,
)
from models.state import BLOCK, Floats, Populations


@inlined
def _clip(probability: Reals) -> Reals:
    return minimum(maximum(probability, 0.0), 1.0)


@inlined
def _disturbed(model: Model, kind: int, s: int, site: int, probability: Reals) -> Reals:
    """A probability of species s, times what a disturbance multiplies it by."""
    if is_disturbed(model.habitat, kind, s):
        return minimum(probability * factor(model.habitat, kind, s, site), 1.0)
    return probability


@inlined
def _survey(model: Model, state: Populations, pack: Floats, site: int) -> None:
    """Take up a pack, and work out each species' share and each consumer's Bp, Dp, NDp and CC."""
    total = maximum(take_up(state, pack, site), TINY)
    per_head = 1.0 / total
    for s in range(len(pack)):
        share = load(pack, s, COUNT) / total  # a true division: alone at a site, ρ is exactly 1
        # A row a species is more streams than the processor's own prefetcher follows.
        prefetch(state.abundance, s, site + LANES)
        store(pack, s, SHARE, share)
        store(pack, s, CAUGHT, share * _disturbed(model, PREDATION, s, site, full(1.0)))  # if basal
        store(pack, s, THREAT, count_hunters(model, pack, s) * per_head)

    for s in range(len(pack)):
        if not has_links(model.prey, s):
            continue
        food = resources = privation = capacity = full(0.0)
        for link in linked(model.prey, s):
            prey = model.prey.species[link]
            prey_share, prey_threat = load(pack, prey, SHARE), load(pack, prey, THREAT)
            food += prey_share
            resources = fused(prey_share, 1.0 - prey_threat, resources)
            privation = fused(1.0 - prey_share, prey_threat, privation)
            capacity += load(pack, prey, RATION)
        share = load(pack, s, SHARE)
        safe = 1.0 - load(pack, s, THREAT)
        birth = _disturbed(model, BIRTH, s, site, _clip((1.0 - share) * resources * safe))
        hunted = _clip(share * privation * safe)
        natural = hunted if model.safety else _clip(share * privation)
        natural = _disturbed(model, NATURAL_DEATH, s, site, natural)
        store(pack, s, CAUGHT, share * _disturbed(model, PREDATION, s, site, hunted))
        store(pack, s, FERTILE, (1.0 - natural) * birth)
        store(pack, s, NATURAL_DEATH_CHANCE, natural)
        store(pack, s, CAPACITY, capacity)
        store(pack, s, PRESSURE, share * (1.0 - natural) / maximum(food, TINY))


@inlined
def _rates(
    model: Model, pack: Floats, site: int, s: int, whole: bool
) -> tuple[Reals, Reals, Reals]:
    """The chances that an individual of species s gives birth and that it dies, and CC.

    g = (1 − NDp) · Σ_prey ρ Dp · Bp · u, where the sum is 1 for a basal species
    d = NDp + ρ Dp Σ_predators ρ (1 − NDp) / food + stress (1 − u) + background death
        + surplus death · max(0, N − CC) / N
    """
    pressure = sum_over(model.predators, s, pack, PRESSURE)
    background = background_death(model.hardship, model.habitat, s, site)
    death = fused(load(pack, s, CAUGHT), pressure, background)
    if has_links(model.prey, s):
        growth = load(pack, s, FERTILE) * sum_over(model.prey, s, pack, CAUGHT)
        death += load(pack, s, NATURAL_DEATH_CHANCE)
        capacity = load(pack, s, CAPACITY)
    else:
        growth = maximum((1.0 - load(pack, s, SHARE)) * (1.0 - load(pack, s, THREAT)), 0.0)
        growth = _disturbed(model, BIRTH, s, site, growth)
        capacity = site_capacity(model.habitat, s, site)
    if is_choosy(model.habitat, s):
        suitable = suitability(model.habitat, s, site)
        growth *= suitable
        death += model.hardship.stress * (1.0 - suitable)
    if whole:
        capacity = head_count(capacity)
    if anywhere(model.surplus_death > 0.0):
        count = load(pack, s, COUNT)
        death += model.surplus_death * maximum(count - capacity, 0.0) / maximum(count, TINY)
    return growth, minimum(death, 1.0), capacity


@kernel
def mean_field_step(
    of_all: Model,
    state: Populations,
    pack: Floats,
    batch: Batch,
    step: int,
    first: int,
    last: int,
    hand_over: bool,
) -> None:
    """deaths = N d and births = min(N g, free capacity), in blocks `first` to `last` − 1."""
    for block in range(first, last):
        for site in range(block * BLOCK, (block + 1) * BLOCK, LANES):
            model = for_pack(of_all, site)
            _survey(model, state, pack, site)
            for s in range(len(pack)):
                growth, death, capacity = _rates(model, pack, site, s, False)
                count = load(pack, s, COUNT)
                died = count * death
                free = maximum(capacity - (count - died), 0.0)
                born = minimum(count * growth, free)
                after = count - died + born
                extinct = after < minimum(count, model.extinction_threshold)
                born, died = where(extinct, 0.0, born), where(extinct, count, died)
                put_back(state, pack, site, s, born, died, hand_over)
            if hand_over:
                hand_over_outlook(model, state, pack, site, False, False)
        close_block(state, pack, block)


@kernel
def binomial_step(
    of_all: Model,
    state: Populations,
    pack: Floats,
    batch: Batch,
    step: int,
    first: int,
    last: int,
    hand_over: bool,
) -> None:
    """deaths ~ Binomial(N, d) and births ~ Binomial(N, g), up to the free capacity."""
    for block in range(first, last):
        for site in range(block * BLOCK, (block + 1) * BLOCK, LANES):
            model, sites = for_pack(of_all, site), sites_at(of_all.seed, site)
            deaths = stream_for(model.seed, step, Purpose.DEATHS)
            births = stream_for(model.seed, step, Purpose.BIRTHS)
            _survey(model, state, pack, site)
            for s in range(len(pack)):
                growth, death, capacity = _rates(model, pack, site, s, True)
                offer(batch, s * LANES, load(pack, s, COUNT), death, split(deaths, s), sites)
                store(pack, s, BIRTH_CHANCE, growth)  # no other species reads these two
                store(pack, s, CAPACITY, capacity)
            settle(batch)
            for s in range(len(pack)):
                count, died = load(pack, s, COUNT), drawn(batch, s * LANES)
                free = maximum(load(pack, s, CAPACITY) - (count - died), 0.0)
                growth = load(pack, s, BIRTH_CHANCE)
                offer_capped(batch, s * LANES, count, growth, free, split(births, s), sites)
                store(pack, s, DEATHS, died)
                store(pack, s, FREE_PLACES, free)
            settle(batch)
            for s in range(len(pack)):
                born = minimum(drawn(batch, s * LANES), load(pack, s, FREE_PLACES))
                put_back(state, pack, site, s, born, load(pack, s, DEATHS), hand_over)
            if hand_over:
                hand_over_outlook(model, state, pack, site, True, False)
        close_block(state, pack, block)
