"""Whether a folder's run is the one that a world makes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lattice.engine.layout import layout_of
from lattice.engine.processes import process_changes
from lattice.results.dataset import labels_of, open_run, stored_attributes, system_of
from lattice.results.variables import RELEASE, SITE_AREA
from lattice.scenario.changes import changes
from lattice.space.grid import same_system
from lattice.world.origin import VALUES
from lattice.world.world import World
from models.state import Floats


def changes_since(folder: Path, world: World, processes: Sequence[str]) -> list[str]:
    """Name what differs from the making of the run in a folder, besides its length."""
    stored = stored_attributes(folder)
    if found := process_changes(stored, processes) + changes(stored, world.origin.attributes):
        return found
    if VALUES in stored:
        return list(world.origin.changed_values(stored[VALUES]))
    with open_run(folder) as run:
        return list(_changed_maps(run, world))


def _changed_maps(run: xr.Dataset, world: World) -> Iterator[str]:
    """A run of format 1 has no digests of its values, so compare those that it recorded."""
    layout, ours = layout_of(world, ()), world.landscape.space.crs
    theirs = system_of(run)
    labels = labels_of(layout)
    moved = any(
        (name in labels) != (name in run.coords)
        or (name in labels and not labels[name].equals(run[name].variable))
        for name in ("site", "x", "y", "crs")
    )
    if moved or (theirs and ours and not same_system(theirs, ours)):
        yield "the sites or their places have changed"
        return

    def differ(stored: xr.Variable, values: Floats) -> bool:
        return not np.array_equal(stored, world.landscape.to_map(values), equal_nan=True)

    for quantity in layout.quantities:
        name = quantity.name
        if name in layout.fixed and not name.startswith((SITE_AREA, RELEASE)):  # not in format 1
            changed = name not in run or differ(run[name].variable, layout.fixed[name])
        elif name in world.fields:
            records = zip(run[name].variable, run["step"].to_numpy().tolist(), strict=True)
            changed = any(differ(cells, world.fields.at(name, step)) for cells, step in records)
        else:
            continue
        if changed:
            yield f"the values of {name} have changed"
    start = zip(run["abundance"].variable[0], world.start.take(), strict=True)
    if any(differ(cells, row / world.units.scale) for cells, row in start):
        yield "the start has changed"
