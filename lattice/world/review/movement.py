"""Where movement would give a map that a user should not believe without a second look."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from lattice.errors import Findings, about_some, counted
from lattice.movement.by_distance.dispersal import Everyone, dispersals_of
from lattice.movement.by_distance.jumps.laws import law_of
from lattice.scenario.field_forms import FromFile, SiteField, grows_with_area
from lattice.scenario.schema import Scenario
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, is_measured, nearest_distances, usual_sides
from lattice.space.landscape import Landscape
from lattice.world.events.disturbances import Disturbance
from lattice.world.review.walks import review_walks
from lattice.world.rules.zones import Zone, holds_densities, shared_units
from lattice.world.sites.currents import CURRENTS
from lattice.world.sites.landscape import SiteFields
from models.state import Floats

#: Food is known only from the step before, so a stronger pull can overshoot into a checkerboard.
_MOST_FOOD_ATTRACTION = 2
_MOST_SLANT = 0.1  # a walk is then a tenth longer one way than the other
_FEWEST_PLACES = 10


def review_dispersal(
    scenario: Scenario,
    web: nx.DiGraph,
    fields: SiteFields,
    zones: Sequence[Zone],
    disturbances: Sequence[Disturbance],
    start: Floats,
    findings: Findings,
) -> None:
    """Add notes, and the fault of a current that is too fast for its steps."""
    landscape, settings, notes = fields.landscape, scenario.migration, findings.notes
    grid = landscape.space if isinstance(landscape.space, Grid) else None
    if grid and grid.in_degrees and landscape.boundary == "globe" and not grid.circles_the_globe:
        notes.append('boundary = "globe" joins east and west, though the map spans under 360°.')
    if not settings.by_distance:
        climate = {"environment", *(scenario.landscape.axes or ())}.intersection(fields)
        speed_matters = grid and (is_measured(grid) or any(map(fields.changes, climate)))
        if speed_matters and settings.active and landscape.sites > 1:
            notes.append(
                "Movement is by cell, so its speed depends on the cells' size. For km a year, give "
                "species a `walk_distance` or a `jump_distance`."
            )
        return
    everyone = dispersals_of(web)
    notes += _traits(web, everyone, fields)
    notes += _areas(fields, zones)
    if left := scenario.steps % settings.every:
        notes.append(f"With migration.every, nobody moves in the last {counted(left, 'step')}.")
    if landscape.boundary == "open":
        notes += _inflow(everyone, landscape, zones, start)
    if not grid:
        notes += _isolation(everyone, landscape)
    else:
        notes += _cells(grid, landscape, everyone, zones)
        with findings.about("landscape.current"):
            notes += review_walks(scenario, everyone, fields, zones, disturbances)


def _traits(web: nx.DiGraph, everyone: Everyone, fields: SiteFields) -> Iterator[str]:
    yield from about_some(
        [
            n
            for n, d in everyone.items()
            if d.diffusion and d.food_attraction > _MOST_FOOD_ATTRACTION
        ],
        f"A food_attraction above {_MOST_FOOD_ATTRACTION} can draw checkerboards: {{}}.",
    )
    yield from about_some(
        [n for n, own in web.nodes(data=True) if "optimum" in own and "tolerance" not in own],
        "Under the distance form, an optimum has no effect without a tolerance: {}.",
    )
    drifters, current = [n for n, d in everyone.items() if d.drift], "current_east" in fields
    if current and not drifters:
        yield "The current carries no species, since none has a `drift`."
    if current and _is_one_file(*(fields.by_name[name][None].form for name in CURRENTS.values())):
        yield "The current's `east` and `north` are the same map. Give each its own `variable`."
    if not current:
        yield from about_some(drifters, "A drift has no effect without landscape.current: {}.")
    if fields.landscape.boundary == "open" and not (current and drifters):
        yield 'boundary = "open" has no effect, since only a current crosses it.'


def _is_one_file(one: SiteField, other: SiteField) -> bool:
    files = [
        form for form in (one, other) if isinstance(form, FromFile) and isinstance(form.file, str)
    ]
    return len(files) == 2 and one == other


def _areas(fields: SiteFields, zones: Sequence[Zone]) -> Iterator[str]:
    areas, capacity = fields.landscape.areas, fields.by_name["capacity"][None].form
    models = [zone.model for zone in zones]
    assert areas is not None
    if holds_densities(models):
        if grows_with_area(capacity):
            yield "The capacity is a density already under this rule, so `per_km2` is likely wrong."
    elif grows_with_area(capacity) and any(model.is_whole and model.has_births for model in models):
        places = fields.at("capacity", 0) * shared_units(models).scale
        if places.any() and (usual := np.median(places[places > 0])) < _FEWEST_PLACES:
            yield (
                f"The capacity comes to {usual:.2g} individuals in a cell, which loses much to "
                'rounding and chance. Use larger cells, or scheme = "mean-field".'
            )
    elif (
        np.ptp(areas)
        and not grows_with_area(capacity)
        and any(model.has_births for model in models)
    ):
        yield (
            f"Sites range from {areas.min():.3g} to {areas.max():.3g} km², and the capacity is "
            "for a site, whatever its area. Give landscape.capacity `per_km2 = true`."
        )


def _inflow(
    everyone: Everyone, landscape: Landscape, zones: Sequence[Zone], start: Floats
) -> Iterator[str]:
    drifters = {
        name: row for (name, own), row in zip(everyone.items(), start, strict=True) if own.drift
    }
    if all(zone.model.is_whole for zone in zones):
        yield from about_some(
            list(drifters),
            "The current carries whole individuals off the map, and brings none in: {}.",
        )
        return
    rim = np.ones(landscape.inside.shape, bool)
    rim[1:-1, 1:-1] = False
    held = {name: row[: landscape.sites] > 0 for name, row in drifters.items()}
    yield from about_some(
        [
            n
            for n, cells in held.items()
            if cells[rim[landscape.inside]].any() and cells.mean() < 0.1
        ],
        "Where a current enters, it keeps bringing in the edge cell's start. So a release in an "
        "edge cell can become a lasting source: {}.",
    )


def _isolation(everyone: Everyone, landscape: Landscape) -> list[str]:
    nearest = nearest_distances(landscape.space, landscape.inside).min()
    return about_some(
        [n for n, own in everyone.items() if own.jumps_a_year and law_of(own).cut <= nearest],
        f"The nearest two patches are {nearest:.3g} km apart, beyond every jump of {{}}.",
    )


def _cells(
    grid: Grid, landscape: Landscape, everyone: Everyone, zones: Sequence[Zone]
) -> Iterator[str]:
    cells = cells_of(grid)
    height, width = usual_sides(grid, landscape.inside)
    side = max(height, width)
    cell = f"a cell of {side:.3g} km"
    yield from about_some(
        [n for n, d in everyone.items() if 0 < d.yearly_walk < side * 0.99],
        f"A year's walk is shorter than {cell}, so most stay and a few go too far: {{}}.",
    )
    jumps = {name: own.jump_distance for name, own in everyone.items() if own.jumps_a_year}
    yield from about_some(
        [name for name, distance in jumps.items() if distance < side * 0.99],
        f"Jumps are shorter than {cell}, whose size inflates their spread: {{}}.",
    )
    extents = [grid.shape[0] * height] + [grid.shape[1] * width] * (landscape.boundary != "globe")
    yield from about_some(
        [n for n, far in jumps.items() if far > min(extents) and landscape.boundary != "torus"],
        f"Most jumps end off a map that is {min(extents):.3g} km across, and `off_map` decides "
        "their fate: {}.",
    )
    fronts = {
        name: np.sqrt(everyone[name].diffusion / rate)
        for zone in zones
        for name, rate in zip(
            zone.context.web, zone.model.invasion_rates(zone.context), strict=True
        )
        if rate > 0 and everyone[name].diffusion
    }
    yield from about_some(
        [f"{name} ({wide:.2g} km)" for name, wide in fronts.items() if wide < side],
        f"An advancing front is narrower than {cell}, and so runs too fast: {{}}.",
    )
    slant = np.broadcast_to(np.abs(cells.slant), grid.shape).max(where=landscape.inside, initial=0)
    if slant > _MOST_SLANT and any(own.diffusion for own in everyone.values()):
        yield (
            f"On the ground, cells lean by up to {np.degrees(np.arcsin(slant)):.0f}°, and walks "
            "spread aslant there. Give landscape.grid a projection that keeps angles."
        )
