"""A scenario's food webs, with the traits of each species and link on its node and arc."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from lattice.errors import Findings, LatticeError, about_some, suggest
from lattice.inputs.text import clean_name
from lattice.inputs.webs.bookkeeping import is_margin
from lattice.inputs.webs.spellings import note_near_pairs
from lattice.inputs.webs.traits import OWN_MAPS, with_niches
from lattice.limits import MAX_SPECIES
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import Constant
from lattice.scenario.loading import Loaded
from lattice.scenario.plain import as_plain
from lattice.scenario.schema import Scenario, checked_traits
from lattice.scenario.web_keys import EVERYONE, SpeciesSettings
from lattice.world.community.interactions import add_interactions
from lattice.world.fields.by_species import for_species
from lattice.world.reading.webs import ReadWeb, read_webs, web_keys


class Community(NamedTuple):
    """The web of the landscape and of each zone, and their union, which orders the species."""

    union: nx.DiGraph
    webs: list[nx.DiGraph]


def build_community(loaded: Loaded, seed: int, findings: Findings) -> Community | None:
    """Read and bind the webs alone. It is None if one cannot be read."""
    webs = read_webs(loaded, seed, findings)
    return bind_community(loaded, webs, findings) if webs else None


def bind_community(loaded: Loaded, read: Mapping[str, ReadWeb], findings: Findings) -> Community:
    """New graphs, with the scenario's traits. Each node has the keys of `[species.NAME]`."""
    union = nx.DiGraph()
    for web in read.values():
        union.add_nodes_from(web.species)
    if len(union) > MAX_SPECIES:
        findings.faults.append(f"zones: {len(union):,} species are over {MAX_SPECIES:,}.")
    _give_traits(loaded.scenario, read, union, findings)
    _name_the_maps(loaded, union, findings)

    webs = _copies(read, union)
    _apply_link_tables(loaded.scenario, list(webs.values()), findings)
    add_interactions(loaded, [webs[key] for key in webs if read[key].has_interactions], findings)
    if len(webs) > 1:
        for key in reversed(webs):  # where zones disagree on a link, the first counts
            links = read[key].graph.edges
            union.add_edges_from((*link, webs[key].edges[link]) for link in links)
        note_near_pairs(union, findings.notes)
    return Community(union, [webs[key] for key in web_keys(loaded.scenario)])


def _copies(read: Mapping[str, ReadWeb], union: nx.DiGraph) -> dict[str, nx.DiGraph]:
    """Each web as this world's own. If there is only one, it shares its links with the union."""
    if len(read) > 1:
        return {key: part_of(union, web.graph, web.species) for key, web in read.items()}
    graph = read["web"].graph
    union.add_edges_from(graph.edges(data=True))
    view = union.copy(as_view=True)
    view.graph = dict(graph.graph)
    return {"web": view}


def part_of(union: nx.DiGraph, web: nx.DiGraph, unlinked: Sequence[str] = ()) -> nx.DiGraph:
    """A copy of a web, with any `unlinked` species. They have the union's order and traits."""
    members = {*web, *unlinked}
    part = nx.DiGraph(**web.graph)
    part.add_nodes_from((name, given) for name, given in union.nodes(data=True) if name in members)
    part.add_edges_from(web.edges(data=True))
    return part


def _give_traits(
    scenario: Scenario, read: Mapping[str, ReadWeb], union: nx.DiGraph, findings: Findings
) -> None:
    """Later wins: `[species."*"]`, a graph's attributes, a file of traits, `[species.NAME]`."""
    tables, axes = dict(scenario.species), list(scenario.landscape.axes or ())
    if EVERYONE in tables and EVERYONE not in union:
        shared = as_plain(tables.pop(EVERYONE))
        for name in union:
            _set_traits(union, name, shared)
    for key, web in read.items():
        for name, given in web.node_traits.items():
            if given:
                with findings.about(key):
                    _set_traits(union, name, with_niches(given, axes))
    for key, web in read.items():
        margins = [name for name in web.rows if name not in union and is_margin(name)]
        findings.notes += about_some(margins, f"{key}.traits: left out what is no species: {{}}.")
        for name, row in web.rows.items():
            if name not in margins:
                with findings.about(f"{key}.traits: {row.place}"):
                    _set_traits(union, name, with_niches(row.values, axes))
    for name, table in tables.items():
        with findings.about(key_path(("species", name))):
            _set_traits(union, clean_name(name), as_plain(table))


def _set_traits(web: nx.DiGraph, name: str, given: Mapping[str, Any]) -> None:
    """A niche's optimum or tolerance may be given without the other. A range replaces both."""
    if name not in web:
        raise LatticeError(f"the web has no species {name!r}. {suggest(name, web)}")
    traits = web.nodes[name]
    new = checked_traits(SpeciesSettings, given, "species", name)
    for axis, shape in as_plain(new.pop("niche", {})).items():
        before = traits.setdefault("niche", {}).get(axis, {})
        traits["niche"][axis] = shape if "range" in before | shape else before | shape
    traits.update(new)


def _name_the_maps(loaded: Loaded, union: nx.DiGraph, findings: Findings) -> None:
    """Put each species' name in its fields. 0 stands in for one whose file is missing."""
    for name, traits in union.nodes(data=True):
        forms = {key: form for key, form in traits.items() if key in ("initial", *OWN_MAPS)}
        for key, form in forms.items():
            traits[key] = Constant(value=0)
            with findings.about(key_path(("species", name, key))):
                traits[key] = for_species(form, name, union, loaded)


def _apply_link_tables(scenario: Scenario, webs: list[nx.DiGraph], findings: Findings) -> None:
    for number, table in enumerate(scenario.links, start=1):
        traits = as_plain(table)
        resource, consumer = clean_name(traits.pop("resource")), clean_name(traits.pop("consumer"))
        holders = [web for web in webs if web.has_edge(resource, consumer)]
        if not holders:
            reverse = any(web.has_edge(consumer, resource) for web in webs)
            remedy = "Swap `resource` and `consumer`." if reverse else "Add it to the web first."
            findings.faults.append(
                f"links[{number}]: {consumer!r} does not eat {resource!r}. {remedy}"
            )
        for web in holders:
            web.edges[resource, consumer].update(traits)
