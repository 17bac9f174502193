"""A sweep's runs taken together: their means and intervals, and what each group is called."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.sites import Moments, ratio
from lattice.sweeps.plan import BASE_CASE
from lattice.sweeps.sampling import SAMPLE
from lattice.texts import number
from models.state import Floats

CONFIDENCE = 0.95


def interval(moments: Moments, confidence: float) -> Floats:
    """The mean, the ends of its Student's t interval, and the count."""
    from scipy.special import stdtrit

    error = np.sqrt(ratio(moments.variance, moments.count))
    reach = stdtrit(moments.count - 1, 0.5 + confidence / 2) * error
    return np.array([moments.mean, moments.mean - reach, moments.mean + reach, moments.count])


def means(values: xr.DataArray, confidence: float = CONFIDENCE) -> xr.DataArray:
    """The `interval` over the replicates, along a last axis."""
    moments = Moments()
    for replicate in values.transpose("replicate", ...).to_numpy():
        moments.add(replicate)
    return _with_statistics(interval(moments, confidence), values.isel(replicate=0, drop=True))


def pooled(values: xr.DataArray) -> xr.DataArray:
    """The same, or where there are samples their median and the ends of their middle 95%."""
    if SAMPLE not in values.dims:
        return means(values)
    values = values.mean("replicate") if "replicate" in values.dims else values
    samples = values.transpose(SAMPLE, ...).to_numpy()
    counts = np.isfinite(samples).sum(axis=0)
    shares = [0.5, 0.5 - CONFIDENCE / 2, 0.5 + CONFIDENCE / 2]
    found = np.nanquantile(np.where(counts, samples, 0), shares, axis=0, method="weibull")
    found = np.array([*np.where(counts, found, np.nan), counts])
    return _with_statistics(found, values.isel({SAMPLE: 0}, drop=True))


def pooling_legend(summary: xr.Dataset) -> str:
    """What `pooled` gives for a sweep."""
    if SAMPLE in summary.dims:
        return f"Medians over {summary.sizes[SAMPLE]:,} samples, with the middle 95% of them."
    if (count := summary.sizes["replicate"]) > 1:
        return f"Means over {count:,} replicates, with 95% intervals."
    return "One replicate gives no intervals. If chance plays a part, raise sweep.replicates."


def _with_statistics(found: Floats, first: xr.DataArray) -> xr.DataArray:
    return xr.DataArray(np.moveaxis(found, 0, -1), first.coords, (*first.dims, "statistic"))


def groups(
    values: xr.DataArray, dimensions: Sequence[Hashable], most: int | None = None
) -> Iterator[tuple[str, dict[Any, int]]]:
    """The combinations along some dimensions, each with a label and its place for `isel`."""
    keys = brief_keys([str(d) for d in dimensions])
    for place in islice(np.ndindex(*(values.sizes[d] for d in dimensions)), most):
        parts = [
            f"{key} = " * (d != "case") + value_text(values[d].to_numpy()[n])
            for d, key, n in zip(dimensions, keys, place, strict=True)
            if d != "case" or len(place) == 1 or values[d].to_numpy().tolist() != [BASE_CASE]
        ]
        yield ", ".join(parts), dict(zip(dimensions, place, strict=True))


def brief_keys(keys: Sequence[str]) -> list[str]:
    """Without the tables' names, as long as that leaves them distinct."""
    brief = [key.removeprefix("species.").removeprefix("model.") for key in keys]
    brief = [key.removeprefix("landscape.").removeprefix("parameters.") for key in brief]
    return brief if len(set(brief)) == len(keys) else list(keys)


def value_text(value: Any) -> str:
    """A varied value, with as many digits as it has."""
    return str(value) if isinstance(value, str) else number(float(value), digits=15)
