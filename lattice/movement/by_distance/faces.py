"""The faces between cells, as one kind of walker meets them, and the substeps that they call for.

Along each axis, 0 for rows and 1 for columns, a cell has the face that leads to the next. The last
cell's leads round to the first, or off the map.
"""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from lattice.errors import LatticeError
from lattice.limits import MAX_CURRENT_SUBSTEPS
from lattice.movement.by_distance.dispersal import Dispersal, rounded_up
from lattice.movement.by_distance.hindrances import CutFaces, Passage, Terms
from lattice.movement.interface import LEAST_SUITABILITY, Surroundings
from lattice.space.compass import joined_axes
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, turning_of, usual_sides
from lattice.space.landscape import Landscape
from models.context import YEAR_SECONDS
from models.state import Floats

#: On open ground these give a walk the right variance, and nearly the right mean distance.
FEWEST_SUBSTEPS = 4
MOST_SUBSTEPS_AMONG_BARRIERS = 200
#: A cell is a barrier if its connectivity or its mobility is below this share of the map's best.
_BARRIER = 0.5
#: It is one too if φ is lower by _CLIFF than next door, where u is over _GOOD of the map's best.
_CLIFF, _GOOD = 2.0, 0.1
KM_A_YEAR = YEAR_SECONDS / 1000  # in one m/s


class Flows(NamedTuple):
    """The ground that a current sweeps through faces, w L v, in km² a year."""

    onward: list[Floats]  #: by axis: through each cell's face
    entering: list[Floats]  #: by axis: into each line's first cell, from off the map
    crossings: float  #: the most cells that it carries anyone over in a year


class Faces:
    """The faces for one map of connectivity and one of multipliers of mobility, both by site."""

    def __init__(
        self,
        landscape: Landscape,
        connectivity: Floats,
        mobility: Floats,
        narrow: tuple[Floats, Floats] | None = None,
    ) -> None:
        """`narrow` is the R' of each face, in km, that land cover adds along each axis."""
        assert isinstance(landscape.space, Grid)
        self._landscape, self._grid = landscape, landscape.space
        self._connectivity, self._mobility = connectivity, mobility
        self._joined = joined_axes(landscape.boundary)
        cells = cells_of(self._grid)
        self._sides = [np.nan_to_num(side, nan=1.0) for side in (cells.height, cells.width)]
        self._has_barriers = landscape.sites < landscape.inside.size or any(
            values.min() < _BARRIER * values.max() for values in (connectivity, mobility)
        )
        #: By axis, what multiplies the rate through each face, once anything does.
        self._factors: Floats | None = None
        self._narrow = narrow
        if narrow is not None:
            self._factors = np.ones((2, *self._grid.shape))
            ground = self._bare_lengths()
            np.divide(ground, ground + narrow, out=self._factors, where=np.isfinite(ground))
            self._has_barriers |= bool(self._factors.min() < _BARRIER)
        self._top_mobility = float(mobility.max())
        self._side = min(usual_sides(self._grid, landscape.inside))

    def lengths(self) -> Floats:
        """As how many km of open ground each face counts, barriers aside: (axis, row, column)."""
        lengths = self._bare_lengths()
        return lengths if self._narrow is None else lengths + self._narrow

    def hinder(self, cut: CutFaces, terms: Terms) -> Passage:
        """Put barriers in the way of walkers and drifters."""
        factors, passage = cut.for_walkers(terms, self.lengths().ravel()[cut.numbers])
        if self._factors is None:
            self._factors = np.ones((2, *self._grid.shape))
        self._factors.flat[cut.numbers] *= factors
        self._has_barriers |= bool((factors * passage.survival).min() < _BARRIER)
        return passage

    def turns_needed(
        self,
        dispersal: Dispersal,
        years: float,
        suitability: Callable[[], Floats | None],
        is_confined: bool = False,
    ) -> int:
        """The substeps in which a walk would find its way round the barriers, if there are any.

        `suitability` gives the species' u as one of `site_rows`, and is called only if it matters.
        The rim of a range to which it `is_confined` is a barrier too.
        """
        turns = rounded_up(2 * dispersal.diffusion * self._top_mobility * years / self._side**2)
        if self._has_barriers or is_confined or turns <= FEWEST_SUBSTEPS:
            return turns
        rows = suitability() if dispersal.climbs_habitat else None
        return turns if rows is not None and self._has_cliffs(rows[0], dispersal) else 0

    def ease(self, axis: int) -> Floats:
        """w L / d, times the mobility. Times D it is the ground that a face mixes in a year."""
        ease = self._passage(self._open_cells(), axis) / _mean(self._sides[axis], axis)
        if (self._mobility != 1).any():
            ease *= _harmonic_mean(self._landscape.to_map(self._mobility, 0), axis)
        if not self._joined[axis]:
            _last(ease, axis)[:] = 0
        return ease

    def flows(self, current: tuple[Floats, Floats]) -> Flows:
        """The flows of a current, which is to the east and to the north at each site, in m/s."""
        onward, entering = [], []
        crossings = 0.0
        open_cells = self._open_cells()
        for axis, speed in enumerate(self.speeds(current)):
            flow = self._passage(open_cells, axis) * _mean(speed, axis)
            first, last = self._outer_flows(open_cells, speed, axis)
            if not self._joined[axis]:
                _last(flow, axis)[:] = last
            onward.append(flow)
            entering.append(first)
            area = _mean(self._sides[0], axis) * _mean(self._sides[1], axis)
            crossings = max(crossings, float((np.abs(flow) / area).max()))
        return Flows(onward, entering, crossings)

    def speeds(self, current: tuple[Floats, Floats]) -> list[Floats]:
        """The current in each cell towards the next row and the next column, in km a year."""
        east, north = (self._landscape.to_map(part, 0) * KM_A_YEAR for part in current)
        turned = (of_east * east + of_north * north for of_east, of_north in turning_of(self._grid))
        return [np.nan_to_num(speed, copy=False) for speed in turned]

    def coast(self, current: tuple[Floats, Floats]) -> int:
        """How many open cells have a current that points into a closed face.

        A twentieth of its greatest speed does not count, since no map of one is exact.
        """
        speeds = self.speeds(current)
        least = max(np.abs(speed).max() for speed in speeds) / 20
        passable = self._open_cells() > 0
        piling = np.zeros_like(passable)
        for axis, speed in enumerate(speeds):
            for way in (1, -1):
                blocked = ~np.roll(passable, -way, axis)
                if self._factors is not None:
                    blocked |= np.roll(self._factors[axis] == 0, max(-way, 0), axis)
                if not self._joined[axis]:
                    edge = np.moveaxis(blocked, axis, 0)[-1 if way > 0 else 0]
                    edge[:] = self._landscape.boundary != "open"
                piling |= blocked & (way * speed > least)
        return int(np.count_nonzero(piling & passable))

    def _outer_flows(self, open_cells: Floats, speed: Floats, axis: int) -> Floats:
        """w L v through the map's outer faces along an axis, as (end, line)."""
        if self._landscape.boundary != "open":
            return np.zeros((2, open_cells.shape[1 - axis]))
        maps = (open_cells, self._sides[1 - axis], speed)
        w, length, v = (cells.take([0, -1], axis) for cells in maps)
        return np.moveaxis(w * length * v, axis, 0)

    def _has_cliffs(self, suitability: Floats, dispersal: Dispersal) -> bool:
        """Whether any good cell has a neighbour so much worse that it is a barrier."""
        cells = np.maximum(self._landscape.to_map(suitability), LEAST_SUITABILITY)
        good = _GOOD * cells.max()
        drop = math.exp(-_CLIFF / dispersal.habitat_attraction)
        for here, next_door in ((cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1])):
            better = np.maximum(here, next_door)
            if ((better > good) & (np.minimum(here, next_door) < drop * better)).any():
                return True
        return False

    def _open_cells(self) -> Floats:
        return self._landscape.to_map(self._connectivity, 0)

    def _passage(self, open_cells: Floats, axis: int) -> Floats:
        """w L: how open each face is, times its length."""
        passage = _harmonic_mean(open_cells, axis) * _mean(self._sides[1 - axis], axis)
        return passage if self._factors is None else passage * self._factors[axis]

    def _bare_lengths(self) -> Floats:
        """d / w, which is infinite for a closed face."""
        open_cells = self._open_cells()
        lengths = np.full((2, *self._grid.shape), np.inf)
        for axis, of_axis in enumerate(lengths):
            openness = _harmonic_mean(open_cells, axis)
            np.divide(_mean(self._sides[axis], axis), openness, out=of_axis, where=openness > 0)
            if not self._joined[axis]:
                _last(of_axis, axis)[:] = np.inf
        return lengths


def kind_of(species: int, surroundings: Surroundings, cut: CutFaces | None) -> Hashable:
    """Something that is the same for the species that meet the same faces."""
    return (
        surroundings.connectivity.row_of_species[species],
        surroundings.mobility.row_of_species[species],
        id(surroundings.narrow(species)),
        cut and cut.terms(species, surroundings.standing),
    )


def walkers_faces(
    species: int, surroundings: Surroundings, landscape: Landscape, cut: CutFaces | None
) -> tuple[Faces, Passage | None]:
    """The faces that a species meets as it walks or drifts, and its passage of any barriers."""
    connectivity, mobility = (
        surroundings.connectivity.of(species),
        surroundings.mobility.of(species),
    )
    faces = Faces(landscape, connectivity, mobility, surroundings.narrow(species))
    return faces, faces.hinder(cut, cut.terms(species, surroundings.standing)) if cut else None


def _last(cells: Floats, axis: int) -> Floats:
    return cells[-1] if axis == 0 else cells[:, -1]


def _mean(cells: Floats, axis: int) -> Floats:
    """The mean of each cell and the next along an axis."""
    return (cells + np.roll(cells, -1, axis)) / 2


def _harmonic_mean(cells: Floats, axis: int) -> Floats:
    mean = _mean(cells, axis)
    return np.divide(cells * np.roll(cells, -1, axis), mean, out=mean, where=mean > 0)


def default_substeps(turns: int, crossings: float) -> int:
    """k, for a walk that needs so many turns and drifts over so many cells in a step."""
    if crossings > MAX_CURRENT_SUBSTEPS:
        raise LatticeError(
            f"the current carries drifters over {crossings:,.0f} cells in one step, and the limit "
            f"is {MAX_CURRENT_SUBSTEPS:,}. Use a shorter `step_length`, and check that the current "
            "is in m/s."
        )
    return max(FEWEST_SUBSTEPS, min(turns, MOST_SUBSTEPS_AMONG_BARRIERS), rounded_up(crossings))
