"""What was done to a run's landscape, where and when: releases, reserves, harvests and so on."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.sites import keys_of, rules_of
from lattice.errors import some
from lattice.results.variables import RELEASE

Cells = NDArray[np.bool_]
_SHOWN_SPECIES = 2
_MOST_BEGINNINGS = 12


class Mark(NamedTuple):
    """One such thing."""

    kind: Literal["release", "reserve", "harvest", "disturbance"]
    label: str
    step: int  #: in which it begins
    cells: Cells | None  #: None if it covers the whole landscape, or if that is unknown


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
        found.setdefault(mark.step, []).append(mark.label)
    named = {step: ", ".join(dict.fromkeys(own)) for step, own in found.items()}
    return named if len(named) <= _MOST_BEGINNINGS else {}


def _of(table: dict[str, Any]) -> str:
    return f" of {some(table['species'], _SHOWN_SPECIES)}" if table.get("species") else ""


def _region(run: xr.Dataset, name: str, record: int = -1) -> Cells | None:
    if name not in run:
        return None
    values = run[name].variable
    return np.asarray((values[record] if "time" in values.dims else values).to_numpy() > 0)


def _starts(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    """A start that is written out as points. One from a file is a known range, and no release."""
    for name in run["species"].to_numpy().tolist() if run["step"][0] == 0 else ():
        start = keys.get("species", {}).get(name, {}).get("initial")
        if isinstance(start, dict) and isinstance(start.get("points"), list):
            cells = run["abundance"].sel(species=name)[0].to_numpy() > 0
            yield Mark("release", f"release of {name}", 0, cells)


def _disturbances(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    for number, table in enumerate(keys.get("disturbances", ()), start=1):
        step, factors = table["step"], table.get("multiply", {})
        if "add" in table:
            yield Mark("release", "release" + _of(table), step, _region(run, f"{RELEASE}_{number}"))
        if changed := {name for name, factor in factors.items() if factor != 1}:
            removal = changed == {"abundance"} and factors["abundance"] < 1
            label = ("removal" if removal else "disturbance") + _of(table)
            yield Mark("disturbance", label, step, _region(run, f"disturbance_{number}"))


def _harvests(run: xr.Dataset, keys: dict[str, Any]) -> Iterator[Mark]:
    for number, table in enumerate(keys.get("harvests", ()), start=1):
        where, rated = _region(run, f"harvest_{number}"), _region(run, f"harvest_{number}_rate")
        cells = where & rated if where is not None and rated is not None else where
        yield Mark("harvest", "harvest" + _of(table), table["step"], cells)


def _reserves(run: xr.Dataset) -> Iterator[Mark]:
    """Sites at which a rule's fishing or hunting is 0 in the end, while it goes on elsewhere."""
    fields = {name: own for rule in rules_of(run) for name, own in rule.field_keys.items()}
    for name, own in fields.items():
        if own.path[-1] not in ("effort", "harvest") or name not in run:
            continue
        values, step = run[name].variable, 0
        closed = (last := (values[-1] if "time" in values.dims else values).to_numpy()) == 0
        if not (last > 0).any():
            continue
        if "time" in values.dims and closed.any():
            records = range(len(values) - 1, -1, -1)
            before = next((n for n in records if values[n].to_numpy()[closed].any()), None)
            step = 0 if before is None else int(run["step"][before]) + 1
        fleet = f" (closed to {own.path[1]})" if len(own.path) > 1 else ""
        yield Mark("reserve", "reserve" + fleet, step, closed)
