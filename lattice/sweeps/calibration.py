"""A sweep's samples against what was observed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.sites import described
from lattice.analysis.time_axis import TimeAxis
from lattice.errors import LatticeError, about_some, counted, warn_of
from lattice.inputs.surveys.reading import Survey, read_survey
from lattice.results.variables import REGION, REGION_TOTAL
from lattice.sweeps.effects import holds_masses
from lattice.sweeps.opening import Sweep, as_summary, require_dimensions
from lattice.sweeps.predictions import predictions
from lattice.sweeps.rejection import FEWEST, QUANTILES, Rejection
from lattice.sweeps.sampling import BALANCED, SAMPLE, TABLE, Design, design_of, diet_of
from lattice.texts import number
from models.state import Floats

_POOR = 3  # standard errors, in the best sample's typical residual
_POOR_RATIO = 2  # between its values and the observed ones, where they have no errors
_WIDE = 0.7  # of its range, for a 90% interval
_NEAR_END, _AT_END = 0.2, 0.03  # of a range: what is left beyond a median, and beyond its interval
_LARGEST_LOG = 700  # whose exponential does not overflow


def calibrate(sweep: Sweep, observed: Any, *, accept: float = 0.05) -> xr.Dataset:
    """Keep those samples of `[sweep.sample]` that come nearest to what was observed.

    This is approximate Bayesian computation by rejection, with the ranges as the prior.

    Args:
        sweep: a sampled sweep's summary, or its folder.
        observed: a table's path, or a DataFrame. It has a column `species`; one of `count`,
            `tonnes`, `density` or `index`, perhaps with a unit in brackets; a `year`, a `date` or
            a `step`; and if they are known, standard errors as `sd`. A row with `x` and `y`,
            `longitude` and `latitude`, or a patch's `site` is of that site, one with a `region` is
            of that region, and any other is of the whole landscape. A row with no `case` is of the
            control.
        accept: the share of the samples to keep, but at least 19. More are kept if the observations
            are too noisy to tell them from the best.

    Returns:
        The accepted samples, best first, with each key's value and their `distance`, which is the
        root mean square of the residuals. `quantiles` has each parameter's median and its 50% and
        90% intervals. `coverage` is how often such a 90% interval held the truth when each of many
        runs was taken for the observations. `simulated` is what each sample gives for `observed`.

    Examples:
        >>> study = {
        ...     "seed": 1,
        ...     "steps": 40,
        ...     "web": {"links": [["grass", "hare"], ["moss", "hare"]]},
        ...     "landscape": {"shape": [2, 2]},
        ...     "model": {"scheme": "mean-field"},
        ...     "sweep": {"sample": {"count": 60, "ranges": {"landscape.capacity": [100, 1000]}}},
        ... }
        >>> counts = {"species": ["grass", "moss"], "count": [1650, 1560], "sd": [80, 80]}
        >>> fit = lattice.calibrate(lattice.sweep(study, workers=1), counts)
        >>> low, high = fit.quantiles.sel(quantile=[0.05, 0.95]).values[0]
        >>> print(round(low, -2), round(high, -2))
        300.0 800.0
    """
    if not 0 < accept <= 1:
        raise LatticeError(f"accept = {accept}: it is a share, above 0 and up to 1, such as 0.05.")
    summary = as_summary(sweep)
    design = design_of(summary)
    ranges = {key: span for key, span in design.ranges.items() if span.low < span.high}
    if not ranges:
        raise LatticeError("The samples all have the same values, so there is nothing to choose.")
    design = replace(design, ranges=ranges)
    require_dimensions(summary, "species", "time")
    if design.block > 1:  # a crossing is no draw of its own
        summary = summary.isel({SAMPLE: summary[SAMPLE].to_numpy() % design.block < 2})
    notes: list[str] = []
    species = summary["species"].to_numpy().tolist()
    regions = []
    if REGION_TOTAL in summary:
        require_dimensions(summary, REGION)
        regions = summary[REGION].to_numpy().tolist()
    survey = read_survey(observed, species, notes, regions, holds_masses(summary))
    simulated, steps = predictions(summary, survey)
    keys = np.column_stack([summary[key].to_numpy() for key in design.ranges])
    rejection = _rejection(survey, simulated, keys, accept)
    values = np.array([row.value for row in survey.observations])
    if not np.isfinite(simulated).all(axis=-1).any():
        raise LatticeError("No run of the sweep has a value for all of these observations.")
    by_run = rejection.squares(values)
    squares, best_replicate = by_run.min(axis=1), by_run.argmin(axis=1)
    if np.isinf(squares).all():
        raise LatticeError(
            f"{survey.name}: every run is off by too many standard errors to count. Check `sd`."
        )
    accepted = rejection.accepted(squares)
    coverage = rejection.coverage(values, squares.min())
    scale = "in standard errors" if rejection.errors is not None else "between logs"
    variables = {
        "distance": described(
            SAMPLE, np.sqrt(squares[accepted] / len(values)), f"residual {scale}"
        ),
        "quantiles": (("parameter", "quantile"), rejection.quantiles(accepted)),
        "coverage": described("parameter", coverage, "share of trials within the 90% interval"),
        "observed": ("observation", values),
        "sd": ("observation", [row.error for row in survey.observations]),
        "simulated": (
            (SAMPLE, "observation"),
            rejection.scaled(values)[accepted, best_replicate[accepted]],
        ),
    }
    samples = summary.isel({SAMPLE: accepted})[SAMPLE].coords
    coordinates: dict[str, Any] = {
        str(name): coordinate.variable for name, coordinate in samples.items() if coordinate.dims
    }
    coordinates |= _labels(survey, steps) | {"parameter": [*design.ranges], "quantile": QUANTILES}
    axis = TimeAxis(summary)
    coordinates["time"] = ("observation", axis.at(steps), {"long_name": axis.label})
    attributes = {
        "samples": int(np.isfinite(squares).sum()),
        "abundance_unit": summary.attrs["abundance_unit"],
    }
    result = xr.Dataset(variables, coordinates, attributes)
    if failed := int(np.isinf(squares).sum()):
        notes.append(f"Left out {counted(failed, 'sample')} whose runs failed or lack a value.")
    notes += _doubts(result, design, rejection)
    result.attrs["notes"] = "\n".join(notes)
    warn_of(notes, stacklevel=2)
    return result


def _rejection(survey: Survey, simulated: Floats, keys: Floats, share: float) -> Rejection:
    """The comparison with a survey.

    A series is one species' values of a kind from one survey: at sites, in one region, or of the
    whole landscape.
    """
    rows = survey.observations
    series_of_row = [
        (row.species, row.kind, bool(row.site or row.point), row.region, row.survey) for row in rows
    ]
    lengths = Counter(series_of_row)
    numbers = {series: number for number, series in enumerate(lengths)}
    for series, row in zip(series_of_row, rows, strict=True):
        if row.kind == "index" and lengths[series] == 1:
            subject = f"{row.species} in {row.region}" if row.region else row.species
            if row.survey:
                subject += f" in the survey {row.survey!r}"
            raise survey.fault(row, f"one `index` of {subject} says nothing. It needs two.")
    errors = np.array([row.error for row in rows])
    return Rejection(
        simulated=simulated,
        errors=None if np.isnan(errors).all() else errors,
        series=np.array([numbers[series] for series in series_of_row]),
        relative=[number for (_, kind, *_), number in numbers.items() if kind == "index"],
        keys=keys,
        share=share,
    )


def _labels(survey: Survey, steps: Floats) -> dict[str, Any]:
    """What each observation is of. Its `place` is empty for a region or the whole landscape."""
    rows = survey.observations
    columns = {
        "species": [row.species for row in rows],
        "kind": [row.kind for row in rows],
        "case": [row.case for row in rows],
        "place": [row.site or ", ".join(f"{at:.9g}" for at in row.point or ()) for row in rows],
        "step": steps,
    }
    if any(row.region for row in rows):
        columns[REGION] = [row.region for row in rows]
    if any(row.survey for row in rows):
        columns["survey"] = [row.survey for row in rows]
    return {name: ("observation", column) for name, column in columns.items()}


def _misfit(distance: float, rejection: Rejection) -> str:
    """By how much a sample at some distance is off, or "" if it fits well enough."""
    if rejection.errors is not None:
        return f"{distance:.3g} standard errors" if distance > _POOR else ""
    if distance > np.log(_POOR_RATIO):
        return f"a factor of at least {np.exp(min(distance, _LARGEST_LOG)):.3g}"
    return ""


def _doubts(result: xr.Dataset, design: Design, rejection: Rejection) -> Iterator[str]:
    """A note for each reason not to trust a calibration."""
    count = result.sizes["observation"]
    if misfit := _misfit(float(result["distance"][0]), rejection):
        yield (
            f"Even the best sample is typically off by {misfit}. Check the units and the ranges, "
            "or take more samples. The model may not be able to give what was observed."
        )
    elif rejection.is_misfit(squares := float(result["distance"][0]) ** 2 * count):
        yield (
            f"Even the best sample fits worse than the `sd` allow, with χ² = {number(squares)} on "
            f"{counted(count, 'observation')}. The intervals are widened to match. Take more "
            "samples, or check the `sd`. The model may not be able to give what was observed."
        )
    if rejection.errors is None and rejection.freedom < 1:
        yield "The observations are too few to show their own noise. Give each an `sd`."
    if result.attrs["samples"] < 10 * FEWEST:
        yield f"With under {10 * FEWEST} samples, the intervals are wider than they need be."
    quantiles = {  # as shares of their range
        key: _as_shares(design, key, result["quantiles"].sel(parameter=key).to_numpy(), prior)
        for key, prior in zip(design.ranges, rejection.keys.T, strict=True)
    }
    yield from about_some(
        [key for key, (low, *_, high) in quantiles.items() if high - low > _WIDE],
        "These are hardly narrowed down from their ranges: {}.",
    )
    yield from about_some(
        [key for key, shares in quantiles.items() if _crowd_an_end(shares)],
        "These crowd at an end of their ranges, which may be too narrow: {}.",
    )


def _as_shares(design: Design, key: str, values: Floats, prior: Floats) -> Floats:
    """Where the samples do not fill a range evenly, their own order is the measure."""
    if design.method in (TABLE, BALANCED) or diet_of(key):
        return np.asarray(np.interp(values, np.sort(prior), np.linspace(0, 1, len(prior))))
    return design.ranges[key].share_of(values)


def _crowd_an_end(shares: Floats) -> bool:
    """Whether quantiles, as shares of their range, lie against either of its ends."""
    low, _, median, _, high = shares
    at_low_end = low < _AT_END and median < _NEAR_END
    at_high_end = 1 - high < _AT_END and 1 - median < _NEAR_END
    return bool(at_low_end or at_high_end)
