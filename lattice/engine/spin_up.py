"""Steps before the start, in which a world comes to rest."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from lattice.engine.processes import Process
from lattice.engine.simulation import Simulation
from lattice.movement.interface import Barrier
from lattice.world.events.harvests import Harvest
from lattice.world.world import World
from models.context import YEAR_SECONDS
from models.state import Floats

Lasting = TypeVar("Lasting", Harvest, Barrier)
Held = TypeVar("Held", bound=World)


class Settled(NamedTuple):
    """The state after a spin-up."""

    abundance: Floats  #: (species, site), in the state's unit
    levels: dict[str, Floats]  #: of the reservoirs
    #: Each species' mean total in the last tenth of the steps less that in the tenth before, over
    #: the larger of the two.
    drift: Floats


def spin_up(world: World, steps: int, processes: Sequence[Process], threads: int) -> Settled:
    """Take steps under the conditions of the first year, or of the first step if that is longer.

    They are numbered up to 0, and so have random numbers of their own. There are no disturbances,
    and only those harvests and barriers that begin with the run.
    """
    with _SpinUp(held_still(world), processes=processes, threads=threads) as sim:
        return sim.settle(steps)


def held_still(world: Held) -> Held:
    """A world as its spin-up has it."""
    cycle = max(1, min(round(YEAR_SECONDS / world.clock.seconds), world.scenario.steps))
    harvests = [_if_from_the_start(harvest) for harvest in world.harvests]
    barriers = [
        placed._replace(barrier=_if_from_the_start(placed.barrier)) for placed in world.barriers
    ]
    return replace(
        world, cycle=cycle, disturbances=[], harvests=harvests, barriers=barriers, folder=None
    )


def settle(
    held: World, steps: int, advance: Callable[[int], None], totals: Callable[[], Floats]
) -> Floats:
    """Take the steps of a spin-up, and return the `drift` of the totals."""
    assert held.cycle
    tenth = min(max(steps // 10 // held.cycle, 1) * held.cycle, steps // 2)
    advance(steps - 2 * tenth)
    sums = np.zeros((2, *totals().shape))
    for taken in range(2 * tenth):
        advance(1)
        sums[taken // tenth] += totals()
    larger = sums.max(axis=0)
    return (sums[1] - sums[0]) / np.where(larger > 0, larger, 1)


def _if_from_the_start(event: Lasting) -> Lasting:
    return event if event.steps.start == 1 else event._replace(steps=range(0))


class _SpinUp(Simulation):
    def _record(self) -> None:
        """Only its end is kept."""

    def settle(self, steps: int) -> Settled:
        state, world = self._state, self._world
        state.step = -steps
        drift = settle(world, steps, self.advance, lambda: world.summed(state.abundance))
        return Settled(state.abundance.copy(), state.reservoirs(), drift)
