"""All that changes in a run, and the stages of a step that change it."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lattice.engine.budgets import Budgets
from lattice.engine.conditions import Conditions
from lattice.engine.movers import movers_of
from lattice.engine.zones import ZoneRunner
from lattice.errors import LatticeError, warn_of
from lattice.movement.forms import movement_of
from lattice.movement.interface import Movers
from lattice.results.variables import CATCH, LOST, MOBILITY, NET_GROWTH, NET_MIGRATION
from lattice.world.events.disturbances import Disturbance, struck
from lattice.world.rules.zones import Zone, reservoirs_of
from lattice.world.world import World
from models.errors import SiteFailure
from models.habitat import Habitat
from models.state import Floats, Share, populations_from

_EDITS = "edits"
_GIVEN = "field_"  # in a restart, before the name of a field that the user has set


class _Before(NamedTuple):
    """What a step has changed before its local rule, as it was."""

    abundance: dict[int, Floats]  #: by species
    disturbed: Floats
    given_fields: dict[str, Floats]
    edits: int


class State:
    """A run after `step` steps, or within that step."""

    def __init__(self, world: World, share: Share, threads: int) -> None:
        self._world, self._share = world, share
        sites = world.columns
        self.step = 0
        #: How often something has been set since the last local rule.
        self.edits = 0
        #: Whether a step has begun and not ended. That is no state to save, or to go on from.
        self.torn = False
        self._before: _Before | None = None
        self._upset = False  # whether this step follows a change, which may make it much dearer
        settings, start = world.scenario.migration, world.take_start()
        self._conditions = Conditions(world, share)
        self.fields = self._conditions.fields

        self.movement = movement_of(settings, self._movers(start, threads))
        self._records_mobility = MOBILITY in world.scenario.output.record
        handed = {"preference", MOBILITY} if self._records_mobility else set()
        handed.update(self.movement.needs if self.movement else ())
        self.populations = populations_from(start, handed, world.weight, world.has_catch)
        if len({zone.model.hands_over for zone in world.zones}) > 1:  # where no rule fills them
            self.populations.room.fill(np.inf)
            self.populations.hunger.fill(1)
        #: (species, site), live and in the state's unit.
        self.abundance = self.populations.abundance[:, :sites]
        self._disturbed = np.zeros(len(world.web))
        self.budgets = Budgets(world.scenario.output.record, self.abundance, share)
        self.runners = {
            number: ZoneRunner(zone, self.habitats[number], self.populations, sites)
            for number, zone in enumerate(world.zones)
            if len(zone.sites)
        }
        for name, zone, row in self._reservoir_rows():
            if name in world.levels:
                level = world.levels[name][zone.sites]
                np.copyto(row, level, where=~np.isnan(level))

    def begin_step(self, reversible: bool) -> None:
        """A `reversible` step can be taken back until its processes have ended."""
        if reversible:
            self._before = _Before({}, self._disturbed.copy(), dict(self.fields.given), self.edits)
        self.torn = True
        self.step += 1

    def take_back_step(self) -> None:
        """Give up the step that is under way. If it cannot be undone, the state stays `torn`."""
        before, self._before = self._before, None
        self.step -= 1
        if before is None:
            return
        for species, amounts in before.abundance.items():
            self.abundance[species] = amounts
        self._disturbed, self.edits = before.disturbed, before.edits
        self.fields.given = before.given_fields
        self.update_fields()
        self.torn = False

    def update_fields(self) -> None:
        """Bring the fields that change in time to this step."""
        self.fields.update(self._world.like(self.step))

    def disturb(self) -> None:
        """Multiply and add as the disturbances that begin in this step ask."""
        for number, disturbance in enumerate(self._world.disturbances, start=1):
            if self.step == disturbance.steps.start:
                self.strike(disturbance, number)

    def strike(self, disturbance: Disturbance, number: int) -> None:
        """Multiply and add as one disturbance asks."""
        world = self._world
        for species, amounts in struck(
            disturbance, number, self.abundance, world.zones, world.whole_sites, world.seed
        ):
            self.set_abundance(species, amounts)

    def harvest(self) -> None:
        """Take the harvests in the zones whose rules do not have them in their equations."""
        self._before = None  # from here on the step cannot be taken back
        self._upset = self.edits > 0
        self.edits = 0
        self.budgets.begin(NET_GROWTH)  # which ends after the rules
        for number in self._harvested_zones:
            runner = self.runners[number]
            work = partial(runner.harvest, self.habitats[number], self.step)
            self._share(f"harvest {number}", len(runner.state.births), work)

    def apply_rules(self, most: int) -> None:
        """Let each zone's rule take this step, and the like ones after it, up to `most` in all."""
        steps, habitats = self._like_steps(most), self.habitats
        self.step = steps[-1]
        wanted = self._moves_in(self.step) or self._records_mobility
        hand_over = wanted and len(self.populations.preference) > 0
        for number, runner in self.runners.items():
            work = partial(runner.advance, habitats[number], steps, hand_over)
            try:
                self._share(f"zone {number}", len(runner.state.births), work)
            except SiteFailure as failure:
                self.step = failure.step
                length = runner.zone.model.duration(self._world.clock.seconds)
                raise LatticeError(
                    f"The equations at {self._world.landscape.name_site(failure.site)} cannot be "
                    f"integrated past time {(self.step - 1 + failure.share) * length:.6g}, in step "
                    f"{self.step:,}. Check the rates, and try a shorter step or looser tolerances."
                ) from None
        self.budgets.end(NET_GROWTH)

    def move(self) -> None:
        """Let the species migrate, in the steps in which they do."""
        if self.movement and self._moves_in(self.step):
            surroundings = self._conditions.surroundings(self.step)
            self.budgets.begin(NET_MIGRATION)
            self.movement.move(self.populations, surroundings, self.step, self._share)
            self.budgets.end(NET_MIGRATION)
            while self.movement.notes:
                warn_of([f"In step {self.step:,}, {self.movement.notes.pop(0)}"], stacklevel=1)

    def set_abundance(self, species: int, amounts: Floats) -> None:
        """Replace a species' amounts, and tally the change as `disturbed`."""
        if self._before and species not in self._before.abundance:
            self._before.abundance[species] = self.abundance[species].copy()
        self.edits += 1
        self._disturbed[species] += self._world.summed(amounts - self.abundance[species])
        self.abundance[species] = amounts

    def set_field(self, name: str, values: Floats) -> None:
        """Replace a field from now on."""
        self.edits += 1
        self.fields.given[name] = values

    @property
    def version(self) -> object:
        """Something that differs if the state may."""
        return self.step, self.edits

    @property
    def habitats(self) -> list[Habitat]:
        """Each zone's habitat in this step."""
        return self._conditions.habitats(self.step)

    def reservoirs(self) -> dict[str, Floats]:
        """Each reservoir's level at every site. It is NaN in a zone whose rule lacks it."""
        names = reservoirs_of(zone.model for zone in self._world.zones)
        levels = {name: np.full(self._world.columns, np.nan) for name in names}
        for name, zone, row in self._reservoir_rows():
            levels[name][zone.sites] = row
        return levels

    def tallies(self) -> dict[str, Floats]:
        """Each species' births, deaths and so on since `clear_tallies`, in the state's unit."""
        births, deaths, migrants, lost = np.zeros((4, len(self.abundance)))
        for runner in self.runners.values():
            births[runner.zone.species] += runner.state.births.sum(axis=0)
            deaths[runner.zone.species] += runner.state.deaths.sum(axis=0)
        if self.movement:
            migrants += self.movement.tallies["migrants"]
            lost += self.movement.tallies.get(LOST, 0)
        tallies = {"births": births, "deaths": deaths, "migrants": migrants, LOST: lost}
        return tallies | {"disturbed": self._disturbed.copy()}

    def catch(self) -> Floats:
        """What has been caught since `clear_tallies`, as (species, site)."""
        catch = np.zeros(self.abundance.shape)
        for runner in self.runners.values():
            zone, rows = runner.zone, list(runner.zone.context.caught)
            caught = runner.state.catch[rows, : len(zone.sites)]
            if len(zone.sites) == self._world.columns:
                catch[zone.species[rows]] = caught
            else:
                catch[np.ix_(zone.species[rows], zone.sites)] = caught
        return catch

    def clear_tallies(self) -> None:
        """Begin to count anew."""
        for array in self._running_sums().values():
            array.fill(0)

    def carried(self) -> dict[str, Floats]:
        """What a restart holds besides the abundance. Their names are format."""
        arrays = self._running_sums() | {_GIVEN + n: v for n, v in self.fields.given.items()}
        if self.edits:
            arrays[_EDITS] = np.array(self.edits)
        for number, runner in self.runners.items():
            arrays[f"memory{number}"] = runner.rule.memory
            if len(runner.rule.reservoirs):
                arrays[f"reservoirs{number}"] = runner.rule.reservoirs
        if self._records_mobility:
            arrays[MOBILITY] = self.populations.mobility
        return arrays

    def restore(self, step: int, abundance: Floats, carried: Mapping[str, Floats]) -> None:
        """Become the state that a restart holds."""
        self.step, self.abundance[:] = step, abundance
        for name, array in self.carried().items():
            np.copyto(array, carried[name])
        self.fields.given = {
            n: carried[_GIVEN + n] for n in self.fields.now if _GIVEN + n in carried
        }
        self.edits = int(carried.get(_EDITS, 0))
        self.update_fields()

    def _movers(self, start: Floats, threads: int) -> Movers:
        return movers_of(self._world, start, threads)

    def _reservoir_rows(self) -> Iterator[tuple[str, Zone, Floats]]:
        """Each reservoir in each zone that has it, live."""
        for runner in self.runners.values():
            zone = runner.zone
            for kind, row in zip(zone.model.reservoirs, runner.rule.reservoirs, strict=True):
                yield kind.name, zone, row[: len(zone.sites)]

    def _running_sums(self) -> dict[str, Floats]:
        of_movement = self.movement.tallies if self.movement else {}
        return (
            {"disturbed": self._disturbed} | self._sums_of_rules | of_movement | self.budgets.sums
        )

    @cached_property
    def _sums_of_rules(self) -> dict[str, Floats]:
        arrays = {}
        for number, runner in self.runners.items():
            arrays[f"births{number}"] = runner.state.births
            arrays[f"deaths{number}"] = runner.state.deaths
            for species in runner.zone.context.caught:
                arrays[f"{CATCH}{number}_{species}"] = runner.state.catch[species]
        return arrays

    def _like_steps(self, most: int) -> range:
        """From this step on, the steps with the same habitat and nothing between their rules."""
        first, end = self.step, self.step + most
        if most == 1 or self._upset or self._moves_in(first) or self._harvested_zones:
            return range(first, first + 1)
        if NET_GROWTH in self.budgets.sums:  # whose rounding must not depend on the strides
            return range(first, first + 1)
        for event in self._world.disturbances:
            end = min([end, *(at for at in (event.steps.start, event.steps.stop) if at > first)])
        harvests = [harvest.name for harvest in self._conditions.open_harvests(first)]
        for step in range(first + 1, end):
            alike = [harvest.name for harvest in self._conditions.open_harvests(step)] == harvests
            alike = alike and not self.fields.changed_by(self._world.like(step))
            if not alike or self._moves_in(step - 1):
                return range(first, step)
        return range(first, end)

    def _moves_in(self, step: int) -> bool:
        return bool(self.movement) and step % self._world.scenario.migration.every == 0

    @property
    def _harvested_zones(self) -> list[int]:
        """The zones from which a harvest is taken before the rule, in this step."""
        if not self._world.harvests:
            return []
        return [
            number
            for number, runner in self.runners.items()
            if len(self.habitats[number].harvests) and not runner.zone.model.integrates_harvests
        ]
