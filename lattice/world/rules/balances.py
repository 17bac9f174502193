"""The balances of the zones whose rules have one."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from lattice.errors import LatticeError, some
from models.contracts.webs import BalancedWeb
from models.state import Floats

#: By zone. It is None under a rule that has no balance.
Balances: TypeAlias = Sequence[BalancedWeb | None]


def balanced_biomass(balances: Balances, species: Sequence[str]) -> Floats:
    """B*, as (species, zone). It is 0 where there is none."""
    by_zone = [balance.biomass if balance else {} for balance in balances]
    return np.array([[biomass.get(name, 0.0) for biomass in by_zone] for name in species])


def pools_in(balances: Balances) -> set[str]:
    """The groups that are detritus. None of them may be alive in another zone."""
    pools, living = set[str](), set[str]()
    for balance in filter(None, balances):
        pools.update(balance.detritus)
        living.update(set(balance.biomass) - set(balance.detritus))
    if both := sorted(pools & living):
        raise LatticeError(f"these are detritus in one zone and alive in another: {some(both)}.")
    return pools
