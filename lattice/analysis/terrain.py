"""The ground as one species finds it: how open each site is, and how well it suits."""

import numpy as np
import xarray as xr

from lattice.analysis.flows import is_recorded
from lattice.analysis.sites import Sites
from lattice.results.variables import SUITABILITY
from lattice.world.cover.cover import names_in
from models.state import Floats

CONNECTIVITY = "connectivity"


def terrain_of(run: xr.Dataset, species: str, kind: str) -> Floats:
    """A map of a species' connectivity or suitability in the last record. It is NaN outside.

    Unless the suitability was recorded, it is that of the species' map and land cover alone.
    """
    terrain = np.where(Sites(run).inside, 1.0, np.nan)
    if species not in run.indexes["species"]:
        return terrain
    last = run.sel(species=species).isel(time=-1)
    if kind == SUITABILITY and is_recorded(run, SUITABILITY):
        return terrain * last[SUITABILITY].to_numpy()
    cover = names_in({name: variable.attrs for name, variable in run.variables.items()})
    names = [f"{kind}_{last['map_variable'].item()}", cover.get(species, {}).get(kind)]
    if kind == CONNECTIVITY:
        names.append(CONNECTIVITY)
    for name in names:
        if name in run:
            terrain = terrain * last[name].to_numpy()
    return terrain
