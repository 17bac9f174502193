"""A world in the terms of the format."""

import uuid
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from lattice.engine.processes import process_attribute
from lattice.inputs.maps.netcdf_files import many_reads
from lattice.movement.interface import FLOWS, TRAVEL_DAYS
from lattice.results.barriers import DIRECTIONS, barrier_frame
from lattice.results.community import (
    balance_frame,
    community_frame,
    label_frame,
    pair_frame,
    region_frame,
)
from lattice.results.frames import Frame
from lattice.results.history import history
from lattice.results.layout import Layout
from lattice.results.names import require_distinct_names
from lattice.results.places import geo_transform, place_frame
from lattice.results.variables import (
    BY_REGION,
    CATCH,
    CATCH_MAP,
    CATCH_TONNES,
    CONVENTIONS,
    FLOW_MAPS,
    FORMAT_VERSION,
    HABITAT,
    LOST,
    MAPS,
    MEANINGS,
    NET_MIGRANTS,
    OF_JOURNEYS,
    OVER_INTERVALS,
    PAIR,
    REGION,
    RELEASE,
    SERIES,
    SERIES_DIMENSIONS,
    SITE_AREA,
    SITES,
    TIME,
    TRACKING,
    Quantity,
    recorded_as,
)
from lattice.space.grid import Grid
from lattice.world.clock import Clock
from lattice.world.rules.balances import balanced_biomass
from lattice.world.rules.zones import holds_densities, reservoirs_of, runs_in_years
from lattice.world.sites.currents import CURRENTS
from lattice.world.world import World


@many_reads()
def layout_of(world: World, processes: Sequence[str]) -> Layout:
    """What a run's files will hold. `processes` are the names of the user's."""
    space, fields, meanings = world.landscape.space, world.fields, _meanings(world)
    main = MAPS if isinstance(space, Grid) else SITES
    quantities = [Quantity("abundance", main, meanings["abundance"], whole=world.units.whole)]
    reservoirs = reservoirs_of(world.models)
    for name in dict.fromkeys(world.scenario.output.record):
        if name in FLOW_MAPS:
            parts = () if world.pairs else FLOW_MAPS[name]  # on patches it is a series
            quantities += [Quantity(part, f"{part}.nc", meanings[part]) for part in parts]
            continue
        group = [kind.name for kind in reservoirs.values() if kind.group == name]
        quantities += [
            Quantity(variable, f"{name}.nc", meanings[variable], by_species=not group)
            for variable in group or [recorded_as(name)]
        ]
    quantities += [
        Quantity(name, HABITAT, meanings[name], by_species=False, timed=fields.changes(name))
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
        Quantity(n, HABITAT, meanings[n], whole=True, by_species=False, timed=False)
        for n in regions
    ]
    fixed = {name: fields.at(name, 0) for name in fields if not fields.changes(name)} | regions
    if (areas := world.landscape.areas) is not None:
        fixed[SITE_AREA] = areas
        meaning = meanings[SITE_AREA] | {"units": "km2"}
        quantities.append(Quantity(SITE_AREA, HABITAT, meaning, by_species=False, timed=False))
    labels = _labels(world)
    series = _series(world, labels)
    layout = Layout(
        attributes=_attributes(world, quantities) | process_attribute(processes),
        places=place_frame(space),
        community=_community(world) | label_frame(labels),
        time=_time_axis(world.clock),
        series=series,
        quantities=quantities,
        last_step=world.scenario.steps,
        fixed=fixed,
        labelled={name: SERIES_DIMENSIONS[name] for name in series if name in SERIES_DIMENSIONS},
    )
    require_distinct_names(layout)
    return layout


def _labels(world: World) -> dict[str, Sequence[str]]:
    """The labels along each dimension that the run's series have besides time and species."""
    labels: dict[str, Sequence[str]] = {}
    if world.regions:
        labels[REGION] = world.regions.names
    if world.barriers:
        labels["barrier"] = [placed.barrier.name for placed in world.barriers]
        labels["direction"] = DIRECTIONS
    return labels


def _community(world: World) -> Frame:
    """Where zones disagree on a species, the first that has it counts."""
    frame = community_frame(world.web, world.landscape.space, world.trophic_levels)
    if any(world.balances):
        by_zone = balanced_biomass(world.balances, list(world.web))
        first = [next(filter(None, biomasses), np.nan) for biomasses in by_zone]
        frame |= balance_frame(first, [name in world.pools for name in world.web])
    if world.regions and world.areas is not None:
        frame |= region_frame(world.regions.shares @ world.areas)
    if world.pairs:
        frame |= pair_frame(world.pairs, world.landscape.inside)
    if world.barriers:
        assert isinstance(world.landscape.space, Grid)
        frame |= barrier_frame(world.barriers, world.landscape.space)
    return frame


def _described(meaning: str, world: World) -> dict[str, str]:
    symbol = world.units.symbol if "{unit}" in meaning else "1"
    return {"long_name": meaning.format(unit=world.units.name), "units": symbol}


def _series(world: World, labelled: Collection[str]) -> dict[str, dict[str, str]]:
    series = {name: _described(meaning, world) for name, meaning in SERIES.items()}
    if world.scenario.migration.by_distance:
        series["migrants"] = _described(NET_MIGRANTS, world)
    else:
        del series[LOST]
    if world.weight is not None:
        for name in set(series) - {"occupancy"}:
            series[name]["comment"] = "Each site counts by its area over the mean area."
    in_tonnes = [name for name in SERIES if name.endswith("_tonnes")]
    for name in in_tonnes:
        series[name] = {"long_name": SERIES[name], "units": "t"}
    lacking = in_tonnes if world.tonnes is None else []
    if not world.has_catch:
        lacking += [CATCH, CATCH_TONNES, BY_REGION[CATCH], BY_REGION[CATCH_TONNES]]
    if not world.seasons:
        lacking += OF_JOURNEYS
    series[TRAVEL_DAYS]["units"] += " day"
    for name, attributes in series.items():
        attributes["cell_methods"] = OVER_INTERVALS.get(name, "time: point")
    dimensions = {"species", *labelled}
    if world.pairs:
        dimensions.add(PAIR)
    lacking += [name for name, needed in SERIES_DIMENSIONS.items() if set(needed) - dimensions]
    return {name: attributes for name, attributes in series.items() if name not in lacking}


def _meanings(world: World) -> dict[str, dict[str, str]]:
    """The attributes of each map that the run could have."""
    meanings = {name: _described(meaning, world) for name, meaning in MEANINGS.items()}
    del meanings["environment"]["units"]  # they are the user's
    meanings[CATCH_MAP]["comment"] = "The catch in the time that ends at each record."
    for name in meanings.keys() & OVER_INTERVALS.keys():
        meanings[name]["cell_methods"] = OVER_INTERVALS[name]
    if runs_in_years(world.models):
        meanings["harvest_rate"]["units"] = "common_year-1"
        meanings["harvest_quota"]["units"] += " common_year-1"
    # A density's flow is that of its amount, which is the density times km².
    per_front = "km" if holds_densities(world.models) else "km-1"
    for name in FLOWS:
        meanings[name]["units"] += f" {per_front} common_year-1"
    for season in world.seasons:
        meanings[season.field] = {"long_name": f"weights of {season.key}.range", "units": "1"}
    for axis in world.scenario.landscape.axes or ():
        meanings[axis] = {"long_name": f"{axis}, an axis of the habitat"}
    for species, niche in zip(world.web, world.niches, strict=True):
        for key, name in niche.own_maps.items():
            meanings[name] = {"long_name": f"own map of {key} of {species}", "units": "1"}
    meanings |= world.cover.meanings
    for name in CURRENTS.values():
        meanings[name]["units"] = "m s-1"
    for number in range(1, len(world.disturbances) + 1):
        meanings[f"disturbance_{number}"] = meanings["disturbance"]
        meanings[f"{RELEASE}_{number}"] = meanings[RELEASE]
    for harvest in world.harvests:
        meanings[harvest.name] = meanings["harvest_region"]
        meanings[harvest.rate], meanings[harvest.quota] = (
            meanings["harvest_rate"],
            meanings["harvest_quota"],
        )
    for model in world.models:
        meanings |= {name: _described(meaning, world) for name, meaning in model.surveyed.items()}
        meanings |= {
            n: {"long_name": k.meaning, "units": k.unit} for n, k in model.field_keys.items()
        }
        meanings |= {r.name: {"long_name": r.meaning, "units": r.unit} for r in model.reservoirs}
    return meanings


def _time_axis(clock: Clock) -> dict[str, str]:
    if clock.start is None:
        return TIME
    units = f"days since {clock.start.isoformat(' ')}"
    axis = TIME | {"units": units, "calendar": clock.start.calendar, "long_name": "time"}
    if clock.start.calendar in ("standard", "proleptic_gregorian", "julian"):  # as CF asks
        axis["units_metadata"] = "leap_seconds: none"
    return axis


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
