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
from lattice.sweeps.blocks import Block, put
from lattice.sweeps.collected import Collected
from lattice.sweeps.journeys import JOURNEY_ATTRIBUTES, JOURNEY_MEASURES
from lattice.sweeps.labelled import labelled_summary
from lattice.sweeps.ledger import RUNS
from lattice.sweeps.plan import Plan, are_numbers, label
from lattice.sweeps.sampling import BALANCED, SAMPLE, Design, name_of
from lattice.sweeps.schedule import Schedule
from lattice.sweeps.tasks import Result

#: One number a run.
OF_RUN = {
    k: measures.MEANINGS[k]
    for k in ("richness", "persistence", "total_biomass", "stability", "evenness")
}
#: One number a run and species.
OF_SPECIES = {"biomass": measures.MEANINGS["biomass"], "occupancy": "share of the area at the end"}
_OF_WEB = {"connectance": "connectance of the web"}
#: The records that a run's means are of, if those make whole years for the sake of seasons.
YEARS_FIRST_STEP, YEARS_LAST_STEP = "years_first_step", "years_last_step"
_OF_YEARS = {
    YEARS_FIRST_STEP: "step of the first record of the whole years that are averaged",
    YEARS_LAST_STEP: "step of the last record of the whole years that are averaged",
}
_FATES = {"extinction_step": "step of extinction", "trophic_level": "trophic level"}
#: The measures that need a run with a catch, areas, a spin-up or journeys, and their dimensions.
_FURTHER = {
    "total_catch": (),
    "total_catch_tonnes": (),
    "biomass_tonnes": ("species",),
    "range_area": ("species",),
    "spin_up_drift": ("species",),
    CATCH: ("species",),
    CATCH_TONNES: ("species",),
    STOCK_TONNES: ("time", "species"),
    **dict.fromkeys(JOURNEY_MEASURES, ("species",)),
}


def of_run(summary: xr.Dataset) -> list[str]:
    """The measures of a summary or a comparison that are one number a run."""
    return [
        *OF_RUN,
        *(name for name, dimensions in _FURTHER.items() if name in summary and not dimensions),
    ]


def of_species(summary: xr.Dataset) -> list[str]:
    """The measures of a summary or a comparison that are one number a run and species."""
    further = (
        name for name, dimensions in _FURTHER.items() if name in summary and len(dimensions) == 1
    )
    return [*OF_SPECIES, *(name for name in further if name != "spin_up_drift")]


def summarise(schedule: Schedule, collected: Collected) -> xr.Dataset:
    """A failed run is NaN, as are the species and steps that only other runs have."""
    plan = schedule.plan
    sound = [Block(schedule.places_of(runs), result) for runs, result in collected.blocks]
    good = [result for _, result in sound]
    names = list(dict.fromkeys(name for result in good for name in result["species"].tolist()))
    steps = np.unique(np.concatenate([np.zeros(0, np.int32), *(r["step"] for r in good)]))
    sampled = plan.design.coordinates(schedule.samples) if plan.design else {}
    axes: dict[str, Any] = {"case": list(plan.cases)}
    axes |= {name_of(key): _axis(values) for key, values in plan.vary.items()}
    if sampled:
        axes[SAMPLE] = sampled[SAMPLE]
    axes["replicate"] = range(plan.shape[-1])
    sizes = dict(zip(axes, plan.shape, strict=True))

    variables = _measures(sizes, steps, names, sound)
    units = sorted({tuple(result["unit"].tolist()) for result in good}) or [("", "1")]
    for name in ("total", "biomass", "total_biomass"):
        variables[name].attrs["units"] = units[0][1]
    labelled, labels = labelled_summary(sizes, steps, names, sound)
    variables |= labelled
    variables |= _texts(sizes, schedule, collected.errors)
    attributes = _attributes(plan, schedule.seed, " or ".join(name for name, _ in units))
    lengths = {float(result.get("years_in_a_step", [np.nan])[0]) for result in good}
    if len(lengths) == 1 and (length := lengths.pop()) > 0:
        attributes["years_in_a_step"] = length
    coordinates = axes | sampled | _dates(good, steps) | labels
    coordinates |= {"species": np.array(names, str), "step": ("time", steps, STEP)}
    return xr.Dataset(variables, coordinates, attributes).set_xindex("step")


def _measures(
    axes: Mapping[str, int], steps: NDArray, names: list[str], sound: Sequence[Block]
) -> dict[str, xr.Variable]:
    """Each measure along the sweep's `axes`, which have their lengths, and its own dimensions."""
    sizes = {**axes, "time": len(steps), "species": len(names)}

    def blank(inner: tuple[str, ...]) -> tuple[tuple[str, ...], NDArray]:
        dimensions = (*axes, *inner)
        return dimensions, np.full([sizes[dimension] for dimension in dimensions], np.nan)

    variables = {}
    has_years = any(YEARS_FIRST_STEP in result for _, result in sound)
    for meanings, inner in [
        (OF_RUN | _OF_WEB | (_OF_YEARS if has_years else {}), ()),
        (OF_SPECIES | _FATES, ("species",)),
        ({"total": "abundance, summed over all sites"}, ("time", "species")),
    ]:
        for name, meaning in meanings.items():
            variables[name] = described(*blank(inner), meaning)
    for name, attributes in _further([result for _, result in sound]).items():
        variables[name] = xr.Variable(*blank(_FURTHER[name]), attributes)
    column = {name: number for number, name in enumerate(names)}
    for runs, result in sound:
        species = np.array([column[name] for name in result["species"].tolist()])
        records = np.searchsorted(steps, result["step"])
        places = {"time": records, "species": species}
        for name in variables.keys() & result.keys():
            within = [places[str(d)] for d in variables[name].dims[len(axes) :]]
            put(variables[name].data, runs, within, result[name])
    return variables


def _texts(
    axes: Mapping[str, int], schedule: Schedule, errors: Mapping[int, str]
) -> dict[str, xr.Variable]:
    """Each run's error, folder and seed."""
    meanings = {
        "error": "why the run failed",
        "folder": "where the run is",
        "seed": "seed of the run",
    }
    runs = np.arange(len(schedule))
    places = schedule.places_of(runs)
    texts = {name: np.full(len(runs), "", object) for name in meanings}
    texts["error"][places[list(errors)]] = np.array(list(errors.values()), object)
    texts["seed"][places] = np.array(list(map(str, schedule.seeds_of(runs).tolist())), object)
    if schedule.plan.settings.keep == "runs":
        texts["folder"][places] = np.array([f"{RUNS}/{n}" for n in schedule.names()], object)
    return {
        name: xr.Variable(tuple(axes), texts[name].reshape(*axes.values()), {"long_name": meaning})
        for name, meaning in meanings.items()
    }


def _attributes(plan: Plan, seed: int, unit: str) -> dict[str, Any]:
    table = resolved(plan.settings.model_copy(update={"sample": None}))
    table |= {"vary": resolved(plan.vary), "cases": resolved(plan.cases)}
    if plan.design:
        table["sample"] = _sample_table(plan, plan.design)
    assert plan.draft.path
    return {
        "title": plan.draft.path.stem,
        "format_version": np.int32(FORMAT_VERSION),
        "history": history("swept"),
        "seed": str(seed),
        "abundance_unit": unit,
        "scenario": json.dumps(
            resolved(plan.draft.keys) | {"seed": seed, "sweep": table}, default=str
        ),
        "versions": versions(),
        **process_attribute(plan.process_names),
    }


def _sample_table(plan: Plan, design: Design) -> dict[str, Any]:
    """With the ranges that `within` and a pedigree came to. A table's rows are the coordinates."""
    assert plan.settings.sample
    if plan.has_table:
        given = plan.settings.sample.table
        return {"table": given if isinstance(given, str) else "given in Python"}
    if design.method == BALANCED:
        return design.written | {"method": "latin", "balanced": True}
    return design.written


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
    attributes = {
        "biomass_tonnes": {"long_name": "tonnes on the landscape", "units": "t"},
        "range_area": {"long_name": "area in which the species is present", "units": "km2"},
        "spin_up_drift": {"long_name": "relative change in the spin-up's last tenth", "units": "1"},
        STOCK_TONNES: {"long_name": "tonnes on the landscape at each record", "units": "t"},
    }
    for result in results:
        attributes |= json.loads(str(result.get(JOURNEY_ATTRIBUTES, "{}")))
        for name, catch in json.loads(str(result.get("catch_attributes", "{}"))).items():
            attributes[name] = catch
            attributes[f"total_{name}"] = catch | {
                "long_name": f"{catch['long_name']}, of all species"
            }
    measured = set().union(*results)
    return {name: attributes[name] for name in _FURTHER if name in attributes and name in measured}


def _axis(values: list[Any]) -> Any:
    return np.array(values) if are_numbers(values) else [label(value) for value in values]
