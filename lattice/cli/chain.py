"""`lattice chain`."""

from pathlib import Path
from typing import Any

import numpy as np

from lattice.cli.console import print_facts, require_room_for
from lattice.errors import LatticeError
from lattice.figures import chain as figures
from lattice.inputs.netcdf_library import name_to_write
from lattice.results.durable import replacing
from lattice.theory.chain import FoodChain
from lattice.theory.chain_fates import OUTCOMES, PERSISTS

_NAMES = ("series", "extremes", "persistence")


def analyse_chain(
    out: Path, ratios: tuple[float, float | None], size: int, keys: dict[str, Any], overwrite: bool
) -> None:
    """Write each analysis as NetCDF and as a figure."""
    if not 2 <= size <= 1024:
        raise LatticeError(f"--size {size}: use 2 to 1024.")
    chain = FoodChain(**{key: value for key, value in keys.items() if value is not None})
    require_room_for(
        [out / f"{name}.{kind}" for name in _NAMES for kind in ("nc", "png")], overwrite
    )
    series = chain.series(*ratios)
    extremes = chain.extremes(np.logspace(-3, 5, 161))
    domain = chain.persistence(np.logspace(-8, 13, size))
    drawers = (figures.draw_series, figures.draw_extremes, figures.draw_domain)
    for name, dataset, draw in zip(_NAMES, (series, extremes, domain), drawers, strict=True):
        with replacing(out / f"{name}.nc") as temporary, name_to_write(temporary) as writable:
            dataset.to_netcdf(writable)
        draw(dataset, out / f"{name}.png")
    lasting = extremes["ratio"][extremes["outcome"] == PERSISTS].to_numpy()
    span = f"R from {lasting[0]:.3g} to {lasting[-1]:.3g}" if len(lasting) else "no R"
    counts = np.bincount(domain["outcome"].to_numpy().ravel(), minlength=len(OUTCOMES))
    cells = ", ".join(f"{name} in {count:,}" for name, count in zip(OUTCOMES, counts, strict=True))
    files = ((name.title(), f"{out / name}.nc and .png") for name in _NAMES)
    print_facts([("All persist", f"at {span}, as both ratios"), ("Domain", cells), *files])
