"""All that a run is made from."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.hindrances import CutFaces
from lattice.movement.pairs import Pairs
from lattice.scenario.schema import Scenario
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from lattice.world.clock import Clock
from lattice.world.community.niches import Niche
from lattice.world.cover.cover import Cover, Narrow
from lattice.world.events.disturbances import Disturbance
from lattice.world.events.harvests import Harvest
from lattice.world.migration.barriers import PlacedBarrier
from lattice.world.migration.pairs import recorded_pairs
from lattice.world.migration.seasons import Season
from lattice.world.origin import Origin
from lattice.world.regions.regions import Regions
from lattice.world.rules.balances import Balances, balanced_biomass
from lattice.world.rules.presence import Presence
from lattice.world.rules.zones import Units, Zone, holds_densities
from lattice.world.sites.landscape import SiteFields
from lattice.world.size import Size
from lattice.world.starts import Start
from models.foodweb.structure import trophic_levels
from models.rule import Rule
from models.state import Floats


@dataclass(frozen=True, kw_only=True)
class World:
    """All that a run is made from. Running changes none of it."""

    scenario: Scenario  #: with its seed
    clock: Clock
    web: nx.DiGraph  #: the union of the zones'
    units: Units
    fields: SiteFields
    niches: list[Niche]  #: of the web's species
    cover: Cover
    narrow: list[Narrow | None]  #: by species: the R' of narrow land cover, if it meets any
    zones: list[Zone]
    balances: Balances
    pools: set[str]  #: the species that are detritus
    disturbances: list[Disturbance]
    harvests: list[Harvest]
    regions: Regions | None  #: for which totals are kept
    seasons: list[Season]
    barriers: list[PlacedBarrier]
    start: Start
    levels: dict[str, Floats]  #: of the reservoirs that start from another run's
    origin: Origin
    folder: Path | None  #: None keeps the records in memory
    size: Size
    notes: list[str]
    cycle: int | None = None  #: in a spin-up, how many of the first steps' conditions it repeats

    def like(self, step: int) -> int:
        """The step whose fields and seasons another has. A spin-up's steps end with step 0."""
        return (step - 1) % self.cycle + 1 if self.cycle else step

    def standing(self, step: int) -> tuple[bool, ...]:
        """Whether each barrier stands in a step."""
        return tuple(self.like(step) in placed.barrier.steps for placed in self.barriers)

    def standing_in_move(self, step: int) -> tuple[bool, ...]:
        """The same for the move that has a step. As with seasons, its first step counts."""
        return self.standing(step - (step - 1) % self.scenario.migration.every)

    @cached_property
    def cut_faces(self) -> CutFaces | None:
        """The faces that its barriers cut, if it has any."""
        barriers = [placed.barrier for placed in self.barriers]
        return CutFaces(barriers) if barriers else None

    @property
    def seed(self) -> int:
        assert self.scenario.seed is not None
        return self.scenario.seed

    @property
    def landscape(self) -> Landscape:
        return self.fields.landscape

    @property
    def columns(self) -> int:
        """The length of a row of its state."""
        return self.landscape.sites

    def take_start(self) -> Floats:
        """The state at step 0 as `site_rows`, which the caller may change."""
        return self.start.take()

    @cached_property
    def models(self) -> list[Rule]:
        """The rule of each zone."""
        return [zone.model for zone in self.zones]

    @cached_property
    def whole_sites(self) -> NDArray[np.bool_]:
        """Whether each site holds whole individuals."""
        return np.array([model.is_whole for model in self.models])[self.fields.zone_of_site]

    @cached_property
    def weight(self) -> Floats | None:
        """Each site's area over the mean, if densities move by distance among unequal sites."""
        areas, by_distance = self.landscape.areas, self.scenario.migration.by_distance
        if areas is None or not (by_distance and holds_densities(self.models)):
            return None
        return areas / areas.mean() if np.ptp(areas) else None

    @cached_property
    def pairs(self) -> Pairs | None:
        """Those of patches between which `flow` is recorded, if it is."""
        return recorded_pairs(self.scenario, self.web, self.landscape)

    def summed(self, abundance: Floats) -> Floats:
        """The amount at all sites, which are the last axis."""
        if self.weight is None:
            return abundance.sum(axis=-1)
        return np.einsum("...i,i", abundance, self.weight)

    @property
    def has_catch(self) -> bool:
        """Whether anything can be caught."""
        return any(zone.context.caught for zone in self.zones)

    @cached_property
    def areas(self) -> Floats | None:
        """Each site's km², if they are known and not just assumed."""
        areas, space = self.landscape.areas, self.landscape.space
        assumed = isinstance(space, Network) and "area" not in space.columns
        return areas if areas is not None and not assumed and (areas > 0).all() else None

    @property
    def tonnes(self) -> Floats | None:
        """What one unit of abundance comes to at each site, if that is known."""
        return self.areas if self.units.per_area else None

    @cached_property
    def presence(self) -> Presence:
        consumers = [prey > 0 for _, prey in self.web.in_degree]
        balanced = balanced_biomass(self.balances, list(self.web))
        return Presence(self.models, consumers, balanced, self.fields.zone_of_site)

    @cached_property
    def trophic_levels(self) -> Floats:
        """By species: as its rules know them, or else as the links give them, or else NaN.

        Where zones disagree, the first counts.
        """
        levels: dict[str, float] = {}
        for zone in reversed(self.zones):
            levels |= zone.model.trophic_levels(zone.context.web)
        if len(levels) < len(self.web):
            levels = trophic_levels(self.web) | levels
        return np.array([levels.get(name, np.nan) for name in self.web])

    @property
    def connectance(self) -> float:
        """Links over species squared, without the pools of detritus."""
        living = set(self.web) - self.pools
        links = sum(len(living.intersection(self.web.succ[name])) for name in living)
        return links / len(living) ** 2

    @property
    def label(self) -> str:
        """The rules, for titles."""
        return "; ".join(dict.fromkeys(model.label for model in self.models))
