"""The one loop, for the members of a batch."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lattice.engine.movers import movers_of
from lattice.engine.observer import series_of_movement, sums_of
from lattice.engine.signals import held_signals
from lattice.engine.simulation import stages_of
from lattice.engine.spin_up import Settled, held_still, settle
from lattice.engine.state import State
from lattice.engine.strides import Strides
from lattice.engine.workers import Workers
from lattice.errors import LatticeError
from lattice.limits import MAX_COUNT
from lattice.movement.by_distance.members import MemberMovement
from lattice.movement.interface import Movers, MovingMembers
from lattice.results.variables import CATCH, CATCH_TONNES, LOST, STOCK_TONNES
from lattice.world.batches.batch import Batch
from lattice.world.cover.cover import Narrow
from lattice.world.events.disturbances import struck
from models.state import LANES, Floats, Share


class Record(NamedTuple):
    """What a sweep needs of one record. Each array has the members first, and the run's unit."""

    abundance: Floats  #: (member, species, site)
    series: dict[str, Floats]  #: `occupancy` only tells whether a species is anywhere


class BatchRun:
    """Use it in a `with` block."""

    def __init__(self, batch: Batch, threads: int) -> None:
        self._batch, self._workers, self._strides = batch, Workers(threads), Strides()
        self._state = _BatchState(batch, self._workers.share, threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.__exit__()

    @property
    def failed(self) -> NDArray[np.bool_]:
        """By member: whether anything has gone wrong. It must then go alone, to be told what."""
        return self._state.failed

    def records(self) -> Iterator[Record]:
        """Take all steps, and give each record on the way."""
        scenario = self._batch.scenario
        for step in record_steps(scenario.steps, scenario.output.every).tolist():
            self._advance(step - self._state.step)
            yield self._state.record()

    def settle(self, steps: int) -> Settled:
        """Take a spin-up, in a batch that is `held_still`. Its arrays have the members first."""
        state, lineup = self._state, self._batch.lineup
        state.record()  # which finds a start that is too large
        state.step = -steps

        def totals() -> Floats:
            return self._batch.lead.summed(lineup.by_member(state.abundance))

        drift = settle(self._batch, steps, self._advance, totals)
        levels = {name: lineup.by_member(row) for name, row in state.reservoirs().items()}
        return Settled(lineup.by_member(state.abundance), levels, drift)

    def _advance(self, steps: int) -> None:
        state = self._state
        with held_signals() as stop_if_asked:
            for stride in self._strides.until(state.step + steps, lambda: state.step):
                state.begin_step(reversible=False)
                for stage in stages_of(state, stride):
                    stage()
                stop_if_asked()


def spin_up_all(batch: Batch, steps: int, threads: int) -> tuple[Settled, NDArray[np.bool_]]:
    """The end of each member's spin-up, and whether that `failed`."""
    with BatchRun(held_still(batch), threads) as run:
        return run.settle(steps), run.failed


def record_steps(steps: int, every: int) -> NDArray[np.int32]:
    """The steps that have a record."""
    return np.append(np.arange(0, steps, every), steps).astype(np.int32)


class _BatchState(State):
    def __init__(self, batch: Batch, share: Share, threads: int) -> None:
        self._batch, self._threads = batch, threads
        self._failed = np.zeros(batch.lineup.groups * LANES, bool)
        super().__init__(batch, share, threads)

    @property
    def failed(self) -> NDArray[np.bool_]:
        failed, lineup = self._failed.copy(), self._batch.lineup
        for runner in self.runners.values():
            groups, columns = np.divmod(
                runner.rule.given_up, len(runner.zone.sites) // lineup.groups
            )
            failed[(groups * LANES + columns % LANES).astype(int)] = True
        if isinstance(self.movement, MemberMovement):
            failed[list(self.movement.given_up)] = True
        return failed[: lineup.members]

    def disturb(self) -> None:
        """Members that draw, or differ in what they multiply by, are struck one by one."""
        batch = self._batch
        for number, event in enumerate(batch.disturbances, start=1):
            if self.step != event.steps.start:
                continue
            if batch.lead.whole_sites.any() or np.ndim(event.multiply.get("abundance", 1)):
                for member in range(batch.lineup.members):
                    self._strike(number, member)
            else:
                self.strike(event, number)

    def record(self) -> Record:
        """Take a record, and begin to count anew."""
        batch, lead, by_member = self._batch, self._batch.lead, self._batch.lineup.by_member
        abundance, scale = by_member(self.abundance), batch.units.scale
        if batch.units.whole and abundance.max() > MAX_COUNT:
            self._failed[: len(abundance)] |= abundance.max(axis=(1, 2)) > MAX_COUNT
        series = sums_of(lead, abundance, "total", STOCK_TONNES)
        if batch.has_catch:
            series |= sums_of(lead, by_member(self.catch()), CATCH, CATCH_TONNES)
        if isinstance(self.movement, MemberMovement):
            tallies = self.movement.tallies
            series |= series_of_movement(lead, tallies) | {LOST: tallies[LOST]}
            self.movement.clear_tallies()
        for array in self._sums_of_rules.values():
            array.fill(0)
        occupancy = {"occupancy": batch.presence.anywhere(abundance, scale)}
        if scale == 1:
            return Record(abundance, series | occupancy)
        return Record(
            abundance / scale, {n: sums / scale for n, sums in series.items()} | occupancy
        )

    def _movers(self, start: Floats, threads: int) -> Movers:
        batch, lineup = self._batch, self._batch.lineup
        members = MovingMembers(
            lineup=lineup,
            seeds=batch.seeds,
            diffusion=batch.diffusion,
            movers=self._movers_of,
            narrow=partial(_narrow_of, batch),
            shares_narrow_cover=batch.shares_narrow_cover,
        )
        duration = lineup.spread(batch.durations[:, batch.fields.zone_of_site])
        return self._movers_of(0)._replace(web=batch.web, duration=duration, members=members)

    def _movers_of(self, member: int) -> Movers:
        batch = self._batch
        world = replace(batch.member(member), scenario=batch.scenario)
        movers = movers_of(world, batch.starts[member], self._threads)
        return movers._replace(seed=int(batch.seeds[member]))

    def _strike(self, number: int, member: int) -> None:
        batch, lead = self._batch, self._batch.lead
        abundance = self.abundance[:, batch.lineup.columns_of_member(member)]
        event, seed = batch.member(member).disturbances[number - 1], int(batch.seeds[member])
        self.edits += 1
        try:
            for species, amounts in struck(
                event, number, abundance, lead.zones, lead.whole_sites, seed
            ):
                abundance[species] = amounts
        except LatticeError:
            self._failed[member] = True


def _narrow_of(batch: Batch, member: int) -> Callable[[int], Narrow | None]:
    return (batch.lead if batch.shares_narrow_cover else batch.member(member)).narrow.__getitem__
