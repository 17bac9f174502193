"""Several raster files as the layers of one."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from lattice.errors import LatticeError
from lattice.inputs.maps.dated_names import times_in_names
from lattice.inputs.maps.dates import Times, first_twice, spell
from lattice.inputs.maps.raster import Raster
from models.state import Floats

# What GIS programs and operating systems put beside a raster.
_BESIDE = re.compile(r"\.(xml|prj|ovr|tfw|hdr|qml|qmd|json|msk|cpg|dbf|gri|stx|aux|rrd|md5)$", re.I)


def is_pattern(written: str) -> bool:
    """Whether a path has a wildcard."""
    return "*" in written or "?" in written


def fitting(folder: Path, pattern: str) -> list[str]:
    """The files that fit a pattern in a folder, written like it, with their numbers in order."""
    pattern = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111
    names = glob.glob(pattern.replace("[", "[[]"), root_dir=folder)  # noqa: PTH207
    named = _BESIDE.search(pattern)
    names = [
        name for name in names if (folder / name).is_file() and (named or not _BESIDE.search(name))
    ]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def joined(
    names: Sequence[str], read: Callable[[str], Raster], sort: bool, dated: bool = True
) -> Raster:
    """The files' layers end to end: with `sort`, in the order of their dates.

    Each file is opened again when it is needed, so that a long series takes no memory.
    """
    first, counts, times = read(names[0]), [], []
    for number, name in enumerate(names):
        raster = read(name) if number else first
        _require_alike(first, raster, names[0], name)
        counts.append(raster.layers)
        times.append(raster.times)
    files = np.repeat(np.arange(len(names)), counts)
    within = np.concatenate([np.arange(count) for count in counts])
    found = _times(names, times, files) if dated else None
    if found and sort:
        order = np.argsort(found.stamps, kind="stable")
        files, within = files[order], within[order]
        bounds = None if found.bounds is None else found.bounds[order]
        found = found._replace(stamps=found.stamps[order], bounds=bounds)
    latest: dict[str, Raster] = {}

    def opened(layer: int) -> Raster:
        if (name := names[files[layer]]) not in latest:
            latest.clear()
            if (raster := read(name)).layers == 1:
                return raster
            latest[name] = raster
        return latest[name]

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        return opened(layer).fetch(int(within[layer]), rows, columns)

    def fetch_mesh(layer: int, rows: slice, columns: slice) -> Floats:
        mesh = opened(layer).mesh
        assert mesh
        return mesh.fetch(int(within[layer]), rows, columns)

    mesh = first.mesh and first.mesh._replace(fetch=fetch_mesh)
    return first._replace(fetch=fetch, mesh=mesh, layers=len(files), along="time", times=found)


def _require_alike(first: Raster, other: Raster, first_name: str, name: str) -> None:
    if other.layers > 1 and other.along != "time":
        raise LatticeError(f"{name} has {other.layers} {other.along}.")
    placed = [bool(raster.grid.placement) for raster in (first, other)]
    if not first.grid.matches(other.grid) or placed[0] != placed[1]:
        raise LatticeError(
            f"{name} has {other.grid}, but {first_name} has {first.grid}. The files of a series "
            "need one grid."
        )
    if first.units and other.units and first.units != other.units:
        raise LatticeError(f"{name} is in {other.units}, but {first_name} is in {first.units}.")


def _times(names: Sequence[str], own: list[Times | None], files: Floats) -> Times | None:
    """By the files' own time axes, or else by their names."""
    known, several = [times for times in own if times], len(files) > len(names)
    if len(known) < len(own):
        return None if several else times_in_names(names)
    stamps = np.concatenate([times.stamps for times in known])
    if len(set(stamps)) == 1 and not several and (named := times_in_names(names)):
        return named  # the time that they share says nothing
    if twice := first_twice(stamps):
        one, other = (names[files[layer]] for layer in twice)
        raise LatticeError(
            f"{one} and {other} are both of {spell(stamps[twice[0]])}. Leave one out."
        )
    bounds = [times.bounds for times in known if times.bounds is not None]
    return known[0]._replace(
        stamps=stamps, bounds=np.vstack(bounds) if len(bounds) == len(known) else None
    )
