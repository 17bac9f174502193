"""A scenario's food webs and tables of traits, as their files or generators give them."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from lattice.errors import Findings
from lattice.inputs.text import clean_name
from lattice.inputs.webs.ecopath.reading import read_ecopath
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import read_web, web_of_graph
from lattice.inputs.webs.traits import OWN_MAPS, TraitRow, niche_columns, read_traits
from lattice.limits import LINK_BYTES, require_few_links
from lattice.scenario.loading import Loaded
from lattice.scenario.plain import as_plain
from lattice.scenario.schema import KEYS, Scenario, checked_traits, zone_models
from lattice.scenario.web_keys import WEB_SOURCES, WebSettings
from models.foodweb import generators
from models.foodweb.interactions import INTERACTIONS
from models.foodweb.traits import ARENA_TRAITS, LinkTraits


class ReadWeb(NamedTuple):
    """What one `web` table names. Other runs may share its graph, which must not be changed."""

    graph: nx.DiGraph  #: its links have the traits that some rule reads, checked
    node_traits: dict[str, dict[str, Any]]  #: by species, those that the graph gives, unchecked
    rows: Mapping[str, TraitRow]  #: of its table of traits
    has_interactions: bool  #: whether it runs under a rule that has them

    @property
    def species(self) -> list[str]:
        """Those of the graph, and any that a run exported with no links."""
        exported = [name for name, row in self.rows.items() if row.exported]
        return list(dict.fromkeys([*self.graph, *exported]))


def web_keys(scenario: Scenario) -> list[str]:
    """The key of each zone's web."""
    zones = enumerate(scenario.zones, start=1)
    return ["web", *(f"zones[{number}].web" if zone.web else "web" for number, zone in zones)]


def web_settings(scenario: Scenario) -> dict[str, WebSettings]:
    """Each `web` table, by its key."""
    tables = [scenario.web, *(zone.web or scenario.web for zone in scenario.zones)]
    return dict(zip(web_keys(scenario), tables, strict=True))


def read_webs(loaded: Loaded, seed: int, findings: Findings) -> dict[str, ReadWeb] | None:
    """Each web by its key, or None if one cannot be read."""
    tables = web_settings(loaded.scenario)
    of_species, of_links = _traits_to_read(loaded.scenario)
    rows = _read_trait_files(loaded, tables, of_species, findings)
    interacting = _interacting_webs(loaded, tables, findings)
    if not all(loaded.is_sound("web", source) for source in WEB_SOURCES):
        return None
    webs: dict[str, ReadWeb] = {}
    for key, settings in tables.items():
        options = Options(
            **{name: value for name, value in settings if name in Options._fields},
            exported=any(row.exported for row in rows[key].values()),
            link_traits=of_links,
            node_traits=of_species,
        )
        if key not in interacting:
            options = options._replace(interactions=False)
        with findings.about(key):
            web_seed = (seed + len(webs)) % 2**64
            graph, faults = _read_once(loaded, settings, web_seed, options, findings.notes)
            findings.faults += [f"{key}: {fault}" for fault in faults]
            node_traits = {
                name: {trait: given[trait] for trait in of_species if trait in given}
                for name, given in graph.nodes(data=True)
            }
            webs[key] = ReadWeb(graph, node_traits, rows[key], key in interacting)
    return webs if len(webs) == len(tables) else None


def _traits_to_read(scenario: Scenario) -> tuple[list[str], list[str]]:
    """The attributes and columns that count as traits of species, and as traits of links."""
    unread = set(ARENA_TRAITS).difference(*(model.traits for model in zone_models(scenario)))
    unread |= {"niche", *OWN_MAPS}  # which graphs and tables have for other reasons too
    of_species = [key for key in KEYS["species"] if key not in unread]
    of_species += niche_columns(list(scenario.landscape.axes or ()))
    return of_species, [key for key in LinkTraits.model_fields if key not in unread]


def _read_trait_files(
    loaded: Loaded, tables: Mapping[str, WebSettings], traits: Collection[str], findings: Findings
) -> dict[str, dict[str, TraitRow]]:
    """The rows of each web's table of traits. A web has none if that is missing or faulty."""
    rows_by_web: dict[str, dict[str, TraitRow]] = {key: {} for key in tables}
    for key, settings in tables.items():
        if settings.traits is None:
            continue
        with findings.about(f"{key}.traits"):
            rows = loaded.read(read_traits, settings.traits, findings.notes, keys=traits)
            left_out = set(map(clean_name, settings.leave_out or ()))
            rows_by_web[key] = {name: row for name, row in rows.items() if name not in left_out}
    return rows_by_web


def _interacting_webs(
    loaded: Loaded, tables: Mapping[str, WebSettings], findings: Findings
) -> set[str]:
    """The keys of the webs that run under a rule with interactions. No other may ask for them."""
    ruled = zip(web_keys(loaded.scenario), zone_models(loaded.scenario), strict=True)
    interacting = {key for key, model in ruled if INTERACTIONS in model.traits}
    findings.faults += [
        f'{key}.interactions: only rule = "bioenergetic" has them.'
        for key, settings in tables.items()
        if settings.interactions and key not in interacting and loaded.is_sound("model")
    ]
    return interacting


def _read_once(
    loaded: Loaded, settings: WebSettings, seed: int, options: Options, notes: list[str]
) -> tuple[nx.DiGraph, list[str]]:
    """A web, and the faults of its links' traits."""

    def read(notes: list[str]) -> tuple[nx.DiGraph, list[str]]:
        graph = _read_links(loaded, settings, seed, options, notes)
        return graph, _check_link_traits(graph, options.link_traits)

    def size(web: tuple[nx.DiGraph, list[str]]) -> float:
        return LINK_BYTES * (web[0].number_of_edges() + len(web[0]))

    drawn = settings.niche or settings.cascade or settings.ricker
    if drawn and drawn.seed is None:  # anew for each replicate
        return read(notes)
    sources = [getattr(settings, source) for source in WEB_SOURCES]
    for written in (settings.file, *as_plain(settings.ecopath or {}).values()):
        if isinstance(written, str):
            loaded.input(written)
    key: list[Hashable] = [s if isinstance(s, nx.Graph) else repr(s) for s in sources]
    return loaded.cache.get((*key, repr(options)), read, size, notes)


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
        if settings.ricker.seed is None:
            keys["seed"] = seed
        return generators.ricker(**keys, admit=require_few_links)
    if settings.ecopath:
        files = as_plain(settings.ecopath)
        return read_ecopath({key: loaded.locate(name) for key, name in files.items()}, notes)
    if settings.chain:
        return generators.chain(settings.chain)
    source = settings.links if settings.file is None else settings.file
    if isinstance(source, str):
        return read_web(loaded.locate(source), options, notes)
    if isinstance(source, list):
        source = nx.DiGraph([(clean_name(tail), clean_name(head)) for tail, head in source])
    return web_of_graph(source, options, notes)


def _check_link_traits(graph: nx.DiGraph, traits: Collection[str]) -> list[str]:
    """Leave each link only those of its attributes that are sound traits. Return the faults."""
    findings = Findings()
    for resource, consumer, attributes in graph.edges(data=True):
        given = {trait: attributes[trait] for trait in traits if trait in attributes}
        attributes.clear()
        if given:
            with findings.about(f"the link from {resource!r} to {consumer!r}"):
                attributes.update(checked_traits(LinkTraits, given))
    return findings.faults
