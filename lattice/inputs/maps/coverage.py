"""How much of each cell, or which patches, some groups of polygons cover."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.inputs.maps.date_line import Shapes, simple_parts, turns
from lattice.inputs.maps.points import patch_places
from lattice.inputs.maps.projecting import on_the_map
from lattice.inputs.maps.shapes import NONE, burnt, ends_and_crossings
from lattice.space.earth import transformed
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.state import Floats

_DECIMALS = 9  # of a share. Beyond them lies the rounding of coordinates


class Covered(NamedTuple):
    """What one group covers."""

    cells: NDArray[np.intp]  #: or patches, by their numbers in the flattened space, ascending
    shares: Floats  #: of each, above 0 and up to 1


def cells_covered(
    shapes: Shapes, group: NDArray[np.intp], crs: CRS | None, grid: Grid, whole: bool
) -> Iterator[Covered]:
    """For each group from 0 on, the share of each cell that any of its polygons holds.

    `whole` cells count fully if their centres lie inside, and else not at all.
    """
    parts, owner = _polygons(*on_the_map(shapes, crs, grid))
    for number in range(group.max() + 1):
        polygons = parts[group[owner] == number]
        if whole:
            cells = np.flatnonzero(burnt(polygons, np.zeros(len(polygons), int), grid) != NONE)
            yield Covered(cells, np.ones(len(cells)))
        else:
            yield _shares(_merged(polygons, grid), grid)


def patches_covered(
    shapes: Shapes, group: NDArray[np.intp], crs: CRS | None, network: Network
) -> Iterator[Covered]:
    """For each group from 0 on, the patches in it. Those that meet at a patch share it."""
    import shapely

    x, y = transformed(*patch_places(network), network.crs, crs)
    trees = [shapely.STRtree(shapely.points(x + turn, y)) for turn in turns(crs)]

    def patches_of(area: Any, relation: str) -> NDArray[np.intp]:
        return np.unique(np.concatenate([tree.query(area, relation) for tree in trees]))

    within, on_border = [], []
    for number in range(group.max() + 1):
        area = shapely.union_all(shapely.make_valid(shapes[group == number]))
        within.append(patches_of(area, "contains"))
        on_border.append(patches_of(area, "touches"))
    borders_at = np.bincount(np.concatenate(on_border), minlength=len(x))
    for inner, outer in zip(within, on_border, strict=True):
        patches = np.union1d(inner, outer)
        yield Covered(patches, 1 / np.where(np.isin(patches, inner), 1, borders_at[patches]))


def _polygons(shapes: Shapes, owner: NDArray[np.intp]) -> tuple[Shapes, NDArray[np.intp]]:
    """The single polygons in some shapes, and the `owner` of each."""
    import shapely

    parts, owner = simple_parts(shapes, owner)
    filled = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return parts[filled], owner[filled]


def _merged(polygons: Shapes, grid: Grid) -> Shapes:
    """What some polygons cover of a grid, as polygons that do not overlap."""
    import shapely

    west, east, south, north = grid.bounds
    union = shapely.union_all(shapely.make_valid(polygons))
    on_grid = shapely.intersection([union], shapely.box(west, south, east, north))
    return _polygons(on_grid, np.zeros(1, int))[0]


def _shares(polygons: Shapes, grid: Grid) -> Covered:
    """The exact areas, by Green's theorem.

    Outlines are cut at the cells' borders. A piece that runs south adds all that lies east of it in
    its row, and one that runs north takes that away again.
    """
    import shapely

    if not len(polygons):
        return Covered(np.zeros(0, int), np.zeros(0))
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    west, north, width, height = grid.frame
    corners = np.column_stack([(north - corners[:, 1]) / height, (corners[:, 0] - west) / width])
    is_edge = np.diff(ring) == 0
    starts, ways = corners[:-1][is_edge], np.diff(corners, axis=0)[is_edge]

    edge, along = ends_and_crossings(starts, ways)
    cuts = starts[edge] + along[:, None] * ways[edge]
    is_piece = np.diff(edge) == 0
    middles = ((cuts[:-1] + cuts[1:]) / 2)[is_piece]
    southwards = np.diff(cuts[:, 0])[is_piece]
    places = np.floor(middles).astype(int).clip(0, np.subtract(grid.shape, 1))
    west_of_piece = middles[:, 1] - places[:, 1]

    first = places.min(axis=0)
    rows, columns = (places - first).T
    steps = np.zeros((rows.max() + 1, columns.max() + 2))
    np.add.at(steps, (rows, columns), southwards * (1 - west_of_piece))
    np.add.at(steps, (rows, columns + 1), southwards * west_of_piece)
    shares = steps[:, :-1].cumsum(axis=1).round(_DECIMALS)
    rows, columns = np.nonzero(shares > 0)
    cells = np.ravel_multi_index((rows + first[0], columns + first[1]), grid.shape)
    return Covered(cells, shares[rows, columns])
