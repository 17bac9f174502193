"""Which of a sweep's sampled keys matter most."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from lattice.analysis.sites import ratio
from lattice.errors import LatticeError, about_some, warn_of
from lattice.sweeps.comparison import require_confidence
from lattice.sweeps.opening import Sweep, as_summary
from lattice.sweeps.rank_correlations import RankCorrelations, varies
from lattice.sweeps.sampling import SAMPLE, Design, design_of, diet_of
from lattice.sweeps.summary import of_run, of_species
from models.state import Floats

_RESAMPLES = 1000
_BATCHES = 20  # in which they are drawn, to save memory


def sensitivity(sweep: Sweep | xr.DataArray, *, confidence: float = 0.95) -> xr.Dataset:
    """How much each key of `[sweep.sample]` matters to each measure.

    Under `method = "sobol"`, `first_order` is the share of a measure's variance that a key explains
    alone, and `total` the share in which it has any part. Otherwise, `rank_correlation` runs from
    −1 to 1, and says how steadily the measure falls or rises with the key once the other keys are
    allowed for. Replicates are averaged first.

    Args:
        sweep: a sampled sweep's summary or its folder. Or a quantity of your own that was worked
            out from the summary and has its `sample` dimension, such as a case less the control.
        confidence: of the intervals.

    Returns:
        A variable for each measure, along `parameter`, `kind`, and a `statistic` that has the
        `estimate` and the `low` and `high` ends of its interval. It is NaN for a measure that does
        not vary, and for a key that does not, or only as another does.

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
        if "error" in data:
            data = data[[*of_run(data), *of_species(data)]]
    design = design_of(data)
    keys = np.column_stack([data[key].to_numpy() for key in design.ranges]).astype(float)
    method: Callable[[Floats], Floats]
    if design.method == "sobol":
        _require_whole_blocks(data[SAMPLE].to_numpy(), design)
        method = partial(_sobol, design.block, confidence)
    else:
        if len(keys) < (fewest := keys.shape[1] + 3):
            note = f"{keys.shape[1]:,} keys need at least {fewest:,} samples for their sensitivity."
            warn_of([note], stacklevel=2)
        method = RankCorrelations(keys, _rivals(list(design.ranges)), confidence).of
    variables = {}
    patchy = []
    for name, values in data.data_vars.items():
        if SAMPLE in values.dims:
            means = values.mean("replicate") if "replicate" in values.dims else values
            variables[name] = xr.apply_ufunc(
                method,
                means,
                input_core_dims=[[SAMPLE]],
                output_core_dims=[["parameter", "kind", "statistic"]],
                vectorize=True,
                keep_attrs=False,
            )
            gaps = means.isnull()
            if (gaps.any(SAMPLE) & ~gaps.all(SAMPLE)).any():
                patchy.append(str(name))
    note = "Some samples have no value of {}, and are left out. That may bias the result."
    warn_of(about_some(patchy, note), stacklevel=2)
    coordinates = {
        "parameter": list(design.ranges),
        "kind": ["first_order", "total"] if design.method == "sobol" else ["rank_correlation"],
        "statistic": ["estimate", "low", "high"],
    }
    return xr.Dataset(variables, coordinates, {"method": design.method, "confidence": confidence})


def _require_whole_blocks(samples: Floats, design: Design) -> None:
    if not np.array_equal(samples, np.arange(len(samples))) or len(samples) % design.block:
        raise LatticeError("Sobol indices need all the samples, in their order.")


def _rivals(keys: list[str]) -> list[list[int]]:
    """The numbers of the keys that are shares of one diet, and of each other key by itself."""
    groups: dict[object, list[int]] = {}
    for number, key in enumerate(keys):
        groups.setdefault(diet_of(key) or number, []).append(number)
    return list(groups.values())


def _sobol(block: int, confidence: float, values: Floats) -> Floats:
    """Sobol's indices as (key, kind, statistic), with intervals from a bootstrap.

    The estimators are those of Saltelli et al. (2010). SciPy's are the same, but cannot leave out
    the blocks in which a run has failed.
    """
    blocks = values.reshape(-1, block)
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    if len(blocks) < 2 or not varies(blocks[:, :2]):
        return np.full((block - 2, 2, 3), np.nan)
    blocks = blocks - blocks[:, :2].mean()
    a, b, crossed = blocks[:, :1], blocks[:, 1:2], blocks[:, 2:]
    terms = np.hstack([(a + b) / 2, (a**2 + b**2) / 2, b * (crossed - a), (a - crossed) ** 2 / 2])

    def indices(means: Floats) -> Floats:
        """Each key's first-order index and then each one's total, from the means of `terms`."""
        mean, mean_square, partial_variances = np.split(means, [1, 2], axis=-1)
        return ratio(partial_variances, mean_square - mean**2, 0.0)

    random = np.random.default_rng(0)
    batch = (_RESAMPLES // _BATCHES, len(terms))
    resampled = [
        terms[random.integers(len(terms), size=batch)].mean(axis=1) for _ in range(_BATCHES)
    ]
    shares = [0.5 - confidence / 2, 0.5 + confidence / 2]
    ends = np.quantile(indices(np.vstack(resampled)), shares, axis=0)
    return np.vstack([indices(terms.mean(axis=0)), ends]).reshape(3, 2, -1).T
