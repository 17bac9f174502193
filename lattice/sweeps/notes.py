"""What the user should know of a sweep's runs."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.errors import LatticeError, about_some, counted
from lattice.sweeps.batches.kinds import Kinds
from lattice.sweeps.collected import Collected
from lattice.sweeps.comparison import compared_along, control_of
from lattice.sweeps.schedule import Schedule
from lattice.sweeps.tasks import Task, world_of

_MOST_DRIFT = 0.01  # of a total, from one tenth of a spin-up to the next
_MOST_ALIKE = 3
_REVIEWED_NUMBERS = 400  # the keys whose ends are reviewed, times all keys: each takes time to set


def notes_on(
    task: Task, schedule: Schedule, collected: Collected, summary: xr.Dataset
) -> list[str]:
    """The runs' own notes, and those on all of them together."""
    lines = collected.notes
    for run in _still_to_review(schedule, collected):
        with suppress(LatticeError):  # its files may have gone since
            lines += world_of(task, schedule.job(run), will_run=False, review=True).notes
    notes = list(_each_kind_once(lines))
    results = (block.result for block in collected.blocks)
    notes += form_notes(result["by_distance"] for result in results if "by_distance" in result)
    design = schedule.plan.design
    if design and design.method == "latin" and _any_unbalanced(collected.errors.values()):
        notes.append("With balanced = true in [sweep.sample], only samples that balance are run.")
    if summary["stability"].isnull().all() and summary["richness"].any():
        notes.append("Stability needs two records in the window. Lower output.every.")
    return notes + _unrest_notes(summary) + list(_idle_notes(summary))


def _any_unbalanced(errors: Iterable[str]) -> bool:
    return any("is unbalanced" in error for error in errors)


def _still_to_review(schedule: Schedule, collected: Collected) -> list[int]:
    """Of batches, each kind's runs with the least and the greatest values of its keys, up to 20.

    Of other cells, the first sound run, if every run that is reviewed has failed.
    """
    sound = collected.sound
    cells, _, _ = schedule.parts_of(sound)
    was_batched = collected.was_batched[sound]
    is_unseen = ~np.isin(cells, cells[was_batched | schedule.are_reviewed(sound)])
    _, firsts = np.unique(cells[is_unseen], return_index=True)
    chosen = set(sound[is_unseen][firsts].tolist())
    if was_batched.any():
        keys = max(2, _REVIEWED_NUMBERS // max(len(schedule.samples), 1))
        for alike in Kinds(schedule).alike(sound[was_batched], keys):
            ends = [(values.argmin(), values.argmax()) for values in alike.columns.values()]
            chosen.update(alike.numbers[np.ravel(ends) if ends else [0]].tolist())
    return sorted(chosen)


def _each_kind_once(notes: Iterable[str]) -> Iterator[str]:
    """Of many notes that differ only in their numbers, as those of samples do, the first."""
    kinds: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        kinds.setdefault(_without_numbers(note), []).append(note)
    for alike in kinds.values():
        many = f"{alike[0]} Other runs have this note with other numbers."
        yield from alike if len(alike) <= _MOST_ALIKE else [many]


def _without_numbers(message: str) -> str:
    return re.sub(r"\d[\d.,e+-]*", "", message)


def form_notes(by_distance: Iterable[object]) -> list[str]:
    """From whether each run moves by distance."""
    mixed = (
        "Some runs move by distance and others by cell, with another default of `surplus_death`. "
        'For a control in which nobody moves, set migration.form = "distance" for all.'
    )
    return [mixed] if len(set(map(bool, by_distance))) > 1 else []


def _unrest_notes(summary: xr.Dataset) -> list[str]:
    """Name the species that had not come to rest, in the mean over replicates of some spin-up."""
    if "spin_up_drift" not in summary:
        return []
    drifts = summary["spin_up_drift"].mean("replicate")
    least, most = (end(drifts.dims[:-1]) for end in (drifts.min, drifts.max))
    drift = most.where(most > -least, least).to_series().dropna()
    restless = drift[abs(drift) > _MOST_DRIFT].sort_values(key=abs, ascending=False)
    return about_some(
        [f"{name} {share:+.0%}" for name, share in restless.items()],
        "Totals were still changing in the last tenth of a spin-up: {}. Raise sweep.spin_up, "
        "unless they cycle or fluctuate by themselves.",
    )


def _idle_notes(summary: xr.Dataset) -> Iterator[str]:
    """Name the cases and the varied keys that change no number at all."""
    remedy = "Check that their keys apply, and that no species' or link's own overrules them."
    results = summary.drop_vars(["error", "folder", "seed"])
    for along in compared_along(summary):
        _, base = control_of(summary, None, along)
        labels = summary[along].to_numpy().tolist()
        idle = [str(labels[number]) for number in _like_the_control(results, along, base)]
        if along == "case":
            yield from about_some(
                idle, f"These cases give exactly the control's results: {{}}. {remedy}"
            )
        elif len(idle) == len(labels) - 1:
            yield f"All values of {along} give exactly the same results. {remedy}"


def _like_the_control(results: xr.Dataset, along: str, base: int) -> NDArray[np.intp]:
    """The other places along a dimension at which every number is the control's."""
    is_alike = results["total"].isel({along: base}).notnull().any().to_numpy()
    is_alike = is_alike & (np.arange(results.sizes[along]) != base)
    for values in results.data_vars.values():
        if along in values.dims and is_alike.any():
            by_place = values.transpose(along, ...).to_numpy().reshape(len(is_alike), -1)
            is_same = (by_place == by_place[base]) | (np.isnan(by_place) & np.isnan(by_place[base]))
            is_alike &= is_same.all(axis=1)
    return np.flatnonzero(is_alike)


def failures(summary: xr.Dataset) -> list[str]:
    """A message for each way in which runs failed, with the first of those runs."""
    errors = summary["error"]
    texts = errors.to_numpy()
    by_kind: dict[str, list[Any]] = {}
    for place in zip(*(texts != "").nonzero(), strict=True):
        first_fault = str(texts[place]).partition("\n")[0]
        by_kind.setdefault(_without_numbers(first_fault), []).append(place)
    messages = []
    for places in by_kind.values():
        first = ", ".join(
            f"{d} = {errors[d].to_numpy()[n]}" for d, n in zip(errors.dims, places[0], strict=True)
        )
        messages.append(f"{counted(len(places), 'run')} failed, first {first}: {texts[places[0]]}")
    return messages
