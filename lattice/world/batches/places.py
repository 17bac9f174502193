"""Where each key of a sweep ends up in a world.

A second world is built, in which each key is a hair's breadth off. Whatever then differs, and has
such a value, is that key's place. So no rule of precedence or inheritance is written twice.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from lattice.scenario.field_forms import is_array
from lattice.world.events.harvests import harvest_forms
from lattice.world.reading.webs import web_settings
from lattice.world.sites.landscape import separate_keys
from lattice.world.world import World
from models.foodweb.traits import LINKS, SPECIES
from models.rule import Rule

Path = tuple[Any, ...]

#: Of the traits that movement reads, those that need no check but their own bounds.
_WALKING_TRAITS = ("walk_distance", "habitat_attraction", "food_attraction", "mobility")
_LAYER = "select"  # a key of a field. Another layer may have other sites
_HAIR = 2.0**-40


class Places(NamedTuple):
    """The key that gives each of some numbers."""

    traits: dict[tuple[str, str], dict[int, str]]  #: by (SPECIES or LINKS, trait), and by number
    settings: dict[Path, str]  #: by their paths within `[model]`
    fields: dict[str, dict[Path, str]]  #: by a field's key, and by the path within its form
    starts: dict[int, dict[Path, str]]  #: likewise by species
    diffusion: str | None

    @property
    def keys_of_movement(self) -> list[str]:
        """Those that may be too large for a step, which only a whole world can tell."""
        by_trait = (self.traits.get((SPECIES, trait), {}) for trait in _WALKING_TRAITS)
        keys = [self.diffusion, *(key for by_species in by_trait for key in by_species.values())]
        return [key for key in keys if key]


class _NoPlace(Exception):
    """A key does something that cannot be done for all members at once."""


def nudged(values: Mapping[str, float], towards: Mapping[str, float]) -> dict[str, float]:
    """Values that are each a hair nearer to another, and of which no two are the same."""
    probes: dict[str, float] = {}
    for number, (key, value) in enumerate(values.items(), start=1):
        away = towards[key] - value
        probes[key] = value + number * _HAIR * (abs(value) or abs(away)) * (-1 if away < 0 else 1)
    return probes


def places_of(lead: World, probe: World, probes: Mapping[str, float]) -> Places | None:
    """None if some key has no place, or one whose members must each have a world of their own."""
    key_of = {value: key for key, value in probes.items()}
    found: set[str | None] = set()

    def keys_in(before: Any, after: Any) -> dict[Path, str]:
        changes = dict(_changes(before, after))
        if not key_of.keys() >= set(changes.values()):  # something is worked out from a key
            raise _NoPlace
        found.update(map(key_of.get, changes.values()))
        return {path: key_of[value] for path, value in changes.items()}

    if (probes and lead.scenario.zones) or not _can_be_reseeded(lead):
        return None
    model, web = lead.models[0], lead.zones[0].context.web
    try:
        traits: dict[tuple[str, str], dict[int, str]] = {}
        for owners, view, nudged_view in (
            (SPECIES, web.nodes, probe.web.nodes),
            (LINKS, web.edges, probe.web.edges),
        ):
            changed = keys_in(list(view.values()), list(nudged_view.values())) if probes else {}
            for (number, trait, *_), key in changed.items():
                if trait != "initial":
                    traits.setdefault((owners, trait), {})[number] = key
        fields = {
            key: keys_in(field.form, probe.fields.by_key[key].form)
            for key, field in lead.fields.by_key.items()
        }
        forms = enumerate(zip(lead.start.forms, probe.start.forms, strict=True))
        starts = {species: keys_in(before[1], after[1]) for species, (before, after) in forms}
        diffusions = (world.scenario.migration.diffusion for world in (lead, probe))
        places = Places(
            traits=traits,
            settings=_outside_fields(keys_in(model, probe.models[0]), model),
            fields={key: paths for key, paths in fields.items() if paths},
            starts={species: paths for species, paths in starts.items() if paths},
            diffusion=keys_in(*diffusions).get(()),
        )
    except _NoPlace:
        return None
    is_taken = (
        {trait for _, trait in traits} <= {*model.traits_at_once(web), *_WALKING_TRAITS}
        and {".".join(map(str, path)) for path in places.settings} <= set(model.keys_at_once)
        and places.fields.keys() <= rereadable_keys(lead)
        and not any(_LAYER in path for paths in places.fields.values() for path in paths)
        and _are_same(_taken_from(lead), _taken_from(probe))
    )
    return places if is_taken and found == set(probes) else None


def rereadable_keys(world: World) -> set[str]:
    """The keys of the fields that a member can read again by themselves."""
    of_harvests = {key for key, _ in harvest_forms(world.scenario)}
    return (separate_keys(world.scenario) | of_harvests) & world.fields.by_key.keys()


def _taken_from(world: World) -> list[Any]:
    """What all members take from the lead, though binding may have worked it out from a key."""
    barriers = [(placed.barrier.resistance, placed.barrier.mortality) for placed in world.barriers]
    return [barriers, world.narrow, world.disturbances, world.levels, world.clock.seconds]


def _are_same(one: Any, other: Any) -> bool:
    if isinstance(one, Mapping):
        one, other = list(one.items()), list(other.items())
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_are_same, one, other))
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return bool(one == other)


def _can_be_reseeded(world: World) -> bool:
    """Whether another seed changes nothing in a world but such fields, and its start."""
    for settings in web_settings(world.scenario).values():
        drawn = settings.niche or settings.cascade or settings.ricker
        if drawn and drawn.seed is None:
            return False
    of_starts = map(world.start.stream_of, range(len(world.web)))
    return world.start.reader.drawn <= {*rereadable_keys(world), *of_starts}


def _outside_fields(settings: dict[Path, str], model: Rule) -> dict[Path, str]:
    homes = [key.path for key in model.field_keys.values()]
    return {
        path: key
        for path, key in settings.items()
        if not any(path[: len(home)] == home for home in homes)
    }


def _changes(before: Any, after: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Each number that differs between two tables, records or lists, with its path."""
    if isinstance(before, BaseModel) and isinstance(after, BaseModel):
        before, after = vars(before), vars(after)
    if isinstance(before, list) and isinstance(after, list):
        before, after = dict(enumerate(before)), dict(enumerate(after))
    if isinstance(before, dict) and isinstance(after, dict):
        if before.keys() != after.keys():
            raise _NoPlace
        for key, value in before.items():
            yield from _changes(value, after[key], (*path, key))
    elif not is_array(before) and before != after and before == before:  # which NaN is not
        if not isinstance(after, float):
            raise _NoPlace
        yield path, after
