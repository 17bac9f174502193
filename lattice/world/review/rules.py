"""Keys, traits and maps that the rules do not read, or not as their user likely meant."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from lattice.errors import about_some, counted, some
from lattice.movement.settings import Allometry
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import Constant
from lattice.world.community.niches import ENVIRONMENT
from lattice.world.reading.webs import web_settings
from lattice.world.rules.zones import zone_key
from lattice.world.world import World
from models.foodweb.traits import DispersalTraits, LinkTraits, Traits, TravelTraits
from models.state import Floats

_OF_MOVEMENT = (*DispersalTraits.model_fields, *TravelTraits.model_fields)
#: The traits that only some rules read, each with the value that is as good as none.
_OPTIONAL = {
    trait: field.default
    for trait, field in (Traits.model_fields | LinkTraits.model_fields).items()
    if trait not in ("optimum", "tolerance", "mobility", *_OF_MOVEMENT)
}
_ODD_MEAN = 1.5  # of a field that is relative to the balance, or its inverse
_FAR_ABOVE = 100  # a quota, over the catch


def note_idle_traits(world: World) -> Iterator[str]:
    """Name the traits that are given, and that no rule reads."""
    read = {trait for model in world.models for trait in model.traits}
    if any(isinstance(value, Allometry) for _, value in world.scenario.migration):
        read.add("body_mass")
    given = {
        trait
        for traits in (*world.web.nodes.values(), *world.web.edges.values())
        for trait, value in traits.items()
        if trait in _OPTIONAL and value not in (_OPTIONAL[trait], "producer")
    }
    idle = [trait for trait in _OPTIONAL if trait in given - read]
    yield from about_some(idle, "These traits have no effect under this model: {}.")


def note_idle_keys(world: World) -> Iterator[str]:
    """An Ecopath model whose rates no rule takes, and a capacity that none reads."""
    scenario = world.scenario
    has_ecopath = any(settings.ecopath for settings in web_settings(scenario).values())
    if has_ecopath and not any(world.balances):
        yield (
            f"The {scenario.model.rule} rule takes only the links of an Ecopath model. For its "
            'rates, set rule = "foraging-arena".'
        )
    remarks = [model.idle_capacity_remark for model in world.models]
    if scenario.landscape.capacity is not None and all(remarks):
        yield from filter(None, remarks)


def note_absolute_fields(world: World) -> Iterator[str]:
    """Maps that should be relative to the balance, and do not look it."""
    for number, zone in enumerate(world.zones):
        for name, key in zone.model.field_keys.items():
            form = world.fields.by_name[name][number].form
            if not key.has_mean_of_one or isinstance(form, Constant) or not len(zone.sites):
                continue
            mean = world.fields.at(name, 0)[zone.sites].mean()
            if mean and not 1 / _ODD_MEAN < mean < _ODD_MEAN:
                yield (
                    f"{zone_key(number, key_path(('model', *key.path)))} has a mean of {mean:.4g}, "
                    "where the balance has 1. If it is not relative yet, divide it by its mean."
                )


def note_idle_quotas(world: World, start: Floats) -> Iterator[str]:
    """Quotas that take nobody, and those that look as if they were meant for a whole stock."""
    fields, units = world.fields, world.units
    by_heads = np.array([rule.is_whole and not rule.integrates_harvests for rule in world.models])
    for number, harvest in enumerate(world.harvests, start=1):
        if harvest.quota not in fields:
            continue
        rate = fields.at(harvest.rate, 0)[harvest.where]
        quota = fields.at(harvest.quota, 0)[harvest.where]
        too_small = by_heads[fields.zone_of_site[harvest.where]] & (quota > 0) & (quota < 1 - 1e-9)
        if count := np.count_nonzero(too_small):
            yield (
                f"harvests[{number}].quota is under one individual a step at "
                f"{counted(count, 'site')}, so nobody is taken there."
            )
        most = rate.max(initial=0) * max(start[species].max() for species in harvest.species)
        if units.per_area and 0 < most * _FAR_ABOVE < quota.max(initial=0):
            yield (
                f"harvests[{number}].quota is far above the {most:.3g} that the rate takes at "
                f"first. A quota is in {units.name} a year at each site, and not for a whole stock."
            )


def note_idle_niches(world: World) -> Iterator[str]:
    """Say where a niche, a map or an axis lacks what it needs to act."""
    scenario, models, web = world.scenario, world.models, world.web
    with_optimum = nx.get_node_attributes(web, "optimum")
    with_tolerance = nx.get_node_attributes(web, "tolerance")
    has_environment = ENVIRONMENT in world.fields
    thermal = any(model.reads_temperature for model in models)
    used_axes = {term.axis for niche in world.niches for term in niche.terms}
    wider = [name for name, niche in zip(web, world.niches, strict=True) if niche.is_wider]
    if idle := [name for name in with_tolerance if name not in with_optimum]:
        yield f"A tolerance has no effect without an optimum: {some(idle)}."
    if with_optimum and not has_environment:
        yield "Optima have no effect, since the landscape has no `environment`."
    if any(model.expects_temperature for model in models) and not has_environment:
        yield "Activation energies have no effect, since the landscape has no `environment`."
    if has_environment and not (with_optimum or thermal or ENVIRONMENT in used_axes):
        yield "The environment acts on no species, since none has an `optimum`."
    for axis in scenario.landscape.axes or ():
        if axis not in used_axes:
            yield (
                f"landscape.axes.{axis} acts on no species, since none has a `niche.{axis}`, "
                f"or {axis}_optimum or {axis}_min in a table of traits."
            )
    if not scenario.migration.by_distance:
        yield from about_some(
            [name for name in wider if name in with_optimum and name not in with_tolerance],
            "Beside another axis or a map, an optimum has no effect without a tolerance: {}.",
        )
    if not any(model.reads_suitability for model in models):
        yield from about_some(
            wider, f"Under the {models[0].rule} rule, suitability steers only movement: {{}}."
        )
    if not scenario.migration.active:
        yield from about_some(
            list(nx.get_node_attributes(web, "connectivity")),
            "A connectivity has no effect while migration is switched off: {}.",
        )
