"""A map in the tables that the sweeps read, as each kind of walker meets it."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.faces import Faces, kind_of, walkers_faces
from lattice.movement.by_distance.hindrances import CutFaces, Passage
from lattice.movement.by_distance.walks.tiles import (
    NO_TABLE,
    Axis,
    Tiling,
    by_strip,
    columns_of,
    tiled,
    without_repeats,
)
from lattice.movement.interface import Movers, Surroundings
from lattice.space.compass import joined_axes
from lattice.space.grid import Grid
from lattice.space.ground import cells_of
from models.kernels.lanes import LANES
from models.state import Floats


class Terrain(NamedTuple):
    """The map as the species with one connectivity, one mobility and the same barriers meet it."""

    faces: Faces
    axes: tuple[Axis, Axis]
    passable: NDArray[np.bool_]  #: by tile
    whole: bool  #: whether any open site holds whole individuals
    quickest: float  #: the greatest rate through a face, for D = 1
    passage: Passage | None  #: of the faces that barriers cut
    crossings: float = 0.0  #: see `Flows`
    rims: tuple[Floats, ...] = ()  #: by axis, (end, line): the ground that enters in a year


class Terrains:
    """Makes each terrain once, and again only when what it comes from has changed."""

    def __init__(self, movers: Movers, tiling: Tiling, cut: CutFaces | None) -> None:
        self._cut = cut
        self._landscape, self._whole = movers.landscape, movers.whole
        self._bare_axes = [self._bare_axis(axis, tiling) for axis in range(2)]
        self._met: Surroundings | None = None
        self._still: dict[Hashable, Terrain] = {}
        self._flowing: dict[Hashable, Terrain] = {}

    def of(self, species: int, surroundings: Surroundings) -> Terrain:
        """The terrain of one species."""
        met, self._met = self._met, surroundings
        connectivity, mobility = surroundings.connectivity, surroundings.mobility
        if (
            not met
            or met.connectivity is not connectivity
            or met.mobility is not mobility
            or met.standing != surroundings.standing
        ):
            self._still, self._flowing = {}, {}
        elif met.current is not surroundings.current:
            self._flowing = {}
        kind = kind_of(species, surroundings, self._cut)
        if kind not in self._still:
            self._still[kind] = self._terrain(species, surroundings)
        if kind not in self._flowing:
            self._flowing[kind] = _in_current(self._still[kind], surroundings.current)
        return self._flowing[kind]

    def _bare_axis(self, axis: int, tiling: Tiling) -> Axis:
        """An axis without its faces."""
        land, whole = self._landscape, self._whole
        joined = joined_axes(land.boundary)
        assert isinstance(land.space, Grid)
        per_area = np.nan_to_num(1 / cells_of(land.space).area)
        covered = (LANES, LANES) if per_area.size == 1 else land.inside.shape
        mixed = whole.any() and not whole.all()
        return Axis(
            number=axis,
            length=land.inside.shape[axis],
            strips=tiling.across if axis == 0 else tiling.down,
            stride=1 if axis == 0 else tiling.across,
            step=tiling.across if axis == 0 else 1,
            joined=joined[axis],
            column=columns_of(joined)[axis],
            per_area=tiled(np.broadcast_to(per_area, covered), axis),
            whole=tiled(land.to_map(whole, 0), axis) if mixed else NO_TABLE,
            ease=NO_TABLE,
            ease_row=np.zeros(0, np.uint32),
            flow=NO_TABLE,
            entering=NO_TABLE,
        )

    def _terrain(self, species: int, surroundings: Surroundings) -> Terrain:
        """A terrain without a current."""
        connectivity = surroundings.connectivity.of(species)
        faces, passage = walkers_faces(species, surroundings, self._landscape, self._cut)
        axes = []
        quickest = 0.0
        for axis in self._bare_axes:
            ease = tiled(faces.ease(axis.number), axis.number)
            quickest = max(quickest, float((ease * axis.per_area).max()))
            ease, rows = without_repeats(ease)
            axes.append(axis._replace(ease=ease, ease_row=rows))
        return Terrain(
            faces,
            (axes[0], axes[1]),
            passable=tiled(self._landscape.to_map(connectivity, 0), 0).max(axis=1) > 0,
            whole=bool(self._whole[connectivity > 0].any()),
            quickest=quickest,
            passage=passage,
        )


def _in_current(terrain: Terrain, current: tuple[Floats, Floats] | None) -> Terrain:
    if current is None:
        return terrain
    onward, entering, crossings = terrain.faces.flows(current)
    y, x = (
        axis._replace(flow=tiled(onward[n], n), entering=by_strip(entering[n]))
        for n, axis in enumerate(terrain.axes)
    )
    rims = tuple(np.maximum([entering[n], -onward[n].take(-1, n)], 0) for n in range(2))
    return terrain._replace(axes=(y, x), crossings=crossings, rims=rims)
