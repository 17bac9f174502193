"""A sweep's samples against what was observed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.sites import described
from lattice.analysis.time_axis import TimeAxis
from lattice.errors import LatticeError, about_some, counted, warn_of
from lattice.inputs.surveys import Survey, read_survey
from lattice.sweeps.opening import Sweep, as_summary, require_dimensions
from lattice.sweeps.predictions import predictions
from lattice.sweeps.rejection import FEWEST, QUANTILES, Rejection
from lattice.sweeps.sampling import SAMPLE, Design, design_of
from models.state import Floats

_POOR = 3  # standard errors, in the best sample's typical residual
_POOR_RATIO = 2  # between its values and the observed ones, where they have no errors
_WIDE = 0.7  # of its range, for a 90% interval
_NEAR_END, _AT_END = 0.2, 0.03  # of a range: what is left beyond a median, and beyond its interval


def calibrate(sweep: Sweep, observed: Any, *, accept: float = 0.05) -> xr.Dataset:
    """Keep those samples of `[sweep.sample]` that come nearest to what was observed.

    This is approximate Bayesian computation by rejection, with the ranges as the prior.

    Args:
        sweep: a sampled sweep's summary, or its folder.
        observed: a table's path, or a DataFrame. It has a column `species`; one of `count`,
            `tonnes`, `density` or `index`; a `year`, a `date` or a `step`; and if they are known,
            standard errors as `sd`. A row with `x` and `y`, `longitude` and `latitude`, or a
            patch's `site` is of that site, and any other is of the whole landscape. A row with no
            `case` is of the control.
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
    summary, notes = as_summary(sweep), list[str]()
    design = design_of(summary)
    require_dimensions(summary, "species", "time")
    if design.block > 1:  # a crossing is no draw of its own
        summary = summary.isel({SAMPLE: summary[SAMPLE].to_numpy() % design.block < 2})
    survey = read_survey(observed, summary["species"].to_numpy().tolist(), notes)
    simulated, steps = predictions(summary, survey)
    keys = np.column_stack([summary[key].to_numpy() for key in design.ranges])
    rejection = _rejection(survey, simulated, keys, accept)
    values = np.array([own.value for own in survey.observations])
    if not np.isfinite(simulated).all(axis=-1).any():
        raise LatticeError("No run of the sweep has a value for all of these observations.")
    by_run = rejection.squares(values)
    squares, nearest = by_run.min(axis=1), by_run.argmin(axis=1)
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
        "sd": ("observation", [own.error for own in survey.observations]),
        "simulated": (
            (SAMPLE, "observation"),
            rejection.scaled(values)[accepted, nearest[accepted]],
        ),
    }
    samples = summary.isel({SAMPLE: accepted})[SAMPLE].coords
    coordinates: dict[str, Any] = {
        str(name): own.variable for name, own in samples.items() if own.dims
    }
    coordinates |= _labels(survey, steps) | {"parameter": [*design.ranges], "quantile": QUANTILES}
    axis = TimeAxis(summary)
    coordinates["time"] = ("observation", axis.at(steps), {"long_name": axis.label})
    attributes = {"samples": int(np.isfinite(squares).sum())}
    attributes |= {"abundance_unit": summary.attrs["abundance_unit"]}
    result = xr.Dataset(variables, coordinates, attributes)
    if failed := int(np.isinf(squares).sum()):
        notes.append(f"Left out {counted(failed, 'sample')} whose runs failed or lack a value.")
    notes += _doubts(result, design, rejection)
    result.attrs["notes"] = "\n".join(notes)
    warn_of(notes, stacklevel=2)
    return result


def _rejection(survey: Survey, simulated: Floats, keys: Floats, share: float) -> Rejection:
    names = [(own.species, own.kind, bool(own.site or own.point)) for own in survey.observations]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    for name, own in zip(names, survey.observations, strict=True):
        if own.kind == "index" and names.count(name) == 1:
            raise survey.fault(own, f"one `index` of {own.species} says nothing. It needs two.")
    errors = np.array([own.error for own in survey.observations])
    return Rejection(
        simulated=simulated,
        errors=None if np.isnan(errors).all() else errors,
        series=np.array([numbers[name] for name in names]),
        relative=[number for name, number in numbers.items() if name[1] == "index"],
        keys=keys,
        share=share,
    )


def _labels(survey: Survey, steps: Floats) -> dict[str, Any]:
    """What each observation is of. Its `place` is empty for the whole landscape."""
    rows = survey.observations
    places = [own.site or ", ".join(f"{at:.9g}" for at in own.point or ()) for own in rows]
    columns = {"species": [own.species for own in rows], "kind": [own.kind for own in rows]}
    columns |= {"case": [own.case for own in rows], "place": places}
    return {name: ("observation", own) for name, own in (columns | {"step": steps}).items()}


def _doubts(result: xr.Dataset, design: Design, rejection: Rejection) -> Iterator[str]:
    best = float(result["distance"][0])
    if rejection.errors is not None and best > _POOR:
        misfit = f"{best:.3g} standard errors"
    else:
        poor = rejection.errors is None and best > np.log(_POOR_RATIO)
        misfit = f"a factor of at least {np.exp(min(best, 700)):.3g}" * bool(poor)
    if misfit:
        yield (
            f"Even the best sample is typically off by {misfit}. Check the units and the ranges, "
            "or take more samples. The model may not be able to give what was observed."
        )
    if rejection.errors is None and rejection.freedom < 1:
        yield "The observations are too few to show their own noise. Give each an `sd`."
    if result.attrs["samples"] < 10 * FEWEST:
        yield f"With under {10 * FEWEST} samples, the intervals are wider than they need be."
    shares = {
        key: own.share_of(result["quantiles"].sel(parameter=key).to_numpy())
        for key, own in design.ranges.items()
    }
    yield from about_some(
        [key for key, (low, *_, high) in shares.items() if high - low > _WIDE],
        "These are hardly narrowed down from their ranges: {}.",
    )
    yield from about_some(
        [key for key, own in shares.items() if _crowd(own) or _crowd(1 - own[::-1])],
        "These crowd at an end of their ranges, which may be too narrow: {}.",
    )


def _crowd(shares: Floats) -> bool:
    """Whether quantiles, as shares of their range, lie against its low end."""
    low, _, median, *_ = shares
    return bool(low < _AT_END and median < _NEAR_END)
