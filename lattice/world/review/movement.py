"""Where movement would give a map that a user should not believe without a second look."""

from collections.abc import Iterator

import numpy as np

from lattice.errors import about_some, counted
from lattice.movement.by_distance.dispersal import Everyone, dispersals_of
from lattice.movement.by_distance.jumps.laws import law_of
from lattice.scenario.field_forms import FromFile, SiteField, grows_with_area
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, is_measured, nearest_distances, usual_sides
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from lattice.world.review.journeys import review_journeys
from lattice.world.review.walks import review_walks
from lattice.world.rules.zones import holds_densities
from lattice.world.sites.currents import CURRENTS
from lattice.world.world import World
from models.state import Floats

#: Food is known only from the step before, so a stronger pull can overshoot into a checkerboard.
_MOST_FOOD_ATTRACTION = 2
_MOST_SLANT = 0.1  # a walk is then a tenth longer one way than the other
_FEWEST_PLACES = 10
_NEARLY = 0.99  # of a cell's side, which a projection stretches a little
_RELEASE_SHARE = 0.1  # a start that holds fewer of the sites is a release
#: A patch with so many times the usual number of ways is a hub.
_HUB = 3


def review_movement(world: World, start: Floats) -> Iterator[str]:
    """The notes. A current that is too fast for the steps is a `LatticeError`."""
    landscape, space = world.landscape, world.landscape.space
    is_globe = landscape.boundary == "globe"
    if is_globe and isinstance(space, Grid) and space.in_degrees and not space.circles_the_globe:
        yield 'boundary = "globe" joins east and west, though the map spans under 360°.'
    settings = world.scenario.migration
    if settings.by_distance:
        yield from _by_distance(world, start)
    elif settings.active and isinstance(space, Grid):
        yield from _speed_by_cell(world, space)
    elif settings.active and isinstance(space, Network):
        yield from _dilution(world, space)


def _speed_by_cell(world: World, grid: Grid) -> Iterator[str]:
    """Speed matters on a real map, and under a climate that changes."""
    climate = {"environment", *(world.scenario.landscape.axes or ())}.intersection(world.fields)
    speed_matters = is_measured(grid) or any(map(world.fields.changes, climate))
    if speed_matters and world.landscape.sites > 1:
        yield (
            "Movement is by cell, so its speed depends on the cells' size. For km a year, give "
            "species a `walk_distance` or a `jump_distance`."
        )


def _dilution(world: World, network: Network) -> Iterator[str]:
    """Diffusion and the smooth form divide every way's flow by the network's largest degree."""
    settings, landscape = world.scenario.migration, world.landscape
    smooth = any(settings.is_smooth(model.well_mixed) for model in world.models)
    degrees = np.bincount(network.among(landscape.inside)[0])
    if not (degrees.any() and (smooth or settings.diffusion)):
        return
    usual, largest = np.median(degrees[degrees > 0]), landscape.degree
    if largest >= _HUB * usual:
        yield (
            f"landscape.network: {landscape.name_site(int(degrees.argmax()))} has {largest:,} "
            f"links, where {usual:g} is usual. {'Migration' if smooth else 'Diffusion'} along any "
            f"link is divided by {largest:,}, however far from that patch, and so is "
            f"{largest / usual:,.0f} times slower than among usual patches alone. To avoid "
            "that, give the patches coordinates and the species a `jump_distance`."
        )


def _by_distance(world: World, start: Floats) -> Iterator[str]:
    everyone, landscape = dispersals_of(world.web), world.landscape
    yield from _traits(world, everyone)
    yield from _current(world, everyone)
    yield from _capacity(world)
    if left := world.scenario.steps % world.scenario.migration.every:
        yield f"With migration.every, nobody moves in the last {counted(left, 'step')}."
    if landscape.boundary == "open":
        yield from _inflow(world, everyone, start)
    if isinstance(landscape.space, Grid):
        yield from _cells(world, landscape.space, everyone)
        yield from review_walks(world, landscape.space, everyone)
        yield from review_journeys(world, start)
    else:
        yield from _isolation(everyone, landscape)


def _traits(world: World, everyone: Everyone) -> Iterator[str]:
    yield from about_some(
        [
            name
            for name, dispersal in everyone.items()
            if dispersal.diffusion and dispersal.food_attraction > _MOST_FOOD_ATTRACTION
        ],
        f"A food_attraction above {_MOST_FOOD_ATTRACTION} can draw checkerboards: {{}}.",
    )
    yield from about_some(
        [
            name
            for name, traits in world.web.nodes(data=True)
            if "optimum" in traits and "tolerance" not in traits
        ],
        "Under the distance form, an optimum has no effect without a tolerance: {}.",
    )


def _current(world: World, everyone: Everyone) -> Iterator[str]:
    drifters = [name for name, dispersal in everyone.items() if dispersal.drift]
    has_current = "current_east" in world.fields
    if has_current:
        if not drifters:
            yield "The current carries no species, since none has a `drift`."
        east, north = (world.fields.by_name[name][None].form for name in CURRENTS.values())
        if _is_path(east) and _is_path(north) and east == north:
            yield (
                "The current's `east` and `north` are the same map. Give each its own `variable`."
            )
    else:
        yield from about_some(drifters, "A drift has no effect without landscape.current: {}.")
    if world.landscape.boundary == "open" and not (has_current and drifters):
        yield 'boundary = "open" has no effect, since only a current crosses it.'


def _is_path(form: SiteField) -> bool:
    return isinstance(form, FromFile) and isinstance(form.file, str)


def _capacity(world: World) -> Iterator[str]:
    """Whether it goes with the sites' areas as the rules need."""
    areas, models = world.landscape.areas, world.models
    assert areas is not None
    per_km2 = grows_with_area(world.fields.by_name["capacity"][None].form)
    if holds_densities(models):
        if per_km2:
            yield "The capacity is a density already under this rule, so `per_km2` is likely wrong."
    elif per_km2 and any(model.is_whole and model.has_births for model in models):
        places = world.fields.at("capacity", 0) * world.units.scale
        if places.any() and (usual := np.median(places[places > 0])) < _FEWEST_PLACES:
            yield (
                f"The capacity comes to {usual:.2g} individuals in a cell, which loses much to "
                'rounding and chance. Use larger cells, or scheme = "mean-field".'
            )
    elif not per_km2 and np.ptp(areas) and any(model.has_births for model in models):
        yield (
            f"Sites range from {areas.min():.3g} to {areas.max():.3g} km², and the capacity is "
            "for a site, whatever its area. Give landscape.capacity `per_km2 = true`."
        )


def _inflow(world: World, everyone: Everyone, start: Floats) -> list[str]:
    """What a current brings in over an open edge."""
    landscape = world.landscape
    occupied = {
        name: amounts[: landscape.sites] > 0
        for (name, dispersal), amounts in zip(everyone.items(), start, strict=True)
        if dispersal.drift
    }
    if all(model.is_whole for model in world.models):
        return about_some(
            list(occupied),
            "The current carries whole individuals off the map, and brings none in: {}.",
        )
    rim = np.ones(landscape.inside.shape, bool)
    rim[1:-1, 1:-1] = False
    return about_some(
        [
            name
            for name, sites in occupied.items()
            if sites[rim[landscape.inside]].any() and sites.mean() < _RELEASE_SHARE
        ],
        "Where a current enters, it keeps bringing in the edge cell's start. So a release in an "
        "edge cell can become a lasting source: {}.",
    )


def _isolation(everyone: Everyone, landscape: Landscape) -> list[str]:
    nearest = nearest_distances(landscape.space, landscape.inside).min()
    return about_some(
        [
            name
            for name, dispersal in everyone.items()
            if dispersal.jumps_a_year and law_of(dispersal).cut <= nearest
        ],
        f"The nearest two patches are {nearest:.3g} km apart, beyond every jump of {{}}.",
    )


def _cells(world: World, grid: Grid, everyone: Everyone) -> Iterator[str]:
    """Whether the cells and the map are of a size and a shape to show the species' moves."""
    landscape = world.landscape
    height, width = usual_sides(grid, landscape.inside)
    side = max(height, width)
    cell = f"a cell of {side:.3g} km"
    walks = {name: dispersal.yearly_walk for name, dispersal in everyone.items()}
    jumps = {
        name: dispersal.jump_distance
        for name, dispersal in everyone.items()
        if dispersal.jumps_a_year
    }
    yield from about_some(
        [name for name, distance in walks.items() if 0 < distance < side * _NEARLY],
        f"A year's walk is shorter than {cell}, so most stay and a few go too far: {{}}.",
    )
    yield from about_some(
        [name for name, distance in jumps.items() if distance < side * _NEARLY],
        f"Jumps are shorter than {cell}, whose size inflates their spread: {{}}.",
    )
    if landscape.boundary != "torus":
        across = grid.shape[0] * height
        if landscape.boundary != "globe":
            across = min(across, grid.shape[1] * width)
        yield from about_some(
            [name for name, distance in jumps.items() if distance > across],
            f"Most jumps end off a map that is {across:.3g} km across, and `off_map` decides "
            "their fate: {}.",
        )
    fronts = _front_widths(world, everyone)
    yield from about_some(
        [f"{name} ({wide:.2g} km)" for name, wide in fronts.items() if wide < side],
        f"An advancing front is narrower than {cell}, and so runs too fast: {{}}.",
    )
    slants = np.broadcast_to(np.abs(cells_of(grid).slant), grid.shape)
    slant = slants.max(where=landscape.inside, initial=0)
    if slant > _MOST_SLANT and any(dispersal.diffusion for dispersal in everyone.values()):
        yield (
            f"On the ground, cells lean by up to {np.degrees(np.arcsin(slant)):.0f}°, and walks "
            "spread aslant there. Give landscape.grid a projection that keeps angles."
        )


def _front_widths(world: World, everyone: Everyone) -> dict[str, float]:
    """√(D / r) in km, of each walker whose rule knows its rate of growth r when it is rare."""
    widths = {}
    for zone in world.zones:
        rates = zone.model.invasion_rates(zone.context)
        for name, rate in zip(zone.context.web, rates, strict=True):
            if rate > 0 and everyone[name].diffusion:
                widths[name] = np.sqrt(everyone[name].diffusion / rate)
    return widths
