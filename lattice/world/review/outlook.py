"""How long each journey will take, worked out before the run."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.dispersal import Dispersal, dispersals_of
from lattice.movement.by_distance.faces import Faces
from lattice.world.conditions.obstacles import Obstacles
from lattice.world.migration.seasons import Season
from lattice.world.world import World
from models.state import Floats

_MOVES_SEARCHED = 10_000  # for one in a season


class Outlook(NamedTuple):
    """One journey, from the range of the season before or else from the start."""

    season: Season
    step: int  #: from which on the barriers stand as they do here
    origin: Season | None
    mean: float  #: days, of those who have a way. It is NaN if there are none
    longest: float
    dying: float  #: about so great a share of them, barriers aside
    stranded: Floats  #: the share of the travellers that has no way from each site


def outlooks(world: World, start: Floats) -> Iterator[Outlook]:
    """Each season's first journey, and the next whenever a barrier has changed its time."""
    latest: dict[Season, Floats] = {}
    for since, until in pairwise([*barrier_changes(world), world.scenario.steps + 1]):
        for season in world.seasons:
            step = _first_move(range(since, until), season, world)
            if step is None:
                continue
            origin = _season_before(season, world)
            within = world.fields.at(season.field, step) > 0
            travellers = _travellers(since, origin, world, start[season.species]) * ~within
            days = _days_to(within, season.species, step, world)[travellers > 0]
            if season not in latest or not np.array_equal(days, latest[season]):
                latest[season] = days
                yield Outlook(season, since, origin, *_summed_up(travellers, days, season, world))


def _first_move(steps: range, season: Season, world: World) -> int | None:
    """The last step of the first move that begins in some steps and has a range to go to."""
    every = world.scenario.migration.every
    for step in steps[(1 - steps.start) % every :: every][:_MOVES_SEARCHED]:
        last = min(step + every - 1, world.scenario.steps)
        holds = season.holds(step + every - 1, world.clock, every)
        if holds and world.fields.at(season.field, last).any():
            return last
    return None


def _days_to(within: NDArray[np.bool_], species: int, step: int, world: World) -> Floats:
    """From each site, in the move that ends with a step."""
    from lattice.movement.by_distance.journeys.routes import distances_to, ground_of  # has Numba

    landscape, cut = world.landscape, world.cut_faces
    obstacles = Obstacles(world.zones, world.disturbances, by_distance=True)
    connectivity = obstacles.connectivity(step, world.fields.in_step(step)).of(species)
    lengths = Faces(landscape, connectivity, np.ones(1), world.narrow[species]).lengths()
    standing = world.standing_in_move(step)
    ground = ground_of(lengths, cut, cut.terms(species, standing) if cut else ())
    distance, _ = distances_to(landscape.to_map(within, False, "?"), ground)
    return distance[landscape.inside.ravel()] / _dispersal(species, world).travel_speed


def _dispersal(species: int, world: World) -> Dispersal:
    return list(dispersals_of(world.web).values())[species]


def barrier_changes(world: World) -> list[int]:
    """The first step, and those of the run in which a barrier is built or taken away."""
    ends = {end for b in world.barriers for end in (b.barrier.steps.start, b.barrier.steps.stop)}
    return sorted({1, *(step for step in ends if step <= world.scenario.steps)})


def _summed_up(
    travellers: Floats, days: Floats, season: Season, world: World
) -> tuple[float, float, float, Floats]:
    """The numbers of an outlook. `days` are those from each site that has any travellers."""
    has_way, amounts = np.isfinite(days), travellers[travellers > 0]
    stranded = np.zeros_like(travellers)
    stranded[travellers > 0] = np.where(has_way, 0, amounts / amounts.sum())
    if not has_way.any():
        return np.nan, np.nan, np.nan, stranded
    days, shares = days[has_way], amounts[has_way] / amounts[has_way].sum()
    dying = -np.expm1(-_dispersal(season.species, world).travel_mortality * days)
    return float(shares @ days), float(days.max()), float(shares @ dying), stranded


def _season_before(season: Season, world: World) -> Season | None:
    """The species' other season that ended last before this one begins."""
    others = [s for s in world.seasons if s.species == season.species and s is not season]
    if not others:
        return None
    first = season.spells()[0][0]
    return min(others, key=lambda other: min((first - month) % 12 for month in other.months))


def _travellers(step: int, origin: Season | None, world: World, start: Floats) -> Floats:
    if origin:
        then = _first_move(range(step, world.scenario.steps + 1), origin, world)
        return world.fields.at(origin.field, then or step) * world.landscape.areas
    amounts = start[: world.landscape.sites]
    return amounts if world.weight is None else amounts * world.weight
