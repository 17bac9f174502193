"""`lattice web`."""

import json
from pathlib import Path

from lattice.cli.console import console, listed, print_facts, print_notes, web_facts
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import read_web
from lattice.inputs.webs.spellings import as_renaming, near_pairs
from models.foodweb import structure
from models.foodweb.interactions import interactions_of


def show_web(path: Path, options: Options, as_json: bool) -> None:
    """Print what was read."""
    notes: list[str] = []
    web = read_web(path, options, notes)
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
            **({"interactions": links} if (links := interactions_of(web)) else {}),
            "near_pairs": near_pairs(web),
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
    if pairs := near_pairs(web):
        lines = map(as_renaming, dict(pairs[::-1]).items())  # TOML takes a name only once
        advice = "# For a scenario. Keep only the lines whose two names are one species."
        console().out("\n".join(["", advice, "[web.rename]", *sorted(lines)]), highlight=False)
