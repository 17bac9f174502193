"""The parts of a landscape that have one rule and one web each, and the unit that they share."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.scenario.schema import rule_settings
from lattice.world.community.niches import Niche
from lattice.world.community.webs import Community
from models.context import Context
from models.contracts.amounts import INDIVIDUALS
from models.contracts.needs import Reservoir
from models.rule import Rule
from models.state import Floats, as_site_rows


class Units(NamedTuple):
    """What the abundances of a run count."""

    name: str
    symbol: str  #: for CF
    scale: float  #: what the state holds for one of them
    whole: bool  #: whether they are whole individuals everywhere, and stored as such
    lead: Rule  #: the rule whose default start and capacity hold

    @property
    def counted(self) -> bool:
        """Whether they are individuals."""
        return self.name == INDIVIDUALS[0]

    @property
    def per_area(self) -> bool:
        """Whether they are tonnes on a km²."""
        return self.lead.in_tonnes_per_km2


class Zone(NamedTuple):
    """Sites that have one rule and one web. The first zone is what no `[[zones]]` table covers."""

    model: Rule
    context: Context
    species: NDArray[np.intp]  #: the numbers that its web's species have in the run
    sites: NDArray[np.intp]
    niches: Sequence[Niche]  #: of its species

    def part_of_rows(self, rows: Sequence[Floats]) -> Floats:
        """The zone's part of rows that have a value at every site, as `site_rows`."""
        sites = len(self.sites)
        return as_site_rows([row if len(row) == sites else row[self.sites] for row in rows], sites)


def reservoirs_of(models: Iterable[Rule]) -> dict[str, Reservoir]:
    """The reservoirs of any of the rules, by name."""
    return {reservoir.name: reservoir for model in models for reservoir in model.reservoirs}


def zone_key(number: int, key: str) -> str:
    """The path of a zone's key."""
    return f"zones[{number}].{key}" if number else key


def shared_units(models: Sequence[Rule]) -> Units:
    """A rule's own unit, or individuals where rules are mixed."""
    first = models[0]
    if any(model.rule != first.rule for model in models):
        return Units(*INDIVIDUALS, 1.0, False, rule_settings({}))
    scale = next((model.individuals_per_unit or 1.0 for model in models if model.is_whole), 1.0)
    whole = first.unit == INDIVIDUALS and all(model.is_whole for model in models)
    return Units(*first.unit, float(scale), whole, first)


def runs_in_years(models: Sequence[Rule]) -> bool:
    """Whether a rule runs in real time, and so takes a step for a year unless it is told."""
    return any(model.duration(1) != model.duration(2) for model in models)


def holds_densities(models: Sequence[Rule]) -> bool:
    """Whether an abundance is for a unit of area. Otherwise it counts what its site holds."""
    return not (shared_units(models).counted or any(model.is_whole for model in models))


def zone_salt(number: int) -> int:
    """Each zone has a seed of its own, since each numbers its sites from 0. It is this xor ours."""
    return number << 56


def make_zones(
    models: Sequence[Rule],
    community: Community,
    niches: Sequence[Niche],
    zone_of_site: NDArray[np.integer],
    seed: int,
    step_seconds: float,
    catchable: Collection[str] = (),
) -> list[Zone]:
    """The zones of a run, from the number of each site's."""
    units = shared_units(models)
    zones = []
    number = {name: index for index, name in enumerate(community.union)}
    for index, (model, web) in enumerate(zip(models, community.webs, strict=True)):
        scale = (model.individuals_per_unit or 1.0) if units.counted else units.scale
        species = np.array([number[name] for name in web], np.intp)
        caught = tuple(row for row, name in enumerate(web) if name in catchable)
        context = Context(web, seed ^ zone_salt(index), float(scale), step_seconds, caught)
        sites = np.flatnonzero(zone_of_site == index)
        zones.append(Zone(model, context, species, sites, [niches[row] for row in species]))
    return zones
