"""A world in the terms of the format."""

import uuid
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lattice.engine.processes import process_attribute
from lattice.inputs.maps.netcdf_files import many_reads
from lattice.results.community import balance_frame, community_frame
from lattice.results.frames import Frame
from lattice.results.history import history
from lattice.results.layout import Layout
from lattice.results.places import geo_transform, place_frame
from lattice.results.variables import (
    CATCH,
    CATCH_MAP,
    CATCH_TONNES,
    CONVENTIONS,
    FORMAT_VERSION,
    HABITAT,
    LOST,
    MAPS,
    MEANINGS,
    NET_MIGRANTS,
    RELEASE,
    SERIES,
    SITE_AREA,
    SITES,
    STOCK_TONNES,
    TIME,
    TRACKING,
    Quantity,
    recorded_as,
)
from lattice.space.grid import Grid
from lattice.world.clock import Clock
from lattice.world.rules.balances import balanced_biomass
from lattice.world.rules.zones import reservoirs_of
from lattice.world.sites.currents import CURRENTS
from lattice.world.world import World


@many_reads()
def layout_of(world: World, processes: Sequence[str]) -> Layout:
    """What a run's files will hold. `processes` are the names of the user's."""
    space, fields, known = world.landscape.space, world.fields, _meanings(world)
    main = MAPS if isinstance(space, Grid) else SITES
    quantities = [Quantity("abundance", main, known["abundance"], whole=world.units.whole)]
    reservoirs = reservoirs_of(zone.model for zone in world.zones)
    for name in dict.fromkeys(world.scenario.output.record):
        group = [kind.name for kind in reservoirs.values() if kind.group == name]
        quantities += [
            Quantity(own, f"{name}.nc", known[own], by_species=not group)
            for own in group or [recorded_as(name)]
        ]
    quantities += [
        Quantity(name, HABITAT, known[name], by_species=False, timed=fields.changes(name))
        for name in fields
    ]
    regions: dict[str, NDArray] = {"zone": fields.zone_of_site} if len(world.zones) > 1 else {}
    regions |= {f"disturbance_{n}": event.where for n, event in enumerate(world.disturbances, 1)}
    regions |= {
        f"{RELEASE}_{n}": event.released
        for n, event in enumerate(world.disturbances, 1)
        if event.add
    }
    regions |= {harvest.name: harvest.where for harvest in world.harvests}
    quantities += [
        Quantity(n, HABITAT, known[n], whole=True, by_species=False, timed=False) for n in regions
    ]
    fixed = {name: fields.at(name, 0) for name in fields if not fields.changes(name)} | regions
    if (areas := world.landscape.areas) is not None:
        meaning, fixed[SITE_AREA] = known[SITE_AREA] | {"units": "km2"}, areas
        quantities.append(Quantity(SITE_AREA, HABITAT, meaning, by_species=False, timed=False))
    return Layout(
        attributes=_attributes(world, quantities) | process_attribute(processes),
        places=place_frame(space),
        community=_community(world),
        time=_time_axis(world.clock),
        series=_series(world),
        quantities=quantities,
        last_step=world.scenario.steps,
        fixed=fixed,
    )


def _community(world: World) -> Frame:
    """Where zones disagree on a species, the first that has it counts."""
    levels: dict[str, float] = {}
    for zone in reversed(world.zones):
        levels |= zone.model.trophic_levels(zone.context.web)
    frame = community_frame(world.web, world.landscape.space, levels)
    if any(world.balances):
        by_zone = balanced_biomass(world.balances, list(world.web))
        first = [next(filter(None, own), np.nan) for own in by_zone]
        frame |= balance_frame(first, [name in world.pools for name in world.web])
    return frame


def _described(meaning: str, world: World) -> dict[str, str]:
    symbol = world.units.symbol if "{unit}" in meaning else "1"
    return {"long_name": meaning.format(unit=world.units.name), "units": symbol}


def _series(world: World) -> dict[str, dict[str, str]]:
    series = {name: _described(meaning, world) for name, meaning in SERIES.items()}
    if world.scenario.migration.by_distance:
        series["migrants"] = _described(NET_MIGRANTS, world)
    else:
        del series[LOST]
    for name in set(series) - {"occupancy"} if world.weight is not None else ():
        series[name]["comment"] = "Each site counts by its area over the mean area."
    for name in (STOCK_TONNES, CATCH_TONNES):
        series[name] = {"long_name": SERIES[name], "units": "t"}
    lacking = [STOCK_TONNES, CATCH_TONNES] if world.tonnes is None else []
    lacking += [] if world.has_catch else [CATCH, CATCH_TONNES]
    return {name: own for name, own in series.items() if name not in lacking}


def _meanings(world: World) -> dict[str, dict[str, str]]:
    """The attributes of each map that the run could have."""
    known = {name: _described(meaning, world) for name, meaning in MEANINGS.items()}
    del known["environment"]["units"]  # they are the user's
    known[CATCH_MAP]["comment"] = "The catch in the time that ends at each record."
    for axis in world.scenario.landscape.axes or ():
        known[axis] = {"long_name": f"{axis}, an axis of the habitat"}
    for species, niche in zip(world.web, world.niches, strict=True):
        for key, name in niche.own_maps.items():
            known[name] = {"long_name": f"own map of {key} of {species}", "units": "1"}
    for name in CURRENTS.values():
        known[name]["units"] = "m s-1"
    for number in range(1, len(world.disturbances) + 1):
        known[f"disturbance_{number}"] = known["disturbance"]
        known[f"{RELEASE}_{number}"] = known[RELEASE]
    for harvest in world.harvests:
        known[harvest.name] = known["harvest_region"]
        known[harvest.rate], known[harvest.quota] = known["harvest_rate"], known["harvest_quota"]
    for model in (zone.model for zone in world.zones):
        known |= {name: _described(meaning, world) for name, meaning in model.surveyed.items()}
        known |= {n: {"long_name": k.meaning, "units": k.unit} for n, k in model.field_keys.items()}
        known |= {r.name: {"long_name": r.meaning, "units": r.unit} for r in model.reservoirs}
    return known


def _time_axis(clock: Clock) -> dict[str, str]:
    if clock.start is None:
        return TIME
    units = f"days since {clock.start.isoformat(' ')}"
    return TIME | {"units": units, "calendar": clock.start.calendar, "long_name": "time"}


def _attributes(world: World, quantities: list[Quantity]) -> dict[str, object]:
    space = world.landscape.space
    return {
        "Conventions": CONVENTIONS,
        "format_version": FORMAT_VERSION,
        "map_files": " ".join(dict.fromkeys(quantity.file for quantity in quantities)),
        **({"geo_transform": geo_transform(space)} if isinstance(space, Grid) else {}),
        "title": f"{world.origin.name} ({world.label})",
        "history": history(),
        TRACKING: str(uuid.uuid4()),
        "seed": str(world.seed),
        "abundance_unit": world.units.name,
        **world.origin.attributes,
        **({"notes": "\n".join(world.notes)} if world.notes else {}),
    }
