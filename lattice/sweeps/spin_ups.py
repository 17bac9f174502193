"""The spin-up of a sweep's control, and the cases that start from its end."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from lattice.engine.signals import held_signals
from lattice.engine.spin_up import Settled, spin_up
from lattice.errors import LatticeError, about_some, counted
from lattice.limits import MAX_STEPS
from lattice.results.durable import replacing
from lattice.results.places import place_frame
from lattice.scenario.digests import digest_of
from lattice.scenario.resolving import resolved
from lattice.sweeps.plan import Job
from lattice.sweeps.sharing import turn_of
from lattice.sweeps.tasks import Result, Task, guarded, unpacked
from lattice.world.batches.batch import Batch
from lattice.world.building import build_world
from lattice.world.rules.zones import reservoirs_of
from lattice.world.sites.amounts import fit_to_zones
from lattice.world.world import World
from models.state import Floats

#: After the name of the control's run, that of the file in which its spin-up is kept.
KEPT = ".spin-up.npz"
#: The attribute of a run that began with one. It has the number of its steps.
SPIN_UP = "spin_up"
_LEVEL = "level_"


def settle(task: Task, control: Job) -> Result:
    """The end of a control's spin-up. Where runs are kept it is kept too, for resuming."""
    return guarded(partial(_settle, task, control), f"the spin-up of {control.name}")


def _settle(task: Task, control: Job) -> Result:
    unrecorded = {"output.folder": None, "output.every": MAX_STEPS, "output.record": None}
    world = build_world(
        task.draft, control.overrides | unrecorded, threads=task.threads, review=False
    )
    made_from = [task.spin_up, world.origin.attributes]
    digest = digest_of([json.dumps(made_from).encode()])
    path = task.home / f"{control.name}{KEPT}" if task.home else None
    if path and (kept := _kept(path, digest)):
        return kept
    with turn_of(task, world.size), held_signals():
        end = spin_up(world, task.spin_up, unpacked(task.processes), task.threads)
    result = settled_result(world, end, task.spin_up) | {"digest": np.array(digest)}
    if path:
        with replacing(path) as temporary:
            np.savez(temporary, allow_pickle=False, **result)
    return result


def settled_result(world: World, end: Settled, steps: int) -> Result:
    """The end of a spin-up, with what a case must know of it."""
    arrays = {
        "abundance": end.abundance,
        "drift": end.drift,
        "species": list(world.web),
        "starts": _starts(world),
        "inside": world.landscape.inside,
        "places": _places(world),
        "unit": _unit(world),
        "steps": steps,
        "inputs": world.origin.attributes["input_sha256"],
    } | {_LEVEL + name: level for name, level in end.levels.items()}
    return {name: np.asarray(value) for name, value in arrays.items()}


def _kept(path: Path, digest: str) -> Result | None:
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(path) as file:
        if str(file["digest"]) == digest:
            return dict(file)
    return None


def started_from(settled: Result, world: World) -> World:
    """A case's world with that start. What the case itself says of its start holds."""
    carried, levels, notes = _carried_over(settled, world)
    attributes = world.origin.attributes | {SPIN_UP: str(settled["steps"])}
    return replace(
        world,
        start=replace(world.start, settled=carried),
        levels=world.levels | levels,
        origin=replace(world.origin, attributes=attributes),
        notes=world.notes + notes,
    )


def batch_started_from(settled: Result, batch: Batch) -> tuple[Batch, list[str]]:
    """The same, from the end of each member's own spin-up. The notes come apart."""
    carried, levels, notes = _carried_over(settled, batch.lead)
    for species, amounts in carried.items():
        fit_to_zones(amounts.T, species, batch.lead.zones)
    in_columns = {name: batch.lineup.spread(level) for name, level in levels.items()}
    return replace(batch, settled=carried, levels=batch.levels | in_columns), notes


def _carried_over(
    settled: Result, world: World
) -> tuple[dict[int, Floats], dict[str, Floats], list[str]]:
    """The species' amounts and the reservoirs' levels at a case's sites, and notes on those."""
    if str(settled["places"]) != _places(world):
        raise LatticeError("its grid or its patches are not those of the control's spin-up.")
    if str(settled["unit"]) != _unit(world):
        raise LatticeError(
            f"it holds {_unit(world)}, and the control's spin-up holds {settled['unit']}."
        )
    then_inside, inside = settled["inside"], world.landscape.inside

    def here(values: Floats, elsewhere: float) -> Floats:
        cells = np.full((*values.shape[:-1], *then_inside.shape), elsewhere)
        cells[..., then_inside] = values
        return cells[..., inside]

    starts = zip(settled["species"].tolist(), settled["starts"].tolist(), strict=True)
    rows = dict(zip(starts, np.moveaxis(settled["abundance"], -2, 0), strict=True))
    of_case = list(zip(world.web, _starts(world), strict=True))
    carried = {n: here(rows[start], 0.0) for n, start in enumerate(of_case) if start in rows}
    notes = about_some(
        [start[0] for start in of_case if start not in rows],
        "A case starts these species in its own way, and not from the spin-up: {}.",
    )
    if added := np.count_nonzero(inside & ~then_inside):
        notes.append(f"A case has {counted(added, 'site')} that the spin-up lacks, and left empty.")
    pools = reservoirs_of(world.models)
    levels = {n: here(settled[_LEVEL + n], np.nan) for n in pools if _LEVEL + n in settled}
    return carried, levels, notes


def traces_of(settled: Result, world: World) -> Result:
    """What a run's result says of its spin-up."""
    drift = dict(zip(settled["species"].tolist(), settled["drift"].T, strict=True))
    unknown = np.full(settled["drift"].shape[:-1], np.nan)
    inputs = json.loads(str(settled["inputs"])) | json.loads(
        world.origin.attributes["input_sha256"]
    )
    return {
        "spin_up_drift": np.array([drift.get(name, unknown) for name in world.web]).T,
        "inputs": np.array(json.dumps(inputs)),
    }


def _starts(world: World) -> list[str]:
    """What each species' start is written as."""
    shared = resolved(world.scenario.initial)
    initials = (resolved(form) for _, form in world.web.nodes(data="initial"))
    return [
        digest_of([json.dumps([shared if form is None else form]).encode()]) for form in initials
    ]


def _places(world: World) -> str:
    space = world.landscape.space
    places = [axis.values.tolist() for axis in place_frame(space).values()]
    return digest_of([repr([places, space.cell_size]).encode()])


def _unit(world: World) -> str:
    units = world.units
    name = f"whole {units.name}" if units.whole else units.name
    return name if units.scale == 1 else f"{name}, counted as {units.scale:g} individuals"
