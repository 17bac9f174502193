"""A sweep's runs taken together: their means and intervals, and what each group is called."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.sites import Moments, ratio
from lattice.errors import counted
from lattice.scenario.paths import named_link, path_of
from lattice.sweeps.plan import BASE_CASE
from lattice.sweeps.sampling import SAMPLE
from lattice.texts import number
from models.state import Floats

CONFIDENCE = 0.95


class Draws(NamedTuple):
    """The samples of a sweep, or else its replicates."""

    noun: str
    planned: int
    sound: int  #: that have a run which did not fail, in the case that has most

    def text(self, count: float) -> str:
        """Such as "3 of 60 samples"."""
        whole = counted(self.planned, self.noun)
        return whole if count == self.planned else f"{count:,.0f} of {whole}"


def draws_of(summary: xr.Dataset) -> Draws:
    """What a sweep's figures are pooled over."""
    is_sound, noun = summary["error"] == "", "replicate"
    if SAMPLE in summary.dims:
        noun = SAMPLE
        if "replicate" in summary.dims:
            is_sound = is_sound.any("replicate")
    return Draws(noun, summary.sizes[noun], int(is_sound.sum(noun).max()))


def failed_runs(summary: xr.Dataset) -> int:
    """How many of a sweep's runs failed."""
    return int((summary["error"] != "").sum())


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
    """A centre, the two ends of an interval and a count, along a last axis.

    They are the replicates' `means`, or where there are samples their median and middle 95%.
    """
    if SAMPLE not in values.dims:
        return means(values)
    if "replicate" in values.dims:
        values = values.mean("replicate")
    samples = values.transpose(SAMPLE, ...).to_numpy()
    counts = np.isfinite(samples).sum(axis=0)
    shares = [0.5, 0.5 - CONFIDENCE / 2, 0.5 + CONFIDENCE / 2]
    filled = np.where(counts, samples, 0)  # since NumPy warns of a column that is all NaN
    quantiles = np.nanquantile(filled, shares, axis=0, method="weibull")
    statistics = np.array([*np.where(counts, quantiles, np.nan), counts])
    return _with_statistics(statistics, values.isel({SAMPLE: 0}, drop=True))


def pooling_legend(summary: xr.Dataset) -> str:
    """What `pooled` gives for a sweep."""
    draws = draws_of(summary)
    if SAMPLE in summary.dims:
        legend = f"Medians over {draws.text(draws.sound)}, with the middle 95% of them."
    elif draws.planned > 1:
        legend = f"Means over {draws.text(draws.sound)}, with 95% intervals."
    else:
        legend = "One replicate gives no intervals. If chance plays a part, raise sweep.replicates."
    if failed := failed_runs(summary):
        legend += (
            f" Of {counted(summary['error'].size, 'run')}, {failed:,} failed and are left out. "
            "Where a figure rests on fewer, n is their number."
        )
    return legend


def _with_statistics(statistics: Floats, like: xr.DataArray) -> xr.DataArray:
    """Arrays that each have the shape of `like`, as one with a last dimension `statistic`."""
    return xr.DataArray(np.moveaxis(statistics, 0, -1), like.coords, (*like.dims, "statistic"))


def groups(
    values: xr.DataArray, dimensions: Sequence[Hashable], most: int | None = None
) -> Iterator[tuple[str, dict[Any, int]]]:
    """The combinations along some dimensions, each with a label and its place for `isel`."""
    keys = brief_keys([str(d) for d in dimensions])
    for place in islice(np.ndindex(*(values.sizes[d] for d in dimensions)), most):
        parts = []
        for dimension, key, index in zip(dimensions, keys, place, strict=True):
            labels = values[dimension].to_numpy()
            if dimension != "case":
                parts.append(f"{key} = {value_text(labels[index])}")
            elif len(dimensions) == 1 or labels.tolist() != [BASE_CASE]:
                parts.append(value_text(labels[index]))
        yield ", ".join(parts), dict(zip(dimensions, place, strict=True))


def brief_keys(keys: Sequence[str]) -> list[str]:
    """Keys without their tables' names, as long as that leaves them distinct."""
    brief = [key.removeprefix("species.").removeprefix("model.") for key in keys]
    brief = [key.removeprefix("landscape.").removeprefix("parameters.") for key in brief]
    brief = [_without_quotes(key) for key in brief]
    return brief if len(set(brief)) == len(keys) else list(keys)


def _without_quotes(key: str) -> str:
    if link := named_link(key):
        return f"{link[0]} → {link[1]}: {path_of(key)[-1]}"
    return key.replace('"', "")


def value_text(value: Any) -> str:
    """A varied value, with as many digits as it has."""
    if isinstance(value, str) or np.isinf(value):
        return str(value)
    return number(float(value), digits=15)
