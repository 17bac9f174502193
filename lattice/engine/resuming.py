"""Whether a folder's run is the one that a world makes."""

from collections.abc import Sequence
from pathlib import Path

from lattice.engine.processes import process_changes
from lattice.results.dataset import stored_attributes
from lattice.scenario.provenance import changes
from lattice.world.building import World


def changes_since(folder: Path, world: World, processes: Sequence[str]) -> list[str]:
    """Name what differs from the making of the run in a folder, besides its length."""
    stored = stored_attributes(folder)
    found = process_changes(stored, processes)
    return found + changes(stored, world.origin.attributes)
