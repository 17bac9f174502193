"""When a run is recorded and saved."""

from lattice.engine.observer import take_census, take_maps
from lattice.engine.state import State
from lattice.results.restarts import Restart
from lattice.results.store import Store
from lattice.world.world import World


class Recorder:
    """Takes a state's records, every `output.every` steps and at the end, and its restarts."""

    def __init__(self, world: World, state: State, store: Store) -> None:
        self._world, self._state, self._store = world, state, store
        self._every, self._last = world.scenario.output.every, world.scenario.steps
        self._recorded: object = None
        self._saved: object = None

    def take_up(self, restart: Restart, complete: bool) -> None:
        """Go on from a restart. Only a last record between the regular ones may be missing."""
        assert restart.abundance is not None
        self._state.restore(restart.step, restart.abundance, restart.carried)
        self._saved = self._state.version
        if restart.step % self._every and not complete:
            self.record()

    @property
    def steps_to_record(self) -> int:
        """How many steps it is to the next regular record."""
        return self._every - self._state.step % self._every

    def record(self) -> None:
        """Record the state and save a restart, if those are due."""
        world, state, store = self._world, self._state, self._store
        regular, last = state.step % self._every == 0, state.step == self._last
        if last and not regular:
            store.set_apart()
        if regular or last:
            names = {quantity.name for quantity in store.layout.timed} | set(state.fields.given)
            census = take_census(world, state, store.layout)
            store.record(census, take_maps(world, state, names))
        if regular:
            state.clear_tallies()
            self._recorded = state.version
        if store.wants_restart() or last or state.step == 0:
            self._save()

    def save(self) -> None:
        """Save a restart, unless the last one still holds or a step has failed half way."""
        if self._saved != self._state.version and not self._state.torn:
            self._save()

    def _save(self) -> None:
        state = self._state
        in_record = self._recorded == state.version and self._world.units.scale == 1
        abundance = None if in_record else state.abundance
        self._store.save(Restart(state.step, abundance, state.carried()))
        self._saved = state.version
