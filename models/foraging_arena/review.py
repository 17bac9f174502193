"""Whether a balance can be run, and what its user should know. Nothing is ever adjusted."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from models.errors import listed
from models.foraging_arena.balance import Balance
from models.foraging_arena.tables import CONSUMER, POOL

#: Above this, other mortality is negative: biomass comes from nothing.
MOST_EE = 1 + 1e-6
_EE_MOVES = 0.01
_INFLOW_MOVES = 0.1  # as a share of the inflow that a pool's given EE implies
_LOSSES_NAMED = 3


def imbalances(balance: Balance) -> list[str]:
    """A message for each group that keeps the model from running, and one on what was assumed."""
    faults = list(_unsound_groups(balance))
    for name in misfed_pools(balance):
        if name in balance.gaps.contradicted:
            s = balance.names.index(name)
            faults.append(
                f"the pool {name!r} is given an EE of {balance.given_ee[s]:.3g}, but it comes to "
                f"{balance.ee[s]:.3g}. Basic estimates lacks the unassimilated shares and the "
                "import of detritus, so use the grid Basic input, with all fates. To run the model "
                "as it stands, delete that EE."
            )
    return faults + balance.gaps.beside_faults if faults else []


def misfed_pools(balance: Balance) -> list[str]:
    """The pools whose inflow is far from that which their given EE implies."""
    return list(compress(balance.names, _is_misfed(balance)))


def _is_misfed(balance: Balance) -> NDArray[np.bool_]:
    shift = np.abs(balance.ee - balance.given_ee)
    is_far = (shift > _EE_MOVES) & (shift > _INFLOW_MOVES * balance.ee) & (balance.given_ee > 0)
    return np.asarray(is_far & (balance.kinds == POOL))


def is_sound(balance: Balance) -> NDArray[np.bool_]:
    """By member and group: whether it is free of all `imbalances`."""
    biomass, pb, ee = balance.biomass, balance.pb, balance.ee
    has_stock = (biomass > 0) & (biomass < np.inf)
    is_idle = (balance.kinds == POOL) & (pb == 0) & (ee == 0)
    is_balanced = (pb > 0) & (pb < np.inf) & (ee >= 0) & (ee <= MOST_EE)
    is_contradicted = _is_misfed(balance) & np.isin(balance.names, balance.gaps.contradicted)
    return np.asarray(has_stock & (is_idle | is_balanced) & ~is_contradicted)


def _unsound_groups(balance: Balance) -> Iterator[str]:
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
    pool = balance.kinds == POOL
    moved = np.abs(balance.ee - balance.given_ee) > _EE_MOVES
    for which, reason in ((~pool, "With biomass and PB known"), (pool, "From each pool's inflow")):
        changes = [
            f"{names[s]} ({balance.given_ee[s]:.3g} to {balance.ee[s]:.3g})"
            for s in np.flatnonzero(moved & which)
        ]
        if changes:
            yield f"{reason}, EE was worked out afresh, and moved: {listed(changes)}."
    spent = balance.pb[consumer] / balance.qb[consumer] + balance.unassimilated[consumer]
    if breathless := names[consumer][spent > 1 + 1e-9].tolist():
        yield f"PB / QB and the unassimilated share leave nothing to respire: {listed(breathless)}."
    idle = pool & (balance.pb == 0) & (balance.ee == 0) & (balance.biomass > 0)
    if idle.any():
        yield f"Nothing flows into or out of these pools: {listed(names[idle].tolist())}."
    drifting = names[balance.accumulation != 0].tolist()
    if drifting and not hold_accumulation:
        yield (
            f"These groups accumulate biomass, so a run drifts from the balance: "
            f"{listed(drifting)}. `hold_accumulation = true` in [model] keeps it steady."
        )
