"""Steps before the start, in which a world comes to rest."""

from collections.abc import Sequence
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
    cycle = max(1, min(round(YEAR_SECONDS / world.clock.seconds), world.scenario.steps))
    harvests = [_if_from_the_start(harvest) for harvest in world.harvests]
    barriers = [
        placed._replace(barrier=_if_from_the_start(placed.barrier)) for placed in world.barriers
    ]
    held = replace(
        world, cycle=cycle, disturbances=[], harvests=harvests, barriers=barriers, folder=None
    )
    tenth = min(max(steps // 10 // cycle, 1) * cycle, steps // 2)
    with _SpinUp(held, processes=processes, threads=threads) as sim:
        return sim.settle(steps, tenth)


def _if_from_the_start(event: Lasting) -> Lasting:
    return event if event.steps.start == 1 else event._replace(steps=range(0))


class _SpinUp(Simulation):
    def _record(self) -> None:
        """Only its end is kept."""

    def settle(self, steps: int, tenth: int) -> Settled:
        state, totals = self._state, np.zeros((2, len(self._world.web)))
        state.step = -steps
        self.advance(steps - 2 * tenth)
        for taken in range(2 * tenth):
            self.advance()
            totals[taken // tenth] += self._world.summed(state.abundance)
        larger = totals.max(axis=0)
        drift = (totals[1] - totals[0]) / np.where(larger > 0, larger, 1)
        return Settled(state.abundance.copy(), state.reservoirs(), drift)
