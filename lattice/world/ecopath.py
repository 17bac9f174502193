"""What a world has to know of the zones that the foraging-arena rule runs."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from lattice.errors import LatticeError, some
from lattice.scenario.field_forms import Constant
from lattice.scenario.schema import Scenario
from lattice.world.rules.zones import Zone, zone_key
from lattice.world.sites.landscape import SiteFields
from models.foraging_arena.balance import completed
from models.foraging_arena.rule import ForagingArena
from models.foraging_arena.tables import ECOPATH, POOL, Tables
from models.state import Floats

#: Each zone's tables with nothing unknown, or None under another rule.
Balances: TypeAlias = Sequence[Tables | None]
_ODD_MEAN = 1.5  # of the productivity, or its inverse


def balances_of(zones: Sequence[Zone]) -> Balances:
    """Those of zones whose rules have passed their checks."""
    return [completed(z.context.web) if isinstance(z.model, ForagingArena) else None for z in zones]


def balanced_biomass(balances: Balances, species: Sequence[str]) -> Floats:
    """B*, as (species, zone). It is 0 where there is none."""
    groups = [tables["groups"] if tables else {} for tables in balances]
    return np.array([[own.get(name, {}).get("biomass", 0.0) for own in groups] for name in species])


def pools_in(balances: Balances) -> set[str]:
    """The groups that are detritus."""
    kinds = {(n, own["kind"] == POOL) for t in balances if t for n, own in t["groups"].items()}
    if both := sorted(name for name, pool in kinds if pool and (name, False) in kinds):
        raise LatticeError(f"these are detritus in one zone and alive in another: {some(both)}.")
    return {name for name, pool in kinds if pool}


def review_ecopath(scenario: Scenario, zones: Sequence[Zone], fields: SiteFields) -> Iterator[str]:
    """Notes on keys that have no effect, or not the one that was likely meant."""
    arenas = [n for n, zone in enumerate(zones) if isinstance(zone.model, ForagingArena)]
    if not arenas and any(ECOPATH in zone.context.web.graph for zone in zones):
        yield (
            f"The {scenario.model.rule} rule takes only the links of an Ecopath model. For its "
            'rates, set rule = "foraging-arena".'
        )
    if len(arenas) == len(zones) and scenario.landscape.capacity is not None:
        yield "This rule has no use for landscape.capacity. `productivity` in [model] is its like."
    for number in arenas:
        sites, field = zones[number].sites, fields.by_name["productivity"][number]
        if len(sites) and not isinstance(field.form, Constant):
            mean = fields.at("productivity", 0)[sites].mean()
            if mean and not 1 / _ODD_MEAN < mean < _ODD_MEAN:
                yield (
                    f"{zone_key(number, 'model.productivity')} has a mean of {mean:.4g}, where the "
                    "balance has 1. If it is not relative yet, divide it by its mean."
                )
