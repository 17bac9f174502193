"""Who gains and who loses: each species in each case, against the control."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.sites import ratio
from lattice.analysis.stocks import PER_AREA
from lattice.results.variables import CATCH, CATCH_TONNES
from lattice.sweeps.comparison import control_of, less_control
from lattice.sweeps.pooling import Draws, draws_of, groups, pooled, value_text
from lattice.sweeps.summary import YEARS_FIRST_STEP, YEARS_LAST_STEP
from models.state import Floats

#: A smaller relative change is neither a gain nor a loss.
SLIGHT = 0.01


class Effect(NamedTuple):
    """What one case does to one measure, by species and then by any `pooled` statistics."""

    control: Floats
    change: Floats
    relative: Floats  #: NaN where the control has none

    @property
    def size(self) -> Floats:
        """The mean change as a share of the larger of the two amounts, and so from 0 to 1."""
        mean = self.change[..., 0]
        return ratio(np.abs(mean), np.fmax(self.control, self.control + mean), 0.0)

    @property
    def is_clear(self) -> NDArray[np.bool_]:
        """Where there is a change that is neither slight nor within chance."""
        return np.isin(self._outcomes(), ["arrives", "gains", "loses", "is lost"])

    @property
    def is_slight(self) -> NDArray[np.bool_]:
        """Where it is known that nothing changes much."""
        return np.isin(self._outcomes(), ["absent", "hardly changes"])

    def _outcomes(self) -> NDArray[np.str_]:
        rows = (part.reshape(-1, part.shape[-1]) for part in (self.change, self.relative))
        return np.reshape(list(map(_outcome, *rows)), self.control.shape)

    def at(self, species: list[int]) -> "Effect":
        """The effect on some species alone."""
        return Effect(*(part[species] for part in self))


class Effects(NamedTuple):
    """Every effect in a sweep. The species go from the top of the web to its base."""

    species: list[str]
    units: dict[str, str]  #: by measure
    cases: dict[str, dict[str, Effect]]  #: by label and measure
    control: str
    draws: Draws

    def leading(self, case: str) -> Effect:
        """A case's effect on the first measure: the abundance, if the runs have one unit of it."""
        return next(iter(self.cases[case].values()))

    def outcomes(self, case: str) -> list[str]:
        """What a case does to each species, in a word, from the `leading` measure."""
        effect = self.leading(case)
        return list(map(_outcome, effect.change, effect.relative))

    def most_changed(self, most: int) -> list[str]:
        """The species that differ most from the control, in the usual order."""
        sizes = [self.leading(case).size for case in self.cases]
        ranks = np.argsort(-np.fmax.reduce(sizes, initial=0), kind="stable")
        return [self.species[s] for s in sorted(ranks[:most])]


def _outcome(change: Floats, relative: Floats) -> str:
    """One species' outcome. Where there are samples, those count whose control has the species."""
    mean_change, _, high_change, pairs = change
    mean, low, high, count = relative
    if not pairs:
        return "unknown"
    if not count:
        return "arrives" if mean_change > 0 or high_change > 0 else "absent"
    if np.nanmax(np.abs([mean, low, high])) < SLIGHT:
        return "hardly changes"
    if low <= 0 <= high:
        return "unclear"
    if mean > 0:
        return "gains"
    return "is lost" if mean < -1 + 1e-9 else "loses"


def holds_masses(summary: xr.Dataset) -> bool:
    """Whether a sweep's abundances are masses on an area, whose sum over sites means nothing."""
    return summary["total"].attrs.get("units") in PER_AREA


def unit_of(summary: xr.Dataset) -> str:
    """The unit of a sweep's abundances, as it reads after "in"."""
    unit = summary.attrs["abundance_unit"]
    return "units of biomass" if unit == "biomass" else str(unit)


def species_measures(summary: xr.Dataset) -> Iterator[tuple[str, str, xr.DataArray]]:
    """Abundance, range and any catch, each with its unit, in the best form that a sweep has.

    A species that a sound run lacks has 0 of each. Runs in different units have only a range.
    """
    unit = unit_of(summary)
    one_unit = " or " not in unit
    sound = summary["error"] == ""

    def all_have(name: str) -> bool:
        return name in summary and bool((summary[name].notnull().any("species") | ~sound).all())

    measures = []
    if all_have("biomass_tonnes"):
        measures.append(("abundance", "tonnes", summary["biomass_tonnes"]))
    elif one_unit and holds_masses(summary):
        measures.append(("abundance", f"{unit} at a mean site", summary["biomass"]))
    elif one_unit:
        mean_total = summary["total"].where(in_window(summary)).mean("time")
        measures.append(("abundance", unit, mean_total))
    if all_have("range_area"):
        measures.append(("range", "km²", summary["range_area"]))
    else:
        measures.append(("range", "% of the area", 100 * summary["occupancy"]))
    if all_have(CATCH_TONNES):
        catch = summary[CATCH_TONNES]
        measures.append(("catch", f"tonnes a {period_of(catch)}", catch))
    elif one_unit and CATCH in summary:
        catch = summary[CATCH]
        measures.append(("catch", f"{unit} a {period_of(catch)} at a mean site", catch))
    lacking = sound & summary["biomass"].isnull()
    for name, measure_unit, values in measures:
        yield name, measure_unit, values.where(~lacking, 0)


def period_of(catch: xr.DataArray) -> str:
    """The time that a catch is given for, "year" or "step", with which its long name ends."""
    return str(catch.attrs["long_name"].split()[-1])


def in_window(summary: xr.Dataset) -> xr.DataArray:
    """Whether each record is among those last ones over which its run's means are taken."""
    recorded = summary["total"].notnull().any("species")
    steps = summary["step"].variable
    last = xr.where(recorded, steps, 0).max("time")
    window = json.loads(summary.attrs["scenario"])["sweep"].get("window")
    length = last / 4 if window is None else window
    first = last - length
    if YEARS_FIRST_STEP in summary:
        first, last = summary[YEARS_FIRST_STEP].fillna(first), summary[YEARS_LAST_STEP].fillna(last)
    return recorded & (first <= steps) & (last >= steps)


def top_down(summary: xr.Dataset) -> list[str]:
    """A sweep's species from the highest trophic level to the lowest."""
    levels = summary["trophic_level"].mean(summary["error"].dims).fillna(0).to_numpy()
    order = np.argsort(-levels.round(6), kind="stable")
    return list(summary["species"].to_numpy()[order].tolist())


def effects_of(summary: xr.Dataset, control: Any = None, along: str | None = None) -> Effects:
    """A sweep's effects, from paired runs. `control` and `along` are as for `compare`."""
    along, base = control_of(summary, control, along)
    species = top_down(summary)
    units = {}
    cases: dict[str, dict[str, Effect]] = {}
    for name, unit, values in species_measures(summary):
        units[name] = unit
        for label, effect in effects_by_case(values.sel(species=species), along, base).items():
            cases.setdefault(label, {})[name] = effect
    return Effects(species, units, cases, control_label(summary, along, base), draws_of(summary))


def effects_by_case(
    values: xr.DataArray, along: str, base: int, inner: int = 1
) -> dict[str, Effect]:
    """The effects on a measure whose last so many dimensions, such as species, are within a run."""
    changes = less_control(values, along, base)
    controls = values.isel({along: base}, drop=True).broadcast_like(changes)
    controls = controls.where(changes.notnull()).transpose(*changes.dims)
    in_control = pooled(controls).isel(statistic=0)
    parts = (in_control, pooled(changes), _relative(changes, controls))
    return {
        label: Effect(*(part[place].to_numpy() for part in parts))
        for label, place in groups(changes, in_control.dims[:-inner])
    }


def control_label(summary: xr.Dataset, along: str, base: int) -> str:
    """What the control is called."""
    name = value_text(summary[along].to_numpy()[base])
    return name if along == "case" else f"{along} = {name}"


def _relative(changes: xr.DataArray, controls: xr.DataArray) -> xr.DataArray:
    """The pooled changes as shares of the control's mean, which is each sample's if there are any.

    No loss is more than all.
    """
    base = controls.mean("replicate")
    return pooled(changes / base.where(base > 0)).clip(min=-1)
