"""What the rules and the movers meet in a step."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from lattice.engine.fields import FieldValues
from lattice.movement.by_distance.dispersal import dispersals_of
from lattice.movement.interface import Range, Surroundings
from lattice.results.variables import SUITABILITY
from lattice.world.conditions.habitats import Habitats
from lattice.world.conditions.obstacles import Obstacles
from lattice.world.events.disturbances import Disturbance
from lattice.world.events.harvests import Harvest
from lattice.world.sites.currents import CURRENTS, current_in
from lattice.world.world import World
from models.habitat import Habitat
from models.state import Share

Made = TypeVar("Made")


class Conditions:
    """Makes habitats and surroundings anew only when what they come from has changed."""

    def __init__(self, world: World, share: Share) -> None:
        self._world = world
        by_distance = world.scenario.migration.by_distance
        self._habitats = Habitats(world.zones, world.disturbances, share, _wants_suitability(world))
        self.fields = FieldValues(world.fields, self._habitats.homes)
        self._niche_fields = sorted({name for niche in world.niches for name in niche.fields})
        self._obstacles = Obstacles(world.zones, world.disturbances, by_distance)
        self._kept: dict[str, tuple[Sequence[object], Any]] = {}

    def open_harvests(self, step: int) -> list[Harvest]:
        """The harvests that act in a step."""
        world = self._world
        return [
            harvest for harvest in world.harvests if harvest.is_open(world.like(step), world.clock)
        ]

    def habitats(self, step: int) -> list[Habitat]:
        """Each zone's habitat, in the step to which `fields` have been brought."""
        fields, harvests = self.fields.now, self.open_harvests(step)
        make = partial(self._habitats.at, step, fields, harvests)
        return self._keep("habitats", [*fields.values(), *self._lasting(step), *harvests], make)

    def surroundings(self, step: int) -> Surroundings:
        """What movement meets in a step. Its suitability is that of the latest `habitats`."""
        sources = [*self.fields.now.values(), *self._lasting(step)]
        of_ground = self._keep("surroundings", sources, partial(self._changed_surroundings, step))
        if not (self._world.seasons or self._world.barriers):
            return of_ground
        return self._with_seasons_and_barriers(of_ground, step)

    def _with_seasons_and_barriers(self, of_ground: Surroundings, step: int) -> Surroundings:
        world, fields = self._world, self.fields.now
        every, standing = world.scenario.migration.every, world.standing_in_move(step)
        seasons = [s for s in world.seasons if s.holds(world.like(step), world.clock, every)]

        def make() -> Surroundings:
            ranges = {
                season.species: Range(season.key, fields[season.field])
                for season in seasons
                if fields[season.field].any()  # or else there is nowhere to go
            }
            return of_ground._replace(standing=standing, ranges=ranges)

        sources = [of_ground, *standing, *seasons, *(fields[season.field] for season in seasons)]
        return self._keep("in season", sources, make)

    def _lasting(self, step: int) -> list[Disturbance]:
        return [event for event in self._world.disturbances if step in event.steps]

    def _changed_surroundings(self, step: int) -> Surroundings:
        """Each part that has not changed stays the same object, and so may the whole."""
        fields, lasting = self.fields.now, self._lasting(step)
        mobility = self._keep("mobility", lasting, partial(self._obstacles.mobility, step))
        connectivity = self._keep(
            "connectivity",
            [*(fields[name] for name in self._obstacles.fields), *lasting],
            partial(self._obstacles.connectivity, step, fields),
        )
        parts = [fields.get(name) for name in CURRENTS.values()]
        current = self._keep("current", parts, partial(current_in, fields))
        met = (fields.get("environment"), mobility, connectivity, current)
        sources = [*met, *(fields[name] for name in self._niche_fields)]
        by_species = (self._habitats.suitability_of, self._world.narrow.__getitem__)
        return self._keep("met", sources, partial(Surroundings, *met, *by_species))

    def _keep(self, name: str, sources: Sequence[object], make: Callable[[], Made]) -> Made:
        """What `make` gave last time, if its `sources` are still the same objects."""
        before, made = self._kept.get(name, ((), None))
        is_same = len(before) == len(sources) and all(map(operator.is_, before, sources))
        if made is None or not is_same:
            made = make()
            self._kept[name] = (sources, made)
        return made


def _wants_suitability(world: World) -> bool:
    """Whether movement or the records read the suitability."""
    if SUITABILITY in world.scenario.output.record:
        return True
    if world.scenario.migration.by_distance:
        return any(dispersal.climbs_habitat for dispersal in dispersals_of(world.web).values())
    return any(niche.is_wider for niche in world.niches)
