"""The world of a batch."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.world.rules.presence import Presence
from lattice.world.rules.zones import Zone, zone_salt
from lattice.world.sites.landscape import SiteFields
from lattice.world.world import World
from models.members import Lineup, Members
from models.state import Floats, site_rows


@dataclass(frozen=True, kw_only=True)
class BatchFields(SiteFields):
    """The fields of all members, by column. What is not named here is the same for all."""

    lineup: Lineup
    of_members: Mapping[str, Sequence[SiteFields]] = field(default_factory=dict)
    constants: Mapping[str, Floats] = field(default_factory=dict)  #: one number for each member

    def changes(self, name: str) -> bool:
        return super().changes(name) or any(each.changes(name) for each in self._each(name))

    def version(self, name: str, step: int) -> Hashable:
        return super().version(name, step), *(each.version(name, step) for each in self._each(name))

    def at(self, name: str, step: int) -> Floats:
        if name in self.constants:
            values = np.repeat(self.constants[name][:, None], self.lineup.sites, axis=1)
        elif name in self.of_members:
            values = np.array([each.at(name, step) for each in self.of_members[name]])
        else:
            values = super().at(name, step)[None]
        return self.lineup.spread(values)

    def _each(self, name: str) -> Sequence[SiteFields]:
        return self.of_members.get(name, ())


@dataclass(frozen=True, kw_only=True)
class Batch(World):
    """Its fields, zones, disturbances, harvests and levels have the columns of its `lineup`.

    All else is its `lead`'s, but that its web has the members' traits.
    """

    lead: World  #: a run of the same kind, which need not be a member
    lineup: Lineup
    seeds: NDArray[np.uint64]
    starts: Floats  #: (member, species, site), in the state's unit
    settled: Mapping[int, Floats] = field(default_factory=dict)  #: by species, after a spin-up
    diffusion: Floats  #: of `[migration]`, by member
    durations: Floats  #: (member or 1, zone): a step in its rule's unit of time
    #: A member's world, as far as its web, disturbances, barriers and narrow cover go.
    member: Callable[[int], World]
    shares_narrow_cover: bool
    presence_of_members: Presence
    levels_of_members: Floats  #: the trophic ones, as (member or 1, species)
    connectances: Floats  #: (member or 1)

    @property
    def columns(self) -> int:
        return self.lineup.columns

    @property
    def presence(self) -> Presence:
        return self.presence_of_members

    @cached_property
    def weight(self) -> Floats | None:
        return None if self.lead.weight is None else self.lineup.spread(self.lead.weight[None])

    @cached_property
    def whole_sites(self) -> NDArray[np.bool_]:
        return self.lineup.spread(self.lead.whole_sites[None])

    def take_start(self) -> Floats:
        state = site_rows(len(self.web), self.columns)
        state[:, : self.columns] = self.lineup.spread(self.starts)
        for species, amounts in self.settled.items():
            state[species, : self.columns] = self.lineup.spread(amounts)
        return state


def batch_of(lead: World, lineup: Lineup, **parts: Any) -> Batch:
    """A batch with the lead's parts, but for those that are given. It records no further maps."""
    output = lead.scenario.output.model_copy(update={"record": []})
    of_lead = {part.name: getattr(lead, part.name) for part in fields(World)}
    of_lead["scenario"] = lead.scenario.model_copy(update={"output": output})
    return Batch(**of_lead | parts, lead=lead, lineup=lineup)


def fields_of(lead: World, lineup: Lineup, **differing: Any) -> BatchFields:
    """The lead's fields, but for those that are given as `BatchFields` takes them."""
    known = lead.fields
    return BatchFields(
        known.landscape, known.zone_of_site, known.by_name, known.by_key, lineup=lineup, **differing
    )


def zone_of(zone: Zone, number: int, lineup: Lineup, seeds: NDArray, numbers: Any) -> Zone:
    """A run's zone of this `number` as that of a batch, with its rule's `numbers`."""
    seeds_in_zone = seeds ^ np.uint64(zone_salt(number))
    members = Members(Lineup(lineup.members, len(zone.sites)), seeds_in_zone, numbers)
    context = zone.context._replace(members=members)
    return zone._replace(context=context, sites=lineup.columns_of_sites(zone.sites))
