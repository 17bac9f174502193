"""What a run will need, worked out before any of it is allocated."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lattice import limits
from lattice.limits import in_bytes
from lattice.movement.by_distance.dispersal import dispersals_of
from lattice.results.extent import Extent
from lattice.results.folder import PACKED_AT_ONCE
from lattice.scenario.schema import Scenario, zone_models
from lattice.space.grid import Grid
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from lattice.world.community.niches import Niche
from lattice.world.community.webs import Community
from lattice.world.conditions.suitability import suitability_rows
from lattice.world.rules.zones import Units, reservoirs_of
from lattice.world.sites.landscape import SiteFields
from models.foodweb.structure import loops
from models.foraging_arena.settings import ForagingArenaSettings
from models.ode.settings import MOST_STIFF_SPECIES, OdeSettings
from models.state import LANES, block_count

_SPECIES_BYTES = 16e3  # its traits, its name in many places, and the padding of its rows
_VARIABLE_BYTES = 64e3  # what NetCDF keeps for each variable of an open file
_PATCH_BYTES = 500  # for a patch or a way, in the table and the graph that it is read into
_PACK_BYTES = 24e3  # a species' slopes and terms in one block of sites
_RECORD_BYTES = 200  # for one map in one record, besides its cells


@dataclass(frozen=True)
class Size:
    """The extent of a run, and generous estimates in bytes."""

    sites: int
    species: int
    records: int
    memory: float
    set_up: float  #: the part of that which the process may have taken by now
    threads: int  #: that will find work
    disk: float  #: beyond what the run has there already
    files: float  #: what all of its records take in the end


def record_count(scenario: Scenario) -> int:
    """Step 0, every `every` steps, and the last step."""
    return 1 + -(-scenario.steps // scenario.output.every)


def measure(
    scenario: Scenario,
    community: Community | None,
    fields: SiteFields,
    units: Units,
    niches: Sequence[Niche],
    caught: int,
    threads: int,
    on_disk: bool,
) -> Size:
    """Estimate a run that writes a folder, or one that keeps its records in memory."""
    landscape, records, species = fields.landscape, record_count(scenario), len(niches)
    cells, sites, asked = landscape.inside.size, landscape.sites, set(scenario.output.record)
    pools = [own.group for own in reservoirs_of(zone_models(scenario)).values()]
    further = len(asked - set(pools))  # of the maps by species
    # The abundance and the arrays that migration is handed, again for zones. A start or a restart
    # is let go before those arrays are written, and a record is a copy only in another unit.
    settings = scenario.migration
    handed = 1 + (settings.emigration == "growth") if settings.by_distance else 3 * settings.active
    state = 8 * (1 + handed) * (1 + bool(scenario.zones))
    set_up = _program_bytes(scenario) + species * _SPECIES_BYTES
    set_up += _graph_bytes(community, landscape)
    copy = 8 * (not handed or units.scale != 1 or not on_disk)
    memory = set_up + sites * species * (state + copy + 56 * bool(further))
    if community:
        memory += _matrix_bytes(scenario, community, min(threads, block_count(sites)))
    own_maps = [key for niche in niches for key in niche.own_maps]
    memory += sites * 8 * (suitability_rows(niches) + 3 * len(scenario.landscape.axes or ()))
    memory += sites * 8 * len(own_maps) * (1 + bool(scenario.zones))  # zones' copies; one record
    ways = _way_bytes(landscape)
    memory += own_maps.count("connectivity") * (16 * cells + ways)  # movement's tables
    memory += sites * 16 * caught  # the catch, and its copy in a record
    memory += cells * 128 + min(threads, species) * (32 * cells + ways * (not settings.by_distance))
    if settings.by_distance:  # a thread's tiles or transforms, and the tables of faces and jumps
        everyone = dispersals_of(community.union).values() if community else ()
        jumping = any(own.jumps_a_year for own in everyone)
        each = 128 if jumping or not isinstance(landscape.space, Grid) else 72
        memory += cells * (min(threads, species) * each + 64 * (1 + len(scenario.zones)))
        memory += jumping * min(limits.JUMP_TABLE_BYTES, cells * species * 64)
    memory += sites * 80 * len(pools)  # each with two fields, and their copies
    reals = species * further + sum(group in asked for group in pools)
    reals += sum(map(fields.changes, fields))
    if on_disk:
        memory += (species * (1 + further) + len(fields.by_name)) * _VARIABLE_BYTES
        memory += species * min(records, 1000) * 64  # the series, which are handled in batches
        memory += _overview_bytes(landscape, species) + min(PACKED_AT_ONCE, cells * species * 8)
    else:
        memory += records * (species + reals) * (cells * 8 + 64)
    # Segments and the joined file exist side by side for a moment. Counts compress to under half
    # of their 4 bytes; real numbers keep most of their 8.
    record = sites * (species * (2 if units.whole else 8) + reals * 8)
    record += (species + reals) * _RECORD_BYTES
    files = records * record * on_disk
    busy = min(threads, max(block_count(sites), species + reals))
    return Size(sites, species, records, memory, set_up, busy, disk=2 * files, files=files)


def _program_bytes(scenario: Scenario) -> float:
    """Python and its libraries, with GDAL if a map was read, in a first run that compiles."""
    kernels = len({model.label for model in zone_models(scenario)})
    return 500e6 + 100e6 * kernels + 65e6 * len({"rasterio", "pyogrio"} & sys.modules.keys())


def _graph_bytes(community: Community | None, landscape: Landscape) -> float:
    """The webs and a network. Python keeps most of what it took to read them."""
    size, space = 0.0, landscape.space
    for web, zones in Counter(community.webs if community else ()).items():
        with_traits = sum(bool(traits) for *_, traits in web.edges(data=True))
        size += (web.number_of_edges() + with_traits) * limits.LINK_BYTES * (2 + zones) / 3
    if isinstance(space, Network):
        size += (len(space.names) + len(space.tails)) * _PATCH_BYTES
    return size


def _way_bytes(landscape: Landscape) -> float:
    """A thread's flows, or a table of neighbours. A hub's ways take a whole pack of lanes each."""
    if not isinstance(landscape.space, Network):
        return 8 * landscape.inside.size * landscape.neighbours
    tails, heads, _ = landscape.space.among(landscape.inside)
    degrees = np.bincount(np.append(tails, heads), minlength=landscape.sites)
    return 32 * LANES * float(np.maximum.reduceat(degrees, range(0, len(degrees), LANES)).sum())


def _matrix_bytes(scenario: Scenario, community: Community, threads: int) -> float:
    """Matrices of species by species for trophic levels, and each thread's room to integrate."""
    levels, stiff = 16 * max(map(len, loops(community.union)), default=0) ** 2, 0.0
    for model, web in zip(zone_models(scenario), community.webs, strict=True):
        if isinstance(model, ForagingArenaSettings):
            levels = max(levels, 24 * len(web) ** 2)
        rows = len(web) + len(model.reservoirs)
        if isinstance(model, OdeSettings):
            stiff += threads * rows * (_PACK_BYTES + 128 * rows * (rows <= MOST_STIFF_SPECIES))
    return levels + stiff


def _overview_bytes(landscape: Landscape, species: int) -> float:
    """Up to 13 species and 8 other maps, each of 600 × 600 pixels or with a dot for each patch."""
    cells, is_network = landscape.inside.size, isinstance(landscape.space, Network)
    return (min(species, 13) + 8) * (90 * cells if is_network else 16 * min(cells, 600**2))


def less_what_is_stored(size: Size, scenario: Scenario, stored: Extent) -> Size:
    """The size of a run that is carried on. What it has written is known, and is there once."""
    if stored.step >= scenario.steps and not stored.in_segments:
        return replace(size, disk=0)
    left = max(0, size.records - 1 - stored.step // scenario.output.every)
    new, old = size.files * left / size.records, stored.size
    return replace(size, disk=max(new, 2 * (old + new) - stored.in_segments - stored.in_files))


def shortages(size: Size, folder: Path | None) -> list[str]:
    """A message for each thing of which this machine has too little."""
    extent = f"{size.species:,} species at {size.sites:,} sites, in {size.records:,} records,"
    found = []
    if lack := limits.lack_of_memory(size.memory, size.set_up, size.threads):
        remedy = "" if folder else ", record less often, or give the run a folder"
        found.append(f"{extent} need about {lack}. Use fewer sites, species or links{remedy}.")
    if folder and size.disk > (free := limits.free_disk(folder)):
        found.append(
            f"{extent} need up to {in_bytes(size.disk)} of disk, and {in_bytes(free)} is free at "
            f"{folder}. Raise output.every, or write somewhere else."
        )
    return found
