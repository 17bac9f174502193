"""What the fields and the lasting disturbances of a step come to, for the rules and migration."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lattice.world.conditions.suitability import Suitability
from lattice.world.events.disturbances import Disturbance
from lattice.world.events.harvests import Harvest, harvest_tables
from lattice.world.rules.zones import Zone, shared_units
from models.habitat import FACTORS, HARMLESS, Habitat
from models.state import LANES, Floats, Share, alone, site_rows

_VALUES_AT_ONCE = 1_000_000
#: The species that a multiplier applies to, the sites, and its value: one, or that at each site.
Effect = tuple[NDArray[np.intp], NDArray[np.bool_], float | Floats]


def effects(disturbances: Iterable[Disturbance], multiplier: str, step: int) -> list[Effect]:
    """The effects of one multiplier in one step."""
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


class _Mortality:
    """The table of what land cover adds to the deaths in one zone."""

    def __init__(self, zone: Zone) -> None:
        names = [niche.cover.get("mortality") for niche in zone.niches]
        self._zone, self._names = zone, list(dict.fromkeys(filter(None, names)))
        rows = [self._names.index(name) if name else HARMLESS for name in names]
        self.row_of_species = np.array(rows, np.int32)
        self._rows = site_rows(0, len(zone.sites))
        self._made_from: list[Floats] = []

    def rows(self, fields: Mapping[str, Floats]) -> Floats:
        """Its rows, which are copied anew only if a field is no longer the same array."""
        maps = [fields[name] for name in self._names]
        if list(map(id, maps)) != list(map(id, self._made_from)):
            self._rows, self._made_from = self._zone.part_of_rows(maps), maps
        return self._rows


def _largest(capacity: Floats, zone: Zone) -> Floats:
    """A habitat's `largest_capacity`. In a batch each member has its own."""
    if not zone.context.members:
        return np.full((1, LANES), capacity.max())
    lineup = zone.context.members.lineup
    by_group = capacity.reshape(lineup.groups, -1, LANES).max(axis=1)
    return np.repeat(by_group, max(1, lineup.sites), axis=0)


class Habitats:
    """Makes each zone's habitat in any step. The latest shares its suitability with the earlier."""

    def __init__(
        self,
        zones: Sequence[Zone],
        disturbances: Sequence[Disturbance] = (),
        share: Share = alone,
        wanted: bool = False,
    ) -> None:
        """`wanted` says whether anything but the rules reads the suitability."""
        self._zones, self._disturbances, self._share = zones, disturbances, share
        self._scale = shared_units([zone.model for zone in zones]).scale
        self._species = 1 + max(int(zone.species.max()) for zone in zones)
        self._suitabilities = [Suitability(zone, wanted) for zone in zones]
        self._mortalities = [_Mortality(zone) for zone in zones]
        self._latest: list[Habitat] = []

    @property
    def homes(self) -> dict[str, Floats]:
        """Where to keep the species' own maps, so that no copy of them is needed here."""
        return self._suitabilities[0].own_maps if len(self._zones) == 1 else {}

    def at(
        self, step: int, fields: Mapping[str, Floats], harvests: Sequence[Harvest] = ()
    ) -> list[Habitat]:
        """Each zone's habitat, from the fields at all sites and the harvests that are open."""
        capacity = fields["capacity"] * self._scale
        habitats = []
        kinds = [effects(self._disturbances, multiplier, step) for multiplier in FACTORS]
        factors, factor_row = factor_table(kinds, self._species, len(capacity))
        by_zone = zip(self._zones, self._suitabilities, self._mortalities, strict=True)
        for zone, suitability, mortality in by_zone:
            suitability.update(fields, self._share)
            warm = zone.model.reads_temperature and "environment" in fields
            habitats.append(
                Habitat(
                    capacity=zone.part_of_rows([capacity]),
                    temperature=zone.part_of_rows([fields["environment"]] if warm else []),
                    fields=zone.part_of_rows([fields[name] for name in zone.model.field_keys]),
                    factors=zone.part_of_rows(factors),
                    suitability=suitability.rows,
                    mortality=mortality.rows(fields),
                    factor_row=factor_row[zone.species],
                    suitability_row=suitability.row_of_species,
                    takes_least=suitability.takes_least,
                    mortality_row=mortality.row_of_species,
                    largest_capacity=_largest(capacity, zone),
                    **harvest_tables(harvests, fields, zone, self._scale),
                )
            )
        self._latest = habitats
        return habitats

    def suitability_of(self, species: int) -> Floats | None:
        """A species' latest u at all sites, as one of `site_rows`, or None if it is 1."""
        parts = [
            (zone.sites, row)
            for zone, habitat in zip(self._zones, self._latest, strict=True)
            for in_zone in np.flatnonzero(zone.species == species).tolist()
            if (row := habitat.suitability_of(in_zone)) is not None
        ]
        if len(self._zones) == 1 or not parts:
            return parts[0][1][None] if parts else None
        joined = site_rows(1, sum(len(zone.sites) for zone in self._zones))
        for sites, row in parts:
            joined[0, sites] = row[: len(sites)]
        return joined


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
    surveys = {name: np.full(state.shape, np.nan) for zone in zones for name in zone.model.surveyed}
    for zone, habitat, sites, abundance in pieces(zones, habitats, state):
        for name, values in zone.model.survey(zone.context, habitat, abundance).items():
            surveys[name][np.ix_(zone.species, sites)] = values
    return surveys


def suitability_maps(
    zones: Sequence[Zone], habitats: Sequence[Habitat], shape: tuple[int, ...]
) -> Floats:
    """u as (species, site). It is NaN in a zone whose web lacks the species."""
    maps = np.full(shape, np.nan)
    for zone, habitat in zip(zones, habitats, strict=True):
        for in_zone, species in enumerate(zone.species):
            row = habitat.suitability_of(in_zone)
            maps[species, zone.sites] = 1 if row is None else row[: len(zone.sites)]
    return maps
