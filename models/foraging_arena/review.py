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


def imbalances(balance: Balance) -> Iterator[str]:
    """A message for each group that keeps the model from running."""
    for s, name in enumerate(balance.names):
        biomass, pb, ee = balance.biomass[s], balance.pb[s], balance.ee[s]
        if balance.kinds[s] == POOL and pb == 0:
            if _taken(balance, s) or not biomass > 0:
                yield f"nothing flows into the pool {name!r}. Check the fates and the discards."
        elif biomass * pb == 0 and _taken(balance, s) == 0 and ee == balance.given_ee[s]:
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
            gets = "receives" if balance.kinds[s] == POOL else "produces"
            digits = 4 if ee > 1.001 else 7  # enough to show that it is over 1
            yield (
                f"{name!r} is unbalanced, with EE = {ee:.{digits}g}: it {gets} "
                f"{biomass * pb:.4g} t/km² a year, and loses {biomass * pb * ee:.4g}. Its largest "
                f"losses are {_largest_losses(balance, s)}."
            )


def _taken(balance: Balance, s: int) -> float:
    """What is eaten and caught of a group."""
    return balance.eaten[s] + balance.catch[s]


def _largest_losses(balance: Balance, s: int) -> str:
    prey, predator = balance.ends
    links = np.flatnonzero(prey == s)
    losses = [(balance.flows[link], balance.names[predator[link]]) for link in links]
    losses += zip(balance.fishery.catch[:, s], [*balance.fishery.names, "the catch"], strict=True)
    losses.append((balance.accumulation[s], "accumulation"))
    largest = sorted(losses, reverse=True)[:_LOSSES_NAMED]
    return ", ".join(f"{amount:.4g} to {taker}" for amount, taker in largest if amount > 0)


def remarks(balance: Balance, hold_accumulation: bool) -> Iterator[str]:
    """What the user should know of a balance, though it can be run."""
    names = np.array(balance.names, object)
    consumer = balance.kinds == CONSUMER
    moved = np.flatnonzero(np.abs(balance.ee - balance.given_ee) > _EE_MOVES)
    if len(moved):
        changes = [f"{names[s]} ({balance.given_ee[s]:.3g} to {balance.ee[s]:.3g})" for s in moved]
        yield f"With biomass and PB known, EE was worked out afresh, and moved: {listed(changes)}."
    spent = balance.pb[consumer] / balance.qb[consumer] + balance.unassimilated[consumer]
    if breathless := names[consumer][spent > 1 + 1e-9].tolist():
        yield f"PB / QB and the unassimilated share leave nothing to respire: {listed(breathless)}."
    idle = (balance.kinds == POOL) & (balance.pb == 0) & (balance.ee == 0) & (balance.biomass > 0)
    if idle.any():
        yield f"Nothing flows into or out of these pools: {listed(names[idle].tolist())}."
    drifting = names[balance.accumulation != 0].tolist()
    if drifting and not hold_accumulation:
        yield (
            f"These groups accumulate biomass, so a run drifts from the balance: "
            f"{listed(drifting)}. `hold_accumulation = true` in [model] keeps it steady."
        )
