"""What barriers and currents will do to the walks of a run."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import cache, partial

import numpy as np

from lattice.errors import about_some, counted
from lattice.limits import MAX_SUBSTEPS
from lattice.movement.by_distance.dispersal import Everyone
from lattice.movement.by_distance.faces import (
    KM_A_YEAR,
    MOST_SUBSTEPS_AMONG_BARRIERS,
    Faces,
    default_substeps,
    kind_of,
    walkers_faces,
)
from lattice.movement.interface import Surroundings
from lattice.space.grid import Grid
from lattice.space.ground import usual_sides
from lattice.world.conditions.habitats import Habitats
from lattice.world.conditions.obstacles import Obstacles
from lattice.world.migration.checks import years_between_moves
from lattice.world.review.outlook import barrier_changes
from lattice.world.sites.currents import CURRENTS
from lattice.world.sites.landscape import SiteFields
from lattice.world.world import World
from models.state import Floats

_FASTEST_OCEAN = 5  # m/s


def review_walks(world: World, grid: Grid, everyone: Everyone) -> Iterator[str]:
    """The notes. A current that is too fast for the steps is a `LatticeError`."""
    settings, years = world.scenario.migration, years_between_moves(world.scenario)
    side = max(usual_sides(grid, world.landscape.inside))
    suitability = _first_suitability(world)
    currents = _extreme_currents(world.fields) if _any_drifts(everyone) else []
    fastest = max((float(np.hypot(*current).max()) for current in currents), default=0.0)
    if fastest > _FASTEST_OCEAN:
        yield f"The current reaches {fastest:.3g} m/s, like a wind. For cm/s, set scale = 0.01."
    capped: dict[str, int] = {}  # the substeps that each would need
    blurred: dict[str, str] = {}
    coast = 0
    for faces, walkers in _terrains(world, everyone):
        felt = currents if _any_drifts(walkers) else []
        coast = max([coast, *map(faces.coast, felt)])
        crossings = years * max([0, *(faces.flows(current).crossings for current in felt)])
        for name, walker in walkers.items():
            turns = faces.turns_needed(
                walker, years, partial(suitability, name), "seasons" in world.web.nodes[name]
            )
            substeps = settings.substeps or default_substeps(turns, walker.drift * crossings)
            if turns > substeps and not settings.substeps:
                capped[name] = turns
            if speed := walker.drift * fastest * KM_A_YEAR:
                added = _added_diffusion(walker.diffusion, speed, side, years / substeps)
                if added > walker.diffusion / 10:
                    blurred[name] = f"{name} ({added:.3g} to its own {walker.diffusion:.3g})"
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


def _any_drifts(everyone: Everyone) -> bool:
    return any(dispersal.drift for dispersal in everyone.values())


def _first_suitability(world: World) -> Callable[[str], Floats | None]:
    """Gives a species' suitability at the start, which is worked out only if it is asked for."""
    number = {name: species for species, name in enumerate(world.web)}
    any_is_choosy = any(niche.fields for niche in world.niches)

    @cache
    def first_habitats() -> Habitats:
        habitats = Habitats(world.zones, wanted=True)
        habitats.at(0, world.fields.in_step(0))
        return habitats

    return lambda name: first_habitats().suitability_of(number[name]) if any_is_choosy else None


def _terrains(world: World, everyone: Everyone) -> Iterator[tuple[Faces, Everyone]]:
    """Each map of faces with its walkers, at the start and when an event changes it."""
    walkers = [
        (species, name)
        for species, (name, dispersal) in enumerate(everyone.items())
        if dispersal.diffusion or dispersal.drift
    ]
    if not walkers:
        return
    obstacles = Obstacles(world.zones, world.disturbances, by_distance=True)
    cut = world.cut_faces
    changes = {
        event.steps.start
        for event in world.disturbances
        if event.multiply.keys() & {"connectivity", "mobility"}
    }
    for step in sorted(
        {*barrier_changes(world), *(step for step in changes if step <= world.scenario.steps)}
    ):
        connectivity = obstacles.connectivity(step, world.fields.in_step(step))
        mobility = obstacles.mobility(step)
        surroundings = Surroundings(
            None,
            mobility,
            connectivity,
            narrow=world.narrow.__getitem__,
            standing=world.standing(step),
        )
        by_kind: dict[Hashable, dict[int, str]] = defaultdict(dict)
        for species, name in walkers:
            by_kind[kind_of(species, surroundings, cut)][species] = name
        for alike in by_kind.values():
            faces, _ = walkers_faces(next(iter(alike)), surroundings, world.landscape, cut)
            yield faces, {name: everyone[name] for name in alike.values()}


def _extreme_currents(fields: SiteFields) -> list[tuple[Floats, Floats]]:
    """The least and the greatest of each part at each site, over the layers of the run."""
    if "current_east" not in fields:
        return []
    inside = fields.landscape.inside
    parts = [fields.by_name[name][None] for name in CURRENTS.values()]
    east, north = ([cells[inside] for cells in part.extremes()] for part in parts)
    least, greatest = zip(east, north, strict=True)
    return [least, greatest] if any(part.changes for part in parts) else [least]


def _added_diffusion(diffusion: float, speed: float, side: float, substep: float) -> float:
    """What a speed v adds to D, in cells of d and substeps of t: (vd/2) coth(vd/2D) − D + v²t/2."""
    upwind = speed * side / 2
    coth = 1 / np.tanh(upwind / diffusion) if diffusion else 1.0
    return float(upwind * coth - diffusion + speed**2 * substep / 2)
