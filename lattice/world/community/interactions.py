"""The `[[interactions]]` of a scenario, given to the webs in which they can act."""

from collections.abc import Iterator, Sequence

import networkx as nx

from lattice.errors import Findings, LatticeError, require_known
from lattice.inputs.text import clean_name
from lattice.inputs.webs.interactions import read_interactions
from lattice.limits import require_few_links
from lattice.scenario.loading import Loaded
from lattice.scenario.web_keys import InteractionSettings
from models.foodweb.interactions import (
    TARGETS,
    Interaction,
    can_act,
    interactions_of,
    set_interactions,
)


def add_interactions(loaded: Loaded, webs: Sequence[nx.DiGraph], findings: Findings) -> None:
    """`webs` are those that run under a rule which has interactions. A later table wins."""
    tables = loaded.scenario.interactions or []
    if tables and not webs and loaded.is_sound("model") and loaded.is_sound("zones"):
        findings.faults.append('interactions: only rule = "bioenergetic" has them.')
    if not (tables and webs):
        return
    species = dict.fromkeys(name for web in webs for name in web)
    added = []
    for number, table in enumerate(tables, start=1):
        with findings.about(f"interactions[{number}]"):
            for place, link in _given(loaded, table, findings.notes):
                require_known((link.source, link.target), species, f"{place}the web has no species")
                if fault := _fault(link, webs):
                    raise LatticeError(place + fault)
                added.append(link)
    for web in webs:
        set_interactions(web, interactions_of(web) + added)


def _given(
    loaded: Loaded, table: InteractionSettings, notes: list[str]
) -> Iterator[tuple[str, Interaction]]:
    """A table's interactions, each with what begins a message about it.

    A species that is in both of its lists does not act on itself.
    """
    if table.file is not None:
        rows = loaded.read(
            read_interactions, table.file, notes, kind=table.kind, strength=table.strength
        )
        yield from ((f"{place}: ", link) for place, link in rows)
        return
    sources, targets = (list(map(clean_name, getattr(table, end))) for end in ("from", "to"))
    require_few_links(len(sources) * len(targets))
    strength = 1.0 if table.strength is None else table.strength
    for source in sources:
        for target in targets:
            if source != target or len({*sources, *targets}) == 1:
                yield "", Interaction(str(table.kind), source, target, strength)


def _fault(link: Interaction, webs: Sequence[nx.DiGraph]) -> str | None:
    kind, source, target, _ = link
    if source == target:
        fault = f"{source!r} cannot act on itself."
        if kind == "interference":
            fault += " Its own kind hinders it through the key `interference`."
        return fault
    if not any(source in web and target in web for web in webs):
        return f"no zone's web has both {source!r} and {target!r}."
    if not any(can_act(web, link) for web in webs):
        return f"{kind} acts on {TARGETS[kind]}, and {target!r} is none."
    return None
