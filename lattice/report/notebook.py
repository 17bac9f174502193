"""A run that is under way, as a notebook shows it. It takes the notebook's own style."""

from collections.abc import Sequence
from html import escape

import numpy as np

from lattice.engine.state import State
from lattice.errors import counted
from lattice.texts import number
from lattice.world.building import World

_MOST_SPECIES = 40


def summary_html(headline: str, world: World, state: State, processes: Sequence[str]) -> str:
    """How far the run is, what it is made of, and its species and fields as they are now."""
    facts = {
        "Model": world.label,
        "Web": f"{len(world.web):,} species, {counted(world.web.number_of_edges(), 'link')}",
        "Landscape": str(world.landscape),
        "Processes": ", ".join(processes) or "none",
        "Seed": str(world.seed),
        "Records": str(world.folder or "in memory"),
    }
    held = world.presence.sites_held(state.abundance, world.units.scale)
    tonnes, stock = (
        world.tonnes,
        "tonnes" if world.tonnes is not None else f"total {world.units.name}",
    )
    species = [
        [
            name,
            number(
                float(world.summed(row) if tonnes is None else row @ tonnes) / world.units.scale
            ),
            f"{sites:,}",
        ]
        for name, row, sites in zip(world.web, state.abundance, held[:_MOST_SPECIES], strict=False)
    ]
    fields = [
        [name, *(number(end.reduce(values)) for end in (np.fmin, np.fmax))]
        for name, values in state.fields.now.items()
    ]
    unlisted = len(world.web) - len(species)
    # The classes keep a $ in a name from starting mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>Simulation</b> {escape(headline)}<br>"
        f'<progress value="{state.step}" max="{world.scenario.steps}"></progress>'
        + "".join(f"<br><b>{label}:</b> {escape(text)}" for label, text in facts.items())
        + '</p><div style="display: flex; flex-wrap: wrap; gap: 2em; align-items: flex-start">'
        + _table(["species", stock, "sites occupied"], species)
        + _table(["field", "least", "greatest"], fields)
        + "</div>"
        + f"<p>And {unlisted:,} more species.</p>" * (unlisted > 0)
        + "</div>"
    )


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["left", *["right"] * (len(cells) - 1)]
        inner = (
            f'<{tag} style="text-align: {side}; padding: 0.1em 0.6em">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table style="margin: 0"><thead>{line("th", header)}</thead>{body}</table>'
