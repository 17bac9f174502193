"""A scenario's food webs, with the traits of each species and link on its node and arc."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import networkx as nx

from lattice.errors import Findings, LatticeError, suggest
from lattice.inputs.text import clean_name
from lattice.inputs.webs.bookkeeping import is_margin
from lattice.inputs.webs.ecopath.reading import read_ecopath
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import read_web, web_of_graph
from lattice.inputs.webs.spellings import note_near_pairs
from lattice.inputs.webs.traits import OWN_MAPS, TraitRow, niche_columns, read_traits, with_niches
from lattice.limits import MAX_SPECIES, require_few_links
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import Constant
from lattice.scenario.loading import Loaded
from lattice.scenario.plain import as_plain
from lattice.scenario.schema import KEYS, checked, zone_models
from lattice.scenario.web_keys import EVERYONE, WEB_SOURCES, SpeciesSettings, WebSettings
from lattice.world.community.interactions import add_interactions
from lattice.world.fields.by_species import for_species
from models.foodweb import generators
from models.foodweb.interactions import INTERACTIONS
from models.foodweb.traits import ARENA_TRAITS, LinkTraits
from models.record import Record


class Community(NamedTuple):
    """The web of the landscape and of each zone, and their union, which orders the species."""

    union: nx.DiGraph
    webs: list[nx.DiGraph]


def build_community(loaded: Loaded, seed: int, findings: Findings) -> Community | None:
    """The webs, or None if one cannot be read. Each node has the keys of `[species.NAME]`.

    A `[species.NAME]` table wins over a traits file, which wins over a graph's own attributes,
    which win over `[species."*"]`.
    """
    scenario = loaded.scenario
    sources = {"web": scenario.web}
    sources |= {f"zones[{n}].web": z.web for n, z in enumerate(scenario.zones, 1) if z.web}
    models = zone_models(scenario)
    unread = set(ARENA_TRAITS).difference(*(model.traits for model in models))
    unread |= {"niche", *OWN_MAPS}  # which graphs and tables have for other reasons too
    axes = list(scenario.landscape.axes or ())
    of_species, of_links = (
        [key for key in keys if key not in unread]
        for keys in (KEYS["species"], LinkTraits.model_fields)
    )
    of_species += niche_columns(axes)
    files = _read_files(loaded, sources, of_species, findings)
    of_zones = ["web"]
    of_zones += [f"zones[{n}].web" if z.web else "web" for n, z in enumerate(scenario.zones, 1)]
    interacting = {k for k, m in zip(of_zones, models, strict=True) if INTERACTIONS in m.traits}
    findings.faults += [
        f'{key}.interactions: only rule = "bioenergetic" has them.'
        for key, settings in sources.items()
        if settings.interactions and key not in interacting and loaded.is_sound("model")
    ]
    own: dict[str, nx.DiGraph] = {}
    for key, settings in sources.items():
        if all(loaded.is_sound("web", source) for source in WEB_SOURCES):
            with findings.about(key):
                own_seed = (seed + len(own)) % 2**64
                exported = [name for name, row in files.get(key, {}).items() if row.exported]
                keys = {name: value for name, value in settings if name in Options._fields}
                keys |= {"exported": bool(exported)}
                keys |= {} if key in interacting else {"interactions": False}
                options = Options(**keys, link_traits=of_links)
                own[key] = _read_links(loaded, settings, own_seed, options, findings.notes)
                own[key].add_nodes_from(exported)
    if len(own) < len(sources):
        return None

    union = nx.DiGraph()
    for web in own.values():
        union.add_nodes_from(web)
    tables = dict(scenario.species)
    if EVERYONE in tables and EVERYONE not in union:
        shared = as_plain(tables.pop(EVERYONE))
        for name in union:
            _set_traits(union, name, shared)
    for key, web in own.items():
        for name, given in web.nodes(data=True):
            known = {trait: given[trait] for trait in of_species if trait in given}
            with findings.about(key):
                _set_traits(union, name, with_niches(known, axes))
        for *link, given in web.edges(data=True):
            known = {trait: given[trait] for trait in of_links if trait in given}
            given.clear()
            with findings.about(f"{key}: the link from {link[0]!r} to {link[1]!r}"):
                given.update(_checked(LinkTraits, known, ()))
    if len(union) > MAX_SPECIES:
        findings.faults.append(f"zones: {len(union):,} species are over {MAX_SPECIES:,}.")
    for key, rows in files.items():
        for name, row in rows.items():
            if name not in union and is_margin(name):
                continue
            with findings.about(f"{key}.traits: {row.place}"):
                _set_traits(union, name, with_niches(row.values, axes))
    for name, table in tables.items():
        with findings.about(key_path(("species", name))):
            _set_traits(union, clean_name(name), as_plain(table))
    _name_the_maps(loaded, union, findings)
    _apply_link_tables(loaded, list(own.values()), findings)
    add_interactions(loaded, [web for key, web in own.items() if key in interacting], findings)

    for key, web in reversed(own.items()):
        union.add_edges_from(web.edges(data=True))
        own[key] = part_of(union, web)
    if len(own) > 1:
        note_near_pairs(union, findings.notes)
    return Community(union, [own[key] for key in of_zones])


def part_of(union: nx.DiGraph, web: nx.DiGraph) -> nx.DiGraph:
    """A web's own links, among its species as the union has them."""
    part = nx.DiGraph(**web.graph)
    part.add_nodes_from((name, given) for name, given in union.nodes(data=True) if name in web)
    part.add_edges_from(web.edges(data=True))
    return part


def _read_links(
    loaded: Loaded, settings: WebSettings, seed: int, options: Options, notes: list[str]
) -> nx.DiGraph:
    for drawn, draw in ((settings.niche, generators.niche), (settings.cascade, generators.cascade)):
        if drawn:
            require_few_links(round(drawn.connectance * drawn.species**2))
            seed = seed if drawn.seed is None else drawn.seed
            return draw(drawn.species, drawn.connectance, drawn.tolerance, seed)
    if settings.ricker:
        keys = dict(settings.ricker)
        keys |= {"seed": seed} if settings.ricker.seed is None else {}
        return generators.ricker(**keys, admit=require_few_links)
    if settings.ecopath:
        files = as_plain(settings.ecopath)
        return read_ecopath({key: loaded.input(name) for key, name in files.items()}, notes)
    if settings.chain:
        return generators.chain(settings.chain)
    source = settings.links if settings.file is None else settings.file
    if isinstance(source, str):
        return read_web(loaded.input(source), options, notes)
    if isinstance(source, list):
        source = nx.DiGraph([(clean_name(tail), clean_name(head)) for tail, head in source])
    return web_of_graph(source, options, notes)


def _read_files(
    loaded: Loaded, sources: Mapping[str, WebSettings], traits: Collection[str], findings: Findings
) -> dict[str, dict[str, TraitRow]]:
    """The rows of each web's table of traits."""
    found = {}
    for key, settings in sources.items():
        if settings.traits is not None:
            with findings.about(f"{key}.traits"):
                rows = read_traits(loaded.input(settings.traits), traits, findings.notes)
                left_out = set(map(clean_name, settings.leave_out or ()))
                found[key] = {name: row for name, row in rows.items() if name not in left_out}
    return found


def _name_the_maps(loaded: Loaded, union: nx.DiGraph, findings: Findings) -> None:
    """Put each species' name in its fields. 0 stands in for one whose file is missing."""
    for name, traits in union.nodes(data=True):
        for key in [own for own in traits if own in ("initial", *OWN_MAPS)]:
            form, traits[key] = traits[key], Constant(value=0)
            with findings.about(key_path(("species", name, key))):
                traits[key] = for_species(form, name, union, loaded)


def _apply_link_tables(loaded: Loaded, webs: list[nx.DiGraph], findings: Findings) -> None:
    for number, table in enumerate(loaded.scenario.links, start=1):
        given = as_plain(table)
        link = (clean_name(given.pop("resource")), clean_name(given.pop("consumer")))
        if not (holders := [web for web in webs if web.has_edge(*link)]):
            reverse = any(web.has_edge(*link[::-1]) for web in webs)
            remedy = "Swap `resource` and `consumer`." if reverse else "Add it to the web first."
            findings.faults.append(
                f"links[{number}]: {link[1]!r} does not eat {link[0]!r}. {remedy}"
            )
        for web in holders:
            web.edges[link].update(given)


def _set_traits(web: nx.DiGraph, name: str, given: Mapping[str, Any]) -> None:
    if name not in web:
        raise LatticeError(f"the web has no species {name!r}. {suggest(name, web)}")
    traits, new = web.nodes[name], _checked(SpeciesSettings, given, ("species", name))
    for axis, own in as_plain(new.pop("niche", {})).items():
        before = traits.setdefault("niche", {}).get(axis, {})
        traits["niche"][axis] = own if "range" in before | own else before | own
    traits.update(new)


def _checked(
    kind: type[Record], given: Mapping[str, Any], place: tuple[str, ...]
) -> dict[str, Any]:
    """Traits as their record takes them. NaN, as graphs from tables have it, gives nothing."""
    if not given:
        return {}
    known = {k: v for k, v in as_plain(given).items() if not (isinstance(v, float) and v != v)}
    record = checked(lambda keys: kind(**keys), known, *place)
    return {key: getattr(record, key) for key in known}
