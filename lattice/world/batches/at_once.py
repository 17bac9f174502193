"""A batch from one run's world and the `Places` of the members' keys, with no world for each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.scenario.field_forms import Constant, SiteField
from lattice.world.batches.batch import Batch, BatchFields, batch_of, fields_of, zone_of
from lattice.world.batches.from_worlds import MOVING_TRAITS, joined_disturbance
from lattice.world.batches.places import Path, Places, rereadable_keys
from lattice.world.batches.starts import member_starts
from lattice.world.events.harvests import read_harvest_field
from lattice.world.fields.field import Field
from lattice.world.fields.reader import FieldReader
from lattice.world.rules.presence import Presence
from lattice.world.rules.zones import Zone
from lattice.world.sites.landscape import SiteFields, read_site_field
from lattice.world.world import World
from models.foodweb.traits import DERIVED, LINKS, SPECIES, TRAITS_BY_MEMBER
from models.members import Lineup, require_sound
from models.numbers import marked
from models.record import Record
from models.state import Floats

#: Each key's value in each member.
Columns = Mapping[str, Floats]


@dataclass(frozen=True)
class Pattern:
    """What batches are made from, whose members differ from the `lead` only at some `places`."""

    lead: World
    places: Places

    def batch(self, columns: Columns, seeds: NDArray[np.uint64]) -> Batch:
        """It raises `Unlike` if some members have faults, or need other code than the rest."""
        lead, lineup = self.lead, Lineup(len(seeds), self.lead.landscape.sites)
        zones = self._checked_zones(columns)
        numbers = map(_numbers_of, zones, lead.zones, self._numbers_of_lead)
        wide_zones = [
            zone_of(zone, n, lineup, seeds, of_zone)
            for n, (zone, of_zone) in enumerate(zip(zones, numbers, strict=True))
        ]
        fields = self._fields(columns, seeds, lineup)
        forms = partial(self._start_forms, columns)
        web = zones[0].context.web if self.places.traits else lead.web
        diffusion = np.full(len(seeds), float(lead.scenario.migration.diffusion))
        return batch_of(
            lead,
            lineup,
            seeds=seeds,
            web=web,
            fields=fields,
            zones=wide_zones,
            disturbances=[joined_disturbance([event], lineup) for event in lead.disturbances],
            harvests=[h._replace(where=lineup.spread(h.where[None])) for h in lead.harvests],
            levels={name: lineup.spread(level[None]) for name, level in lead.levels.items()},
            starts=member_starts(
                lead, self._start_of_lead, wide_zones, fields, seeds, self.places.starts, forms
            ),
            diffusion=columns[self.places.diffusion] if self.places.diffusion else diffusion,
            durations=np.array([[model.duration(lead.clock.seconds) for model in lead.models]]),
            member=partial(_member, lead, web),
            shares_narrow_cover=True,
            presence_of_members=self._presence(zones[0], len(seeds)),
            levels_of_members=self._trophic_levels(zones[0]),
            connectances=np.array([lead.connectance]),
        )

    def _checked_zones(self, columns: Columns) -> list[Zone]:
        """The lead's zones with the members' keys and traits. Faults raise `Unlike`."""
        if not (self.places.settings or self.places.traits):
            return self.lead.zones
        (zone,) = self.lead.zones
        model = zone.model
        for path, key in self.places.settings.items():
            model = with_value(model, path, columns[key][:, None])
        web = zone.context.web.copy(as_view=True)
        web.graph = self._graph | {
            TRAITS_BY_MEMBER: traits_by_member(web, self.places.traits, columns)
        }
        model.check(web)
        return [zone._replace(model=model, context=zone.context._replace(web=web))]

    @cached_property
    def _graph(self) -> dict[str, Any]:
        """What the lead's web holds, less what was worked out from its own traits."""
        graph = self.lead.zones[0].context.web.graph
        return {key: value for key, value in graph.items() if key != DERIVED}

    @cached_property
    def _numbers_of_lead(self) -> list[Any]:
        return [zone.model.numbers(zone.context) for zone in self.lead.zones]

    @cached_property
    def _start_of_lead(self) -> Floats:
        return self.lead.take_start()[:, : self.lead.landscape.sites]

    def _presence(self, zone: Zone, members: int) -> Presence:
        lead = self.lead
        if zone is lead.zones[0]:
            return lead.presence
        balanced = np.zeros((members, 1, len(lead.web), 1))
        if balance := zone.model.balance(zone.context.web):
            balanced[:, 0, :, 0] = np.array([balance.biomass[name] for name in lead.web]).T
        consumers = [prey > 0 for _, prey in lead.web.in_degree]
        return Presence([zone.model], consumers, balanced, lead.fields.zone_of_site)

    def _trophic_levels(self, zone: Zone) -> Floats:
        is_changed = zone is not self.lead.zones[0]
        if is_changed and (levels := zone.model.trophic_levels(zone.context.web)):
            return np.atleast_2d(np.array([levels[name] for name in self.lead.web]).T)
        return self.lead.trophic_levels[None]

    def _start_forms(self, columns: Columns, member: int) -> list[tuple[str, SiteField | None]]:
        forms = list(self.lead.start.forms)
        changed: dict[int, SiteField] = {}  # so that species which share a form still do
        for species, paths in self.places.starts.items():
            key, form = forms[species]
            if id(form) not in changed:
                changed[id(form)] = _with_values(form, paths, columns, member)
            forms[species] = key, changed[id(form)]
        return forms

    def _fields(self, columns: Columns, seeds: NDArray[np.uint64], lineup: Lineup) -> BatchFields:
        known = self.lead.fields
        drawn = self.lead.start.reader.drawn & rereadable_keys(self.lead)
        constants: dict[str, Floats] = {}
        reread: dict[int, list[Field]] = {}  # by the id of the lead's field
        for key in sorted(drawn | self.places.fields.keys()):
            field, paths = known.by_key[key], self.places.fields.get(key, {})
            if _is_plain_number(field.form) and not self.lead.scenario.zones:
                values = columns[paths["value",]]
                require_sound((values >= field.bounds.low) & (values <= field.bounds.high))
                constants |= dict.fromkeys(_names_with(known, field), values)
            else:
                reread[id(field)] = self._reread(key, paths, columns, seeds)
        of_members = {
            name: [
                replace(known, by_name={name: _of_member(by_zone, reread, member)})
                for member in range(len(seeds))
            ]
            for name, by_zone in known.by_name.items()
            if any(id(field) in reread for field in by_zone.values())
        }
        return fields_of(self.lead, lineup, of_members=of_members, constants=constants)

    def _reread(
        self, key: str, paths: Mapping[Path, str], columns: Columns, seeds: NDArray[np.uint64]
    ) -> list[Field]:
        lead, fields = self.lead, []
        is_sound = np.ones(len(seeds), bool)
        for member, seed in enumerate(seeds.tolist()):
            form = _with_values(lead.fields.by_key[key].form, paths, columns, member)
            try:
                fields.append(self._read(key, form, lead.start.reader.for_seed(seed)))
            except LatticeError:
                is_sound[member] = False
        require_sound(is_sound)
        return fields

    def _read(self, key: str, form: SiteField, reader: FieldReader) -> Field:
        lead = self.lead
        if key.startswith("harvests"):
            inside = lead.landscape.inside
            return read_harvest_field(lead.scenario, lead.harvests, inside, key, form, reader)
        return read_site_field(lead.scenario, lead.landscape.inside, key, form, reader)


def traits_by_member(
    web: nx.DiGraph, places: Mapping[tuple[str, str], Mapping[int, str]], columns: Columns
) -> dict[tuple[str, str], Floats]:
    """A web's `TRAITS_BY_MEMBER`, from the keys of its traits as `Places` has them."""
    traits = {}
    for (owners, trait), keys in places.items():
        given = np.array([columns[key] for key in keys.values()])
        count = len(web) if owners == SPECIES else web.number_of_edges()
        by_owner = np.full((count, given.shape[1]), np.nan)
        by_owner[list(keys)] = given
        traits[owners, trait] = by_owner.T.copy()
    return traits


def with_value(record: Any, path: Path, value: Any) -> Any:
    """A copy of a record, or a table within one, with a number that is not checked."""
    if not path:
        return value
    key, *rest = path
    if isinstance(record, Record):
        return record.model_copy(update={key: with_value(getattr(record, key), tuple(rest), value)})
    changed = record.copy()
    changed[key] = with_value(record[key], tuple(rest), value)
    return changed


def _with_values(form: Any, paths: Mapping[Path, str], columns: Columns, member: int) -> Any:
    for path, key in paths.items():
        form = with_value(form, path, float(columns[key][member]))
    return form


def _numbers_of(zone: Zone, of_lead: Zone, lead_numbers: Any) -> Any:
    if zone is of_lead:
        return lead_numbers
    return marked(zone.model.numbers(zone.context), lead_numbers)


def _is_plain_number(form: SiteField) -> bool:
    return isinstance(form, Constant) and form.model_fields_set == {"value"}


def _names_with(fields: SiteFields, field: Field) -> list[str]:
    by_name = fields.by_name
    return [name for name in by_name if any(part is field for part in by_name[name].values())]


def _of_member(
    by_zone: Mapping[int | None, Field], reread: Mapping[int, list[Field]], member: int
) -> dict[int | None, Field]:
    return {
        zone: reread[id(field)][member] if id(field) in reread else field
        for zone, field in by_zone.items()
    }


def _member(lead: World, web: nx.DiGraph, member: int) -> World:
    """The lead, with the traits by which one member's species move."""
    traits = {
        trait: values[member].tolist()
        for (owners, trait), values in web.graph.get(TRAITS_BY_MEMBER, {}).items()
        if owners == SPECIES and trait in MOVING_TRAITS
    }
    diets = web.graph.get(TRAITS_BY_MEMBER, {}).get((LINKS, "diet"))
    follows_diets = diets is not None and lead.scenario.migration.food == "amount"
    if not (traits or follows_diets):
        return lead
    its_web = lead.web.copy()
    owners_values = [(its_web.nodes, trait, values) for trait, values in traits.items()]
    if follows_diets:
        owners_values.append((its_web.edges, "diet", diets[member].tolist()))
    for view, trait, values in owners_values:
        for given, value in zip(view.values(), values, strict=True):
            if not np.isnan(value):
                given[trait] = value
    return replace(lead, web=its_web)
