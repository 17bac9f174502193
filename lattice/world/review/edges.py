"""Each walker as a linear model, round the edge in its habitat that its walk will blur most.

A model has a window of a few dozen cells a side, so that its cost does not grow with the map. For a
long walk the window takes only every second, fourth or eighth cell, and so on.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.dispersal import Dispersal
from lattice.movement.interface import LEAST_SUITABILITY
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
    """Each array is (species, row, column) but `sites`. Where nothing is known, they hold NaN."""

    sites: NDArray[np.intp]  #: −1 off the landscape
    stride: int
    levels: Floats
    rates: Floats
    food: Floats
    suitability: Floats


def walkers_at_edges(
    world: World, grid: Grid, walkers: dict[int, Dispersal]
) -> dict[int, LinearWalker]:
    """By the species' numbers. One whose growth and walk never pull apart is left out."""
    landscape, years = world.landscape, years_between_moves(world.scenario)
    height, width = usual_sides(grid, landscape.inside)
    site_of_cell = landscape.to_map(np.arange(float(landscape.sites)), -1).astype(np.intp)
    habitats = Habitats(world.zones, world.disturbances, wanted=True)
    obstacles = Obstacles(world.zones, world.disturbances, by_distance=True)
    worst: dict[int, LinearWalker] = {}
    strains = dict.fromkeys(walkers, 0.0)
    for step in _telling_steps(world):
        fields = world.fields.in_step(step)
        harvests = [harvest for harvest in world.harvests if step in harvest.steps]
        of_zones = habitats.at(step, fields, harvests)
        if not (edges := _sharpest_edges(world, of_zones)):
            continue
        movers = (obstacles.connectivity(step, fields), obstacles.mobility(step))
        for edge in edges:
            window_of = cache(partial(_window, world, of_zones, site_of_cell, edge))
            for species, dispersal in walkers.items():
                reach = _reach(dispersal, window_of(1), species, years)
                window = _wide_enough(window_of, reach / min(height, width), grid)
                diffusion = dispersal.diffusion * np.isfinite(window.rates[species])
                for maps in movers:
                    diffusion *= maps.rows[maps.row_of_species[species]][window.sites]
                suitable = np.fmax(window.suitability[species], LEAST_SUITABILITY)
                appeal = dispersal.habitat_attraction * np.log(suitable)
                appeal += dispersal.food_attraction * window.food[species]
                walker = LinearWalker(
                    levels=window.levels[species].copy(),
                    rates=window.rates[species].copy(),
                    diffusion=diffusion,
                    appeal=appeal,
                    sides=(height * window.stride, width * window.stride),
                    substeps=world.scenario.migration.substeps,
                )
                if (strain := _strain(walker)) > strains[species]:
                    worst[species], strains[species] = walker, strain
    return worst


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
    return _Window(sites, stride, levels, rates.clip(SLOWEST, FASTEST), food, suitability)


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


def _strain(walker: LinearWalker) -> float:
    """How hard growth pulls against the walk across any face, in a year. It ranks the edges."""
    is_open = walker.diffusion > 0
    if not (is_open & (walker.levels > 0)).any():
        return 0.0
    levels = np.where(is_open, walker.levels, np.nan)
    levels /= np.nanmax(levels)
    strain = 0.0
    for maps in (
        (levels, walker.rates, walker.appeal),
        (levels.T, walker.rates.T, walker.appeal.T),
    ):
        level, rate, appeal = maps
        bias = np.diff(appeal, axis=0)
        # A walk is at rest where the two cells' levels are as exp(φ) has them.
        unrest = level[1:] * np.exp(-np.maximum(bias, 0)) - level[:-1] * np.exp(np.minimum(bias, 0))
        strain = max(strain, np.nan_to_num(np.abs(unrest) * (rate[1:] + rate[:-1])).max(initial=0))
    return float(strain)
