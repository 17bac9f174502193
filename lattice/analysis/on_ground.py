"""A run's sites in kilometres and its steps in years, and how far fronts have come."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.sites import Sites, keys_of, rules_of
from lattice.results.places import system_of, transform_of
from lattice.results.upgrades import site_areas
from lattice.scenario.time_keys import step_seconds
from lattice.space.compass import joined_axes
from lattice.space.earth import over_ground
from lattice.space.grid import Grid, Placement
from lattice.space.ground import points_of
from lattice.space.network import Network
from lattice.world.rules.zones import runs_in_years
from models.context import YEAR_SECONDS
from models.state import Floats


class Ground(NamedTuple):
    """By site."""

    areas: Floats  #: km²
    points: Floats  #: see `points_of`
    radius: float
    rings: list[float] | None  #: the km round a plane's joined x and y, and 0 if one is not


def space_of(run: xr.Dataset) -> Grid | Network | None:
    """Where a run's sites lie. None if they have no coordinates, or are a selection with gaps."""
    if "x" not in run.coords:
        return None
    crs, size = system_of(run), keys_of(run).get("landscape", {}).get("cell_size")
    x, y, none = run["x"].to_numpy(), run["y"].to_numpy(), np.zeros(0, np.intp)
    if "site" in run.dims:
        return Network([""] * len(x), none, none, none, {"x": x, "y": y}, crs, size)
    if "geo_transform" not in run.attrs:
        return None
    _, width, _, _, _, height = transform_of(run)
    corner = Placement(x[0] - width / 2, y[0] - height / 2, width, -height)
    grid = Grid((len(y), len(x)), corner, crs, size)
    return None if np.abs(np.r_[(grid.x - x) / width, (grid.y - y) / height]).max() > 0.01 else grid


def ground_of(run: xr.Dataset, sites: Sites) -> Ground | None:
    """Where a run's sites lie on the ground, or None if it has no kilometres."""
    space = space_of(run)
    if not (space and (space.crs or space.cell_size)):
        return None
    rings = None
    if isinstance(space, Grid) and space.cell_size:
        joined_y, joined_x = joined_axes(keys_of(run)["landscape"]["boundary"])
        rows, columns = space.shape
        width = columns * space.cell_size
        height = rows * space.cell_size * (space.frame.height / space.frame.width)
        rings = [width if joined_x else 0.0, height if joined_y else 0.0]
    areas = site_areas(run, space, sites.inside)
    if areas is None:
        areas = np.full(sites.count, np.nan)
    ground = Ground(areas, *points_of(space, sites.inside), rings)
    return ground if np.isfinite(ground.points).all() else None


def years_in_a_step(run: xr.Dataset) -> float:
    """NaN if the run, or the summary of a sweep, does not say."""
    if "replicate" in run.coords:
        return float(run.attrs.get("years_in_a_step", np.nan))
    length = keys_of(run).get("step_length")
    return step_seconds(length) / YEAR_SECONDS if length or runs_in_years(rules_of(run)) else np.nan


class Fronts:
    """Follows each species from the first range that it is shown with."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._distances: dict[int, Floats] = {}

    def reach(self, present: NDArray[np.bool_]) -> Floats:
        """The km from that range to the farthest site that each holds. It is NaN for a species that
        is absent, or that began everywhere."""
        reaches = np.full(len(present), np.nan)
        for species, held in enumerate(present):
            if held.any():
                if species not in self._distances:
                    self._distances[species] = self._distances_from(held)
                reaches[species] = self._distances[species][held].max()
        return reaches

    def _distances_from(self, held: NDArray[np.bool_]) -> Floats:
        from scipy.spatial import KDTree

        if held.all():
            return np.full(len(held), np.nan, np.float32)
        points, rings = self._ground.points, self._ground.rings
        tree = KDTree(points[held] - points.min(axis=0), boxsize=rings)
        straight, _ = tree.query(points[~held] - points.min(axis=0))
        distances = np.zeros(len(held), np.float32)
        distances[~held] = over_ground(straight, self._ground.radius)
        return distances


def while_advancing(reaches: Floats) -> Floats:
    """(record, species), with NaN from a front's last advance on, if it has stopped for good.

    It has, if it has since stood for over twice as long as it ever did before.
    """
    reaches = reaches.copy()
    for reach in reaches.T:
        known = np.flatnonzero(np.isfinite(reach))
        advances = 1 + np.flatnonzero(np.diff(np.maximum.accumulate(reach[known])) > 0)
        if len(advances):
            longest_wait = np.diff(advances, prepend=0).max()
            if len(known) - 1 - advances[-1] > 2 * longest_wait:
                reach[known[max(advances[-1], 2) :]] = np.nan
    return reaches
