"""How long each journey will take, worked out before the run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lattice.movement.by_distance.faces import Faces
from lattice.world.conditions.obstacles import Obstacles
from lattice.world.migration.seasons import Season
from lattice.world.world import World
from models.state import Floats

_STEPS_SEARCHED = 10_000  # for one in a season


class Outlook(NamedTuple):
    """One journey, from the range of the season before or else from the start."""

    season: Season
    step: int  #: from which on the barriers stand as they do here
    origin: Season | None
    mean: float  #: days, of those who have a way. It is NaN if none has
    longest: float
    stranded: Floats  #: the share of the travellers that has no way from each site


def outlooks(world: World, start: Floats) -> Iterator[Outlook]:
    """Each season's journey at the start, and again whenever a barrier changes its time."""
    from lattice.movement.by_distance.journeys.routes import distances_to, ground_of  # has Numba

    landscape, cut = world.landscape, world.cut_faces()
    obstacles = Obstacles(world.zones, world.disturbances, by_distance=True)
    speeds = [speed for _, speed in world.web.nodes(data="travel_speed")]
    latest: dict[Season, Floats] = {}
    for step in barrier_changes(world):
        standing = world.standing(step)
        connectivity = obstacles.connectivity(step, world.fields.in_step(step))
        for season in world.seasons:
            species, origin = season.species, _season_before(season, world)
            within = _range_from(step, season, world) > 0
            travellers = _travellers(step, origin, world, start[species]) * ~within
            if not (within.any() and travellers.any()):
                continue
            lengths = Faces(
                landscape, connectivity.of(species), np.ones(1), world.narrow[species]
            ).lengths()
            ground = ground_of(lengths, cut, cut.terms(species, standing) if cut else ())
            distance, _ = distances_to(landscape.to_map(within, False, "?"), ground)
            days = distance[landscape.inside.ravel()][travellers > 0] / speeds[species]
            if not np.array_equal(days, latest.get(season, ())):
                latest[season] = days
                yield _outlook(season, step, origin, travellers, days)


def barrier_changes(world: World) -> list[int]:
    """The first step, and those of the run in which a barrier is built or taken away."""
    ends = {end for b in world.barriers for end in (b.barrier.steps.start, b.barrier.steps.stop)}
    return sorted({1, *(step for step in ends if step <= world.scenario.steps)})


def _outlook(
    season: Season, step: int, origin: Season | None, travellers: Floats, days: Floats
) -> Outlook:
    """`days` are those from each site that has any travellers."""
    has_way, amounts = np.isfinite(days), travellers[travellers > 0]
    stranded = np.zeros_like(travellers)
    stranded[travellers > 0] = np.where(has_way, 0, amounts / amounts.sum())
    if not has_way.any():
        return Outlook(season, step, origin, np.nan, np.nan, stranded)
    mean = float(np.average(days[has_way], weights=amounts[has_way]))
    return Outlook(season, step, origin, mean, float(days[has_way].max()), stranded)


def _season_before(season: Season, world: World) -> Season | None:
    """The species' other season that ended last before this one begins."""
    others = [s for s in world.seasons if s.species == season.species and s is not season]
    if not others:
        return None
    first = season.spells()[0][0]
    return min(others, key=lambda other: min((first - month) % 12 for month in other.months))


def _range_from(step: int, season: Season, world: World) -> Floats:
    """A season's range when it first holds, from a step on."""
    every, last = world.scenario.migration.every, world.scenario.steps
    steps = range(step, last + 1)[:_STEPS_SEARCHED]
    first = next((later for later in steps if season.holds(later, world.clock, every)), step)
    return world.fields.at(season.field, first)


def _travellers(step: int, origin: Season | None, world: World, start: Floats) -> Floats:
    if origin:
        return _range_from(step, origin, world) * world.landscape.areas
    amounts = start[: world.landscape.sites]
    return amounts if world.weight is None else amounts * world.weight
