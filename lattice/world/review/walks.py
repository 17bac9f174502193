"""What barriers and currents will do to the walks of a run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from lattice.errors import about_some, counted
from lattice.limits import MAX_SUBSTEPS
from lattice.movement.by_distance.dispersal import Everyone
from lattice.movement.by_distance.walks.faces import (
    KM_A_YEAR,
    MOST_SUBSTEPS_AMONG_BARRIERS,
    Faces,
    default_substeps,
)
from lattice.scenario.schema import Scenario
from lattice.space.grid import Grid
from lattice.space.ground import usual_sides
from lattice.world.conditions.habitats import Habitats
from lattice.world.conditions.obstacles import Obstacles
from lattice.world.events.disturbances import Disturbance
from lattice.world.migration.checks import years_between_moves
from lattice.world.rules.zones import Zone
from lattice.world.sites.currents import CURRENTS
from lattice.world.sites.landscape import SiteFields
from models.state import Floats

_FASTEST_OCEAN = 5  # m/s


def review_walks(
    scenario: Scenario,
    everyone: Everyone,
    fields: SiteFields,
    zones: Sequence[Zone],
    disturbances: Sequence[Disturbance],
) -> Iterator[str]:
    """The notes. A current that is too fast for the steps is a `LatticeError`."""
    grid = fields.landscape.space
    assert isinstance(grid, Grid)
    years, side = years_between_moves(scenario), max(usual_sides(grid, fields.landscape.inside))
    obstacles, number = Obstacles(zones, disturbances, True), {n: s for s, n in enumerate(everyone)}

    choosy = any(niche.fields for zone in zones for niche in zone.niches)

    @cache
    def habitats() -> Habitats:
        (made := Habitats(zones, wanted=True)).at(0, fields.in_step(0))
        return made

    def suitability(name: str) -> Floats | None:
        return habitats().suitability_of(number[name]) if choosy else None

    currents = _extreme_currents(fields) if any(own.drift for own in everyone.values()) else []
    fastest = max((float(np.hypot(*current).max()) for current in currents), default=0.0)
    if fastest > _FASTEST_OCEAN:
        yield f"The current reaches {fastest:.3g} m/s, like a wind. For cm/s, set scale = 0.01."
    capped, blurred, coast = {}, {}, 0
    for faces, walkers in _terrains(scenario, everyone, fields, obstacles):
        felt = currents if any(own.drift for own in walkers.values()) else []
        coast = max([coast, *map(faces.coast, felt)])
        crossings = years * max([0, *(faces.flows(current).crossings for current in felt)])
        for name, own in walkers.items():
            turns = faces.turns_needed(own, years, partial(suitability, name))
            substeps = scenario.migration.substeps or default_substeps(turns, own.drift * crossings)
            if turns > substeps and not scenario.migration.substeps:
                capped[name] = turns
            speed = own.drift * fastest * KM_A_YEAR
            more = _added_diffusion(own.diffusion, speed, side, years / substeps) if speed else 0
            if more > own.diffusion / 10:
                blurred[name] = f"{name} ({more:.3g} to its own {own.diffusion:.3g})"
    yield from about_some(
        list(capped),
        f"Among barriers, {MOST_SUBSTEPS_AMONG_BARRIERS} substeps are too few for a long walk, "
        "which then falls short: {}. Shorten the step, or set migration.substeps = "
        f"{min(max(capped.values(), default=0), MAX_SUBSTEPS)}.",
    )
    if coast:
        yield (
            "The current points into a coast, a barrier or a closed edge at "
            f"{counted(coast, 'site')}, where drifters will pile up."
        )
    yield from about_some(
        list(blurred.values()),
        "Cells and steps blur a drift. In the fastest current they add to D, in km² a year: {}.",
    )


def _terrains(
    scenario: Scenario, everyone: Everyone, fields: SiteFields, obstacles: Obstacles
) -> Iterator[tuple[Faces, Everyone]]:
    """Each map of faces with its walkers, at the start and when a disturbance changes it."""
    walkers = [(s, n) for s, (n, own) in enumerate(everyone.items()) if own.diffusion or own.drift]
    changes = {
        int(event.step)
        for event in scenario.disturbances
        if event.multiply.connectivity != 1 or event.multiply.mobility != 1
    }
    for step in sorted({1, *(at for at in changes if at <= scenario.steps)}) if walkers else ():
        connectivity = obstacles.connectivity(step, fields.in_step(step))
        mobility, kinds = obstacles.mobility(step), defaultdict[tuple[int, int], Everyone](dict)
        for s, name in walkers:
            kinds[connectivity.row_of_species[s], mobility.row_of_species[s]][name] = everyone[name]
        for (c, m), alike in kinds.items():
            yield Faces(fields.landscape, connectivity.rows[c], mobility.rows[m]), alike


def _extreme_currents(fields: SiteFields) -> list[tuple[Floats, Floats]]:
    """The least and the greatest of each part at each site, over the layers of the run."""
    if "current_east" not in fields:
        return []
    inside, parts = fields.landscape.inside, [fields.by_name[n][None] for n in CURRENTS.values()]
    east, north = ([cells[inside] for cells in part.extremes()] for part in parts)
    return list(zip(east, north, strict=True))[: 1 + any(part.changes for part in parts)]


def _added_diffusion(diffusion: float, speed: float, side: float, substep: float) -> float:
    """(v d / 2) coth(v d / 2D) − D + v² t / (2k)."""
    upwind = speed * side / 2
    coth = 1 / np.tanh(upwind / diffusion) if diffusion else 1.0
    return float(upwind * coth - diffusion + speed**2 * substep / 2)
