"""What has come back from a sweep's runs so far."""

import numpy as np

from lattice.sweeps.blocks import Block, Blocks
from lattice.sweeps.schedule import Numbers
from lattice.sweeps.tasks import FOR_RESUMING, LEAD


class Collected:
    """It takes little more memory than the summary will."""

    def __init__(self, runs: int) -> None:
        self.blocks = Blocks()
        self.errors: dict[int, str] = {}
        self.is_over, self.was_batched = np.zeros(runs, bool), np.zeros(runs, bool)
        self.count = 0  #: of the runs that are over
        self._notes: dict[str, tuple[int, int]] = {}  # with the first run and line that has each

    def add(self, block: Block) -> None:
        numbers, result = block
        self.count += int(np.count_nonzero(~self.is_over[numbers]))
        self.is_over[numbers], self.was_batched[numbers] = True, LEAD in result
        if "error" in result:
            self.errors |= dict.fromkeys(numbers.tolist(), str(result["error"]))
            return
        for line, note in enumerate(str(result.get("notes", "")).splitlines()):
            place = int(numbers.min()), line
            self._notes[note] = min(place, self._notes.get(note, place))
        measured = {name: result[name] for name in result if name not in ("notes", *FOR_RESUMING)}
        self.blocks.add(Block(numbers, measured))

    @property
    def notes(self) -> list[str]:
        return sorted(self._notes, key=self._notes.__getitem__)

    @property
    def missing(self) -> Numbers:
        return np.flatnonzero(~self.is_over)

    @property
    def sound(self) -> Numbers:
        is_sound = self.is_over.copy()
        is_sound[list(self.errors)] = False
        return np.flatnonzero(is_sound)
