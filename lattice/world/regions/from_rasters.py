"""Regions from a raster of classes."""

import math

import numpy as np

from lattice.errors import LatticeError
from lattice.inputs.maps.packing import without_flags
from lattice.inputs.maps.raster import Raster
from lattice.inputs.maps.resampling import resampled, sampled
from lattice.inputs.maps.warping import cell_ratios
from lattice.scenario.region_keys import RegionSettings
from lattice.space.grid import ALIGNMENT, Grid
from lattice.space.network import Network
from lattice.world.regions.regions import Regions, named
from models.state import Floats

_SAMPLES_A_SIDE = 8  # of a cell, at least, unless there would be too many in all
_MOST_SAMPLES = 2**24


def raster_regions(
    raster: Raster, settings: RegionSettings, space: Grid | Network, remarks: list[str]
) -> Regions:
    """A region for each class. NoData is in none."""
    samples = without_flags(_samples(raster, _layer(raster, settings), settings, space, remarks))
    known = ~np.isnan(samples)
    codes = np.unique(samples[known])
    if len(broken := codes[np.isinf(codes) | (codes != np.rint(codes))]):
        raise LatticeError(f"it holds {broken[0]:g}, and a class is a whole number.")
    names, region_of_code = named([str(int(code)) for code in codes], settings.classes, remarks)
    region = np.full(samples.shape, -1)
    region[known] = region_of_code[np.searchsorted(codes, samples[known])]
    return Regions.of_samples(names, region)


def _layer(raster: Raster, settings: RegionSettings) -> int:
    if isinstance(settings.layer, str):
        raise LatticeError("a raster's `layer` is a number from 1. For a name, use `variable`.")
    if settings.layer is None and raster.layers > 1:
        raise LatticeError(
            f"it has {raster.layers} layers, and regions do not change. Set `layer`."
        )
    if settings.layer is not None and settings.layer > raster.layers:
        raise LatticeError(f"layer = {settings.layer}, but it has {raster.layers}.")
    return int(settings.layer or 1) - 1


def _samples(
    raster: Raster, layer: int, settings: RegionSettings, space: Grid | Network, remarks: list[str]
) -> Floats:
    """The raster's values at evenly spread places, as (cell, place in it)."""
    if isinstance(space, Network):
        return sampled(raster, space)(layer)[:, None]
    if space.matches(raster.grid) and not (raster.mesh and raster.grid.crs):
        return raster.read(layer).reshape(-1, 1)
    if not (space.placement and raster.grid.placement):
        raise LatticeError(
            f"it has {raster.grid}, but the landscape has {space}. "
            "Without coordinates for both, they must have the same shape."
        )
    if bool(space.crs) != bool(raster.grid.crs or raster.mesh):
        remarks.append("only one of it and the landscape has a system, which was taken for both.")
    down, across = (1, 1) if settings.whole_cells else _cuts(space, raster.grid)
    fine = resampled(raster, space.cut(down, across), "nearest")(layer)
    rows, columns = space.shape
    return fine.reshape(rows, down, columns, across).swapaxes(1, 2).reshape(rows * columns, -1)


def _cuts(grid: Grid, source: Grid) -> list[int]:
    """Samples down and across a cell. Each of the source's cells within it gets equally many."""
    most = max(1, math.isqrt(_MOST_SAMPLES // math.prod(grid.shape)))
    cuts = []
    for ratio in cell_ratios(grid, source):
        within = max(1, math.ceil(ratio - ALIGNMENT))
        each = min(math.ceil(_SAMPLES_A_SIDE / within), most // within)
        cuts.append(within * each if each else most)
    return cuts
