"""What was done to a run's landscape, where and when: releases, reserves, harvests and so on."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.outlines import barriers_of
from lattice.analysis.sites import keys_of, rules_of
from lattice.errors import some
from lattice.inputs.text import clean_name
from lattice.results.variables import RELEASE
from models.state import Floats

Cells = NDArray[np.bool_]
_SHOWN_SPECIES = 2
_MOST_BEGINNINGS = 12


class Mark(NamedTuple):
    """One thing that was done to the landscape, as a figure marks it."""

    kind: Literal["release", "reserve", "harvest", "disturbance", "barrier", "gap"]
    label: str
    step: int  #: in which it begins
    cells: Cells | None  #: None if it covers the whole landscape, or if that is unknown
    exact: bool = True  #: or else `step` is only the first record that shows it
    shapes: Sequence[Floats] = ()  #: in place of cells: a barrier's lines, or its gaps
    species: Sequence[str] = ()  #: those that a barrier hinders or kills

    def is_for(self, species: str) -> bool:
        """Whether it belongs on a species' map, as all do but the barriers to others."""
        return not self.species or species in self.species


def marks_of(run: xr.Dataset) -> list[Mark]:
    """The marks of all that has begun by the last record."""
    keys = keys_of(run)
    last_step = int(run["step"][-1])
    inside = np.isfinite(run["abundance"].variable[0, 0].to_numpy())
    marks = [*_starts(run, keys), *_disturbances(run, keys), *_harvests(run, keys), *_reserves(run)]
    marks += _barriers(run, keys)
    return [
        mark._replace(cells=None) if mark.cells is not None and mark.cells[inside].all() else mark
        for mark in marks
        if mark.step <= max(last_step, 1) and (mark.cells is None or mark.cells.any())
    ]


def beginnings(marks: Iterable[Mark]) -> dict[int, str]:
    """What begins in each step after the first, if those steps are few enough to be marked."""
    by_step: dict[int, list[str]] = {}
    for mark in marks:
        if mark.step > 1 and mark.kind != "gap":
            label = mark.label if mark.exact else f"{mark.label} (by now)"
            by_step.setdefault(mark.step, []).append(label)
    if len(by_step) > _MOST_BEGINNINGS:
        return {}
    return {step: ", ".join(dict.fromkeys(labels)) for step, labels in by_step.items()}


def _of(table: dict[str, Any], word: str = "of") -> str:
    """The end of a label that names a table's species, as in " of hare", if it has any."""
    return f" {word} {some(table['species'], _SHOWN_SPECIES)}" if table.get("species") else ""


def _region(run: xr.Dataset, name: str) -> Cells | None:
    return run[name].to_numpy() > 0 if name in run else None


def _layers(run: xr.Dataset, name: str) -> Iterator[Floats]:
    """A field at each record, or once if it does not change."""
    values = run[name].variable
    return (layer.to_numpy() for layer in (values if "time" in values.dims else [values]))


def _seen_from(run: xr.Dataset, record: int) -> tuple[int, bool]:
    """The step of the first record that shows something, and whether it began just then."""
    steps = run["step"].to_numpy()
    return int(steps[record]), bool(record == 0 or steps[record] - steps[record - 1] == 1)


def _starts(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    """A release for each start that is written out as points. One from a file is a known range."""
    if run["step"][0] != 0:
        return
    for name in run["species"].to_numpy().tolist():
        start = keys.get("species", {}).get(name, {}).get("initial")
        if isinstance(start, dict) and isinstance(start.get("points"), list):
            cells = run["abundance"].sel(species=name)[0].to_numpy() > 0
            if cells.sum() <= len(start["points"]):  # or it has spread in a spin-up
                yield Mark("release", f"release of {name}", 0, cells)


def _disturbances(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    for number, table in enumerate(keys.get("disturbances", ()), start=1):
        step, factors = table["step"], table.get("multiply", {})
        if "add" in table:
            yield Mark("release", "release" + _of(table), step, _region(run, f"{RELEASE}_{number}"))
        if changed := {name for name, factor in factors.items() if factor != 1}:
            label = "disturbance" + _of(table)
            if changed == {"abundance"} and factors["abundance"] < 1:
                label = "removal" + _of(table)
            elif changed <= {"abundance", "connectivity"} and factors.get("connectivity", 1) < 1:
                label = "barrier" + _of(table, "to")
            yield Mark("disturbance", label, step, _region(run, f"disturbance_{number}"))


def _barriers(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    """Not the lines that only count. One that has been taken down has no shapes."""
    species, last_step = run["species"].to_numpy(), int(run["step"][-1])
    for barrier, table in zip(barriers_of(run), keys.get("barriers", ()), strict=False):
        hindered = species[barrier.resistance > 0].tolist()
        if table["mortality"]:
            hindered = list(map(clean_name, table.get("species") or species))
        if not hindered:
            continue
        mark = Mark("barrier", barrier.name, table["step"], None, species=hindered)
        if table.get("until", last_step) < last_step:
            yield mark
            continue
        yield mark._replace(shapes=barrier.lines)
        if len(barrier.gaps):
            yield mark._replace(kind="gap", label=f"gap in {barrier.name}", shapes=[barrier.gaps])


def _harvests(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    for number, table in enumerate(keys.get("harvests", ()), start=1):
        if (where := _region(run, f"harvest_{number}")) is None:
            continue
        cells = np.zeros_like(where)
        first = None
        for record, rates in enumerate(_layers(run, f"harvest_{number}_rate")):
            cells |= where & (rates > 0)
            if first is None and cells.any():
                first = record
        step, exact = _seen_from(run, first or 0)
        if step <= table["step"]:
            step, exact = table["step"], True
        yield Mark("harvest", "harvest" + _of(table), step, cells, exact)


def _reserves(run: xr.Dataset) -> Iterator[Mark]:
    """Sites at which a rule's fishing or hunting is 0 in the end, while it goes on elsewhere."""
    fields = {name: key for rule in rules_of(run) for name, key in rule.field_keys.items()}
    for name, key in fields.items():
        if key.path[-1] not in ("effort", "harvest") or name not in run:
            continue
        (last,) = _layers(run.isel(time=[-1]), name)
        closed = last == 0
        if not ((last > 0).any() and closed.any()):
            continue
        used = [record for record, layer in enumerate(_layers(run, name)) if layer[closed].any()]
        step, exact = _seen_from(run, max(used, default=-1) + 1)
        fleet = f" (closed to {key.path[1]})" if len(key.path) > 1 else ""
        yield Mark("reserve", "reserve" + fleet, step, closed, exact)
