"""A batch from the world of each of its members. Any number may differ between those."""

import copy
from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from lattice.movement.by_distance.dispersal import Dispersal, dispersals_of
from lattice.scenario.digests import digest_of
from lattice.world.batches.batch import Batch, batch_of, fields_of, zone_of
from lattice.world.community.niches import Niche
from lattice.world.events.disturbances import Disturbance
from lattice.world.rules.zones import Zone
from lattice.world.world import World
from models.foodweb.traits import SPECIES, TRAITS_BY_MEMBER, DispersalTraits, trait_values
from models.members import Lineup, require_one_kind
from models.state import Floats

#: The traits that movement reads from a batch's web.
MOVING_TRAITS = (*(t for t in Dispersal._fields if t != "jump_kernel"), "optimum", "tolerance")


def batch_of_worlds(worlds: Sequence[World]) -> Batch:
    """It raises `Unlike` if they differ in more than numbers, or in one that all must share."""
    require_one_kind(map(_likeness, worlds))
    lead = worlds[0]
    lineup = Lineup(len(worlds), lead.landscape.sites)
    seeds = np.array([world.seed for world in worlds], np.uint64)
    zones = [
        _joined_zone(of_members, number, lineup, seeds)
        for number, of_members in enumerate(zip(*(world.zones for world in worlds), strict=True))
    ]
    presence = copy.copy(lead.presence)
    presence.least = np.array([world.presence.least for world in worlds])
    events = zip(*(world.disturbances for world in worlds), strict=True)
    harvests = zip(*(world.harvests for world in worlds), strict=True)
    seconds = lead.clock.seconds
    return batch_of(
        lead,
        lineup,
        seeds=seeds,
        web=_with_traits_of([world.web for world in worlds]),
        fields=fields_of(
            lead, lineup, of_members={name: [w.fields for w in worlds] for name in lead.fields}
        ),
        zones=zones,
        disturbances=[joined_disturbance(of_members, lineup) for of_members in events],
        harvests=[
            each[0]._replace(where=lineup.spread(np.array([harvest.where for harvest in each])))
            for each in harvests
        ],
        levels={n: lineup.spread(np.array([w.levels[n] for w in worlds])) for n in lead.levels},
        starts=np.array([world.take_start()[:, : lineup.sites] for world in worlds]),
        diffusion=np.array([world.scenario.migration.diffusion for world in worlds], float),
        durations=np.array([[model.duration(seconds) for model in w.models] for w in worlds]),
        member=worlds.__getitem__,
        shares_narrow_cover=not any(narrow for world in worlds for narrow in world.narrow),
        presence_of_members=presence,
        levels_of_members=np.array([world.trophic_levels for world in worlds]),
        connectances=np.array([world.connectance for world in worlds]),
    )


def joined_disturbance(of_members: Sequence[Disturbance], lineup: Lineup) -> Disturbance:
    """One of each member, or one for all, by column. A multiplier that all share stays a number."""
    first = of_members[0]
    multiply: dict[str, Any] = {}
    for key, value in first.multiply.items():
        values = np.array([[each.multiply[key]] * lineup.sites for each in of_members])
        multiply[key] = value if (values == value).all() else lineup.spread(values)
    added = {
        species: lineup.spread(np.array([(each.add or {})[species] for each in of_members]))
        for species in first.add or ()
    }
    where = lineup.spread(np.array([each.where for each in of_members]))
    return first._replace(where=where, multiply=multiply, add=first.add and added)


def _joined_zone(of_members: Sequence[Zone], number: int, lineup: Lineup, seeds: Floats) -> Zone:
    first = of_members[0]
    numbers = first.model.joined([zone.model.numbers(zone.context) for zone in of_members])
    niches = map(_joined_niche, zip(*(zone.niches for zone in of_members), strict=True))
    return zone_of(first, number, lineup, seeds, numbers)._replace(niches=list(niches))


def _joined_niche(of_members: Sequence[Niche]) -> Niche:
    terms = []
    for of_term in zip(*(niche.terms for niche in of_members), strict=True):
        shapes = tuple(term.shape for term in of_term)
        terms.append(of_term[0]._replace(of_members=shapes if len(set(shapes)) > 1 else ()))
    return of_members[0]._replace(terms=tuple(terms))


def _with_traits_of(webs: Sequence[nx.DiGraph]) -> nx.DiGraph:
    """The first of some webs, with the traits by which the species move in each."""
    differing = {}
    for trait in MOVING_TRAITS:
        if any(trait in traits for traits in webs[0].nodes.values()):
            values = np.array([trait_values(web, trait) for web in webs])
            if not np.array_equal(values[1:], values[:-1], equal_nan=True):
                differing[SPECIES, trait] = values
    view = webs[0].copy(as_view=True)
    view.graph = {TRAITS_BY_MEMBER: differing}
    return view


def _likeness(world: World) -> Hashable:
    """All that a batch takes from one member for all. The rules compare their own numbers."""
    scenario, landscape = world.scenario, world.landscape
    numbers_of_moves = {"diffusion", *DispersalTraits.model_fields}
    maps = [landscape.areas, world.weight]
    return (
        (scenario.steps, scenario.output.every, repr(world.clock), world.units[:4]),
        (tuple(world.web), frozenset(world.pools), tuple(world.levels)),
        (landscape.inside.shape, landscape.neighbours, landscape.boundary, tuple(world.fields)),
        digest_of(np.ascontiguousarray(cells).data for cells in maps if cells is not None),
        (world.origin.attributes["sites_sha256"], landscape.space.cell_size),
        world.regions and world.regions.digest,
        tuple(setting for setting in scenario.migration if setting[0] not in numbers_of_moves),
        scenario.migration.active,
        tuple(map(_likeness_of_zone, world.zones)),
        tuple(
            (e.steps, e.species.tobytes(), *e.multiply, e.add is None) for e in world.disturbances
        ),
        tuple((harvest.steps, harvest.species.tobytes()) for harvest in world.harvests),
        tuple(world.seasons),
        _likeness_of_barriers(world),
        any(dispersal.climbs_habitat for dispersal in dispersals_of(world.web).values()),
    )


def _likeness_of_zone(zone: Zone) -> Hashable:
    model, web = zone.model, zone.context.web
    return (
        tuple(getattr(model, key) for key in model.shared_keys),
        (model.reads_temperature, zone.context.scale, zone.context.caught),
        (zone.species.tobytes(), tuple(model.sessile(web))),
        tuple((niche.is_wider, *niche.fields, *niche.cover.values()) for niche in zone.niches),
    )


def _likeness_of_barriers(world: World) -> Hashable:
    """When they stand, and for whom they count by net flow."""
    if not world.barriers:
        return None
    return (
        tuple((p.barrier.steps, (p.barrier.resistance > 0).tobytes()) for p in world.barriers),
        tuple(bool(table.gap_width) for table in world.scenario.barriers or ()),
        tuple(dispersal.walk_distance > 0 for dispersal in dispersals_of(world.web).values()),
    )
