"""Cases against a control. Replicates are paired, since they share their seeds."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.sites import Moments, Sites, is_alive
from lattice.analysis.stocks import catch_attributes, mean_catch
from lattice.errors import LatticeError, require_known, suggest
from lattice.results.dataset import open_run
from lattice.results.variables import CATCH, CATCH_MAP, TRACKING
from lattice.sweeps.bounds import bounds_of, within
from lattice.sweeps.labelled import counting_notes, labelled_means
from lattice.sweeps.ledger import sweep_id
from lattice.sweeps.opening import Sweep, as_summary
from lattice.sweeps.plan import CONTROL
from lattice.sweeps.pooling import interval, means
from lattice.sweeps.sampling import SAMPLE
from lattice.sweeps.summary import of_run, of_species
from models.state import Floats

STATISTICS = ["difference", "low", "high", "pairs"]
_COMMUNITY_MAPS = 3  # richness, total and catch, which come before the maps of single species


def compare(
    sweep: Sweep,
    control: Any = None,
    *,
    along: str | None = None,
    confidence: float = 0.95,
    maps: bool | Sequence[str] = False,
) -> xr.Dataset:
    """Each case less the control, for every measure of a sweep.

    Replicates share their seeds, so runs are compared in pairs. The intervals are Student's t
    intervals, cut to what is possible, and are not corrected for the number of comparisons.

    Args:
        sweep: a sweep's summary, or its folder.
        control: the case to compare with; by default "control" if there is one, else the first.
        along: a varied key to take in place of `case`. By default the first with several values.
        confidence: of the intervals.
        maps: True adds `richness_map` and `total_map` from the runs' last records. Names of
            species add `abundance_map` for them too, along `mapped_species`. Runs that record the
            catch add `catch_map`.

    Returns:
        A variable for each measure. Along `statistic` lie the mean `difference`, the `low` and
        `high` ends of its interval, and the number of `pairs` in which both runs gave a value.
        With regions, `region_total` and its like compare each region's means. With seasons or
        barriers there are `journey_days`, `lost`, `stranded`, `crossings` and their like, and the
        attribute `notes` warns of crossings that the cases count in different ways.

    Examples:
        >>> cases = {"control": {}, "poor": {"landscape.capacity": 100}}
        >>> web = {"links": [["grass", "hare"], ["moss", "hare"]]}
        >>> study = {"seed": 1, "steps": 40, "web": web, "landscape": {"shape": [4, 4]}}
        >>> summary = lattice.sweep(study | {"sweep": {"cases": cases, "replicates": 3}}, workers=1)
        >>> grass = lattice.compare(summary).biomass.sel(case="poor", species="grass")
        >>> grass.sel(statistic="high").item() < 0  # a clear loss
        True
    """
    summary = as_summary(sweep)
    require_confidence(confidence)
    along, base = control_of(summary, control, along)
    others = [number for number in range(summary.sizes[along]) if number != base]
    variables = {}
    measures = {name: summary[name] for name in (*of_run(summary), *of_species(summary))}
    for name, measure in (measures | labelled_means(summary)).items():
        values = measure.variable
        differences = values.isel({along: others}) - values.isel({along: base})
        statistics = means(xr.DataArray(differences), confidence)
        if name in measures:
            statistics = within(statistics, bounds_of(name, summary).of_differences)
        variables[name] = xr.Variable(statistics.dims, statistics.data, values.attrs)
    kept = summary.isel({along: others}).coords
    dimensions = {dimension for values in variables.values() for dimension in values.dims}
    coordinates = {
        name: coordinate.variable
        for name, coordinate in kept.items()
        if dimensions & set(coordinate.dims)
    }
    attributes = {
        "along": along,
        "control": summary[along].to_numpy()[base],
        "confidence": confidence,
    }
    if notes := counting_notes(summary):
        attributes["notes"] = "\n".join(notes)
    result = xr.Dataset(variables, coordinates | {"statistic": STATISTICS}, attributes)
    if not maps:
        return result
    species = []
    if maps is not True:
        species = [maps] if isinstance(maps, str) else list(maps)
    return result.merge(_maps(summary, along, base, species, confidence), combine_attrs="override")


def require_confidence(confidence: float) -> None:
    """Refuse a confidence that is no share, such as a percentage."""
    if not 0 < confidence < 1:
        raise LatticeError(f"confidence = {confidence}: it must lie between 0 and 1, as 0.95 does.")


def compared_along(summary: xr.Dataset) -> list[str]:
    """The dimensions along which a sweep has something to compare."""
    dimensions = (str(d) for d in summary["error"].dims if d not in (SAMPLE, "replicate"))
    return [d for d in dimensions if summary.sizes[d] > 1]


def control_of(summary: xr.Dataset, control: Any, along: str | None) -> tuple[str, int]:
    """The dimension along which to compare, and the control's place on it."""
    if not (varied := compared_along(summary)):
        raise LatticeError("This sweep has nothing to compare. Give it `cases`, or `vary` a key.")
    along = along or varied[0]
    if along not in varied:
        raise LatticeError(f"The sweep does not vary {along!r}. {suggest(along, varied)}")
    labels = summary[along].to_numpy().tolist()
    texts = [str(label) for label in labels]
    if control is None:
        return along, texts.index(CONTROL) if CONTROL in texts else 0
    if control in labels:
        return along, labels.index(control)
    if str(control) in texts:
        return along, texts.index(str(control))
    raise LatticeError(f"{along} has no value {control!r}. {suggest(str(control), texts)}")


def less_control(values: xr.DataArray, along: str, base: int) -> xr.DataArray:
    """Each run's value less that of its control. What is under a billionth of that is rounding."""
    controls = values.isel({along: base}, drop=True)
    changes = values.drop_isel({along: base}) - controls
    return changes.where(~(abs(changes) < 1e-9 * abs(controls)), 0)


def run_folders(summary: xr.Dataset) -> xr.DataArray | None:
    """Each run's folder, or "" where it failed. None if the runs are not at hand."""
    source = summary.encoding.get("source")
    folders = summary["folder"].astype(str)
    sound = (summary["error"] == "") & (folders != "")
    if not (source and sound.any()):
        return None
    home = Path(source).parent
    id_on_disk = sweep_id(home)
    if id_on_disk and summary.encoding.get(TRACKING, id_on_disk) != id_on_disk:
        raise LatticeError(f"The sweep in {home} has been replaced since this summary was opened.")
    paths = (f"{home}{os.sep}" + folders.astype(object)).where(sound, "")
    at_hand = all(Path(path).is_dir() for path in paths.to_numpy()[sound.to_numpy()])
    return paths if at_hand else None


def first_run(folders: xr.DataArray) -> str:
    """The first of some `run_folders` that is of a sound run, or ""."""
    return str(next(filter(None, folders.to_numpy().flat), ""))


def _maps(
    summary: xr.Dataset, along: str, base: int, species: list[str], confidence: float
) -> xr.Dataset:
    """Maps of each case less the control, from the runs' last records."""
    if (folders := run_folders(summary)) is None:
        raise LatticeError(
            'Maps need the runs themselves: sweep into a folder, with keep = "runs".'
        )
    require_known(species, summary["species"].to_numpy().tolist(), "The sweep has no species")
    with open_run(first_run(folders)) as run:
        sites = Sites(run)
        of_catch = catch_attributes(run)[CATCH] if CATCH_MAP in run else None
        places = sites.dataset({"_": sites.maps(np.zeros(sites.count), (), "")}).coords
    cases, controls = xr.broadcast(
        folders.drop_isel({along: base}), folders.isel({along: base}, drop=True)
    )
    shape = (_COMMUNITY_MAPS + len(species), *sites.inside.shape)
    layers = np.full((shape[0], *cases.shape[:-1], len(STATISTICS), *sites.inside.shape), np.nan)
    for group in np.ndindex(cases.shape[:-1]):  # the last axis is the replicates
        moments = Moments()
        moments.add(np.full(shape, np.nan))  # which sets their shape, should no pair be sound
        for case, control in zip(cases.to_numpy()[group], controls.to_numpy()[group], strict=True):
            if case and control:
                moments.add(
                    _last_maps(case, species, places) - _last_maps(control, species, places)
                )
        layers[:, *group] = np.moveaxis(interval(moments, confidence), 0, 1)
    dimensions = (*cases.dims[:-1], "statistic", *sites.dimensions)
    richness, total, caught = layers[:_COMMUNITY_MAPS]
    of_total = {"long_name": "abundance of all species", "units": summary["biomass"].attrs["units"]}
    variables: dict[str, Any] = {
        "richness_map": (dimensions, richness, {"long_name": "species at the site"}),
        "total_map": (dimensions, total, of_total),
    }
    if of_catch:
        variables[CATCH_MAP] = (dimensions, caught, of_catch)
    result = xr.Dataset(variables, places)
    if species:
        result["abundance_map"] = (("mapped_species", *dimensions), layers[_COMMUNITY_MAPS:])
        result = result.assign_coords(mapped_species=species)
    return result


def _last_maps(folder: str, species: list[str], places: Any) -> Floats:
    """A run's last richness, total and catch, and then the abundance of each of some species."""
    with open_run(folder) as run:
        last = run["abundance"][-1].load()
        sites = Sites(run)
        alive = is_alive(run)
        counts = np.count_nonzero(sites.living_in(-1)[alive], axis=0)
        richness = sites.maps(counts, (), "").to_numpy()
        caught = np.full_like(richness, np.nan)
        if CATCH_MAP in run:
            caught = mean_catch(run, CATCH_MAP, run.sizes["time"] - 1).sum(axis=0)
    if not all(d in places and np.array_equal(last[d], places[d]) for d in last.dims[1:]):
        raise LatticeError("The runs lie on different grids, so their maps cannot be compared.")
    amounts = last.to_numpy()
    named = np.where(sites.inside, last.reindex(species=species, fill_value=0).to_numpy(), np.nan)
    return np.array([richness, amounts[alive].sum(axis=0), caught, *named])
