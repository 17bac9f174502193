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
from lattice.sweeps.ledger import sweep_id
from lattice.sweeps.opening import Sweep, as_summary
from lattice.sweeps.plan import CONTROL
from lattice.sweeps.pooling import interval, means
from lattice.sweeps.sampling import SAMPLE
from lattice.sweeps.summary import of_run, of_species
from models.state import Floats

STATISTICS = ["difference", "low", "high", "pairs"]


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
    intervals, and are not corrected for the number of comparisons.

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
    for name in (*of_run(summary), *of_species(summary)):
        values = summary[name].variable
        found = means(
            xr.DataArray(values.isel({along: others}) - values.isel({along: base})), confidence
        )
        variables[name] = xr.Variable(found.dims, found.data, values.attrs)
    kept = summary.isel({along: others}).coords
    dimensions = set(variables["biomass"].dims)
    coordinates = {n: own.variable for n, own in kept.items() if dimensions & set(own.dims)}
    attributes = {
        "along": along,
        "control": summary[along].to_numpy()[base],
        "confidence": confidence,
    }
    result = xr.Dataset(variables, coordinates | {"statistic": STATISTICS}, attributes)
    if not maps:
        return result
    species = [] if maps is True else [maps] if isinstance(maps, str) else list(maps)
    return result.merge(_maps(summary, along, base, species, confidence), combine_attrs="override")


def require_confidence(confidence: float) -> None:
    """Refuse a percentage, say."""
    if not 0 < confidence < 1:
        raise LatticeError(f"confidence = {confidence}: it must lie between 0 and 1, as 0.95 does.")


def compared_along(summary: xr.Dataset) -> list[str]:
    """The dimensions along which a sweep has something to compare."""
    own = (str(d) for d in summary["error"].dims if d not in (SAMPLE, "replicate"))
    return [d for d in own if summary.sizes[d] > 1]


def control_of(summary: xr.Dataset, control: Any, along: str | None) -> tuple[str, int]:
    """The dimension along which to compare, and the control's place on it."""
    if not (varied := compared_along(summary)):
        raise LatticeError("This sweep has nothing to compare. Give it `cases`, or `vary` a key.")
    if (along := along or varied[0]) not in varied:
        raise LatticeError(f"The sweep does not vary {along!r}. {suggest(along, varied)}")
    labels = summary[along].to_numpy().tolist()
    texts = [str(label) for label in labels]
    if control is None:
        return along, texts.index(CONTROL) if CONTROL in texts else 0
    if control not in labels and str(control) not in texts:
        raise LatticeError(f"{along} has no value {control!r}. {suggest(str(control), texts)}")
    return along, labels.index(control) if control in labels else texts.index(str(control))


def less_control(values: xr.DataArray, along: str, base: int) -> xr.DataArray:
    """Each run's value less that of its control. What is under a billionth of that is rounding."""
    controls = values.isel({along: base}, drop=True)
    changes = values.drop_isel({along: base}) - controls
    return changes.where(~(abs(changes) < 1e-9 * abs(controls)), 0)


def run_folders(summary: xr.Dataset) -> xr.DataArray | None:
    """Each run's folder, or "" where it failed. None if the runs are not at hand."""
    source, folders = summary.encoding.get("source"), summary["folder"].astype(str)
    sound = (summary["error"] == "") & (folders != "")
    if not (source and sound.any()):
        return None
    home = Path(source).parent
    if (now := sweep_id(home)) and summary.encoding.get(TRACKING, now) != now:
        raise LatticeError(f"The sweep in {home} has been replaced since this summary was opened.")
    found = (f"{home}{os.sep}" + folders.astype(object)).where(sound, "")
    return (
        found if all(Path(path).is_dir() for path in found.to_numpy()[sound.to_numpy()]) else None
    )


def first_run(folders: xr.DataArray) -> str:
    """The first of some `run_folders` that is of a sound run, or ""."""
    return str(next(filter(None, folders.to_numpy().flat), ""))


def _maps(
    summary: xr.Dataset, along: str, base: int, species: list[str], confidence: float
) -> xr.Dataset:
    if (folders := run_folders(summary)) is None:
        raise LatticeError(
            'Maps need the runs themselves: sweep into a folder, with keep = "runs".'
        )
    require_known(species, summary["species"].to_numpy().tolist(), "The sweep has no species")
    with open_run(first_run(folders)) as run:
        sites, catch = Sites(run), CATCH_MAP in run and catch_attributes(run)[CATCH]
        places = sites.dataset({"_": sites.maps(np.zeros(sites.count), (), "")}).coords
    cases, controls = xr.broadcast(
        folders.drop_isel({along: base}), folders.isel({along: base}, drop=True)
    )
    found = np.full(
        (*cases.shape[:-1], 3 + len(species), len(STATISTICS), *sites.inside.shape), np.nan
    )
    for cell in np.ndindex(cases.shape[:-1]):
        moments = Moments()
        moments.add(found[cell][:, 0])
        for pair in zip(cases.to_numpy()[cell], controls.to_numpy()[cell], strict=True):
            if all(pair):
                case, control = (_last_maps(folder, species, places) for folder in pair)
                moments.add(case - control)
        found[cell] = np.moveaxis(interval(moments, confidence), 0, 1)
    leading, trailing = cases.dims[:-1], ("statistic", *sites.dimensions)
    richness, total, caught, *_ = layers = np.moveaxis(found, len(leading), 0)
    variables: dict[str, Any] = {
        "richness_map": ((*leading, *trailing), richness, {"long_name": "species at the site"}),
        "total_map": (
            (*leading, *trailing),
            total,
            {"long_name": "abundance of all species", "units": summary["biomass"].attrs["units"]},
        ),
    }
    if catch:
        variables[CATCH_MAP] = ((*leading, *trailing), caught, catch)
    result = xr.Dataset(variables, places)
    if species:
        result["abundance_map"] = (("mapped_species", *leading, *trailing), layers[3:])
        result = result.assign_coords(mapped_species=species)
    return result


def _last_maps(folder: str, species: list[str], places: Any) -> Floats:
    with open_run(folder) as run:
        last = run["abundance"][-1].load()
        sites, alive = Sites(run), is_alive(run)
        richness = sites.maps(
            np.count_nonzero(sites.living_in(-1)[alive], axis=0), (), ""
        ).to_numpy()
        caught = richness * np.nan
        if CATCH_MAP in run:
            caught = mean_catch(run, CATCH_MAP, run.sizes["time"] - 1).sum(axis=0)
    if not all(d in places and np.array_equal(last[d], places[d]) for d in last.dims[1:]):
        raise LatticeError("The runs lie on different grids, so their maps cannot be compared.")
    amounts = last.to_numpy()
    named = last.reindex(species=species, fill_value=0).to_numpy() + 0 * richness
    return np.array([richness, amounts[alive].sum(axis=0), caught, *named])
