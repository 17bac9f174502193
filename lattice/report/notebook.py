"""A run that is under way, as a notebook shows it. It takes the notebook's own style."""

from collections.abc import Sequence

import numpy as np

from lattice.engine.state import State
from lattice.errors import counted
from lattice.report.templates import render
from lattice.texts import number
from lattice.world.world import World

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
    species = _species_rows(world, state)
    fields = [
        [name, number(np.fmin.reduce(values)), number(np.fmax.reduce(values))]
        for name, values in state.fields.now.items()
    ]
    return render(
        "notebook.html",
        headline=headline,
        step=state.step,
        steps=world.scenario.steps,
        facts=facts,
        stock="tonnes" if world.tonnes is not None else f"total {world.units.name}",
        species=species,
        unlisted=len(world.web) - len(species),
        fields=fields,
    )


def _species_rows(world: World, state: State) -> list[list[str]]:
    """The name, the stock and the count of occupied sites, for each of the first species."""
    tonnes = world.tonnes
    held = world.presence.sites_held(state.abundance, world.units.scale)
    rows = []
    for name, amounts, sites in zip(world.web, state.abundance, held[:_MOST_SPECIES], strict=False):
        stock = world.summed(amounts) if tonnes is None else amounts @ tonnes
        rows.append([name, number(float(stock) / world.units.scale), f"{sites:,}"])
    return rows
