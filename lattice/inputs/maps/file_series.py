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
    names = [name for name in names if (folder / name).is_file()]
    if not _BESIDE.search(pattern):
        names = [name for name in names if not _BESIDE.search(name)]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def joined(
    names: Sequence[str], read: Callable[[str], Raster], sort: bool, dated: bool = True
) -> Raster:
    """The files' layers end to end: with `sort`, in the order of their dates.

    Each file is opened again when it is needed, so that a long series takes no memory.
    """
    first = read(names[0])
    counts, file_times = [], []
    for number, name in enumerate(names):
        raster = read(name) if number else first
        _require_alike(first, raster, names[0], name)
        counts.append(raster.layers)
        file_times.append(raster.times)
    # For each layer of the series: the number of its file, and its number within that file.
    files = np.repeat(np.arange(len(names)), counts)
    within = np.concatenate([np.arange(count) for count in counts])
    times = _series_times(names, file_times, files) if dated else None
    if times and sort:
        order = np.argsort(times.stamps, kind="stable")
        files, within = files[order], within[order]
        bounds = None if times.bounds is None else times.bounds[order]
        times = times._replace(stamps=times.stamps[order], bounds=bounds)
    latest: dict[str, Raster] = {}

    def opened(layer: int) -> Raster:
        name = names[files[layer]]
        if name not in latest:
            latest.clear()
            raster = read(name)
            if raster.layers == 1:
                return raster
            latest[name] = raster
        return latest[name]

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        return opened(layer).fetch(int(within[layer]), rows, columns)

    def fetch_mesh(layer: int, rows: slice, columns: slice) -> Floats:
        mesh = opened(layer).mesh
        assert mesh
        return mesh.fetch(int(within[layer]), rows, columns)

    mesh = first.mesh._replace(fetch=fetch_mesh) if first.mesh else None
    return first._replace(fetch=fetch, mesh=mesh, layers=len(files), along="time", times=times)


def _require_alike(first: Raster, other: Raster, first_name: str, name: str) -> None:
    if other.layers > 1 and other.along != "time":
        raise LatticeError(f"{name} has {other.layers} {other.along}.")
    only_one_placed = bool(first.grid.placement) != bool(other.grid.placement)
    if not first.grid.matches(other.grid) or only_one_placed:
        raise LatticeError(
            f"{name} has {other.grid}, but {first_name} has {first.grid}. The files of a series "
            "need one grid."
        )
    first_unit, unit = first.declared.unit, other.declared.unit
    if first_unit and unit and first_unit != unit:
        raise LatticeError(f"{name} is in {unit}, but {first_name} is in {first_unit}.")


def _series_times(
    names: Sequence[str], file_times: list[Times | None], files: Floats
) -> Times | None:
    """The times of all layers, by the files' time axes or else by their names."""
    axes = [times for times in file_times if times]
    layer_a_file = len(files) <= len(names)
    if len(axes) < len(file_times):
        return times_in_names(names) if layer_a_file else None
    stamps = np.concatenate([times.stamps for times in axes])
    if len(set(stamps)) == 1 and layer_a_file:  # the time that they share says nothing
        named = times_in_names(names)
        if named:
            return named
    if twice := first_twice(stamps):
        first, second = (names[files[layer]] for layer in twice)
        raise LatticeError(
            f"{first} and {second} are both of {spell(stamps[twice[0]])}. Leave one out."
        )
    bounds = [times.bounds for times in axes if times.bounds is not None]
    return axes[0]._replace(
        stamps=stamps, bounds=np.vstack(bounds) if len(bounds) == len(axes) else None
    )
