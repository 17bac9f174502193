"""What was done to a run's landscape, where and when: releases, reserves, harvests and so on."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.sites import keys_of, rules_of
from lattice.errors import some
from lattice.results.variables import RELEASE
from models.state import Floats

Cells = NDArray[np.bool_]
_SHOWN_SPECIES = 2
_MOST_BEGINNINGS = 12


class Mark(NamedTuple):
    """One such thing."""

    kind: Literal["release", "reserve", "harvest", "disturbance"]
    label: str
    step: int  #: in which it begins
    cells: Cells | None  #: None if it covers the whole landscape, or if that is unknown
    exact: bool = True  #: or else `step` is only the first record that shows it


def marks_of(run: xr.Dataset) -> list[Mark]:
    """Those that have begun by the last record."""
    keys, last = keys_of(run), int(run["step"][-1])
    inside = np.isfinite(run["abundance"].variable[0, 0].to_numpy())
    found = [*_starts(run, keys), *_disturbances(run, keys), *_harvests(run, keys), *_reserves(run)]
    return [
        mark._replace(cells=None) if mark.cells is not None and mark.cells[inside].all() else mark
        for mark in found
        if mark.step <= max(last, 1) and (mark.cells is None or mark.cells.any())
    ]


def beginnings(marks: Iterable[Mark]) -> dict[int, str]:
    """What begins in each step after the first, if those steps are few enough to be marked."""
    found: dict[int, list[str]] = {}
    for mark in (mark for mark in marks if mark.step > 1):
        found.setdefault(mark.step, []).append(mark.label + " (by now)" * (not mark.exact))
    named = {step: ", ".join(dict.fromkeys(own)) for step, own in found.items()}
    return named if len(named) <= _MOST_BEGINNINGS else {}


def _of(table: dict[str, Any], word: str = "of") -> str:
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
    """A start that is written out as points. One from a file is a known range, and no release."""
    for name in run["species"].to_numpy().tolist() if run["step"][0] == 0 else ():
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


def _harvests(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    for number, table in enumerate(keys.get("harvests", ()), start=1):
        if (where := _region(run, f"harvest_{number}")) is None:
            continue
        cells, first = np.zeros_like(where), None
        for record, rates in enumerate(_layers(run, f"harvest_{number}_rate")):
            cells |= where & (rates > 0)
            first = record if first is None and cells.any() else first
        step, exact = max(_seen_from(run, first or 0), (table["step"], True))
        yield Mark("harvest", "harvest" + _of(table), step, cells, exact)


def _reserves(run: xr.Dataset) -> Iterator[Mark]:
    """Sites at which a rule's fishing or hunting is 0 in the end, while it goes on elsewhere."""
    fields = {name: own for rule in rules_of(run) for name, own in rule.field_keys.items()}
    for name, own in fields.items():
        if own.path[-1] not in ("effort", "harvest") or name not in run:
            continue
        (last,) = _layers(run.isel(time=[-1]), name)
        if not ((last > 0).any() and (closed := last == 0).any()):
            continue
        used = [record for record, layer in enumerate(_layers(run, name)) if layer[closed].any()]
        step, exact = _seen_from(run, max(used, default=-1) + 1)
        fleet = f" (closed to {own.path[1]})" if len(own.path) > 1 else ""
        yield Mark("reserve", "reserve" + fleet, step, closed, exact)
