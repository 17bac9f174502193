"""The results of all runs of a sweep, as one dataset."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis import measures
from lattice.analysis.sites import described
from lattice.engine.processes import process_attribute
from lattice.results.history import history, versions
from lattice.results.variables import CATCH, CATCH_TONNES, FORMAT_VERSION, STEP, STOCK_TONNES
from lattice.scenario.resolving import resolved
from lattice.sweeps.ledger import RUNS
from lattice.sweeps.plan import Job, Plan, label
from lattice.sweeps.sampling import SAMPLE, name_of
from lattice.sweeps.tasks import Result

#: One number a run.
OF_RUN = {
    k: measures.MEANINGS[k]
    for k in ("richness", "persistence", "total_biomass", "stability", "evenness")
}
#: One number a run and species.
OF_SPECIES = {"biomass": measures.MEANINGS["biomass"], "occupancy": "share of the area at the end"}
_OF_WEB = {"connectance": "connectance of the web"}
_FATES = {"extinction_step": "step of extinction", "trophic_level": "trophic level"}
#: Those that a sweep has only if some run has a catch, areas or a spin-up, with their dimensions.
_FURTHER = {
    "total_catch": (),
    "total_catch_tonnes": (),
    "biomass_tonnes": ("species",),
    "range_area": ("species",),
    "spin_up_drift": ("species",),
    CATCH: ("species",),
    CATCH_TONNES: ("species",),
    STOCK_TONNES: ("time", "species"),
}


def of_run(summary: xr.Dataset) -> list[str]:
    """The measures of a summary or a comparison that are one number a run."""
    return [*OF_RUN, *(name for name, own in _FURTHER.items() if name in summary and not own)]


def of_species(summary: xr.Dataset) -> list[str]:
    """Those that are one number a run and species."""
    further = (name for name, own in _FURTHER.items() if name in summary and len(own) == 1)
    return [*OF_SPECIES, *(name for name in further if name != "spin_up_drift")]


def summarise(
    plan: Plan, seed: int, jobs: Sequence[Job], results: Mapping[str, Result]
) -> xr.Dataset:
    """A failed run is NaN, as are the species and steps that only other runs have."""
    good = [(job, results[job.name]) for job in jobs if "error" not in results[job.name]]
    names = list(dict.fromkeys(name for _, result in good for name in result["species"].tolist()))
    steps = np.unique(np.concatenate([np.zeros(0, np.int32), *(r["step"] for _, r in good)]))
    column = {name: number for number, name in enumerate(names)}
    sampled = plan.design.coordinates(seed) if plan.design else {}
    axes = {"case": list(plan.cases)} | {name_of(k): _axis(own) for k, own in plan.vary.items()}
    axes |= ({SAMPLE: sampled[SAMPLE]} if sampled else {}) | {"replicate": range(plan.shape[-1])}

    variables = {}
    sizes = {"time": len(steps), "species": len(names)}
    for meanings, own in [
        (OF_RUN | _OF_WEB, ()),
        (OF_SPECIES | _FATES, ("species",)),
        ({"total": "abundance, summed over all sites"}, ("time", "species")),
    ]:
        for name, meaning in meanings.items():
            empty = np.full(plan.shape + tuple(sizes[d] for d in own), np.nan)
            variables[name] = described((*axes, *own), empty, meaning)
    for name, known in _further([result for _, result in good]).items():
        empty = np.full(plan.shape + tuple(sizes[d] for d in _FURTHER[name]), np.nan)
        variables[name] = xr.Variable((*axes, *_FURTHER[name]), empty, known)
    for job, result in good:
        species = np.array([column[name] for name in result["species"].tolist()])
        within = [(), (species,), np.ix_(np.searchsorted(steps, result["step"]), species)]
        for name in variables.keys() & result.keys():
            variables[name].data[(*job.place, *within[result[name].ndim])] = result[name]
    units = sorted({tuple(result["unit"].tolist()) for _, result in good}) or [("", "1")]
    for name in ("total", "biomass", "total_biomass"):
        variables[name].attrs["units"] = units[0][1]

    texts = {"error": "why the run failed", "folder": "where the run is", "seed": "seed of the run"}
    tables = {name: np.full(plan.shape, "", object) for name in texts}
    for job in jobs:
        tables["error"][job.place] = str(results[job.name].get("error", ""))
        tables["folder"][job.place] = f"{RUNS}/{job.name}" * (plan.settings.keep == "runs")
        tables["seed"][job.place] = str(job.overrides["seed"])
    variables |= {
        name: xr.Variable(tuple(axes), tables[name], {"long_name": texts[name]}) for name in texts
    }
    table = resolved(plan.settings) | {"vary": resolved(plan.vary), "cases": resolved(plan.cases)}
    table |= {"sample": plan.design.written} if plan.design else {}
    assert plan.draft.path
    attributes = {
        "title": plan.draft.path.stem,
        "format_version": np.int32(FORMAT_VERSION),
        "history": history("swept"),
        "seed": str(seed),
        "abundance_unit": " or ".join(name for name, _ in units),
        "scenario": json.dumps(
            resolved(plan.draft.keys) | {"seed": seed, "sweep": table}, default=str
        ),
        "versions": versions(),
        **process_attribute(plan.process_names),
    }
    lengths = {float(own.get("years_in_a_step", np.nan)) for _, own in good}
    if len(lengths) == 1 and (length := lengths.pop()) > 0:
        attributes["years_in_a_step"] = length
    coordinates = axes | sampled | _dates([result for _, result in good], steps)
    coordinates |= {"species": np.array(names, str), "step": ("time", steps, STEP)}
    return xr.Dataset(variables, coordinates, attributes).set_xindex("step")


def _dates(results: Sequence[Result], steps: NDArray) -> dict[str, Any]:
    """Each record's date as text, if all runs have dates and agree on them."""
    pairs = set[tuple[int, str]]()
    for result in results:
        if "date" not in result:
            return {}
        pairs.update(zip(result["step"].tolist(), result["date"].tolist(), strict=True))
    dates = [date for _, date in sorted(pairs)]
    return {"date": ("time", dates)} if dates and len(dates) == len(steps) else {}


def _further(results: Sequence[Result]) -> dict[str, dict[str, str]]:
    """The attributes of those of `_FURTHER` that any run has."""
    found = {
        "biomass_tonnes": {"long_name": "tonnes on the landscape", "units": "t"},
        "range_area": {"long_name": "area in which the species is present", "units": "km2"},
        "spin_up_drift": {"long_name": "relative change in the spin-up's last tenth", "units": "1"},
        STOCK_TONNES: {"long_name": "tonnes on the landscape at each record", "units": "t"},
    }
    for result in results:
        for name, own in json.loads(str(result.get("catch_attributes", "{}"))).items():
            found[name] = own
            found[f"total_{name}"] = own | {"long_name": f"{own['long_name']}, of all species"}
    return {n: found[n] for n in _FURTHER if n in found and any(n in own for own in results)}


def _axis(values: list[Any]) -> Any:
    numbers = all(type(value) in (int, float) for value in values)
    return np.array(values) if numbers else [label(value) for value in values]
