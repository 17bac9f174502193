"""What each species needs of a site: its niche on each axis, and the maps that are its own."""

import re
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from lattice.errors import Findings, suggest
from lattice.inputs.webs.traits import OWN_MAPS
from lattice.results.community import map_variables
from lattice.results.names import RESERVED_NAMES
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import SiteField
from lattice.scenario.schema import Scenario
from models.rule import Rule

ENVIRONMENT = "environment"


class Term(NamedTuple):
    """A niche on one axis."""

    axis: str  #: the name of its field
    shape: tuple[float, ...]  #: an optimum and a tolerance, or the four corners of a range
    of_members: tuple[tuple[float, ...], ...] = ()  #: in a batch, each one's shape, if they differ


class Niche(NamedTuple):
    """All that a species' suitability is made of, and its other maps."""

    terms: tuple[Term, ...]
    own_maps: Mapping[str, str]  #: the names of its fields, by their keys among `OWN_MAPS`
    takes_least: bool  #: of the parts, and not their product
    is_wider: bool  #: whether there is more to it than an `optimum` of the environment
    cover: Mapping[str, str]  #: likewise those of land cover, which may include a "mortality"

    @property
    def fields(self) -> list[str]:
        """The names of the fields that its suitability depends on."""
        names = [term.axis for term in self.terms]
        return names + self.maps_of("suitability")

    def maps_of(self, kind: str) -> list[str]:
        """The names of its own field of a kind and of the land cover's, as far as it has them."""
        return [maps[kind] for maps in (self.own_maps, self.cover) if kind in maps]


def own_map_names(species: Collection[str]) -> dict[str, dict[str, str]]:
    """The field that each species would have for each of `OWN_MAPS`."""
    pairs = zip(species, map_variables(species), strict=True)
    return {name: {key: f"{key}_{safe}" for key in OWN_MAPS} for name, safe in pairs}


def own_map_forms(web: nx.DiGraph) -> Iterator[tuple[str, str, SiteField]]:
    """The species, the key among `OWN_MAPS` and the value of each that is given."""
    for key in OWN_MAPS:
        yield from ((name, key, form) for name, form in web.nodes(data=key) if form is not None)


def niches_of(
    species: Mapping[str, Mapping[str, Any]],
    fields: Container[str],
    combine: str | None,
    cover: Mapping[str, Mapping[str, str]],
) -> list[Niche]:
    """Each species' niche, from its traits, the names of all fields, and those of its `cover`."""
    niches = []
    for species_name, names in own_map_names(species).items():
        traits, of_cover = species[species_name], cover.get(species_name, {})
        shapes = list(traits.get("niche", {}).items())
        own_maps = {key: name for key, name in names.items() if key in traits and name in fields}
        wider = bool(shapes) or "suitability" in own_maps or "suitability" in of_cover
        if "optimum" in traits and "tolerance" in traits:
            shapes.insert(0, (ENVIRONMENT, traits))
        terms = tuple(
            Term(axis, tuple(shape.get("range") or (shape.get("optimum"), shape.get("tolerance"))))
            for axis, shape in shapes
            if axis in fields
        )
        niches.append(Niche(terms, own_maps, combine == "minimum", wider, of_cover))
    return niches


def check_niches(
    scenario: Scenario,
    models: Sequence[Rule],
    web: nx.DiGraph,
    fields: Container[str],
    findings: Findings,
) -> None:
    """Whether each axis can have its name, and each niche has its axis and all its numbers."""
    axes = dict.fromkeys(scenario.landscape.axes or ())
    taken = [name for model in models for name in _names_of(model)]
    for axis in axes:
        if reason := unfit_name(axis, taken):
            findings.faults.append(f"{key_path(('landscape', 'axes', axis))}: {reason}")
    if ENVIRONMENT in fields or scenario.landscape.environment:
        axes[ENVIRONMENT] = None
    for name, niche in web.nodes(data="niche", default={}):
        for axis, given in niche.items():
            key = key_path(("species", name, "niche", axis))
            if axis not in axes:
                remedy = suggest(axis, axes) if axes else "Add it to [landscape.axes]."
                findings.faults.append(f"{key}: the landscape has no axis {axis!r}. {remedy}")
            elif "range" not in given and (lacking := {"optimum", "tolerance"} - set(given)):
                findings.faults.append(f"{key}.{lacking.pop()} is missing. Add it.")


def unfit_name(name: str, taken: Iterable[str]) -> str | None:
    """Why a name of the user's cannot be that of a run's variable, if so."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        return "this name needs plain letters, digits or _. Choose another."
    has_our_prefix = re.match(r"(suitability|connectivity)_|(harvest|disturbance)_\d", name)
    if has_our_prefix or name.lower() in {other.lower() for other in (*RESERVED_NAMES, *taken)}:
        return "this name is taken by a run's files. Choose another."
    return None


def _names_of(model: Rule) -> list[str]:
    return [*model.field_keys, *model.surveyed, *(kind.name for kind in model.reservoirs)]
