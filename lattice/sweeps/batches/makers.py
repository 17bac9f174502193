"""Batches from runs of one kind, by the quickest way that their keys allow."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError
from lattice.scenario.loading import Draft, load
from lattice.sweeps.batches.kinds import Alike, Kind
from lattice.sweeps.batches.reasons import MOST_POPULATIONS, Reason
from lattice.sweeps.batches.running import gauge_for
from lattice.sweeps.gauges import Gauge
from lattice.sweeps.tasks import Task
from lattice.world.batches.at_once import Pattern
from lattice.world.batches.batch import Batch
from lattice.world.batches.from_worlds import batch_of_worlds
from lattice.world.batches.places import nudged, places_of
from lattice.world.building import build_world
from lattice.world.world import World
from models.members import require_sound
from models.state import LANES

_SHORT = 1e6  # population-steps, which take about as long as setting up a run
_NUMBERS_IN_A_BATCH = 400_000  # populations and links. More would gain nothing
_MOST_WORLDS = 128  # that are held at a time
_MOST_KEPT = 64  # makers, in one process


class Made(NamedTuple):
    batch: Batch
    keys_of_lead: dict[str, Any]  #: besides the kind's shared ones
    notes: list[str]  #: on the members' inputs
    gauge: Callable[[], Gauge]


@dataclass
class Maker:
    """With no `pattern`, each member needs a world of its own."""

    task: Task
    obstacle: Reason | None
    most: int = 0  #: members of a batch
    has_long_runs: bool = False  #: for which an idle lane costs more than setting one up
    pattern: Pattern | None = None
    keys_of_lead: dict[str, Any] = field(default_factory=dict)

    def for_runs(self, runs: Alike) -> Callable[[NDArray[np.intp]], Made]:
        """What makes a batch of any of up to `most` runs, or raises `Unlike`."""
        if self.pattern:
            return lambda chosen: self._at_once(runs.take(chosen))
        keys = [runs.keys_of(member) for member in range(len(runs.numbers))]
        worlds = [_world_or_none(self.task.draft, runs.kind.shared | each) for each in keys]

        def from_worlds(chosen: NDArray[np.intp]) -> Made:
            require_sound(np.array([worlds[member] is not None for member in chosen]))
            members = [world for member in chosen if (world := worlds[member])]
            notes = dict.fromkeys(note for world in members for note in world.notes)
            gauge = partial(gauge_for, members[0], self.task)
            return Made(batch_of_worlds(members), keys[chosen[0]], list(notes), gauge)

        return from_worlds

    def _at_once(self, runs: Alike) -> Made:
        assert self.pattern
        columns = {key: np.asarray(values, float) for key, values in runs.columns.items()}
        batch = self.pattern.batch(columns, runs.seeds)
        return Made(batch, self.keys_of_lead, [], lambda: self._gauge)

    @cached_property
    def _gauge(self) -> Gauge:
        assert self.pattern
        return gauge_for(self.pattern.lead, self.task)


def maker_for(task: Task, runs: Alike) -> Maker:
    """Each thread keeps those of the last kinds that it has met."""
    key = threading.get_ident(), runs.kind.number
    maker: Maker = task.makers.pop(key, None) or _new_maker(task, runs)
    if maker.obstacle != Reason.FAULTS:  # other runs of the kind may be sound
        task.makers[key] = maker
    for old in list(task.makers)[:-_MOST_KEPT]:
        task.makers.pop(old, None)
    return maker


def _new_maker(task: Task, runs: Alike) -> Maker:
    if not (found := _lead_of(task.draft, runs)):
        return Maker(task, Reason.FAULTS)
    lead, keys = found
    populations = len(lead.web) * lead.landscape.sites
    if populations > MOST_POPULATIONS:
        return Maker(task, Reason.LARGE)
    groups = _NUMBERS_IN_A_BATCH // (populations + lead.web.number_of_edges()) // LANES
    most = max(1, groups) * LANES
    is_long = populations * (lead.scenario.steps + task.spin_up) > _SHORT
    is_long &= lead.landscape.sites >= LANES  # or else it has idle lanes alone too
    pattern = _pattern_of(task.draft, runs.kind, lead, keys)
    return Maker(task, None, most if pattern else min(most, _MOST_WORLDS), is_long, pattern, keys)


def _lead_of(draft: Draft, runs: Alike) -> tuple[World, dict[str, Any]] | None:
    """The world at the keys' medians, or else that of the first sound run, with its keys."""
    medians = runs.kind.median | {"seed": int(runs.seeds[0])}
    for keys in chain([medians], map(runs.keys_of, range(len(runs.numbers)))):
        if lead := _world_or_none(draft, runs.kind.shared | keys):
            return lead, keys
    return None


def _pattern_of(draft: Draft, kind: Kind, lead: World, keys: dict[str, Any]) -> Pattern | None:
    """No member's keys are checked by themselves. So there is none unless their ends are sound."""
    values = {key: keys[key] for key in kind.median}
    inwards = {
        key: kind.least[key] if value == kind.greatest[key] else kind.greatest[key]
        for key, value in values.items()
    }
    probes = nudged(values, inwards)
    probe = _world_or_none(draft, kind.shared | keys | probes) if probes else lead
    if not probe or not (places := places_of(lead, probe, probes)):
        return None
    findings = Findings()
    for ends in (kind.least, kind.greatest) if probes else ():
        load(draft, kind.shared | ends, findings)
    fastest = {key: kind.greatest[key] for key in places.keys_of_movement}
    if findings.faults or (fastest and not _world_or_none(draft, kind.shared | keys | fastest)):
        return None
    return Pattern(lead, places)


def _world_or_none(draft: Draft, overrides: dict[str, Any]) -> World | None:
    with suppress(LatticeError, OSError):
        return build_world(draft, overrides | {"output.folder": None}, will_run=False, review=False)
    return None
