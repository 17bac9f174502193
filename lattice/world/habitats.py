"""What the fields and the lasting disturbances of a step come to, for the rules and migration."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lattice.world.disturbances import Disturbance
from lattice.world.zones import Zone
from models.habitat import FACTORS, Habitat
from models.state import Floats, as_site_rows

_VALUES_AT_ONCE = 1_000_000
#: The species that a multiplier applies to, the sites, and its value.
Effect = tuple[NDArray[np.intp], NDArray[np.bool_], float]


def effects(disturbances: Iterable[Disturbance], multiplier: str, step: int) -> list[Effect]:
    """Those of one multiplier in one step."""
    active = (d for d in disturbances if step in d.steps and multiplier in d.multiply)
    return [(d.species, d.where, d.multiply[multiplier]) for d in active]


def factor_table(
    kinds: Sequence[Sequence[Effect]], species: int, sites: int
) -> tuple[list[Floats], NDArray[np.uint32]]:
    """Rows of products by site, all ones first, and each species' row for each kind of effects."""
    table, rows = [np.ones(sites)], np.zeros((species, len(kinds)), np.uint32)
    for column, kind in zip(rows.T, kinds, strict=True):
        for members, where, value in kind:
            for old in np.unique(column[members]):
                column[members[column[members] == old]] = len(table)
                table.append(table[old] * np.where(where, value, 1))
    used, renumbered = np.unique(np.append(0, rows), return_inverse=True)
    return [table[row] for row in used], renumbered[1:].reshape(rows.shape).astype(np.uint32)


def habitats(
    zones: Iterable[Zone],
    values: Mapping[str, Floats],
    scale: float,
    disturbances: Sequence[Disturbance],
    species: int,
    step: int,
) -> list[Habitat]:
    """Each zone's habitat, from the fields' `values` at all sites."""
    capacity = values["capacity"] * scale
    kinds = [effects(disturbances, multiplier, step) for multiplier in FACTORS]
    factors, rows = factor_table(kinds, species, len(capacity))
    environment = [values["environment"]] if "environment" in values else []

    def habitat(zone: Zone) -> Habitat:
        sites = slice(None) if len(zone.sites) == len(capacity) else zone.sites
        fields = [values[name] for name in zone.model.site_fields]
        tables = (
            as_site_rows([row[sites] for row in table], len(zone.sites))
            for table in ([capacity], environment, fields, factors)
        )
        return Habitat._make((*tables, rows[zone.species], float(capacity.max())))

    return [habitat(zone) for zone in zones]


def pieces(
    zones: Sequence[Zone], habitats: Sequence[Habitat], state: Floats
) -> Iterator[tuple[Zone, Habitat, NDArray[np.intp], Floats]]:
    """Each zone with its habitat, sites and state, cut so that arrays by link stay small."""
    for zone, habitat in zip(zones, habitats, strict=True):
        at_once = 1 + _VALUES_AT_ONCE // (len(zone.species) + zone.context.web.number_of_edges())
        for first in range(0, len(zone.sites), at_once):
            sites = zone.sites[first : first + at_once]
            part = habitat.part(slice(first, first + len(sites)))
            yield zone, part, sites, state[np.ix_(zone.species, sites)]


def surveyed(
    zones: Sequence[Zone], habitats: Sequence[Habitat], state: Floats
) -> dict[str, Floats]:
    """What the rules can say of each population. It is NaN in a zone whose rule cannot."""
    found = {name: np.full(state.shape, np.nan) for zone in zones for name in zone.model.surveyed}
    for zone, habitat, sites, abundance in pieces(zones, habitats, state):
        for name, values in zone.model.survey(zone.context, habitat, abundance).items():
            found[name][np.ix_(zone.species, sites)] = values
    return found
