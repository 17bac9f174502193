"""What a run will need, worked out before any of it is allocated.

The rules, movement and the stores each say what they take. The rest is counted here.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from lattice import limits
from lattice.limits import REAL_BYTES, in_bytes
from lattice.movement.interface import Barrier
from lattice.movement.needs import barrier_bytes, handed_arrays, movement_bytes
from lattice.results.extent import Extent, extent_of
from lattice.results.needs import (
    Records,
    bytes_for_pairs,
    bytes_in_memory,
    bytes_on_disk,
    bytes_to_write,
)
from lattice.results.variables import FLOW, FLOW_MAPS, NET_GROWTH, NET_MIGRATION
from lattice.scenario.schema import Scenario, zone_models
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from lattice.world.community.niches import Niche
from lattice.world.community.webs import Community
from lattice.world.conditions.suitability import suitability_rows
from lattice.world.cover.cover import Cover
from lattice.world.rules.zones import reservoirs_of, shared_units
from lattice.world.sites.landscape import SiteFields
from models.foodweb.structure import loops
from models.state import block_count

_PROGRAM_BYTES = 500e6  # Python and its libraries
_COMPILING_BYTES = 100e6  # for each rule, in a first run
_GDAL_BYTES = 65e6  # for each library that has loaded it
_SPECIES_BYTES = 16e3  # its traits, its name in many places, and the padding of its rows
_PATCH_BYTES = 500  # for a patch or a way, in the table and the graph that it is read into
_FIELD_MAPS = 16  # the landscape's fields, in the space, at the sites and in the habitats
_AXIS_MAPS = 3  # an axis, in the same three places
_RESERVOIR_MAPS = 10  # its level and its two fields, and their copies
_SURVEY_MAPS = 7  # what the rules work out of each species, for any further map of a record
_FLOW_MAPS = 3  # the sums of the flow to the east and the north, and of the traffic
_BUDGET_MAPS = 3  # the net growth, the net migration, and the abundance before a stage


class Execution(NamedTuple):
    """Where and how a world is to be run."""

    folder: Path | None  #: None keeps the records in memory
    threads: int
    resume: bool  #: whether it carries on any run that the folder holds
    will_run: bool  #: if not, it need not fit this machine
    is_one_of_many: bool = False  #: in a sweep, which has made sure of room for the program itself


@dataclass(frozen=True)
class Size:
    """The extent of a run, and generous estimates in bytes."""

    sites: int
    species: int
    records: int
    labelled: int  #: numbers of each species in a record, in series with further dimensions
    pairs: int  #: of patches, whose flows are not among those
    memory: float
    set_up: float  #: the part of that which the process may have taken by now
    threads: int  #: that will find work
    disk: float  #: beyond what the run has there already
    files: float  #: what all of its records take in the end


def measure(
    scenario: Scenario,
    community: Community | None,
    fields: SiteFields,
    niches: Sequence[Niche],
    cover: Cover,
    caught: int,
    execution: Execution,
    labelled: int = 0,
    pairs: int = 0,
    barriers: Sequence[Barrier] = (),
) -> Size:
    """Estimate a run in which so many species can be `caught`.

    In each record a species has so many numbers in `labelled` series, such as those by region.
    It also has a flow between so many `pairs` of patches.
    """
    landscape, species, threads = fields.landscape, len(niches), execution.threads
    records = _records(scenario, fields, species, labelled, pairs)
    set_up = _program_bytes(scenario) + species * _SPECIES_BYTES
    set_up += _graph_bytes(community, landscape)

    site_maps = _state_maps(scenario, records, execution) * species + _habitat_maps(
        scenario, niches
    )
    site_maps += 3 * caught  # the catch, and two copies on its way to a record
    memory = set_up + REAL_BYTES * (landscape.sites * site_maps + records.cells * _FIELD_MAPS)
    memory += cover.bytes_needed(landscape.inside.size)
    barrier_maps = len({tuple(niche.maps_of("connectivity")) for niche in niches} - {()})
    memory += movement_bytes(
        scenario.migration,
        landscape,
        community.union if community else None,
        barrier_maps=barrier_maps,
        zones=1 + len(scenario.zones),
        threads=min(threads, species),
    )
    memory += barrier_bytes(barriers, landscape.inside.size, 1 + barrier_maps, threads)
    if community:
        memory += _rule_bytes(scenario, community, min(threads, block_count(landscape.sites)))
    memory += bytes_to_write(records) if execution.folder else bytes_in_memory(records)
    memory += bytes_for_pairs(records)

    files = bytes_on_disk(records) if execution.folder else 0
    size = Size(
        sites=landscape.sites,
        species=species,
        records=records.times,
        labelled=labelled,
        pairs=pairs,
        memory=memory,
        set_up=set_up,
        threads=min(threads, max(block_count(landscape.sites), records.maps)),
        disk=2 * files,  # segments and the joined files exist side by side for a moment
        files=files,
    )
    if execution.resume and execution.folder and (stored := extent_of(execution.folder)):
        return _less_what_is_stored(size, scenario, stored)
    return size


def _records(
    scenario: Scenario, fields: SiteFields, species: int, labelled: int, pairs: int
) -> Records:
    """There is one at step 0, one every `output.every` steps, and one at the last step."""
    models, asked = zone_models(scenario), set(scenario.output.record)
    if not scenario.landscape.is_grid:
        asked.discard(FLOW)  # which is no map there
    groups = [reservoir.group for reservoir in reservoirs_of(models).values()]
    return Records(
        times=1 + len(range(0, scenario.steps, scenario.output.every)),
        landscape=fields.landscape,
        species=species,
        whole=shared_units(models).whole,
        further=sum(len(FLOW_MAPS.get(name, [name])) for name in asked - set(groups)),
        timed=sum(group in asked for group in groups) + sum(map(fields.changes, fields)),
        fields=len(fields.by_name),
        labelled=labelled,
        pairs=pairs,
    )


def _state_maps(scenario: Scenario, records: Records, execution: Execution) -> int:
    """How many numbers each population takes."""
    handed = handed_arrays(scenario.migration)
    maps = 1 + handed
    if scenario.zones:  # which work on copies
        maps *= 2
    # A start or a restart is let go before the handed arrays are written, and a record that goes
    # to disk is a copy only in another unit.
    if not handed or shared_units(zone_models(scenario)).scale != 1 or not execution.folder:
        maps += 1
    if records.further:
        maps += _SURVEY_MAPS
    if {NET_GROWTH, NET_MIGRATION} & set(scenario.output.record):
        maps += _BUDGET_MAPS
    if scenario.landscape.is_grid and FLOW_MAPS.keys() & set(scenario.output.record):
        maps += _FLOW_MAPS
    return maps


def _habitat_maps(scenario: Scenario, niches: Sequence[Niche]) -> int:
    """How many numbers each site takes, for niches, species' maps and reservoirs."""
    species_maps = sum(len(niche.own_maps) for niche in niches)  # in one record
    if scenario.zones:  # which hold copies
        species_maps *= 2
    axes = _AXIS_MAPS * len(scenario.landscape.axes or ())
    reservoirs = _RESERVOIR_MAPS * len(reservoirs_of(zone_models(scenario)))
    return suitability_rows(niches) + species_maps + axes + reservoirs


def _program_bytes(scenario: Scenario) -> float:
    rules = len({model.label for model in zone_models(scenario)})
    gdal_copies = len({"rasterio", "pyogrio"} & sys.modules.keys())
    return _PROGRAM_BYTES + _COMPILING_BYTES * rules + _GDAL_BYTES * gdal_copies


def _graph_bytes(community: Community | None, landscape: Landscape) -> float:
    """The webs and a network. Python keeps most of what it took to read them."""
    size = 0.0
    for web, zones in Counter(community.webs if community else ()).items():
        with_traits = sum(sum(map(bool, links.values())) for _, links in web.adjacency())
        size += (web.number_of_edges() + with_traits) * limits.LINK_BYTES * (2 + zones) / 3
    if isinstance(landscape.space, Network):
        size += (len(landscape.space.names) + len(landscape.space.tails)) * _PATCH_BYTES
    return size


def _rule_bytes(scenario: Scenario, community: Community, threads: int) -> float:
    """What the rules ask for, and two matrices for the trophic levels in the largest loop."""
    largest_loop = max(map(len, loops(community.union)), default=0)
    ruled = zip(zone_models(scenario), community.webs, strict=True)
    asked = sum(model.bytes_needed(web, threads) for model, web in ruled)
    return asked + 2 * REAL_BYTES * largest_loop**2


def _less_what_is_stored(size: Size, scenario: Scenario, stored: Extent) -> Size:
    """The size of a run that is carried on. What it has written is known, and is there once."""
    if stored.step >= scenario.steps and not stored.in_segments:
        return replace(size, disk=0)
    left = max(0, size.records - 1 - stored.step // scenario.output.every)
    new, old = size.files * left / size.records, stored.size
    return replace(size, disk=max(new, 2 * (old + new) - stored.in_segments - stored.in_files))


def shortages(size: Size, execution: Execution) -> list[str]:
    """A message for each thing of which this machine has too little."""
    folder = execution.folder
    is_tiny = execution.is_one_of_many and limits.is_trifle(size.memory - size.set_up)
    if not execution.will_run or (is_tiny and not folder):
        return []
    extent = f"{size.species:,} species at {size.sites:,} sites, in {size.records:,} records,"
    messages = []
    if lack := limits.lack_of_memory(size.memory, size.set_up, size.threads):
        remedy = "" if folder else ", record less often, or give the run a folder"
        messages.append(f"{extent} need about {lack}. Use fewer sites, species or links{remedy}.")
    if folder and size.disk > (free := limits.free_disk(folder)):
        messages.append(
            f"{extent} need up to {in_bytes(size.disk)} of disk, and {in_bytes(free)} is free at "
            f"{folder}. Raise output.every, or write somewhere else."
        )
    if size.pairs:
        advice = (
            f"That is with {FLOW!r} between {size.pairs:,} pairs of patches. Join fewer, or "
            f"record {NET_MIGRATION!r} instead, which is each patch's gain or loss."
        )
        return [f"{message} {advice}" for message in messages]
    return messages
