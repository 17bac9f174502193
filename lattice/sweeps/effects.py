"""Who gains and who loses: each species in each case, against the control."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.sites import ratio
from lattice.results.variables import CATCH, CATCH_TONNES
from lattice.sweeps.comparison import control_of, less_control
from lattice.sweeps.pooling import groups, pooled, value_text
from models.state import Floats

#: A smaller relative change is neither a gain nor a loss.
SLIGHT = 0.01
_PER_AREA = ("t km-2", "g m-2")


class Effect(NamedTuple):
    """On one measure, in one case. The last axes are the species, and any `pooled` statistics."""

    control: Floats
    change: Floats
    relative: Floats  #: NaN where the control has none


class Effects(NamedTuple):
    """All of a sweep's. The species go from the top of the web to its base."""

    species: list[str]
    units: dict[str, str]  #: by measure
    cases: dict[str, dict[str, Effect]]  #: by label and measure
    control: str

    def leading(self, case: str) -> Effect:
        """That on the first measure, which is the abundance if the runs have one unit of it."""
        return next(iter(self.cases[case].values()))

    def outcomes(self, case: str) -> list[str]:
        """In a word for each species, from the `leading` measure."""
        own = self.leading(case)
        return list(map(_outcome, own.change, own.relative))

    def most_changed(self, most: int) -> list[str]:
        """The species that differ most from the control, in the usual order."""
        sizes = [
            ratio(np.abs(change[:, 0]), np.fmax(control, control + change[:, 0]), 0.0)
            for control, change, _ in map(self.leading, self.cases)
        ]
        ranks = np.argsort(-np.fmax.reduce(sizes, initial=0), kind="stable")
        return [self.species[s] for s in sorted(ranks[:most])]


def _outcome(change: Floats, relative: Floats) -> str:
    """Of the samples, if there are any, in which the control has the species."""
    mean, low, high, count = relative
    if not change[3]:
        return "unknown"
    if not count:
        return "arrives" if change[0] > 0 or change[2] > 0 else "absent"
    if np.nanmax(np.abs(relative[:3])) < SLIGHT:
        return "hardly changes"
    if low <= 0 <= high:
        return "unclear"
    return "gains" if mean > 0 else "is lost" if mean < -1 + 1e-9 else "loses"


def holds_masses(summary: xr.Dataset) -> bool:
    """Whether its abundances are masses on an area, whose sum over sites means nothing."""
    return summary["total"].attrs.get("units") in _PER_AREA


def unit_of(summary: xr.Dataset) -> str:
    """That of its abundances, as it reads after "in"."""
    unit = summary.attrs["abundance_unit"]
    return "units of biomass" if unit == "biomass" else str(unit)


def species_measures(summary: xr.Dataset) -> Iterator[tuple[str, str, xr.DataArray]]:
    """Abundance, range and any catch, each with its unit, in the best form that a sweep has.

    A species that a sound run lacks has 0 of each. Runs in different units have only a range.
    """
    unit, sound = unit_of(summary), summary["error"] == ""

    def all_have(name: str) -> bool:
        return name in summary and bool((summary[name].notnull().any("species") | ~sound).all())

    found, one_unit = [], " or " not in unit
    if all_have("biomass_tonnes"):
        found.append(("abundance", "tonnes", summary["biomass_tonnes"]))
    elif one_unit and holds_masses(summary):
        found.append(("abundance", f"{unit} at a mean site", summary["biomass"]))
    elif one_unit:
        found.append(("abundance", unit, summary["total"].where(in_window(summary)).mean("time")))
    if all_have("range_area"):
        found.append(("range", "km²", summary["range_area"]))
    else:
        found.append(("range", "% of the area", 100 * summary["occupancy"]))
    name = CATCH_TONNES if all_have(CATCH_TONNES) else CATCH
    if name in summary and (one_unit or name == CATCH_TONNES):
        time = summary[name].attrs["long_name"].split()[-1]
        unit = f"tonnes a {time}" if name == CATCH_TONNES else f"{unit} a {time} at a mean site"
        found.append(("catch", unit, summary[name]))
    lacking = sound & summary["biomass"].isnull()
    for name, unit, values in found:
        yield name, unit, values.where(~lacking, 0)


def in_window(summary: xr.Dataset) -> xr.DataArray:
    """Whether each record is among those last ones over which its run's means are taken."""
    recorded, steps = summary["total"].notnull().any("species"), summary["step"].variable
    last = xr.where(recorded, steps, 0).max("time")
    window = json.loads(summary.attrs["scenario"])["sweep"].get("window")
    return recorded & (last - (last / 4 if window is None else window) <= steps)


def top_down(summary: xr.Dataset) -> list[str]:
    """Its species from the highest trophic level to the lowest."""
    levels = summary["trophic_level"].mean(summary["error"].dims).fillna(0).to_numpy()
    return list(summary["species"].to_numpy()[np.argsort(-levels.round(6), kind="stable")].tolist())


def effects_of(summary: xr.Dataset, control: Any = None, along: str | None = None) -> Effects:
    """Runs are paired. `control` and `along` are as for `compare`."""
    along, base = control_of(summary, control, along)
    species, units, cases = top_down(summary), {}, dict[str, dict[str, Effect]]()
    for name, unit, values in species_measures(summary):
        units[name], values = unit, values.sel(species=species)
        changes = less_control(values, along, base)
        controls = values.isel({along: base}, drop=True).broadcast_like(changes)
        controls = controls.where(changes.notnull()).transpose(*changes.dims)
        found = pooled(controls)[..., 0], pooled(changes), _relative(changes, controls)
        for label, place in groups(changes, found[0].dims[:-1]):
            cases.setdefault(label, {})[name] = Effect(*(own[place].to_numpy() for own in found))
    return Effects(species, units, cases, control_label(summary, along, base))


def control_label(summary: xr.Dataset, along: str, base: int) -> str:
    """What the control is called."""
    name = value_text(summary[along].to_numpy()[base])
    return name if along == "case" else f"{along} = {name}"


def _relative(changes: xr.DataArray, controls: xr.DataArray) -> xr.DataArray:
    """Over the control's mean, in each sample if there are any. No loss is more than all."""
    base = controls.mean("replicate")
    return pooled(changes / base.where(base > 0)).clip(min=-1)
