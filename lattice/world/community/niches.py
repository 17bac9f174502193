"""What each species needs of a site: its niche on each axis, and the maps that are its own."""

import re
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from lattice.errors import Findings, about_some, some, suggest
from lattice.inputs.webs.traits import OWN_MAPS
from lattice.results.community import map_variables, reserved_names
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import SiteField
from lattice.scenario.schema import Scenario
from models.rule import Rule

ENVIRONMENT = "environment"


class Term(NamedTuple):
    """A niche on one axis."""

    axis: str  #: the name of its field
    shape: tuple[float, ...]  #: an optimum and a tolerance, or the four corners of a range


class Niche(NamedTuple):
    """All that a species' u is made of."""

    terms: tuple[Term, ...]
    own_maps: Mapping[str, str]  #: the names of its fields, by their keys among `OWN_MAPS`
    takes_least: bool  #: of the parts, and not their product
    is_wider: bool  #: whether there is more to it than an `optimum` of the environment

    @property
    def fields(self) -> list[str]:
        """Those that u depends on."""
        own = self.own_maps.get("suitability")
        return [term.axis for term in self.terms] + ([own] if own else [])


def own_map_names(species: Collection[str]) -> dict[str, dict[str, str]]:
    """The field that each species would have for each of `OWN_MAPS`."""
    pairs = zip(species, map_variables(species), strict=True)
    return {name: {key: f"{key}_{safe}" for key in OWN_MAPS} for name, safe in pairs}


def own_map_forms(web: nx.DiGraph) -> Iterator[tuple[str, str, SiteField]]:
    """The species, the key among `OWN_MAPS` and the value of each that is given."""
    for key in OWN_MAPS:
        yield from ((name, key, form) for name, form in web.nodes(data=key) if form is not None)


def niches_of(
    species: Mapping[str, Mapping[str, Any]], fields: Container[str], combine: str | None
) -> list[Niche]:
    """From each one's traits, and the names of the fields that there are."""
    found = []
    for traits, names in zip(species.values(), own_map_names(species).values(), strict=True):
        given = list(traits.get("niche", {}).items())
        own_maps = {key: name for key, name in names.items() if key in traits and name in fields}
        wider = bool(given) or "suitability" in own_maps
        if "optimum" in traits and "tolerance" in traits:
            given.insert(0, (ENVIRONMENT, traits))
        terms = tuple(
            Term(axis, tuple(own.get("range") or (own.get("optimum"), own.get("tolerance"))))
            for axis, own in given
            if axis in fields
        )
        found.append(Niche(terms, own_maps, combine == "minimum", wider))
    return found


def check_niches(
    scenario: Scenario,
    models: Sequence[Rule],
    web: nx.DiGraph,
    fields: Container[str],
    findings: Findings,
) -> None:
    """Whether each axis can have its name, and each niche has its axis and all its numbers."""
    axes = list(scenario.landscape.axes or ())
    taken = [name for model in models for name in _names_of(model)]
    for axis in axes:
        if reason := unfit_name(axis, taken):
            findings.faults.append(f"{key_path(('landscape', 'axes', axis))}: {reason}")
    known = axes + [ENVIRONMENT] * (ENVIRONMENT in fields or bool(scenario.landscape.environment))
    for name, niche in web.nodes(data="niche", default={}):
        for axis, given in niche.items():
            key = key_path(("species", name, "niche", axis))
            if axis not in known:
                remedy = suggest(axis, known) if known else "Add it to [landscape.axes]."
                findings.faults.append(f"{key}: the landscape has no axis {axis!r}. {remedy}")
            elif "range" not in given and (lacking := {"optimum", "tolerance"} - set(given)):
                findings.faults.append(f"{key}.{lacking.pop()} is missing. Add it.")


def unfit_name(name: str, taken: Iterable[str]) -> str | None:
    """Why a name of the user's cannot be that of a run's variable, if so."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        return "this name needs plain letters, digits or _. Choose another."
    ours = re.match(r"(suitability|connectivity)_|(harvest|disturbance)_\d", name)
    if ours or name.lower() in {own.lower() for own in (*reserved_names(), *taken)}:
        return "this name is taken by a run's files. Choose another."
    return None


def _names_of(model: Rule) -> list[str]:
    return [*model.field_keys, *model.surveyed, *(kind.name for kind in model.reservoirs)]


def note_idle_niches(
    scenario: Scenario,
    models: Sequence[Rule],
    web: nx.DiGraph,
    niches: Sequence[Niche],
    fields: Container[str],
) -> Iterator[str]:
    """Say where a niche, a map or an axis lacks what it needs to act."""
    with_optimum, has_environment = nx.get_node_attributes(web, "optimum"), ENVIRONMENT in fields
    thermal = any(model.reads_temperature for model in models)
    used = {term.axis for niche in niches for term in niche.terms}
    wider = [name for name, niche in zip(web, niches, strict=True) if niche.is_wider]
    if idle := [n for n in nx.get_node_attributes(web, "tolerance") if n not in with_optimum]:
        yield f"A tolerance has no effect without an optimum: {some(idle)}."
    if with_optimum and not has_environment:
        yield "Optima have no effect, since the landscape has no `environment`."
    if any(model.expects_temperature for model in models) and not has_environment:
        yield "Activation energies have no effect, since the landscape has no `environment`."
    if has_environment and not (with_optimum or thermal or ENVIRONMENT in used):
        yield "The environment acts on no species, since none has an `optimum`."
    for axis in (own for own in scenario.landscape.axes or () if own not in used):
        yield (
            f"landscape.axes.{axis} acts on no species, since none has a `niche.{axis}`, "
            f"or {axis}_optimum or {axis}_min in a table of traits."
        )
    if not scenario.migration.by_distance:
        yield from about_some(
            [name for name in wider if name in with_optimum and "tolerance" not in web.nodes[name]],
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
