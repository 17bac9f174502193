"""A run's barriers, their gaps and the seasons' ranges, as shapes in the map's coordinates."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.flows import is_recorded
from lattice.analysis.on_ground import space_of
from lattice.analysis.sites import keys_of
from lattice.movement.interface import CROSSINGS
from lattice.space.grid import Grid
from lattice.world.migration.seasons import Season, month_span
from models.state import Floats


class DrawnBarrier(NamedTuple):
    """A barrier as it lies on the map."""

    name: str
    lines: list[Floats]  #: each as (corner, x and y)
    gaps: Floats  #: (gap, x and y)
    resistance: Floats  #: by species, in km


class SeasonRange(NamedTuple):
    """Where a species belongs in one season."""

    species: str
    months: str  #: such as "May to Sep"
    variable: str  #: the map of its weights, which may have a `time`

    @property
    def label(self) -> str:
        return f"{self.species}, {self.months}"


def barriers_of(run: xr.Dataset) -> list[DrawnBarrier]:
    """Each of a run's barriers, if it has any."""
    if not is_recorded(run, CROSSINGS):
        return []
    resistance = run["barrier_resistance"].to_numpy()
    barriers = []
    for number, name in enumerate(run["barrier"].to_numpy().tolist()):
        line_of = run["corner_line"].to_numpy()[run["corner_barrier"].to_numpy() == number]
        lines = np.split(_places(run, "corner", number), 1 + np.flatnonzero(np.diff(line_of)))
        lines = [line for line in lines if len(line) > 1]  # others only touch the map's edge
        gaps = _places(run, "gap", number) if "gap" in run.dims else np.zeros((0, 2))
        barriers.append(DrawnBarrier(name, lines, gaps, resistance[number]))
    return barriers


def _places(run: xr.Dataset, kind: str, barrier: int) -> Floats:
    places = np.column_stack([run[f"{kind}_x"], run[f"{kind}_y"]])
    return places[run[f"{kind}_barrier"].to_numpy() == barrier]


def ranges_of(run: xr.Dataset) -> list[SeasonRange]:
    """The range of each season of the dataset's species."""
    traits = keys_of(run).get("species", {})
    ranges = []
    for species, variable in zip(
        run["species"].to_numpy().tolist(), run["map_variable"].to_numpy(), strict=True
    ):
        for number, table in enumerate(traits.get(species, {}).get("seasons", ()), start=1):
            spells = Season(0, "", "", frozenset(table.get("months", ()))).spells()
            months = " and ".join(map(month_span, spells)) or "all year"
            ranges.append(SeasonRange(species, months, f"range_{variable}_{number}"))
    return ranges


def range_outline(run: xr.Dataset, season: SeasonRange, record: int | None = None) -> Any:
    """The `outline` of a range in one record, or by default of all that it ever covers."""
    weights = run[season.variable].variable
    if "time" not in weights.dims:
        return outline(run, weights.to_numpy() > 0)
    cells = np.zeros(weights.shape[1:], bool)
    for layer in weights if record is None else [weights[record]]:
        cells |= layer.to_numpy() > 0
    return outline(run, cells)


def outline(run: xr.Dataset, cells: NDArray[np.bool_]) -> Any:
    """Some cells of a run's grid, as one of shapely's multipolygons."""
    import shapely
    from rasterio.features import shapes
    from rasterio.transform import Affine

    grid = space_of(run)
    assert isinstance(grid, Grid)
    west, north, width, height = grid.frame
    placed = Affine(width, 0, west, 0, -height, north)
    parts = shapes(cells.astype(np.uint8), mask=cells, transform=placed)
    return shapely.MultiPolygon([shapely.geometry.shape(part) for part, _ in parts])
