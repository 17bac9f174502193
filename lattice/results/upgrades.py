"""All that is known of older formats. The rest of the program sees only the present one.

Stored files are never rewritten for this. A run of format 1 lacks:

- a tracking id, which `tracking_id` works out;
- the catch in its restart, which `upgraded_sums` begins at 0. It goes on without that series, as
  any run keeps those that it began with;
- the sites' areas, which `site_areas` takes from its grid;
- most masses and types from a web's file, which `upgraded_scenario` adds;
- digests of the values that it was made from, so that `changed_maps` compares its maps instead.

It also hid a folder that was being deleted, under the name that `earlier_waste` gives.
"""

import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.results.layout import Layout, labels_of
from lattice.results.places import system_of
from lattice.results.variables import CATCH, FORMAT_VERSION, HABITAT, RELEASE, SITE_AREA, TRACKING
from lattice.space.grid import Grid, same_system
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from models.state import Floats

#: For a sweep whose runs have neither digests nor maps.
NOTHING_TO_COMPARE = (
    "Some finished runs are of format 1 and have no maps, so a change to a graph's nodes "
    "or to a file behind a VRT would not be seen."
)


def require_version(path: Path, attributes: Mapping[str, Any]) -> None:
    """Refuse a file of an unknown format."""
    version = attributes.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise LatticeError(
            f"{path} has format_version {version}, and this trophic-lattice reads 1 to "
            f"{FORMAT_VERSION}. If the file is newer, upgrade."
        )


def tracking_id(stored: str | None, seed: str, history: str) -> str:
    """A run's stored id, or else one that follows from its seed and from when it began."""
    began = history.partition("\n")[0]
    return stored or str(uuid.uuid5(uuid.NAMESPACE_OID, f"{TRACKING} {seed} {began}"))


def upgraded_sums(carried: Mapping[str, Floats]) -> Mapping[str, Floats]:
    """The arrays of a restart, in which a catch that is missing is 0."""
    return _WithCatch(carried)


class _WithCatch(dict[str, Floats]):
    def __missing__(self, name: str) -> Floats:
        if not name.startswith(CATCH):
            raise KeyError(name)
        return np.zeros(())


def site_areas(run: xr.Dataset, space: Grid | Network, inside: NDArray[np.bool_]) -> Floats | None:
    """The km² of the sites that are `inside` a run's space, if they are stored or follow."""
    if SITE_AREA in run:
        return run[SITE_AREA].to_numpy()[inside]
    return Landscape(space, inside).areas if isinstance(space, Grid) else None


def upgraded_scenario(stored: Mapping[str, Any], present: Mapping[str, str]) -> dict[str, Any]:
    """A run's attributes, with those traits of the `present` ones that it lacked to no effect."""
    if int(stored["format_version"]) > 1:
        return dict(stored)
    old, new = json.loads(stored["scenario"]), json.loads(present["scenario"])
    models = [new["model"], *(zone["model"] for zone in new.get("zones", ()) if "model" in zone)]
    none_reads_them = all(model["rule"] == "self-organized" for model in models)
    for name in old["species"].keys() & new["species"].keys():
        for trait, value in new["species"][name].items():
            is_idle = none_reads_them or value in ("invertebrate", "producer")
            if trait in ("body_mass", "metabolic_type") and is_idle:
                old["species"][name].setdefault(trait, value)
    return {**stored, "scenario": json.dumps(old)}


def changed_maps(
    run: xr.Dataset,
    layout: Layout,
    landscape: Landscape,
    field_at: Callable[[str, int], Floats],
    start: Floats,
) -> Iterator[str]:
    """Name what a run has recorded that a new one would not.

    That has this `layout` and `landscape`, and this `start` in the run's unit. `field_at` gives the
    sites' values of one of its fields in a step.
    """
    if _has_moved(run, layout, landscape):
        yield "the sites or their places have changed"
        return

    def differ(stored: xr.Variable, values: Floats) -> bool:
        return not np.array_equal(stored, landscape.to_map(values), equal_nan=True)

    for quantity in layout.quantities:
        name = quantity.name
        if name.startswith((SITE_AREA, RELEASE)) or quantity.file != HABITAT:
            continue
        if name in layout.fixed:
            changed = name not in run or differ(run[name].variable, layout.fixed[name])
        else:
            records = zip(run[name].variable, run["step"].to_numpy().tolist(), strict=True)
            changed = any(differ(cells, field_at(name, step)) for cells, step in records)
        if changed:
            yield f"the values of {name} have changed"
    first_maps = zip(run["abundance"].variable[0], start, strict=True)
    if any(differ(cells, amounts) for cells, amounts in first_maps):
        yield "the start has changed"


def _has_moved(run: xr.Dataset, layout: Layout, landscape: Landscape) -> bool:
    labels = labels_of(layout)
    for name in ("site", "x", "y", "crs"):
        if (name in labels) != (name in run.coords):
            return True
        if name in labels and not labels[name].equals(run[name].variable):
            return True
    stored, present = system_of(run), landscape.space.crs
    return bool(stored and present and not same_system(stored, present))


def earlier_waste(folder: Path) -> Path:
    """Where an older release may have left a folder that it was deleting."""
    return folder.with_name(f".{folder.name}.waste")
