"""`lattice web`."""

import json
from pathlib import Path

from lattice.cli.console import console, listed, print_facts, print_notes, web_facts
from lattice.inputs.webs.reading import read_web
from models.foodweb import structure


def show_web(
    path: Path, direction: str, name: str | None, sheet: str | None, as_json: bool
) -> None:
    """Print what was read."""
    notes: list[str] = []
    web = read_web(path, direction, notes, name, sheet)
    print_notes(notes)
    levels, loops = structure.trophic_levels(web), structure.loops(web)
    if as_json:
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
            "loops": loops,
            "levels": {name: levels.get(name) for name in web},
        }
        console().out(json.dumps(summary, indent=2))
        return
    facts = [*web_facts(web), ("Connectance", f"{structure.connectance(web):.4g}")]
    if levels:
        mean = sum(levels.values()) / len(levels)
        facts.append(("Levels", f"1 to {max(levels.values()):.2f}, mean {mean:.2f}"))
    if unfed := [name for name in web if name not in levels]:
        facts.append(("No level", f"{listed(unfed)} (no chain leads to a basal species)"))
    facts.append(("Cannibals", listed(structure.cannibals(web))))
    facts += [("Loop", listed(loop)) for loop in loops[:10]] or [("Loops", "none")]
    print_facts(facts)
