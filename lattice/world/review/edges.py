"""Each walker as a linear model, round the edge in its habitat that its walk will blur most.

A model has a window of a few dozen cells a side, so that its cost does not grow with the map. For a
long walk the window takes only every second, fourth or eighth cell, and so on.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.dispersal import Dispersal
from lattice.movement.by_distance.faces import kind_of, walkers_faces
from lattice.movement.interface import LEAST_SUITABILITY, Surroundings
from lattice.space.grid import Grid
from lattice.space.ground import usual_sides
from lattice.world.conditions.habitats import Habitats
from lattice.world.conditions.obstacles import Obstacles
from lattice.world.migration.checks import years_between_moves
from lattice.world.review.splitting import FASTEST, SLOWEST, LinearWalker
from lattice.world.world import World
from models.habitat import Habitat
from models.state import Floats

_WINDOW = 48  # cells on a side
_REACHES = 6  # that a window spans at least, where a reach is how far a walk blurs an edge
_MOST_EDGES = 6  # in one step
_MOST_EVENTS = 4
_SPREAD_STEPS = 4

_Cell = tuple[int, int]


class _Window(NamedTuple):
    """Its tables are (species, row, column), and hold NaN where nothing is known."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    stride: int
    levels: Floats
    rates: Floats
    food: Floats
    suitability: Floats


def walkers_at_edges(
    world: World, grid: Grid, walkers: dict[int, Dispersal]
) -> dict[int, LinearWalker]:
    """By the species' numbers. One whose growth and walk never pull apart is left out."""
    worst: dict[int, LinearWalker] = {}
    strains = dict.fromkeys(walkers, 0.0)
    for species, walker in _at_every_edge(world, grid, walkers):
        if (strain := walker.strain()) > strains[species]:
            worst[species], strains[species] = walker, strain
    return worst


def _at_every_edge(
    world: World, grid: Grid, walkers: dict[int, Dispersal]
) -> Iterator[tuple[int, LinearWalker]]:
    years, substeps = years_between_moves(world.scenario), world.scenario.migration.substeps
    height, width = usual_sides(grid, world.landscape.inside)
    habitats = Habitats(world.zones, world.disturbances, wanted=True)
    for step in _telling_steps(world):
        harvests = [harvest for harvest in world.harvests if step in harvest.steps]
        of_zones = habitats.at(step, world.fields.in_step(step), harvests)
        if not (edges := _sharpest_edges(world, of_zones)):
            continue
        sites = world.landscape.to_map(np.arange(float(world.landscape.sites)), -1).astype(np.intp)
        windows = [cache(partial(_window, world, of_zones, sites, edge)) for edge in edges]
        for eases, alike in _eases(world, step, walkers):
            for species, window_of in product(alike, windows):
                dispersal = walkers[species]
                reach = _reach(dispersal, window_of(1), species, years)
                window = _wide_enough(window_of, reach / min(height, width), grid)
                suitable = np.fmax(window.suitability[species], LEAST_SUITABILITY)
                appeal = dispersal.habitat_attraction * np.log(suitable)
                appeal += dispersal.food_attraction * window.food[species]
                pace = dispersal.diffusion / (height * width * window.stride**2)
                south = _in_series(eases[0], window.rows, window.columns, window.stride)
                east = _in_series(eases[1].T, window.columns, window.rows, window.stride).T
                levels, rates = window.levels[species].copy(), window.rates[species].copy()
                yield (
                    species,
                    LinearWalker(levels, rates, appeal, (pace * south, pace * east), substeps),
                )


def _eases(
    world: World, step: int, walkers: Iterable[int]
) -> Iterator[tuple[list[Floats], list[int]]]:
    """`Faces.ease` along both axes, with the species that meet those faces in a step."""
    obstacles, cut = Obstacles(world.zones, world.disturbances, by_distance=True), world.cut_faces
    surroundings = Surroundings(
        None,
        obstacles.mobility(step),
        obstacles.connectivity(step, world.fields.in_step(step)),
        narrow=world.narrow.__getitem__,
        standing=world.standing(step),
    )
    by_kind = defaultdict(list)
    for species in walkers:
        by_kind[kind_of(species, surroundings, cut)].append(species)
    for alike in by_kind.values():
        faces, _ = walkers_faces(alike[0], surroundings, world.landscape, cut)
        yield [faces.ease(axis) for axis in (0, 1)], alike


def _in_series(
    ease: Floats, rows: NDArray[np.intp], columns: NDArray[np.intp], stride: int
) -> Floats:
    """The harmonic mean over the faces between each of a window's rows and the next."""
    between = ease[rows[0] : rows[-1], columns].reshape(len(rows) - 1, stride, len(columns))
    with np.errstate(divide="ignore"):
        return 1 / (1 / between).mean(axis=1)


def _telling_steps(world: World) -> list[int]:
    """A few steps that differ in their conditions: where events begin, and across the run."""
    last = max(world.scenario.steps, 1)
    lasting = [event for event in world.disturbances if event.multiply.keys() - {"abundance"}]
    spans = [*(event.steps for event in lasting), *(harvest.steps for harvest in world.harvests)]
    starts = sorted({span.start for span in spans if span.start <= last})[:_MOST_EVENTS]
    spread = np.linspace(1, last, _SPREAD_STEPS).round().astype(int).tolist()
    by_conditions = {}
    for step in sorted({*starts, *spread}):
        versions = [world.fields.version(name, step) for name in world.fields]
        by_conditions[(*versions, *(step in span for span in spans))] = step
    return list(by_conditions.values())


def _sharpest_edges(world: World, habitats: list[Habitat]) -> list[_Cell]:
    """Where each map of the habitat changes most from a cell to the next, if those lie apart."""
    found = []
    for values in _habitat_maps(world, habitats):
        cells = world.landscape.to_map(values)
        for axis in (0, 1):
            jumps = np.nan_to_num(np.abs(np.diff(cells, axis=axis)), copy=False)
            if jumps.any():
                sharpest = np.flatnonzero(jumps == jumps.max())
                row, column = divmod(int(sharpest[len(sharpest) // 2]), jumps.shape[1])
                found.append((jumps.max() / np.nanmax(np.abs(cells)), (row, column)))
    edges: dict[_Cell, None] = {}
    for _, cell in sorted(found, reverse=True):
        if all(np.abs(np.subtract(cell, other)).max() > _WINDOW / 3 for other in edges):
            edges[cell] = None
    return list(edges)[:_MOST_EDGES]


def _habitat_maps(world: World, habitats: list[Habitat]) -> Iterator[Floats]:
    """All that the rules are given and that differs between sites, with NaN in other zones."""
    if len(world.zones) > 1:
        yield world.fields.zone_of_site.astype(float)
    for zone, habitat in zip(world.zones, habitats, strict=True):
        tables = (habitat.capacity, habitat.temperature, habitat.fields, habitat.factors)
        for table in (*tables, habitat.suitability, habitat.mortality, habitat.harvest_terms):
            for row in table[:, : len(zone.sites)]:
                if len(row) and np.isfinite(row).all() and np.ptp(row):
                    values = np.full(world.landscape.sites, np.nan)
                    values[zone.sites] = row
                    yield values


def _window(
    world: World, habitats: list[Habitat], site_of_cell: NDArray[np.intp], edge: _Cell, stride: int
) -> _Window:
    """The rules' sketches in the cells round an edge."""
    rows, columns = map(partial(_line, stride), edge, site_of_cell.shape)
    sites = site_of_cell[np.ix_(rows, columns)]
    tables = np.full((4, len(world.web), sites.size), np.nan)
    zone_of_cell = np.where(sites >= 0, world.fields.zone_of_site[sites], -1).ravel()
    for number, (zone, habitat) in enumerate(zip(world.zones, habitats, strict=True)):
        cells = np.flatnonzero(zone_of_cell == number)
        part = habitat.part(np.searchsorted(zone.sites, sites.flat[cells]))
        settling = zone.model.settling(zone.context, part)
        for table, values in zip(tables, (*settling, part.suitabilities()), strict=True):
            table[np.ix_(zone.species, cells)] = values
    levels, rates, food, suitability = tables.reshape(4, len(world.web), *sites.shape)
    return _Window(rows, columns, stride, levels, rates.clip(SLOWEST, FASTEST), food, suitability)


def _line(stride: int, middle: int, length: int) -> NDArray[np.intp]:
    """The rows or the columns of a window, which moves in from the map's ends."""
    sampled = np.arange(middle % stride, length, stride)
    first = min(middle // stride - _WINDOW // 2, len(sampled) - _WINDOW)
    return sampled[max(first, 0) :][:_WINDOW]


def _reach(dispersal: Dispersal, window: _Window, species: int, years: float) -> float:
    """The km over which a walk blurs an edge: √(D / λ), or √(D t) if a step is the longer time."""
    rates = window.rates[species][window.levels[species] > 0]
    memory = 1 / rates.mean() if len(rates) else 0.0
    return float(np.sqrt(dispersal.diffusion * max(memory, years)))


def _wide_enough(window_of: Callable[[int], _Window], reach: float, grid: Grid) -> _Window:
    """The finest window that spans the map, or several times a reach of so many cells."""
    stride = 1
    while stride * _WINDOW < min(_REACHES * reach, max(grid.shape)):
        stride *= 2
    return window_of(stride)
