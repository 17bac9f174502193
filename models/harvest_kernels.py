"""Harvests under a rule that has no differential equations: a share is taken before its step."""

import threading

from models.context import Context
from models.habitat import Habitat
from models.kernels.accessor import for_pack
from models.kernels.binomial import Batch, drawn, new_batch, offer, settle
from models.kernels.elementary import exp
from models.kernels.jit import kernel, variant
from models.kernels.lanes import LANES, floor, full, load, minimum, store, sum_lanes
from models.kernels.streams import Purpose, Seed, sites_at, split, stream_for
from models.state import BLOCK, Populations

#: Added to a quota before it is rounded down, so that a rounding error costs no individual.
_QUOTA_SLACK = 1e-9


@kernel
def _take_shares(
    habitat: Habitat,
    state: Populations,
    batch: Batch,
    whole: bool,
    seed: Seed,
    step: int,
    first: int,
    last: int,
) -> None:
    """Each harvest takes 1 − exp(−rate) of what those before it have left, up to its quota."""
    for s, row in habitat.harvests:
        for block in range(first, last):
            sites = range(block * BLOCK, (block + 1) * BLOCK, LANES)
            if whole:
                for site in sites:
                    chance = 1.0 - exp(-load(habitat.harvest_terms, row, site))
                    present = load(state.abundance, s, site)
                    stream = stream_for(for_pack(seed, site), step, Purpose.HARVESTS)
                    stream = split(split(stream, int(s)), int(row))
                    offer(batch, site % BLOCK, present, chance, stream, sites_at(seed, site))
                settle(batch)
            for site in sites:
                present = load(state.abundance, s, site)
                quota = load(habitat.harvest_terms, row + 1, site)
                if whole:
                    taken = minimum(drawn(batch, site % BLOCK), floor(quota + _QUOTA_SLACK))
                else:
                    share = 1.0 - exp(-load(habitat.harvest_terms, row, site))
                    taken = minimum(present * share, quota)
                weight = load(state.weight, 0, site) if len(state.weight) else full(1.0)
                store(state.abundance, s, site, present - taken)
                store(state.catch, s, site, load(state.catch, s, site) + taken)
                state.deaths[block, s] += sum_lanes(taken * weight)


class Harvester:
    """Takes a habitat's harvests. `whole` individuals take their chances one by one."""

    def __init__(self, whole: bool, context: Context) -> None:
        self._whole = whole
        self._seed = context.seeds
        self._kernel = variant(_take_shares, context.variant)
        self._threads = threading.local()

    def take(self, state: Populations, habitat: Habitat, step: int, blocks: range) -> None:
        """Add what is taken at the sites of `blocks` to their catch and their deaths."""
        if not hasattr(self._threads, "batch"):
            self._threads.batch = new_batch(BLOCK)
        batch = self._threads.batch
        self._kernel(
            habitat, state, batch, self._whole, self._seed, step, blocks.start, blocks.stop
        )
