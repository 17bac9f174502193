"""A finished sweep's summary, from its folder."""

import os
from pathlib import Path
from typing import TypeAlias

import xarray as xr

from lattice.errors import LatticeError
from lattice.inputs.library_lock import ONE_AT_A_TIME
from lattice.inputs.netcdf_library import open_store
from lattice.results.upgrades import require_version
from lattice.results.variables import SWEEP_STATE, TRACKING
from lattice.sweeps.ledger import SUMMARY, sweep_id
from lattice.sweeps.sampling import sampled_keys

#: A sweep's summary, or its folder.
Sweep: TypeAlias = xr.Dataset | str | os.PathLike[str]


def is_sweep(folder: Path) -> bool:
    """Whether a folder holds a sweep, finished or not."""
    return (folder / SUMMARY).is_file() or (folder / SWEEP_STATE).is_file()


def as_summary(sweep: Sweep) -> xr.Dataset:
    """The summary itself, or that of a folder."""
    return sweep if isinstance(sweep, xr.Dataset) else open_sweep(sweep)


def require_dimensions(summary: xr.Dataset, *dimensions: str) -> None:
    """Refuse a selection that has lost one of them."""
    for lost in (d for d in dimensions if d not in summary.dims):
        raise LatticeError(f"Select along {lost} with a list, so that it stays a dimension.")


def open_sweep(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Read a finished sweep.

    Args:
        folder: the sweep's folder.

    Returns:
        The summary, as `sweep` returned it.

    Examples:
        >>> study = {"seed": 1, "steps": 20, "web": {"chain": 2}, "landscape": {"shape": [4, 4]}}
        >>> _ = lattice.sweep(study | {"sweep": {"replicates": 2}}, "study", workers=1)
        >>> lattice.open_sweep("study").sizes["replicate"]
        2
    """
    path = Path(folder).expanduser()
    path = path if path.name == SUMMARY else path / SUMMARY
    try:
        with ONE_AT_A_TIME:
            summary = xr.load_dataset(open_store(path))
    except OSError as error:
        raise LatticeError(
            f"{path} cannot be read ({error}). Finish the sweep with --resume."
        ) from None
    require_version(path, summary.attrs)
    summary.encoding["source"] = str(path.absolute())
    summary.encoding[TRACKING] = sweep_id(path.parent)
    return summary.set_coords(sampled_keys(summary)).set_xindex("step")
