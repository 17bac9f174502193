"""Whether a folder's run is the one that a world makes."""

from collections.abc import Sequence
from pathlib import Path

from lattice.engine.layout import layout_of
from lattice.engine.processes import process_changes
from lattice.results.dataset import open_run, stored_attributes
from lattice.results.upgrades import changed_maps, upgraded_scenario
from lattice.scenario.changes import changes
from lattice.world.origin import VALUES
from lattice.world.world import World


def changes_since(folder: Path, world: World, processes: Sequence[str]) -> list[str]:
    """Name what differs from the making of the run in a folder, besides its length."""
    present = world.origin.attributes
    stored = upgraded_scenario(stored_attributes(folder), present)
    if messages := process_changes(stored, processes) + changes(stored, present):
        return messages
    if VALUES in stored:
        return list(world.origin.changed_values(stored[VALUES]))
    layout, start = layout_of(world, ()), world.start.take() / world.units.scale
    with open_run(folder) as run:
        return list(changed_maps(run, layout, world.landscape, world.fields.at, start))
