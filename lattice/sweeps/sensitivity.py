"""Which of a sweep's sampled keys matter most."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from lattice.analysis.sites import ratio
from lattice.errors import LatticeError, about_some, warn_of
from lattice.sweeps.comparison import require_confidence
from lattice.sweeps.opening import Sweep, as_summary
from lattice.sweeps.sampling import SAMPLE, Design, design_of
from lattice.sweeps.summary import of_run, of_species
from models.state import Floats

KINDS = {"sobol": ["first_order", "total"], "latin": ["rank_correlation"]}
_RESAMPLES = 1000
_ROUNDING = 1e-9  # of a measure's size. One that varies less has no sensitivity
_RANK_VARIANCE = 1.06  # of Fisher's z for ranks (Fieller, Hartley and Pearson 1957)


def sensitivity(sweep: Sweep | xr.DataArray, *, confidence: float = 0.95) -> xr.Dataset:
    """How much each key of `[sweep.sample]` matters to each measure.

    Under `method = "sobol"`, `first_order` is the share of a measure's variance that a key explains
    alone, and `total` the share in which it has any part. Under `"latin"`, `rank_correlation` runs
    from −1 to 1, and says how steadily the measure falls or rises with the key once the other keys
    are allowed for. Replicates are averaged first.

    Args:
        sweep: a sampled sweep's summary or its folder. Or a quantity of your own that was worked
            out from the summary and has its `sample` dimension, such as a case less the control.
        confidence: of the intervals.

    Returns:
        A variable for each measure, along `parameter`, `kind`, and a `statistic` that has the
        `estimate` and the `low` and `high` ends of its interval. It is NaN for a measure that does
        not vary.

    Examples:
        >>> ranges = {"landscape.capacity": [100, 1000], "migration.diffusion": [0, 0.1]}
        >>> study = {
        ...     "seed": 1,
        ...     "steps": 40,
        ...     "web": {"links": [["grass", "hare"], ["moss", "hare"]]},
        ...     "landscape": {"shape": [2, 2]},
        ...     "model": {"scheme": "mean-field"},
        ...     "sweep": {"sample": {"count": 16, "ranges": ranges}},
        ... }
        >>> found = lattice.sensitivity(lattice.sweep(study, workers=1))
        >>> found.total_biomass.sel(parameter="landscape.capacity", statistic="low").item() > 0.9
        True
    """
    require_confidence(confidence)
    if isinstance(sweep, xr.DataArray):
        data = sweep.to_dataset(name=sweep.name or "value")
    else:
        data = as_summary(sweep)
        data = data[[*of_run(data), *of_species(data)]] if "error" in data else data
    design = design_of(data)
    keys = np.column_stack([data[key].to_numpy() for key in design.ranges]).astype(float)
    method: Callable[[Floats], Floats]
    if design.method == "sobol":
        _require_whole_blocks(data[SAMPLE].to_numpy(), design)
        method = partial(_sobol, design.block, confidence)
    else:
        method = partial(_rank_correlations, keys, confidence)
    found, patchy = {}, []
    for name, values in data.data_vars.items():
        if SAMPLE in values.dims:
            means = values.mean("replicate") if "replicate" in values.dims else values
            found[name] = xr.apply_ufunc(
                method,
                means,
                input_core_dims=[[SAMPLE]],
                output_core_dims=[["parameter", "kind", "statistic"]],
                vectorize=True,
                keep_attrs=False,
            )
            gaps = means.isnull()
            patchy += [str(name)] * bool((gaps.any(SAMPLE) & ~gaps.all(SAMPLE)).any())
    note = "Some samples have no value of {}, and are left out. That may bias the result."
    warn_of(about_some(patchy, note), stacklevel=2)
    coordinates = {
        "parameter": list(design.ranges),
        "kind": KINDS[design.method],
        "statistic": ["estimate", "low", "high"],
    }
    return xr.Dataset(found, coordinates, {"method": design.method, "confidence": confidence})


def _require_whole_blocks(samples: Floats, design: Design) -> None:
    if not np.array_equal(samples, np.arange(len(samples))) or len(samples) % design.block:
        raise LatticeError("Sobol indices need all the samples, in their order.")


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > _ROUNDING * np.abs(values).max())


def _sobol(block: int, confidence: float, values: Floats) -> Floats:
    """As (key, kind, statistic): the estimators of Saltelli et al. (2010), with a bootstrap.

    SciPy's are the same, but cannot leave out the blocks in which a run has failed.
    """
    blocks = values.reshape(-1, block)
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    if len(blocks) < 2 or not _varies(blocks[:, :2]):
        return np.full((block - 2, 2, 3), np.nan)
    blocks = blocks - blocks[:, :2].mean()
    a, b, crossed = blocks[:, :1], blocks[:, 1:2], blocks[:, 2:]
    terms = np.hstack([(a + b) / 2, (a**2 + b**2) / 2, b * (crossed - a), (a - crossed) ** 2 / 2])

    def indices(means: Floats) -> Floats:
        return ratio(means[..., 2:], means[..., 1:2] - means[..., :1] ** 2, 0.0)

    random = np.random.default_rng(0)
    resampled = [
        terms[random.integers(len(terms), size=(_RESAMPLES // 20, len(terms)))].mean(axis=1)
        for _ in range(20)
    ]
    ends = np.quantile(
        indices(np.vstack(resampled)), [0.5 - confidence / 2, 0.5 + confidence / 2], 0
    )
    return np.vstack([indices(terms.mean(axis=0)), ends]).reshape(3, 2, -1).T


def _rank_correlations(keys: Floats, confidence: float, values: Floats) -> Floats:
    """As (key, kind, statistic): that of what the other keys' ranks leave of each."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    known, count = np.isfinite(values), keys.shape[1]
    found = np.full((count, 1, 3), np.nan)
    if (freedom := known.sum() - count - 2) < 1 or not _varies(values[known]):
        return found
    ranks = rankdata(np.column_stack([keys, values])[known], axis=0)
    ranks -= ranks.mean(axis=0)
    reach = ndtri(0.5 + confidence / 2) * np.sqrt(_RANK_VARIANCE / freedom)
    for key in range(count):
        pair, others = ranks[:, [key, -1]], np.delete(ranks, [key, count], axis=1)
        own, measure = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        scale = np.linalg.norm(own) * np.linalg.norm(measure)
        # Where the others leave nothing to explain, what is left is rounding.
        r = np.clip(own @ measure / scale, -1, 1) if scale > _ROUNDING * len(own) ** 2 else 0.0
        shifts = np.tanh([0, -reach, reach])
        found[key, 0] = (r + shifts) / (1 + r * shifts)
    return found
