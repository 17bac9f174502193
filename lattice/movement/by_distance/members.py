"""The distance form for the members of a batch. Each moves as it would alone."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from lattice.errors import LatticeError
from lattice.movement.by_distance.movement import DistanceMovement
from lattice.movement.by_distance.walks.members import MemberWalks, only_walkers
from lattice.movement.interface import Movers, Range, SpeciesMaps, Surroundings
from lattice.movement.settings import MigrationSettings
from models.members import Lineup
from models.state import Floats, Populations, Share, as_site_rows, populations_from, site_rows


class MemberMovement:
    """Members that only walk, and over the same ground, do so in one call. Others take turns.

    Its tallies have the members first, and are a copy.
    """

    def __init__(self, settings: MigrationSettings, movers: Movers) -> None:
        assert movers.members
        self._settings, self._movers, self._members = settings, movers, movers.members
        self._lineup = movers.members.lineup
        self._views: dict[int, _View] = {}
        self._walks = None
        self._took_turns = False
        self.notes: list[str] = []
        #: The members whose move has failed. They move no more.
        self.given_up: set[int] = set()
        self.needs: tuple[str, ...]
        if walkers := only_walkers(settings, movers):
            self._walks = MemberWalks(settings, movers, walkers)
            self.needs = self._walks.needs
        else:
            self._took_turns = True
            self.needs = tuple({name: None for each in self._movements for name in each.needs})

    @property
    def tallies(self) -> dict[str, Floats]:
        if not self._took_turns:  # and so nobody has been lost
            return {"lost": np.zeros((self._lineup.members, len(self._movers.web)))}
        tallies = [movement.tallies for movement in self._movements]
        return {name: np.array([of_one[name] for of_one in tallies]) for name in tallies[0]}

    def clear_tallies(self) -> None:
        """Begin to count anew."""
        for movement in self._movements if self._took_turns else ():
            for tally in movement.tallies.values():
                tally.fill(0)

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        if self._walks and self._walks.meet_all(surroundings, self._view(0).of(surroundings)):
            self._walks.walk_all(state, step, share)
            return
        self._took_turns = True
        for member, movement in enumerate(self._movements):
            if member not in self.given_up:
                try:
                    self._move(member, movement, state, surroundings, step, share)
                except LatticeError:
                    self.given_up.add(member)
                self.notes += movement.notes
                movement.notes.clear()

    def _move(
        self,
        member: int,
        movement: DistanceMovement,
        state: Populations,
        surroundings: Surroundings,
        step: int,
        share: Share,
    ) -> None:
        alone, sites = self._state_of_one, self._lineup.sites
        columns = self._lineup.columns_of_member(member)
        for name in ("abundance", *self.needs):
            getattr(alone, name)[:, :sites] = getattr(state, name)[:, columns]
        movement.move(alone, self._view(member).of(surroundings), step, share)
        state.abundance[:, columns] = alone.abundance[:, :sites]

    @cached_property
    def _movements(self) -> list[DistanceMovement]:
        members = range(self._lineup.members)
        return [DistanceMovement(self._settings, self._members.movers(m)) for m in members]

    @cached_property
    def _state_of_one(self) -> Populations:
        abundance = site_rows(len(self._movers.web), self._lineup.sites)
        return populations_from(abundance, self.needs, self._movers.weight)

    def _view(self, member: int) -> "_View":
        if member not in self._views:
            self._views[member] = _View(self._lineup, member, self._members.narrow(member))
        return self._views[member]


class _View:
    """One member's part of a batch's surroundings. What has not changed stays the same object."""

    def __init__(self, lineup: Lineup, member: int, narrow: Callable[[int], Any]) -> None:
        self._columns, self._sites = lineup.columns_of_member(member), lineup.sites
        self._narrow = narrow
        self._kept: dict[object, tuple[object, Any]] = {}

    def of(self, met: Surroundings) -> Surroundings:
        of_member: Surroundings = self._part("all", met, self._parts_of)
        return of_member

    def _parts_of(self, met: Surroundings) -> Surroundings:
        def suitability(species: int) -> Floats | None:
            rows = met.suitability(species)
            return None if rows is None else as_site_rows(rows[:, self._columns], self._sites)

        return met._replace(
            environment=self._part("environment", met.environment, self._row),
            mobility=self._part("mobility", met.mobility, self._maps),
            connectivity=self._part("connectivity", met.connectivity, self._maps),
            current=self._part("current", met.current, lambda rows: tuple(map(self._row, rows))),
            suitability=suitability,
            narrow=self._narrow,
            ranges={
                species: Range(key, weights)
                for species, (key, of_all) in met.ranges.items()
                if (weights := self._part(("range", key), of_all, self._row)).any()
            },
        )

    def _part(self, name: object, whole: Any, cut: Callable[[Any], Any]) -> Any:
        if whole is None:
            return None
        if name not in self._kept or self._kept[name][0] is not whole:
            self._kept[name] = whole, cut(whole)
        return self._kept[name][1]

    def _row(self, row: Floats) -> Floats:
        return row[self._columns].copy()

    def _maps(self, maps: SpeciesMaps) -> SpeciesMaps:
        return maps._replace(rows=list(map(self._row, maps.rows)))
