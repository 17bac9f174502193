"""`lattice web`."""

import json
from pathlib import Path
from typing import Any

import networkx as nx

from lattice.cli.console import console, listed, print_facts, print_notes, web_facts
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import read_web
from lattice.inputs.webs.spellings import as_renaming, near_pairs
from models.foodweb import structure
from models.foodweb.interactions import interactions_of

_MOST_LOOPS = 10


def show_web(path: Path, options: Options, as_json: bool) -> None:
    """Print what was read."""
    notes: list[str] = []
    web = read_web(path, options, notes)
    print_notes(notes)
    if as_json:
        console().out(json.dumps(_summary(web), indent=2))
        return
    print_facts(_facts(web))
    if pairs := near_pairs(web):
        # TOML takes a name only once, so each keeps its first pair.
        lines = map(as_renaming, dict(reversed(pairs)).items())
        advice = "# For a scenario. Keep only the lines whose two names are one species."
        console().out("\n".join(["", advice, "[web.rename]", *sorted(lines)]), highlight=False)


def _summary(web: nx.DiGraph) -> dict[str, Any]:
    """A web's structure, for a program to read."""
    levels = structure.trophic_levels(web)
    basal, top = structure.basal_species(web), structure.top_species(web)
    summary = {
        "species": len(web),
        "links": web.number_of_edges(),
        "basal": len(basal),
        "top": len(top),
        "connectance": structure.connectance(web),
        "basal_species": basal,
        "top_species": top,
        "cannibals": structure.cannibals(web),
        "loops": structure.loops(web),
    }
    if interactions := interactions_of(web):
        summary["interactions"] = interactions
    summary["near_pairs"] = near_pairs(web)
    summary["levels"] = {name: levels.get(name) for name in web}
    return summary


def _facts(web: nx.DiGraph) -> list[tuple[str, str]]:
    """A web's structure, for a person to read."""
    levels = structure.trophic_levels(web)
    facts = [*web_facts(web), ("Connectance", f"{structure.connectance(web):.4g}")]
    if levels:
        mean = sum(levels.values()) / len(levels)
        facts.append(("Levels", f"1 to {max(levels.values()):.2f}, mean {mean:.2f}"))
    if unfed := [name for name in web if name not in levels]:
        facts.append(("No level", f"{listed(unfed)} (no chain leads to a basal species)"))
    facts.append(("Cannibals", listed(structure.cannibals(web))))
    if loops := structure.loops(web):
        facts += [("Loop", listed(loop)) for loop in loops[:_MOST_LOOPS]]
    else:
        facts.append(("Loops", "none"))
    return facts
