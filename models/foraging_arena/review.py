"""Whether a balance can be run, and what its user should know. Nothing is ever adjusted."""

from collections.abc import Iterator

import numpy as np

from models.errors import listed
from models.foraging_arena.balance import Balance
from models.foraging_arena.tables import CONSUMER, POOL

#: Above this, other mortality is negative: biomass comes from nothing.
MOST_EE = 1 + 1e-6
_EE_MOVES = 0.01
_LOSSES_NAMED = 3


def imbalances(found: Balance) -> Iterator[str]:
    """A message for each group that keeps the model from running."""
    for s, name in enumerate(found.names):
        biomass, pb, ee = found.biomass[s], found.pb[s], found.ee[s]
        if found.kinds[s] == POOL and pb == 0:
            yield f"nothing flows into the pool {name!r}. Check the fates and the discards."
        elif biomass * pb == 0 == found.eaten[s] + found.catch[s] and ee == found.given_ee[s]:
            yield f"nothing eats or catches {name!r}, so an EE cannot tell its biomass or its PB."
        elif not 0 < biomass < np.inf:
            yield f"the biomass of {name!r} comes to {biomass:.4g}, and must be above 0."
        elif not 0 < pb < np.inf:
            yield f"the PB of {name!r} comes to {pb:.4g}, and must be above 0."
        elif ee < 0:
            yield (
                f"the EE of {name!r} comes to {ee:.4g}, since its accumulation is more negative "
                "than predators and fleets explain. Is its catch missing?"
            )
        elif ee > MOST_EE:
            gets = "receives" if found.kinds[s] == POOL else "produces"
            yield (
                f"{name!r} is unbalanced, with EE = {ee:.{4 if ee > 1.001 else 7}g}: it {gets} "
                f"{biomass * pb:.4g} t/km² a year, and loses {biomass * pb * ee:.4g}. Its largest "
                f"losses are {_largest_losses(found, s)}."
            )


def _largest_losses(found: Balance, s: int) -> str:
    links = np.flatnonzero(found.ends[0] == s)
    losses = [(found.flows[link], found.names[found.ends[1, link]]) for link in links]
    losses += zip(found.fishery.catch[:, s], [*found.fishery.names, "the catch"], strict=True)
    losses.append((found.accumulation[s], "accumulation"))
    largest = sorted(losses, reverse=True)[:_LOSSES_NAMED]
    return ", ".join(f"{amount:.4g} to {taker}" for amount, taker in largest if amount > 0)


def remarks(found: Balance, hold_accumulation: bool) -> Iterator[str]:
    """What stops nothing."""
    names, consumer = np.array(found.names, object), found.kinds == CONSUMER
    if len(moved := np.flatnonzero(np.abs(found.ee - found.given_ee) > _EE_MOVES)):
        changes = [f"{names[s]} ({found.given_ee[s]:.3g} to {found.ee[s]:.3g})" for s in moved]
        yield f"With biomass and PB known, EE was worked out afresh, and moved: {listed(changes)}."
    spent = found.pb[consumer] / found.qb[consumer] + found.unassimilated[consumer]
    if breathless := names[consumer][spent > 1 + 1e-9].tolist():
        yield f"PB / QB and the unassimilated share leave nothing to respire: {listed(breathless)}."
    if (drifting := names[found.accumulation != 0].tolist()) and not hold_accumulation:
        yield (
            f"These groups accumulate biomass, so a run drifts from the balance: "
            f"{listed(drifting)}. `hold_accumulation = true` in [model] keeps it steady."
        )
