"""A sweep's folder: which runs are done, and whether they still belong to the scenario."""

import json
import uuid
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path

from lattice.engine.processes import process_attribute, process_changes
from lattice.engine.resuming import changes_since
from lattice.errors import Findings, LatticeError
from lattice.results.durable import WASTE, clear_temporaries, clear_waste, replacing
from lattice.results.extent import extent_of
from lattice.results.folder import cannot_resume, holds_run, remove_run
from lattice.results.upgrades import NOTHING_TO_COMPARE
from lattice.results.variables import SWEEP_STATE, TRACKING
from lattice.scenario.changes import differences, order_changes
from lattice.scenario.loading import load
from lattice.scenario.resolving import resolved
from lattice.sweeps.blocks import Block
from lattice.sweeps.plan import Plan, cell_name
from lattice.sweeps.result_files import ResultFiles
from lattice.sweeps.schedule import Schedule
from lattice.sweeps.spin_ups import KEPT
from lattice.sweeps.tasks import LEAD, Result, Task, world_of
from lattice.world.world import World

SUMMARY, RUNS, FINISHED = "summary.nc", "runs", "finished"
_OTHER_DRAWS = "its samples were drawn by another version of SciPy"
_OTHER_ROWS = "rows of sweep.sample.table have changed"


def sweep_id(folder: Path) -> str | None:
    """What tells a folder's sweep from one that replaces it. Resuming keeps it."""
    state = folder / SWEEP_STATE
    return json.loads(state.read_bytes()).get(TRACKING) if state.is_file() else None


class Ledger:
    """Keeps the results of the finished runs, and what they were made from."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self._folder, self._plan = folder, plan
        self._files = ResultFiles(folder / FINISHED)

    def open(self, drawn_seed: int, overwrite: bool, resume: bool) -> int:
        """Make the folder ready, and return the sweep's seed."""
        folder = self._folder
        is_sweep = (folder / SWEEP_STATE).is_file()
        self._require_free(is_sweep, may_change=overwrite or resume)
        if is_sweep:
            clear_waste(folder / FINISHED)
            clear_waste(folder / RUNS)
            self._files.clear_temporaries()
            clear_temporaries(folder / RUNS, f"*{KEPT}")
        clear_temporaries(folder, SUMMARY, SWEEP_STATE)
        cells = self._cells()
        if is_sweep and overwrite:
            (folder / SUMMARY).unlink(missing_ok=True)
            self._files.remove_batches()
            self._remove({*self._earlier_cells(), *cells})
        before = json.loads((folder / SWEEP_STATE).read_bytes()) if is_sweep and resume else None
        seed = self._plan.base.scenario.seed
        if seed is None:
            seed = before["seed"] if before else drawn_seed
        state: dict[str, object] = {"seed": seed, "sweep": self._settings()}
        if before:
            changes = list(differences({key: before[key] for key in state}, state))
            self._refuse(changes + process_changes(before, self._plan.process_names))
            self._settle_changed_cells(before["cells"], cells)
        state |= process_attribute(self._plan.process_names)
        state[TRACKING] = before.get(TRACKING) if before else str(uuid.uuid4())
        state["cells"] = before["cells"] | cells if before else cells
        with replacing(folder / SWEEP_STATE) as temporary:
            temporary.write_text(json.dumps(state), encoding="ascii")
        return int(seed)

    def _require_free(self, is_sweep: bool, may_change: bool) -> None:
        folder = self._folder
        is_taken = any((folder / name).exists() for name in (RUNS, FINISHED, SUMMARY))
        if not is_sweep and (is_taken or holds_run(folder)):
            raise LatticeError(f"{folder} holds a run or other files, not a sweep. Choose another.")
        if is_sweep and not may_change:
            raise LatticeError(
                f"{folder} already holds a sweep. Choose another folder, finish the sweep with "
                "--resume, or replace it with --overwrite."
            )

    def _settle_changed_cells(self, old: Mapping[str, object], new: Mapping[str, object]) -> None:
        """A cell's keys may change only while no finished run depends on them."""
        plan = self._plan
        done = self._files.cells()
        if plan.settings.spin_up:
            done |= {plan.control_of(cell).name for cell in plan.cells if cell.name in done}
        changes = {name: list(differences(old[name], new[name])) for name in new if name in old}
        self._refuse([text for name in changes if name in done for text in changes[name]])
        self._remove({name for name in changes if changes[name]})  # mended after all had failed

    def disk_to_finish(self, each: float) -> float:
        """The bytes that the unfinished runs still lack, if `each` takes so many in the end."""
        plan, finished = self._plan, {path.stem for path in self._files.of_lone_runs()}
        runs = product(
            plan.cells, range(plan.design.size if plan.design else 1), range(plan.shape[-1])
        )
        names = (plan.run_name(*run) for run in runs)
        homes = [self._folder / RUNS / name for name in names if name not in finished]
        begun = filter(None, (extent_of(home) for home in homes if home.exists()))
        return each * len(homes) - sum(min(each, part.size) for part in begun)

    def finished(self, task: Task, schedule: Schedule) -> Iterator[Block]:
        """The results that are there. It refuses them if what they were made from has changed."""
        base = self._plan.base
        world, made_for = None, None
        for block, has_its_samples in self._files.read(schedule):
            result, run = block.result, int(block.numbers[0])
            changed = [
                f"{name} has changed"
                for name, digest in json.loads(str(result["inputs"])).items()
                if base.digest(base.locate(name)) != digest
            ]
            if not has_its_samples:
                changed.append(_OTHER_ROWS if self._plan.has_table else _OTHER_DRAWS)
            self._refuse(changed)
            job = schedule.job(run)
            keys = job.overrides | json.loads(str(result.get(LEAD, "{}")))
            # One world serves for all replicates of a sample, which follow one another.
            if world is None or made_for != (job.place[:-1], str(result.get(LEAD))):
                made_for = job.place[:-1], str(result.get(LEAD))
                world = world_of(task, job._replace(overrides=keys), will_run=False)
            self._refuse(list(self._changed_values(world, result, world.seed == keys["seed"])))
            yield block

    def keep(self, schedule: Schedule, block: Block) -> None:
        """Store a result. A failed run is left to be done again."""
        if "error" not in block.result:
            self._files.write(schedule, block)

    def _changed_values(self, world: World, result: Result, is_same_run: bool) -> Iterator[str]:
        """What differs between a world and a result, which may be of another seed."""
        if is_same_run:
            yield from order_changes(result["species"].tolist(), list(world.web))
        if "values" in result:
            yield from world.origin.changed_values(str(result["values"]), is_same_run)
        elif is_same_run:
            with suppress(LatticeError):  # with no digests its maps must tell, which may have gone
                if world.folder:
                    yield from changes_since(world.folder, world, self._plan.process_names)
                    return
            self._plan.notes.append(NOTHING_TO_COMPARE)

    def _settings(self) -> dict[str, object]:
        """The keys of `[sweep]` on which finished runs depend. Only a hypercube cannot grow."""
        plan, settings = self._plan, self._plan.settings
        keys: dict[str, object] = {"keep": settings.keep, "window": settings.window}
        if plan.averages_whole_years:
            keys["window"] = "whole years, for the seasons"
        if settings.spin_up:
            keys |= {"spin_up": settings.spin_up, "control": plan.control}
        if design := plan.design:
            sample = design.written | {"order": list(design.ranges)}
            if design.method != "latin":
                sample["count"] = None
            if plan.has_table:  # whose rows are compared one by one
                sample["ranges"] = None
            keys["sample"] = sample
        return keys

    def _earlier_cells(self) -> list[str]:
        with suppress(ValueError, KeyError):  # a damaged sweep can be replaced too
            return list(json.loads((self._folder / SWEEP_STATE).read_bytes())["cells"])
        return []

    def _remove(self, cells: Container[str]) -> None:
        """Delete what was written for these cells' runs, and nothing that the user put there."""
        finished, runs = self._folder / FINISHED, self._folder / RUNS

        for path in [*finished.glob("*.npz"), *runs.glob(f"*{KEPT}")]:
            if cell_name(path.name.removesuffix(KEPT).removesuffix(".npz")) in cells:
                path.unlink()
        for name in {path.name.removesuffix(WASTE) for path in runs.glob("*")}:
            if cell_name(name) in cells:
                remove_run(runs / name)
        for home in (finished, runs):
            with suppress(OSError):  # unless it is empty
                home.rmdir()

    def _cells(self) -> dict[str, object]:
        cells: dict[str, object] = {}
        for cell in self._plan.cells:
            overrides = cell.overrides | {"seed": None, "output.folder": None}
            cells[cell.name] = resolved(load(self._plan.draft, overrides, Findings()).scenario)
        return dict(json.loads(json.dumps(cells)))

    def _refuse(self, changes: list[str]) -> None:
        if changes:
            raise cannot_resume(self._folder, changes)
