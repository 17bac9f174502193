"""What the distance form refuses."""

import networkx as nx
import numpy as np

from lattice.errors import Findings, LatticeError, some
from lattice.limits import MAX_PATCH_PAIRS
from lattice.movement.by_distance.dispersal import Everyone, dispersals_of
from lattice.movement.by_distance.jumps.laws import law_of
from lattice.movement.by_distance.jumps.rounds import round_count
from lattice.movement.by_distance.jumps.stencils import longest_offset
from lattice.scenario.explain import key_path
from lattice.scenario.schema import Scenario, zone_models
from lattice.scenario.time_keys import step_seconds
from lattice.space.compass import joined_axes
from lattice.space.grid import Grid
from lattice.space.ground import areas_of, cells_of, is_measured, points_of
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from models.context import YEAR_SECONDS


def years_between_moves(scenario: Scenario) -> float:
    """The time from one move to the next, in years of 365 days."""
    return step_seconds(scenario.step_length) / YEAR_SECONDS * scenario.migration.every


def check_dispersal(
    scenario: Scenario, web: nx.DiGraph, landscape: Landscape, findings: Findings
) -> None:
    """Find the faults of the keys, the traits and the space."""
    settings, everyone = scenario.migration, dispersals_of(web)
    if settings.diffusion:
        findings.faults.append(
            "migration.diffusion moves a share to the next cell, and has no place in the distance "
            "form. Leave it out: `walk_distance` gives the spread in km."
        )
    hungry = any("hunger" in model.hands_over for model in zone_models(scenario))
    if settings.emigration == "growth" and not hungry:
        findings.faults.append('migration.emigration = "growth" needs the bioenergetic rule.')
    for name, dispersal in everyone.items():
        with findings.about(key_path(("species", name))):
            round_count(dispersal.jumps_a_year * years_between_moves(scenario))
    with findings.about("landscape"):
        if isinstance(landscape.space, Grid):
            _check_grid(landscape, landscape.space, everyone)
        else:
            _check_patches(landscape, landscape.space, everyone)


def _check_grid(landscape: Landscape, grid: Grid, everyone: Everyone) -> None:
    _require_places(landscape, np.isfinite(areas_of(grid)[landscape.inside]))
    jumpers = {
        name: law_of(dispersal) for name, dispersal in everyone.items() if dispersal.jumps_a_year
    }
    if linear := [name for name, law in jumpers.items() if law.kernel == "linear"]:
        raise LatticeError(
            f'the "linear" jump_kernel is for patches, and this is a grid: {some(linear)}.'
        )
    cells = cells_of(grid)
    axes = zip(
        grid.shape, joined_axes(landscape.boundary), (cells.height, cells.width), strict=True
    )
    for length, joined, side in axes:
        longest = longest_offset(length, True) * np.nanmax(side)
        far = [name for name, law in jumpers.items() if law.cut > longest]
        if joined and far:
            raise LatticeError(
                f"the longest jumps of {some(far)} would go round the {landscape.boundary} more "
                f"than {longest / np.nanmax(side) / length:,.0f} times. Use a larger map, or a "
                "shorter `jump_distance`."
            )


def _check_patches(landscape: Landscape, patches: Network, everyone: Everyone) -> None:
    from lattice.movement.by_distance.jumps.on_patches import pairs_within_reach  # slow to import

    if walkers := [
        name for name, dispersal in everyone.items() if dispersal.walk_distance or dispersal.drift
    ]:
        raise LatticeError(
            f"only jumps connect patches, and these species walk or drift: {some(walkers)}. "
            "Give them a `jump_distance` instead, or use a grid."
        )
    if len(patches.tails) or not patches.placed:
        raise LatticeError(
            "jumps go by distance, not along the links of a `network`. Leave that out, and give "
            "`sites` a table with `x` and `y`, or `lon` and `lat`."
        )
    if not is_measured(patches):
        raise LatticeError(
            "the unit of the patches' `x` and `y` is unknown. Give landscape.crs, or else "
            "landscape.cell_size, which is 1 for km and 0.001 for metres."
        )
    points, _ = points_of(patches, landscape.inside)
    _require_places(landscape, np.isfinite(points.sum(axis=1)))
    empty = np.flatnonzero(~(areas_of(patches)[landscape.inside] > 0))
    if len(empty):
        raise LatticeError(f"{landscape.name_site(empty[0])} needs an area above 0.")
    _, first, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    first_there = first[place.ravel()]  # for each patch, the first that lies where it does
    twins = np.flatnonzero(first_there != np.arange(len(points)))
    if len(twins):
        one, other = landscape.name_site(first_there[twins[0]]), landscape.name_site(twins[0])
        raise LatticeError(f"{one} and {other} lie at the same place. Merge them, or move one.")
    laws = [law_of(dispersal) for dispersal in everyone.values() if dispersal.jumps_a_year]
    if laws and (pairs := pairs_within_reach(landscape, laws)) > MAX_PATCH_PAIRS:
        raise LatticeError(
            f"jumps join {pairs:,} pairs of patches, and the limit is {MAX_PATCH_PAIRS:,}. Use "
            "fewer patches, shorter jumps, or a grid."
        )


def _require_places(landscape: Landscape, is_placed: np.ndarray) -> None:
    nowhere = np.flatnonzero(~is_placed)
    if len(nowhere):
        crs = landscape.space.crs
        system = f" in {crs.name}" if crs else ""
        raise LatticeError(
            f"{landscape.name_site(nowhere[0])} (one of {len(nowhere):,} such) lies nowhere"
            f"{system}. Check its coordinates and the system, or leave it out with a `mask`."
        )
